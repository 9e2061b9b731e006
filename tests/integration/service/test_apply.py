"""A whole load balancer from one spec, and its export."""

from __future__ import annotations

import copy

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._service.format import LATEST_FORMAT

from tests.support.cloud import Cloud
from tests.support.policies import seed_policy, seed_pools, to_pool
from tests.support.shop import path, shop


def export(cloud, loadbalancer, **options):
    return cloud.run("elb_service_info", loadbalancer=loadbalancer, **options)["service"]


def without_ids(value):
    """Return a spec in a form that survives a restore: no ids, and pools in a fixed order."""
    if isinstance(value, list):
        return [without_ids(item) for item in value]
    if not isinstance(value, dict):
        return "an id" if isinstance(value, str) and value.count("-") == 4 else value
    plain = {key: without_ids(item) for key, item in value.items()}
    return {**plain, "pools": sorted(plain["pools"], key=repr)} if "pools" in plain else plain


@pytest.fixture(params=["huawei", "otc"])
def empty(request, simulate):
    return Cloud(simulate(profile=request.param, empty=True))


def test_an_empty_project_becomes_a_service_and_empty_again(empty):
    nothing = empty.sim.snapshot()
    result = empty.change("elb_service", spec=shop(empty.sim))

    assert "warnings" not in result
    assert [policy["name"] for policy in result["listeners"][0]["l7policies"]] == ["closed", "api"]
    assert empty.sim.one("listener", "https")["default_pool_id"] == empty.sim.one("pool", "web")["id"]
    assert sorted(member["address"] for member in empty.sim.all("member")) == [
        "192.168.0.11",
        "192.168.100.11",
        "192.168.100.12",
    ]
    assert "PRIVATE KEY" not in repr(result)

    empty.change("elb_service", spec=shop(empty.sim), state="absent")
    assert empty.sim.snapshot() == nothing


def test_a_wrong_reference_or_route_anywhere_stops_it_before_any_write(empty):
    spec = shop(empty.sim)
    spec["listeners"][1]["policies"][1]["redirect_pool"] = "apo"
    assert "listeners[1].policies[1].redirect_pool: There is no pool 'apo'" in empty.refused("elb_service", spec=spec)

    spec = shop(empty.sim)
    spec["listeners"][1]["expect"].append({"request": {"path": "/api/admin/x"}, "policy": "api"})
    message = empty.refused("elb_service", spec=spec)
    assert "listeners[1].expect[2]" in message
    assert "'closed'" in message


@pytest.mark.parametrize(
    ("use", "path_of_use"),
    [({"default_pool": "a"}, "default_pool"), ({"policies": [to_pool("p")]}, "policies[0].redirect_pool")],
)
def test_a_spec_cannot_remove_what_it_refers_to(cloud, sim, use, path_of_use):
    seed_pools(sim, "a")
    spec = {
        "loadbalancer": "demo",
        "pools": [{"name": "a", "state": "absent"}],
        "listeners": [{"name": "new", "protocol": "HTTP", "protocol_port": 81, **use}],
    }
    fault = f"pools[0].state: The pool 'a' cannot be removed, because listeners[0].{path_of_use} refers to it."
    assert cloud.refused("elb_service", spec=spec) == fault


@pytest.mark.parametrize("names", [("http", "https"), ("https", "http")])
def test_a_listener_goes_after_the_one_that_redirects_to_it(cloud, sim, names):
    cloud.run("elb_l7policy", name="r", listener="http", action="REDIRECT_TO_LISTENER", redirect_listener="https")
    listeners = [{"name": name, "state": "absent", "cascade": True} for name in names]
    changes = cloud.change("elb_service", spec={"loadbalancer": "demo", "listeners": listeners})["changes"]
    assert [change["name"] for change in changes] == ["r", "http", "https"]


def test_faults_of_all_entries_come_at_once(cloud):
    spec = {
        "loadbalancer": "demo",
        "pools": [{"name": "a", "protocol": "FTP"}, {"name": "a"}, {"name": "b", "protokol": "HTTP"}],
        "listeners": [{"name": "http", "policies": [{"name": "p", "priority": -1}]}],
    }
    message = cloud.refused("elb_service", spec=spec)
    for part in (
        "pools[0].protocol: The value must be",
        "pools[1].name: The entry 'a' is listed twice",
        "pools[2].protokol: This is not an option. Did you mean 'protocol'?",
        "listeners[0].policies[0].priority",
    ):
        assert part in message


def test_a_spec_of_a_later_format_is_refused(cloud):
    spec = {"format_version": LATEST_FORMAT + 1, "loadbalancer": "demo"}
    assert "Upgrade the collection" in cloud.refused("elb_service", spec=spec)


