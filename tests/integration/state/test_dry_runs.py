"""Each task of a dry run sees what those before it would have done."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import prefix, seed_policy, seed_pools, to_pool
from tests.support.runs import Run, run_dry_and_real

UNKNOWN = "(known after apply)"
DEMO, HTTP = {"loadbalancer": "demo"}, {"loadbalancer": "demo", "listener": "http"}
GONE = {"state": "absent"}


def pool(name, **options):
    return "elb_pool", {**DEMO, "name": name, **({} if "state" in options else {"protocol": "HTTP"}), **options}


def policy(name, *rules, listener="http", **options):
    return "elb_l7policy", {**DEMO, "listener": listener, **to_pool(name, *rules, **options)}


def verdicts(results):
    return ["failed" if item.get("failed") else "changed" if item["changed"] else "ok" for item in results]


@pytest.fixture
def old(sim):
    pool_id = seed_pools(sim, "old")["old"]
    seed_policy(sim, "http", "p", "old", [prefix("/p")])
    return pool_id


@pytest.fixture
def dry(cloud, tmp_path):
    return Run(cloud, tmp_path, check=True)


@pytest.mark.parametrize(
    ("tasks", "expected"),
    [
        ([pool("new"), policy("p", pool="new"), pool("old", **GONE)], "changed changed changed"),
        ([("elb_l7policy", {**HTTP, "name": "p", **GONE}), pool("old", **GONE)], "changed changed"),
        (
            [
                ("elb_listener", {**DEMO, "name": "plain", "enhance_l7policy_enable": True}),
                pool("a"),
                policy("q", listener="plain", priority=5),
            ],
            "changed changed changed",
        ),
        ([pool("a"), pool("a"), pool("a", **GONE), pool("a", **GONE), pool("a")], "changed ok changed ok changed"),
        ([pool("a"), policy("q", priority=7), policy("r", priority=7)], "changed changed failed"),
        ([pool("a"), policy("q"), policy("r", prefix("/q")), policy("s", priority=2)], "changed changed failed failed"),
        ([pool("a"), policy("q"), pool("a", **GONE)], "changed changed failed"),
        ([pool("a"), pool("a", **GONE), policy("q")], "changed changed failed"),
        ([pool("a", connection_drain={"enable": True}), pool("a", description="d")], "changed changed"),
        ([pool("a", listener="http"), pool("b", listener="http")], "changed failed"),
        ([pool("a"), ("elb_member", {"pool": "a", **members(1)[0], "wait_for": "online"})], "changed failed"),
        (
            [("elb_listener", {**DEMO, "name": name, "protocol": "TCP", "protocol_port": 9}) for name in "aab"],
            "changed ok failed",
        ),
        (
            [
                pool("a"),
                pool("a", loadbalancer="demo-shared", members=members(1)),
                pool("a", members=members(1)),
                ("elb_member", {"pool": "a", **members(1)[0]}),
            ],
            "changed changed changed failed",
        ),
        (
            [
                pool("a", listener="http", members=members(1, 2), health_monitor={"type": "TCP"}),
                *(("elb_member", {"pool": "a", **item, "min_healthy": 1}) for item in members(1, 2, weight=0)),
            ],
            "changed changed failed",
        ),
        (
            [
                ("elb_listener", {**DEMO, "name": "a", "protocol": "HTTP", "protocol_port": 9, "api_version": "v2"}),
                ("elb_listener", {**DEMO, "name": "a", "keepalive_timeout": 60}),
                ("elb_listener", {**DEMO, "name": "a", "description": "d", "api_version": "v2"}),
            ],
            "changed ok changed",
        ),
    ],
)
def test_plays(cloud, tmp_path, old, tasks, expected):
    assert verdicts(run_dry_and_real(cloud, tmp_path, *tasks)) == expected.split()


def test_a_pool_that_is_renamed_by_id_goes_by_its_new_name(cloud, tmp_path, old):
    results = run_dry_and_real(
        cloud,
        tmp_path,
        ("elb_pool", {"id": old, "name": "new"}),
        ("elb_pool", {**DEMO, "name": "new", "description": "d"}),
        policy("p", pool="new"),
        policy("q", pool="old"),
        pool("old"),
    )
    assert verdicts(results) == ["changed", "changed", "ok", "failed", "changed"]


def test_what_no_task_makes_is_planned_with_a_warning_and_later_tasks_build_on_it(dry):
    elsewhere = pool("a", loadbalancer="elsewhere")[1]
    first, again = (dry.task("elb_pool", **elsewhere) for _time in range(2))
    assert verdicts([first, again]) == ["changed", "ok"]
    assert "the real run fails unless it exists by then" in again["warnings"][0]


def test_queries_and_exports_see_the_plans(dry, sim, old):
    dry.task("elb_loadbalancer", name="lb", guaranteed=False, vip_subnet_cidr_id=sim.info["subnet_id"])
    dry.task("elb_pool", **pool("a", loadbalancer="lb", members=members(1), health_monitor={"type": "TCP"})[1])
    dry.task("elb_l7policy", **HTTP, name="p", **GONE)
    (found,) = dry.task("elb_pool_info", loadbalancer="lb")["pools"]
    assert (found["id"], found["members"][0]["health"], found["health_monitor"]["type"]) == (UNKNOWN, "ONLINE", "TCP")
    assert dry.task("elb_l7policy_info", **HTTP)["l7policies"] == []
    export = dry.task("elb_service_info", loadbalancer="lb")["service"]
    assert (export["pools"][0]["name"], UNKNOWN in repr(export)) == ("a", False)
    assert not dry.task("elb_service", spec=export)["changed"]


def test_a_returned_id_means_the_only_planned_one_of_its_kind(dry):
    dry.task("elb_pool", **pool("a")[1])
    assert dry.task("elb_l7policy", **policy("q", pool=UNKNOWN)[1])["diff"]["after"]["redirect_pool"] == "a"
    assert dry.task("elb_pool", id=UNKNOWN, description="d")["changes"][0]["name"] == "a"
    dry.task("elb_pool", **pool("b")[1])
    result = dry.task("elb_l7policy", **HTTP, name="q", redirect_pools_config=[{"pool": UNKNOWN}] * 2)
    assert [target["pool"] for target in result["diff"]["after"]["redirect_pools_config"]] == [UNKNOWN] * 2
    assert UNKNOWN in result["warnings"][0]


def test_a_value_that_the_cloud_has_yet_to_choose_is_not_held_against_a_task(dry, sim):
    sim.switches.elb_rights_only = True
    dry.task("elb_loadbalancer", name="lb", guaranteed=False, vip_subnet_cidr_id=sim.info["subnet_id"])
    result = dry.task("elb_loadbalancer", name="lb", vpc_id=sim.info["vpc_id"])
    assert (result["changed"], "vpc_id: This option cannot be compared" in result["warnings"][0]) == (False, True)


def test_a_failed_task_leaves_no_plan(dry):
    spec = {**DEMO, "pools": [{"name": "a", "protocol": "HTTP"}], "listeners": [{"name": "http", "default_pool": "x"}]}
    assert dry.attempt("elb_service", spec=spec)["failed"]
    assert dry.task("elb_pool_info", **DEMO)["pools"] == []


def test_a_task_that_is_always_dry_reads_the_plans_and_leaves_none(dry):
    dry.task("elb_pool", **pool("a")[1])
    assert not dry.task("elb_pool", check_mode=True, **pool("a")[1])["changed"]
    assert dry.task("elb_pool", check_mode=True, **pool("b")[1])["changed"]
    assert dry.task("elb_pool", **pool("b")[1])["changed"]


def test_without_the_run_cache_a_task_sees_the_cloud_and_later_ones_allow_for_it(dry, old):
    dry.task("elb_pool", **pool("a")[1])
    assert dry.task("elb_pool", elb_remember=False, **pool("a", health_monitor={"type": "TCP"})[1])["changed"]
    result = dry.task("elb_member", pool="a", **members(1)[0], wait_for="online")
    assert "The real run fails unless that changes" in result["warnings"][0]


@pytest.mark.parametrize("uses_cache", [True, False])
def test_a_real_write_drops_the_plans_that_it_outdates_and_no_other(dry, sim, old, uses_cache):
    for module, options in (
        pool("a", members=members(1, 2), description="planned"),
        pool("b"),
        policy("q"),
        pool("old", description="planned", lb_algorithm="SOURCE_IP"),
    ):
        dry.task(module, **options)
    for _module, options in (pool("a", members=members(1)), pool("old", description="real")):
        assert dry.task("elb_pool", check_mode=False, elb_remember=uses_cache, **options)["changed"]

    pools = {item["name"]: item for item in dry.task("elb_pool_info", **DEMO)["pools"]}
    assert [(name, item["description"]) for name, item in pools.items()] == [("a", ""), ("b", ""), ("old", "real")]
    assert [member["id"] == UNKNOWN for member in pools["a"]["members"]] == [False, True]
    assert pools["old"]["lb_algorithm"] == "SOURCE_IP"
    assert dry.task("elb_l7policy_info", name="q")["l7policies"][0]["redirect_pool_id"] == sim.one("pool", "a")["id"]


def test_plans_keep_to_their_project_and_enterprise_project(dry, sim):
    certificate = {"name": "c", **key_pair()}
    other = {"enterprise_project_id": sim.info["enterprise_project_id"]}
    assert dry.task("elb_certificate", **certificate, **other)["changed"]
    assert not dry.task("elb_certificate", **certificate, **other)["changed"]
    # The same project, found by its region.
    assert not dry.task("elb_certificate", **certificate, project_id=None)["changed"]
    assert dry.task("elb_certificate", **certificate, enterprise_project_id="0")["changed"]
    assert dry.task("elb_certificate", **certificate, project_id=sim.info["second_project_id"])["changed"]


def test_a_pool_of_no_load_balancer_joins_the_one_that_uses_it(simulate, tmp_path):
    tasks = [("elb_pool", {"name": "a", "protocol": "HTTP", "type": "ip"}), policy("q"), pool("a", description="d")]
    results = run_dry_and_real(Cloud(simulate()), tmp_path, *tasks)
    assert [result["changes"][0]["action"] for result in results] == ["create", "create", "update"]


def test_an_export_keeps_its_references_to_what_is_planned(dry):
    dry.task("elb_pool", **pool("a")[1])
    dry.task("elb_pool", **pool("b")[1])
    for name in "ab":
        result = dry.task("elb_listener", **DEMO, name="http", default_pool=name)
        assert "cannot be compared" not in repr(result)
    export = dry.task("elb_service_info", **DEMO, exact=True)["service"]
    assert export["listeners"][0]["default_pool"] == "b"
    assert not dry.task("elb_service", spec=export)["changed"]


def test_missing_pools_of_the_same_name_are_kept_apart(dry):
    for owner in ("demo", "demo-shared"):
        assert dry.task("elb_member", loadbalancer=owner, pool="a", **members(1)[0])["changed"]
    assert dry.task("elb_pool", **pool("a")[1])["changed"]
    assert dry.task("elb_pool_info", **DEMO)["pools"][0]["members"] == []


def test_no_name_can_pass_for_another_plans_id(cloud, tmp_path):
    tasks = [pool(name) for name in ("a", "a #0", "0 pool a", "a")]
    assert verdicts(run_dry_and_real(cloud, tmp_path, *tasks)) == ["changed", "changed", "changed", "ok"]


@pytest.mark.parametrize("module", ["elb_loadbalancer", "elb_service"])
def test_a_result_can_be_handed_to_later_tasks(dry, sim, module):
    # Else the subnet tells the VPC.
    sim.switches.elb_rights_only = True
    options = {
        "name": "lb",
        "vip_subnet_cidr_id": sim.info["subnet_id"],
        "availability_zone_list": list(sim.account.zones),
    }
    made = dry.task(module, **({"spec": {"loadbalancer": options}} if module == "elb_service" else options))[
        "loadbalancer"
    ]
    assert (made["vip_address"], made["vpc_id"]) == (UNKNOWN, UNKNOWN)
    dry.task("elb_pool", **pool("a", loadbalancer=made["id"], type="instance", vpc_id=made["vpc_id"])[1])
    assert [item["name"] for item in dry.task("elb_loadbalancer_info", id=made["id"])["loadbalancers"]] == ["lb"]
    assert "nothing matches" in dry.task("elb_listener_info", id=UNKNOWN)["warnings"][0]


def test_a_query_that_always_runs_sees_the_plans_too(dry):
    dry.task("elb_certificate", name="demo", **key_pair("renewed.example"))
    (found,) = dry.task("elb_certificate_info", check_mode=False, name="demo")["certificates"]
    assert (found["fingerprint"], found["certificate"]) == (UNKNOWN, key_pair("renewed.example")["certificate"].strip())


def test_port_ranges_that_overlap(cloud, tmp_path):
    ranged = {"name": "a", "protocol": "TCP", "port_ranges": [{"start_port": 100, "end_port": 200}]}
    inside = [{"name": name, "protocol": name, "protocol_port": 200} for name in ("UDP", "HTTP")]
    tasks = [("elb_listener", {**DEMO, **options}) for options in (ranged, *inside)]
    assert verdicts(run_dry_and_real(cloud, tmp_path, *tasks)) == ["changed", "changed", "failed"]


def test_a_name_that_was_cached_before_a_plan_yields_to_it(cloud, tmp_path, old):
    tasks = [
        policy("p", pool="old"),
        ("elb_loadbalancer", {"id": cloud.sim.one("loadbalancer", "demo")["id"], "name": "x"}),
    ]
    assert verdicts(run_dry_and_real(cloud, tmp_path, *tasks, tasks[0])) == ["ok", "changed", "failed"]
