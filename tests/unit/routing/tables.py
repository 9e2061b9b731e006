"""Short ways to write policies, and strategies for tables small enough to overlap often."""

from ansible_collections.elbkit.cloud.plugins.module_utils._routing.request import parse_request
from hypothesis import settings
from hypothesis import strategies as st

quick = settings(max_examples=40, derandomize=True, database=None, deadline=None)


def rule(rule_type, *values, compare_type="EQUAL_TO", key=""):
    return {"type": rule_type, "compare_type": compare_type, "conditions": [{"key": key, "value": v} for v in values]}


def host(*values):
    return rule("HOST_NAME", *values)


def exact(*values):
    return rule("PATH", *values)


def prefix(*values):
    return rule("PATH", *values, compare_type="STARTS_WITH")


def regex(*values):
    return rule("PATH", *values, compare_type="REGEX")


def header(key, *values):
    return rule("HEADER", *values, key=key)


def source(*values):
    return rule("SOURCE_IP", *values)


def policy(name, *rules, **fields):
    return {
        "id": f"{name}-id",
        "name": name,
        "action": "REDIRECT_TO_POOL",
        "priority": None,
        "listener_id": "listener-id",
        "redirect_pools_config": [{"pool": f"{name}-pool", "pool_id": f"{name}-pool-id", "weight": 1}],
        "rules": list(rules),
        **fields,
    }


def numbered(*policies):
    return [{**one, "priority": priority} for priority, one in enumerate(policies, 1)]


RULES_BY_TYPE = [
    [host("a.x"), host("*.x"), host("b.a.x", "a.x"), host("*.a.x")],
    [
        *(exact("/a"), exact("/a/b", "/b"), exact("/a*"), exact("/?"), prefix("/"), prefix("/a"), prefix("/a/", "/b")),
        *(prefix("/*/b"), regex("/a.*"), regex("/a|/b"), regex("/a?"), regex(".*"), regex("/[ab]/b")),
    ],
    [header("E", "on"), header("E", "o*"), header("E", "*n", "off"), source("10.0.0.0/8"), source("10.1.0.0/16")],
]
REQUESTS = [
    parse_request({"host": name, "path": path, **rest})
    for name in (None, "a.x", "b.a.x")
    for path in ("/", "/a", "/ab", "/a/b", "/b", "/b/b")
    for rest in (
        {},
        {"headers": {"E": "on"}, "source_ip": "10.2.0.1"},
        {"headers": {"E": "off"}, "source_ip": "10.1.0.1"},
    )
]
rule_lists = st.tuples(*(st.none() | st.sampled_from(rules) for rules in RULES_BY_TYPE))
tables = st.lists(rule_lists, min_size=4, max_size=8).map(
    lambda rows: numbered(*(policy(f"p{number}", *filter(None, rules)) for number, rules in enumerate(rows)))
)
