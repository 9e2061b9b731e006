"""The simulator's zones, flavors, quotas, VPCs and servers."""

from __future__ import annotations

import pytest

from tests.simulator import ApiError, Simulator
from tests.tooling.simulator.test_resources import loadbalancer, member
from tests.tooling.simulator.test_simulator import outcome, send


@pytest.fixture(name="sim")
def running_simulator(request):
    with Simulator(getattr(request, "param", "huawei")) as simulator:
        yield simulator


def v1(sim, rest):
    return send(sim, "GET", f"/v1/{sim.account.project_id}/{rest}")


def change_zones(sim, verb, zones, name="demo"):
    path = f"loadbalancers/{sim.one('loadbalancer', name)['id']}/availability-zone/batch-{verb}"
    return send(sim, "POST", path, {"availability_zone_list": zones})[0]


def test_zone_changes(sim):
    first, second, third = sim.account.zones
    for verb, zones in (("add", [first]), ("add", ["x"]), ("add", []), ("remove", [first]), ("remove", [third])):
        assert change_zones(sim, verb, zones) == 400
    assert change_zones(sim, "add", [second], "demo-shared") == 400
    assert change_zones(sim, "add", [second]) == change_zones(sim, "remove", [first]) == 200
    assert sim.one("loadbalancer", "demo")["availability_zone_list"] == [second]


@pytest.mark.parametrize("sim", ["otc"], indirect=True)
def test_otc_cannot_change_zones(sim):
    assert change_zones(sim, "add", sim.account.zones[1:]) == 404


def test_flavors(sim):
    (elastic,) = send(sim, "GET", "flavors?name=L7_flavor.elb.pro.max")[1]["flavors"]
    assert send(sim, "GET", f"flavors/{elastic['id']}")[1]["flavor"] == {**elastic, "type": "L7_elastic_max"}
    assert outcome(sim, "GET", "flavors/nothing") == (404, "ELB.8904")
    assert loadbalancer(sim, l7_flavor_id=elastic["id"])["l4_flavor_id"] is None
    assert loadbalancer(sim)["l4_flavor_id"] == sim.account.flavors[0]["id"]
    sim.account.flavors[-1]["flavor_sold_out"] = True
    with pytest.raises(ApiError, match="sold out"):
        loadbalancer(sim, l7_flavor_id=elastic["id"])
    sim.switches.page_size_cap = 2
    assert send(sim, "GET", "flavors")[1]["page_info"]["next_marker"] == sim.account.flavors[1]["id"]


def test_quotas(sim):
    sim.set_quota("ipgroup", 1)
    body = {"ipgroup": {"ip_list": []}}
    assert [outcome(sim, "POST", "ipgroups", body) for count in range(2)] == [(201, None), (409, "ELB.8905")]
    (detail,) = send(sim, "GET", "quotas/details?quota_key=ipgroup")[1]["quotas"]
    assert (detail["quota_limit"], detail["used"]) == (1, 1)
    assert all(sim.second_project.seed("ipgroup", ip_list=[]) for count in range(2))
    sim.switches.quotas_as_strings, sim.switches.enforce_quotas = True, False
    quota = send(sim, "GET", "quotas")[1]["quota"]
    assert (quota["ipgroup"], quota["ipgroup_max_length"]) == ("-1", "300")


def test_namesakes_are_usable(sim):
    vpc = sim.add_vpc("main", "10.0.0.0/8")
    assert [item["name"] for item in v1(sim, "vpcs?name=x")[1]["vpcs"]] == ["main", "second-vpc", "main"]
    subnet = sim.add_subnet("main", "10.1.0.0/24", vpc["id"])
    assert v1(sim, f"subnets?vpc_id={vpc['id']}")[1]["subnets"] == [subnet]
    server = sim.add_server("web-1", "10.1.0.5", subnet["id"])
    owner = loadbalancer(sim, vip_subnet_cidr_id=subnet["neutron_subnet_id"])
    pool = sim.seed("pool", owner["id"], protocol="TCP", lb_algorithm="ROUND_ROBIN")
    assert member(sim, pool, subnet["neutron_subnet_id"], "10.1.0.5")["instance_id"] == server["id"]
    with pytest.raises(ApiError, match="could not be found"):
        member(sim, pool, subnet["id"], "10.1.0.6")
    with pytest.raises(ApiError, match="could not be found"):
        loadbalancer(sim, vip_subnet_cidr_id=subnet["id"])


def test_servers(sim):
    def names(query):
        return [server["name"] for server in v1(sim, f"cloudservers/detail?{query}")[1]["servers"]]

    assert names("name=web-1") == ["web-1", "web-10"]
    assert names("limit=3&offset=2") == ["db-1"]
    first = v1(sim, "cloudservers/detail")[1]["servers"][0]
    assert [entry["OS-EXT-IPS:type"] for entry in first["addresses"][sim.account.vpc_id]] == ["floating", "fixed"]
    assert first["OS-EXT-SRV-ATTR:user_data"] == sim.account.user_data
    for number in range(1, 23):
        sim.add_server("more", f"192.168.9.{number}")
    assert (len(names("")), v1(sim, "cloudservers/detail")[1]["count"]) == (25, 26)
    sim.switches.server_name_filter = "regex"
    assert names("name=b-.$") == ["web-1", "web-2", "db-1"]
    assert [v1(sim, f"cloudservers/detail?{query}")[0] for query in ("name=(", "limit=1001")] == [400, 400]


def test_rights_on_elb_only(sim):
    sim.switches.elb_rights_only = True
    assert {v1(sim, rest)[0] for rest in ("vpcs", "subnets", "ports", "publicips", "cloudservers/detail")} == {403}
    assert send(sim, "GET", f"/v3/{sim.account.project_id}/eip/publicips")[0] == 403
    assert send(sim, "GET", "loadbalancers")[0] == 200
