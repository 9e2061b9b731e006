"""Least privilege: a task needs no IAM action that it did not need in an earlier release."""

from __future__ import annotations

import json
from pathlib import Path

import pytest

from tests.compatibility.rights import SITES, connection, furnish, tasks
from tests.support.cloud import MODULES, Cloud
from tests.support.releases import ONE, ROUTE, build_service, shares, weights

RELEASES = {
    path.name.split("-")[0]: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*-rights.json")
}


def attempt(simulate, case, limit=lambda sim: None):
    """Return the simulator and the result of the first run that fails: the dry run, or else the real run."""
    site, task = case.split(": ")
    sim = simulate(profile=SITES[site][0])
    furnish(sim, site)
    module, options = tasks(sim, site)[task]
    limit(sim)
    cloud = Cloud(sim, **connection(sim, site))
    dry = cloud.attempt(module, check=True, **options)
    return sim, dry if dry.get("failed") else cloud.attempt(module, **options)


def cases():
    """Each different set of actions that a release has needed for a task."""
    different = {
        (case, actions): release
        for release, needs in sorted(RELEASES.items(), reverse=True)
        for case, actions in needs.items()
    }
    for (case, actions), release in sorted(different.items()):
        marks = () if case.startswith("huawei v3") else pytest.mark.slow
        yield pytest.param(case, actions.split(), id=f"{release} {case}", marks=marks)


@pytest.mark.parametrize(("case", "actions"), list(cases()))
def test_the_actions_of_each_release_are_enough(simulate, case, actions):
    _sim, result = attempt(simulate, case, lambda sim: sim.allow_only(*actions))
    assert not result.get("failed"), result["msg"]


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(RELEASES[max(RELEASES)]))
def test_a_denied_optional_read_changes_no_outcome(simulate, case):
    def changes(result):
        # Without the right to list access logs, a deleted load balancer's log is left to the cloud.
        return [change for change in result.get("changes", ()) if change["resource"] != "logtank"]

    sim, expected = attempt(simulate, case)
    assert not expected.get("failed"), expected["msg"]
    optional = {request.action for request in sim.requests} - {None, *RELEASES[max(RELEASES)][case].split()}
    for action in sorted(optional):
        _sim, result = attempt(simulate, case, lambda sim, action=action: sim.deny(action))
        assert (action, result.get("msg"), changes(result)) == (action, None, changes(expected))


def actions_of_1_0_0(*tasks):
    return {action for task in tasks for action in RELEASES["1.0.0"][f"huawei v3: {task}"].split()}


@pytest.mark.in_process_only
@pytest.mark.usefixtures("no_sleep")
def test_a_rolling_deploy_needs_only_what_the_tasks_of_the_first_role_needed(cloud, sim):
    build_service(cloud)
    sim.allow_only(*actions_of_1_0_0("query of pools", "member drained", "member awaited") - {"elb:members:create"})
    for action, expected in (("drain", [0, 3]), ("restore", [7, 3])):
        cloud.run("elb_rolling", action=action, loadbalancer="demo", address=ONE)
        assert weights(sim) == expected


@pytest.mark.in_process_only
@pytest.mark.usefixtures("no_sleep")
def test_a_canary_needs_only_what_the_tasks_of_the_first_role_needed(cloud, sim):
    build_service(cloud)
    sim.allow_only(*actions_of_1_0_0("query of pools", "query of policies", "policy with weights"))
    result = cloud.run("elb_canary", action="begin", **ROUTE)
    while not result["done"]:
        result = cloud.run("elb_canary", action="step", release=result["release"])
    assert shares(sim).get("blue", 0) == 0 < shares(sim)["green"]


def test_each_module_has_a_task(sim):
    furnish(sim, "huawei v3")
    recorded = {case.split(": ")[1] for case in RELEASES[max(RELEASES)]}
    assert {
        module for task, (module, _options) in tasks(sim, "huawei v3").items() if task in recorded
    } == MODULES.keys()


def test_a_denied_name_shows_as_its_id(simulate):
    denied = ("elb:ipgroups:*", "elb:security-policies:*")
    sim, result = attempt(simulate, "huawei v3: listener's group by id", lambda sim: sim.deny(*denied))
    assert result["diff"]["after"]["ipgroup"]["ipgroup"] == [sim.one("ipgroup", "spare")["id"]]
    assert result["diff"]["after"]["security_policy_id"] == sim.one("security_policy", "used")["id"]
