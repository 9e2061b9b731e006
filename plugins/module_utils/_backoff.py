# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Waiting with a time limit. A long wait shows progress lines."""

from __future__ import annotations

import contextlib
import math
import random
import time
from collections.abc import Callable, Iterator

# All times are in seconds.
FIRST_PAUSE = 0.1
# How long a write may take to show in a read.
READ_LAG_SECONDS = 5.0
# How long the cloud may take to carry out a batch after it has accepted the batch.
BATCH_SECONDS = 15.0
# Two playbook runs may create the same resource at once. This is how long to wait for one to delete its duplicate.
RACE_SECONDS = 3.0
# How long a write is retried after a conflict without a known cause.
CONFLICT_SECONDS = 2.0
# A wait shows its first progress line after this time.
FIRST_LINE_SECONDS = 2.0
# The minimum time between two progress lines.
LINE_INTERVAL_SECONDS = 4.0


class _ProgressReporter:
    """Shows progress lines. All waits of a task share it, so that parallel or nested waits do not flood the screen."""

    # None if the task has no way to show a line while it runs.
    show: Callable[[str], None] | None = None
    last_shown_at = -math.inf

    def show_if_due(self, line: str) -> None:
        if self.show and time.monotonic() - self.last_shown_at >= LINE_INTERVAL_SECONDS:
            self.last_shown_at = time.monotonic()
            self.show(line)


_PROGRESS = _ProgressReporter()


@contextlib.contextmanager
def reporting_progress(show: Callable[[str], None] | None) -> Iterator[None]:
    """Inside this context, pass a line to ``show`` every few seconds of a wait."""
    _PROGRESS.show = show
    _PROGRESS.last_shown_at = -math.inf
    try:
        yield
    finally:
        _PROGRESS.show = None


def report_progress(line: str) -> None:
    """Show the line at once, if the task can. A warning would show only after the task has ended."""
    if _PROGRESS.show:
        _PROGRESS.show(line)


class Backoff:
    """A time limit for retrying or polling. The pauses grow, and are partly random so parallel tasks spread out."""

    def __init__(self, seconds: float, longest_pause: float = 10.0) -> None:
        self.seconds = seconds
        self._started = time.monotonic()
        self._longest_pause = longest_pause
        self._next_pause = FIRST_PAUSE

    @property
    def spent(self) -> float:
        return time.monotonic() - self._started

    def pause(self, at_least: float = 0.0, awaited: str = "", status: str = "") -> bool:
        """Sleep before another try. Return False, without sleeping, if no time is left for another try.

        For a wait that may get long, pass what is ``awaited`` and its last ``status``. Progress lines show both.
        """
        left = self.seconds - self.spent
        if left <= at_least:
            return False
        seconds = max(at_least, self._next_pause * random.uniform(0.5, 1.0))
        self.sleep(min(left, seconds), awaited, status)
        self._next_pause = min(self._next_pause * 2, self._longest_pause)
        return True

    def sleep(self, seconds: float, awaited: str, status: str) -> None:
        """Sleep in steps of one second, with progress lines in between."""
        while seconds > 0:
            if awaited and self.spent >= FIRST_LINE_SECONDS:
                left = math.ceil(self.seconds - self.spent)
                _PROGRESS.show_if_due(f"Waiting for {awaited} ({left} s left): {status}")
            time.sleep(min(seconds, 1.0))
            seconds -= 1.0


def polls(seconds: float, longest_pause: float = 2.0, awaited: str = "", status: str = "") -> Iterator[None]:
    """Yield at once, then after each pause until the time is up."""
    backoff = Backoff(seconds, longest_pause)
    yield
    while backoff.pause(awaited=awaited, status=status):
        yield
