# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the members of a pool."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._engine.comparison import Comparison, compare, deletion
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.writes import Write
from .._errors import InvalidInput, raise_if_any
from .._http.hints import Hint
from .._parallel import parallel_map
from .._placeholders import UNKNOWN, is_placeholder, placeholder_id
from .._problems import Problem
from .._resources.member import MEMBER, member_label
from .._schema.field import Record
from .._schema.options import OptionParser
from .._schema.values import as_options
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.removal import refuse_other_resource
from .drain_note import NoteRule, keeping_the_note
from .member_subnet import choose_subnet, misplacement, owner_of, stated_subnet, vpc_of_members
from .server import address_of, expect_servers, is_server_id, server_id

SUBNET_HINT = Hint("a member without subnet got the load balancer's subnet; give subnet if the address is in another.")


def parse_member(parser: OptionParser, arguments: Mapping[str, Any], prefix: str) -> Record:
    if arguments.get("address") is None and arguments.get("server_id") is None:
        parser.errors.append(f"{prefix}address: is required unless server is given")
    return parser.resource(MEMBER, arguments, prefix)


def member_view(member: Record, changed: Sequence[str] = ()) -> Record:
    """Return a member for a diff. Its subnet shows only if the task names it."""
    hidden = {} if "subnet_cidr_id" in changed else {"subnet_cidr_id": None}
    return as_options(MEMBER.fields, {**member, **hidden}, ("weight",))


def _is_anothers(live: Record | None, place: Record) -> bool:
    """Tell whether a member only has the same address as a server, which two VPCs allow."""
    subnets = {(live or {}).get("subnet_cidr_id"), place.get("subnet_cidr_id")}
    return len(subnets) == 2 and all(subnets) and ":" not in place["address"] and not any(map(is_placeholder, subnets))


@dataclass
class MemberChanges:
    """``comparisons`` has one item for each wanted member, ``others`` the live ones that are not wanted."""

    comparisons: list[Comparison] = field(default_factory=list)
    others: list[Record] = field(default_factory=list)
    writes: list[Write] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [warning for comparison in self.comparisons for warning in comparison.warnings]


