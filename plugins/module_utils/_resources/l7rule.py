# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The forwarding rule. A record always has a rule's values under ``conditions``, however the user wrote them.

A rule is one test of a request, such as its path. Its conditions are the alternative values that pass the test.
A signature is a hashable value that is equal for rules that mean the same.
Advanced forwarding is the listener's field ``enhance_l7policy_enable``. Without it, only simple rules work.
"""

from __future__ import annotations

import dataclasses
import ipaddress
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

from .._problems import Code, Problem, under
from .._schema.field import Field, Record, Resource
from .._schema.options import one_of
from .common import HOST_PATTERN, HOST_PATTERN_TEXT, RESERVED_ADMIN_STATE


class _Syntax(NamedTuple):
    """The text that a key or a value of a rule may have."""

    pattern: str
    # The pattern in words, for a message.
    description: str

    def allows(self, text: str) -> bool:
        return re.fullmatch(self.pattern, text, re.ASCII) is not None


# These types of rules work without advanced forwarding.
PLAIN_TYPES = ("HOST_NAME", "PATH")
ONCE_PER_POLICY = (*PLAIN_TYPES, "METHOD", "SOURCE_IP")
# A rule of these types has a key, such as the name of a header.
KEYED_TYPES = ("HEADER", "QUERY_STRING", "COOKIE")
METHODS = ("GET", "PUT", "POST", "DELETE", "PATCH", "HEAD", "OPTIONS")
# With these compare types, the value of a path rule is a path and not a regular expression.
LITERAL_PATHS = ("EQUAL_TO", "STARTS_WITH")
MOST_CONDITIONS = 10
PATH_PATTERN = r"/[\w~';@^%#&$.*+?,=!:|\\/()\[\]{}-]*"
PATH_PATTERN_TEXT = r"a path that starts with / and is made of letters, digits and _~';@^-%#&$.*+?,=!:|\/()[]{}"
QUERY_TEXT = _Syntax(r'[^ \[\]{}<>\\"#&|%~]+', 'text without spaces and without []{}<>\\"#&|%~')
KEY_SYNTAX = {"HEADER": _Syntax(r"[\w-]{1,40}", "1 to 40 letters, digits, - and _"), "QUERY_STRING": QUERY_TEXT}
VALUE_SYNTAX = {
    "HOST_NAME": _Syntax(rf"(\*\.)?{HOST_PATTERN}", f"{HOST_PATTERN_TEXT} or with '*.'"),
    "PATH": _Syntax(PATH_PATTERN, PATH_PATTERN_TEXT),
    "METHOD": _Syntax(f"(?i:{'|'.join(METHODS)})", one_of(METHODS)),
    "HEADER": _Syntax(r'[^ "]+', "text without spaces and double quotes"),
    "QUERY_STRING": QUERY_TEXT,
}


def _conditions(rule: Record) -> list[Record]:
    """Return a rule's values as conditions, each with a ``key`` and a ``value``."""
    # As on the server, a list of conditions that is not empty overrides the rule's own value.
    given = rule.get("conditions") or []
    if not given and rule.get("value"):
        given = [rule]
    conditions = []
    for condition in given:
        key = ""
        if rule["type"] in KEYED_TYPES:
            key = condition.get("key") or rule.get("key") or ""
        conditions.append({"key": key, "value": condition.get("value") or ""})
    return conditions


def _comparable_key(rule_type: str, key: str) -> str:
    return key.lower() if rule_type == "HEADER" else key


def _comparable_value(rule_type: str, value: str) -> str:
    if rule_type == "SOURCE_IP":
        try:
            return str(ipaddress.ip_network(value, strict=False))
        except ValueError:
            return value
    return value.lower() if rule_type in ("HOST_NAME", "METHOD") else value


def rule_signature(rule: Record) -> Hashable:
    """Return a value that is equal for rules that match the same requests in the same way."""
    rule_type = rule["type"]
    conditions = frozenset(
        (_comparable_key(rule_type, condition["key"]), _comparable_value(rule_type, condition["value"]))
        for condition in rule["conditions"]
    )
    return rule_type, rule["compare_type"], conditions


