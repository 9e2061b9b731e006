"""elb_l7policy: actions, options and their comparison."""

from __future__ import annotations

import pytest

from tests.support.cloud import Cloud
from tests.support.policies import calls, host, prefix, seed_pools, stored_rules, to_pool

HTTP = {"loadbalancer": "demo", "listener": "http"}
HEADERS = {
    "insert_headers_config": {"configs": [{"key": "X-Ip", "value_type": "SYSTEM_DEFINED", "value": "CLIENT-IP"}]},
    "remove_headers_config": {"configs": [{"key": "X-Debug"}, {"key": "X-Trace"}]},
}
LIMIT = {"traffic_limit_config": {"qps": 100, "per_source_ip_qps": 10, "burst": 5}}
EXTEND = {
    "rewrite_url_enable": True,
    "rewrite_url_config": {"host": "in.example.com", "path": "/v2/$1", "query": "${query}&a=b"},
    "cors_config": {
        "allow_origin": ["https://*.example.com"],
        "allow_methods": ["GET"],
        "allow_credentials": True,
        "max_age": 0,
    },
    **HEADERS,
    **LIMIT,
}


@pytest.fixture
def pools(sim):
    return seed_pools(sim, "a", "b", "c")


def policy(cloud, **options):
    return cloud.change("elb_l7policy", **{"name": "p", **HTTP, **options})


def holds(stored, wanted):
    if isinstance(wanted, dict):
        return all(holds(stored[key], value) for key, value in wanted.items())
    return sorted(stored, key=repr) == sorted(wanted, key=repr) if isinstance(wanted, list) else stored == wanted


@pytest.mark.parametrize(
    ("version", "listener"),
    [("v3", "http"), ("v3", "plain"), ("v3", "shared-http"), ("v2", "shared-http"), ("v2.0", "shared-http")],
)
def test_life_cycle(sim, version, listener):
    cloud = Cloud(sim, api_version=version)
    pools = seed_pools(sim, "a", "b", loadbalancer="demo-shared" if "shared" in listener else "demo")
    created = cloud.change("elb_l7policy", listener=listener, **to_pool("p", prefix("/api"), host("a.example.com")))
    assert created["changes"] == [
        {
            "resource": "l7policy",
            "name": "p",
            "action": "create",
            "fields": ["name", "listener", "action", "redirect_pool", "rules"],
        }
    ]
    assert created["diff"] == {
        "before": {},
        "after": {"listener": listener, **to_pool("p", host("a.example.com"), prefix("/api"))},
    }
    assert calls(sim) == [("POST", "l7policies")]
    result = created["l7policy"]
    assert (result["id"], result["redirect_pool"], result["redirect_pool_id"]) == (
        sim.one("l7policy", "p")["id"],
        "a",
        pools["a"],
    )
    assert sorted((rule["type"], rule["value"]) for rule in result["rules"]) == [
        ("HOST_NAME", "a.example.com"),
        ("PATH", "/api"),
    ]

    moved = cloud.change("elb_l7policy", listener=listener, name="p", redirect_pool="b")
    assert (moved["diff"]["before"]["redirect_pool"], moved["diff"]["after"]["redirect_pool"]) == ("a", "b")
    assert sim.writes[-1].body == {"l7policy": {"redirect_pool_id": pools["b"]}}

    ruled = cloud.change("elb_l7policy", listener=listener, name="p", rules=[{"type": "path", "value": "/v2"}])
    assert ruled["changes"] == [{"resource": "l7policy", "name": "p", "action": "update", "fields": ["rules"]}]
    assert stored_rules(sim.one("l7policy", "p")) == [("PATH", "STARTS_WITH", "", ["/v2"])]

    cloud.change("elb_l7policy", listener=listener, name="p", rules=[])
    assert sim.one("l7policy", "p")["rules"] == []
    cloud.change("elb_l7policy", id=result["id"], name="q")
    assert cloud.change("elb_l7policy", listener=listener, name="q", state="absent")["l7policy"] is None
    assert sim.all("l7policy") == []


