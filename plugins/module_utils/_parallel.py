# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reading on a few connections at once."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECTIONS = 4


def parallel_map(read: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Return the result of ``read`` for each item, in the order of the items. Raise the first failure."""
    if len(items) <= CONNECTIONS:
        # For so few requests, the handshakes of further connections would cost more time than they save.
        return [read(item) for item in items]
    return _in_threads(read, items)


def run_concurrently(*reads: Callable[[], object]) -> None:
    """Call the functions at the same time, each of which may make several requests. Raise the first failure."""
    _in_threads(lambda read: read(), reads)


def _in_threads(read: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}
    failures: list[Exception] = []
    condition = threading.Condition()

    def work() -> None:
        while True:
            with condition:
                if not waiting:
                    return
                index, item = waiting.popleft()
            try:
                results[index] = read(item)
            except Exception as error:
                failures.append(error)
            with condition:
                condition.notify()

    try:
        # Python waits at exit for the threads of a ThreadPoolExecutor, so a task's timeout could not end the task.
        # Daemon threads do not have this problem.
        for _number in range(min(CONNECTIONS, len(items))):
            threading.Thread(target=work, daemon=True).start()
        with condition:
            condition.wait_for(lambda: failures or len(results) == len(items))
    finally:
        # After a failure or an interrupt, the threads must not start further reads.
        with condition:
            waiting.clear()
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(items))]
