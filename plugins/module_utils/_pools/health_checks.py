# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Whether the cloud runs health checks on a pool's members at all."""

from __future__ import annotations

from .._resources.monitor import is_on
from .._schema.field import Record
from .._state.catalog import Catalog
from .health import gets_requests
from .usage import (
    default_pool_users,
    policies_mirroring_to,
    policies_on_same_loadbalancers,
    policies_using,
    weights_of_pool,
)


def is_behind_listener(catalog: Catalog, pool: Record) -> bool:
    """Tell whether any listener or policy uses the pool. The cloud does not check the members of an unused pool."""
    return bool(pool["listeners"] or policies_using(catalog, pool) or policies_mirroring_to(catalog, pool))


def has_only_weight_zero(catalog: Catalog, pool: Record) -> bool:
    """Tell whether only policies use the pool, each with weight 0.

    The vendors' documentation does not say whether the cloud runs health checks on such a pool.
    """
    weights = []
    for policy in policies_on_same_loadbalancers(catalog, pool):
        weights += weights_of_pool(policy, pool)
    if not weights or any(weights):
        return False
    return not default_pool_users(catalog, pool)


def is_health_checked(catalog: Catalog, pool: Record) -> bool:
    """Tell whether the cloud checks the pool's members. If it does not, their health status means nothing."""
    members = catalog.members_of(pool)
    if any(member["health"] == "ONLINE" for member in members):
        return True
    if not is_on(catalog.get("healthmonitor", pool["healthmonitor_id"])) or not is_behind_listener(catalog, pool):
        return False
    # A member has a reason only after a health check has failed.
    return any(member["reason"] for member in members) or not has_only_weight_zero(catalog, pool)


def counts_as_healthy(catalog: Catalog, pool: Record, member: Record) -> bool:
    """Tell whether a member counts towards ``min_healthy``."""
    if not member["weight"]:
        return False
    if gets_requests(member):
        return True
    # In a dry run, the overlay has the plans of earlier tasks. They may attach the pool to a listener, and only then
    # do its members get a status.
    if catalog.overlay and member["health"] == "UNKNOWN":
        return True
    # A pool without health checks gets no requests yet. It must keep its members, to be ready for requests later.
    return not is_health_checked(catalog, pool)
