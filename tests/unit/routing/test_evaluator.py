import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._routing.evaluator import (
    Router,
    evaluation_order,
    first_match,
    route,
    uses_priorities,
)
from ansible_collections.elbkit.cloud.plugins.module_utils._routing.request import parse_request
from hypothesis import given

from tests.unit.routing.tables import (
    REQUESTS,
    exact,
    header,
    host,
    numbered,
    policy,
    prefix,
    quick,
    regex,
    rule,
    source,
    tables,
)


def winner(policies, advanced=True, **request):
    found = route(policies, parse_request(request), advanced)
    return found and found["name"]


@pytest.mark.parametrize(
    ("tested", "matching", "other"),
    [
        (host("A.x", "b.x"), {"host": "a.X:80"}, {}),
        (host("*.x"), {"host": "b.a.x"}, {"host": "x"}),
        (exact("/a"), {"path": "/a?b=1"}, {"path": "/A"}),
        (exact("/v?/*.js"), {"path": "/v1/a/b.js"}, {"path": "/v10/b.js"}),
        (prefix("/api"), {"path": "/apiary"}, {"path": "/x/api"}),
        (regex(r"/elb[^\s]*"), {"path": "/elb/index.html"}, {"path": "/x/elb"}),
        (regex("/elb"), {"path": "/elb"}, {"path": "/elb/index.html"}),
        (rule("METHOD", "PUT", "POST"), {"method": "post"}, {}),
        (header("X-Env", "be*"), {"headers": {"x-env": ["a", "beta"]}}, {"headers": {"X-Env": "Beta"}}),
        (header("X-Env", "*"), {"headers": {"X-Env": ""}}, {}),
        (rule("QUERY_STRING", "e?", key="lang"), {"query": "lang=en"}, {"query": "Lang=en"}),
        (rule("COOKIE", "1", key="beta"), {"headers": {"Cookie": "a=2; beta=1"}}, {"headers": {"beta": "1"}}),
        (source("2049::49/64"), {"source_ip": "2049::1"}, {"source_ip": "10.0.0.1"}),
        (source("0.0.0.0/0"), {"source_ip": "10.0.0.1"}, {}),
        ({"type": "HEADER", "key": "A", "value": "b"}, {"headers": {"A": "b"}}, {"headers": {"B": "b"}}),
    ],
)
def test_rules(tested, matching, other):
    assert winner([policy("p", tested)], **matching) == "p"
    assert winner([policy("p", tested)], **other) is None


def test_all_rules_of_a_policy_must_match():
    table = [policy("p", host("a.x"), prefix("/a"))]
    assert winner(table, host="a.x", path="/a") == "p"
    assert winner(table, host="a.x", path="/b") is None


def test_priority_beats_specificity_and_unnumbered_policies_come_last():
    table = [
        policy("new", exact("/a")),
        policy("narrow", exact("/a"), priority=9),
        policy("wide", prefix("/"), priority=2),
    ]
    assert [one["name"] for one in evaluation_order(table, True)] == ["wide", "narrow", "new"]


def test_without_advanced_forwarding_the_server_sorts():
    ordered = [
        policy("redirect", action="REDIRECT_TO_LISTENER"),
        policy("host and exact", host("a.x"), exact("/a")),
        policy("host and long prefix", host("a.x"), prefix("/a/b")),
        policy("host and prefix", host("a.x"), prefix("/a")),
        policy("host", host("a.x")),
        policy("host and regex", host("a.x"), regex("/a/b/c(")),
        policy("long wildcard", host("*.a.x")),
        policy("wildcard", host("*.x")),
        policy("exact", exact("/a")),
        policy("prefix", prefix("/a/b")),
        policy("long regex", regex("/a/.*")),
        policy("regex", regex("/.*")),
        policy("no rules"),
    ]
    assert evaluation_order(ordered[::-1], False) == ordered


@pytest.mark.parametrize("advanced", [True, False])
def test_special_policies(advanced):
    table = numbered(
        policy("empty"), policy("faulty", exact("/"), provisioning_status="ERROR"), policy("p", prefix("/"))
    )
    assert winner(table, advanced) == "p"
    assert winner([*table, policy("https", action="REDIRECT_TO_LISTENER", priority=9)], advanced) == "https"


@pytest.mark.parametrize("odd", [regex(r"(/)\1"), rule("FUTURE", "x"), {"id": "only"}, source("nowhere")])
def test_an_unreadable_rule_fails_only_when_it_decides(odd):
    table = [policy("odd", odd, host("a.x"))]
    assert winner(table, host="b.x", source_ip="::1") is None
    with pytest.raises(InvalidInput, match="policy 'odd'"):
        winner(table, host="a.x", source_ip="::1")


@pytest.mark.parametrize(("priorities", "expected"), [([], False), ([1, 1, None], False), ([1, 2], True), ([7], True)])
def test_advanced_forwarding_is_inferred(priorities, expected):
    assert uses_priorities([{"priority": priority} for priority in priorities]) is expected


@quick
@given(tables)
def test_the_index_agrees_with_a_scan(table):
    router = Router(table)
    assert all(router.first_match(request) is first_match(table, request) for request in REQUESTS)
