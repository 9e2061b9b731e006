"""Members that their pool cannot have are refused before any write."""

from __future__ import annotations

POOL = {"name": "p", "loadbalancer": "demo"}
OUTSIDE_VPC = "10.9.9.9"


def test_an_ip_pool_needs_a_subnet_but_no_port(cloud, sim):
    message = cloud.refused("elb_pool", **POOL, protocol="IP", members=[{"address": OUTSIDE_VPC}])
    assert "This option is required in a pool of protocol IP." in message
    cloud.change("elb_pool", **POOL, protocol="IP", members=[{"address": "192.168.9.1"}])
    assert [member["subnet_cidr_id"] for member in sim.all("member")] == [sim.info["subnet_id"]]


def test_an_ipv6_member_needs_a_dualstack_pool(cloud):
    cloud.run("elb_pool", **POOL, protocol="HTTP", ip_version="v4")
    member = {"address": "2001:db8::5", "protocol_port": 80}
    message = cloud.refused("elb_pool", **POOL, protocol="HTTP", members=[member])
    assert "members[0].address: An IPv6 member needs a pool with ip_version dualstack." in message


def test_a_new_http_pool_is_not_created_for_an_ipv6_member_that_it_cannot_have(cloud, sim):
    member = {"address": "2001:db8::5", "protocol_port": 80}
    message = cloud.refused("elb_pool", **POOL, protocol="HTTP", members=[member])
    assert "members[0].address: An IPv6 member needs a pool with ip_version dualstack." in message
    assert sim.all("pool") == []


def test_an_ip_member_needs_a_zone_if_the_pool_has_az_affinity(cloud):
    member = {"address": OUTSIDE_VPC, "protocol_port": 80}
    message = cloud.refused("elb_pool", **POOL, protocol="TCP", az_affinity={"enable": True}, members=[member])
    assert "members[0].availability_zone: This option is required for an IP member" in message
