"""The promises of a canary release, on the simulator's clock."""

from __future__ import annotations

import pytest

from tests.simulator.faults import Fault
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import to_pool
from tests.support.releases import (
    NEW,
    ONE,
    ROUTE,
    TWO,
    WINDOW,
    add_pool,
    after_each_write,
    at_write,
    build_service,
    members_of,
    set_shares,
    shares,
)

pytestmark = pytest.mark.in_process_only
SERVER = "192.168.100.11"
UNHEALTHY = "Not all members of the new pool are ONLINE"


def abort(sim):
    return (
        f"ansible-playbook elbkit.cloud.canary -e elb_canary_loadbalancer={sim.one('loadbalancer', 'demo')['id']} "
        "-e elb_canary_listener=https -e elb_canary_policy=api -e elb_canary_from_pool=blue "
        "-e elb_canary_to_pool=green -e elb_canary_steps=0"
    )


@pytest.fixture(params=[{}])
def sim(simulate, request):
    return simulate(**request.param)


@pytest.fixture(autouse=True)
def service(cloud, no_sleep):
    build_service(cloud)


class Released:
    """Calls the module as the role does. ``checks`` is given each step's percentage, and returns why it fails."""

    def __init__(self, cloud, checks=lambda percent: None, check=False, **options):
        self.checked, self.results, self._cloud, self._check = [], [], cloud, check
        state = self._call(action="begin", check_tasks="checks.yml", **{**ROUTE, **options})
        verdicts = []
        while not (state.get("failed") or state["done"]):
            state = self._call(action="step", release=state["release"], verdicts=verdicts)
            if state.get("failed"):
                self._call(action="hand_back", release=state["release"], cause=state["msg"])
            elif state["step"]:
                self.checked.append(state["step"]["percent"])
                cause = checks(state["step"]["percent"])
                verdicts = [{"host": "h", "round": state["release"]["round"], "passed": not cause, "cause": cause}]
        self.error = self.results[-1].get("msg")
        self.warnings = " ".join(warning for result in self.results for warning in result.get("warnings", ()))

    def _call(self, **options):
        self.results.append(self._cloud.attempt("elb_canary", check=self._check, **options))
        assert "exception" not in self.results[-1], self.results[-1]["exception"]
        return self.results[-1]


def refused(cloud, **options):
    return cloud.refused("elb_canary", action="begin", **{**ROUTE, **options})


def green(sim):
    return shares(sim).get("green")


SITES = [
    {},
    {"first_probe": "after_window"},
    {"profile": "otc"},
    {"profile": "otc", "first_probe": "after_window"},
    {"read_lag_seconds": 0.3, "busy_seconds": 0.2, "weights_as_strings": True, "pool_lists_policy_listeners": True},
]


@pytest.mark.parametrize("sim", SITES, indirect=True, ids=str)
def test_a_pool_that_no_policy_uses_is_attached_and_judged_before_it_gets_traffic(cloud, sim):
    sim.clock.advance(1)
    seen = after_each_write(sim, lambda: (green(sim), members_of(sim, "green")[0]["operating_status"]))
    dry, real = Released(cloud, check=True), Released(cloud)
    assert (real.error, real.checked, dry.checked) == (None, [10, 50, 100], [10, 50, 100])
    assert [seen[0][0], *seen[1:]] == [0, (10, "ONLINE"), (50, "ONLINE"), (100, "ONLINE")]
    assert [(item["changes"], item["diff"]) for item in dry.results] == [
        (item["changes"], item["diff"]) for item in real.results
    ]


@pytest.mark.parametrize("sim", SITES[:4], indirect=True, ids=str)
def test_a_dead_pool_that_no_policy_uses_gets_nothing(cloud, sim):
    sim.kill(NEW)
    seen = after_each_write(sim, lambda: green(sim))
    error = Released(cloud).error
    assert error.endswith(" The traffic was rolled back to the original weights.")
    assert error.startswith(f"The canary failed. {UNHEALTHY}: {NEW}:80 is OFFLINE")
    assert (seen, shares(sim)) == ([0, None], {"blue": 1})


