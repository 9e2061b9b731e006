"""What the simulator's ELB accepts and refuses across enterprise projects, VPCs, IPv6 and shared pools."""

from __future__ import annotations

from typing import Any

import pytest

from tests.simulator import ApiError, Simulator
from tests.simulator.fixtures import random_pem
from tests.tooling.simulator.test_simulator import FIXED, POOL, RULE, new_pool, outcome, send

Json = dict[str, Any]
TCP_POOL = {**POOL, "protocol": "TCP"}
MISSING = {"APIGW.0101": 404, "ELB.8903": 403, "ELB.8904": 404}


def loadbalancer(sim: Simulator, **fields: Any) -> Json:
    place = {"vip_subnet_cidr_id": sim.account.subnet_id, "availability_zone_list": sim.account.zones[:1]}
    return sim.seed("loadbalancer", **{**place, **fields})


def member(sim: Simulator, pool: Json, subnet_id: str, address: str = "192.168.100.11") -> Json:
    return sim.seed("member", pool["id"], address=address, protocol_port=80, subnet_cidr_id=subnet_id)


def listed(sim: Simulator, path: str, dialect: str = "v3") -> list[str]:
    plural = path.partition("?")[0].rpartition("/")[2]
    return [item["id"] for item in send(sim, "GET", path, dialect=dialect)[1][plural]]


def route(sim: Simulator, **fields: Any) -> Json:
    target = {"action": "REDIRECT_TO_POOL", "redirect_pool_id": sim.seed("pool", **new_pool(sim))["id"]}
    return sim.seed("l7policy", sim.one("listener", "http")["id"], **target, **fields)


@pytest.fixture(name="sim")
def running_simulator(request):
    with Simulator(getattr(request, "param", "huawei")) as simulator:
        yield simulator


both_clouds = pytest.mark.parametrize("sim", ["huawei", "otc"], indirect=True)


def test_children_inherit_the_enterprise_project(sim):
    ours = sim.info["enterprise_project_id"]
    listener = sim.seed(
        "listener", loadbalancer(sim, enterprise_project_id=ours)["id"], protocol="HTTP", protocol_port=1
    )
    target = sim.seed("pool", listener["loadbalancers"][0]["id"], **POOL)
    policy = sim.seed(
        "l7policy", listener["id"], action="REDIRECT_TO_POOL", redirect_pool_id=target["id"], rules=[RULE]
    )
    pool = sim.seed("pool", **new_pool(sim, enterprise_project_id=ours))
    sim.seed("healthmonitor", pool["id"], type="TCP", delay=1, timeout=1, max_retries=1)
    member(sim, pool, sim.account.subnet_id)
    for path in ("l7policies", f"l7policies/{policy['id']}/rules", "pools", "members", "healthmonitors"):
        assert listed(sim, f"{path}?enterprise_project_id={ours}") == listed(sim, path) != []
        assert listed(sim, f"{path}?enterprise_project_id=0") == []
    assert send(sim, "GET", f"pools/{pool['id']}?enterprise_project_id=0")[0] == 200


def test_v2_lists_and_enterprise_projects(sim):
    shared = loadbalancer(sim, guaranteed=False, enterprise_project_id="e")
    pool = sim.seed("pool", shared["id"], **POOL)
    member_id, path = member(sim, pool, sim.account.subnet_id)["id"], f"pools/{pool['id']}/members"
    assert shared["id"] in listed(sim, "loadbalancers", "v2")
    assert listed(sim, path, "v2") == []
    for query, dialect in (("e", "v2"), ("all_granted_eps", "v2"), ("other", "v2.0")):
        assert listed(sim, f"{path}?enterprise_project_id={query}", dialect) == [member_id]
    pem = {"certificate": random_pem("CERTIFICATE"), "private_key": random_pem("PRIVATE KEY")}
    certificate, query = (
        sim.seed("certificate", enterprise_project_id="e", **pem),
        "certificates?enterprise_project_id=e",
    )
    assert (listed(sim, query), len(listed(sim, query, "v2"))) == ([certificate["id"]], 2)
    assert "enterprise_project_id" not in send(sim, "GET", f"certificates/{certificate['id']}", dialect="v2")[1]


