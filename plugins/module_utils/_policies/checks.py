# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What can be wrong with a changed policy, given its listener and its targets."""

from __future__ import annotations

from collections.abc import Iterator

from .._engine.comparison import Comparison, describe
from .._pools.usage import clash, empty_pool_warning
from .._problems import under
from .._resources.l7actions import POOLS_EXTEND, REDIRECT_URL, redirect_loop
from .._resources.l7policy import (
    FIELDS_BY_ACTION,
    POLICY,
    TO_LISTENER,
    TO_POOL,
    advanced_parts,
    pool_weights,
)
from .._resources.listener import HTTPS, LAYER_7
from .._resources.pool import listener_mismatch
from .._schema.field import Record
from .._schema.values import is_set
from .parent_listener import ParentListener
from .target import POOL_LIST


def action_errors(parent_listener: ParentListener, comparison: Comparison) -> Iterator[str]:
    after, action = comparison.after, comparison.after["action"]
    if action not in FIELDS_BY_ACTION:
        return
    needed = POLICY.field(FIELDS_BY_ACTION[action][0])
    if not (is_set(needed, after[needed.name]) or (action == TO_POOL and pool_weights(after))):
        yield f"{needed.option_name}: is required with action {action}"
    elif REDIRECT_URL.name in comparison.changed:
        yield from under(f"{REDIRECT_URL.name}: ", redirect_loop(after[REDIRECT_URL.name], parent_listener.record))


def listener_errors(parent_listener: ParentListener, comparison: Comparison) -> Iterator[str]:
    listener, after, catalog = parent_listener.record, comparison.after, parent_listener.catalog
    if not listener:
        return
    name, protocol = listener["name"] or listener["id"], listener["protocol"]
    if protocol not in LAYER_7:
        yield f"listener: {name!r} is a {protocol} listener; policies need HTTP or HTTPS"
        return
    changed = {field: after[field] for field in comparison.changed}
    for path, what in (
        advanced_parts(changed) if not parent_listener.advanced and catalog.dialect.has_advanced_forwarding else ()
    ):
        yield f"{path}: {what} needs advanced forwarding (enhance_l7policy_enable), which the listener {name!r} lacks"
    if changed.get("action") == TO_LISTENER and protocol != "HTTP":
        yield f"action: {TO_LISTENER} needs an HTTP listener; {name!r} is {protocol}"
    target = catalog.get("listener", changed.get("redirect_listener_id"))
    if target and target["protocol"] not in HTTPS:
        yield f"redirect_listener: must be an HTTPS listener; {target['name']!r} is {target['protocol']}"
    old_pools = [item["pool_id"] for item in pool_weights(comparison.before or {})]
    for pool in [
        catalog.get("pool", item["pool_id"]) for item in pool_weights(after) if item["pool_id"] not in old_pools
    ]:
        if pool and listener_mismatch(listener, pool):
            option = "redirect_pool" if after["redirect_pool_id"] else POOL_LIST.name
            yield f"{option}: {listener_mismatch(listener, pool)}"
    for config in (POOLS_EXTEND.name, "fixed_response_config") if protocol == "QUIC" else ():
        if ((changed.get(config) or {}).get("traffic_limit_config") or {}).get("per_source_ip_qps"):
            yield f"{config}.traffic_limit_config.per_source_ip_qps: cannot be used on a QUIC listener"


def hidden_part_errors(parent_listener: ParentListener, live: Record, wanted: Record) -> Iterator[str]:
    """Yield what v2 and v2.0 can neither see nor replace in a policy, and that would go on to win."""
    catalog = parent_listener.catalog
    if catalog.dialect.shows_all_fields or not wanted.keys() & {"rules", "redirect_pool_id"}:
        return
    full = catalog.read_as_v3("l7policy", [live])[0]
    advice = f"which API version {catalog.dialect.version} can neither show nor change; use v3"
    if "redirect_pool_id" in wanted and len(pool_weights(full)) > 1:
        yield f"redirect_pool: the {describe('l7policy', live)} has weighted pools, {advice}"
    if "rules" in wanted and any(len(rule["conditions"]) > 1 for rule in full["rules"]):
        yield f"rules: the {describe('l7policy', live)} has a rule with several conditions, {advice}"


def cautions(parent_listener: ParentListener, comparison: Comparison, prefix: str) -> Iterator[str]:
    targets = pool_weights(comparison.after) if comparison.body.keys() & {"redirect_pool_id", POOL_LIST.name} else []
    if targets and not any(item["weight"] for item in targets):
        yield f"{prefix}{POOL_LIST.name}: every weight is 0, so no pool gets the policy's requests."
    for pool in (item["pool_id"] for item in targets):
        for use, listener in parent_listener.barred_pools.get(pool, ()):
            yield clash(f"{prefix}redirect_pool", parent_listener.name_of("pool", pool), use, listener)
    # A new policy takes its requests from the default pool, if there is one.
    if comparison.before or (parent_listener.record or {}).get("default_pool_id"):
        served = {item["pool_id"] for item in pool_weights(comparison.before or {}) if item["weight"]}
        for pool in (item["pool_id"] for item in targets if item["weight"] and item["pool_id"] not in served):
            yield from empty_pool_warning(parent_listener.catalog, pool, f"{prefix}redirect_pool")
    extend = comparison.body.get(POOLS_EXTEND.name) or {}
    if (
        is_set(POOLS_EXTEND, {"rewrite_url_config": extend.get("rewrite_url_config")})
        and "rewrite_url_enable" not in extend
    ):
        yield f"{prefix}{POOLS_EXTEND.name}.rewrite_url_config has no effect until rewrite_url_enable is set."
