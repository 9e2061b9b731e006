"""Keys assume an agency through temporary keys, since Open Telekom Cloud takes no signed call for a token."""

from __future__ import annotations

import json

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._http import session

from tests.collection_tree import CHECKOUT
from tests.simulator import Fault, fixtures
from tests.support.cloud import Cloud
from tests.support.playbooks import blocks, run_playbook
from tests.support.releases import at_write
from tests.support.runs import Run

POOL = {"name": "a", "loadbalancer": "demo", "protocol": "HTTP", "health_monitor": {"type": "TCP"}}
AGENCY = ("agency_name", "agency_domain_name")


@pytest.fixture(params=["huawei", "otc"])
def sim(request, simulate):
    sim = simulate(profile=request.param, signed_token_call="refused", agency_needs_domain_header=True)
    fixtures.create_demo(sim.granting_account)
    return sim


@pytest.fixture
def cloud(sim):
    return Cloud(sim, project_id=None, **{name: sim.info[name] for name in AGENCY})


def logins(sim):
    return sum(request.path.endswith("/securitytokens") for request in sim.requests)


@pytest.mark.parametrize("sim", ["otc"], indirect=True)
def test_the_playbook_of_the_readme(sim, tmp_path):
    customer = sim.granting_account
    customer.change("loadbalancer", customer.one("loadbalancer", "demo")["id"], name="shop")
    settings = ("endpoint", "region", "access_key", "secret_key", *AGENCY)
    (playbook,) = blocks(CHECKOUT / "README.md")
    run = run_playbook(
        tmp_path, playbook, "-vvv", environment={f"ELB_{name.upper()}": sim.info[name] for name in settings}
    )
    assert customer.one("l7policy", "api")["redirect_pool_id"] == customer.one("pool", "api")["id"]
    assert (sim.all("pool"), logins(sim)) == ([], 1)
    assert sim.writes[0].headers["X-Security-Token"] not in run.output


def test_expired_keys_are_renewed_within_a_task_and_between_tasks(cloud, sim, tmp_path):
    run = Run(cloud, tmp_path)
    at_write(sim, 1, sim.expire_tokens)
    run.task("elb_pool", **POOL)
    sim.expire_tokens()
    assert (run.task("elb_pool", **POOL)["changed"], logins(sim)) == (False, 3)


@pytest.mark.in_process_only
def test_keys_are_renewed_before_they_expire(cloud, sim, monkeypatch):
    now = session.time.time()
    at_write(sim, 1, lambda: monkeypatch.setattr(session, "time", type("Later", (), {"time": lambda: now + 3300})))
    cloud.run("elb_pool", **POOL)
    assert (logins(sim), 401 in {request.status for request in sim.requests}) == (2, False)


def test_the_agency_needs_no_right_to_list_projects(cloud, sim):
    sim.deny("iam:projects:listProjects")
    cloud.change("elb_pool", **POOL)


def test_a_refusal_that_quotes_the_temporary_keys_does_not_show_them(cloud, sim):
    def quote_them():
        token = sim.requests[-1].headers["X-Security-Token"]
        sim.inject(Fault("answer", status=400, body={"error_msg": f"bad {token}"}, times=None))

    at_write(sim, 1, quote_them)
    result = cloud.attempt("elb_pool", **POOL)
    assert ("bad ****" in result["msg"], sim.writes[0].headers["X-Security-Token"] in json.dumps(result)) == (
        True,
        False,
    )


def test_a_project_of_the_callers_own_account_is_refused_with_a_hint(cloud, sim):
    result = cloud.attempt("elb_pool", **POOL, project_id=sim.info["project_id"])
    assert ("project_id is not the project" in result["msg"], sim.writes) == (True, [])
