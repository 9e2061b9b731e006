"""VPCs, subnets, servers and public IPs across enterprise projects, and lists that may not show everything."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import seed_pools, to_pool
from tests.support.releases import add_pool

TEAM, OTHER = "11111111-1111-4111-8111-111111111111", "22222222-2222-4222-8222-222222222222"


@pytest.fixture
def team(sim):
    """Return the spec of a service whose network, server and public IP are in the enterprise project TEAM."""
    vpc = sim.add_vpc("team", "10.1.0.0/16", enterprise_project_id=TEAM)
    sim.add_subnet("team", "10.1.0.0/24", vpc["id"])
    sim.add_server("app", "10.1.0.11", "team", enterprise_project_id=TEAM)
    sim.seed("publicip", alias="front", enterprise_project_id=TEAM)
    entry = {"name": "shop", "subnet": "team", "availability_zone_list": sim.account.zones[:1], "public_ip": "front"}
    return {
        "loadbalancer": entry,
        "pools": [{"name": "web", "protocol": "HTTP", "members": [{"server": "app", "protocol_port": 80}]}],
    }


def addresses(sim):
    return [member["address"] for member in sim.all("member")]


@pytest.mark.parametrize("vpc", [{}, {"vpc": "team"}])
@pytest.mark.parametrize("own", [TEAM, "all_granted_eps"])
def test_a_user_who_is_limited_to_an_enterprise_project_can_give_names(sim, team, vpc, own):
    sim.limit_to_enterprise_projects(TEAM)
    team["loadbalancer"].update(vpc)
    assert "warnings" not in Cloud(sim, enterprise_project_id=TEAM).change("elb_service", spec=team)
    Cloud(sim, enterprise_project_id=own).unchanged("elb_service", spec=team)
    assert (addresses(sim), len(sim.one("loadbalancer", "shop")["publicips"])) == (["10.1.0.11"], 1)


@pytest.mark.parametrize("many", [False, True])
def test_a_server_of_the_tasks_enterprise_project_comes_first(sim, team, many):
    cloud, listed = Cloud(sim, enterprise_project_id=TEAM), team["pools"][0]["members"]
    sim.add_server("app", "10.1.0.12", "team", enterprise_project_id=OTHER)
    for number in range(5 * many):
        sim.add_server(f"more-{number}", f"10.1.0.{number + 20}", "team", enterprise_project_id=TEAM)
        listed.append({"server": f"more-{number}", "protocol_port": 80})
    assert "warnings" not in cloud.change("elb_service", spec=team)
    assert ("10.1.0.11" in addresses(sim), "10.1.0.12" in addresses(sim)) == (True, False)

    sim.add_server("theirs", "10.1.0.13", "team", enterprise_project_id=OTHER)
    listed.append({"server": "theirs", "protocol_port": 80})
    (warning,) = cloud.change("elb_service", spec=team)["warnings"]
    assert f"is in the enterprise project {OTHER}, not in {TEAM}" in warning


def test_a_vpc_of_the_tasks_enterprise_project_comes_first(sim, team):
    sim.add_vpc("team", "10.2.0.0/16", enterprise_project_id=OTHER)
    cloud, entry = Cloud(sim, enterprise_project_id=TEAM), team["loadbalancer"]
    assert "warnings" not in cloud.change("elb_loadbalancer", **entry, vpc="team")
    elsewhere = {**entry, "name": "other", "vpc": "main", "subnet": "main", "public_ip": None}
    assert "The VPC 'main'" in cloud.change("elb_loadbalancer", **elsewhere)["warnings"][0]


@pytest.mark.parametrize(("profile", "version"), [("huawei", "v3"), ("otc", "v3"), ("huawei", "v2")])
def test_a_server_of_the_same_name_in_another_vpc_is_not_meant(simulate, profile, version):
    sim = simulate(profile=profile)
    cloud = Cloud(sim, api_version=version)
    pool = {"loadbalancer": "demo-shared", "protocol": "HTTP", "members": [{"server": "web-1", "protocol_port": 80}]}
    cloud.run("elb_pool", name="a", **pool)
    sim.add_server("web-1", "192.168.7.7", "second-vpc")
    cloud.unchanged("elb_pool", name="a", **pool)
    cloud.change("elb_pool", name="b", **pool)
    assert addresses(sim) == ["192.168.100.11"] * 2


@pytest.mark.parametrize("own", [None, "0", "all_granted_eps"])
def test_lists_that_come_back_empty_with_all_granted_eps(sim, own):
    sim.switches.all_granted_eps = "empty"
    cloud = Cloud(sim, enterprise_project_id=own)
    pool = {"name": "a", "loadbalancer": "demo", "protocol": "HTTP"}
    cloud.change("elb_pool", **pool, members=[*members(1), {"server": "web-1", "protocol_port": 80}])
    cloud.change("elb_l7policy", loadbalancer="demo", listener="http", **to_pool("api"))
    cloud.change("elb_loadbalancer", name="demo", vpc="main", public_ip="eip-a")
    export = cloud.run("elb_service_info", loadbalancer="demo")["service"]
    assert [len(item["members"]) for item in export["pools"]] == [2]
    assert [len(item.get("policies", ())) for item in export["listeners"]] == [1, 0, 0, 0]
    assert "is in use by the listener" in cloud.refused("elb_certificate", name="demo", state="absent")
    cloud.change("elb_l7policy", loadbalancer="demo", listener="http", name="api", state="absent")
    cloud.change("elb_pool", **pool, state="absent", cascade=True)
    assert sim.all("pool") == []


def test_a_list_is_checked_against_the_ids_that_the_load_balancer_names(cloud, sim):
    seed_pools(sim, "a", "b")
    sim.inject(Fault("answer", path="/pools$", body={"pools": [sim.one("pool", "a")]}))
    assert [pool["name"] for pool in cloud.run("elb_pool_info", loadbalancer="demo")["pools"]] == ["a", "b"]


@pytest.mark.parametrize(
    ("endpoint", "region", "vpc"),
    [
        ("https://elb.eu-de.otc.t-systems.com", "eu-de", "https://vpc.eu-de.otc.t-systems.com"),
        ("ELB.eu-ch2.sc.otc.t-systems.com/v3/", "eu-ch2", "https://vpc.eu-ch2.sc.otc.t-systems.com"),
        ("https://elb.eu-west-101.myhuaweicloud.eu:443", "eu-west-101", "https://vpc.eu-west-101.myhuaweicloud.eu"),
        ("https://elb.eu-de.example.invalid", "", "https://elb.eu-de.example.invalid"),
        ("https://elb.eu-de.otc.t-systems.com.invalid", "", "https://elb.eu-de.otc.t-systems.com.invalid"),
    ],
)
def test_a_vendors_public_host_implies_its_region(endpoint, region, vpc):
    # Only the settings are worked out. No request is made.
    settings = load_settings({"endpoint": endpoint, "token": "t", "project_id": "p"}, {}, [])
    assert (settings.region, settings.endpoints["vpc"]) == (region, vpc)


def test_a_call_that_went_to_the_host_of_elb_names_the_option_to_set(simulate):
    sim = simulate(separate_ports=True)
    cloud, new = Cloud(sim), {"name": "new", "availability_zone_list": sim.account.zones[:1]}
    seed_pools(sim, "a")
    assert "Set vpc_endpoint" in cloud.attempt("elb_loadbalancer", **new, vpc="main")["msg"]
    assert "Set vpc_endpoint" in cloud.attempt("elb_loadbalancer", **new, subnet="main")["msg"]
    assert "Set ecs_endpoint" in cloud.attempt("elb_member", pool="a", server="web-1", protocol_port=80)["msg"]
    assert "Set iam_endpoint" in cloud.attempt("elb_pool_info", project_id=None)["msg"]


def test_a_region_without_the_quota_call_still_has_flavors_and_zones(cloud, sim):
    sim.switches.quota_calls = False
    result = cloud.run("elb_capacity_info")
    assert (bool(result["flavors"]), bool(result["availability_zones"]), result["quotas"]) == (True, True, {})
    assert result["warnings"][0].startswith("The return value quotas is empty")


@pytest.mark.parametrize("version", ["v3", "v2.0"])
def test_on_otc_a_member_of_a_pool_without_a_listener_is_waited_for(simulate, version):
    sim = simulate(profile="otc")
    cloud = Cloud(sim, api_version=version)
    add_pool(cloud, "a", [])
    sim.script_health("192.168.9.1", ["OFFLINE", "OFFLINE", "OFFLINE", "ONLINE"])
    result = cloud.run("elb_member", pool="a", **members(1)[0], wait_for="online")
    assert (result["member"]["health"], "No listener or policy uses" in result["warnings"][0]) == ("ONLINE", True)


def test_an_export_has_the_id_of_a_group_together_with_its_name(cloud, sim):
    office, other = (sim.seed("ipgroup", name=name, ip_list=[])["id"] for name in ("office", "other"))
    sim.change("listener", sim.one("listener", "http")["id"], ipgroup={"ipgroup_id": office, "type": "black"})
    spec, portable = (
        cloud.run("elb_service_info", loadbalancer="demo", portable=flag)["service"] for flag in (False, True)
    )
    access = spec["listeners"][0]["ipgroup"]
    assert (access["ipgroup_id"], access["ipgroup"]) == (office, ["office"])
    assert "ipgroup_id" not in portable["listeners"][0]["ipgroup"]
    assert "warnings" not in cloud.unchanged("elb_service", spec=spec)
    access["ipgroup"] = "other"
    cloud.change("elb_service", spec=spec)
    assert sim.one("listener", "http")["ipgroup"]["ipgroup_id"] == other
