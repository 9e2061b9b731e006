"""One spec without an id builds a public service, and its portable export builds the same elsewhere."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import ID, members
from tests.support.meaning import differences, meaning
from tests.support.policies import prefix, seed_policy
from tests.support.public_shop import LOG, OFFICE, OTHER_ADDRESS, public_shop


def export(cloud, name="shop", **options):
    return cloud.run("elb_service_info", loadbalancer=name, **options)


def second_project(sim):
    cloud = Cloud(sim, project_id=sim.info["second_project_id"])
    cloud.run("elb_certificate", name="shop", **key_pair())
    return cloud


@pytest.mark.parametrize(("profile", "exact"), [("huawei", False), ("otc", True)])
def test_from_an_empty_project_to_a_second_one(simulate, profile, exact):
    sim = simulate(profile=profile, empty=True)
    cloud, spec = Cloud(sim), public_shop(sim)
    assert (ID.findall(str(spec)), "warnings" in cloud.change("elb_service", spec=spec)) == ([], False)
    portable = export(cloud, portable=True, exact=exact)
    assert (ID.findall(str(portable)), "192.168" in str(portable), "warnings" in portable) == ([], False, False)
    cloud.unchanged("elb_service", spec=portable["service"])

    production = second_project(sim)
    production.change("elb_service", spec=portable["service"])
    assert export(production, portable=True, exact=exact) == portable
    for project in (sim, sim.second_project):
        owner, admin, https = (
            project.one("loadbalancer", "shop"),
            *(project.one("listener", n) for n in ("admin", "https")),
        )
        assert [item["publicip_id"] for item in owner["publicips"]] == [project.one("publicip", "eip-a")["id"]]
        assert sorted(tag["key"] for tag in (*owner["tags"], *admin["tags"])) == ["audience", "team", "tier"]
        assert (
            admin["security_policy_id"] == https["security_policy_id"] == project.one("security_policy", "modern")["id"]
        )
        pairs = ((admin, OFFICE), (admin, OTHER_ADDRESS), (https, OTHER_ADDRESS))
        assert [project.admits(listener["id"], address) for listener, address in pairs] == [True, False, True]
        assert {member["instance_id"] for member in project.all("member")} == set(project.account.server_ids)
    production.change("elb_service", spec=spec, state="absent")
    assert (sim.second_project.counts(), len(sim.second_project.all("publicip"))) == ({}, 4)


@pytest.mark.parametrize("profile", ["huawei", "otc"])
def test_it_is_approved_torn_down_and_undone(simulate, profile):
    sim = simulate(profile=profile, empty=True)
    cloud, spec = Cloud(sim), public_shop(sim)
    cloud.run("elb_certificate", **spec.pop("certificates")[0])
    spec["loadbalancer"]["access_log"], empty = LOG, meaning(sim)
    dry = cloud.run("elb_service", check=True, spec=spec)
    built = cloud.run("elb_service", spec=spec, approved_plan=dry["plan"])
    assert built["summary"] == dry["summary"]
    redo, whole = cloud.run("elb_service", check=True, spec=built["undo"]), meaning(sim, ["vip_port_id"])
    redo = cloud.change("elb_service", spec=built["undo"], approved_plan=redo["plan"])["undo"]
    assert meaning(sim) == empty
    cloud.change("elb_service", spec=redo)
    assert differences(meaning(sim, ["vip_port_id"]), whole) == []


def test_a_plain_export_is_refused_as_a_copy(simulate):
    sim = simulate(empty=True)
    cloud = Cloud(sim)
    cloud.run("elb_service", spec=public_shop(sim))
    spec = export(cloud)["service"]
    assert "export it with the option portable" in second_project(sim).refused("elb_service", spec=spec)
    spec["loadbalancer"]["name"] = "second"
    assert "never takes a public IP away" in cloud.refused("elb_service", spec=spec)
    del spec["loadbalancer"]["public_ip"]
    assert "export it with the option portable" in cloud.refused("elb_service", spec=spec)


def test_what_has_no_name_gets_one_or_a_warning(simulate):
    sim = simulate(empty=True)
    cloud, spec = Cloud(sim), public_shop(sim)
    del spec["loadbalancer"]["public_ip"]
    bandwidth = {"name": "b", "size": 5, "charge_mode": "traffic", "share_type": "PER"}
    spec["loadbalancer"].update(publicip={"bandwidth": bandwidth}, access_log=LOG)
    spec["pools"][0]["members"] = [*members(1), {"address": "172.16.0.12", "protocol_port": 80}]
    cloud.run("elb_service", spec=spec)
    sim.change("pool", sim.one("pool", "admin")["id"], name="web")
    seed_policy(sim, "https", "", "api", [prefix("/other")])
    result = export(cloud, portable=True)
    assert ID.findall(str(result["service"])) == []
    for words in (
        "named 'web-",
        "named 'l7policy-",
        "leaves out access_log",
        "gets a new public IP",
        "keeps its address",
    ):
        assert words in str(result["warnings"])
    second_project(sim).change("elb_service", spec=result["service"])
    assert sim.second_project.counts() == {kind: count for kind, count in sim.counts().items() if kind != "logtank"}
    assert sim.second_project.one("loadbalancer", "shop")["publicips"]


def test_an_export_has_the_lowest_format_that_holds_it(cloud, sim):
    def version(**options):
        return export(cloud, "demo", **options)["service"]["format_version"]

    assert [version(), version(exact=True), version(portable=True)] == [1, 2, 2]
    cloud.run("elb_listener", name="tcp", tags={"a": "b"})
    assert version() == 2


@pytest.mark.parametrize("name", ["", "office"])
def test_copies_do_not_share_what_only_had_the_same_name(cloud, sim, name):
    for listener, address in (("http", OFFICE), ("shared-http", OTHER_ADDRESS)):
        group = sim.seed("ipgroup", name=name, ip_list=[{"ip": address}])["id"]
        sim.change("listener", sim.one("listener", listener)["id"], ipgroup={"ipgroup_id": group})
    sim.second_project.add_subnet("main", "10.9.0.0/24", sim.second_project.account.second_vpc_id)
    sim.remove("listener", sim.one("listener", "https")["id"])
    for owner in ("demo", "demo-shared"):
        second_project(sim).change("elb_service", spec=export(cloud, owner, portable=True)["service"])
    listener = sim.second_project.one("listener", "http")["id"]
    assert [sim.second_project.admits(listener, address) for address in (OFFICE, OTHER_ADDRESS)] == [True, False]


def test_the_copy_of_a_private_one_leaves_a_public_ip_bound(cloud):
    spec = export(cloud, "demo", portable=True, exact=True)["service"]
    cloud.run("elb_loadbalancer", name="demo", public_ip="eip-a")
    cloud.unchanged("elb_service", spec=spec)


def test_another_vpc_of_the_same_name_is_a_warning(cloud, sim):
    sim.add_vpc("main", "10.0.0.0/8")
    assert "More than one VPC is named 'main'" in export(cloud, "demo", portable=True)["warnings"][0]


@pytest.mark.parametrize("version", ["v2", "v2.0"])
def test_an_older_version_reads_past_tags_and_says_what_it_hides(cloud, sim, version):
    cloud.run("elb_loadbalancer", name="demo-shared", public_ip="eip-a", tags={"a": "b"})
    cloud.run("elb_listener", name="shared-http", tags={"a": ""})
    result = export(cloud, "demo-shared", portable=True, api_version=version)
    assert "does not show the tags and the public IP" in result["warnings"][0]
    cloud.unchanged("elb_service", spec=result["service"], api_version=version)


def test_a_member_goes_by_its_server_only_if_that_name_leads_back_to_it(cloud, sim):
    listed = [{"server": "web-1"}, {"server": "web-2", "subnet": "second"}, {"server": "db-1"}]
    pool = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}
    cloud.run("elb_pool", **pool, members=[{**member, "protocol_port": 80} for member in listed])
    sim.force("member", sim.all("member")[1]["id"], instance_id=sim.info["server_ids"][1])
    sim.add_server("web-1", "192.168.100.51")
    sim.set_tags("loadbalancer", sim.one("loadbalancer", "demo")["id"], {"_sys_project": "0"})
    spec = export(cloud, "demo", portable=True)["service"]
    exported = {member.get("server") or member["address"] for member in spec["pools"][0]["members"]}
    assert (exported, "tags" in spec["loadbalancer"]) == ({"192.168.100.11", "172.16.0.12", "db-1"}, False)
