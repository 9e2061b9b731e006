# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Carry the run's memory to a task, and take back what the task has learnt, planned or outdated."""

from __future__ import annotations

import ctypes
import mmap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..module_utils._cache.payload import NAMES, PLANS, PLANS_LOST, CachePayload, part_of
from ._cache_file import CacheFile, Contents

Result = dict[str, Any]


class SharedCounters(ctypes.Structure):
    """What shows that the file lacks plans. It is in memory that Ansible's workers inherit and share."""

    _fields_ = (("planners", ctypes.c_int64), ("has_left_out_a_plan", ctypes.c_bool))

    @classmethod
    def shared(cls) -> SharedCounters:
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))


@dataclass(frozen=True)
class CacheUse:
    """How a task stands to the memory."""

    remembers: bool
    # Whether the command line has --check.
    in_dry_run: bool
    # Whether it would write in the real run, and only plans in this one.
    plans_for_later: bool
    may_write: bool
    is_async: bool


class CacheSync:
    def __init__(self, folder: str, counters: SharedCounters, role: CacheUse) -> None:
        self._file = CacheFile(folder)
        self._counters = counters
        self._role = role

    def run(self, task: Callable[[CachePayload], Result]) -> Result:
        """``task`` sets the parcel's ``comes_back`` to false if it has not got it back."""
        role = self._role
        if not (role.remembers or (role.may_write and self._file.exists())):
            result = task(CachePayload())
            self._counters.has_left_out_a_plan |= role.plans_for_later and bool(result.get("changed"))
            return result
        with self._file.held() as start:
            payload = self._payload(start)
        result = {"failed": True}
        try:
            result = task(payload)
        finally:
            # Also when the task's timeout has ended it.
            loss = start.loss
            if payload.updates or not payload.comes_back or self._may_have_written(result):
                with self._file.held() as now:
                    if now.planners != start.planners and _has(PLANS, payload.updates) and not role.may_write:
                        # Another fork has planned meanwhile. The real run would take turns too.
                        start, payload = now, self._payload(now)
                        result = task(payload)
                    self._take_back(payload, result, start, now)
                loss = loss or now.loss or (self._file.trouble if _has(PLANS, payload.updates) else "")
        if loss and role.in_dry_run and role.remembers:
            result["warnings"] = [*result.get("warnings", ()), PLANS_LOST.format(cause=loss)]
        return result

    def _payload(self, contents: Contents) -> CachePayload:
        role = self._role
        if self._counters.planners > contents.planners:
            contents.loss = contents.loss or self._file.trouble or "the run's memory file was removed"
        return CachePayload(
            contents.secret,
            {label: text for label, text in contents.sealed.items() if role.remembers or part_of(label) == PLANS},
            recalls=role.remembers,
            keeps_plans=role.plans_for_later,
            has_all_plans=not (contents.loss or self._counters.has_left_out_a_plan),
            comes_back=not role.is_async,
        )

    def _may_have_written(self, result: Result) -> bool:
        return self._role.may_write and bool(self._role.is_async or result.get("changed") or result.get("failed"))

    def _take_back(self, payload: CachePayload, result: Result, start: Contents, now: Contents) -> None:
        updates = payload.updates if payload.secret == now.secret else {}
        has_written = self._may_have_written(result)
        now.takes_names = now.takes_names and not (has_written and self._role.is_async)
        if has_written:
            now.writers += 1
            now.sealed = _without(NAMES, now.sealed)
        if now.writers != start.writers or not now.takes_names:
            updates = _without(NAMES, updates)
        # A task hands back only the parts that it has changed, and these fit only the plans that it started with.
        is_in_conflict = _has(PLANS, updates) and now.planners != start.planners
        may_have_outdated_plans = _has(PLANS, now.sealed) and has_written and not payload.comes_back
        if is_in_conflict or may_have_outdated_plans:
            now.sealed, updates = _without(PLANS, now.sealed), _without(PLANS, updates)
            now.loss = "a task that really writes may have outdated them"
            # A fork that is still planning on top of the dropped plans has to plan again.
            self._counters.planners += 1
            now.planners += 1
        if self._role.plans_for_later and self._role.is_async and not result.get("failed"):
            now.loss = "an asynchronous task cannot leave its plan"
        if _has(PLANS, payload.updates):
            self._counters.planners += 1
            now.planners += _has(PLANS, updates)
        for label, text in updates.items():
            # A changed part moves to the end of the file, so that the next task rewrites only that end.
            now.sealed.pop(label, None)
            now.sealed[label] = text


def _has(part: str, sealed: dict[str, str]) -> bool:
    return any(part_of(label) == part for label in sealed)


def _without(part: str, sealed: dict[str, str]) -> dict[str, str]:
    return {label: text for label, text in sealed.items() if part_of(label) != part}
