"""What a service of 20 pools with 5 members and a monitor each, and 40 policies, costs in requests."""

from __future__ import annotations

import time
from collections import Counter

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings
from ansible_collections.elbkit.cloud.plugins.module_utils._http.transport import Transport
from ansible_collections.elbkit.cloud.plugins.module_utils._run.execute import connect
from ansible_collections.elbkit.cloud.plugins.plugin_utils._memberships import read_memberships

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.large_service import large_spec, single_tasks
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.runs import Run

SPEC = large_spec()


def requests_of(sim, action):
    sim.requests.clear()
    action()
    return len(sim.requests)


def read_inventory(cloud):
    with connect(load_settings(cloud.connection, {}, []), [], set()) as catalog:
        return read_memberships(catalog, [], [])


@pytest.fixture
def built(cloud):
    cloud.run("elb_service", spec=SPEC)


@pytest.mark.parametrize("expand_rules", [True, False])
def test_from_nothing_and_back(sim, expand_rules):
    sim.switches.expand_rules = expand_rules
    cloud = Cloud.by_password(sim)
    assert requests_of(sim, lambda: cloud.run("elb_service", spec=SPEC)) <= 140
    assert len(sim.writes) == 100
    assert requests_of(sim, lambda: cloud.run("elb_service", spec=SPEC, state="absent")) <= 150
    assert (len(sim.writes), sim.all("pool"), sim.all("l7policy")) == (100, [], [])


@pytest.mark.in_process_only
@pytest.mark.parametrize("expand_rules", [True, False])
def test_an_unchanged_export_takes_ten_at_most_five_deep(sim, built, monkeypatch, expand_rules):
    sim.switches.expand_rules = expand_rules
    cloud = Cloud.by_password(sim)
    assert requests_of(sim, lambda: cloud.run("elb_service_info", loadbalancer="demo")) <= 10
    export = cloud.run("elb_service_info", loadbalancer="demo", exact=True)["service"]
    depths, send = [0], Transport.send

    def counting(*arguments):
        depth = max(depths) + 1
        # Long enough for all that can go out at once to do so.
        time.sleep(0.3)
        answer = send(*arguments)
        depths.append(depth)
        return answer

    monkeypatch.setattr(Transport, "send", counting)
    assert requests_of(sim, lambda: cloud.run("elb_service", spec=export)) <= 10
    assert (sim.writes, max(depths)) == ([], 4 if expand_rules else 5)


def test_a_missing_access_log_is_read_once_however_slow_the_other_lists_are(cloud, sim, built):
    sim.inject(Fault("delay", method="GET", path="/(pools|listeners)$", seconds=0.2, times=None))
    sim.requests.clear()
    export = cloud.run("elb_service_info", loadbalancer="demo", exact=True)["service"]
    cloud.run("elb_service", spec=export)
    assert sum(request.path.endswith("/logtanks") for request in sim.requests) == 2


def test_sixty_single_tasks(sim, built, tmp_path):
    run = Run(Cloud.by_password(sim), tmp_path)
    sim.requests.clear()
    assert not any(run.task(module, **options)["changed"] for module, options in single_tasks(SPEC))
    assert Counter(request.service for request in sim.requests) == {"iam": 1, "elb": 102}


def test_draining_a_host(sim, built, tmp_path):
    variables = {"action": "drain", "loadbalancer": "demo", "address": "192.168.1.1", "drain_seconds": 0}
    drain = {"role": "elbkit.cloud.elb_rolling", **{f"elb_rolling_{name}": value for name, value in variables.items()}}
    sim.requests.clear()
    run_playbook(tmp_path, play([], roles=[drain]), environment=key_environment(sim.info))
    assert (len(sim.requests), len(sim.writes)) == (8, 1)


@pytest.mark.parametrize(("pools", "lists"), [(20, 1), pytest.param(200, 5, marks=pytest.mark.slow)])
def test_reads_grow_only_by_the_length_of_a_url(cloud, sim, pools, lists):
    sim.switches.enforce_quotas = False
    spec = large_spec(pools)
    assert requests_of(sim, lambda: cloud.run("elb_service", spec=spec)) - 5 * pools <= 30 + 4 * lists
    assert requests_of(sim, lambda: cloud.run("elb_service", spec=spec)) == 4 + 2 * lists
    assert max(len(request.path) + len(repr(request.query)) for request in sim.requests) < 2000
    assert requests_of(sim, lambda: cloud.run("elb_pool_info", loadbalancer="demo")) == 2 + 2 * lists
    assert requests_of(sim, lambda: read_inventory(cloud)) == 2 + lists


@pytest.mark.parametrize(
    ("site", "version"),
    [
        ({"profile": "otc"}, "v3"),
        ({"profile": "otc"}, "v2.0"),
        ({"lists_across_parents": False, "missing_path": "ELB.8903"}, "v3"),
    ],
)
@pytest.mark.real_sockets
def test_without_a_bulk_call_members_are_read_on_a_few_connections(simulate, site, version):
    sim = simulate(**site)
    Cloud(sim).run("elb_service", spec=SPEC)
    sim.inject(Fault("barrier", path="pools/.*/members", parties=3, times=3))
    cloud, spec = Cloud(sim, api_version=version), {"loadbalancer": "demo", "pools": SPEC["pools"]}
    assert requests_of(sim, lambda: cloud.run("elb_service", spec=spec)) <= 26
    assert (sim.writes, len({request.connection for request in sim.requests})) in (([], 3), ([], 4))
    few = {**spec, "pools": SPEC["pools"][:2]}
    assert requests_of(sim, lambda: cloud.run("elb_service", spec=few)) <= 8


def test_members_that_a_bulk_list_leaves_out_or_misplaces_are_still_their_pools(cloud, sim, built):
    expected = cloud.run("elb_pool_info", loadbalancer="demo")
    other = sim.one("pool", "app1")["id"]
    some = [{**member, "pool_id": other} for member in expected["pools"][0]["members"][:3]]
    sim.inject(Fault("answer", path="/elb/members", body={"members": some}))
    assert cloud.run("elb_pool_info", loadbalancer="demo") == expected


def test_rules_that_a_bulk_list_leaves_out_are_read_by_policy(cloud, sim, built):
    sim.switches.expand_rules = False
    sim.inject(Fault("answer", path="/l7policies/rules", times=None, body={"rules": sim.all("rule")[:3]}))
    cloud.unchanged("elb_service", spec=SPEC)
