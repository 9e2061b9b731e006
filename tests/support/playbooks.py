"""Run the real ansible-playbook on the checkout."""

from __future__ import annotations

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

from tests.collection_tree import link_collection

CALLBACKS = Path(__file__).parent / "callback_plugins"
FAST_PROGRAMS = Path(__file__).parent / "bin"


def is_ambient(variable):
    """Tell whether an environment variable could lead to the user's own account or proxy."""
    return variable.startswith(("ELB_", "HW_", "HUAWEICLOUD_", "OS_")) or variable.lower().endswith("_proxy")


def key_environment(info):
    """Return the variables that point the modules at a simulator."""
    return {
        f"ELB_{name.upper()}": info[name] for name in ("endpoint", "region", "project_id", "access_key", "secret_key")
    }


def ansible_command(name):
    """Return the command that starts a program of Ansible, such as "playbook" or "vault"."""
    python = os.environ.get("ELBKIT_TEST_ANSIBLE_PYTHON", sys.executable)
    if os.environ.get("ELBKIT_TEST_FAST_ANSIBLE"):
        return [python, str(FAST_PROGRAMS / f"ansible-{name}")]
    return [python, "-m", "ansible", name]


def ansible_environment(folder, **variables):
    """Return an environment in which Ansible sees this checkout and none of the user's settings."""
    search_path = [str(Path(sys.executable).parent), os.environ["PATH"]]
    if os.environ.get("ELBKIT_TEST_FAST_ANSIBLE"):
        search_path.insert(0, str(FAST_PROGRAMS))
    if os.environ.get("COVERAGE_PROCESS_CONFIG"):
        # A worker saves its coverage data as it exits. Ansible would end the last workers before they have done so.
        variables = {"ANSIBLE_WORKER_SHUTDOWN_POLL_COUNT": "100", **variables}
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith("ANSIBLE_")},
        "PATH": os.pathsep.join(search_path),
        "ANSIBLE_HOME": str(Path(folder, "ansible-home")),
        "ANSIBLE_COLLECTIONS_PATH": str(link_collection()),
        "ANSIBLE_LOCALHOST_WARNING": "false",
        "ANSIBLE_INVENTORY_UNPARSED_WARNING": "false",
        "ANSIBLE_PYTHON_INTERPRETER": sys.executable,
        "ANSIBLE_PIPELINING": "true",
        "ANSIBLE_NOCOLOR": "true",
        **variables,
    }


@dataclass
class PlaybookRun:
    """``events`` has a dict for each task and host: ``task``, ``action``, ``host``, ``status`` and ``result``."""

    code: int
    output: str
    events: list
    stats: dict

    def result(self, task):
        (event,) = [event for event in self.events if event["task"] == task]
        return event["result"]

    @property
    def changed(self):
        return [event["task"] for event in self.events if event["result"].get("changed")]


def blocks(page):
    """Return the YAML blocks of a Markdown page."""
    return [
        yaml.safe_load(text) for text in re.findall(r"^```yaml\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    ]


def play(tasks, **keywords):
    """Return a playbook of one play on localhost."""
    return [{"hosts": "localhost", "gather_facts": False, "tasks": tasks, **keywords}]


def kill(process):
    """End a run as a power cut would. Its workers have sessions of their own, so they are looked for."""
    process.send_signal(signal.SIGSTOP)
    listed = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True).stdout
    parents = dict(map(int, line.split()) for line in listed.splitlines())
    to_kill = [process.pid]
    for parent in to_kill:
        to_kill += [pid for pid, its_parent in parents.items() if its_parent == parent]
    for pid in to_kill:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def run_playbook(folder, playbook, *options, environment=None, expect_failure=False, started=None):
    """Run a playbook given as data, as a path or by its name in the collection.

    ``started`` is given the process. With ``expect_failure=None`` it may end either way.
    """
    folder = Path(folder)
    if isinstance(playbook, list):
        (folder / "playbook.yml").write_text(yaml.safe_dump(playbook, sort_keys=False))
        playbook = folder / "playbook.yml"
    log = folder / "events.jsonl"
    log.write_text("")
    recording = {"ANSIBLE_CALLBACK_PLUGINS": str(CALLBACKS), "ELBKIT_TEST_EVENTS": str(log)}
    process = subprocess.Popen(
        [*ansible_command("playbook"), str(playbook), *map(str, options)],
        env=ansible_environment(folder, **{**recording, **(environment or {})}),
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    with process:
        try:
            if started:
                started(process)
            output = process.communicate(timeout=240)[0]
        except BaseException:
            kill(process)
            raise
    assert expect_failure in (None, bool(process.returncode)), output
    records = [json.loads(line) for line in log.read_text().splitlines()]
    stats = next((record["stats"] for record in records if "stats" in record), {})
    return PlaybookRun(process.returncode, output, [record for record in records if "task" in record], stats)
