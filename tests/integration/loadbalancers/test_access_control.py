"""Warnings about a listener's IP address groups."""

from __future__ import annotations

import pytest

from tests.support.cloud import Cloud


@pytest.mark.parametrize(("profile", "is_disputed"), [("otc", True), ("huawei", False)])
def test_several_groups_get_a_warning_only_on_otc(simulate, profile, is_disputed):
    cloud = Cloud(simulate(profile=profile))
    for name in ("office", "vpn"):
        cloud.run("elb_ipgroup", name=name, ip_list=["192.0.2.1"])
    options = {"name": "http", "loadbalancer": "demo", "ipgroup": {"ipgroup": ["office", "vpn"]}}
    result = cloud.run("elb_listener", check=True, **options)
    assert result["changed"]
    assert ("accepts only one group" in " ".join(result.get("warnings", ()))) == is_disputed
