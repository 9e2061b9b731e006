# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the names of VPCs, subnets and flavors into ids. An id works without the right to look it up."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from .._errors import Ambiguous, InvalidInput, RequestFailed, as_clause, raise_if_any
from .._placeholders import is_placeholder
from .._problems import Problem
from .._resources.common import LOOKS_LIKE_ID
from .._schema.field import Field, Record, Resource
from .._schema.spelling import suggestion
from .._schema.values import map_references
from .._state.catalog import Catalog
from .._state.external import EXTERNAL_NOUNS
from .._state.subnets import Unreadable, id_of, ids_of_subnet
from .._target.choice import ALL_ENTERPRISE_PROJECTS
from .references import path_with_name_alias

COPY_ADVICE = "to copy a service from another project, export it with portable"


def resolve_external_references(
    catalog: Catalog, resource: Resource, wanted: Record, live: Record | None, prefix: str
) -> Record:
    """Return ``wanted`` with ids for the VPC, the subnets and the flavors, or raise all that lead nowhere."""
    held: dict[str, set[str]] = {}
    faults: list[Problem] = []
    # It gets the VPC and the first subnet as they are resolved, since a later subnet has to be beside them.
    place = {name: (live or {}).get(name) for name in ("id", "vpc_id", "vip_subnet_cidr_id", "project_id")}

    def note(field: Field, reference: str, _path: str) -> str:
        held.setdefault(field.ref, set()).add(reference)
        return reference

    def resolve(field: Field, reference: str, path: str) -> str:
        if field.ref not in ("vpc", "subnet", "network", "flavor"):
            return reference
        option, found = path_with_name_alias(field, path), reference
        try:
            if field.ref in ("subnet", "network"):
                found = subnet_id(catalog, reference, option, place, field.ref, held.get(field.ref, ()))
            elif not (LOOKS_LIKE_ID.fullmatch(reference) or is_placeholder(reference)):
                found = _by_name(catalog, field, reference, option)
        except InvalidInput as error:
            faults.extend(error.problems)
        else:
            place.update({field.name: found} if field.name in place and not place[field.name] else {})
        return found

    map_references(resource.fields, live or {}, note)
    resolved = map_references(sorted(resource.fields, key=lambda field: field.ref != "vpc"), wanted, resolve, prefix)
    raise_if_any(faults)
    return resolved


def subnet_id(
    catalog: Catalog, reference: str, option: str, owner: Record, kind: str, held: Collection[str | None]
) -> str:
    """Return the id of the ``kind`` that a field takes. Those that are ``held`` are known to be of it."""
    if reference in held or is_placeholder(reference):
        return reference
    is_id = LOOKS_LIKE_ID.fullmatch(reference)
    is_unplaced = catalog.overlay.unresolved.keys() & {owner.get("vpc_id"), owner.get("vip_subnet_cidr_id")}
    try:
        subnets = [] if is_unplaced else catalog.external.subnets.near(owner)
    except Unreadable as error:
        if is_id:
            return reference
        raise InvalidInput([_out_of_reach(option, "subnet", reference, str(error))]) from None
    except RequestFailed as error:
        if not is_id:
            raise
        # The user has given the value, and the cloud checks it. So a network that shuts out VPC does no harm.
        catalog.warnings.append(f"{option}: the id is used as given, since {as_clause(error)}.")
        return reference
    found = [item for item in subnets if reference in ids_of_subnet(item)]
    if is_id and not found:
        return reference if is_unplaced else _unlisted(catalog, reference, option, owner)
    found = found or [item for item in subnets if item.get("name") == reference]
    ids = [id_of(item, kind) for item in found]
    return _only(catalog, kind, reference, option, ids, subnets, " in that VPC" if owner.get("vpc_id") else "")


def _unlisted(catalog: Catalog, reference: str, option: str, owner: Record) -> str:
    is_new_loadbalancer = not owner.get("id")
    if is_new_loadbalancer and owner.get("vpc_id") and not is_placeholder(owner["vpc_id"]):
        missing = f"{option}: there is no subnet {reference!r} in the VPC {owner['vpc_id']}; {COPY_ADVICE}"
        return catalog.unresolved_reference("subnet", reference, missing)
    # A list of all subnets may lack those of other enterprise projects.
    catalog.warnings.append(f"{option}: the subnet {reference!r} is not among those listed. The cloud decides.")
    return reference


def _by_name(catalog: Catalog, field: Field, name: str, option: str) -> str:
    try:
        records = catalog.external.vpcs(name) if field.ref == "vpc" else catalog.external.flavors()
    except RequestFailed as error:
        if error.status != 403:
            raise
        raise InvalidInput([_out_of_reach(option, field.ref, name, "HTTP 403")]) from None
    if field.ref == "flavor":
        layer = "L4" if field.name.startswith("l4") else "L7"
        others = [item for item in records if item.get("name") == name and not str(item.get("type")).startswith(layer)]
        records = [item for item in records if item not in others]
        if others and not any(item.get("name") == name for item in records):
            raise InvalidInput([f"{option}: the flavor {name!r} is of type {others[0].get('type')}, not {layer}"])
    ids = [item["id"] for item in records if name in (item.get("name"), item["id"])]
    found = _only(catalog, field.ref, name, option, ids, records)
    for record in records:
        if record["id"] == found:
            warn_if_elsewhere(catalog, field.ref, record, option)
    return found


def warn_if_elsewhere(catalog: Catalog, kind: str, record: Record, option: str) -> None:
    """Warn if a name has led to a resource outside the task's enterprise project."""
    own, other = catalog.api.settings.enterprise_project_id, record.get("enterprise_project_id")
    if own not in ("", ALL_ENTERPRISE_PROJECTS) and other and other != own:
        catalog.warnings.append(
            f"{option}: the {EXTERNAL_NOUNS[kind]} {record['name']!r} ({record['id']}) is in the enterprise project "
            f"{other}, not in {own}. If that is meant, give its id."
        )


def _only(
    catalog: Catalog, kind: str, name: str, option: str, ids: list[str], known: Sequence[Record], where: str = ""
) -> str:
    if len(ids) > 1:
        advice = "give its id" + (", or its vpc" if kind == "subnet" and not where else "")
        raise Ambiguous(
            f"{option}: more than one {EXTERNAL_NOUNS[kind]} is named {name!r}: {', '.join(sorted(ids))}; {advice}"
        )
    if ids:
        return ids[0]
    near = suggestion(name, {item.get("name") or "" for item in known}, 0.6)
    return catalog.unresolved_reference(
        kind, name, f"{option}: there is no {EXTERNAL_NOUNS[kind]} {name!r}{where}{near}"
    )


def _out_of_reach(option: str, kind: str, name: str, cause: str) -> str:
    return f"{option}: the {EXTERNAL_NOUNS[kind]} {name!r} cannot be looked up ({cause}); its id works without that"
