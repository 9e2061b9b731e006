"""A deletion by name checks what the task says about its target, and a summary says where it acts."""

from __future__ import annotations

import pytest

from tests.simulator import Fault, fixtures
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import prefix, seed_policy, seed_pools
from tests.support.shop import shop

FIXED = {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}}


@pytest.mark.parametrize("profile", ["huawei", "otc"])
@pytest.mark.parametrize("exact", [False, True])
def test_the_export_of_staging_does_not_delete_production(simulate, profile, exact):
    sim = simulate(profile=profile, empty=True)
    staging, production = Cloud(sim), Cloud(sim, project_id=sim.info["second_project_id"])
    staging.run("elb_service", spec=shop(sim))
    entry = {"name": "shop", "subnet": "main", "availability_zone_list": list(sim.account.zones[:1])}
    production.run("elb_service", spec={"loadbalancer": entry, "pools": [{"name": "web", "protocol": "HTTP"}]})
    export = staging.run("elb_service_info", loadbalancer="shop", exact=exact)["service"]

    message = production.refused("elb_service", spec=export, state="absent")
    assert f"loadbalancer.vpc: The value is '{sim.account.vpc_id}', but the load balancer 'shop'" in message
    assert "loadbalancer.subnet: The value is" in message
    assert sim.info["second_project_id"] in message
    staging.change("elb_service", spec=export, state="absent")
    assert (sim.all("loadbalancer"), len(sim.second_project.all("pool"))) == ([], 1)


def test_the_members_tell_the_project_where_a_spec_only_names_its_load_balancer(cloud, sim):
    fixtures.create_demo(sim.second_project)
    production = Cloud(sim, project_id=sim.info["second_project_id"])
    for site in (cloud, production):
        site.run("elb_pool", name="web", loadbalancer="demo", protocol="HTTP", members=members(1))
    spec = {"loadbalancer": "demo", "pools": cloud.run("elb_service_info", loadbalancer="demo")["service"]["pools"]}
    assert "pools[0].members[0].subnet: The value is" in production.refused("elb_service", spec=spec, state="absent")
    cloud.change("elb_service", spec=spec, state="absent")


@pytest.fixture
def furnished(sim):
    pools = seed_pools(sim, "a", "b")
    sim.seed("member", pools["a"], address="192.168.0.1", protocol_port=80, subnet_cidr_id=sim.account.subnet_id)
    seed_policy(sim, "http", "api", "b", [prefix("/api")])
    sim.seed("certificate", name="spare", type="client", certificate=sim.one("certificate", "demo")["certificate"])


MEMBER = {"address": "192.168.0.1", "protocol_port": 80, "state": "absent"}
# A module, its options, a stated field, a value of another resource, and the resource's own value.
CASES = [
    ("elb_loadbalancer", {"name": "demo", "cascade": True}, "subnet", "second", "main"),
    ("elb_loadbalancer", {"name": "demo", "cascade": True}, "vpc", "second-vpc", "main"),
    ("elb_loadbalancer", {"name": "demo", "cascade": True}, "vpc", "in-no-project", "main"),
    ("elb_loadbalancer", {"name": "demo", "cascade": True}, "guaranteed", False, True),
    ("elb_listener", {"name": "tcp"}, "protocol", "UDP", "tcp"),
    ("elb_listener", {"name": "tcp"}, "protocol_port", 5432, "3306"),
    ("elb_pool", {"name": "a", "cascade": True}, "protocol", "TCP", "http"),
    ("elb_pool", {"name": "a", "cascade": True}, "vpc", "second-vpc", "main"),
    ("elb_member", {"pool": "a", **MEMBER}, "subnet", "second", "main"),
    ("elb_certificate", {"name": "spare"}, "type", "server", "client"),
    ("elb_l7policy", {"name": "api", "listener": "http"}, "action", "FIXED_RESPONSE", "REDIRECT_TO_POOL"),
]


@pytest.mark.usefixtures("furnished")
@pytest.mark.parametrize(("module", "options", "field", "other", "own"), CASES)
def test_a_field_that_cannot_change_must_fit(cloud, module, options, field, other, own):
    options = {**options, "state": "absent"}
    assert f"{field}: The value is {other!r}, but the " in cloud.refused(module, **options, **{field: other})
    cloud.change(module, **options, **{field: own})


@pytest.mark.usefixtures("furnished")
def test_the_items_of_a_list_are_checked_too(cloud):
    row = {"name": "api", "state": "absent", **FIXED}
    assert "policies[0].action: The value is" in cloud.refused("elb_l7policies", listener="http", policies=[row])
    assert "members[0].subnet: The value is" in cloud.refused(
        "elb_pool", name="a", members=[{**MEMBER, "subnet": "second"}]
    )
    cloud.change("elb_l7policies", listener="http", policies=[row], replace=True)


@pytest.mark.usefixtures("furnished")
def test_an_id_and_the_fields_that_can_change_are_not_checked(cloud, sim):
    cloud.change("elb_pool", name="a", lb_algorithm="SOURCE_IP", description="other", state="absent", cascade=True)
    cloud.change("elb_listener", id=sim.one("listener", "tcp")["id"], protocol="UDP", state="absent")


def test_either_id_of_the_subnet_fits(cloud, sim):
    cloud.change("elb_loadbalancer", name="demo", subnet=sim.account.network_id, state="absent", cascade=True)


def test_without_rights_on_vpc_ids_are_still_checked(cloud, sim):
    sim.switches.elb_rights_only = True
    removal = {"name": "demo", "state": "absent", "cascade": True}
    assert "subnet: The value is" in cloud.refused("elb_loadbalancer", **removal, subnet=sim.account.second_subnet_id)
    warnings = cloud.change("elb_loadbalancer", **removal, subnet="main", vpc="main")["warnings"]
    assert len([text for text in warnings if "was not checked before the deletion" in text]) == 2


@pytest.mark.parametrize("field", ["subnet", "vpc"])
def test_a_throttled_look_up_stops_the_deletion(cloud, sim, field):
    sim.inject(Fault("throttle", path=f"/{field}s$", times=None))
    options = {"name": "demo", "state": "absent", "cascade": True, field: "main", "retry_timeout": 0}
    assert ("HTTP 429" in cloud.attempt("elb_loadbalancer", **options)["msg"], sim.writes) == (True, [])


@pytest.mark.parametrize("by", ["name", "id"])
def test_every_summary_names_the_project_and_the_load_balancer(sim, by):
    cloud, info = Cloud(sim, project_id=None), sim.info
    place = f"In project '{info['region']}' {info['project_id']} of region {info['region']}, load balancer 'demo':"
    spec = {"loadbalancer": sim.one("loadbalancer", "demo")[by], "pools": [{"name": "a", "protocol": "HTTP"}]}
    sim.inject(Fault("answer", writes_only=True, status=403, body={}))
    runs = [{"check": True}, {}, {}, {}, {"state": "absent"}]
    assert [cloud.attempt("elb_service", spec=spec, **options)["summary"][0] for options in runs] == [place] * 5
