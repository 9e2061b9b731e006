"""A server becomes a member only if its address is certain."""

from __future__ import annotations

POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}


def member(server):
    return [{"server": server, "protocol_port": 80}]


def ports_of(sim, server_id):
    return [port for port in sim.account.ports if port["device_id"] == server_id]


def test_several_primary_ports_are_refused(cloud, sim):
    for port in ports_of(sim, sim.info["server_ids"][1]):
        port["binding:vif_details"] = {"primary_interface": True}
    assert cloud.refused("elb_pool", **POOL, members=member("web-2")) == (
        "members[0].server: The server 'web-2' has no single primary port with an address. Give address instead."
    )


def test_a_server_without_a_port_is_not_added(cloud, sim):
    server_id = sim.info["server_ids"][0]
    for port in ports_of(sim, server_id):
        sim.account.ports.remove(port)
    message = cloud.attempt("elb_pool", **POOL, members=member(server_id))["msg"]
    assert (message.startswith("members[0].server: "), server_id in message, sim.writes) == (True, True, [])


def test_a_user_who_may_not_read_ports_is_told_what_to_give_instead(cloud, sim):
    sim.deny("vpc:ports:get")
    message = cloud.refused("elb_pool", **POOL, members=member(sim.info["server_ids"][0]))
    assert "The server's ports cannot be read (HTTP 403). Give address and the id of the subnet instead." in message
