# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the members of a pool.

A live member is in the cloud, and a wanted member is what the task asks for.
An option prefix says where a member is in the task's options, such as ``members[0].``. It is the key of each
mapping that is named ``..._by_prefix``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._engine.comparison import Comparison, compare, deletion
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.writes import Write
from .._errors import InvalidInput, raise_if_any
from .._parallel import parallel_map
from .._placeholders import UNKNOWN, is_placeholder, placeholder_id
from .._problems import Code, Problem
from .._resources.member import MEMBER, member_label
from .._schema.field import Record
from .._schema.options import OptionParser
from .._schema.values import as_options
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.removal import refuse_other_resource
from .drain_note import NoteHandler, keep_note
from .member_subnet import is_ipv6, resolve_subnet, vpc_of_members, vpc_owner_of
from .new_member import complete_new_member
from .server import expect_servers, find_server_id, is_server_id, server_location

# The address and the port, which identify a member in its pool. The port is 0 if the pool's members have none.
MemberKey = tuple[str, int]


def parse_member(parser: OptionParser, arguments: Mapping[str, Any], option_prefix: str) -> Record:
    if arguments.get("address") is None and arguments.get("server_id") is None:
        text = "This option is required unless server is given."
        parser.errors.append(Problem(Code.MISSING_OPTION, f"{option_prefix}address", text))
    return parser.resource(MEMBER, arguments, option_prefix)


def member_view(member: Record, changed: Sequence[str] = ()) -> Record:
    """Return a member for a diff. Its subnet shows only if the task names the subnet."""
    if "subnet_cidr_id" not in changed:
        member = {**member, "subnet_cidr_id": None}
    return as_options(MEMBER.fields, member, ("weight",))


@dataclass
class MemberChanges:
    """The difference between a pool's live members and its wanted members."""

    # One comparison for each wanted member.
    comparisons: list[Comparison] = field(default_factory=list)
    # The live members that are not among the wanted members.
    unlisted: list[Record] = field(default_factory=list)
    # The creations, and then the updates.
    writes: list[Write] = field(default_factory=list)

    @property
    def warnings(self) -> list[Problem]:
        warnings = []
        for comparison in self.comparisons:
            warnings += comparison.warnings
        return warnings


