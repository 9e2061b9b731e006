# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decide which policy of a listener serves a request. ``docs/routing-evaluation.md`` lists the assumptions.

A policy matches a request if all its rules match. A rule matches if any of its conditions matches.
The first policy that matches gets the request.

Advanced forwarding is a setting of a listener. With it, priorities decide the order of the policies.
Without it, their hosts and paths decide. The parameter ``advanced`` is this setting.
"""

from __future__ import annotations

import ipaddress
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import product
from typing import Any, Generic, NamedTuple, TypeVar

from .._errors import InvalidInput
from .._problems import Code, Problem
from .._resources.l7policy import TO_LISTENER
from .._resources.l7rule import KEYED_TYPES
from .regex import before_wildcard, literal_prefix, regex_matches, wildcard_matches
from .request import Pairs, Request

Policy = Mapping[str, Any]
AnyPolicy = TypeVar("AnyPolicy", bound=Policy)

# Rules of these types have only the compare type EQUAL_TO.
_EQUALITY_TYPES = ("HOST_NAME", "METHOD", "SOURCE_IP", *KEYED_TYPES)
# Without advanced forwarding, the compare types of paths are tried in this order.
_PATH_RANKS = {"EQUAL_TO": 0, "STARTS_WITH": 1, "REGEX": 2}


class Condition(NamedTuple):
    """One alternative of a rule. Its key and value have the same letter case as those of a ``Request``."""

    type: str
    compare_type: str
    key: str
    value: str

    @property
    def can_be_evaluated(self) -> bool:
        if self.type == "PATH":
            return self.compare_type in _PATH_RANKS
        return self.type in _EQUALITY_TYPES and self.compare_type == "EQUAL_TO"

    @property
    def fixed_start(self) -> str:
        """Return the text that every matching value starts with."""
        return literal_prefix(self.value) if self.compare_type == "REGEX" else before_wildcard(self.value)


Rule = tuple[Condition, ...]


def uses_priorities(policies: Iterable[Policy]) -> bool:
    """Guess whether the listener has advanced forwarding. Without it, the server reports priorities of 1 or null."""
    return any(policy.get("priority") not in (None, 1) for policy in policies)


def evaluation_order(policies: Iterable[AnyPolicy], advanced: bool) -> list[AnyPolicy]:
    """Sort the policies as the listener tries them. A redirect to a listener is first. Ties keep their order."""
    rank = _priority_rank if advanced else _specificity_rank
    return sorted(policies, key=lambda policy: (not matches_every_request(policy), rank(policy)))


def route(policies: Iterable[AnyPolicy], request: Request, advanced: bool) -> AnyPolicy | None:
    """Return the policy that serves the request, or None for the default pool."""
    return first_match(evaluation_order(policies, advanced), request)


def first_match(ordered_policies: Iterable[AnyPolicy], request: Request) -> AnyPolicy | None:
    """Return the first policy that matches. Raise InvalidInput if that depends on a rule that cannot be evaluated."""
    for policy in ordered_policies:
        if _policy_matches(policy, rules_of(policy), request):
            return policy
    return None


class Router(Generic[AnyPolicy]):
    """A faster ``first_match`` for many requests. It tries only the policies whose host and path could match."""

    def __init__(self, ordered_policies: Iterable[AnyPolicy]) -> None:
        self._table = [(policy, rules_of(policy)) for policy in ordered_policies]
        # The positions in the table, by a host and the fixed start of a path. The host None means any host.
        self._positions: dict[tuple[str | None, str], list[int]] = defaultdict(list)
        for position, (policy, rules) in enumerate(self._table):
            for key in _hosts_and_path_starts(policy, rules):
                self._positions[key].append(position)
        self._start_lengths = {len(path_start) for _host, path_start in self._positions}

    def first_match(self, request: Request) -> AnyPolicy | None:
        candidates: set[int] = set()
        for length in self._start_lengths:
            for host in (None, request.host):
                candidates.update(self._positions.get((host, request.path[:length]), ()))
        for position in sorted(candidates):
            policy, rules = self._table[position]
            if _policy_matches(policy, rules, request):
                return policy
        return None


def _hosts_and_path_starts(policy: Policy, rules: list[Rule]) -> Iterable[tuple[str | None, str]]:
    """Return the keys under which a ``Router`` lists the policy."""
    if matches_every_request(policy):
        return [(None, "")]
    usable_rules = [rule for rule in rules if rule[0].can_be_evaluated]
    hosts = [None if "*" in host.value else host.value for host in rule_of_type(usable_rules, "HOST_NAME")]
    path_starts = [path.fixed_start for path in rule_of_type(usable_rules, "PATH")]
    return product(hosts or [None], path_starts or [""])


def describe_policy(policy: Policy) -> str:
    """Name a policy in a message."""
    return f"policy '{policy.get('name') or policy.get('id') or ''}'"


def policy_ids(*resources: Mapping[str, Any] | None) -> tuple[str, ...]:
    """Return the ids for a problem about these resources. A filter's input may have policies without an id."""
    return tuple(str(resource["id"]) for resource in resources if resource and resource.get("id"))


def is_in_error(policy: Policy) -> bool:
    return policy.get("provisioning_status") == "ERROR"


def matches_every_request(policy: Policy) -> bool:
    return policy.get("action") == TO_LISTENER


