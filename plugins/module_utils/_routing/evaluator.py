# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decide which policy of a listener serves a request. ``docs/routing-evaluation.md`` lists the assumptions."""

from __future__ import annotations

import ipaddress
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

from .._errors import InvalidInput
from .regex import before_wildcard, literal_prefix, regex_matches, wildcard_matches
from .request import Request

Policy = Mapping[str, Any]
AnyPolicy = TypeVar("AnyPolicy", bound=Policy)

KEYED_TYPES = ("HEADER", "QUERY_STRING", "COOKIE")
_EQUALITY_TYPES = ("HOST_NAME", "METHOD", "SOURCE_IP", *KEYED_TYPES)
_PATH_RANKS = {"EQUAL_TO": 0, "STARTS_WITH": 1, "REGEX": 2}


class Condition(NamedTuple):
    """One alternative of a rule, spelt the way that ``Request`` spells the same thing."""

    type: str
    compare_type: str
    key: str
    value: str

    @property
    def understood(self) -> bool:
        if self.type == "PATH":
            return self.compare_type in _PATH_RANKS
        return self.type in _EQUALITY_TYPES and self.compare_type == "EQUAL_TO"

    @property
    def stem(self) -> str:
        """Return the text that every matching value starts with."""
        return literal_prefix(self.value) if self.compare_type == "REGEX" else before_wildcard(self.value)


Rule = tuple[Condition, ...]


def uses_priorities(policies: Iterable[Policy]) -> bool:
    """Infer advanced forwarding. Without it, the server reports every priority as 1 or null."""
    return any(policy.get("priority") not in (None, 1) for policy in policies)


def evaluation_order(policies: Iterable[AnyPolicy], advanced: bool) -> list[AnyPolicy]:
    """Sort all policies so that the first match wins. Those that rank equally keep their order."""
    rank = _priority_rank if advanced else _specificity_rank
    return sorted(policies, key=lambda policy: (not takes_everything(policy), rank(policy)))


def route(policies: Iterable[AnyPolicy], request: Request, advanced: bool) -> AnyPolicy | None:
    """Return the policy that serves the request, or None for the default pool."""
    return first_match(evaluation_order(policies, advanced), request)


def first_match(ordered_policies: Iterable[AnyPolicy], request: Request) -> AnyPolicy | None:
    """Return the first policy that matches. Raise InvalidInput if that hangs on a rule that cannot be evaluated."""
    return next((policy for policy in ordered_policies if _matches(policy, rules_of(policy), request)), None)


class Router(Generic[AnyPolicy]):
    """``first_match`` for many requests: tries only the policies whose host and path could fit."""

    def __init__(self, ordered_policies: Iterable[AnyPolicy]) -> None:
        self._table = [(policy, rules_of(policy)) for policy in ordered_policies]
        self._positions: dict[tuple[str | None, str], list[int]] = defaultdict(list)
        for position, (policy, rules) in enumerate(self._table):
            usable = [rule for rule in rules if rule[0].understood and not takes_everything(policy)]
            hosts = [None if "*" in host.value else host.value for host in rule_of_type(usable, "HOST_NAME")]
            stems = [path.stem for path in rule_of_type(usable, "PATH")]
            for host in hosts or [None]:
                for stem in stems or [""]:
                    self._positions[host, stem].append(position)
        self._stem_lengths = {len(key[1]) for key in self._positions}

    def first_match(self, request: Request) -> AnyPolicy | None:
        keys = {(host, request.path[:length]) for host in (None, request.host) for length in self._stem_lengths}
        for position in sorted({position for key in keys for position in self._positions.get(key, ())}):
            policy, rules = self._table[position]
            if _matches(policy, rules, request):
                return policy
        return None


def describe(policy: Policy) -> str:
    """Name a policy in a message."""
    return f"policy '{policy.get('name') or policy.get('id') or ''}'"


def is_faulty(policy: Policy) -> bool:
    return policy.get("provisioning_status") == "ERROR"


def takes_everything(policy: Policy) -> bool:
    return policy.get("action") == "REDIRECT_TO_LISTENER"


def rules_of(policy: Policy) -> list[Rule]:
    """Return the policy's rules, none of them empty."""
    return [
        tuple(_condition(rule, entry) for entry in rule.get("conditions") or [rule])
        for rule in policy.get("rules") or ()
    ]


def rule_of_type(rules: Iterable[Rule], rule_type: str) -> Rule:
    return next((rule for rule in rules if rule[0].type == rule_type), ())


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
    return wildcard_matches(condition.value + ("*" if condition.compare_type == "STARTS_WITH" else ""), path)


def _condition(rule: Mapping[str, Any], entry: Mapping[str, Any]) -> Condition:
    rule_type = str(rule.get("type") or "").upper()
    key = str(entry.get("key") or "") if rule_type in KEYED_TYPES else ""
    value = "" if entry.get("value") is None else str(entry["value"])
    if rule_type == "HOST_NAME":
        value = value.lower().removesuffix(".")
    elif rule_type == "METHOD":
        value = value.upper()
    elif rule_type == "HEADER":
        key = key.lower()
    return Condition(rule_type, str(rule.get("compare_type") or "EQUAL_TO").upper(), key, value)


def _priority_rank(policy: Policy) -> tuple[Any, ...]:
    # The server puts a policy that is created without a priority last.
    return policy.get("priority") is None, policy.get("priority") or 0


def _specificity_rank(policy: Policy) -> tuple[Any, ...]:
    rules = rules_of(policy)
    hosts, paths = rule_of_type(rules, "HOST_NAME"), rule_of_type(rules, "PATH")
    host = hosts[0].value if hosts else ""
    compare_type, path = (paths[0].compare_type, paths[0].value) if paths else ("STARTS_WITH", "/")
    host_rank = (not host, -len(host) if "*" in host else -float("inf"), host)
    return not rules, host_rank, _PATH_RANKS.get(compare_type, len(_PATH_RANKS)), -len(path), path


def _matches(policy: Policy, rules: list[Rule], request: Request) -> bool:
    if is_faulty(policy):
        return False
    if takes_everything(policy):
        return True
    # A condition that cannot be evaluated is an error only if the others leave the answer open.
    doubts: list[str] = []
    for rule in rules:
        rule_doubts: list[str] = []
        for condition in rule:
            try:
                if _holds(condition, request):
                    break
            except InvalidInput as error:
                rule_doubts += error.problems
        else:
            if not rule_doubts:
                return False
            doubts += rule_doubts
    if doubts:
        raise InvalidInput([f"{describe(policy)}: {doubt}" for doubt in dict.fromkeys(doubts)])
    return bool(rules)


def _holds(condition: Condition, request: Request) -> bool:
    if not condition.understood:
        kind = f"{condition.type} with {condition.compare_type}" if condition.type else "a rule without a type"
        raise InvalidInput([f"{kind} cannot be evaluated"])
    if condition.type == "PATH":
        return path_matches(condition, request.path)
    if condition.type == "HOST_NAME":
        if request.host and condition.value.startswith("*."):
            return request.host.endswith(condition.value[1:])
        return request.host == condition.value
    if condition.type == "METHOD":
        return request.method == condition.value
    if condition.type == "SOURCE_IP":
        if request.source_ip is None:
            return False
        network = network_of(condition.value)
        if network is None:
            raise InvalidInput([f"SOURCE_IP '{condition.value}': must be a CIDR block"])
        return request.source_ip in network
    if condition.type == "COOKIE":
        pairs = request.cookies
    else:
        pairs = request.headers if condition.type == "HEADER" else request.query
    return any(key == condition.key and wildcard_matches(condition.value, value) for key, value in pairs)
