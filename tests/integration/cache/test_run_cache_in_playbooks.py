"""The run cache as ansible-playbook carries it: through keywords, loops, forks, roles and module processes."""

from __future__ import annotations

import pytest
import yaml

from tests.support.life_cycle import members
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.policies import to_pool
from tests.support.runs import outcome

DEMO = {"loadbalancer": "demo"}


def pool(name, task_name=None, **keywords):
    return {"name": task_name or name, "elbkit.cloud.elb_pool": {**DEMO, "name": name, "protocol": "HTTP"}, **keywords}


def both_runs(sim, folder, playbook, *options):
    """Return the results of our tasks in the dry run and in the real run."""

    def results(*mode):
        run = run_playbook(folder, playbook, "--diff", *mode, *options, environment=key_environment(sim.info))
        ours = [event for event in run.events if event["action"].startswith("elbkit.")]
        return [(event["task"], item) for event in ours for item in event["result"].get("results", [event["result"]])]

    dry = results("--check")
    assert sim.writes == []
    return dry, results()


def outcomes(results):
    return [(task, outcome(result)) for task, result in results]


@pytest.mark.slow
def test_only_the_command_lines_check_keeps_plans(sim, tmp_path):
    (tmp_path / "more.yml").write_text(yaml.safe_dump([pool("x", "included")]))
    (tmp_path / "roles" / "r" / "tasks").mkdir(parents=True)
    (tmp_path / "roles" / "r" / "tasks" / "main.yml").write_text(yaml.safe_dump([pool("x", "role")]))
    playbook = [
        *play([pool("x", "play")], check_mode=True),
        *play([], roles=[{"role": "r", "check_mode": True}]),
        *play(
            [
                pool("x", "task", check_mode=True),
                pool("x", "variable", check_mode="{{ careful }}", vars={"careful": True}),
                pool("x", "loop", check_mode="{{ item }}", loop=[True]),
                {"block": [{"block": [pool("x", "block")]}], "check_mode": True},
                {"ansible.builtin.import_tasks": "more.yml", "check_mode": True},
                {"ansible.builtin.include_tasks": {"file": "more.yml", "apply": {"check_mode": True}}},
                pool("x", "follows the run", check_mode="{{ ansible_check_mode }}"),
                pool("x", "again"),
                pool("x", "dry again", check_mode=True),
                pool("y", "omitted", check_mode="{{ omit }}"),
                pool("y", "again"),
            ]
        ),
    ]
    dry, real = both_runs(sim, tmp_path, playbook)
    assert outcomes(dry) == outcomes(real)
    assert [result["changed"] for _task, result in dry] == [*[True] * 9, False, False, True, False]


def test_drift_and_elb_remember_false_see_the_cloud(sim, tmp_path):
    spec = {**DEMO, "pools": [{"name": "a", "protocol": "HTTP"}]}
    playbook = [
        *play([pool("a"), pool("a", "off", vars={"elb_remember": "no"}), pool("a", "on")]),
        {"ansible.builtin.import_playbook": "elbkit.cloud.drift", "vars": {"elb_service_spec": spec}},
        *play([pool("a", "bad", vars={"elb_remember": "maybe"}, ignore_errors=True)]),
    ]
    run = run_playbook(tmp_path, playbook, "--check", environment=key_environment(sim.info))
    assert run.changed == ["a", "off", "Plan elb_service_spec without writing"]
    assert run.result("bad")["msg"] == "elb_remember: The value must be true or false, not 'maybe'."