def test_results_have_one_shape_on_all_versions_and_in_a_dry_run(sim):
    seed_pools(sim, "a", loadbalancer="demo-shared")
    shapes = set()
    for version in ("v3", "v2", "v2.0"):
        for check in (True, False):
            task = to_pool(version, listener="shared-http")
            result = Cloud(sim, api_version=version).run("elb_l7policy", check=check, **task)["l7policy"]
            shapes.add((frozenset(result), frozenset(result["rules"][0])))
    assert len(shapes) == 1


@pytest.mark.parametrize(
    "options",
    [
        {
            "action": "REDIRECT_TO_URL",
            "redirect_url_config": {
                "status_code": "308",
                "protocol": "HTTPS",
                "host": "b.example.com",
                "port": "8443",
                "path": "/new/$1",
                "query": "",
                **HEADERS,
            },
        },
        {
            "action": "FIXED_RESPONSE",
            "fixed_response_config": {
                "status_code": "503",
                "content_type": "text/html",
                "message_body": "<h1>维护</h1>\n",
                **HEADERS,
                **LIMIT,
            },
        },
        {
            "action": "REDIRECT_TO_POOL",
            "redirect_pool": "a",
            "redirect_pools_extend_config": EXTEND,
            "priority": 7,
            "description": "d",
        },
        {
            "action": "REDIRECT_TO_POOL",
            "redirect_pool": "a",
            "redirect_pools_sticky_session_config": {"enable": True, "timeout": 30},
        },
    ],
)
def test_each_action_is_stored_as_given(cloud, sim, pools, options):
    policy(cloud, rules=[prefix("/")], **options)
    assert holds(sim.one("l7policy", "p"), {name: value for name, value in options.items() if name != "redirect_pool"})


def test_redirect_to_listener(cloud, sim):
    result = policy(cloud, action="redirect_to_listener", redirect_listener="https")
    assert sim.writes[0].body["l7policy"].keys() == {"name", "action", "listener_id", "redirect_listener_id"}
    assert (result["l7policy"]["redirect_listener"], result["l7policy"]["priority"]) == ("https", 0)


def test_a_partial_redirect_settles_also_with_its_placeholders_spelled_out(cloud, sim):
    policy(
        cloud,
        action="REDIRECT_TO_URL",
        redirect_url_config={"protocol": "https", "status_code": 301},
        rules=[prefix("/")],
    )
    assert sim.writes[0].body["l7policy"]["redirect_url_config"] == {"protocol": "HTTPS", "status_code": "301"}
    spelled_out = {part: f"${{{part}}}" for part in ("host", "port", "path", "query")}
    cloud.unchanged("elb_l7policy", name="p", **HTTP, redirect_url_config={"status_code": "301", **spelled_out})


@pytest.mark.parametrize("nested_put", ["merge", "replace"])
@pytest.mark.parametrize(
    "edit",
    [
        {"rewrite_url_config": {"path": "/v3"}},
        {"rewrite_url_enable": False},
        {"traffic_limit_config": {"burst": 0}},
        {"cors_config": {"allow_credentials": False}},
        {"remove_headers_config": {"configs": [{"key": "X-Other"}]}},
    ],
)
def test_one_nested_value_changes_alone(cloud, sim, pools, nested_put, edit):
    sim.switches.nested_put = nested_put
    policy(cloud, **to_pool("p"), redirect_pools_extend_config=EXTEND)
    policy(cloud, redirect_pools_extend_config=edit)
    ((name, value),) = edit.items()
    expected = {**EXTEND, name: {**EXTEND[name], **value} if isinstance(value, dict) else value}
    assert holds(sim.one("l7policy", "p")["redirect_pools_extend_config"], expected)
    assert sim.writes[-1].body["l7policy"].keys() == {"redirect_pools_extend_config"}


