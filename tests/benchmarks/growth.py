"""How CPU time grows with the work: in a long --check play, and in a drift report with many changes."""

from __future__ import annotations

import json
import resource
import statistics
import tempfile
from pathlib import Path
from typing import Any

from tests.benchmarks.distant_cloud import BASELINE, unpack
from tests.benchmarks.measure import CALLBACKS, Task, print_table
from tests.collection_tree import link_collection
from tests.simulator import Simulator
from tests.support.large_service import large_spec
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.policies import seed_pools, to_pool

FEW_TASKS, MANY_TASKS = 60, 600
FEW_CHANGES, MANY_CHANGES = 100, 1000
# A short run takes a few seconds, so it is repeated and the median counts.
SHORT_RUNS = 3
DEMO = {"loadbalancer": "demo"}


def pool_tasks(count: int) -> list[Task]:
    return [{"elbkit.cloud.elb_pool": {**DEMO, **pool}} for pool in large_spec(count)["pools"]]


def member_tasks(count: int) -> list[Task]:
    return [{"elbkit.cloud.elb_member": {**DEMO, "pool": "a", **member(number)}} for number in range(count)]


def policy_tasks(count: int) -> list[Task]:
    policies = [to_pool(f"p{number}x") for number in range(count)]
    return [{"elbkit.cloud.elb_l7policy": {**DEMO, "listener": "https", **policy}} for policy in policies]


def debug_tasks(count: int) -> list[Task]:
    return [{"ansible.builtin.debug": {"msg": number}, "changed_when": True} for number in range(count)]


PLAYS = {
    "A pool with 5 members and a monitor": pool_tasks,
    "A member of the same pool": member_tasks,
    "A policy of the same listener": policy_tasks,
    "Nothing: `debug`, for comparison": debug_tasks,
}


def member(number: int) -> dict[str, object]:
    network, host = divmod(number, 200)
    return {"address": f"192.168.{network + 1}.{host + 1}", "protocol_port": 80}


def spec_with(changes: int) -> dict[str, object]:
    """Return new pools of nine members, which makes ten changes for each pool."""
    members = [member(number) for number in range(9)]
    pools = [{"name": f"app{number}", "protocol": "HTTP", "members": members} for number in range(changes // 10)]
    return {**DEMO, "pools": pools}


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_run(playbook: object, options: list[str], environment: dict[str, str]) -> tuple[float, dict[str, Any]]:
    """Return the CPU seconds of ansible-playbook and its workers, and the run's statistics.

    The simulator runs in this process, so its time is not counted.
    """
    environment = {**environment, "ANSIBLE_CALLBACK_PLUGINS": str(CALLBACKS)}
    with tempfile.TemporaryDirectory() as folder:
        start = cpu_of_children()
        stats = run_playbook(folder, playbook, *options, environment=environment).stats
        return cpu_of_children() - start, stats


def dry_run_seconds(sim: Simulator, tasks: list[Task]) -> float:
    seconds, stats = timed_run(play(tasks), ["--check"], key_environment(sim.info))
    if stats["changed"] != len(tasks):
        raise RuntimeError(f"Only {stats['changed']} of {len(tasks)} tasks planned a change.")
    return seconds


def drift_seconds(sim: Simulator, search_path: Path, changes: int) -> float:
    environment = {**key_environment(sim.info), "ANSIBLE_COLLECTIONS_PATH": str(search_path)}
    with tempfile.TemporaryDirectory() as folder:
        variables = Path(folder, "spec.json")
        variables.write_text(json.dumps({"elb_service_spec": spec_with(changes)}), encoding="utf-8")
        seconds, stats = timed_run("elbkit.cloud.drift", ["-e", f"@{variables}"], environment)
    if stats["published_changes"] != changes:
        raise RuntimeError(f"The playbook drift reported {stats['published_changes']} changes, not {changes}.")
    return seconds


def long_dry_runs(sim: Simulator) -> None:
    rows: list[list[object]] = []
    for name, make_tasks in PLAYS.items():
        few = statistics.median(dry_run_seconds(sim, make_tasks(FEW_TASKS)) for _run in range(SHORT_RUNS))
        many = dry_run_seconds(sim, make_tasks(MANY_TASKS))
        rows.append([name, few, many, many / few])
    header = ["Each task creates", f"{FEW_TASKS} tasks, CPU s", f"{MANY_TASKS} tasks, CPU s", "Ratio"]
    print_table("A `--check` play", header, rows)


def large_drift(sim: Simulator, baseline: Path) -> None:
    cases = [(path, changes) for path in (link_collection(), baseline) for changes in (FEW_CHANGES, MANY_CHANGES)]
    # The cases take turns, so all meet the same load.
    rounds = [[drift_seconds(sim, *case) for case in cases] for _run in range(SHORT_RUNS)]
    few, many, few_before, many_before = map(statistics.median, zip(*rounds, strict=True))
    rows: list[list[object]] = [
        ["This checkout", few, many, many / few, many / many_before],
        [f"1.0.0 ({BASELINE})", few_before, many_before, many_before / few_before, 1.0],
    ]
    header = ["Version", f"{FEW_CHANGES} changes, CPU s", f"{MANY_CHANGES:,} changes, CPU s", "Ratio", "Times 1.0.0"]
    print_table("The playbook `drift`", header, rows)


def as_work_grows() -> None:
    with Simulator(enforce_quotas=False) as sim, tempfile.TemporaryDirectory() as folder:
        baseline = unpack(BASELINE, Path(folder, "baseline"))
        seed_pools(sim, "a")
        long_dry_runs(sim)
        large_drift(sim, baseline)
        if sim.writes:
            raise RuntimeError("A dry run made a change.")
