# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Finds shadowed policies. A shadowed policy never wins, because one earlier policy matches all its requests.

A condition covers another condition if it matches every request that the other matches. The covering one is called
wide, and the covered one narrow. A policy is reported only if there is no doubt, because people learn to ignore
a warning that can be wrong.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, product
from typing import Optional

from .._errors import InvalidInput
from .._resources.l7rule import KEYED_TYPES
from .evaluator import (
    AnyPolicy,
    Condition,
    Rule,
    is_in_error,
    matches_every_request,
    network_of,
    path_matches,
    rule_of_type,
    rules_of,
    uses_priorities,
)
from .regex import wildcard_matches

# A label is the key of a condition in the index: the condition's type, its key and a text. The text of a wide
# condition is a prefix of the text of each condition that it covers, such as "/api" for "/api/v1".
# The label None means that a policy has no such rule.
_Label = Optional[tuple[str, str, str]]
# These conditions match every path.
_ANY_PATH = frozenset(
    [Condition("PATH", "STARTS_WITH", "", "/")]
    + [Condition("PATH", "REGEX", "", pattern) for pattern in (".*", "/.*", "^/.*", "^/.*$")]
)


def shadowed(ordered_policies: Iterable[AnyPolicy]) -> list[tuple[AnyPolicy, AnyPolicy]]:
    """Return each policy that is certainly shadowed, together with the first policy that shadows it."""
    policies = [policy for policy in ordered_policies if not is_in_error(policy)]
    index = _Index([rules_of(policy) for policy in policies], path_wildcards=uses_priorities(policies))
    redirect = None
    found = []
    for position, policy in enumerate(policies):
        if redirect is not None:
            found.append((policy, redirect))
        elif matches_every_request(policy):
            redirect = policy
        elif index.can_compare(position):
            earlier = index.first_covering(position)
            if earlier is None:
                index.add(position)
            else:
                found.append((policy, policies[earlier]))
    return found


class _Index:
    """An index of policies, so that only few pairs of policies have to be compared.

    A policy is indexed by its host rule, its path rule, and the one of its other rules that the fewest policies share.
    The methods refer to a policy by its position in the order of evaluation.
    """

    def __init__(self, rules_by_position: list[list[Rule]], path_wildcards: bool) -> None:
        self._rules_by_position = rules_by_position
        # Whether * and ? in a path are wildcards. That is documented only for advanced forwarding.
        self._path_wildcards = path_wildcards
        # How many conditions have each label.
        self._label_counts: Counter[_Label] = Counter()
        for rule in chain.from_iterable(rules_by_position):
            self._label_counts.update(map(_label, rule))
        # The lengths that the labels' texts have, by type and key.
        self._text_lengths: dict[tuple[str, str], set[int]] = defaultdict(set)
        for rule_type, key, text in filter(None, self._label_counts):
            self._text_lengths[rule_type, key].add(len(text))
        # The policies that were added, by the labels of their host, their path and their rarest other rule.
        self._positions: dict[tuple[_Label, ...], list[int]] = defaultdict(list)

    def can_compare(self, position: int) -> bool:
        rules = self._rules_by_position[position]
        return bool(rules) and all(rule[0].can_be_evaluated for rule in rules)

    def add(self, position: int) -> None:
        rules = self._rules_by_position[position]
        rarest_rule = min(_other_rules(rules), key=self._frequency, default=())
        hosts = _labels(rule_of_type(rules, "HOST_NAME"))
        paths = _labels(_path_rule(rules))
        for labels in product(hosts, paths, _labels(rarest_rule)):
            self._positions[labels].append(position)

    def first_covering(self, position: int) -> int | None:
        """Return the first of the added policies that covers the policy at ``position``."""
        rules = self._rules_by_position[position]
        hosts = self._wider_labels([rule_of_type(rules, "HOST_NAME")])
        paths = self._wider_labels([_path_rule(rules)])
        others = self._wider_labels(_other_rules(rules))
        candidates: set[int] = set()
        for labels in product(hosts, paths, others):
            candidates.update(self._positions.get(labels, ()))
        for candidate in sorted(candidates):
            if _covers_policy(self._rules_by_position[candidate], rules, self._path_wildcards):
                return candidate
        return None

    def _frequency(self, rule: Rule) -> int:
        return max(self._label_counts[_label(condition)] for condition in rule)

    def _wider_labels(self, rules: list[Rule]) -> set[_Label]:
        """Return the labels of the conditions that could cover one of these rules."""
        labels: set[_Label] = {None}
        for rule in rules:
            if not rule:
                continue
            # A rule that covers this rule also covers this rule's first condition.
            rule_type, key, text = _label(rule[0])
            for length in self._text_lengths[rule_type, key]:
                shorter_label = (rule_type, key, text[:length])
                if shorter_label in self._label_counts:
                    labels.add(shorter_label)
        return labels


