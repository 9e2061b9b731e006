"""A member's health in the simulator is what a monitor could know, and no more."""

from __future__ import annotations

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.simulator import ApiError, Simulator
from tests.simulator.store import Store
from tests.tooling.simulator.test_simulator import POOL, send

ADDRESS = "192.168.0.5"
# Long windows, so that the real time which a test takes does not count.
MONITOR = {"type": "TCP", "delay": 50, "timeout": 30, "max_retries": 2, "max_retries_down": 3}
DOWN, UP, NEARLY = 190, 110, 10
SITES = [("huawei", "v3"), ("huawei", "v2"), ("huawei", "v2.0"), ("otc", "v3"), ("otc", "v2.0")]


@pytest.fixture(name="sim")
def plain_simulator():
    with Simulator() as sim:
        yield sim


def add_member(sim, pool, address=ADDRESS, **fields):
    subnet = sim.account.ipv6_subnet_id if ":" in address else sim.account.subnet_id
    return sim.seed("member", pool, address=address, protocol_port=80, subnet_cidr_id=subnet, **fields)


def watched(sim, listener="http", **monitor):
    """Return the id of a pool with a monitor and one member: the listener's default pool, or one with no listener."""
    parent = sim.one("listener", listener) if listener else sim.one("loadbalancer", "demo")
    pool = sim.seed("pool", parent["id"], **POOL)["id"]
    sim.seed("healthmonitor", pool, **{**MONITOR, **monitor})
    add_member(sim, pool)
    return pool


def route(sim, listener="http", **fields):
    return sim.seed("l7policy", sim.one("listener", listener)["id"], action="REDIRECT_TO_POOL", **fields)["id"]


def mirror(sim, pool):
    target = sim.seed("pool", sim.one("loadbalancer", "demo")["id"], **POOL)["id"]
    config = {"traffic_mirror_config": {"target_ids": [pool]}}
    return route(sim, "https", redirect_pool_id=target, redirect_pools_extend_config=config)


def shown(sim, pool, dialect="v3"):
    return send(sim, "GET", f"pools/{pool}/members", dialect=dialect)[1]["members"][0]


def status(sim, pool, after=0, dialect="v3"):
    sim.clock.advance(after)
    return shown(sim, pool, dialect)["operating_status"]


def listeners(sim, pool):
    return [sim.one("listener", item["listener_id"])["name"] for item in shown(sim, pool)["status"]]


def change_monitor(sim, pool, **fields):
    sim.change("healthmonitor", sim.one("pool", pool)["healthmonitor_id"], **fields)


def test_the_clock_runs_and_skips(sim):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(sim.clock.advance, [1] * 1000))
    assert time.monotonic() + 999 < sim.second_project.clock.now() <= time.monotonic() + 1000
    with pytest.raises(ValueError, match="cannot go back"):
        sim.clock.advance(-1)


def test_busy_load_balancers_and_lagging_reads_follow_the_clock(sim):
    pool = watched(sim)
    sim.switches.busy_seconds = sim.switches.read_lag_seconds = 60
    assert send(sim, "DELETE", f"healthmonitors/{sim.one('pool', pool)['healthmonitor_id']}")[0] == 204
    assert (status(sim, pool), sim.one("loadbalancer", "demo")["provisioning_status"]) == ("ONLINE", "PENDING_UPDATE")
    assert (status(sim, pool, 60), sim.one("loadbalancer", "demo")["provisioning_status"]) == ("NO_MONITOR", "ACTIVE")


def test_moments_are_scheduled_in_any_order_and_spelling(sim):
    pool = sim.seed("pool", sim.one("listener", "tcp")["id"], **{**POOL, "protocol": "TCP"})["id"]
    sim.seed("healthmonitor", pool, **MONITOR)
    add_member(sim, pool, "2001:DB8:0::5")
    sim.revive("2001:db8::5", after=600)
    sim.kill("2001:0db8::0005", after=300)
    seen = [(status(sim, pool, after), sim.is_alive("2001:DB8::5")) for after in (0, 300, DOWN, 300 - DOWN, UP)]
    assert seen == [("ONLINE", True), ("ONLINE", False), ("OFFLINE", False), ("OFFLINE", True), ("ONLINE", True)]


def test_each_monitor_needs_its_own_window(sim):
    slow, quick = watched(sim), watched(sim, "https", max_retries_down=1)
    before = sim.snapshot()
    sim.kill(ADDRESS)
    assert (status(sim, slow, 30), status(sim, quick)) == ("ONLINE", "OFFLINE")
    assert (status(sim, slow, DOWN - 30 - NEARLY), status(sim, slow, NEARLY)) == ("ONLINE", "OFFLINE")
    member = shown(sim, slow)
    assert member["reason"]["reason_code"] == member["status"][0]["reason"]["reason_code"] == "CONNECT_TIMEOUT"
    sim.revive(ADDRESS)
    assert (status(sim, slow, UP - NEARLY), status(sim, slow, NEARLY)) == ("OFFLINE", "ONLINE")
    assert shown(sim, slow)["reason"] is None
    assert sim.snapshot() == before


