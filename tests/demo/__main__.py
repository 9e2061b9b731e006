"""Show the collection at work, with the real ansible-playbook on the simulator."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

from tests.simulator import Simulator
from tests.support.playbooks import is_ambient, key_environment, run_playbook

HERE = Path(__file__).parent
SERVICE, TABLE = HERE / "service.yml", HERE / "table.yml"


def main() -> None:
    for name in filter(is_ambient, list(os.environ)):
        del os.environ[name]
    with Simulator() as sim, tempfile.TemporaryDirectory() as folder:

        def step(title: str, playbook: object, *options: str, changed: int, writes: bool, fails: bool = False) -> None:
            print(f"\n{'=' * 79}\n{title}\n{'=' * 79}", flush=True)
            sim.requests.clear()
            environment = {**key_environment(sim.info), "ANSIBLE_CALLBACK_RESULT_FORMAT": "yaml"}
            run = run_playbook(folder, playbook, *options, environment=environment, expect_failure=fails)
            print(f"{run.output.rstrip()}\n\n{len(sim.requests)} requests, {len(sim.writes)} of them writes")
            if (len(run.changed), bool(sim.writes)) != (changed, writes):
                sys.exit("This step did not do what it announced.")

        step("1. A dry run shows the diff and writes nothing", SERVICE, "--check", "--diff", changed=2, writes=False)
        step("2. The real run", SERVICE, changed=2, writes=True)
        step("3. A rerun changes nothing", SERVICE, changed=0, writes=False)
        step(
            "4. An edit, with its diff",
            SERVICE,
            "--diff",
            "-e",
            "algorithm=LEAST_CONNECTIONS path=/v2",
            changed=2,
            writes=True,
        )
        step("5. A routing table, tested before it is applied", TABLE, "--diff", changed=1, writes=True)
        step(
            "6. The wrong order misses an expectation, as it should",
            TABLE,
            "-e",
            "mistake=true",
            changed=0,
            writes=False,
            fails=True,
        )
        step(
            "7. The load balancer is exported",
            "elbkit.cloud.export",
            "-e",
            "elb_export_loadbalancer=demo elb_export_path=demo.yml",
            changed=1,
            writes=False,
        )
        sim.change("member", sim.all("member")[0]["id"], weight=0)
        step(
            "8. Somebody drains a member in the console: the drift report",
            "elbkit.cloud.drift",
            "-e",
            "@demo.yml",
            changed=1,
            writes=False,
        )


if __name__ == "__main__":
    main()
