"""The promises of a rolling deploy, on the simulator's clock."""

from __future__ import annotations

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._pools.drain_note import undrained
from ansible_collections.elbkit.cloud.plugins.module_utils._releases.restore import Restore

from tests.simulator.faults import Fault
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import to_pool
from tests.support.releases import (
    NEW,
    ONE,
    THREE,
    TWO,
    WINDOW,
    add_pool,
    after_each_write,
    at_write,
    build_service,
    members_of,
    names,
    set_shares,
    weights,
)
from tests.support.runs import run_dry_and_real

pytestmark = pytest.mark.in_process_only
NOTED = "one [drained from weight 7]"


@pytest.fixture(params=[{}])
def sim(simulate, request):
    return simulate(**request.param)


@pytest.fixture(autouse=True)
def service(cloud, no_sleep):
    build_service(cloud)


def drain(address=ONE, **options):
    return {"action": "drain", "loadbalancer": "demo", "address": address, **options}


def restore(address=ONE, **options):
    return {**drain(address, **options), "action": "restore"}


def timed(cloud, options):
    start = cloud.sim.clock.now()
    result = cloud.attempt("elb_rolling", **options)
    return result, cloud.sim.clock.now() - start


def change_member(sim, index, pool="blue", **fields):
    sim.change("member", members_of(sim, pool)[index]["id"], **fields)


@pytest.mark.parametrize(
    "sim",
    [{}, {"zero_weight_health": "OFFLINE"}, {"profile": "otc"}, {"read_lag_seconds": 0.3, "busy_seconds": 0.2}],
    indirect=True,
    ids=str,
)
def test_a_host_goes_out_and_comes_back(cloud, sim):
    sim.clock.advance(1)
    seen = after_each_write(sim, lambda: (weights(sim)[0], names(sim)[0]))
    assert cloud.change("elb_rolling", **drain())["members"][0]["name"] == NOTED
    sim.clock.advance(1)
    assert cloud.change("elb_rolling", **restore())["diff"]["after"] == {
        "members": [{"pool": "blue", "member": f"{ONE}:80", "name": "one", "weight": 7}]
    }
    assert seen == [(0, NOTED), (7, NOTED), (7, "one")]


@pytest.mark.parametrize("version", ["v2", "v2.0"])
def test_the_older_api_versions(sim, version):
    cloud = Cloud(sim, api_version=version)
    cloud.change("elb_rolling", **drain())
    cloud.change("elb_rolling", **restore())
    assert (weights(sim), names(sim)) == ([7, 3], ["one", ""])
    assert "needs API version v3" in cloud.refused("elb_rolling", **drain(server_id="s"))


def test_a_drain_waits_also_if_a_killed_run_has_made_the_write(cloud):
    assert [timed(cloud, drain(drain_seconds=45))[1] >= 45 for _run in range(2)] == [True, True]


@pytest.mark.parametrize("dies_after", [-WINDOW + 1, -1, 0])
def test_an_old_reading_does_not_pass(cloud, sim, dies_after):
    cloud.run("elb_rolling", **drain())
    sim.kill(ONE)
    sim.clock.advance(-dies_after)
    assert members_of(sim, "blue")[0]["operating_status"] == "ONLINE"
    result = cloud.attempt("elb_rolling", **restore(online_timeout=60))
    assert result["msg"].startswith("The restore failed. The host is not ONLINE after ")
    assert result["msg"].endswith(
        f": {ONE}:80 is OFFLINE (CONNECT_TIMEOUT) in the pool 'blue'. The host is drained again."
    )
    assert (weights(sim), names(sim)[0]) == ([0, 3], NOTED)


@pytest.mark.parametrize(("options", "least", "most"), [({}, WINDOW, 60), ({"stable_seconds": 0}, 0, WINDOW)])
def test_how_long_a_restore_watches(cloud, options, least, most):
    cloud.run("elb_rolling", **drain())
    result, seconds = timed(cloud, restore(online_timeout=0, **options))
    assert (result.get("msg"), least <= seconds < most) == (None, True)


def test_the_window_is_that_for_a_death(cloud, sim):
    cloud.run("elb_pool", name="blue", health_monitor={"max_retries": 1, "max_retries_down": 10})
    sim.kill(ONE)
    assert "drained again" in cloud.attempt("elb_rolling", **restore())["msg"]


def test_a_host_that_restarts_passes_a_whole_window_after_it_is_seen_again(cloud, sim):
    cloud.run("elb_rolling", **drain())
    sim.kill(ONE)
    sim.revive(ONE, after=40)
    result, seconds = timed(cloud, restore())
    assert (result.get("msg"), seconds >= 39 + 2 * WINDOW, weights(sim)) == (None, True, [7, 3])


