"""Members and health monitors, through elb_pool and elb_member."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.policies import calls

POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}
ONE = {"pool": "p", "address": "192.168.0.1", "protocol_port": 80}


def servers(*numbers, **options):
    return [
        {"address": f"192.168.{number // 250}.{number % 250 + 1}", "protocol_port": 80, **options} for number in numbers
    ]


def pool(cloud, **options):
    return cloud.change("elb_pool", **{**POOL, **options})


def weights(sim):
    return {member["address"]: member["weight"] for member in sim.all("member")}


def test_weight_zero_is_sent_stored_and_kept(cloud, sim):
    pool(cloud, members=[*servers(0, weight=0), *servers(1, weight=5)])
    assert weights(sim) == {"192.168.0.1": 0, "192.168.0.2": 5}
    pool(cloud, members=servers(1, weight=0))
    cloud.unchanged("elb_pool", **POOL, members=servers(0, 1))
    assert set(weights(sim).values()) == {0}


@pytest.mark.parametrize(
    ("profile", "version"), [("huawei", "v3"), ("huawei", "v2"), ("huawei", "v2.0"), ("otc", "v3"), ("otc", "v2.0")]
)
def test_members_go_only_when_purged_and_the_pool_is_never_empty(simulate, profile, version):
    sim = simulate(profile=profile)
    cloud, shared = Cloud(sim, api_version=version), {**POOL, "loadbalancer": "demo-shared"}
    pool(cloud, **shared, members=servers(0, 1))
    pool(cloud, **shared, members=servers(2))
    cloud.unchanged("elb_pool", **shared, members=[])
    pool(cloud, **shared, members=servers(0, 1, 2, weight=3))
    assert list(weights(sim).values()) == [3, 3, 3]

    sizes = []
    sim.after_write.append(lambda: sizes.append(len(sim.all("member"))))
    result = pool(cloud, **shared, members=servers(8, 9), purge_members=True)
    assert (sorted(weights(sim)), min(sizes)) == (["192.168.0.10", "192.168.0.9"], 2)
    assert [change["action"] for change in result["changes"]] == ["create"] * 2 + ["delete"] * 3
    assert len(sizes) == (2 if (profile, version) in (("huawei", "v3"), ("otc", "v2.0")) else 5)


def test_450_members(cloud, sim):
    task = {**POOL, "health_monitor": {"type": "HTTP"}, "members": servers(*range(450))}
    assert len(cloud.run("elb_pool", **task)["pool"]["members"]) == len(sim.all("member")) == 450
    assert len(sim.writes) == 5
    sim.requests.clear()
    assert not cloud.run("elb_pool", **task)["changed"]
    assert len(sim.requests) == 4


def test_a_batch_that_stores_nothing_removes_nothing(cloud, sim, short_waits):
    pool(cloud, members=servers(0))
    sim.inject(Fault("answer", path="batch-add", status=201, body={"members": []}))
    result = cloud.attempt("elb_pool", **POOL, members=servers(1, 2), purge_members=True)
    assert "did not store them" in result["msg"]
    assert (result["changes"], list(weights(sim))) == ([], ["192.168.0.1"])


def test_servers_are_found_by_their_primary_port(cloud, sim):
    members = [{"server_id": server, "protocol_port": 80} for server in sim.info["server_ids"]]
    pool(cloud, members=members)
    assert {(item["address"], item["subnet_cidr_id"]) for item in sim.all("member")} == {
        (f"192.168.100.{number}", sim.info["subnet_id"]) for number in range(11, 15)
    }
    sim.requests.clear()
    cloud.run("elb_pool", **POOL, members=members)
    assert len(sim.requests) == 3

    ghost = {"pool": "p", "server_id": "ghost", "protocol_port": 80}
    assert cloud.run("elb_member", check=True, **ghost)["member"]["address"] == "(known after apply)"
    assert "There is no server 'ghost'" in cloud.attempt("elb_member", **ghost)["msg"]
    cloud.unchanged("elb_member", **ghost, state="absent")
    cloud.change("elb_member", pool="p", **members[1], state="absent")
    assert "192.168.100.12" not in weights(sim)


def test_members_without_a_subnet_a_port_or_a_fixed_spelling(cloud, sim):
    pool(cloud, protocol="TCP", any_port_enable=True, members=[{"address": "10.0.0.1"}, {"address": "10.0.0.2"}])
    assert sim.writes[-1].body == {"member": {"address": "10.0.0.2"}}
    six = {"protocol_port": 80, "subnet_id": sim.account.ipv6_subnet_id}
    pool(cloud, name="six", protocol="TCP", members=[{"address": "2001:DB8:0::01", **six}])
    cloud.unchanged("elb_member", pool="six", address="2001:db8:0:0:0:0:0:1", **six)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": [{"protocol_port": 80}]}, "members[0].address: This option is required"),
        (
            {"members": [{"address": "web1", "protocol_port": 80}]},
            "members[0].address: The value must be an IPv4 or IPv6 address",
        ),
        ({"members": [{"address": "10.0.0.1"}]}, "members[0].protocol_port: This option is required"),
        (
            {"members": servers(0, server_id="s")},
            "members[0].server_id: This option cannot be given together with address",
        ),
        ({"members": servers(0, 0)}, "members[1].address: The member 192.168.0.1:80 is listed twice"),
        ({"members": servers(0, weight=101)}, "members[0].weight: The value must be from 0 to 100"),
        ({"members": [{}] * 10001}, "members: The list can have at most 10000"),
        ({"purge_members": True}, "purge_members: This option needs the option members"),
        ({"health_monitor": {"type": "UDP"}}, "health_monitor.type: The value must be TCP, HTTP"),
        ({"health_monitor": {"url_path": "health"}}, "health_monitor.url_path: The value must be a path"),
        ({"health_monitor": {"expected_codes": "ok"}}, "health_monitor.expected_codes: The value must be status codes"),
        (
            {"protocol": "TCP", "any_port_enable": True, "health_monitor": {"type": "TCP"}},
            "monitor_port: This option is required",
        ),
        (
            {"api_version": "v2", "health_monitor": {"max_retries_down": 2}},
            "health_monitor.max_retries_down: This option needs API version v3 or v2.0, not v2",
        ),
    ],
)
def test_bad_input(cloud, options, message):
    assert message in cloud.refused("elb_pool", **{**POOL, **options})


def test_removal_protection_and_a_purge_go_in_the_order_that_works(cloud, sim):
    pool(cloud, members=servers(0, 1, 2))
    pool(cloud, members=servers(0, 1), purge_members=True, member_deletion_protection_enable=True)
    assert "purge_members: No member" in cloud.refused("elb_pool", **POOL, members=[], purge_members=True)
    assert "state: No member" in cloud.refused("elb_member", **ONE, state="absent")
    pool(cloud, members=[], purge_members=True, member_deletion_protection_enable=False)
    assert sim.all("member") == []


@pytest.mark.parametrize(
    "edit",
    [
        {"type": "HTTPS"},
        {"delay": 9},
        {"timeout": 1},
        {"max_retries": 1},
        {"max_retries_down": 5},
        {"monitor_port": 81},
        {"url_path": "/x?a"},
        {"expected_codes": "200-204"},
        {"http_method": "HEAD"},
        {"admin_state_up": False},
        {"name": "m"},
    ],
)
def test_each_monitor_option_changes_alone(cloud, sim, edit):
    sim.switches.omitted_domain_name_resets = True
    pool(cloud, health_monitor={"domain_name": "a.example.com"})
    (before,) = sim.all("healthmonitor")
    pool(cloud, health_monitor=edit)
    assert [{**monitor, "updated_at": None} for monitor in sim.all("healthmonitor")] == [
        {**before, **edit, "updated_at": None}
    ]


def test_a_monitor_is_cleared_and_deleted(cloud, sim):
    pool(cloud, health_monitor={"domain_name": "a.example.com", "monitor_port": 81})
    pool(cloud, health_monitor={"domain_name": "", "monitor_port": 0})
    assert sim.writes[-1].body == {"healthmonitor": {"monitor_port": None, "domain_name": None}}
    assert pool(cloud, health_monitor={})["pool"]["health_monitor"] is None
    assert sim.all("healthmonitor") == []


def test_udp_means_udp_connect_and_http_options_do_not_apply(cloud, sim):
    result = pool(cloud, protocol="UDP", health_monitor={"type": "udp", "url_path": "/x"})
    assert sim.all("healthmonitor")[0]["type"] == "UDP_CONNECT"
    assert "url_path: This option is ignored" in result["warnings"][0]


def test_elb_member_changes_one_and_leaves_the_others(cloud, sim):
    pool(cloud, members=servers(1))
    sim.requests.clear()
    cloud.change("elb_member", **ONE)
    assert cloud.change("elb_member", **ONE, weight=0)["diff"]["after"] == {
        "address": "192.168.0.1",
        "protocol_port": 80,
        "weight": 0,
    }
    assert "subnet_cidr_id: This option cannot be changed" in cloud.refused("elb_member", **ONE, subnet_cidr_id="")
    cloud.change("elb_member", **ONE, state="absent")
    cloud.unchanged("elb_member", **{**ONE, "pool": "gone"}, state="absent")
    assert (calls(sim), weights(sim)) == (
        [(method, "members") for method in ("POST", "PUT", "DELETE")],
        {"192.168.0.2": 1},
    )


def test_wait_for_online(cloud, sim, short_waits):
    pool(cloud, listener="http", members=servers(0))
    unseen = {**ONE, "weight": 9, "wait_for": "online"}
    assert "has no health monitor" in cloud.run("elb_member", check=True, **unseen)["warnings"][0]
    assert "has no health monitor" in cloud.attempt("elb_member", **unseen)["msg"]
    pool(cloud, health_monitor={"type": "TCP", "admin_state_up": False})
    assert "is switched off" in cloud.attempt("elb_member", **unseen)["msg"]
    assert sim.all("member")[0]["weight"] == 1
    pool(cloud, health_monitor={"admin_state_up": True})

    sim.script_health(ONE["address"], ["OFFLINE", "OFFLINE", "ONLINE"])
    result = cloud.run("elb_member", **ONE, wait_for="ONLINE")
    assert (result["changed"], result["member"]["health"]) == (False, "ONLINE")

    sim.script_health(ONE["address"], ["OFFLINE"], reason="CONNECT_REFUSED")
    result = cloud.attempt("elb_member", **ONE, weight=2, wait_for="online", wait_timeout=0.1)
    assert "still OFFLINE" in result["msg"]
    assert "CONNECT_REFUSED" in result["msg"]
    assert result["changes"][0]["fields"] == ["weight"]
    (member,) = cloud.run("elb_pool_info", name="p")["pools"][0]["members"]
    assert (member["health"], member["reason"]["reason_code"]) == ("OFFLINE", "CONNECT_REFUSED")


def test_the_last_healthy_member_stays(cloud, sim):
    pool(cloud, listener="http", health_monitor={"type": "TCP"}, members=[*servers(0, 1), *servers(2, weight=0)])
    sim.script_health("192.168.0.2", ["OFFLINE"])
    for leaving in ({"weight": 0}, {"state": "absent"}):
        assert "this is the last healthy member" in cloud.refused("elb_member", **ONE, min_healthy=1, **leaving)
    cloud.change("elb_member", **{**ONE, "address": "192.168.0.2"}, weight=0, min_healthy=1)
