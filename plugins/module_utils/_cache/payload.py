# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The run's memory on its way to one task and back."""

from __future__ import annotations

from dataclasses import dataclass, field

# The key under which it travels in a module process's arguments and result.
PAYLOAD_KEY = "_elb_memory"
LOGIN, NAMES, PLANS = "login", "names", "plans"
PLANS_LOST = "The plans of earlier tasks are lost ({cause}), so this dry run may differ from the real run."


@dataclass
class CachePayload:
    """``sealed`` holds the parts by label, and the task leaves those that it has changed in ``updates``."""

    secret: str = field(default="", repr=False)
    sealed: dict[str, str] = field(default_factory=dict, repr=False)
    # If not, the task takes nothing from it, and only drops the plans that its writes outdate.
    recalls: bool = False
    # Whether the task is in check mode only because the whole run is.
    keeps_plans: bool = False
    has_all_plans: bool = False
    # An asynchronous task's result does not come back to the action.
    comes_back: bool = True
    updates: dict[str, str] = field(default_factory=dict, repr=False)


def part_of(label: str) -> str:
    return label.partition(":")[0]
