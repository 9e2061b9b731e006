"""The collection's playbooks, from the command line and as AWX runs them."""

from __future__ import annotations

import io
import json
import shutil
from pathlib import Path

import ansible_runner
import jinja2
import pytest
import yaml

from tests.collection_tree import CHECKOUT
from tests.support.playbooks import ansible_environment, key_environment, run_playbook
from tests.support.policies import prefix

AWX = CHECKOUT / "awx"
STORED_SPEC = Path(__file__).with_name("spec_format_1.yml")


def load(path):
    return yaml.safe_load(path.read_text())


@pytest.mark.slow
def test_export_drift_and_apply(cloud, sim, tmp_path):
    def run(name, *options, **keywords):
        return run_playbook(
            tmp_path, f"elbkit.cloud.{name}", *options, environment=key_environment(sim.info), **keywords
        )

    page = {"status_code": "503", "message_body": "{{ 1 / 0 }} {% 维护 %}\n${host}: 007"}
    policy = cloud.run(
        "elb_l7policy",
        name="123",
        listener="http",
        action="FIXED_RESPONSE",
        fixed_response_config=page,
        rules=[prefix("/")],
    )
    run("export", "-e", "elb_export_loadbalancer=demo elb_export_path=demo.yml")
    assert run("drift", "-e", "@demo.yml", "-e", "elb_drift_fail=true").stats == {"elb_changes": []}

    sim.remove("l7policy", policy["l7policy"]["id"])
    sim.requests.clear()
    drift = run("drift", "-e", "@demo.yml")
    assert ("+++ after" in drift.output, sim.writes) == (True, [])
    assert run("apply", "-e", "@demo.yml").stats == drift.stats
    assert [(change["name"], change["action"]) for change in drift.stats["elb_changes"]] == [("123", "create")]
    assert page.items() <= sim.one("l7policy", "123")["fixed_response_config"].items()


@pytest.fixture
def launch(sim, tmp_path):
    """Return a function that runs a shipped job template through ansible-runner's three stages."""
    credential = load(AWX / "credential_type.yml")
    inputs = {field["id"]: "" for field in credential["inputs"]["fields"]}
    inputs.update({name: sim.info[name] for name in ("endpoint", "region", "access_key", "secret_key")})
    template = jinja2.Environment(undefined=jinja2.StrictUndefined).from_string
    injected = {name: template(text).render(inputs) for name, text in credential["injectors"]["env"].items()}
    templates = {job["name"]: job for job in load(AWX / "job_templates.yml")["job_templates"]}

    def run(name, **variables):
        job = templates[name]
        controller, worker = tmp_path / name / "controller", tmp_path / name / "worker"
        shutil.copytree(AWX / "project", controller / "project")
        worker.mkdir()
        flags = ["--check"] * (job["job_type"] == "check") + ["--diff"] * job.get("diff_mode", False)
        sent, answered = io.BytesIO(), io.BytesIO()
        sent.name = answered.name = "stream"
        ansible_runner.run(
            streamer="transmit",
            _output=sent,
            private_data_dir=str(controller),
            playbook=job["playbook"],
            cmdline=" ".join(flags),
            extravars={**job.get("extra_vars", {}), **variables},
            envvars=ansible_environment(tmp_path, **injected),
        )
        ansible_runner.run(
            streamer="worker", _input=io.BytesIO(sent.getvalue()), _output=answered, private_data_dir=str(worker)
        )
        events = []
        outcome = ansible_runner.run(
            streamer="process",
            _input=io.BytesIO(answered.getvalue()),
            private_data_dir=str(controller),
            event_handler=events.append,
            quiet=True,
        )
        assert sim.info["secret_key"] not in json.dumps(events)
        (stats,) = [event["event_data"] for event in events if event["event"] == "playbook_on_stats"]
        return outcome.status, stats["artifact_data"], events

    return run


@pytest.mark.slow
def test_the_job_templates_with_a_stored_spec_and_the_survey(launch, sim):
    spec = load(STORED_SPEC)
    status, planned, events = launch("ELB apply (dry run)", **spec)
    assert (status, sim.writes) == ("successful", [])
    assert any(event["event"] == "runner_on_ok" and event["event_data"]["res"].get("diff") for event in events)
    assert launch("ELB apply", **spec)[:2] == ("successful", planned)
    pools = launch("ELB export", elb_export_loadbalancer="demo")[1]["elb_service_spec"]["pools"]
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
    assert launch("ELB canary", **answers)[0] == "successful"
    status, artifacts, events = launch("ELB drift", **spec)
    assert (status, [change["name"] for change in artifacts["elb_changes"]]) == ("failed", ["api"])
