# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The forwarding policy.

A policy belongs to a listener. Its rules select requests, and its action says what happens to them.
A target is a pool to which the policy forwards requests.
Advanced forwarding is the listener's field ``enhance_l7policy_enable``. Priorities and some actions need it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .._dialect import V3, Dialect
from .._placeholders import UNKNOWN
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.shapes import OBJECT_LIST
from .._schema.values import is_set, read_record
from .common import DESCRIPTION, NAME, RESERVED_ADMIN_STATE, TIME_SHAPES, TIMES
from .l7actions import FIXED_RESPONSE, POOLS_EXTEND, POOLS_STICKINESS, REDIRECT_URL
from .l7rule import RULE, RULES, check_rule_list
from .l7rule import advanced_parts as advanced_rule_parts

TO_POOL = "REDIRECT_TO_POOL"
TO_LISTENER = "REDIRECT_TO_LISTENER"
ADVANCED_ACTIONS = ("REDIRECT_TO_URL", "FIXED_RESPONSE")
LAST_PRIORITY = 10000
# The fields that belong to each action. The action requires the first of its fields.
FIELDS_BY_ACTION = {
    TO_POOL: ("redirect_pool_id", "redirect_pools_config", POOLS_STICKINESS.name, POOLS_EXTEND.name),
    TO_LISTENER: ("redirect_listener_id",),
    "REDIRECT_TO_URL": (REDIRECT_URL.name,),
    "FIXED_RESPONSE": (FIXED_RESPONSE.name,),
}


def fields_of_other_actions(action: str) -> list[str]:
    """Return the fields that a policy with this action cannot have."""
    names: list[str] = []
    for other_action, other_names in FIELDS_BY_ACTION.items():
        if other_action != action:
            names.extend(other_names)
    if action == TO_LISTENER:
        names.append("rules")
    return names


def pool_weights(policy: Record) -> list[Record]:
    """Return the ``pool_id`` and ``weight`` of each pool that a policy forwards to."""
    # As in the API, a list that is not empty overrides the single pool.
    weighted_pools: list[Record] | None = policy.get("redirect_pools_config")
    if weighted_pools:
        return weighted_pools
    if policy.get("redirect_pool_id"):
        return [{"pool_id": policy["redirect_pool_id"], "weight": 1}]
    return []


def mirror_targets(policy: Record) -> list[str]:
    """Return the ids of the pools that get a copy of the policy's traffic."""
    extend_config = policy.get(POOLS_EXTEND.name) or {}
    mirror_config = extend_config.get("traffic_mirror_config") or {}
    return list(mirror_config.get("target_ids", ()))


def targets_of(policy: Record) -> list[str]:
    """Return the ids of the pools that a policy forwards to."""
    return [target["pool_id"] for target in pool_weights(policy)]


def pools_used(policy: Record) -> list[str]:
    """Return the ids of the pools that a policy forwards or mirrors to."""
    return [*targets_of(policy), *mirror_targets(policy)]


def is_broken(policy: Record) -> bool:
    """Tell whether the policy or one of its rules is in the status ERROR."""
    return any(item["provisioning_status"] == "ERROR" for item in (policy, *policy["rules"]))


def advanced_parts(policy: Record) -> Iterator[tuple[str, str]]:
    """Yield the option path and a description of each part of a policy that needs advanced forwarding."""
    if policy.get("action") in ADVANCED_ACTIONS:
        yield "action", f"the action {policy['action']}"
    for field in POLICY.fields:
        if field.needs_advanced_forwarding and is_set(field, policy.get(field.name)):
            yield field.option_name, "this option"
    yield from advanced_rule_parts(policy.get("rules") or [])


def _check(policy: Record, dialect: Dialect) -> Iterator[Problem]:
    if not dialect.has_advanced_forwarding:
        for path, description in advanced_parts(policy):
            text = f"API version {dialect.version} does not support {description}. This feature needs API version v3."
            yield Problem(Code.UNSUPPORTED, path, text)
    yield from check_rule_list(policy.get("rules") or [])
    targets = policy.get("redirect_pools_config") or ()
    pool_ids = [target["pool_id"] for target in targets if target["pool_id"] != UNKNOWN]
    if len(set(pool_ids)) < len(pool_ids):
        yield Problem(Code.CONFLICTING_OPTIONS, "redirect_pools_config", "The list names a pool twice.")
    if policy.get("action"):
        yield from _check_against_action(policy, policy["action"])


