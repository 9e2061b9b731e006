"""Policies on a server that takes no rules inside a new policy, and policies that go while they are reordered."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.policies import calls, host, prefix, seed_pools, stored_rules, to_pool
from tests.support.releases import at_write

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("no_sleep")]
POLICY = to_pool("api", host("a.test"), prefix("/api"), listener="http")


@pytest.fixture(autouse=True)
def pool(sim):
    seed_pools(sim, "a")


def crash_as_octavia(sim):
    body = {"faultcode": "Server", "faultstring": "Internal error", "debuginfo": None}
    sim.inject(Fault("answer", method="POST", path="/l7policies$", status=500, body=body))


def test_the_rules_follow_one_by_one(cloud, sim):
    crash_as_octavia(sim)
    assert len(cloud.change("elb_l7policy", **POLICY)["changes"]) == 1
    assert calls(sim) == [("POST", "l7policies")] * 2 + [("POST", "rules")] * 2
    assert stored_rules(sim.one("l7policy", "api")) == [
        ("HOST_NAME", "EQUAL_TO", "", ["a.test"]),
        ("PATH", "STARTS_WITH", "", ["/api"]),
    ]


def test_a_refused_rule_fails_the_task_and_the_next_run_adds_it(cloud, sim):
    crash_as_octavia(sim)
    sim.inject(Fault("answer", method="POST", path="/rules$", skip=1, status=403, body={}))
    result = cloud.attempt("elb_l7policy", **POLICY)
    assert (result["error"]["status"], result["changed"]) == (403, True)
    cloud.change("elb_l7policy", **POLICY)
    assert len(sim.one("l7policy", "api")["rules"]) == 2


def test_reordering_stops_if_a_policy_is_deleted_meanwhile(cloud, sim):
    rows = [to_pool("one"), to_pool("two")]
    cloud.run("elb_l7policies", listener="http", policies=rows)
    sim.requests.clear()

    def delete_both():
        for policy in sim.all("l7policy"):
            sim.remove("l7policy", policy["id"])

    at_write(sim, 1, delete_both)
    result = cloud.attempt("elb_l7policies", listener="http", policies=rows[::-1])
    assert "A policy was deleted while its listener's policies were being reordered." in result["msg"]
    assert len(sim.writes) == 1
