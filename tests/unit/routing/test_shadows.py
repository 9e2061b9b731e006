import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._routing import shadows
from ansible_collections.elbkit.cloud.plugins.module_utils._routing.evaluator import evaluation_order, first_match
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


@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        ([prefix("/api")], [prefix("/api/v1"), host("a.x")], True),
        ([prefix("/api/v1")], [prefix("/api")], False),
        ([prefix("/api"), host("a.x")], [prefix("/api/v1")], False),
        ([prefix("/")], [header("A", "b")], True),
        ([prefix("/a", "/b")], [exact("/b/1", "/a/1")], True),
        ([prefix("/a")], [exact("/a/1", "/b/1")], False),
        ([exact("/a")], [prefix("/a")], False),
        ([exact("/a/*")], [prefix("/a/b")], True),
        ([exact("/a?")], [exact("/a*")], False),
        ([prefix("/a/")], [regex(r"^/a/\d+")], True),
        ([prefix("/a/")], [regex("/a/?")], False),
        ([prefix("/a")], [regex("/a|/b")], False),
        ([regex(r"/a/\d+")], [exact("/a/1")], True),
        ([regex("^/a/.*$")], [prefix("/a/b")], True),
        ([regex("(")], [exact("/a")], False),
        ([host("*.x")], [host("A.x")], True),
        ([host("*.x")], [host("b.a.x")], False),
        ([source("10.0.0.0/8")], [source("10.1.2.3/16")], True),
        ([source("0.0.0.0/0")], [source("::/0")], False),
        ([source("nowhere")], [source("10.0.0.0/8")], False),
        ([header("A", "b*")], [header("a", "be?a")], True),
        ([header("A", "*")], [header("B", "b")], False),
        ([rule("METHOD", "GET", "PUT")], [rule("METHOD", "PUT")], True),
        ([], [exact("/a")], False),
        ([{"id": "1"}], [{"id": "2"}], False),
    ],
)
def test_pairs(earlier, later, expected):
    first, second = numbered(policy("first", *earlier), policy("second", *later))
    assert shadows.shadowed([first, second]) == ([(second, first)] if expected else [])


def test_a_redirect_to_a_listener_shadows_all_unless_it_is_faulty():
    redirect, other = policy("https", action="REDIRECT_TO_LISTENER"), policy("p", exact("/"))
    assert shadows.shadowed([redirect, other]) == [(other, redirect)]
    assert shadows.shadowed([{**redirect, "provisioning_status": "ERROR"}, other]) == []


def test_path_wildcards_are_not_sure_without_advanced_forwarding():
    assert shadows.shadowed([policy("first", exact("/a/*")), policy("second", exact("/a/b"))]) == []


@quick
@given(tables)
def test_a_shadowed_policy_never_wins(table):
    for ordered in (table, evaluation_order(table, False)):
        for later, earlier in shadows.shadowed(ordered):
            assert ordered.index(earlier) < ordered.index(later)
            assert all(first_match([earlier, later], request) is not later for request in REQUESTS)


@pytest.mark.parametrize(
    "rules",
    [
        lambda n: [host(f"h{n % 20}.x"), prefix(f"/s{n // 20}/")],
        lambda n: [regex(rf"/s{n}/\d+")],
        lambda n: [prefix("/api"), rule("METHOD", "GET"), header("Tenant", f"t{n}.")],
        lambda n: [source(f"10.{n // 256}.{n % 256}.0/24")],
    ],
)
def test_large_tables_are_not_compared_pair_by_pair(rules, monkeypatch):
    compared = []
    monkeypatch.setattr(shadows, "_covers_policy", lambda *pair: compared.append(pair))
    shadows.shadowed(numbered(*(policy(f"p{n}", *rules(n)) for n in range(400))))
    assert len(compared) <= 400