@pytest.mark.parametrize("is_dead", [False, True])
def test_where_a_pool_of_weight_0_is_not_probed_the_first_step_tells(cloud, sim, is_dead):
    sim.switches.zero_weight_pool = "unreached"
    cloud.run("elb_pool", name="green", members=[{"address": SERVER, "protocol_port": 80}], purge_members=True)
    if is_dead:
        sim.kill(SERVER)
    seen = after_each_write(sim, lambda: green(sim))
    assert "the first step is taken without a health check" in Released(cloud).warnings
    assert seen == ([0, 10, None] if is_dead else [0, 10, 50, 100])


def test_members_without_a_server_are_not_taken_for_unprobed(cloud, sim):
    sim.script_health(NEW, ["UNKNOWN"])
    seen = after_each_write(sim, lambda: green(sim))
    assert (f"{NEW}:80 is UNKNOWN" in Released(cloud).error, seen) == (True, [0, None])


@pytest.mark.parametrize(("found", "checked"), [(30, [30, 50, 100]), (50, [50, 100]), (100, [100])])
def test_a_share_that_is_found_is_checked_first(cloud, sim, found, checked):
    set_shares(sim, blue=100 - found, green=found)
    start = sim.clock.now()
    release = Released(cloud)
    assert (release.error, release.checked, len(sim.writes)) == (None, checked, len(checked) - 1)
    assert sim.clock.now() - start >= 60 * len(checked)


@pytest.mark.parametrize("found", [50, 100])
@pytest.mark.parametrize("is_dead", [False, True])
def test_a_share_that_is_found_and_fails_goes_to_the_old_pool(cloud, sim, found, is_dead):
    set_shares(sim, blue=100 - found, green=found)
    if is_dead:
        sim.kill(NEW)
    seen = after_each_write(sim, lambda: shares(sim))
    error = Released(cloud, lambda percent: None if is_dead else "too many errors").error
    cause = (
        f"{UNHEALTHY}: {NEW}:80 is OFFLINE (CONNECT_TIMEOUT)" if is_dead else "The checks failed on h. too many errors"
    )
    assert error == f"The canary failed. {cause}. The traffic was rolled back to the old pool (blue 100, green 0)."
    assert seen == [{"blue": 100, "green": 0}]


def test_a_death_ends_the_pause(cloud, sim):
    sim.kill(NEW, after=5)
    start = sim.clock.now()
    assert "is OFFLINE" in Released(cloud, pause_seconds=3600).error
    assert sim.clock.now() - start < 600


def test_a_death_during_the_last_checks_is_no_success(cloud, sim):
    def checks(percent):
        if percent == 100:
            sim.kill(NEW)
            sim.clock.advance(WINDOW)

    assert "is OFFLINE" in Released(cloud, checks).error
    assert shares(sim) == {"blue": 1}


def test_a_share_that_somebody_raises_is_checked_before_it_rises_again(cloud, sim):
    release = Released(cloud, lambda percent: set_shares(sim, blue=70, green=30) if percent == 10 else None)
    assert (release.error, release.checked) == (None, [10, 30, 50, 100])


def test_so_is_one_that_is_raised_just_before_the_write(cloud, sim, monkeypatch):
    from ansible_collections.elbkit.cloud.plugins.module_utils._releases import canary

    set_shares(sim, blue=90, green=10)
    judge = canary.Canary._require_healthy_new_pool

    def meddling(self, found):
        if green(sim) == 10:
            set_shares(sim, blue=70, green=30)
        return judge(self, found)

    monkeypatch.setattr(canary.Canary, "_require_healthy_new_pool", meddling)
    assert Released(cloud).checked == [10, 30, 50, 100]