class Members:
    """The members of one pool. The pool may be only planned.

    A task names a member by its address or by its server. Either way leads to a "location": a record with the
    ``address``. If the address comes from a server's port, the location also has ``subnet_cidr_id`` and ``server_id``.
    """

    def __init__(self, catalog: Catalog, pool: Record, address: str = "") -> None:
        """Read the live members. With ``address``, members that have another address may be left out."""
        self._catalog = catalog
        self._pool = pool
        # A filter would miss an IPv6 address that the cloud spells differently.
        if address and not is_ipv6(address):
            self.live = catalog.search("member", pool["id"], address=address)
        else:
            self.live = catalog.members_of(pool)
        self._is_portless = has_portless_members(pool)
        self._by_key = {self._key(member): member for member in self.live}
        self._by_server_and_port: dict[tuple[str, int], list[Record]] = {}
        self._ipv4_subnets: set[str] = set()
        self._ipv6_subnets: set[str] = set()
        for member in self.live:
            subnets = self._ipv6_subnets if is_ipv6(member["address"]) else self._ipv4_subnets
            subnets.add(member["subnet_cidr_id"])
            self._by_server_and_port.setdefault((member["instance_id"], self._port(member)), []).append(member)

    def plan(self, wanted_by_prefix: Mapping[str, Record], handle_note: NoteHandler = keep_note) -> MemberChanges:
        """Plan the creations and updates. Raise the errors of all members at once."""
        locations = self._locate_all(wanted_by_prefix)
        errors: list[Problem] = []
        comparisons = []
        wanted_keys: set[MemberKey] = set()
        for option_prefix, wanted in wanted_by_prefix.items():
            try:
                self._check_port(wanted, option_prefix)
                location = locations[option_prefix] or self._placeholder_location(wanted, option_prefix)
                comparison = self._compare(wanted, location, handle_note, option_prefix)
            except InvalidInput as error:
                errors += error.problems
                continue
            key = self._key(comparison.after)
            if key in wanted_keys:
                errors.append(_listed_twice(comparison.after, option_prefix))
            wanted_keys.add(key)
            errors += comparison.errors
            comparisons.append(comparison)
        raise_if_any(errors)
        unlisted = [member for member in self.live if self._key(member) not in wanted_keys]
        return MemberChanges(comparisons, unlisted, self._writes(comparisons))

    def find_to_remove(self, unwanted: Record, option_prefix: str) -> Record | None:
        """Return the live member that a task with state absent names."""
        self._check_port(unwanted, option_prefix)
        location = self._locate(unwanted, option_prefix)
        if location is None:
            if not is_server_id(unwanted["server_id"]):
                text = (
                    f"There is no server {unwanted['server_id']!r}. "
                    "If the server was deleted and its member still exists, remove the member by its address."
                )
                self._catalog.warnings.append(Problem(Code.NOT_FOUND, f"{option_prefix}server", text))
            return None
        live = self._by_key.get(self._key({**unwanted, **location}))
        if live is None or _is_in_other_vpc(live, location):
            return None
        if "server_id" not in unwanted:
            self._refuse_other_subnet(unwanted, live, option_prefix)
        return live

    def ids_to_remove(self, unwanted_by_prefix: Mapping[str, Record], wanted: Sequence[Comparison] = ()) -> set[str]:
        """Return the ids of the unwanted members that exist. Refuse a member that is also among the ``wanted``."""
        wanted_keys = {self._key(comparison.after) for comparison in wanted}
        live_members = []
        errors = []
        for option_prefix, unwanted in unwanted_by_prefix.items():
            live = self.find_to_remove(unwanted, option_prefix)
            if live:
                live_members.append(live)
            member = live or unwanted
            if self._key(member) in wanted_keys:
                errors.append(_listed_twice(member, option_prefix))
        raise_if_any(errors)
        return set(ids_of(live_members))

    def deletions(self, members: Sequence[Record]) -> list[Write]:
        return [
            deletion("member", member, self._pool["id"], member_label(member), may_batch=True) for member in members
        ]

    def refuse_other_subnets(self, listed_by_prefix: Mapping[str, Record]) -> None:
        """Before a pool is deleted, check that its members are in the subnets that the task names."""
        for option_prefix, listed in listed_by_prefix.items():
            live = self._by_key.get(self._key(listed))
            if live:
                self._refuse_other_subnet(listed, live, option_prefix)

    def _refuse_other_subnet(self, listed: Record, live: Record, option_prefix: str) -> None:
        subnet = listed.get("subnet_cidr_id")
        if subnet and subnet != live["subnet_cidr_id"]:
            vpc_owner = vpc_owner_of(self._catalog, self._pool) or {}
            refuse_other_resource(self._catalog, MEMBER, {"subnet_cidr_id": subnet}, live, option_prefix, vpc_owner)

    def _port(self, member: Record) -> int:
        if self._is_portless:
            return 0
        return member.get("protocol_port") or 0

    def _key(self, member: Record) -> MemberKey:
        return member.get("address") or "", self._port(member)

    def _check_port(self, wanted: Record, option_prefix: str) -> None:
        port = wanted.get("protocol_port")
        if self._pool["protocol"] == "IP" and port:
            text = "The value must be 0 or omitted in a pool of protocol IP."
            raise InvalidInput(Problem(Code.INVALID_VALUE, f"{option_prefix}protocol_port", text))
        if self._pool["protocol"] and not self._is_portless and not port:
            text = "This option is required unless the pool has any_port_enable. The value must be from 1 to 65535."
            raise InvalidInput(Problem(Code.MISSING_OPTION, f"{option_prefix}protocol_port", text))

    def _locate_all(self, wanted_by_prefix: Mapping[str, Record]) -> dict[str, Record | None]:
        """Return each member's location, by option prefix. Only servers need requests, and those run in parallel."""
        locations: dict[str, Record | None] = {}
        server_prefixes = []
        for option_prefix, wanted in wanted_by_prefix.items():
            if "server_id" in wanted:
                server_prefixes.append(option_prefix)
            else:
                locations[option_prefix] = self._locate(wanted, option_prefix)
        expect_servers(
            self._catalog, {wanted_by_prefix[option_prefix]["server_id"] for option_prefix in server_prefixes}
        )
        server_locations = parallel_map(
            lambda option_prefix: self._locate(wanted_by_prefix[option_prefix], option_prefix), server_prefixes
        )
        locations.update(zip(server_prefixes, server_locations))
        return locations

    def _locate(self, wanted: Record, option_prefix: str) -> Record | None:
        """Return a member's location, or None if its server does not exist or has no port."""
        if "server_id" not in wanted:
            return {"address": wanted["address"]}
        # Only the search for a name needs the VPC, which may cost a request.
        vpc_id = "" if is_server_id(wanted["server_id"]) else self._vpc_id
        server_id = find_server_id(self._catalog, wanted["server_id"], vpc_id, option_prefix)
        subnet = wanted.get("subnet_cidr_id")
        if subnet:
            subnet = self._resolve_subnet(subnet, option_prefix, for_ipv6=False)
        if not server_id:
            return None
        members = self._members_of_server(server_id, self._port(wanted), subnet)
        if len(members) == 1:
            # The server is a member already, so its ports need not be read.
            return {"address": members[0]["address"]}
        return server_location(self._catalog, server_id, subnet, option_prefix, wanted["server_id"])

    def _members_of_server(self, server_id: str, port: int, subnet: str | None) -> list[Record]:
        members = self._by_server_and_port.get((server_id, port), [])
        if not subnet:
            return members
        # A server may have a network port in each of several subnets.
        # A subnet has several ids. An IPv6 member uses a different id than ``subnet``, so the two cannot be compared.
        return [member for member in members if member["subnet_cidr_id"] == subnet or is_ipv6(member["address"])]

    def _placeholder_location(self, wanted: Record, option_prefix: str) -> Record:
        """Return the location of a server that does not exist. Only a dry run can go on without the server."""
        server = wanted["server_id"]
        text = f"There is no server {server!r} with a network port"
        if not self._catalog.allows_unresolved:
            raise InvalidInput(Problem(Code.NOT_FOUND, f"{option_prefix}server", f"{text}."))
        text += f" yet. Its address is planned as {UNKNOWN}."
        self._catalog.warnings.append(Problem(Code.NOT_FOUND, f"{option_prefix}server", text))
        return {
            "address": placeholder_id("address", option_prefix + server),
            "subnet_cidr_id": UNKNOWN,
            "server_id": server if is_server_id(server) else UNKNOWN,
        }

    @cached_property
    def _vpc_id(self) -> str:
        return vpc_of_members(self._catalog, self._pool)

    def _resolve_subnet(self, reference: str, option_prefix: str, *, for_ipv6: bool) -> str:
        ids_in_use = self._ipv6_subnets if for_ipv6 else self._ipv4_subnets
        return resolve_subnet(
            self._catalog, self._pool, reference, option_prefix, for_ipv6=for_ipv6, ids_in_use=ids_in_use
        )

    def _compare(self, wanted: Record, location: Record, handle_note: NoteHandler, option_prefix: str) -> Comparison:
        values = self._resolved_values(wanted, location["address"], option_prefix)
        live = self._by_key.get(self._key(values))
        if live and _is_in_other_vpc(live, location):
            server = wanted["server_id"]
            text = f"The member {member_label(values)} has the address of the server {server!r}, but is in another VPC."
            raise InvalidInput(Problem(Code.WRONG_RESOURCE, f"{option_prefix}server", text, (live["id"],)))
        values, note_warnings = handle_note(live, values, option_prefix)
        comparison = compare(MEMBER, live, values, self._catalog.dialect, option_prefix, values["address"])
        comparison.warnings += note_warnings
        warn_about_huawei_only(self._catalog, comparison, option_prefix)
        if comparison.before is None:
            complete_new_member(self._catalog, self._pool, comparison, wanted, location, option_prefix)
        return comparison

    def _resolved_values(self, wanted: Record, address: str, option_prefix: str) -> Record:
        """Return a wanted member as the API knows it: with an address instead of a server, and with its subnet's id."""
        values = {**wanted, "address": address}
        values.pop("server_id", None)
        if self._is_portless:
            values.pop("protocol_port", None)
        if values.get("subnet_cidr_id"):
            values["subnet_cidr_id"] = self._resolve_subnet(
                values["subnet_cidr_id"], option_prefix, for_ipv6=is_ipv6(address)
            )
        return values

    def _writes(self, comparisons: Sequence[Comparison]) -> list[Write]:
        writes: list[Write] = []
        creations_first = sorted(comparisons, key=lambda comparison: comparison.before is not None)
        for comparison in creations_first:
            member = comparison.after
            identity = {"address": member["address"]}
            if not self._is_portless:
                identity["protocol_port"] = str(member["protocol_port"])
            writes += comparison.writes(identity, parent_id=self._pool["id"], name=member_label(member), may_batch=True)
        return writes


def has_portless_members(pool: Record) -> bool:
    return bool(pool["any_port_enable"]) or pool["protocol"] == "IP"


def _is_in_other_vpc(live: Record, location: Record) -> bool:
    """Tell whether a member has a server's address without being that server. Two VPCs can use the same address."""
    member_subnet = live.get("subnet_cidr_id")
    server_subnet = location.get("subnet_cidr_id")
    if not member_subnet or not server_subnet or is_ipv6(location["address"]):
        return False
    if is_placeholder(member_subnet) or is_placeholder(server_subnet):
        return False
    return bool(member_subnet != server_subnet)


def _listed_twice(member: Record, option_prefix: str) -> Problem:
    return Problem(
        Code.CONFLICTING_OPTIONS, f"{option_prefix}address", f"The member {member_label(member)} is listed twice."
    )
