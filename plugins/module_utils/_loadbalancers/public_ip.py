# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the public IP that a task names, and tell whether the load balancer may have it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from .._engine.comparison import Comparison, describe
from .._errors import Ambiguous, InvalidInput, PossibleRace, RequestFailed
from .._placeholders import CHOSEN_BY_CLOUD, UNKNOWN, is_placeholder
from .._resources.common import LOOKS_LIKE_ID, accept_address
from .._resources.loadbalancer import public_addresses, with_public_ip
from .._schema.field import Record
from .._state.catalog import Catalog, ambiguity
from .._target.choice import ALL_ENTERPRISE_PROJECTS

BOUND = ("ACTIVE", "ELB")
PASSING = ("BINDING", "NOTIFYING", "PENDING_CREATE", "PENDING_UPDATE")
UNUSABLE = ("BIND_ERROR", "ERROR", "FREEZED")


def holders_of(public_ip: Record) -> set[str]:
    """Return the ids of the resource and of the port that have it, as far as the API tells."""
    port = public_ip.get("port_id") or (public_ip.get("vnic") or {}).get("port_id")
    return set(filter(None, (public_ip.get("associate_instance_id"), port)))


def is_bound(public_ip: Record) -> bool:
    return bool(holders_of(public_ip) or public_ip.get("status") in BOUND)


def is_bound_to(public_ip: Record, loadbalancer: Record) -> bool:
    return bool(holders_of(public_ip) & {loadbalancer["id"], loadbalancer["vip_port_id"]})


def obstacle(public_ip: Record, loadbalancer: Record | None) -> str:
    """Return why the load balancer cannot have it, if that is so."""
    subject = f"the public IP {public_ip.get('public_ip_address')} ({public_ip['id']})"
    if public_ip.get("status") in UNUSABLE:
        return f"{subject} has the status {public_ip['status']}"
    if is_bound(public_ip) and not (loadbalancer and is_bound_to(public_ip, loadbalancer)):
        holder = public_ip.get("associate_instance_id") or min(holders_of(public_ip), default="another resource")
        return f"{subject} is bound to {holder}, and is never taken from there; unbind it first"
    return ""


class PublicIp:
    """The option ``public_ip`` of one load balancer, which may not exist yet."""

    def __init__(self, catalog: Catalog, live: Record | None, is_dedicated: bool, prefix: str) -> None:
        self._catalog = catalog
        self._other_services = catalog.api.other_services
        self._live = live
        self._is_dedicated = is_dedicated
        self._option = f"{prefix}public_ip"
        self._held = public_addresses(live, 4) if live else {}
        self._addresses = catalog.external.names
        self._addresses.update(self._held)

    def resolved(self, reference: str | None) -> str | None:
        """Return the id that an id, an address or a name means, or raise why it cannot be bound or unbound."""
        own = next((key for key, address in self._held.items() if reference in (key, address)), None)
        if own or is_placeholder(reference) or not (reference or self._held):
            return own or reference
        try:
            chosen = self._chosen(reference) if reference else None
            if not reference and not is_placeholder(next(iter(self._held))):
                # It shows before any write whether the calls are to be had.
                self._other_services.public_ip(next(iter(self._held)))
        except RequestFailed as error:
            if error.status != 403:
                raise
            if reference and LOOKS_LIKE_ID.fullmatch(reference) and self._is_dedicated and not self._live:
                return reference
            rule = "needs rights on public IPs (HTTP 403); only a new dedicated load balancer takes an id without"
            raise InvalidInput([f"{self._option}: {rule}"]) from None
        if (
            chosen not in self._held
            and self._live
            and self._is_dedicated
            and not self._other_services.has_public_ips_v3
        ):
            rule = "this region has no call to bind or unbind one on an existing dedicated load balancer"
            raise InvalidInput([f"{self._option}: {rule}"])
        return chosen

    def is_as_ordered(self, order: Record) -> bool:
        """Tell whether the load balancer is known to have a public IP with the values of the option ``publicip``."""
        held = [public_ip_id for public_ip_id in self._held if not is_placeholder(public_ip_id)]
        try:
            public_ip = self._other_services.public_ip(held[0]) if held else None
        except RequestFailed:
            # Whatever the cause, the task then warns that it has not applied the option.
            return False
        if not public_ip:
            return False
        bandwidth = public_ip.get("bandwidth") or {}
        has_bandwidth = all(bandwidth.get(name) == value for name, value in order.get("bandwidth", {}).items())
        others = {name: value for name, value in order.items() if name != "bandwidth"}
        return has_bandwidth and all(public_ip.get(name, value) == value for name, value in others.items())

    def complete(self, comparison: Comparison) -> None:
        """Let the planned state list the address."""
        if "publicip_id" in comparison.body:
            chosen = comparison.after["publicip_id"]
            comparison.after.update(
                with_public_ip(comparison.after, chosen, self._addresses.get(chosen) or CHOSEN_BY_CLOUD)
            )
            comparison.warnings += [
                f"{self._option}: {address} is unbound, so its clients lose the service. It is kept, and billed."
                for address in (UNKNOWN if is_placeholder(item) else item or key for key, item in self._held.items())
            ]

    def _chosen(self, reference: str) -> str:
        found = self._look_up(reference)
        if len(found) > 1:
            raise Ambiguous(f"{self._option}: {ambiguity('publicip', reference, (item['id'] for item in found))}")
        if not found:
            return self._catalog.unresolved_reference(
                "publicip", reference, f"{self._option}: there is no public IP {reference!r}"
            )
        public_ip = found[0]
        self._addresses[public_ip["id"]] = public_ip.get("public_ip_address") or ""
        if public_ip["id"] in self._held and public_ip.get("status") in PASSING and not self._catalog.overlay:
            # The load balancer may still list one that is being unbound.
            raise PossibleRace(f"{self._option}: {reference!r} is {public_ip['status']}; run the task again after that")
        fault = "" if public_ip["id"] in self._held else self._obstacle(public_ip)
        if fault:
            raise InvalidInput([f"{self._option}: {fault}"])
        return str(public_ip["id"])

    def _look_up(self, reference: str) -> Sequence[Record]:
        if LOOKS_LIKE_ID.fullmatch(reference):
            return list(filter(None, [self._other_services.public_ip(reference)]))
        with contextlib.suppress(ValueError):
            return self._other_services.public_ips(public_ip_address=accept_address(reference))
        project = self._catalog.api.settings.enterprise_project_id
        return [
            item
            for item in self._other_services.public_ips(alias=reference)
            if project in ("", ALL_ENTERPRISE_PROJECTS, item.get("enterprise_project_id", project))
        ]

    def _obstacle(self, public_ip: Record) -> str:
        """Like ``obstacle``, after what earlier plans would do."""
        is_given_up = False
        for before, after in self._planned_loadbalancers():
            if after.get("publicip_id") == public_ip["id"]:
                return obstacle({**public_ip, "associate_instance_id": f"the {describe('loadbalancer', after)}"}, None)
            is_given_up = is_given_up or before.get("publicip_id") == public_ip["id"]
        return "" if is_given_up else obstacle(public_ip, self._live)

    def _planned_loadbalancers(self) -> Iterator[tuple[Record, Record]]:
        catalog = self._catalog
        for key in catalog.overlay.index("loadbalancer"):
            before = None if is_placeholder(key) else catalog.reader.get("loadbalancer", key)
            yield before or {}, catalog.get("loadbalancer", key) or {}