def _check_against_action(policy: Record, action: str) -> Iterator[Problem]:
    for name in fields_of_other_actions(action):
        field = POLICY.field(name)
        if is_set(field, policy.get(name)):
            text = f"This option cannot be used with the action {action}."
            yield Problem(Code.CONFLICTING_OPTIONS, field.option_name, text)
    if policy.get("priority") == 0 and action != TO_LISTENER:
        text = f"The value must be from 1 to {LAST_PRIORITY}. Only the action {TO_LISTENER} can have the priority 0."
        yield Problem(Code.INVALID_VALUE, "priority", text)


def _complete_weights(targets: list[Record], live: list[Record] | None, _wanted: list[Record]) -> list[Record]:
    """Give a pool whose weight is omitted its live weight, or 1 if the pool is new to the policy."""
    live_weights = {target["pool_id"]: target["weight"] for target in live or ()}
    completed = []
    for target in targets:
        pool_id = target["pool_id"]
        completed.append({"pool_id": pool_id, "weight": target.get("weight", live_weights.get(pool_id, 1))})
    return completed


def _refine(policy: Record, raw: Mapping[str, Any]) -> None:
    raw_rules = raw.get("rules") or []
    OBJECT_LIST.require("rules", raw_rules)
    policy["rules"] = [read_record(RULE, rule) for rule in raw_rules]
    # Some answers list only the ids of the rules.
    policy["_rules_read"] = all(rule.get("type") for rule in raw_rules)
    if policy["action"] in FIELDS_BY_ACTION:
        # Servers leave the fields of other actions null, missing or filled with defaults.
        for name in fields_of_other_actions(policy["action"]):
            policy[name] = [] if POLICY.field(name).is_list else None
    _keep_one_form_of_target(policy)


def _keep_one_form_of_target(policy: Record) -> None:
    """Keep either the single pool or the list of pools. A server may fill in each of the two from the other."""
    targets = policy["redirect_pools_config"]
    # Remember whether the server has sent a list, because a list with one pool may be replaced by the single pool here.
    policy["_has_pool_list"] = bool(targets)
    if len(targets) == 1 and targets[0]["weight"] == 1:
        policy["redirect_pool_id"] = targets[0]["pool_id"]
        policy["redirect_pools_config"] = []
    elif targets:
        policy["redirect_pool_id"] = None


POLICY = Resource(
    "l7policy",
    plural="l7policies",
    noun="policy",
    parent="listener",
    fields=(
        NAME,
        DESCRIPTION,
        Field("listener_id", option="listener", ref="listener", create_only=True),
        Field("action", choices=tuple(FIELDS_BY_ACTION), required=True, create_only=True),
        Field("priority", "int", bounds=(0, LAST_PRIORITY), needs_advanced_forwarding=True, versions=V3),
        Field("redirect_pool_id", option="redirect_pool", ref="pool", from_api=lambda pool: pool or None),
        Field(
            "redirect_listener_id",
            option="redirect_listener",
            ref="listener",
            from_api=lambda listener: listener or None,
        ),
        Field(
            "redirect_pools_config",
            "dict",
            is_list=True,
            max_items=5,
            fields=(
                Field("pool_id", option="pool", ref="pool", required=True),
                Field("weight", "int", bounds=(0, 100), server_default=1, always_sent=True),
            ),
            complete=_complete_weights,
            needs_advanced_forwarding=True,
            versions=V3,
        ),
        POOLS_STICKINESS,
        POOLS_EXTEND,
        REDIRECT_URL,
        FIXED_RESPONSE,
        RULES,
        Field("position", "int", never_sent=True),
        RESERVED_ADMIN_STATE,
    ),
    reported={"provisioning_status": "ACTIVE", "project_id": None, "enterprise_project_id": None, **TIMES},
    reported_shapes=TIME_SHAPES,
    check=_check,
    refine=_refine,
    can_be_duplicated=True,
)
