# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The weights of each step of a canary release."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_canary_plan
short_description: Plan the steps that shift a policy's traffic to another pool
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Used by the role C(elbkit.cloud.elb_canary). Steps that the policy has already reached are left out.
  - If the policy has other pools, they keep their weight and the two pools share the sum of theirs.
positional: source, target, steps
options:
  _input:
    description: The C(l7policies) of M(elbkit.cloud.elb_l7policy_info), which must hold exactly one policy.
    type: list
    elements: dict
    required: true
  source:
    description: Name or id of the pool that gives up traffic.
    type: str
    required: true
  target:
    description: Name or id of the pool that gets it.
    type: str
    required: true
  steps:
    description: Rising percentages, as a list or as text such as V(10,50,100).
    type: raw
    required: true
"""

EXAMPLES = r"""
- name: Show the steps
  ansible.builtin.debug:
    msg: "{{ found.l7policies | elbkit.cloud.elb_canary_plan('blue', 'green', [10, 50, 100]) }}"
"""

RETURN = r"""
_value:
  description: C(first), the present C(redirect_pools_config), and C(steps), each with its C(percent) and C(weights).
  type: dict
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils._stand_ins import UNKNOWN


def elb_canary_plan(policies: Sequence[Mapping[str, Any]], source: str, target: str, steps: Any) -> dict[str, Any]:
    source, target, percentages = str(source), str(target), _percentages(steps)
    if len(policies) != 1:
        ids = ", ".join(policy["id"] for policy in policies)
        raise AnsibleFilterError(f"more than one policy has this name: {ids}" if ids else "there is no such policy")
    live = policies[0]["redirect_pools_config"]
    old, new = (_entry(live, reference) for reference in (source, target))
    if source == target or (old and old is new):
        raise AnsibleFilterError(f"the two pools must differ, but both are {source!r}")
    weight = new["weight"] if new else 0
    shared = weight + (old["weight"] if old else 0)
    if not shared:
        raise AnsibleFilterError(f"the policy {policies[0]['name']!r} sends no traffic to the pool {source!r}")

    others = [
        {"pool": _reference(item), "weight": item["weight"]} for item in live if item is not old and item is not new
    ]
    total = shared if any(item["weight"] for item in others) else 100
    if total > 100:
        raise AnsibleFilterError(f"the two pools' weights add up to {total}, but one pool can have at most 100")
    reached = weight * total / shared
    planned = []
    for percent in percentages:
        weight = max(1, total * percent // 100)
        if old and weight > reached:
            reached = weight
            pair = [
                {"pool": _reference(old), "weight": total - weight},
                {"pool": _reference(new) if new else target, "weight": weight},
            ]
            planned.append({"percent": 100 * weight // total, "weights": [*others, *pair]})
    return {"first": [{"pool": _reference(item), "weight": item["weight"]} for item in live], "steps": planned}


def _reference(target: Mapping[str, Any]) -> Any:
    """Return the id, or in a dry run the name of a pool that is only planned."""
    return target["pool"] if target["pool_id"] == UNKNOWN else target["pool_id"]


def _entry(live: Sequence[Mapping[str, Any]], reference: str) -> Mapping[str, Any] | None:
    matches = [item for item in live if reference in (item["pool"], item["pool_id"])]
    if len(matches) > 1:
        raise AnsibleFilterError(f"more than one pool of the policy is named {reference!r}; give the id instead")
    return matches[0] if matches else None


def _percentages(steps: Any) -> list[int]:
    words = re.findall(r"[^\s,%\[\]'\"]+", str(steps))
    numbers = [int(word) for word in words if re.fullmatch("[0-9]{1,3}", word)]
    if not words or len(numbers) < len(words) or numbers != sorted(set(numbers)) or numbers[0] < 1 or numbers[-1] > 100:
        raise AnsibleFilterError(
            f"steps: must be rising whole percentages from 1 to 100, such as 10,50,100, not {steps!r}"
        )
    return numbers


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_canary_plan": elb_canary_plan}
