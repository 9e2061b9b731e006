"""Health checks that the API version does not have."""

from __future__ import annotations


def test_an_https_check_needs_v3(cloud):
    pool = {"name": "p", "loadbalancer": "demo-shared", "protocol": "HTTP", "health_monitor": {"type": "HTTPS"}}
    message = cloud.refused("elb_pool", **pool, api_version="v2.0")
    assert message.startswith("health_monitor.type: API version v2.0 accepts only")
    assert message.endswith("The type HTTPS needs v3.")
