"""How planned changes show in records, in one task and in the next."""

from __future__ import annotations

import json

from ansible_collections.elbkit.cloud.plugins.module_utils._placeholders import number_of, placeholder_id
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import RESOURCES
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.values import read_record
from ansible_collections.elbkit.cloud.plugins.module_utils._state.overlay import PARENT, Overlay

POOL = placeholder_id("pool", "web")
MEMBER = placeholder_id("member", "a")


def record(kind, resource_id, **values):
    return read_record(RESOURCES[kind], {"id": resource_id, **values})


def references(*ids):
    return [{"id": resource_id} for resource_id in ids]


def next_task(overlay, saved_parts):
    """Save an overlay as JSON, as the run cache does, and return the overlay of the next task."""
    saved_parts.update(json.loads(json.dumps(overlay.changed_parts())))
    return Overlay(lambda name: saved_parts.get(name, {}))


def test_changes_add_up_and_a_deletion_hides_the_record():
    overlay = Overlay()
    live = record("pool", "p", name="web")
    assert not overlay
    assert overlay.patched("pool", live) == live

    overlay.change("pool", "p", {"name": "api"})
    overlay.change("pool", "p", {"description": "new"})
    assert overlay.patched("pool", live) == {**live, "name": "api", "description": "new"}
    assert overlay.index("pool") == {"p": {"name": "api"}}

    overlay.change("pool", "p", None)
    assert overlay.patched("pool", live) is None
    assert overlay.index("pool") == {"p": None}


def test_drop_takes_back_some_fields_or_the_whole_entry():
    overlay = Overlay()
    overlay.change("pool", "p", {"name": "api", "description": "new"})

    overlay.drop("pool", "p", ["name"])
    assert overlay.entry("pool", "p") == {"description": "new"}

    overlay.drop("pool", "p")
    assert not overlay


def test_growth_counts_creations_and_deletions():
    overlay = Overlay()

    overlay.change("pool", "p", {"name": "api"})
    assert overlay.growth("pool") == 0
    overlay.change("pool", POOL, {"id": POOL})
    assert overlay.growth("pool") == 1
    overlay.change("pool", POOL, None)
    assert overlay.growth("pool") == 0
    overlay.change("pool", "p", None)
    assert overlay.growth("pool") == -1


def test_a_pool_lists_its_members_as_the_plans_leave_them():
    overlay = Overlay()
    overlay.change("member", "deleted", None)
    overlay.change("member", "changed", {"weight": 0})
    overlay.change("member", MEMBER, {"id": MEMBER, PARENT: "p"})

    pool = overlay.linked("pool", record("pool", "p", members=references("deleted", "changed")))

    assert pool["members"] == references("changed", MEMBER)
    assert overlay.linked("pool", record("pool", "other"))["members"] == []


def test_a_pool_has_only_one_monitor():
    overlay = Overlay()
    pool = record("pool", "p", healthmonitor_id="old")
    monitor_id = placeholder_id("healthmonitor", "")

    overlay.change("healthmonitor", "old", None)
    assert overlay.linked("pool", pool)["healthmonitor_id"] is None

    overlay.change("healthmonitor", monitor_id, {"id": monitor_id, PARENT: "p"})
    assert overlay.linked("pool", pool)["healthmonitor_id"] == monitor_id


def test_a_listener_moves_between_pools_also_after_they_were_read():
    overlay = Overlay()
    pools = [record("pool", "a", listeners=references("l")), record("pool", "b"), record("pool", "c")]

    def pools_with_listener():
        return [pool["id"] for pool in pools if overlay.linked("pool", pool)["listeners"]]

    overlay.change("listener", "l", {"default_pool_id": "b"})
    assert pools_with_listener() == ["b"]
    overlay.change("listener", "l", {"default_pool_id": "c"})
    assert pools_with_listener() == ["c"]
    overlay.drop("listener", "l")
    assert pools_with_listener() == ["a"]


def test_a_reference_to_a_deleted_resource_is_cleared():
    overlay = Overlay()
    overlay.change("pool", "p", None)

    assert overlay.linked("listener", record("listener", "l", default_pool_id="p"))["default_pool_id"] is None


def test_realise_gives_the_real_id_to_all_that_refer_to_a_planned_resource():
    overlay = Overlay()
    overlay.change("pool", POOL, {"id": POOL})
    overlay.change("member", MEMBER, {"id": MEMBER, PARENT: POOL})
    overlay.change("listener", "l", {"default_pool_id": POOL})

    overlay.replace_planned("pool", POOL, "p")

    assert overlay.planned("pool") == []
    assert overlay.entry("listener", "l") == {"default_pool_id": "p"}
    assert (list(overlay.index("member", "p")), list(overlay.index("member", POOL))) == ([MEMBER], [])


def test_two_tasks_that_choose_the_same_placeholder_plan_two_resources():
    saved_parts = {}
    overlay = Overlay()
    for name in ("first", "second"):
        overlay.change("pool", POOL, {"id": POOL, "name": name})
        overlay = next_task(overlay, saved_parts)

    assert [(number_of(pool["id"]), pool["name"]) for pool in overlay.planned("pool")] == [(0, "first"), (1, "second")]
    assert overlay.growth("pool") == 2


def test_a_task_saves_an_index_only_if_it_changes_an_indexed_field():
    overlay = Overlay()
    overlay.change("pool", "p", {"name": "api"})
    overlay = next_task(overlay, {})

    overlay.change("pool", "p", {"description": "new"})
    assert "pool index" not in overlay.changed_parts()

    overlay.change("pool", "p", {"name": "web"})
    assert "pool index" in overlay.changed_parts()


def test_a_released_name_reaches_the_next_task_for_its_load_balancer_only():
    overlay = Overlay()
    overlay.mark_name_freed("pool", "web", "lb-1")

    overlay = next_task(overlay, {})

    assert overlay.is_name_freed("pool", "web", "lb-1")
    assert not overlay.is_name_freed("pool", "web", "lb-2")
    assert not overlay.is_name_freed("listener", "web", "lb-1")
