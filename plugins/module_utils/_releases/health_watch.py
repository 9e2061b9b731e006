# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Watch the health of a canary's new pool.

A canary release moves traffic in steps to the new pool.
A member is pending while the cloud's health monitor may not have given it a first result.
"""

from __future__ import annotations

from collections.abc import Sequence

from .._backoff import Backoff
from .._errors import ElbError
from .._pools.health import health_of_all, is_online, seconds_to_first_result
from .._problems import Code, Problem
from .._resources.member import member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .writer import Writer

LONGEST_PAUSE = 3.0


def weighted_members(catalog: Catalog, pool: Record) -> list[Record]:
    """Return the members that have a weight above 0."""
    members = [member for member in catalog.members_of(pool) if member["weight"]]
    return sorted(members, key=member_label)


def health_error(members: Sequence[Record], ending: str = "") -> Problem:
    """Return the error that lists the health of these members. ``ending`` is appended to its text."""
    text = f"Not all members of the new pool are ONLINE: {health_of_all(members)}.{ending}"
    return Problem(Code.UNHEALTHY, "", text, tuple(ids_of(members)))


class HealthWatch:
    """Watches one pool. The pool is healthy if it has members with a weight, and all of those members are ONLINE."""

    def __init__(self, writer: Writer, pool_id: str, allow_unmonitored: bool) -> None:
        self._writer = writer
        self._allow_unmonitored = allow_unmonitored
        pool = writer.catalog.get("pool", pool_id)
        if pool is None:
            raise ElbError(Problem(Code.CHANGED_MEANWHILE, "", "The new pool was deleted."))
        self.pool = pool
        monitor = writer.catalog.get("healthmonitor", pool["healthmonitor_id"])
        # 0 if the pool has no monitor that is switched on.
        self._seconds_to_first_result = seconds_to_first_result(monitor) if monitor and is_on(monitor) else 0

    @property
    def is_monitored(self) -> bool:
        return bool(self._seconds_to_first_result)

    def require_members(self) -> list[Record]:
        """Return the members that have a weight. Fail if there are none."""
        members = weighted_members(self._writer.catalog, self.pool)
        if not members:
            text = f"The pool {self.pool['name']!r} has no member with a weight above 0."
            raise ElbError(Problem(Code.UNHEALTHY, "", text, (self.pool["id"],)))
        return members

    def watch(self, seconds: int, waiting_for: str, may_start_offline: bool = False) -> list[Record]:
        """Watch for ``seconds``, and fail as soon as a member is unhealthy. A dry run looks only once.

        While a member is pending, the watch lasts until the monitor's first result is due.
        Return the members that are still pending at the end.
        With ``may_start_offline``, an OFFLINE member counts as pending. ``waiting_for`` is for progress messages.
        """
        backoff = Backoff(seconds, LONGEST_PAUSE)
        while True:
            members = self.require_members()
            pending = self._pending_members(members, may_start_offline)
            if pending:
                backoff.seconds = max(seconds, self._seconds_to_first_result)
                status = health_of_all(pending)
            else:
                backoff.seconds = seconds
                status = f"all members of the pool {self.pool['name']!r} are {members[0]['health']}"
            if self._writer.check_mode or not backoff.pause(awaited=waiting_for, status=status):
                return pending
            self._writer.clear_reads()

    def _pending_members(self, members: Sequence[Record], may_start_offline: bool) -> list[Record]:
        """Return the pending members. Fail if any other member is not healthy."""
        pending = []
        unhealthy = []
        for member in members:
            if self._is_healthy(member):
                continue
            if _may_be_pending(member, may_start_offline):
                pending.append(member)
            else:
                unhealthy.append(member)
        if unhealthy:
            raise ElbError(health_error(unhealthy))
        return pending

    def _is_healthy(self, member: Record) -> bool:
        return is_online(member) or (self._allow_unmonitored and member["health"] == "NO_MONITOR")


def _may_be_pending(member: Record, may_start_offline: bool) -> bool:
    if member["health"] == "OFFLINE":
        return may_start_offline
    return member["health"] in ("INITIAL", "UNKNOWN")
