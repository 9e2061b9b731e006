"""The role elb_canary in real runs."""

from __future__ import annotations

import itertools
import shlex

import pytest
import yaml
from ansible.release import __version__

from tests.simulator.faults import Fault
from tests.support.life_cycle import members
from tests.support.playbooks import play
from tests.support.releases import (
    NEW,
    NO_SUDO,
    QUICK_MONITOR,
    ROUTE,
    add_pool,
    after_each_write,
    at_write,
    build_service,
    inventory,
    last_error,
    role,
    run,
    set_shares,
    shares,
)

pytestmark = pytest.mark.slow
ANSIBLE_VERSION = tuple(map(int, __version__.split(".")[:2]))
HOSTS = ("a", "b", "c")
ROLLED_BACK = "The traffic was rolled back to the original weights."
# A connection that is lost as soon as a file says so.
FLAKY = """
import os
from ansible.errors import AnsibleConnectionFailure
from ansible.plugins.connection import local

DOCUMENTATION = local.DOCUMENTATION


class Connection(local.Connection):
    transport = "flaky"

    def exec_command(self, *arguments, **options):
        if os.path.exists({flag!r}):
            raise AnsibleConnectionFailure("no route to host")
        return super().exec_command(*arguments, **options)
"""


@pytest.fixture(autouse=True)
def service(cloud):
    build_service(cloud, QUICK_MONITOR)


def canary(how="include_role", **variables):
    defaults = {**ROUTE, "steps": "25, 100", "pause_seconds": 0, "check_tasks": "checks.yml"}
    return role("elb_canary", how, **{**defaults, **variables})


def write_checks(folder, *tasks, name="checks.yml"):
    own = {"name": "own", "ansible.builtin.debug": {"msg": "{{ elb_canary_step.percent }}"}}
    (folder / name).write_text(yaml.safe_dump([*tasks, own]))


def failing(when="true"):
    return {"ansible.builtin.fail": {"msg": "too many errors"}, "when": when}


def passed(playbook_run):
    return [(event["host"], int(event["result"]["msg"])) for event in playbook_run.events if event["task"] == "own"]


def greens(sim):
    return after_each_write(sim, lambda: shares(sim).get("green"))


def flaky(folder):
    """Return the file whose existence makes hosts with the connection flaky unreachable."""
    (folder / "connection_plugins").mkdir()
    (folder / "connection_plugins" / "flaky.py").write_text(FLAKY.format(flag=str(folder / "down")))
    return folder / "down"


def test_each_step_is_taken_once_and_a_rerun_checks_the_last(sim, tmp_path):
    seen = greens(sim)
    write_checks(tmp_path)
    result = run(sim, tmp_path, play([canary(), canary()]))
    assert (seen, [percent for _host, percent in passed(result)]) == ([0, 25, 100], [25, 100, 100])


def test_the_playbooks_do_not_become_on_the_controller(sim, tmp_path):
    hosts = inventory(tmp_path, "a", **NO_SUDO)
    run(sim, tmp_path, "elbkit.cloud.export", *hosts, "-e", "elb_export_loadbalancer=demo elb_export_path=spec.yml")
    (tmp_path / "release.yml").write_text(yaml.safe_dump(canary(check_tasks="")["vars"]))
    for playbook, file in (("canary", "release"), ("drift", "spec"), ("apply", "spec")):
        assert run(sim, tmp_path, f"elbkit.cloud.{playbook}", *hosts, "-e", f"@{file}.yml").changed
    assert shares(sim) == {"blue": 1}


def test_a_dry_run_writes_nothing_and_runs_no_checks(sim, tmp_path):
    write_checks(tmp_path, {"ansible.builtin.command": "echo {{ lookup('pipe', 'touch looked-up') }}"}, failing())
    assert (len(run(sim, tmp_path, play([canary(pause_seconds=3600)]), "--check").changed), sim.writes) == (2, [])
    assert not (tmp_path / "looked-up").exists()


