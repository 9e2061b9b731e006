"""A spec runs in the order that its entries need, and each stage is checked as a whole."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.large_service import large_spec
from tests.support.life_cycle import members
from tests.support.policies import calls, prefix, seed_policy, seed_pools, to_pool

PURGED = {"policies": [], "purge": True}


def steps(cloud, **parts):
    changes = cloud.change("elb_service", spec={"loadbalancer": "demo", **parts})["changes"]
    return [f"{change['action']} {change['resource']} {change['name']}" for change in changes]


def make_default(sim, listener, pool_id):
    sim.change("listener", sim.one("listener", listener)["id"], default_pool_id=pool_id)


@pytest.fixture
def pools(sim):
    return seed_pools(sim, "blue", "green")


@pytest.mark.parametrize("turn", [1, -1])
def test_a_target_becomes_another_listeners_default_pool(cloud, sim, pools, turn):
    seed_policy(sim, "http", "p", "green", [prefix("/p")])
    listeners = [{"name": "https", "default_pool": "green"}, {"name": "http", **PURGED}][::turn]
    assert steps(cloud, listeners=listeners) == ["delete l7policy p", "update listener https"]


def test_a_target_becomes_its_own_listeners_default_pool_before_the_old_one_goes(cloud, sim, pools):
    make_default(sim, "plain", pools["blue"])
    seed_policy(sim, "plain", "p", "green", [prefix("/p")])
    closed = {"name": "q", "action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 403}}
    listener = {
        "name": "plain",
        "default_pool": "green",
        "enhance_l7policy_enable": True,
        "policies": [{**closed, "rules": [prefix("/q")]}],
        "purge": True,
        "expect": [{"request": {"path": "/p"}, "pool": "green"}],
    }
    assert steps(cloud, pools=[{"name": "blue", "state": "absent"}], listeners=[listener]) == [
        "update listener plain",
        "create l7policy q",
        "delete l7policy p",
        "update listener plain",
        "delete pool blue",
    ]


@pytest.mark.parametrize("turn", [1, -1])
def test_a_target_moves_to_another_listeners_table(cloud, sim, pools, turn):
    seed_policy(sim, "http", "p", "green", [prefix("/p")])
    listeners = [{"name": "https", "policies": [to_pool("q", pool="green")]}, {"name": "http", **PURGED}][::turn]
    assert steps(cloud, listeners=listeners) == ["delete l7policy p", "create l7policy q"]


def test_a_target_is_freed_by_a_listener_that_goes(cloud, sim, pools):
    seed_policy(sim, "http", "p", "green", [prefix("/p")])
    listeners = [{"name": "https", "default_pool": "green"}, {"name": "http", "state": "absent", "cascade": True}]
    assert steps(cloud, listeners=listeners) == ["delete l7policy p", "delete listener http", "update listener https"]


def test_a_shared_default_pool_moves_on_once_it_is_free(cloud, sim):
    ids = seed_pools(sim, "blue", "green", loadbalancer="demo-shared")
    make_default(sim, "shared-http", ids["blue"])
    new = {"name": "new", "protocol": "HTTP", "protocol_port": 81, "default_pool": "blue"}
    listeners = [new, {"name": "shared-http", "default_pool": "green"}]
    assert steps(cloud, loadbalancer="demo-shared", listeners=listeners) == [
        "update listener shared-http",
        "create listener new",
    ]


def test_a_clash_that_no_entry_ends_is_a_warning_and_holds_nothing_up(cloud, sim, pools):
    sim.switches.barred_default_pool = "own"
    make_default(sim, "https", pools["blue"])
    seed_policy(sim, "http", "p", "green", [prefix("/p")])
    spec = {
        "loadbalancer": "demo",
        "pools": [{"name": "blue", "state": "absent"}],
        "listeners": [{"name": "https", "default_pool": "green"}, {"name": "http", "policies": []}],
    }
    result = cloud.change("elb_service", spec=spec)
    assert [change["name"] for change in result["changes"]] == ["https", "blue"]
    assert any("'green' is a target on the listener 'http'" in warning for warning in result["warnings"])


def test_a_port_is_freed_before_it_is_taken(cloud):
    listeners = [{"name": "new", "protocol": "HTTP", "protocol_port": 3306}, {"name": "tcp", "state": "absent"}]
    assert steps(cloud, listeners=listeners) == ["delete listener tcp", "create listener new"]


def test_a_name_is_freed_before_it_is_taken(cloud, pools):
    entries = [{"name": "blue", "protocol": "HTTP"}, {"id": pools["blue"], "name": "old"}]
    assert steps(cloud, pools=entries) == ["update pool old", "create pool blue"]


def test_a_listener_and_its_default_pool_that_name_each_other(cloud):
    listener = {"name": "new", "protocol": "HTTP", "protocol_port": 81, "default_pool": "a"}
    entry = {"name": "a", "protocol": "HTTP", "listener": "new"}
    assert steps(cloud, pools=[entry], listeners=[listener]) == ["create listener new", "create pool a"]


def test_a_fault_is_reported_without_its_consequences(cloud, sim, pools):
    seed_policy(sim, "http", "p", "blue", [prefix("/p")])
    spec = {
        "loadbalancer": "demo",
        "pools": [{"name": "new"}, {"name": "blue", "state": "absent"}],
        "listeners": [{"name": "http", "policies": [to_pool("p", pool="new")]}],
    }
    assert cloud.refused("elb_service", spec=spec) == "pools[0].protocol: This option is required to create the pool."


@pytest.mark.parametrize(("listed", "moves"), [("pq", 0), ("qp", 1)])
def test_turning_on_advanced_forwarding_over_existing_policies(cloud, sim, pools, listed, moves):
    for name in "pq":
        seed_policy(sim, "plain", name, "blue", [prefix(f"/{name}")])
    rows = [to_pool(name, pool="blue") for name in listed]
    assert (
        len(steps(cloud, listeners=[{"name": "plain", "enhance_l7policy_enable": True, "policies": rows}])) == 1 + moves
    )


def test_an_entry_that_needed_no_write_is_looked_at_again_after_those_before_it(cloud, sim, pools):
    first = seed_policy(sim, "plain", "p", "blue", [prefix("/p")])
    seed_policy(sim, "plain", "q", "blue", [prefix("/q")])
    # A cloud that numbers them otherwise than a dry run assumes.
    sim.after_write.append(lambda: len(sim.writes) == 1 and sim.force("l7policy", first["id"], priority=9))
    listener = {"name": "plain", "enhance_l7policy_enable": True, "policies": [{"name": "p"}, {"name": "q"}]}
    result = cloud.run("elb_service", spec={"loadbalancer": "demo", "listeners": [listener]})
    assert sim.one("l7policy", "p")["priority"] < sim.one("l7policy", "q")["priority"]
    assert (len(result["changes"]), len(result["diff"])) == (2, 2)


def test_a_value_that_is_not_stored_stops_the_spec_after_its_stage(cloud, sim, short_waits):
    sim.switches.ignored_fields = ["description"]
    spec = large_spec(3)
    spec["pools"][1]["description"] = "d"
    result = cloud.attempt("elb_service", spec=spec)
    assert "did not store it. The pool 'app1' differs in description." in result["msg"]
    assert (len(result["changes"]), sim.all("l7policy")) == (21, [])


@pytest.mark.parametrize("skip", range(15))
def test_a_lost_answer_anywhere_in_a_spec_changes_nothing(cloud, sim, short_waits, skip):
    fault = Fault("drop_after_commit", writes_only=True, skip=skip)
    sim.inject(fault)
    assert (len(cloud.run("elb_service", spec=large_spec(3))["changes"]), fault.hits) == (27, 1)
    assert [len(sim.all(kind)) for kind in ("pool", "member", "healthmonitor", "l7policy")] == [3, 15, 3, 6]


@pytest.mark.in_process_only
@pytest.mark.parametrize("count", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.real_sockets
def test_controllers_that_apply_the_same_spec_end_with_one_of_each(sim, count):
    spec = large_spec(6)
    sim.inject(Fault("barrier", method="POST", parties=count, times=count))
    with ThreadPoolExecutor(count) as threads:
        results = list(threads.map(lambda _number: Cloud(sim).run("elb_service", spec=spec), range(count)))
    assert [len(sim.all(kind)) for kind in ("pool", "member", "healthmonitor", "l7policy")] == [6, 30, 6, 12]
    assert all(policy["provisioning_status"] == "ACTIVE" for policy in sim.all("l7policy"))
    assert {pool["id"] for result in results for pool in result["pools"]} == {pool["id"] for pool in sim.all("pool")}


def test_a_duplicate_is_withdrawn_although_a_later_creation_fails(cloud, sim, short_waits):
    sim.after_write.append(lambda: len(sim.writes) == 1 and seed_pools(sim, "a"))
    sim.inject(Fault("answer", method="POST", skip=1, times=None, status=400, body={"error_msg": "no"}))
    entries = [{"name": name, "protocol": "HTTP", "members": members(1)} for name in "ab"]
    assert cloud.attempt("elb_service", spec={"loadbalancer": "demo", "pools": entries})["failed"]
    assert [pool["name"] for pool in sim.all("pool")] == ["a"]


def test_a_duplicate_is_withdrawn_although_the_task_gives_up_on_a_throttle(cloud, sim, short_waits):
    sim.after_write.append(lambda: len(sim.writes) == 1 and seed_pools(sim, "a"))
    sim.inject(Fault("throttle", method="POST", skip=1, times=None))
    spec = {"loadbalancer": "demo", "pools": [{"name": name, "protocol": "HTTP"} for name in "ab"]}
    assert "429" in cloud.attempt("elb_service", spec=spec, retry_timeout=0.1)["msg"]
    assert [pool["name"] for pool in sim.all("pool")] == ["a"]


def test_only_the_removal_that_is_in_the_way_comes_early(cloud, sim, pools):
    make_default(sim, "http", pools["blue"])
    old_web = seed_pools(sim, "web", protocol="TCP")["web"]
    entries = [
        {"name": "blue", "state": "absent"},
        {"id": old_web, "state": "absent"},
        {"name": "web", "protocol": "HTTP"},
    ]
    assert steps(cloud, pools=entries, listeners=[{"name": "http", "default_pool": "web"}]) == [
        "delete pool web",
        "create pool web",
        "update listener http",
        "delete pool blue",
    ]


def test_what_holds_up_the_obstacle_goes_before_it(cloud, sim):
    secure = sim.one("listener", "https")["id"]
    sim.seed(
        "l7policy",
        sim.one("listener", "http")["id"],
        name="up",
        action="REDIRECT_TO_LISTENER",
        redirect_listener_id=secure,
    )
    gone = [{"name": name, "state": "absent", "cascade": True} for name in ("http", "https", "tcp")]
    assert steps(cloud, listeners=[{"name": "new", "protocol": "TCP", "protocol_port": 443}, *gone]) == [
        "delete l7policy up",
        "delete listener http",
        "delete listener https",
        "create listener new",
        "delete listener tcp",
    ]


def test_an_entry_without_writes_is_left_to_other_jobs(cloud, sim, pools):
    member = sim.seed("member", pools["blue"], **members(1)[0])

    def others():
        if len(sim.writes) == 1:
            sim.change("member", member["id"], weight=0)
            seed_policy(sim, "http", "theirs", "green", [prefix("/theirs")])

    sim.after_write.append(others)
    entries = [{"name": "new", "protocol": "HTTP"}, {"name": "blue", "members": members(1, weight=1)}]
    cloud.run("elb_service", spec={"loadbalancer": "demo", "pools": entries, "listeners": [{"name": "http", **PURGED}]})
    assert len(sim.writes) == 1


def test_without_waiting_no_stage_is_planned_on_stale_reads(cloud, sim, pools):
    seed_policy(sim, "http", "p", "green", [prefix("/p")])
    sim.switches.busy_seconds, sim.switches.read_lag_seconds = 0.3, 0.2
    entries = [
        {"id": pools["blue"], "name": "kept"},
        *({"name": name, "state": "absent"} for name in ("blue", "green")),
    ]
    spec = {"loadbalancer": "demo", "pools": entries, "listeners": [{"name": "http", **PURGED}]}
    cloud.run("elb_service", spec=spec, wait=False)
    assert [pool["name"] for pool in sim.all("pool")] == ["kept"]


def test_a_new_pool_is_filled_before_an_old_one_is_emptied_or_another_default_is_made(cloud, sim, pools):
    sim.seed("member", pools["blue"], **members(1)[0])
    filled = {"protocol": "HTTP", "members": members(1)}
    entries = [{"name": "a", "listener": "http", **filled}, {"name": "b", "listener": "https", **filled}]
    entries += [{"name": "c", **filled}, {"name": "blue", "members": [], "purge_members": True}]
    steps(cloud, pools=entries)
    assert [f"{method} {path}" for method, path in calls(sim)] == [
        *("POST pools", "POST members", "DELETE members"),
        *("POST pools", "POST members") * 2,
    ]


def test_an_ambiguous_name_stops_the_spec_before_any_write(cloud, sim):
    for _namesake in range(2):
        seed_pools(sim, "twin")
    pools = [{"name": "new", "protocol": "HTTP"}, {"name": "twin", "description": "x"}]
    assert "More than one pool" in cloud.refused("elb_service", spec={"loadbalancer": "demo", "pools": pools})
