# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan entries on top of each other, and run several entries as one task.

An entry is one resource of a spec for ``elb_service``, such as a pool. Its section is the spec's key that lists it.
A stage is a group of consecutive entries of one section that are applied together.
The entry id is the id or placeholder by which other entries refer to the entry's resource.
"""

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
from .entry import Entry

# Gets the changes of a stage before its first write. It raises an error to stop the run.
Reviewer = Callable[[list[Change]], None]

SECTIONS_WITHOUT_POOLS_OR_LISTENERS = ("loadbalancer", "access_log", *PROJECT_WIDE.values())


class Planner:
    """Plans entries one after the other. One prefetch reads what all of the entries need."""

    def __init__(self, catalog: Catalog, loadbalancer: str, entries: Sequence[Entry]) -> None:
        self._catalog = catalog
        # The entry id, name or id of the entries' load balancer.
        self._loadbalancer = loadbalancer
        self._entries = entries
        self._has_prefetched = False

    def plan(self, entry: Entry) -> Plan:
        # The prefetch needs the load balancer's id, which is known only after the load balancer's own entry.
        if entry.section != "loadbalancer" and not self._has_prefetched:
            self._has_prefetched = True
            self._prefetch()
        return entry.task.plan(self._catalog)

    def accept(self, entry: Entry, plan: Plan) -> None:
        """Let later entries see the plan as applied."""
        assume(self._catalog, plan.lasting_changes)
        # Later entries refer to the resource by its entry id, so map that id to the id that the plan has found.
        if entry.entry_id and plan.result and plan.result["id"] != entry.entry_id:
            self._catalog.replaced_ids[entry.entry_id] = plan.result["id"]

    def _prefetch(self) -> None:
        project_reads: list[Callable[[], object]] = [
            partial(self._catalog.search, kind) for kind in PROJECT_WIDE if self._needs_list(kind)
        ]
        loadbalancer_id = None
        if any(entry.section not in SECTIONS_WITHOUT_POOLS_OR_LISTENERS for entry in self._entries):
            loadbalancer_id = self._catalog.find(
                "loadbalancer", self._loadbalancer, "loadbalancer", must_be_attached=True
            )
        # A load balancer that is only planned has nothing to read yet.
        if loadbalancer_id and not is_placeholder(loadbalancer_id):
            self._prefetch_loadbalancer(loadbalancer_id, project_reads)
        elif project_reads:
            run_concurrently(*project_reads)

    def _prefetch_loadbalancer(self, loadbalancer_id: str, project_reads: list[Callable[[], object]]) -> None:
        # The names or ids of the pools and listeners whose children are needed.
        pools: set[str] = set()
        listeners: set[str] = set()
        read_access_log = None
        for entry in self._entries:
            task = entry.task
            if isinstance(task, PoolTask) and task.reads_children:
                pools.add(task.locator.id or task.locator.name)
            if entry.parent_listener or task.absent:
                listeners |= entry.listener_references
            if entry.section == "access_log":
                read_access_log = partial(self._catalog.search, "logtank", loadbalancer_id=loadbalancer_id)
        with_listeners = any(entry.listener_references or entry.task.references() for entry in self._entries)
        prefetch(self._catalog, loadbalancer_id, pools, listeners, project_reads, with_listeners, read_access_log)

    def _needs_list(self, kind: str) -> bool:
        """Tell whether the entries need the list of all project-wide resources of this kind."""
        for entry in self._entries:
            if entry.section == PROJECT_WIDE[kind]:
                return True
            for referred_kind, reference in entry.refers_to:
                # An id that a listener has already needs no look-up. A certificate is also read to check its type.
                if referred_kind == kind and (kind == "certificate" or not LOOKS_LIKE_ID.fullmatch(reference)):
                    return True
        return False


class Stage(Plannable):
    """Consecutive entries of one section. They share their reads, the check for duplicates and the verification."""

    def __init__(self, loadbalancer: str, entries: Sequence[Entry], reviewer: Reviewer, is_built_on: bool) -> None:
        self.is_built_on = is_built_on
        self.absent = entries[0].task.absent
        # For each entry, the latest plan that had writes, or else its first plan.
        self.reported_plans: dict[Entry, Plan] = {}
        self._loadbalancer = loadbalancer
        self._entries = entries
        self._reviewer = reviewer
        # The changes of the latest plan.
        self._changes: list[Change] = []

    @property
    def lock_names(self) -> list[str]:
        return [name for entry in self._entries for name in entry.task.lock_names]

    def plan(self, catalog: Catalog) -> Plan:
        """Return one plan for all entries. Its result is the list of their results."""
        planner = Planner(catalog, self._loadbalancer, self._entries)
        stage_plan = Plan(result=[])
        postponed: list[Write] = []
        self._changes = []
        for entry in self._entries:
            plan = planner.plan(entry)
            self._changes += detailed_changes(catalog, plan)
            planner.accept(entry, plan)
            if plan.writes or entry not in self.reported_plans:
                self.reported_plans[entry] = plan
            # Create consecutive new resources first, and postpone their other writes, such as adding members.
            # Then one request can check all of them for duplicates while they are still empty.
            if _creates_unused_resource(entry, plan):
                creation, *later_writes = plan.writes
                stage_plan.writes.append(creation)
                postponed += later_writes
            elif plan.writes:
                stage_plan.writes += [*postponed, *plan.writes]
                postponed = []
            stage_plan.result.append(plan.result)
            stage_plan.report_order += plan.changes
            stage_plan.loadbalancer_ids += [
                busy for busy in plan.loadbalancer_ids if busy not in stage_plan.loadbalancer_ids
            ]
        stage_plan.writes += postponed
        return stage_plan

    def review(self) -> None:
        self._reviewer(self._changes)

    def finish(self, catalog: Catalog, result: list[Any]) -> list[Any]:
        return [entry.task.finish(catalog, entry_result) for entry, entry_result in zip(self._entries, result)]


def _creates_unused_resource(entry: Entry, plan: Plan) -> bool:
    """Tell whether the plan starts by creating the entry's own resource, to which no listener sends requests yet."""
    if not (entry.entry_id and plan.writes and isinstance(plan.writes[0], Create)):
        return False
    return is_placeholder(plan.result["id"]) and not entry.task.references()
