"""The time that health, busy load balancers and lagging reads follow."""

from __future__ import annotations

import threading
import time


class Clock:
    """Runs by itself, and a test can skip ahead. Dates stay apart from it, or a skip would void every signature."""

    def __init__(self) -> None:
        self._offset = 0.0
        self._lock = threading.Lock()

    def now(self) -> float:
        with self._lock:
            return time.monotonic() + self._offset

    def advance(self, seconds: float) -> None:
        if seconds < 0:
            raise ValueError(f"the clock cannot go back, so it cannot advance by {seconds}")
        with self._lock:
            self._offset += seconds
