"""What the clouds take, hold and answer, by their own sources."""

from __future__ import annotations

import ast

import pytest

from tests.simulator import ALTERNATIVES, Fault
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import calls, prefix, seed_policy, seed_pools, to_pool

pytestmark = pytest.mark.usefixtures("short_waits")
POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}


def at(*addresses, **options):
    return [{"address": address, "protocol_port": 80, **options} for address in addresses]


def subnets(sim):
    return {member["address"]: member["subnet_cidr_id"] for member in sim.all("member")}


def export(cloud, loadbalancer="demo"):
    return cloud.run("elb_service_info", loadbalancer=loadbalancer)["service"]


def dedicated(sim, **options):
    zones = list(sim.account.zones[:1])
    return {"name": "lb", "vip_subnet_cidr_id": sim.info["subnet_id"], "availability_zone_list": zones, **options}


def test_a_new_member_gets_the_subnet_that_holds_it(cloud, sim):
    account = sim.account
    listed = [*at("192.168.0.11", "172.16.0.5", "2001:db8::5", "10.0.0.1"), *at("192.168.0.12", subnet_cidr_id="")]
    result = cloud.change("elb_pool", **{**POOL, "protocol": "TCP"}, members=listed)
    assert subnets(sim) == {
        "192.168.0.11": account.subnet_id,
        "172.16.0.5": account.second_subnet_id,
        "2001:db8::5": account.network_id,
        "10.0.0.1": None,
        "192.168.0.12": None,
    }
    assert "warnings" not in result


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
def test_the_subnet_is_of_the_load_balancers_own_vpc(sim, version):
    subnet = sim.account.second_vpc_subnet_id
    spec = {
        "loadbalancer": {"name": "lb", "guaranteed": False, "vip_subnet_cidr_id": subnet},
        "pools": [{"name": "p", "protocol": "HTTP", "members": at("192.168.0.11")}],
    }
    assert "warnings" not in Cloud(sim, api_version=version).change("elb_service", spec=spec)
    assert subnets(sim) == {"192.168.0.11": subnet}


def test_an_ip_member_stays_one_and_is_exported_as_one(cloud, sim):
    member = sim.seed("member", seed_pools(sim, "p")["p"], **at("192.168.0.11")[0])
    cloud.unchanged("elb_pool", **POOL, members=at("192.168.0.11"))
    assert [request for request in sim.requests if request.service == "vpc"] == []
    spec = export(cloud)
    sim.remove("member", member["id"])
    cloud.change("elb_service", spec=spec)
    assert subnets(sim) == {"192.168.0.11": None}


@pytest.mark.parametrize(("owner", "outcome"), [("demo", "becomes an IP member"), ("demo-shared", "gets the load")])
def test_without_the_right_to_read_subnets(cloud, sim, owner, outcome):
    sim.inject(Fault("answer", path="/subnets", status=403, times=None))
    (warning,) = cloud.change("elb_pool", **{**POOL, "loadbalancer": owner}, members=members(1, 2))["warnings"]
    assert ("cannot be read" in warning, "(HTTP 403)" in warning, outcome in warning) == (True, True, True)
    assert set(subnets(sim).values()) == {None if owner == "demo" else sim.info["subnet_id"]}


@pytest.mark.parametrize("member", [*at("10.0.0.1"), *at("192.168.0.1", subnet_cidr_id="")])
def test_an_ip_member_where_there_can_be_none_is_refused_before_any_write(cloud, sim, member):
    task = {**POOL, "loadbalancer": "demo-shared", "members": [member]}
    assert "ip_target_enable" in cloud.run("elb_pool", check=True, **task)["warnings"][0]
    assert (cloud.attempt("elb_pool", **task)["msg"].startswith("members[0].address: "), sim.writes) == (True, [])


@pytest.mark.parametrize("answer", ALTERNATIVES["missing_path"])
def test_a_missing_member_batch_gives_way_to_single_calls(simulate, answer):
    cloud = Cloud(simulate(profile="otc", missing_path=answer))
    cloud.change("elb_pool", **POOL, members=members(1, 2))
    cloud.change("elb_pool", **POOL, members=members(1, 2, weight=0))
    cloud.change("elb_pool", **POOL, members=members(3, 4), purge_members=True)
    assert sorted(subnets(cloud.sim)) == ["192.168.9.3", "192.168.9.4"]


