"""What the set-up asks of awx.awx, which is a fake here. Only a real server shows what AWX makes of it."""

from __future__ import annotations

import json

import pytest

from tests.collection_tree import link_collection
from tests.support.awx import AWX, TEMPLATES, load
from tests.support.playbooks import run_playbook

pytestmark = pytest.mark.slow
MODULES = (
    *("credential", "credential_type", "inventory", "inventory_source", "job_template", "schedule"),
    *("workflow_job_template", "workflow_job_template_node"),
)
ACTION = """
from ansible.plugins.action import ActionBase
class ActionModule(ActionBase):
    def run(self, tmp=None, task_vars=None):
        return {"id": "id of %s" % self._task.args.get("name"), "given": dict(self._task.args)}
"""
LOOKUP = """
import json, os
from ansible.plugins.lookup import LookupBase
class LookupModule(LookupBase):
    def run(self, terms, variables=None, **options):
        return json.loads(os.environ["ANSWERS"]).get(terms[0], [])
"""
PROJECT = {
    "projects": [{"id": 7, "organization": 1}],
    "projects/7/playbooks": [[job["playbook"] for job in TEMPLATES.values()]],
}


@pytest.fixture
def set_up(tmp_path):
    plugins = tmp_path / "fake" / "ansible_collections" / "awx" / "awx" / "plugins"
    for path, text in {"lookup/controller_api": LOOKUP, **{f"action/{name}": ACTION for name in MODULES}}.items():
        (plugins / path).parent.mkdir(parents=True, exist_ok=True)
        (plugins / f"{path}.py").write_text(text)

    def run(answers, *options, fails=False, **variables):
        paths = f"{link_collection()}:{tmp_path / 'fake'}"
        return run_playbook(
            tmp_path,
            "elbkit.cloud.awx_setup",
            *("-e", json.dumps({"elb_awx_project": "lb", **variables}), *options),
            environment={"ANSIBLE_COLLECTIONS_PATH": paths, "ANSWERS": json.dumps(answers)},
            expect_failure=fails,
        )

    return run


def given(run, module):
    results = [event["result"] for event in run.events if event["action"] == f"awx.awx.{module}"]
    return [item["given"] for result in results for item in result.get("results", [result]) if "given" in item]


def test_a_first_run_passes_on_the_shipped_files_under_the_prefix(set_up):
    run = set_up(PROJECT, elb_awx_prefix="Shop")
    assert given(run, "credential_type")[0]["injectors"] == load(AWX / "credential_type.yml")["injectors"]
    templates = {item["name"]: item for item in given(run, "job_template")}
    assert list(templates) == [name.replace("ELB", "Shop") for name in TEMPLATES]
    assert templates["Shop drift"]["extra_vars"] == {"elb_drift_fail": True}
    assert templates["Shop canary"]["survey_spec"] == load(AWX / "canary_survey.yml")
    nodes = given(run, "workflow_job_template_node")
    assert nodes[4]["unified_job_template"] == "id of Shop apply (approved plan)"
    # awx.awx fails on an approval that comes with links.
    assert [node.keys() & {"approval_node", "success_nodes"} for node in nodes if node["identifier"] == "approval"] == [
        {"approval_node"},
        {"success_nodes"},
    ]
    assert given(run, "schedule")[0]["unified_job_template"] == given(run, "workflow_job_template")[0]["name"]


def test_a_later_run_keeps_what_was_added_in_awx(set_up):
    saved = {"elb_service_spec": {"loadbalancer": "{{ name }}"}}
    existing = {
        "credential_types": [{"inputs": {"fields": []}}],
        "job_templates": [
            {"id": 1, "name": "ELB drift", "extra_vars": json.dumps(saved)},
            {"id": 2, "name": "ELB apply (approved plan)", "extra_vars": "elb_require_plan: true\nmine: 1"},
            {"id": 3, "name": "ELB apply", "extra_vars": "mine: !unsafe x"},
        ],
        "job_templates/1/credentials": [
            {"id": 8, "credential_type": "vault"},
            {"id": 9, "credential_type": "id of Elastic Load Balance"},
        ],
    }
    run = set_up({**PROJECT, **existing})
    templates = {item["name"]: item for item in given(run, "job_template")}
    assert {name: item["extra_vars"] for name, item in templates.items() if "extra_vars" in item} == {
        "ELB drift": {**saved, "elb_drift_fail": True}
    }
    assert templates["ELB drift"]["credentials"] == ["id of ELB", 8]
    assert [given(run, module)[0]["state"] for module in ("credential_type", "credential")] == ["exists", "exists"]
    assert "keeps its earlier fields" in run.output


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({}, "has no project lb"),
        ({**PROJECT, "projects/7/playbooks": [["apply.yml", "drift.yml"]]}, "does not have backup.yml"),
    ],
)
def test_a_project_that_is_not_ready_stops_it_before_any_change(set_up, answers, message):
    run = set_up(answers, fails=True)
    assert message in run.events[-1]["result"]["msg"]
    assert [event for event in run.events if event["action"].startswith("awx.")] == []


def test_a_first_run_has_no_dry_run(set_up):
    assert "has no dry run" in set_up(PROJECT, "--check", fails=True).events[-1]["result"]["msg"]


def test_without_the_collection_it_says_what_is_needed(tmp_path):
    environment = {"ANSIBLE_COLLECTIONS_SCAN_SYS_PATH": "false"}
    run = run_playbook(
        tmp_path, "elbkit.cloud.awx_setup", "-e", "elb_awx_project=lb", environment=environment, expect_failure=True
    )
    assert "needs the collection awx.awx" in run.events[-1]["result"]["msg"]
