# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the members of a pool."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._engine.comparison import Delta, compare, deletion
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Write
from .._errors import InvalidInput, refuse
from .._http.hints import Hint
from .._parallel import in_parallel
from .._placeholders import UNKNOWN, is_pending, pending_id
from .._resources.member import MEMBER, member_label
from .._schema.field import Record
from .._schema.options import OptionParser
from .._schema.values import as_options
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.removal import refuse_other_resource
from .drain_note import NoteRule, keeping_the_note
from .member_batches import in_batches
from .member_subnet import choose_subnet, misplacement, owner_of, stated_subnet, vpc_of_members
from .server import address_of, expect_servers, is_server_id, server_id

SUBNET_HINT = Hint("a member without subnet got the load balancer's subnet; give subnet if the address is in another.")


def parse_member(parser: OptionParser, arguments: Mapping[str, Any], at: str) -> Record:
    if arguments.get("address") is None and arguments.get("server_id") is None:
        parser.faults.append(f"{at}address: is required unless server is given")
    return parser.resource(MEMBER, arguments, at)


def member_view(member: Record, changed: Sequence[str] = ()) -> Record:
    """Return a member for a diff. Its subnet shows only if the task names it."""
    hidden = {} if "subnet_cidr_id" in changed else {"subnet_cidr_id": None}
    return as_options(MEMBER.fields, {**member, **hidden}, ("weight",))


def _is_anothers(live: Record | None, place: Record) -> bool:
    """Tell whether a member only has the same address as a server, which two VPCs allow."""
    subnets = {(live or {}).get("subnet_cidr_id"), place.get("subnet_cidr_id")}
    return len(subnets) == 2 and all(subnets) and ":" not in place["address"] and not any(map(is_pending, subnets))