@pytest.mark.parametrize("when", [10, 100])
@pytest.mark.parametrize("lowered", [0, 5])
def test_whoever_lowers_the_share_stops_the_release(cloud, sim, when, lowered):
    def checks(percent):
        if percent == when:
            set_shares(sim, blue=100 - lowered, green=lowered)

    assert f"Another job has changed the weights to blue {100 - lowered}, green" in Released(cloud, checks).error
    assert not green(sim)


@pytest.mark.parametrize(
    ("verdicts", "message"),
    [
        (lambda token: [], "did not run"),
        (lambda token: [{"host": "a", "round": "earlier", "passed": True}], "did not run"),
        (
            lambda token: [{"host": "a", "round": token, "passed": True}, {"host": "b", "round": token}],
            "The checks failed on b. The checks did not finish.",
        ),
    ],
)
def test_only_checks_that_have_ended_well_in_this_round_count(cloud, sim, verdicts, message):
    release = cloud.run("elb_canary", action="begin", check_tasks="checks.yml", **ROUTE)["release"]
    release = cloud.run("elb_canary", action="step", release=release)["release"]
    result = cloud.attempt("elb_canary", action="step", release=release, verdicts=verdicts(release["round"]))
    assert (message in result["msg"], green(sim)) == (True, 10)


def test_other_pools_keep_their_weight_also_one_that_changes_meanwhile(cloud, sim):
    add_pool(cloud, "red", members(8))
    set_shares(sim, red=80, blue=20)

    def checks(percent):
        if percent == 50:
            assert shares(sim) == {"red": 80, "blue": 10, "green": 10}
            set_shares(sim, red=60, blue=10, green=10)
            return "slow"
        return None

    assert Released(cloud, checks).checked == [10, 50]
    assert shares(sim) == {"red": 60, "blue": 20, "green": 0}


@pytest.mark.parametrize("write", [1, 2, 3, 4])
@pytest.mark.parametrize("is_stored", [False, True])
def test_an_error_of_the_api_hands_the_share_back(cloud, sim, write, is_stored):
    sim.inject(Fault("answer", writes_only=True, skip=write - 1, status=403, body={}, commit=is_stored))
    assert "HTTP 403" in Released(cloud).error
    assert shares(sim) == {"blue": 1}


@pytest.mark.parametrize(
    ("fault", "left"),
    [
        ({}, "either blue 90, green 10 or blue 50, green 50"),
        ({"writes_only": True}, "either blue 50, green 50 or blue 1"),
    ],
)
def test_an_api_that_stays_down_leaves_the_weights_and_the_command(cloud, sim, fault, left):
    at_write(sim, 3, lambda: sim.inject(Fault("error_before_commit", times=None, **fault)))
    release = Released(cloud, lambda percent: "slow" if percent == 50 else None)
    assert release.error.endswith(f" The weights are {left}. Roll back with this command: {abort(sim)}")
    assert release.results[-1]["failed"]


def test_the_command_has_ids_for_names_that_a_shell_would_misread(cloud, sim):
    policy = sim.one("l7policy", "api")["id"]
    sim.change("l7policy", policy, name="a; reboot")
    release = cloud.run("elb_canary", action="begin", **{**ROUTE, "policy": "a; reboot"})["release"]
    assert release["abort_command"] == abort(sim).replace("=api", f"={policy}")
    assert Released(cloud, policy=policy).error is None


def test_a_rename_and_a_duplicate_name_do_not_prevent_the_rollback(cloud, sim):
    def checks(_percent):
        sim.change("pool", sim.one("pool", "green")["id"], name="lime")
        add_pool(cloud, "green", members(9))
        cloud.run("elb_l7policy", listener="https", **to_pool("other", pool="green"))
        sim.change("l7policy", sim.one("l7policy", "other")["id"], name=sim.one("l7policy", "api")["name"])
        return "slow"

    policy = sim.one("l7policy", "api")["id"]
    assert "rolled back to the original weights" in Released(cloud, checks).error
    assert sim.one("l7policy", policy)["redirect_pool_id"] == sim.one("pool", "blue")["id"]


