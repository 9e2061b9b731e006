"""elb_l7policy: what it refuses before any write, and what ``replace`` does about it."""

from __future__ import annotations

import re

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.policies import calls, host, prefix, seed_policy, seed_pools, stored_rules, to_pool

URL = {"action": "REDIRECT_TO_URL", "redirect_pool": None}
FIXED = {"action": "FIXED_RESPONSE", "redirect_pool": None}
REDIRECT = {**URL, "redirect_url_config": {"status_code": 302, "path": "/new"}}


@pytest.fixture(autouse=True)
def pools(sim):
    return {**seed_pools(sim, "a", "b"), **seed_pools(sim, "raw", protocol="TCP")}


def extend(**config):
    return {"redirect_pools_extend_config": config}


def inserted(**header):
    return extend(
        insert_headers_config={"configs": [{"key": "X-A", "value_type": "USER_DEFINED", "value": "v", **header}]}
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"action": "DROP"},
            "action: The value must be REDIRECT_TO_POOL, REDIRECT_TO_LISTENER, REDIRECT_TO_URL or FIXED_RESPONSE",
        ),
        ({"action": None}, "action: This option is required to create"),
        ({"listener": None}, "listener: This option is required"),
        ({"listener": "tcp"}, "listener: The listener 'tcp' uses TCP"),
        ({"redirect_pool": None}, "redirect_pool: This option is required with action REDIRECT_TO_POOL"),
        ({"redirect_pool": ""}, "redirect_pool: The value must be a name or an id"),
        ({"redirect_pool": "raw"}, "accepts only HTTP pools, not TCP"),
        (
            {"redirect_listener": "https"},
            "redirect_listener: This option cannot be used with the action REDIRECT_TO_POOL",
        ),
        (
            {"action": "REDIRECT_TO_LISTENER", "redirect_pool": None, "redirect_listener": "https"},
            "rules: This option cannot be used",
        ),
        (
            {"action": "REDIRECT_TO_LISTENER", "redirect_pool": None, "rules": None, "redirect_listener": "plain"},
            "must be an HTTPS listener",
        ),
        (
            {
                "action": "REDIRECT_TO_LISTENER",
                "redirect_pool": None,
                "rules": None,
                "redirect_listener": "https",
                "listener": "https",
            },
            "needs an HTTP listener",
        ),
        ({"priority": 0}, "priority: The value must be from 1 to 10000"),
        ({"priority": 10001}, "priority: The value must be from 0 to 10000"),
        (
            {"redirect_pools_config": [{"pool": "a"}, {"pool": "a"}]},
            "redirect_pools_config: The list names a pool twice",
        ),
        (
            {"redirect_pools_config": [{"pool": "a", "weight": 101}]},
            "redirect_pools_config[0].weight: The value must be from 0 to 100",
        ),
        ({"redirect_pools_config": [{"weight": 1}]}, "redirect_pools_config[0].pool: This option is required"),
        ({"redirect_pools_config": [{"pool": str(number)} for number in range(6)]}, "at most 5 items"),
        (URL, "redirect_url_config: This option is required with action REDIRECT_TO_URL"),
        ({**URL, "redirect_url_config": {"path": "/x"}}, "redirect_url_config.status_code: This option is required"),
        (
            {**URL, "redirect_url_config": {"status_code": 304, "path": "/x"}},
            "redirect_url_config.status_code: The value must be 301",
        ),
        (
            {**URL, "redirect_url_config": {"status_code": 301}},
            "must change the protocol, host, port or path",
        ),
        (
            {**URL, "redirect_url_config": {"status_code": 301, "protocol": "HTTP", "port": 80}},
            "listener's own protocol and port",
        ),
        (
            {**URL, "redirect_url_config": {"status_code": 301, "port": 0}},
            "redirect_url_config.port: The value must be from 1 to 65535",
        ),
        (
            {**URL, "redirect_url_config": {"status_code": 301, "path": "new"}},
            "redirect_url_config.path: The value must be a path that starts with /",
        ),
        (
            {**FIXED, "fixed_response_config": {"status_code": 302}},
            "fixed_response_config.status_code: The value must be from 200",
        ),
        ({**FIXED, "fixed_response_config": {"status_code": 200, "message_body": "x" * 1025}}, "0 to 1024 characters"),
        (
            extend(traffic_limit_config={"qps": 5, "per_source_ip_qps": 5}),
            "traffic_limit_config.per_source_ip_qps: The value must be below qps",
        ),
        (
            extend(cors_config={"allow_origin": ["*", "https://a.example"]}),
            "allow_origin: The origin * must be the only item",
        ),
        (
            extend(cors_config={"allow_origin": ["a.example"]}),
            "cors_config.allow_origin[0]: The value must be * or an origin",
        ),
        (extend(cors_config={"max_age": 5}), "cors_config.allow_origin: This option is required"),
        (extend(rewrite_url_config={"path": "/a*"}), "rewrite_url_config.path: The value must be"),
        (inserted(key="Host"), "configs[0].key: The name Host is a reserved header"),
        (inserted(value="a\r\nb: c"), "configs[0].value: The value must be printable ASCII"),
        ({"rules": [{"type": "PATH"}]}, "rules[0].value: This option is required"),
        ({"rules": [{"value": "/"}]}, "rules[0].type: This option is required"),
        ({"rules": [prefix("api")]}, "rules[0].value: The value must be a path that starts with /"),
        ({"rules": [{"type": "PATH", "value": "^/api"}]}, "set compare_type to REGEX"),
        ({"rules": [prefix("/a"), prefix("/b")]}, "rules: A policy can have only one PATH rule"),
        ({"rules": [{**prefix("/a"), "invert": True}]}, "rules[0].invert: The value must be false"),
        ({"rules": [host("a.*.com")]}, "rules[0].value: The value must be made of letters"),
        ({"rules": [{**host("a.com"), "compare_type": "REGEX"}]}, "rules[0].compare_type: The value must be EQUAL_TO"),
        ({"rules": [{"type": "METHOD", "value": "BREW"}]}, "rules[0].value: The value must be GET"),
        ({"rules": [{"type": "SOURCE_IP", "value": "10.0.0.0/33"}]}, "must be a CIDR block"),
        ({"rules": [{"type": "HEADER", "value": "x"}]}, "rules[0].key: This option is required"),
        (
            {"rules": [{"type": "QUERY_STRING", "key": "a", "value": "b&c"}]},
            "rules[0].value: The value must be text without",
        ),
        (
            {"rules": [{"type": "HEADER", "conditions": [{"key": "a", "value": "1"}, {"key": "b", "value": "2"}]}]},
            "same key",
        ),
        ({"rules": [{"type": "METHOD", "conditions": [{"value": "GET"}, {"value": "get"}]}]}, "different values"),
        (
            {
                "rules": [
                    prefix("/"),
                    {"type": "HOST_NAME", "conditions": [{"value": f"h{number}"} for number in range(10)]},
                ]
            },
            "at most 10 conditions",
        ),
    ],
)
def test_bad_input(cloud, options, message):
    assert message in cloud.refused("elb_l7policy", **{"listener": "http", **to_pool("p"), **options})


