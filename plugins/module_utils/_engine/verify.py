# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""After the writes, check with fresh reads that the server has stored them."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from .. import _backoff
from .._backoff import Backoff
from .._errors import ElbError, InvalidInput, PossibleRace
from .._placeholders import replace_placeholders
from .._problems import Code, Problem
from .._resources.kinds import NOUNS
from .._state.catalog import Catalog
from .busy import BusyGuard
from .change import Change
from .comparison import MOST_NAMED
from .plan import Plan
from .task import Plannable
from .writes import Create, Delete, Update, Write, changes_of


@dataclass(frozen=True)
class _Mismatch:
    """A difference between what was written and what the server shows. It may go away by itself."""

    # The difference in words, for the progress output while the task waits.
    status: str
    # How long to wait for the difference to go away.
    seconds: float
    # Is raised if the difference stays.
    error: ElbError


def verify(task: Plannable, catalog: Catalog, busy_guard: BusyGuard, applied: Plan) -> Plan:
    """Plan again until nothing is left to write, and return that plan. Raise an error if that takes too long.

    A task that does not wait gets the ``applied`` plan back if a load balancer is still busy.
    """
    applied = dataclasses.replace(applied, result=replace_placeholders(applied.result, catalog.current_id))
    waits = catalog.api.settings.wait or task.is_built_on
    if waits:
        busy_guard.wait()
    elif busy_guard.read_is_busy():
        return applied
    return _plan_until_stored(task, catalog, waits_for_deletions=waits) or applied


def _plan_until_stored(task: Plannable, catalog: Catalog, waits_for_deletions: bool) -> Plan | None:
    """Return a plan that has nothing left to verify. Return None if only deletions are left and need no wait."""
    wait_timeout = catalog.api.settings.wait_timeout
    longest_wait = max(wait_timeout, _backoff.READ_LAG_SECONDS)
    backoff = Backoff(longest_wait, longest_pause=1.0)
    while True:
        catalog.clear_reads()
        try:
            plan = task.plan(catalog)
        except (InvalidInput, PossibleRace) as error:
            mismatch = _mismatch_of_error(error)
        else:
            remaining = _verifiable(plan.writes)
            if not remaining:
                # Any write that is left sets a field that the server never reports, so it can only get a warning.
                catalog.warnings.extend(map(_not_verified, changes_of(plan.writes)))
                return plan
            if not waits_for_deletions and _only_deletes(remaining):
                return None
            mismatch = _mismatch_of_writes(remaining, wait_timeout)
        backoff.seconds = min(mismatch.seconds, longest_wait)
        if not backoff.pause(awaited="the change to become visible", status=mismatch.status):
            raise mismatch.error


def _verifiable(writes: list[Write]) -> list[Write]:
    return [write for write in writes if not (isinstance(write, Update) and write.is_unverifiable)]


def _only_deletes(writes: list[Write]) -> bool:
    return all(isinstance(write, Delete) for write in writes)


def _mismatch_of_error(error: ElbError) -> _Mismatch:
    seconds = _backoff.READ_LAG_SECONDS
    if isinstance(error, PossibleRace):
        # A job that has created a duplicate after this task's check needs time to delete it.
        seconds += _backoff.RACE_SECONDS * 2
    message = f"After the write, the server's data differs from what was sent. {error}"
    return _Mismatch(str(error), seconds, error.with_message(message))


def _mismatch_of_writes(writes: list[Write], wait_timeout: float) -> _Mismatch:
    changes = changes_of(writes)
    status = " ".join(_describe_difference(change) for change in changes[:MOST_NAMED])
    if len(changes) > MOST_NAMED:
        status += f" The list leaves out {len(changes) - MOST_NAMED} more."
    text = (
        f"The server accepted the change but did not store it. {status} "
        "This cloud or kind of load balancer may ignore the value, or another job changed it back."
    )
    error = ElbError(Problem(Code.NOT_STORED, "", text, tuple(change.id for change in changes)))
    return _Mismatch(status, max(_seconds_until_visible(write, wait_timeout) for write in writes), error)


def _seconds_until_visible(write: Write, wait_timeout: float) -> float:
    """Return how long it may take until reads show a write."""
    if isinstance(write, Delete):
        return wait_timeout
    if isinstance(write, Create):
        return _backoff.BATCH_SECONDS
    return _backoff.READ_LAG_SECONDS


def _describe_difference(change: Change) -> str:
    resource = f"The {NOUNS[change.kind]} {change.name!r}"
    if change.action == "create":
        return f"{resource} does not exist."
    if change.action == "delete":
        return f"{resource} still exists."
    return f"{resource} differs in {', '.join(change.options)}."


def _not_verified(change: Change) -> Problem:
    text = (
        f"The cloud does not report {', '.join(change.options)} of the {NOUNS[change.kind]} {change.name!r}, "
        "so the value is not verified, and each run sends it again."
    )
    return Problem(Code.NOT_VERIFIED, "", text, (change.id,))
