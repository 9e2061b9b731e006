"""The job templates and the workflow of awx/, with what a real server was seen to do to them."""

from __future__ import annotations

import json
import subprocess
import sys

import pytest
import trustme
from ansible import release

from tests.collection_tree import CHECKOUT
from tests.simulator import Fault
from tests.support.awx import AWX, TEMPLATES, Server, injected, load
from tests.support.certificates import key_pair, server_context
from tests.support.playbooks import ansible_environment

STORED_SPEC = CHECKOUT / "tests" / "compatibility" / "spec_format_1.yml"
RETYPES = tuple(map(int, release.__version__.split(".")[:2])) >= (2, 19)


def keys(sim):
    return {name: sim.info[name] for name in ("endpoint", "region", "access_key", "secret_key")}


def spec_with(*numbers, **pool):
    members = [{"address": f"192.168.0.{number}", "protocol_port": 80} for number in numbers]
    return {
        "loadbalancer": "demo",
        "pools": [{"name": "web", "protocol": "HTTP", "members": members, "purge_members": True, **pool}],
    }


def addresses(sim):
    return sorted(int(member["address"].rpartition(".")[2]) for member in sim.all("member"))


@pytest.fixture
def awx(sim, tmp_path):
    return Server(tmp_path, keys(sim))


def test_the_files_fit_together_and_the_api():
    assert {job["playbook"] for job in TEMPLATES.values()} == {
        path.name for path in (AWX / "project").iterdir() if not path.name.endswith("elb.yml")
    }
    # The API takes a template's variables only as text.
    assert json.loads(TEMPLATES["ELB drift"]["extra_vars"]) == {"elb_drift_fail": True}
    assert all(isinstance(job.get("extra_vars", ""), str) for job in TEMPLATES.values())
    last = load(AWX / "workflow.yml")["nodes"][-1]
    assert json.loads(TEMPLATES[last["template"]]["extra_vars"]) == {"elb_require_plan": True}
    for playbook in {job["playbook"] for job in TEMPLATES.values()}:
        check, play = load(AWX / "project" / playbook)
        assert (check["ansible.builtin.import_playbook"], play["hosts"]) == ("elbkit.cloud.check_limit", "localhost")


def test_each_field_of_the_credential_sets_its_variable_and_a_blank_one_nothing(tmp_path):
    fields = {field["id"]: field for field in load(AWX / "credential_type.yml")["inputs"]["fields"]}
    environment, _variables = injected("credential_type.yml", {name: name for name in fields}, tmp_path)
    assert (tmp_path / environment.pop("ELB_CA_PATH")).read_text() == "ca_certificates"
    assert environment == {f"ELB_{name.upper()}": name for name in fields.keys() - {"ca_certificates"}}
    documented = (CHECKOUT / "plugins" / "doc_fragments" / "connection.py").read_text()
    assert [name for name in environment if f"E({name})" not in documented] == []
    secret = {name for name, field in fields.items() if field.get("secret")}
    assert secret == {"access_key", "secret_key", "security_token", "password", "token"}
    assert set(injected("credential_type.yml", {}, tmp_path)[0].values()) == {""}


@pytest.mark.slow
def test_the_workflow_applies_the_projects_spec_after_a_backup(awx, cloud, sim):
    cloud.run("elb_service", spec=spec_with(11, 12))
    (awx.project / "note.txt").write_text("from a file")
    awx.keep_spec(spec_with(11, 13, description="{{ lookup('ansible.builtin.file', 'note.txt') }}"))
    sim.requests.clear()
    written_before_approval = []
    succeeded, jobs = awx.run_workflow(lambda: written_before_approval.extend(sim.writes))
    assert (succeeded, list(jobs)) == (True, ["drift", "gate", "approval", "backup", "apply"])
    assert (written_before_approval, addresses(sim)) == ([], [11, 13])
    assert sim.one("pool", "web")["description"] == "from a file"
    assert jobs["drift"].lines == [*jobs["apply"].lines, f"elb_plan={jobs['drift'].artifacts['elb_plan']}"]
    (pool,) = jobs["backup"].artifacts.pop("elb_backup_spec")["pools"]
    assert json.loads(jobs["backup"].artifacts.pop("elb_backup_json"))["pools"] == [pool]
    assert ([item["address"] for item in pool["members"]], jobs["backup"].artifacts) == (
        ["192.168.0.11", "192.168.0.12"],
        {},
    )


