"""A canary release moves no traffic if its policy is ambiguous, broken or gone."""

from __future__ import annotations

import pytest

from tests.support.policies import prefix, seed_policy
from tests.support.releases import ROUTE, at_write, build_service, shares

pytestmark = pytest.mark.in_process_only


@pytest.fixture(autouse=True)
def service(cloud, no_sleep):
    build_service(cloud)


def first_step(cloud, after_begin):
    release = cloud.run("elb_canary", action="begin", **ROUTE)["release"]
    after_begin()
    return cloud.attempt("elb_canary", action="step", release=release, verdicts=[])


def test_two_policies_with_the_name_are_refused(cloud, sim):
    seed_policy(sim, "https", "api", "blue", [prefix("/other")], priority=99)
    message = cloud.refused("elb_canary", action="begin", **ROUTE)
    assert "policy: More than one policy is named 'api'" in message
    assert all(policy["id"] in message for policy in sim.all("l7policy"))


def test_a_policy_that_goes_to_error_gets_no_new_weights(cloud, sim):
    policy_id = sim.one("l7policy", "api")["id"]
    result = first_step(cloud, lambda: sim.force("l7policy", policy_id, provisioning_status="ERROR"))
    assert "is in ERROR and serves no requests." in result["msg"]
    assert not shares(sim).get("green")


def test_a_policy_that_is_deleted_during_a_step_is_reported(cloud, sim):
    policy_id = sim.one("l7policy", "api")["id"]
    result = first_step(cloud, lambda: at_write(sim, 1, lambda: sim.remove("l7policy", policy_id)))
    assert result["msg"] == "The policy 'api' was deleted."
    assert sim.all("l7policy") == []