def test_default_enterprise_project_as_a_filter(sim):
    assert send(sim, "GET", "pools?enterprise_project_id=0")[0] == 200
    sim.switches.default_enterprise_project_filter = "refused"
    assert [send(sim, "GET", f"pools?enterprise_project_id={value}")[0] for value in "0e"] == [400, 200]
    with Simulator("otc", unknown_filter="refused") as otc:
        assert (otc.info["enterprise_project_id"], send(otc, "GET", "pools?enterprise_project_id=e")[0]) == (None, 400)


def test_second_vpc(sim):
    account, taken = sim.account, sim.one("loadbalancer", "demo")["vip_address"]
    other = loadbalancer(sim, vip_subnet_cidr_id=account.second_vpc_subnet_id, vip_address=taken)
    assert other["vpc_id"] == account.second_vpc_id
    assert "vpc_id" not in send(sim, "GET", f"loadbalancers/{other['id']}", dialect="v2")[1]["loadbalancer"]
    pool = sim.seed("pool", other["id"], **POOL)
    for refused in (
        lambda: member(sim, pool, account.subnet_id),
        lambda: loadbalancer(sim, vpc_id=account.second_vpc_id),
        lambda: sim.seed("pool", other["id"], **POOL, type="instance", vpc_id=account.vpc_id),
    ):
        with pytest.raises(ApiError, match=r"400.*VPC"):
            refused()
    assert member(sim, pool, account.second_vpc_subnet_id)["instance_id"] == ""
    assert sim.one("pool", pool["id"])["vpc_id"] == account.second_vpc_id


def test_ipv6_members_and_pools(sim):
    account, pool = sim.account, sim.seed("pool", **new_pool(sim, protocol="TCP", ip_version="v6"))
    member(sim, pool, account.network_id, "2001:db8::1")
    member(sim, pool, account.ipv6_subnet_id, "2001:db8::2")
    with pytest.raises(ApiError, match="not in subnet"):
        member(sim, pool, account.subnet_id, "2001:db8::3")
    with pytest.raises(ApiError, match=r"ELB\.8931"):
        member(sim, pool, account.subnet_id)
    with pytest.raises(ApiError, match="404"):
        member(sim, sim.seed("pool", **new_pool(sim)), account.network_id)


@pytest.mark.parametrize("code", MISSING)
def test_missing_path(code):
    with Simulator("otc", missing_path=code, member_batches=False, priority_batch="missing") as sim:
        for method, path, dialect in (
            ("POST", "pools/p/members/batch-add", "v3"),
            ("POST", "l7policies/batch-update-priority", "v3"),
            ("DELETE", "pools/p/delete-cascade", "v3"),
            ("PUT", "pools/p/members", "v2.0"),
            ("GET", "members", "v3"),
            ("GET", "l7policies/rules", "v3"),
        ):
            assert outcome(sim, method, path, dialect=dialect) == (MISSING[code], code)
        assert outcome(sim, "GET", "nonsense") == (404, "APIGW.0101")


@pytest.mark.parametrize(
    ("profile", "dialect", "offered"),
    [
        ("huawei", "v3", ["members", "l7policies/rules"]),
        ("huawei", "v2", []),
        ("huawei", "v2.0", []),
        ("otc", "v3", []),
        ("otc", "v2.0", ["members"]),
    ],
)
def test_sites_with_lists_across_parents(profile, dialect, offered):
    with Simulator(profile) as sim:
        for path in ("members", "l7policies/rules"):
            for switch in (True, False):
                sim.switches.lists_across_parents = switch
                expected = (200, None) if switch and path in offered else (404, "APIGW.0101")
                assert outcome(sim, "GET", path, dialect=dialect) == expected