def test_all_faults_come_at_once(cloud):
    message = cloud.refused(
        "elb_l7policy", listener="http", **to_pool("p", prefix("x"), host("-"), priority=-1, state="gone")
    )
    assert re.findall(r"(?:^|\. )(\S+): ", message) == [
        "state",
        "priority",
        "rules[0].value",
        "rules[1].value",
    ]


@pytest.mark.parametrize(
    ("options", "path"),
    [
        ({"priority": 5}, "priority"),
        (REDIRECT, "action"),
        ({"redirect_pools_config": [{"pool": "a"}, {"pool": "b"}]}, "redirect_pools_config"),
        (extend(traffic_limit_config={"qps": 1}), "redirect_pools_extend_config"),
        ({"rules": [{"type": "METHOD", "value": "GET"}]}, "rules[0].type"),
        ({"rules": [host("*.example.com")]}, "rules[0].value"),
        ({"rules": [{"type": "PATH", "conditions": [{"value": "/a"}, {"value": "/b"}]}]}, "rules[0].conditions"),
    ],
)
def test_what_needs_advanced_forwarding_is_refused_by_name(cloud, options, path):
    task = {"listener": "plain", **to_pool("p"), **options}
    assert f"{path}: " in cloud.refused("elb_l7policy", **task)
    assert "needs advanced forwarding" in cloud.refused("elb_l7policy", **task)
    for version in ("v2", "v2.0"):
        message = cloud.refused("elb_l7policy", api_version=version, **task)
        assert f"{path}: " in message
        assert "v3" in message


