# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Watch members until their health status has lasted for so long that it cannot be out of date.

The cloud shows a dead member as ONLINE until several health checks have failed, so a single read proves nothing.
A membership is a member together with its pool.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .._backoff import Backoff
from .._errors import ElbError
from .._parallel import parallel_map
from .._pools.health import health_of, seconds_to_first_result, seconds_to_go_offline
from .._pools.member_wait import read_again, why_never_online
from .._problems import Code, Problem
from .._resources.member import member_label
from .._state.catalog import Catalog
from .host import Membership, pool_label
from .member_edits import current_memberships

LONGEST_PAUSE = 2.0


def wait_until_stable(
    catalog: Catalog, memberships: Sequence[Membership], timeout: int, stable_seconds: int | None
) -> None:
    """Wait until each member has been ONLINE for ``stable_seconds``. Fail if a member is not ONLINE after ``timeout``.

    Without ``stable_seconds``, a member must stay ONLINE for as long as its monitor needs to notice a dead member.
    """
    if not memberships:
        return
    required_seconds = [_required_seconds(membership, stable_seconds) for membership in memberships]
    backoff = Backoff(timeout, LONGEST_PAUSE)
    # The key is the member's position in the list. All times are seconds since the wait began.
    online_since: dict[int, float] = {}
    while True:
        asked_at = backoff.spent
        memberships = _read_all_again(catalog, memberships)
        answered_at = backoff.spent

        not_online = []
        for index, membership in enumerate(memberships):
            _fail_if_never_online(catalog, membership, asked_at)
            if membership.member["health"] == "ONLINE":
                online_since.setdefault(index, answered_at)
            else:
                online_since.pop(index, None)
                not_online.append(membership)

        # ``backoff.seconds`` is the deadline: the timeout while a member is not ONLINE, or else the end of the watch.
        if not_online:
            backoff.seconds = timeout
            if not backoff.pause(awaited="the host to be ONLINE", status=_statuses(not_online)):
                raise ElbError(_timeout_error(not_online, max(timeout, asked_at)))
        else:
            backoff.seconds = _stable_at(online_since, required_seconds)
            if asked_at >= backoff.seconds:
                return
            awaited = f"the host to stay ONLINE for {max(required_seconds)} s"
            backoff.pause(awaited=awaited, status=_statuses(memberships))


def watch_for_unchanged_health(
    catalog: Catalog, memberships: Sequence[Membership], seconds: int, awaited: str
) -> list[Membership]:
    """Watch for ``seconds``. Return the members whose health has stayed the same all the time.

    ``awaited`` says in progress messages what the task is waiting for.
    """
    backoff = Backoff(seconds, LONGEST_PAUSE)
    unchanged = list(memberships)
    while unchanged and backoff.pause(awaited=awaited, status=_statuses(unchanged)):
        catalog.clear_reads()
        health_by_id = {member["id"]: member["health"] for _pool, member in current_memberships(catalog, unchanged)}
        unchanged = [
            membership
            for membership in unchanged
            if health_by_id.get(membership.member["id"]) == membership.member["health"]
        ]
    return unchanged


def _required_seconds(membership: Membership, stable_seconds: int | None) -> int:
    if stable_seconds is None:
        return seconds_to_go_offline(membership.pool["health_monitor"])
    return stable_seconds


def _stable_at(online_since: Mapping[int, float], required_seconds: Sequence[int]) -> float:
    """Return the time at which every member has been ONLINE for long enough."""
    # A member that needs 0 seconds is left out, so that it does not cause another read.
    times = [online_since[index] + seconds for index, seconds in enumerate(required_seconds) if seconds]
    return max(times, default=0)


def _read_all_again(catalog: Catalog, memberships: Sequence[Membership]) -> list[Membership]:
    def read(membership: Membership) -> Membership:
        return Membership(membership.pool, read_again(catalog, membership.pool, membership.member))

    return parallel_map(read, memberships)


def _fail_if_never_online(catalog: Catalog, membership: Membership, seconds_waited: float) -> None:
    pool, member = membership
    if not member["weight"]:
        text = f"Another job has set the weight of {member_label(member)} to 0."
        raise ElbError(Problem(Code.CHANGED_MEANWHILE, "", text, (member["id"],)))
    is_overdue = seconds_waited > seconds_to_first_result(pool["health_monitor"])
    cause = why_never_online(catalog, pool, member, is_overdue)
    if cause:
        text = f"The member {_statuses([membership])}. {cause}"
        raise ElbError(Problem(Code.UNHEALTHY, "", text, membership.ids))


def _timeout_error(not_online: Sequence[Membership], seconds_waited: float) -> Problem:
    ids: list[str] = []
    for membership in not_online:
        ids += membership.ids
    text = f"The host is not ONLINE after {seconds_waited:.0f} s: {_statuses(not_online)}."
    return Problem(Code.TIMEOUT, "", text, tuple(ids))


def _statuses(memberships: Sequence[Membership]) -> str:
    return ", ".join(f"{health_of(member)} in the pool {pool_label(pool)!r}" for pool, member in memberships)
