"""elb_pool: the pool's own fields."""

from __future__ import annotations

import pytest

from tests.support.cloud import Cloud
from tests.support.policies import calls, prefix, seed_policy, seed_pools

DEMO = {"name": "p", "loadbalancer": "demo"}
VERSIONS = ["v3", "v2", "v2.0"]


def pool(cloud, **options):
    return cloud.change("elb_pool", **{**DEMO, **options})


@pytest.mark.parametrize("version", VERSIONS)
def test_life_cycle(sim, version):
    cloud = Cloud(sim, api_version=version)
    shared = {"name": "p", "loadbalancer": "demo-shared"}
    created = pool(cloud, **shared, protocol="http", description="x", session_persistence={"type": "http_cookie"})
    assert created["diff"]["after"] == {
        **shared,
        "description": "x",
        "protocol": "HTTP",
        "lb_algorithm": "ROUND_ROBIN",
        "session_persistence": {"type": "HTTP_COOKIE"},
    }
    assert created["pool"]["session_persistence"] == {
        "type": "HTTP_COOKIE",
        "cookie_name": None,
        "persistence_timeout": 1440,
    }

    pool(cloud, **shared, session_persistence={"type": "APP_COOKIE", "cookie_name": "sid"})
    pool(cloud, **shared, session_persistence={"type": "HTTP_COOKIE"})
    assert sim.writes[-1].body == {
        "pool": {"session_persistence": {"type": "HTTP_COOKIE", "persistence_timeout": 1440}}
    }
    cleared = pool(cloud, **shared, description="", session_persistence={})
    assert sim.writes[-1].body == {"pool": {"description": "", "session_persistence": None}}
    assert cleared["changes"] == [
        {"resource": "pool", "name": "p", "action": "update", "fields": ["description", "session_persistence"]}
    ]

    sim.force("pool", created["pool"]["id"], description=None)
    cloud.unchanged("elb_pool", **shared, description="")
    cloud.change("elb_pool", id=created["pool"]["id"], name="q")
    assert cloud.change("elb_pool", name="q", state="absent")["pool"] is None
    assert sim.all("pool") == []


def test_results_have_one_shape(sim):
    task = {
        "loadbalancer": "demo-shared",
        "protocol": "HTTP",
        "health_monitor": {"type": "TCP"},
        "members": [{"address": "192.168.0.5", "protocol_port": 80}],
    }
    pools = [
        Cloud(sim, api_version=version).run("elb_pool", check=check, name=version, **task)["pool"]
        for version in VERSIONS
        for check in (True, False)
    ]
    pools += Cloud(sim).run("elb_pool_info")["pools"]
    assert len({tuple(map(frozenset, (item, item["health_monitor"], item["members"][0]))) for item in pools}) == 1


@pytest.mark.parametrize("protocol", ["TCP", "UDP", "HTTP", "HTTPS", "QUIC", "TLS", "GRPC", "IP"])
def test_every_protocol_with_nothing_unasked(cloud, sim, protocol):
    pool(cloud, protocol=protocol)
    body = sim.writes[0].body["pool"]
    assert body.keys() - {"name", "loadbalancer_id", "protocol", "lb_algorithm"} == (
        {"session_persistence"} if protocol == "QUIC" else set()
    )
    assert body["lb_algorithm"] == ("5_TUPLE_HASH" if protocol == "IP" else "ROUND_ROBIN")


@pytest.mark.parametrize(
    ("protocol", "name", "value"),
    [
        ("HTTP", "description", "d"),
        ("HTTP", "lb_algorithm", "SOURCE_IP"),
        ("QUIC", "lb_algorithm", "QUIC_CID"),
        ("IP", "lb_algorithm", "2_TUPLE_HASH"),
        ("TCP", "session_persistence", {"type": "SOURCE_IP", "persistence_timeout": 5}),
        ("HTTP", "slow_start", {"enable": True, "duration": 60}),
        ("HTTP", "member_deletion_protection_enable", True),
        ("HTTP", "type", "ip"),
        ("QUIC", "quic_cid_hash_strategy", {"len": 5, "offset": 0}),
        ("TCP", "az_affinity", {"enable": True, "az_minimum_healthy_member_count": 0}),
        ("TCP", "connection_drain", {"enable": True, "timeout": 10}),
        ("TCP", "pool_health", {"minimum_healthy_member_count": 1}),
        ("HTTP", "protection_status", "consoleProtection"),
    ],
)
def test_each_option_changes_alone_and_objects_switch_off(cloud, sim, protocol, name, value):
    pool(cloud, protocol=protocol)
    before = sim.one("pool", "p")
    pool(cloud, **{name: value})
    after = sim.one("pool", "p")
    assert {key for key in after if after[key] != before.get(key)} - {"updated_at"} == {name}
    assert sim.writes[-1].body["pool"].keys() == {name}
    assert value.items() <= after[name].items() if isinstance(value, dict) else after[name] == value

    if isinstance(value, dict):
        pool(cloud, **{name: {}})
        off = {"quic_cid_hash_strategy": {"len": 3, "offset": 1}, "pool_health": {"minimum_healthy_member_count": 0}}
        stored = sim.one("pool", "p")[name]
        assert (
            stored is None
            if name == "session_persistence"
            else off.get(name, {"enable": False}).items() <= stored.items()
        )


