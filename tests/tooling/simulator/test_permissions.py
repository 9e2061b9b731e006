"""The simulator's IAM actions, and its users who are limited to enterprise projects."""

from __future__ import annotations

import pytest

from tests.simulator import ApiError, Fault, Simulator
from tests.simulator.fixtures import random_pem
from tests.tooling.simulator.test_accounts import KEYS, TOKENS, V5, agency_body, ask, keys, log_in
from tests.tooling.simulator.test_simulator import FIXED, POOL, RULE, new_pool, send

OK = (200, None)
ELB_DENIED, VPC_DENIED, ECS_DENIED = (403, "ELB.9802"), (403, "VPC.2201"), (403, "Pdp.0001")
MINE, OTHER = "11111111-1111-4111-8111-111111111111", "22222222-2222-4222-8222-222222222222"
# Each list that has the filter: the key of an item's name, and the refusal of a limited user who sends no filter.
LISTS = {
    "loadbalancers": ("name", (403, "ELB.9801")),
    "/v2/{p}/elb/loadbalancers": ("name", (403, "ELB.9801")),
    "/v1/{p}/vpcs": ("name", VPC_DENIED),
    "/v1/{p}/publicips": ("alias", VPC_DENIED),
    "/v3/{p}/eip/publicips": ("alias", VPC_DENIED),
    "/v1/{p}/cloudservers/detail": ("name", ECS_DENIED),
}


@pytest.fixture(name="sim")
def running_simulator():
    with Simulator() as simulator:
        yield simulator


@pytest.fixture(name="vpc_ids")
def two_enterprise_projects(sim):
    """Put a VPC, subnet, server, EIP and load balancer named "mine" and "other" in each. Return the VPCs' ids."""
    vpc_ids = {}
    for name, project in (("mine", MINE), ("other", OTHER)):
        vpc_ids[name] = sim.add_vpc(name, "10.0.0.0/16", enterprise_project_id=project)["id"]
        subnet_id = sim.add_subnet(name, "10.0.0.0/24", vpc_ids[name])["neutron_subnet_id"]
        sim.add_server(name, "10.0.0.5", subnet_id, enterprise_project_id=project)
        sim.seed("publicip", alias=name, enterprise_project_id=project)
        place = {"vip_subnet_cidr_id": subnet_id, "availability_zone_list": sim.account.zones[:1]}
        sim.seed("loadbalancer", name=name, enterprise_project_id=project, **place)
    return vpc_ids


def call(sim, method, path, body=None):
    return send(sim, method, path.format(p=sim.account.project_id), body)


def outcome(sim, method, path, body=None):
    status, answer = call(sim, method, path, body)
    return status, answer.get("error_code", answer.get("code")) if answer else None


def listed(sim, path, key="name"):
    status, body = call(sim, "GET", path)
    assert status == 200
    (items,) = (value for value in body.values() if isinstance(value, list))
    return [item[key] for item in items]


@pytest.mark.parametrize(
    ("method", "path", "action", "refusal"),
    [
        ("GET", "loadbalancers", "elb:loadbalancers:list", ELB_DENIED),
        ("GET", "loadbalancers/x/statuses", "elb:loadbalancers:get", ELB_DENIED),
        ("PUT", "/v2/{p}/elb/listeners/x", "elb:listeners:put", ELB_DENIED),
        ("DELETE", "/v2.0/lbaas/healthmonitors/x", "elb:healthmonitors:delete", ELB_DENIED),
        ("POST", "pools/x/members/batch-delete", "elb:members:delete", ELB_DENIED),
        ("GET", "l7policies/rules", "elb:l7rules:list", ELB_DENIED),
        ("GET", "l7policies/x/rules/y", "elb:l7rules:get", ELB_DENIED),
        ("POST", "ipgroups/x/iplist/batch-delete", "elb:ipgroups:put", ELB_DENIED),
        ("GET", "system-security-policies", "elb:security-policies:list", ELB_DENIED),
        ("GET", "quotas/details", "elb:quotas:list", ELB_DENIED),
        ("POST", "/v2.0/{p}/listeners/x/tags/action", "elb:listenerTags:create", ELB_DENIED),
        ("GET", "/v1/{p}/subnets", "vpc:subnets:get", VPC_DENIED),
        ("GET", "/v2.0/ports", "vpc:ports:get", VPC_DENIED),
        ("POST", "/v3/{p}/eip/publicips/x/associate-instance", "vpc:publicIps:update", VPC_DENIED),
        ("GET", "/v1/{p}/cloudservers/detail", "ecs:cloudServers:list", ECS_DENIED),
        ("GET", "/v3/projects", "iam:projects:listProjects", (403, "IAM.0003")),
    ],
)
def test_each_call_needs_its_own_action(sim, method, path, action, refusal):
    sim.allow_only(action)
    assert outcome(sim, method, path)[0] != 403
    sim.deny(action)
    assert outcome(sim, method, path) == refusal
    assert [request.action for request in sim.requests] == [action, action]


