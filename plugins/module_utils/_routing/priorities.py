# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose priorities for an ordered list of policies, and plan how to set them one policy at a time.

A policy with a smaller number is evaluated earlier, and is "further up". No two policies of a listener can have the
same priority. A listed policy is one that the task manages. An unlisted policy is any other policy of the listener,
and it never moves. A fixed priority is one that the user has given.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Optional

from .._resources.l7policy import LAST_PRIORITY

# New priorities are this far apart, which leaves room to insert policies later.
STEP = 10
# The current priority of a policy, and the priority that the user has fixed for the policy.
# The first is None for a new policy. The second is None if any priority will do.
Slot = tuple[Optional[int], Optional[int]]


class _Row(NamedTuple):
    """A listed policy or an unlisted policy, in one table of both."""

    # The sort key. For a listed policy it is the index in ``slots``. An unlisted policy is between two indexes.
    position: float
    # The priority of an unlisted policy. 0 for a listed policy.
    unlisted_priority: int
    slot: Slot


def choose_priorities(slots: Sequence[Slot], unlisted: Collection[int], reserved: Collection[int]) -> list[int] | None:
    """Return ascending priorities that move the fewest policies, or None if there is no room.

    ``unlisted`` are the priorities of the listener's other policies, which do not move. Where there is room, no policy
    passes an unlisted policy, and new policies come after it. ``reserved`` are other priorities to avoid.
    """
    layouts = []
    if unlisted:
        for unlisted_last in (False, True):
            layout = _assign_around_unlisted(slots, unlisted, reserved, unlisted_last=unlisted_last)
            if layout is not None:
                layouts.append(layout)
    if not layouts:
        return _assign(slots, {*unlisted, *reserved})
    return min(layouts, key=lambda priorities: _count_moves(slots, priorities))


def _count_moves(slots: Sequence[Slot], priorities: Sequence[int]) -> int:
    return len([new for (current, _fixed), new in zip(slots, priorities) if new != current])


def _assign_around_unlisted(
    slots: Sequence[Slot], unlisted: Collection[int], reserved: Collection[int], *, unlisted_last: bool
) -> list[int] | None:
    """Insert each unlisted policy into the table with its priority fixed, and return the listed policies' priorities.

    An unlisted policy goes between two policies that keep their order. If other policies are between those two,
    ``unlisted_last`` puts the unlisted policy after the other policies instead of before them.
    """
    in_order = _already_in_order(slots)
    in_order_priorities = list(in_order.values())
    # The first and the last item stand for the two ends of the table.
    boundaries = [-1, *in_order, len(slots)]
    rows = [_Row(position=index, unlisted_priority=0, slot=slot) for index, slot in enumerate(slots)]
    for priority in unlisted:
        gap = bisect_left(in_order_priorities, priority)
        position = boundaries[gap + 1] - 0.5 if unlisted_last else boundaries[gap] + 0.5
        rows.append(_Row(position, unlisted_priority=priority, slot=(priority, priority)))
    rows.sort(key=lambda row: (row.position, row.unlisted_priority))
    priorities = _assign([row.slot for row in rows], reserved)
    if priorities is None:
        return None
    return [priority for priority, row in zip(priorities, rows) if not row.unlisted_priority]


def _already_in_order(slots: Sequence[Slot]) -> dict[int, int]:
    """Return the priorities of the largest set of policies that are in the right order already, by index."""
    priorities = {}
    for index, (current, fixed) in enumerate(slots):
        priority = fixed or current
        if priority:
            priorities[index] = priority
    return {index: priorities[index] for index in _longest_non_decreasing(priorities)}


def _assign(slots: Sequence[Slot], reserved: Collection[int]) -> list[int] | None:
    """Return a priority for each policy, or None if the policies between two fixed priorities do not fit."""
    if not slots:
        return []
    usable = [priority for priority in range(1, LAST_PRIORITY + 1) if priority not in reserved]
    fixed_by_index = {index: fixed for index, (_current, fixed) in enumerate(slots) if fixed}
    # An extra policy after the end of the table closes the last section. The result leaves that policy out.
    fixed_by_index[len(slots)] = LAST_PRIORITY + 1
    priorities: list[int] = []
    previous_fixed = 0
    # The fixed priorities divide the list into sections. Each section is numbered separately,
    # with the priorities that are available between the fixed priorities before and after it.
    for index, fixed in fixed_by_index.items():
        available = usable[bisect_right(usable, previous_fixed) : bisect_left(usable, fixed)]
        section = [current for current, _fixed in slots[len(priorities) : index]]
        if fixed <= previous_fixed or len(available) < len(section):
            return None
        for place in _choose_places(section, available):
            priorities.append(available[place])
        priorities.append(fixed)
        previous_fixed = fixed
    return priorities[:-1]


