# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Judge a planned routing table before anything is written."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .._engine.comparison import describe
from .._errors import raise_if_any
from .._resources.l7policy import TO_LISTENER, advanced_parts
from .._routing.expectations import Expectation, misses
from .._routing.shadows import shadowed
from .._schema.field import Record
from .edit import Edit
from .parent_listener import ParentListener

# The API takes more, but they have no effect.
EFFECTIVE_POLICIES = 100


def over_quota(count: int) -> list[str]:
    if count <= EFFECTIVE_POLICIES:
        return []
    return [f"The listener has {count} policies. Unless its quota was raised, only {EFFECTIVE_POLICIES} take effect."]


def shadow_warnings(policies: list[Record], involving: str = "") -> Iterator[str]:
    """Yield the policies that never match; with ``involving``, only where that one is the cause or the victim."""
    for policy, earlier in shadowed(policies):
        if involving in ("", policy["id"], earlier["id"]):
            yield f"The policy {_name(policy)!r} never matches: {_name(earlier)!r} takes all its requests first."


def judge(
    parent_listener: ParentListener, expectations: list[Expectation], policies: list[Record], prefix: str
) -> list[str]:
    """Raise the expectations that the planned table misses; return those that cannot be judged yet."""
    if not expectations:
        return []
    pool_id = (parent_listener.record or {}).get("default_pool_id")
    default = {"id": pool_id, "name": parent_listener.name_of("pool", pool_id)} if pool_id else None
    is_known = parent_listener.record is not None
    missed = misses(expectations, policies, parent_listener.advanced is not False, default, is_known)
    may_be_plain = parent_listener.advanced is None and not any(map(_needs_advanced, policies))
    if missed and may_be_plain and not misses(expectations, policies, False, default, is_known):
        return [f"With advanced forwarding on the new listener, this fails: {prefix}{text}" for text in missed]
    raise_if_any([prefix + text for text in missed])
    return []


def cautions(parent_listener: ParentListener, edits: list[Edit], policies: list[Record], prefix: str) -> Iterator[str]:
    """Yield warnings about the planned table, whose ``policies`` are in the order of evaluation."""
    yield from shadow_warnings(policies)
    for policy in policies:
        if policy["provisioning_status"] == "ERROR":
            yield f"The {describe('l7policy', policy)}, which is not listed, is in ERROR."
    listed = [edit.comparison.after["id"] for edit in edits if edit.comparison.after["action"] != TO_LISTENER]
    is_listed = set(listed)
    is_changing = any(edit.sets_rules for edit in edits)
    if (
        parent_listener.advanced is False
        and is_changing
        and listed != [item["id"] for item in policies if item["id"] in is_listed]
    ):
        yield f"{prefix}policies: without advanced forwarding they apply by host and path, not as listed."
    yield from over_quota(len(policies))


def _needs_advanced(policy: Record) -> bool:
    # Each planned policy has a priority, and a result lists even a single pool.
    pools = policy["redirect_pools_config"]
    return any(advanced_parts({**policy, "priority": None, "redirect_pools_config": pools if len(pools) > 1 else []}))


def _name(policy: Mapping[str, Any]) -> str:
    return str(policy["name"] or policy["id"])
