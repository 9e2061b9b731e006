"""A state, a generated spec and its undo give the same state, wherever the apply stops."""

from __future__ import annotations

import copy
import itertools
import random

import pytest

from tests.simulator.faults import Fault
from tests.support.cloud import Cloud
from tests.support.field_changes import Front
from tests.support.generated_fronts import Fronts
from tests.support.generated_specs import draw_spec, some
from tests.support.generated_state import Generator
from tests.support.life_cycle import SITES, is_otc
from tests.support.meaning import differences, meaning
from tests.support.public_shop import MODERN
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
@pytest.mark.parametrize(
    ("version", "advanced"), [VARIANTS[0], *(pytest.param(*item, marks=pytest.mark.slow) for item in VARIANTS[1:])]
)
def test_an_approved_plan_is_applied_and_undone(sim, seed, version, advanced):
    chance, cloud = random.Random(f"undo {seed} {version} {advanced}"), Cloud(sim, api_version=version)
    sim.switches.shuffle_lists = True
    for _round in range(3):
        before, (spec, dry) = meaning(sim), applicable(cloud, chance, advanced)
        real = cloud.run("elb_service", spec=spec, approved_plan=dry["plan"])
        assert (real["plan"], real["summary"]) == (dry["plan"], dry["summary"])
        assert len([line for line in real["summary"] if not line.startswith(" ")]) == len(real["changes"]) + 2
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


@pytest.mark.usefixtures("short_waits")
@pytest.mark.parametrize("seed", seeds(0, 1))
@pytest.mark.parametrize("strike", [refusal, lost_answer, outage])
@pytest.mark.parametrize(("version", "advanced"), VARIANTS)
def test_an_apply_that_fails_at_any_write_is_undone(sim, seed, strike, version, advanced):
    chance = random.Random(f"{strike.__name__} {seed} {version} {advanced}")
    cloud = Cloud(sim, api_version=version)
    sim.switches.priority_batch = chance.choice(["swap", "missing"])
    cloud.run("elb_service", spec=applicable(cloud, chance, advanced)[0])
    assert_undone_after_each_write(cloud, applicable(cloud, chance, advanced)[0], strike)


def assert_undone_after_each_write(cloud, spec, strike, lost=()):
    sim, before = cloud.sim, meaning(cloud.sim, lost)
    for number in itertools.count():
        fault = strike(sim, number)
        result = cloud.attempt("elb_service", spec=spec, retry_timeout=0)
        sim.clear_faults()
        sim.after_write.clear()
        assert "exception" not in result, result["exception"]
        assert_undone(cloud, result["undo"], before, lost)
        if not fault.hits:
            break
    assert number > 3


def front_spec(sim, dedicated, aim):
    """Return a spec for a ``Front``. Between them, the aims make each write for what is around a listener."""
    tags, zones = {"tags": {"team": "b", "new": "1"}, "purge_tags": True}, list(sim.account.zones[1:])
    log = {"access_log": {"log_group_id": "group", "log_topic_id": "stream"}}
    access = {"ipgroup": {"ipgroup": "new"}, **({"security_policy": "new"} if dedicated else {})}
    group, policy = {"name": "new", "ip_list": ["192.0.2.1"]}, {"name": "new", **MODERN}
    if aim == "change":
        moved = {"availability_zone_list": zones} if dedicated and not is_otc(sim) else {}
        return {
            "loadbalancer": {"name": "lb", "description": "d", **moved, **tags, "public_ip": "eip-b", **log},
            "ipgroups": [{"name": "g", "ip_list": ["192.0.2.3"]}, group],
            "security_policies": [{"name": "p", **MODERN}, policy],
            "listeners": [{"name": "https", **access, **tags}],
        }
    if aim == "remove":
        other = {"ipgroup": {"ipgroup": [] if is_otc(sim) else "h"}, **({"security_policy": ""} if dedicated else {})}
        return {
            "loadbalancer": {"name": "lb", "public_ip": "", "access_log": {}},
            "ipgroups": [{"name": "g", "state": "absent"}],
            "security_policies": [{"name": "p", "state": "absent"}],
            "listeners": [{"name": "https", **other}],
        }
    if aim == "tear down":
        return {
            "loadbalancer": {"name": "lb", "state": "absent", "cascade": True},
            "ipgroups": [{"name": "g", "state": "absent"}],
        }
    kind = {"availability_zone_list": zones} if dedicated else {"guaranteed": False}
    secure = {"protocol": "HTTPS", "protocol_port": 443, "default_tls_container_ref": "s"}
    return {
        "loadbalancer": {"name": "new", "subnet": "main", **kind, **tags, "public_ip": "eip-b", **log},
        "ipgroups": [group],
        "security_policies": [policy],
        "listeners": [{"name": "new", **secure, **access, **tags}],
    }


@pytest.mark.slow
@pytest.mark.usefixtures("short_waits")
@pytest.mark.parametrize("strike", [refusal, lost_answer, outage])
@pytest.mark.parametrize("aim", ["change", "remove", "tear down", "build"])
@pytest.mark.parametrize("site", ["Huawei dedicated", "OTC shared"])
def test_an_apply_that_fails_at_any_write_at_the_front_is_undone(simulate, site, aim, strike):
    profile, dedicated = SITES[site]
    sim = simulate(profile=profile, empty=True)
    Front(sim, dedicated)
    assert_undone_after_each_write(Cloud(sim), front_spec(sim, dedicated, aim), strike, lost=["vip_port_id"])


@pytest.mark.parametrize("seed", seeds(0, 1))
@pytest.mark.parametrize("site", SITES)
def test_an_approved_plan_for_the_front_is_applied_and_undone(simulate, site, seed):
    profile, dedicated = SITES[site]
    sim = simulate(profile=profile, empty=True, shuffle_lists=True)
    cloud, fronts = Cloud(sim), Fronts(sim, random.Random(f"undo {seed} {site}"), dedicated)
    Front(sim, dedicated)
    for _round in range(4):
        listeners = [{"name": "https", **fronts.listener(is_secure=True)}]
        spec = {"loadbalancer": {"name": "lb", **fronts.loadbalancer()}, **fronts.of_project(), "listeners": listeners}
        before, dry = meaning(sim), cloud.run("elb_service", check=True, spec=spec)
        real = cloud.run("elb_service", spec=spec, approved_plan=dry["plan"])
        assert (real["plan"], real["summary"]) == (dry["plan"], dry["summary"])
        assert_undone(cloud, real["undo"], before)
        cloud.run("elb_service", spec=spec)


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
    for group in spec.get("ipgroups", ()):
        group["ip_list"] = [*group["ip_list"][chance.randrange(2) :], "198.51.100.0/24"]
    for entry in (spec["loadbalancer"], *spec["listeners"]):
        entry.update({"tags": {"team": "changed"}} if chance.random() < 0.5 else {})
    spec["loadbalancer"].update(some(chance, public_ip=["", "eip-b"], access_log=[{}]))
    of_project = (entry for part in ("certificates", "ipgroups", "security_policies") for entry in spec.get(part, ()))
    for entry in (spec["loadbalancer"], *of_project, *spec["pools"], *spec["listeners"]):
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
    words = {"waf_failure_action": "waf_failure_action", "ipv6_vip_address": "will choose another"}
    lost = ["vip_port_id", *(field for field, said in words.items() if said in warnings)]
    before = meaning(sim, lost)
    assert_undone(cloud, cloud.run("elb_service", spec=teardown)["undo"], before, lost)