@pytest.mark.parametrize("outcome", ["passes", "check fails", "pool dies"])
@pytest.mark.parametrize("write", [1, 2, 3])
def test_killed_after_each_write_and_rerun(sim, tmp_path, write, outcome):
    log = tmp_path / "passed"
    log.write_text("")
    note = {"ansible.builtin.debug": {"msg": "{{ lookup('pipe', 'echo ' ~ elb_canary_step.percent ~ ' >> passed') }}"}}
    write_checks(tmp_path, note)
    seen = after_each_write(sim, lambda: (shares(sim).get("green", 0), log.read_text().split()))
    assert run(sim, tmp_path, play([canary()]), killed_at_write=write).code < 0
    if outcome == "check fails":
        write_checks(tmp_path, failing())
    if outcome == "pool dies":
        sim.kill(NEW)
        sim.clock.advance(1)
    rerun = run(sim, tmp_path, play([canary()]), expect_failure=outcome != "passes")
    for (before, _checked), (after, checked) in itertools.pairwise(seen):
        assert after <= before or before == 0 or checked[-1] == str(before)
    if outcome == "passes":
        assert (passed(rerun)[-1][1], shares(sim)) == (100, {"blue": 0, "green": 100})
    else:
        assert shares(sim) == {"blue": 1 if write == 1 else 100, "green": 0}


def test_killed_after_handing_back_and_rerun(sim, tmp_path):
    write_checks(tmp_path, failing())
    seen = greens(sim)
    assert run(sim, tmp_path, play([canary()]), killed_at_write=3).code < 0
    run(sim, tmp_path, play([canary()]), expect_failure=True)
    assert seen == [0, 25, None] * 2


@pytest.mark.parametrize("how", ["include_role", "import_role"])
def test_it_acts_once_for_many_hosts(sim, tmp_path, how):
    seen = greens(sim)
    write_checks(tmp_path)
    hosts = inventory(tmp_path, *HOSTS, **NO_SUDO)
    result = run(sim, tmp_path, play([canary(how)], hosts="all"), *hosts)
    assert (seen, len(result.changed)) == ([0, 25, 100], 2)
    assert sorted(passed(result)) == [(host, percent) for host in HOSTS for percent in (25, 100)]


@pytest.mark.parametrize("how", ["include_role", "import_role"])
@pytest.mark.parametrize(
    ("keywords", "checker"), [({"run_once": True}, "a"), ({"when": "inventory_hostname == 'b'"}, "b")], ids=str
)
def test_a_play_may_give_the_role_to_one_of_its_hosts(sim, tmp_path, how, keywords, checker):
    write_checks(tmp_path)
    result = run(sim, tmp_path, play([{**canary(how), **keywords}], hosts="all"), *inventory(tmp_path, *HOSTS))
    assert passed(result) == [(checker, 25), (checker, 100)]


@pytest.mark.parametrize(
    ("host", "keywords"),
    [
        ("a", {}),
        ("c", {}),
        ("b", {"any_errors_fatal": True}),
        ("b", {"max_fail_percentage": 0}),
        ("b", {"ignore_errors": True}),
        ("a", {"serial": 1}),
    ],
    ids=str,
)
def test_one_hosts_failed_check_stops_it(sim, tmp_path, host, keywords):
    seen = greens(sim)
    write_checks(tmp_path, failing(f"inventory_hostname == '{host}'"))
    playbook = play([canary(), {"name": "later", "ansible.builtin.debug": {}}], hosts="all", **keywords)
    result = run(sim, tmp_path, playbook, *inventory(tmp_path, *HOSTS), expect_failure=True)
    assert last_error(result) == f"The canary failed. The checks failed on {host}. too many errors. {ROLLED_BACK}"
    assert (seen, [event for event in result.events if event["task"] == "later"]) == ([0, 25, None], [])


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        ({**failing(), "run_once": True}, "too many errors"),
        ({**failing("item == 2"), "loop": [1, 2]}, "too many errors"),
        ({**failing(), "no_log": True}, "A task with no_log failed"),
        ({"ansible.builtin.debug": {"msg": "{{ nothing }}"}}, "'nothing' is undefined"),
        ({"ansible.builtin.include_tasks": "{{ 'gone' }}.yml"}, "A task failed"),
        ({"name": "rate", "ansible.builtin.command": "false"}, "in the task 'rate', on a"),
    ],
    ids=["run_once", "loop", "no_log", "undefined", "missing include", "command"],
)
@pytest.mark.parametrize("hosts", [HOSTS[:1], HOSTS], ids=len)
def test_other_ways_for_a_check_to_fail(sim, tmp_path, check, cause, hosts):
    seen = greens(sim)
    write_checks(tmp_path, check)
    result = run(sim, tmp_path, play([canary()], hosts="all"), *inventory(tmp_path, *hosts), expect_failure=True)
    assert (seen, cause in last_error(result), len(last_error(result)) < 300) == ([0, 25, None], True, True)