@pytest.mark.parametrize(
    ("settings", "batches"),
    [
        ({"profile": "otc"}, 0),
        ({"priority_batch": "ignored"}, 1),
        *(({"priority_batch": "missing", "missing_path": answer}, 1) for answer in ALTERNATIVES["missing_path"]),
    ],
)
def test_a_priority_batch_that_does_not_work_gives_way_to_single_moves(simulate, settings, batches):
    sim = simulate(**settings)
    seed_pools(sim, "a")
    closed = {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": "403"}, "rules": [prefix("/x")]}
    sim.seed("l7policy", sim.one("listener", "http")["id"], name="x", **closed)
    seed_policy(sim, "http", "y", "a", [prefix("/y")])
    swapped = [{"name": "y", "priority": 1}, {"name": "x", "priority": 2}]
    Cloud(sim).change("elb_l7policies", listener="http", policies=swapped)
    assert [sim.one("l7policy", name)["priority"] for name in "yx"] == [1, 2]
    assert calls(sim).count(("POST", "batch-update-priority")) == batches


@pytest.mark.parametrize("profile", ["huawei", "otc"])
def test_an_ipv6_bandwidth_is_set_and_cleared(simulate, profile):
    sim = simulate(profile=profile)
    eip = sim.one("publicip", "eip-a")["id"]
    cloud, task = Cloud(sim), dedicated(sim, ipv6_vip_virsubnet_id=sim.account.network_id, publicip_ids=[eip])
    for bandwidth in ("first", None, "second"):
        cloud.change("elb_loadbalancer", **task, ipv6_bandwidth={"id": bandwidth} if bandwidth else {})
        assert (sim.one("loadbalancer", "lb")["ipv6_bandwidth"] or {}).get("id") == bandwidth
    warnings = cloud.run("elb_loadbalancer", **task, ipv6_bandwidth={"id": "third"}).get("warnings", [])
    assert ["not compared" in warning for warning in warnings] == [True] * (profile == "huawei")
    assert "cannot be changed" in cloud.refused("elb_loadbalancer", name="lb", publicip_ids=["other"])


def test_a_field_that_the_answer_lacks_is_sent_but_not_verified(cloud, sim):
    seed_pools(sim, "p")
    answer = {name: value for name, value in sim.one("pool", "p").items() if name not in ("description", "ip_version")}
    sim.inject(Fault("answer", method="GET", path="/pools$", body={"pools": [answer]}, times=None))
    result = cloud.run("elb_pool", name="p", description="d", ip_version="v4")
    assert (result["changed"], sim.one("pool", "p")["description"], len(sim.writes)) == (True, "d", 1)
    assert sorted(warning.split(",")[0] for warning in result["warnings"]) == [
        "The cloud does not report description of the pool 'p'",
        "ip_version: This option is not compared",
    ]


def test_a_dual_stack_load_balancer_is_restored_on_open_telekom_cloud(simulate):
    sim = simulate(profile="otc")
    cloud, made = Cloud(sim), sim.seed("loadbalancer", **dedicated(sim, ipv6_vip_virsubnet_id=sim.account.network_id))
    spec = export(cloud, "lb")
    of_release_1_0 = {**spec, "loadbalancer": {**spec["loadbalancer"], "ipv6_vip_address": made["ipv6_vip_address"]}}
    for stored, warnings in ((spec, 0), (of_release_1_0, 1)):
        sim.remove("loadbalancer", sim.one("loadbalancer", "lb")["id"])
        assert len(cloud.change("elb_service", spec=stored).get("warnings", ())) == warnings
        assert sim.one("loadbalancer", "lb")["ipv6_vip_address"]


def test_an_export_restores_a_shared_load_balancers_protection(cloud, sim):
    sim.change("loadbalancer", sim.one("loadbalancer", "demo-shared")["id"], deletion_protection_enable=True)
    spec = export(cloud, "demo-shared")
    sim.remove(
        "loadbalancer",
        sim.change("loadbalancer", sim.one("loadbalancer", "demo-shared")["id"], deletion_protection_enable=False)[
            "id"
        ],
    )
    cloud.change("elb_service", spec=spec)
    assert sim.one("loadbalancer", "demo-shared")["deletion_protection_enable"]


def test_a_udp_pool_on_open_telekom_cloud_takes_no_ip_member(simulate):
    task = {**POOL, "protocol": "UDP", "members": at("10.0.0.1")}
    assert "cannot have IP members" in Cloud(simulate(profile="otc")).refused("elb_pool", **task)


NETWORK_TWICE = {"type": "SOURCE_IP", "conditions": [{"value": "10.0.0.1/24"}, {"value": "10.0.0.2/24"}]}


def inserted(value):
    header = {"key": "x-who", "value_type": "SYSTEM_DEFINED", "value": value}
    return {"redirect_pools_extend_config": {"insert_headers_config": {"configs": [header]}}}


REDIRECT = {"action": "REDIRECT_TO_URL", "redirect_pool": None}
ACCEPTED = [
    ("elb_l7policy", {"listener": "http", **to_pool("p", NETWORK_TWICE)}, ""),
    ("elb_pool", {**POOL, "protocol": "QUIC", "ip_version": "v4"}, ""),
    ("elb_l7policy", {"listener": "https", **to_pool("p", **inserted("CLIENTCERT-SUBJECTDN"))}, ""),
    (
        "elb_l7policy",
        {"listener": "http", **to_pool("p", **REDIRECT, redirect_url_config={"status_code": 301, "query": "a=b"})},
        "changes only the query",
    ),
    ("elb_listener", {"name": "http", "ipgroup": {"ipgroup_id": "two seeded groups"}}, ""),
    (
        "elb_pool",
        {**POOL, "slow_start": {"enable": True}, "session_persistence": {"type": "HTTP_COOKIE"}},
        "stops session_persistence",
    ),
    (
        "elb_pool",
        {**POOL, "protocol": "TCP", "ip_version": "V6"},
        "Only some of the vendor's documents list the value v6",
    ),
    ("elb_pool", {**POOL, "protocol": "GRPC", "health_monitor": {"type": "GRPC", "url_path": "/grpc.health"}}, ""),
    (
        "elb_listener",
        {"name": "tcp", "nat64_enable": True, "transparent_client_ip_enable": False, "enhance_l7policy_enable": False},
        "",
    ),
]


def holds(stored, wanted):
    if isinstance(wanted, dict):
        return all(holds(stored[key], value) for key, value in wanted.items() if value and key in stored)
    return all(map(holds, stored, wanted)) if isinstance(wanted, list) else str(stored).lower() == str(wanted).lower()


@pytest.mark.parametrize(("module", "options", "warning"), ACCEPTED)
def test_what_some_source_allows_is_sent_exported_and_restored(cloud, sim, module, options, warning):
    kind = module.removeprefix("elb_")
    seed_pools(sim, "a")
    if "ipgroup" in options:
        ids = [sim.seed("ipgroup", name=name, ip_list=[{"ip": "192.0.2.1"}])["id"] for name in "gh"]
        options = {**options, "ipgroup": {"ipgroup_id": ",".join(ids)}}
    result = cloud.change(module, **options)
    assert [warning in text for text in result.get("warnings", ())] == [True] * bool(warning)
    spec = export(cloud)
    cloud.unchanged("elb_service", spec=spec)
    sim.remove(kind, result[kind]["id"])
    cloud.change("elb_service", spec=spec)
    restored = {**sim.one(kind, options["name"]), "health_monitor": next(iter(sim.all("healthmonitor")), None)}
    assert (holds(restored, options), export(cloud)) == (True, spec)


@pytest.mark.parametrize(
    ("module", "options", "warning"),
    [
        ("elb_l7policy", {"listener": "https", **to_pool("p", **inserted("CLIENTIP"))}, "Did you mean 'CLIENT-IP'?"),
        (
            "elb_l7policy",
            {"listener": "https", **to_pool("p", {"type": "COOKIE", "value": "v"})},
            "the vendor's documents do not say",
        ),
        (
            "elb_listener",
            {"name": "https", "tls_ciphers_policy": "tls-1-3"},
            "'tls-1-3' is not one of the known values",
        ),
        (
            "elb_pool",
            {**POOL, "protocol": "GRPCS", "health_monitor": {"type": "grpcs"}},
            "Only some of the vendor's documents list the value GRPCS",
        ),
        (
            "elb_pool",
            {**POOL, "health_monitor": {"type": "PING"}},
            "Only some of the vendor's documents list the value PING",
        ),
        ("elb_pool", {**POOL, "health_monitor": {"url_path": "/" + "a|" * 60}}, "Most of the vendor's documents say"),
        (
            "elb_pool",
            {**POOL, "protocol": "IP", "type": "instance"},
            "vpc_id: Most of the vendor's documents say that this option is required with type instance",
        ),
        (
            "elb_pool",
            {"name": "tcp", "any_port_enable": True},
            "Some of the vendor's documents say that this option cannot be changed",
        ),
    ],
)
def test_where_sources_disagree_the_cloud_decides(cloud, sim, module, options, warning):
    seed_pools(sim, "a")
    seed_pools(sim, "tcp", protocol="TCP")
    result = cloud.run(module, check=True, **options)
    assert (result["changed"], warning in result["warnings"][0]) == (True, True), result["warnings"]


def test_the_key_of_a_ca_certificate_is_not_sent(cloud, sim):
    assert (
        "private_key: This option is not sent"
        in cloud.change("elb_certificate", name="ca", type="client", **key_pair())["warnings"][0]
    )
    assert "PRIVATE" not in repr(sim.writes[0].body)


def test_a_quic_listener_takes_policies(cloud, sim):
    seed_pools(sim, "a")
    quic = {"protocol": "QUIC", "protocol_port": 443, "default_tls_container_ref": "demo"}
    cloud.change("elb_listener", name="quic", loadbalancer="demo", **quic)
    cloud.change("elb_l7policy", listener="quic", **to_pool("p"))


def test_what_the_cloud_refuses_is_refused_in_a_dry_run_too(cloud, sim):
    assert "vpc_id: This option is required with type instance" in cloud.refused("elb_pool", **POOL, type="instance")
    assert "l4_flavor_id: The flavor cannot be cleared" in cloud.refused(
        "elb_loadbalancer", name="demo", l4_flavor_id=""
    )
    assert "l7_flavor_id: This option cannot be empty" in cloud.refused(
        "elb_loadbalancer", **dedicated(sim, l7_flavor_id="")
    )
    flavor = next(item["id"] for item in sim.account.flavors if item["type"] == "L7")
    cloud.change("elb_loadbalancer", **dedicated(sim, l4_flavor_id="", l7_flavor_id=flavor))


@pytest.mark.parametrize(
    ("kind", "held", "edit"),
    [
        ("pool", {"lb_algorithm": "MAGLEV"}, ("MAGLEV", "MAGLEW")),
        ("pool", {"session_persistence": {"type": "APP_COOKIE", "cookie_name": "a b"}}, ("a b", "c d")),
        ("healthmonitor", {"delay": 300, "url_path": "", "expected_codes": ""}, ("300", "301")),
        ("member", {"weight": 256}, ("256", "257")),
        ("rule", {"type": "GEO", "value": "DE"}, ("'DE'", "'FR'")),
        ("l7policy", {"description": "d" * 300}, ("ddd'", "dde'")),
    ],
)
def test_an_export_may_restate_a_value_that_no_source_knows_but_not_write_one(cloud, sim, kind, held, edit):
    cloud.run("elb_pool", **{**POOL, "name": "a"}, health_monitor={"type": "HTTP"}, members=members(1))
    seed_policy(sim, "http", "p", "a", [prefix("/")])
    sim.force(kind, sim.all(kind)[0]["id"], **held)
    spec = export(cloud)
    cloud.unchanged("elb_service", spec=spec)
    spec["pools"][0]["description"] = "beside it"
    cloud.change("elb_service", spec=spec)
    assert ": The value must " in cloud.refused("elb_service", spec=ast.literal_eval(repr(spec).replace(*edit)))
