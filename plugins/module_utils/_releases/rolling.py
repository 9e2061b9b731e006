# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Take a host out of its pools for a deploy, and put it back."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .._engine.lock import turn
from .._errors import ElbError, as_clause
from .._patience import Patience
from .._pools.drain_note import at_rest, drained, has_note, is_drained, on_trial
from .._pools.health import is_on
from .._pools.probing import is_probed, serves
from .._resources.member import member_label
from .._schema.field import Record
from .headcount import Headcount
from .host import Seat
from .member_edits import MemberEdits, as_they_are
from .trial import Unhealthy, watch
from .writer import Writer


class Shortage(ElbError):
    """A pool cannot do without the host."""


@dataclass(frozen=True)
class Limits:
    min_healthy: int
    drain_seconds: int
    online_timeout: int
    stable_seconds: int | None = None


class Rolling:
    def __init__(self, writer: Writer, seats: Sequence[Seat], limits: Limits) -> None:
        self._writer = writer
        self._catalog = writer.catalog
        self._seats = seats
        self._limits = limits
        self._count = Headcount(self._catalog, {seat.member["id"] for seat in seats}, limits.min_healthy)

    @property
    def seats(self) -> list[Seat]:
        return as_they_are(self._catalog, self._seats)

    def drain(self) -> None:
        self._vouch_for_others()
        with self._turn():
            before = self.seats
            try:
                self._judge_earlier_drains(before)
                self._take_out(before)
            except ElbError as error:
                raise self._taken_back(before, error) from None
        # Also if it was drained already: the run that did it may have been killed at once.
        if any(is_drained(seat.member) for seat in self.seats) and not self._writer.is_dry:
            seconds = self._limits.drain_seconds
            Patience(seconds).sleep(seconds, "open requests to finish", "the host gets no new ones")

    def restore(self) -> None:
        watched = [seat for seat in self._seats if self._can_be_watched(seat)]
        try:
            if watched:
                with self._turn():
                    self._write(watched, on_trial)
            if not self._writer.is_dry:
                watch(self._catalog, watched, self._limits.online_timeout, self._limits.stable_seconds)
        except ElbError as error:
            raise self._drained_again(error) from None
        # Only now do the pools without a monitor get the host.
        with self._turn():
            for seat in as_they_are(self._catalog, watched):
                if not seat.member["weight"]:
                    raise ElbError(f"Another job has set the weight of {_named(seat)} to 0 while it was restored.")
            self._write(self._seats, at_rest)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        # Other tasks lock a pool by the name or id that they were given.
        with turn(self._catalog, [f"pool {seat.pool[key]}" for seat in self._seats for key in ("name", "id")]):
            self._writer.look_again()
            yield

    def _write(self, seats: Sequence[Seat], edit: Callable[[Record], Record]) -> None:
        self._writer.carry_out(MemberEdits(seats, edit))

    def _vouch_for_others(self) -> None:
        """Watch them before the turn begins, which their own restore needs."""
        others = self._count.needed_on_trial(self._seats)
        with contextlib.suppress(Unhealthy):
            if not self._writer.is_dry:
                watch(self._catalog, others, 0, self._limits.stable_seconds)
            self._count.vouched.update(seat.member["id"] for seat in others)

    def _judge_earlier_drains(self, seats: Sequence[Seat]) -> None:
        short = [seat for seat in seats if is_drained(seat.member) and self._count.is_short(seat.pool)]
        if any(self._count.is_left_from_a_race(*seat) for seat in short):
            raise Shortage("; ".join(self._count.shortages(short)))
        self._catalog.warnings += [
            f"{_named(seat)} is drained already, and the pool has fewer than {self._count.least} healthy members."
            for seat in short
        ]

    def _take_out(self, seats: Sequence[Seat]) -> None:
        # Taking out a member that serves nothing makes nothing worse.
        serving = [seat for seat in seats if serves(self._catalog, *seat)]
        if self._count.shortages(serving):
            raise Shortage("; ".join(self._count.shortages(serving)))
        self._write(seats, drained)
        # A job that shares no lock with this one may have counted on the host.
        if self._count.shortages(serving):
            raise Shortage("; ".join(self._count.shortages(serving)) + ", as another has left at the same time")

    def _put_back(self, before: Sequence[Seat], ends_earlier_drains: bool) -> None:
        states = {
            member["id"]: {"name": member["name"], "weight": member["weight"]} if member["weight"] else at_rest(member)
            for _pool, member in before
            if member["weight"] or (ends_earlier_drains and has_note(member))
        }
        if states:
            self._writer.look_again()
            seats = [seat for seat in before if seat.member["id"] in states]
            self._write(seats, lambda member: states[member["id"]] if is_drained(member) else {})

    def _taken_back(self, before: Sequence[Seat], error: ElbError) -> ElbError:
        try:
            self._put_back(before, ends_earlier_drains=isinstance(error, Shortage))
        except ElbError as failure:
            advice = "so the host may be drained until the role runs with restore"
            return error.retold(
                f"The drain failed ({as_clause(error)}) and was not taken back ({as_clause(failure)}), {advice}."
            )
        return error.retold(
            f"The drain {'is refused' if isinstance(error, Shortage) else 'failed'}: {as_clause(error)}."
        )

    def _can_be_watched(self, seat: Seat) -> bool:
        if not at_rest(seat.member)["weight"]:
            why = "its own weight is 0"
        elif not is_on(seat.pool["health_monitor"]):
            why = "the pool has no health monitor that is switched on"
        elif not is_probed(self._catalog, seat.pool):
            why = "no listener sends requests to the pool, so the cloud does not probe it"
        else:
            return True
        self._catalog.warnings.append(f"{_named(seat)} is not seen ONLINE: {why}.")
        return False

    def _drained_again(self, error: ElbError) -> ElbError:
        kept = []
        try:
            with self._turn():
                for seat in self.seats:
                    try:
                        self._take_out([seat])
                    except Shortage:
                        self._put_back([seat], ends_earlier_drains=False)
                        kept.append(_named(seat))
            outcome = "is drained again" + (f" (but for {', '.join(kept)}, which cannot be spared)" if kept else "")
        except ElbError as failure:
            outcome = f"could not be drained again ({as_clause(failure)})"
        return error.retold(f"The restore failed and the host {outcome}: {as_clause(error)}.")


def _named(seat: Seat) -> str:
    return f"{member_label(seat.member)} in the pool {seat.pool['name'] or seat.pool['id']!r}"
