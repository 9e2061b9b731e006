# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan entries on top of each other, and run several of them as one task."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._engine.change import Change
from .._engine.effects import assume
from .._engine.plan import Plan
from .._engine.task import Plannable
from .._engine.writes import Create, Write
from .._parallel import run_concurrently
from .._placeholders import is_placeholder
from .._pools.pool_task import PoolTask
from .._resources.common import LOOKS_LIKE_ID
from .._resources.kinds import PROJECT_WIDE
from .._state.catalog import Catalog
from .._state.prefetch import prefetch
from .change_details import detailed_changes
from .spec import Entry

Reviewer = Callable[[list[Change]], None]


class Planner:
    """Reads what the entries need in one survey. ``owner`` is a reference to their load balancer."""

    def __init__(self, catalog: Catalog, owner: str, entries: Sequence[Entry]) -> None:
        self._catalog = catalog
        self._owner = owner
        self._entries = entries
        self._has_prefetched = False

    def plan(self, entry: Entry) -> Plan:
        # Only the load balancer's own entry can tell which one it is.
        if entry.part != "loadbalancer" and not self._has_prefetched:
            self._has_prefetched = True
            self._prefetch()
        return entry.task.plan(self._catalog)

    def accept(self, entry: Entry, plan: Plan) -> None:
        """Let later entries see the plan as applied."""
        assume(self._catalog, plan.lasting_changes)
        if entry.handle and plan.result and plan.result["id"] != entry.handle:
            self._catalog.replaced_ids[entry.handle] = plan.result["id"]

    def _prefetch(self) -> None:
        catalog, entries = self._catalog, self._entries
        reads: list[Callable[[], object]] = [
            partial(catalog.search, kind) for kind in PROJECT_WIDE if self._names(kind)
        ]
        is_needed = any(entry.part not in ("loadbalancer", "access_log", *PROJECT_WIDE.values()) for entry in entries)
        loadbalancer = catalog.find("loadbalancer", self._owner, "loadbalancer", own=True) if is_needed else None
        if loadbalancer and not is_placeholder(loadbalancer):
            tasks = [entry.task for entry in entries if isinstance(entry.task, PoolTask) and entry.task.reads_children]
            pools = {task.locator.id or task.locator.name for task in tasks}
            listeners = {
                name for entry in entries if entry.listener or entry.task.absent for name in entry.listener_names
            }
            has_listeners = any(entry.listener_names or entry.task.references() for entry in entries)
            has_access_log = any(entry.part == "access_log" for entry in entries)
            read_log = partial(catalog.search, "logtank", loadbalancer_id=loadbalancer) if has_access_log else None
            prefetch(catalog, loadbalancer, pools, listeners, reads, has_listeners, read_log)
        elif reads:
            run_concurrently(*reads)

    def _names(self, kind: str) -> bool:
        """Tell whether a list of that kind is of use. An id that a listener has already needs none."""
        references = [name for entry in self._entries for own, name in entry.refers_to if own == kind]
        return any(entry.part == PROJECT_WIDE[kind] for entry in self._entries) or any(
            kind == "certificate" or not LOOKS_LIKE_ID.fullmatch(name) for name in references
        )


class Stage(Plannable):
    """Consecutive entries of one kind. They share their reads, the look for duplicates and the verification."""

    def __init__(self, owner: str, entries: Sequence[Entry], is_built_on: bool, reviewer: Reviewer) -> None:
        self.is_built_on = is_built_on
        self._reviewer = reviewer
        self._changes: list[Change] = []
        self._owner = owner
        self._entries = entries
        self.absent = entries[0].task.absent
        # For each entry, the latest plan that had writes, or else its first.
        self.shown: dict[Entry, Plan] = {}

    @property
    def lock_names(self) -> list[str]:
        return [name for entry in self._entries for name in entry.task.lock_names]

    def plan(self, catalog: Catalog) -> Plan:
        planner = Planner(catalog, self._owner, self._entries)
        whole = Plan([])
        postponed: list[Write] = []
        self._changes = []
        for entry in self._entries:
            plan = planner.plan(entry)
            self._changes += detailed_changes(catalog, plan)
            planner.accept(entry, plan)
            if plan.writes or entry not in self.shown:
                self.shown[entry] = plan
            # Several new resources are made first, so that one look finds all duplicates before any is built on.
            if _can_wait_empty(entry, plan):
                whole.writes += plan.writes[:1]
                postponed += plan.writes[1:]
            elif plan.writes:
                whole.writes += [*postponed, *plan.writes]
                postponed = []
            whole.result.append(plan.result)
            whole.report_order += plan.changes
            whole.loadbalancers += [item for item in plan.loadbalancers if item not in whole.loadbalancers]
        whole.writes += postponed
        return whole

    def review(self) -> None:
        self._reviewer(self._changes)

    def finish(self, catalog: Catalog, result: Any) -> Any:
        return [entry.task.finish(catalog, own) for entry, own in zip(self._entries, result)]


def _can_wait_empty(entry: Entry, plan: Plan) -> bool:
    """Tell whether the plan starts by creating the entry's own resource, to which no listener sends requests yet."""
    is_new = entry.handle and plan.writes and isinstance(plan.writes[0], Create) and is_placeholder(plan.result["id"])
    return bool(is_new and not entry.task.references())