def test_short_spells_go_unnoticed(sim):
    pool = watched(sim)
    for _round in range(2):
        sim.kill(ADDRESS)
        assert status(sim, pool, DOWN - NEARLY) == "ONLINE"
        sim.revive(ADDRESS)
        assert status(sim, pool, NEARLY) == "ONLINE"
    sim.kill(ADDRESS)
    sim.kill(ADDRESS, after=DOWN - NEARLY)
    assert status(sim, pool, DOWN) == "OFFLINE"
    sim.revive(ADDRESS)
    sim.kill(ADDRESS, after=UP - NEARLY)
    assert status(sim, pool, UP) == "OFFLINE"


def test_an_outage_counts_although_nobody_looked(sim):
    pool = watched(sim)
    sim.kill(ADDRESS)
    sim.revive(ADDRESS, after=DOWN + NEARLY)
    assert status(sim, pool, DOWN + UP) == "OFFLINE"


def test_new_settings_do_not_rewrite_the_past(sim):
    pool = watched(sim)
    sim.kill(ADDRESS)
    sim.clock.advance(DOWN)
    change_monitor(sim, pool, max_retries_down=10)
    assert status(sim, pool) == "OFFLINE"
    sim.revive(ADDRESS)
    sim.kill(ADDRESS, after=UP - NEARLY)
    sim.clock.advance(UP)
    change_monitor(sim, pool, max_retries=1)
    assert status(sim, pool) == "OFFLINE"
    sim.revive(ADDRESS)
    assert status(sim, pool, 30) == "ONLINE"


def test_no_monitor_comes_first(sim):
    sim.switches.zero_weight_health = "OFFLINE"
    pool = watched(sim, None, admin_state_up=False)
    sim.change("member", shown(sim, pool)["id"], weight=0)
    sim.kill(ADDRESS)
    assert status(sim, pool, DOWN) == "NO_MONITOR"
    sim.remove("healthmonitor", sim.one("pool", pool)["healthmonitor_id"])
    assert status(sim, pool) == "NO_MONITOR"


@pytest.mark.parametrize(("profile", "dialect"), SITES)
def test_what_each_site_shows_before_a_verdict(profile, dialect):
    is_rich = (profile, dialect) == ("huawei", "v3")
    with Simulator(profile, first_probe="after_window") as sim:
        pool = watched(sim, None)
        assert status(sim, pool, UP, dialect) == ("UNKNOWN" if is_rich else "OFFLINE")
        sim.switches.unreached_health = "ONLINE"
        assert status(sim, pool, 0, dialect) == ("UNKNOWN" if is_rich else "ONLINE")
        route(sim, redirect_pool_id=pool)
        assert status(sim, pool, UP - NEARLY, dialect) == ("INITIAL" if is_rich else "OFFLINE")
        assert status(sim, pool, NEARLY, dialect) == "ONLINE"
        assert ("reason" in shown(sim, pool, dialect)) == is_rich


@pytest.mark.parametrize("way", ["id", "list", "mirror"])
def test_a_policy_reaches_a_pool(sim, way):
    pool = watched(sim, None)
    if way == "mirror":
        policy = mirror(sim, pool)
    else:
        target = {"redirect_pool_id": pool} if way == "id" else {"redirect_pools_config": [{"pool_id": pool}]}
        policy = route(sim, "https", **target)
    assert (status(sim, pool), listeners(sim, pool)) == ("ONLINE", ["https"])
    sim.remove("l7policy", policy)
    assert (status(sim, pool), listeners(sim, pool)) == ("UNKNOWN", [])


def test_each_listener_is_named_once(sim):
    sim.switches.barred_default_pool = "own"
    pool = watched(sim, "plain")
    route(sim, redirect_pool_id=pool)
    route(sim, redirect_pool_id=pool)
    mirror(sim, pool)
    assert listeners(sim, pool) == ["plain", "http", "https"]


def test_a_pool_of_no_load_balancer_is_unreached(sim):
    pool = sim.seed("pool", type="instance", vpc_id=sim.account.vpc_id, **POOL)["id"]
    sim.seed("healthmonitor", pool, **MONITOR)
    add_member(sim, pool)
    mirror(sim, pool)
    assert (status(sim, pool), listeners(sim, pool)) == ("UNKNOWN", [])


def test_a_member_of_weight_0(sim):
    pool = watched(sim)
    member = sim.change("member", shown(sim, pool)["id"], weight=0)
    assert member["operating_status"] == "ONLINE"
    sim.switches.zero_weight_health = "OFFLINE"
    assert status(sim, pool, DOWN) == "OFFLINE"
    sim.change("member", member["id"], weight=1)
    assert status(sim, pool, UP - NEARLY) == "OFFLINE"
    sim.change("member", member["id"], weight=2)
    assert status(sim, pool, NEARLY) == "ONLINE"


