import pytest
from ansible.errors import AnsibleFilterError
from ansible_collections.elbkit.cloud.plugins.filter.elb_route import FilterModule

from tests.unit.routing.tables import exact, numbered, policy, prefix

elb_route = FilterModule().filters()["elb_route"]
WIDE, NARROW = TABLE = numbered(policy("wide", prefix("/a")), policy("narrow", exact("/a/b")))


def test_ways_to_call_it():
    assert elb_route(TABLE, {"path": "/a"}) is WIDE
    assert elb_route({"changed": False, "l7policies": TABLE}, path="/a") is WIDE
    assert elb_route(TABLE, {"path": "/a"}, path="/b") is None
    assert elb_route([]) is None


def test_the_order_is_inferred_unless_stated():
    assert elb_route(TABLE, path="/a/b") is WIDE
    assert elb_route(TABLE, path="/a/b", advanced=False) is NARROW
    assert elb_route([{**one, "priority": 1} for one in TABLE], path="/a/b")["name"] == "narrow"


@pytest.mark.parametrize(
    ("policies", "arguments", "message"),
    [
        ([WIDE, {**NARROW, "listener_id": "other"}], {}, r"several listeners \(listener-id, other\)"),
        ({"skipped": True}, {}, "a result with l7policies"),
        ("", {}, "a list of L7 policies"),
        ([{"name": "a pool"}], {}, "must be an L7 policy"),
        ([{**WIDE, "priority": "1"}], {}, r"input\[0\].priority"),
        ([policy("p", {"type": "PATH", "conditions": ["/a"]})], {}, r"rules\[0\].conditions"),
        (TABLE, {"request": "/a"}, "request: The request must be a dictionary"),
        (TABLE, {"pth": "/a"}, "request.pth: This key is unknown"),
        (TABLE, {"advanced": "no"}, "advanced: The value must be"),
    ],
)
def test_clear_errors(policies, arguments, message):
    with pytest.raises(AnsibleFilterError, match=message):
        elb_route(policies, **arguments)
