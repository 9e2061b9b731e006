# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan a spec's entries in an order that works: each entry after the entries that it needs, and removals last."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NoReturn

from .._engine.plan import Plan
from .._engine.writes import Delete
from .._errors import Ambiguous, ElbError, InvalidInput, raise_if_any
from .._problems import Code, Problem
from .._schema.field import Record
from .._state.catalog import Catalog
from .entry import Entry


class OrderSearch:
    """A search for the order of a spec's entries. It tries to plan each entry, and writes nothing.

    An entry waits in three cases:
    - It refers to another entry that is still waiting.
    - Its plan is blocked by a resource that another entry may still change or remove.
    - Planning it gives an error, which any other entry may still end.
    """

    def __init__(
        self,
        catalog: Catalog,
        entries: Iterable[Entry],
        plan_entry: Callable[[Entry], Plan | None],
        accept: Callable[[Entry, Plan], None],
    ) -> None:
        self._catalog = catalog
        self._waiting = list(entries)
        # Plans an entry on top of the accepted entries. It returns None to leave the entry out.
        self._plan_entry = plan_entry
        # Is called for each entry, in the order that was found.
        self._accept = accept
        self._entry_by_reference = {reference: entry for entry in self._waiting for reference in entry.provides}
        self._finished_entry_ids: set[str] = set()
        # The errors of the current round.
        self._errors: dict[Entry, ElbError] = {}
        # The entries of the current round that have a plan but wait, each with the ids of the blocking resources.
        self._blocked: dict[Entry, list[str]] = {}

    def run(self) -> None:
        """Accept all entries, or raise the errors of the entries that no order helps."""
        while self._waiting:
            present = [entry for entry in self._waiting if not entry.task.absent]
            removals = [entry for entry in self._waiting if entry.task.absent]
            # Removals wait for all other entries. Their errors are not reported until then, because a removal often
            # fails only since the entry that makes it possible has failed.
            candidates = present or removals
            if self._run_round(candidates):
                continue
            if present and self._unblock(present, removals):
                continue
            self._raise_errors(candidates)

    def _run_round(self, entries: list[Entry]) -> bool:
        """Try each entry once. Tell whether any was accepted."""
        self._errors = {}
        self._blocked = {}
        has_accepted = False
        for entry in entries:
            if not self._awaited_entries(entry) and self._try_to_accept(entry):
                has_accepted = True
        return has_accepted

    def _raise_errors(self, entries: list[Entry]) -> NoReturn:
        errors = self._errors_of(entries)
        problems = []
        for error in errors:
            if isinstance(error, InvalidInput):
                problems += error.problems
        raise_if_any(problems)
        raise errors[0]

    def _errors_of(self, entries: Iterable[Entry]) -> list[ElbError]:
        return [self._errors[entry] for entry in entries if entry in self._errors]

    def _awaited_entries(self, entry: Entry) -> list[Entry]:
        """Return the waiting entries that this entry refers to."""
        awaited = []
        for reference in entry.refers_to:
            other = self._entry_by_reference.get(reference)
            if other and other.entry_id not in self._finished_entry_ids and other.entry_id != entry.entry_id:
                awaited.append(other)
        return awaited

    def _try_to_plan(self, entry: Entry) -> Plan | None:
        """Return the entry's plan. An error that another entry may end is noted instead of raised."""
        self._errors.pop(entry, None)
        try:
            return self._plan_entry(entry)
        except (InvalidInput, Ambiguous) as error:
            self._errors[entry] = error
            return None

    def _try_to_accept(self, entry: Entry, even_if_blocked: bool = False) -> bool:
        """Plan the entry and accept it, unless it has to wait. Tell whether it was accepted."""
        plan = self._try_to_plan(entry)
        if entry in self._errors:
            return False
        if plan and not even_if_blocked:
            blocking_ids = self._blocking_ids(entry, plan)
            if blocking_ids:
                self._blocked[entry] = blocking_ids
                return False
        self._waiting.remove(entry)
        self._finished_entry_ids.add(entry.entry_id)
        if plan:
            self._accept(entry, plan)
        return True

    def _blocking_ids(self, entry: Entry, plan: Plan) -> list[str]:
        """Return the ids of the resources that block the plan, and that a waiting entry may still change or remove."""
        others = [other for other in self._waiting if other is not entry]
        blocking_ids = []
        for listener in self._listeners_with_pool_conflict(plan.warnings):
            if any({listener["id"], listener["name"]} & other.listener_references for other in others):
                blocking_ids.append(listener["id"])
        if _has_found_resource_of_other_entry(entry, plan, others):
            blocking_ids.append(plan.result["id"])
        return blocking_ids

    def _listeners_with_pool_conflict(self, warnings: list[Problem]) -> list[Record]:
        conflicts = [warning for warning in warnings if warning.code is Code.POOL_CONFLICT]
        listeners = [self._catalog.get("listener", conflict.ids[0]) for conflict in conflicts]
        return [listener for listener in listeners if listener]

    def _unblock(self, present: list[Entry], removals: list[Entry]) -> bool:
        """After a round that has accepted nothing, accept one entry that may let others go on. Tell whether it did."""
        has_errors = bool(self._errors)
        blocked = list(self._blocked)
        if self._remove_blocking_resource(removals):
            return True
        # An error has to be reported. So after an error, only entries that have a plan are tried further.
        if self._split_listener(blocked if has_errors else present, present):
            return True
        if blocked:
            # No entry ends the conflict, so the cloud decides.
            return any(self._try_to_accept(entry, even_if_blocked=True) for entry in blocked)
        if has_errors:
            return False
        # The entries refer to each other in a circle. That works if one of their resources exists already.
        return any(self._try_to_accept(entry, even_if_blocked=True) for entry in present)

    def _remove_blocking_resource(self, removals: list[Entry]) -> bool:
        """Accept one removal early, if it deletes a resource that blocks another entry.

        All other removals stay last, because their resources may still serve requests meanwhile.
        """
        blocking_ids: set[str] = set()
        blocking_ids.update(*self._blocked.values())
        blocking_ids.update(*self._ids_in_errors(self._errors))
        plans = {entry: self._try_to_plan(entry) for entry in removals}
        while True:
            for entry, plan in plans.items():
                if plan and _deletes_any(plan, blocking_ids):
                    return self._try_to_accept(entry)
            # The removal of a blocking resource may be blocked too. Its error names both resources.
            further_ids: set[str] = set()
            for ids in self._ids_in_errors(removals):
                if ids & blocking_ids:
                    further_ids |= ids - blocking_ids
            if not further_ids:
                return False
            blocking_ids |= further_ids

    def _ids_in_errors(self, entries: Iterable[Entry]) -> list[set[str]]:
        """Return the ids of the resources that an error is about, for each of these entries that has an error."""
        return [error.ids for error in self._errors_of(entries)]

    def _split_listener(self, candidates: list[Entry], present: list[Entry]) -> bool:
        """Accept a listener without its default pool, if other entries wait for the listener. Tell whether it did.

        The listener's whole entry keeps waiting, and sets the default pool later.
        """
        awaited = {other for entry in present for other in self._awaited_entries(entry)}
        for entry in candidates:
            first_step = entry.without_default_pool() if entry in awaited else None
            if first_step is None:
                continue
            self._waiting.insert(self._waiting.index(entry), first_step)
            if not self._awaited_entries(first_step) and self._try_to_accept(first_step):
                return True
            self._waiting.remove(first_step)
        return False


def _has_found_resource_of_other_entry(entry: Entry, plan: Plan, others: list[Entry]) -> bool:
    """Tell whether the entry has found by name a resource that another entry gives by its id."""
    if not (entry.entry_id and plan.result):
        return False
    found_id = plan.result["id"]
    return found_id != entry.entry_id and any(other.entry_id == found_id for other in others)


def _deletes_any(plan: Plan, resource_ids: set[str]) -> bool:
    return any(isinstance(write, Delete) and write.id in resource_ids for write in plan.api_writes)