def _labels(rule: Rule) -> set[_Label]:
    if not rule:
        return {None}
    return {_label(condition) for condition in rule}


def _path_rule(rules: list[Rule]) -> Rule:
    """Return the path rule. A rule that matches every path counts as no rule."""
    rule = rule_of_type(rules, "PATH")
    return () if _ANY_PATH.intersection(rule) else rule


def _other_rules(rules: list[Rule]) -> list[Rule]:
    return [rule for rule in rules if rule[0].type not in ("HOST_NAME", "PATH")]


def _label(condition: Condition) -> tuple[str, str, str]:
    if condition.type == "HOST_NAME":
        # A wildcard host covers the hosts with the same end, so the text is reversed.
        text = condition.value.removeprefix("*")[::-1]
    elif condition.type == "SOURCE_IP" and (network := network_of(condition.value)) is not None:
        # A network covers the networks that start with the same bits.
        bits = f"{int(network.network_address):0{network.max_prefixlen}b}"
        text = f"{network.version}:{bits[: network.prefixlen]}"
    else:
        text = condition.fixed_start
    return condition.type, condition.key, text


def _covers_policy(wide: list[Rule], narrow: list[Rule], path_wildcards: bool) -> bool:
    """Tell whether each rule of the ``wide`` policy covers a rule of the ``narrow`` policy."""
    for wide_rule in wide:
        if _ANY_PATH.intersection(wide_rule):
            continue
        if not any(_covers_rule(wide_rule, narrow_rule, path_wildcards) for narrow_rule in narrow):
            return False
    return True


def _covers_rule(wide: Rule, narrow: Rule, path_wildcards: bool) -> bool:
    for narrow_condition in narrow:
        if not any(_covers(wide_condition, narrow_condition, path_wildcards) for wide_condition in wide):
            return False
    return True


def _covers(wide: Condition, narrow: Condition, path_wildcards: bool) -> bool:
    if wide == narrow:
        return True
    if (wide.type, wide.key) != (narrow.type, narrow.key):
        return False
    if wide.type == "PATH":
        return _covers_path(wide, narrow, path_wildcards)
    if wide.type == "HOST_NAME":
        # No document says whether * matches several parts of a host name, so only one part is certain.
        return wide.value == "*." + narrow.value.partition(".")[2]
    if wide.type == "SOURCE_IP":
        return _covers_network(wide, narrow)
    return wide.type in KEYED_TYPES and _covers_wildcard_value(wide, narrow)


def _covers_network(wide: Condition, narrow: Condition) -> bool:
    if network_of(wide.value) is None or network_of(narrow.value) is None:
        return False
    _type, _key, wide_bits = _label(wide)
    _type, _key, narrow_bits = _label(narrow)
    return narrow_bits.startswith(wide_bits)


def _covers_wildcard_value(wide: Condition, narrow: Condition) -> bool:
    if not _has_wildcard(narrow):
        return wildcard_matches(wide.value, narrow.value)
    return wide.value == wide.fixed_start + "*" and narrow.fixed_start.startswith(wide.fixed_start)


def _has_wildcard(condition: Condition) -> bool:
    return condition.fixed_start != condition.value


def _covers_path(wide: Condition, narrow: Condition, path_wildcards: bool) -> bool:
    if wide.compare_type != "REGEX" and _has_wildcard(wide) and not path_wildcards:
        return False
    if narrow.compare_type == "EQUAL_TO" and not _has_wildcard(narrow):
        try:
            return path_matches(wide, narrow.value)
        except InvalidInput:
            return False
    # ``narrow`` matches many paths. It is certainly covered only if ``wide`` is a plain prefix, such as /api*.
    prefix = wide.fixed_start
    if wide.compare_type == "REGEX":
        is_prefix = wide.value.removeprefix("^").removesuffix("$") == prefix.replace(".", r"\.") + ".*"
    else:
        is_prefix = wide.value == prefix + "*" or (wide.compare_type, wide.value) == ("STARTS_WITH", prefix)
    return is_prefix and narrow.fixed_start.startswith(prefix)
