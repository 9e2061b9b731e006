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
    """Return the pools with their members and monitors in full."""

    def complete(pool: Record) -> Record:
        members = catalog.members_of(pool) if pool["members"] else []
        monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
        return {**pool, "members": sorted(members, key=member_label), "health_monitor": monitor}

    catalog.read_members_and_monitors(pools)
    return list(map(complete, pools))


def _complete_pools(catalog: Catalog, pools: list[Record], options: Record, parents: Mapping[str, str]) -> list[Record]:
    listener = parents["listener"]
    if listener:
        targets = {pool for policy in catalog.search("l7policy", listener_id=listener) for pool in pools_used(policy)}
        pools = [pool for pool in pools if pool["id"] in targets or listener in ids_of(pool["listeners"])]
    if options.get("details", True):
        return with_children(catalog, pools)
    return [
        {**pool, "health_monitor": {"id": pool["healthmonitor_id"]} if pool["healthmonitor_id"] else None}
        for pool in pools
    ]


POOLS = Query(
    "pool",
    "pools",
    (LOADBALANCER, LISTENER),
    (as_filter(POOL.field("protocol")), as_filter(POOL.field("lb_algorithm"))),
    (Field("details", "bool"),),
    _complete_pools,
)