def test_create_only_fields_are_stored_and_then_guarded(cloud, sim):
    fixed = {
        "protocol": "TCP",
        "type": "instance",
        "vpc_id": sim.info["vpc_id"],
        "ip_version": "v4",
        "any_port_enable": True,
        "public_border_group": "center",
    }
    pool(cloud, **fixed)
    assert fixed.items() <= sim.one("pool", "p").items()
    for name, value in {
        "protocol": "UDP",
        "type": "ip",
        "vpc_id": "second-vpc",
        "ip_version": "dualstack",
    }.items():
        assert f"{name}: This option cannot be changed" in cloud.refused("elb_pool", **DEMO, **{name: value})


def test_naming_one_affinity_threshold_switches_the_other_off(cloud, sim):
    pool(cloud, protocol="TCP", az_affinity={"enable": True, "az_minimum_healthy_member_count": 2})
    pool(cloud, az_affinity={"az_minimum_healthy_member_percentage": 50})
    assert sim.one("pool", "p")["az_affinity"]["az_minimum_healthy_member_count"] == -1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protocol": None}, "protocol: This option is required to create the pool"),
        ({"loadbalancer": None}, "loadbalancer: This option is required to create the pool"),
        ({"name": None, "state": "absent"}, "name: This option is required"),
        ({"id": "0" * 32}, "id: There is no pool"),
        ({"name": "x" * 256}, "name: The value must have 0 to 255 characters"),
        ({"lb_algorithm": "QUIC_CID"}, "QUIC_CID needs the protocol QUIC"),
        ({"lb_algorithm": "3_tuple_hash"}, "3_TUPLE_HASH needs the protocol IP"),
        (
            {"session_persistence": {"type": "SOURCE_IP"}},
            "session_persistence.type: The value must be HTTP_COOKIE or APP_COOKIE",
        ),
        ({"protocol": "TCP", "session_persistence": {"type": "HTTP_COOKIE"}}, "must be SOURCE_IP in a TCP pool"),
        ({"protocol": "UDP", "session_persistence": {"type": "SOURCE_IP", "persistence_timeout": 61}}, "from 1 to 60"),
        (
            {"protocol": "QUIC", "session_persistence": {}},
            "A QUIC pool must have session persistence of type SOURCE_IP",
        ),
        ({"session_persistence": {"persistence_timeout": 5}}, "session_persistence.type: This option is required"),
        ({"session_persistence": {"type": "APP_COOKIE"}}, "cookie_name: This option is required"),
        (
            {"session_persistence": {"type": "HTTP_COOKIE", "cookie_name": "a"}},
            "cookie_name: This option needs the type APP_COOKIE",
        ),
        (
            {"protocol": "TCP", "slow_start": {"enable": True}},
            "slow_start: This option needs the protocol HTTP or HTTPS",
        ),
        (
            {"loadbalancer": "demo-shared", "slow_start": {"enable": True}},
            "slow_start: This option needs a dedicated load balancer",
        ),
        ({"slow_start": {"enable": True, "duration": True}}, "slow_start.duration: The value must be a whole number"),
        ({"type": "ip", "vpc_id": "v"}, "vpc_id: This option cannot be set in a pool of type ip"),
        ({"vpc_id": "main"}, "vpc_id: This option needs type instance"),
        ({"protocol": "IP", "type": "ip"}, "type: The type ip cannot be used with the protocol IP"),
        ({"any_port_enable": True}, "any_port_enable: This option needs the protocol TCP, UDP or QUIC"),
        ({"az_affinity": {"enable": True}}, "az_affinity: This option needs the protocol IP, TCP or UDP"),
        (
            {
                "protocol": "TCP",
                "az_affinity": {
                    "enable": True,
                    "az_minimum_healthy_member_count": 1,
                    "az_minimum_healthy_member_percentage": 1,
                },
            },
            "Exactly one",
        ),
        ({"protection_reason": "<b>"}, "protection_reason: The value must be text without < and >"),
        ({"admin_state_up": False}, "admin_state_up: The value must be true"),
        ({"listener": "tcp"}, "protocol: The TCP listener 'tcp' accepts only TCP pools, not HTTP"),
        ({"listener": "https", "protocol": "GRPC"}, "needs http2_enable"),
        ({"api_version": "v2", "slow_start": {}}, "slow_start: This option needs API version v3, not v2"),
        (
            {"api_version": "v2.0", "protection_status": "nonProtection"},
            "protection_status: This option needs API version v3 or v2, not v2.0",
        ),
        ({"api_version": "v2", "protocol": "HTTPS"}, "HTTPS needs v3"),
    ],
)
def test_bad_input(cloud, options, message):
    assert message in cloud.refused("elb_pool", **{**DEMO, "protocol": "HTTP", **options})