def test_lists_across_parents_name_no_parent_but_filter_by_it(sim):
    policies = [route(sim, rules=[{**RULE, "value": path}]) for path in ("/a", "/b")]
    pools = [sim.one("pool", policy["redirect_pool_id"]) for policy in policies]
    members = [member(sim, pool, sim.account.subnet_id)["id"] for pool in pools]
    ids = {"pool_id": pools[0]["id"], "loadbalancer_id": sim.one("loadbalancer", "demo")["id"]}
    assert sim.switches.member_parent_ids == "missing"
    for mode, expected in (("missing", {}), ("null", dict.fromkeys(ids)), ("filled", ids)):
        sim.switches.member_parent_ids = mode
        (item,) = send(sim, "GET", f"members?pool_id={ids['pool_id']}")[1]["members"]
        assert {name: item[name] for name in ids if name in item} == expected
    assert listed(sim, f"members?loadbalancer_id={ids['loadbalancer_id']}") == members
    assert listed(sim, "members?loadbalancer_id=other") == []
    (rule,) = send(sim, "GET", f"l7policies/rules?l7policy_id={policies[1]['id']}")[1]["rules"]
    assert rule["value"] == "/b"
    assert "l7policy_id" not in rule


def test_lists_across_parents_have_filters_of_their_own(sim):
    sim.switches.unknown_filter = "refused"
    policy = route(sim)
    for own, across, only_own, only_across in (
        (
            f"pools/{policy['redirect_pool_id']}/members",
            "members",
            ("member_type", "instance_id", "availability_zone"),
            ("pool_id", "loadbalancer_id"),
        ),
        (f"l7policies/{policy['id']}/rules", "l7policies/rules", (), ("l7policy_id",)),
    ):
        for name in (*only_own, *only_across):
            statuses = [send(sim, "GET", f"{path}?{name}=x")[0] for path in (own, across)]
            assert statuses == ([200, 400] if name in only_own else [400, 200])


@both_clouds
def test_priority_batch(sim):
    def move(policy, priority):
        body = {"l7policies": [{"id": policy["id"], "priority": priority}]}
        return send(sim, "POST", "l7policies/batch-update-priority", body)[0], sim.one("l7policy", policy["id"])[
            "priority"
        ]

    fixed, routed = sim.seed("l7policy", sim.one("listener", "http")["id"], **FIXED), route(sim)
    assert move(fixed, 7) == ((400, 1) if sim.info["region"] == "eu-de" else (202, 7))
    assert move(routed, 8) == (202, 8)
    sim.switches.priority_batch = "ignored"
    assert move(routed, 9) == (202, 8)


@both_clouds
def test_dual_stack_load_balancer(sim):
    otc, bandwidth = sim.info["region"] == "eu-de", {"id": "b"}
    eip = sim.one("publicip", "eip-a")["id"]
    made = loadbalancer(sim, ipv6_vip_virsubnet_id=sim.account.network_id, ipv6_bandwidth=bandwidth, publicip_ids=[eip])
    path = f"loadbalancers/{made['id']}"

    def put(**fields):
        return send(sim, "PUT", path, {"loadbalancer": fields})

    shown = send(sim, "GET", path)[1]["loadbalancer"]
    assert (made["ipv6_bandwidth"], shown.get("ipv6_bandwidth", "absent")) == (
        bandwidth,
        bandwidth if otc else "absent",
    )
    assert [[item["ip_version"] for item in shown[name]] for name in ("publicips", "eips")] == [[4, 6], [4, 6]]
    assert shown["eips"][1]["eip_address"] == shown["ipv6_vip_address"]
    assert put(ipv6_vip_address="2001:db8::9")[0] == (400 if otc else 200)
    assert [put(ipv6_bandwidth=value)[0] for value in (None, {})] == [400, 400]
    assert len(put(ipv6_bandwidth={"id": None})[1]["loadbalancer"]["publicips"]) == 1
    assert sim.snapshot()["loadbalancer"][made["id"]]["ipv6_bandwidth"] is None


def test_tls_header_values_need_a_secure_listener(sim):
    demo, certificate = sim.one("loadbalancer", "demo")["id"], sim.one("certificate", "demo")["id"]
    quic = {"protocol": "QUIC", "protocol_port": 443, "default_tls_container_ref": certificate}
    sim.seed("listener", demo, name="quic", enhance_l7policy_enable=True, **quic)
    headers = [{"key": "a", "value_type": "SYSTEM_DEFINED", "value": name} for name in ("TLS-SNI", "CLIENTCERT-END")]
    config = {"status_code": "200", "insert_headers_config": {"configs": headers}}
    for name, status in (("https", 201), ("quic", 201), ("http", 400)):
        policy = {**FIXED, "listener_id": sim.one("listener", name)["id"], "fixed_response_config": config}
        assert send(sim, "POST", "l7policies", {"l7policy": policy})[0] == status


