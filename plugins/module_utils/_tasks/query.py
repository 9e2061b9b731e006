# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How an ``_info`` module looks things up."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .._placeholders import UNKNOWN
from .._resources.kinds import RESOURCES
from .._schema.field import Field, Record
from .._schema.values import same
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .external_references import resolve_external_references
from .scope import Scope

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
        if filters.get("id") == UNKNOWN:
            filters["id"] = catalog.only_planned(self.kind)
            if not filters["id"]:
                catalog.warnings.append(f"id is {UNKNOWN}, so nothing matches; a name could.")
                return []
        if self.kind == "l7policy" and (loadbalancer or parents["listener"]):
            filters["listener_id"] = parents["listener"] or ids_of(
                catalog.search("listener", loadbalancer_id=loadbalancer)
            )
        elif loadbalancer or parents["listener"]:
            filters["loadbalancer_id"] = loadbalancer or catalog.loadbalancer_of(parents["listener"])
        resource = RESOURCES[self.kind]
        options = resolve_external_references(catalog, resource, options, None, "")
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


def as_filter(resource_field: Field) -> Field:
    return Field(resource_field.name, resource_field.type, choices=resource_field.choices)
