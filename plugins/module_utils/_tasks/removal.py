# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Before a deletion, check that the resource found by name is the one that the task describes.

Two projects often hold resources of the same name. The fields that cannot change tell them apart.
"""

from __future__ import annotations

from .._engine.comparison import describe, is_unreported
from .._errors import optional_read, raise_if_any
from .._placeholders import is_placeholder
from .._resources.common import LOOKS_LIKE_ID
from .._schema.field import Field, Record, Resource
from .._schema.values import as_option, is_set, merge, same
from .._state.catalog import Catalog
from .._state.subnets import Unreadable, ids_of_subnet
from .references import path_with_name_alias

NETWORK_KINDS = ("vpc", "subnet", "network")
ADVICE = "If that project and this resource are meant, correct the option or leave it out"


def refuse_other_resource(
    catalog: Catalog, resource: Resource, wanted: Record, live: Record, prefix: str, owner: Record | None = None
) -> None:
    """``owner`` is the resource that tells the VPC of ``live``, if ``live`` does not."""
    faults = []
    for field in resource.fields:
        if _is_comparable(field, wanted, live) and _contradicts(
            catalog, field, wanted[field.name], live, owner or live
        ):
            option = prefix + path_with_name_alias(field, field.option_name)
            stated, held = wanted[field.name], as_option(field, live[field.name])
            faults.append(f"{option}: is {stated!r}, but the {describe(resource.kind, live)} has {held!r}")
    if faults:
        faults[-1] += f". Nothing was deleted in the project {catalog.api.client.project_label}. {ADVICE}"
    raise_if_any(faults)


def _is_comparable(field: Field, wanted: Record, live: Record) -> bool:
    stated = wanted.get(field.name)
    if stated in (None, "", [], {}) or field.name not in live or is_unreported(field, live):
        return False
    if any(isinstance(value, str) and is_placeholder(value) for value in (stated, live[field.name])):
        return False
    if field.set_once:
        return is_set(field, live[field.name])
    return field.create_only if field.identifies is None else field.identifies


def _contradicts(catalog: Catalog, field: Field, stated: object, live: Record, owner: Record) -> bool:
    held = live[field.name]
    if same(field, merge(field, held, stated), held):
        return False
    if field.ref not in NETWORK_KINDS or not held:
        return True
    is_id = bool(LOOKS_LIKE_ID.fullmatch(str(stated)))
    if is_id and field.ref == "vpc":
        return True
    spellings = _spellings(catalog, field.ref, held, owner)
    if spellings is None and not is_id:
        # The check is optional: a deletion needs no right on VPC.
        option = path_with_name_alias(field, field.option_name)
        catalog.warnings.append(
            f"{option}: the name {stated!r} cannot be looked up, so the deletion has not checked it."
        )
        return False
    if spellings is None:
        catalog.warnings.append(
            f"{path_with_name_alias(field, field.option_name)}: a subnet has two ids. "
            f"Since the subnets cannot be looked up, only the id that the cloud reports counts: {held}."
        )
    return stated not in (spellings or ())


def _spellings(catalog: Catalog, kind: str, resource_id: str, owner: Record) -> set[str] | None:
    """Return the name and all ids of a VPC or subnet, or None if this user cannot see it."""
    directory = catalog.external
    try:
        records = optional_read(lambda: directory.vpcs(resource_id)) if kind == "vpc" else directory.subnets.near(owner)
    except Unreadable:
        return None
    for record in records or ():
        if resource_id in ids_of_subnet(record):
            return {record.get("name") or "", *ids_of_subnet(record)}
    return None