def rules_of(policy: Policy) -> list[Rule]:
    """Return the policy's rules. Each rule has at least one condition."""
    rules = []
    for rule in policy.get("rules") or ():
        # A rule without a list of conditions has its one key and value in the rule itself.
        conditions = rule.get("conditions") or [rule]
        rules.append(tuple(_read_condition(rule, condition) for condition in conditions))
    return rules


def rule_of_type(rules: Iterable[Rule], rule_type: str) -> Rule:
    """Return the first rule of a type, or an empty tuple."""
    for rule in rules:
        if rule[0].type == rule_type:
            return rule
    return ()


@lru_cache(maxsize=4096)
def network_of(cidr: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network | None:
    """Read a CIDR block, which the API allows to have host bits."""
    try:
        return ipaddress.ip_network(cidr, strict=False)
    except ValueError:
        return None


def path_matches(condition: Condition, path: str) -> bool:
    if condition.compare_type == "REGEX":
        return regex_matches(condition.value, path)
    if condition.compare_type == "STARTS_WITH":
        return wildcard_matches(f"{condition.value}*", path)
    return wildcard_matches(condition.value, path)


def _read_condition(rule: Mapping[str, Any], condition: Mapping[str, Any]) -> Condition:
    rule_type = str(rule.get("type") or "").upper()
    key = str(condition.get("key") or "") if rule_type in KEYED_TYPES else ""
    value = "" if condition.get("value") is None else str(condition["value"])
    if rule_type == "HOST_NAME":
        value = value.lower().removesuffix(".")
    elif rule_type == "METHOD":
        value = value.upper()
    elif rule_type == "HEADER":
        key = key.lower()
    return Condition(rule_type, str(rule.get("compare_type") or "EQUAL_TO").upper(), key, value)


def _priority_rank(policy: Policy) -> tuple[object, ...]:
    """Return the sort key for a listener with advanced forwarding."""
    # The server puts a policy that is created without a priority last.
    return policy.get("priority") is None, policy.get("priority") or 0


def _specificity_rank(policy: Policy) -> tuple[object, ...]:
    """Return the sort key for a listener without advanced forwarding. The host counts before the path."""
    rules = rules_of(policy)
    return not rules, _host_rank(rule_of_type(rules, "HOST_NAME")), _path_rank(rule_of_type(rules, "PATH"))


def _host_rank(rule: Rule) -> tuple[int, int, str]:
    """Exact hosts come first, then wildcard hosts from the longest to the shortest, then policies without a host."""
    host = rule[0].value if rule else ""
    if not host:
        return 2, 0, host
    if "*" in host:
        return 1, -len(host), host
    return 0, 0, host


def _path_rank(rule: Rule) -> tuple[int, int, str]:
    """The compare type counts first, then a longer path wins. A policy without a path has the prefix /."""
    compare_type = rule[0].compare_type if rule else "STARTS_WITH"
    path = rule[0].value if rule else "/"
    return _PATH_RANKS.get(compare_type, len(_PATH_RANKS)), -len(path), path


def _policy_matches(policy: Policy, rules: list[Rule], request: Request) -> bool:
    if is_in_error(policy):
        return False
    if matches_every_request(policy):
        return True
    # A rule that cannot be evaluated is an error only if all other rules match.
    errors: list[Problem] = []
    for rule in rules:
        try:
            if not _rule_matches(rule, request):
                return False
        except InvalidInput as error:
            errors += error.problems
    if errors:
        distinct = dict.fromkeys(errors)
        context = f"The result depends on the {describe_policy(policy)}."
        raise InvalidInput(
            *(Problem(problem.code, "", f"{context} {problem}", policy_ids(policy)) for problem in distinct)
        )
    # A policy without rules matches nothing.
    return bool(rules)


def _rule_matches(rule: Rule, request: Request) -> bool:
    # A condition that cannot be evaluated is an error only if no other condition matches.
    errors: list[Problem] = []
    for condition in rule:
        try:
            if _condition_matches(condition, request):
                return True
        except InvalidInput as error:
            errors += error.problems
    if errors:
        raise InvalidInput(*errors)
    return False


def _condition_matches(condition: Condition, request: Request) -> bool:
    if not condition.can_be_evaluated:
        details = f"of type {condition.type} with {condition.compare_type}" if condition.type else "without a type"
        raise InvalidInput(Problem(Code.INVALID_VALUE, "", f"A rule {details} cannot be evaluated."))
    if condition.type == "PATH":
        return path_matches(condition, request.path)
    if condition.type == "HOST_NAME":
        return _host_matches(condition.value, request.host)
    if condition.type == "METHOD":
        return request.method == condition.value
    if condition.type == "SOURCE_IP":
        return _source_matches(condition.value, request)
    pairs = _pairs_of(request, condition.type)
    return any(key == condition.key and wildcard_matches(condition.value, value) for key, value in pairs)


def _host_matches(pattern: str, host: str | None) -> bool:
    if host and pattern.startswith("*."):
        return host.endswith(pattern[1:])
    return host == pattern


def _source_matches(cidr: str, request: Request) -> bool:
    if request.source_ip is None:
        return False
    network = network_of(cidr)
    if network is None:
        raise InvalidInput(Problem(Code.INVALID_VALUE, "", f"The SOURCE_IP value must be a CIDR block, not '{cidr}'."))
    return request.source_ip in network


def _pairs_of(request: Request, rule_type: str) -> Pairs:
    """Return the part of the request that a rule with a key looks at."""
    if rule_type == "COOKIE":
        return request.cookies
    return request.headers if rule_type == "HEADER" else request.query
