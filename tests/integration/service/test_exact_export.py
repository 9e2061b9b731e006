"""After an exact export, every change is drift, and applying the export reverts it."""

from __future__ import annotations

import pytest

from tests.support.cloud import Cloud
from tests.support.field_changes import Estate, Front, dotted, updatable
from tests.support.life_cycle import SITES
from tests.support.meaning import KINDS, differences, meaning
from tests.support.policies import prefix, seed_policy, seed_pools

# What no spec can set back, each with the words of the refusal that says so.
ONE_WAY = {
    "loadbalancer.ip_target_enable": "cannot be turned off again",
    "listener.enhance_l7policy_enable": "cannot be turned off again",
    "pool.type": "cannot be changed",
}
NOT_GENERATED = {
    "loadbalancer.name": "it is all that tells the load balancer from one that a renamed export is to create",
    "certificate.name": "likewise",
    "ipgroup.name": "likewise; see its own test",
    "security_policy.name": "likewise; see its own test",
    "loadbalancer.charge_mode": "follows from the flavors",
    "pool.vpc_id": "the first member sets it",
    "certificate.enc_certificate": "needs its key",
    "pool.any_port_enable": "the simulator refuses an update, as some sources do",
    "loadbalancer.ipv6_bandwidth": "Huawei Cloud does not report it; see its own test",
}


def cases():
    """Yield each field. An object is also tried on a server that replaces it, instead of merging."""
    for kind in KINDS:
        for field in dict.fromkeys(path[0] for path in updatable(kind)):
            marks = [] if kind == "member" else [pytest.mark.slow]
            for put in ("merge", "replace")[: 2 if field.fields else 1]:
                if f"{kind}.{field.name}" not in {*ONE_WAY, *NOT_GENERATED}:
                    yield pytest.param(kind, field.name, put, marks=marks)


def export(cloud, owner):
    return cloud.run("elb_service_info", loadbalancer=owner, exact=True)["service"]


def assert_reverted_and_undone(cloud, old, new, label):
    """Each is an export and the meaning of its state. The state is the new one, before and afterwards."""
    for (spec, wanted), (_spec, left) in ((old, new), (new, old)):
        undo = cloud.run("elb_service", spec=spec)["undo"]
        assert differences(meaning(cloud.sim), wanted) == [], label
        redo = cloud.run("elb_service", spec=undo)["undo"]
        assert differences(meaning(cloud.sim), left) == [], label
        cloud.run("elb_service", spec=redo)


@pytest.mark.parametrize(("kind", "name", "nested_put"), list(cases()))
def test_a_change_to_any_field_is_reverted_and_can_be_undone(simulate, kind, name, nested_put):
    """Each part of an object is changed on top of those before it, and in both directions."""
    sim = simulate(empty=True)
    sim.switches.nested_put = nested_put
    estate, cloud = Estate(sim), Cloud(sim)
    old = export(cloud, estate.id), meaning(sim)
    for path in (path for path in updatable(kind) if path[0].name == name):
        assert estate.change(kind, path), f"Estate knows no value for {dotted(path)}"
        new = export(cloud, estate.id), meaning(sim)
        assert_reverted_and_undone(cloud, old, new, dotted(path))
        old = new


@pytest.mark.slow
@pytest.mark.parametrize("site", SITES)
def test_a_change_at_the_front_is_reverted_and_can_be_undone(simulate, site):
    profile, dedicated = SITES[site]
    sim = simulate(profile=profile, empty=True)
    front, cloud = Front(sim, dedicated), Cloud(sim)
    old = export(cloud, front.id), meaning(sim)
    for name in front.changes():
        new = export(cloud, front.id), meaning(sim)
        assert new[1] != old[1], name
        assert_reverted_and_undone(cloud, old, new, name)
        old = new


@pytest.mark.parametrize("kind", ["ipgroup", "security_policy"])
def test_a_renamed_group_or_tls_policy_is_left_to_others_and_made_again(simulate, kind):
    sim = simulate(empty=True)
    front, cloud = Front(sim, dedicated=True), Cloud(sim)
    spec, before, renamed = export(cloud, front.id), meaning(sim), sim.all(kind)[0]["id"]
    sim.change(kind, renamed, name="theirs")
    cloud.change("elb_service", spec=spec)
    sim.remove(kind, renamed)
    assert differences(meaning(sim), before) == []


