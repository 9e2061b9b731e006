"""Time tasks inside real playbook runs."""

from __future__ import annotations

import itertools
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import certifi
import trustme

from tests.support.playbooks import play, run_playbook

Task = dict[str, Any]
CALLBACKS = Path(__file__).with_name("callback_plugins")


@dataclass(frozen=True)
class Bench:
    """``requests`` returns how many the server has had so far."""

    environment: dict[str, str]
    requests: Callable[[], int]

    def run(self, tasks: list[Task]) -> dict[str, Any]:
        environment = {**self.environment, "ANSIBLE_CALLBACK_PLUGINS": str(CALLBACKS)}
        with tempfile.TemporaryDirectory() as folder:
            return run_playbook(folder, play(tasks), environment=environment).stats

    def medians(self, tasks: dict[str, Task], rounds: int) -> dict[str, float]:
        """Return each task's milliseconds. They take turns, so all meet the same load; a first round warms up."""
        stats = self.run([{"name": name, **task} for _round in range(rounds + 1) for name, task in tasks.items()])
        if stats["changed"]:
            raise RuntimeError("A task that should be unchanged made a change.")
        times = defaultdict(list)
        for (name, start), (_next, end) in itertools.pairwise(stats["starts"]):
            times[name].append((end - start) * 1000)
        return {name: statistics.median(values[1:]) for name, values in times.items()}

    def alone(self, task: Task) -> tuple[float, int, float]:
        """Return the milliseconds, the requests and the peak MB of a playbook with only this task."""
        before = self.requests()
        stats = self.run([task])
        (_name, start), (_end, end) = stats["starts"]
        return (end - start) * 1000, self.requests() - before, stats["peak_kib"] * 1024 / 1e6


def ca_bundle(authority: trustme.CA, folder: str) -> Path:
    """Return a file that trusts ``authority`` and is as large as the bundle that a real run parses."""
    bundle = Path(folder, "bundle.pem")
    bundle.write_bytes(Path(certifi.where()).read_bytes() + authority.cert_pem.bytes())
    return bundle


def print_table(title: str, header: list[str], rows: list[list[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row), "|", flush=True)
