"""Print the figures of docs/performance.md."""

from __future__ import annotations

import argparse
import os
import platform

from ansible.release import __version__

from tests.benchmarks.distant_cloud import at_a_distance
from tests.benchmarks.growth import as_work_grows
from tests.benchmarks.large_tasks import at_scale
from tests.benchmarks.single_tasks import on_octavia, on_simulator
from tests.support.playbooks import is_ambient


def on_loopback() -> None:
    for pools in (0, 500, 5000):
        on_simulator(pools)
    on_simulator(0, https=True)


SECTIONS = {
    "distant": at_a_distance,
    "loopback": on_loopback,
    "octavia": on_octavia,
    "scale": at_scale,
    "growth": as_work_grows,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="section", help=f"{', '.join(SECTIONS)} (default: all)")
    chosen = parser.parse_args().sections or list(SECTIONS)
    # Before Python 3.12, argparse's own choices refuse an empty list.
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    for name in filter(is_ambient, list(os.environ)):
        del os.environ[name]
    print(
        f"ansible-core {__version__}, Python {platform.python_version()}, {os.cpu_count()} {platform.machine()} cores"
    )
    for name in chosen:
        SECTIONS[name]()


if __name__ == "__main__":
    main()
