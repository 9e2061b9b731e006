"""The rules of a forwarding policy."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Hashable

from ..cloud import Call
from ..errors import invalid, require
from ..messages import Json
from ..schema import (
    ALWAYS_UP,
    EVERYWHERE,
    HOST_PATTERN,
    HUAWEI_V3,
    IDENTITY,
    TIMES,
    V3,
    Field,
    alphanumerics_and,
    one_of,
)
from .base import Resource, filters

PATH_PATTERN = alphanumerics_and("_~';@^-%#&$.*+?,=!:|\\/()[]{}")
HEADER_NAME_PATTERN = r"[A-Za-z0-9_-]{1,40}"
QUERY_PATTERN = r"[^ \[\]{}<>\\\"#&|%~]{1,128}"
KEY_PATTERNS = {"HEADER": HEADER_NAME_PATTERN, "QUERY_STRING": QUERY_PATTERN, "COOKIE": ".+"}
VALUE_PATTERNS = {
    "METHOD": "GET|PUT|POST|DELETE|PATCH|HEAD|OPTIONS",
    "HEADER": '[^ "]+',
    "QUERY_STRING": QUERY_PATTERN,
    "SOURCE_IP": ".+/[0-9]+",
    "COOKIE": ".+",
}
CONDITION = {"key": Field(str, default="", span=(0, 128)), "value": Field(str, required=True, span=(1, 128))}
FIELDS = {
    **IDENTITY,
    **TIMES,
    "admin_state_up": ALWAYS_UP,
    "type": one_of("HOST_NAME PATH METHOD HEADER QUERY_STRING SOURCE_IP COOKIE", use="CR", required=True),
    "compare_type": one_of("EQUAL_TO STARTS_WITH REGEX", required=True),
    "value": Field(str, span=(1, 128)),
    "conditions": Field(list, sites=V3, default=[], span=(0, 10), item=Field(dict, keys=CONDITION)),
    "key": Field(str, nullable=True, span=(0, 255)),
    "invert": Field(bool, default=False),
    "provisioning_status": Field(str, "R", default="ACTIVE"),
}
FILTERS = {
    **filters(EVERYWHERE, "id type compare_type value key invert provisioning_status admin_state_up"),
    **filters(HUAWEI_V3, "enterprise_project_id"),
}


def conditions_of(rule: Json) -> list[Json]:
    return rule["conditions"] or [{"key": "", "value": rule["value"]}]


def is_advanced(call: Call, policy: Json) -> bool:
    return bool(call.store.records["listener"][policy["listener_id"]]["enhance_l7policy_enable"])


def checked_value(call: Call, rule: Json, value: str, advanced: bool) -> str:
    """The value as the server stores it."""
    if rule["type"] == "HOST_NAME":
        require(not call.legacy or len(value) <= 100, "A host name has at most 100 characters.")
        pattern = rf"(\*\.)?{HOST_PATTERN}" if advanced and not call.legacy else HOST_PATTERN
    elif rule["type"] == "PATH":
        pattern = ".+" if rule["compare_type"] == "REGEX" else f"/{PATH_PATTERN}"
    else:
        pattern = VALUE_PATTERNS[rule["type"]]
    message = f"{value!r} is not a valid value for a {rule['type']} rule."
    require(re.fullmatch(pattern, value), message)
    if rule["type"] == "SOURCE_IP":
        try:
            network = ipaddress.ip_network(value, strict=False)
        except ValueError:
            raise invalid(message) from None
        return str(network) if call.switches.normalise_addresses else value
    return value.lower() if rule["type"] == "HOST_NAME" and call.switches.lowercase_hosts else value


def meaning(rule: Json) -> Hashable:
    fold = str.lower if rule["type"] == "HOST_NAME" else str
    conditions = frozenset((condition["key"], fold(condition["value"])) for condition in conditions_of(rule))
    return rule["type"], rule["compare_type"], conditions


def review_rule_set(call: Call, policy_id: str) -> None:
    """Check a policy's rules as a whole. Equal to another policy's, they are accepted and break it for good."""
    store = call.store
    policy = store.records["l7policy"][policy_id]
    rules = store.find("rule", "l7policy_id", policy_id)
    require(not rules or policy["action"] != "REDIRECT_TO_LISTENER", "A REDIRECT_TO_LISTENER policy takes no rules.")
    single = [rule["type"] for rule in rules if rule["type"] not in KEY_PATTERNS]
    require(len(single) == len(set(single)), "A policy takes one HOST_NAME, PATH, METHOD and SOURCE_IP rule each.")
    limit = call.quota("condition_per_policy")
    count = sum(len(conditions_of(rule)) for rule in rules)
    require(limit < 0 or count <= limit, f"A policy has at most {limit} conditions.")
    match = (policy["listener_id"], frozenset(map(meaning, rules))) if rules else None
    if match == policy.get("_match"):
        return
    store.patch("l7policy", policy_id, {"_match": match})
    if match and store.first("l7policy", "_match", match, other_than=policy_id):
        store.patch("l7policy", policy_id, {"provisioning_status": "ERROR"})
        for rule in rules:
            store.patch("rule", rule["id"], {"provisioning_status": "ERROR"})


class InlineRules(Resource):
    """Rules written as part of their policy, which reviews them once all are in place."""

    kind = "rule"
    plural = "rules"
    fields = FIELDS
    indexed = ("l7policy_id",)
    path_parent = "l7policy"
    filters_across_parents = FILTERS | filters(HUAWEI_V3, "l7policy_id")
    filters = FILTERS

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        rule_type = record["type"]
        advanced = is_advanced(call, call.get("l7policy", record["l7policy_id"]))
        conditions = record["conditions"]
        require(advanced or not conditions, "conditions need enhance_l7policy_enable on the listener.")
        if rule_type not in ("HOST_NAME", "PATH"):
            require(advanced and not call.legacy, f"A {rule_type} rule needs enhance_l7policy_enable on the listener.")
            require(not call.otc or rule_type != "COOKIE", "COOKIE rules are not supported.")
            require(conditions, f"A {rule_type} rule needs conditions.")
        require(rule_type == "PATH" or record["compare_type"] == "EQUAL_TO", f"A {rule_type} rule takes only EQUAL_TO.")
        value_optional = conditions and call.switches.value_beside_conditions == "optional"
        require(record["value"] or value_optional, "Required attribute 'value' of rule is not specified.")
        if not conditions:
            record["value"] = checked_value(call, record, record["value"], advanced)
            return
        key = conditions[0]["key"]
        require(all(condition["key"] == key for condition in conditions), "The conditions of a rule share one key.")
        require(re.fullmatch(KEY_PATTERNS.get(rule_type, ""), key), f"{key!r} is not a key for a {rule_type} rule.")
        values = [checked_value(call, record, condition["value"], advanced) for condition in conditions]
        require(len(set(values)) == len(values), "The conditions of a rule must differ in value.")
        record["conditions"] = [{"key": key, "value": value} for value in values]

    def derived(self, call: Call, record: Json) -> Json:
        if call.console:
            return {}
        value, conditions = record["value"], record["conditions"]
        if call.switches.fill_rule_forms and is_advanced(call, call.get("l7policy", record["l7policy_id"])):
            conditions = conditions_of(record)
            value = conditions[0]["value"]
        keyless = call.switches.keyless_condition_key
        return {"value": value, "conditions": [{**item, "key": item["key"] or keyless} for item in conditions]}


class Rules(InlineRules):
    def stored(self, call: Call, record: Json, sent: Json) -> None:
        review_rule_set(call, record["l7policy_id"])

    def delete(self, call: Call, record: Json, cascade: bool = False) -> None:
        super().delete(call, record, cascade)
        review_rule_set(call, record["l7policy_id"])


INLINE_RULES = InlineRules()
RULES = Rules()
