"""An unchanged task spends few requests, on one connection, however much the account holds."""

from __future__ import annotations

import time

import pytest

from tests.support.policies import prefix, seed_policy, seed_pools, to_pool

pytestmark = pytest.mark.real_sockets


@pytest.fixture(autouse=True)
def crowded(sim):
    sim.switches.enforce_quotas = False
    seed_pools(sim, "a", "b", *(f"other{number}" for number in range(50)))
    for number in range(20):
        seed_policy(sim, "https", f"other{number}", "a", [prefix(f"/other{number}")])


def requests_when_unchanged(cloud, module, **task):
    cloud.run(module, **task)
    cloud.sim.requests.clear()
    assert not cloud.run(module, **task)["changed"]
    requests = [(request.path, repr(request.query)) for request in cloud.sim.requests]
    assert len(set(requests)) == len(requests)
    assert len({request.connection for request in cloud.sim.requests}) == 1
    return len(requests)


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
@pytest.mark.parametrize(
    "parents", [{"loadbalancer": "demo"}, {"listener": "http"}, {"loadbalancer": "demo", "listener": "http"}]
)
def test_a_pool_takes_two(cloud, version, parents):
    assert requests_when_unchanged(cloud, "elb_pool", name="p", protocol="HTTP", api_version=version, **parents) == 2


@pytest.mark.parametrize("expand_rules", [True, False])
@pytest.mark.parametrize("parents", [{"listener": "https"}, {"loadbalancer": "demo", "listener": "https"}])
@pytest.mark.parametrize(
    "target", [{}, {"redirect_pools_config": [{"pool": "a", "weight": 9}, {"pool": "b"}], "priority": 99}]
)
def test_a_policy_takes_at_most_four(cloud, sim, expand_rules, parents, target):
    sim.switches.expand_rules = expand_rules
    assert requests_when_unchanged(cloud, "elb_l7policy", **to_pool("p"), **parents, **target) == (
        3 if expand_rules else 4
    )


@pytest.mark.in_process_only
def test_nothing_sleeps_before_a_first_poll(cloud, monkeypatch):
    sleeps = []
    monkeypatch.setattr(time, "sleep", sleeps.append)
    cloud.change("elb_pool", name="p", listener="http", protocol="HTTP", health_monitor={"type": "TCP"})
    cloud.change("elb_member", pool="p", address="10.0.0.1", protocol_port=80, wait_for="online")
    cloud.change("elb_pool", name="p", state="absent", cascade=True)
    assert sleeps == []
