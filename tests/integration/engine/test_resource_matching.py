"""What stands between a task and somebody else's resource. Each test fails without its guard."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import prefix, seed_policy, seed_pools, to_pool

pytestmark = pytest.mark.usefixtures("short_waits")


def seed_loadbalancer(sim, name):
    zones = sim.account.zones[:1]
    return sim.seed("loadbalancer", name=name, vip_subnet_cidr_id=sim.info["subnet_id"], availability_zone_list=zones)


def test_a_removal_by_id_spares_a_resource_of_the_same_name_also_when_rerun(cloud, sim):
    first, second = (seed_pools(sim, "web")["web"] for _number in range(2))
    spec = {"loadbalancer": "demo", "pools": [{"id": first, "name": "web", "state": "absent", "cascade": True}]}
    cloud.change("elb_service", spec=spec, wait_timeout=1)
    assert [pool["id"] for pool in sim.all("pool")] == [second]


@pytest.mark.parametrize("kind", ["loadbalancer", "certificate", "listener", "pool", "l7policy"])
def test_a_teardown_takes_no_similar_resource_for_an_id_that_is_gone(cloud, sim, kind):
    seed_pools(sim, "a", "web")
    seed_policy(sim, "http", "p", "a", [prefix("/p")])
    gone = {"id": "00000000-0000-4000-8000-000000000000"}
    spec = {
        "loadbalancer": {"loadbalancer": {**gone, "name": "demo", "vpc_id": sim.info["vpc_id"], "cascade": True}},
        "certificate": {
            "certificates": [{**gone, "name": "demo", "certificate": sim.one("certificate", "demo")["certificate"]}]
        },
        "listener": {"listeners": [{**gone, "name": "tcp", "protocol": "TCP", "protocol_port": 3306}]},
        "pool": {"pools": [{**gone, "name": "web", "protocol": "HTTP"}]},
        "l7policy": {"listeners": [{"name": "http", "policies": [{**gone, **to_pool("p")}]}]},
    }[kind]
    sim.remove("listener", sim.one("listener", "https")["id"])
    cloud.unchanged("elb_service", spec={"loadbalancer": "demo", **spec}, state="absent")


def test_rules_alone_do_not_choose_a_policy_to_delete(cloud, sim):
    seed_pools(sim, "a")
    policy = seed_policy(sim, "http", "", "a", [prefix("/p")])
    message = cloud.refused("elb_l7policies", listener="http", policies=[{"rules": [prefix("/p")], "state": "absent"}])
    assert (message.startswith("policies[0].id: This option is required"), policy["id"] in message) == (True, True)


def test_a_port_does_not_choose_a_listener_of_another_protocol(cloud):
    on_port = {"loadbalancer": "demo", "protocol_port": 3306, "state": "absent"}
    cloud.unchanged("elb_listener", protocol="HTTP", **on_port)
    cloud.change("elb_listener", protocol="TCP", **on_port)


def test_an_adopted_similar_pool_keeps_its_monitor(cloud, sim):
    cloud.run("elb_pool", name="web", loadbalancer="demo", protocol="HTTP", health_monitor={"type": "TCP"})
    entry = {"id": "gone", "name": "web", "protocol": "HTTP", "health_monitor": {}}
    cloud.change("elb_service", spec={"loadbalancer": "demo", "pools": [entry]})
    assert (len(sim.all("pool")), len(sim.all("healthmonitor"))) == (2, 1)


def test_a_pool_of_no_load_balancer_is_not_a_parent_on_one(cloud, sim):
    pool = sim.seed("pool", name="web", protocol="HTTP", lb_algorithm="ROUND_ROBIN", type="ip")
    sim.seed("member", pool["id"], **members(1)[0])
    cloud.unchanged("elb_member", pool="web", loadbalancer="demo", **members(1)[0], state="absent")


def test_a_teardown_does_not_cascade_the_load_balancer_unasked(cloud, sim):
    spec = {"loadbalancer": {"name": "demo", "vip_subnet_cidr_id": sim.info["subnet_id"]}}
    assert "Set cascade: true" in cloud.refused("elb_service", spec=spec, state="absent")


def test_a_teardown_does_not_purge_an_adopted_listener(cloud, sim):
    seed_pools(sim, "a")
    for name in ("ours", "theirs"):
        seed_policy(sim, "http", name, "a", [prefix(f"/{name}")])
    listener = {"name": "http", "policies": [to_pool("ours")], "purge": True}
    cloud.change("elb_service", spec={"loadbalancer": "demo", "listeners": [listener]}, state="absent")
    assert [policy["name"] for policy in sim.all("l7policy")] == ["theirs"]


@pytest.mark.parametrize("by", ["name", "id"])
def test_a_reference_does_not_reach_into_another_load_balancer(cloud, sim, by):
    seed_pools(sim, "a", loadbalancer="demo-shared")
    pool, listener = sim.one("pool", "a")[by], sim.one("listener", "shared-http")[by]
    for options, message in (
        ({"listener": "http", "redirect_pool": pool}, "redirect_pool: There is no pool"),
        ({"listener": listener, "redirect_pool": pool}, "listener: There is no listener"),
    ):
        assert message in cloud.attempt("elb_l7policy", **{**to_pool("p"), "loadbalancer": "demo", **options})["msg"]
    assert sim.writes == []


@pytest.mark.parametrize("state", ["present", "absent"])
@pytest.mark.parametrize("kind", ["listener", "pool", "l7policy"])
def test_an_id_of_another_load_balancer_is_refused(cloud, sim, kind, state):
    seed_pools(sim, "a", loadbalancer="demo-shared")
    seed_policy(sim, "shared-http", "p", "a", [prefix("/")])
    resource_id = sim.one(kind, {"listener": "shared-http", "pool": "a", "l7policy": "p"}[kind])["id"]
    options = {"id": resource_id, "loadbalancer": "demo", "description": "d", "state": state}
    assert "cannot be moved" in cloud.refused(f"elb_{kind}", **options)


def test_a_race_for_a_policy_is_judged_within_its_listener(cloud, sim):
    seed_pools(sim, "a", "b")
    seed_policy(sim, "https", "p", "b", [prefix("/p")])
    cloud.change("elb_l7policy", listener="http", **to_pool("p"))
    assert (len(sim.all("l7policy")), [write.method for write in sim.writes]) == (2, ["POST"])


def test_a_replacement_that_lands_in_error_is_removed(cloud, sim):
    seed_pools(sim, "a")
    seed_policy(sim, "http", "p", "a", [prefix("/p")])

    def take_the_new_rules():
        sim.after_write.clear()
        seed_policy(sim, "http", "rival", "a", [prefix("/new")], priority=9)

    sim.after_write.append(take_the_new_rules)
    closed = {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}, "rules": [prefix("/new")]}
    result = cloud.attempt("elb_l7policy", name="p", listener="http", replace=True, **closed)
    assert "went to ERROR and was removed. The old policy was put back" in result["msg"]
    assert {(item["name"], item["action"], item["provisioning_status"]) for item in sim.all("l7policy")} == {
        (name, "REDIRECT_TO_POOL", "ACTIVE") for name in ("p", "rival")
    }


def test_new_priorities_are_confirmed_before_the_next_write(cloud, sim):
    seed_pools(sim, "a")
    for name in ("x", "y", "old"):
        seed_policy(sim, "http", name, "a", [prefix(f"/{name}")])
    for method, path in (("POST", "batch-update-priority"), ("PUT", "/l7policies/")):
        sim.inject(Fault("answer", method=method, path=path, body={}, times=None))
    result = cloud.attempt("elb_l7policies", listener="http", policies=[{"name": "y"}, {"name": "x"}], purge=True)
    assert ("accepted the new priorities but did not store" in result["msg"], len(sim.all("l7policy"))) == (True, 3)


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
@pytest.mark.parametrize("use", ["mirror", "weight"])
@pytest.mark.parametrize("fill_pool_forms", [False, True])
def test_a_pool_in_use_is_refused_before_it_is_emptied(sim, version, use, fill_pool_forms):
    sim.switches.fill_pool_forms = fill_pool_forms
    pools = seed_pools(sim, "a", "b")
    sim.seed("member", pools["b"], **members(1)[0])
    fields = {
        "mirror": {"redirect_pools_extend_config": {"traffic_mirror_config": {"target_ids": [pools["b"]]}}},
        "weight": {"redirect_pools_config": [{"pool_id": pool, "weight": 1} for pool in pools.values()]},
    }
    seed_policy(sim, "http", "p", "a", [prefix("/")], **fields[use])
    message = Cloud(sim, api_version=version).refused("elb_pool", name="b", state="absent", cascade=True)
    assert "in use by the policy 'p'" in message


def test_a_policy_whose_pools_do_not_show_counts_as_using_any(sim):
    pools = seed_pools(sim, "a", "b")
    weights = [{"pool_id": pool, "weight": 1} for pool in pools.values()]
    listener = sim.one("listener", "http")["id"]
    sim.seed("l7policy", listener, name="p", action="REDIRECT_TO_POOL", redirect_pools_config=weights)
    sim.inject(Fault("answer", path="^/v3/.*/elb/", status=404, times=None))
    assert "in use by the policy 'p'" in Cloud(sim, api_version="v2.0").refused("elb_pool", name="b", state="absent")


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
@pytest.mark.parametrize(
    ("kind", "name", "flag"),
    [("loadbalancer", "demo", "deletion_protection_enable"), ("pool", "a", "member_deletion_protection_enable")],
)
def test_protection_stops_a_cascade_before_its_first_write(sim, version, kind, name, flag):
    sim.seed("member", seed_pools(sim, "a")["a"], **members(1)[0])
    sim.change(kind, sim.one(kind, name)["id"], **{flag: True})
    assert flag in Cloud(sim, api_version=version).refused(
        "elb_loadbalancer", name="demo", state="absent", cascade=True
    )


def test_a_cascade_spares_a_pool_that_another_load_balancer_shares(cloud, sim):
    pools = seed_pools(sim, "shared", "own")
    sim.seed("member", pools["shared"], **members(1)[0])
    sim.share_pool(pools["shared"], seed_loadbalancer(sim, "other")["id"])
    cloud.change("elb_loadbalancer", name="demo", state="absent", cascade=True)
    assert ([pool["name"] for pool in sim.all("pool")], len(sim.all("member"))) == (["shared"], 1)


def test_a_404_of_a_wrong_endpoint_is_not_taken_for_absent(cloud, sim):
    pool = seed_pools(sim, "a")["a"]
    sim.inject(Fault("html", status=404, times=None))
    assert "HTTP 404" in cloud.attempt("elb_pool", id=pool, state="absent")["msg"]


def test_nothing_is_deleted_inside_a_load_balancer_that_is_similar_to_a_deleted_one(cloud, sim):
    seed_pools(sim, "web")
    spec = {"loadbalancer": {"id": "gone", "name": "demo"}, "pools": [{"name": "web", "state": "absent"}]}
    message = cloud.refused("elb_service", spec=spec)
    assert message.startswith(
        "loadbalancer.id: The load balancer with this id no longer exists. "
        "The entry pools[0] (web) would delete parts of the similar load balancer"
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [("theirs", "81 is in use by the listener"), ("", "listeners[0].id: The listener with this id no longer exists")],
)
def test_a_listener_that_took_the_port_of_one_that_is_gone_keeps_its_policies(cloud, sim, name, message):
    seed_pools(sim, "a")
    listener = sim.seed("listener", sim.one("loadbalancer", "demo")["id"], name=name, protocol="HTTP", protocol_port=81)
    seed_policy(sim, listener["id"], "p", "a", [prefix("/")])
    entry = {"id": "gone", "protocol": "HTTP", "protocol_port": 81, "policies": [], "purge": True}
    assert message in cloud.refused("elb_service", spec={"loadbalancer": "demo", "listeners": [entry]})


def test_the_teardown_of_an_export_spares_a_shared_pool(cloud, sim):
    seed_loadbalancer(sim, "shop")
    pool = seed_pools(sim, "shared", loadbalancer="shop")["shared"]
    sim.seed("member", pool, **members(1, subnet_cidr_id=sim.info["subnet_id"])[0])
    sim.share_pool(pool, sim.one("loadbalancer", "demo")["id"])
    spec = cloud.run("elb_service_info", loadbalancer="shop")["service"]
    result = cloud.change("elb_service", spec=spec, state="absent")
    assert ([change["resource"] for change in result["changes"]], len(sim.all("member"))) == (["loadbalancer"], 1)


def test_a_mirror_target_on_another_load_balancer_is_in_use_and_is_exported(cloud, sim):
    seed_loadbalancer(sim, "other")
    target = seed_pools(sim, "m", loadbalancer="other")["m"]
    seed_pools(sim, "a")
    mirror = {"traffic_mirror_config": {"target_ids": [target]}}
    seed_policy(sim, "http", "p", "a", [prefix("/")], redirect_pools_extend_config=mirror)
    for module, name in (("elb_pool", "m"), ("elb_loadbalancer", "other")):
        assert "in use by the policy 'p'" in cloud.refused(module, name=name, state="absent", cascade=True)
    cloud.unchanged("elb_service", spec=cloud.run("elb_service_info", loadbalancer="demo")["service"])


@pytest.mark.parametrize("version", ["v2", "v2.0"])
def test_what_an_old_api_version_hides_is_not_taken_for_missing(sim, version):
    sim.switches.fill_pool_forms = True
    cloud, pools = Cloud(sim, api_version=version), seed_pools(sim, "a", "b")
    rule = {**prefix("/y"), "conditions": [{"value": "/y"}, {"value": "/z"}]}
    weights = [{"pool_id": pool, "weight": 1} for pool in pools.values()]
    seed_policy(sim, "http", "p", "a", [rule], redirect_pools_config=weights)
    assert "has weighted pools" in cloud.refused("elb_l7policy", listener="http", name="p", redirect_pool="a")
    table = {"listener": "http", "policies": [{"name": "p", "rules": [prefix("/n")]}]}
    assert "several conditions" in cloud.refused("elb_l7policies", **table)

    sim.seed("member", pools["a"], **members(1)[0])
    sim.change("pool", pools["a"], member_deletion_protection_enable=True)
    assert "protection" in cloud.refused("elb_member", pool="a", **members(1)[0], state="absent")
    assert "protection" in cloud.refused("elb_pool", name="a", members=members(2), purge_members=True)

    group_id = sim.seed("ipgroup", ip_list=[])["id"]
    sim.change("listener", sim.one("listener", "shared-http")["id"], ipgroup={"ipgroup_id": group_id})
    for owner, hidden in (("demo", "only a dedicated"), ("demo-shared", "access control")):
        assert hidden in cloud.run("elb_service_info", loadbalancer=owner)["warnings"][0]