@pytest.mark.parametrize(("field", "words"), ONE_WAY.items())
def test_a_change_that_cannot_be_reverted_does_not_pass_in_silence(cloud, sim, field, words):
    kind, name = field.split(".")
    network = {"vip_subnet_cidr_id": sim.account.subnet_id, "availability_zone_list": sim.account.zones[:1]}
    owner = sim.seed("loadbalancer", name="x", **network)["id"]
    sim.seed("listener", owner, name="x", protocol="HTTP", protocol_port=80)
    seed_pools(sim, "x", loadbalancer="x")
    spec = export(cloud, "x")
    sim.change(kind, sim.one(kind, "x")["id"], **{name: "ip" if kind == "pool" else True})
    assert f"{name}: This option {words}" in cloud.refused("elb_service", spec=spec)


def test_a_new_ipv6_bandwidth_is_taken_away_and_an_old_one_stays(cloud, sim):
    owner = sim.one("loadbalancer", "demo")["id"]
    sim.change("loadbalancer", owner, ipv6_vip_virsubnet_id=sim.account.network_id)
    without = export(cloud, "demo")
    sim.change("loadbalancer", owner, ipv6_bandwidth={"id": "a" * 36})
    cloud.unchanged("elb_service", spec=export(cloud, "demo"))
    result = cloud.change("elb_service", spec=without)
    assert sim.one("loadbalancer", "demo")["ipv6_bandwidth"] is None
    assert "ipv6_bandwidth of the load balancer 'demo' cannot get its old value back" in result["warnings"][0]


@pytest.fixture
def routed(sim):
    pools = seed_pools(sim, "a", "b")
    sim.seed("member", pools["a"], address="10.0.0.1", protocol_port=80)
    sim.seed("healthmonitor", pools["a"], type="HTTP", delay=5, timeout=3, max_retries=3)
    return seed_policy(sim, "http", "api", "a", [prefix("/api")])


def test_a_whitelist_and_a_rate_limit_are_drift(cloud, sim, routed):
    group = sim.seed("ipgroup", ip_list=[])["id"]
    spec, before = export(cloud, "demo"), meaning(sim)
    sim.change("listener", routed["listener_id"], ipgroup={"ipgroup_id": group, "type": "white"})
    sim.change("l7policy", routed["id"], redirect_pools_extend_config={"traffic_limit_config": {"qps": 1}})
    changes = cloud.change("elb_service", spec=spec)["changes"]
    assert [change["fields"] for change in changes] == [["ipgroup"], ["redirect_pools_extend_config"]]
    assert meaning(sim) == before


def test_a_policy_in_error_is_left_alone_while_others_are_purged(cloud, sim, routed):
    broken = seed_policy(sim, "http", "api", "b", [prefix("/api")])
    assert broken["provisioning_status"] == "ERROR"
    spec = export(cloud, "demo")
    cloud.unchanged("elb_service", spec=spec)
    seed_policy(sim, "http", "later", "b", [prefix("/later")])
    cloud.change("elb_service", spec=spec)
    assert [policy["id"] for policy in sim.all("l7policy")] == [routed["id"], broken["id"]]
    sim.remove("l7policy", broken["id"])
    cloud.unchanged("elb_service", spec=spec)


def test_a_restore_sends_no_default(cloud, sim, routed):
    """An exact export states fields that some clouds and kinds of load balancer do not take."""
    sim.change("listener", routed["listener_id"], insert_headers={"X-Real-IP": True})
    spec = export(cloud, "demo")
    sim.remove("listener", routed["listener_id"])
    cloud.change("elb_service", spec=spec)
    sent = sim.writes[0].body["listener"]
    assert sent["insert_headers"] == {"X-Real-IP": True}
    assert not [name for name, value in sent.items() if not value]


