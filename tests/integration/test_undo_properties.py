"""A state, a generated spec and its undo give the same state, wherever the apply stops."""

from __future__ import annotations

import copy
import itertools
import random

import pytest

from tests.simulator.faults import Fault
from tests.support.cloud import Cloud
from tests.support.generated_specs import draw_spec
from tests.support.generated_state import Generator
from tests.support.meaning import differences, meaning
from tests.support.releases import at_write

VARIANTS = [("v3", True), ("v3", False), ("v2", False), ("v2.0", False)]
FORBIDDEN = {"status": 403, "body": {"error_code": "ELB.9803", "error_msg": "No permission."}}


def seeds(quick, total):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, total))]


def applicable(cloud, chance, advanced):
    """Return a spec that has work to do, and its plan."""
    owner = "demo" if cloud.connection["api_version"] == "v3" else "demo-shared"
    while True:
        spec = draw_spec(chance, owner, advanced)
        dry = cloud.attempt("elb_service", check=True, spec=spec)
        if dry["changed"] and not dry.get("failed"):
            return spec, dry


def assert_undone(cloud, undo, before, lost=()):
    cloud.run("elb_service", spec=undo)
    assert differences(meaning(cloud.sim, lost), before) == []
    assert not cloud.run("elb_service", spec=undo)["changed"]


@pytest.mark.parametrize("seed", seeds(1, 4))
@pytest.mark.parametrize(("version", "advanced"), VARIANTS)
def test_an_approved_plan_is_applied_and_undone(sim, seed, version, advanced):
    chance, cloud = random.Random(f"undo {seed} {version} {advanced}"), Cloud(sim, api_version=version)
    sim.switches.shuffle_lists = True
    for _round in range(3):
        before, (spec, dry) = meaning(sim), applicable(cloud, chance, advanced)
        real = cloud.run("elb_service", spec=spec, approved_plan=dry["plan"])
        assert (real["plan"], real["summary"]) == (dry["plan"], dry["summary"])
        assert len([line for line in real["summary"] if not line.startswith(" ")]) == len(real["changes"]) + 1
        assert_undone(cloud, real["undo"], before)
        cloud.run("elb_service", spec=spec)


def refusal(sim, number):
    return sim.inject(Fault("answer", writes_only=True, skip=number, times=None, **FORBIDDEN))


def lost_answer(sim, number):
    sim.inject(Fault("answer", writes_only=True, skip=number + 1, times=None, **FORBIDDEN))
    return sim.inject(Fault("error_after_commit", writes_only=True, skip=number))


def outage(sim, number):
    """The write is stored, and from then on nothing is answered."""
    at_write(sim, number + 1, lambda: sim.inject(Fault("error_before_commit", times=None)))
    return sim.inject(Fault("drop_after_commit", writes_only=True, skip=number))


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("seed", seeds(0, 1))
@pytest.mark.parametrize("strike", [refusal, lost_answer, outage])
@pytest.mark.parametrize(("version", "advanced"), VARIANTS)
def test_an_apply_that_fails_at_any_write_is_undone(sim, seed, strike, version, advanced):
    chance = random.Random(f"{strike.__name__} {seed} {version} {advanced}")
    cloud = Cloud(sim, api_version=version)
    sim.switches.priority_batch = chance.choice(["swap", "missing"])
    cloud.run("elb_service", spec=applicable(cloud, chance, advanced)[0])
    before, (spec, _dry) = meaning(sim), applicable(cloud, chance, advanced)
    for number in itertools.count():
        fault = strike(sim, number)
        result = cloud.attempt("elb_service", spec=spec, retry_timeout=0)
        sim.clear_faults()
        sim.after_write.clear()
        assert "exception" not in result, result["exception"]
        assert_undone(cloud, result["undo"], before)
        if not fault.hits:
            break
    assert number > 3


def reshaped(chance, export):
    """Return an exact export with entries removed, lists thinned out and shuffled, and texts changed."""
    spec = copy.deepcopy(export)
    for listener in spec["listeners"]:
        rows = listener.get("policies", [])
        rows[:] = [{**row, "priority": None} for row in chance.sample(rows, chance.randrange(len(rows) + 1))]
        listener.update({"default_pool": ""} if chance.random() < 0.3 else {})
    for pool in spec["pools"]:
        pool["members"] = [
            {**member, "weight": chance.randrange(3)} for member in pool["members"][chance.randrange(2) :]
        ]
        pool.update({"health_monitor": {}, "session_persistence": {}} if chance.random() < 0.3 else {})
    for entry in (spec["loadbalancer"], *spec["certificates"], *spec["pools"], *spec["listeners"]):
        entry["description"] = chance.choice([entry["description"], "changed"])
    for listener in spec["listeners"][:]:
        if listener["protocol"] not in ("HTTPS", "TERMINATED_HTTPS") and chance.random() < 0.3:
            listener.update(state="absent", cascade=True)
    used = repr([listener for listener in spec["listeners"] if "state" not in listener])
    for pool in (pool for pool in spec["pools"] if repr(pool.get("id", pool["name"])) not in used):
        pool.update({"state": "absent", "cascade": True} if chance.random() < 0.5 else {})
    return spec


@pytest.mark.parametrize("seed", seeds(0, 3))
@pytest.mark.parametrize(("profile", "dedicated"), [("huawei", True), ("huawei", False), ("otc", True), ("otc", False)])
def test_whatever_the_cloud_holds_comes_back(simulate, seed, profile, dedicated):
    sim, chance = simulate(profile=profile, empty=True), random.Random(f"undo {seed} {profile}")
    owner, cloud = Generator(sim, chance).loadbalancer(dedicated), Cloud(sim)
    before = meaning(sim)
    spec = reshaped(chance, cloud.run("elb_service_info", loadbalancer=owner, exact=True)["service"])
    dry = cloud.run("elb_service", check=True, spec=spec)
    real = cloud.run("elb_service", spec=spec, approved_plan=dry["plan"])
    assert all(line.isprintable() and len(line) <= 280 for line in real["summary"])
    assert_undone(cloud, real["undo"], before)
    teardown = {"loadbalancer": {"id": owner, "state": "absent", "cascade": True}}
    warnings = str(cloud.run("elb_service", check=True, spec=teardown)["warnings"])
    words = {"tags": "tags", "waf_failure_action": "waf_failure_action", "ipv6_vip_address": "will choose another"}
    lost = ["vip_port_id", *(field for field, said in words.items() if said in warnings)]
    before = meaning(sim, lost)
    assert_undone(cloud, cloud.run("elb_service", spec=teardown)["undo"], before, lost)