@pytest.mark.parametrize("nested_put", ["merge", "replace"])
def test_an_empty_object_switches_its_feature_off(cloud, sim, pools, nested_put):
    sim.switches.nested_put = nested_put
    mirror = {"traffic_mirror_config": {"target_ids": ["b"]}}
    policy(
        cloud,
        **to_pool("p"),
        redirect_pools_extend_config={**EXTEND, **mirror},
        redirect_pools_sticky_session_config={"enable": True},
    )
    assert sim.one("l7policy", "p")["redirect_pools_extend_config"]["traffic_mirror_config"]["target_ids"] == [
        pools["b"]
    ]

    policy(cloud, redirect_pools_extend_config={"cors_config": {}})
    extend = sim.one("l7policy", "p")["redirect_pools_extend_config"]
    assert not extend.get("cors_config")
    assert holds(extend, LIMIT)

    policy(cloud, redirect_pools_extend_config={}, redirect_pools_sticky_session_config={})
    stored = sim.one("l7policy", "p")
    extend = stored["redirect_pools_extend_config"]
    assert not extend.get("traffic_mirror_config")
    assert holds(
        extend,
        {"rewrite_url_enable": False, "traffic_limit_config": {"qps": 0}, "insert_headers_config": {"configs": []}},
    )
    assert stored["redirect_pools_sticky_session_config"]["enable"] is False


def test_description_is_cleared_and_null_counts_as_empty(cloud, sim, pools):
    created = policy(cloud, **to_pool("p"), description="x")
    policy(cloud, description="")
    assert sim.one("l7policy", "p")["description"] == ""
    sim.force("l7policy", created["l7policy"]["id"], description=None)
    cloud.unchanged("elb_l7policy", name="p", **HTTP, description="")


@pytest.mark.parametrize(
    "switches",
    [
        {},
        {"fill_pool_forms": True},
        {"pool_id_put": "keeps_list"},
        {"pools_config_as_object": True, "weights_as_strings": True},
    ],
)
def test_weighted_pools(simulate, switches):
    sim = simulate(**switches)
    cloud, names = Cloud(sim), {pool_id: name for name, pool_id in seed_pools(sim, "a", "b").items()}

    def weights(**options):
        result = policy(cloud, **options)["l7policy"]
        stored = sim.snapshot()["l7policy"][result["id"]]
        targets = stored.get("redirect_pools_config") or [{"pool_id": stored["redirect_pool_id"], "weight": 1}]
        assert {item["pool"]: item["weight"] for item in result["redirect_pools_config"]} == {
            names[item["pool_id"]]: item["weight"] for item in targets
        }
        return {item["pool"]: item["weight"] for item in result["redirect_pools_config"]}

    assert weights(**to_pool("p")) == {"a": 1}
    assert weights(redirect_pools_config=[{"pool": "a", "weight": 90}, {"pool": "b", "weight": "10"}]) == {
        "a": 90,
        "b": 10,
    }
    cloud.unchanged("elb_l7policy", name="p", **HTTP, redirect_pools_config=[{"pool_id": "b"}, {"pool": "a"}])
    assert weights(redirect_pools_config=[{"pool": "a", "weight": 0}, {"pool": "b"}]) == {"a": 0, "b": 10}
    assert "cannot be emptied" in cloud.refused("elb_l7policy", name="p", **HTTP, redirect_pools_config=[])
    assert weights(redirect_pool="a") == {"a": 1}
    assert weights(redirect_pool="b") == {"b": 1}


def test_one_unweighted_pool_needs_no_advanced_forwarding(cloud, sim, pools):
    policy(
        cloud, listener="plain", action="REDIRECT_TO_POOL", redirect_pools_config=[{"pool": "a"}], rules=[prefix("/")]
    )
    assert sim.one("l7policy", "p")["redirect_pool_id"] == pools["a"]


