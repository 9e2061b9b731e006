# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Watch members until they have been ONLINE for so long that it cannot be an old reading."""

from __future__ import annotations

from collections.abc import Sequence

from .._errors import ElbError
from .._parallel import in_parallel
from .._patience import Patience
from .._picture.catalog import Catalog
from .._pools.health import health_of, seconds_to_fall, seconds_to_judge
from .._pools.member_wait import read_again, why_never_online
from .._pools.probing import is_idle
from .._resources.member import member_label
from .host import Seat

LONGEST_PAUSE = 2.0


class Unhealthy(ElbError):
    """A member has not passed."""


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
                raise Unhealthy(f"{_statuses(ailing)} after {max(timeout, asked_at):.0f} s{_doubt(catalog, ailing)}")
            continue
        patience.seconds = max((online_since[index] + windows[index] for index in online if windows[index]), default=0)
        if asked_at >= patience.seconds:
            return
        patience.pause(awaited=f"the host to stay ONLINE for {max(windows)} s", status=_statuses(seats))


def _stop_if_hopeless(catalog: Catalog, seat: Seat, spent: float) -> None:
    pool, member = seat
    if not member["weight"]:
        raise Unhealthy(f"another job has set the weight of {member_label(member)} to 0")
    cause = why_never_online(catalog, pool, member, spent > seconds_to_judge(pool["health_monitor"]))
    if cause:
        raise Unhealthy(f"{_statuses([seat])}, as {cause}")


def _statuses(seats: Sequence[Seat]) -> str:
    return ", ".join(f"{health_of(member)} in the pool {pool['name'] or pool['id']!r}" for pool, member in seats)


def _doubt(catalog: Catalog, ailing: Sequence[Seat]) -> str:
    if all(not member["reason"] and is_idle(catalog, pool) for pool, member in ailing):
        return " (it has weight 0 in its policies, so the cloud may not probe it; elb_rolling_pools can leave it out)"
    return ""
