"""The v2.0 dialect on a real OpenStack Octavia, whose load balancer is busy after every write."""

from __future__ import annotations

import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.live.life_cycle import LifeCycle
from tests.octavia.server import octavia
from tests.support.cloud import run_module

NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("octavia") / "access.log"


@pytest.fixture(scope="module")
def server(log):
    with octavia(0.5, log) as started:
        yield started


@pytest.fixture
def run(server):
    def task(module, **options):
        result = run_module(module, {**server[0], **options})
        assert not result.get("failed"), result["msg"]
        return result

    return task


@pytest.fixture
def loadbalancer(server, run):
    name = f"lb{next(NUMBERS)}"
    assert (
        run("elb_loadbalancer", name=name, vip_subnet_id=server[1])["loadbalancer"]["provisioning_status"] == "ACTIVE"
    )
    yield name
    assert run("elb_loadbalancer", name=name, state="absent", cascade=True)["changed"]
    assert run("elb_loadbalancer_info", name=name)["loadbalancers"] == []


def test_the_life_cycle(server, run, loadbalancer, log):
    LifeCycle(server[0], loadbalancer, 8080, "192.0.2.10").run()
    assert run("elb_pool_info", loadbalancer=loadbalancer)["pools"] == []
    assert '" 409 ' in log.read_text(), "the load balancer was never busy"


def test_tasks_that_do_not_wait_for_each_other(run, loadbalancer):
    run("elb_pool", name="p", loadbalancer=loadbalancer, protocol="HTTP", wait=False)
    member = {"pool": "p", "loadbalancer": loadbalancer, "address": "192.0.2.10"}
    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(lambda port: run("elb_member", **member, protocol_port=port)["changed"], range(81, 85)))
    (pool,) = run("elb_pool_info", loadbalancer=loadbalancer)["pools"]
    assert [item["protocol_port"] for item in pool["members"]] == [81, 82, 83, 84]


def test_an_export_applies_without_a_change(run, loadbalancer):
    run("elb_listener", name="l", loadbalancer=loadbalancer, protocol="TCP", protocol_port=22)
    run("elb_pool", name="p", loadbalancer=loadbalancer, listener="l", protocol="TCP")
    spec = run("elb_service_info", loadbalancer=loadbalancer)["service"]
    assert (spec["listeners"][0]["default_pool"], run("elb_service", spec=spec)["changed"]) == ("p", False)