def test_a_pool_of_weight_0(sim):
    sim.switches.first_probe = "after_window"
    idle, busy = watched(sim, None), watched(sim, None)
    policy = route(sim, redirect_pools_config=[{"pool_id": idle, "weight": "0"}, {"pool_id": busy, "weight": 1}])
    assert (status(sim, idle, UP), listeners(sim, idle)) == ("ONLINE", ["http"])
    sim.switches.zero_weight_pool = "unreached"
    assert (status(sim, idle), listeners(sim, idle)) == ("UNKNOWN", [])
    sim.change("l7policy", policy, redirect_pools_config=[{"pool_id": pool, "weight": 5} for pool in (idle, busy)])
    assert (status(sim, idle), status(sim, busy), status(sim, idle, UP)) == ("INITIAL", "ONLINE", "ONLINE")


@pytest.mark.parametrize("first_probe", ["instant", "after_window"])
@pytest.mark.parametrize("cause", ["member", "monitor", "switched on", "listener"])
def test_probing_begins_anew(sim, cause, first_probe):
    sim.switches.first_probe = first_probe
    pool = watched(sim)
    assert status(sim, pool, UP) == "ONLINE"
    sim.kill(ADDRESS)
    assert status(sim, pool, DOWN / 2) == "ONLINE"
    if cause == "member":
        sim.remove("member", shown(sim, pool)["id"])
        add_member(sim, pool)
    elif cause == "monitor":
        sim.remove("healthmonitor", sim.one("pool", pool)["healthmonitor_id"])
        sim.seed("healthmonitor", pool, **MONITOR)
    elif cause == "switched on":
        change_monitor(sim, pool, admin_state_up=False)
        change_monitor(sim, pool, admin_state_up=True)
    else:
        sim.remove("listener", sim.one("listener", "http")["id"])
        sim.change("listener", sim.one("listener", "https")["id"], default_pool_id=pool)
    waiting = "OFFLINE" if first_probe == "instant" else "INITIAL"
    assert [status(sim, pool, after) for after in (0, DOWN - NEARLY, NEARLY)] == [waiting, waiting, "OFFLINE"]


def test_a_refused_write_does_not_restart_probing(sim):
    sim.switches.first_probe = "after_window"
    pool, other = watched(sim, None), watched(sim, None)
    policy = route(sim, redirect_pool_id=pool)
    sim.clock.advance(UP)
    # The rules are checked after the new target is stored.
    with pytest.raises(ApiError):
        sim.change("l7policy", policy, redirect_pool_id=other, rules=[{"type": "NONE"}])
    assert (status(sim, pool), status(sim, other)) == ("ONLINE", "UNKNOWN")


@pytest.mark.parametrize(("profile", "dialect"), SITES)
def test_the_tree_and_the_filters_agree(profile, dialect):
    with Simulator(profile, first_probe="after_window") as sim:
        pools = [watched(sim), watched(sim, None), watched(sim, "https", admin_state_up=False)]
        add_member(sim, pools[0], "192.168.0.6")
        sim.kill(ADDRESS)
        sim.clock.advance(DOWN)
        add_member(sim, pools[0], "192.168.0.7")

        def statuses(*paths):
            lists = [send(sim, "GET", path, dialect=dialect)[1]["members"] for path in paths]
            return {member["id"]: member["operating_status"] for members in lists for member in members}

        paths = [f"pools/{pool}/members" for pool in pools]
        own = statuses(*paths)
        assert len(set(own.values())) == (5 if (profile, dialect) == ("huawei", "v3") else 3)
        path = f"loadbalancers/{sim.one('loadbalancer', 'demo')['id']}/statuses"
        tree = send(sim, "GET", path, dialect=dialect)[1]["statuses"]["loadbalancer"]
        assert {member["id"]: member["operating_status"] for pool in tree["pools"] for member in pool["members"]} == own
        filterable = paths if dialect == "v3" else ["members"] if profile == "otc" else []
        for wanted in set(own.values()) if filterable else ():
            found = statuses(*(f"{path}?operating_status={wanted}" for path in filterable))
            assert found == {member: value for member, value in own.items() if value == wanted}


def test_scripts_and_forced_statuses_win(sim):
    pool = watched(sim, None)
    sim.kill(ADDRESS)
    sim.force("member", shown(sim, pool)["id"], operating_status="ONLINE")
    assert status(sim, pool, DOWN) == "ONLINE"
    sim.script_health(ADDRESS, ["INITIAL"])
    assert (status(sim, pool), sim.is_alive(ADDRESS)) == ("INITIAL", False)


def test_a_list_looks_for_policies_once_per_pool(sim, monkeypatch):
    pool = watched(sim, None)
    route(sim, redirect_pool_id=pool)
    for host in range(20):
        add_member(sim, pool, f"192.168.1.{host}")
    kinds, find = [], Store.find
    monkeypatch.setattr(Store, "find", lambda store, kind, *key: kinds.append(kind) or find(store, kind, *key))
    shown(sim, pool)
    assert kinds.count("l7policy") == 2  # targets and mirrors
