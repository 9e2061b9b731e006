# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What draining and restoring a host have in common."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .._engine.lock import locked
from .._errors import ElbError
from .._pools.drain_note import drained, is_drained, with_weight_restored
from .._pools.health_checks import counts_as_healthy
from .._schema.field import Record
from .healthy_count import HealthyCount
from .host import Membership
from .member_edits import MemberEdits, current_memberships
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
    def __init__(self, writer: Writer, memberships: Sequence[Membership], limits: Limits) -> None:
        self._writer = writer
        self._catalog = writer.catalog
        self._memberships = memberships
        self._limits = limits
        self._count = HealthyCount(
            self._catalog, {membership.member["id"] for membership in memberships}, limits.min_healthy
        )

    @property
    def memberships(self) -> list[Membership]:
        return current_memberships(self._catalog, self._memberships)

    def run(self) -> None:
        raise NotImplementedError

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        # Other tasks lock a pool by the name or id that they were given.
        with locked(
            self._catalog,
            [f"pool {membership.pool[key]}" for membership in self._memberships for key in ("name", "id")],
        ):
            self._writer.clear_reads()
            yield

    def _write(self, memberships: Sequence[Membership], edit: Callable[[Record], Record]) -> None:
        self._writer.apply(MemberEdits(memberships, edit))

    def _take_out(self, memberships: Sequence[Membership]) -> None:
        # Taking out a member that serves nothing makes nothing worse.
        serving = [membership for membership in memberships if counts_as_healthy(self._catalog, *membership)]
        if shortages := self._count.shortages(serving):
            raise Shortage(shortages)
        self._write(memberships, drained)
        # A job that shares no lock with this one may have counted on the host.
        if shortages := self._count.shortages(serving):
            raise Shortage(f"another member has left at the same time, so {shortages}")

    def _put_back(self, before: Sequence[Membership]) -> None:
        """Those that were drained before keep their note, as nobody has seen them healthy."""
        if before:
            states = {member["id"]: with_weight_restored(member) for _pool, member in before}
            self._writer.clear_reads()
            self._write(before, lambda member: states[member["id"]] if is_drained(member) else {})
