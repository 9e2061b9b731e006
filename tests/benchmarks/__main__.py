"""Print the figures of docs/performance.md."""

from __future__ import annotations

import os
import platform

from ansible.release import __version__

from tests.benchmarks.large_tasks import at_scale
from tests.benchmarks.single_tasks import on_octavia, on_simulator
from tests.support.playbooks import is_ambient


def main() -> None:
    for name in filter(is_ambient, list(os.environ)):
        del os.environ[name]
    print(
        f"ansible-core {__version__}, Python {platform.python_version()}, {os.cpu_count()} {platform.machine()} cores"
    )
    for pools in (0, 500, 5000):
        on_simulator(pools)
    on_simulator(0, https=True)
    on_octavia()
    at_scale()


if __name__ == "__main__":
    main()
