# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the ``_info`` modules look up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .._parallel import in_parallel
from .._picture.catalog import Catalog, ids_of
from .._policies.frontend import Frontend
from .._resources.certificate import CERTIFICATE
from .._resources.common import accept_address
from .._resources.kinds import RESOURCES
from .._resources.l7policy import POLICY, pools_used
from .._resources.listener import LISTENER as LISTENER_RESOURCE
from .._resources.member import member_label
from .._resources.pool import POOL
from .._routing.evaluator import evaluation_order, uses_priorities
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .._schema.values import same
from .._tasks.scope import LISTENER, LOADBALANCER, Scope
from .jobs import Job, Module

IDENTITY = (Field("id"), Field("name"))


@dataclass(frozen=True)
class Query:
    """``filters`` are options that equal the resource's field of the same name."""

    kind: str
    returns: str
    parents: tuple[Field, ...] = ()
    filters: tuple[Field, ...] = ()
    flags: tuple[Field, ...] = ()
    # (catalog, records, options, parent ids by kind) to the result
    complete: Callable[[Catalog, list[Record], Record, Mapping[str, str]], list[Record]] | None = None

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*IDENTITY, *self.parents, *self.filters, *self.flags)

    def run(self, catalog: Catalog, options: Record) -> list[Record]:
        scope = Scope(catalog, optional=True)
        loadbalancer = scope.parent("loadbalancer", options.get("loadbalancer_id"))
        parents = {
            "loadbalancer": loadbalancer,
            "listener": scope.parent("listener", options.get("listener_id"), loadbalancer),
        }
        if scope.missing:
            return []
        filters: dict[str, Any] = {name: options[name] for name in ("id", "name") if name in options}
        if self.kind == "l7policy" and (loadbalancer or parents["listener"]):
            filters["listener_id"] = parents["listener"] or ids_of(
                catalog.search("listener", loadbalancer_id=loadbalancer)
            )
        elif loadbalancer or parents["listener"]:
            filters["loadbalancer_id"] = Frontend(catalog, parents["listener"], loadbalancer).loadbalancer
        resource = RESOURCES[self.kind]
        records = [
            record
            for record in catalog.search(self.kind, **filters)
            if all(
                same(resource.field(item.name), options[item.name], record[item.name])
                for item in self.filters
                if item.name in options
            )
        ]
        records.sort(key=lambda record: (record["name"], record["id"]))
        return self.complete(catalog, records, options, parents) if self.complete else records


def reading(query: Query) -> Module:
    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        options = parser.fields(query.fields, arguments)
        return lambda run: {query.returns: query.run(run.catalog, options)}

    return Module(argument_spec(query.fields), prepare)


def with_children(catalog: Catalog, pools: list[Record]) -> list[Record]:
    """Return the pools with their members and monitors in full."""

    def complete(pool: Record) -> Record:
        members = catalog.members_of(pool) if pool["members"] else []
        monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
        return {**pool, "members": sorted(members, key=member_label), "health_monitor": monitor}

    return in_parallel(complete, pools)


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


def _complete_policies(
    catalog: Catalog, policies: list[Record], _options: Record, parents: Mapping[str, str]
) -> list[Record]:
    by_listener = defaultdict(list)
    for policy in catalog.with_rules(policies):
        by_listener[policy["listener_id"]].append(policy)
    results: list[Record] = []
    for listener, table in sorted(by_listener.items()):
        frontend = Frontend(catalog, listener, parents["loadbalancer"])
        results += map(frontend.result, evaluation_order(table, uses_priorities(table)))
    return results


def _filter(resource_field: Field) -> Field:
    return Field(resource_field.name, resource_field.type, choices=resource_field.choices)


POOLS = Query(
    "pool",
    "pools",
    (LOADBALANCER, LISTENER),
    (_filter(POOL.field("protocol")), _filter(POOL.field("lb_algorithm"))),
    (Field("details", "bool"),),
    _complete_pools,
)
POLICIES = Query(
    "l7policy", "l7policies", (LOADBALANCER, LISTENER), (_filter(POLICY.field("action")),), (), _complete_policies
)
LISTENERS = Query(
    "listener",
    "listeners",
    (LOADBALANCER,),
    (_filter(LISTENER_RESOURCE.field("protocol")), _filter(LISTENER_RESOURCE.field("protocol_port"))),
)
LOADBALANCERS = Query(
    "loadbalancer",
    "loadbalancers",
    filters=(Field("guaranteed", "bool"), Field("vip_address", accept=accept_address), Field("vpc_id")),
)
CERTIFICATES = Query("certificate", "certificates", filters=(_filter(CERTIFICATE.field("type")), Field("domain")))
