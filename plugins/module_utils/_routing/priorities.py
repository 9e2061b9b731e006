# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose priorities for an ordered table, and get there one policy at a time if need be."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from typing import Optional

from .._resources.l7policy import LOWEST_PRIORITY

# Room for later inserts.
STEP = 10
# A policy's priority now, and the one it must have; None for a new policy, and for a free choice.
Slot = tuple[Optional[int], Optional[int]]


def choose_priorities(slots: Sequence[Slot], foreign: Collection[int], held: Collection[int]) -> list[int] | None:
    """Return ascending numbers that move the fewest policies, or None if there is no room.

    ``foreign`` are the numbers of policies that stay where they are; ``held`` are otherwise not to be chosen.
    Where there is room, no policy passes a foreign one, and new ones go below it.
    """
    layouts = [_around_foreign(slots, foreign, held, late) for late in (False, True)] if foreign else []
    possible = [layout for layout in layouts if layout is not None]
    if not possible:
        return _number(slots, {*foreign, *held})
    return min(possible, key=lambda layout: sum(now != new for (now, _pin), new in zip(slots, layout)))


def _around_foreign(
    slots: Sequence[Slot], foreign: Collection[int], held: Collection[int], late: bool
) -> list[int] | None:
    """Number the table with each foreign policy pinned in it, as early or as late as the kept order allows."""
    numbers = {index: pin or now for index, (now, pin) in enumerate(slots)}
    steady = _longest_rising([(index, number) for index, number in numbers.items() if number])
    steady_numbers = [numbers[index] or 0 for index in steady]
    rows: list[tuple[float, int, Slot]] = [(index, 0, slot) for index, slot in enumerate(slots)]
    for number in foreign:
        above = bisect_left(steady_numbers, number)
        place = [*steady, len(slots)][above] - 0.5 if late else [-1, *steady][above] + 0.5
        rows.append((place, number, (number, number)))
    rows.sort(key=lambda row: row[:2])
    layout = _number([slot for _place, _number_held, slot in rows], held)
    return layout and [new for new, row in zip(layout, rows) if not row[1]]


def _number(slots: Sequence[Slot], held: Collection[int]) -> list[int] | None:
    usable = [number for number in range(1, LOWEST_PRIORITY + 1) if number not in held]
    pins = [(index, pin) for index, (_now, pin) in enumerate(slots) if pin]
    numbers: list[int] = []
    for index, pin in [*pins, (len(slots), LOWEST_PRIORITY + 1)]:
        floor = numbers[-1] if numbers else 0
        room = usable[bisect_right(usable, floor) : bisect_left(usable, pin)]
        current = [now for now, _pin in slots[len(numbers) : index]]
        if pin <= floor or len(room) < len(current):
            return None
        numbers += [*(room[place] for place in _places(current, room)), pin]
    return numbers[:-1]


def _places(current: Sequence[int | None], room: Sequence[int]) -> list[int]:
    """Return a rising index into ``room`` for each policy, keeping as many current numbers as possible."""
    spare = len(room) - len(current)
    # A policy can stay if the unused numbers above it never shrink from one kept policy to the next.
    unused_above = {}
    for index, number in enumerate(current):
        place = bisect_left(room, number or 0)
        if place < len(room) and room[place] == number and 0 <= place - index <= spare:
            unused_above[index] = place - index
    kept = [(index, index + unused_above[index]) for index in _longest_rising(list(unused_above.items()))]
    places: list[int] = []
    for index, place in [*kept, (len(current), len(room))]:
        floor, count = (places[-1] if places else -1), index - len(places)
        step = min(STEP, (place - floor) // (count + 1))
        places += [*(floor + step * (offset + 1) for offset in range(count)), place]
    return places[:-1]


def _longest_rising(items: Sequence[tuple[int, int]]) -> list[int]:
    """Return the keys of a longest run of (key, value) items whose values never fall."""
    tails: list[int] = []
    tail_keys: list[int] = []
    previous: dict[int, int | None] = {}
    for key, value in items:
        length = bisect_right(tails, value)
        previous[key] = tail_keys[length - 1] if length else None
        tails[length : length + 1], tail_keys[length : length + 1] = [value], [key]
    keys: list[int] = []
    last = tail_keys[-1] if tail_keys else None
    while last is not None:
        keys.append(last)
        last = previous[last]
    return keys[::-1]


def order_of(priorities: Mapping[str, int]) -> list[str]:
    return sorted(priorities, key=priorities.__getitem__)


def single_moves(current: Mapping[str, int], target: Mapping[str, int]) -> list[tuple[str, int]]:
    """Return moves to unused numbers, after each of which a request meets its old or its new policy.

    The policies that change places are parked further down in their old order, then lifted in their new
    order. A request then either matches a lifted policy, which is its new one, or goes on to its old one.
    """
    movers = [policy for policy in current if current[policy] != target[policy]]
    if len(movers) == 1 or order_of(current) == order_of(target):
        return _renumbered(current, target)
    top = min(min(current[policy], target[policy]) for policy in movers)
    bottom = max(max(current[policy], target[policy]) for policy in movers)
    window = [policy for policy in order_of(current) if top <= current[policy] <= bottom]
    for policy in [policy for policy in order_of(current) if current[policy] > bottom]:
        if current[policy] - bottom > len(window):
            break
        window.append(policy)
        bottom = current[policy]
    disable_protection = {policy: target[policy] for policy in window}
    if bottom + len(window) > LOWEST_PRIORITY:
        # No room below: park the whole table at the very end, and lift it to the very top first.
        window, bottom = order_of(current), LOWEST_PRIORITY - len(current)
        disable_protection = {policy: rank + 1 for rank, policy in enumerate(order_of(target))}
    parked = {policy: bottom + rank + 1 for rank, policy in enumerate(window)}
    lifts = [(policy, disable_protection[policy]) for policy in order_of(disable_protection)]
    return [*_renumbered(current, parked), *lifts, *_renumbered(disable_protection, target)]


def _renumbered(current: Mapping[str, int], target: Mapping[str, int]) -> list[tuple[str, int]]:
    """Return the moves between two numberings of the same order, such that the order holds throughout."""
    policies = [policy for policy in order_of(current) if policy in target]
    rising = [policy for policy in policies if target[policy] < current[policy]]
    sinking = [policy for policy in reversed(policies) if target[policy] > current[policy]]
    return [(policy, target[policy]) for policy in (*rising, *sinking)]
