# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan, apply, and plan again to prove that nothing is left to do.

A job is another process that may change the same resources at the same time.
Cached names are the ids that earlier tasks have found for names. They save requests, but they may be out of date.
"""

from __future__ import annotations

import dataclasses
import re
import time
from collections.abc import Sequence

from .. import _backoff
from .._backoff import Backoff
from .._errors import ElbError, PossibleRace, RequestFailed
from .._http.hints import QUOTA_CODES
from .._problems import Problem
from .._state.catalog import Catalog
from .apply import Applier
from .creation import LostRace
from .journal import Journal
from .lock import locked
from .plan import Plan
from .task import Plannable
from .verify import verify
from .writes import Create, SetField, Write, changes_of

# Another job may make any of this task's writes first, and each time this task plans again.
# So a task gets one try for each of its writes, and this many more.
SPARE_TRIES = 10
# The conflicts that waiting does not fix. This matches the server's wording, because the API has no error code for
# them: they share their code with all other conflicts.
PERMANENT_CONFLICT = re.compile("in use|already|not match|protection", re.IGNORECASE)


def make_plan(task: Plannable, catalog: Catalog) -> Plan:
    """Return the task's plan.

    First try with the cached names. Unless that shows that nothing has to change, plan again with fresh look-ups.
    """
    if task.removes_by_name:
        catalog.stop_using_cached_names()
    task.assume_names(catalog)
    if catalog.cached_names:
        plan = _plan_with_cached_names(task, catalog)
        if plan:
            return plan
    catalog.stop_using_cached_names()
    return task.plan(catalog)


def _plan_with_cached_names(task: Plannable, catalog: Catalog) -> Plan | None:
    """Return the plan, or None if it has anything that an outdated name could explain."""
    # Collect the warnings of this try separately, so that they are not shown if the plan is discarded.
    earlier_warnings = catalog.warnings
    new_warnings: list[Problem] = []
    catalog.warnings = new_warnings
    try:
        plan = task.plan(catalog)
    except ElbError as error:
        if isinstance(error, RequestFailed) and not error.is_rejected:
            raise
        return None
    finally:
        catalog.warnings = earlier_warnings
    if plan.writes or catalog.has_found_nothing or new_warnings:
        return None
    if catalog.cached_names is not None and catalog.cached_names.agree_with(catalog.reader.names):
        return plan
    return None


def converge(task: Plannable, catalog: Catalog, journal: Journal) -> Plan:
    """Bring the cloud into the state that the task describes. Return the applied plan, with the live result."""
    with locked(catalog, task.lock_names):
        plan = _Convergence(task, catalog, journal).run()
    return dataclasses.replace(plan, result=task.finish(catalog, plan.result))


class _Convergence:
    """One real run of a task. It plans again whenever a write conflicts with a write of another job."""

    def __init__(self, task: Plannable, catalog: Catalog, journal: Journal) -> None:
        self._task = task
        self._catalog = catalog
        self._journal = journal
        self._applier = Applier(catalog, journal)
        # One time budget for all conflicts that have no known cause. It starts with the first such conflict.
        self._conflict_backoff: Backoff | None = None

    def run(self) -> Plan:
        changes_made_before = len(self._journal.made)
        plan = self._plan()
        # The diff and the warnings come from this plan. A fresh plan replaces it only while nothing has been changed.
        reported_plan = plan
        for tries_left in reversed(range(SPARE_TRIES + len(plan.writes))):
            if not plan.writes:
                break
            self._task.review()
            try:
                self._applier.apply(plan)
            except (LostRace, RequestFailed) as error:
                if not tries_left:
                    raise
                plan = self._plan_after(error)
                if len(self._journal.made) <= changes_made_before:
                    reported_plan = plan
            else:
                self._journal.record_in_order(plan.changes)
                plan = verify(self._task, self._catalog, self._applier.busy_guard, plan)
                break
        return dataclasses.replace(reported_plan, result=plan.result)

    def _plan(self) -> Plan:
        """Return a plan. If several resources have the same name, give other jobs time to delete their duplicates."""
        backoff = Backoff(_backoff.RACE_SECONDS * 2, longest_pause=0.5)
        while True:
            try:
                return make_plan(self._task, self._catalog)
            except PossibleRace:
                if self._task.absent or not backoff.pause():
                    raise
                self._catalog.clear_reads()
                self._catalog.forget_lookups()

    def _plan_after(self, error: LostRace | RequestFailed) -> Plan:
        """Return a fresh plan if another job's write explains the error. Otherwise raise the error."""
        if isinstance(error, RequestFailed) and not (error.is_rejected and self._applier.attempted):
            raise error
        self._catalog.clear_reads()
        self._catalog.forget_lookups()
        if isinstance(error, RequestFailed):
            return self._plan_after_refusal(error)
        # This task has lost a race to create a resource. The other job may delete its resource too, unless it first
        # sees that the duplicate is gone. So give that job time to look again.
        time.sleep(_backoff.RACE_SECONDS / 3)
        return self._plan()

    def _plan_after_refusal(self, error: RequestFailed) -> Plan:
        try:
            plan = self._plan()
        except ElbError as cause:
            error.hint = error.hint or str(cause)
            raise error from None
        # Applying such a plan would create a duplicate.
        if self._creates_again(plan):
            raise error
        # If the fresh plan no longer has a refused write, the cloud already has its result. That explains the refusal.
        no_longer_needed = [write for write in self._applier.attempted if write not in plan.writes]
        if not (no_longer_needed or self._pause_after_conflict(error)):
            raise error
        if error.may_have_succeeded:
            # An earlier try of the same request got no answer. So this task has most likely made these changes.
            self._record_as_made(no_longer_needed)
        return plan

    def _creates_again(self, plan: Plan) -> bool:
        """Tell whether a plan would create a resource that this task has already created."""
        return any(isinstance(write, Create) and write.id in self._applier.created for write in plan.writes)

    def _record_as_made(self, writes: Sequence[Write]) -> None:
        self._journal.record(changes_of(writes))
        for write in writes:
            if isinstance(write, SetField):
                self._journal.record_field(write.change, write.field)

    def _pause_after_conflict(self, error: RequestFailed) -> bool:
        """Pause after a conflict without a known cause, because the load balancer may have been busy for a moment.

        Return whether the write is worth another try.
        """
        if (
            error.status != 409
            or error.code in QUOTA_CODES
            or error.may_have_succeeded
            or PERMANENT_CONFLICT.search(error.reason)
        ):
            return False
        if self._conflict_backoff is None:
            seconds = min(_backoff.CONFLICT_SECONDS, self._catalog.api.settings.retry_timeout)
            self._conflict_backoff = Backoff(seconds)
        return self._conflict_backoff.pause()
