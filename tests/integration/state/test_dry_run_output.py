"""What a dry run shows of resources that are only planned."""

from __future__ import annotations

import dataclasses
import json

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import ElbError
from ansible_collections.elbkit.cloud.plugins.module_utils._placeholders import placeholder_id, without_placeholders
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code, Problem

from tests.support.cloud import MODULES
from tests.support.life_cycle import members
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.runs import Run

UNKNOWN = "(known after apply)"
DEMO = {"loadbalancer": "demo"}
POOL = {**DEMO, "name": "a", "protocol": "HTTP"}
MONITOR = {"health_monitor": {"type": "TCP"}}


@pytest.fixture
def dry(cloud, tmp_path):
    return Run(cloud, tmp_path, check=True)


def test_deleting_a_planned_pool_that_has_a_monitor(dry):
    dry.task("elb_pool", **POOL, **MONITOR)
    assert dry.attempt("elb_pool", **DEMO, name="a", state="absent")["msg"] == (
        "state: The planned pool 'a' still has the planned health monitor. Set cascade: true to delete them too."
    )


def test_two_planned_pools_with_one_name(dry):
    for loadbalancer in ("demo", "demo-shared"):
        dry.task("elb_pool", **{**POOL, "loadbalancer": loadbalancer})
    message = dry.attempt("elb_member", pool="a", **members(1)[0])["msg"]
    assert f"More than one pool is named 'a': {UNKNOWN}, {UNKNOWN}." in message


def test_a_member_whose_server_does_not_exist_yet(dry):
    result = dry.task("elb_pool", **POOL, members=[{"server": "web's 9", "protocol_port": 80}])
    assert result["changes"][1]["name"] == f"{UNKNOWN}:80"
    message = dry.attempt("elb_pool", **DEMO, name="a", state="absent")["msg"]
    assert f"still has the member {UNKNOWN}:80." in message


@pytest.mark.in_process_only
def test_any_message_gets_the_name_and_any_other_value_plain_words(dry, monkeypatch):
    def careless_job(run):
        pool_id = run.catalog.resolve("pool", "a", "pool")
        run.catalog.warnings.append(Problem(Code.NOTICE, "", f"The pool {pool_id!r} is empty."))
        run.reports["summary"] = [f"delete {pool_id} now", {pool_id: 1}]
        raise ElbError().with_message(f"The pool {pool_id} is in use.", pool=pool_id)

    dry.task("elb_pool", **POOL)
    careless = dataclasses.replace(MODULES["elb_pool_info"], prepare=lambda _arguments, _parser: careless_job)
    monkeypatch.setitem(MODULES, "elb_pool_info", careless)
    assert dry.attempt("elb_pool_info") == {
        "failed": True,
        "changed": False,
        "msg": "The pool a is in use.",
        "warnings": ["The pool 'a' is empty."],
        "summary": [f"delete {UNKNOWN} now", {UNKNOWN: 1}],
        "pool": UNKNOWN,
    }


@pytest.mark.parametrize(
    "label", ["", "a", 'it\'s "a", or b\n', "池\ud800", placeholder_id("pool", "inner")], ids=ascii
)
def test_a_placeholder_ends_where_it_should(label):
    placeholder = placeholder_id("missing pool", label)
    assert without_placeholders(f"{placeholder}:80.") == f"{UNKNOWN}:80."
    assert without_placeholders(f"{placeholder!r} and more") == f"'{UNKNOWN}' and more"
    assert without_placeholders(json.dumps([placeholder])) == f'["{UNKNOWN}"]'
    assert without_placeholders(f"{placeholder[:-3]} is cut") == f"{UNKNOWN} is cut"


def test_a_planned_member_is_online_in_every_result(dry):
    dry.task("elb_pool", **POOL, **MONITOR, listener="http", members=members(1))
    found = [
        dry.task("elb_member", pool="a", **members(2)[0])["member"],
        *dry.task("elb_pool", **POOL, members=members(1, 2))["pool"]["members"],
        *dry.task("elb_pool_info", name="a")["pools"][0]["members"],
    ]
    assert [(member["health"], member["operating_status"]) for member in found] == [("ONLINE", "ONLINE")] * 5


def test_a_planned_member_without_a_monitor_is_not_called_online(dry):
    dry.task("elb_pool", **POOL, members=members(1))
    assert dry.task("elb_pool_info", name="a")["pools"][0]["members"][0]["health"] == "NO_MONITOR"


def test_until_on_the_health_of_planned_members(sim, tmp_path):
    wait = {
        "name": "wait",
        "elbkit.cloud.elb_pool_info": {**DEMO, "name": "a"},
        "register": "info",
        "until": "info.pools[0].members | map(attribute='health') | unique | list == ['ONLINE']",
        "retries": 1,
        "delay": 0,
    }
    create = {"elbkit.cloud.elb_pool": {**POOL, **MONITOR, "listener": "http", "members": members(1, 2)}}
    run = run_playbook(tmp_path, play([create, wait]), "--check", environment=key_environment(sim.info))
    assert run.result("wait")["attempts"] == 1
