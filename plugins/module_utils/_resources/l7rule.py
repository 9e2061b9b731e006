# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The forwarding rule. In a state, each rule has its values under ``conditions``, however it was written."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Hashable, Iterable, Iterator

from .._problems import Doubt, under
from .._schema.field import Field, Record, Resource
from .._schema.options import one_of
from .common import HOST_PATTERN, HOST_RULE, RESERVED_ADMIN_STATE

PLAIN_TYPES = ("HOST_NAME", "PATH")
ONCE_PER_POLICY = (*PLAIN_TYPES, "METHOD", "SOURCE_IP")
KEYED_TYPES = ("HEADER", "QUERY_STRING", "COOKIE")
METHODS = ("GET", "PUT", "POST", "DELETE", "PATCH", "HEAD", "OPTIONS")
LITERAL_PATHS = ("EQUAL_TO", "STARTS_WITH")
MOST_CONDITIONS = 10
PATH_PATTERN = r"/[\w~';@^%#&$.*+?,=!:|\\/()\[\]{}-]*"
PATH_RULE = r"a path that starts with /, of letters, digits and _~';@^-%#&$.*+?,=!:|\/()[]{}"
QUERY_TEXT = (r'[^ \[\]{}<>\\"#&|%~]+', 'free of spaces and []{}<>\\"#&|%~')
KEY_FORMS = {"HEADER": (r"[\w-]{1,40}", "1 to 40 letters, digits, - and _"), "QUERY_STRING": QUERY_TEXT}
VALUE_FORMS = {
    "HOST_NAME": (rf"(\*\.)?{HOST_PATTERN}", f"{HOST_RULE} or with *."),
    "PATH": (PATH_PATTERN, PATH_RULE),
    "METHOD": (f"(?i:{'|'.join(METHODS)})", one_of(METHODS)),
    "HEADER": (r'[^ "]+', 'free of spaces and "'),
    "QUERY_STRING": QUERY_TEXT,
}


def _conditions(rule: Record) -> list[Record]:
    """Return a rule's values as conditions. A list that is not empty wins, as it does on the server."""
    keyed = rule["type"] in KEYED_TYPES
    conditions = rule.get("conditions") or ([rule] if rule.get("value") else [])
    return [
        {"key": (item.get("key") or rule.get("key") or "") if keyed else "", "value": item.get("value") or ""}
        for item in conditions
    ]


def _value_key(rule_type: str, value: str) -> str:
    if rule_type == "SOURCE_IP":
        try:
            return str(ipaddress.ip_network(value, strict=False))
        except ValueError:
            return value
    return value.lower() if rule_type in ("HOST_NAME", "METHOD") else value


def rule_signature(rule: Record) -> Hashable:
    """Return a key that is equal for rules that match the same requests in the same way."""
    kind = rule["type"]
    conditions = frozenset(
        (item["key"].lower() if kind == "HEADER" else item["key"], _value_key(kind, item["value"]))
        for item in rule["conditions"]
    )
    return kind, rule["compare_type"], conditions


def rules_signature(rules: Iterable[Record]) -> frozenset[Hashable]:
    return frozenset(rule_signature(rule) for rule in rules)


def _unless_cookie(kind: str, fault: str) -> str:
    return Doubt(f"{fault}, if it is like the others; no source says") if kind == "COOKIE" else fault


def _check_rule(rule: Record) -> Iterator[str]:
    kind, compare_type = rule["type"], rule.get("compare_type")
    if kind != "PATH" and compare_type not in (None, "EQUAL_TO"):
        yield _unless_cookie(kind, f".compare_type: must be EQUAL_TO in a {kind} rule, not {compare_type}")
    conditions = _conditions(rule)
    if not conditions:
        yield ".value: is required unless conditions are given"
    for index, condition in enumerate(conditions):
        prefix = f".conditions[{index}]" if rule.get("conditions") else ""
        yield from under(prefix, _check_condition(kind, compare_type, condition))
    if kind not in KEYED_TYPES and any(item.get("key") for item in rule.get("conditions") or [rule]):
        yield f": a {kind} rule takes no key"
    if len({item["key"].lower() if kind == "HEADER" else item["key"] for item in conditions}) > 1:
        yield ".conditions: must all have the same key; use one rule for each key"
    # The cloud keeps host bits, so two spellings of one network are distinct to it.
    values = {item["value"] if kind == "SOURCE_IP" else _value_key(kind, item["value"]) for item in conditions}
    if len(values) < len(conditions):
        yield ".conditions: must have distinct values"


def _check_condition(kind: str, compare_type: str | None, condition: Record) -> Iterator[str]:
    key, value = condition["key"], condition["value"]
    if kind in KEYED_TYPES and not key:
        yield _unless_cookie(kind, f".key: is required in a {kind} rule")
    elif kind in KEY_FORMS and not re.fullmatch(KEY_FORMS[kind][0], key, re.ASCII):
        yield f".key: must be {KEY_FORMS[kind][1]}, not {key!r}"
    if kind == "SOURCE_IP":
        try:
            ipaddress.ip_network(value, strict=False)
        except ValueError:
            yield f".value: must be a CIDR block such as 10.0.0.0/8, not {value!r}"
    is_literal = kind != "PATH" or compare_type in LITERAL_PATHS
    if is_literal and kind in VALUE_FORMS and not re.fullmatch(VALUE_FORMS[kind][0], value, re.ASCII):
        yield f".value: must be {VALUE_FORMS[kind][1]}, not {value!r}"


