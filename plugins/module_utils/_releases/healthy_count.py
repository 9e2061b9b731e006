# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Whether a pool keeps enough healthy members without a host.

A membership is one of the host's members, together with that member's pool.
To drain a member is to set its weight to 0. A drain note in the member's name stores the weight until the restore.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from .._engine.comparison import join_names
from .._pools.drain_note import has_note, is_drained
from .._pools.health import describe_shortage, is_online
from .._pools.health_checks import counts_as_healthy
from .._problems import Code, Problem
from .._resources.member import member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .host import Membership


@dataclass
class HealthyCount:
    """Counts the healthy members that a pool has apart from one host, as the catalog shows them at the time.

    A pool is "short" if that count is below ``min_healthy``.
    A member is "unconfirmed" if it is ONLINE, but its restore has not ended. Its ONLINE may be from before its deploy,
    so an unconfirmed member does not count.
    """

    catalog: Catalog
    host_member_ids: Collection[str]
    min_healthy: int
    # The members whose restore has not ended, but which this task has seen stay ONLINE. They count as healthy.
    confirmed_ids: set[str] = field(default_factory=set)

    def is_short(self, pool: Record) -> bool:
        return self._count_without_host(pool) < self.min_healthy

    def in_short_pools(self, memberships: Sequence[Membership]) -> list[Membership]:
        return [membership for membership in memberships if self.is_short(membership.pool)]

    def is_short_by_drains(self, pool: Record) -> bool:
        """Tell whether the pool is short because other members are drained, rather than because they are down."""
        others = self._other_members(pool)
        # This counts weights, because the health of a member with weight 0 means nothing.
        with_weight = [member for member in others if member["weight"]]
        return any(is_drained(member) for member in others) and len(with_weight) < self.min_healthy

    def needed_unconfirmed_members(self, memberships: Sequence[Membership]) -> list[Membership]:
        """Return the unconfirmed members of the pools that the host can leave only if those members count."""
        needed = {}
        for pool, host_member in memberships:
            if not counts_as_healthy(self.catalog, pool, host_member):
                continue
            unconfirmed = [member for member in self._other_members(pool) if self._is_unconfirmed(pool, member)]
            count = self._count_without_host(pool)
            if count < self.min_healthy <= count + len(unconfirmed):
                for member in unconfirmed:
                    needed[member["id"]] = Membership(pool, member)
        return list(needed.values())

    def unhealthy_in_short_pools(self, memberships: Sequence[Membership]) -> list[Membership]:
        """Return the host's members that may leave their pools only because they are unhealthy."""
        unhealthy = []
        for membership in memberships:
            if membership.member["weight"] and not counts_as_healthy(self.catalog, membership.pool, membership.member):
                unhealthy.append(membership)
        return self.in_short_pools(unhealthy)

    def shortage_error(self, memberships: Sequence[Membership], introduction: str = "") -> Problem:
        """Return the error that the host's members must stay in their short pools. ``introduction`` begins its text."""
        texts = []
        ids: list[str] = []
        for pool, host_member in memberships:
            text = describe_shortage(
                str(Membership(pool, host_member)), self._count_without_host(pool), self.min_healthy
            )
            drained_others = [member for member in self._other_members(pool) if is_drained(member)]
            if drained_others:
                labels = join_names([member_label(member) for member in drained_others])
                text += f" Another deploy has drained {labels}. Finish that deploy first, with --limit."
            texts.append(text)
            ids += ids_of([pool, host_member, *drained_others])
        return Problem(Code.UNHEALTHY, "", introduction + " ".join(texts), tuple(ids))

    def _other_members(self, pool: Record) -> list[Record]:
        return [member for member in self.catalog.members_of(pool) if member["id"] not in self.host_member_ids]

    def _count_without_host(self, pool: Record) -> int:
        count = 0
        for member in self._other_members(pool):
            if counts_as_healthy(self.catalog, pool, member) and not self._is_unconfirmed(pool, member):
                count += 1
        return count

    def _is_unconfirmed(self, pool: Record, member: Record) -> bool:
        is_being_restored = has_note(member) and bool(member["weight"])
        if not is_being_restored or member["id"] in self.confirmed_ids:
            return False
        return is_online(member) and is_on(pool["health_monitor"])
