# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan, apply, and plan again to prove that nothing is left to do."""

from __future__ import annotations

import dataclasses
import re
import time

from .. import _backoff
from .._backoff import Backoff
from .._errors import ElbError, InvalidInput, PossibleRace, RequestFailed
from .._http.hints import QUOTA_CODES
from .._placeholders import replace_placeholders
from .._state.catalog import Catalog
from .apply import Applier
from .change import Change
from .creation import LostRace
from .journal import Journal
from .lock import locked
from .plan import Plan
from .task import Plannable
from .writes import Create, Delete, SetField, Update, Write, changes_of

# Each round follows a write of another job, which may beat this one to each of its own.
SPARE_ROUNDS = 10
# The conflicts that no wait ends. They share their error code with all others.
LASTING = re.compile("in use|already|not match|protection", re.IGNORECASE)
NOT_STORED = (
    "The server accepted the change but did not store it: {gaps}. "
    "This cloud or kind of load balancer may ignore the value, or another job changed it back."
)


def planned(task: Plannable, catalog: Catalog) -> Plan:
    """Return the task's plan. Hearsay may show that all exists and is as wanted; anything else is looked up."""
    if task.removes_by_name:
        catalog.drop_cached_names()
    task.assume_names(catalog)
    if catalog.cached_names:
        settled, catalog.warnings = catalog.warnings, []
        try:
            plan = task.plan(catalog)
            is_plain = not (plan.writes or catalog.has_found_nothing or catalog.warnings)
            if is_plain and catalog.cached_names.fits(catalog.reader.names):
                return plan
        except ElbError as error:
            if isinstance(error, RequestFailed) and not error.is_rejected:
                raise
        finally:
            catalog.warnings = settled
    catalog.drop_cached_names()
    return task.plan(catalog)


def converge(task: Plannable, catalog: Catalog, journal: Journal) -> Plan:
    """Make the cloud as the task wants it. Return the plan that was applied, with the live result."""
    with locked(catalog, task.lock_names):
        plan = _Convergence(task, catalog, journal).run()
    return dataclasses.replace(plan, result=task.finish(catalog, plan.result))


class _Convergence:
    def __init__(self, task: Plannable, catalog: Catalog, journal: Journal) -> None:
        self._task = task
        self._catalog = catalog
        self._made = journal.made
        self._applier = Applier(catalog, journal)
        self._settings = catalog.api.settings
        self._conflicts: Backoff | None = None

    def run(self) -> Plan:
        made_before = len(self._made)
        shown = plan = self._plan()
        for rounds_left in reversed(range(SPARE_ROUNDS + len(plan.writes))):
            if not plan.writes:
                break
            self._task.review()
            try:
                self._applier.apply(plan)
            except (LostRace, RequestFailed) as error:
                if not rounds_left:
                    raise
                plan = self._plan_after(error)
                shown = shown if len(self._made) > made_before else plan
            else:
                # Report them in the dry run's order.
                for change in plan.changes:
                    self._made[change] = self._made.pop(change, None)
                plan = self._verified(plan)
                break
        return dataclasses.replace(shown, result=plan.result)

    def _plan(self) -> Plan:
        backoff = Backoff(_backoff.RACE_SECONDS * 2, longest_pause=0.5)
        while True:
            try:
                return planned(self._task, self._catalog)
            except PossibleRace:
                if self._task.absent or not backoff.pause():
                    raise
                self._catalog.clear_reads()

    def _plan_after(self, error: LostRace | RequestFailed) -> Plan:
        """Return a fresh plan if another job's write explains the error, or else raise it."""
        attempted = self._applier.attempted
        if isinstance(error, RequestFailed) and not (error.is_rejected and attempted):
            raise error
        self._catalog.clear_reads()
        self._catalog.clear_names()
        if isinstance(error, LostRace):
            # The one that is left may still be withdrawn, until its creator has looked again.
            time.sleep(_backoff.RACE_SECONDS / 3)
            return self._plan()
        try:
            plan = self._plan()
        except ElbError as cause:
            error.hint = error.hint or str(cause)
            raise error from None
        repeats = any(isinstance(write, Create) and write.id in self._applier.created for write in plan.writes)
        needless = [write for write in attempted if write not in plan.writes]
        if repeats or not (needless or self._waits_out(error)):
            raise error
        if error.maybe_stored:
            self._made.update(dict.fromkeys(changes_of(needless)))
            for write in needless:
                if isinstance(write, SetField):
                    self._applier.journal.record_field(write.change, write.field)
        return plan

    def _waits_out(self, error: RequestFailed) -> bool:
        """Pause after a conflict that nothing explains: the load balancer may have been busy for a moment."""
        if error.status != 409 or error.code in QUOTA_CODES or error.maybe_stored or LASTING.search(error.reason):
            return False
        seconds = min(_backoff.CONFLICT_SECONDS, self._settings.retry_timeout)
        self._conflicts = self._conflicts or Backoff(seconds)
        return self._conflicts.pause()

    def _verified(self, applied: Plan) -> Plan:
        """Return a plan without writes, made from what the server holds now."""
        applied = dataclasses.replace(applied, result=replace_placeholders(applied.result, self._catalog.current_id))
        waits = self._settings.wait or self._task.is_built_on
        if waits:
            self._applier.busy_guard.wait()
        elif self._applier.busy_guard.busy():
            return applied
        longest = max(self._settings.wait_timeout, _backoff.READ_LAG_SECONDS)
        backoff = Backoff(longest, longest_pause=1.0)
        while True:
            self._catalog.clear_reads()
            try:
                plan = self._task.plan(self._catalog)
            except (InvalidInput, PossibleRace) as error:
                problem, status = f"After the write, the server holds something else than was sent: {error}", str(error)
                # A rival that came late takes its time before it withdraws.
                seconds = _backoff.READ_LAG_SECONDS + isinstance(error, PossibleRace) * _backoff.RACE_SECONDS * 2
            else:
                left = [write for write in plan.writes if not (isinstance(write, Update) and write.is_unverifiable)]
                if not left:
                    self._catalog.warnings += map(_not_verified, changes_of(plan.writes))
                    return plan
                if not waits and all(isinstance(write, Delete) for write in left):
                    return applied
                status, seconds = _gaps(left), max(map(self._time_to_show, left))
                problem = NOT_STORED.format(gaps=status)
            backoff.seconds = min(seconds, longest)
            if not backoff.pause(awaited="the change to show", status=status):
                raise ElbError(problem)

    def _time_to_show(self, write: Write) -> float:
        if isinstance(write, Delete):
            return self._settings.wait_timeout
        return _backoff.BATCH_SECONDS if isinstance(write, Create) else _backoff.READ_LAG_SECONDS


def _not_verified(change: Change) -> str:
    return (
        f"The cloud does not report {', '.join(change.options)} of the {change.kind} {change.name!r}, "
        "so the value is not verified, and each run sends it again."
    )


def _gaps(writes: list[Write]) -> str:
    gaps = [
        f"the {change.kind} {change.name!r} "
        + {"create": "does not exist", "delete": "still exists"}.get(
            change.action, f"differs in {', '.join(change.options)}"
        )
        for change in changes_of(writes)
    ]
    more = f" (and {len(gaps) - 10} more)" if len(gaps) > 10 else ""
    return "; ".join(gaps[:10]) + more