@pytest.mark.parametrize("found", [{"blue": 50, "green": 50}, {"blue": 0, "green": 100}, {"green": 100}])
def test_steps_0_aborts_without_any_check(cloud, sim, found):
    set_shares(sim, **found)
    cloud.run("elb_pool", name="green", health_monitor={})
    for steps, is_changed in ((0, True), ("0", False), ([0], False)):
        release = Released(cloud, steps=steps)
        assert (release.error, release.checked, release.results[-1]["changed"]) == (None, [], is_changed)
    assert shares(sim) == {"blue": 100, "green": 0}


@pytest.mark.parametrize("retired", ["has no member with a weight above 0", "is OFFLINE"])
def test_a_finished_release_is_not_handed_back_to_a_retired_pool(cloud, sim, retired):
    set_shares(sim, blue=0, green=100)
    if retired == "is OFFLINE":
        sim.kill(ONE)
        sim.kill(TWO)
    else:
        cloud.run("elb_pool", name="blue", members=[], purge_members=True)
        assert retired in refused(cloud, steps=0)
    error = Released(cloud, lambda percent: "slow").error
    assert f"'blue' {retired}. The weights are blue 0, green 100. When the old pool is healthy, roll back" in error
    assert green(sim) == 100


def test_nor_to_one_that_has_left_the_policy(cloud, sim):
    set_shares(sim, green=100)
    assert ("is no longer in the policy" in Released(cloud, lambda percent: "slow").error, sim.writes) == (True, [])


def test_a_pool_with_the_old_pools_name_outside_the_policy_does_not_count(cloud, sim):
    add_pool(cloud, "red", [])
    sim.change("pool", sim.one("pool", "red")["id"], name="blue")
    assert (Released(cloud).error, shares(sim)) == (None, {"blue": 0, "green": 100})


def test_a_pool_whose_members_have_no_weight_gets_nothing(cloud, sim):
    cloud.run("elb_pool", name="green", members=members(5, weight=0))
    assert Released(cloud).error.endswith(
        "The pool 'green' has no member with a weight above 0. No traffic was shifted."
    )


@pytest.mark.parametrize("has_share", [False, True])
def test_a_pool_with_traffic_whose_health_stays_unknown_does_not_pass(cloud, sim, has_share):
    cloud.run("elb_pool", name="green", members=[{"address": SERVER, "protocol_port": 80}], purge_members=True)
    if has_share:
        set_shares(sim, blue=90, green=10)
    else:
        cloud.run("elb_l7policy", listener="https", **to_pool("other", pool="green"))
    sim.script_health(SERVER, ["UNKNOWN"])
    seen = after_each_write(sim, lambda: green(sim))
    outcome = (
        "The traffic was rolled back to the old pool (blue 100, green 0)." if has_share else "No traffic was shifted."
    )
    assert (Released(cloud).error.endswith(f"is UNKNOWN. {outcome}"), seen) == (True, [0] * has_share)


def test_a_policy_that_is_given_to_a_third_pool_before_the_first_step_is_left_alone(cloud, sim):
    add_pool(cloud, "red", members(8))
    release = cloud.run("elb_canary", action="begin", **ROUTE)["release"]
    set_shares(sim, red=0)
    assert "changed the weights to red 0" in cloud.refused("elb_canary", action="step", release=release)


def test_a_rerun_works_after_the_old_pool_is_deleted(cloud, sim):
    cloud.run("elb_l7policy", listener="https", name="api", redirect_pool="green")
    cloud.run("elb_pool", name="blue", state="absent", cascade=True)
    release = Released(cloud)
    assert (release.error, release.checked, "cannot be rolled back" in release.warnings) == (None, [100], True)


