# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Carry out a plan's writes, in order, and keep account of the changes made."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, TypeVar

from .._errors import ElbError, RequestFailed
from .._http.hints import add_hints
from .._placeholders import replace_placeholders
from .._resources.kinds import RESOURCES
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .busy import BusyGuard
from .creation import Creation, LostRace, settle_races
from .plan import Call, Change, Create, Delete, Journal, Plan, Procedure, SideWrite, Update, Write

AnyCall = TypeVar("AnyCall", bound=Call)
Answer = TypeVar("Answer")


class Applier:
    """Applies plans. Couriers and procedures send their calls through it."""

    def __init__(self, cloud_state: CloudState, journal: Journal) -> None:
        self.cloud_state = cloud_state
        self.api = cloud_state.api
        self.journal = journal
        self.busy_guard = BusyGuard(cloud_state, ())
        self.created: set[str] = set()
        # The writes of the request under way, if a fresh plan could do without them.
        self.attempted: Sequence[Write] = ()
        self._unsettled: list[Creation] = []

    def apply(self, plan: Plan) -> None:
        self.journal.plans.append(plan)
        self.busy_guard = BusyGuard(self.cloud_state, plan.loadbalancers)
        for write in plan.writes:
            if isinstance(write, SideWrite):
                self.journal.owed.setdefault(write.change, set()).add(write.label)
        try:
            for (courier, _parent), writes in groupby(plan.writes, lambda write: (write.via, write.parent)):
                (courier or Applier.one_by_one)(self, list(writes))
        except ElbError:
            # No later run could tell which of two namesakes to withdraw.
            with contextlib.suppress(ElbError):
                self.settle()
            raise
        self.settle()

    def one_by_one(self, writes: Sequence[Write]) -> None:
        for write in writes:
            self.attempted = [write if isinstance(write, Procedure) else self.resolved(write)]
            if isinstance(write, Procedure):
                # All at once: a refusal between a procedure's calls could leave a route missing.
                self.journal.before_write(write.changes)
                write.send(self)
            else:
                self.send(write)

    def send(self, call: Call) -> Record:
        """Make one call. Return what it has created, if anything."""
        write = self.resolved(call)
        if write.change in self.journal.changes:
            self.journal.unfinished.add(write.change)
        made = self._send(write)
        self.journal.unfinished.discard(write.change)
        return made

    def _send(self, write: Call) -> Record:
        try:
            if isinstance(write, Create):
                return self._create(write)
            if isinstance(write, Update):
                values = write.values
                self.write(lambda: self.api.update(write.kind, write.id, write.parent, values), [write.change])
            else:
                self.write(lambda: self.api.delete(write.kind, write.id, write.parent), [write.change])
        except RequestFailed as error:
            add_hints(error, write.hints)
            raise
        self.journal.record([write.change])
        return {}

    def write(self, request: Callable[[], Answer], changes: Sequence[Change] = ()) -> Answer:
        """Send a request that may build on what was created before it."""
        self.settle()
        with self.journal.risking(changes):
            return self.busy_guard.write(request)

    def send_aside(self, write: SideWrite, request: Callable[[], object], value_after: Any) -> None:
        """Make one of the calls of a side write. ``value_after`` is the option's value once this call is done."""
        self.write(request, write.changes)
        self.count(write)
        self.journal.reached.setdefault(write.change, {})[write.label] = value_after

    def count(self, write: SideWrite) -> None:
        self.journal.record(write.changes)
        self.journal.owed[write.change].discard(write.label)

    def settle(self) -> None:
        """Look for duplicates of all that was created since the last look. Raise LostRace if ours gave way."""
        creations, self._unsettled = self._unsettled, []
        lost = []
        for creation in settle_races(creations, {self.cloud_state.current_id(item.write.id) for item in creations}):
            lost.append(creation.write)
            del self.cloud_state.replaced_ids[creation.write.id]
            self.created.discard(creation.write.id)
            # After a lost answer, the one that stays is most likely our own first try.
            if not creation.answer_lost:
                del self.journal.changes[creation.write.change]
        if lost:
            raise LostRace(f"Other jobs keep creating the {lost[0].kind} {lost[0].change.name!r} at the same time.")

    def resolved(self, call: AnyCall) -> AnyCall:
        """Return the call as a fresh plan would have it, now that the writes before it are done."""
        follow = self.cloud_state.current_id
        parts: dict[str, Any] = {"parent": follow(call.parent)}
        if isinstance(call, (Update, Delete)):
            parts["id"] = follow(call.id)
        if isinstance(call, (Create, Update)):
            parts["values"] = replace_placeholders(call.values, follow)
        if isinstance(call, Create):
            parts.update(identity=replace_placeholders(call.identity, follow), known=frozenset(map(follow, call.known)))
        return dataclasses.replace(call, **parts)

    def _create(self, write: Create) -> Record:
        # Only objects of one kind never refer to each other.
        if self._unsettled and self._unsettled[0].write.kind != write.kind:
            self.settle()
        self.journal.before_write([write.change])
        creation = Creation(self.api, self.busy_guard, write)
        try:
            made = creation.post()
        except Exception:
            if creation.answer_lost:
                self.journal.unsure.add(write.change)
            raise
        self.journal.record([write.change])
        self.cloud_state.replaced_ids[write.id] = made["id"]
        self.created.add(write.id)
        if RESOURCES[write.kind].can_be_duplicated:
            self._unsettled.append(creation)
        self.journal.after_creation()
        return made
