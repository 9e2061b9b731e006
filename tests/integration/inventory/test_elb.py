"""The inventory plugin."""

from __future__ import annotations

import re
import subprocess
import sys

import pytest
import yaml

from tests.support.life_cycle import members
from tests.support.playbooks import ansible_environment, key_environment, play, run_playbook
from tests.support.policies import seed_pools
from tests.support.wrong_types import BARE_ERROR

SHOWN = "{{ {'groups': group_names, 'port': app_port | int, 'names': elb_members | map(attribute='name') | list} }}"


def hosts(sim, folder, *options, environment=None, **settings):
    source = {
        "plugin": "elbkit.cloud.elb",
        "compose": {"app_port": "elb_members[0].protocol_port"},
        "keyed_groups": [{"key": "elb_pools | length | string", "prefix": "pools"}],
        "strict": True,
        **settings,
    }
    (folder / "prod.elb.yml").write_text(yaml.safe_dump(source))
    playbook = play([{"ansible.builtin.debug": {"msg": SHOWN}}], hosts="all", connection="local")
    run = run_playbook(
        folder,
        playbook,
        "-i",
        "prod.elb.yml",
        *options,
        environment={**key_environment(sim.info), **(environment or {})},
    )
    return {event["host"]: event["result"]["msg"] for event in run.events}, " ".join(run.output.split())


@pytest.mark.slow
def test_members_become_grouped_hosts_and_are_cached(cloud, sim, tmp_path):
    cloud.run(
        "elb_pool",
        name="web-1",
        loadbalancer="demo",
        listener="http",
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
    assert (found, "There is no pool 'nope'" in output) == ({}, True)


def seed_shop(sim, name, number, **fields):
    """Seed a load balancer with one member."""
    fields = {"vip_subnet_cidr_id": sim.info["subnet_id"], **fields}
    sim.seed("loadbalancer", name=name, guaranteed=False, **fields)
    member = members(number, subnet_cidr_id=fields["vip_subnet_cidr_id"])[0]
    sim.seed("member", seed_pools(sim, name, loadbalancer=name)[name], **member)


@pytest.mark.slow
def test_the_cache_keeps_enterprise_projects_apart(sim, tmp_path):
    cache = {"cache": True, "cache_plugin": "ansible.builtin.jsonfile", "cache_connection": str(tmp_path / "cache")}
    for number, project in enumerate(("first", "second")):
        seed_shop(sim, project, number, enterprise_project_id=project)
    for number, project in enumerate(("first", "second")):
        found = hosts(sim, tmp_path, **cache, environment={"ELB_ENTERPRISE_PROJECT_ID": project})[0]
        assert list(found) == [f"192.168.9.{number}"]


def test_the_singular_key_an_unknown_one_and_a_secret_from_a_lookup(sim, tmp_path):
    for number, name in enumerate(("shop", "other")):
        seed_shop(sim, name, number)
    found, output = hosts(
        sim,
        tmp_path,
        loadbalancer="shop",
        projct_name="x",
        access_key=sim.info["access_key"],
        secret_key="{{ lookup('env', 'MY_KEY') }}",
        request_timeout="{{ 2 * 5 }}",
        environment={"MY_KEY": sim.info["secret_key"], "ELB_SECRET_KEY": "wrong"},
    )
    assert list(found) == ["192.168.9.0"]
    warning = "projct_name: This key is not an option of the inventory, and is ignored. Did you mean 'project_name'?"
    assert warning in output


@pytest.mark.slow
def test_a_secret_with_braces_is_no_template_and_a_broken_group_is_named(sim, tmp_path):
    seed_shop(sim, "shop", 1)
    login = {"username": sim.info["username"], "password": "S3cr{#x#}et{%", "domain_name": sim.info["domain_name"]}
    hosts(sim, tmp_path, **login)
    assert sim.requests[0].body["auth"]["identity"]["password"]["user"]["password"] == login["password"]
    assert "groups: This option cannot be evaluated" in hosts(sim, tmp_path, groups={1: "true"})[1]


@pytest.mark.slow
def test_one_address_in_two_vpcs(sim, tmp_path):
    seed_shop(sim, "a", 1)
    seed_shop(sim, "b", 1, vip_subnet_cidr_id=sim.account.second_vpc_subnet_id)
    found, output = hosts(sim, tmp_path, api_version="v2")
    assert (list(found), "The host 192.168.9.1 is in the VPCs" in output) == (["192.168.9.1"], True)

    by_host = {"keyed_groups": [{"key": "ansible_host", "prefix": "at"}]}
    found, output = hosts(sim, tmp_path, hostnames=["name", "address ~ '/' ~ vpc_id"], **by_host)
    assert found.keys() == {f"192.168.9.1_{vpc}" for vpc in (sim.account.vpc_id, sim.account.second_vpc_id)}
    assert (all("at_192_168_9_1" in host["groups"] for host in found.values()), "WARNING" in output) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "values", [(True, "text"), ([[1]], {"a": [1]}), (1.5, "{{ nope }}"), ([None], "a=b")], ids=repr
)
def test_no_value_of_any_key_gives_a_bare_error(sim, tmp_path, values):
    seed_shop(sim, "shop", 1)
    keys = (
        *("loadbalancers", "pools", "hostnames", "cloud", "region", "token", "validate_certs", "request_timeout"),
        *("ca_path", "compose", "groups", "keyed_groups", "strict", "cache", "cache_timeout", "leading_separator"),
    )
    sources = []
    for key in keys:
        for index, value in enumerate(values):
            (tmp_path / f"{key}{index}.elb.yml").write_text(yaml.safe_dump({"plugin": "elbkit.cloud.elb", key: value}))
            sources += ["-i", f"{key}{index}.elb.yml"]
    process = subprocess.run(
        [sys.executable, "-m", "ansible", "inventory", "--list", *sources],
        env=ansible_environment(tmp_path, **key_environment(sim.info), ANSIBLE_INVENTORY_ENABLED="elbkit.cloud.elb"),
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    output = " ".join(process.stderr.split())
    causes = re.findall(r"Failed to parse .*? plugin: (\S+)", output)
    assert (len(causes) > len(keys) // 2, BARE_ERROR.findall(output)) == (True, []), output
    assert [cause for cause in causes if not cause.startswith((*keys, "GET"))] == [], output