def test_a_host_that_was_never_drained_is_watched_too(cloud, sim):
    sim.kill(ONE)
    assert "drained again" in cloud.attempt("elb_rolling", **restore())["msg"]
    assert (weights(sim), names(sim)[0]) == ([0, 3], NOTED)


def test_a_pool_without_a_monitor_gets_the_host_only_when_it_has_passed_elsewhere(cloud, sim):
    add_pool(cloud, "blind", members(1, 2), monitor={}, policy="blind")
    cloud.run("elb_rolling", **drain())
    seen = after_each_write(sim, lambda: weights(sim, "blind")[0])
    sim.kill(ONE)
    assert cloud.attempt("elb_rolling", **restore())["failed"]
    assert set(seen) == {0}
    sim.revive(ONE)
    assert "no health monitor" in cloud.run("elb_rolling", **restore())["warnings"][0]
    assert weights(sim, "blind") == [1, 1]


def test_a_failed_host_stays_where_it_serves_and_cannot_be_spared(cloud, sim):
    add_pool(cloud, "blind", members(1), monitor={}, policy="blind")
    sim.kill(ONE)
    exception = f"except where a pool has too few other healthy members: {ONE}:80 in the pool 'blind'"
    assert exception in cloud.attempt("elb_rolling", **restore())["msg"]
    assert (weights(sim), weights(sim, "blind")) == ([0, 3], [1])


@pytest.mark.parametrize("sim", [{}, {"profile": "otc"}], indirect=True, ids=str)
def test_a_pool_that_nothing_probes_is_not_waited_for_but_keeps_its_members(cloud, sim):
    add_pool(cloud, "standby", members(3, 4))
    cloud.change("elb_rolling", **drain(THREE))
    assert "last healthy member" in cloud.refused("elb_rolling", **drain("192.168.9.4"))
    assert "runs no health checks" in cloud.change("elb_rolling", **restore(THREE))["warnings"][0]


@pytest.mark.parametrize("sim", [{}, {"profile": "otc"}], indirect=True, ids=str)
def test_nor_is_the_old_pool_of_a_canary_where_the_cloud_stops_probing_it(cloud, sim):
    sim.switches.zero_weight_pool = "unreached"
    set_shares(sim, blue=0, green=100)
    cloud.change("elb_rolling", **drain())
    assert "runs no health checks" in cloud.change("elb_rolling", **restore())["warnings"][0]


@pytest.mark.parametrize(
    ("meddling", "message"),
    [
        (lambda sim: change_member(sim, 0, weight=0), "Another job has set the weight"),
        (lambda sim: sim.remove("member", members_of(sim, "blue")[0]["id"]), "was removed"),
    ],
)
def test_a_restore_that_cannot_succeed_fails_at_once(cloud, sim, no_sleep, meddling, message):
    cloud.run("elb_rolling", **drain())
    no_sleep.append(lambda: (meddling(sim), no_sleep.clear()))
    result, seconds = timed(cloud, restore())
    assert (message in result["msg"], seconds < WINDOW) == (True, True)


def test_a_spare_keeps_its_weight_of_0(cloud, sim):
    change_member(sim, 0, weight=0)
    cloud.unchanged("elb_rolling", **drain())
    assert "The member's own weight is 0" in cloud.unchanged("elb_rolling", **restore())["warnings"][0]


def test_one_pool_that_cannot_spare_the_host_keeps_it_in_all(cloud):
    add_pool(cloud, "small", members(1), policy="small")
    assert cloud.refused("elb_rolling", **drain()) == (
        f"The drain is refused. The member {ONE}:80 in the pool 'small' stays in service. "
        "The pool must keep 1 healthy member, and this is the last healthy member."
    )


def test_a_hosts_other_ports_do_not_count_for_it(cloud):
    add_pool(cloud, "ports", [*members(3), *members(3, protocol_port=81)], policy="ports")
    assert "last healthy member" in cloud.refused("elb_rolling", **drain(THREE))
    cloud.change("elb_rolling", **drain(THREE, port=81))


def test_a_dead_host_may_leave_a_pool_that_is_short(cloud, sim):
    sim.kill(ONE)
    sim.kill(TWO)
    sim.clock.advance(WINDOW)
    cloud.change("elb_rolling", **drain())


def test_a_refusal_ends_the_half_of_a_drain_that_a_killed_run_has_left(cloud, sim):
    add_pool(cloud, "small", members(1), policy="small")
    change_member(sim, 0, weight=0, name=NOTED)
    assert cloud.attempt("elb_rolling", **drain())["msg"].endswith("in the pool 'blue' was rolled back too.")
    assert (weights(sim), names(sim)) == ([7, 3], [NOTED, ""])


