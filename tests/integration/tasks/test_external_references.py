"""VPCs, subnets, flavors and servers by name, and what a project has room for."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.public_shop import public_shop
from tests.support.runs import Run

POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}


def dedicated(sim, **options):
    return {"name": "lb", "availability_zone_list": list(sim.account.zones[:1]), **options}


def flavor(sim, name):
    return next(item["id"] for item in sim.account.flavors if item["name"] == name)


def test_a_load_balancer_by_names(cloud, sim):
    names = {"vpc": "main", "subnet": "second", "elb_virsubnet_ids": ["main"], "l7_flavor": "L7_flavor.elb.s2.large"}
    result = cloud.change("elb_loadbalancer", **dedicated(sim, **names))
    stored, account = sim.one("loadbalancer", "lb"), sim.account
    assert [stored[key] for key in ("vpc_id", "vip_subnet_cidr_id", "elb_virsubnet_ids", "l7_flavor_id")] == [
        account.vpc_id,
        account.second_subnet_id,
        [account.network_id],
        flavor(sim, "L7_flavor.elb.s2.large"),
    ]
    assert result["diff"]["after"]["vip_subnet_cidr_id"] == "second"
    diff = cloud.change("elb_loadbalancer", name="lb", l7_flavor="L7_flavor.elb.s2.medium")["diff"]
    assert diff["before"]["l7_flavor_id"] == "L7_flavor.elb.s2.large"
    assert len(cloud.run("elb_loadbalancer_info", vpc="main")["loadbalancers"]) == 3
    cloud.change("elb_pool", name="p", protocol="HTTP", type="instance", vpc="main")


@pytest.mark.parametrize("which", ["subnet_id", "network_id"])
@pytest.mark.parametrize("version", ["v3", "v2.0"])
def test_either_id_of_a_subnet_works_everywhere(sim, which, version):
    cloud, account = Cloud(sim, api_version=version), sim.account
    given = getattr(account, which)
    more = dedicated(sim, elb_virsubnet_ids=[given], ipv6_vip_virsubnet_id=given) if version == "v3" else {"name": "lb"}
    cloud.change("elb_loadbalancer", **more, vip_subnet_cidr_id=given)
    listed = [
        *members(1, subnet=given),
        *[{"address": "2001:db8::5", "protocol_port": 80, "subnet": given}] * (version == "v3"),
    ]
    cloud.change("elb_pool", name="p", loadbalancer="lb", protocol="TCP", members=listed)
    assert [member["subnet_cidr_id"] for member in sim.all("member")] == [account.subnet_id, account.network_id][
        : len(listed)
    ]


def test_ids_need_no_rights_beyond_elb(cloud, sim):
    sim.switches.elb_rights_only, account = True, sim.account
    ids = {"vpc": account.vpc_id, "subnet": account.subnet_id, "public_ip": sim.one("publicip", "eip-a")["id"]}
    spec = {
        "loadbalancer": dedicated(sim, **ids, tags={"a": "b"}, l7_flavor="L7_flavor.elb.s2.large"),
        "pools": [
            {
                "name": "p",
                "protocol": "HTTP",
                "members": [{**members(1)[0], "address": "172.16.0.5", "subnet": account.second_subnet_id}],
            }
        ],
    }
    assert "warnings" not in cloud.change("elb_service", spec=spec)
    sim.requests.clear()
    cloud.unchanged("elb_service", spec=spec)
    cloud.unchanged("elb_service", spec=cloud.run("elb_service_info", loadbalancer="lb", exact=True)["service"])
    assert {request.service for request in sim.requests} == {"elb"}
    for option in ("vpc", "subnet"):
        assert f"{option}: The" in cloud.refused("elb_loadbalancer", name="lb", **{option: "main"})
    assert "cannot be looked up (HTTP 403)" in cloud.refused(
        "elb_pool", **POOL, members=[{"server": "web-1", "protocol_port": 80}]
    )
    assert "needs permission for public IPs" in cloud.refused("elb_loadbalancer", name="lb", public_ip="")
    assert (
        "portable: A portable export needs the name of each"
        in cloud.attempt("elb_service_info", loadbalancer="lb", portable=True)["msg"]
    )


def test_a_dry_run_knows_the_vpc_of_a_planned_load_balancer(cloud, tmp_path):
    dry_run = Run(cloud, tmp_path, check=True)
    dry_run.task("elb_loadbalancer", name="lb", guaranteed=False, subnet="second-vpc")
    assert [item["name"] for item in dry_run.task("elb_loadbalancer_info", vpc="second-vpc")["loadbalancers"]] == ["lb"]


def test_a_subnet_of_the_same_name_in_another_vpc(cloud, sim):
    other_main = sim.add_subnet("main", "10.9.0.0/24", sim.account.second_vpc_id)["neutron_subnet_id"]
    assert "More than one subnet is named 'main'" in cloud.refused("elb_loadbalancer", **dedicated(sim, subnet="main"))
    cloud.change("elb_loadbalancer", **dedicated(sim, subnet="main", vpc="second-vpc"))
    cloud.unchanged("elb_loadbalancer", **dedicated(sim, subnet="main"))
    cloud.change("elb_pool", **POOL, members=members(1, subnet="main"))
    assert (sim.one("loadbalancer", "lb")["vip_subnet_cidr_id"], sim.all("member")[0]["subnet_cidr_id"]) == (
        other_main,
        sim.account.subnet_id,
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"subnet": "mian"}, "subnet: There is no subnet 'mian'. Did you mean 'main'?"),
        ({"vpc": "nope"}, "vpc: There is no VPC 'nope'"),
        ({"vpc": "main", "subnet": "second-vpc"}, "There is no subnet 'second-vpc' in the VPC"),
        ({"subnet": "main", "l7_flavor": "small"}, "l7_flavor: There is no flavor 'small'"),
    ],
)
def test_a_name_that_leads_nowhere(cloud, sim, options, words):
    assert words in cloud.refused("elb_service", spec={"loadbalancer": dedicated(sim, **options)})
    # Another collection may make it in an earlier task.
    assert words in cloud.run("elb_loadbalancer", check=True, **dedicated(sim, **options))["warnings"][0]


def test_a_flavor_of_the_other_layer(cloud):
    assert "is of type L7, not L4" in cloud.refused("elb_loadbalancer", name="demo", l4_flavor="L7_flavor.elb.s2.large")


@pytest.mark.parametrize("match", ["fuzzy", "regex"])
def test_servers_by_name(cloud, sim, match):
    sim.switches.server_name_filter = match
    sim.add_server("app.(blue)+1", "192.168.100.50")
    listed = [{"server": name, "protocol_port": 80} for name in ("web-1", "web-2", "app.(blue)+1")]
    result = cloud.change("elb_pool", **POOL, members=listed)
    assert sorted(member["address"][-2:] for member in sim.all("member")) == ["11", "12", "50"]
    assert sim.account.user_data not in str(result)
    cloud.change("elb_member", pool="p", server="web-2", protocol_port=80, state="absent")
    gone = cloud.unchanged("elb_member", pool="p", server="gone", protocol_port=80, state="absent")
    assert "remove the member by its address" in gone["warnings"][0]
    sim.add_server("web-1", "192.168.100.51")
    assert "More than one server is named 'web-1'" in cloud.refused("elb_member", pool="p", **listed[0], state="absent")
    assert "There is no server 'web'" in cloud.attempt("elb_member", pool="p", server="web", protocol_port=80)["msg"]


def test_a_server_of_another_vpc_is_not_the_member_that_has_its_address(cloud, sim):
    cloud.run("elb_pool", **POOL, members=[{"server": "web-1", "protocol_port": 80}])
    sim.add_server("far", sim.all("member")[0]["address"], "second-vpc")
    far = {"pool": "p", "server": "far", "protocol_port": 80}
    cloud.unchanged("elb_member", **far, state="absent")
    assert "is in another VPC" in cloud.refused("elb_member", **far, weight=0)
    assert "is in another VPC" in cloud.refused("elb_member", **{**far, "protocol_port": 81})


def test_a_members_subnet_has_to_hold_it(cloud, sim):
    assert "is not in the subnet 'second'" in cloud.refused("elb_pool", **POOL, members=members(1, subnet="second"))
    cloud.change("elb_pool", **POOL, members=[{"server": "web-2", "subnet": "second", "protocol_port": 80}])
    assert sim.all("member")[0]["address"] == "172.16.0.12"


def test_the_id_of_an_ipv6_range_is_converted_except_for_a_member(cloud, sim):
    given = sim.account.ipv6_subnet_id
    cloud.change("elb_loadbalancer", name="demo", ipv6_vip_virsubnet_id=given)
    listed = [{"address": "2001:db8::5", "protocol_port": 80, "subnet": given}]
    cloud.change("elb_pool", **{**POOL, "protocol": "TCP"}, members=listed)
    stored = sim.one("loadbalancer", "demo")["ipv6_vip_virsubnet_id"], sim.all("member")[0]["subnet_cidr_id"]
    assert stored == (sim.account.network_id, given)


def test_many_servers_take_one_list(cloud, sim):
    names = [sim.add_server(f"app-{number}", f"192.168.101.{number}")["name"] for number in range(1, 31)]
    task = {**POOL, "members": [{"server": name, "protocol_port": 80} for name in names]}
    cloud.run("elb_pool", **task)
    sim.requests.clear()
    assert not cloud.run("elb_pool", **task)["changed"]
    assert [request.service for request in sim.requests if request.service != "elb"] == ["ecs"]


@pytest.mark.parametrize("settings", [{}, {"profile": "otc", "quotas_as_strings": True}])
def test_capacity(simulate, settings):
    sim = simulate(**settings)
    result = Cloud(sim).run("elb_capacity_info")
    assert {item["id"] for item in result["flavors"]} == {item["id"] for item in sim.account.flavors}
    assert {zone["code"] for zone in result["availability_zones"]} >= set(sim.account.zones)
    assert result["quotas"]["loadbalancer"] == {"limit": 50, "used": 2}


def test_a_spec_that_would_pass_a_quota_says_so_before_its_first_write(cloud, sim, tmp_path):
    sim.set_quota("member", 3)
    cloud.run("elb_pool", **POOL, members=members(1, 2))

    def spec(*numbers):
        return {"loadbalancer": "demo", "pools": [{"name": "p", "members": members(*numbers), "purge_members": True}]}

    # New members come before old ones go.
    message = cloud.refused("elb_service", spec=spec(3, 4))
    assert "The member quota is too low. The spec needs room for 2 more, but 2 of 3" in message
    dry_run = Run(cloud, tmp_path, check=True)
    dry_run.task("elb_member", pool="p", **members(1)[0], state="absent")
    assert dry_run.task("elb_service", spec=spec(3, 4))["changed"]
    cloud.change("elb_service", spec=spec(3))
    sim.inject(Fault("answer", path="/quotas", status=403, times=None))
    cloud.change("elb_service", spec=spec(4))


@pytest.mark.parametrize("key", ["members_per_pool", "ipgroup_max_length", "ipgroup_bindings", "ipgroups_per_listener"])
def test_a_quota_within_one_resource(cloud, sim, key):
    spec = public_shop(sim)
    spec["ipgroups"].append({"name": "vpn", "ip_list": []})
    spec["listeners"][0].update(name="public", ipgroup={"ipgroup": ["office", "vpn"]})
    sim.set_quota(key, 1)
    assert f"The quota {key} is too low. The spec needs room for 2 in " in cloud.refused("elb_service", spec=spec)
    sim.set_quota(key, 2)
    assert cloud.run("elb_service", check=True, spec=spec)["changed"]


def test_a_pool_needs_room_for_its_old_and_new_members(cloud, sim):
    cloud.run("elb_pool", **POOL, members=members(1, 2))
    sim.set_quota("members_per_pool", 2)
    pools = [{"name": "p", "members": members(2, 3), "purge_members": True}]
    assert "room for 3 in 'p'" in cloud.refused("elb_service", spec={"loadbalancer": "demo", "pools": pools})


@pytest.mark.in_process_only
def test_a_server_on_a_later_page(cloud, sim, monkeypatch):
    monkeypatch.setattr("ansible_collections.elbkit.cloud.plugins.module_utils._api.other_services.SERVERS_PER_PAGE", 2)
    for number, name in enumerate(("app-1", "app-2", "app"), 50):
        sim.add_server(name, f"192.168.100.{number}")
    cloud.run("elb_pool", **POOL, members=[{"server": "app", "protocol_port": 80}])
    assert sim.all("member")[0]["address"] == "192.168.100.52"


def test_a_servers_member_in_one_subnet_is_not_its_member_in_another(cloud, sim):
    primary = {"server": "web-2", "protocol_port": 80}
    cloud.run("elb_pool", **POOL, members=[primary])
    cloud.unchanged("elb_member", pool="p", **primary, subnet="second", state="absent")
    cloud.change("elb_member", pool="p", **primary, subnet="second")
    assert [member["address"] for member in sim.all("member")] == ["192.168.100.12", "172.16.0.12"]
