# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Whether a pool can do without a host."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from .._engine.comparison import join_names
from .._pools.drain_note import has_note, is_drained
from .._pools.health import is_online, shortage
from .._pools.health_checks import counts_as_healthy
from .._resources.member import member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._state.catalog import Catalog
from .host import Membership, pool_label


@dataclass
class HealthyCount:
    """Counts by what the catalog shows at the time. ``own`` are the ids of the host's members."""

    catalog: Catalog
    own: Collection[str]
    least: int
    # Members on trial that this task has watched itself.
    vouched: set[str] = field(default_factory=set)

    def needed_on_trial(self, memberships: Sequence[Membership]) -> list[Membership]:
        """Return the other members whose ONLINE may be old, where the host can leave only if they count."""
        needed = {}
        for pool in (pool for pool, member in memberships if counts_as_healthy(self.catalog, pool, member)):
            unproven = [member for member in self._others(pool) if self._is_unproven(pool, member)]
            if self._staying(pool) < self.least <= self._staying(pool) + len(unproven):
                needed.update({member["id"]: Membership(pool, member) for member in unproven})
        return list(needed.values())

    def doubtfully_down(self, memberships: Sequence[Membership]) -> list[Membership]:
        """Return the host's members that may leave only because they are down."""
        down = [
            membership
            for membership in memberships
            if membership.member["weight"] and not counts_as_healthy(self.catalog, *membership)
        ]
        return [membership for membership in down if self.is_short(membership.pool)]

    def shortages(self, memberships: Sequence[Membership]) -> str:
        return "; ".join(self._shortage(*membership) for membership in memberships if self.is_short(membership.pool))

    def is_short(self, pool: Record) -> bool:
        return self._staying(pool) < self.least

    def is_left_from_a_race(self, pool: Record) -> bool:
        """Tell whether drains, rather than deaths, have left the pool short. Health at weight 0 cannot tell."""
        others = self._others(pool)
        return any(map(is_drained, others)) and sum(bool(member["weight"]) for member in others) < self.least

    def _shortage(self, pool: Record, member: Record) -> str:
        out = join_names([member_label(item) for item in self._others(pool) if is_drained(item)])
        advice = f" while {out} is drained (finish that deploy first, with --limit)" if out else ""
        return f"in the pool {pool_label(pool)!r}, {shortage(member, self._staying(pool), self.least)}{advice}"

    def _others(self, pool: Record) -> list[Record]:
        return [member for member in self.catalog.members_of(pool) if member["id"] not in self.own]

    def _staying(self, pool: Record) -> int:
        return sum(
            counts_as_healthy(self.catalog, pool, item) and not self._is_unproven(pool, item)
            for item in self._others(pool)
        )

    def _is_unproven(self, pool: Record, member: Record) -> bool:
        is_on_trial = has_note(member) and member["weight"] and member["id"] not in self.vouched
        return bool(is_on_trial and is_online(member) and is_on(pool["health_monitor"]))
