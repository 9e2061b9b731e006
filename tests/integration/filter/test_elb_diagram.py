"""The filter ``elb_diagram`` on exports, and inside Ansible."""

from __future__ import annotations

import random
from collections import Counter

import pytest
import yaml
from ansible_collections.elbkit.cloud.plugins.filter.elb_diagram import EXAMPLES, elb_diagram
from ansible_collections.elbkit.cloud.plugins.filter.elb_to_vars import elb_to_vars

from tests.support.cloud import Cloud
from tests.support.diagrams import named_everywhere, read_chart
from tests.support.generated_state import Generator
from tests.support.playbooks import key_environment, play, run_playbook


@pytest.mark.parametrize(("profile", "dedicated"), [("huawei", True), ("otc", False)])
def test_an_export_is_drawn_whole_and_in_order(simulate, profile, dedicated):
    sim = simulate(profile=profile, empty=True)
    owner = Generator(sim, random.Random(profile)).loadbalancer(dedicated)
    for exact in (False, True):
        spec = Cloud(sim).run("elb_service_info", loadbalancer=owner, exact=exact)["service"]
        nodes, edges = read_chart(elb_diagram(spec))
        drawn = Counter(node.rstrip("0123456789") for node in nodes)
        for node, kind in {"listener": "listener", "policy": "l7policy", "pool": "pool", "member": "member"}.items():
            assert drawn[node] == len(sim.all(kind))
        places = [text for _source, _arrow, text, target in edges if target.startswith("policy")]
        assert places == [str(n + 1) for item in spec["listeners"] for n in range(len(item.get("policies", ())))]


@pytest.mark.slow
def test_in_a_playbook(cloud, sim, tmp_path):
    sim.change("loadbalancer", sim.one("loadbalancer", "demo")["id"], name="shop")
    spec = named_everywhere("{{ 7*7 }} {# 维")
    (tmp_path / "spec.yml").write_text(elb_to_vars({"spec": spec}))
    tasks = [
        *yaml.safe_load(EXAMPLES),
        {"ansible.builtin.copy": {"content": "{{ spec | elbkit.cloud.elb_diagram }}", "dest": "spec.mmd"}},
        {"name": "typo", "ansible.builtin.debug": {"msg": "{{ spek | elbkit.cloud.elb_diagram }}"}},
    ]
    environment = key_environment(sim.info)
    run = run_playbook(tmp_path, play(tasks), "-e", "@spec.yml", environment=environment, expect_failure=True)
    assert (tmp_path / "shop.mmd").read_text() == elb_diagram(cloud.run("elb_service_info", loadbalancer="shop"))
    assert (tmp_path / "spec.mmd").read_text() == elb_diagram(spec)
    assert "'spek' is undefined" in run.result("typo")["msg"]