def test_a_check_with_a_huge_message_is_reported_as_the_cause(sim, tmp_path):
    seen = greens(sim)
    write_checks(tmp_path, {"ansible.builtin.fail": {"msg": "{{ 'long ' * 70000 }}"}})
    result = run(sim, tmp_path, play([canary()], hosts="all"), *inventory(tmp_path, HOSTS[0]), expect_failure=True)
    assert seen == [0, 25, None]
    assert last_error(result).startswith("The canary failed. The checks failed on a. long long")
    assert last_error(result).endswith(ROLLED_BACK)


@pytest.mark.parametrize("hosts", ["localhost", "far", "far,near", "near,far"])
def test_an_unreachable_host_hands_the_share_back(sim, tmp_path, hosts):
    at_write(sim, 2, flaky(tmp_path).touch)
    seen = greens(sim)
    (tmp_path / "hosts").write_text("far ansible_connection=flaky\nnear ansible_connection=local\n")
    write_checks(tmp_path, {"ansible.builtin.ping": {}, **({"delegate_to": "far"} if hosts == "localhost" else {})})
    result = run(sim, tmp_path, play([canary()], hosts=hosts), "-i", "hosts", expect_failure=True)
    assert last_error(result).startswith("The canary failed. ")
    assert last_error(result).endswith(ROLLED_BACK)
    assert ("is unreachable" in last_error(result), seen) == (True, [0, 25, None])


@pytest.mark.skipif(ANSIBLE_VERSION < (2, 17), reason="it ends the play")
def test_so_does_that_of_a_check_that_runs_once(sim, tmp_path):
    flaky(tmp_path).touch()
    write_checks(tmp_path, {"ansible.builtin.ping": {}, "delegate_to": "far", "run_once": True})
    hosts = inventory(tmp_path, *HOSTS)
    (tmp_path / "more").write_text("far ansible_connection=flaky\n")
    result = run(sim, tmp_path, play([canary()], hosts="a,b,c"), *hosts, "-i", "more", expect_failure=True)
    assert ("is unreachable" in last_error(result), shares(sim)) == (True, {"blue": 1})


@pytest.mark.parametrize("in_block", [False, True])
def test_a_check_may_say_that_its_host_need_not_be_reachable(sim, tmp_path, in_block):
    flaky(tmp_path).touch()
    (tmp_path / "hosts").write_text("far ansible_connection=flaky\n")
    check = {"ansible.builtin.ping": {}, "delegate_to": "far"}
    write_checks(tmp_path, {**({"block": [check]} if in_block else check), "ignore_unreachable": True})
    run(sim, tmp_path, play([canary()]), "-i", "hosts")
    assert shares(sim)["green"] == 100


@pytest.mark.parametrize("keywords", [{"delegate_to": "far"}, {"vars": {"elb_canary_api_host": "far"}}], ids=str)
def test_another_host_may_call_the_api(sim, tmp_path, keywords):
    flaky(tmp_path).touch()
    (tmp_path / "hosts").write_text("far ansible_connection=flaky\n")
    playbook = play([{"block": [canary("import_role", check_tasks="")], **keywords}])
    assert "UNREACHABLE" in run(sim, tmp_path, playbook, "-i", "hosts", expect_failure=True).output
    assert sim.requests == []


