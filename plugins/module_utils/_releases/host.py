# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Which members a host is."""

from __future__ import annotations

import re
import socket
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._errors import InvalidInput, raise_if_any
from .._placeholders import is_placeholder
from .._resources.common import accept_address
from .._resources.member import member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._schema.sizes import quoted
from .._state.catalog import ambiguity
from .._state.reader import ids_of

ADVICE = "set elb_rolling_address or elb_rolling_server_id"
# The resolver would take a mistyped address, such as 10.1 or 010.0.0.1, for another one.
ENDS_IN_A_NUMBER = re.compile(r"(^|\.)([0-9]*|0x[0-9a-f]*)\.?\Z", re.IGNORECASE)


class Membership(NamedTuple):
    """One of a host's members. The pool has its monitor in full."""

    pool: Record
    member: Record

    def __str__(self) -> str:
        return f"{member_label(self.member)} in the pool {pool_label(self.pool)!r}"

    def result(self, state: Record) -> Record:
        """Return the member with this name and weight, as ``elb_member`` takes it."""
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
    """A member is the host's if its ``key`` has one of the ``values``. A ``port`` of 0 means any."""

    label: str
    key: str
    values: frozenset[str]
    port: int

    @classmethod
    def known_by(cls, address: str, server_id: str, port: int) -> Host:
        if server_id:
            return cls(server_id, "instance_id", frozenset([server_id]), port)
        try:
            return cls(accept_address(address), "address", frozenset([accept_address(address)]), port)
        except ValueError:
            addresses = _resolved(address)
        return cls(f"{address} ({', '.join(sorted(addresses))})", "address", addresses, port)

    def memberships(self, pools: Sequence[Record], are_named: bool) -> list[Membership]:
        """Return its members. An empty list means that only the real run can tell which they are."""
        memberships = [Membership(pool, member) for pool in pools for member in self._members_in(pool)]
        if are_named:
            raise_if_any(list(self._near_misses(pools, memberships)))
        # Which server is behind the address of a planned member shows only in the real run.
        if memberships or any(is_placeholder(member[self.key]) for pool in pools for member in pool["members"]):
            return memberships
        option = "address" if self.key == "address" else "server_id"
        port = f" with port {self.port}" if self.port else ""
        where = f"the pool {pool_label(pools[0])!r}" if len(pools) == 1 else "any pool that was found"
        raise InvalidInput([f"{option}: {self.label} is not a member of {where}{port}"])

    def _near_misses(self, pools: Sequence[Record], memberships: Sequence[Membership]) -> Iterator[str]:
        """Yield the members that may well be the host, in a pool where nothing else is."""
        addresses = self.values | {membership.member["address"] for membership in memberships}
        for pool in (pool for pool in pools if all(membership.pool is not pool for membership in memberships)):
            for member in (member for member in pool["members"] if member["address"] in addresses):
                where = Membership(pool, member)
                if self.port and not member["protocol_port"]:
                    yield f"port: {where} takes all ports; leave out the port, or that pool"
                elif self.port in (0, member["protocol_port"]) and not member["instance_id"]:
                    yield f"server_id: {where} has the server's address, but is an IP member; go by the address"

    def _members_in(self, pool: Record) -> list[Record]:
        members = [
            member
            for member in pool["members"]
            if member[self.key] in self.values and self.port in (0, member["protocol_port"])
        ]
        addresses = {member["address"] for member in members}
        if self.key == "address" and len(addresses) > len({":" in address for address in addresses}):
            rule = f"{self.label} may stand for several machines of the pool {pool_label(pool)!r}"
            raise InvalidInput([f"address: {rule}; {ADVICE}"])
        return members


def pool_label(pool: Record) -> str:
    return str(pool["name"] or pool["id"])


def _resolved(name: str) -> frozenset[str]:
    if ENDS_IN_A_NUMBER.search(name.removesuffix(".")) or not re.fullmatch(r"[\w.-]+", name):
        raise InvalidInput([f"address: must be an IP address or a DNS name, not {name!r}; {ADVICE}"])
    try:
        answers = socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InvalidInput([f"address: the name {name!r} does not resolve here ({error}); {ADVICE}"]) from None
    return frozenset(accept_address(str(answer[4][0])) for answer in answers)


def pool_references(given: Any) -> list[str]:
    # A role's argument spec lets text with commas pass as a list, and a number as text, but converts neither.
    if isinstance(given, (str, int, float)):
        return [name.strip() for name in str(given).split(",") if name.strip()]
    return [str(name) for name in given or ()]


def chosen_pools(found: Sequence[Record], references: Sequence[str]) -> list[Record]:
    """Return the pools that are named, or all."""
    chosen: list[Record] = []
    for reference in references:
        matches = [pool for pool in found if reference in (pool["name"], pool["id"])]
        if len(matches) != 1:
            fault = (
                ambiguity("pool", reference, ids_of(matches)) if matches else f"there is no pool {quoted(reference)}"
            )
            raise InvalidInput([f"pools: {fault}"])
        chosen += [] if matches[0] in chosen else matches
    return chosen or list(found)