def test_denials_add_up_and_change_nothing(sim):
    before, body = sim.snapshot(), {"pool": new_pool(sim)}
    sim.deny("elb:*:create")
    sim.deny("ELB:listeners:list")
    status, answer = call(sim, "POST", "pools", body)
    assert (status, answer["error_msg"]) == (403, "Policy doesn't allow elb:pools:create to be performed.")
    assert [outcome(sim, "GET", path) for path in ("listeners", "pools")] == [ELB_DENIED, OK]
    sim.allow_only("elb:listeners:*", "elb:flavors:list")
    assert [outcome(sim, "GET", path) for path in ("listeners", "pools", "flavors")] == [ELB_DENIED, ELB_DENIED, OK]
    assert sim.snapshot() == before
    sim.allow_all()
    assert outcome(sim, "POST", "pools", body) == (201, None)


def test_a_mistyped_action_is_refused(sim):
    with pytest.raises(ValueError, match="no IAM action matches 'elb:pool:list'"):
        sim.deny("elb:pool:list")


def test_calls_without_an_action():
    with Simulator("otc") as sim:
        sim.allow_only()
        assert log_in(sim, {"project": {"name": "eu-de"}}).status == 201
        assert [outcome(sim, "GET", path) for path in ("/v3/projects", "/v3/auth/domains")] == [OK, OK]
        assert outcome(sim, "GET", "backends") == (404, "APIGW.0101")
        assert {request.action for request in sim.requests} == {None}


def test_a_request_that_a_fault_answers_has_its_action(sim):
    sim.inject(Fault("throttle"))
    assert (outcome(sim, "GET", "pools")[0], sim.requests[0].action) == (429, "elb:pools:list")


@pytest.mark.parametrize("path", [TOKENS, KEYS, V5])
def test_an_agency_needs_its_action(sim, path):
    sim.deny("*:assume")
    assert ask(sim, keys(sim), path, agency_body(sim, path)).body["error_code"] == "IAM.0003"


def test_the_older_actions_of_v3_eips(sim):
    sim.switches.eip_v3_actions = "eip"
    sim.allow_only("vpc:*")
    assert [outcome(sim, "GET", path) for path in ("/v3/{p}/eip/publicips", "/v1/{p}/publicips")] == [VPC_DENIED, OK]


@pytest.mark.usefixtures("vpc_ids")
@pytest.mark.parametrize("path", LISTS)
def test_lists_by_enterprise_project(sim, path):
    key, refusal = LISTS[path]
    url = f"{path}?enterprise_project_id="
    assert {"mine", "other"} < set(listed(sim, path, key)) == set(listed(sim, f"{url}all_granted_eps", key))
    assert listed(sim, url + OTHER, "enterprise_project_id") == [OTHER]

    sim.switches.all_granted_eps = "empty"
    assert listed(sim, f"{url}all_granted_eps", key) == []
    assert listed(sim, url + MINE, key) == ["mine"]

    sim.limit_to_enterprise_projects(MINE)
    assert listed(sim, f"{url}all_granted_eps", key) == listed(sim, url + MINE, key) == ["mine"]
    assert outcome(sim, "GET", path) == refusal
    assert outcome(sim, "GET", url + OTHER)[0] == 403
    sim.allow_all()
    assert outcome(sim, "GET", path) == OK


def test_subnets_and_ports_of_a_limited_user(sim, vpc_ids):
    guest_id = sim.add_server("guest", "192.168.0.9", enterprise_project_id=MINE)["id"]
    sim.limit_to_enterprise_projects(MINE)
    assert listed(sim, f"/v1/{{p}}/subnets?vpc_id={vpc_ids['mine']}") == ["mine"]
    granted = "?enterprise_project_id=all_granted_eps"
    for path in (f"/v1/{{p}}/subnets{granted}", f"/v1/{{p}}/subnets?vpc_id={vpc_ids['other']}"):
        assert outcome(sim, "GET", path) == VPC_DENIED
    for path in (f"/v2.0/ports{granted}", "/v1/{p}/ports"):
        assert outcome(sim, "GET", path) == VPC_DENIED
    own_id, second_id = listed(sim, f"/v1/{{p}}/ports{granted}", "device_id")
    assert second_id == guest_id
    sim.switches.port_enterprise_project = "vpc"
    assert listed(sim, f"/v1/{{p}}/ports{granted}", "device_id") == [own_id]


