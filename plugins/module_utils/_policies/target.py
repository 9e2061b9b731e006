# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A policy's pools, which the API spells in two ways: one id, or a weighted list."""

from __future__ import annotations

from .._engine.comparison import Comparison
from .._errors import InvalidInput
from .._resources.l7policy import POLICY, pool_weights
from .._schema.field import Record
from .._schema.values import merge
from .parent_listener import ParentListener

POOL_LIST = POLICY.field("redirect_pools_config")


def with_one_target(wanted: Record, live: Record | None, prefix: str) -> Record:
    """Return ``wanted`` with its pools in the form that a state has: one plain pool, or else a list."""
    now = pool_weights(live) if live else []
    pool_id, listed = wanted.get("redirect_pool_id"), wanted.get(POOL_LIST.name)
    if listed:
        targets = merge(POOL_LIST, now, listed)
    elif pool_id:
        already = listed is None and len(now) == 1 and now[0]["pool_id"] == pool_id and now[0]["weight"]
        targets = now if already else [{"pool_id": pool_id, "weight": 1}]
    elif listed is not None and len(now) > 1:
        raise InvalidInput(
            [f"{prefix}redirect_pools_config: cannot be emptied unless redirect_pool names the pool to keep"]
        )
    else:
        return {name: value for name, value in wanted.items() if name != POOL_LIST.name}
    if len(targets) == 1 and targets[0]["weight"] == 1:
        return {**wanted, "redirect_pool_id": targets[0]["pool_id"], POOL_LIST.name: []}
    return {**wanted, "redirect_pool_id": None, POOL_LIST.name: targets}


def spell_target(parent_listener: ParentListener, comparison: Comparison, gave_list: bool) -> None:
    if not comparison.body.keys() & {"redirect_pool_id", POOL_LIST.name}:
        return
    comparison.body.pop("redirect_pool_id", None)
    comparison.body.pop(POOL_LIST.name, None)
    if comparison.after["redirect_pool_id"]:
        comparison.body["redirect_pool_id"] = comparison.after["redirect_pool_id"]
    # A stored list would win over the single pool, so it is replaced too.
    if comparison.after[POOL_LIST.name] or (
        parent_listener.advanced and (gave_list or comparison.after["_has_pool_list"])
    ):
        comparison.body[POOL_LIST.name] = pool_weights(comparison.after)
