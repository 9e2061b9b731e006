"""Jobs that do the same thing at the same time. Threads share no lock, as two controllers do not."""

from __future__ import annotations

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.apply import Applier

from tests.simulator import Fault
from tests.simulator.resources.logtanks import LogTanks
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.policies import seed_pools, to_pool
from tests.support.public_shop import LOG, MODERN
from tests.support.releases import at_write

pytestmark = [pytest.mark.in_process_only, pytest.mark.real_sockets]
POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}
# An access log has no creation time, so of several logs the one with the lowest id wins a race.
LOWEST_ID = "00000000-0000-4000-8000-000000000000"
HIGHEST_ID = "ffffffff-ffff-4fff-bfff-ffffffffffff"


def forks(count):
    return ["-i", "".join(f"h{number}," for number in range(count)), "-c", "local", "-f", count]


@pytest.mark.parametrize("count", [2, pytest.param(5, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("pool", {**POOL, "members": members(1, 2), "health_monitor": {"type": "TCP"}}),
        ("pool", {**POOL, "loadbalancer": "demo-shared", "api_version": "v2.0"}),
        ("pool", {"name": "p", "listener": "http", "protocol": "HTTP"}),
        ("l7policy", to_pool("p", listener="http")),
        ("l7policy", to_pool("p", listener="http", priority=5)),
        ("listener", {**POOL, "protocol_port": 81}),
        ("certificate", {"name": "p", **key_pair()}),
        ("loadbalancer", {"name": "p", "guaranteed": False}),
        ("ipgroup", {"name": "p", "ip_list": ["192.0.2.1"]}),
        ("security_policy", {"name": "p", **MODERN}),
    ],
)
def test_controllers_creating_the_same_thing_end_with_one(sim, short_waits, monkeypatch, count, kind, options):
    # Losers get their usual time to withdraw, however loaded this machine is.
    monkeypatch.setattr("ansible_collections.elbkit.cloud.plugins.module_utils._backoff.RACE_SECONDS", 3)
    seed_pools(sim, "a")
    options = {**options, "vip_subnet_id": sim.info["subnet_id"]} if kind == "loadbalancer" else options
    sim.inject(Fault("barrier", method="POST", parties=count, times=count))
    with ThreadPoolExecutor(count) as threads:
        results = list(threads.map(lambda _number: Cloud(sim).run(f"elb_{kind}", **options), range(count)))

    survivor = sim.one(kind, "p")
    assert {result[kind]["id"] for result in results} == {survivor["id"]}
    assert survivor.get("provisioning_status", "ACTIVE") == "ACTIVE"
    assert sum(change["resource"] == kind for result in results for change in result["changes"]) == 1
    assert len(sim.all("member")) == len(options.get("members", ()))


@pytest.fixture
def race(short_waits, monkeypatch):
    """Return a function that runs tasks side by side, with their first writes sent at the same moment."""
    monkeypatch.setattr("ansible_collections.elbkit.cloud.plugins.module_utils._backoff.RACE_SECONDS", 3)

    def run(sim, module, tasks):
        sim.inject(Fault("barrier", writes_only=True, parties=len(tasks), times=len(tasks)))
        with ThreadPoolExecutor(len(tasks)) as threads:
            return list(threads.map(lambda options: Cloud(sim).attempt(module, **options), tasks))

    return run


def failures(results):
    return [result["msg"] for result in results if result.get("failed")]


def on_each_site(test):
    slow = [("huawei", "demo-shared"), ("otc", "demo"), ("otc", "demo-shared")]
    sites = [("huawei", "demo"), *(pytest.param(*site, marks=pytest.mark.slow) for site in slow)]
    return pytest.mark.parametrize(("profile", "owner"), sites)(test)


@on_each_site
@pytest.mark.parametrize(
    "switches", [{}, {"duplicate_status": 400}, {"logtanks_per_loadbalancer": "several"}], ids=["409", "400", "taken"]
)
def test_controllers_starting_the_same_access_log_end_with_one(simulate, race, profile, owner, switches):
    sim = simulate(profile=profile, **switches)
    results = race(sim, "elb_loadbalancer", [{"name": owner, "access_log": LOG}] * 3)
    assert failures(results) == []
    (survivor,) = sim.all("logtank")
    assert {result["loadbalancer"]["access_log"]["id"] for result in results} == {survivor["id"]}
    assert sum(len(result["changes"]) for result in results) == 1


@pytest.fixture
def rival_logs(simulate, short_waits, monkeypatch):
    """Return a simulator that accepts several access logs, and a function that adds another job's log with an id."""
    sim = simulate(logtanks_per_loadbalancer="several")
    loadbalancer_id = sim.one("loadbalancer", "demo")["id"]

    def add_log(log_id):
        with monkeypatch.context() as patch:
            patch.setattr(LogTanks, "new_id", lambda _resource: log_id)
            sim.seed("logtank", loadbalancer_id=loadbalancer_id, **LOG)

    return sim, add_log


def test_a_loser_does_not_adopt_an_access_log_that_is_about_to_be_deleted(rival_logs, monkeypatch):
    sim, add_log = rival_logs
    at_write(sim, 1, lambda: [add_log(log_id) for log_id in (LOWEST_ID, HIGHEST_ID)])
    pauses = itertools.count(1)
    # The task pauses once after it has deleted its own log. The other job is slower than that.
    monkeypatch.setattr(time, "sleep", lambda _seconds: next(pauses) == 2 and sim.remove("logtank", LOWEST_ID))

    result = Cloud(sim).run("elb_loadbalancer", name="demo", access_log=LOG)

    assert result["loadbalancer"]["access_log"]["id"] == HIGHEST_ID
    assert [log["id"] for log in sim.all("logtank")] == [HIGHEST_ID]


def test_a_task_does_not_return_a_late_duplicate_of_its_new_access_log(rival_logs, monkeypatch):
    sim, add_log = rival_logs
    find_duplicates = Applier.remove_duplicates

    def add_log_after_the_search(applier):
        find_duplicates(applier)
        if len(sim.all("logtank")) == 1:
            add_log(LOWEST_ID)

    monkeypatch.setattr(Applier, "remove_duplicates", add_log_after_the_search)
    monkeypatch.setattr(time, "sleep", lambda _seconds: sim.remove("logtank", LOWEST_ID))

    result = Cloud(sim).run("elb_loadbalancer", name="demo", access_log=LOG)

    assert result["loadbalancer"]["access_log"]["id"] != LOWEST_ID
    assert [log["id"] for log in sim.all("logtank")] == [result["loadbalancer"]["access_log"]["id"]]


def test_equal_access_logs_that_were_there_before_the_task_need_no_change(rival_logs):
    sim, add_log = rival_logs
    add_log(LOWEST_ID)
    add_log(HIGHEST_ID)
    Cloud(sim).unchanged("elb_loadbalancer", name="demo", access_log=LOG)
    assert len(sim.all("logtank")) == 2


@pytest.mark.slow
@on_each_site
def test_specs_that_make_the_same_group_and_policy_attach_those_that_stay(simulate, race, profile, owner):
    sim = simulate(profile=profile)
    listener = {"name": "https", "security_policy": "p"} if owner == "demo" else {"name": "shared-http"}
    spec = {
        "loadbalancer": owner,
        "ipgroups": [{"name": "p", "ip_list": ["192.0.2.1"]}],
        "security_policies": [{"name": "p", **MODERN}],
        "listeners": [{**listener, "ipgroup": {"ipgroup": "p"}}],
    }
    sim.inject(Fault("barrier", method="POST", path="/security-policies", parties=2, times=2))
    assert failures(race(sim, "elb_service", [{"spec": spec}] * 2)) == []
    (group,), (policy,), found = sim.all("ipgroup"), sim.all("security_policy"), sim.one("listener", listener["name"])
    assert found["ipgroup"]["ipgroup_id"] == group["id"]
    assert found["security_policy_id"] == (policy["id"] if owner == "demo" else None)


@pytest.mark.parametrize("rival_deletes_it", [True, False])
def test_a_spec_waits_for_a_late_duplicate_of_its_new_resource_to_go(
    cloud, sim, short_waits, monkeypatch, rival_deletes_it
):
    spec = {
        "loadbalancer": "demo",
        "security_policies": [{"name": "p", **MODERN}],
        "pools": [{"name": "web", "protocol": "HTTP"}],
        "listeners": [{"name": "https", "security_policy": "p"}],
    }
    duplicates = []
    # The second write creates the pool. By then the task has looked for duplicates of the TLS policy.
    at_write(sim, 2, lambda: duplicates.append(sim.seed("security_policy", name="p", **MODERN)))

    def delete_duplicate(_seconds):
        while rival_deletes_it and duplicates:
            sim.remove("security_policy", duplicates.pop()["id"])

    monkeypatch.setattr(time, "sleep", delete_duplicate)
    result = cloud.attempt("elb_service", spec=spec)

    attached = sim.one("listener", "https")["security_policy_id"]
    if rival_deletes_it:
        assert failures([result]) == []
        assert attached == sim.one("security_policy", "p")["id"]
    else:
        assert "More than one TLS policy is named 'p'" in result["msg"]
        assert attached is None


@on_each_site
@pytest.mark.parametrize("wish", [{"public_ip": "eip-b"}, {"tags": {"a": "b"}, "purge_tags": True}], ids=min)
def test_controllers_making_the_same_change_in_place_all_succeed(simulate, race, profile, owner, wish):
    sim = simulate(profile=profile)
    owner_id, options = sim.one("loadbalancer", owner)["id"], {"name": owner, **wish}
    sim.bind(sim.one("publicip", "eip-a")["id"], owner_id)
    sim.set_tags("loadbalancer", owner_id, {"old": "1"})
    assert failures(race(sim, "elb_loadbalancer", [options] * 3)) == []
    Cloud(sim).unchanged("elb_loadbalancer", **options)


def test_a_move_between_zones_goes_on_if_a_rival_has_just_added_the_new_one(cloud, sim, short_waits):
    # The zone is there and the call is refused, as for the later of two jobs.
    refusal = {"status": 400, "body": {"error_code": "ELB.8902", "error_msg": "The zone is in use already."}}
    sim.inject(Fault("answer", path="/batch-add", commit=True, **refusal))
    zones = list(sim.account.zones[-1:])
    cloud.run("elb_loadbalancer", name="demo", availability_zone_list=zones)
    assert sim.one("loadbalancer", "demo")["availability_zone_list"] == zones


@on_each_site
def test_controllers_adding_a_tag_each_all_succeed(simulate, race, profile, owner):
    sim = simulate(profile=profile)
    assert failures(race(sim, "elb_loadbalancer", [{"name": owner, "tags": {key: "1"}} for key in "abc"])) == []
    assert sorted(tag["key"] for tag in sim.one("loadbalancer", owner)["tags"]) == list("abc")


def test_of_two_load_balancers_that_want_one_public_ip_one_gets_it(sim, race):
    names = ["demo", "demo-shared"]
    results = race(sim, "elb_loadbalancer", [{"name": name, "public_ip": "eip-a"} for name in names])
    holds = [bool(sim.one("loadbalancer", name)["publicips"]) for name in names]
    assert [result["changed"] for result in results] == [not result.get("failed") for result in results] == holds
    assert sorted(holds) == [False, True]


@pytest.mark.parametrize("rival_looks_older", [True, False])
def test_only_the_tasks_own_pool_gives_way_to_a_rival_that_has_finished(cloud, sim, short_waits, rival_looks_older):
    rival = {}

    def finish_unseen():
        if not rival:
            rival.update(seed_pools(sim, "p"))
            sim.force("pool", rival["p"], created_at=f"{2000 if rival_looks_older else 2100}-01-01T00:00:00Z")

    sim.after_write.append(finish_unseen)
    result = cloud.run("elb_pool", **POOL)
    assert ([pool["id"] for pool in sim.all("pool")], result["pool"]["id"], result["changed"]) == (
        [rival["p"]],
        rival["p"],
        False,
    )


def test_a_loser_does_not_adopt_a_rival_that_is_about_to_withdraw(cloud, sim, monkeypatch):
    rivals = []

    def join_the_race():
        if not rivals:
            rivals.append(seed_pools(sim, "p")["p"])
            sim.force("pool", rivals[0], created_at="2000-01-01T00:00:00Z")

    def give_way_to_a_third(_seconds):
        sim.remove("pool", rivals[0])
        rivals.append(seed_pools(sim, "p")["p"])

    sim.after_write.append(join_the_race)
    with monkeypatch.context() as patch:
        patch.setattr(time, "sleep", give_way_to_a_third)
        adopted = cloud.run("elb_pool", **POOL)["pool"]["id"]
    assert [adopted] == rivals[1:] == [pool["id"] for pool in sim.all("pool")]


def test_twenty_forks_make_one_pool_with_one_write(sim, tmp_path):
    run = run_playbook(
        tmp_path,
        play([{"elbkit.cloud.elb_pool": POOL}], hosts="all"),
        *forks(20),
        environment=key_environment(sim.info),
    )
    assert (len(run.events), len(run.changed), len(sim.all("pool")), len(sim.writes)) == (20, 1, 1, 1)


@pytest.mark.slow
def test_five_forks_add_a_member_each_to_a_busy_load_balancer(sim, tmp_path):
    seed_pools(sim, "p")
    sim.switches.busy_seconds = 2
    task = {
        "elbkit.cloud.elb_member": {"pool": "p", "address": "10.0.0.1{{ inventory_hostname[1] }}", "protocol_port": 80}
    }
    run = run_playbook(tmp_path, play([task], hosts="all"), *forks(5), environment=key_environment(sim.info))
    assert (len(run.changed), len(sim.all("member"))) == (5, 5)


def test_no_batch_of_members_goes_to_a_pool_that_has_yet_to_give_way(cloud, sim, short_waits):
    rival = {}
    sim.after_write.append(lambda: rival or rival.update(seed_pools(sim, "p")))
    assert cloud.run("elb_pool", **POOL, members=members(1, 2))["pool"]["id"] == rival["p"]
    assert (len(sim.all("pool")), len(sim.all("member"))) == (1, 2)
