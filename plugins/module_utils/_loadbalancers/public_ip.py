# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the public IP that a task names, and check that the load balancer can have it.

In a dry run, earlier tasks have only planned their changes. The catalog's overlay contains those changes, and a
placeholder stands for an id or an address that does not exist yet.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from .._engine.comparison import Comparison, describe
from .._errors import Ambiguous, InvalidInput, PossibleRace, RequestFailed
from .._placeholders import CHOSEN_BY_CLOUD, UNKNOWN, is_placeholder
from .._problems import Code, Problem
from .._resources.common import LOOKS_LIKE_ID, normalize_address
from .._resources.loadbalancer import public_addresses, with_public_ip
from .._schema.field import Record
from .._state.catalog import Catalog, ambiguous_name_text
from .._state.reader import ids_of
from .._target.choice import ALL_ENTERPRISE_PROJECTS

OPTION = "public_ip"
BOUND_STATUSES = ("ACTIVE", "ELB")
CHANGING_STATUSES = ("BINDING", "NOTIFYING", "PENDING_CREATE", "PENDING_UPDATE")
UNUSABLE_STATUSES = ("BIND_ERROR", "ERROR", "FREEZED")


def _bound_resource_ids(public_ip: Record) -> set[str]:
    """Return the ids of the resource and of the port that the public IP is bound to, as far as the API shows them."""
    network_interface = public_ip.get("vnic") or {}
    port_id = public_ip.get("port_id") or network_interface.get("port_id")
    return {resource_id for resource_id in (public_ip.get("associate_instance_id"), port_id) if resource_id}


def is_bound_to(public_ip: Record, loadbalancer: Record) -> bool:
    return bool(_bound_resource_ids(public_ip) & {loadbalancer["id"], loadbalancer["vip_port_id"]})


def binding_error(public_ip: Record, loadbalancer: Record | None) -> Problem | None:
    """Return why the public IP cannot be bound to the load balancer, or None if it can be bound.

    ``loadbalancer`` is None before its creation. The error's path is relative to the load balancer.
    """
    if public_ip.get("status") in UNUSABLE_STATUSES:
        return _status_error(public_ip)
    if loadbalancer and is_bound_to(public_ip, loadbalancer):
        return None
    resource_ids = _bound_resource_ids(public_ip)
    if resource_ids:
        resource_id = public_ip.get("associate_instance_id") or min(resource_ids)
        return _already_bound_error(public_ip, f"the resource {resource_id}", resource_id)
    if public_ip.get("status") in BOUND_STATUSES:
        return _already_bound_error(public_ip, "another resource")
    return None


def _status_error(public_ip: Record) -> Problem:
    text = f"The {_describe(public_ip)} cannot be bound, because it has the status {public_ip['status']}."
    return Problem(Code.BROKEN, OPTION, text, (public_ip["id"],))


def _already_bound_error(public_ip: Record, resource_description: str, *resource_ids: str) -> Problem:
    text = (
        f"The {_describe(public_ip)} is bound to {resource_description}. "
        "A task never takes a public IP away from another resource. Unbind the public IP first."
    )
    return Problem(Code.IN_USE, OPTION, text, (public_ip["id"], *resource_ids))


def _describe(public_ip: Record) -> str:
    return f"public IP {public_ip.get('public_ip_address') or public_ip['id']}"


