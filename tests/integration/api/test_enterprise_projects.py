"""A task keeps to its enterprise project, and still sees all that belongs to its load balancer."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import prefix, seed_policy, seed_pools
from tests.support.public_shop import LOG, MODERN

OF_PROJECT = {"ipgroup": {"ip_list": [{"ip": "192.0.2.1"}]}, "security_policy": MODERN}


@pytest.fixture(params=[("all", "accepted"), ("all", "refused"), ("default", "accepted")], ids="-".join)
def sim(request, simulate):
    unfiltered, zero = request.param
    return simulate(list_without_enterprise_project=unfiltered, default_enterprise_project_filter=zero)


@pytest.fixture
def project(sim):
    return sim.info["enterprise_project_id"]


@pytest.fixture
def shop(sim, project):
    """A shared load balancer in the enterprise project, with one of each. Return the ids by kind."""
    subnet = {"subnet_cidr_id": sim.info["subnet_id"]}
    shop = sim.seed(
        "loadbalancer",
        name="shop",
        vip_subnet_cidr_id=sim.info["subnet_id"],
        guaranteed=False,
        enterprise_project_id=project,
    )
    ids = {"loadbalancer": shop["id"], "pool": seed_pools(sim, "web", loadbalancer="shop")["web"]}
    ids["listener"] = sim.seed("listener", shop["id"], name="front", protocol="HTTP", protocol_port=80)["id"]
    ids["l7policy"] = seed_policy(sim, "front", "api", "web", [prefix("/api")])["id"]
    ids["certificate"] = sim.seed("certificate", name="shop", enterprise_project_id=project, **key_pair())["id"]
    sim.seed("member", ids["pool"], **members(1, **subnet)[0])
    return ids


@pytest.mark.parametrize("version", ["v3", "v2"])
@pytest.mark.parametrize("other", ["0", "another"])
def test_what_is_in_another_enterprise_project_is_not_found(sim, shop, version, other):
    cloud = Cloud(sim, api_version=version, enterprise_project_id=other)
    for module, options in {
        "elb_loadbalancer": {"name": "shop", "cascade": True},
        "elb_certificate": {"name": "shop"},
        "elb_listener": {"name": "front", "cascade": True},
        "elb_l7policy": {"name": "api", "listener": shop["listener"]},
        "elb_pool": {"name": "web", "cascade": True},
        "elb_member": {"pool": "web", **members(1)[0]},
        "elb_service": {"spec": {"loadbalancer": shop["loadbalancer"], "pools": [{"name": "web", "protocol": "HTTP"}]}},
    }.items():
        cloud.unchanged(module, **options, state="absent")
    for kind, resource_id in shop.items():
        assert f"is not in the enterprise project {other}" in cloud.refused(
            f"elb_{kind}", id=resource_id, state="absent"
        )
        assert resource_id not in repr(cloud.run(f"elb_{kind}_info"))


@pytest.mark.parametrize("version", ["v3", "v2"])
def test_a_resource_of_the_same_name_is_made_in_the_named_one(sim, project, version, monkeypatch):
    monkeypatch.setenv("HW_ENTERPRISE_PROJECT_ID", project)
    cloud = Cloud(sim, api_version=version)
    before = sim.snapshot()
    made = cloud.change("elb_loadbalancer", name="demo", guaranteed=False, vip_subnet_id=sim.info["subnet_id"])
    cloud.change("elb_pool", name="p", loadbalancer="demo", protocol="HTTP", members=members(1))
    certificate = cloud.change("elb_certificate", name="demo", **key_pair())["certificate"]
    assert sim.one("pool", "p")["loadbalancers"] == [{"id": made["loadbalancer"]["id"]}]
    assert sim.one("loadbalancer", made["loadbalancer"]["id"])["enterprise_project_id"] == project
    assert sim.one("certificate", certificate["id"])["enterprise_project_id"] == project
    cloud.change("elb_loadbalancer", name="demo", state="absent", cascade=True)
    cloud.change("elb_certificate", name="demo", state="absent")
    assert sim.snapshot() == before


@pytest.mark.parametrize("version", ["v3", "v2"])
def test_without_one_a_load_balancers_children_are_all_seen(sim, shop, version):
    cloud = Cloud(sim, api_version=version)
    on_shop = {"loadbalancer": shop["loadbalancer"]}
    cloud.unchanged("elb_pool", name="web", **on_shop, protocol="HTTP", members=members(1))
    assert "in use by the policy 'api'" in cloud.refused(
        "elb_pool", name="web", **on_shop, state="absent", cascade=True
    )
    cloud.change("elb_member", pool="web", **on_shop, **members(1)[0], state="absent")
    assert sim.all("member") == []


def test_what_may_be_in_another_one_is_not_deleted(sim, shop):
    sim.inject(Fault("answer", path="^/v3/", status=403, times=None))
    cloud = Cloud(sim, api_version="v2", enterprise_project_id="0")
    assert "does not report the enterprise project" in cloud.refused("elb_certificate", name="shop", state="absent")


def test_a_member_that_no_list_shows_is_still_removed(sim, shop):
    sim.inject(Fault("answer", method="GET", path="/members$", body={"members": []}, times=None))
    Cloud(sim, api_version="v2").change("elb_member", pool=shop["pool"], **members(1)[0], state="absent")
    assert sim.all("member") == []


def test_a_certificate_that_a_listener_of_another_one_uses_stays(sim, shop, project):
    sim.change("listener", sim.one("listener", "https")["id"], default_tls_container_ref=shop["certificate"])
    message = Cloud(sim, enterprise_project_id=project).refused("elb_certificate", name="shop", state="absent")
    assert "in use by the listener 'https'" in message


def test_an_export_names_only_what_the_name_finds_again(sim, shop, project):
    foreign = sim.seed("certificate", name="shop", **key_pair("foreign.example.com"))["id"]
    secure = {"protocol": "HTTPS", "protocol_port": 443, "default_tls_container_ref": foreign}
    listener = sim.seed("listener", shop["loadbalancer"], name="secure", **secure)["id"]
    cloud = Cloud(sim, enterprise_project_id=project)
    spec = cloud.run("elb_service_info", loadbalancer="shop")["service"]
    cloud.unchanged("elb_service", spec=spec)
    sim.remove("listener", listener)
    cloud.change("elb_service", spec=spec)
    assert sim.one("listener", "secure")["default_tls_container_ref"] == foreign


def use_of(kind, reference):
    """Return a listener's option for a group or a TLS policy."""
    return {kind: {"ipgroup": reference} if kind == "ipgroup" else reference}