def test_a_server_names_its_vpc(sim, vpc_ids):
    (server,) = call(sim, "GET", "/v1/{p}/cloudservers/detail?name=other")[1]["servers"]
    assert list(server["addresses"]) == [server["metadata"]["vpc_id"]] == [vpc_ids["other"]]


@pytest.mark.usefixtures("vpc_ids")
def test_a_limited_user_reaches_only_its_own_resources(sim):
    requests = {}
    for name in ("mine", "other"):
        balancer_id = sim.one("loadbalancer", name)["id"]
        pool_id = sim.seed("pool", balancer_id, **POOL)["id"]
        listener = sim.seed("listener", balancer_id, protocol="HTTP", protocol_port=80, enhance_l7policy_enable=True)
        policy_id = sim.seed("l7policy", listener["id"], rules=[RULE], **FIXED)["id"]
        requests[name] = [
            ("GET", f"loadbalancers/{balancer_id}"),
            ("GET", f"pools/{pool_id}/members?enterprise_project_id=all_granted_eps"),
            ("GET", f"/v1/{{p}}/publicips/{sim.one('publicip', name)['id']}"),
            ("POST", "pools", {"pool": {**POOL, "loadbalancer_id": balancer_id}}),
            ("POST", "l7policies/batch-update-priority", {"l7policies": [{"id": policy_id, "priority": 7}]}),
            ("DELETE", f"pools/{pool_id}"),
        ]
    sim.limit_to_enterprise_projects(MINE)
    before = sim.snapshot()
    assert {outcome(sim, *request)[0] for request in requests["other"]} == {403}
    assert sim.snapshot() == before
    assert [outcome(sim, *request)[0] for request in requests["mine"]] == [200, 200, 200, 201, 202, 204]


@pytest.mark.usefixtures("vpc_ids")
def test_calls_that_have_no_filter(sim):
    for name, project in (("mine", MINE), ("other", OTHER)):
        suites = {"protocols": ["TLSv1.2"], "ciphers": ["AES128-SHA"]}
        sim.seed("security_policy", name=name, enterprise_project_id=project, **suites)
    sim.limit_to_enterprise_projects(MINE)
    assert listed(sim, "security-policies") == ["mine"]
    assert [outcome(sim, "GET", path) for path in ("flavors", "quotas")] == [OK, OK]
    balancer_id = sim.one("loadbalancer", "mine")["id"]
    for path in (f"/v2.0/lbaas/loadbalancers/{balancer_id}", f"/v2.0/{{p}}/loadbalancers/{balancer_id}/tags"):
        assert outcome(sim, "GET", path) == ELB_DENIED


def test_a_limited_user_cannot_create_in_the_default_enterprise_project(sim):
    sim.limit_to_enterprise_projects(MINE)
    authority = {"type": "client", "certificate": random_pem("CERTIFICATE")}
    assert outcome(sim, "POST", "certificates", {"certificate": authority}) == ELB_DENIED
    assert outcome(sim, "POST", "certificates", {"certificate": {**authority, "enterprise_project_id": MINE}})[0] == 201
    sim.switches.missing_enterprise_project_status = 400
    assert outcome(sim, "GET", "certificates") == (400, "ELB.9801")


@pytest.mark.usefixtures("vpc_ids")
def test_vpcs_without_the_filter_may_be_those_of_the_default_enterprise_project(sim):
    sim.switches.list_without_enterprise_project = "default"
    assert listed(sim, "/v1/{p}/vpcs") == ["main", "second-vpc"]


def test_otc_has_no_enterprise_projects():
    sim = Simulator("otc")
    with pytest.raises(ValueError, match="no enterprise projects"):
        sim.limit_to_enterprise_projects(MINE)
    with pytest.raises(ValueError, match="no enterprise projects"):
        sim.add_server("web", "192.168.0.9", enterprise_project_id=MINE)
    with pytest.raises(ApiError, match="enterprise_project_id"):
        sim.seed("publicip", enterprise_project_id=MINE)
