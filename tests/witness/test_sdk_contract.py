"""The SDK contract catches wrong requests and lets the deliberate differences pass."""

from __future__ import annotations

import pytest

from tests.simulator import Request
from tests.witness.sdk_contract import violations

V3, V2, V2_0 = "/v3/abc/elb", "/v2/abc/elb", "/v2.0/lbaas"
POOL = {"protocol": "HTTP", "lb_algorithm": "ROUND_ROBIN"}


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
        Request("POST", "/v3/auth/tokens", body={"auth": {}}),
    ],
)
def test_right_request_passes(logged):
    assert violations(logged) == []
