# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Apply a service spec: plan all of it first, so that a fault anywhere stops it before any write."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field

from .._engine.converge import converge
from .._engine.plan import Change, Delete, Plan, is_pending
from .._errors import InUse, InvalidInput, refuse
from .._picture.catalog import Catalog
from .._resources.kinds import NOUNS
from .._schema.field import Record
from .spec import Entry, Spec


@dataclass
class Service:
    """A spec being applied. ``plans`` holds the latest plan of each entry, in order."""

    spec: Spec
    catalog: Catalog
    plans: list[tuple[Entry, Plan]] = field(default_factory=list)
    _adopted: list[Entry] = field(default_factory=list)

    def plan(self) -> None:
        """Plan each entry on top of those before it, writing nothing."""
        adopted = self.spec.adopted_loadbalancer
        is_unknown = (
            adopted
            and not self.spec.teardown
            and is_pending(self.catalog.resolve("loadbalancer", adopted, "loadbalancer"))
        )
        # All else that the spec refers to is in it or in the cloud, so even a dry run can insist on it.
        self.catalog.lenient = bool(is_unknown)
        for stage in self.spec.stages:
            self._plan_stage(stage)

    def _plan_stage(self, entries: list[Entry]) -> None:
        faults: dict[int, list[str]] = {}
        for index, entry in enumerate(entries):
            try:
                self._plan_entry(entry)
            except InvalidInput as error:
                faults[index] = error.faults
        if 0 < len(faults) < len(entries):
            # An entry may need a later one, as when a listener goes that another listener redirects to.
            self._plan_stage([entries[index] for index in faults])
        else:
            refuse([fault for own in faults.values() for fault in own])

    def _plan_entry(self, entry: Entry) -> None:
        try:
            plan = entry.task.plan(self.catalog)
        except InUse as error:
            if not self.spec.teardown:
                raise
            self.catalog.warnings.append(f"Kept what others use: {error}.")
            return
        needed = self.catalog.needed
        refuse(
            [
                f"{entry.task.at}state: removes the {NOUNS[write.kind]} that {needed[write.id]} refers to"
                for write in plan.writes
                if isinstance(write, Delete) and write.id in needed
            ]
        )
        self._spare_look_alikes(entry, plan)
        self.catalog.assume(plan)
        self._bind(entry, plan)
        self.plans.append((entry, plan))

    def _spare_look_alikes(self, entry: Entry, plan: Plan) -> None:
        """Delete nothing inside what was adopted by its content, for an id that is gone."""
        if any(change.action == "delete" for change in plan.changes):
            for parent in self._adopted:
                if parent.part == "loadbalancer" or parent.handle == entry.listener:
                    found = self.catalog.follow(parent.handle)
                    rule = f"is gone, and {entry.title} would delete from its look-alike {found}"
                    raise InvalidInput([f"{parent.task.at}id: {rule}; if that is meant, give its id"])
        found = plan.result["id"] if entry.task.locator.id and entry.handle and plan.result else entry.handle
        if found != entry.handle and not is_pending(found):
            self._adopted.append(entry)

    def apply(self, made: dict[Change, None]) -> None:
        """Run the entries whose plans have writes, each on freshly read state."""
        for index, (entry, plan) in enumerate(self.plans):
            if plan.writes:
                self.catalog.forget(references=True)
                applied = converge(entry.task, self.catalog, made)
                self._bind(entry, applied)
                # The first diff stays, because the second would show the new ids of nameless pools.
                self.plans[index] = entry, dataclasses.replace(applied, before=plan.before, after=plan.after)

    def results(self) -> Record:
        """Return what the spec's present entries look like now, each listener with its table."""
        tables = {entry.listener: plan.result for entry, plan in self.plans if entry.listener}
        parts: dict[str, list[Record]] = {"loadbalancer": [], "certificates": [], "pools": [], "listeners": []}
        for entry, plan in self.plans:
            if entry.handle and plan.result:
                table = {"l7policies": tables.get(entry.handle)} if entry.part == "listeners" else {}
                parts[entry.part].append({**plan.result, **table})
        return {**parts, "loadbalancer": next(iter(parts["loadbalancer"]), None)}

    def _bind(self, entry: Entry, plan: Plan) -> None:
        if entry.handle and plan.result and plan.result["id"] != entry.handle:
            self.catalog.moved[entry.handle] = plan.result["id"]