def rules_signature(rules: Iterable[Record]) -> frozenset[Hashable]:
    return frozenset(rule_signature(rule) for rule in rules)


def _disputed_for_cookies(rule_type: str, error: Problem) -> Problem:
    """Turn the error into a warning for a COOKIE rule. No document says what the cloud requires of such a rule."""
    if rule_type != "COOKIE":
        return error
    text = f"{error.text} This is assumed from other types of rules, because the vendor's documents do not say."
    return Problem(Code.DISPUTED, error.path, text)


def _check_rule(rule: Record) -> Iterator[Problem]:
    rule_type = rule["type"]
    compare_type = rule.get("compare_type")
    if rule_type != "PATH" and compare_type not in (None, "EQUAL_TO"):
        text = f"The value must be EQUAL_TO in a {rule_type} rule, not {compare_type}."
        yield _disputed_for_cookies(rule_type, Problem(Code.INVALID_VALUE, "compare_type", text))
    conditions = _conditions(rule)
    if not conditions:
        yield Problem(Code.MISSING_OPTION, "value", "This option is required unless conditions are given.")
    for index, condition in enumerate(conditions):
        option_prefix = f"conditions[{index}]." if rule.get("conditions") else ""
        yield from under(option_prefix, _check_key(rule_type, condition["key"]))
        yield from under(option_prefix, _check_value(rule_type, compare_type, condition["value"]))
    given_conditions = rule.get("conditions") or [rule]
    if rule_type not in KEYED_TYPES and any(condition.get("key") for condition in given_conditions):
        yield Problem(Code.CONFLICTING_OPTIONS, "", f"A {rule_type} rule cannot have a key.")
    yield from _check_between_conditions(rule_type, conditions)


def _check_between_conditions(rule_type: str, conditions: list[Record]) -> Iterator[Problem]:
    keys = {_comparable_key(rule_type, condition["key"]) for condition in conditions}
    if len(keys) > 1:
        text = "The conditions must all have the same key. Use one rule for each key."
        yield Problem(Code.CONFLICTING_OPTIONS, "conditions", text)
    values = [condition["value"] for condition in conditions]
    # The cloud does not normalize networks, so it treats 10.0.0.1/8 and 10.0.0.0/8 as different values.
    if rule_type != "SOURCE_IP":
        values = [_comparable_value(rule_type, value) for value in values]
    if len(set(values)) < len(values):
        yield Problem(Code.CONFLICTING_OPTIONS, "conditions", "The conditions must all have different values.")


def _check_key(rule_type: str, key: str) -> Iterator[Problem]:
    syntax = KEY_SYNTAX.get(rule_type)
    if rule_type in KEYED_TYPES and not key:
        error = Problem(Code.MISSING_OPTION, "key", f"This option is required in a {rule_type} rule.")
        yield _disputed_for_cookies(rule_type, error)
    elif syntax and not syntax.allows(key):
        yield Problem(Code.INVALID_VALUE, "key", f"The key must be {syntax.description}, not {key!r}.")


def _check_value(rule_type: str, compare_type: str | None, value: str) -> Iterator[Problem]:
    if rule_type == "SOURCE_IP":
        try:
            ipaddress.ip_network(value, strict=False)
        except ValueError:
            text = f"The value must be a CIDR block such as 10.0.0.0/8, not {value!r}."
            yield Problem(Code.INVALID_VALUE, "value", text)
    is_literal = rule_type != "PATH" or compare_type in LITERAL_PATHS
    syntax = VALUE_SYNTAX.get(rule_type)
    if is_literal and syntax and not syntax.allows(value):
        yield Problem(Code.INVALID_VALUE, "value", f"The value must be {syntax.description}, not {value!r}.")


def _normalize_rule(rule: Record) -> Record:
    conditions = _conditions(rule)
    for condition in conditions:
        if rule["type"] == "METHOD":
            condition["value"] = condition["value"].upper()
        elif rule["type"] == "SOURCE_IP" and "/" not in condition["value"]:
            condition["value"] = str(ipaddress.ip_network(condition["value"]))
    return {"type": rule["type"], "compare_type": rule.get("compare_type"), "conditions": conditions}


