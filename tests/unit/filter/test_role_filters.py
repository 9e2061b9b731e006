"""The logic behind the roles."""

from __future__ import annotations

import pytest
from ansible.errors import AnsibleFilterError
from ansible_collections.elbkit.cloud.plugins.filter.elb_canary_plan import elb_canary_plan
from ansible_collections.elbkit.cloud.plugins.filter.elb_health_faults import elb_health_faults
from ansible_collections.elbkit.cloud.plugins.filter.elb_rolling_members import elb_rolling_members


def pools(**member):
    whole = {
        "address": "::1",
        "protocol_port": 80,
        "instance_id": "s",
        "name": "",
        "weight": 1,
        "health": "ONLINE",
        "reason": None,
    }
    return [{"id": "p1", "name": "p", "health_monitor": None, "members": [{**whole, **member}]}]


def policy(**weights):
    return [
        {
            "id": "1",
            "name": "api",
            "redirect_pools_config": [
                {"pool": name, "pool_id": name, "weight": weight} for name, weight in weights.items()
            ],
        }
    ]


@pytest.mark.parametrize(
    ("name", "weight", "action", "expected"),
    [
        ("", 5, "drain", ("[drained from weight 5]", 0)),
        ("web [drained from weight 5]", 0, "drain", ("web [drained from weight 5]", 0)),
        ("web [drained from weight 5]", 0, "restore", ("web", 5)),
        ("web [drained from weight 5]", 9, "drain", ("web [drained from weight 9]", 0)),
        ("web [drained from weight 5]", 9, "restore", ("web", 9)),
        ("spare", 0, "drain", ("spare", 0)),
        ("spare", 0, "restore", ("spare", 0)),
    ],
)
def test_the_weight_to_restore(name, weight, action, expected):
    for host in ({"address": "0:0::1"}, {"server_id": "s"}):
        (plan,) = elb_rolling_members(pools(name=name, weight=weight), action, **host)
        assert (plan["name"], plan["weight"]) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"address": "web1"}, "elb_rolling_address"),
        ({"address": "::1", "port": 81}, "not a member"),
        ({"address": "::1", "pools": ["q"]}, "no pool 'q'"),
    ],
)
def test_a_host_that_is_not_found(arguments, message):
    with pytest.raises(AnsibleFilterError, match=message):
        elb_rolling_members(pools(), "drain", **arguments)


@pytest.mark.parametrize(
    ("live", "expected"),
    [
        ({"old": 1}, [(90, 10), (50, 50), (0, 100)]),
        ({"old": 1, "new": 1}, [(0, 100)]),
        ({"old": 0, "new": 7}, []),
        ({"new": 1}, []),
        ({"other": 80, "old": 20}, [(80, 18, 2), (80, 10, 10), (80, 0, 20)]),
    ],
)
def test_canary_weights(live, expected):
    steps = elb_canary_plan(policy(**live), "old", "new", [10, "50%", 100])["steps"]
    assert [tuple(item["weight"] for item in step["weights"]) for step in steps] == expected


@pytest.mark.parametrize(
    ("live", "steps", "message"),
    [
        *((policy(old=1), steps, "steps: The value must be") for steps in ("", "50,10", "0,10", "101", "12.5")),
        ([], "10", "no such policy"),
        (policy(other=1), "10", "no traffic"),
        (policy(old=1, other=1), "10,50,100", "too small for a step of 10% or 50%"),
        (policy(old=10, other=1), "10,15,100", "too small for a step of 15%"),
        (policy(old=60, new=60, other=1), "100", "at most 100"),
    ],
)
def test_a_canary_that_cannot_be_planned(live, steps, message):
    with pytest.raises(AnsibleFilterError, match=message):
        elb_canary_plan(live, "old", "new", steps)


def test_the_way_back_from_a_canary():
    (step,) = elb_canary_plan(policy(other=80, old=15, new=5), "old", "new", 0)["steps"]
    assert (step["percent"], [item["weight"] for item in step["weights"]]) == (0, [80, 20, 0])


@pytest.mark.parametrize("given", ["web, 2027", ["web", 2027], ("web", 2027)])
def test_pools_as_a_survey_or_the_command_line_gives_them(given):
    found = [{**pools()[0], "name": name} for name in ("2027", "other", "web")]
    assert [plan["pool_name"] for plan in elb_rolling_members(found, "drain", "::1", pools=given)] == ["web", "2027"]


@pytest.mark.parametrize(("given", "name"), [([" web, 2"], " web, 2"), (2027, "2027")])
def test_a_single_pool_keeps_its_name(given, name):
    (plan,) = elb_rolling_members([{**pools()[0], "name": name}], "drain", "::1", pools=given)
    assert plan["pool_name"] == name


def test_a_pool_whose_name_is_a_number():
    assert elb_health_faults([{**pools()[0], "name": "2027"}], 2027) == []
    (step,) = elb_canary_plan(policy(**{"2026": 1}), 2026, 2027, 100)["steps"]
    assert step["weights"] == [{"pool": "2026", "weight": 0}, {"pool": "2027", "weight": 100}]


def test_health_faults():
    assert elb_health_faults(pools(), "p") == elb_health_faults(pools(health="NO_MONITOR"), "p", "yes") == []
    assert elb_health_faults(pools(health="NO_MONITOR"), "p") == ["[::1]:80 has no health monitor"]
    assert "no member with a weight" in elb_health_faults(pools(weight=0), "p")[0]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"changed": False, "pools": pools()}, "A list was expected"),
        (None, "A list was expected"),
        (["p"], "A pool is not a mapping."),
        (policy(old=1), "A pool has no key 'members'."),
        ([{**pools()[0], "members": [{"id": "m1"}]}], "A member has no key 'weight'."),
    ],
)
def test_input_that_is_not_a_list_of_pools_with_details(given, cause):
    message = f"'pools' from the result of elb_pool_info, with the option details on. {cause}"
    with pytest.raises(AnsibleFilterError, match=message):
        elb_health_faults(given, "p")
    with pytest.raises(AnsibleFilterError, match=message):
        elb_rolling_members(given, "drain", "::1")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"changed": False, "l7policies": policy(old=1)}, "A list was expected"),
        (pools(), "A policy has no key 'redirect_pools_config'."),
    ],
)
def test_input_that_is_not_a_list_of_policies(given, cause):
    with pytest.raises(AnsibleFilterError, match=f"'l7policies' from the result of elb_l7policy_info. {cause}"):
        elb_canary_plan(given, "old", "new", 100)
