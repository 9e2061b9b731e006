# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Watch the health of a canary's new pool."""

from __future__ import annotations

from .._backoff import Backoff
from .._errors import ElbError
from .._pools.health import health_of_all, is_online, seconds_to_first_result
from .._resources.member import member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._state.catalog import Catalog
from .writer import Writer

LONGEST_PAUSE = 3.0


def weighted_members(catalog: Catalog, pool: Record) -> list[Record]:
    return sorted((member for member in catalog.members_of(pool) if member["weight"]), key=member_label)


class HealthWatch:
    """A pool is healthy if it has members with a weight, and all of them are ONLINE."""

    def __init__(self, writer: Writer, pool_id: str, allow_unmonitored: bool) -> None:
        self._writer = writer
        self._allow_unmonitored = allow_unmonitored
        pool = writer.catalog.get("pool", pool_id)
        if pool is None:
            raise ElbError("The new pool was deleted.")
        self.pool = pool
        monitor = writer.catalog.get("healthmonitor", pool["healthmonitor_id"])
        self._grace = seconds_to_first_result(monitor) if monitor and is_on(monitor) else 0

    @property
    def is_monitored(self) -> bool:
        return bool(self._grace)

    def members(self) -> list[Record]:
        members = weighted_members(self._writer.catalog, self.pool)
        if not members:
            raise ElbError(f"The pool {self.pool['name']!r} has no member with a weight above 0.")
        return members

    def keep(self, seconds: int, awaited: str, may_start_offline: bool = False) -> list[Record]:
        """Watch for that long, and fail at the first sick member. Return those that the monitor has not judged.

        A monitor that has only just begun gets its time. A dry run looks once.
        """
        backoff = Backoff(seconds, LONGEST_PAUSE)
        while True:
            members = self.members()
            unjudged = [member for member in members if not self._is_healthy(member)]
            sick = [member for member in unjudged if not _may_be_unjudged(member, may_start_offline)]
            if sick:
                raise ElbError(health_of_all(sick))
            backoff.seconds = max(seconds, self._grace) if unjudged else seconds
            status = health_of_all(unjudged) or f"all of {self.pool['name']!r} is {members[0]['health']}"
            if self._writer.is_dry or not backoff.pause(awaited=awaited, status=status):
                return unjudged
            self._writer.clear_reads()

    def _is_healthy(self, member: Record) -> bool:
        return is_online(member) or (self._allow_unmonitored and member["health"] == "NO_MONITOR")


def _may_be_unjudged(member: Record, may_start_offline: bool) -> bool:
    if member["health"] == "OFFLINE":
        return may_start_offline
    return member["health"] in ("INITIAL", "UNKNOWN")
