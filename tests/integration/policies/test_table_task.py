"""elb_l7policies: numbering, the fewest writes, and expectations."""

from __future__ import annotations

import pytest

from tests.support.cloud import Cloud
from tests.support.policies import calls, host, prefix, seed_policy, seed_pools, stored_rules, to_pool

HTTP = {"loadbalancer": "demo", "listener": "http"}
BATCH = ("POST", "batch-update-priority")
CREATE, UPDATE, DELETE = ((method, "l7policies") for method in ("POST", "PUT", "DELETE"))


@pytest.fixture(autouse=True)
def pools(sim):
    return seed_pools(sim, "a", "b")


def seed(sim, **priorities):
    return {
        name: seed_policy(sim, "http", name, "a", [prefix(f"/{name}")], priority=number)["id"]
        for name, number in priorities.items()
    }


def table(cloud, names, **options):
    return cloud.change("elb_l7policies", **HTTP, policies=[to_pool(name) for name in names], **options)


def numbers(sim):
    return dict(
        sorted(((policy["name"], policy["priority"]) for policy in sim.all("l7policy")), key=lambda item: item[1])
    )


def test_a_new_table_leaves_room_for_inserts(cloud, sim):
    result = table(cloud, "ABC")
    assert numbers(sim) == {"A": 10, "B": 20, "C": 30}
    assert [policy["name"] for policy in result["l7policies"]] == ["A", "B", "C"]
    table(cloud, "XAYBCZ")
    assert numbers(sim) == {"X": 5, "A": 10, "Y": 15, "B": 20, "C": 30, "Z": 40}
    assert calls(sim) == [CREATE] * 6


@pytest.mark.parametrize(
    ("order", "writes"),
    [("BAC", [BATCH]), ("CBA", [BATCH]), ("AXBC", [BATCH, CREATE]), ("AC", [DELETE]), ("CXA", [CREATE, BATCH, DELETE])],
)
@pytest.mark.parametrize("priority_batch", ["swap", "no_swap", "missing"])
def test_ids_survive_and_no_duplicate_priority_is_sent(cloud, sim, order, writes, priority_batch):
    sim.switches.priority_batch = priority_batch
    ids = seed(sim, A=1, B=2, C=3)
    result = table(cloud, order, purge=True)

    assert "".join(numbers(sim)) == order
    assert all(policy["id"] == ids.get(policy["name"], policy["id"]) for policy in sim.all("l7policy"))
    assert [policy["name"] for policy in result["diff"]["after"]["policies"]] == list(order)
    assert [call for call in calls(sim) if call != UPDATE] == writes
    assert priority_batch != "swap" or calls(sim) == writes
    assert all(write.status < 300 or "batch" in write.path for write in sim.writes)


def test_moving_one_policy_renumbers_only_it(cloud, sim):
    seed(sim, A=10, B=20, C=30, D=40)
    assert table(cloud, "ADBC")["changes"] == [
        {"resource": "l7policy", "name": "D", "action": "update", "fields": ["priority"]}
    ]
    assert numbers(sim) == {"A": 10, "D": 15, "B": 20, "C": 30}


@pytest.mark.parametrize(
    ("live", "order", "expected"),
    [
        ({"u": 1, "v": 2}, "A", "uvA"),
        ({"u": 500}, "AB", "uAB"),
        ({"u": 10000}, "AB", "ABu"),
        ({"A": 1, "B": 2, "u": 5}, "AXB", "AXBu"),
        ({"A": 1, "u": 2, "B": 3}, "AXB", "AuXB"),
    ],
)
def test_unlisted_policies_keep_their_number_and_their_traffic(cloud, sim, live, order, expected):
    seed(sim, **live)
    assert "warnings" not in table(cloud, order)
    assert "".join(numbers(sim)) == expected
    assert all(numbers(sim)[name] == number for name, number in live.items() if name.islower())


def test_passing_an_unlisted_policy_is_announced(cloud, sim):
    seed(sim, A=1, B=2, u=3)
    assert "'B' moves past the policy 'u'" in table(cloud, "AXB")["warnings"][0]


def test_given_priorities_are_kept_and_checked(cloud, sim):
    seed(sim, u=7)
    cloud.change(
        "elb_l7policies", **HTTP, policies=[to_pool("A", priority=100), to_pool("B"), to_pool("C", priority=102)]
    )
    assert numbers(sim) == {"u": 7, "A": 100, "B": 101, "C": 102}
    for rows, message in (
        ([to_pool("A", priority=7)], "policies[0].priority: The priority 7 is in use by the policy 'u'"),
        ([to_pool("A", priority=9), to_pool("B", priority=8)], "policies[1].priority: The value must be above 9"),
        ([to_pool("A", priority=8), to_pool("B"), to_pool("C", priority=9)], "leave no room"),
    ):
        assert message in cloud.refused("elb_l7policies", **HTTP, policies=rows)


