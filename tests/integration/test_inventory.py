"""The inventory plugin."""

from __future__ import annotations

import yaml

from tests.support.life_cycle import members
from tests.support.playbooks import key_environment, play, run_playbook

SHOWN = "{{ {'groups': group_names, 'port': app_port | int, 'names': elb_members | map(attribute='name') | list} }}"


def hosts(sim, folder, *options, **settings):
    source = {
        "plugin": "elbkit.cloud.elb",
        "compose": {"app_port": "elb_members[0].protocol_port"},
        "keyed_groups": [{"key": "elb_pools | length | string", "prefix": "pools"}],
        "strict": True,
        **settings,
    }
    (folder / "prod.elb.yml").write_text(yaml.safe_dump(source))
    playbook = play([{"ansible.builtin.debug": {"msg": SHOWN}}], hosts="all", connection="local")
    run = run_playbook(folder, playbook, "-i", "prod.elb.yml", *options, environment=key_environment(sim.info))
    return {event["host"]: event["result"]["msg"] for event in run.events}, run.output


def test_members_become_grouped_hosts_and_are_cached(cloud, sim, tmp_path):
    cloud.run(
        "elb_pool",
        name="web-1",
        loadbalancer="demo",
        protocol="HTTP",
        health_monitor={"type": "TCP"},
        members=members(1, 2, name="{{ 1 / 0 }}"),
    )
    cloud.run("elb_pool", name="db", loadbalancer="demo-shared", protocol="TCP", members=members(1))
    sim.script_health("192.168.9.2", ["OFFLINE"])
    cache = {"cache": True, "cache_plugin": "ansible.builtin.jsonfile", "cache_connection": str(tmp_path / "cache")}
    found = hosts(sim, tmp_path, **cache)[0]
    assert found == {
        "192.168.9.1": {
            "groups": [
                "elb_health_no_monitor",
                "elb_loadbalancer_demo",
                "elb_loadbalancer_demo_shared",
                "elb_pool_db",
                "elb_pool_web_1",
                "pools_2",
            ],
            "names": ["", "{{ 1 / 0 }}"],
            "port": 80,
        },
        "192.168.9.2": {
            "groups": ["elb_health_offline", "elb_loadbalancer_demo", "elb_pool_web_1", "pools_1"],
            "names": ["{{ 1 / 0 }}"],
            "port": 80,
        },
    }
    sim.requests.clear()
    assert (hosts(sim, tmp_path, **cache)[0], sim.requests) == (found, [])
    assert list(hosts(sim, tmp_path, **cache, loadbalancers=["demo-shared"])[0]) == ["192.168.9.1"]


def test_a_mistyped_filter_is_an_error(sim, tmp_path):
    found, output = hosts(sim, tmp_path, pools=["nope"])
    assert (found, "there is no pool 'nope'" in " ".join(output.split())) == ({}, True)
