# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the names in a wanted state into ids."""

from __future__ import annotations

from .._engine.task import Reference
from .._errors import InvalidInput, refuse
from .._picture.catalog import LOOKS_LIKE_ID, Catalog
from .._schema.field import Field, Record, Resource
from .._schema.values import map_references


def references_in(resource: Resource, wanted: Record) -> list[Reference]:
    found: list[Reference] = []

    def note(field: Field, reference: str, _path: str) -> str:
        found.append((field.ref, reference))
        return reference

    map_references(resource.fields, wanted, note)
    return found


def resolve_references(catalog: Catalog, resource: Resource, wanted: Record, loadbalancer: str, at: str) -> Record:
    """Return ``wanted`` with ids, or raise all references that lead nowhere."""
    faults: list[str] = []

    def resolve(field: Field, reference: str, path: str) -> str:
        try:
            # By its id, a mirror's target may be any pool.
            is_anywhere = field.ref == "certificate" or (
                field.name == "target_ids" and LOOKS_LIKE_ID.fullmatch(reference)
            )
            return catalog.resolve(field.ref, reference, path, "" if is_anywhere else loadbalancer)
        except InvalidInput as error:
            faults.extend(error.faults)
            return reference

    resolved = map_references(resource.fields, wanted, resolve, at)
    refuse(faults)
    return resolved