def test_a_priority_that_another_policy_holds(cloud, sim):
    holder = seed_policy(sim, "http", "other", "a", [prefix("/other")], priority=5)
    assert "priority: The priority 5 is in use by the policy 'other'." in cloud.refused(
        "elb_l7policy", listener="http", **to_pool("p", priority=5)
    )
    cloud.change("elb_l7policy", listener="http", **to_pool("p"))
    assert "'other'" in cloud.refused("elb_l7policy", listener="http", name="p", priority=5)
    sim.change("l7policy", holder["id"], priority=10000)
    assert "priority: This option is required" in cloud.refused("elb_l7policy", listener="http", **to_pool("q"))


@pytest.mark.parametrize("expand_rules", [True, False])
def test_rules_equal_to_another_policy(cloud, sim, expand_rules):
    sim.switches.expand_rules = expand_rules
    seed_policy(sim, "http", "other", "a", [prefix("/x"), host("a.example.com")])
    same_rules = [host("A.example.com"), prefix("/x")]
    assert "the same as those of the policy 'other'" in cloud.refused(
        "elb_l7policy", listener="http", **to_pool("p", *same_rules)
    )
    cloud.change("elb_l7policy", listener="http", **to_pool("p"))
    assert "ERROR" in cloud.refused("elb_l7policy", listener="http", name="p", rules=same_rules)


def test_names_are_exact_and_never_guessed(cloud, sim):
    sim.switches.name_filter = "fuzzy"
    ids = [seed_policy(sim, "http", "duplicate", "a", [prefix(path)])["id"] for path in ("/1", "/2")]
    cloud.change("elb_l7policy", listener="http", **to_pool("duplicat"))
    message = cloud.refused("elb_l7policy", listener="http", name="duplicate", state="absent")
    assert all(policy_id in message for policy_id in ids)
    second = seed_pools(sim, "a")["a"]
    assert second in cloud.refused("elb_l7policy", listener="http", **to_pool("p"))


def test_a_policy_cannot_move_to_another_listener(cloud, sim):
    policy = seed_policy(sim, "http", "p", "a", [prefix("/")])
    for state in ("present", "absent"):
        assert "cannot be moved" in cloud.refused("elb_l7policy", id=policy["id"], listener="https", state=state)


def test_a_changed_action_needs_replace_and_keeps_what_is_omitted(cloud, sim):
    old = cloud.change("elb_l7policy", listener="http", **to_pool("p", **REDIRECT, priority=7, description="d"))[
        "l7policy"
    ]
    task = {"listener": "http", "name": "p", "action": "REDIRECT_TO_POOL", "redirect_pool": "a"}
    assert "replace: true" in cloud.refused("elb_l7policy", **task)

    result = cloud.change("elb_l7policy", replace=True, **task)
    assert [change["action"] for change in result["changes"]] == ["delete", "create"]
    new = sim.one("l7policy", "p")
    assert (new["action"], new["priority"], new["description"]) == ("REDIRECT_TO_POOL", 7, "d")
    assert stored_rules(new) == [("PATH", "STARTS_WITH", "", ["/p"])]
    assert result["l7policy"]["id"] == new["id"] != old["id"]


def test_replace_by_id_returns_the_new_policy(cloud, sim):
    old = seed_policy(sim, "http", "p", "a", [prefix("/")])
    result = cloud.run("elb_l7policy", id=old["id"], replace=True, **REDIRECT)
    assert result["l7policy"]["id"] == sim.one("l7policy", "p")["id"] != old["id"]