class Members:
    """The members of one pool, which may not exist yet; with ``address``, only those that have it."""

    def __init__(self, catalog: Catalog, pool: Record, address: str = "") -> None:
        self._catalog = catalog
        self._pool = pool
        # A filter would miss an IPv6 address that the server spells differently.
        is_filtered = address and ":" not in address
        self.live = catalog.search("member", pool["id"], address=address) if is_filtered else catalog.members_of(pool)
        self._portless = bool(pool["any_port_enable"]) or pool["protocol"] == "IP"
        self._by_key = {self._key(member): member for member in self.live}
        self._by_server: dict[tuple[str, int], list[Record]] = {}
        self._subnets: dict[bool, set[str]] = {False: set(), True: set()}
        for member in self.live:
            self._subnets[":" in member["address"]].add(member["subnet_cidr_id"])
            self._by_server.setdefault((member["instance_id"], self._key(member)[1]), []).append(member)

    def find(self, wanted: Record, prefix: str) -> Record | None:
        raise_if_any(self._port_errors(wanted, prefix))
        place = self._place(wanted, prefix)
        if place is None and not is_server_id(wanted["server_id"]):
            advice = "If it is deleted and its member is not, remove that by its address."
            self._catalog.warnings.append(f"{prefix}server: there is no server {wanted['server_id']!r}. {advice}")
        live = self._by_key.get(self._key({**wanted, **place})) if place else None
        if live is None or _is_anothers(live, place or {}):
            return None
        if wanted.get("subnet_cidr_id") and "server_id" not in wanted:
            self._refuse_other_subnet(wanted["subnet_cidr_id"], live, prefix)
        return live

    def refuse_other_subnets(self, stated_by_path: Mapping[str, Record]) -> None:
        """Before a pool is deleted, check the subnets that its entry states for the members."""
        for prefix, stated in stated_by_path.items():
            live = self._by_key.get(self._key(stated))
            if live and stated.get("subnet_cidr_id"):
                self._refuse_other_subnet(stated["subnet_cidr_id"], live, prefix)

    def _refuse_other_subnet(self, subnet: str, live: Record, prefix: str) -> None:
        if subnet != live["subnet_cidr_id"]:
            owner = owner_of(self._catalog, self._pool) or {}
            refuse_other_resource(self._catalog, MEMBER, {"subnet_cidr_id": subnet}, live, prefix, owner)

    def plan(self, wanted_by_path: Mapping[str, Record], note_rule: NoteRule = keeping_the_note) -> MemberChanges:
        """Return the writes that add, then those that update."""
        faults: list[Problem] = []
        changes = MemberChanges()
        seen: dict[tuple[str, int], str] = {}
        from_servers = [(wanted, prefix) for prefix, wanted in wanted_by_path.items() if "server_id" in wanted]
        expect_servers(self._catalog, {wanted["server_id"] for wanted, _prefix in from_servers})
        places = iter(parallel_map(lambda item: self._place(*item), from_servers))
        for prefix, wanted in wanted_by_path.items():
            place = next(places) if "server_id" in wanted else self._place(wanted, prefix)
            try:
                raise_if_any(self._port_errors(wanted, prefix))
                comparison = self._compare(wanted, place or self._unknown_server(wanted, prefix), note_rule, prefix)
            except InvalidInput as error:
                faults += error.problems
                continue
            if seen.setdefault(self._key(comparison.after), prefix) != prefix:
                faults.append(f"{prefix}address: {member_label(comparison.after)} is listed twice")
            faults += comparison.errors
            changes.comparisons.append(comparison)
        raise_if_any(faults)
        changes.others = [member for member in self.live if self._key(member) not in seen]
        for comparison in sorted(changes.comparisons, key=lambda item: item.before is not None):
            changes.writes += comparison.writes(
                self._identity(comparison.after), (), self._pool["id"], member_label(comparison.after), may_batch=True
            )
        return changes

    def leaving(self, unwanted_by_path: Mapping[str, Record], changes: MemberChanges | None = None) -> set[str]:
        """Return the ids of those that exist. None of them may be wanted by ``changes``."""
        found = {
            prefix: member for prefix, unwanted in unwanted_by_path.items() if (member := self.find(unwanted, prefix))
        }
        staying = {self._key(comparison.after) for comparison in changes.comparisons} if changes else set()
        named = {prefix: found.get(prefix, unwanted) for prefix, unwanted in unwanted_by_path.items()}
        raise_if_any(
            [
                f"{prefix}address: {member_label(item)} is listed twice"
                for prefix, item in named.items()
                if self._key(item) in staying
            ]
        )
        return set(ids_of(found.values()))

    def removals(self, members: Sequence[Record]) -> list[Write]:
        return [
            deletion("member", member, self._pool["id"], member_label(member), may_batch=True) for member in members
        ]

    def _key(self, member: Record) -> tuple[str, int]:
        return member.get("address") or "", 0 if self._portless else member.get("protocol_port") or 0

    def _identity(self, member: Record) -> dict[str, str]:
        port = {} if self._portless else {"protocol_port": str(member["protocol_port"])}
        return {"address": member["address"], **port}

    def _port_errors(self, wanted: Record, prefix: str) -> list[str]:
        port = wanted.get("protocol_port")
        if self._pool["protocol"] == "IP" and port:
            return [f"{prefix}protocol_port: must be 0 or omitted in a pool of protocol IP"]
        if self._pool["protocol"] and not self._portless and not port:
            return [f"{prefix}protocol_port: is required, from 1 to 65535, unless the pool has any_port_enable"]
        return []

    def _place(self, wanted: Record, prefix: str) -> Record | None:
        """Return a member's address and, for a server, its subnet. None if there is no such server."""
        if "server_id" not in wanted:
            return {"address": wanted["address"]}
        by_name = not is_server_id(wanted["server_id"])
        server = server_id(self._catalog, wanted["server_id"], self._vpc_id if by_name else "", prefix)
        subnet = wanted.get("subnet_cidr_id") and self._subnet({**wanted, "address": ""}, prefix)
        known = self._by_server.get((server, self._key(wanted)[1]), []) if server else []
        # It may have a port in each of several subnets. An IPv6 member has another of the subnet's ids.
        known = [item for item in known if not subnet or item["subnet_cidr_id"] == subnet or ":" in item["address"]]
        if len(known) == 1:
            return {"address": known[0]["address"]}
        return address_of(self._catalog, server, subnet, prefix) if server else None

    @cached_property
    def _vpc_id(self) -> str:
        return vpc_of_members(self._catalog, self._pool)

    def _subnet(self, member: Record, prefix: str) -> str:
        return stated_subnet(self._catalog, self._pool, member, self._subnets, prefix)

    def _unknown_server(self, wanted: Record, prefix: str) -> Record:
        missing = f"{prefix}server: there is no server {wanted['server_id']!r} with a network port"
        if not self._catalog.allows_unresolved:
            raise InvalidInput([missing])
        self._catalog.warnings.append(f"{missing} yet. Its address is planned as {UNKNOWN}.")
        return {
            "address": placeholder_id("address", prefix + wanted["server_id"]),
            "subnet_cidr_id": UNKNOWN,
            "server_id": wanted["server_id"] if is_server_id(wanted["server_id"]) else UNKNOWN,
        }

    def _compare(self, wanted: Record, place: Record, note_rule: NoteRule, prefix: str) -> Comparison:
        dropped = ("server_id", "protocol_port") if self._portless else ("server_id",)
        state = {**{name: value for name, value in wanted.items() if name not in dropped}, "address": place["address"]}
        if state.get("subnet_cidr_id"):
            state["subnet_cidr_id"] = self._subnet(state, prefix)
        live = self._by_key.get(self._key(state))
        if _is_anothers(live, place):
            rule = f"the member {member_label(state)} has the address of {wanted['server_id']!r}, but is in another VPC"
            raise InvalidInput([f"{prefix}server: {rule}"])
        state, warnings = note_rule(live, state, prefix)
        comparison = compare(MEMBER, live, state, self._catalog.dialect, prefix, state["address"])
        comparison.warnings += warnings
        warn_about_huawei_only(self._catalog, comparison, prefix)
        if comparison.before is None:
            if self._pool["protocol"] == "IP":
                comparison.set_implied("protocol_port", 0)
            is_stated = "subnet_cidr_id" in wanted
            subnet = None if is_stated else place.get("subnet_cidr_id")
            if not (subnet or wanted.get("subnet_cidr_id") or is_placeholder(state["address"])):
                subnet = choose_subnet(self._catalog, self._pool, comparison, is_stated, prefix)
                # A subnet that was read holds the address. Any other is a guess.
                if subnet and not self._catalog.external.subnets.already_read(subnet):
                    comparison.hints.append(SUBNET_HINT)
            if subnet:
                comparison.set_implied("subnet_cidr_id", subnet)
            comparison.after["instance_id"] = place.get("server_id")
            comparison.errors += self._creation_errors(comparison.after, prefix)
            is_guessed = not (wanted.get("subnet_cidr_id") or (subnet and subnet == place.get("subnet_cidr_id")))
            fault = (
                ""
                if is_guessed
                else misplacement(self._catalog, self._pool, comparison.after, wanted.get("server_id", ""))
            )
            comparison.errors += [prefix + fault] if fault else []
        return comparison

    def _is_ip(self, member: Record) -> bool:
        # Under a load balancer that a dry run does not know yet, the subnet is not chosen yet.
        owners = ids_of(self._pool["loadbalancers"])
        return not (member["subnet_cidr_id"] or any(owner in self._catalog.overlay.unresolved for owner in owners))

    def _creation_errors(self, member: Record, prefix: str) -> list[str]:
        faults = []
        if self._pool["protocol"] == "IP" and not member["subnet_cidr_id"]:
            faults.append(f"{prefix}subnet_cidr_id: is required in a pool of protocol IP")
        if (
            not self._catalog.dialect.accepts_ip_members_in_udp_pools
            and self._pool["protocol"] in ("UDP", "QUIC")
            and self._is_ip(member)
        ):
            faults.append(f"{prefix}address: a {self._pool['protocol']} pool on Open Telekom Cloud takes no IP members")
        if ":" in member["address"] and self._pool["ip_version"] == "v4":
            faults.append(f"{prefix}address: an IPv6 member needs a pool with ip_version dualstack")
        if (self._pool["az_affinity"] or {}).get("enable") and not (
            member["subnet_cidr_id"] or member["availability_zone"]
        ):
            faults.append(f"{prefix}availability_zone: is required for an IP member of a pool with az_affinity")
        return faults
