"""Pools that a TLS listener cannot use, and session persistence that does not fit the protocol."""

from __future__ import annotations

import pytest

from tests.support.policies import seed_pools


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        ({"ip_version": "dualstack"}, "A TCP pool behind a TLS listener needs ip_version v4."),
        (
            {"ip_version": "v4", "az_affinity": {"enable": True}},
            "A pool behind a TLS listener cannot have az_affinity.",
        ),
    ],
)
def test_a_tls_listener_refuses_the_pool(cloud, sim, stored, words):
    sim.force("pool", seed_pools(sim, "p", protocol="TCP")["p"], **stored)
    listener = {"name": "tls", "loadbalancer": "demo", "protocol": "TLS", "protocol_port": 444}
    assert words in cloud.refused("elb_listener", **listener, default_tls_container_ref="demo", default_pool="p")


@pytest.mark.parametrize(
    ("protocol", "stored", "shown"), [("TCP", "HTTP_COOKIE", "SOURCE_IP"), ("HTTP", "SOURCE_IP", None)]
)
def test_the_result_has_the_session_persistence_that_takes_effect(cloud, sim, protocol, stored, shown):
    sim.force("pool", seed_pools(sim, "p", protocol=protocol)["p"], session_persistence={"type": stored})
    pool = cloud.unchanged("elb_pool", name="p", loadbalancer="demo")["pool"]
    assert (pool["session_persistence"] or {}).get("type") == shown
