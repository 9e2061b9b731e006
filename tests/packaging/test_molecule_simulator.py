"""The simulator of the molecule scenarios, which one play starts and another ends."""

from __future__ import annotations

import json
import socket
import time
from urllib.parse import urlsplit

import pytest
import requests

from tests.collection_tree import CHECKOUT
from tests.support.playbooks import run_playbook

SHARED = CHECKOUT / "extensions" / "molecule" / "shared"
# As on a busy machine. At the end of a run, Ansible ends the process group of each worker that is still there.
LINGERING_WORKERS = """
import time
from ansible.executor.process.worker import WorkerProcess
from ansible.plugins.callback import CallbackBase

work = WorkerProcess._run
WorkerProcess._run = lambda self: (work(self), time.sleep(3))

class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "lingering"
"""


def is_served(endpoint):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", urlsplit(endpoint).port)) == 0


@pytest.mark.slow
def test_it_outlives_the_workers_of_its_play_and_ends_on_request(tmp_path):
    (tmp_path / "lingering.py").write_text(LINGERING_WORKERS)
    folder = ("-e", json.dumps({"molecule_ephemeral_directory": str(tmp_path)}))
    try:
        run_playbook(tmp_path, SHARED / "create.yml", *folder, environment={"ANSIBLE_CALLBACK_PLUGINS": str(tmp_path)})
        endpoint = json.loads((tmp_path / "simulator.json").read_text())["endpoint"]
        time.sleep(1)
        assert requests.get(f"{endpoint}/v3/projects", timeout=30).status_code == 401
    finally:
        run_playbook(tmp_path, SHARED / "destroy.yml", *folder)
    deadline = time.monotonic() + 30
    while is_served(endpoint) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not is_served(endpoint)
