"""The simulator's EIPs."""

from __future__ import annotations

import pytest

from tests.simulator import ApiError, Simulator
from tests.tooling.simulator.test_resources import loadbalancer
from tests.tooling.simulator.test_simulator import send

OK = (200, None)


@pytest.fixture(name="sim", params=["huawei", "otc"])
def running_simulator(request):
    with Simulator(request.param) as simulator:
        yield simulator


def url(sim, version, alias=None):
    base = f"/{version}/{sim.account.project_id}{'/eip' if version == 'v3' else ''}/publicips"
    return f"{base}/{sim.one('publicip', alias)['id']}" if alias else base


def outcome(*arguments):
    status, body = send(*arguments)
    return status, body.get("code") if body else None


def associate(sim, alias, name="demo"):
    body = {"associate_instance_type": "ELB", "associate_instance_id": sim.one("loadbalancer", name)["id"]}
    return outcome(sim, "POST", f"{url(sim, 'v3', alias)}/associate-instance", {"publicip": body})


def disassociate(sim, alias):
    return outcome(sim, "POST", f"{url(sim, 'v3', alias)}/disassociate-instance")


def put(sim, alias, name=None):
    body = {"port_id": sim.one("loadbalancer", name)["vip_port_id"]} if name else {}
    return outcome(sim, "PUT", url(sim, "v1", alias), {"publicip": body})


def held(sim, name="demo"):
    return [sim.one("publicip", item["publicip_id"])["alias"] for item in sim.one("loadbalancer", name)["publicips"]]


def test_what_a_project_starts_with(sim):
    statuses = {eip["alias"]: eip["status"] for eip in sim.all("publicip")}
    assert statuses == {"eip-a": "DOWN", "eip-b": "DOWN", "eip-c": "DOWN", "eip-server": "ACTIVE"}
    consoles = (sim, sim.second_project, sim.granting_account, sim.granting_account.second_project)
    assert len({eip["public_ip_address"] for console in consoles for eip in console.all("publicip")}) == 16


def test_a_dedicated_load_balancer(sim):
    assert put(sim, "eip-a", "demo") == (400, "VPC.0501")
    assert associate(sim, "eip-server") == (409, "VPC.0510")
    assert [associate(sim, alias) for alias in ("eip-a", "eip-b")] == [OK, (409, "VPC.0511")]
    assert (put(sim, "eip-a"), held(sim)) == (OK, ["eip-a"])
    shown = send(sim, "GET", url(sim, "v1", "eip-a"))[1]["publicip"]
    assert (shown["status"], shown["port_id"], shown["private_ip_address"]) == ("ELB", None, None)
    assert [disassociate(sim, "eip-a") for count in range(2)] == [OK, (409, "EIP.7902")]
    assert (held(sim), len(sim.writes)) == ([], 7)
    sim.switches.dedicated_eip_by_port = "allowed"
    assert (put(sim, "eip-b", "demo"), held(sim)) == (OK, ["eip-b"])


def test_a_shared_load_balancer(sim):
    sim.switches.port_has_eip_status = 500
    assert associate(sim, "eip-a", "demo-shared") == (400, "VPC.0501")
    assert [put(sim, alias, "demo-shared") for alias in ("eip-a", "eip-b")] == [OK, (500, "VPC.0509")]
    shown = send(sim, "GET", url(sim, "v1", "eip-a"))[1]["publicip"]
    assert shown["private_ip_address"] == sim.one("loadbalancer", "demo-shared")["vip_address"]
    assert (disassociate(sim, "eip-a")[0], held(sim, "demo-shared")) == (400, ["eip-a"])
    assert (put(sim, "eip-a"), held(sim, "demo-shared")) == (OK, [])


