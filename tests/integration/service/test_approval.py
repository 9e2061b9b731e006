"""What was approved is what is applied, and the approver can read it."""

from __future__ import annotations

import copy
import os
import sys

import pytest

from tests.simulator.faults import Fault
from tests.simulator.fixtures import random_pem
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud, run_module_process
from tests.support.life_cycle import members
from tests.support.meaning import meaning
from tests.support.policies import host, prefix, seed_policy, seed_pools, to_pool
from tests.support.releases import at_write
from tests.support.shop import shop

SPEC = {
    "loadbalancer": "demo",
    "pools": [
        {"name": "a", "lb_algorithm": "SOURCE_IP", "members": members(1, 3, weight=5), "purge_members": True},
        {"name": "new", "protocol": "HTTP", "members": members(4, 5)},
    ],
    "listeners": [{"name": "http", "policies": [to_pool("api", pool="new"), to_pool("extra")], "purge": True}],
}


@pytest.fixture
def pools(sim):
    pools = seed_pools(sim, "a", "b")
    for member in members(1, 2):
        sim.seed("member", pools["a"], **member)
    seed_policy(sim, "http", "api", "a", [prefix("/api")], priority=10)
    seed_policy(sim, "http", "old", "b", [prefix("/old"), host("h.example")], priority=20)
    return pools


def planned(cloud, spec=None, **options):
    return cloud.run("elb_service", check=True, spec=spec or SPEC, **options)


def member(sim, number):
    return next(item["id"] for item in sim.all("member") if item["address"] == members(number)[0]["address"])


def recreate_old(sim):
    sim.remove("l7policy", sim.one("l7policy", "old")["id"])
    seed_policy(sim, "http", "old", "b", [prefix("/old"), host("h.example")], priority=20)


def hand_on_the_name(sim):
    sim.change("pool", sim.one("pool", "a")["id"], name="former")
    seed_pools(sim, "a")


def make_default(sim):
    sim.change("listener", sim.one("listener", "plain")["id"], default_pool_id=sim.one("pool", "c")["id"])


def change(kind, which, **fields):
    return lambda sim: sim.change(
        kind, member(sim, which) if kind == "member" else sim.one(kind, which)["id"], **fields
    )


POOL_CHANGES = {
    "a member that would be purged too": lambda sim: sim.seed("member", sim.one("pool", "a")["id"], **members(9)[0]),
    "a value that is replaced": change("pool", "a", lb_algorithm="LEAST_CONNECTIONS"),
    "a weight that is replaced": change("member", 1, weight=2),
    "a member that is deleted": change("member", 2, weight=2),
}
TABLE_CHANGES = {
    "a policy that would be purged too": lambda sim: seed_policy(
        sim, "http", "theirs", "b", [prefix("/t")], priority=900
    ),
    "a replaced target": lambda sim: sim.change(
        "l7policy", sim.one("l7policy", "api")["id"], redirect_pool_id=sim.one("pool", "b")["id"]
    ),
    "a field that was as wanted": change("l7policy", "api", rules=[prefix("/other")]),
    "a policy that is deleted": change("l7policy", "old", description="now in use"),
    "another of the same name in its place": recreate_old,
    "a deletion instead of an update": change("l7policy", "api", name="theirs", rules=[prefix("/theirs")]),
    "an update instead of a deletion": change("l7policy", "old", name="extra"),
    "the priority of what is deleted": change("l7policy", "old", priority=5),
}
CHANGES = {**POOL_CHANGES, **TABLE_CHANGES}


def test_the_approved_plan_is_applied_and_a_rerun_succeeds(cloud, pools):
    plan = planned(cloud)["plan"]
    assert cloud.change("elb_service", spec=SPEC, approved_plan=f" {plan}\n")["plan"] == plan
    rerun = cloud.unchanged("elb_service", spec=SPEC, approved_plan=plan)
    assert rerun["warnings"] == ["The approved plan was not applied, because the cloud already matches the spec."]