def test_a_drain_is_taken_back_if_another_member_has_left_meanwhile(cloud, sim):
    add_pool(cloud, "also", members(1, 3), policy="also")
    at_write(sim, 1, lambda: change_member(sim, 1, weight=0))
    assert "Another member went out of service at the same time" in cloud.attempt("elb_rolling", **drain())["msg"]
    assert (weights(sim), names(sim), weights(sim, "also")) == ([7, 0], ["one", ""], [1, 1])


@pytest.mark.real_sockets
def test_two_jobs_without_a_common_lock_leave_a_member_in_service(cloud, sim):
    # Threads share their process's locks, as if they had none.
    sim.inject(Fault("barrier", writes_only=True))
    with ThreadPoolExecutor() as jobs:
        results = list(jobs.map(lambda host: cloud.attempt("elb_rolling", **drain(host)), (ONE, TWO)))
    assert any(weights(sim))
    assert [bool(result.get("failed")) for result in results] == [bool(weight) for weight in weights(sim)]


def test_a_take_back_leaves_a_weight_that_somebody_has_set_meanwhile(cloud, sim):
    add_pool(cloud, "also", members(1, 3), policy="also")
    at_write(sim, 1, lambda: sim.inject(Fault("answer", writes_only=True, status=403, body={})))
    at_write(sim, 1, lambda: change_member(sim, 0, "also", weight=9))
    assert cloud.attempt("elb_rolling", **drain())["failed"]
    assert (weights(sim), weights(sim, "also")) == ([7, 3], [9, 1])


def test_a_member_that_only_looks_down_after_weight_0_does_not_leave_a_short_pool(cloud, sim):
    sim.switches.zero_weight_health = "OFFLINE"
    for weight in (0, 1):
        change_member(sim, 0, weight=weight)
    change_member(sim, 1, weight=0)
    assert members_of(sim, "blue")[0]["operating_status"] == "OFFLINE"
    assert ("last healthy member" in cloud.attempt("elb_rolling", **drain())["msg"], sim.writes) == (True, [])


@pytest.mark.parametrize("sim", [{}, {"profile": "otc", "zero_weight_health": "OFFLINE"}], indirect=True, ids=str)
def test_a_rerun_mends_a_race_whose_jobs_were_killed(cloud, sim):
    change_member(sim, 0, weight=0, name=NOTED)
    change_member(sim, 1, weight=0, name="[drained from weight 3]")
    assert "is refused" in cloud.attempt("elb_rolling", **drain())["msg"]
    assert weights(sim) == [7, 0]


def test_a_half_deployed_host_is_not_put_back_because_the_others_have_died(cloud, sim):
    cloud.run("elb_member", pool="blue", **members(3)[0])
    for host in (ONE, THREE):
        cloud.run("elb_rolling", **drain(host))
    sim.kill(TWO)
    sim.clock.advance(WINDOW)
    assert "is drained already" in cloud.unchanged("elb_rolling", **drain())["warnings"][0]


@pytest.mark.parametrize("is_dead", [False, True])
def test_a_member_whose_restore_has_not_ended_counts_only_after_its_window(cloud, sim, is_dead):
    change_member(sim, 0, name=NOTED)
    if is_dead:
        sim.kill(ONE)
    result = cloud.attempt("elb_rolling", **drain(TWO))
    assert (bool(result.get("failed")), weights(sim)) == (is_dead, [7, 3 * is_dead])


def test_of_two_such_members_one_may_be_dead(cloud, sim):
    cloud.run("elb_member", pool="blue", **members(3, name="[drained from weight 1]")[0])
    change_member(sim, 0, name=NOTED)
    sim.kill(ONE)
    cloud.run("elb_rolling", **drain(TWO))
    assert weights(sim) == [7, 0, 1]


@pytest.mark.parametrize("name", ["_finish", "_write"])
def test_a_drain_by_another_job_at_the_end_of_a_restore_is_no_success(cloud, sim, monkeypatch, name):
    cloud.run("elb_rolling", **drain())
    step = getattr(Restore, name)

    def overtaken(self, memberships, *edit):
        if edit in ((), (undrained,)):
            change_member(sim, 0, weight=0)
        step(self, memberships, *edit)

    monkeypatch.setattr(Restore, name, overtaken)
    assert "its restore did not finish. Another job" in cloud.attempt("elb_rolling", **restore())["msg"]
    assert (weights(sim)[0], names(sim)[0]) == (0, NOTED)


def test_a_dry_run_expects_the_host_that_it_restores_to_be_healthy(cloud, sim, tmp_path):
    sim.switches.zero_weight_health = "OFFLINE"
    cloud.run("elb_rolling", **drain())
    assert run_dry_and_real(cloud, tmp_path, ("elb_rolling", restore()), ("elb_rolling", drain(TWO)))[1]["changed"]


def test_and_the_members_of_a_pool_that_it_puts_behind_a_listener(cloud, tmp_path):
    attach = ("elb_l7policy", {"listener": "https", **to_pool("new", pool="green")})
    assert run_dry_and_real(cloud, tmp_path, attach, ("elb_rolling", drain(NEW)))[1]["failed"]


