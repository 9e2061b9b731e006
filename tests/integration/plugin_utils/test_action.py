"""A task gives the same result in the controller's worker and in a module process."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import venv

import pytest

from tests.support.certificates import key_pair
from tests.support.cloud import run_module_process
from tests.support.life_cycle import ID, members
from tests.support.playbooks import ansible_environment, key_environment, play, run_playbook
from tests.support.policies import prefix, seed_pools, to_pool
from tests.support.proxy import forward_proxy

POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}
# What ansible-core adds by itself, and only sometimes.
CORE_KEYS = ("_ansible", "exception", "ansible_facts", "deprecations")


def task(module, name=None, **keywords):
    options = keywords.pop("args")
    return {"name": name or module, f"elbkit.cloud.{module}": options, **keywords}


def building(sim):
    on_lb = {"loadbalancer": "shop"}
    zones = list(sim.account.zones[:1])
    secure = {
        "protocol": "HTTPS",
        "protocol_port": "443",
        "default_tls_container_ref": "shop",
        "enhance_l7policy_enable": True,
    }
    rules = [{"type": "path", "compare_type": "{{ missing | default(omit) }}", "value": "{{ '/' ~ 'one' }}"}]
    return [
        task(
            "elb_loadbalancer",
            args={"name": "shop", "vip_subnet_id": sim.info["subnet_id"], "availability_zone_list": zones},
        ),
        task("elb_certificate", args={"name": "shop", **key_pair()}),
        task(
            "elb_pool",
            args={
                "name": "{{ item }}",
                **on_lb,
                "protocol": "http",
                "health_monitor": {"url_path": "/"},
                "members": members(1, 2),
            },
            loop=["a", "web"],
        ),
        task("elb_listener", args={"name": "https", **on_lb, **secure, "default_pool": "web"}),
        task(
            "elb_l7policies",
            args={
                "listener": "https",
                **on_lb,
                "policies": [to_pool("api")],
                "expect": [{"request": {"path": "/"}, "pool": "web"}],
            },
        ),
        task("elb_l7policy", args={"listener": "https", **on_lb, **to_pool("one", *rules)}),
        task("elb_member", args={"pool": "a", **members(3)[0], "wait_for": "online"}),
    ]


def other_tasks():
    failing = {"ignore_errors": True}
    return [
        *(
            task(f"elb_{kind}_info", args={})
            for kind in ("pool", "l7policy", "listener", "loadbalancer", "certificate")
        ),
        task("elb_service_info", args={"loadbalancer": "shop"}, register="exported"),
        task("elb_service", args={"spec": "{{ exported.service }}"}),
        task("elb_pool_info", "warning", args={"loadbalancer": "gone", "loadbalancer_id": "gone"}),
        task("elb_pool", "unknown option", args={"name": "a", "colour": "red"}, **failing),
        task("elb_pool", "bad value", args={"name": "a", "lb_algorithm": "RANDOM"}, **failing),
        task("elb_member", "refused", args={"pool": "a", "address": "10.0.0.1", "protocol_port": 80}, **failing),
    ]


def teardown_tasks():
    return [
        task("elb_loadbalancer", "no load balancer", args={"name": "shop", "state": "absent", "cascade": True}),
        task("elb_certificate", "no certificate", args={"name": "shop", "state": "absent"}),
    ]


def plain(value):
    """Return results or requests without what differs between two simulators."""
    if isinstance(value, dict):
        return {
            key: plain(item)
            for key, item in value.items()
            if not key.startswith(CORE_KEYS) and not key.endswith(("_at", "_time"))
        }
    if isinstance(value, list):
        return [plain(item) for item in value]
    return re.sub(r"127\.0\.0\.1:\d+", "host", ID.sub("id", value)) if isinstance(value, str) else value


def changes_and_diffs(event):
    return [(result["changes"], result["diff"]) for result in event["result"].get("results", [event["result"]])]


def run_service(sim, folder, in_process, *blocks):
    connection = {name: sim.info[name] for name in ("endpoint", "project_id", "token")}
    keywords = {"module_defaults": {"group/elbkit.cloud.elb": connection}, "vars": {"elb_in_process": in_process}}
    return run_playbook(folder, play(list(blocks), **keywords), "--diff")


def test_an_empty_project_to_an_https_service_and_back(simulate, tmp_path):
    sim = simulate(empty=True)
    build = building(sim)
    dry_run, mark = {"block": build, "check_mode": True}, task("elb_certificate_info", args={"name": "mark"})
    run = run_service(
        sim, tmp_path, True, dry_run, mark, *build, mark, *build, mark, *teardown_tasks(), mark, *teardown_tasks()
    )

    count = len(build)
    dry, real, again = (run.events[start * (count + 1) :][:count] for start in range(3))
    assert [changes_and_diffs(event) for event in dry] == [changes_and_diffs(event) for event in real]
    assert all(event["result"]["changed"] for event in [*real, *run.events[-5:-3]])
    assert not any(event["result"]["changed"] for event in [*again, *run.events[-2:]])
    phases = "".join(
        "|" if request.query.get("name") == ["mark"] else "w" * (request.method != "GET") for request in sim.requests
    )
    assert [bool(phase) for phase in phases.split("|")] == [False, True, False, True, False]
    assert not sim.counts()


@pytest.mark.slow
def test_results_warnings_failures_and_requests_are_equal(simulate, tmp_path):
    outcomes = []
    for in_process in (True, False):
        sim = simulate(empty=True)
        tasks = [{**building(sim)[2], "check_mode": True}, *building(sim), *other_tasks(), *teardown_tasks()]
        run = run_service(sim, tmp_path, in_process, *tasks)
        warnings = sorted(re.findall(r"WARNING\]: (\w+)", run.output))
        requests = sorted(
            repr(plain([request.method, request.path, request.query, request.body])) for request in sim.requests
        )
        # Ansible words its own complaints differently from release to release, and wraps warnings in objects.
        results = [plain({**event["result"], "warnings": None}) for event in run.events]
        outcomes.append((results, warnings, requests))
    for here, there in zip(*(outcome[0] for outcome in outcomes), strict=True):
        assert here == there
    assert outcomes[0][1:] == outcomes[1][1:]
    assert len(outcomes[0][1]) >= 3


@pytest.fixture(scope="module")
def bare_python(tmp_path_factory):
    """Return an interpreter without ``requests``: a task fails if, and only if, it starts a module process."""
    folder = tmp_path_factory.mktemp("bare")
    venv.create(folder, symlinks=True)
    return str(folder / "bin" / "python")


@pytest.mark.slow
def test_when_a_module_process_is_used(sim, tmp_path, bare_python):
    plugins = tmp_path / "connection_plugins"
    plugins.mkdir()
    (plugins / "elsewhere.py").write_text(
        "from ansible.plugins.connection import local\nDOCUMENTATION = local.DOCUMENTATION\n"
        "class Connection(local.Connection):\n    transport = 'elsewhere'\n"
    )
    tasks = [
        task("elb_pool_info", name, args={}, ignore_errors=True, **keywords)
        for name, keywords in {
            "local": {},
            "switched off": {"vars": {"elb_in_process": "{{ 'no' }}"}},
            "become": {"become": True, "become_user": os.environ.get("USER", "root")},
            "remote": {"vars": {"ansible_connection": "elsewhere"}},
        }.items()
        if name != "become" or os.getuid() == 0
    ]
    run = run_playbook(
        tmp_path, play(tasks), "-e", f"ansible_python_interpreter={bare_python}", environment=key_environment(sim.info)
    )
    assert run.events[0]["result"]["pools"] == []
    for event in run.events[1:]:
        assert "(requests)" in event["result"]["msg"]
        assert bare_python in event["result"]["msg"]


def test_a_controller_without_requests_falls_back(sim, tmp_path):
    (tmp_path / "hide").mkdir()
    (tmp_path / "hide" / "requests.py").write_text("raise ImportError\n")
    environment = {**key_environment(sim.info), "PYTHONPATH": str(tmp_path / "hide")}
    run = run_playbook(
        tmp_path, play([task("elb_pool", args=POOL, environment={"PYTHONPATH": ""})]), environment=environment
    )
    assert run.changed == ["elb_pool"]


@pytest.mark.slow
def test_async(sim, tmp_path):
    status = {
        "ansible.builtin.async_status": {"jid": "{{ job.ansible_job_id }}"},
        "until": "done.finished",
        "retries": 100,
        "delay": 1,
    }
    tasks = [
        task("elb_pool", args=POOL, register="job", **{"async": 60, "poll": 0}),
        {"name": "status", **status, "register": "done"},
    ]
    environment = {**key_environment(sim.info), "ANSIBLE_ASYNC_DIR": str(tmp_path / "async")}
    assert (
        run_playbook(tmp_path, play(tasks), environment=environment).result("status")["pool"]["id"]
        == sim.one("pool", "p")["id"]
    )


@pytest.mark.parametrize("in_process", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_environment_delegation_vault_and_text_that_looks_like_jinja(sim, tmp_path, in_process):
    sim.change("pool", seed_pools(sim, "p")["p"], description="{{ 1 / 0 }}")
    (tmp_path / "password").write_text("vault")
    vault = [
        sys.executable,
        "-m",
        "ansible",
        "vault",
        "encrypt_string",
        "--vault-password-file",
        "password",
        "-n",
        "key",
    ]
    sealed = subprocess.run(
        [*vault, sim.info["secret_key"]],
        cwd=tmp_path,
        env=ansible_environment(tmp_path),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
    )
    (tmp_path / "vault.yml").write_bytes(sealed.stdout)
    with forward_proxy(sim) as proxy:
        variables = {**key_environment(sim.info), "ELB_SECRET_KEY": "{{ key }}"}
        keys = {"access_key": sim.info["access_key"], "secret_key": "{{ key }}"}
        tasks = [
            task(
                "elb_pool",
                args=POOL,
                delegate_to="localhost",
                register="made",
                environment="{{ item }}",
                loop=[{**variables, "http_proxy": proxy.url}, variables],
            ),
            {"name": "echo", "ansible.builtin.debug": {"msg": "{{ made.results[0].pool.description }}"}},
            task(
                "elb_pool",
                "no_log",
                args={**POOL, **keys, "name": "unlogged"},
                delegate_to="localhost",
                no_log=True,
                environment=variables,
            ),
        ]
        playbook = play(tasks, hosts="all", vars={"elb_in_process": in_process}, vars_files=["vault.yml"])
        run = run_playbook(
            tmp_path,
            playbook,
            "-i",
            "web,",
            "-e",
            "ansible_connection=local",
            "-v",
            "--vault-password-file",
            "password",
        )
    assert run.result("echo")["msg"] == "{{ 1 / 0 }}"
    assert len(proxy.paths) == 2
    assert ("unlogged" in run.output, sim.one("pool", "unlogged")["protocol"]) == (False, "HTTP")


@pytest.mark.parametrize("in_process", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_no_secret_shows_at_the_highest_verbosity(sim, tmp_path, in_process):
    login = {name: sim.info[name] for name in ("username", "password", "domain_name")}
    temporary, pair = sim.temporary_keys(), key_pair()
    (tmp_path / "clouds.yaml").write_text(
        json.dumps({"clouds": {"sim": {"ak": sim.info["access_key"], "sk": sim.info["secret_key"]}}})
    )
    secrets = {"login": login, "temporary": temporary, "pair": pair, "token": sim.info["token"]}
    (tmp_path / "secrets.json").write_text(json.dumps(secrets))
    keyed = {name: f"{{{{ pair.{name} }}}}" for name in pair}
    by_token, failing = {"token": "{{ token }}"}, {"ignore_errors": True}
    spec = {"loadbalancer": "demo", "certificates": [{"name": "nested", **keyed}]}
    tasks = [
        task("elb_certificate", args={"name": "c", **keyed, **{name: f"{{{{ login.{name} }}}}" for name in login}}),
        task("elb_certificate_info", args={name: f"{{{{ temporary.{name} }}}}" for name in temporary}),
        task("elb_certificate", "bad option", args={"name": "c", **keyed, **by_token, "colour": "red"}, **failing),
        task(
            "elb_certificate",
            "bundle",
            args={"name": "d", "certificate": "{{ pair.certificate }}{{ pair.private_key }}", **by_token},
            **failing,
        ),
        task("elb_pool", "keys of clouds.yaml, bad list", args={"name": "p", "members": ["10.0.0.1"]}, **failing),
        task("elb_service", "bad section", args={"spec": {"loadbalancer": "demo", "certs": [keyed]}}, **failing),
        {"ansible.builtin.include_role": {"name": "elbkit.cloud.elb_service"}, "vars": {"elb_service_spec": spec}},
    ]
    environment = {
        "ELB_ENDPOINT": sim.info["endpoint"],
        "ELB_PROJECT_ID": sim.info["project_id"],
        "OS_CLOUD": "sim",
        "ANSIBLE_INJECT_INVOCATION": "true",
    }
    run = run_playbook(
        tmp_path,
        play(tasks, vars={"elb_in_process": in_process}, vars_files=["secrets.json"]),
        "-vvvv",
        "--diff",
        environment=environment,
    )

    issued = {request.headers["X-Auth-Token"] for request in sim.requests if request.headers.get("X-Auth-Token")}
    hidden = [
        *issued,
        *temporary.values(),
        *(sim.info[name] for name in ("password", "token", "access_key", "secret_key")),
        *pair["private_key"].splitlines()[1:-1],
    ]
    assert [secret for secret in hidden if secret in run.output] == []
    assert len(sim.all("certificate")) == 3


@pytest.mark.skipif("OLDEST_MODULE_PYTHON" not in os.environ, reason="make test-matrix supplies the interpreter")
def test_modules_run_on_the_oldest_python(cloud, sim):
    spec = {
        "loadbalancer": "demo",
        "pools": [{"name": "a", "protocol": "HTTP", "members": members(1, 2)}],
        "listeners": [
            {
                "name": "http",
                "policies": [to_pool("api", {**prefix("/a.*"), "compare_type": "REGEX"})],
                "expect": [{"request": {"path": "/ab"}, "pool": "a"}],
            }
        ],
    }
    result = run_module_process(os.environ["OLDEST_MODULE_PYTHON"], "elb_service", {**cloud.connection, "spec": spec})
    assert (result.get("msg"), len(result["changes"])) == (None, 4)


def test_a_module_process_keeps_a_nested_private_key_out_of_the_system_log(cloud, tmp_path):
    recorder = f"import syslog; syslog.syslog = lambda *line: open({str(tmp_path / 'log')!r}, 'a').write(line[-1])"
    python = tmp_path / "python"
    python.write_text(
        f"#!{sys.executable}\nimport runpy, sys\n{recorder}\nsys.modules['systemd'] = None\n"
        "name = sys.argv.pop(); sys.argv.pop(); runpy.run_module(name, run_name='__main__')\n"
    )
    python.chmod(0o755)
    spec = {"loadbalancer": "demo", "certificates": [{"name": "c", **key_pair()}]}
    assert run_module_process(python, "elb_service", {**cloud.connection, "spec": spec})["changed"]
    logged = (tmp_path / "log").read_text()
    assert ("Invoked with" in logged, key_pair()["private_key"].splitlines()[1] in logged) == (True, False)
