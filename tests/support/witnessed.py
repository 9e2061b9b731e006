"""A simulator whose requests must all be ones that the vendor's SDKs could have made."""

from __future__ import annotations

import contextlib

from tests.simulator import Simulator
from tests.support.in_memory import reachable_in_memory
from tests.witness.sdk_contract import violations


class _Log(list):
    """A request log that keeps what a test clears."""

    def __init__(self):
        super().__init__()
        self.cleared = []

    def clear(self):
        self.cleared += self
        super().clear()


@contextlib.contextmanager
def witnessed(**settings):
    with Simulator(**settings) as sim, reachable_in_memory(sim):
        log = sim.requests = _Log()
        yield sim
    assert sorted({violation for request in (*log.cleared, *log) for violation in violations(request)}) == []
