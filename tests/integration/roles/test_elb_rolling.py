"""The role elb_rolling in real runs."""

from __future__ import annotations

import pytest

from tests.support.life_cycle import members
from tests.support.playbooks import play
from tests.support.releases import (
    NO_SUDO,
    ONE,
    QUICK_MONITOR,
    THREE,
    TWO,
    add_pool,
    after_each_write,
    build_service,
    inventory,
    last_error,
    names,
    role,
    run,
    weights,
)

pytestmark = pytest.mark.slow
DEPLOY = {"name": "deploy", "ansible.builtin.debug": {}}


@pytest.fixture(autouse=True)
def service(cloud):
    build_service(cloud, QUICK_MONITOR)


def rolling(action, how="import_role", **variables):
    return role("elb_rolling", how, action=action, **{"loadbalancer": "demo", "drain_seconds": 0, **variables})


def deploy(**variables):
    return play([rolling("drain", **variables), DEPLOY, rolling("restore", **variables)], hosts="all", serial=1)


def deployed(playbook_run):
    return [event["host"] for event in playbook_run.events if event["task"] == "deploy"]


def test_a_serial_deploy_drains_one_host_at_a_time(sim, tmp_path):
    seen = after_each_write(sim, lambda: (*weights(sim), names(sim) == ["one", ""]))
    playbook = deploy()
    playbook[0]["tasks"].insert(0, {"block": [rolling("drain"), rolling("restore")], "check_mode": True})
    run(sim, tmp_path, playbook, *inventory(tmp_path, ONE, TWO))
    assert seen == [(0, 3, False), (7, 3, False), (7, 3, True), (7, 0, False), (7, 3, False), (7, 3, True)]


def test_of_hosts_that_drain_at_once_the_last_stays(sim, tmp_path):
    both = run(
        sim, tmp_path, play([rolling("drain")], hosts="all"), *inventory(tmp_path, ONE, TWO), expect_failure=True
    )
    assert "The pool must keep 1 healthy member, and this is the last healthy member" in last_error(both)
    assert (weights(sim) in ([0, 3], [7, 0]), len(sim.writes)) == (True, 1)


# The first host is in two pools, and takes six writes.
@pytest.mark.parametrize("write", range(1, 10))
def test_killed_after_each_write_and_rerun(cloud, sim, tmp_path, write):
    add_pool(cloud, "also", members(1, 3, weight=2), QUICK_MONITOR, policy="also")
    seen = after_each_write(sim, lambda: (weights(sim), weights(sim, "also")))
    hosts = inventory(tmp_path, ONE, TWO)
    assert run(sim, tmp_path, deploy(), *hosts, killed_at_write=write).code < 0
    if write == 7:
        refusal = last_error(run(sim, tmp_path, deploy(), *hosts, expect_failure=True))
        assert refusal.endswith(f"Another deploy has drained {TWO}:80. Finish that deploy first, with --limit.")
        run(sim, tmp_path, deploy(), *hosts, "--limit", TWO)
    assert sorted(deployed(run(sim, tmp_path, deploy(), *hosts))) == [ONE, TWO]
    assert all(blue in ([7, 3], [0, 3], [7, 0]) and also in ([2, 2], [0, 2]) for blue, also in seen)
    assert (seen[-1], names(sim), names(sim, "also")) == (([7, 3], [2, 2]), ["one", ""], ["", ""])


@pytest.mark.parametrize("write", [None, 1, 2, 3])
def test_a_deploy_that_kills_its_host_never_gets_to_the_next(cloud, sim, tmp_path, write):
    cloud.run("elb_pool", name="blue", health_monitor={"max_retries_down": 2})
    sim.after_write.append(lambda: sim.kill(ONE))
    seen = after_each_write(sim, lambda: weights(sim)[1])
    hosts = inventory(tmp_path, ONE, TWO)
    if write:
        assert run(sim, tmp_path, deploy(online_timeout=1), *hosts, killed_at_write=write).code < 0
    failed = run(sim, tmp_path, deploy(online_timeout=1), *hosts, expect_failure=True)
    error = last_error(failed)
    assert error.startswith("The restore failed. The host is not ONLINE after ")
    assert f": {ONE}:80 is OFFLINE" in error
    assert error.endswith(" The host is drained again.")
    assert (deployed(failed), set(seen), weights(sim)) == ([ONE], {3}, [0, 3])


