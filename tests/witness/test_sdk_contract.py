"""The SDK contract catches wrong requests and lets the deliberate differences pass."""

from __future__ import annotations

import pytest

from tests.simulator import Request
from tests.witness.sdk_contract import violations

V3, V2, V2_0 = "/v3/abc/elb", "/v2/abc/elb", "/v2.0/lbaas"
POOL = {"protocol": "HTTP", "lb_algorithm": "ROUND_ROBIN"}
TOKENS, KEYS = "/v3/auth/tokens", "/v3.0/OS-CREDENTIAL/securitytokens"
SCOPE = {"project": {"name": "eu-de"}}


def agency(scope=None, **role):
    auth = {"identity": {"methods": ["assume_role"], "assume_role": {"domain_id": "d", **role}}}
    if scope:
        auth["scope"] = scope
    return {"auth": auth}


def login(**user):
    return {"auth": {"identity": {"methods": ["password"], "password": {"user": user}}, "scope": SCOPE}}


def weighted(weight):
    return {"l7policy": {"redirect_pools_config": [{"pool_id": "p", "weight": weight}]}}


@pytest.mark.parametrize(
    ("logged", "complaint"),
    [
        (Request("GET", f"{V3}/backends"), "no such operation"),
        (Request("PATCH", f"{V3}/pools/p"), "no such operation"),
        (Request("GET", "/v4/abc/elb/pools"), "no such operation"),
        (Request("POST", f"{V2}/pools/p/members/batch-add"), "no such operation"),
        (Request("GET", f"{V2_0}/pools", {"listener_id": ["l"]}), "listener_id is not a filter"),
        (Request("GET", f"{V3}/pools/p", {"pool_id": ["p"]}), "pool_id is not a filter"),
        (Request("GET", f"{V2}/pools", {"name": ["a", "b"]}), "name takes one value"),
        (Request("GET", f"{V3}/l7policies", {"display_all_rules": ["True"]}), "is not of type bool"),
        (Request("DELETE", f"{V3}/pools/p", body={}), "takes no body"),
        (Request("POST", f"{V3}/pools", body={"pool": {"protocol": "HTTP"}}), "lb_algorithm is missing"),
        (Request("POST", f"{V2}/pools", body={"pool": {**POOL, "slow_start": {}}}), "slow_start is not a field"),
        (Request("PUT", f"{V3}/pools/p", body={"pool": {"protocol": "TCP"}}), "protocol is not a field"),
        (Request("PUT", f"{V3}/pools/p", body={"pool": {"name": None}}), "name is null"),
        (Request("PUT", f"{V3}/pools/p/members/m", body={"member": {"weight": True}}), "is bool, not int"),
        (Request("PUT", f"{V3}/l7policies/p", body=weighted(1.5)), "is float, not str"),
        (Request("GET", "/v1/abc/networks"), "no such operation"),
        (Request("GET", "/v1/abc/vpcs", {"name": ["main"]}), "name is not a filter"),
        (Request("GET", "/v1/abc/subnets", {"enterprise_project_id": ["0"]}), "is not a filter"),
        (Request("GET", "/v2.0/ports", {"enterprise_project_id": ["0"]}), "is not a filter"),
        (Request("GET", "/v1/abc/ports", {"device_id": ["a", "b"]}), "device_id takes one value"),
        (Request("GET", "/v1/abc/publicips", {"alias": ["a"]}), "alias is not a filter"),
        (Request("PUT", "/v1/abc/publicips/e", body={"publicip": {"port_id": None}}), "port_id is null"),
        (Request("POST", "/v3/abc/eip/publicips/e/disassociate-instance", body={}), "takes no body"),
        (Request("GET", "/v1/abc/cloudservers/detail", {"offset": ["first"]}), "is not of type int"),
        (Request("GET", "/v3/projects", {"region": ["eu-de"]}), "region is not a filter"),
        (Request("POST", TOKENS, body=agency(agency_name="a")), "scope is missing"),
        (Request("POST", TOKENS, body=login(id="u")), "password is missing"),
        (Request("POST", KEYS, body=agency(SCOPE, agency_name="a")), "scope is not a field"),
        (Request("POST", KEYS, body=agency(agency_name="a", xrole_name="a")), "xrole_name is not a field"),
        (Request("POST", KEYS, body=agency(agency_name="a", duration_seconds="900")), "is str, not int"),
    ],
)
def test_wrong_request_is_caught(logged, complaint):
    (violation,) = violations(logged)
    assert violation.endswith(complaint)


@pytest.mark.parametrize(
    "logged",
    [
        Request("GET", f"{V3}/pools", {"name": ["a", "b"], "limit": ["2000"]}),
        Request("GET", f"{V3}/l7policies/rules", {"l7policy_id": ["p"]}),
        Request("POST", f"{V2_0}/pools", body={"pool": POOL}),
        Request("PUT", f"{V3}/pools/p", body={"pool": {"session_persistence": None}}),
        Request("PUT", f"{V3}/l7policies/p", body=weighted(1)),
        Request("PUT", f"{V2_0}/pools/p/members", body={"action": "add", "members": []}),
        Request("GET", "/v1/abc/ports", {"device_id": ["s"], "enterprise_project_id": ["all_granted_eps"]}),
        Request("GET", "/v3/abc/eip/publicips", {"enterprise_project_id": ["0", "e"]}),
        Request("POST", TOKENS, body=agency(SCOPE, xrole_name="a")),
        Request("POST", TOKENS, body=login(id="u", password="p")),
        Request("POST", KEYS, body=agency(agency_name="a", duration_seconds=3600)),
    ],
)
def test_right_request_passes(logged):
    assert violations(logged) == []
