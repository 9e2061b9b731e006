"""Long waits speak, and those that cannot succeed fail at once."""

from __future__ import annotations

import fcntl
import itertools
import re

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._backoff import reporting_progress
from ansible_collections.elbkit.cloud.plugins.plugin_utils._progress import progress_printer

from tests.simulator.faults import Fault
from tests.support.playbooks import play
from tests.support.releases import NEW, ONE, ROUTE, WINDOW, build_service, run, set_shares

pytestmark = pytest.mark.in_process_only
MEMBER = {"pool": "blue", "address": ONE, "protocol_port": 80, "wait_for": "online"}
HOST = {"loadbalancer": "demo", "address": ONE}


@pytest.fixture(autouse=True)
def service(cloud):
    build_service(cloud)
    cloud.connection["retry_timeout"] = 120


@pytest.fixture
def lines(sim, no_sleep):
    """What the waits say, each with its time."""
    said = []
    with reporting_progress(lambda line: said.append((sim.clock.now(), line))):
        yield said


def assert_told(lines, awaited, status):
    pattern = rf"Waiting for {awaited} \((\d+) s left\): {status}"
    matches = [(time, re.fullmatch(pattern, line)) for time, line in lines]
    told = [(time, int(match[1])) for time, match in matches if match]
    assert len(told) >= 3, lines
    for (before, left_before), (after, left_after) in itertools.pairwise(told):
        assert (after - before >= 4, left_before > left_after) == (True, True)


def test_health(cloud, sim, lines):
    sim.kill(ONE)
    sim.clock.advance(WINDOW)
    sim.revive(ONE, after=10)
    cloud.run("elb_member", **MEMBER)
    assert_told(lines, "the member to be ONLINE", rf"{ONE}:80 is OFFLINE \(CONNECT_TIMEOUT\)")


def test_a_throttle_that_asks_for_one_long_pause(cloud, sim, lines):
    sim.inject(Fault("throttle", retry_after=30))
    cloud.run("elb_pool_info")
    assert_told(lines, "the end of the API's rate limit", r"GET \S+/pools: HTTP 429 APIGW.0308")


def test_an_api_that_is_down(cloud, sim, lines):
    sim.inject(Fault("error_before_commit", times=10))
    cloud.run("elb_pool_info")
    assert_told(lines, "the API", r"GET \S+: HTTP 500 ELB.8906")


@pytest.mark.parametrize("is_busy_before", [False, True])
def test_a_busy_load_balancer(cloud, sim, lines, is_busy_before):
    sim.switches.busy_seconds = 20
    if is_busy_before:
        cloud.run("elb_pool", name="green", description="first", wait=False)
    cloud.run("elb_pool", name="blue", description="second", wait=not is_busy_before)
    assert_told(lines[-3:], "the load balancer", "'demo' is PENDING_UPDATE")


def test_a_lock_that_another_job_keeps(cloud, lines, monkeypatch):
    def held(*_arguments):
        raise BlockingIOError

    monkeypatch.setattr(fcntl, "lockf", held)
    result = cloud.run("elb_pool", name="blue", description="x", wait_timeout=20)
    assert_told(lines, "the lock", "another job on this machine is changing the same resource")
    assert "another job held the lock for all of wait_timeout (20 s)" in result["warnings"][0]


def test_the_waits_of_releases(cloud, lines):
    cloud.run("elb_rolling", action="drain", **HOST)
    cloud.run("elb_rolling", action="restore", **HOST)
    cloud.run("elb_canary", action="step", release=cloud.run("elb_canary", action="begin", **ROUTE)["release"])
    assert_told(lines, "open requests to finish", "the host gets no new requests")
    assert_told(lines, f"the host to stay ONLINE for {WINDOW} s", f"{ONE}:80 is ONLINE in the pool 'blue'")
    assert_told(lines, "the step of 10% to run", "all members of the pool 'green' are ONLINE")


def test_a_short_wait_is_silent(cloud, sim, lines):
    sim.inject(Fault("throttle", retry_after=1))
    cloud.run("elb_pool_info")
    assert (len(sim.requests) > 1, lines) == (True, [])


def test_a_pool_that_no_listener_reaches_is_not_waited_for(cloud):
    unreached = {**MEMBER, "pool": "green", "address": NEW, "weight": 9}
    message = "wait_for: No listener or policy uses the pool 'green'"
    assert cloud.run("elb_member", check=True, **unreached)["warnings"][0].startswith(message)
    assert (cloud.attempt("elb_member", **unreached)["msg"].startswith(message), cloud.sim.writes) == (True, [])


def test_nor_is_a_member_whose_weight_of_0_hides_its_health(cloud, sim, lines):
    sim.switches.zero_weight_health = "OFFLINE"
    assert ("The member has weight 0" in cloud.attempt("elb_member", **MEMBER, weight=0)["msg"], lines) == (True, [])


def test_but_one_that_a_probe_has_found_down_is(cloud, sim, no_sleep):
    sim.kill(ONE)
    sim.clock.advance(WINDOW)
    sim.revive(ONE, after=60)
    assert cloud.run("elb_member", **MEMBER, weight=0)["member"]["health"] == "ONLINE"


def test_a_mirror_from_another_load_balancer_reaches_a_pool(cloud, sim):
    zones = {"availability_zone_list": list(sim.account.zones[:1]), "vip_subnet_cidr_id": sim.info["subnet_id"]}
    cloud.run("elb_loadbalancer", name="other", **zones)
    cloud.run("elb_pool", name="mirror", loadbalancer="other", protocol="HTTP", health_monitor={"type": "TCP"})
    mirror = {"traffic_mirror_config": {"target_ids": [sim.one("pool", "mirror")["id"]]}}
    cloud.run("elb_l7policy", listener="https", name="api", redirect_pools_extend_config=mirror)
    assert cloud.run("elb_member", **{**MEMBER, "pool": "mirror"})["member"]["health"] == "ONLINE"


def test_a_wait_ends_when_the_monitor_should_have_had_an_opinion(cloud, sim, no_sleep):
    sim.switches.zero_weight_pool = "unreached"
    set_shares(sim, blue=0, green=100)
    start = sim.clock.now()
    assert "has weight 0 in its policies" in cloud.attempt("elb_member", **MEMBER)["msg"]
    assert sim.clock.now() - start < 300


@pytest.mark.parametrize(("callback", "stream"), [("default", "out"), ("ansible.posix.json", "err")])
def test_a_line_is_one_line_and_keeps_out_of_json(monkeypatch, capsys, callback, stream):
    monkeypatch.setattr("ansible.constants.DEFAULT_STDOUT_CALLBACK", callback)
    progress_printer("web1", set)("pool 'a\nb'")
    assert getattr(capsys.readouterr(), stream) == "[web1] pool 'a b'\n"


@pytest.mark.slow
def test_a_playbook_prints_the_lines_before_the_result_unless_no_log(sim, tmp_path):
    drain = {"elbkit.cloud.elb_rolling": {"action": "drain", **HOST, "drain_seconds": 3}}
    output = run(sim, tmp_path, play([drain, {**drain, "no_log": True}])).output
    assert re.search(
        r"^\[localhost\] Waiting for open requests to finish \(1 s left\): .*\nchanged: ", output, re.MULTILINE
    )
    assert output.count("Waiting for") == 1
