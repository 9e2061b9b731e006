"""The roles for rolling deploys and canary releases."""

from __future__ import annotations

import pytest
import yaml

from tests.support.life_cycle import members
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.policies import to_pool

CANARY = {
    "elb_canary_loadbalancer": "demo",
    "elb_canary_listener": "https",
    "elb_canary_policy": "api",
    "elb_canary_from_pool": "blue",
    "elb_canary_to_pool": "green",
    "elb_canary_steps": "25, 100",
    "elb_canary_pause_seconds": 0,
}
HOSTS = ["-i", "192.168.9.1,192.168.9.2,"]


def role(name, **variables):
    return {"ansible.builtin.include_role": {"name": f"elbkit.cloud.{name}"}, "vars": variables}


def rolling(action):
    return role("elb_rolling", elb_rolling_action=action, elb_rolling_loadbalancer="demo", elb_rolling_drain_seconds=0)


def run(sim, folder, playbook, *options, **keywords):
    # The hosts are names only: every API call is delegated, and anything else would run here.
    return run_playbook(
        folder, playbook, "-e", "ansible_connection=local", *options, environment=key_environment(sim.info), **keywords
    )


def weights(sim, pool):
    pool_id = sim.one("pool", pool)["id"]
    return [
        member["weight"]
        for member in sorted(sim.all("member"), key=lambda item: item["address"])
        if member["pool_id"] == pool_id
    ]


@pytest.fixture(autouse=True)
def service(cloud):
    monitored = {"loadbalancer": "demo", "protocol": "HTTP", "health_monitor": {"type": "TCP"}}
    cloud.run("elb_pool", name="blue", **monitored, members=[*members(1, weight=7, name="one"), *members(2, weight=3)])
    cloud.run("elb_pool", name="green", **monitored, members=members(1, 5))
    cloud.run("elb_l7policy", listener="https", **to_pool("api", pool="blue"))
    cloud.sim.requests.clear()


def test_a_serial_deploy_drains_one_host_at_a_time(sim, tmp_path):
    before, seen = sim.all("member"), []
    sim.after_write.append(lambda: seen.append((*weights(sim, "blue"), weights(sim, "green")[0])))
    dry = {"block": [rolling("drain"), rolling("restore")], "check_mode": True}
    run(sim, tmp_path, play([dry, rolling("drain"), rolling("restore")], hosts="all", serial=1), *HOSTS)
    assert seen == [(0, 3, 1), (0, 3, 0), (7, 3, 0), (7, 3, 1), (7, 0, 1), (7, 3, 1)]
    assert [member["name"] for member in sim.all("member")] == [member["name"] for member in before]


def test_the_last_healthy_member_stays_and_a_later_run_knows_the_old_weight(sim, tmp_path):
    both = run(sim, tmp_path, play([rolling("drain")], hosts="all"), *HOSTS, expect_failure=True)
    assert "it is the last healthy member" in both.output
    assert weights(sim, "blue") in ([0, 3], [7, 0])

    run(
        sim,
        tmp_path,
        play(
            [rolling("drain"), rolling("restore")],
            hosts="all",
            serial=1,
            order="sorted" if weights(sim, "blue")[1] else "reverse_sorted",
        ),
        *HOSTS,
    )
    assert (weights(sim, "blue"), weights(sim, "green")) == ([7, 3], [1, 1])


def shares(sim):
    policy = sim.one("l7policy", "api")
    targets = policy.get("redirect_pools_config") or [{"pool_id": policy["redirect_pool_id"], "weight": 1}]
    return {sim.one("pool", item["pool_id"])["name"]: item["weight"] for item in targets}


def test_a_canary_takes_each_step_once(sim, tmp_path):
    seen = []
    sim.after_write.append(lambda: seen.append(shares(sim)))
    (tmp_path / "checks.yml").write_text(
        yaml.safe_dump([{"name": "own", "ansible.builtin.debug": {"msg": "{{ elb_canary_step.percent }}"}}])
    )
    canary = role("elb_canary", **CANARY, elb_canary_check_tasks="checks.yml")
    result = run(sim, tmp_path, play([canary, canary]))
    assert seen == [{"blue": 75, "green": 25}, {"blue": 0, "green": 100}]
    assert [int(event["result"]["msg"]) for event in result.events if event["task"] == "own"] == [25, 100]


def test_a_dry_run_of_a_canary_writes_nothing(sim, tmp_path):
    assert len(run(sim, tmp_path, play([role("elb_canary", **CANARY)]), "--check").changed) == 2
    assert sim.writes == []


@pytest.mark.parametrize("cause", ["is OFFLINE", "too many errors"])
def test_a_failing_canary_restores_the_first_weights(sim, tmp_path, cause):
    check = {"ansible.builtin.fail": {"msg": "too many errors"}, "when": "elb_canary_step.percent == 100"}
    (tmp_path / "checks.yml").write_text(yaml.safe_dump([check]))
    if cause == "is OFFLINE":
        sim.after_write.append(lambda: sim.script_health("192.168.9.5", ["OFFLINE"]))
    result = run(
        sim, tmp_path, play([role("elb_canary", **CANARY, elb_canary_check_tasks="checks.yml")]), expect_failure=True
    )
    assert (
        f"the first weights are back: {'192.168.9.5:80 ' * (cause == 'is OFFLINE')}{cause}"
        in result.events[-1]["result"]["msg"]
    )
    assert (shares(sim), len(sim.writes)) == ({"blue": 1}, 2 if cause == "is OFFLINE" else 3)
