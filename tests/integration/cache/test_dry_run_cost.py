"""A task of a dry run loads and saves only the plans that it uses, and the plans stay whole."""

from __future__ import annotations

import json

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._cache.slot import Slot
from ansible_collections.elbkit.cloud.plugins.plugin_utils._cache_file import CacheFile

from tests.support.cloud import Cloud
from tests.support.large_service import large_spec
from tests.support.life_cycle import members
from tests.support.policies import seed_pools, to_pool
from tests.support.runs import Run

DEMO = {"loadbalancer": "demo"}
POOL = {**DEMO, "protocol": "HTTP"}
LOST = "The plans of earlier tasks are lost"


def with_planned_pools(cloud, folder, count):
    """Return a dry run that has planned pools of five members, each with a monitor."""
    run = Run(cloud, folder, check=True)
    run.task("elb_service", spec={**DEMO, "pools": large_spec(count)["pools"]})
    return run


def records_in(value):
    """Count the whole resources, which are all that has a ``created_at``."""
    return json.dumps(value).count('"created_at"')


def records_moved(run, module, options):
    """Return how many planned resources a task loads, and how many it saves."""
    loaded, saved = [], []
    load, save = Slot.decode, Slot.encode

    def counted_load(slot, text):
        value = load(slot, text)
        loaded.append(records_in(value))
        return value

    def counted_save(slot, value):
        saved.append(records_in(value))
        return save(slot, value)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Slot, "decode", counted_load)
        patch.setattr(Slot, "encode", counted_save)
        assert run.task(module, **options)["changed"]
    return sum(loaded), sum(saved)


@pytest.mark.in_process_only
def test_a_task_moves_as_many_records_after_many_plans_as_after_few(simulate, tmp_path):
    tasks = [
        ("elb_pool", {**POOL, "name": "new", "members": members(1, 2), "health_monitor": {"type": "TCP"}}),
        ("elb_member", {**DEMO, "pool": "app3", **members(1)[0]}),
        ("elb_member", {"pool": "app3", **members(2)[0]}),
        ("elb_l7policy", {**DEMO, "listener": "http", **to_pool("p", pool="app3")}),
        ("elb_pool", {**DEMO, "name": "app4", "state": "absent", "cascade": True}),
    ]
    cloud = Cloud(simulate(enforce_quotas=False))
    runs = [with_planned_pools(cloud, tmp_path, count) for count in (10, 40)]
    few, many = ([records_moved(run, *task) for task in tasks] for run in runs)
    assert many == few
    assert all(saved for _loaded, saved in few)


@pytest.mark.in_process_only
def test_a_member_task_does_not_load_the_other_members_of_its_pool(simulate, tmp_path):
    sim = simulate(enforce_quotas=False)
    seed_pools(sim, "a")
    run = Run(Cloud(sim), tmp_path, check=True)
    counts = [records_moved(run, "elb_member", {"pool": "a", **member}) for member in members(*range(1, 31))]
    assert max(counts[20:]) == max(counts[:10]) > (0, 0)


def test_a_task_leaves_the_start_of_the_file_as_it_is(simulate, tmp_path):
    run = with_planned_pools(Cloud(simulate(enforce_quotas=False)), tmp_path, 40)
    run.task("elb_pool", **POOL, name="a")
    before = run.file.read_bytes()
    run.task("elb_pool", **POOL, name="b")
    half = len(before) // 2
    assert run.file.read_bytes()[:half] == before[:half]


def test_whichever_part_is_damaged_on_the_way_the_later_tasks_warn(cloud, tmp_path):
    run = Run(cloud, tmp_path, check=True)
    pool = {**POOL, "name": "a", "members": members(1), "health_monitor": {"type": "TCP"}}
    run.task("elb_pool", **pool)
    whole = run.file.read_bytes()
    file = CacheFile(str(run.file.parent))
    with file.locked() as contents:
        labels = [label for label in contents.entries if label.startswith("plans:")]
        revision = contents.plan_revision
    assert len(labels) > 2
    for label in labels:
        run.file.write_bytes(whole)
        with file.locked() as contents:
            # Ansible does this to a module's result that happens to hold a password's text.
            contents.entries[label] = "********" + contents.entries[label][8:]
            contents.plan_revision = revision = revision + 1
        assert LOST in run.task("elb_pool", **pool, description="d")["warnings"][0]
        (warning,) = run.task("elb_ipgroup_info")["warnings"]
        assert LOST in warning


def test_a_fork_plans_again_if_the_plans_were_dropped_meanwhile(cloud, tmp_path):
    run = Run(cloud, tmp_path, check=True)
    run.task("elb_pool", **POOL, name="a")
    run.meanwhile = lambda: run.task("elb_ipgroup", check_mode=False, is_async=True, name="g", ip_list=["10.0.0.1"])
    result = run.task("elb_pool", **POOL, name="a", description="d")
    assert result["changes"][0]["action"] == "create"
    assert LOST in result["warnings"][0]
    assert [pool["description"] for pool in run.task("elb_pool_info", **DEMO)["pools"]] == ["d"]


def test_the_growth_that_quotas_count_follows_creations_and_deletions(cloud, tmp_path):
    run = Run(cloud, tmp_path, check=True)
    for name in "abc":
        run.task("elb_pool", **POOL, name=name, members=members(1, 2))
    run.task("elb_pool", **DEMO, name="b", state="absent", cascade=True)
    growth = run.look(lambda catalog: [catalog.overlay.growth(kind) for kind in ("pool", "member", "listener")])
    assert growth == [2, 4, 0]
