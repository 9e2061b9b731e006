# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the names of other ELB resources in a wanted record into ids."""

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
    """Return the path of an option as someone who gives a name would write it, such as ``subnet``."""
    return path.replace(field.name, field.name_alias or field.name)


def references_in(resource: Resource, wanted: Record) -> list[Reference]:
    """Return the references in a record, at any depth."""
    references: list[Reference] = []

    def collect(field: Field, reference: str, _path: str) -> str:
        references.append((field.ref, reference))
        return reference

    map_references(resource.fields, wanted, collect)
    return references


def resolve_references(
    catalog: Catalog,
    resource: Resource,
    wanted: Record,
    loadbalancer_id: str,
    option_prefix: str,
    live_references: Container[Reference] = (),
) -> Record:
    """Return ``wanted`` with ids in place of names. Raise one error for all references that are not found.

    ``live_references`` has the ids that the live resource uses. They are known to exist, so they need no request.
    """
    errors: list[Problem] = []

    def resolve(field: Field, reference: str, path: str) -> str:
        if (field.ref, reference) in live_references:
            # As ``catalog.resolve`` does, note that this task must not delete the resource.
            catalog.required_ids.setdefault(reference, path)
            return reference
        loadbalancer_to_search = "" if _may_be_outside_loadbalancer(field, reference) else loadbalancer_id
        try:
            return catalog.resolve(field.ref, reference, path_with_name_alias(field, path), loadbalancer_to_search)
        except InvalidInput as error:
            errors.extend(error.problems)
            return reference

    resolved = map_references(resource.fields, wanted, resolve, option_prefix)
    raise_if_any(errors)
    return resolved


def _may_be_outside_loadbalancer(field: Field, reference: str) -> bool:
    if field.ref in PROJECT_WIDE:
        return True
    # The target of a traffic mirror may be any pool, if it is given by its id.
    return field.name == "target_ids" and bool(LOOKS_LIKE_ID.fullmatch(reference))
