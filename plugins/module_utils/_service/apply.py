# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Apply a service spec: plan all of it first, so that a fault anywhere stops it before any write."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field

from .._engine.catalog import Catalog
from .._engine.converge import converge
from .._engine.plan import Change, Plan, is_pending
from .._errors import InvalidInput, refuse
from .._schema.field import Record
from .._tasks.certificate import InUse
from .spec import Entry, Spec


@dataclass
class Service:
    """A spec being applied. ``plans`` holds the latest plan of each entry, in order."""

    spec: Spec
    catalog: Catalog
    plans: list[tuple[Entry, Plan]] = field(default_factory=list)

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
            faults: list[str] = []
            for entry in stage:
                try:
                    plan = entry.task.plan(self.catalog)
                except InUse as error:
                    if not self.spec.teardown:
                        raise
                    self.catalog.warnings.append(f"Kept a certificate that others use: {error}.")
                except InvalidInput as error:
                    faults += error.faults
                else:
                    self.catalog.assume(plan)
                    self._bind(entry, plan)
                    self.plans.append((entry, plan))
            refuse(faults)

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
