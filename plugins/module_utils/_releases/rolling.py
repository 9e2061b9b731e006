# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What draining and restoring a host have in common."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .._engine.lock import turn
from .._errors import ElbError
from .._pools.drain_note import drained, is_drained, on_trial
from .._pools.probing import serves
from .._schema.field import Record
from .healthy_count import Headcount
from .host import Seat
from .member_edits import MemberEdits, as_they_are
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

    def run(self) -> None:
        raise NotImplementedError

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        # Other tasks lock a pool by the name or id that they were given.
        with turn(self._catalog, [f"pool {seat.pool[key]}" for seat in self._seats for key in ("name", "id")]):
            self._writer.look_again()
            yield

    def _write(self, seats: Sequence[Seat], edit: Callable[[Record], Record]) -> None:
        self._writer.carry_out(MemberEdits(seats, edit))

    def _take_out(self, seats: Sequence[Seat]) -> None:
        # Taking out a member that serves nothing makes nothing worse.
        serving = [seat for seat in seats if serves(self._catalog, *seat)]
        if shortages := self._count.shortages(serving):
            raise Shortage(shortages)
        self._write(seats, drained)
        # A job that shares no lock with this one may have counted on the host.
        if shortages := self._count.shortages(serving):
            raise Shortage(f"another member has left at the same time, so {shortages}")

    def _put_back(self, before: Sequence[Seat]) -> None:
        """Those that were drained before keep their note, as nobody has seen them healthy."""
        if before:
            states = {member["id"]: on_trial(member) for _pool, member in before}
            self._writer.look_again()
            self._write(before, lambda member: states[member["id"]] if is_drained(member) else {})
