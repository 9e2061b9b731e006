# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the members that belong to a host.

A host is the machine that a rolling deploy updates. It may be a member of several pools.
"""

from __future__ import annotations

import re
import socket
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import InvalidInput, raise_if_any
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._resources.common import normalize_address
from .._resources.member import member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._schema.sizes import quoted
from .._state.catalog import ambiguous_name_text
from .._state.reader import ids_of

ADVICE = "Set elb_rolling_address or elb_rolling_server_id."
# The resolver would read a mistyped address, such as 10.1 or 010.0.0.1, as another address.
ENDS_IN_A_NUMBER = re.compile(r"(^|\.)([0-9]*|0x[0-9a-f]*)\.?\Z", re.IGNORECASE)


class Membership(NamedTuple):
    """A member together with its pool."""

    # Its ``health_monitor`` is the monitor's whole record.
    pool: Record
    member: Record

    def __str__(self) -> str:
        return f"{member_label(self.member)} in the pool {pool_label(self.pool)!r}"

    @property
    def ids(self) -> tuple[str, str]:
        return self.member["id"], self.pool["id"]

    def result(self, state: Record) -> Record:
        """Return the member with the name and weight in ``state``, in the form of the options of ``elb_member``."""
        pool = self.pool
        return {
            "pool": pool["name"] if is_placeholder(pool["id"]) else pool["id"],
            "pool_name": pool["name"],
            "monitored": is_on(pool["health_monitor"]),
            "address": self.member["address"],
            "protocol_port": self.member["protocol_port"] or 0,
            "weight": state["weight"],
            "name": state["name"],
        }


@dataclass(frozen=True)
class Host:
    """The machine that a rolling deploy drains or restores."""

    # What messages call the host.
    label: str
    # The field by which the host's members are recognised: address or instance_id.
    member_field: str
    # A member belongs to the host if that field has any of these values.
    values: frozenset[str]
    # 0 means any port.
    port: int

    @classmethod
    def from_options(cls, address: str, server_id: str, port: int) -> Host:
        """Return the host that has this server id, or else this address. The address may be a DNS name."""
        if server_id:
            return cls(label=server_id, member_field="instance_id", values=frozenset([server_id]), port=port)
        try:
            ip_address = normalize_address(address)
        except ValueError:
            addresses = _resolve_name(address)
            label = f"{address} ({', '.join(sorted(addresses))})"
            return cls(label=label, member_field="address", values=addresses, port=port)
        return cls(label=ip_address, member_field="address", values=frozenset([ip_address]), port=port)

    def memberships(self, pools: Sequence[Record], pools_are_listed: bool) -> list[Membership]:
        """Return the host's members. An empty list means that only the real run can tell which members those are.

        ``pools_are_listed`` means that the user has listed the pools, and so expects the host in each of them.
        """
        memberships = []
        for pool in pools:
            memberships += [Membership(pool, member) for member in self._members_in(pool)]
        if pools_are_listed:
            raise_if_any(self._near_match_errors(pools, memberships))
        if not memberships and not any(self._may_be_planned_in(pool) for pool in pools):
            raise InvalidInput(self._not_a_member_error(pools))
        return memberships

    def _members_in(self, pool: Record) -> list[Record]:
        members = [member for member in pool["members"] if self._matches(member)]
        addresses = {member["address"] for member in members}
        if self.member_field == "address" and _are_several_machines(addresses):
            text = f"The host {self.label} may match several machines of the pool {pool_label(pool)!r}. {ADVICE}"
            raise InvalidInput(Problem(Code.AMBIGUOUS, "address", text, (pool["id"],)))
        return members

    def _matches(self, member: Record) -> bool:
        return member[self.member_field] in self.values and self._matches_port(member)

    def _matches_port(self, member: Record) -> bool:
        return self.port in (0, member["protocol_port"])

    def _may_be_planned_in(self, pool: Record) -> bool:
        # Only the real run shows which server has the address of a planned member, or which address a new server gets.
        return any(is_placeholder(member[self.member_field]) for member in pool["members"])

    def _near_match_errors(self, pools: Sequence[Record], memberships: Sequence[Membership]) -> list[Problem]:
        """Return an error for each member that is probably the host, in the pools where no member matches."""
        addresses = self.values | {membership.member["address"] for membership in memberships}
        errors = []
        for pool in pools:
            if any(membership.pool is pool for membership in memberships):
                continue
            for member in pool["members"]:
                if member["address"] in addresses:
                    errors += self._why_no_match(Membership(pool, member))
        return errors

    def _why_no_match(self, candidate: Membership) -> list[Problem]:
        """Return why a member that has the host's address does not match, unless it simply has another port."""
        member = candidate.member
        if self.port and not member["protocol_port"]:
            text = f"The member {candidate} accepts all ports. Leave out the option port, or leave out that pool."
            return [Problem(Code.CONFLICTING_OPTIONS, "port", text, candidate.ids)]
        if self._matches_port(member) and not member["instance_id"]:
            text = (
                f"The member {candidate} has the server's address, but is an IP member. "
                "Give address instead of server_id."
            )
            return [Problem(Code.CONFLICTING_OPTIONS, "server_id", text, candidate.ids)]
        return []

    def _not_a_member_error(self, pools: Sequence[Record]) -> Problem:
        path = "address" if self.member_field == "address" else "server_id"
        where = f"the pool {pool_label(pools[0])!r}" if len(pools) == 1 else "any pool that was found"
        text = f"The host {self.label} is not a member of {where}"
        if self.port:
            text += f" with port {self.port}"
        return Problem(Code.WRONG_RESOURCE, path, f"{text}.", tuple(ids_of(pools)))


