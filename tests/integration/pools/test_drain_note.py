"""A drain outlives configuration runs."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings
from ansible_collections.elbkit.cloud.plugins.module_utils._run.execute import connect
from ansible_collections.elbkit.cloud.plugins.plugin_utils._memberships import read_memberships

from tests.support.life_cycle import members
from tests.support.releases import ONE, build_service, members_of, names, weights

HOST = {"loadbalancer": "demo", "address": ONE, "drain_seconds": 0, "stable_seconds": 0}
MEMBER = {"pool": "blue", "address": ONE, "protocol_port": 80}
NOTED = "one [drained from weight 7]"


@pytest.fixture(autouse=True)
def drained(cloud):
    build_service(cloud)
    cloud.run("elb_rolling", action="drain", **HOST)


def as_pool_task(**member):
    return "elb_pool", {"name": "blue", "members": members(1, **member)}


def as_spec(**member):
    return "elb_service", {"spec": {"loadbalancer": "demo", "pools": [as_pool_task(**member)[1]]}}


def state(sim):
    return names(sim)[0], weights(sim)[0]


@pytest.mark.parametrize("task", [as_pool_task, as_spec])
@pytest.mark.parametrize("member", [{"name": "one"}, {"weight": 7}, {"name": "one", "weight": 7}])
def test_a_list_that_says_what_the_note_says_is_no_drift(cloud, task, member):
    module, options = task(**member)
    (warning,) = cloud.unchanged(module, **options)["warnings"]
    assert warning.endswith(
        f"members[0].weight: The member {ONE}:80 is drained and stays drained. A restore gives it weight 7."
    )


@pytest.mark.parametrize("task", [as_pool_task, as_spec])
@pytest.mark.parametrize(
    ("member", "noted", "restored"),
    [
        ({"weight": 9}, "one [drained from weight 9]", ("one", 9)),
        ({"weight": 0}, "one [drained from weight 0]", ("one", 0)),
        ({"name": "uno"}, "uno [drained from weight 7]", ("uno", 7)),
        ({"name": "", "weight": 100}, "[drained from weight 100]", ("", 100)),
    ],
)
def test_a_list_puts_what_is_new_into_the_note(cloud, sim, task, member, noted, restored):
    module, options = task(**member)
    cloud.change(module, **options)
    assert state(sim) == (noted, 0)
    cloud.run("elb_rolling", action="restore", **HOST)
    assert state(sim) == restored
    assert "warnings" not in cloud.unchanged(module, **options)


def test_a_list_leaves_the_note_of_a_restore_that_is_under_way(cloud, sim):
    sim.change("member", members_of(sim, "blue")[0]["id"], weight=5)
    cloud.unchanged("elb_pool", **as_pool_task(name="one", weight=5)[1])
    cloud.change("elb_pool", **as_pool_task(name="one", weight=9)[1])
    assert state(sim) == ("one [drained from weight 9]", 9)


def test_a_new_name_without_room_for_the_note_is_refused(cloud):
    assert "members[0].name: " in cloud.refused("elb_pool", **as_pool_task(name="n" * 240)[1])


def test_the_inventory_has_the_real_name(cloud):
    with connect(load_settings(cloud.connection, {}, []), [], set()) as catalog:
        first = read_memberships(catalog, ["demo"], ["blue"])[0]
    assert (first["name"], first["weight"]) == ("one", 0)


@pytest.mark.parametrize("exact", [False, True])
def test_an_export_has_the_real_weight_and_name(cloud, exact):
    during = cloud.run("elb_service_info", loadbalancer="demo", exact=exact)["service"]
    cloud.unchanged("elb_service", spec=during)
    cloud.run("elb_rolling", action="restore", **HOST)
    assert cloud.run("elb_service_info", loadbalancer="demo", exact=exact)["service"] == during


def test_an_export_of_1_0_0_that_holds_a_note_keeps_its_meaning(cloud, sim):
    options = as_spec(name=NOTED, weight=0)[1]
    options["spec"]["format_version"] = 1
    cloud.unchanged("elb_service", **options)
    cloud.run("elb_rolling", action="restore", **HOST)
    assert "ends in a drain note" in cloud.change("elb_service", **options)["warnings"][-1]
    cloud.change("elb_rolling", action="restore", **HOST)
    assert state(sim) == ("one", 7)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"weight": 2}, ("one", 2)),
        ({"weight": 2, "name": "uno"}, ("uno", 2)),
        ({"name": "uno"}, ("uno [drained from weight 7]", 0)),
    ],
)
def test_a_member_task_with_a_weight_ends_the_drain(cloud, sim, options, expected):
    cloud.change("elb_member", **MEMBER, **options)
    assert state(sim) == expected


def test_a_member_task_that_drains_too_leaves_the_noted_weight(cloud):
    cloud.unchanged("elb_member", **MEMBER, weight=0)