@pytest.mark.parametrize(
    ("mode", "query", "status"), [("allowed", "a=b", 201), ("allowed", "${query}", 400), ("refused", "a=b", 400)]
)
def test_redirect_that_changes_only_the_query(sim, mode, query, status):
    sim.switches.query_only_redirect = mode
    policy = {"action": "REDIRECT_TO_URL", "redirect_url_config": {"status_code": "301", "query": query}}
    policy["listener_id"] = sim.one("listener", "http")["id"]
    assert send(sim, "POST", "l7policies", {"l7policy": policy})[0] == status


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"nat64_enable": True, "transparent_client_ip_enable": False}, 200),
        ({"nat64_enable": True}, 400),
        ({"transparent_client_ip_enable": False}, 400),
        ({"enhance_l7policy_enable": False}, 200),
        ({"enhance_l7policy_enable": True}, 400),
    ],
)
def test_flags_of_a_tcp_listener(sim, fields, status):
    assert send(sim, "PUT", f"listeners/{sim.one('listener', 'tcp')['id']}", {"listener": fields})[0] == status


def test_slow_start_with_stickiness_is_stored(sim):
    pool = sim.seed("pool", **new_pool(sim, slow_start={"enable": True}, session_persistence={"type": "HTTP_COOKIE"}))
    assert (pool["slow_start"]["enable"], pool["session_persistence"]["type"]) == (True, "HTTP_COOKIE")


def test_empty_flavor_and_instance_pool_without_vpc_are_refused(sim):
    assert send(sim, "POST", "pools", {"pool": new_pool(sim, type="instance")})[0] == 400
    for flavor in ("", None):
        with pytest.raises(ApiError, match="400"):
            loadbalancer(sim, l4_flavor_id=flavor)


@pytest.mark.parametrize("cascade", ["", "/force-elb"])
@pytest.mark.parametrize("deleted", [0, 1])
def test_pool_of_two_load_balancers(sim, cascade, deleted):
    owners = [loadbalancer(sim)["id"] for count in range(2)]
    pool = sim.seed("pool", owners[0], **TCP_POOL)
    member_id = member(sim, pool, sim.account.subnet_id)["id"]
    sim.share_pool(pool["id"], owners[1])
    assert sim.one("pool", pool["id"])["loadbalancers"] == [{"id": owner} for owner in owners]
    for owner in owners:
        assert sim.one("loadbalancer", owner)["pools"] == [{"id": pool["id"]}]
        assert listed(sim, f"pools?id={pool['id']}&loadbalancer_id={owner}") == [pool["id"]]
        assert listed(sim, f"pools?loadbalancer_id={owner}") == [pool["id"]]
        assert listed(sim, f"members?loadbalancer_id={owner}") == [member_id]
        tree = send(sim, "GET", f"loadbalancers/{owner}/statuses")[1]["statuses"]["loadbalancer"]
        assert tree["pools"][0]["id"] == pool["id"]
    sim.seed("listener", owners[1 - deleted], protocol="TCP", protocol_port=1, default_pool_id=pool["id"])
    assert send(sim, "DELETE", f"loadbalancers/{owners[deleted]}{cascade}")[0] == 204
    left = sim.one("pool", pool["id"])
    assert (left["loadbalancers"], left["members"]) == ([{"id": owners[1 - deleted]}], [{"id": member_id}])


def test_mirror_target_is_in_use(sim):
    mirror_id = sim.seed("pool", **new_pool(sim))["id"]
    policy = route(sim, redirect_pools_extend_config={"traffic_mirror_config": {"target_ids": [mirror_id]}})
    for path in (f"pools/{mirror_id}", f"pools/{mirror_id}/delete-cascade"):
        assert outcome(sim, "DELETE", path) == (409, "ELB.8907")
    sim.change("l7policy", policy["id"], redirect_pools_extend_config=None)
    assert outcome(sim, "DELETE", f"pools/{mirror_id}") == (204, None)
