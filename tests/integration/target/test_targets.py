"""A task acts in the account and project that the user named. Each has a load balancer of the same name."""

from __future__ import annotations

import json
import subprocess
import sys

import pytest

from tests.collection_tree import CHECKOUT
from tests.simulator import Fault
from tests.simulator.fixtures import create_demo
from tests.support.cloud import run_module
from tests.support.playbooks import ansible_environment, blocks, play, run_playbook

pytestmark = pytest.mark.usefixtures("short_waits")
POOL = {
    "name": "p",
    "loadbalancer": "demo",
    "protocol": "HTTP",
    "members": [{"address": "192.168.0.11", "protocol_port": 80}],
}
HOSTS = ("endpoint", "iam_endpoint", "vpc_endpoint")
CREDENTIALS = {
    "keys": ("access_key", "secret_key"),
    "password": ("username", "password", "domain_name"),
    "password by account id": ("username", "password", "domain_id"),
    "token": ("token",),
}


class World:
    """Four projects in two accounts, with IAM and VPC on ports of their own."""

    def __init__(self, sim):
        self.sim, self.info = sim, sim.info
        other = sim.granting_account
        self.projects = {"own": sim, "own test": sim.second_project, "granted": other}
        self.projects["granted test"] = other.second_project
        for project in list(self.projects.values())[1:]:
            create_demo(project)

    def pick(self, *names):
        return {name: self.info[name] for name in names}

    def variables(self, **templates):
        """Return ELB_* for the hosts, and the given variables filled from the start line."""
        hosts = {f"ELB_{name.upper()}": self.info[name] for name in HOSTS}
        return {**hosts, **{name: text.format(**self.info) for name, text in templates.items()}}

    @property
    def touched(self):
        return [name for name, project in self.projects.items() if project.all("pool")]

    def attempt(self, **options):
        return run_module("elb_pool", {**POOL, **options})

    def acts_in(self, **options):
        result = self.attempt(**options)
        assert (result.get("msg"), result.get("warnings")) == (None, None)
        (name,) = self.touched
        assert self.projects[name].all("member")[0]["subnet_cidr_id"] == self.projects[name].account.subnet_id
        return name


@pytest.fixture(params=["huawei", "otc"])
def world(request, simulate):
    return World(simulate(profile=request.param, separate_ports=True))


@pytest.fixture
def environ(world, monkeypatch):
    def set_variables(**templates):
        for name, value in world.variables(**templates).items():
            monkeypatch.setenv(name, value)

    return set_variables


OS_KEYS = {"OS_ACCESS_KEY": "{access_key}", "OS_SECRET_KEY": "{secret_key}", "OS_REGION_NAME": "{region}"}
HW_KEYS = {name.replace("OS_", "HW_"): value for name, value in OS_KEYS.items()}
OS_AGENCY = {"OS_AGENCY_NAME": "{agency_name}", "OS_AGENCY_DOMAIN_NAME": "{agency_domain_name}"}
HW_AGENCY = {"HW_ASSUME_ROLE_AGENCY_NAME": "{agency_name}"}


@pytest.mark.parametrize(
    ("variables", "project"),
    [
        ({**OS_KEYS, "OS_DOMAIN_NAME": "{domain_name}"}, "own"),
        ({**OS_KEYS, "OS_TENANT_NAME": "{second_project_name}"}, "own test"),
        ({**OS_KEYS, "OS_TENANT_ID": "{second_project_id}", "OS_TENANT_NAME": "{second_project_name}"}, "own test"),
        ({**OS_KEYS, "ELB_PROJECT_NAME": "{second_project_name}", "OS_PROJECT_ID": "{project_id}"}, "own test"),
        ({"HW_USER_ID": "{user_id}", "HW_USER_PASSWORD": "{password}", "HW_REGION_NAME": "{region}"}, "own"),
        ({**HW_KEYS, **HW_AGENCY, "HW_ASSUME_ROLE_DOMAIN_NAME": "{agency_domain_name}"}, "granted"),
        ({**HW_KEYS, **HW_AGENCY, "HW_ASSUME_ROLE_DOMAIN_ID": "{agency_domain_id}"}, "granted"),
        (
            {**OS_KEYS, **OS_AGENCY, "OS_PROJECT_ID": "{project_id}", "OS_DELEGATED_PROJECT": "{region}_test"},
            "granted test",
        ),
        ({"OS_USER_ID": "{user_id}", "OS_PASSWORD": "{password}", "OS_REGION": "{region}", **OS_AGENCY}, "granted"),
    ],
)
def test_the_variables_of_other_tools(world, environ, variables, project):
    environ(**variables)
    assert world.acts_in() == project