def used_by(sim, kind, listener):
    found = sim.one("listener", listener)
    return found["ipgroup"]["ipgroup_id"] if kind == "ipgroup" else found["security_policy_id"]


@pytest.fixture
def secure(sim, project):
    """The id of an HTTPS listener on the dedicated load balancer ``own``, in the enterprise project."""
    network = {"vip_subnet_cidr_id": sim.info["subnet_id"], "availability_zone_list": sim.account.zones[:1]}
    owner = sim.seed("loadbalancer", name="own", enterprise_project_id=project, **network)["id"]
    certificate = sim.seed("certificate", name="own", enterprise_project_id=project, **key_pair())["id"]
    fields = {"protocol": "HTTPS", "protocol_port": 443, "default_tls_container_ref": certificate}
    return sim.seed("listener", owner, name="secure", **fields)["id"]


@pytest.mark.parametrize("kind", OF_PROJECT)
def test_a_group_or_tls_policy_of_another_one_is_not_found(sim, project, kind):
    theirs = sim.seed(kind, name="x", enterprise_project_id=project, **OF_PROJECT[kind])["id"]
    cloud, before = Cloud(sim, enterprise_project_id="0"), sim.snapshot()
    cloud.unchanged(f"elb_{kind}", name="x", state="absent")
    assert "is not in the enterprise project 0" in cloud.refused(f"elb_{kind}", id=theirs, state="absent")
    assert theirs not in repr(cloud.run(f"elb_{kind}_info"))
    assert "There is no" in cloud.attempt("elb_listener", name="https", **use_of(kind, "x"))["msg"]
    assert cloud.change(f"elb_{kind}", name="x", **OF_PROJECT[kind])[kind]["id"] != theirs
    cloud.change(f"elb_{kind}", name="x", state="absent")
    assert sim.snapshot() == before


