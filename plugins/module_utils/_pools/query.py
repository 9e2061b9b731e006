# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The query of ``elb_pool_info``."""

from __future__ import annotations

from collections.abc import Mapping

from .._resources.l7policy import pools_used
from .._resources.member import member_label
from .._resources.pool import POOL
from .._schema.field import Field, Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.query import Query, as_filter
from .._tasks.scope import LISTENER, LOADBALANCER


def with_children(catalog: Catalog, pools: list[Record]) -> list[Record]:
    """Return the pools with the whole records of their members and monitors."""
    catalog.read_members_and_monitors(pools)
    complete_pools = []
    for pool in pools:
        members = catalog.members_of(pool) if pool["members"] else []
        monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
        complete_pools.append({**pool, "members": sorted(members, key=member_label), "health_monitor": monitor})
    return complete_pools


def with_monitor_id(pool: Record) -> Record:
    """Return the pool with a ``health_monitor`` that has only the id. This needs no request."""
    monitor = {"id": pool["healthmonitor_id"]} if pool["healthmonitor_id"] else None
    return {**pool, "health_monitor": monitor}


def _used_by_listener(catalog: Catalog, pools: list[Record], listener_id: str) -> list[Record]:
    policy_pool_ids: set[str] = set()
    for policy in catalog.search("l7policy", listener_id=listener_id):
        policy_pool_ids.update(pools_used(policy))
    return [pool for pool in pools if pool["id"] in policy_pool_ids or listener_id in ids_of(pool["listeners"])]


def _complete_pools(catalog: Catalog, pools: list[Record], options: Record, parents: Mapping[str, str]) -> list[Record]:
    if parents["listener"]:
        pools = _used_by_listener(catalog, pools, parents["listener"])
    if options.get("details", True):
        return with_children(catalog, pools)
    return [with_monitor_id(pool) for pool in pools]


POOLS = Query(
    POOL.kind,
    POOL.plural,
    (LOADBALANCER, LISTENER),
    (as_filter(POOL.field("protocol")), as_filter(POOL.field("lb_algorithm"))),
    (Field("details", "bool"),),
    _complete_pools,
)