@pytest.mark.parametrize("meanwhile", CHANGES)
def test_another_plan_is_refused_before_any_write_and_shown(cloud, sim, pools, meanwhile):
    approved = planned(cloud)["plan"]
    CHANGES[meanwhile](sim)
    other = planned(cloud)
    message = cloud.refused("elb_service", spec=SPEC, approved_plan=approved)
    assert all(text in message for text in (approved, other["plan"], *other["summary"]))
    result = cloud.attempt("elb_service", spec=SPEC, approved_plan=approved)
    assert (result["plan"], result["summary"], result["changes"]) == (other["plan"], other["summary"], [])


@pytest.mark.parametrize("meanwhile", TABLE_CHANGES)
def test_a_change_in_mid_run_stops_it_before_what_was_not_approved(cloud, sim, pools, meanwhile):
    approved, tables = planned(cloud)["plan"], []
    at_write(sim, 1, lambda: (TABLE_CHANGES[meanwhile](sim), tables.append(sim.snapshot()["l7policy"])))
    result = cloud.attempt("elb_service", spec=SPEC, approved_plan=approved)
    assert "The cloud has changed while the plan was being applied" in result["msg"]
    assert "of listener 'http'" in result["msg"]
    assert [sim.snapshot()["l7policy"]] == tables
    assert "listeners" not in result["undo"]
    assert cloud.run("elb_service", spec=result["undo"])["changed"]


@pytest.mark.parametrize("meanwhile", POOL_CHANGES)
def test_so_does_a_change_to_a_pool_while_an_earlier_stage_runs(cloud, sim, pools, meanwhile):
    spec = {**SPEC, "loadbalancer": {"name": "demo", "description": "first"}}
    approved = planned(cloud, spec)["plan"]
    at_write(sim, 1, lambda: POOL_CHANGES[meanwhile](sim))
    assert "were not approved" in cloud.attempt("elb_service", spec=spec, approved_plan=approved)["msg"]
    assert len(sim.writes) == 1


@pytest.mark.parametrize(
    ("parts", "meanwhile"),
    [
        ({"pools": [{"name": "a", "members": members(7)}]}, hand_on_the_name),
        ({"listeners": [{"name": "http", "policies": [to_pool("extra")]}]}, hand_on_the_name),
        (
            {"pools": [{"name": "c", "state": "absent"}]},
            make_default,
        ),
    ],
)
def test_the_same_write_in_other_surroundings_is_another_plan(cloud, sim, pools, parts, meanwhile):
    seed_pools(sim, "c")
    spec = {"loadbalancer": {"name": "demo", "description": "first"}, **parts}
    approved, rest = planned(cloud, spec)["plan"], {**spec, "loadbalancer": "demo"}
    approved_rest = planned(cloud, rest)["plan"]
    at_write(sim, 1, lambda: meanwhile(sim))
    assert "were not approved" in cloud.attempt("elb_service", spec=spec, approved_plan=approved)["msg"]
    assert (len(sim.writes), planned(cloud, rest)["plan"] == approved_rest) == (1, False)


@pytest.mark.usefixtures("short_waits")
@pytest.mark.parametrize("number", range(3))
def test_a_passing_conflict_in_the_middle_of_a_reorder_stops_nothing(cloud, sim, pools, number):
    seed_policy(sim, "http", "last", "a", [prefix("/last")], priority=30)
    rows = [to_pool("first"), {"name": "last"}, {"name": "api"}]
    spec = {"loadbalancer": "demo", "listeners": [{"name": "http", "policies": rows, "purge": True}]}
    approved = planned(cloud, spec)["plan"]
    fault = sim.inject(
        Fault("answer", writes_only=True, skip=number, times=4, status=409, body={"error_msg": "Later."})
    )
    cloud.run("elb_service", spec=spec, approved_plan=approved)
    assert fault.hits == 4
    cloud.unchanged("elb_service", spec=spec)


def test_the_enterprise_project_counts_only_for_what_is_created(cloud, sim):
    inside = Cloud(sim, enterprise_project_id=sim.info["enterprise_project_id"])
    spec = {"format_version": 1, "loadbalancer": {}, "certificates": [{"name": "c", **key_pair()}]}
    assert planned(inside, spec)["plan"] != planned(cloud, spec)["plan"]
    inside.run("elb_service", spec=spec)
    spec["certificates"][0]["description"] = "x"
    assert planned(inside, spec)["plan"] == planned(cloud, spec)["plan"]