def test_passing_states(sim):
    def state():
        return sim.one("publicip", "eip-a")["status"], held(sim)

    sim.switches.eip_passing_seconds = 60
    associate(sim, "eip-a")
    assert (state(), disassociate(sim, "eip-a")) == (("BINDING", []), (409, "VPC.0512"))
    sim.clock.advance(60)
    assert (state(), disassociate(sim, "eip-a")) == (("ELB", ["eip-a"]), OK)
    assert (state(), associate(sim, "eip-b")) == (("PENDING_UPDATE", ["eip-a"]), (409, "VPC.0511"))
    sim.clock.advance(60)
    assert (state(), associate(sim, "eip-b")) == (("DOWN", []), OK)


def test_creating_and_deleting_a_load_balancer(sim):
    eip_id = sim.one("publicip", "eip-a")["id"]
    first = loadbalancer(sim, publicip_ids=[eip_id, "unused"])
    for refused, cause in ((eip_id, "not free"), ("nothing", "not be found")):
        with pytest.raises(ApiError, match=cause):
            loadbalancer(sim, publicip_ids=[refused])
    second = loadbalancer(sim, publicip={"network_type": "5_bgp", "bandwidth": {"size": 7}})
    for made in (first, second):
        assert send(sim, "DELETE", f"loadbalancers/{made['id']}")[0] == 204
        assert sim.one("publicip", made["eips"][0]["eip_id"])["status"] == "DOWN"


def test_a_cascade_may_release_the_eip():
    with Simulator() as sim:
        demo_id = sim.one("loadbalancer", "demo")["id"]
        sim.bind(sim.seed("publicip", alias="mine")["id"], demo_id)
        send(sim, "POST", f"loadbalancers/{demo_id}/delete-cascade", {"loadbalancer": {"public_ip": True}})
        assert "mine" not in [eip["alias"] for eip in sim.all("publicip")]


def test_lists(sim):
    def aliases(version, query):
        return [eip["alias"] for eip in send(sim, "GET", f"{url(sim, version)}?{query}")[1]["publicips"]]

    eip = sim.one("publicip", "eip-b")
    by_address = f"public_ip_address={eip['public_ip_address']}"
    assert aliases("v3", by_address) == aliases("v3", "alias=eip-b") == ["eip-b"]
    assert aliases("v3", f"limit=1&marker={eip['id']}") == aliases("v1", f"limit=1&marker={eip['id']}") == ["eip-c"]
    assert len(aliases("v1", by_address)) == 4
    sim.switches.eip_v1_address_filter, sim.switches.eip_v3 = True, False
    assert aliases("v1", by_address) == ["eip-b"]
    assert send(sim, "GET", url(sim, "v3"))[1]["error_code"] == "APIGW.0101"


def test_release_and_bad_states(sim):
    sim.force("publicip", sim.one("publicip", "eip-b")["id"], status="FREEZED")
    assert associate(sim, "eip-b") == (409, "VPC.0512")
    assert outcome(sim, "DELETE", url(sim, "v1", "eip-server"))[0] == 409
    path = url(sim, "v1", "eip-a")
    assert [outcome(sim, "DELETE", path) for count in range(2)] == [(204, None), (404, "VPC.0504")]


def test_the_highest_limit_of_the_v3_list(sim):
    sim.switches.eip_v3_page_limit = 3
    assert outcome(sim, "GET", f"{url(sim, 'v3')}?limit=4") == (400, "VPC.0501")
    for query in ("", "?limit=3"):
        page = send(sim, "GET", url(sim, "v3") + query)[1]
        assert page["page_info"]["next_marker"] == page["publicips"][2]["id"]


def test_an_eip_given_at_creation_may_stay_bound_on_otc(sim):
    sim.switches.eip_given_at_creation = "stays_bound"
    eip_id = sim.one("publicip", "eip-a")["id"]
    balancer_id = loadbalancer(sim, publicip_ids=[eip_id])["id"]
    assert disassociate(sim, "eip-a") == ((400, "VPC.0501") if sim.info["region"] == "eu-de" else OK)
    sim.unbind(eip_id)
    sim.bind(eip_id, balancer_id)
    assert disassociate(sim, "eip-a") == OK
