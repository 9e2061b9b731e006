"""Run the files of awx/ as an AWX 24.6.1 server was seen to, through the three stages of ansible-runner."""

from __future__ import annotations

import io
import json
import re
import shutil
import types
from dataclasses import dataclass

import ansible_runner
import jinja2
import yaml

from tests.collection_tree import CHECKOUT
from tests.support.playbooks import ansible_environment

AWX = CHECKOUT / "awx"
LONGEST_EVENT = 1024


def load(path):
    return yaml.safe_load(path.read_text())


TEMPLATES = {job["name"]: job for job in load(AWX / "job_templates.yml")["job_templates"]}


class _Untrusted(yaml.SafeDumper):
    """AWX tags all text that was not saved on the template."""


_Untrusted.add_representer(str, lambda dumper, text: dumper.represent_scalar("!unsafe", text))


def injected(credential_type, inputs, folder):
    """Return the environment and the variables of a credential. Blank fields are undefined."""
    definition = load(AWX / credential_type)
    assert inputs.keys() <= {field["id"] for field in definition["inputs"]["fields"]}
    injectors, file = definition["injectors"], folder / f"file of {credential_type}"

    def render(text):
        return jinja2.Template(text).render(inputs, tower=types.SimpleNamespace(filename=str(file)))

    if "file" in injectors:
        file.write_text(render(injectors["file"]["template"]))
    return [{name: render(text) for name, text in injectors.get(part, {}).items()} for part in ("env", "extra_vars")]


@dataclass
class Job:
    status: str
    artifacts: dict
    events: list

    @property
    def output(self):
        """What the event list shows."""
        return "\n".join(event.get("stdout", "")[:LONGEST_EVENT] for event in self.events)

    @property
    def lines(self):
        return printed_lines(self.output)


def printed_lines(output):
    """Return the lines of all loop items. An item of a long listing has several."""
    text = re.sub(r"\x1b\[[\d;]*m|\r", "", output)
    items = re.findall(r"^ok: \[localhost\] => \(item=(.*?)\)$(?=\n(?:ok: |\n|\Z)|\Z)", text, re.MULTILINE | re.DOTALL)
    return [line for item in items for line in item.splitlines()]


class Server:
    """A project, an inventory and credentials, all of which a test may change between jobs."""

    def __init__(self, folder, credential):
        self.folder, self.credential = folder, credential
        self.project = shutil.copytree(AWX / "project", folder / "project")
        self.inventory = ""
        self.private_key = None
        self._count = 0

    def keep_spec(self, spec):
        (self.project / "group_vars").mkdir(exist_ok=True)
        (self.project / "group_vars" / "all.yml").write_text(yaml.safe_dump({"elb_service_spec": spec}))

    def launch(self, name, *options, **variables):
        job = TEMPLATES[name]
        self._count += 1
        controller, worker = (self.folder / f"job-{self._count}" / part for part in ("controller", "worker"))
        shutil.copytree(self.project, controller / "project")
        worker.mkdir()
        environment, _none = injected("credential_type.yml", self.credential, controller)
        variables = {**json.loads(job.get("extra_vars", "{}")), **variables, "awx_job_id": self._count}
        if self.private_key:
            variables |= injected("private_key_credential_type.yml", {"private_key": self.private_key}, controller)[1]
        (controller / "variables.yml").write_text(yaml.dump(variables, Dumper=_Untrusted))
        (controller / "hosts").write_text(self.inventory)
        flags = ["--check"] * (job["job_type"] == "check") + ["--diff"] * job.get("diff_mode", False)
        sent, answered, events = io.BytesIO(), io.BytesIO(), []
        sent.name = answered.name = "stream"
        ansible_runner.run(
            streamer="transmit",
            _output=sent,
            private_data_dir=str(controller),
            playbook=job["playbook"],
            cmdline=" ".join([*flags, *options, f"-i {controller}/hosts -e @{controller}/variables.yml"]),
            envvars=ansible_environment(self.folder, **environment),
        )
        ansible_runner.run(
            streamer="worker", _input=io.BytesIO(sent.getvalue()), _output=answered, private_data_dir=str(worker)
        )
        outcome = ansible_runner.run(
            streamer="process",
            _input=io.BytesIO(answered.getvalue()),
            private_data_dir=str(controller),
            event_handler=events.append,
            quiet=True,
        )
        secrets = [self.credential.get(field) for field in ("secret_key", "token", "password")]
        secrets += (self.private_key or "").splitlines()[1:2]
        assert not [secret for secret in secrets if secret and secret in json.dumps(events)]
        stats = [event["event_data"] for event in events if event["event"] == "playbook_on_stats"]
        return Job(outcome.status, stats[0].get("artifact_data", {}) if stats else {}, events)

    def run_workflow(self, while_waiting=lambda: None, **variables):
        """Approve whatever is asked. Return whether the workflow succeeded, and its jobs by node."""
        nodes = {node["identifier"]: node for node in load(AWX / "workflow.yml")["nodes"]}
        later = {
            name for node in nodes.values() for way in ("success", "failure") for name in node.get(f"{way}_nodes", ())
        }
        following, artifacts, jobs = nodes.keys() - later, {}, {}
        while following:
            (name,) = following
            if "approval" in nodes[name]:
                while_waiting()
                jobs[name] = Job("successful", {}, [])
            else:
                jobs[name] = self.launch(nodes[name]["template"], **{**artifacts, **variables})
            artifacts |= jobs[name].artifacts
            succeeded = jobs[name].status == "successful"
            following = nodes[name].get("success_nodes" if succeeded else "failure_nodes")
        return succeeded, jobs
