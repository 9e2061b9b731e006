# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Validate a canary release before its first write.

A canary release moves a policy's traffic in steps from an old pool to a new pool. An abort moves it back.
The route is the policy with its two pools. A ``Split`` is the policy's weights, and ``live`` is the current split.
"""

from __future__ import annotations

import dataclasses

from .._engine.comparison import describe
from .._errors import InvalidInput
from .._policies.target import POOL_LIST
from .._pools.health import seconds_to_go_offline
from .._problems import Code, Problem
from .._resources.l7policy import TO_POOL
from .._resources.monitor import is_on
from .._schema.field import Record
from .health_watch import weighted_members
from .release import Release
from .route import Route, RouteNotFound, SetWeights
from .split import Split


def check(route: Route, release: Release) -> None:
    """Refuse a release that cannot work. Warnings are added to the route's catalog."""
    live = route.split()
    _check_action(route)
    _check_pools_exist(route, live)
    _check_traffic(route, live)
    remaining_splits = live.remaining_splits(wanted_percents=release.steps)
    if not release.is_abort:
        new_pool = route.catalog.get("pool", route.new_pool_id) or {}
        monitor = route.catalog.get("healthmonitor", new_pool.get("healthmonitor_id"))
        _check_monitor(route, release, monitor)
        _add_warnings(route, release, monitor, final=remaining_splits[-1] if remaining_splits else live)
    elif remaining_splits:
        error = old_pool_error(route)
        if error:
            raise InvalidInput(error.under("from_pool"))
    if remaining_splits:
        _check_write(route, first_step=remaining_splits[0])


def old_pool_error(route: Route) -> Problem | None:
    """Return an error if the old pool could not answer any request."""
    pool = route.catalog.get("pool", route.old_pool_id)
    if pool is None:
        return Problem(Code.NOT_FOUND, "", f"There is no pool {route.names['from_pool']!r}.")
    if not weighted_members(route.catalog, pool):
        text = f"The pool {pool['name']!r} has no member with a weight above 0."
        return Problem(Code.UNHEALTHY, "", text, (pool["id"],))
    return None


def _check_action(route: Route) -> None:
    policy = route.policy
    if policy["action"] != TO_POOL:
        text = f"The {describe('l7policy', policy)} has action {policy['action']}, not {TO_POOL}."
        raise InvalidInput(Problem(Code.WRONG_RESOURCE, "policy", text, (policy["id"],)))


def _may_be_finished(live: Split) -> bool:
    """Tell whether the new pool has traffic, and no third pool has. Then the old pool may have been removed."""
    return bool(live.new_pool_weight) and not any(live.other_weights.values())


def _check_pools_exist(route: Route, live: Split) -> None:
    errors = []
    if not route.old_pool_id and not _may_be_finished(live):
        errors.append(route.missing_pool_error("from_pool"))
    if not route.new_pool_id:
        errors.append(route.missing_pool_error("to_pool"))
    if errors:
        raise RouteNotFound(*errors)


def _check_traffic(route: Route, live: Split) -> None:
    """Refuse a release whose old pool has no traffic to give to the new pool."""
    if route.old_pool_id == route.new_pool_id:
        text = f"The two pools must differ, but both are {route.names['to_pool']!r}."
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, "to_pool", text, (route.new_pool_id,)))
    if not (live.old_pool_weight or live.has_begun or _may_be_finished(live)):
        text = f"The policy {route.names['policy']!r} sends no traffic to the pool {route.names['from_pool']!r}."
        raise InvalidInput(Problem(Code.WRONG_RESOURCE, "from_pool", text, (route.policy_id, route.old_pool_id)))


def _check_monitor(route: Route, release: Release, monitor: Record | None) -> None:
    if is_on(monitor) or release.allow_unmonitored:
        return
    missing = "health monitor that is switched on" if monitor else "health monitor"
    text = (
        f"The pool {route.names['to_pool']!r} has no {missing}. "
        f"{'Switch the monitor on' if monitor else 'Add a monitor'}, or set elb_canary_allow_unmonitored."
    )
    raise InvalidInput(Problem(Code.CONFLICT, "to_pool", text, (route.new_pool_id,)))


def _add_warnings(route: Route, release: Release, monitor: Record | None, final: Split) -> None:
    """``final`` has the weights after the last step."""
    warnings = route.catalog.warnings
    if not route.old_pool_id:
        missing = route.missing_pool_error("from_pool")
        text = f"{missing.text} Without the old pool, a failed canary cannot be rolled back."
        warnings.append(dataclasses.replace(missing, text=text))
    last_percent = release.steps[-1]
    if 100 * final.share != last_percent:
        text = f"The release ends at the weights {route.describe_weights(final)}, which is not {last_percent}%."
        warnings.append(Problem(Code.NOTICE, "steps", text, tuple(final.weights)))
    if monitor and is_on(monitor) and release.pause_seconds < seconds_to_go_offline(monitor):
        text = (
            f"The value {release.pause_seconds} is less than the {seconds_to_go_offline(monitor)} s "
            "that the health monitor needs to notice a dead member."
        )
        warnings.append(Problem(Code.TRAFFIC_RISK, "pause_seconds", text))


def _check_write(route: Route, first_step: Split) -> None:
    """Refuse a first step that the cloud would refuse."""
    if not route.parent_listener.has_advanced_forwarding:
        text = (
            "Weights need advanced forwarding (enhance_l7policy_enable), "
            f"but the listener {route.names['listener']!r} does not have it."
        )
        raise InvalidInput(Problem(Code.UNSUPPORTED, "listener", text, (route.parent_listener.id,)))
    if len(first_step.weights) > POOL_LIST.max_items:
        text = f"The policy {route.names['policy']!r} already has {POOL_LIST.max_items} pools and cannot have more."
        raise InvalidInput(Problem(Code.QUOTA, "policy", text, (route.policy_id,)))
    # Planning raises the errors that the write would have. The plan itself is not needed.
    SetWeights(route, lambda _live: first_step).plan(route.catalog)
