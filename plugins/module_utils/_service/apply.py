# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Apply a service spec. The whole spec is planned first, so that an error anywhere stops it before any write.

A spec describes a whole service for ``elb_service``. An entry is one resource in it, such as a pool.
A stage is a group of consecutive entries that are applied together.
A teardown deletes what the spec defines. An undo is a spec that reverts an earlier run.
If an entry's id or name no longer exists, the entry may find a similar resource by its content (its settings).
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from functools import partial
from itertools import groupby

from .._engine.change import Change
from .._engine.converge import converge
from .._engine.effects import as_assumed
from .._engine.journal import Journal
from .._engine.plan import Plan
from .._errors import InUse, InvalidInput, raise_if_any
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._resources.kinds import NOUNS, PROJECT_WIDE
from .._schema.field import Record
from .._state.catalog import Catalog
from .change_details import POOL_PART_KINDS, detailed_changes
from .entry import Entry
from .ipgroup_steps import first_steps
from .order import OrderSearch
from .quota import check_quotas, planned_growth
from .spec import Spec
from .stage import Planner, Reviewer, Stage
from .summary import subject_ids, subject_of

# The lists in the module's result. Released versions have the certificates after the other project-wide resources.
RESULT_SECTIONS = (
    *(section for section in PROJECT_WIDE.values() if section != "certificates"),
    "certificates",
    "pools",
    "listeners",
)


