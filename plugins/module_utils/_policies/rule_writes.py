# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change a policy's rules one call at a time, without passing through another policy's rules."""

from __future__ import annotations

from collections.abc import Container, Hashable
from typing import Optional

from .._engine.change import Change
from .._engine.writes import Create, Delete, Update, Write
from .._placeholders import placeholder_id
from .._resources.l7rule import rule_request, rule_signature, rules_signature
from .._schema.field import Record

Signatures = Container[frozenset[Hashable]]
# A rule before and after one call; None where there is none.
Step = tuple[Optional[Record], Optional[Record]]


def parked(policy_id: str, rules: list[Record]) -> list[Record]:
    """Return the rules with a host that no request and no other policy has."""
    host = next((rule for rule in rules if rule["type"] == "HOST_NAME"), {"id": _parking_rule_id(policy_id)})
    value = f"parked-{policy_id[:8]}.invalid"
    parking = {
        "id": host["id"],
        "type": "HOST_NAME",
        "compare_type": "EQUAL_TO",
        "conditions": [{"key": "", "value": value}],
    }
    return [*(rule for rule in rules if rule is not host), parking]


def _parking_rule_id(policy_id: str) -> str:
    return placeholder_id("rule", f"{policy_id} parked")


def rule_writes(
    policy_id: str, live: list[Record], wanted: list[Record], taken: Signatures, change: Change
) -> list[Write]:
    steps = _without_collision(live, _steps(live, wanted), taken)
    if steps is None:
        detour = parked(policy_id, live)
        host_last = sorted(_steps(detour, wanted), key=lambda step: (step[0] or {}).get("type") == "HOST_NAME")
        steps = [*_steps(live, detour), *host_last]
    return [_write(policy_id, old, new, change) for old, new in steps]


def _steps(live: list[Record], wanted: list[Record]) -> list[Step]:
    """Return additions, then updates, then removals: a policy never matches more on the way than it must."""
    live_signatures, wanted_signatures = rules_signature(live), rules_signature(wanted)
    stale = [rule for rule in live if rule_signature(rule) not in wanted_signatures]
    steps: list[Step] = []
    for rule in wanted:
        if rule_signature(rule) not in live_signatures:
            old = next((item for item in stale if item["type"] == rule["type"]), None)
            stale = [item for item in stale if item is not old]
            steps.append((old, rule))
    return [*sorted(steps, key=lambda step: step[0] is not None), *((rule, None) for rule in stale)]


def _without_collision(live: list[Record], steps: list[Step], taken: Signatures) -> list[Step] | None:
    ordered: list[Step] = []
    rules, steps = list(live), list(steps)
    while steps:
        for old, new in steps:
            outcome = [*(rule for rule in rules if rule is not old), *([new] if new else [])]
            if len(steps) == 1 or (outcome and rules_signature(outcome) not in taken):
                break
        else:
            return None
        steps.remove((old, new))
        ordered.append((old, new))
        rules = outcome
    return ordered


def _write(policy_id: str, old: Record | None, new: Record | None, change: Change) -> Write:
    if old and new:
        now = rule_request(old)
        body = {name: value for name, value in rule_request(new).items() if value != now.get(name)}
        return Update("rule", old["id"], change, policy_id, values=body)
    if new:
        is_parking = new.get("id") == _parking_rule_id(policy_id)
        rule_id = new["id"] if is_parking else placeholder_id("rule", f"{policy_id} {new['type']}")
        return Create("rule", rule_id, change, policy_id, values=rule_request(new), identity={"type": new["type"]})
    return Delete("rule", (old or {})["id"], change, policy_id)
