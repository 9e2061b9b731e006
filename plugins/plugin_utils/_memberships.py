# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read the data of the inventory: each member, with its pool and its load balancers.

A "membership" is a dict for one member of one pool. A host that is in several pools has several memberships.
A "reference" is a name or an id.
"""

from __future__ import annotations

from collections.abc import Mapping

from ..module_utils._errors import raise_if_any
from ..module_utils._pools.drain_note import undrained
from ..module_utils._problems import Code, Problem
from ..module_utils._schema.field import Record
from ..module_utils._schema.spelling import suggestion
from ..module_utils._state.catalog import Catalog
from ..module_utils._state.reader import ids_of

MEMBER_KEYS = ("id", "address", "protocol_port", "weight", "health", "reason", "instance_id")
# How similar a pool's name must be to a mistyped name to be suggested, from 0 to 1.
LEAST_SIMILARITY = 0.6


def read_memberships(catalog: Catalog, wanted_loadbalancers: list[str], wanted_pools: list[str]) -> list[Record]:
    """Return one record for each member. The two lists hold names or ids, and an empty list means all."""
    loadbalancers, pools = _read_loadbalancers_and_pools(catalog, wanted_loadbalancers)
    pools = [pool for pool in _select_pools(pools, wanted_pools) if pool["members"]]
    pools.sort(key=lambda pool: (pool["name"], pool["id"]))
    catalog.read_members(pools)
    vpc_ids = {record["id"]: record["vpc_id"] for record in catalog.read_as_v3("loadbalancer", loadbalancers)}

    memberships = []
    for pool in pools:
        for member in catalog.members_of(pool):
            memberships.append(_membership(catalog, member, pool, vpc_ids))
    return memberships


def _read_loadbalancers_and_pools(catalog: Catalog, references: list[str]) -> tuple[list[Record], list[Record]]:
    if not references:
        return catalog.search("loadbalancer"), catalog.search("pool")
    loadbalancer_ids = [catalog.resolve("loadbalancer", reference, path="loadbalancers") for reference in references]
    loadbalancers = []
    for loadbalancer_id in loadbalancer_ids:
        loadbalancer = catalog.get("loadbalancer", loadbalancer_id)
        if loadbalancer:
            loadbalancers.append(loadbalancer)
    pools: list[Record] = []
    for loadbalancer_id in loadbalancer_ids:
        pools.extend(catalog.search("pool", loadbalancer_id=loadbalancer_id))
    return loadbalancers, pools


def _select_pools(pools: list[Record], references: list[str]) -> list[Record]:
    """Return each wanted pool once. Raise InvalidInput if a reference matches no pool."""
    known = {pool["name"] for pool in pools} | {pool["id"] for pool in pools}
    errors = []
    for reference in references:
        if reference not in known:
            text = f"There is no pool {reference!r}.{suggestion(reference, known, LEAST_SIMILARITY)}"
            errors.append(Problem(Code.NOT_FOUND, "pools", text))
    raise_if_any(errors)

    wanted = set(references)
    selected = {}
    for pool in pools:
        if not wanted or pool["name"] in wanted or pool["id"] in wanted:
            selected[pool["id"]] = pool
    return list(selected.values())


def _membership(catalog: Catalog, member: Record, pool: Record, vpc_ids: Mapping[str, str | None]) -> Record:
    return {
        **{key: member[key] for key in MEMBER_KEYS},
        # A rolling deploy adds a note to the name of a drained member. The note is removed here, because a host
        # that is named after its member must keep its name during the deploy.
        "name": undrained(member)["name"],
        "pool": pool["name"] or pool["id"],
        "pool_id": pool["id"],
        "loadbalancers": [
            catalog.name_of("loadbalancer", loadbalancer_id) for loadbalancer_id in ids_of(pool["loadbalancers"])
        ],
        "vpc_id": _vpc_id(pool, vpc_ids),
    }


def _vpc_id(pool: Record, vpc_ids: Mapping[str, str | None]) -> str | None:
    """Return the VPC of the pool's load balancer, or else the pool's own VPC. ``vpc_ids`` is by load balancer id."""
    for loadbalancer_id in ids_of(pool["loadbalancers"]):
        if vpc_ids.get(loadbalancer_id):
            return vpc_ids[loadbalancer_id]
    return pool["vpc_id"] or None
