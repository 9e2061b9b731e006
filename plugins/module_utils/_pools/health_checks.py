# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Whether the cloud probes a pool's members at all."""

from __future__ import annotations

from .._resources.l7policy import pool_weights
from .._resources.monitor import is_on
from .._schema.field import Record
from .._state.catalog import Catalog
from .health import gets_requests
from .usage import default_pool_users, mirroring, policies_near, policies_using


def is_behind_listener(catalog: Catalog, pool: Record) -> bool:
    """Tell whether any listener leads to the pool. The cloud does not probe the members of other pools."""
    return bool(pool["listeners"] or policies_using(catalog, pool) or mirroring(catalog, pool))


def has_only_weight_zero(catalog: Catalog, pool: Record) -> bool:
    """Tell whether the pool is in policies only with weight 0. No source says whether it is probed then."""
    targets = [item for policy in policies_near(catalog, pool) for item in pool_weights(policy)]
    weights = [item["weight"] for item in targets if item["pool_id"] == pool["id"]]
    return bool(weights) and not any(weights) and not default_pool_users(catalog, pool)


def is_health_checked(catalog: Catalog, pool: Record) -> bool:
    """Tell whether the health of the pool's members says anything."""
    members = catalog.members_of(pool)
    if any(member["health"] == "ONLINE" for member in members):
        return True
    is_watched = is_on(catalog.get("healthmonitor", pool["healthmonitor_id"])) and is_behind_listener(catalog, pool)
    # Only a probe that has failed leaves a reason.
    return is_watched and (any(member["reason"] for member in members) or not has_only_weight_zero(catalog, pool))


def counts_as_healthy(catalog: Catalog, pool: Record, member: Record) -> bool:
    """Tell whether a member counts as healthy. A pool that gets no requests yet must be able to take them."""
    if gets_requests(member) or not member["weight"]:
        return gets_requests(member)
    # An earlier plan of a dry run may have put the pool behind a listener.
    return bool(catalog.overlay and member["health"] == "UNKNOWN") or not is_health_checked(catalog, pool)
