# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What draining and restoring a host have in common.

To drain a member is to set its weight to 0. A drain note in the member's name stores the weight until the restore.
A membership is one of the host's members, together with that member's pool.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._engine.lock import locked
from .._errors import ElbError
from .._pools.drain_note import drained, is_drained, with_weight_restored
from .._pools.health_checks import counts_as_healthy
from .healthy_count import HealthyCount
from .host import Membership
from .member_edits import MemberEdit, MemberEdits, current_memberships
from .writer import Writer


class Shortage(ElbError):
    """A pool would have too few healthy members without the host."""


@dataclass(frozen=True)
class Limits:
    """The options of ``elb_rolling`` that have the same names."""

    min_healthy: int
    drain_seconds: int
    online_timeout: int
    # None means the time that each pool's monitor needs to notice a change.
    stable_seconds: int | None = None


class Rolling:
    """The base class of ``Drain`` and ``Restore``. It acts on the members of one host."""

    def __init__(self, writer: Writer, memberships: Sequence[Membership], limits: Limits) -> None:
        self._writer = writer
        self._catalog = writer.catalog
        # The host's members as they were when the task began.
        self._initial_memberships = memberships
        self._limits = limits
        member_ids = {membership.member["id"] for membership in memberships}
        self._healthy_count = HealthyCount(self._catalog, member_ids, limits.min_healthy)

    @property
    def memberships(self) -> list[Membership]:
        """Return the host's members as they are now."""
        return current_memberships(self._catalog, self._initial_memberships)

    def run(self) -> None:
        raise NotImplementedError

    @contextlib.contextmanager
    def _pools_locked(self) -> Iterator[None]:
        """Lock the host's pools, and forget what was read before the lock."""
        # Other tasks lock a pool by the name or the id that they were given, so both are locked.
        lock_names = []
        for pool, _member in self._initial_memberships:
            lock_names += [f"pool {pool['name']}", f"pool {pool['id']}"]
        with locked(self._catalog, lock_names):
            self._writer.clear_reads()
            yield

    def _write(self, memberships: Sequence[Membership], edit: MemberEdit) -> None:
        self._writer.apply(MemberEdits(memberships, edit))

    def _take_out(self, memberships: Sequence[Membership]) -> None:
        """Drain the members. Raise ``Shortage``, before or after the write, if a pool needs its member."""
        # Taking out an unhealthy member makes nothing worse.
        healthy = [
            membership
            for membership in memberships
            if counts_as_healthy(self._catalog, membership.pool, membership.member)
        ]
        self._refuse_shortage(healthy)
        self._write(memberships, drained)
        # Check again. Another job that does not share our lock may have drained a member at the same time, because it
        # counted this host as healthy.
        self._refuse_shortage(healthy, "Another member went out of service at the same time. ")

    def _refuse_shortage(self, leaving: Sequence[Membership], introduction: str = "") -> None:
        needed = self._healthy_count.in_short_pools(leaving)
        if needed:
            raise Shortage(self._healthy_count.shortage_error(needed, introduction))

    def _put_back(self, before: Sequence[Membership]) -> None:
        """Give drained members the names and weights in ``before``.

        A member that is drained in ``before`` gets its weight, but keeps its note. Nobody has seen it healthy yet.
        """
        if not before:
            return
        restored_by_id = {member["id"]: with_weight_restored(member) for _pool, member in before}
        self._writer.clear_reads()
        self._write(before, lambda member: restored_by_id[member["id"]] if is_drained(member) else {})
