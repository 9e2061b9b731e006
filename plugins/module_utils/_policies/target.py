# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A policy's target pools. The API has two forms for them: the id of a single pool, or a list with weights."""

from __future__ import annotations

from .._engine.comparison import Comparison
from .._errors import InvalidInput
from .._problems import Code, Problem
from .._resources.l7policy import POLICY, pool_weights
from .._schema.field import Record
from .._schema.values import merge
from .parent_listener import ParentListener

POOL_LIST = POLICY.field("redirect_pools_config")


def with_normalized_target(wanted: Record, live: Record | None, option_prefix: str) -> Record:
    """Return ``wanted`` with its pools in the form that a live record has.

    That form is ``redirect_pool_id`` for a single pool with the weight 1, and the list for anything else.
    """
    targets = _wanted_targets(wanted, pool_weights(live or {}), option_prefix)
    if targets is None:
        return {name: value for name, value in wanted.items() if name != POOL_LIST.name}
    if len(targets) == 1 and targets[0]["weight"] == 1:
        return {**wanted, "redirect_pool_id": targets[0]["pool_id"], POOL_LIST.name: []}
    return {**wanted, "redirect_pool_id": None, POOL_LIST.name: targets}


def _wanted_targets(wanted: Record, live_targets: list[Record], option_prefix: str) -> list[Record] | None:
    """Return the wanted pools with their weights, or None if the task names no pool."""
    pool_id = wanted.get("redirect_pool_id")
    pool_list = wanted.get(POOL_LIST.name)
    if pool_list:
        targets: list[Record] = merge(POOL_LIST, live_targets, pool_list)
        return targets
    if pool_id:
        is_only_target = len(live_targets) == 1 and live_targets[0]["pool_id"] == pool_id
        if pool_list is None and is_only_target and live_targets[0]["weight"]:
            # The pool gets all requests already, so its weight can stay.
            return live_targets
        return [{"pool_id": pool_id, "weight": 1}]
    if pool_list is not None and len(live_targets) > 1:
        text = "This list cannot be emptied unless redirect_pool names the pool to keep."
        raise InvalidInput(Problem(Code.MISSING_OPTION, option_prefix + POOL_LIST.name, text))
    return None


def sends_target(comparison: Comparison) -> bool:
    """Tell whether the request sets the policy's pools, in either form."""
    return "redirect_pool_id" in comparison.body or POOL_LIST.name in comparison.body


def put_target_in_request(parent_listener: ParentListener, comparison: Comparison, user_gave_list: bool) -> None:
    """If the policy's pools change, write them into the request in the forms that the API needs."""
    if not sends_target(comparison):
        return
    body, after = comparison.body, comparison.after
    body.pop("redirect_pool_id", None)
    body.pop(POOL_LIST.name, None)
    if after["redirect_pool_id"]:
        body["redirect_pool_id"] = after["redirect_pool_id"]
    # In the cloud, a list of pools overrides the single pool. So if the policy has a list, the request replaces it.
    if after[POOL_LIST.name] or (
        parent_listener.has_advanced_forwarding and (user_gave_list or after["_has_pool_list"])
    ):
        body[POOL_LIST.name] = pool_weights(after)