@pytest.mark.parametrize("in_process", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_forks_and_loops(sim, tmp_path, in_process):
    member = {"pool": "a", "address": "192.168.9.{{ item }}", "protocol_port": 80}
    tasks = [
        pool("a"),
        {"name": "add", "elbkit.cloud.elb_member": member, "loop": ["{{ inventory_hostname[1:] }}", 9]},
        {"name": "look", "elbkit.cloud.elb_pool_info": DEMO, "run_once": True},
    ]
    playbook = play(tasks, hosts="all", vars={"elb_in_process": in_process})
    dry, real = both_runs(sim, tmp_path, playbook, "-i", "h1,h2,h3,h4,", "-c", "local", "-f", 4)
    assert sorted(map(repr, outcomes(dry))) == sorted(map(repr, outcomes(real)))
    assert sum(result["changed"] for _task, result in dry) == 6
    assert len(dry[-1][1]["pools"][0]["members"]) == 5


@pytest.mark.slow
def test_the_roles_work_on_what_is_only_planned(sim, tmp_path):
    def role(name, **variables):
        return {"ansible.builtin.include_role": {"name": f"elbkit.cloud.{name}"}, "vars": variables}

    def rolling(action):
        variables = {"action": action, "loadbalancer": "demo", "address": "192.168.9.1", "drain_seconds": 0}
        return role("elb_rolling", **{f"elb_rolling_{name}": value for name, value in variables.items()})

    served = {"protocol": "HTTP", "members": members(1, 2, weight=3), "health_monitor": {"type": "TCP"}}
    spec = {
        **DEMO,
        "pools": [{"name": "blue", **served}, {"name": "green", **served}],
        "listeners": [{"name": "https", "policies": [to_pool("api", pool="blue"), to_pool("web", pool="blue")]}],
    }
    canary = {**DEMO, "listener": "https", "policy": "api", "from_pool": "blue", "to_pool": "green"}
    canary.update(steps="25,100", pause_seconds=0)
    tasks = [
        role("elb_service", elb_service_spec=spec),
        rolling("drain"),
        rolling("restore"),
        role("elb_canary", **{f"elb_canary_{name}": value for name, value in canary.items()}),
    ]
    dry, real = both_runs(sim, tmp_path, play(tasks))
    assert outcomes(dry) == outcomes(real)
    assert sum(result["changed"] for _task, result in dry) == 5


@pytest.mark.slow
def test_the_roles_say_what_they_cannot_know(sim, tmp_path):
    canary = {"loadbalancer": "demo", "listener": "https", "policy": "x", "from_pool": "a", "to_pool": "b"}
    rolling = {"action": "drain", "loadbalancer": "demo", "server_id": sim.info["server_ids"][0]}
    served = {**DEMO, "name": "a", "protocol": "HTTP", "members": [{"address": "192.168.100.11", "protocol_port": 80}]}
    roles = [
        {"role": f"elbkit.cloud.{role}", **{f"{role}_{name}": value for name, value in variables.items()}}
        for role, variables in (("elb_canary", canary), ("elb_rolling", rolling))
    ]
    playbook = play([], pre_tasks=[{"elbkit.cloud.elb_pool": served}], roles=roles)
    run = run_playbook(tmp_path, playbook, "--check", environment=key_environment(sim.info))
    assert " ".join(run.output.split()).count("The real run fails unless") == 2


@pytest.mark.slow
@pytest.mark.parametrize("mode", [["--check"], []])
def test_a_module_process_on_another_host_shares_the_login_and_the_plans(sim, tmp_path, mode):
    (tmp_path / "connection_plugins").mkdir()
    (tmp_path / "connection_plugins" / "elsewhere.py").write_text(
        "from ansible.plugins.connection import local\n"
        "DOCUMENTATION = local.DOCUMENTATION\n"
        "class Connection(local.Connection):\n"
        "    transport = 'elsewhere'\n"
        "    def exec_command(self, *arguments, **keywords):\n"
        "        answer = super().exec_command(*arguments, **keywords)\n"
        "        local.display.display(repr((keywords.get('in_data'), answer)))\n"
        "        return answer\n"
    )
    remote = {"vars": {"ansible_connection": "elsewhere"}}
    tasks = [pool("a", "1", **remote), pool("a", "2"), pool("b", "3"), pool("b", "4", **remote)]
    names = ("endpoint", "region", "username", "password", "domain_name")
    environment = {f"ELB_{name.upper()}": sim.info[name] for name in names}
    run = run_playbook(tmp_path, play(tasks), "-vvv", *mode, environment=environment)
    assert run.changed == ["1", "3"]
    (token,) = {request.headers["x-auth-token"] for request in sim.requests if request.service == "elb"}
    assert token not in run.output
    assert "_elb_memory" not in repr(run.events)
    assert list((tmp_path / "ansible-home" / "tmp").iterdir()) == []


@pytest.mark.slow
def test_no_name_is_trusted_after_an_asynchronous_write(cloud, sim, tmp_path):
    cloud.run("elb_pool", **DEMO, name="a", protocol="HTTP")
    rename = {"id": sim.one("loadbalancer", "demo")["id"], "name": "renamed"}
    status = {"ansible.builtin.async_status": {"jid": "{{ job.ansible_job_id }}"}, "register": "status"}
    tasks = [
        {"elbkit.cloud.elb_loadbalancer": rename, "async": 60, "poll": 0, "register": "job"},
        pool("a", "meanwhile", ignore_errors=True),
        {**status, "name": "status", "until": "status.finished", "retries": 60, "delay": 1},
        pool("a", "after", ignore_errors=True),
    ]
    environment = {**key_environment(sim.info), "ANSIBLE_ASYNC_DIR": str(tmp_path / "async")}
    run = run_playbook(tmp_path, play(tasks), environment=environment)
    assert "There is no load balancer 'demo'" in run.result("after")["msg"]
    assert "_elb_memory" not in run.result("status")


@pytest.mark.slow
def test_a_run_inside_a_run_has_its_own_cache_and_a_removed_file_is_noticed(sim, tmp_path):
    (tmp_path / "inner.yml").write_text(yaml.safe_dump(play([pool("a", "inner")])))
    tasks = [
        pool("a", "first"),
        {"name": "nest", "ansible.builtin.command": "ansible-playbook --check inner.yml", "check_mode": False},
        pool("a", "second"),
        {"name": "remove", "ansible.builtin.shell": "rm $ANSIBLE_HOME/tmp/*/*.memory", "check_mode": False},
        pool("a", "third"),
    ]
    run = run_playbook(tmp_path, play(tasks), "--check", environment=key_environment(sim.info))
    assert run.changed == ["first", "inner", "nest", "remove", "third"]
    assert "The run cache file was removed." in " ".join(run.output.split())