def _choose_places(current: Sequence[int | None], available: Sequence[int]) -> list[int]:
    """Return a place for each policy, in ascending order. A place is an index into ``available``.

    As many policies as possible keep their current priority.
    """
    kept_places = _kept_places(current, available)
    # An extra policy after the end closes the last section. The result leaves that policy out.
    kept_places[len(current)] = len(available)
    places: list[int] = []
    previous_place = -1
    for index, place in kept_places.items():
        # Spread the policies that come between the previous kept policy and this kept policy.
        count = index - len(places)
        step = min(STEP, (place - previous_place) // (count + 1))
        for number in range(1, count + 1):
            places.append(previous_place + step * number)
        places.append(place)
        previous_place = place
    return places[:-1]


def _kept_places(current: Sequence[int | None], available: Sequence[int]) -> dict[int, int]:
    """Return the index into ``available`` of each policy that can keep its priority, by the policy's index."""
    spare = len(available) - len(current)
    # For each policy that could keep its priority, this counts the numbers before the policy that would stay unused.
    unused_before = {}
    for index, priority in enumerate(current):
        place = bisect_left(available, priority or 0)
        if place < len(available) and available[place] == priority and 0 <= place - index <= spare:
            unused_before[index] = place - index
    # The other policies fit between the kept policies only if that count never falls from one kept policy to the next.
    return {index: index + unused_before[index] for index in _longest_non_decreasing(unused_before)}


def _longest_non_decreasing(values: Mapping[int, int]) -> list[int]:
    """Return the keys of a longest subsequence whose values never fall."""
    # This is the patience sorting algorithm. Item n of the next two lists describes the subsequence of length n + 1
    # that has the lowest last value so far. ``previous_keys`` links each key to the key before it.
    last_values: list[int] = []
    last_keys: list[int] = []
    previous_keys: dict[int, int | None] = {}
    for key, value in values.items():
        length = bisect_right(last_values, value)
        previous_keys[key] = last_keys[length - 1] if length else None
        if length == len(last_values):
            last_values.append(value)
            last_keys.append(key)
        else:
            last_values[length] = value
            last_keys[length] = key
    keys: list[int] = []
    last = last_keys[-1] if last_keys else None
    while last is not None:
        keys.append(last)
        last = previous_keys[last]
    return keys[::-1]


def order_of(priorities: Mapping[str, int]) -> list[str]:
    """Return the policies' ids in the order of evaluation."""
    return sorted(priorities, key=priorities.__getitem__)


def single_moves(current: Mapping[str, int], wanted: Mapping[str, int]) -> list[tuple[str, int]]:
    """Return moves of one policy at a time, each to an unused priority, that lead from ``current`` to ``wanted``.

    After each move, every request is served by either its old or its new policy. To achieve that, the policies that
    change places are first parked: they move to unused priorities further down, in their old order. Then they are
    lifted: they move back up one by one, in their new order.
    A request either matches a lifted policy, which is its new policy, or goes on to its old policy.
    """
    moving = [policy for policy in current if current[policy] != wanted[policy]]
    if len(moving) == 1 or order_of(current) == order_of(wanted):
        return _moves_in_same_order(current, wanted)
    to_park, park_after = _policies_to_park(current, wanted, moving)
    lifted = {policy: wanted[policy] for policy in to_park}
    if park_after + len(to_park) > LAST_PRIORITY:
        # There is no room further down. So all policies are parked at the very end, and lifted to the very top.
        to_park = order_of(current)
        park_after = LAST_PRIORITY - len(current)
        lifted = _consecutive(order_of(wanted), first_priority=1)
    parked = _consecutive(to_park, park_after + 1)
    lifting_moves = [(policy, lifted[policy]) for policy in order_of(lifted)]
    return [*_moves_in_same_order(current, parked), *lifting_moves, *_moves_in_same_order(lifted, wanted)]


def _policies_to_park(
    current: Mapping[str, int], wanted: Mapping[str, int], moving: list[str]
) -> tuple[list[str], int]:
    """Return the policies to park, and a priority that is followed by enough unused priorities for them."""
    range_start = min(min(current[policy], wanted[policy]) for policy in moving)
    range_end = max(max(current[policy], wanted[policy]) for policy in moving)
    to_park = [policy for policy in order_of(current) if range_start <= current[policy] <= range_end]
    later_policies = [policy for policy in order_of(current) if current[policy] > range_end]
    for policy in later_policies:
        if current[policy] - range_end > len(to_park):
            break
        # The gap before this policy is too small, so this policy has to be parked too.
        to_park.append(policy)
        range_end = current[policy]
    return to_park, range_end


def _consecutive(policies: Sequence[str], first_priority: int) -> dict[str, int]:
    return {policy: priority for priority, policy in enumerate(policies, first_priority)}


def _moves_in_same_order(current: Mapping[str, int], wanted: Mapping[str, int]) -> list[tuple[str, int]]:
    """Return the moves between two numberings that have the same order. No move changes that order."""
    policies = [policy for policy in order_of(current) if policy in wanted]
    # Policies move up starting with the top one, and down starting with the bottom one. So none passes another.
    moving_up = [policy for policy in policies if wanted[policy] < current[policy]]
    moving_down = [policy for policy in reversed(policies) if wanted[policy] > current[policy]]
    return [(policy, wanted[policy]) for policy in (*moving_up, *moving_down)]