def test_content_and_place_change_in_one_line_of_changes(cloud, sim, pools):
    seed(sim, A=10, B=20)
    result = cloud.change("elb_l7policies", **HTTP, policies=[to_pool("B", pool="b"), to_pool("A", pool="b")])
    assert sorted(change["fields"] for change in result["changes"]) == [
        ["priority", "redirect_pool"],
        ["redirect_pool"],
    ]
    assert calls(sim) == [UPDATE, UPDATE, BATCH]


def test_a_new_name_for_the_same_rules_is_a_rename(cloud, sim):
    ids = seed(sim, A=10, B=20)
    rows = [to_pool("A"), to_pool("renamed", prefix("/B"))]
    assert "the same as those of the policy 'B'" in cloud.refused("elb_l7policies", **HTTP, policies=rows)
    cloud.change("elb_l7policies", **HTTP, policies=rows, purge=True)
    assert (sim.one("l7policy", "renamed")["id"], calls(sim)) == (ids["B"], [UPDATE])


def test_a_successor_does_not_inherit_unlisted_settings(cloud, sim):
    limit = {"traffic_limit_config": {"qps": 1}}
    seed_policy(sim, "http", "old", "a", [prefix("/new")], redirect_pools_extend_config=limit)
    table(cloud, ["new"], purge=True)
    assert not sim.one("l7policy", "new").get("redirect_pools_extend_config")
    assert calls(sim) == [DELETE, CREATE]


@pytest.mark.parametrize("version", ["v3", "v2.0"])
@pytest.mark.parametrize("paths", ["231", "213", "234", "24"])
def test_policies_can_trade_rules_without_an_error_state(sim, version, paths):
    seed_pools(sim, "s", loadbalancer="demo-shared")
    for name, path in zip("ABC", "123", strict=True):
        seed_policy(sim, "shared-http", name, "s", [prefix(f"/{path}")])
    rows = [
        to_pool(name, prefix(f"/{path}"), pool="s")
        for name, path in zip("ABC" if len(paths) == 3 else "AC", paths, strict=True)
    ]
    Cloud(sim, api_version=version).change("elb_l7policies", listener="shared-http", policies=rows, purge=True)
    assert {
        policy["name"]: (policy["provisioning_status"], stored_rules(policy)) for policy in sim.all("l7policy")
    } == {row["name"]: ("ACTIVE", [("PATH", "STARTS_WITH", "", [row["rules"][0]["value"]])]) for row in rows}


