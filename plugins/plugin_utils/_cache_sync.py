# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Pass the run cache to one task, and merge the task's changes back into the cache file.

The "run cache" is the data that the tasks of one ansible-playbook run share. Its entries are in sections: the login,
the ids of names, and the plans of a dry run. A task gets a copy, the "payload", and returns the entries it has changed.

Ansible runs several tasks at once, each in a forked worker. No worker holds the file's lock while its task works.
So a merge first checks what other workers have done since the task began.
"""

from __future__ import annotations

import ctypes
import mmap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..module_utils._cache.payload import LOCAL_LOGIN, NAMES, PLANS, CachePayload, plans_lost, section_of
from ._cache_file import CacheFile, Contents

Result = dict[str, Any]


class SharedCounters(ctypes.Structure):
    """Values in memory that all workers of a run share. They show that plans are missing if the file has gone."""

    _fields_ = (
        # How often the plans have changed. The file has the same counter.
        ("plan_revision", ctypes.c_int64),
        # A task with the cache switched off has planned a change, which later tasks cannot see.
        ("has_unsaved_plan", ctypes.c_bool),
    )

    @classmethod
    def shared(cls) -> SharedCounters:
        """Call this before Ansible forks its workers."""
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))


@dataclass(frozen=True)
class CacheUse:
    """What decides how one task uses the cache."""

    # The value of the variable elb_remember.
    is_enabled: bool
    # Whether the command line has --check.
    in_dry_run: bool
    # Whether the task would write in the real run, and only plans in this dry run.
    saves_plans: bool
    may_write: bool
    is_async: bool
    is_on_controller: bool = True


class CacheSync:
    """Runs one task with the cache."""

    def __init__(self, folder: str, counters: SharedCounters, use: CacheUse) -> None:
        self._file = CacheFile(folder)
        self._counters = counters
        self._use = use

    def run(self, task: Callable[[CachePayload], Result]) -> Result:
        """``task`` must set the payload's ``comes_back`` to false if it has not got the updates back."""
        use = self._use
        # Even with the cache switched off, a write makes the entries of other tasks out of date.
        if not (use.is_enabled or (use.may_write and self._file.exists())):
            return self._run_without_cache(task)

        with self._file.locked() as at_start:
            payload = self._payload(at_start)
        try:
            result = task(payload)
        except BaseException:
            # The task's timeout may have ended it in the middle of its writes.
            self._merge(task, payload, {"failed": True}, at_start)
            raise
        result, loss = self._merge(task, payload, result, at_start)

        if loss and use.in_dry_run and use.is_enabled:
            result["warnings"] = [*result.get("warnings", ()), str(plans_lost(loss))]
        return result

    def _run_without_cache(self, task: Callable[[CachePayload], Result]) -> Result:
        result = task(CachePayload())
        if self._use.saves_plans and result.get("changed"):
            self._counters.has_unsaved_plan = True
        return result

    def _payload(self, contents: Contents) -> CachePayload:
        use = self._use
        # If the counter in memory is ahead of the file's counter, a plan is missing from the file.
        if self._counters.plan_revision > contents.plan_revision:
            contents.loss = contents.loss or self._file.failure or "The run cache file was removed."
        if not use.is_enabled:
            entries = {label: text for label, text in contents.entries.items() if section_of(label) == PLANS}
        elif use.is_on_controller:
            entries = dict(contents.entries)
        else:
            entries = _without_section(LOCAL_LOGIN, contents.entries)
        return CachePayload(
            contents.secret,
            entries,
            is_enabled=use.is_enabled,
            saves_plans=use.saves_plans,
            has_all_plans=not (contents.loss or self._counters.has_unsaved_plan),
            is_on_controller=use.is_on_controller,
            comes_back=not use.is_async,
        )

    def _merge(
        self, task: Callable[[CachePayload], Result], payload: CachePayload, result: Result, at_start: Contents
    ) -> tuple[Result, str]:
        """Save the task's updates. Return the task's final result, and why plans may be missing (empty if none are)."""
        # ``loss`` is a sentence for the user, such as "The run cache file was removed."
        loss = at_start.loss
        if payload.comes_back and not payload.updates and not self._may_have_written(result):
            return result, loss
        with self._file.locked() as now:
            others_have_planned = now.plan_revision != at_start.plan_revision
            if others_have_planned and _has_section(PLANS, payload.updates) and not self._use.may_write:
                # The task's plan may be based on outdated plans. It plans again, and this time it keeps the lock.
                at_start = now
                payload = self._payload(now)
                result = task(payload)
            self._store(payload, result, at_start, now)
        loss = loss or now.loss
        if not loss and _has_section(PLANS, payload.updates):
            loss = self._file.failure
        return result, loss

    def _may_have_written(self, result: Result) -> bool:
        return self._use.may_write and bool(self._use.is_async or result.get("changed") or result.get("failed"))

    def _store(self, payload: CachePayload, result: Result, at_start: Contents, now: Contents) -> None:
        """Put the task's updates into ``now``, except those that other tasks have made out of date."""
        # A different secret means that the file was lost and created again while the task ran.
        updates = payload.updates if payload.secret == now.secret else {}
        may_have_written = self._may_have_written(result)
        if may_have_written:
            self._note_write(now)
        # Any write to the cloud since the task began may have made its cached names wrong.
        if now.write_count != at_start.write_count or not now.accepts_names:
            updates = _without_section(NAMES, updates)

        # A task returns only the parts of the plans that it has changed. Those fit only the plans that it started with.
        is_in_conflict = _has_section(PLANS, updates) and now.plan_revision != at_start.plan_revision
        # Such a task could not say which plans its writes have made out of date, so all plans must be dropped.
        has_written_without_updates = may_have_written and not payload.comes_back
        if is_in_conflict or (has_written_without_updates and _has_section(PLANS, now.entries)):
            self._drop_plans(now)
            updates = _without_section(PLANS, updates)
        self._note_plans(payload, updates, result, now)

        for label, text in updates.items():
            # A changed entry moves to the end of the file, so that the next task rewrites only that end.
            now.entries.pop(label, None)
            now.entries[label] = text

    def _note_write(self, contents: Contents) -> None:
        contents.write_count += 1
        contents.entries = _without_section(NAMES, contents.entries)
        if self._use.is_async:
            contents.accepts_names = False

    def _drop_plans(self, contents: Contents) -> None:
        contents.entries = _without_section(PLANS, contents.entries)
        contents.loss = "A task has run without check mode, so the plans may be out of date."
        # A worker that is still planning on top of the dropped plans has to plan again.
        self._counters.plan_revision += 1
        contents.plan_revision += 1

    def _note_plans(self, payload: CachePayload, stored: dict[str, str], result: Result, contents: Contents) -> None:
        """Count a change of the plans. If the file's counter falls behind, later tasks know that a plan is missing."""
        if self._use.saves_plans and self._use.is_async and not result.get("failed"):
            contents.loss = "An asynchronous task cannot save its plan for later tasks."
        if _has_section(PLANS, payload.updates):
            self._counters.plan_revision += 1
        if _has_section(PLANS, stored):
            contents.plan_revision += 1


def _has_section(section: str, entries: dict[str, str]) -> bool:
    return any(section_of(label) == section for label in entries)


def _without_section(section: str, entries: dict[str, str]) -> dict[str, str]:
    return {label: text for label, text in entries.items() if section_of(label) != section}
