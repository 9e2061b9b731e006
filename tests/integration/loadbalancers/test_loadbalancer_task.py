"""elb_loadbalancer, and a whole load balancer from single tasks."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.policies import calls, prefix, seed_policy

DIALECTS = [("huawei", "v3"), ("huawei", "v2"), ("huawei", "v2.0"), ("otc", "v3"), ("otc", "v2.0")]


def dedicated(sim):
    return {
        "name": "lb",
        "vip_subnet_cidr_id": sim.info["subnet_id"],
        "availability_zone_list": list(sim.account.zones[:2]),
    }


@pytest.mark.parametrize(("profile", "version"), DIALECTS)
def test_a_shared_https_service_and_its_teardown(simulate, profile, version):
    sim = simulate(profile=profile, empty=True)
    cloud = Cloud(sim, api_version=version)
    created = cloud.change("elb_loadbalancer", name="lb", guaranteed=False, vip_subnet_id=sim.info["subnet_id"])
    assert (created["loadbalancer"]["guaranteed"], created["loadbalancer"]["vip_subnet_cidr_id"]) == (
        False,
        sim.info["subnet_id"],
    )
    cloud.change("elb_loadbalancer", name="lb", description="d")
    cloud.change("elb_certificate", name="c", **key_pair())
    cloud.change("elb_certificate", name="c", **key_pair("renewed.example.com"))
    cloud.change(
        "elb_pool",
        name="p",
        loadbalancer="lb",
        protocol="HTTP",
        members=[{"address": "192.168.0.5", "protocol_port": 80}],
    )
    cloud.change(
        "elb_listener",
        name="l",
        loadbalancer="lb",
        protocol="https",
        protocol_port=443,
        default_tls_container_ref="c",
        default_pool="p",
    )
    assert sim.one("listener", "l")["protocol"] == "TERMINATED_HTTPS"
    for kind, name in (("loadbalancer", "lb"), ("listener", "l"), ("certificate", "c")):
        adopted = cloud.unchanged(f"elb_{kind}", name=name)[kind]
        assert cloud.run(f"elb_{kind}_info", name=name)[f"{kind}s"] == [adopted]
        assert (adopted["id"], "PRIVATE KEY" in repr(adopted)) == (sim.one(kind, name)["id"], False)

    assert "in use by the listener 'l'" in cloud.refused("elb_certificate", name="c", state="absent")
    assert "listener 'l'" in cloud.refused("elb_loadbalancer", name="lb", state="absent")
    cloud.change("elb_loadbalancer", name="lb", state="absent", cascade=True)
    cloud.change("elb_certificate", name="c", state="absent")
    assert not sim.counts()


def test_a_dedicated_load_balancer(cloud, sim):
    address = {
        "network_type": "5_bgp",
        "bandwidth": {"name": "b", "size": 5, "charge_mode": "traffic", "share_type": "PER"},
    }
    task = {
        **dedicated(sim),
        "publicip": address,
        "tags": [{"key": "team", "value": ""}],
        "deletion_protection_enable": True,
    }
    assert len(cloud.change("elb_loadbalancer", **task)["loadbalancer"]["publicip_ids"]) == 1
    cloud.unchanged("elb_loadbalancer", name="lb", availability_zone_list=task["availability_zone_list"][::-1])
    cloud.change("elb_loadbalancer", name="lb", vip_address="192.168.7.7")
    sim.requests.clear()
    cloud.change(
        "elb_loadbalancer",
        name="lb",
        ip_target_enable=True,
        elb_virsubnet_ids=[],
    )
    assert calls(sim) == [("PUT", "loadbalancers")] * 2

    assert "cannot be turned off" in cloud.refused("elb_loadbalancer", name="lb", ip_target_enable=False)
    assert "deletion_protection_enable" in cloud.refused("elb_loadbalancer", name="lb", state="absent", cascade=True)
    cloud.change("elb_loadbalancer", name="lb", deletion_protection_enable=False)
    assert (
        "is not deleted with the load balancer"
        in cloud.change("elb_loadbalancer", name="lb", state="absent")["warnings"][0]
    )


def test_cascade_takes_a_whole_load_balancer_apart(cloud, sim):
    cloud.run(
        "elb_pool",
        name="a",
        loadbalancer="demo",
        protocol="HTTP",
        health_monitor={"type": "TCP"},
        members=[{"address": "10.0.0.1", "protocol_port": 80}],
    )
    seed_policy(sim, "https", "api", "a", [prefix("/")])
    cloud.run("elb_l7policy", name="secure", listener="http", action="REDIRECT_TO_LISTENER", redirect_listener="https")
    cloud.change("elb_loadbalancer", name="demo", state="absent", cascade=True)
    assert sim.counts() == {
        "loadbalancer": 1,
        "listener": 1,
        "certificate": 1,
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "new"}, "availability_zone_list: This option is required"),
        (
            {"name": "new", "guaranteed": False, "vip_subnet_id": "main", "ip_target_enable": True},
            "ip_target_enable: This option cannot be set",
        ),
        ({"name": "new", "guaranteed": True, "api_version": "v2"}, "needs API version v3"),
    ],
)
def test_bad_input(cloud, options, message):
    refusal = cloud.refused("elb_loadbalancer", **options)
    assert message in refusal
    assert "BEGIN" not in refusal
