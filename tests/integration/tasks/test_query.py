"""The _info modules' filters."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.filter.elb_route import FilterModule

from tests.support.policies import prefix, seed_policy, seed_pools


@pytest.fixture(autouse=True)
def service(sim):
    pools = seed_pools(sim, "default", "target", "loose")
    seed_pools(sim, "raw", loadbalancer="demo-shared", protocol="TCP")
    sim.change("listener", sim.one("listener", "http")["id"], default_pool_id=pools["default"])
    seed_policy(sim, "http", "all", "target", [prefix("/")], priority=9)
    seed_policy(sim, "http", "api", "target", [prefix("/api")], priority=2)


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
@pytest.mark.parametrize(
    ("module", "filters", "names"),
    [
        ("pool", {}, ["default", "loose", "raw", "target"]),
        ("pool", {"loadbalancer": "demo-shared", "details": False}, ["raw"]),
        ("pool", {"listener": "http"}, ["default", "target"]),
        ("pool", {"protocol": "tcp"}, ["raw"]),
        ("pool", {"name": "loos"}, []),
        ("pool", {"loadbalancer": "gone"}, []),
        ("l7policy", {"loadbalancer": "demo", "listener": "http"}, ["api", "all"]),
        ("l7policy", {"loadbalancer": "demo", "name": "all"}, ["all"]),
        ("l7policy", {"loadbalancer": "demo-shared"}, []),
        ("l7policy", {"action": "fixed_response"}, []),
        ("listener", {"loadbalancer": "demo", "protocol": "HTTP"}, ["http", "plain"]),
        ("listener", {"protocol_port": 80}, ["http", "shared-http"]),
        ("loadbalancer", {}, ["demo", "demo-shared"]),
        ("certificate", {"type": "client"}, []),
    ],
)
def test_filters(cloud, sim, version, module, filters, names):
    result = cloud.run(f"elb_{module}_info", api_version=version, **filters)
    assert [item["name"] for item in result["l7policies" if module == "l7policy" else f"{module}s"]] == names
    assert (result["changed"], sim.writes) == (False, [])


@pytest.mark.parametrize("expand_rules", [True, False])
def test_the_filter_routes_through_what_the_module_returns(cloud, sim, expand_rules):
    sim.switches.expand_rules = expand_rules
    policies = cloud.run("elb_l7policy_info", listener="http")["l7policies"]
    winner = FilterModule().filters()["elb_route"](policies, {"path": "/api/x"})
    assert (winner["name"], winner["redirect_pool"], winner["rules"][0]["value"]) == ("api", "target", "/api")