def test_a_pool_without_a_monitor(cloud, sim):
    cloud.run("elb_pool", name="green", health_monitor={})
    assert "to_pool: The pool 'green' has no health monitor" in refused(cloud)
    seen = after_each_write(sim, lambda: green(sim))
    assert (Released(cloud, allow_unmonitored=True).error, seen) == (None, [10, 50, 100])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loadbalancer": "demi"}, "loadbalancer: There is no load balancer 'demi'"),
        ({"listener": "httpz"}, "listener: There is no listener 'httpz'"),
        ({"policy": "apo"}, "policy: There is no policy 'apo' on the listener 'https'"),
        ({"from_pool": "blau"}, "from_pool: There is no pool 'blau'"),
        ({"to_pool": "greem"}, "to_pool: There is no pool 'greem'"),
    ],
)
def test_what_is_missing_is_refused_and_in_a_dry_run_a_warning(cloud, sim, options, message):
    assert Released(cloud, **options).error.startswith(f"The canary is refused. {message}")
    assert Released(cloud, check=True, **options).warnings.startswith(message)
    assert sim.writes == []


def test_what_else_is_refused_before_the_first_write(cloud, sim):
    assert "The two pools must differ" in refused(cloud, to_pool=sim.one("pool", "blue")["id"])
    assert "steps: The value must be rising" in refused(cloud, steps="0,50")
    assert "Use v3" in refused(Cloud(sim, api_version="v2"))
    add_pool(cloud, "grey", [])
    cloud.run("elb_l7policy", listener="plain", **to_pool("simple", pool="grey"))
    assert "need advanced forwarding (enhance_l7policy_enable), but the listener 'plain' does not have it" in refused(
        cloud, listener="plain", policy="simple", from_pool="grey"
    )
    closed = {**to_pool("closed"), "action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}}
    cloud.run("elb_l7policy", listener="https", **{**closed, "redirect_pool": None})
    assert "has action FIXED_RESPONSE" in refused(cloud, policy="closed")
    cloud.run("elb_pool", name="tcp", loadbalancer="demo", protocol="TCP")
    assert "TCP" in refused(cloud, to_pool="tcp", allow_unmonitored=True)
    for name in "abcd":
        add_pool(cloud, name, [])
    assert "sends no traffic to the pool 'a'" in refused(cloud, from_pool="a")
    set_shares(sim, blue=1, a=0, b=0, c=0, d=0)
    assert "has 5 pools" in refused(cloud)
    set_shares(sim, blue=1, a=1)
    assert "share a weight of 1. This weight is too small for a step of 10% or 50%" in refused(cloud)
    sim.change("pool", sim.one("pool", "d")["id"], name="green")
    assert "More than one pool is named 'green'" in refused(cloud)


def test_a_refusal_in_mid_release_gives_the_weights_and_the_command(cloud, sim):
    set_shares(sim, blue=50, green=50)
    assert refused(cloud, cause="check_tasks: The file is broken.") == (
        "The canary is refused. check_tasks: The file is broken. "
        f"The weights stay at blue 50, green 50. To abort the release, run: {abort(sim)}"
    )


def test_a_wrong_old_pool_is_not_taken_for_a_finished_release(cloud, sim):
    add_pool(cloud, "red", members(8))
    set_shares(sim, blue=90, green=10)
    assert "sends no traffic to the pool 'red'" in refused(cloud, from_pool="red")


def test_warnings_of_a_short_pause_and_of_a_rounded_end(cloud, sim):
    add_pool(cloud, "red", members(8))
    set_shares(sim, red=1, blue=3)
    warnings = Released(cloud, steps=50, pause_seconds=5).warnings
    assert "ends at the weights blue 2, green 1, red 1, which is not 50%" in warnings
    assert f"pause_seconds: The value 5 is less than the {WINDOW} s" in warnings
    assert Released(cloud, steps=50).checked == [33]
