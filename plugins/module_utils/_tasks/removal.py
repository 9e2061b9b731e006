# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Before a deletion, check that the resource found by name is the resource that the task describes.

Two projects often have resources with the same name, and a task may be run against the wrong project.
The fields that cannot change, such as the protocol or the VPC, tell such resources apart.
"""

from __future__ import annotations

import dataclasses

from .._engine.comparison import describe_with_id, is_unreported
from .._errors import optional_read, raise_if_any
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._resources.common import LOOKS_LIKE_ID
from .._schema.field import Field, Record, Resource
from .._schema.values import as_option, is_set, merge, same
from .._state.catalog import Catalog
from .._state.reader import ids_among
from .._state.subnets import SubnetsUnreadable, ids_of_subnet
from .references import path_with_name_alias

NETWORK_KINDS = ("vpc", "subnet", "network")
ADVICE = "If you mean this project and this resource, correct the option or leave it out."


def refuse_other_resource(
    catalog: Catalog, resource: Resource, wanted: Record, live: Record, option_prefix: str, owner: Record | None = None
) -> None:
    """Raise an error if ``wanted`` contradicts ``live`` in a field that identifies the resource.

    If ``live`` does not name its VPC, ``owner`` is the load balancer or pool that does.
    """
    errors = []
    for field in resource.fields:
        if not _is_comparable(field, wanted, live):
            continue
        wanted_value = wanted[field.name]
        path = option_prefix + path_with_name_alias(field, field.option_name)
        if _contradicts(catalog, field, wanted_value, live[field.name], owner or live, path):
            live_value = as_option(field, live[field.name])
            shown = _shown_live_value(catalog, field, wanted_value, live_value)
            text = f"The value is {wanted_value!r}, but the {describe_with_id(resource.kind, live)} has {shown!r}."
            errors.append(Problem(Code.WRONG_RESOURCE, path, text, (live["id"], *ids_among(wanted_value, live_value))))
    if errors:
        # The errors are joined into one message, which needs the advice only at its end.
        text = f"{errors[-1].text} Nothing was deleted in the project {catalog.api.client.project_label}. {ADVICE}"
        errors[-1] = dataclasses.replace(errors[-1], text=text)
    raise_if_any(errors)


def _shown_live_value(catalog: Catalog, field: Field, wanted_value: object, live_value: object) -> object:
    """Return the live value for a message. If the task gives a VPC or subnet by name, prefer the live name too."""
    if field.ref in NETWORK_KINDS and not LOOKS_LIKE_ID.fullmatch(str(wanted_value)):
        return catalog.external.names.get(str(live_value)) or live_value
    return live_value


def _is_comparable(field: Field, wanted: Record, live: Record) -> bool:
    """Tell whether the field identifies the resource, and both of its values are known."""
    wanted_value = wanted.get(field.name)
    if wanted_value in (None, "", [], {}) or field.name not in live or is_unreported(field, live):
        return False
    if any(isinstance(value, str) and is_placeholder(value) for value in (wanted_value, live[field.name])):
        return False
    if field.set_once:
        return is_set(field, live[field.name])
    return field.create_only if field.identifies is None else field.identifies


def _contradicts(
    catalog: Catalog, field: Field, wanted_value: object, live_value: object, owner: Record, path: str
) -> bool:
    if same(field, merge(field, live_value, wanted_value), live_value):
        return False
    if field.ref not in NETWORK_KINDS or not live_value:
        return True
    return _is_other_network(catalog, field, str(wanted_value), str(live_value), owner, path)


def _is_other_network(catalog: Catalog, field: Field, reference: str, live_id: str, owner: Record, path: str) -> bool:
    """Tell whether a reference means a different VPC or subnet than ``live_id``. Warn if that cannot be looked up.

    A different text may still mean the same resource: it may be its name, or the second of a subnet's two ids.
    """
    is_id = bool(LOOKS_LIKE_ID.fullmatch(reference))
    if is_id and field.ref == "vpc":
        return True
    name_and_ids = _name_and_ids(catalog, field.ref, live_id, owner)
    if name_and_ids is not None:
        return reference not in name_and_ids
    if not is_id:
        # The check is optional, so that a deletion needs no permission for the VPC service.
        text = f"The name {reference!r} cannot be looked up, so this option was not checked before the deletion."
        catalog.warnings.append(Problem(Code.NOT_VERIFIED, path, text))
        return False
    text = (
        "A subnet has two ids. "
        f"The subnets cannot be looked up, so only the id that the cloud reports is accepted: {live_id}."
    )
    catalog.warnings.append(Problem(Code.NOT_VERIFIED, path, text, (live_id,)))
    return True


def _name_and_ids(catalog: Catalog, kind: str, resource_id: str, owner: Record) -> set[str] | None:
    """Return the name and all ids of a VPC or subnet, or None if this user cannot see it."""
    try:
        if kind == "vpc":
            records = optional_read(lambda: catalog.external.vpcs(resource_id)) or ()
        else:
            records = catalog.external.subnets.available_to(owner)
    except SubnetsUnreadable:
        return None
    for record in records:
        ids = ids_of_subnet(record)
        if resource_id in ids:
            return {record.get("name") or "", *ids}
    return None
