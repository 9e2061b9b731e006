# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find policies that can never win, because one earlier policy matches all that they match.

When in doubt nothing is reported: a warning that can be wrong teaches people to ignore it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product
from typing import Optional

from .._errors import InvalidInput
from .evaluator import (
    KEYED_TYPES,
    AnyPolicy,
    Condition,
    Rule,
    is_faulty,
    network_of,
    path_matches,
    rule_of_type,
    rules_of,
    takes_everything,
    uses_priorities,
)
from .regex import wildcard_matches

# A type, a key, and a text that starts the label of every condition that this one covers. None stands for "no rule".
_Label = Optional[tuple[str, str, str]]
_ANY_PATH = frozenset(
    [Condition("PATH", "STARTS_WITH", "", "/")]
    + [Condition("PATH", "REGEX", "", pattern) for pattern in (".*", "/.*", "^/.*", "^/.*$")]
)


def shadowed(ordered_policies: Iterable[AnyPolicy]) -> list[tuple[AnyPolicy, AnyPolicy]]:
    """Pair each surely shadowed policy with the first policy that shadows it."""
    policies = [policy for policy in ordered_policies if not is_faulty(policy)]
    path_wildcards = uses_priorities(policies)
    rule_sets = [rules_of(policy) for policy in policies]
    index = _Index(rule_sets)
    redirect = None
    found = []
    for position, policy in enumerate(policies):
        rules = rule_sets[position]
        if redirect is not None:
            found.append((policy, redirect))
        elif takes_everything(policy):
            redirect = policy
        elif rules and all(rule[0].understood for rule in rules):
            for earlier in index.candidates(rules):
                if _covers_policy(rule_sets[earlier], rules, path_wildcards):
                    found.append((policy, policies[earlier]))
                    break
            else:
                index.add(position, rules)
    return found


class _Index:
    """Files policies by host, path and their rarest other rule, so that few pairs need comparing."""

    def __init__(self, rule_sets: list[list[Rule]]) -> None:
        self.uses = Counter(_label(condition) for rules in rule_sets for rule in rules for condition in rule)
        self.lengths: dict[tuple[str, str], set[int]] = defaultdict(set)
        for label in filter(None, self.uses):
            self.lengths[label[:2]].add(len(label[2]))
        self.positions: dict[tuple[_Label, ...], list[int]] = defaultdict(list)

    def add(self, position: int, rules: list[Rule]) -> None:
        rarest = min(_other_rules(rules), key=lambda rule: max(self.uses[_label(one)] for one in rule), default=())
        chosen = (rule_of_type(rules, "HOST_NAME"), _path_rule(rules), rarest)
        for labels in product(*({_label(condition) for condition in rule} or [None] for rule in chosen)):
            self.positions[labels].append(position)

    def candidates(self, rules: list[Rule]) -> list[int]:
        groups = ([rule_of_type(rules, "HOST_NAME")], [_path_rule(rules)], _other_rules(rules))
        keys = product(*map(self.wider_labels, groups))
        return sorted({position for key in keys for position in self.positions.get(key, ())})

    def wider_labels(self, rules: list[Rule]) -> set[_Label]:
        labels: set[_Label] = {None}
        # Whatever covers a rule covers its first condition.
        for rule_type, key, text in (_label(rule[0]) for rule in rules if rule):
            shortened = ((rule_type, key, text[:length]) for length in self.lengths[rule_type, key])
            labels.update(label for label in shortened if label in self.uses)
        return labels


def _path_rule(rules: list[Rule]) -> Rule:
    rule = rule_of_type(rules, "PATH")
    return () if _ANY_PATH.intersection(rule) else rule


def _other_rules(rules: list[Rule]) -> list[Rule]:
    return [rule for rule in rules if rule[0].type not in ("HOST_NAME", "PATH")]


def _label(condition: Condition) -> tuple[str, str, str]:
    if condition.type == "HOST_NAME":
        text = condition.value.removeprefix("*")[::-1]
    elif condition.type == "SOURCE_IP" and (network := network_of(condition.value)) is not None:
        bits = f"{int(network.network_address):0{network.max_prefixlen}b}"
        text = f"{network.version}:{bits[: network.prefixlen]}"
    else:
        text = condition.stem
    return condition.type, condition.key, text


def _covers_policy(wide: list[Rule], narrow: list[Rule], path_wildcards: bool) -> bool:
    def covers_rule(wide_rule: Rule, narrow_rule: Rule) -> bool:
        return all(any(_covers(one, other, path_wildcards) for one in wide_rule) for other in narrow_rule)

    return all(
        _ANY_PATH.intersection(wide_rule) or any(covers_rule(wide_rule, narrow_rule) for narrow_rule in narrow)
        for wide_rule in wide
    )


def _covers(wide: Condition, narrow: Condition, path_wildcards: bool) -> bool:
    if wide == narrow:
        return True
    if (wide.type, wide.key) != (narrow.type, narrow.key):
        return False
    if wide.type == "PATH":
        return _covers_path(wide, narrow, path_wildcards)
    if wide.type == "HOST_NAME":
        # Whether * spans several labels is not documented, so only one is sure.
        return wide.value == "*." + narrow.value.partition(".")[2]
    if wide.type == "SOURCE_IP":
        readable = network_of(wide.value) is not None and network_of(narrow.value) is not None
        return readable and _label(narrow)[2].startswith(_label(wide)[2])
    if wide.type not in KEYED_TYPES:
        return False
    if narrow.stem == narrow.value:
        return wildcard_matches(wide.value, narrow.value)
    return wide.value == wide.stem + "*" and narrow.stem.startswith(wide.stem)


def _covers_path(wide: Condition, narrow: Condition, path_wildcards: bool) -> bool:
    if wide.compare_type != "REGEX" and wide.stem != wide.value and not path_wildcards:
        return False  # Wildcards in paths are documented for advanced forwarding only.
    if narrow.compare_type == "EQUAL_TO" and narrow.stem == narrow.value:
        try:
            return path_matches(wide, narrow.value)
        except InvalidInput:
            return False
    prefix = wide.stem
    if wide.compare_type == "REGEX":
        is_prefix = wide.value.removeprefix("^").removesuffix("$") == prefix.replace(".", r"\.") + ".*"
    else:
        is_prefix = wide.value == prefix + "*" or (wide.compare_type, wide.value) == ("STARTS_WITH", prefix)
    return is_prefix and narrow.stem.startswith(prefix)