def test_advanced_forwarding_comes_back_off_where_it_is_on_by_default(cloud, sim):
    spec = export(cloud, "demo")
    sim.switches.advanced_forwarding_by_default = True
    sim.remove("listener", sim.one("listener", "plain")["id"])
    cloud.change("elb_service", spec=spec)
    assert sim.one("listener", "plain")["enhance_l7policy_enable"] is False


def test_only_a_pool_that_serves_the_same_routes_gets_the_name_back(cloud, sim, routed):
    spec, idle = export(cloud, "demo"), sim.one("pool", "b")["id"]
    sim.change("pool", routed["redirect_pool_id"], name="renamed")
    sim.change("pool", idle, name="somebody else's")
    changes = cloud.change("elb_service", spec=spec)["changes"]
    assert [(change["action"], change["name"]) for change in changes] == [("update", "a"), ("create", "b")]
    assert sim.one("pool", idle)["name"] == "somebody else's"


def test_a_pool_with_other_members_does_not_get_the_name(cloud, sim, routed):
    spec, theirs = export(cloud, "demo"), routed["redirect_pool_id"]
    sim.change("pool", theirs, name="theirs")
    sim.seed("member", theirs, address="10.0.0.2", protocol_port=80)
    cloud.change("elb_service", spec=spec)
    assert (sim.one("pool", theirs)["name"], len(sim.one("pool", theirs)["members"])) == ("theirs", 2)


def test_nothing_is_purged_from_a_listener_that_only_looks_like_the_exported_one(cloud, sim, routed):
    spec = export(cloud, "demo")
    sim.change("listener", routed["listener_id"], name="theirs")
    seed_policy(sim, "theirs", "theirs", "b", [prefix("/theirs")])
    assert "name: The listener with this name no longer exists" in cloud.refused("elb_service", spec=spec)
    sim.change("listener", routed["listener_id"], description="theirs")
    assert "80 is in use by the listener 'theirs'" in cloud.refused("elb_service", spec=spec)


def test_only_an_exact_export_gives_a_listener_its_name_back(cloud, sim):
    loose = cloud.run("elb_service_info", loadbalancer="demo")["service"]
    sim.change("listener", sim.one("listener", "tcp")["id"], name="theirs")
    assert "3306 is in use by the listener 'theirs'" in cloud.refused("elb_service", spec=loose)


def test_a_policy_that_was_replaced_by_another_action_is_put_back(cloud, sim, routed):
    spec, before = export(cloud, "demo"), meaning(sim)
    closed = {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}}
    cloud.run("elb_l7policy", id=routed["id"], replace=True, **closed)
    cloud.change("elb_service", spec=spec)
    assert differences(meaning(sim), before) == []


def test_weights_without_advanced_forwarding_are_not_flattened(cloud, sim):
    sim.switches.pools_config_without_advanced = "allowed"
    weights = [{"pool_id": pool, "weight": weight} for weight, pool in enumerate(seed_pools(sim, "a", "b").values())]
    fields = {"action": "REDIRECT_TO_POOL", "redirect_pools_config": weights, "rules": [prefix("/")]}
    sim.seed("l7policy", sim.one("listener", "plain")["id"], name="p", **fields)
    cloud.unchanged("elb_service", spec=export(cloud, "demo"))
    removal = {"loadbalancer": "demo", "listeners": [{"name": "plain", "policies": [], "purge": True}]}
    assert "has weights without advanced forwarding" in cloud.run("elb_service", spec=removal)["warnings"][0]


@pytest.mark.parametrize("case", ["not exact", "other routes", "listed itself"])
def test_a_pool_that_only_has_the_same_members_keeps_its_name(cloud, sim, routed, case):
    spec = cloud.run("elb_service_info", loadbalancer="demo", exact=case != "not exact")["service"]
    if case == "listed itself":
        spec["pools"].insert(0, {**spec["pools"][0], "name": "theirs"})
        spec["pools"].reverse()
    sim.change("pool", routed["redirect_pool_id"], name="theirs")
    if case == "other routes":
        sim.change("l7policy", routed["id"], rules=[prefix("/other")])
    cloud.run("elb_service", spec=spec)
    assert sim.one("pool", routed["redirect_pool_id"])["name"] == "theirs"
