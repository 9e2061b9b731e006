"""make test-live, pointed at the simulator."""

from __future__ import annotations

import os
import subprocess
import sys

import pytest

from tests.collection_tree import CHECKOUT
from tests.live.life_cycle import LifeCycle
from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.playbooks import key_environment
from tests.support.public_shop import LOG

TARGET = {"ELB_LIVE_LOADBALANCER": "demo", "ELB_LIVE_MEMBER_ADDRESS": "192.168.0.5"}
# The environment of make test-live lacks them.
WITHOUT_TEST_LIBRARIES = """
import runpy, sys
sys.modules.update(dict.fromkeys(["pytest", "hypothesis", "trustme", "huaweicloudsdkcore"]))
runpy.run_module("tests.live", run_name="__main__")
"""


def live(sim, **variables):
    environment = {**os.environ, **key_environment(sim.info), **variables}
    return subprocess.run(
        [sys.executable, "-c", WITHOUT_TEST_LIBRARIES],
        cwd=CHECKOUT,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("fails", [False, True])
def test_it_leaves_the_account_as_it_was(sim, fails):
    sim.switches.empty_ipgroup_on_huawei = "refused"
    before = sim.snapshot()
    if fails:
        sim.inject(
            Fault("answer", method="PUT", path="/l7policies/", status=403, body={"error_msg": "denied"}, times=None)
        )
    process = live(sim, **TARGET)
    assert bool(process.returncode) == fails, process.stderr
    assert len(sim.writes) > 10
    assert sim.snapshot() == before
    assert not [write for write in sim.writes if "/loadbalancers" in write.path]


def in_service(sim):
    """Give the user's load balancer all that the test must leave alone. Return the state."""
    owner = sim.one("loadbalancer", "demo")["id"]
    sim.bind(sim.one("publicip", "eip-b")["id"], owner)
    sim.set_tags("loadbalancer", owner, {"team": "shop"})
    sim.seed("logtank", loadbalancer_id=owner, **LOG)
    return state(sim)


def state(sim):
    """Return the snapshot without the time at which each public IP was last bound."""
    snapshot = sim.snapshot()
    snapshot["publicip"] = {key: {**item, "updated_at": None} for key, item in snapshot["publicip"].items()}
    return snapshot


def own(sim, zones):
    names = {"SUBNET": "main", "VPC": "main", "ZONES": ",".join(sim.account.zones[:zones]), "PUBLIC_IP": "eip-a"}
    names.update(LOG_GROUP_ID="group", LOG_STREAM_ID="stream")
    return {**TARGET, **{f"ELB_LIVE_{name}": value for name, value in names.items()}}


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "zones"), [("huawei", 2), ("huawei", 0), ("otc", 1), ("otc", 0)])
def test_with_a_load_balancer_of_its_own(simulate, profile, zones):
    sim = simulate(profile=profile)
    before, theirs = in_service(sim), [sim.one("loadbalancer", "demo")["id"], sim.one("publicip", "eip-b")["id"]]
    process = live(sim, **own(sim, zones))
    assert (process.returncode, "skipped" in process.stdout, state(sim)) == (0, False, before), process.stderr
    paths = " ".join(write.path for write in sim.writes)
    assert [
        part for part in ("/ipgroups", "/security-policies", "/tags/", "/publicips/", "/logtanks") if part not in paths
    ] == []
    assert ("/batch-remove" in paths, [item for item in theirs if item in paths]) == (zones == 2, [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "path"),
    [("PUT", "/ipgroups/"), ("POST", "/disassociate-instance"), ("POST", "/logtanks")],
)
def test_it_cleans_up_wherever_it_fails(simulate, method, path):
    sim = simulate(empty_ipgroup_on_huawei="refused")
    before = in_service(sim)
    sim.inject(Fault("answer", method=method, path=path, status=403, body={"error_msg": "denied"}, times=None))
    process = live(sim, **own(sim, 2))
    assert ("denied" in process.stderr, state(sim)) == (True, before), process.stderr


@pytest.mark.slow
def test_a_public_ip_that_is_in_use_is_not_taken(simulate):
    sim = simulate(profile="otc")
    before = in_service(sim)
    process = live(sim, **{**own(sim, 0), "ELB_LIVE_PUBLIC_IP": "eip-b"})
    assert ("never takes a public IP away" in process.stderr, state(sim)) == (True, before), process.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("version", "switches"), [("v2.0", {}), ("v3", {"groups_and_policies": False})])
def test_what_the_version_or_the_region_lacks_is_skipped(simulate, capsys, version, switches):
    sim = simulate(profile="otc", **switches)
    before = sim.snapshot()
    LifeCycle(Cloud(sim, api_version=version).connection, "demo-shared", 58080, "192.168.0.5").run()
    assert ("skipped" in capsys.readouterr().out, sim.snapshot()) == (True, before)


@pytest.mark.parametrize("variables", [{"PUBLIC_IP": "eip-a"}, {"SUBNET": "main", "LOG_GROUP_ID": "group"}])
def test_half_a_wish_starts_nothing(sim, variables):
    process = live(sim, **TARGET, **{f"ELB_LIVE_{name}": value for name, value in variables.items()})
    assert ("Nothing was run" in process.stderr, sim.requests) == (True, [])


def test_credentials_alone_start_nothing(sim):
    assert ("Nothing was run" in live(sim).stderr, sim.requests) == (True, [])