def test_a_change_that_no_write_touches_stops_nothing(cloud, sim, pools):
    approved = planned(cloud)["plan"]
    sim.change("pool", pools["a"], description="theirs")
    at_write(sim, 1, lambda: change("l7policy", "api", description="theirs")(sim))
    cloud.run("elb_service", spec=SPEC, approved_plan=approved)
    cloud.unchanged("elb_service", spec=SPEC)


def test_health_times_and_orders_do_not_count(cloud, sim, pools):
    sim.seed("healthmonitor", pools["a"], type="TCP", delay=5, timeout=3, max_retries=3)
    plan, spec = planned(cloud)["plan"], copy.deepcopy(SPEC)
    sim.switches.shuffle_lists = True
    sim.script_health(members(2)[0]["address"], ["OFFLINE"])
    sim.clock.advance(60)
    sim.change("member", member(sim, 2), weight=1)
    spec["pools"].reverse()
    spec["pools"][0]["members"].reverse()
    spec["pools"][1]["lb_algorithm"] = "source_ip"
    assert planned(cloud, spec)["plan"] == planned(Cloud.by_password(sim))["plan"] == plan


def test_another_process_gets_the_same_digest(cloud, pools, monkeypatch):
    plans = {planned(cloud)["plan"]}
    for seed in "12":
        monkeypatch.setitem(os.environ, "PYTHONHASHSEED", seed)
        plans.add(run_module_process(sys.executable, "elb_service", {**cloud.connection, "spec": SPEC}, True)["plan"])
    assert len(plans) == 1


def test_the_digest_tells_new_values_and_places_apart(cloud):
    def plan(loadbalancer="demo", **options):
        return planned(cloud, {"loadbalancer": loadbalancer, **options})["plan"]

    pool, pair = {"name": "p", "protocol": "HTTP"}, key_pair()
    plans = [
        plan(),
        plan(pools=[pool]),
        plan(pools=[{**pool, "description": "x"}]),
        plan(pools=[{**pool, "listener": "http"}]),
        plan(pools=[{**pool, "members": members(1)}, {**pool, "name": "q"}]),
        plan(pools=[pool, {**pool, "name": "q", "members": members(1)}]),
        plan(certificates=[{"name": "c", **pair}]),
        plan("demo-shared", certificates=[{"name": "c", **pair}]),
        plan(certificates=[{"name": "c", **pair, "private_key": random_pem("PRIVATE KEY")}]),
    ]
    assert len(set(plans)) == len(plans)


@pytest.mark.parametrize("approved", ["", "yes", "sha256:12"])
def test_what_is_no_plan_never_means_no_check(cloud, approved):
    assert "approved_plan: The value must be the plan" in cloud.refused(
        "elb_service", spec={"loadbalancer": "demo"}, approved_plan=approved
    )


@pytest.mark.parametrize("by_default", [False, True])
def test_a_whole_new_service_and_its_teardown_are_applied_as_approved(simulate, by_default):
    sim = simulate(empty=True)
    sim.switches.advanced_forwarding_by_default = by_default
    cloud, spec, before = Cloud(sim), shop(sim), meaning(sim)
    for state in ("present", "absent"):
        cloud.run("elb_service", spec=spec, state=state, approved_plan=planned(cloud, spec, state=state)["plan"])
        assert (meaning(sim) == before) == (state == "absent")


def test_the_numbers_that_only_the_cloud_knows_need_no_approval(cloud, sim, pools):
    for name in ("p", "qq"):
        seed_policy(sim, "plain", name, seed_pools(sim, name)[name], [prefix(f"/{name}")])
    rows = [to_pool("n", pool="p"), {"name": "qq"}, {"name": "p"}]
    spec = {"loadbalancer": "demo", "listeners": [{"name": "plain", "enhance_l7policy_enable": True, "policies": rows}]}
    approved = planned(cloud, spec)["plan"]
    at_write(sim, 1, lambda: sim.force("l7policy", sim.one("l7policy", "p")["id"], priority=77))
    cloud.run("elb_service", spec=spec, approved_plan=approved)
    cloud.unchanged("elb_service", spec=spec)