class Service:
    """A spec that is being planned and applied."""

    def __init__(self, spec: Spec, catalog: Catalog) -> None:
        self.spec = spec
        self.catalog = catalog
        # The latest plan of each entry, in the order in which the entries run.
        self.plans: dict[Entry, Plan] = {}
        # The changes as they were planned before the first write.
        self.changes: list[Change] = []
        # The entries of the IP address groups that change in two steps, each with the entry for its first step.
        self._first_steps: dict[Entry, Entry] = {}
        # The entries whose id or name is gone, and that have found a similar resource by its content.
        self._found_by_content: list[Entry] = []

    def plan(self) -> None:
        """Plan each entry on top of the entries before it. This writes nothing."""
        spec = self.spec
        # A dry run tolerates unknown names only if the load balancer itself does not exist yet. Otherwise everything
        # that the spec refers to must be in the spec or in the cloud.
        self.catalog.allows_unresolved = self._is_loadbalancer_unresolved()
        planner = Planner(self.catalog, spec.loadbalancer, [*spec.entries, *spec.expectations])
        earlier_growth = planned_growth(self.catalog.overlay)
        self._first_steps = first_steps(spec.entries, self.catalog)

        main_entries = [self._first_steps.get(entry, entry) for entry in spec.entries]
        second_steps = list(self._first_steps)
        for entries in (main_entries, second_steps, spec.expectations):
            OrderSearch(self.catalog, entries, partial(self._plan_entry, planner), partial(self._accept, planner)).run()
        check_quotas(self.catalog, self.changes, earlier_growth)

    def _is_loadbalancer_unresolved(self) -> bool:
        """Tell whether the spec only names its load balancer, and a dry run cannot find that load balancer yet."""
        if self.spec.is_teardown or not self.spec.adopts_loadbalancer:
            return False
        loadbalancer_id = self.catalog.resolve(
            "loadbalancer", self.spec.loadbalancer, "loadbalancer", must_be_attached=True
        )
        return loadbalancer_id in self.catalog.overlay.unresolved

    def _plan_entry(self, planner: Planner, entry: Entry) -> Plan | None:
        """Return the entry's plan, or None if a teardown has to keep the resource."""
        try:
            return planner.plan(entry)
        except InUse as error:
            if not self.spec.is_teardown:
                raise
            text = f"The teardown keeps a resource that is still in use. {error}"
            self.catalog.warnings.append(Problem(Code.IN_USE, "", text, tuple(sorted(error.ids))))
            return None

    def _accept(self, planner: Planner, entry: Entry, plan: Plan) -> None:
        """Check and store the entry's plan, and let later entries see it as applied."""
        self._refuse_deleting_from_similar(entry, plan)
        if _was_found_by_content(entry, plan):
            self._found_by_content.append(entry)
        changes = detailed_changes(self.catalog, plan)
        if self.spec.is_undo:
            raise_if_any(self._undo_errors_for_similar(entry, changes))
        self.changes += changes
        planner.accept(entry, plan)
        self.plans[entry] = plan

    def _refuse_deleting_from_similar(self, entry: Entry, plan: Plan) -> None:
        """Refuse a deletion inside a load balancer or listener that was found only by its content."""
        if not any(change.action == "delete" for change in plan.changes):
            return
        for parent in self._found_by_content:
            if parent.section == "loadbalancer" or parent.entry_id == entry.parent_listener:
                found_id = self.catalog.current_id(parent.entry_id)
                option = "id" if parent.task.locator.id else "name"
                noun = "load balancer" if parent.section == "loadbalancer" else "listener"
                text = (
                    f"The {noun} with this {option} no longer exists. "
                    f"The entry {entry.title} would delete parts of the similar {noun} {found_id}. "
                    f"If you want that, give the id of the similar {noun}."
                )
                raise InvalidInput(Problem(Code.WRONG_RESOURCE, parent.task.option_prefix + option, text, (found_id,)))

    def _undo_errors_for_similar(self, entry: Entry, changes: list[Change]) -> Iterator[Problem]:
        """Yield an error for each change to a resource that was found by its content and may be somebody else's."""
        for change in changes:
            entry_resource_id = change.parent["id"] if change.kind in POOL_PART_KINDS else change.id
            options = _options_that_differ_from_a_restored_copy(change)
            if options and entry_resource_id in self.catalog.matched_by_content:
                text = (
                    f"The {subject_of(change)} ({change.id}) was found in place of the deleted {NOUNS[change.kind]} "
                    f"that {entry.title} describes, but it has a different {options[0]}."
                )
                yield Problem(Code.WRONG_RESOURCE, "", text, subject_ids(change))

    def apply(self, journal: Journal, reviewer: Reviewer) -> None:
        """Run the entries that have work, one stage at a time. Each stage is planned again from fresh reads."""
        entries_with_work = [entry for entry in self.plans if self._has_work(entry)]
        groups = [list(group) for _key, group in groupby(entries_with_work, self._stage_key)]
        for entries in groups:
            stage = Stage(self.spec.loadbalancer, entries, reviewer, is_built_on=entries is not groups[-1])
            self.catalog.clear_reads()
            self.catalog.forget_lookups()
            results = converge(stage, self.catalog, journal).result
            for entry, result in zip(entries, results):
                initial_plan = self.plans[entry]
                applied_plan = stage.reported_plans[entry]
                # Keep the initial plan's diff. The applied plan's diff would show the new ids of unnamed pools.
                diff_plan = initial_plan if initial_plan.writes else applied_plan
                self.plans[entry] = dataclasses.replace(
                    applied_plan, result=result, before=diff_plan.before, after=diff_plan.after
                )

    def _stage_key(self, entry: Entry) -> tuple[str, bool, bool]:
        """Return what consecutive entries must share to run as one stage."""
        is_second_step = entry in self._first_steps
        return entry.section, entry.task.absent, is_second_step

    def _has_work(self, entry: Entry) -> bool:
        """Tell whether the entry has writes, or depends on priorities that only the real run knows."""
        if self.plans[entry].writes:
            return True
        if not entry.parent_listener:
            return False
        if entry.section == "expect" and not self.catalog.api.settings.wait:
            return False
        return any(_may_change_priorities(other, plan, entry) for other, plan in self.plans.items())

    def results(self) -> Record:
        """Return what the resources of the spec look like now, each listener with its policies."""
        # Reversed, so that a listener's table wins over its ``expect``, which is planned later.
        tables = {entry.parent_listener: plan.result for entry, plan in reversed(self.plans.items())}
        results: Record = {"loadbalancer": None, **{section: [] for section in RESULT_SECTIONS}}
        for entry, record in self._resulting_resources():
            if entry.section == "loadbalancer":
                results["loadbalancer"] = record
            elif entry.section == "listeners":
                results["listeners"].append({**record, "l7policies": tables.get(entry.entry_id)})
            else:
                results[entry.section].append(record)
        for entry, plan in self.plans.items():
            if entry.section == "access_log":
                results["loadbalancer"]["access_log"] = plan.result
        return results

    def _resulting_resources(self) -> Iterator[tuple[Entry, Record]]:
        for entry in self.spec.entries:
            plan = self.plans.get(entry)
            if entry.entry_id and plan and plan.result:
                yield entry, dict(as_assumed(self.catalog, entry.task.returns, plan.result))


def _was_found_by_content(entry: Entry, plan: Plan) -> bool:
    """Tell whether the plan is for an existing resource whose id or name differs from that in the entry."""
    renames_listener = any(change.kind == "listener" and "name" in change.options for change in plan.changes)
    if not (entry.task.locator.id or renames_listener):
        return False
    if not (entry.entry_id and plan.result):
        return False
    found_id = plan.result["id"]
    return found_id != entry.entry_id and not is_placeholder(found_id)


def _options_that_differ_from_a_restored_copy(change: Change) -> list[str]:
    """Return the changed options, apart from those that an interrupted undo may not have restored yet."""
    restored_later = ["priority"]
    if not (change.before or {}).get("default_pool_id"):
        restored_later.append("default_pool_id")
    return [field.option_name for field in change.changed_fields if field.name not in restored_later]


def _may_change_priorities(planned: Entry, plan: Plan, dependent: Entry) -> bool:
    """Tell whether the plan of one entry may change the priorities that a policy table or an ``expect`` depends on."""
    if dependent.parent_listener not in (planned.entry_id, planned.parent_listener):
        return False
    if dependent.section == "expect" and planned.parent_listener:
        return bool(plan.changes)
    # The cloud assigns priorities to a listener's policies when this option (advanced forwarding) is turned on.
    return any("enhance_l7policy_enable" in change.options for change in plan.changes)
