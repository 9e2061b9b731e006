# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan and apply several changes within one task, in a real run or in a dry run.

The catalog has what was read from the cloud. To assume a plan is to make the catalog show it as applied.
The journal lists the changes that the task reports. ``check_mode`` is Ansible's name for a dry run.
"""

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
    """Applies one plan after another. A dry run only assumes the plans, and sends nothing."""

    catalog: Catalog
    journal: Journal
    check_mode: bool

    def apply(self, plannable: Plannable) -> Plan:
        """Plan and apply. Afterwards the catalog shows the outcome, and the journal has the changes."""
        if self.check_mode:
            plan = self.assume(plannable)
            self.journal.record(plan.changes)
        else:
            plan = converge(plannable, self.catalog, self.journal)
        self.catalog.warnings += plan.warnings
        return plan

    def assume(self, plannable: Plannable) -> Plan:
        """Plan, and let the catalog show the outcome. Nothing is sent, and the task reports no change."""
        plan = plannable.plan(self.catalog)
        assume(self.catalog, plan.lasting_changes)
        return plan

    def clear_reads(self) -> None:
        """Make the catalog read from the cloud again."""
        # A dry run would forget its plans too.
        if not self.check_mode:
            self.catalog.clear_reads()
