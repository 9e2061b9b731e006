# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The weights of each step of a canary release."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_canary_plan
short_description: Plan the steps that shift a policy's traffic to another pool
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Plans as the role C(elbkit.cloud.elb_canary) does. Steps that the policy has already reached are left out.
  - If the policy has other pools, they keep their weight and the two pools share the sum of theirs.
    A step that this sum cannot express is refused.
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
    description: Rising percentages, as a list or as text such as V(10,50,100). V(0) plans the way back.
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

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils._errors import InvalidInput
from ..module_utils._placeholders import UNKNOWN
from ..module_utils._releases.split import Split, percentages


def elb_canary_plan(policies: Sequence[Mapping[str, Any]], source: str, target: str, steps: Any) -> dict[str, Any]:
    try:
        wanted = percentages(steps)
        found = _split(policies, str(source), str(target))
        planned = [{"percent": step.percent, "weights": _listed(step)} for step in found.steps(wanted)]
    except InvalidInput as error:
        raise AnsibleFilterError(str(error)) from None
    return {"first": _listed(found), "steps": planned}


def _split(policies: Sequence[Mapping[str, Any]], source: str, target: str) -> Split:
    if len(policies) != 1:
        ids = ", ".join(policy["id"] for policy in policies)
        raise InvalidInput([f"more than one policy has this name: {ids}" if ids else "there is no such policy"])
    live = policies[0]["redirect_pools_config"]
    found = Split({_reference(item): item["weight"] for item in live}, _meant(live, source), _meant(live, target))
    if found.old == found.new:
        raise InvalidInput([f"the two pools must differ, but both are {source!r}"])
    if not found.old_weight + found.new_weight:
        raise InvalidInput([f"the policy {policies[0]['name']!r} sends no traffic to the pool {source!r}"])
    return found


def _listed(split: Split) -> list[dict[str, Any]]:
    return [{"pool": pool, "weight": weight} for pool, weight in split.weights.items()]


def _reference(target: Mapping[str, Any]) -> Any:
    """Return the id, or in a dry run the name of a pool that is only planned."""
    return target["pool"] if target["pool_id"] == UNKNOWN else target["pool_id"]


def _meant(live: Sequence[Mapping[str, Any]], reference: str) -> str:
    matches = [item for item in live if reference in (item["pool"], item["pool_id"])]
    if len(matches) > 1:
        raise InvalidInput([f"more than one pool of the policy is named {reference!r}; give the id instead"])
    return _reference(matches[0]) if matches else reference


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_canary_plan": elb_canary_plan}
