"""The order of a spec's entries follows from the ids in errors, whatever their text says."""

from __future__ import annotations

from types import SimpleNamespace

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.comparison import deletion
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.plan import Plan
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code, Problem
from ansible_collections.elbkit.cloud.plugins.module_utils._service.entry import Entry
from ansible_collections.elbkit.cloud.plugins.module_utils._service.order import OrderSearch


def order_of(names, blocked_by):
    """Return the order of the entries. "-a" removes the resource a. An entry fails until its blocker is removed."""
    accepted = []

    def entry_for(name):
        task = SimpleNamespace(absent=name[0] == "-", returns="pool", locator=SimpleNamespace(name=""), references=list)
        return Entry("pools", task, entry_id=name)

    def plan_entry(entry):
        resource_id = entry.entry_id.lstrip("-")
        blocker = blocked_by.get(entry.entry_id)
        if blocker and f"-{blocker}" not in accepted:
            raise InvalidInput(Problem(Code.CONFLICT, entry.entry_id, "is blocked", (resource_id, blocker)))
        return Plan(writes=[deletion("pool", {"id": resource_id}, name=resource_id)] if entry.task.absent else [])

    OrderSearch(None, map(entry_for, names), plan_entry, lambda entry, _plan: accepted.append(entry.entry_id)).run()
    return accepted


def test_removals_come_last():
    assert order_of(["-old", "new"], {}) == ["new", "-old"]


def test_only_the_blocking_resource_is_removed_early():
    assert order_of(["new", "-other", "-old"], {"new": "old"}) == ["-old", "new", "-other"]


def test_the_blocker_of_a_blocking_resource_is_removed_first():
    order = order_of(["new", "-other", "-old", "-user"], {"new": "old", "-old": "user"})
    assert order == ["-user", "-old", "new", "-other"]


def test_the_error_of_a_removal_is_not_reported_while_another_entry_fails():
    with pytest.raises(InvalidInput) as raised:
        order_of(["new", "-old"], {"new": "unlisted", "-old": "unlisted"})
    assert [problem.path for problem in raised.value.problems] == ["new"]
