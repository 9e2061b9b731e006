# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reading on a few connections at once."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

CONNECTIONS = 4


def parallel_map(read: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Return ``read`` of each item, or raise the first failure. A few are not worth further handshakes."""
    return [read(item) for item in items] if len(items) <= CONNECTIONS else _in_threads(read, items)


def run_concurrently(*reads: Callable[[], object]) -> None:
    """Run chains of requests side by side."""
    _in_threads(lambda read: read(), reads)


def _in_threads(read: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    waiting = deque(enumerate(items))
    outcomes: dict[int, Outcome] = {}
    failures: list[Exception] = []
    progress = threading.Condition()

    def work() -> None:
        while True:
            with progress:
                if not waiting:
                    return
                index, item = waiting.popleft()
            try:
                outcomes[index] = read(item)
            except Exception as error:
                failures.append(error)
            with progress:
                progress.notify()

    try:
        # Not a ThreadPoolExecutor: Python waits for its threads at exit, so a task's timeout could not end the task.
        for _number in range(min(CONNECTIONS, len(items))):
            threading.Thread(target=work, daemon=True).start()
        with progress:
            progress.wait_for(lambda: failures or len(outcomes) == len(items))
    finally:
        with progress:
            waiting.clear()
    if failures:
        raise failures[0]
    return [outcomes[index] for index in range(len(items))]
