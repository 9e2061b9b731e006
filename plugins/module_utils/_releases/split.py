# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How a policy's weights divide its traffic between an old and a new pool. Nothing here does I/O.

A canary release moves traffic in steps from the old pool (``from_pool``) to the new pool (``to_pool``).
In this file, "old" and "new" always name these two pools. They never mean before and after a change.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from .._errors import InvalidInput
from .._problems import Code, Problem
from .._schema.sizes import LONGEST_QUOTED, quoted

HIGHEST_WEIGHT = 100
# The value of the option ``steps`` that gives all traffic back to the old pool.
ABORT = [0]


def percentages(steps: object) -> list[int]:
    """Parse the option ``steps``. It is a number, a list, or text such as "10,50,100" or "10% 100%"."""
    words = re.findall(r"[^\s,%\[\]'\"]+", str(steps))
    if words and all(re.fullmatch("[0-9]{1,3}", word) for word in words):
        numbers = [int(word) for word in words]
        if numbers == ABORT or _are_rising_percentages(numbers):
            return numbers
    shown = repr(steps) if len(str(steps)) <= LONGEST_QUOTED else quoted(str(steps))
    text = (
        f"The value must be rising whole percentages from 1 to 100, such as 10,50,100, not {shown}. "
        "To abort a release, give 0."
    )
    raise InvalidInput(Problem(Code.INVALID_VALUE, "steps", text))


def _are_rising_percentages(numbers: list[int]) -> bool:
    return numbers == sorted(set(numbers)) and all(1 <= number <= 100 for number in numbers)


@dataclass(frozen=True)
class Split:
    """The weights of a policy's pools during a release.

    A step moves weight only between the old pool and the new pool. The policy's other pools keep their weights.
    """

    # The weight of each pool in the policy, by the pool's id.
    weights: Mapping[str, int]
    # The ids of the old and the new pool. Either pool may be missing from ``weights``.
    old_pool_id: str
    new_pool_id: str

    @property
    def old_pool_weight(self) -> int:
        """Return the weight of the old pool."""
        return self.weights.get(self.old_pool_id, 0)

    @property
    def new_pool_weight(self) -> int:
        """Return the weight of the new pool."""
        return self.weights.get(self.new_pool_id, 0)

    @property
    def other_weights(self) -> dict[str, int]:
        return {
            pool_id: weight
            for pool_id, weight in self.weights.items()
            if pool_id not in (self.old_pool_id, self.new_pool_id)
        }

    @property
    def has_begun(self) -> bool:
        """Tell whether the new pool gets traffic while the old pool is still in the policy."""
        return bool(self.new_pool_weight) and self.old_pool_id in self.weights

    @property
    def share(self) -> Fraction:
        """Return the new pool's part of the traffic that the two pools get together."""
        total = self.old_pool_weight + self.new_pool_weight
        return Fraction(self.new_pool_weight, total) if total else Fraction(0)

    @property
    def percent(self) -> int:
        """Return the share in percent, rounded down. It is 0 only if the new pool has no weight."""
        if not self.new_pool_weight:
            return 0
        return max(int(100 * self.share), 1)

    def with_new_pool(self) -> Split:
        """Return the weights with the new pool in the policy. If the pool has to be added, it gets weight 0."""
        return Split({**self.weights, self.new_pool_id: self.new_pool_weight}, self.old_pool_id, self.new_pool_id)

    def rolled_back(self) -> Split:
        """Return the weights after the new pool has given its weight to the old pool."""
        if not self.new_pool_weight:
            return self
        return self._with_weights(
            old_pool_weight=min(HIGHEST_WEIGHT, self.old_pool_weight + self.new_pool_weight), new_pool_weight=0
        )

    def remaining_splits(self, wanted_percents: Sequence[int]) -> list[Split]:
        """Return the weights of the steps that are still ahead. No step gives the new pool more than its percentage."""
        if list(wanted_percents) == ABORT:
            return [self.rolled_back()] if self.new_pool_weight else []
        percents_ahead = [percent for percent in wanted_percents if percent > 100 * self.share]
        if not percents_ahead:
            return []
        total = self._combined_weight()
        new_pool_weights = self._new_pool_weights(percents_ahead, total)
        _refuse_steps_without_effect(new_pool_weights, total)
        return [self._with_weights(total - weight, weight) for weight in new_pool_weights.values()]

    def _combined_weight(self) -> int:
        """Return the sum of the two pools' weights in each step."""
        if not any(self.other_weights.values()):
            return HIGHEST_WEIGHT
        # The sum must stay the same. A different sum would change the traffic of the other pools.
        total = self.old_pool_weight + self.new_pool_weight
        if total > HIGHEST_WEIGHT:
            text = f"The weights of the two pools add up to {total}, but one pool can have at most 100."
            raise InvalidInput(Problem(Code.CONFLICT, "steps", text))
        return total

    def _new_pool_weights(self, percents: Sequence[int], total: int) -> dict[int, int]:
        """Return the new pool's weight for each percentage."""
        new_pool_weights = {}
        for percent in percents:
            weight = total * percent // 100
            # After rounding down, this may be a step that an earlier run has taken already.
            is_taken = self.share > 0 and weight <= total * self.share
            if not is_taken:
                new_pool_weights[percent] = weight
        return new_pool_weights

    def _with_weights(self, old_pool_weight: int, new_pool_weight: int) -> Split:
        return Split(
            {**self.other_weights, self.old_pool_id: old_pool_weight, self.new_pool_id: new_pool_weight},
            self.old_pool_id,
            self.new_pool_id,
        )


def _refuse_steps_without_effect(weights_by_percent: Mapping[int, int], total: int) -> None:
    """Refuse the steps that, after rounding down, give the new pool no more weight than the step before."""
    without_effect = []
    previous_weight = 0
    for percent, weight in weights_by_percent.items():
        if weight == previous_weight:
            without_effect.append(f"{percent}%")
        previous_weight = weight
    if without_effect:
        text = (
            f"The policy has other pools too, so the old and the new pool share a weight of {total}. "
            f"This weight is too small for a step of {' or '.join(without_effect)}. "
            "Multiply all weights of the policy, or choose other steps."
        )
        raise InvalidInput(Problem(Code.CONFLICT, "steps", text))