BROKEN = {
    "misspelt module": ("- ansible.builtin.debog: {}", "debog"),
    "no YAML": ("- a: [", "checks.yml"),
    "no list": ("a: 1", "must contain a list of tasks"),
    "nested import": ("- ansible.builtin.import_tasks: more/bad.yml", "debog"),
    "nested include": ("- block:\n  - ansible.builtin.include_tasks: more/outer.yml", "debog"),
    "include from tasks": ("- ansible.builtin.include_tasks: worse.yml", "debog"),
    "templated include": ("- ansible.builtin.include_tasks: '{{ playbook_dir }}/more/bad.yml'", "debog"),
    "role": ("- ansible.builtin.include_role: {name: bad}", "debog"),
    "end_play": ("- ansible.builtin.meta: end_play", "'meta: end_play' would end the release"),
    "missing": (None, "There is no file 'checks.yml'"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_check_file_is_refused_before_the_first_write(sim, tmp_path, case):
    text, message = BROKEN[case]
    files = {"checks.yml": text, "more/outer.yml": "- ansible.builtin.include_tasks: bad.yml"}
    files.update(
        dict.fromkeys(("more/bad.yml", "tasks/worse.yml", "roles/bad/tasks/main.yml"), BROKEN["misspelt module"][0])
    )
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        if content:
            (tmp_path / name).write_text(content)
    error = last_error(run(sim, tmp_path, play([canary()]), expect_failure=True))
    assert (error.startswith("The canary is refused. check_tasks: "), message in error, sim.writes) == (
        True,
        True,
        [],
    ), error


def test_a_check_file_may_import_and_include_others(sim, tmp_path):
    for folder in ("more", "roles/good/tasks"):
        (tmp_path / folder).mkdir(parents=True)
    write_checks(tmp_path, name="more/inner.yml")
    write_checks(tmp_path, name="roles/good/tasks/main.yml")
    nested = [{f"ansible.builtin.{how}_tasks": "inner.yml"} for how in ("import", "include")]
    nested += [{f"ansible.builtin.{how}_role": {"name": "good"}} for how in ("import", "include")]
    nested.append({"ansible.builtin.include_role": {"name": "optional"}, "when": "false"})
    write_checks(tmp_path, *nested, name="more/outer.yml")
    assert len(passed(run(sim, tmp_path, play([canary(steps=100, check_tasks="more/outer.yml")])))) == 5


def test_hosts_that_name_one_policy_differently_share_its_release(sim, tmp_path):
    write_checks(tmp_path)
    hosts = inventory(tmp_path, "a own=api", f"b own={sim.one('l7policy', 'api')['id']}")
    result = run(sim, tmp_path, play([canary(policy="{{ own }}")], hosts="all"), *hosts)
    assert sorted(passed(result)) == [(host, percent) for host in "ab" for percent in (25, 100)]


def test_the_roles_own_files_hide_none_of_the_users(sim, tmp_path):
    (tmp_path / "vars").mkdir()
    (tmp_path / "vars" / "main.yml").write_text("limit: 3")
    write_checks(tmp_path, {"ansible.builtin.include_vars": "vars/main.yml"}, failing("limit != 3"))
    write_checks(tmp_path, {"ansible.builtin.include_tasks": "checks.yml"}, name="outer.yml")
    assert len(passed(run(sim, tmp_path, play([canary(steps=100, check_tasks="outer.yml")])))) == 2


def test_hosts_with_policies_of_their_own_each_get_their_release(cloud, sim, tmp_path):
    add_pool(cloud, "old", members(7), QUICK_MONITOR, policy="web")
    add_pool(cloud, "new", members(8), QUICK_MONITOR)
    sim.requests.clear()
    write_checks(tmp_path)
    hosts = inventory(tmp_path, "a own=api/blue/green", "b own=web/old/new", "c own=api/blue/green")
    own = {part: f"{{{{ own.split('/')[{index}] }}}}" for index, part in enumerate(("policy", "from_pool", "to_pool"))}
    result = run(sim, tmp_path, play([canary(**own)], hosts="all"), *hosts)
    assert sorted(passed(result)) == [(host, percent) for host in HOSTS for percent in (25, 100)]
    released = {"pool_id": sim.one("pool", "new")["id"], "weight": 100}
    assert released in sim.one("l7policy", "web")["redirect_pools_config"]
    assert (shares(sim)["green"], len(sim.writes)) == (100, 6)


@pytest.mark.parametrize(("file", "expected"), [("fails.yml", [0, 25, None]), ("gone.yml", [])])
def test_each_host_runs_its_own_check_file(sim, tmp_path, file, expected):
    seen = greens(sim)
    write_checks(tmp_path, failing(), name="fails.yml")
    hosts = inventory(tmp_path, "a own=''", f"b own={file}")
    run(sim, tmp_path, play([canary(check_tasks="{{ own }}")], hosts="all"), *hosts, expect_failure=True)
    assert seen == expected


@pytest.mark.parametrize("fails", [False, True])
def test_a_later_batch_checks_the_last_step_and_starts_nothing(sim, tmp_path, fails):
    seen = greens(sim)
    write_checks(tmp_path, failing(f"{fails} and inventory_hostname == 'a'"))
    told = {"block": [canary()], "rescue": [{"ansible.builtin.debug": {}}]}
    result = run(sim, tmp_path, play([told], hosts="all", serial=1), *inventory(tmp_path, "a", "b"))
    assert seen == [0, 25, None if fails else 100]
    assert passed(result) == ([] if fails else [("a", 25), ("a", 100), ("b", 100)])


def test_a_playbook_of_1_0_0_with_defaults_for_each_module(sim, tmp_path):
    modules = ("elb_l7policy", "elb_l7policy_info", "elb_pool_info")
    defaults = {f"elbkit.cloud.{name}": {"tenant_id": sim.info["project_id"]} for name in modules}
    elsewhere = {"group/elbkit.cloud.elb": {"project_id": sim.info["second_project_id"]}}
    run(sim, tmp_path, play([canary(check_tasks="")], module_defaults={**elsewhere, **defaults}))
    assert shares(sim)["green"] == 100


def test_hosts_that_do_not_wait_for_each_other_are_refused(sim, tmp_path):
    # One host comes late, when the others have been refused already.
    late = {"ansible.builtin.wait_for": {"timeout": 3}, "when": "inventory_hostname == ansible_play_hosts_all[-1]"}
    playbook = play([late, canary(check_tasks="")], hosts="all", strategy="free")
    result = run(sim, tmp_path, playbook, *inventory(tmp_path, *HOSTS), expect_failure=True)
    assert ("Use the strategy linear" in last_error(result), sim.writes) == (True, [])


def test_a_share_that_keeps_being_raised_is_checked_each_time(sim, tmp_path):
    set_shares(sim, blue=99, green=1)
    weights = "{{ [{'pool': 'blue', 'weight': 99 - percent | int}, {'pool': 'green', 'weight': percent | int + 1}] }}"
    meddling = {"elbkit.cloud.elb_l7policy": {"listener": "https", "name": "api", "redirect_pools_config": weights}}
    write_checks(
        tmp_path, {**meddling, "vars": {"percent": "{{ elb_canary_step.percent }}"}, "when": "percent | int < 4"}
    )
    assert [percent for _host, percent in passed(run(sim, tmp_path, play([canary(steps=100)])))] == [1, 2, 3, 4, 100]


def test_the_command_in_the_message_mends_the_weights(sim, tmp_path):
    at_write(sim, 2, lambda: sim.inject(Fault("error_before_commit", times=None)))
    write_checks(tmp_path)
    failed = run(sim, tmp_path, play([canary()]), environment={"ELB_RETRY_TIMEOUT": "0"}, expect_failure=True)
    left, _colon, command = last_error(failed).partition(". Roll back with this command: ansible-playbook ")
    assert left.endswith("The weights are either blue 1, green 0 or blue 75, green 25")
    sim.clear_faults()
    run(sim, tmp_path, *shlex.split(command))
    assert shares(sim) == {"blue": 100, "green": 0}