def test_each_change_has_a_line_with_its_values(cloud, pools):
    assert cloud.run("elb_service", spec=SPEC)["summary"][1:] == [
        "delete member 192.168.9.2:80 of pool 'a': weight 1",
        "delete policy 'old' of listener 'http': action REDIRECT_TO_POOL, "
        "rules [HOST_NAME EQUAL_TO h.example, PATH STARTS_WITH /old], redirect_pool b, priority 20",
        "update pool 'a': lb_algorithm ROUND_ROBIN -> SOURCE_IP",
        "update member 192.168.9.1:80 of pool 'a': weight 1 -> 5",
        "update policy 'api' of listener 'http': redirect_pool a -> new",
        "create member 192.168.9.3:80 of pool 'a': weight 5",
        "create pool 'new': protocol HTTP, lb_algorithm ROUND_ROBIN",
        "create member 192.168.9.4:80 of pool 'new': weight 1",
        "create member 192.168.9.5:80 of pool 'new': weight 1",
        "create policy 'extra' of listener 'http': action REDIRECT_TO_POOL, "
        "rules [PATH STARTS_WITH /extra], redirect_pool a, as the last",
        "10 changes: 2 delete, 3 update, 5 create.",
    ]
    assert planned(cloud)["summary"][1:] == ["No changes."]


def test_a_long_value_shows_where_it_differs_and_no_field_of_an_update_is_dropped(cloud, sim, pools):
    text = "x" * 200
    sim.change("listener", sim.one("listener", "https")["id"], description=f"{text} old\n")
    headers = {f"X-Forwarded-{name}": True for name in ("ELB-IP", "Port", "For-Port", "Proto", "ELB-ID", "TLS-Cipher")}
    entry = {"name": "https", "description": f"{text} new", "insert_headers": headers, "client_timeout": 9}
    lines = planned(cloud, {"loadbalancer": "demo", "listeners": [entry]})["summary"]
    assert "description ...xxxxxxxxxxx old\\n' -> ...xxxxxxxxxxx new'" in lines[1]
    assert all(f"insert_headers.{name} false -> true" in " ".join(lines) for name in headers)
    assert lines[-2].endswith("client_timeout 60 -> 9")
    assert max(map(len, lines)) <= 280


def test_a_new_policy_is_shown_whole_and_with_its_place(cloud, pools):
    redirect = {"status_code": 301, "host": f"{'h' * 100}.example", "path": f"/{'p' * 100}", "query": "a=b"}
    row = {
        "name": f"{'long-' * 20}blue",
        "action": "REDIRECT_TO_URL",
        "redirect_url_config": redirect,
        "rules": [prefix("/")],
    }
    spec = {"loadbalancer": "demo", "listeners": [{"name": "http", "policies": [row, {"name": "api"}]}]}
    lines = planned(cloud, spec)["summary"]
    assert all(str(value) in " ".join(lines) for value in (*redirect.values(), "long-blue'", "before policy 'api'"))
    assert max(map(len, lines)) <= 280


def test_the_order_of_policies_counts_on_a_new_listener_but_not_that_of_listeners(cloud, pools):
    def plan(*listeners):
        return planned(cloud, {"loadbalancer": "demo", "listeners": list(listeners)})["plan"]

    rows, new = [to_pool("a"), to_pool("a/b")], {"name": "new", "protocol": "HTTP", "protocol_port": 1}
    assert plan({**new, "policies": rows}) != plan({**new, "policies": rows[::-1]})
    tables = [{"name": name, "policies": rows} for name in ("http", "https")]
    assert plan(*tables) == plan(*tables[::-1])


def test_a_line_tells_pools_of_the_same_name_apart_and_names_a_side_effect(cloud, sim, pools):
    second_a, tcp = seed_pools(sim, "a")["a"], seed_pools(sim, "t", protocol="TCP")["t"]
    sim.change("listener", sim.one("listener", "tcp")["id"], default_pool_id=tcp)
    listeners = [{"name": "http", "policies": [{"name": "api", "redirect_pool": second_a}]}]
    spec = {"loadbalancer": "demo", "pools": [{"name": "t", "state": "absent"}], "listeners": listeners}
    _place, deletion, update, _totals = planned(cloud, spec)["summary"]
    assert deletion.startswith("delete pool 't': the default pool of listener 'tcp', protocol TCP")
    assert update.endswith(f"redirect_pool {pools['a']} -> {second_a}")
