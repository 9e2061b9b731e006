# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How a policy's weights divide its traffic between an old and a new pool. Nothing here does I/O."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._errors import InvalidInput
from .._schema.sizes import LONGEST_QUOTED, quoted

HIGHEST_WEIGHT = 100
ABORT = [0]


def percentages(steps: Any) -> list[int]:
    words = re.findall(r"[^\s,%\[\]'\"]+", str(steps))
    numbers = [int(word) for word in words if re.fullmatch("[0-9]{1,3}", word)]
    is_rising = numbers == sorted(set(numbers)) and all(1 <= number <= 100 for number in numbers)
    if not words or len(numbers) < len(words) or not (is_rising or numbers == ABORT):
        rule = "must be rising whole percentages from 1 to 100, such as 10,50,100, or 0 to abort"
        shown = repr(steps) if len(str(steps)) <= LONGEST_QUOTED else quoted(str(steps))
        raise InvalidInput([f"steps: {rule}, not {shown}"])
    return numbers


@dataclass(frozen=True)
class Split:
    """``weights`` is by pool. Other pools keep their weight, and the two share the sum of theirs."""

    weights: Mapping[str, int]
    old: str
    new: str

    @property
    def old_weight(self) -> int:
        return self.weights.get(self.old, 0)

    @property
    def new_weight(self) -> int:
        return self.weights.get(self.new, 0)

    @property
    def others(self) -> dict[str, int]:
        return {pool: weight for pool, weight in self.weights.items() if pool not in (self.old, self.new)}

    @property
    def share(self) -> Fraction:
        """Return the new pool's part of what the two get."""
        return Fraction(self.new_weight, self.old_weight + self.new_weight or 1)

    @property
    def percent(self) -> int:
        return max(int(100 * self.share), bool(self.new_weight))

    def attached(self) -> Split:
        """Return it with the new pool in the policy."""
        return Split({**self.weights, self.new: self.new_weight}, self.old, self.new)

    def handed_back(self) -> Split:
        return self._with(min(HIGHEST_WEIGHT, self.old_weight + self.new_weight), 0) if self.new_weight else self

    def steps(self, wanted: Sequence[int]) -> list[Split]:
        """Return the steps that are still ahead. None gives the new pool more than its percentage."""
        if list(wanted) == ABORT:
            return [self.handed_back()] if self.new_weight else []
        ahead = [percent for percent in wanted if percent > 100 * self.share]
        total = self.old_weight + self.new_weight if any(self.others.values()) else HIGHEST_WEIGHT
        if ahead and total > HIGHEST_WEIGHT:
            raise InvalidInput([f"steps: the two pools' weights add up to {total}, but one pool can have at most 100"])
        weights = {percent: total * percent // 100 for percent in ahead}
        # Rounded down, a step may be the one that an earlier run has taken.
        weights = {key: weight for key, weight in weights.items() if not self.share or weight > total * self.share}
        lower = [0, *weights.values()]
        lost = [f"{percent}%" for (percent, weight), below in zip(weights.items(), lower) if weight == below]
        if lost:
            rule = f"beside the policy's other pools the two share a weight of {total}, which cannot express"
            raise InvalidInput([f"steps: {rule} {' or '.join(lost)}; multiply all its weights, or choose other steps"])
        return [self._with(total - weight, weight) for weight in weights.values()]

    def _with(self, old_weight: int, new_weight: int) -> Split:
        return Split({**self.others, self.old: old_weight, self.new: new_weight}, self.old, self.new)
