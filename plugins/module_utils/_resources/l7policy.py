# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The forwarding policy."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3, Dialect
from .._placeholders import UNKNOWN
from .._schema.field import Field, Record, Resource
from .._schema.values import is_set, read_record
from .common import DESCRIPTION, NAME, RESERVED_ADMIN_STATE, TIMES
from .l7actions import FIXED_RESPONSE, POOLS_EXTEND, POOLS_STICKINESS, REDIRECT_URL
from .l7rule import RULE, RULES, check_rule_list
from .l7rule import advanced_parts as advanced_rule_parts

TO_POOL = "REDIRECT_TO_POOL"
TO_LISTENER = "REDIRECT_TO_LISTENER"
ADVANCED_ACTIONS = ("REDIRECT_TO_URL", "FIXED_RESPONSE")
LOWEST_PRIORITY = 10000
# The first field of each action is the one that it needs.
FIELDS_BY_ACTION = {
    TO_POOL: ("redirect_pool_id", "redirect_pools_config", POOLS_STICKINESS.name, POOLS_EXTEND.name),
    TO_LISTENER: ("redirect_listener_id",),
    "REDIRECT_TO_URL": (REDIRECT_URL.name,),
    "FIXED_RESPONSE": (FIXED_RESPONSE.name,),
}


def foreign_fields(action: str) -> list[str]:
    """Return the fields that a policy with this action cannot have."""
    others = [name for other, names in FIELDS_BY_ACTION.items() if other != action for name in names]
    return [*others, "rules"] if action == TO_LISTENER else others


def pool_weights(policy: Record) -> list[Record]:
    """Return where a policy sends traffic. A list that is not empty wins over the single pool."""
    single = [{"pool_id": policy["redirect_pool_id"], "weight": 1}] if policy.get("redirect_pool_id") else []
    return policy.get("redirect_pools_config") or single


def mirror_targets(policy: Record) -> list[str]:
    mirror = (policy.get(POOLS_EXTEND.name) or {}).get("traffic_mirror_config") or {}
    return list(mirror.get("target_ids", ()))


def targets_of(policy: Record) -> list[str]:
    return [target["pool_id"] for target in pool_weights(policy)]


def pools_used(policy: Record) -> list[str]:
    return [*targets_of(policy), *mirror_targets(policy)]


def is_broken(policy: Record) -> bool:
    return any(item["provisioning_status"] == "ERROR" for item in (policy, *policy["rules"]))


def advanced_parts(policy: Record) -> Iterator[tuple[str, str]]:
    """Yield the option path and a description of all in a state that needs advanced forwarding."""
    if policy.get("action") in ADVANCED_ACTIONS:
        yield "action", policy["action"]
    for field in POLICY.fields:
        if field.needs_advanced_forwarding and is_set(field, policy.get(field.name)):
            yield field.option_name, "this option"
    yield from advanced_rule_parts(policy.get("rules") or [])


def _check(policy: Record, dialect: Dialect) -> Iterator[str]:
    action = policy.get("action")
    if not dialect.has_advanced_forwarding:
        yield from (
            f"{path}: {what} needs API version v3, not {dialect.version}" for path, what in advanced_parts(policy)
        )
    yield from check_rule_list(policy.get("rules") or [])
    pools = [target["pool_id"] for target in policy.get("redirect_pools_config") or () if target["pool_id"] != UNKNOWN]
    if len(set(pools)) < len(pools):
        yield "redirect_pools_config: names a pool twice"
    if not action:
        return
    for field in map(POLICY.field, foreign_fields(action)):
        if is_set(field, policy.get(field.name)):
            yield f"{field.option_name}: cannot be used with action {action}"
    if policy.get("priority") == 0 and action != TO_LISTENER:
        yield f"priority: must be from 1 to {LOWEST_PRIORITY}; 0 is for {TO_LISTENER} only"


def _complete_weights(targets: list[Record], live: list[Record] | None, _wanted: list[Record]) -> list[Record]:
    weights = {target["pool_id"]: target["weight"] for target in live or ()}
    return [
        {"pool_id": item["pool_id"], "weight": item.get("weight", weights.get(item["pool_id"], 1))} for item in targets
    ]


def _refine(policy: Record, raw: Record) -> None:
    rules = raw.get("rules") or []
    policy["rules"] = [read_record(RULE, rule) for rule in rules]
    policy["_rules_read"] = all(rule.get("type") for rule in rules)
    # Servers leave the fields of other actions null, missing or filled with defaults.
    for name in foreign_fields(policy["action"]) if policy["action"] in FIELDS_BY_ACTION else ():
        policy[name] = [] if POLICY.field(name).is_list else None
    # Either form of the target may be filled in from the other; a state holds just one.
    targets = policy["redirect_pools_config"]
    policy["_has_pool_list"] = bool(targets)
    if len(targets) == 1 and targets[0]["weight"] == 1:
        policy.update(redirect_pool_id=targets[0]["pool_id"], redirect_pools_config=[])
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
        Field("priority", "int", bounds=(0, LOWEST_PRIORITY), needs_advanced_forwarding=True, versions=V3),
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
    check=_check,
    refine=_refine,
    can_be_duplicated=True,
)