@pytest.mark.parametrize("order", ["ABC", "BAC", "CXB"])
def test_replace_in_a_table(cloud, sim, order):
    seed(sim, A=1, B=2, C=3)
    closed = {"name": "B", "action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}}
    rows = [closed if name == "B" else to_pool(name) for name in order]
    assert f"policies[{order.index('B')}].action: The action of the policy 'B' cannot be changed" in cloud.refused(
        "elb_l7policies", **HTTP, policies=rows
    )
    cloud.change("elb_l7policies", **HTTP, policies=rows, replace=True, purge=True)
    assert ("".join(numbers(sim)), sim.one("l7policy", "B")["action"]) == (order, "FIXED_RESPONSE")


def test_a_redirect_to_a_listener_comes_first_and_goes_last(cloud, sim):
    seed(sim, A=1)
    secure = {"name": "secure", "action": "REDIRECT_TO_LISTENER", "redirect_listener": "https"}
    result = cloud.change("elb_l7policies", **HTTP, policies=[to_pool("B"), secure], purge=True)
    assert [change["name"] for change in result["changes"]] == ["secure", "B", "A"]
    assert "'B' never matches" in result["warnings"][0]
    assert [change["name"] for change in table(cloud, "C", purge=True)["changes"]] == ["C", "B", "secure"]
    for row in ({**secure, "name": "C"}, to_pool("C")):
        cloud.change("elb_l7policies", **HTTP, policies=[to_pool("D"), row], replace=True)
        assert sim.one("l7policy", "C")["action"] == row["action"]


def test_absent_removes_only_what_is_listed(cloud, sim):
    seed(sim, A=1, B=2, C=3)
    cloud.change("elb_l7policies", **HTTP, policies=[{"name": "A", "state": "absent"}, {"name": "B"}])
    table(cloud, "BX", state="absent")
    assert list(numbers(sim)) == ["C"]
    cloud.change("elb_l7policies", **HTTP, state="absent", purge=True)
    assert cloud.unchanged("elb_l7policies", listener="gone", state="absent", purge=True)["l7policies"] == []


def test_bad_tables(cloud):
    def refusal(**options):
        return cloud.refused("elb_l7policies", **HTTP, **options)

    assert "'A' is listed twice" in refusal(policies=[to_pool("A"), to_pool("A", prefix("/x"))])
    assert "policies[1].rules: The rules are the same as those of the planned policy 'A'" in refusal(
        policies=[to_pool("A"), to_pool("B", prefix("/A"))]
    )
    assert "policies: This option is required" in refusal(purge=True)
    assert "policies[0].name: This option is required" in refusal(policies=[{"description": "x"}])
    assert "at most 2000" in refusal(policies=[{}] * 2001)
    assert "expect[0].request.source_ip" in refusal(
        policies=[], expect=[{"request": {"source_ip": "x"}, "policy": "A"}]
    )


def test_a_missed_expectation_fails_before_any_write_and_names_the_winner(cloud, sim, pools):
    sim.change("listener", sim.one("listener", "http")["id"], default_pool_id=pools["b"])
    expect = [
        {"request": {"host": "a.example.com", "path": "/api/x"}, "policy": "api"},
        {"request": {"path": "/elsewhere"}, "pool": "b"},
        {"request": {"path": "/elsewhere"}, "default_pool": True},
    ]
    rows = [to_pool("site", host("a.example.com")), to_pool("api")]
    message = cloud.refused("elb_l7policies", **HTTP, policies=rows, expect=expect)
    assert "expect[0]" in message
    assert "'site'" in message
    assert "expect[1]" not in message
    cloud.change("elb_l7policies", **HTTP, policies=rows[::-1], expect=expect)
    cloud.unchanged("elb_l7policies", **HTTP, expect=expect)


def test_without_advanced_forwarding_the_clouds_own_order_is_judged(cloud, sim):
    task = {
        "policies": [to_pool("all", prefix("/")), to_pool("api")],
        "expect": [{"request": {"path": "/api"}, "policy": "api"}],
    }
    assert "not in the listed order" in cloud.change("elb_l7policies", listener="plain", **task)["warnings"][0]
    assert not any("priority" in write.body["l7policy"] for write in sim.writes)
    assert "'all'" in cloud.refused("elb_l7policies", listener="http", **task)
    assert any(
        "With advanced forwarding" in text
        for text in cloud.run("elb_l7policies", check=True, listener="new", **task)["warnings"]
    )


@pytest.mark.parametrize(
    ("profile", "expand_rules", "requests"), [("huawei", True, 4), ("huawei", False, 7), ("otc", False, 94)]
)
@pytest.mark.real_sockets
def test_ninety_unchanged_policies(simulate, profile, expand_rules, requests):
    sim = simulate(profile=profile, expand_rules=expand_rules)
    cloud = Cloud(sim)
    seed_pools(sim, "a")
    names = [f"p{number}x" for number in range(90)]
    seed(sim, **{name: number + 1 for number, name in enumerate(names)})
    rows = [to_pool(name) for name in names]
    assert not cloud.run("elb_l7policies", **HTTP, policies=rows, expect=[{"request": {"path": "/p7x"}, "pool": "a"}])[
        "changed"
    ]
    connections = {request.connection for request in sim.requests}
    assert (len(sim.requests), len(connections) > 1) == (requests, profile == "otc")
    assert len(connections) <= 4


def test_a_listener_has_one_redirect_but_rows_can_hand_it_over(cloud, sim):
    def secure(name):
        return {"name": name, "action": "REDIRECT_TO_LISTENER", "redirect_listener": "https"}

    cloud.change("elb_l7policies", **HTTP, policies=[secure("A"), to_pool("B"), to_pool("C")])
    assert "The policy 'A' already redirects" in cloud.refused("elb_l7policies", **HTTP, policies=[secure("X")])
    assert "already redirects" in cloud.refused("elb_l7policy", **HTTP, **secure("X"), priority=5)

    rows = [to_pool("A", prefix("/C")), secure("B")]
    cloud.change("elb_l7policies", **HTTP, policies=rows, replace=True, purge=True)
    assert {policy["name"]: (policy["action"], policy["provisioning_status"]) for policy in sim.all("l7policy")} == {
        row["name"]: (row["action"], "ACTIVE") for row in rows
    }


def test_with_no_room_at_the_bottom_the_risk_is_announced(cloud, sim):
    seed(sim, A=1, B=2, old=3)
    closed = {
        "name": "X",
        "action": "FIXED_RESPONSE",
        "fixed_response_config": {"status_code": 503},
        "rules": [prefix("/old")],
    }
    rows = [to_pool("B"), to_pool("A", priority=3), {**closed, "priority": 10000}]
    assert (
        "No priority after 10000 is free"
        in cloud.change("elb_l7policies", **HTTP, policies=rows, purge=True)["warnings"][0]
    )
    assert numbers(sim) == {"B": 2, "A": 3, "X": 10000}


def test_a_dry_run_predicts_the_changes_whichever_kind_the_new_listener_is(cloud, sim):
    table = {"loadbalancer": "demo", "listener": "new", "policies": [to_pool("x"), to_pool("longer")]}
    dry = cloud.run("elb_l7policies", check=True, **table)
    cloud.run("elb_listener", name="new", loadbalancer="demo", protocol="HTTP", protocol_port=81)
    real = cloud.run("elb_l7policies", **table)
    assert [write.body["l7policy"]["name"] for write in sim.writes[-2:]] == ["longer", "x"]
    assert (real["changes"], real["diff"]) == (dry["changes"], dry["diff"])
