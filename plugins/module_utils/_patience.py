# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Bounded waiting."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator

FIRST_PAUSE = 0.1
# How long a write may take to show in a read.
READ_LAG_SECONDS = 5.0
# How long a batch may take that was accepted first and is carried out later.
BATCH_SECONDS = 15.0
# How long a job that created a duplicate gets to withdraw it.
RACE_SECONDS = 3.0
# How long a conflict without a known cause is tried again.
CONFLICT_SECONDS = 2.0


class Patience:
    """A time budget, spent in growing pauses with jitter."""

    def __init__(self, seconds: float, longest_pause: float = 10.0) -> None:
        self.seconds = seconds
        self._started = time.monotonic()
        self._longest_pause = longest_pause
        self._next_pause = FIRST_PAUSE

    @property
    def spent(self) -> float:
        return time.monotonic() - self._started

    def pause(self, at_least: float = 0.0) -> bool:
        """Sleep before another try. Return False, at once, if the budget allows none."""
        left = self.seconds - self.spent
        if left <= at_least:
            return False
        time.sleep(min(left, max(at_least, self._next_pause * random.uniform(0.5, 1.0))))
        self._next_pause = min(self._next_pause * 2, self._longest_pause)
        return True


def polls(seconds: float, longest_pause: float = 2.0) -> Iterator[None]:
    """Yield at once, then after each pause until the time is up."""
    patience = Patience(seconds, longest_pause)
    yield
    while patience.pause():
        yield
