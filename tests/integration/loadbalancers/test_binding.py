"""The old public IP stays bound if the load balancer or the new public IP is gone before the swap."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.releases import at_write

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("no_sleep")]


@pytest.fixture
def loadbalancer_id(sim):
    loadbalancer_id = sim.one("loadbalancer", "demo")["id"]
    sim.bind(sim.one("publicip", "eip-a")["id"], loadbalancer_id)
    return loadbalancer_id


def swap_after_update(cloud):
    result = cloud.attempt("elb_loadbalancer", name="demo", description="new", public_ip="eip-b")
    assert [item["publicip_id"] for item in cloud.sim.one("loadbalancer", "demo")["publicips"]] == [
        cloud.sim.one("publicip", "eip-a")["id"]
    ]
    assert [change["fields"] for change in result["changes"]] == [["description"]]
    return result["msg"]


def test_the_new_public_ip_is_released_meanwhile(cloud, sim, loadbalancer_id):
    new = sim.one("publicip", "eip-b")
    at_write(sim, 1, lambda: sim.remove("publicip", new["id"]))
    assert swap_after_update(cloud) == f"public_ip: The public IP {new['public_ip_address']} no longer exists."


def test_the_load_balancer_is_no_longer_found(cloud, sim, loadbalancer_id):
    gone = Fault("answer", "GET", f"/{loadbalancer_id}$", times=None, status=404, body={"error_code": "ELB.8904"})
    at_write(sim, 1, lambda: sim.inject(gone))
    assert swap_after_update(cloud) == "The load balancer 'demo' no longer exists."
