"""Each write of a whole life cycle meets each fault. Nothing may be doubled or lost."""

from __future__ import annotations

import functools

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._http.client import Client

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.life_cycle import SITES, content, front_life_cycle, life_cycle, members
from tests.support.witnessed import witnessed

pytestmark = [pytest.mark.usefixtures("short_waits"), pytest.mark.in_process_only]

FAULTS = {
    "429": {"kind": "throttle"},
    "500": {"kind": "error_before_commit"},
    "500 after the commit": {"kind": "error_after_commit"},
    "hang": {"kind": "hang_before_commit"},
    "hang after the commit": {"kind": "hang_after_commit"},
    "drop": {"kind": "drop_before_commit"},
    "drop after the commit": {"kind": "drop_after_commit"},
    "html": {"kind": "html"},
    "html after the commit": {"kind": "html", "status": 200, "commit": True},
    "truncated": {"kind": "truncated"},
}
CLOUDS = {
    "v3": (life_cycle, "v3", True, {}),
    "v3 without batches": (life_cycle, "v3", True, {"priority_batch": "no_swap", "member_batches": False}),
    "v2.0 on OTC": (life_cycle, "v2.0", False, {"profile": "otc"}),
    **{
        f"front, {name}": (front_life_cycle, "v3", dedicated, {"profile": profile})
        for name, (profile, dedicated) in SITES.items()
    },
}
ON_EACH_CLOUD = [name if name == "v3" else pytest.param(name, marks=pytest.mark.slow) for name in CLOUDS]
POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}


@functools.cache
def clean_run(name):
    """Return the changes, the number of writes and the state after each task, without faults."""
    tasks, version, advanced, switches = CLOUDS[name]
    outcomes = []
    with witnessed(empty=True, **switches) as sim:
        for module, options in tasks(sim, advanced):
            sim.requests.clear()
            outcomes.append(
                (Cloud(sim, api_version=version).run(module, **options)["changes"], len(sim.writes), content(sim))
            )
    return outcomes


def strike_each_write_once(sim, monkeypatch, fault):
    """Inject ``fault`` before the first try of every write. Return the list of those writes."""
    request, struck = Client.request, []

    def faulty(client, call, recover=None):
        if call.method != "GET":
            struck.append(call)
            sim.inject(Fault(**fault, writes_only=True, seconds=0.01))
        return request(client, call, recover)

    monkeypatch.setattr(Client, "request", faulty)
    return struck


@pytest.mark.parametrize("name", ON_EACH_CLOUD)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_on_every_write_changes_nothing_but_the_time(simulate, monkeypatch, name, fault):
    tasks, version, advanced, switches = CLOUDS[name]
    expected = clean_run(name)
    sim = simulate(empty=True, **switches)
    struck = strike_each_write_once(sim, monkeypatch, FAULTS[fault])
    for (module, options), (changes, _writes, state) in zip(tasks(sim, advanced), expected, strict=True):
        assert Cloud(sim, api_version=version).run(module, **options)["changes"] == changes
        assert content(sim) == state
    assert (
        sum(bool(write.fault) for write in sim.writes)
        == len(struck)
        >= sum(writes for _changes, writes, _state in expected)
    )


@pytest.mark.parametrize("name", ON_EACH_CLOUD)
@pytest.mark.parametrize("fault", ["500", "drop after the commit"])
def test_a_rerun_finishes_the_job_wherever_it_stopped(simulate, name, fault):
    """Each run gets one more write through, so that every write of every task is once the one that fails."""
    tasks, version, advanced, switches = CLOUDS[name]
    sim = simulate(empty=True, **switches)
    cloud = Cloud(sim, api_version=version, retry_timeout=0)
    for (module, options), (changes, writes, state) in zip(tasks(sim, advanced), clean_run(name), strict=True):
        if options.get("replace"):
            # A policy that is gone can only be made again from a task that describes all of it.
            options = {
                **options,
                "priority": 2,
                "rules": [{"type": "PATH", "compare_type": "STARTS_WITH", "value": "/y"}],
            }
        for skip in [0, *[int(fault == "500")] * (writes - 1)]:
            sim.inject(Fault(**FAULTS[fault], writes_only=True, skip=skip, times=None))
            result = cloud.attempt(module, **options)
            sim.clear_faults()
            assert not result.get("failed") or result["error"]["operation"] in result["msg"], result
            assert all(change["name"] in [item["name"] for item in changes] for change in result["changes"])
        cloud.run(module, **options)
        assert content(sim) == state


def test_fifty_members_with_every_third_call_throttled(cloud, sim):
    sim.switches.member_batches = False
    sim.inject(Fault("throttle", every=3, times=None))
    cloud.run("elb_pool", **POOL, members=members(*range(1, 51)))
    assert sorted(member["address"] for member in sim.all("member")) == sorted(
        item["address"] for item in members(*range(1, 51))
    )