def test_a_pool_given_a_listener_is_its_default_pool(cloud, sim):
    for listener in ("http", "plain"):
        created = cloud.change("elb_pool", name="default", listener=listener, protocol="HTTP")
        assert sim.one("listener", listener)["default_pool_id"] == created["pool"]["id"]
    assert "already has the default pool 'default'" in cloud.refused(
        "elb_pool", name="p", listener="http", protocol="HTTP"
    )
    seed_pools(sim, "loose")
    assert "this listener does not use it" in cloud.refused("elb_pool", name="loose", listener="https", protocol="HTTP")
    cloud.change("elb_pool", name="default", listener="http", state="absent")
    assert sim.one("listener", "plain")["default_pool_id"] == sim.one("pool", "default")["id"]


def test_names_are_never_guessed(cloud, sim):
    sim.switches.name_filter, sim.switches.page_size_cap = "ignored", 2
    ids = [seed_pools(sim, name)[name] for name in ("P", "p ", "pp", "duplicate", "duplicate")]
    pool(cloud, protocol="HTTP")
    message = cloud.refused("elb_pool", name="duplicate", state="absent")
    assert [pool_id in message for pool_id in ids] == [False, False, False, True, True]
    seed_pools(sim, "p", loadbalancer="demo-shared")
    cloud.unchanged("elb_pool", **DEMO)
    assert "cannot be moved" in cloud.refused("elb_pool", id=ids[0], loadbalancer="demo-shared")


def test_a_missing_parent(cloud):
    task = {"name": "p", "loadbalancer": "demo", "listener": "htp", "protocol": "HTTP"}
    assert "(known after apply)" in cloud.run("elb_pool", check=True, **task)["warnings"][0]
    assert cloud.attempt("elb_pool", **task)["msg"].startswith(
        "listener: There is no listener 'htp' on the load balancer 'demo'. Did you mean 'http'? Target: project "
    )
    cloud.unchanged("elb_pool", **task, state="absent")


def test_a_pool_in_use_is_not_deleted(cloud, sim):
    pool(
        cloud,
        protocol="HTTP",
        health_monitor={"type": "TCP"},
        members=[{"address": "10.0.0.1", "protocol_port": 80}],
        member_deletion_protection_enable=True,
    )
    other = seed_pools(sim, "other")["other"]
    weights = [{"pool_id": other, "weight": 1}, {"pool_id": sim.one("pool", "p")["id"], "weight": 0}]
    policy = seed_policy(sim, "http", "user", "other", [prefix("/")], redirect_pools_config=weights)
    assert "in use by the policy 'user'" in cloud.refused("elb_pool", **DEMO, state="absent", cascade=True)
    sim.remove("l7policy", policy["id"])
    assert "member 10.0.0.1:80, health monitor" in cloud.refused("elb_pool", **DEMO, state="absent")
    assert "member_deletion_protection_enable" in cloud.refused("elb_pool", **DEMO, state="absent", cascade=True)

    pool(cloud, member_deletion_protection_enable=False)
    sim.requests.clear()
    pool(cloud, state="absent", cascade=True)
    assert calls(sim) == [("DELETE", "members"), ("DELETE", "healthmonitors"), ("DELETE", "pools")]
