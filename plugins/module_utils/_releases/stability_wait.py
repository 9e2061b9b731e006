# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Watch members until they have been ONLINE for so long that it cannot be an old reading."""

from __future__ import annotations

from collections.abc import Sequence

from .._backoff import Backoff
from .._errors import ElbError
from .._parallel import parallel_map
from .._pools.health import health_of, seconds_to_first_result, seconds_to_go_offline
from .._pools.member_wait import read_again, why_never_online
from .._resources.member import member_label
from .._state.catalog import Catalog
from .host import Membership, pool_label
from .member_edits import current_memberships

LONGEST_PAUSE = 2.0


def watch(catalog: Catalog, memberships: Sequence[Membership], timeout: int, stable_seconds: int | None) -> None:
    """Each must be ONLINE within ``timeout``, and stay so for ``stable_seconds`` or else its monitor's window."""
    windows = [
        seconds_to_go_offline(membership.pool["health_monitor"]) if stable_seconds is None else stable_seconds
        for membership in memberships
    ]
    backoff = Backoff(timeout, LONGEST_PAUSE)
    online_since: dict[int, float] = {}
    while memberships:
        asked_at = backoff.spent
        memberships = parallel_map(
            lambda membership: Membership(membership.pool, read_again(catalog, *membership)), memberships
        )
        answered_at = backoff.spent
        for membership in memberships:
            _stop_if_hopeless(catalog, membership, asked_at)
        online = [index for index, membership in enumerate(memberships) if membership.member["health"] == "ONLINE"]
        online_since = {index: online_since.get(index, answered_at) for index in online}
        ailing = [membership for index, membership in enumerate(memberships) if index not in online]
        if ailing:
            backoff.seconds = timeout
            if not backoff.pause(awaited="the host to be ONLINE", status=_statuses(ailing)):
                raise ElbError(f"{_statuses(ailing)} after {max(timeout, asked_at):.0f} s")
            continue
        backoff.seconds = max((online_since[index] + windows[index] for index in online if windows[index]), default=0)
        if asked_at >= backoff.seconds:
            return
        backoff.pause(awaited=f"the host to stay ONLINE for {max(windows)} s", status=_statuses(memberships))


def _stop_if_hopeless(catalog: Catalog, membership: Membership, spent: float) -> None:
    pool, member = membership
    if not member["weight"]:
        raise ElbError(f"another job has set the weight of {member_label(member)} to 0")
    cause = why_never_online(catalog, pool, member, spent > seconds_to_first_result(pool["health_monitor"]))
    if cause:
        raise ElbError(f"{_statuses([membership])}, as {cause}")


def _statuses(memberships: Sequence[Membership]) -> str:
    return ", ".join(f"{health_of(member)} in the pool {pool_label(pool)!r}" for pool, member in memberships)


def unchanging(catalog: Catalog, memberships: Sequence[Membership], seconds: int, awaited: str) -> list[Membership]:
    """Return those whose health stays as it is for that long."""
    backoff = Backoff(seconds, LONGEST_PAUSE)
    while memberships and backoff.pause(awaited=awaited, status=_statuses(memberships)):
        catalog.clear_reads()
        health = {member["id"]: member["health"] for _pool, member in current_memberships(catalog, memberships)}
        memberships = [
            membership
            for membership in memberships
            if health.get(membership.member["id"]) == membership.member["health"]
        ]
    return list(memberships)
