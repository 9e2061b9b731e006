# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How an ``_info`` module looks things up."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from .._placeholders import UNKNOWN
from .._problems import Code, Problem
from .._resources.kinds import RESOURCES
from .._schema.field import Field, Record
from .._schema.values import same
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .external_references import resolve_external_references
from .scope import Scope

IDENTITY = (Field("id"), Field("name"))
# Gets the catalog, the records that match, the options and the ids of the parents by kind. Returns the result.
CompleteResult = Callable[[Catalog, list[Record], Record, Mapping[str, str]], list[Record]]


@dataclass(frozen=True)
class Query:
    """The declaration of an ``_info`` module."""

    kind: str
    # The key of the module's result.
    returns: str
    # The options that name a load balancer or listener to look in.
    parents: tuple[Field, ...] = ()
    # The options that must equal the resource's field of the same name.
    filters: tuple[Field, ...] = ()
    # The options that only ``complete`` reads.
    flags: tuple[Field, ...] = ()
    complete: CompleteResult | None = None

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*IDENTITY, *self.parents, *self.filters, *self.flags)

    def run(self, catalog: Catalog, options: Record) -> list[Record]:
        """Return the records that match the options, sorted by name."""
        scope = Scope(catalog, optional=True)
        loadbalancer_id = scope.parent("loadbalancer", options.get("loadbalancer_id"))
        listener_id = scope.parent("listener", options.get("listener_id"), loadbalancer_id)
        if scope.missing:
            return []
        identity_filters = self._identity_filters(catalog, options)
        if identity_filters is None:
            return []
        filters = {**identity_filters, **self._parent_filter(catalog, loadbalancer_id, listener_id)}
        options = resolve_external_references(catalog, RESOURCES[self.kind], options, live=None, option_prefix="")
        found = catalog.search(self.kind, parent="", **filters)
        records = [record for record in found if self._passes_filters(record, options)]
        records.sort(key=lambda record: (record["name"], record["id"]))
        if not self.complete:
            return records
        return self.complete(catalog, records, options, {"loadbalancer": loadbalancer_id, "listener": listener_id})

    def _identity_filters(self, catalog: Catalog, options: Record) -> dict[str, str] | None:
        """Return the filters by id and name. Warn and return None if the id is not known yet."""
        filters = {field.name: options[field.name] for field in IDENTITY if field.name in options}
        if filters.get("id") == UNKNOWN:
            filters["id"] = catalog.single_planned_id(self.kind)
            if not filters["id"]:
                text = f"The value is {UNKNOWN}, so nothing matches. Try the option name instead."
                catalog.warnings.append(Problem(Code.NOT_VERIFIED, "id", text))
                return None
        return filters

    def _parent_filter(
        self, catalog: Catalog, loadbalancer_id: str, listener_id: str
    ) -> dict[str, str | Sequence[str]]:
        if not (loadbalancer_id or listener_id):
            return {}
        if RESOURCES[self.kind].parent != "listener":
            return {"loadbalancer_id": loadbalancer_id or catalog.loadbalancer_of(listener_id)}
        if listener_id:
            return {"listener_id": listener_id}
        return {"listener_id": ids_of(catalog.search("listener", loadbalancer_id=loadbalancer_id))}

    def _passes_filters(self, record: Record, options: Record) -> bool:
        resource = RESOURCES[self.kind]
        for field in self.filters:
            if field.name in options and not same(resource.field(field.name), options[field.name], record[field.name]):
                return False
        return True


def as_filter(resource_field: Field) -> Field:
    """Return an option that filters by a resource's field. It has the field's type and choices, but no other rule."""
    return Field(resource_field.name, resource_field.type, choices=resource_field.choices)