@pytest.mark.parametrize("method", CREDENTIALS)
@pytest.mark.parametrize("granting_account", ["agency_domain_name", "agency_domain_id"])
@pytest.mark.parametrize("version", ["v3", "v2.0"])
def test_an_agency_with_each_credential(world, method, granting_account, version):
    world.sim.switches.agency_needs_domain_header = True
    world.sim.switches.agency_caller_scope = "any" if method == "token" else "domain"
    # Each write outlives its token.
    world.sim.after_write += [] if method == "token" else [world.sim.expire_tokens]
    options = world.pick(*HOSTS, "region", "agency_name", granting_account, *CREDENTIALS[method])
    assert world.acts_in(**options, api_version=version) == "granted"


def entry_of(world, **auth):
    info = world.info
    return {
        "auth": {"auth_url": f"{info['iam_endpoint']}/v3", **world.pick("username", "password"), **auth},
        "region_name": info["region"],
        "elb_endpoint_override": info["endpoint"],
        "vpc_endpoint_override": info["vpc_endpoint"],
    }


def test_an_entry_with_an_agency(world):
    info = world.info
    entry = entry_of(
        world,
        user_domain_name=info["domain_name"],
        project_name=info["region"],
        target_agency_name=info["agency_name"],
        target_domain_id=info["agency_domain_id"],
        target_project_name=info["second_project_name"],
    )
    assert world.acts_in(cloud={**entry, "auth_type": "agency"}) == "granted test"


def test_the_sample_entry_of_open_telekom_cloud_logs_in_with_its_password_at_iam(world, monkeypatch):
    monkeypatch.setenv("HW_PROJECT_ID", world.info["project_id"])
    entry = entry_of(world, user_domain_id=world.info["domain_id"], project_name=world.info["second_project_name"])
    assert world.acts_in(cloud={**entry, "auth_type": "password", "ak": "for", "sk": "storage"}) == "own test"
    assert [item.service for item in world.sim.requests if world.info["password"].encode() in item.raw_body] == ["iam"]


@pytest.mark.parametrize(
    ("method", "wrong", "message"),
    [
        (
            "keys",
            {"domain_name": "{agency_domain_name}"},
            "domain_name: This setting names the account 'granting-account', but",
        ),
        ("token", {"domain_id": "{agency_domain_id}"}, "domain_id: This setting names the account"),
        ("password", {"domain_id": "{agency_domain_id}"}, "but the user belongs to"),
        (
            "keys",
            {"project_id": "{project_id}", "project_name": "{second_project_name}"},
            "is not the id of the project",
        ),
        (
            "password",
            {"project_id": "{project_id}", "project_name": "{second_project_name}"},
            "is not the id of the project",
        ),
        ("token", {"project_name": "{second_project_name}", "api_version": "v2.0"}, "ELB.9808"),
        ("token", {"project_id": "{second_project_id}", "api_version": "v2.0"}, "ELB.9808"),
        ("keys", {"agency_name": "typo", "agency_domain_name": "{agency_domain_name}"}, "through the agency 'typo'"),
        (
            "password",
            {"agency_name": "{agency_name}", "agency_domain_id": "{agency_domain_id}", "project_id": "{project_id}"},
            "through the agency",
        ),
    ],
)
def test_settings_that_disagree_fail_before_any_write(world, method, wrong, message):
    options = {name: text.format(**world.info) for name, text in wrong.items()}
    result = world.attempt(**{**world.pick(*HOSTS, "region", *CREDENTIALS[method]), **options})
    assert (message in result["msg"], world.sim.writes) == (True, []), result["msg"]


