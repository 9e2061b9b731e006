# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Bounded waiting, which speaks if it takes long."""

from __future__ import annotations

import contextlib
import math
import random
import time
from collections.abc import Callable, Iterator

FIRST_PAUSE = 0.1
# How long a write may take to show in a read.
READ_LAG_SECONDS = 5.0
# How long a batch may take that was accepted first and is carried out later.
BATCH_SECONDS = 15.0
# How long a job that created a duplicate gets to withdraw it.
RACE_SECONDS = 3.0
# How long a conflict without a known cause is tried again.
CONFLICT_SECONDS = 2.0
FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 4.0


class _ProgressReporter:
    """One for all waits of a task, so that those side by side or inside each other do not flood the screen."""

    say: Callable[[str], None] | None = None
    spoke_at = -math.inf

    def offer(self, line: str) -> None:
        if self.say and time.monotonic() - self.spoke_at >= LINE_SECONDS:
            self.spoke_at = time.monotonic()
            self.say(line)


_PROGRESS = _ProgressReporter()


@contextlib.contextmanager
def reporting_progress(say: Callable[[str], None] | None) -> Iterator[None]:
    """Pass a line to ``say`` every few seconds of a wait."""
    _PROGRESS.say, _PROGRESS.spoke_at = say, -math.inf
    try:
        yield
    finally:
        _PROGRESS.say = None


def report_progress(line: str) -> None:
    """Say it now, where that can be done. A task's warnings show only when it has ended."""
    if _PROGRESS.say:
        _PROGRESS.say(line)


class Backoff:
    """A time budget, spent in growing pauses with jitter."""

    def __init__(self, seconds: float, longest_pause: float = 10.0) -> None:
        self.seconds = seconds
        self._started = time.monotonic()
        self._longest_pause = longest_pause
        self._next_pause = FIRST_PAUSE

    @property
    def spent(self) -> float:
        return time.monotonic() - self._started

    def pause(self, at_least: float = 0.0, awaited: str = "", status: str = "") -> bool:
        """Sleep before another try. Return False, at once, if the budget allows none.

        A wait that may get long says what is ``awaited``, and the last ``status``.
        """
        left = self.seconds - self.spent
        if left <= at_least:
            return False
        self.sleep(min(left, max(at_least, self._next_pause * random.uniform(0.5, 1.0))), awaited, status)
        self._next_pause = min(self._next_pause * 2, self._longest_pause)
        return True

    def sleep(self, seconds: float, awaited: str, status: str) -> None:
        while seconds > 0:
            if awaited and self.spent >= FIRST_LINE_SECONDS:
                _PROGRESS.offer(f"Waiting for {awaited}: {status}; {math.ceil(self.seconds - self.spent)} s left")
            time.sleep(min(seconds, 1.0))
            seconds -= 1.0


def polls(seconds: float, longest_pause: float = 2.0, awaited: str = "", status: str = "") -> Iterator[None]:
    """Yield at once, then after each pause until the time is up."""
    backoff = Backoff(seconds, longest_pause)
    yield
    while backoff.pause(awaited=awaited, status=status):
        yield