@pytest.mark.slow
def test_the_workflow_asks_for_no_approval_without_a_plan(awx, cloud, sim):
    cloud.run("elb_service", spec=spec_with(11))
    awx.keep_spec(spec_with(11))
    succeeded, jobs = awx.run_workflow()
    assert (succeeded, list(jobs), jobs["drift"].artifacts["elb_drift_status"]) == (True, ["drift"], "none")

    sim.inject(Fault("answer", status=403, body={}, times=None))
    succeeded, jobs = awx.run_workflow()
    assert (succeeded, list(jobs)) == (False, ["drift", "gate"])
    assert jobs["drift"].artifacts == {"elb_drift_status": "error", "elb_plan": ""}
    # A job that never started publishes nothing, and a workflow of one's own may lack the gate.
    assert awx.launch("ELB gate").status == "failed"
    sim.clear_faults()
    applied = awx.launch("ELB apply (approved plan)", **jobs["drift"].artifacts, elb_service_spec=spec_with(12))
    assert (applied.status, addresses(sim)) == ("failed", [11])


@pytest.mark.slow
def test_a_workflow_of_the_first_release_may_still_apply_another_spec_after_a_drift_job(awx, sim):
    handed_on = awx.launch("ELB drift", elb_service_spec=spec_with(11)).artifacts
    applied = awx.launch("ELB apply", **handed_on, elb_service_spec=spec_with(12))
    assert (applied.status, addresses(sim)) == ("successful", [12])
    assert "not held to the drift job's plan" in applied.lines[-1]


@pytest.mark.slow
def test_a_member_added_while_the_approval_waits_stays(awx, cloud, sim):
    cloud.run("elb_service", spec=spec_with(11))

    def add():
        cloud.run("elb_member", pool="web", address="192.168.0.99", protocol_port=80)

    succeeded, jobs = awx.run_workflow(add, elb_service_spec=spec_with(11, 12))
    assert (succeeded, jobs["apply"].artifacts["elb_changes"], addresses(sim)) == (False, [], [11, 99])
    refusal, _place, deletion, _creation, _totals = jobs["apply"].lines
    assert refusal.startswith("FAILED: ") and "Nothing was written" in refusal
    assert deletion.startswith("delete member 192.168.0.99")


@pytest.mark.slow
def test_the_workflow_creates_a_load_balancer_that_has_no_backup_and_tears_it_down(awx, sim):
    entry = {
        "name": "new",
        "vip_subnet_cidr_id": sim.info["subnet_id"],
        "availability_zone_list": sim.account.zones[:1],
    }
    awx.keep_spec({"loadbalancer": entry})
    succeeded, jobs = awx.run_workflow()
    assert (succeeded, jobs["backup"].artifacts["elb_backup_spec"]) == (True, {})
    created = sim.one("loadbalancer", "new")
    by_id = awx.launch("ELB backup", elb_service_spec={"loadbalancer": {"id": created["id"], "name": "demo"}})
    assert by_id.artifacts["elb_backup_spec"]["loadbalancer"]["name"] == "new"
    succeeded, jobs = awx.run_workflow(elb_service_state="absent")
    assert (succeeded, jobs["backup"].artifacts["elb_backup_spec"]["loadbalancer"]["name"]) == (True, "new")
    assert created["id"] not in [item["id"] for item in sim.all("loadbalancer")]


@pytest.mark.slow
def test_no_line_of_a_long_plan_or_of_a_late_failure_is_cut(awx, cloud, sim):
    spec = spec_with(*range(20, 220), description="{% raw %}{{ 1 / 0 }}{% endraw %}")
    spec["listeners"] = [{"name": "late", "protocol": "HTTP", "protocol_port": 8081, "default_pool": "web"}]
    awx.keep_spec(spec)
    spec["pools"][0]["description"] = "{{ 1 / 0 }}"
    summary = cloud.run("elb_service", check=True, spec=spec, project_id=None)["summary"]
    drift = awx.launch("ELB drift")
    assert (len(summary) > 200, drift.lines[:-1]) == (True, summary)
    assert len([event for event in drift.events if event["event"] == "runner_item_on_ok"]) < len(summary) / 5
    sim.inject(Fault("answer", method="POST", path="listeners$", status=403, body={"error_msg": "not today"}))
    failed = awx.launch("ELB apply")
    cause, done = (part.splitlines() for part in "\n".join(failed.lines).split("\nBefore the failure:\n"))
    assert (failed.status, "not today" in " ".join(cause), len(done)) == ("failed", True, len(summary) - 1)
    assert (awx.launch("ELB undo", **failed.artifacts).status, sim.all("pool")) == ("successful", [])