def test_all_rule_types_are_compared_by_content(cloud, sim, pools):
    rules = [
        {"type": "HOST_NAME", "value": "*.Example.com"},
        {"type": "PATH", "compare_type": "REGEX", "value": "^/a/(.*)$"},
        {"type": "METHOD", "conditions": [{"value": "get"}, {"value": "HEAD"}]},
        {"type": "HEADER", "key": "X-Env", "value": "beta"},
        {"type": "QUERY_STRING", "conditions": [{"key": "v", "value": "2*"}]},
        {"type": "SOURCE_IP", "conditions": [{"key": "", "value": "2049:0::49/64"}, {"value": "10.0.0.1"}]},
        {"type": "COOKIE", "key": "beta", "value": "1"},
    ]
    policy(cloud, **to_pool("p", *rules))
    assert stored_rules(sim.one("l7policy", "p")) == [
        ("COOKIE", "EQUAL_TO", "beta", ["1"]),
        ("HEADER", "EQUAL_TO", "X-Env", ["beta"]),
        ("HOST_NAME", "EQUAL_TO", "", ["*.Example.com"]),
        ("METHOD", "EQUAL_TO", "", ["GET", "HEAD"]),
        ("PATH", "REGEX", "", ["^/a/(.*)$"]),
        ("QUERY_STRING", "EQUAL_TO", "v", ["2*"]),
        ("SOURCE_IP", "EQUAL_TO", "", ["10.0.0.1/32", "2049:0::49/64"]),
    ]
    respelled = [
        {"type": "cookie", "conditions": [{"key": "beta", "value": "1"}]},
        {"type": "source_ip", "conditions": [{"value": "10.0.0.1/32"}, {"value": "2049::/64"}]},
        {"type": "query_string", "key": "v", "value": "2*"},
        {"type": "header", "conditions": [{"key": "x-env", "value": "beta"}]},
        {"type": "method", "conditions": [{"value": "head"}, {"value": "GET"}]},
        {"type": "path", "value": "^/a/(.*)$"},
        {"type": "host_name", "compare_type": "equal_to", "value": "*.example.com"},
    ]
    cloud.unchanged("elb_l7policy", **HTTP, **to_pool("p", *respelled))


def test_a_dry_run_plans_what_does_not_exist_yet(cloud, sim):
    task = to_pool("p", loadbalancer="shop", listener="web", priority=3)
    result = cloud.run("elb_l7policy", check=True, **task)
    assert (result["changed"], result["diff"]["after"]["redirect_pool"], len(result["warnings"])) == (True, "a", 3)
    assert {result["l7policy"][name] for name in ("id", "listener_id", "redirect_pool_id")} == {"(known after apply)"}
    assert cloud.attempt("elb_l7policy", **task)["msg"].startswith("loadbalancer: There is no load balancer 'shop'.")
    assert sim.writes == []


@pytest.mark.parametrize(
    "parents", [{"loadbalancer": "gone", "listener": "http"}, {"listener": "gone"}, {"id": "0" * 32}]
)
def test_absent_under_a_missing_parent_is_ok_with_a_warning(cloud, parents):
    warnings = cloud.unchanged("elb_l7policy", name="p", state="absent", **parents).get("warnings", [])
    assert ["'gone'. Nothing matches. Target: project" in text for text in warnings] == [True] * ("id" not in parents)


def test_a_nameless_policy_is_found_by_its_rules(cloud, sim, pools):
    for path in ("/x", "/y"):
        cloud.change("elb_l7policy", **HTTP, action="REDIRECT_TO_POOL", redirect_pool="a", rules=[prefix(path)])
    assert [item["name"] for item in sim.all("l7policy")] == ["", ""]


def test_a_dry_run_skips_an_id_that_is_not_known_yet(cloud):
    result = cloud.run("elb_l7policy", check=True, id="(known after apply)", description="x")
    assert "cannot be planned" in result["warnings"][0]