@dataclass
class MemberChanges:
    """``deltas`` has one item for each wanted member, ``others`` the live ones that are not wanted."""

    deltas: list[Delta] = field(default_factory=list)
    others: list[Record] = field(default_factory=list)
    writes: list[Write] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [warning for delta in self.deltas for warning in delta.warnings]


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

    def find(self, wanted: Record, at: str) -> Record | None:
        refuse(self._port_faults(wanted, at))
        place = self._place(wanted, at)
        if place is None and not is_server_id(wanted["server_id"]):
            advice = "If it is deleted and its member is not, remove that by its address."
            self._catalog.warnings.append(f"{at}server: there is no server {wanted['server_id']!r}. {advice}")
        live = self._by_key.get(self._key({**wanted, **place})) if place else None
        if live is None or _is_anothers(live, place or {}):
            return None
        if wanted.get("subnet_cidr_id") and "server_id" not in wanted:
            self._refuse_other_subnet(wanted["subnet_cidr_id"], live, at)
        return live

    def refuse_other_subnets(self, stated_by_path: Mapping[str, Record]) -> None:
        """Before a pool is deleted, check the subnets that its entry states for the members."""
        for at, stated in stated_by_path.items():
            live = self._by_key.get(self._key(stated))
            if live and stated.get("subnet_cidr_id"):
                self._refuse_other_subnet(stated["subnet_cidr_id"], live, at)

    def _refuse_other_subnet(self, subnet: str, live: Record, at: str) -> None:
        if subnet != live["subnet_cidr_id"]:
            owner = owner_of(self._catalog, self._pool) or {}
            refuse_other_resource(self._catalog, MEMBER, {"subnet_cidr_id": subnet}, live, at, owner)

    def plan(self, wanted_by_path: Mapping[str, Record], note_rule: NoteRule = keeping_the_note) -> MemberChanges:
        """Return the writes that add, then those that update."""
        faults: list[str] = []
        changes = MemberChanges()
        seen: dict[tuple[str, int], str] = {}
        from_servers = [(wanted, at) for at, wanted in wanted_by_path.items() if "server_id" in wanted]
        expect_servers(self._catalog, {wanted["server_id"] for wanted, _at in from_servers})
        places = iter(in_parallel(lambda item: self._place(*item), from_servers))
        for at, wanted in wanted_by_path.items():
            place = next(places) if "server_id" in wanted else self._place(wanted, at)
            try:
                refuse(self._port_faults(wanted, at))
                delta = self._compare(wanted, place or self._unknown_server(wanted, at), note_rule, at)
            except InvalidInput as error:
                faults += error.faults
                continue
            if seen.setdefault(self._key(delta.after), at) != at:
                faults.append(f"{at}address: {member_label(delta.after)} is listed twice")
            faults += delta.faults
            changes.deltas.append(delta)
        refuse(faults)
        changes.others = [member for member in self.live if self._key(member) not in seen]
        for delta in sorted(changes.deltas, key=lambda item: item.before is not None):
            changes.writes += delta.writes(
                self._identity(delta.after), (), self._pool["id"], member_label(delta.after), in_batches
            )
        return changes

    def leaving(self, unwanted_by_path: Mapping[str, Record], changes: MemberChanges | None = None) -> set[str]:
        """Return the ids of those that exist. None of them may be wanted by ``changes``."""
        found = {at: member for at, unwanted in unwanted_by_path.items() if (member := self.find(unwanted, at))}
        staying = {self._key(delta.after) for delta in changes.deltas} if changes else set()
        named = {at: found.get(at, unwanted) for at, unwanted in unwanted_by_path.items()}
        refuse(
            [
                f"{at}address: {member_label(item)} is listed twice"
                for at, item in named.items()
                if self._key(item) in staying
            ]
        )
        return set(ids_of(found.values()))

    def removals(self, members: Sequence[Record]) -> list[Write]:
        return [deletion("member", member, self._pool["id"], member_label(member), in_batches) for member in members]

    def _key(self, member: Record) -> tuple[str, int]:
        return member.get("address") or "", 0 if self._portless else member.get("protocol_port") or 0

    def _identity(self, member: Record) -> dict[str, str]:
        port = {} if self._portless else {"protocol_port": str(member["protocol_port"])}
        return {"address": member["address"], **port}

    def _port_faults(self, wanted: Record, at: str) -> list[str]:
        port = wanted.get("protocol_port")
        if self._pool["protocol"] == "IP" and port:
            return [f"{at}protocol_port: must be 0 or omitted in a pool of protocol IP"]
        if self._pool["protocol"] and not self._portless and not port:
            return [f"{at}protocol_port: is required, from 1 to 65535, unless the pool has any_port_enable"]
        return []

    def _place(self, wanted: Record, at: str) -> Record | None:
        """Return a member's address and, for a server, its subnet. None if there is no such server."""
        if "server_id" not in wanted:
            return {"address": wanted["address"]}
        by_name = not is_server_id(wanted["server_id"])
        server = server_id(self._catalog, wanted["server_id"], self._vpc_id if by_name else "", at)
        subnet = wanted.get("subnet_cidr_id") and self._subnet({**wanted, "address": ""}, at)
        known = self._by_server.get((server, self._key(wanted)[1]), []) if server else []
        # It may have a port in each of several subnets. An IPv6 member has another of the subnet's ids.
        known = [item for item in known if not subnet or item["subnet_cidr_id"] == subnet or ":" in item["address"]]
        if len(known) == 1:
            return {"address": known[0]["address"]}
        return address_of(self._catalog, server, subnet, at) if server else None

    @cached_property
    def _vpc_id(self) -> str:
        return vpc_of_members(self._catalog, self._pool)

    def _subnet(self, member: Record, at: str) -> str:
        return stated_subnet(self._catalog, self._pool, member, self._subnets, at)

    def _unknown_server(self, wanted: Record, at: str) -> Record:
        missing = f"{at}server: there is no server {wanted['server_id']!r} with a network port"
        if not self._catalog.lenient:
            raise InvalidInput([missing])
        self._catalog.warnings.append(f"{missing} yet. Its address is planned as {UNKNOWN}.")
        return {
            "address": pending_id("address", at + wanted["server_id"]),
            "subnet_cidr_id": UNKNOWN,
            "server_id": wanted["server_id"] if is_server_id(wanted["server_id"]) else UNKNOWN,
        }

    def _compare(self, wanted: Record, place: Record, note_rule: NoteRule, at: str) -> Delta:
        dropped = ("server_id", "protocol_port") if self._portless else ("server_id",)
        state = {**{name: value for name, value in wanted.items() if name not in dropped}, "address": place["address"]}
        if state.get("subnet_cidr_id"):
            state["subnet_cidr_id"] = self._subnet(state, at)
        live = self._by_key.get(self._key(state))
        if _is_anothers(live, place):
            rule = f"the member {member_label(state)} has the address of {wanted['server_id']!r}, but is in another VPC"
            raise InvalidInput([f"{at}server: {rule}"])
        state, warnings = note_rule(live, state, at)
        delta = compare(MEMBER, live, state, self._catalog.version, at, state["address"])
        delta.warnings += warnings
        warn_about_huawei_only(self._catalog, delta, at)
        if delta.before is None:
            if self._pool["protocol"] == "IP":
                delta.imply("protocol_port", 0)
            is_stated = "subnet_cidr_id" in wanted
            subnet = None if is_stated else place.get("subnet_cidr_id")
            if not (subnet or wanted.get("subnet_cidr_id") or is_pending(state["address"])):
                subnet = choose_subnet(self._catalog, self._pool, delta, is_stated, at)
                # A subnet that was read holds the address. Any other is a guess.
                if subnet and not self._catalog.directory.subnets.already_read(subnet):
                    delta.hints.append(SUBNET_HINT)
            if subnet:
                delta.imply("subnet_cidr_id", subnet)
            delta.after["instance_id"] = place.get("server_id")
            delta.faults += self._creation_faults(delta.after, at)
            is_guessed = not (wanted.get("subnet_cidr_id") or (subnet and subnet == place.get("subnet_cidr_id")))
            fault = (
                "" if is_guessed else misplacement(self._catalog, self._pool, delta.after, wanted.get("server_id", ""))
            )
            delta.faults += [at + fault] if fault else []
        return delta

    def _is_ip(self, member: Record) -> bool:
        # Under a load balancer that a dry run does not know yet, the subnet is not chosen yet.
        owners = ids_of(self._pool["loadbalancers"])
        return not (member["subnet_cidr_id"] or any(owner in self._catalog.overlay.absentees for owner in owners))

    def _creation_faults(self, member: Record, at: str) -> list[str]:
        faults = []
        if self._pool["protocol"] == "IP" and not member["subnet_cidr_id"]:
            faults.append(f"{at}subnet_cidr_id: is required in a pool of protocol IP")
        if self._catalog.api.settings.is_otc and self._pool["protocol"] in ("UDP", "QUIC") and self._is_ip(member):
            faults.append(f"{at}address: a {self._pool['protocol']} pool on Open Telekom Cloud takes no IP members")
        if ":" in member["address"] and self._pool["ip_version"] == "v4":
            faults.append(f"{at}address: an IPv6 member needs a pool with ip_version dualstack")
        if (self._pool["az_affinity"] or {}).get("enable") and not (
            member["subnet_cidr_id"] or member["availability_zone"]
        ):
            faults.append(f"{at}availability_zone: is required for an IP member of a pool with az_affinity")
        return faults
