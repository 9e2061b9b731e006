# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Watch members until they have been ONLINE for so long that it cannot be an old reading."""

from __future__ import annotations

from collections.abc import Sequence

from .._backoff import Patience
from .._errors import ElbError
from .._parallel import in_parallel
from .._pools.health import health_of, seconds_to_fall, seconds_to_judge
from .._pools.member_wait import read_again, why_never_online
from .._resources.member import member_label
from .._state.catalog import Catalog
from .host import Seat, pool_label
from .member_edits import as_they_are

LONGEST_PAUSE = 2.0


def watch(catalog: Catalog, seats: Sequence[Seat], timeout: int, stable_seconds: int | None) -> None:
    """Each must be ONLINE within ``timeout``, and stay so for ``stable_seconds`` or else its monitor's window."""
    windows = [
        seconds_to_fall(seat.pool["health_monitor"]) if stable_seconds is None else stable_seconds for seat in seats
    ]
    patience = Patience(timeout, LONGEST_PAUSE)
    online_since: dict[int, float] = {}
    while seats:
        asked_at = patience.spent
        seats = in_parallel(lambda seat: Seat(seat.pool, read_again(catalog, *seat)), seats)
        answered_at = patience.spent
        for seat in seats:
            _stop_if_hopeless(catalog, seat, asked_at)
        online = [index for index, seat in enumerate(seats) if seat.member["health"] == "ONLINE"]
        online_since = {index: online_since.get(index, answered_at) for index in online}
        ailing = [seat for index, seat in enumerate(seats) if index not in online]
        if ailing:
            patience.seconds = timeout
            if not patience.pause(awaited="the host to be ONLINE", status=_statuses(ailing)):
                raise ElbError(f"{_statuses(ailing)} after {max(timeout, asked_at):.0f} s")
            continue
        patience.seconds = max((online_since[index] + windows[index] for index in online if windows[index]), default=0)
        if asked_at >= patience.seconds:
            return
        patience.pause(awaited=f"the host to stay ONLINE for {max(windows)} s", status=_statuses(seats))


def _stop_if_hopeless(catalog: Catalog, seat: Seat, spent: float) -> None:
    pool, member = seat
    if not member["weight"]:
        raise ElbError(f"another job has set the weight of {member_label(member)} to 0")
    cause = why_never_online(catalog, pool, member, spent > seconds_to_judge(pool["health_monitor"]))
    if cause:
        raise ElbError(f"{_statuses([seat])}, as {cause}")


def _statuses(seats: Sequence[Seat]) -> str:
    return ", ".join(f"{health_of(member)} in the pool {pool_label(pool)!r}" for pool, member in seats)


def unchanging(catalog: Catalog, seats: Sequence[Seat], seconds: int, awaited: str) -> list[Seat]:
    """Return those whose health stays as it is for that long."""
    patience = Patience(seconds, LONGEST_PAUSE)
    while seats and patience.pause(awaited=awaited, status=_statuses(seats)):
        catalog.forget()
        health = {member["id"]: member["health"] for _pool, member in as_they_are(catalog, seats)}
        seats = [seat for seat in seats if health.get(seat.member["id"]) == seat.member["health"]]
    return list(seats)
