"""A teardown that needs no load balancer, and the refusal of a long plan."""

from __future__ import annotations


def test_a_teardown_of_a_group_does_not_mind_load_balancers_with_one_name(cloud, sim):
    group = {"name": "office", "ip_list": ["192.0.2.1"]}
    cloud.run("elb_ipgroup", **group)
    sim.change("loadbalancer", sim.one("loadbalancer", "demo-shared")["id"], name="demo")
    result = cloud.run("elb_service", spec={"loadbalancer": "demo", "ipgroups": [group]}, state="absent")
    assert [(change["action"], change["resource"]) for change in result["changes"]] == [("delete", "ipgroup")]
    assert (sim.all("ipgroup"), len(sim.all("loadbalancer"))) == ([], 2)


def test_the_refusal_of_a_long_plan_keeps_its_start_and_its_totals(cloud):
    spec = {"loadbalancer": "demo", "pools": [{"name": f"p{number}", "protocol": "HTTP"} for number in range(30)]}
    approved = cloud.run("elb_service", check=True, spec={**spec, "pools": spec["pools"][:1]})["plan"]
    summary = cloud.run("elb_service", check=True, spec=spec)["summary"]
    lines = cloud.refused("elb_service", spec=spec, approved_plan=approved).splitlines()
    assert lines[1:] == [*summary[:18], f"... and {len(summary) - 19} more lines", summary[-1]]
