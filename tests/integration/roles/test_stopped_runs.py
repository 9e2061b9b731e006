"""Real ansible-playbook runs that are stopped by a signal, and the undo file that they leave."""

from __future__ import annotations

import contextlib
import os
import signal
import time
from pathlib import Path

import pytest
import yaml

from tests.simulator import Fault
from tests.support.awx import printed_lines
from tests.support.life_cycle import members
from tests.support.meaning import differences, meaning
from tests.support.playbooks import key_environment, kill, run_playbook
from tests.support.releases import at_write
from tests.support.undo_files import load, saved_spec

LAST_WEEK = {"loadbalancer": "demo", "pools": [{"name": "old", "protocol": "HTTP", "members": members(1)}]}
TODAY = {
    "loadbalancer": "demo",
    "pools": [
        {"name": "old", "description": "changed", "members": [], "purge_members": True},
        {"name": "new", "protocol": "HTTP", "members": members(2)},
    ],
    "listeners": [{"name": "http", "default_pool": "new"}],
}
WRITES = 5


@pytest.fixture
def run(sim, tmp_path):
    """Return a function that runs a playbook of the collection. ``stop`` gets the process after write ``at``."""

    def run_it(playbook, *options, stop=None, at=0, fails=False, project_id=sim.info["project_id"], **variables):
        (tmp_path / "variables.yml").write_text(yaml.safe_dump(variables))
        try:
            return run_playbook(
                tmp_path,
                f"elbkit.cloud.{playbook}",
                *("-e", "@variables.yml", *options),
                environment={**key_environment(sim.info), "ELB_RETRY_TIMEOUT": "0", "ELB_PROJECT_ID": project_id},
                expect_failure=bool(stop or fails),
                started=stop and (lambda process: at_write(sim, at, lambda: stop(process))),
            )
        finally:
            sim.after_write.clear()

    return run_it


def apply_today(run, **options):
    return run("apply", elb_service_spec=TODAY, elb_undo_path="undo.yml", **options)


def signal_main_process(number):
    def stop(process):
        process.send_signal(number)
        # It is not reaped, as by a caller that has not noticed yet. A worker must not take that for a live run.
        with contextlib.suppress(ChildProcessError):
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)

    return stop


def wait_for_workers(folder):
    """Return when no process of the run in this folder is left."""
    for _poll in range(300):
        environments = []
        for process in filter(str.isdecimal, os.listdir("/proc")):
            with contextlib.suppress(OSError):
                environments.append(Path("/proc", process, "environ").read_bytes())
        if not any(f"{folder}/ansible-home".encode() in environment for environment in environments):
            return
        time.sleep(0.1)
    raise TimeoutError("a worker is still running")


@pytest.mark.slow
@pytest.mark.parametrize("write", range(1, WRITES + 1))
def test_a_run_is_killed_at_each_write(run, cloud, sim, tmp_path, write):
    cloud.run("elb_service", spec=LAST_WEEK)
    before = meaning(sim)
    apply_today(run, stop=kill, at=write)
    cloud.run("elb_service", spec=saved_spec(tmp_path / "undo.yml"))
    assert differences(meaning(sim), before) == []


@pytest.mark.slow
def test_ctrl_c_with_last_weeks_file_in_place(run, sim, tmp_path):
    run("apply", elb_service_spec=LAST_WEEK, elb_undo_path="undo.yml")
    before = meaning(sim)
    apply_today(run, stop=signal_main_process(signal.SIGINT), at=2)
    writes = len(sim.writes)
    planned = run("drift", "-e", "@undo.yml", elb_service_state="absent")
    assert (planned.stats["elb_drift_status"], len(sim.writes)) == ("found", writes)
    undone = run("undo", "-e", "@undo.yml")
    assert differences(meaning(sim), before) == []
    assert printed_lines(planned.output)[:-1] == printed_lines(undone.output)
    assert load(tmp_path / "undo.yml")["elb_undo_note"] in undone.output
    # The stopped run is dealt with, so no later apply may continue it.
    assert "# unfinished" not in (tmp_path / "undo.yml").read_text()


@pytest.mark.slow
def test_an_undo_file_is_refused_in_another_project(run, sim):
    groups = {"format_version": 2, "loadbalancer": {}, "ipgroups": [{"name": "office", "ip_list": []}]}
    run("apply", elb_service_spec=groups, elb_undo_path="undo.yml", stop=kill, at=1)
    sim.second_project.seed("ipgroup", name="office", ip_list=[])
    refused = run("undo", "-e", "@undo.yml", fails=True, project_id=sim.info["second_project_id"])
    assert f"This undo is for the project {sim.info['project_id']}" in refused.output
    assert len(sim.second_project.all("ipgroup")) == 1


@pytest.mark.slow
def test_a_failed_apply_and_its_retry_are_undone_together(run, cloud, sim):
    cloud.run("elb_service", spec=LAST_WEEK)
    before = meaning(sim)
    sim.inject(Fault("answer", writes_only=True, skip=3, status=403, body={}))
    apply_today(run, fails=True)
    apply_today(run, elb_in_process=False)
    # The same path is given to the undo, as if it were in group_vars. Its first try must not replace the file.
    sim.inject(Fault("answer", writes_only=True, skip=2, status=403, body={}))
    run("undo", "-e", "@undo.yml", elb_undo_path="undo.yml", fails=True)
    run("undo", "-e", "@undo.yml", elb_undo_path="undo.yml")
    assert differences(meaning(sim), before) == []


@pytest.mark.slow
@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="it finds the workers through /proc")
@pytest.mark.parametrize(
    ("number", "in_process"), [(signal.SIGKILL, True), (signal.SIGHUP, True), (signal.SIGKILL, False)]
)
def test_a_worker_whose_run_has_ended_starts_no_write(run, cloud, sim, tmp_path, number, in_process):
    cloud.run("elb_service", spec=LAST_WEEK)
    before = meaning(sim)
    sim.requests.clear()
    apply_today(run, stop=signal_main_process(number), at=2, elb_in_process=in_process)
    wait_for_workers(tmp_path)
    assert len(sim.writes) == 2
    cloud.run("elb_service", spec=saved_spec(tmp_path / "undo.yml"))
    assert differences(meaning(sim), before) == []


@pytest.mark.slow
def test_an_undo_that_cannot_be_saved_is_printed(run, sim, tmp_path):
    (tmp_path / "folder").mkdir()
    at_write(sim, 1, lambda: (tmp_path / "folder").rename(tmp_path / "moved"))
    failed = run("apply", fails=True, elb_service_spec=LAST_WEEK, elb_undo_path="folder/undo.yml")
    printed = failed.result("Print the undo that could not be saved")["msg"]["elb_undo_spec"]
    assert [pool["id"] for pool in printed["pools"]] == [sim.one("pool", "old")["id"]]
    assert ("create pool 'old'" in printed_lines(failed.output)[-2], len(sim.writes)) == (True, 1)
