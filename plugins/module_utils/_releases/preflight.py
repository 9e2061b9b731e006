# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""All that can be refused of a canary release, before its first write."""

from __future__ import annotations

from collections.abc import Iterator

from .._engine.comparison import describe
from .._errors import InvalidInput, raise_if_any
from .._policies.target import POOL_LIST
from .._pools.health import seconds_to_go_offline
from .._resources.l7policy import TO_POOL
from .._resources.monitor import is_on
from .._schema.field import Record
from .health_watch import weighted_members
from .release import Release
from .route import Route, RouteNotFound, SetWeights
from .split import ABORT, Split


def check(route: Route, release: Release) -> None:
    found = route.split()
    _check_pools(route, found)
    ahead = found.steps(release.steps)
    if release.steps == ABORT:
        if ahead and (obstacle := old_pool_obstacle(route)):
            raise InvalidInput([f"from_pool: {obstacle}"])
    else:
        pool = route.catalog.get("pool", route.new) or {}
        monitor = route.catalog.get("healthmonitor", pool.get("healthmonitor_id"))
        raise_if_any(list(_monitor_errors(route, release, monitor)))
        route.catalog.warnings += _cautions(route, release, monitor, (ahead or [found])[-1])
    if ahead:
        _check_write(route, ahead[0])


def old_pool_obstacle(route: Route) -> str:
    """Return why the old pool could not answer a single request, if so."""
    pool = route.catalog.get("pool", route.old)
    if pool is None:
        return f"there is no pool {route.names['from_pool']!r}"
    return "" if weighted_members(route.catalog, pool) else f"the pool {pool['name']!r} has no member with a weight"


def _check_pools(route: Route, found: Split) -> None:
    policy = route.policy
    if policy["action"] != TO_POOL:
        raise InvalidInput([f"policy: the {describe('l7policy', policy)} has action {policy['action']}, not {TO_POOL}"])
    # Then the release is over, and the old pool may have been cleared away.
    has_all = bool(found.new_weight) and not any(found.others.values())
    absent = [*([] if route.old or has_all else ["from_pool"]), *([] if route.new else ["to_pool"])]
    if absent:
        raise RouteNotFound([route.absence(option) for option in absent])
    if route.old == route.new:
        raise InvalidInput([f"to_pool: the two pools must differ, but both are {route.names['to_pool']!r}"])
    if not (has_all or found.old_weight or (found.new_weight and route.old in found.weights)):
        rule = f"the policy {route.names['policy']!r} sends no traffic to the pool {route.names['from_pool']!r}"
        raise InvalidInput([f"from_pool: {rule}"])


def _monitor_errors(route: Route, release: Release, monitor: Record | None) -> Iterator[str]:
    if not (is_on(monitor) or release.allow_unmonitored):
        rule = f"the pool {route.names['to_pool']!r} has no health monitor{' that is switched on' if monitor else ''}"
        yield f"to_pool: {rule}; add one, or set elb_canary_allow_unmonitored"


def _cautions(route: Route, release: Release, monitor: Record | None, last: Split) -> Iterator[str]:
    if not route.old:
        yield f"{route.absence('from_pool')}, so a failure cannot be handed back."
    if 100 * last.share != release.steps[-1]:
        yield f"steps: the release ends at {route.in_words(last)}, which is not {release.steps[-1]}%."
    if monitor and is_on(monitor) and release.pause_seconds < seconds_to_go_offline(monitor):
        window = f"the {seconds_to_go_offline(monitor)} s that the monitor needs to notice a dead member"
        yield f"pause_seconds: {release.pause_seconds} is less than {window}."


def _check_write(route: Route, step: Split) -> None:
    if not route.parent_listener.advanced:
        rule = f"{route.names['listener']!r} lacks advanced forwarding (enhance_l7policy_enable), which weights need"
        raise InvalidInput([f"listener: {rule}"])
    if len(step.weights) > POOL_LIST.max_items:
        raise InvalidInput(
            [f"policy: {route.names['policy']!r} has {POOL_LIST.max_items} pools, and can take no other"]
        )
    SetWeights(route, lambda _found: step).plan(route.catalog)