def pool_label(pool: Record) -> str:
    return str(pool["name"] or pool["id"])


def _are_several_machines(addresses: set[str]) -> bool:
    """One machine is expected to have at most one IPv4 address and one IPv6 address in a pool."""
    ipv6_addresses = {address for address in addresses if ":" in address}
    ipv4_addresses = addresses - ipv6_addresses
    return len(ipv4_addresses) > 1 or len(ipv6_addresses) > 1


def _resolve_name(name: str) -> frozenset[str]:
    """Return the IP addresses of a DNS name."""
    if ENDS_IN_A_NUMBER.search(name.removesuffix(".")) or not re.fullmatch(r"[\w.-]+", name):
        text = f"The value must be an IP address or a DNS name, not {name!r}. {ADVICE}"
        raise InvalidInput(Problem(Code.INVALID_VALUE, "address", text))
    try:
        answers = socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        text = f"The DNS name {name!r} does not resolve on the machine that runs this task ({error}). {ADVICE}"
        raise InvalidInput(Problem(Code.LOCAL_FAILURE, "address", text)) from None
    socket_addresses = [socket_address for _family, _type, _protocol, _name, socket_address in answers]
    return frozenset(normalize_address(str(socket_address[0])) for socket_address in socket_addresses)


def pool_references(given: str | float | Iterable[object] | None) -> list[str]:
    """Return the names and ids in the option ``pools``."""
    # A role's argument spec accepts text with commas as a list, and a number as text. It converts neither.
    if isinstance(given, (str, int, float)):
        return [name.strip() for name in str(given).split(",") if name.strip()]
    return [str(name) for name in given or ()]


def chosen_pools(found: Sequence[Record], references: Sequence[str]) -> list[Record]:
    """Return the pools that the names or ids refer to. Without references, return all pools."""
    if not references:
        return list(found)
    chosen = []
    for reference in references:
        pool = _find_pool(found, reference)
        if pool not in chosen:
            chosen.append(pool)
    return chosen


def _find_pool(pools: Sequence[Record], reference: str) -> Record:
    matches = [pool for pool in pools if reference in (pool["name"], pool["id"])]
    if not matches:
        raise InvalidInput(Problem(Code.NOT_FOUND, "pools", f"There is no pool {quoted(reference)}."))
    if len(matches) > 1:
        pool_ids = tuple(ids_of(matches))
        raise InvalidInput(Problem(Code.AMBIGUOUS, "pools", ambiguous_name_text("pool", reference, pool_ids), pool_ids))
    return matches[0]