@pytest.mark.slow
def test_an_undo_keeps_text_that_awx_hands_over_as_another_type(awx, cloud, sim):
    texts = [
        "",
        "007",
        "true",
        "1:30",
        "null",
        "1.10",
        "2027-01-01",
        "2027-01-01 10:00:00",
        "2027-01-01T10:00:00Z",
        "{{ 1 / 0 }}",
        'a "b": [c] #d',
        "维护",
    ]

    def spec(descriptions):
        pools = [{"name": f"p{n}", "protocol": "HTTP", "description": text} for n, text in enumerate(descriptions)]
        return {"loadbalancer": "demo", "pools": pools}

    def descriptions():
        return [sim.one("pool", f"p{number}")["description"] for number in range(len(texts))]

    cloud.run("elb_service", spec=spec(texts))
    awx.keep_spec(spec(["new"] * len(texts)))
    published = awx.launch("ELB apply").artifacts
    undone = awx.launch("ELB undo", **published)
    assert (undone.status, descriptions()) == ("successful", texts)
    assert any("{{ 1 / 0 }}" in line for line in undone.lines)

    cloud.run("elb_service", spec=undone.artifacts["elb_undo_spec"])
    alone = awx.launch("ELB undo", elb_undo_spec=published["elb_undo_spec"])
    assert (alone.status, descriptions()) == (("failed", ["new"] * len(texts)) if RETYPES else ("successful", texts))
    assert awx.launch("ELB undo", elb_undo_spec=published["elb_undo_json"]).status == "successful"
    assert descriptions() == texts

    for pool in published["elb_undo_spec"]["pools"]:
        pool["description"] = "edited"
    edited = awx.launch("ELB undo", **published)
    assert (edited.status, descriptions()) == (
        ("failed", texts) if RETYPES else ("successful", ["edited"] * len(texts))
    )


@pytest.mark.slow
def test_a_second_try_finishes_an_undo_that_failed_half_way(awx, sim):
    awx.keep_spec(spec_with(11, description="{{ nothing | default(omit) }}"))
    assert awx.launch("ELB drift", "--tags other").artifacts["elb_drift_status"] == "found"
    applied = awx.launch("ELB apply")
    assert (applied.status, len(applied.lines)) == ("successful", 4)
    sim.inject(Fault("answer", writes_only=True, skip=1, status=403, body={}))
    failed = awx.launch("ELB undo", **applied.artifacts)
    assert (failed.status, addresses(sim)) == ("failed", [])
    assert (awx.launch("ELB undo", **(applied.artifacts | failed.artifacts)).status, sim.all("pool")) == (
        "successful",
        [],
    )


@pytest.mark.slow
def test_a_backup_is_restored_with_its_empty_values(awx, cloud, sim):
    cloud.run("elb_service", spec=spec_with(11))
    backup = awx.launch("ELB backup", elb_service_spec=spec_with()).artifacts["elb_backup_json"]
    cloud.run("elb_pool", name="web", description="later")
    assert (awx.launch("ELB apply", elb_service_spec=backup).status, sim.one("pool", "web")["description"]) == (
        "successful",
        "",
    )


@pytest.mark.slow
def test_a_spec_given_at_launch_is_not_templated_and_is_exact_as_json_text(awx, cloud, sim):
    cloud.run("elb_service", spec=spec_with(description="old"))
    spec = spec_with(description="")
    planned = awx.launch("ELB drift", elb_service_spec=spec)
    assert any(line.startswith("Warning: A null") for line in planned.lines) == RETYPES
    spec["pools"].append({"name": "api-{{ stage }}", "protocol": "HTTP"})
    assert awx.launch("ELB apply", elb_service_spec=json.dumps(spec), stage="x").status == "successful"
    assert {pool["name"]: pool["description"] for pool in sim.all("pool")} == {"web": "", "api-{{ stage }}": ""}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inventory", "limit", "runs"),
    [
        ("web1", "web1", False),
        ("", "web1", False),
        ("web1", "all", False),
        ("web1", "web1,localhost", True),
        ("[here]\nlocalhost", "here", True),
        ("127.0.0.1", "127.0.0.1", True),
        ("localhost\n127.0.0.1", "127.0.0.1", False),
    ],
)
def test_a_limit_without_localhost_fails(awx, sim, inventory, limit, runs):
    awx.inventory = inventory
    job = awx.launch("ELB apply", "--limit", limit, elb_service_spec=spec_with(11))
    assert (job.status == "successful", bool(sim.writes), "leaves out localhost" not in job.output) == (runs,) * 3


