# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check a new or changed policy against its listener and its targets.

A target is a pool or a listener to which the policy sends requests. Advanced forwarding is a listener setting that
some features of a policy need, such as priorities and weighted pools.

The option paths of the errors are relative to the policy.
"""

from __future__ import annotations

from collections.abc import Iterator

from .._engine.comparison import Comparison, describe
from .._pools.usage import empty_pool_warnings, pool_conflict_warning
from .._problems import Code, Problem, under
from .._resources.l7actions import FIXED_RESPONSE, POOLS_EXTEND, REDIRECT_URL, redirect_loop
from .._resources.l7policy import (
    FIELDS_BY_ACTION,
    POLICY,
    TO_LISTENER,
    TO_POOL,
    advanced_parts,
    pool_weights,
    targets_of,
)
from .._resources.listener import HTTPS, LAYER_7
from .._resources.pool import listener_mismatch
from .._schema.field import Record
from .._schema.values import is_set
from .._state.catalog import Catalog
from .parent_listener import ParentListener
from .target import POOL_LIST, sends_target


def action_errors(parent_listener: ParentListener, comparison: Comparison) -> Iterator[Problem]:
    """Yield an error if the option that the policy's action needs is missing, or if the policy redirects in a loop."""
    after = comparison.after
    action = after["action"]
    if action not in FIELDS_BY_ACTION:
        return
    # The first of an action's fields is the required one.
    required_field = POLICY.field(FIELDS_BY_ACTION[action][0])
    has_pools = action == TO_POOL and bool(pool_weights(after))
    if not (has_pools or is_set(required_field, after[required_field.name])):
        yield Problem(Code.MISSING_OPTION, required_field.option_name, f"This option is required with action {action}.")
    elif REDIRECT_URL.name in comparison.changed:
        loop_errors = redirect_loop(after[REDIRECT_URL.name], parent_listener.record)
        yield from under(REDIRECT_URL.name, loop_errors)


def listener_errors(parent_listener: ParentListener, comparison: Comparison) -> Iterator[Problem]:
    """Yield an error for each changed value that the listener cannot have in a policy."""
    listener = parent_listener.record
    if not listener:
        return
    catalog = parent_listener.catalog
    protocol = listener["protocol"]
    if protocol not in LAYER_7:
        text = f"The listener {name_or_id(listener)!r} uses {protocol}. Policies need an HTTP or HTTPS listener."
        yield Problem(Code.CONFLICT, "listener", text, (listener["id"],))
        return
    changed_values = {name: comparison.after[name] for name in comparison.changed}
    # If the API version has no advanced forwarding, the general checks of POLICY report that.
    if catalog.dialect.has_advanced_forwarding and not parent_listener.has_advanced_forwarding:
        yield from _advanced_forwarding_errors(listener, changed_values)
    yield from _redirect_errors(catalog, listener, changed_values)
    yield from _added_pool_errors(catalog, listener, comparison)
    if protocol == "QUIC":
        yield from _quic_errors(changed_values)


def _advanced_forwarding_errors(listener: Record, changed_values: Record) -> Iterator[Problem]:
    name = name_or_id(listener)
    for path, feature in advanced_parts(changed_values):
        text = (
            f"The use of {feature} needs advanced forwarding (enhance_l7policy_enable), "
            f"which the listener {name!r} does not have."
        )
        yield Problem(Code.UNSUPPORTED, path, text, (listener["id"],))


def _redirect_errors(catalog: Catalog, listener: Record, changed_values: Record) -> Iterator[Problem]:
    """A redirect to a listener must go from HTTP to HTTPS."""
    if changed_values.get("action") == TO_LISTENER and listener["protocol"] != "HTTP":
        text = (
            f"The action {TO_LISTENER} needs an HTTP listener, "
            f"but the listener {name_or_id(listener)!r} uses {listener['protocol']}."
        )
        yield Problem(Code.CONFLICT, "action", text, (listener["id"],))
    target = catalog.get("listener", changed_values.get("redirect_listener_id"))
    if target and target["protocol"] not in HTTPS:
        text = (
            f"The target must be an HTTPS listener, but the listener {name_or_id(target)!r} uses {target['protocol']}."
        )
        yield Problem(Code.CONFLICT, "redirect_listener", text, (target["id"],))