def test_a_teardown_leaves_what_the_spec_only_adopts(cloud, sim):
    before = sim.snapshot()
    spec = {
        "loadbalancer": {"name": "demo"},
        "certificates": [{"name": "demo"}],
        "pools": [{"name": "api", "protocol": "HTTP", "members": [{"address": "10.0.0.1", "protocol_port": 80}]}],
        "listeners": [
            {
                "name": "https",
                "policies": [
                    {"name": "api", "action": "REDIRECT_TO_POOL", "redirect_pool": "api", "rules": path("/api")}
                ],
            }
        ],
    }
    cloud.change("elb_service", spec=spec)
    cloud.change("elb_service", spec=spec, state="absent")
    assert {kind: set(records) for kind, records in sim.snapshot().items()} == {
        kind: set(records) for kind, records in before.items()
    }


def test_an_entry_with_state_absent_goes_after_what_used_it(cloud, sim):
    def spec(target, *pools):
        policy = {"name": "api", "action": "REDIRECT_TO_POOL", "redirect_pool": target, "rules": path("/api")}
        return {"loadbalancer": "demo", "pools": list(pools), "listeners": [{"name": "http", "policies": [policy]}]}

    cloud.change("elb_service", spec=spec("old", {"name": "old", "protocol": "HTTP"}))
    cloud.change(
        "elb_service", spec=spec("new", {"name": "old", "state": "absent"}, {"name": "new", "protocol": "HTTP"})
    )
    assert [pool["name"] for pool in sim.all("pool")] == ["new"]


@pytest.mark.parametrize("exact", [False, True])
def test_an_export_changes_nothing_and_restores_what_was_deleted(empty, exact):
    sim = empty.sim
    empty.run("elb_service", spec=shop(sim))
    exported = export(empty, "shop", exact=exact)
    assert "'id'" not in repr(exported)
    assert "BEGIN" not in repr(exported)
    empty.unchanged("elb_service", spec=exported)

    for kind, name in (("l7policy", "closed"), ("l7policy", "api"), ("l7policy", "secure"), ("pool", "api")):
        sim.remove(kind, sim.one(kind, name)["id"])
    empty.change("elb_service", spec=exported)
    assert export(empty, "shop", exact=exact) == exported


def test_only_an_exact_export_removes_later_additions(cloud, sim):
    pool = sim.seed(
        "pool", sim.one("loadbalancer", "demo")["id"], name="api", protocol="HTTP", lb_algorithm="ROUND_ROBIN"
    )
    loose, exact = export(cloud, "demo"), export(cloud, "demo", exact=True)
    sim.seed("member", pool["id"], address="10.0.0.1", protocol_port=80)
    sim.change("pool", pool["id"], session_persistence={"type": "HTTP_COOKIE"})

    cloud.unchanged("elb_service", spec=loose)
    cloud.change("elb_service", spec=exact)
    assert (sim.all("member"), sim.one("pool", "api")["session_persistence"]) == ([], None)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["", "same"])
@pytest.mark.parametrize("deleted", [(0,), (2,), (0, 1, 2)])
@pytest.mark.parametrize(
    ("loadbalancer", "version"), [("demo", "v3"), ("demo-shared", "v3"), ("demo-shared", "v2"), ("demo-shared", "v2.0")]
)
def test_nameless_and_same_named_resources_survive_the_round_trip(sim, name, deleted, loadbalancer, version):
    cloud = Cloud(sim, api_version=version)
    owner = sim.one("loadbalancer", loadbalancer)["id"]
    listener, _other = (
        sim.seed("listener", owner, name=name, protocol="HTTP", protocol_port=port) for port in (81, 82)
    )
    pools = [sim.seed("pool", owner, name=name, protocol="HTTP", lb_algorithm="ROUND_ROBIN") for _number in range(3)]
    sim.seed("member", pools[2]["id"], address="192.168.0.9", protocol_port=80, subnet_cidr_id=sim.info["subnet_id"])
    policies = [
        sim.seed(
            "l7policy",
            listener["id"],
            name=name,
            action="REDIRECT_TO_POOL",
            redirect_pool_id=pool["id"],
            rules=path(f"/{index}"),
        )
        for index, pool in enumerate(pools)
    ]
    exported = export(cloud, loadbalancer)
    stored = copy.deepcopy(exported)
    cloud.unchanged("elb_service", spec=exported)

    for index in deleted:
        sim.remove("l7policy", policies[index]["id"])
        sim.remove("pool", pools[index]["id"])
    cloud.change("elb_service", spec=exported)

    assert without_ids(export(cloud, loadbalancer))["pools"] == without_ids(stored)["pools"]
    targets = {
        policy["rules"][0]["value"]: sim.one("pool", policy["redirect_pool_id"]) for policy in sim.all("l7policy")
    }
    assert {value: len(pool["members"]) for value, pool in targets.items()} == {"/0": 0, "/1": 0, "/2": 1}
    assert len({pool["id"] for pool in targets.values()}) == 3


def test_an_exact_export_restores_the_priorities_too(cloud, sim):
    seed_pools(sim, "a")
    policy = seed_policy(sim, "http", "late", "a", path("/"), priority=500)
    exported = export(cloud, "demo", exact=True)
    sim.remove("l7policy", policy["id"])
    cloud.change("elb_service", spec=exported)
    assert sim.one("l7policy", "late")["priority"] == 500
