# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Carry out one work after another, for real or in a dry run."""

from __future__ import annotations

from dataclasses import dataclass

from .._engine.converge import converge
from .._engine.effects import assume
from .._engine.journal import Journal
from .._engine.plan import Plan
from .._engine.task import Plannable
from .._state.catalog import Catalog


@dataclass
class Writer:
    catalog: Catalog
    journal: Journal
    is_dry: bool

    def apply(self, work: Plannable) -> Plan:
        """Afterwards the catalog shows the outcome."""
        if self.is_dry:
            plan = self.assume(work)
            self.journal.record(plan.changes)
        else:
            plan = converge(work, self.catalog, self.journal)
        self.catalog.warnings += plan.warnings
        return plan

    def assume(self, work: Plannable) -> Plan:
        plan = work.plan(self.catalog)
        assume(self.catalog, plan.lasting_changes)
        return plan

    def clear_reads(self) -> None:
        # A dry run would forget its plans too.
        if not self.is_dry:
            self.catalog.clear_reads()