def test_a_refused_replacement_puts_the_old_policy_back(cloud, sim):
    weights = [{"pool": "a", "weight": 3}, {"pool": "b", "weight": 0}]
    task = to_pool(
        "p", listener="http", redirect_pools_config=weights, priority=4, **extend(traffic_limit_config={"qps": 9})
    )
    cloud.change("elb_l7policy", **task)
    sim.inject(Fault("answer", method="POST", status=400, body={"error_code": "ELB.8902", "error_msg": "no"}))

    result = cloud.attempt("elb_l7policy", listener="http", name="p", replace=True, **REDIRECT)
    assert "was put back" in result["msg"]
    assert result["error"]["code"] == "ELB.8902"
    cloud.unchanged("elb_l7policy", **task)


@pytest.mark.parametrize("listener", ["http", "plain"])
def test_a_policy_in_error_is_never_ok(cloud, sim, listener):
    first, second = (seed_policy(sim, listener, name, "a", [prefix("/p")]) for name in ("first", "p"))
    assert second["provisioning_status"] == "ERROR"
    assert "is in ERROR" in cloud.refused("elb_l7policy", listener=listener, **to_pool("p"))
    assert "'first'" in cloud.refused("elb_l7policy", listener=listener, replace=True, **to_pool("p"))
    sim.remove("l7policy", first["id"])
    assert "is in ERROR" in cloud.refused("elb_l7policy", listener=listener, name="p")
    cloud.change("elb_l7policy", listener=listener, name="p", replace=True)
    assert sim.one("l7policy", "p")["provisioning_status"] == "ACTIVE"


@pytest.mark.parametrize("owner", ["http", "https"])
def test_a_default_pool_as_target_is_predicted_and_explained(cloud, sim, pools, owner):
    sim.change("listener", sim.one("listener", owner)["id"], default_pool_id=pools["a"])
    sim.seed("member", pools["a"], address="10.0.0.1", protocol_port=80)
    (warning,) = cloud.run("elb_l7policy", check=True, listener="http", **to_pool("p"))["warnings"]
    assert f"'a' is the default pool of the listener '{owner}'" in warning
    assert "default pool" in cloud.attempt("elb_l7policy", listener="http", **to_pool("p"))["error"]["hint"]


def test_a_target_of_another_listener_is_predicted_and_explained(cloud, sim, pools):
    seed_policy(sim, "https", "other", "a", [prefix("/other")])
    (warning,) = cloud.run("elb_l7policy", check=True, listener="http", **to_pool("p"))["warnings"]
    assert "'a' is a target on the listener 'https'" in warning
    assert "another listener" in cloud.attempt("elb_l7policy", listener="http", **to_pool("p"))["error"]["hint"]
    assert "warnings" not in cloud.change("elb_l7policy", listener="https", **to_pool("p"))


def test_a_policy_left_without_weight_is_announced(cloud, pools):
    policy = {"listener": "http", **to_pool("p")}
    weights = [{"pool": "a", "weight": 0}, {"pool": "b", "weight": 100}]
    assert "warnings" not in cloud.change("elb_l7policy", **policy, redirect_pools_config=weights)
    (warning,) = cloud.change("elb_l7policy", **policy, redirect_pools_config=[{"pool": "a"}])["warnings"]
    assert "Every weight is 0" in warning


@pytest.mark.parametrize("version", ["v2", "v2.0"])
@pytest.mark.parametrize("in_the_way", [[], [("b", "/1")], [("a", "/2")], [("b", "/1"), ("a", "/2")]])
def test_rule_calls_never_pass_through_another_policy(sim, version, in_the_way):
    seed_pools(sim, "shared", loadbalancer="demo-shared")
    for index, (name, path) in enumerate([("a", "/1"), *in_the_way]):
        seed_policy(sim, "shared-http", f"p{index}", "shared", [host(name), prefix(path)])
    Cloud(sim, api_version=version).change(
        "elb_l7policy", listener="shared-http", name="p0", rules=[host("b"), prefix("/2")]
    )

    assert {policy["provisioning_status"] for policy in sim.all("l7policy")} == {"ACTIVE"}
    assert stored_rules(sim.one("l7policy", "p0")) == [
        ("HOST_NAME", "EQUAL_TO", "", ["b"]),
        ("PATH", "STARTS_WITH", "", ["/2"]),
    ]
    assert calls(sim) == [("PUT", "rules")] * (3 if len(in_the_way) == 2 else 2)
