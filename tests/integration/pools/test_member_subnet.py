"""The check that a server is in the load balancer's VPC."""

from __future__ import annotations


def test_a_server_in_a_second_subnet_is_added_although_subnets_cannot_be_read(cloud, sim):
    server = sim.add_server("app", "172.16.0.50", subnet="second")
    sim.deny("vpc:subnets:get")
    members = [{"server": server["id"], "protocol_port": 80}]
    cloud.change("elb_pool", name="p", loadbalancer="demo", protocol="HTTP", members=members)
    (member,) = sim.all("member")
    assert (member["address"], member["subnet_cidr_id"]) == ("172.16.0.50", sim.account.second_subnet_id)