def _complete_rules(rules: list[Record], live: list[Record] | None, _wanted: list[Record]) -> list[Record]:
    """Fill in the omitted compare types. A path rule keeps its live compare type, and other rules get EQUAL_TO."""
    # A policy has at most one path rule.
    live_path_types = [rule["compare_type"] for rule in live or () if rule["type"] == "PATH"]
    path_default = live_path_types[0] if live_path_types else "EQUAL_TO"
    completed = []
    for rule in rules:
        default = path_default if rule["type"] == "PATH" else "EQUAL_TO"
        completed.append({**rule, "compare_type": rule["compare_type"] or default})
    return completed


def is_plain(rule: Record) -> bool:
    """Tell whether the rule can be sent without ``conditions``, as a listener without advanced forwarding needs."""
    return rule["type"] in PLAIN_TYPES and len(rule["conditions"]) == 1


def _without_empty_key(condition: Record) -> Record:
    return dict(condition) if condition["key"] else {"value": condition["value"]}


def rule_request(rule: Record) -> Record:
    """Return the rule as a request body has it."""
    body = {"type": rule["type"], "compare_type": rule["compare_type"], "value": rule["conditions"][0]["value"]}
    if not is_plain(rule):
        body["conditions"] = [_without_empty_key(condition) for condition in rule["conditions"]]
    return body


def _show_rule(rule: Record) -> Record:
    by_value = sorted(rule["conditions"], key=lambda condition: str(condition["value"]))
    conditions = [_without_empty_key(condition) for condition in by_value]
    shown = {"type": rule["type"], "compare_type": rule["compare_type"]}
    if len(conditions) == 1:
        return {**shown, **conditions[0]}
    return {**shown, "conditions": conditions}


def _refine(rule: Record, _raw: Mapping[str, object]) -> None:
    conditions = _conditions(rule)
    rule["conditions"] = conditions
    # The rule's own key and value repeat its first condition.
    rule["key"] = conditions[0]["key"] if conditions else ""
    rule["value"] = conditions[0]["value"] if conditions else ""


def advanced_parts(rules: list[Record]) -> Iterator[tuple[str, str]]:
    """Yield the option path and a description of each rule that needs advanced forwarding."""
    for index, rule in enumerate(rules):
        if rule["type"] not in PLAIN_TYPES:
            yield f"rules[{index}].type", f"a {rule['type']} rule"
        elif len(rule["conditions"]) > 1:
            yield f"rules[{index}].conditions", "more than one condition"
        elif rule["type"] == "HOST_NAME" and any(item["value"].startswith("*") for item in rule["conditions"]):
            yield f"rules[{index}].value", "a wildcard host"


def check_rule_list(rules: list[Record]) -> Iterator[Problem]:
    """Yield the errors that can be found only with all rules of a policy, or after merging with the live rules."""
    rule_types = [rule["type"] for rule in rules]
    for rule_type in ONCE_PER_POLICY:
        if rule_types.count(rule_type) > 1:
            text = f"A policy can have only one {rule_type} rule. List the alternatives under the rule's conditions."
            yield Problem(Code.CONFLICTING_OPTIONS, "rules", text)
    for index, rule in enumerate(rules):
        if rule["type"] == "PATH":
            yield from under(f"rules[{index}].", _check_paths(rule))
    count = sum(len(rule["conditions"]) for rule in rules)
    if count > MOST_CONDITIONS:
        text = f"A policy can have at most {MOST_CONDITIONS} conditions in total, not {count}."
        yield Problem(Code.INVALID_VALUE, "rules", text)


def _check_paths(rule: Record) -> Iterator[Problem]:
    """Check the values of a path rule again. An omitted compare type is known only after the live rule is read."""
    for condition in rule["conditions"]:
        for error in _check_value("PATH", rule["compare_type"], condition["value"]):
            yield dataclasses.replace(error, text=f"{error.text} For a regular expression, set compare_type to REGEX.")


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
    normalize=_normalize_rule,
    complete=_complete_rules,
    compare_as=rule_signature,
    to_api=rule_request,
    display=_show_rule,
)