def test_throttling_for_ever_stops_and_reports_what_was_done(cloud, sim):
    sim.inject(Fault("throttle", path="/members", writes_only=True, times=None))
    result = cloud.attempt("elb_pool", **POOL, members=members(1), retry_timeout=0.2)
    assert (result["changed"], [change["resource"] for change in result["changes"]]) == (True, ["pool"])
    assert (result["error"]["status"], result["error"]["code"]) == (429, "APIGW.0308")
    assert all(part in result["msg"] for part in ("APIGW.0308", result["error"]["request_id"], "retry_timeout"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hang_before_commit", "hang_after_commit", "hang_then_commit"])
def test_a_post_that_times_out_ends_with_one_pool(cloud, sim, kind):
    sim.inject(Fault(kind, method="POST", seconds=3.5 if kind == "hang_then_commit" else 30))
    # The late commit lands while the second POST is under way.
    sim.inject(Fault("delay", method="POST", skip=1, seconds=1 if kind == "hang_then_commit" else 0))
    cloud.run("elb_pool", **POOL, request_timeout=3)
    assert len(sim.all("pool")) == 1


@pytest.mark.parametrize("switches", [{"read_lag_seconds": 0.2}, {"busy_seconds": 0.2}])
def test_a_lost_answer_on_a_slow_cloud(simulate, switches):
    sim = simulate(**switches)
    for path in ("/pools$", "/members$", "/healthmonitors$"):
        sim.inject(Fault("drop_after_commit", method="POST", path=path))
    result = Cloud(sim).run("elb_pool", **POOL, members=members(1), health_monitor={"type": "TCP"})
    assert [len(sim.all(kind)) for kind in ("pool", "member", "healthmonitor")] == [1, 1, 1]
    assert [change["resource"] for change in result["changes"]] == ["pool", "healthmonitor", "member"]


def test_a_permanent_refusal_is_not_retried(cloud, sim):
    sim.inject(
        Fault(
            "answer",
            method="POST",
            status=409,
            body={"error_code": "ELB.8905", "error_msg": "Quota exceeded"},
            times=None,
        )
    )
    assert "A quota is used up" in cloud.attempt("elb_pool", **POOL)["msg"]
    assert len(sim.writes) == 1


@pytest.mark.parametrize("exists", [True, False])
def test_a_value_that_is_not_stored_is_reported(cloud, sim, exists):
    if exists:
        cloud.run("elb_pool", **POOL)
    sim.switches.ignored_fields = ("description",)
    result = cloud.attempt("elb_pool", **POOL, description="d")
    assert "did not store it. The pool 'p' differs in description" in result["msg"]
    assert len(sim.writes) == 1 + exists


def test_waiting_for_a_busy_load_balancer_is_bounded_and_optional(cloud, sim):
    sim.switches.busy_seconds = 30
    result = cloud.run("elb_pool", **POOL, wait=False)
    assert result["pool"]["id"] == sim.one("pool", "p")["id"]
    assert "stayed busy" in cloud.attempt("elb_pool", **POOL, description="d", retry_timeout=0.1)["msg"]
    result = cloud.attempt("elb_pool", **{**POOL, "loadbalancer": "demo-shared"}, wait_timeout=0.1)
    assert "is PENDING_UPDATE after wait_timeout" in result["msg"]
    assert result["changed"]


def test_a_pool_in_error_is_not_ok(cloud, sim):
    cloud.run("elb_pool", **POOL)
    sim.inject(
        Fault(
            "answer",
            path="/pools$",
            times=None,
            body={"pools": [{**sim.one("pool", "p"), "provisioning_status": "ERROR"}]},
        )
    )
    assert "is in ERROR" in cloud.refused("elb_pool", **POOL)


@pytest.mark.parametrize("path", ["/pools", "/members"])
def test_an_unexplained_conflict_is_tried_again_briefly(cloud, sim, path):
    conflict = {"status": 409, "body": {"error_code": "ELB.8907", "error_msg": "Data conflict."}}
    sim.inject(Fault("answer", path=f"{path}$", writes_only=True, times=2, **conflict))
    changes = cloud.run("elb_pool", **POOL, members=members(1))["changes"]
    assert (len(changes), len(sim.all("pool")), len(sim.all("member"))) == (2, 1, 1)

    sim.inject(Fault("answer", writes_only=True, times=None, **conflict))
    assert cloud.attempt("elb_pool", **POOL, description="d", retry_timeout=600)["error"]["code"] == "ELB.8907"


@pytest.mark.parametrize(("code", "message"), [("ELB.8905", "Too many."), ("ELB.8907", "The pool is in use by x.")])
def test_a_known_conflict_is_not_tried_again(cloud, sim, code, message):
    sim.inject(Fault("answer", writes_only=True, status=409, body={"error_code": code, "error_msg": message}))
    assert (cloud.attempt("elb_pool", **POOL)["error"]["code"], len(sim.writes)) == (code, 1)
