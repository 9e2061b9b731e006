"""The changes that a plan derives from its writes."""

from __future__ import annotations

from ansible_collections.elbkit.cloud.plugins.module_utils._engine.change import Change
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.plan import Plan
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.writes import Delete, Update
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.listener import LISTENER
from ansible_collections.elbkit.cloud.plugins.module_utils._tasks.tagging import SetTags


def update(resource_id):
    return Update("listener", resource_id, Change("listener", resource_id, resource_id, "update"))


def delete(resource_id):
    return Delete("listener", resource_id, Change("listener", resource_id, resource_id, "delete"))


def test_a_change_with_several_writes_is_reported_once_but_only_plain_writes_are_api_writes():
    first = update("a")
    second = update("b")
    plan = Plan(writes=[first, second, SetTags("a", first.change, LISTENER.field("tags"), [])])

    assert plan.changes == [first.change, second.change]
    assert plan.api_writes == [first, second]


def test_report_order_swaps_only_its_own_changes():
    a, b, c, d = writes = [update(name) for name in "abcd"]

    plan = Plan(writes=writes, report_order=[d.change, b.change])

    assert plan.changes == [a.change, d.change, c.change, b.change]


def test_lasting_changes_start_with_deletions_and_skip_updates_of_deleted_resources():
    stays = update("a")
    deletion = delete("b")

    plan = Plan(writes=[stays, update("b"), deletion])

    assert plan.lasting_changes == [deletion.change, stays.change]


def test_lasting_changes_follow_the_writes_and_not_the_report_order():
    a, b = writes = [update("a"), update("b")]

    assert Plan(writes=writes, report_order=[b.change, a.change]).lasting_changes == [a.change, b.change]
