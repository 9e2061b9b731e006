# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Apply a service spec: plan all of it first, so that a fault anywhere stops it before any write."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from .._engine.change import Change
from .._engine.converge import converge
from .._engine.effects import as_assumed
from .._engine.journal import Journal
from .._engine.plan import Plan
from .._errors import InUse, InvalidInput, raise_if_any
from .._placeholders import is_placeholder
from .._schema.field import Record
from .._state.catalog import Catalog
from .change_details import POOL_PART_KINDS, detailed_changes
from .ipgroup_steps import first_steps
from .order import Order
from .quota import check_quotas, planned_growth
from .spec import DEFINING_OPTIONS, Entry, Spec
from .stage import Planner, Reviewer, Stage
from .summary import subject_of


@dataclass
class Service:
    """A spec being applied. ``plans`` holds the latest plan of each entry, in order."""

    spec: Spec
    catalog: Catalog
    plans: dict[Entry, Plan] = field(default_factory=dict)
    # Those of the first plan.
    changes: list[Change] = field(default_factory=list)
    _first_steps: dict[Entry, Entry] = field(default_factory=dict)
    _adopted: list[Entry] = field(default_factory=list)

    def plan(self) -> None:
        """Plan each entry on top of those before it, writing nothing."""
        spec = self.spec
        is_unknown = (
            spec.adopts_loadbalancer
            and not spec.teardown
            and self.catalog.resolve("loadbalancer", spec.owner, "loadbalancer", own=True)
            in self.catalog.overlay.unresolved
        )
        # All else that the spec refers to is in it or in the cloud, so even a dry run can insist on it.
        self.catalog.allows_unresolved = is_unknown
        planner = Planner(self.catalog, spec.owner, [*spec.entries, *spec.expectations])
        earlier = planned_growth(self.catalog.overlay)
        steps = self._first_steps = first_steps(spec.entries, self.catalog)

        def accept(entry: Entry, plan: Plan) -> None:
            self._spare_look_alikes(entry, plan)
            changes = list(detailed_changes(self.catalog, plan))
            if spec.is_undo:
                raise_if_any(list(self._changes_to_look_alikes(entry, changes)))
            self.changes += changes
            planner.accept(entry, plan)
            self.plans[entry] = plan

        for entries in ([steps.get(entry, entry) for entry in spec.entries], steps, spec.expectations):
            Order(self.catalog, entries, lambda entry: self._attempt(planner, entry), accept).run()
        check_quotas(self.catalog, self.changes, earlier)

    def _attempt(self, planner: Planner, entry: Entry) -> Plan | None:
        try:
            return planner.plan(entry)
        except InUse as error:
            if not self.spec.teardown:
                raise
            self.catalog.warnings.append(f"Kept what others use: {error}.")
            return None

    def _spare_look_alikes(self, entry: Entry, plan: Plan) -> None:
        """Delete nothing inside what was adopted by its content, for an id or a name that is gone."""
        if any(change.action == "delete" for change in plan.changes):
            for parent in self._adopted:
                if parent.part == "loadbalancer" or parent.handle == entry.listener:
                    found = self.catalog.current_id(parent.handle)
                    rule = f"is gone, and {entry.title} would delete from its look-alike {found}"
                    option = "id" if parent.task.locator.id else "name"
                    raise InvalidInput([f"{parent.task.prefix}{option}: {rule}; if that is meant, give its id"])
        is_renamed = any(change.kind == "listener" and "name" in change.options for change in plan.changes)
        may_be_other = (entry.task.locator.id or is_renamed) and entry.handle and plan.result
        found = plan.result["id"] if may_be_other else entry.handle
        if found != entry.handle and not is_placeholder(found):
            self._adopted.append(entry)

    def _changes_to_look_alikes(self, entry: Entry, changes: list[Change]) -> Iterator[str]:
        """An undo may finish what its earlier run has begun to restore. What differs in more is somebody else's."""
        for item in changes:
            owner = item.parent["id"] if item.kind in POOL_PART_KINDS else item.id
            unfinished = ("priority", *(() if (item.before or {}).get("default_pool_id") else ("default_pool_id",)))
            labels = [changed.option_name for changed in item.changed_fields if changed.name not in unfinished]
            if labels and owner in self.catalog.matched_by_content:
                found = f"the {subject_of(item)} ({item.id})"
                yield f"{entry.title}: {found} stands in the place of one that was deleted, but has another {labels[0]}"

    def apply(self, journal: Journal, reviewer: Reviewer) -> None:
        """Run the entries that have work, a stage at a time, each on what the cloud holds by then."""
        working = [entry for entry in self.plans if self._has_work(entry)]
        runs = groupby(working, lambda entry: (entry.part, entry.task.absent, entry in self._first_steps))
        groups = [list(group) for _key, group in runs]
        for entries in groups:
            stage = Stage(self.spec.owner, entries, entries is not groups[-1], reviewer)
            self.catalog.clear_reads()
            self.catalog.clear_names()
            results = converge(stage, self.catalog, journal).result
            for entry, result in zip(entries, results):
                # The first diff stays, because the second would show the new ids of nameless pools.
                first, shown = self.plans[entry], stage.shown[entry]
                diff = first if first.writes else shown
                self.plans[entry] = dataclasses.replace(shown, result=result, before=diff.before, after=diff.after)

    def _has_work(self, entry: Entry) -> bool:
        """Tell whether the entry has writes, or rests on priorities that only the real run knows."""
        if self.plans[entry].writes or not entry.listener:
            return bool(self.plans[entry].writes)
        if entry.part == "expect" and not self.catalog.api.settings.wait:
            return False
        return any(
            "enhance_l7policy_enable" in change.options or (entry.part == "expect" and other.listener)
            for other, plan in self.plans.items()
            if entry.listener in (other.handle, other.listener)
            for change in plan.changes
        )

    def results(self) -> Record:
        """Return what the spec's present entries look like now, each listener with its table."""
        tables = {entry.listener: plan.result for entry, plan in reversed(self.plans.items()) if entry.listener}
        parts: dict[str, list[Record]] = {part: [] for part in DEFINING_OPTIONS}
        for entry in self.spec.entries:
            result = self.plans[entry].result if entry.handle and entry in self.plans else None
            if result:
                result = as_assumed(self.catalog, entry.task.returns, result)
                table = {"l7policies": tables.get(entry.handle)} if entry.part == "listeners" else {}
                parts[entry.part].append({**result, **table})
        for entry in (entry for entry in self.plans if entry.part == "access_log"):
            parts["loadbalancer"][0]["access_log"] = self.plans[entry].result
        return {**parts, "loadbalancer": next(iter(parts["loadbalancer"]), None)}
