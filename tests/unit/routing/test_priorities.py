"""Numbering a table, and renumbering it one policy at a time."""

from __future__ import annotations

import itertools

from ansible_collections.elbkit.cloud.plugins.module_utils._routing.priorities import (
    choose_priorities,
    order_of,
    single_moves,
)
from hypothesis import given, settings
from hypothesis import strategies as st

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
# Crowded at both ends, where room runs out.
numbers = st.sampled_from([*range(1, 8), 50, *range(9995, 10001)])


@seeded
@given(
    st.lists(st.none() | numbers, max_size=6).filter(
        lambda row: len(set(filter(None, row))) == len(list(filter(None, row)))
    )
)
def test_no_numbering_moves_fewer_policies(current):
    chosen = choose_priorities([(number, None) for number in current], (), ())
    assert chosen == sorted(set(chosen))
    assert all(1 <= number <= 10000 for number in chosen)

    def can_stay(indexes):
        marks = [(-1, 0), *((index, current[index]) for index in indexes), (len(current), 10001)]
        return all(high - low >= end - start for (start, low), (end, high) in itertools.pairwise(marks))

    known = [index for index, number in enumerate(current) if number]
    most = max(size for size in range(len(known) + 1) if any(map(can_stay, itertools.combinations(known, size))))
    assert sum(old == new for old, new in zip(current, chosen, strict=True)) == most


@seeded
@given(
    st.integers(1, 5).flatmap(
        lambda size: st.tuples(*[st.lists(numbers, min_size=size, max_size=size, unique=True)] * 2)
    )
)
def test_single_moves_use_free_numbers_and_never_let_a_third_policy_win(pair):
    current, target = (dict(zip("ABCDE", row, strict=False)) for row in pair)
    # A request is known by the policies that match it.
    requests = [set(group) for size in (2, 3, 4) for group in itertools.combinations(current, size)]

    def winner(table, matching):
        return next(policy for policy in order_of(table) if policy in matching)

    table = dict(current)
    for policy, number in single_moves(current, target):
        assert 1 <= number <= 10000
        assert number not in table.values()
        table[policy] = number
        assert all(winner(table, item) in (winner(current, item), winner(target, item)) for item in requests)
    assert table == target
