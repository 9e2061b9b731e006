"""What a comparison sends, and which problems it finds. A small resource of its own keeps each rule visible."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._dialect import Dialect
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.comparison import (
    compare,
    describe,
    describe_with_id,
    join_names,
)
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.writes import Create, Update
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._placeholders import (
    CHOSEN_BY_CLOUD,
    is_placeholder,
    placeholder_id,
)
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code, Problem
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.field import (
    AT_CREATION,
    DEFERRED_ERRORS,
    FROM_EXPORT,
    Field,
    Resource,
)
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.values import read_record

POOL_ID = "11111111-1111-1111-1111-111111111111"
OLD_VPC = "22222222-2222-2222-2222-222222222222"
NEW_VPC = "33333333-3333-3333-3333-333333333333"


def check_weight(record, _dialect):
    if record.get("weight") == 0 and record.get("protocol") == "UDP":
        yield Problem(Code.CONFLICTING_OPTIONS, "weight", "must not be 0 with UDP")


SLOW_START = Field(
    "slow_start",
    fields=(Field("enable", "bool", server_default=False), Field("duration", "int", required=True)),
    enabled_by="enable",
)
POOL = Resource(
    "pool",
    plural="pools",
    noun="pool",
    fields=(
        Field("name", server_default=""),
        Field("protocol", required=True, create_only=True),
        Field("lb_algorithm", option="algorithm", default="ROUND_ROBIN"),
        Field("weight", "int", server_default=1),
        Field("vpc_id", ref="vpc", set_once=True),
        Field("address", chosen_by_cloud=True, create_only=True),
        Field("advanced", "bool", server_default=False, cannot_disable=True),
        Field("zone", update_disputed=True),
        Field("bandwidth", "int", write_only=True, advice_after_creation="Change it elsewhere."),
        SLOW_START,
    ),
    reported={"provisioning_status": "ACTIVE"},
    check=check_weight,
)


def live_pool(without=(), **values):
    answer = {"id": POOL_ID, "name": "web", "protocol": "HTTP", "weight": 1, "advanced": False, "zone": "a", **values}
    return read_record(POOL, {name: value for name, value in answer.items() if name not in without})


def compared(live, option_prefix="", **wanted):
    return compare(POOL, live, wanted, Dialect("v3"), option_prefix)


def codes_and_paths(problems):
    return [(problem.code, problem.path) for problem in problems]


def test_a_new_resource_gets_a_placeholder_and_the_declared_defaults():
    comparison = compared(None, name="web", protocol="HTTP")

    (write,) = comparison.writes({"name": "web"}, existing_ids=["other"])
    assert isinstance(write, Create)
    assert is_placeholder(write.id)
    assert write.values == {"name": "web", "protocol": "HTTP", "lb_algorithm": "ROUND_ROBIN"}
    assert write.existing_ids == {"other"}
    assert write.change.options == ("name", "protocol", "algorithm")


def test_a_new_resource_needs_its_required_fields():
    assert codes_and_paths(compared(None, "pools[0].", name="web").errors) == [
        (Code.MISSING_OPTION, "pools[0].protocol")
    ]


def test_a_server_default_is_sent_if_the_user_wrote_it_but_not_if_an_export_states_it():
    assert "weight" in compared(None, protocol="HTTP", weight=1).body
    assert "weight" not in compared(None, protocol="HTTP", weight=1, **{FROM_EXPORT: True}).body


def test_a_resource_that_is_as_wanted_needs_no_write():
    comparison = compared(live_pool(), name="web", protocol="HTTP")

    assert not comparison.differs
    assert comparison.writes({}) == []


def test_an_update_sends_only_what_differs_and_leaves_the_live_record_alone():
    live = live_pool()

    (write,) = compared(live, name="web", weight=5).writes({})

    assert isinstance(write, Update)
    assert write.values == {"weight": 5}
    assert (live["weight"], write.change.after["weight"]) == (1, 5)
    assert not write.is_unverifiable


def test_only_renames():
    assert compared(live_pool(), name="api").only_renames
    assert not compared(live_pool(), name="api", weight=2).only_renames
    assert not compared(live_pool(), name="api", protocol="TCP").only_renames


@pytest.mark.parametrize(
    ("live_values", "wanted", "ids"),
    [
        ({}, {"protocol": "TCP"}, (POOL_ID,)),
        ({"advanced": True}, {"advanced": False}, (POOL_ID,)),
        ({"vpc_id": OLD_VPC}, {"vpc_id": NEW_VPC}, (POOL_ID, OLD_VPC, NEW_VPC)),
    ],
)
def test_a_fixed_value_cannot_change(live_values, wanted, ids):
    comparison = compared(live_pool(**live_values), **wanted)

    (error,) = comparison.errors
    assert (error.code, [error.path], error.ids) == (Code.CANNOT_CHANGE, list(wanted), ids)
    assert comparison.body == {}


@pytest.mark.parametrize("wanted", [{"vpc_id": NEW_VPC}, {"advanced": True}])
def test_such_a_value_can_be_set_for_the_first_time(wanted):
    comparison = compared(live_pool(), **wanted)

    assert (comparison.body, comparison.errors) == (wanted, [])


def test_a_disputed_update_is_sent_with_a_warning():
    comparison = compared(live_pool(), zone="b")

    assert comparison.body == {"zone": "b"}
    assert codes_and_paths(comparison.warnings) == [(Code.DISPUTED, "zone")]


def test_an_option_for_the_creation_is_ignored_with_a_warning():
    comparison = compared(live_pool(), bandwidth=5)

    assert not comparison.differs
    assert [warning.code for warning in comparison.warnings] == [Code.IGNORED]


@pytest.mark.parametrize("live", [live_pool(), live_pool(address=CHOSEN_BY_CLOUD)], ids=["unreported", "not chosen"])
def test_a_fixed_value_that_is_not_known_is_not_compared(live):
    comparison = compared(live, address="192.0.2.1")

    assert (comparison.body, comparison.errors) == ({}, [])
    assert [warning.code for warning in comparison.warnings] == [Code.NOT_VERIFIED]


def test_an_update_is_unverifiable_only_if_the_server_reports_none_of_its_fields():
    live = live_pool(without=["weight"])

    assert compared(live, weight=5).is_unverifiable
    assert not compared(live, weight=5, name="api").is_unverifiable


def test_an_object_is_checked_together_with_its_live_values():
    assert codes_and_paths(compared(live_pool(), slow_start={"enable": True}).errors) == [
        (Code.MISSING_OPTION, "slow_start.duration")
    ]

    comparison = compared(live_pool(slow_start={"enable": False, "duration": 60}), slow_start={"enable": True})
    assert comparison.errors == []
    assert comparison.body == {"slow_start": {"enable": True, "duration": 60}}


def test_an_object_that_stays_switched_off_gets_a_warning():
    comparison = compared(live_pool(), slow_start={"duration": 60})

    assert [warning.code for warning in comparison.warnings] == [Code.IGNORED]


def test_a_rule_between_fields_counts_only_if_the_task_breaks_it():
    breaks = compared(live_pool(protocol="UDP"), "pools[0].", weight=0)
    was_broken = compared(live_pool(protocol="UDP", weight=0), name="api")

    assert codes_and_paths(breaks.errors) == [(Code.CONFLICTING_OPTIONS, "pools[0].weight")]
    assert was_broken.errors == []


def test_a_resource_in_error_fails_unless_the_task_writes_to_it():
    live = live_pool(provisioning_status="ERROR")

    assert codes_and_paths(compared(live, name="web").errors) == [(Code.BROKEN, "state")]
    assert compared(live, name="api").errors == []


@pytest.mark.parametrize("key", ["weight", AT_CREATION])
def test_a_deferred_error_is_raised_only_if_the_value_has_to_be_sent(key):
    problem = Problem(Code.INVALID_VALUE, "weight", "is too high")
    wanted = {"protocol": "HTTP", "weight": 999, DEFERRED_ERRORS: {key: [problem]}}

    assert not compared(live_pool(weight=999), **wanted).differs
    with pytest.raises(InvalidInput) as raised:
        compared(None, **wanted)
    assert raised.value.problems == [problem]


def test_a_diff_shows_names_and_leaves_out_what_the_cloud_has_chosen():
    comparison = compared(live_pool(address="192.0.2.1", vpc_id=OLD_VPC), weight=5)

    before, after = comparison.diff_views(lambda kind, _resource_id: f"my {kind}")

    assert before == {"name": "web", "protocol": "HTTP", "weight": 1, "vpc_id": "my vpc", "zone": "a"}
    assert after == {**before, "weight": 5}


def test_describe():
    assert describe("pool", {"id": POOL_ID, "name": "web"}) == "pool 'web'"
    assert describe_with_id("pool", {"id": POOL_ID, "name": "web"}) == f"pool 'web' ({POOL_ID})"
    assert describe("pool", {"id": POOL_ID, "name": ""}) == f"pool {POOL_ID}"
    assert describe("pool", {"id": placeholder_id("pool", "web"), "name": "web"}) == "planned pool 'web'"


def test_join_names_cuts_a_long_list():
    assert join_names(list("abcdefghij")) == "a, b, c, d, e, f, g, h, i, j"
    assert join_names(list("abcdefghijkl")).endswith("i, j and 2 more")