def test_a_hashing_pool_is_a_warning(cloud):
    cloud.run("elb_pool", name="blue", lb_algorithm="SOURCE_IP")
    assert "SOURCE_IP ignores weights" in cloud.run("elb_rolling", **drain())["warnings"][0]


def test_a_listed_pool_in_which_the_host_goes_by_other_marks_is_refused(cloud, sim):
    server = {"address": "192.168.100.11", "protocol_port": 80}
    add_pool(cloud, "by id", [server])
    add_pool(cloud, "by address", [{**server, "subnet_cidr_id": ""}])
    by_id = drain("", server_id=members_of(sim, "by id")[0]["instance_id"], pools=["by id", "by address"])
    assert "is an IP member" in cloud.refused("elb_rolling", **by_id)
    cloud.run("elb_pool", name="any", loadbalancer="demo", protocol="TCP", any_port_enable=True, members=members(1))
    assert "accepts all ports" in cloud.refused("elb_rolling", **drain(port=80, pools="blue,any"))


def test_an_error_half_way_takes_the_drain_back(cloud, sim):
    add_pool(cloud, "also", members(1, 3), policy="also")
    sim.inject(Fault("answer", writes_only=True, skip=1, status=403, body={"error_msg": "no"}))
    result = cloud.attempt("elb_rolling", **drain())
    assert (result["msg"].startswith("The drain failed. "), result["error"]["status"]) == (True, 403)
    assert (weights(sim), weights(sim, "also"), names(sim, "also")) == ([7, 3], [1, 1], ["", ""])


def test_an_error_does_not_end_the_drain_of_a_failed_deploy(cloud, sim):
    add_pool(cloud, "also", members(1, 3), policy="also")
    cloud.run("elb_rolling", **drain(pools="blue"))
    sim.inject(Fault("answer", writes_only=True, status=403, body={"error_msg": "no"}))
    assert cloud.attempt("elb_rolling", **drain())["failed"]
    assert (weights(sim), weights(sim, "also")) == ([0, 3], [1, 1])


@pytest.mark.parametrize(
    ("task", "message"), [(drain, "The rollback failed too"), (restore, "could not be drained again")]
)
def test_an_api_that_stays_down_is_told_with_what_is_left(cloud, sim, task, message):
    if task is restore:
        cloud.run("elb_rolling", **drain())
    at_write(sim, 1, lambda: sim.inject(Fault("error_before_commit", times=None)))
    assert message in cloud.attempt("elb_rolling", **task())["msg"]


def test_a_lock_that_cannot_be_had_is_a_warning(cloud, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    assert "without the lock" in cloud.run("elb_rolling", **drain())["warnings"][0]


def test_listed_pools_need_not_all_have_the_host(cloud, sim):
    cloud.change("elb_rolling", **drain(pools=["green", "blue"]))
    assert "is not a member of the pool 'green'" in cloud.refused("elb_rolling", **drain(pools="green"))
    assert "There is no pool 'red'" in cloud.refused("elb_rolling", **drain(pools="blue, red"))
    sim.seed("pool", sim.one("loadbalancer", "demo")["id"], name="blue", protocol="HTTP", lb_algorithm="ROUND_ROBIN")
    assert "More than one pool is named 'blue'" in cloud.refused("elb_rolling", **drain(pools="blue"))


@pytest.fixture
def dns(monkeypatch):
    names = {"web1.example": [ONE, "2001:db8::1"], "www.example": [ONE, TWO]}
    loopback = socket.getaddrinfo

    def resolve(name, *arguments, **options):
        if name not in names:
            return loopback(name, *arguments, **options)
        return [(0, 0, 0, "", (address, 0)) for address in names[name]]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)


def test_a_host_by_its_dns_name(cloud, sim, dns):
    cloud.change("elb_rolling", **drain("web1.example"))
    assert weights(sim) == [0, 3]


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("www.example", "may match several machines of the pool 'blue'"),
        ("web9.example", "The DNS name 'web9.example' does not resolve"),
        *(
            (typo, "must be an IP address or a DNS name")
            for typo in ("192.168.2305", "0300.168.9.1", "0xc0a80901", "a b")
        ),
        ("", "address: This option is required"),
    ],
)
def test_a_name_that_is_not_one_host(cloud, dns, address, message):
    assert message in cloud.refused("elb_rolling", **drain(address, min_healthy=0))


def test_a_name_without_room_for_the_note_is_refused_whole(cloud, sim):
    add_pool(cloud, "long", [*members(1, name="n" * 240), *members(3)], policy="long")
    assert "too long for a drain, which adds a note with the weight" in cloud.refused("elb_rolling", **drain())
