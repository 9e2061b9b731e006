"""The order of the requests that change a policy's rules one by one."""

from ansible_collections.elbkit.cloud.plugins.module_utils._engine.change import Change
from ansible_collections.elbkit.cloud.plugins.module_utils._policies.rule_writes import rule_writes
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.l7rule import rules_signature

CHANGE = Change("l7policy", "policy-1", "api", "update")


def rule(rule_type, value):
    conditions = [{"key": "", "value": value}]
    return {"id": rule_type, "type": rule_type, "compare_type": "EQUAL_TO", "conditions": conditions}


def host_and_path(host, path):
    return [rule("HOST_NAME", host), rule("PATH", path)]


def requests(live, wanted, other_policies=()):
    """Return the type of each write, and the value that it sends."""
    signatures = {rules_signature(rules) for rules in other_policies}
    writes = rule_writes("policy-1", live, wanted, signatures, CHANGE)
    return [(type(write).__name__, getattr(write, "values", {}).get("value")) for write in writes]


def test_a_rule_is_created_before_another_rule_is_deleted():
    assert requests([rule("PATH", "/a")], [rule("HOST_NAME", "a.test")]) == [("Create", "a.test"), ("Delete", None)]


def test_the_order_avoids_the_rules_of_another_policy():
    live, wanted = host_and_path("a.test", "/a"), host_and_path("b.test", "/b")
    assert requests(live, wanted) == [("Update", "b.test"), ("Update", "/b")]
    assert requests(live, wanted, [host_and_path("b.test", "/a")]) == [("Update", "/b"), ("Update", "b.test")]


def test_a_temporary_host_is_used_if_no_order_is_safe():
    other_policies = [host_and_path("b.test", "/a"), host_and_path("a.test", "/b")]
    assert requests(host_and_path("a.test", "/a"), host_and_path("b.test", "/b"), other_policies) == [
        ("Update", "parked-policy-1.invalid"),
        ("Update", "/b"),
        ("Update", "b.test"),
    ]
