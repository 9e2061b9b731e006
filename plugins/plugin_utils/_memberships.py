# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the inventory reads: each member with its pool and load balancers."""

from __future__ import annotations

from ..module_utils._errors import raise_if_any
from ..module_utils._pools.drain_note import undrained
from ..module_utils._schema.field import Record
from ..module_utils._schema.spelling import suggestion
from ..module_utils._state.catalog import Catalog
from ..module_utils._state.reader import ids_of

MEMBER_KEYS = ("id", "address", "protocol_port", "weight", "health", "reason", "instance_id")


def read_memberships(catalog: Catalog, loadbalancers: list[str], wanted_pools: list[str]) -> list[Record]:
    if loadbalancers:
        ids = [catalog.resolve("loadbalancer", reference, "loadbalancers") for reference in loadbalancers]
        owners = [owner for item in ids if (owner := catalog.get("loadbalancer", item))]
        found = [pool for item in ids for pool in catalog.search("pool", loadbalancer_id=item)]
    else:
        owners, found = catalog.search("loadbalancer"), catalog.search("pool")
    known = {reference for pool in found for reference in (pool["name"], pool["id"])}
    raise_if_any(
        [
            f"pools: there is no pool {name!r}{suggestion(name, known, 0.6)}"
            for name in wanted_pools
            if name not in known
        ]
    )
    chosen = {pool["id"]: pool for pool in found if not wanted_pools or {pool["name"], pool["id"]} & set(wanted_pools)}
    pools = sorted((pool for pool in chosen.values() if pool["members"]), key=lambda pool: (pool["name"], pool["id"]))
    catalog.read_members(pools)
    vpcs = {owner["id"]: owner["vpc_id"] for owner in catalog.read_as_v3("loadbalancer", owners)}
    return [
        {
            **{key: member[key] for key in MEMBER_KEYS},
            # A host that is named after it must keep its name during a deploy.
            "name": undrained(member)["name"],
            "pool": pool["name"] or pool["id"],
            "pool_id": pool["id"],
            "loadbalancers": [catalog.name_of("loadbalancer", owner) for owner in ids_of(pool["loadbalancers"])],
            "vpc_id": next(filter(None, map(vpcs.get, ids_of(pool["loadbalancers"]))), pool["vpc_id"] or None),
        }
        for pool in pools
        for member in catalog.members_of(pool)
    ]
