# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Chooses priorities for an ordered list of policies, and plans how to set them one policy at a time.

A policy with a lower number is evaluated earlier.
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

    # A listed policy has its index here. An unlisted policy has a number between two indexes.
    position: float
    # The priority of an unlisted policy. 0 for a listed policy.
    unlisted_priority: int
    slot: Slot


def choose_priorities(slots: Sequence[Slot], unlisted: Collection[int], reserved: Collection[int]) -> list[int] | None:
    """Return ascending priorities that move the fewest policies, or None if there is no room.

    ``unlisted`` are the priorities of the listener's other policies, which do not move. Where there is room, no policy
    passes an unlisted policy, and new policies come after it. ``reserved`` are further priorities not to choose.
    """
    layouts = []
    if unlisted:
        for late in (False, True):
            layout = _assign_around_unlisted(slots, unlisted, reserved, late=late)
            if layout is not None:
                layouts.append(layout)
    if not layouts:
        return _assign(slots, {*unlisted, *reserved})
    return min(layouts, key=lambda priorities: _count_moves(slots, priorities))


def _count_moves(slots: Sequence[Slot], priorities: Sequence[int]) -> int:
    return len([new for (current, _fixed), new in zip(slots, priorities) if new != current])


def _assign_around_unlisted(
    slots: Sequence[Slot], unlisted: Collection[int], reserved: Collection[int], *, late: bool
) -> list[int] | None:
    """Insert each unlisted policy into the table with its priority fixed, and return the listed policies' priorities.

    An unlisted policy goes between two policies that keep their order. If other policies are between those two,
    ``late`` puts the unlisted policy after the other policies instead of before them.
    """
    in_order = _already_in_order(slots)
    in_order_priorities = list(in_order.values())
    # The first and the last item stand for the two ends of the table.
    boundaries = [-1, *in_order, len(slots)]
    rows = [_Row(index, 0, slot) for index, slot in enumerate(slots)]
    for priority in unlisted:
        gap = bisect_left(in_order_priorities, priority)
        position = boundaries[gap + 1] - 0.5 if late else boundaries[gap] + 0.5
        rows.append(_Row(position, priority, (priority, priority)))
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
    return {index: priorities[index] for index in _longest_rising(priorities)}


def _assign(slots: Sequence[Slot], reserved: Collection[int]) -> list[int] | None:
    """Return a priority for each policy, or None if the policies between two fixed priorities do not fit."""
    usable = [priority for priority in range(1, LAST_PRIORITY + 1) if priority not in reserved]
    fixed_by_index = {index: fixed for index, (_current, fixed) in enumerate(slots) if fixed}
    # An extra policy after the end of the table closes the last section. The result leaves that policy out.
    fixed_by_index[len(slots)] = LAST_PRIORITY + 1
    priorities: list[int] = []
    previous_fixed = 0
    for index, fixed in fixed_by_index.items():
        room = usable[bisect_right(usable, previous_fixed) : bisect_left(usable, fixed)]
        section = [current for current, _fixed in slots[len(priorities) : index]]
        if fixed <= previous_fixed or len(room) < len(section):
            return None
        for place in _places(section, room):
            priorities.append(room[place])
        priorities.append(fixed)
        previous_fixed = fixed
    return priorities[:-1]


def _places(current: Sequence[int | None], room: Sequence[int]) -> list[int]:
    """Return a rising index into ``room`` for each policy. As many policies as possible keep their priority."""
    kept_places = _kept_places(current, room)
    # An extra policy after the end closes the last section. The result leaves that policy out.
    kept_places[len(current)] = len(room)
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


def _kept_places(current: Sequence[int | None], room: Sequence[int]) -> dict[int, int]:
    """Return the index into ``room`` of each policy that can keep its priority, by the policy's index."""
    spare = len(room) - len(current)
    # For each policy that could keep its priority, this counts the numbers before the policy that would stay unused.
    unused_before = {}
    for index, priority in enumerate(current):
        place = bisect_left(room, priority or 0)
        if place < len(room) and room[place] == priority and 0 <= place - index <= spare:
            unused_before[index] = place - index
    # The other policies fit between the kept policies only if that count never falls from one kept policy to the next.
    return {index: index + unused_before[index] for index in _longest_rising(unused_before)}


def _longest_rising(values: Mapping[int, int]) -> list[int]:
    """Return the keys of a longest subsequence whose values never fall."""
    # Item n describes the subsequence of length n + 1 that has the lowest last value so far.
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


def single_moves(current: Mapping[str, int], target: Mapping[str, int]) -> list[tuple[str, int]]:
    """Return moves of one policy at a time, each to an unused priority, that lead from ``current`` to ``target``.

    After each move, every request is served by either its old or its new policy. To achieve that, the policies that
    change places are first parked further down, in their old order. Then they are lifted, in their new order.
    A request either matches a lifted policy, which is its new policy, or goes on to its old policy.
    """
    moving = [policy for policy in current if current[policy] != target[policy]]
    if len(moving) == 1 or order_of(current) == order_of(target):
        return _moves_in_same_order(current, target)
    to_park, park_after = _policies_to_park(current, target, moving)
    lifted = {policy: target[policy] for policy in to_park}
    if park_after + len(to_park) > LAST_PRIORITY:
        # There is no room further down. So all policies are parked at the very end, and lifted to the very top.
        to_park = order_of(current)
        park_after = LAST_PRIORITY - len(current)
        lifted = _consecutive(order_of(target), 1)
    parked = _consecutive(to_park, park_after + 1)
    may_disable_protection = [(policy, lifted[policy]) for policy in order_of(lifted)]
    return [*_moves_in_same_order(current, parked), *may_disable_protection, *_moves_in_same_order(lifted, target)]


def _policies_to_park(
    current: Mapping[str, int], target: Mapping[str, int], moving: list[str]
) -> tuple[list[str], int]:
    """Return the policies to park, and a priority that is followed by enough unused priorities for them."""
    first = min(min(current[policy], target[policy]) for policy in moving)
    last = max(max(current[policy], target[policy]) for policy in moving)
    to_park = [policy for policy in order_of(current) if first <= current[policy] <= last]
    later_policies = [policy for policy in order_of(current) if current[policy] > last]
    for policy in later_policies:
        if current[policy] - last > len(to_park):
            break
        # The gap before this policy is too small, so this policy has to be parked too.
        to_park.append(policy)
        last = current[policy]
    return to_park, last


def _consecutive(policies: Sequence[str], first_priority: int) -> dict[str, int]:
    return {policy: priority for priority, policy in enumerate(policies, first_priority)}


def _moves_in_same_order(current: Mapping[str, int], target: Mapping[str, int]) -> list[tuple[str, int]]:
    """Return the moves between two numberings that have the same order. No move changes that order."""
    policies = [policy for policy in order_of(current) if policy in target]
    moving_up = [policy for policy in policies if target[policy] < current[policy]]
    moving_down = [policy for policy in reversed(policies) if target[policy] > current[policy]]
    return [(policy, target[policy]) for policy in (*moving_up, *moving_down)]