def test_a_host_known_by_name_whose_inventory_says_become(cloud, sim, tmp_path):
    loopback = {"address": "127.0.0.1", "protocol_port": 80, "subnet_cidr_id": ""}
    add_pool(cloud, "near", [loopback, *members(3)], QUICK_MONITOR, policy="near")
    seen = after_each_write(sim, lambda: weights(sim, "near")[0])
    hosts = inventory(tmp_path, "web1 ansible_host=localhost", **NO_SUDO)
    for in_process in (True, False):
        run(sim, tmp_path, deploy(pools="near, blue", stable_seconds=0), *hosts, "-e", f"elb_in_process={in_process}")
    assert seen == [0, 1, 1] * 2


@pytest.mark.parametrize(
    ("keywords", "options", "runs"),
    [
        *(
            ({"how": how, "tags": "deploy"}, options.split(), runs)
            for how in ("include_role", "import_role")
            for options, runs in (
                ("--tags deploy", True),
                ("--tags deploy,other --skip-tags other", True),
                ("--tags other", False),
                ("--skip-tags deploy", False),
            )
        ),
        ({"how": "include_role", "tags": "always"}, ["--tags", "deploy"], True),
        ({"how": "include_role", "tags": "always", "apply": "deploy"}, ["--tags", "other"], False),
        ({"how": "include_role", "tags": "always", "apply": "deploy"}, ["--tags", "deploy"], True),
    ],
    ids=str,
)
def test_tags_that_select_the_deploy_select_the_drain(sim, tmp_path, keywords, options, runs):
    drain = {**rolling("drain", keywords["how"]), "tags": keywords["tags"]}
    if "apply" in keywords:
        drain["ansible.builtin.include_role"]["apply"] = {"tags": keywords["apply"]}
    playbook = play([drain, {**DEPLOY, "tags": "deploy"}], hosts="all")
    assert (deployed(run(sim, tmp_path, playbook, *inventory(tmp_path, ONE), *options)), weights(sim)) == (
        ([ONE], [0, 3]) if runs else ([], [7, 3])
    )


@pytest.mark.parametrize("place", ["roles", "block", "play", "nowhere"])
def test_so_do_tags_that_the_role_inherits(sim, tmp_path, place):
    drain, tags = rolling("drain"), {"tags": ["deploy"]}
    playbook = {
        "roles": play([], roles=[{"role": "elbkit.cloud.elb_rolling", **drain["vars"], **tags}], hosts="all"),
        "block": play([{"block": [rolling("drain", "include_role")], **tags}], hosts="all"),
        "play": play([drain], hosts="all", **tags),
        "nowhere": play([drain], hosts="all"),
    }[place]
    run(sim, tmp_path, playbook, *inventory(tmp_path, ONE), "--tags", "deploy")
    assert weights(sim) == [7 if place == "nowhere" else 0, 3]


def test_a_playbook_of_1_0_0_with_defaults_for_each_module_and_the_hosts_members(sim, tmp_path):
    defaults = {f"elbkit.cloud.{name}": {"project_id": "{{ own }}"} for name in ("elb_member", "elb_pool_info")}
    shown = {"name": "shown", "ansible.builtin.debug": {"msg": "{{ elb_rolling_members[0].name }}"}}
    playbook = play(
        [rolling("drain"), shown], hosts="all", module_defaults=defaults, vars={"own": sim.info["project_id"]}
    )
    elsewhere = {"ELB_PROJECT_ID": sim.info["second_project_id"]}
    result = run(sim, tmp_path, playbook, *inventory(tmp_path, ONE), environment=elsewhere)
    assert (result.result("shown")["msg"], weights(sim)) == ("one [drained from weight 7]", [0, 3])


def test_an_error_is_one_sentence(sim, tmp_path):
    failed = run(sim, tmp_path, deploy(), *inventory(tmp_path, THREE), expect_failure=True)
    assert last_error(failed) == f"address: The host {THREE} is not a member of any pool that was found."