def test_a_user_who_may_not_read_iam_still_works_with_ids(world):
    world.sim.inject(Fault("answer", path="^/v3/(auth|projects)", status=403, times=None))
    options = world.pick(*HOSTS, "access_key", "secret_key", "domain_name", "project_id")
    assert world.acts_in(**options, project_name=world.info["region"]) == "own"


@pytest.mark.parametrize(
    ("fault", "options"), [(401, {}), (403, {}), (None, {"loadbalancer": "gone"}), (None, {"id": "gone"})]
)
def test_a_denial_or_an_absence_says_where_the_task_has_looked(world, environ, fault, options):
    environ(**OS_KEYS, OS_TENANT_NAME="{second_project_name}")
    if fault:
        world.sim.inject(Fault("answer", path="/elb/", status=fault, times=None))
    info = world.info
    assert world.attempt(**options)["msg"].endswith(
        f". Target: project '{info['second_project_name']}' {info['second_project_id']} (from OS_TENANT_NAME), "
        f"region {info['region']}, at {info['endpoint']}, signed in with keys from OS_*."
    )


@pytest.mark.slow
@pytest.mark.parametrize("project", ["own", "granted"])
def test_the_playbook_of_the_readme(world, tmp_path, project):
    console = world.projects[project]
    console.change("loadbalancer", console.one("loadbalancer", "demo")["id"], name="shop")
    names = ["region", "access_key", "secret_key", *(["agency_name", "agency_domain_name"] * (project == "granted"))]
    environment = world.variables(**{f"ELB_{name.upper()}": f"{{{name}}}" for name in names})
    run = run_playbook(tmp_path, blocks(CHECKOUT / "README.md")[0], "-v", environment=environment)

    assert (world.touched, len(run.changed), "WARNING" in run.output) == ([project], 2, False)
    member, _second = console.all("member")
    assert (member["subnet_cidr_id"], member["member_type"]) == (console.account.subnet_id, "instance")
    assert run.output.count(f"Target: project '{world.info['region']}' {console.account.project_id}") == 2


@pytest.mark.parametrize("in_process", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_vaulted_files_and_a_mapping_as_cloud_show_no_secret(simulate, tmp_path, in_process):
    world = World(simulate(separate_ports=True))
    entry = entry_of(world, user_domain_name=world.info["domain_name"])
    (tmp_path / "mapping.json").write_text(json.dumps({"mapping": entry}))
    password = entry["auth"].pop("password")
    (tmp_path / "clouds.yaml").write_text(json.dumps({"clouds": {"sim": entry}}))
    (tmp_path / "secure.yaml").write_text(json.dumps({"clouds": {"sim": {"auth": {"password": password}}}}))
    (tmp_path / "password").write_text("vault")
    vault = ["--vault-password-file", "password"]
    subprocess.run(
        [sys.executable, "-m", "ansible", "vault", "encrypt", *vault, "clouds.yaml", "secure.yaml"],
        cwd=tmp_path,
        env=ansible_environment(tmp_path),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
    )
    tasks = [
        {"name": name, "elbkit.cloud.elb_pool": {**POOL, "name": name, "cloud": cloud}}
        for name, cloud in (("named", "sim"), ("mapped", "{{ mapping }}"))
    ]
    playbook = play(tasks, vars={"elb_in_process": in_process}, vars_files=["mapping.json"])
    run = run_playbook(tmp_path, playbook, "-vvvv", *vault, environment={"ANSIBLE_INJECT_INVOCATION": "true"})
    assert (run.changed, password in run.output) == (["named", "mapped"], False)
    assert "signed in with a password from the entry 'sim' of clouds.yaml" in run.output
    assert "target" not in run.result("named")
