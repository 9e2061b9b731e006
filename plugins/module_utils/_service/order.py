# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan a spec's entries in an order that works: each entry after the entries that it needs, and removals last.

A spec describes a whole service for ``elb_service``. An entry is one resource in it, such as a pool.
The entry id is the id or placeholder by which other entries refer to that resource.
A removal is an entry with ``state: absent``. To accept an entry is to make it the next entry in the order.
"""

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
    - Planning it raises an error, which the changes of another entry may still fix.

    The search goes in rounds. A round tries each waiting entry once.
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
        # Plans an entry on top of the accepted entries. It returns None to skip the entry.
        self._plan_entry = plan_entry
        # Is called for each accepted entry, in the order that was found.
        self._accept = accept
        self._entry_by_reference = {reference: entry for entry in self._waiting for reference in entry.provides}
        # The entry ids of the accepted and the skipped entries.
        self._finished_entry_ids: set[str] = set()
        # The planning error of each entry that has failed in the current round.
        self._errors: dict[Entry, ElbError] = {}
        # The entries of the current round that have a plan but wait, each with the ids of the blocking resources.
        self._blocked: dict[Entry, list[str]] = {}

    def run(self) -> None:
        """Accept all entries, or raise the errors that remain when no more entries can be accepted."""
        while self._waiting:
            non_removals = [entry for entry in self._waiting if not entry.task.absent]
            removals = [entry for entry in self._waiting if entry.task.absent]
            # Removals wait for all other entries. Their errors are not reported until then, because a removal often
            # fails only because the entry that makes it possible has failed.
            candidates = non_removals or removals
            if self._run_round(candidates):
                continue
            if non_removals and self._unblock(non_removals, removals):
                continue
            self._raise_errors(candidates)

    def _run_round(self, entries: list[Entry]) -> bool:
        """Try each entry once. Tell whether any entry has stopped waiting."""
        self._errors = {}
        self._blocked = {}
        has_progress = False
        for entry in entries:
            if not self._waiting_dependencies(entry) and self._try_to_finish(entry):
                has_progress = True
        return has_progress

    def _raise_errors(self, entries: list[Entry]) -> NoReturn:
        """Raise all ``InvalidInput`` errors of these entries together, or else their first error."""
        errors = self._errors_of(entries)
        problems = []
        for error in errors:
            if isinstance(error, InvalidInput):
                problems += error.problems
        raise_if_any(problems)
        raise errors[0]

    def _errors_of(self, entries: Iterable[Entry]) -> list[ElbError]:
        return [self._errors[entry] for entry in entries if entry in self._errors]

    def _waiting_dependencies(self, entry: Entry) -> list[Entry]:
        """Return the waiting entries that this entry refers to."""
        dependencies = []
        for reference in entry.refers_to:
            other = self._entry_by_reference.get(reference)
            if other and other.entry_id not in self._finished_entry_ids and other.entry_id != entry.entry_id:
                dependencies.append(other)
        return dependencies

    def _plan_or_record_error(self, entry: Entry) -> Plan | None:
        """Return the entry's plan, or None if the entry is skipped or fails.

        An error that another entry may fix is stored in ``_errors`` instead of being raised.
        """
        self._errors.pop(entry, None)
        try:
            return self._plan_entry(entry)
        except (InvalidInput, Ambiguous) as error:
            self._errors[entry] = error
            return None

    def _try_to_finish(self, entry: Entry, even_if_blocked: bool = False) -> bool:
        """Plan the entry, and accept or skip it. Return False if it has to keep waiting.

        The reason to wait is then in ``_errors`` or ``_blocked``.
        """
        plan = self._plan_or_record_error(entry)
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
        if _matches_resource_of_other_entry(entry, plan, others):
            blocking_ids.append(plan.result["id"])
        return blocking_ids

    def _listeners_with_pool_conflict(self, warnings: list[Problem]) -> list[Record]:
        """Return the listeners that already use a pool that the plan needs. The cloud may refuse to share that pool."""
        # The first id of such a warning is the id of the listener that uses the pool now.
        listener_ids = [warning.ids[0] for warning in warnings if warning.code is Code.POOL_CONFLICT]
        listeners = [self._catalog.get("listener", listener_id) for listener_id in listener_ids]
        return [listener for listener in listeners if listener]

    def _unblock(self, non_removals: list[Entry], removals: list[Entry]) -> bool:
        """After a round that has accepted nothing, accept one entry that may let others go on. Tell whether it did."""
        # Remember the results of the round now, because the attempts that follow add to them.
        has_errors = bool(self._errors)
        blocked = list(self._blocked)
        if self._remove_blocking_resource(removals):
            return True
        # If the round had an error, an entry without a plan may be waiting for the failed entry, and the user needs to
        # see that error. So then only the blocked entries are tried, because they do have a plan.
        candidates = blocked if has_errors else non_removals
        if self._accept_listener_without_default_pool(candidates, non_removals):
            return True
        if blocked:
            # No entry resolves the conflict. Accept a blocked entry anyway, because the cloud may allow its requests.
            return any(self._try_to_finish(entry, even_if_blocked=True) for entry in blocked)
        if has_errors:
            return False
        # The entries refer to each other in a circle. That works if one of their resources exists already.
        return any(self._try_to_finish(entry, even_if_blocked=True) for entry in non_removals)

    def _remove_blocking_resource(self, removals: list[Entry]) -> bool:
        """Accept one removal early, if it deletes a resource that blocks another entry.

        All other removals stay last, because their resources may still serve requests meanwhile.
        """
        blocking_ids: set[str] = set()
        blocking_ids.update(*self._blocked.values())
        failed_entries = list(self._errors)
        blocking_ids.update(*self._resource_ids_per_error(failed_entries))
        # This also records the errors of the removals, which the loop needs.
        plans = {entry: self._plan_or_record_error(entry) for entry in removals}
        while True:
            for entry, plan in plans.items():
                if plan and _deletes_any(plan, blocking_ids):
                    return self._try_to_finish(entry)
            # The removal of a blocking resource may fail because a second resource uses it. The error has the ids of
            # both resources. Count the second resource as blocking too, and search again.
            further_ids: set[str] = set()
            for ids in self._resource_ids_per_error(removals):
                if ids & blocking_ids:
                    further_ids |= ids - blocking_ids
            if not further_ids:
                return False
            blocking_ids |= further_ids

    def _resource_ids_per_error(self, entries: Iterable[Entry]) -> list[set[str]]:
        """Return the ids of the resources that an error is about, for each of these entries that has an error."""
        return [error.ids for error in self._errors_of(entries)]

    def _accept_listener_without_default_pool(self, candidates: list[Entry], non_removals: list[Entry]) -> bool:
        """Accept a listener without its default pool, if other entries wait for the listener. Tell whether it did.

        This breaks the circle in which a listener needs its default pool, and the pool needs the listener.
        The listener's whole entry keeps waiting, and sets the default pool later.
        """
        dependencies = {other for entry in non_removals for other in self._waiting_dependencies(entry)}
        for entry in candidates:
            first_step = entry.without_default_pool() if entry in dependencies else None
            if first_step is None:
                continue
            self._waiting.insert(self._waiting.index(entry), first_step)
            if not self._waiting_dependencies(first_step) and self._try_to_finish(first_step):
                return True
            self._waiting.remove(first_step)
        return False


def _matches_resource_of_other_entry(entry: Entry, plan: Plan, others: list[Entry]) -> bool:
    """Tell whether the entry's name has matched a resource that another entry identifies by its id."""
    # An access log, a policy table and an ``expect`` have no entry id.
    if not (entry.entry_id and plan.result):
        return False
    found_id = plan.result["id"]
    return found_id != entry.entry_id and any(other.entry_id == found_id for other in others)


def _deletes_any(plan: Plan, resource_ids: set[str]) -> bool:
    return any(isinstance(write, Delete) and write.id in resource_ids for write in plan.api_writes)
