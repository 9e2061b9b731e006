# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A plan: the ordered writes of a task, and what they lead to. Making a plan never writes to the cloud."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .._problems import Problem
from .._schema.field import Record
from .change import Change
from .writes import ApiWrite, Write, api_writes_of, changes_of


@dataclass
class Plan:
    """What a task would do."""

    # What the task returns afterwards. Each kind of task has its own shape.
    result: Any = None
    writes: list[Write] = field(default_factory=list)
    # The two sides of the diff.
    before: Record = field(default_factory=dict)
    after: Record = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)
    # The ids of the load balancers that are busy after a write.
    loadbalancer_ids: list[str] = field(default_factory=list)
    # Changes that are reported in this order, because a dry run may not know the order of their writes.
    report_order: list[Change] = field(default_factory=list)

    @property
    def changes(self) -> list[Change]:
        """Return the changes as they are reported: in the order of the writes, apart from those in ``report_order``."""
        # The changes in ``report_order`` keep their positions in the list as a group, but fill them in that order.
        reordered = set(self.report_order)
        in_report_order = iter(self.report_order)
        return [next(in_report_order) if change in reordered else change for change in changes_of(self.writes)]

    @property
    def api_writes(self) -> list[ApiWrite]:
        return api_writes_of(self.writes)

    @property
    def lasting_changes(self) -> list[Change]:
        """Return the deletions, and then the changes to the resources that stay, in the order of their writes.

        An update of a resource that the plan also deletes is left out.
        """
        changes = changes_of(self.writes)
        deletions = [change for change in changes if change.action == "delete"]
        deleted_ids = {change.id for change in deletions}
        return [*deletions, *(change for change in changes if change.id not in deleted_ids)]
