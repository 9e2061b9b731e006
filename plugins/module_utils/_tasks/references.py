# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the names in a wanted state into ids."""

from __future__ import annotations

from collections.abc import Container

from .._engine.task import Reference
from .._errors import InvalidInput, raise_if_any
from .._problems import Problem
from .._resources.common import LOOKS_LIKE_ID
from .._resources.kinds import PROJECT_WIDE
from .._schema.field import Field, Record, Resource
from .._schema.values import map_references
from .._state.catalog import Catalog


def path_with_name_alias(field: Field, path: str) -> str:
    """Return the path of an option as someone who gives a name would write it."""
    return path.replace(field.name, field.name_alias or field.name)


def references_in(resource: Resource, wanted: Record) -> list[Reference]:
    found: list[Reference] = []

    def note(field: Field, reference: str, _path: str) -> str:
        found.append((field.ref, reference))
        return reference

    map_references(resource.fields, wanted, note)
    return found


def resolve_references(
    catalog: Catalog,
    resource: Resource,
    wanted: Record,
    loadbalancer: str,
    prefix: str,
    held: Container[Reference] = (),
) -> Record:
    """Return ``wanted`` with ids, or raise all references that lead nowhere. Those ``held`` need no look."""
    faults: list[Problem] = []

    def resolve(field: Field, reference: str, path: str) -> str:
        if (field.ref, reference) in held:
            catalog.required_ids.setdefault(reference, path)
            return reference
        try:
            # By its id, a mirror's target may be any pool.
            is_anywhere = field.ref in PROJECT_WIDE or (
                field.name == "target_ids" and LOOKS_LIKE_ID.fullmatch(reference)
            )
            return catalog.resolve(
                field.ref, reference, path_with_name_alias(field, path), "" if is_anywhere else loadbalancer
            )
        except InvalidInput as error:
            faults.extend(error.problems)
            return reference

    resolved = map_references(resource.fields, wanted, resolve, prefix)
    raise_if_any(faults)
    return resolved
