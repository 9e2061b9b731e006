"""A throttled or failing API is reported. It never leads to a default, as a denied or missing call may."""

from __future__ import annotations

import pytest

from tests.compatibility.rights import SITES, connection, furnish, tasks
from tests.compatibility.test_rights import RELEASES
from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import seed_pools

TEMPORARY = [
    {"kind": "throttle"},
    {"kind": "error_before_commit", "status": 503},
    {"kind": "drop_before_commit"},
    {"kind": "answer", "status": 409, "body": {}},
]


@pytest.mark.parametrize("fault", TEMPORARY, ids=lambda fault: fault["kind"])
def test_a_member_waits_for_its_subnet(cloud, sim, fault):
    seed_pools(sim, "a")
    failing = sim.inject(Fault(**fault, path="/subnets$", times=None))
    result = cloud.attempt("elb_pool", name="a", members=members(1, 2), retry_timeout=0)
    assert ("/subnets failed" in result["msg"], failing.hits, sim.writes) == (True, 1, [])
    sim.clear_faults()
    cloud.change("elb_pool", name="a", members=members(1, 2))
    assert {member["subnet_cidr_id"] for member in sim.all("member")} == {sim.account.subnet_id}


def test_a_subnet_id_is_used_as_given_with_a_warning(cloud, sim):
    seed_pools(sim, "a")
    sim.inject(Fault("throttle", path="/subnets$", times=None))
    member = {"address": "172.16.0.9", "protocol_port": 80, "subnet": sim.account.second_subnet_id}
    assert "HTTP 429" in cloud.run("elb_member", pool="a", **member, retry_timeout=0)["warnings"][0]
    assert sim.all("member")[0]["subnet_cidr_id"] == member["subnet"]


def test_the_404_page_of_a_proxy_does_not_say_that_a_resource_is_gone(cloud, sim):
    seed_pools(sim, "a")
    sim.inject(Fault("html", method="DELETE", status=404, times=None))
    result = cloud.attempt("elb_pool", name="a", state="absent")
    assert (result["error"]["status"], result["changes"]) == (404, [])


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in RELEASES[max(RELEASES)] if " v3: " in case])
def test_each_throttled_read_is_reported(simulate, case):
    site, task = case.split(": ")
    sim = simulate(profile=SITES[site][0])
    furnish(sim, site)
    (module, options), cloud = tasks(sim, site)[task], Cloud(sim, **connection(sim, site))
    cloud.run(module, check=True, **options)
    paths = {request.path for request in sim.requests}
    assert paths
    for path in sorted(paths):
        fault = sim.inject(Fault("throttle", path=f"^{path}$", times=None))
        result = cloud.attempt(module, check=True, **options)
        sim.clear_faults()
        if task == "load balancer with publicip" and "/publicips/" in path:
            assert "is used only at creation" in result["warnings"][0]
        elif fault.hits:
            assert "HTTP 429" in result.get("msg", "") + str(result.get("warnings")), path