def _added_pool_errors(catalog: Catalog, listener: Record, comparison: Comparison) -> Iterator[Problem]:
    path = "redirect_pool" if comparison.after["redirect_pool_id"] else POOL_LIST.name
    old_pool_ids = targets_of(comparison.before or {})
    for pool_id in targets_of(comparison.after):
        if pool_id in old_pool_ids:
            continue
        pool = catalog.get("pool", pool_id)
        mismatch = listener_mismatch(listener, pool) if pool else ""
        if mismatch:
            yield Problem(Code.CONFLICT, path, mismatch, (listener["id"],))


def _quic_errors(changed_values: Record) -> Iterator[Problem]:
    for name in (POOLS_EXTEND.name, FIXED_RESPONSE.name):
        config = changed_values.get(name) or {}
        limits = config.get("traffic_limit_config") or {}
        if limits.get("per_source_ip_qps"):
            path = f"{name}.traffic_limit_config.per_source_ip_qps"
            yield Problem(Code.UNSUPPORTED, path, "This option cannot be used on a QUIC listener.")


def v3_only_errors(catalog: Catalog, live: Record, wanted: Record) -> Iterator[Problem]:
    """Yield an error for each part of the live policy that would override the wanted values.

    v2 and v2.0 can neither show nor replace weighted pools, or a rule with several conditions.
    """
    if catalog.dialect.shows_all_fields or not wanted.keys() & {"rules", "redirect_pool_id"}:
        return
    v3_record = catalog.read_as_v3("l7policy", [live])[0]
    advice = f"which API version {catalog.dialect.version} cannot show or change. Use api_version v3."
    if "redirect_pool_id" in wanted and len(pool_weights(v3_record)) > 1:
        text = f"The {describe('l7policy', live)} has weighted pools, {advice}"
        yield Problem(Code.UNSUPPORTED, "redirect_pool", text, (live["id"],))
    if "rules" in wanted and any(len(rule["conditions"]) > 1 for rule in v3_record["rules"]):
        text = f"The {describe('l7policy', live)} has a rule with several conditions, {advice}"
        yield Problem(Code.UNSUPPORTED, "rules", text, (live["id"],))


def policy_warnings(parent_listener: ParentListener, comparison: Comparison, option_prefix: str) -> Iterator[Problem]:
    """Yield the warnings about the values that are sent for the policy. Their paths start with ``option_prefix``."""
    targets = pool_weights(comparison.after) if sends_target(comparison) else []
    if targets and not _serving_pool_ids(targets):
        text = "Every weight is 0, so no pool gets the policy's requests."
        yield Problem(Code.TRAFFIC_RISK, option_prefix + POOL_LIST.name, text)
    pool_path = f"{option_prefix}redirect_pool"
    yield from _pool_conflict_warnings(parent_listener, targets, pool_path)
    # An empty pool does harm only if the requests were served before: by this policy, or by the default pool.
    if comparison.before or parent_listener.default_pool_id:
        old_pool_ids = _serving_pool_ids(pool_weights(comparison.before or {}))
        for pool_id in _serving_pool_ids(targets):
            if pool_id not in old_pool_ids:
                yield from empty_pool_warnings(parent_listener.catalog, pool_id, pool_path)
    if _sends_rewrite_without_enable_flag(comparison.body):
        text = "This option has no effect until rewrite_url_enable is set."
        yield Problem(Code.IGNORED, f"{option_prefix}{POOLS_EXTEND.name}.rewrite_url_config", text)


def _serving_pool_ids(targets: list[Record]) -> list[str]:
    """Return the ids of the pools that get requests."""
    return [target["pool_id"] for target in targets if target["weight"]]


def _pool_conflict_warnings(parent_listener: ParentListener, targets: list[Record], path: str) -> Iterator[Problem]:
    for target in targets:
        pool_id = target["pool_id"]
        for use in parent_listener.conflicting_pool_uses.get(pool_id, ()):
            yield pool_conflict_warning(path, parent_listener.name_of("pool", pool_id), use.relation, use.listener)


def _sends_rewrite_without_enable_flag(body: Record) -> bool:
    config = body.get(POOLS_EXTEND.name) or {}
    has_rewrite = is_set(POOLS_EXTEND, {"rewrite_url_config": config.get("rewrite_url_config")})
    return has_rewrite and "rewrite_url_enable" not in config


def name_or_id(record: Record) -> str:
    return str(record["name"] or record["id"])
