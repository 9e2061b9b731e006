# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change a policy's rules with one API request for each rule.

Two policies of one listener must never have the same rules, not even between two of these requests.
To compare rules, this file uses signatures: keys that are equal for rules that match the same client requests.
"""

from __future__ import annotations

from collections.abc import Container, Hashable
from typing import NamedTuple

from .._engine.change import Change
from .._engine.writes import Create, Delete, Update, Write
from .._placeholders import placeholder_id
from .._resources.l7rule import rule_request, rule_signature, rules_signature
from .._schema.field import Record

# Each signature stands for all rules of one policy.
Signatures = Container[frozenset[Hashable]]


class _Step(NamedTuple):
    """One API request, which creates, updates or deletes one rule."""

    # Empty if the request creates the rule.
    old: Record
    # Empty if the request deletes the rule.
    new: Record

    def applied_to(self, rules: list[Record]) -> list[Record]:
        rules_after = [rule for rule in rules if rule is not self.old]
        if self.new:
            rules_after.append(self.new)
        return rules_after


def with_temporary_host(policy_id: str, rules: list[Record]) -> list[Record]:
    """Return the rules with a unique dummy host name. The rule for that host name is the last item.

    A policy with these rules conflicts with no other policy, but it also matches no client request.
    """
    old_host_rule = _first_of_type(rules, "HOST_NAME")
    host_rule = {
        "id": old_host_rule["id"] if old_host_rule else _temporary_rule_id(policy_id),
        "type": "HOST_NAME",
        "compare_type": "EQUAL_TO",
        "conditions": [{"key": "", "value": f"parked-{policy_id[:8]}.invalid"}],
    }
    return _Step(old_host_rule, host_rule).applied_to(rules)


def _temporary_rule_id(policy_id: str) -> str:
    return placeholder_id("rule", f"{policy_id} parked")


def _first_of_type(rules: list[Record], rule_type: str) -> Record:
    """Return an empty record if no rule has the type."""
    return next((rule for rule in rules if rule["type"] == rule_type), {})


def rule_writes(
    policy_id: str, live: list[Record], wanted: list[Record], signatures_in_use: Signatures, change: Change
) -> list[Write]:
    """Return the writes that turn the ``live`` rules of a policy into the ``wanted`` rules."""
    steps = _in_safe_order(_steps_between(live, wanted), live, signatures_in_use)
    if steps is None:
        # No safe order was found. A dummy host name keeps the rules unique, so the sort below puts the step that
        # changes or deletes it last. Until then, the policy matches no client request.
        temporary = with_temporary_host(policy_id, live)
        steps = _steps_between(live, temporary)
        steps += sorted(_steps_between(temporary, wanted), key=lambda step: step.old.get("type") == "HOST_NAME")
    return [_as_write(policy_id, step, change) for step in steps]


def _steps_between(live: list[Record], wanted: list[Record]) -> list[_Step]:
    """Return the creations, then the updates, then the deletions.

    Each added rule narrows what a policy matches. So in this order, it matches the fewest requests between the steps.
    """
    live_signatures = rules_signature(live)
    wanted_signatures = rules_signature(wanted)
    unwanted = [rule for rule in live if rule_signature(rule) not in wanted_signatures]
    missing = [rule for rule in wanted if rule_signature(rule) not in live_signatures]
    creations, updates = [], []
    for new in missing:
        old = _first_of_type(unwanted, new["type"])
        if old:
            unwanted.remove(old)
            updates.append(_Step(old, new))
        else:
            creations.append(_Step(old={}, new=new))
    deletions = [_Step(old=old, new={}) for old in unwanted]
    return [*creations, *updates, *deletions]


def _in_safe_order(steps: list[_Step], live: list[Record], signatures_in_use: Signatures) -> list[_Step] | None:
    """Order the steps so that each step but the last is safe. Return None if no such order is found."""
    ordered = []
    remaining = list(steps)
    rules = live
    while len(remaining) > 1:
        step = _first_safe_step(remaining, rules, signatures_in_use)
        if step is None:
            return None
        remaining.remove(step)
        ordered.append(step)
        rules = step.applied_to(rules)
    return [*ordered, *remaining]


def _first_safe_step(steps: list[_Step], rules: list[Record], signatures_in_use: Signatures) -> _Step | None:
    """Return the first step after which the policy still has rules, and does not have the rules of another policy."""
    for step in steps:
        rules_after = step.applied_to(rules)
        if rules_after and rules_signature(rules_after) not in signatures_in_use:
            return step
    return None


def _as_write(policy_id: str, step: _Step, change: Change) -> Write:
    old, new = step
    if not new:
        return Delete("rule", old["id"], change, policy_id)
    if old:
        old_values = rule_request(old)
        values = {name: value for name, value in rule_request(new).items() if value != old_values.get(name)}
        return Update("rule", old["id"], change, policy_id, values=values)
    # A later step refers to the temporary rule by its placeholder.
    is_temporary = new.get("id") == _temporary_rule_id(policy_id)
    rule_id = new["id"] if is_temporary else placeholder_id("rule", f"{policy_id} {new['type']}")
    return Create("rule", rule_id, change, policy_id, values=rule_request(new), identity={"type": new["type"]})
