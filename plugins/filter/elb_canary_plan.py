# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ``elb_canary_plan`` filter: the weights of each step of a canary release.

A canary release moves a policy's traffic from the source pool to the target pool in steps.
A ``Split`` is the weights of the policy's pools at one moment.
"""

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
from ..module_utils._problems import Code, Problem
from ..module_utils._releases.split import Split, percentages
from ..module_utils._routing.evaluator import policy_ids
from ..plugin_utils._filter_input import checked_policies


def elb_canary_plan(policies: object, source: str, target: str, steps: object) -> dict[str, object]:
    try:
        wanted_percentages = percentages(steps)
        policy = _only_policy(checked_policies(policies))
        live_split = _live_split(policy, str(source), str(target))
        planned = [
            {"percent": step.percent, "weights": _as_option(step)}
            for step in live_split.remaining_splits(wanted_percentages)
        ]
    except InvalidInput as error:
        raise AnsibleFilterError(str(error)) from None
    # "first" is the weights before the first step.
    return {"first": _as_option(live_split), "steps": planned}


def _only_policy(policies: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    if len(policies) == 1:
        return policies[0]
    ids = tuple(policy["id"] for policy in policies)
    if not ids:
        raise InvalidInput(Problem(Code.NOT_FOUND, "", "There is no such policy."))
    raise InvalidInput(Problem(Code.AMBIGUOUS, "", f"More than one policy has this name: {', '.join(ids)}.", ids))


def _live_split(policy: Mapping[str, Any], source: str, target: str) -> Split:
    pools = policy["redirect_pools_config"]
    weights = {_pool_key(pool): pool["weight"] for pool in pools}
    split = Split(weights, _find_pool_key(pools, source), _find_pool_key(pools, target))
    if split.old_pool_id == split.new_pool_id:
        text = f"The two pools must differ, but both are {source!r}."
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, "", text))
    if split.old_pool_weight + split.new_pool_weight == 0:
        text = f"The policy {policy['name']!r} sends no traffic to the pool {source!r}."
        raise InvalidInput(Problem(Code.WRONG_RESOURCE, "", text, policy_ids(policy)))
    return split


def _as_option(split: Split) -> list[dict[str, object]]:
    """Return the weights as the option ``redirect_pools_config``."""
    return [{"pool": pool, "weight": weight} for pool, weight in split.weights.items()]


def _pool_key(pool: Mapping[str, str]) -> str:
    """Return the pool's id. A pool that a dry run has only planned has no id, so return the name of such a pool."""
    return pool["pool"] if pool["pool_id"] == UNKNOWN else pool["pool_id"]


def _find_pool_key(pools: Sequence[Mapping[str, Any]], reference: str) -> str:
    """Return the key of the pool with this name or id. If the policy has no such pool, return ``reference``."""
    matches = [pool for pool in pools if reference in (pool["pool"], pool["pool_id"])]
    if len(matches) > 1:
        text = f"More than one pool of the policy is named {reference!r}. Give the id instead."
        raise InvalidInput(Problem(Code.AMBIGUOUS, "", text, tuple(pool["pool_id"] for pool in matches)))
    return _pool_key(matches[0]) if matches else reference


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_canary_plan": elb_canary_plan}
