from types import MappingProxyType

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code
from ansible_collections.elbkit.cloud.plugins.module_utils._routing.expectations import (
    MAX_EXPECTATIONS,
    parse_expectations,
    unmet_expectations,
)

from tests.unit.routing.tables import host, numbered, policy, prefix, regex

WEIGHTS = [{"pool": "blue", "pool_id": "blue-id", "weight": 5}, {"pool": "green", "pool_id": "green-id", "weight": 0}]
TABLE = numbered(
    policy("api", prefix("/api"), redirect_pools_config=WEIGHTS),
    policy("gone", prefix("/old"), action="FIXED_RESPONSE", redirect_pools_config=[]),
    policy("faulty", prefix("/faulty"), provisioning_status="ERROR"),
    policy("odd", host("odd.x"), regex(r"(/)\1")),
)
WEB = {"id": "web-id", "name": "web"}


READ_ONLY_WEB = MappingProxyType(WEB)


def judge(path, wanted, default_pool=READ_ONLY_WEB, known=True):
    return unmet_expectations(
        parse_expectations([{"request": {"path": path}, **wanted}]), TABLE, True, default_pool, known
    )


@pytest.mark.parametrize(
    ("path", "wanted"),
    [
        ("/api", {"policy": "api", "pool": None, "default_pool": None}),
        ("/api", {"policy": "api-id", "pool": "blue-id"}),
        ("/api", {"pool": "blue", "default_pool": False}),
        ("/", {"pool": "web"}),
        ("/", {"pool": "web-id"}),
        ("/", {"default_pool": True}),
    ],
)
def test_met(path, wanted):
    assert judge(path, wanted) == []


@pytest.mark.parametrize(
    ("path", "wanted", "message"),
    [
        (
            "/api",
            {"pool": "green"},
            "the pool 'green', but the policy 'api' would match first and send the request to the pool 'blue'.",
        ),
        ("/old", {"default_pool": True}, "the default pool, but the policy 'gone' would match first (FIXED_RESPONSE)."),
        (
            "/",
            {"policy": "api"},
            "policy 'api', but no policy matches, so the default pool 'web' would get the request.",
        ),
        ("/old", {"policy": "apj"}, "The listener has no policy 'apj'."),
        ("/faulty", {"policy": "faulty"}, "The policy 'faulty' is in status ERROR."),
    ],
)
def test_missed(path, wanted, message):
    (miss,) = judge(path, wanted)
    assert (miss.code, miss.path) == (Code.CHECK_FAILED, "expect[0]")
    assert miss.text.startswith(f"The request GET {path} should go to ")
    assert miss.text.endswith(message)


def test_a_miss_has_the_ids_of_the_expected_policy_and_of_the_outcome():
    assert judge("/api", {"policy": "gone"})[0].ids == ("gone-id", "api-id", "blue-id")
    assert judge("/", {"policy": "api"})[0].ids == ("api-id", "web-id")


def test_an_unknown_default_pool_may_be_any_pool():
    assert judge("/", {"pool": "web"}, None, known=False) == []
    assert judge("/", {"policy": "api"}, None, known=False)
    assert "has no default pool" in judge("/", {"pool": "web"}, None)[0].text


def test_what_cannot_be_judged_is_a_miss():
    (miss,) = unmet_expectations(
        parse_expectations([{"request": {"host": "odd.x"}, "default_pool": True}]), TABLE, True, WEB
    )
    assert "cannot be checked. The result depends on the policy 'odd'" in miss.text


def test_all_errors_are_reported():
    entries = [
        "text",
        {"policy": "", "polcy": "a"},
        {"request": {"source_ip": "x"}},
        {"request": {}, "pool": "a", "default_pool": True},
        {"request": {}, "default_pool": "web"},
    ]
    with pytest.raises(InvalidInput) as raised:
        parse_expectations(entries)
    assert [problem.path for problem in raised.value.problems] == [
        "expect[0]",
        "expect[1].polcy",
        "expect[1].request",
        "expect[1].policy",
        "expect[2].request.source_ip",
        "expect[2]",
        "expect[3].default_pool",
        "expect[4].default_pool",
    ]


def test_the_count_is_limited():
    with pytest.raises(InvalidInput, match="at most"):
        parse_expectations([{}] * (MAX_EXPECTATIONS + 1))