@pytest.mark.parametrize("kind", OF_PROJECT)
def test_a_listener_gets_the_group_or_tls_policy_of_the_named_one(sim, project, secure, kind):
    sim.seed(kind, name="x", **OF_PROJECT[kind])
    cloud = Cloud(sim, enterprise_project_id=project)
    made = cloud.change(f"elb_{kind}", name="x", **OF_PROJECT[kind])[kind]["id"]
    cloud.change("elb_listener", name="secure", loadbalancer="own", **use_of(kind, "x"))
    assert (sim.one(kind, made)["enterprise_project_id"], used_by(sim, kind, secure)) == (project, made)


@pytest.mark.slow
@pytest.mark.parametrize("kind", OF_PROJECT)
def test_a_group_or_tls_policy_that_a_listener_of_another_one_uses_stays_and_is_exported(sim, project, secure, kind):
    foreign = sim.seed(kind, name="x", **OF_PROJECT[kind])["id"]
    sim.seed(kind, name="x", enterprise_project_id=project, **OF_PROJECT[kind])
    cloud = Cloud(sim, enterprise_project_id=project)
    cloud.change("elb_listener", id=secure, **use_of(kind, foreign))
    refusal = Cloud(sim, enterprise_project_id="0").refused(f"elb_{kind}", name="x", state="absent")
    assert "in use by the listener 'secure'" in refusal
    spec = cloud.run("elb_service_info", loadbalancer="own", exact=True)["service"]
    cloud.unchanged("elb_service", spec=spec)
    sim.remove("listener", secure)
    cloud.change("elb_service", spec=spec)
    assert used_by(sim, kind, "secure") == foreign


@pytest.mark.parametrize(("owner", "eip_v3"), [("own", True), ("shop", True), ("shop", False)])
def test_a_public_ip_is_named_within_the_enterprise_project(sim, project, shop, secure, owner, eip_v3):
    sim.switches.eip_v3 = eip_v3
    cloud = Cloud(sim, enterprise_project_id=project)
    assert "There is no public IP 'eip-a'" in cloud.attempt("elb_loadbalancer", name=owner, public_ip="eip-a")["msg"]
    own = sim.seed("publicip", alias="eip-a", enterprise_project_id=project)["id"]
    cloud.change("elb_loadbalancer", name=owner, public_ip="eip-a")
    assert [item["publicip_id"] for item in sim.one("loadbalancer", owner)["publicips"]] == [own]


@pytest.mark.slow
@pytest.mark.parametrize("is_named", [True, False])
def test_an_access_log_is_seen_with_its_load_balancer(sim, project, shop, is_named):
    cloud = Cloud(sim, enterprise_project_id=project if is_named else None)
    cloud.change("elb_loadbalancer", id=shop["loadbalancer"], access_log=LOG)
    spec = cloud.run("elb_service_info", loadbalancer=shop["loadbalancer"])["service"]
    assert spec["loadbalancer"]["access_log"] == LOG
    cloud.change("elb_loadbalancer", id=shop["loadbalancer"], state="absent", cascade=True)
    assert sim.all("logtank") == []


def test_open_telekom_cloud_is_never_sent_one(simulate):
    sim = simulate(profile="otc", unknown_filter="refused")
    cloud = Cloud(sim, enterprise_project_id="0")
    cloud.change("elb_pool", name="p", loadbalancer="demo", protocol="HTTP")
    for kind, options in OF_PROJECT.items():
        cloud.change(f"elb_{kind}", name="x", **options)
    cloud.change("elb_loadbalancer", name="demo", public_ip="eip-a", access_log=LOG)
    assert "enterprise_project_id" not in repr([(request.query, request.body) for request in sim.requests])
