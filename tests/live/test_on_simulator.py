"""make test-live, pointed at the simulator."""

from __future__ import annotations

import os
import subprocess
import sys

import pytest

from tests.collection_tree import CHECKOUT
from tests.simulator import Fault
from tests.support.playbooks import key_environment

TARGET = {"ELB_LIVE_LOADBALANCER": "demo", "ELB_LIVE_MEMBER_ADDRESS": "192.168.0.5"}


def live(sim, **variables):
    environment = {**os.environ, **key_environment(sim.info), **variables}
    return subprocess.run(
        [sys.executable, "-m", "tests.live"], cwd=CHECKOUT, env=environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("fails", [False, True])
def test_it_leaves_the_account_as_it_was(sim, fails):
    before = sim.snapshot()
    if fails:
        sim.inject(
            Fault("answer", method="PUT", path="/l7policies/", status=403, body={"error_msg": "denied"}, times=None)
        )
    process = live(sim, **TARGET)
    assert bool(process.returncode) == fails, process.stderr
    assert len(sim.writes) > 10
    assert sim.snapshot() == before


def test_credentials_alone_start_nothing(sim):
    assert ("Nothing was run" in live(sim).stderr, sim.requests) == (True, [])