class PublicIpOption:
    """The option ``public_ip`` of one load balancer, which may not exist yet."""

    def __init__(self, catalog: Catalog, live: Record | None, is_dedicated: bool, option_prefix: str) -> None:
        self._catalog = catalog
        self._other_services = catalog.api.other_services
        self._live = live
        self._is_dedicated = is_dedicated
        self._option_prefix = option_prefix
        self._path = option_prefix + OPTION
        # The public IPv4 addresses that the live load balancer has, by id.
        self._bound_addresses = public_addresses(live, ip_version=4) if live else {}
        # Diffs and messages show a public IP by its address. They read it from this dict, which belongs to the
        # catalog. So each address that this class learns is added to it.
        self._address_by_id = catalog.external.names
        self._address_by_id.update(self._bound_addresses)

    def resolve(self, reference: str | None) -> str | None:
        """Return the id that an id, an address or a name means. An empty reference unbinds the public IP.

        Raise if the public IP cannot be bound or unbound.
        """
        for public_ip_id, address in self._bound_addresses.items():
            if reference in (public_ip_id, address):
                return public_ip_id
        if is_placeholder(reference) or not (reference or self._bound_addresses):
            return reference
        try:
            wanted_id = self._read_wanted_id(reference)
        except RequestFailed as error:
            if error.status != 403:
                raise
            return self._id_without_permission(reference)
        if wanted_id not in self._bound_addresses:
            self._require_binding_api()
        return wanted_id

    def _read_wanted_id(self, reference: str | None) -> str | None:
        if reference:
            return self._find_bindable(reference)
        bound_id = next(iter(self._bound_addresses))
        if not is_placeholder(bound_id):
            # This read shows, before any write, whether the user may use the API for public IPs.
            self._other_services.public_ip(bound_id)
        return None

    def _id_without_permission(self, reference: str | None) -> str:
        """Only the creation of a dedicated load balancer can bind a public IP without the API for public IPs."""
        if reference and LOOKS_LIKE_ID.fullmatch(reference) and self._is_dedicated and not self._live:
            return reference
        text = (
            "Your IAM user needs permission for public IPs (HTTP 403). "
            "Without that permission, you can give a public IP only by its id, "
            "and only for a new dedicated load balancer."
        )
        raise InvalidInput(Problem(Code.DENIED, self._path, text)) from None

    def _require_binding_api(self) -> None:
        if self._live and self._is_dedicated and not self._other_services.has_public_ips_v3:
            text = "This region has no API call to bind or unbind a public IP on an existing dedicated load balancer."
            raise InvalidInput(Problem(Code.UNSUPPORTED, self._path, text))

    def has_public_ip_like(self, wanted_values: Record) -> bool:
        """Tell whether the load balancer is known to have a public IP with the values of the option ``publicip``."""
        public_ip = self._read_bound_public_ip()
        if not public_ip:
            return False
        live_bandwidth = public_ip.get("bandwidth") or {}
        if any(live_bandwidth.get(name) != value for name, value in wanted_values.get("bandwidth", {}).items()):
            return False
        # A value that the API does not return counts as equal.
        return all(public_ip.get(name, value) == value for name, value in wanted_values.items() if name != "bandwidth")

    def _read_bound_public_ip(self) -> Record | None:
        existing_ids = [public_ip_id for public_ip_id in self._bound_addresses if not is_placeholder(public_ip_id)]
        if not existing_ids:
            return None
        try:
            return self._other_services.public_ip(existing_ids[0])
        except RequestFailed:
            # Whatever the cause is, the task then warns that it has not applied the option ``publicip``.
            return None

    def add_address_and_warnings(self, comparison: Comparison) -> None:
        """If the public IP changes, put the new address in the planned record, and warn about the old address."""
        if "publicip_id" not in comparison.body:
            return
        wanted_id = comparison.after["publicip_id"]
        wanted_address = self._address_by_id.get(wanted_id) or CHOSEN_BY_CLOUD
        comparison.after.update(with_public_ip(comparison.after, wanted_id, wanted_address))
        for public_ip_id, address in self._bound_addresses.items():
            label = UNKNOWN if is_placeholder(address) else address
            text = (
                f"The public IP {label or public_ip_id} is unbound, so its clients lose the service. "
                "The public IP is kept, and is still billed."
            )
            comparison.warnings.append(Problem(Code.TRAFFIC_RISK, self._path, text, (public_ip_id,)))

    def _find_bindable(self, reference: str) -> str:
        """Return the id of the public IP. Raise unless the public IP is free, or bound to this load balancer."""
        found = self._search(reference)
        if len(found) > 1:
            ids = tuple(ids_of(found))
            raise Ambiguous(Problem(Code.AMBIGUOUS, self._path, ambiguous_name_text("publicip", reference, ids), ids))
        if not found:
            missing = Problem(Code.NOT_FOUND, self._path, f"There is no public IP {reference!r}.")
            return self._catalog.unresolved_reference("publicip", reference, missing)

        public_ip = found[0]
        public_ip_id: str = public_ip["id"]
        self._address_by_id[public_ip_id] = public_ip.get("public_ip_address") or ""
        if public_ip_id not in self._bound_addresses:
            error = self._binding_error_after_plans(public_ip)
            if error:
                raise InvalidInput(error.under(self._option_prefix))
        elif public_ip.get("status") in CHANGING_STATUSES and not self._catalog.overlay:
            # The load balancer may still list a public IP that is being unbound.
            text = (
                f"The public IP {reference!r} is {public_ip['status']}. "
                "Run the task again when that change has finished."
            )
            raise PossibleRace(Problem(Code.CHANGED_MEANWHILE, self._path, text, (public_ip_id,)))
        return public_ip_id

    def _search(self, reference: str) -> Sequence[Record]:
        if LOOKS_LIKE_ID.fullmatch(reference):
            public_ip = self._other_services.public_ip(reference)
            return [public_ip] if public_ip else []
        # normalize_address raises ValueError for anything that is not an address. The reference is then a name.
        with contextlib.suppress(ValueError):
            return self._other_services.public_ips(public_ip_address=normalize_address(reference))
        # An enterprise project is a group of resources in an account. A name counts only within the configured one.
        enterprise_project_id = self._catalog.api.settings.enterprise_project_id
        public_ips = self._other_services.public_ips(alias=reference)
        if enterprise_project_id in ("", ALL_ENTERPRISE_PROJECTS):
            return public_ips
        return [
            public_ip
            for public_ip in public_ips
            if public_ip.get("enterprise_project_id", enterprise_project_id) == enterprise_project_id
        ]

    def _binding_error_after_plans(self, public_ip: Record) -> Problem | None:
        """Like ``binding_error``, but assume that the earlier plans have been applied."""
        is_unbound_by_plan = False
        for before, after in self._planned_loadbalancers():
            if after.get("publicip_id") == public_ip["id"]:
                if public_ip.get("status") in UNUSABLE_STATUSES:
                    return _status_error(public_ip)
                return _already_bound_error(public_ip, f"the {describe('loadbalancer', after)}", after["id"])
            if before.get("publicip_id") == public_ip["id"]:
                is_unbound_by_plan = True
        return None if is_unbound_by_plan else binding_error(public_ip, self._live)

    def _planned_loadbalancers(self) -> Iterator[tuple[Record, Record]]:
        """Yield each load balancer that earlier plans change, before and after. A missing record is empty."""
        catalog = self._catalog
        for loadbalancer_id in catalog.overlay.index("loadbalancer"):
            before = None if is_placeholder(loadbalancer_id) else catalog.reader.get("loadbalancer", loadbalancer_id)
            after = catalog.get("loadbalancer", loadbalancer_id)
            yield before or {}, after or {}