@pytest.mark.slow
def test_a_project_of_the_first_release_still_runs_and_checks_the_limit(awx, sim):
    (awx.project / "apply.yml").write_text("- ansible.builtin.import_playbook: elbkit.cloud.apply\n")
    awx.inventory = "web1"
    assert awx.launch("ELB apply", "--limit web1", elb_service_spec=spec_with(11)).status == "failed"
    assert (awx.launch("ELB apply", "--limit web1", elb_check_limit=False).status, sim.writes) == ("successful", [])
    assert (awx.launch("ELB apply", elb_service_spec=spec_with(11)).status, addresses(sim)) == ("successful", [11])


@pytest.mark.slow
def test_credentials_bring_a_ca_an_agency_and_a_private_key(simulate, tmp_path):
    authority = trustme.CA()
    sim = simulate(tls=server_context(authority), separate_ports=True)
    fields = ("endpoint", "iam_endpoint", "vpc_endpoint", "region", "token", "agency_name", "agency_domain_name")
    awx = Server(tmp_path, {name: sim.info[name] for name in fields})
    awx.credential["ca_certificates"] = authority.cert_pem.bytes().decode()
    awx.private_key = key_pair()["private_key"]
    account = sim.granting_account.account
    entry = {"name": "new", "vip_subnet_cidr_id": account.subnet_id, "availability_zone_list": account.zones[:1]}
    certificate = {**key_pair(), "name": "shop", "private_key": "{{ elb_private_key }}"}
    awx.keep_spec({"loadbalancer": entry, "certificates": [certificate]})
    assert awx.launch("ELB apply", "-vvv").status == "successful"
    assert [item["name"] for item in sim.granting_account.all("certificate")] == ["shop"]


@pytest.mark.slow
def test_the_inventory_source_lists_the_members(cloud, sim, tmp_path):
    cloud.run("elb_service", spec=spec_with(11, 12))
    environment = ansible_environment(tmp_path, **injected("credential_type.yml", keys(sim), tmp_path)[0])
    command = [sys.executable, "-m", "ansible", "inventory", "--list", "-i", AWX / "project" / "inventory.elb.yml"]
    listed = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    assert json.loads(listed.stdout)["elb_pool_web"]["hosts"] == ["192.168.0.11", "192.168.0.12"]


@pytest.mark.slow
def test_the_job_templates_with_a_stored_spec_and_the_survey(awx, sim):
    spec = load(STORED_SPEC)
    planned = awx.launch("ELB apply (dry run)", **spec)
    assert (planned.status, list(planned.artifacts), sim.writes) == ("successful", ["elb_changes"], [])
    assert any(event["event"] == "runner_on_ok" and event["event_data"]["res"].get("diff") for event in planned.events)
    applied = awx.launch("ELB apply", **spec)
    assert (applied.status, applied.artifacts["elb_changes"]) == ("successful", planned.artifacts["elb_changes"])
    pools = awx.launch("ELB export", elb_export_loadbalancer="demo").artifacts["elb_service_spec"]["pools"]
    assert {member.pop("subnet_cidr_id") for pool in pools for member in pool["members"]} == {sim.info["subnet_id"]}
    assert pools == spec["elb_service_spec"]["pools"]

    typed = {
        "loadbalancer": "demo",
        "listener": "https",
        "policy": "api",
        "from_pool": "blue",
        "to_pool": "green",
        "pause_seconds": 0,
    }
    answers = {
        question["variable"]: typed.get(question["variable"].removeprefix("elb_canary_"), question.get("default"))
        for question in load(AWX / "canary_survey.yml")["spec"]
    }
    assert awx.launch("ELB canary", **answers).status == "successful"
    drift = awx.launch("ELB drift", **spec)
    assert (drift.status, [change["name"] for change in drift.artifacts["elb_changes"]]) == ("failed", ["api"])