def _accept_rule(rule: Record) -> Record:
    conditions = _conditions(rule)
    for condition in conditions:
        if rule["type"] == "METHOD":
            condition["value"] = condition["value"].upper()
        elif rule["type"] == "SOURCE_IP" and "/" not in condition["value"]:
            condition["value"] = str(ipaddress.ip_network(condition["value"]))
    return {"type": rule["type"], "compare_type": rule.get("compare_type"), "conditions": conditions}


def _complete_rules(rules: list[Record], live: list[Record] | None, _wanted: list[Record]) -> list[Record]:
    # Only a path has a choice, and a policy has one path rule.
    live_path = next((rule["compare_type"] for rule in live or () if rule["type"] == "PATH"), "EQUAL_TO")
    return [
        {**rule, "compare_type": rule["compare_type"] or (live_path if rule["type"] == "PATH" else "EQUAL_TO")}
        for rule in rules
    ]


def is_plain(rule: Record) -> bool:
    """Tell whether ``value`` alone says it all, as on a listener without advanced forwarding."""
    return rule["type"] in PLAIN_TYPES and len(rule["conditions"]) == 1


def rule_request(rule: Record) -> Record:
    body = {"type": rule["type"], "compare_type": rule["compare_type"], "value": rule["conditions"][0]["value"]}
    if not is_plain(rule):
        body["conditions"] = [item if item["key"] else {"value": item["value"]} for item in rule["conditions"]]
    return body


def _show_rule(rule: Record) -> Record:
    conditions = [
        dict(item) if item["key"] else {"value": item["value"]}
        for item in sorted(rule["conditions"], key=lambda item: str(item["value"]))
    ]
    shown = {"type": rule["type"], "compare_type": rule["compare_type"]}
    return {**shown, **conditions[0]} if len(conditions) == 1 else {**shown, "conditions": conditions}


def _refine(rule: Record, _raw: Record) -> None:
    rule["conditions"] = _conditions(rule)
    rule.update(rule["conditions"][0] if rule["conditions"] else {"key": "", "value": ""})


def advanced_parts(rules: list[Record]) -> Iterator[tuple[str, str]]:
    """Yield the option path and a description of all that needs advanced forwarding."""
    for index, rule in enumerate(rules):
        if rule["type"] not in PLAIN_TYPES:
            yield f"rules[{index}].type", f"a {rule['type']} rule"
        elif len(rule["conditions"]) > 1:
            yield f"rules[{index}].conditions", "more than one condition"
        elif rule["type"] == "HOST_NAME" and any(item["value"].startswith("*") for item in rule["conditions"]):
            yield f"rules[{index}].value", "a wildcard host"


def check_rule_list(rules: list[Record]) -> Iterator[str]:
    types = [rule["type"] for rule in rules]
    for kind in ONCE_PER_POLICY:
        if types.count(kind) > 1:
            yield f"rules: a policy takes one {kind} rule; list alternatives under its conditions"
    # An omitted compare type is known only once the live rule has been read.
    for index, rule in enumerate(rules):
        for condition in rule["conditions"] if rule["type"] == "PATH" else ():
            for fault in _check_condition("PATH", rule["compare_type"], condition):
                yield f"rules[{index}]{fault} (or set compare_type REGEX)"
    count = sum(len(rule["conditions"]) for rule in rules)
    if count > MOST_CONDITIONS:
        yield f"rules: a policy takes at most {MOST_CONDITIONS} conditions in all, not {count}"


RULE = Resource(
    "rule",
    plural="rules",
    noun="rule",
    parent="l7policy",
    is_part=True,
    fields=(
        Field("type", choices=(*ONCE_PER_POLICY, *KEYED_TYPES), huawei_values=("COOKIE",), required=True),
        Field("compare_type", choices=("EQUAL_TO", "STARTS_WITH", "REGEX")),
        Field("key", bounds=(0, 128)),
        Field("value", bounds=(1, 128)),
        Field(
            "conditions",
            "dict",
            is_list=True,
            max_items=MOST_CONDITIONS,
            fields=(Field("key", bounds=(0, 128)), Field("value", bounds=(1, 128), required=True)),
        ),
        Field("invert", "bool", choices=(False,), never_sent=True),
        RESERVED_ADMIN_STATE,
    ),
    reported={"provisioning_status": "ACTIVE"},
    refine=_refine,
)
RULES = Field(
    "rules",
    "dict",
    is_list=True,
    max_items=MOST_CONDITIONS,
    fields=RULE.fields,
    check=_check_rule,
    normalize=_accept_rule,
    complete=_complete_rules,
    compare_as=rule_signature,
    to_api=rule_request,
    display=_show_rule,
)
