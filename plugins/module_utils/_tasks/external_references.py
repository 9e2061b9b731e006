# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn the names of VPCs, subnets and flavors into ids. An id also works for a user who may not look it up.

A subnet has two ids. The kind "subnet" means the id of its IPv4 range, and "network" means the id of its network.
An ``owner`` is the load balancer or pool whose VPC is searched for subnets.
In a dry run, a name that is not found is "unresolved": it gets a placeholder id and a warning instead of an error.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from .._errors import Ambiguous, InvalidInput, RequestFailed, as_sentence, raise_if_any
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._resources.common import LOOKS_LIKE_ID
from .._schema.field import Field, Record, Resource
from .._schema.spelling import suggestion
from .._schema.values import map_references
from .._state.catalog import SUGGESTION_LIKENESS, Catalog
from .._state.external import EXTERNAL_NOUNS
from .._state.subnets import SubnetsUnreadable, id_of, ids_of_subnet
from .._target.choice import ALL_ENTERPRISE_PROJECTS
from .references import path_with_name_alias, references_in

SUBNET_KINDS = ("subnet", "network")
COPY_ADVICE = "To copy a service from another project, export it with the option portable."


def resolve_external_references(
    catalog: Catalog, resource: Resource, wanted: Record, live: Record | None, option_prefix: str
) -> Record:
    """Return ``wanted`` with ids for the VPC, the subnets and the flavors. Raise one error for all that are missing."""
    live = live or {}
    live_references = references_in(resource, live)
    errors: list[Problem] = []
    # Says in which VPC to look for subnets. For a new resource, its VPC and its first subnet are added as they are
    # resolved, because each later subnet has to be in the same VPC.
    owner = {name: live.get(name) for name in ("id", "vpc_id", "vip_subnet_cidr_id", "project_id")}

    def resolve(field: Field, reference: str, path: str) -> str:
        if field.ref not in ("vpc", "flavor", *SUBNET_KINDS):
            return reference
        path = path_with_name_alias(field, path)
        try:
            if field.ref in SUBNET_KINDS:
                live_ids = [live_id for kind, live_id in live_references if kind == field.ref]
                resource_id = subnet_id(catalog, reference, path, owner, field.ref, live_ids)
            else:
                resource_id = _vpc_or_flavor_id(catalog, field, reference, path)
        except InvalidInput as error:
            errors.extend(error.problems)
            return reference
        if field.name in owner and not owner[field.name]:
            owner[field.name] = resource_id
        return resource_id

    vpc_first = sorted(resource.fields, key=lambda field: field.ref != "vpc")
    resolved = map_references(vpc_first, wanted, resolve, option_prefix)
    raise_if_any(errors)
    return resolved


def subnet_id(
    catalog: Catalog, reference: str, path: str, owner: Record, kind: str, live_ids: Collection[str | None]
) -> str:
    """Return the id for a subnet's name, or for any of its ids. ``kind`` says which of the subnet's ids is needed.

    ``owner`` is the load balancer or pool in whose VPC the subnet is. ``path`` is the path for a problem.
    ``live_ids`` has the ids that the live resource uses. They are known to be right, so they need no request.
    """
    if reference in live_ids or is_placeholder(reference):
        return reference
    if LOOKS_LIKE_ID.fullmatch(reference):
        return _subnet_by_id(catalog, reference, path, owner, kind)
    return _subnet_by_name(catalog, reference, path, owner, kind)


def warn_if_elsewhere(catalog: Catalog, kind: str, record: Record, option: str) -> None:
    """Warn if a name has led to a resource outside the task's enterprise project (a group of resources)."""
    task_enterprise_project = catalog.api.settings.enterprise_project_id
    record_enterprise_project = record.get("enterprise_project_id")
    if (
        task_enterprise_project in ("", ALL_ENTERPRISE_PROJECTS)
        or not record_enterprise_project
        or record_enterprise_project == task_enterprise_project
    ):
        return
    text = (
        f"The {EXTERNAL_NOUNS[kind]} {record['name']!r} ({record['id']}) is in the enterprise project "
        f"{record_enterprise_project}, not in {task_enterprise_project}. "
        f"If you mean this {EXTERNAL_NOUNS[kind]}, give its id."
    )
    catalog.warnings.append(Problem(Code.NOTICE, option, text, (record["id"],)))


def _subnet_by_id(catalog: Catalog, given_id: str, path: str, owner: Record, kind: str) -> str:
    if _has_unresolved_network(catalog, owner):
        return given_id
    try:
        subnets = catalog.external.subnets.available_to(owner)
    except SubnetsUnreadable:
        return given_id
    except RequestFailed as error:
        # The cloud rejects a wrong id when it is sent. So the task can go on if the VPC service cannot be reached.
        code = Code.DENIED if error.problems[0].code is Code.DENIED else Code.NOT_VERIFIED
        text = f"The id could not be checked, so it is used as given. {as_sentence(error)}"
        catalog.warnings.append(Problem(code, path, text))
        return given_id
    ids = [id_of(subnet, kind) for subnet in subnets if given_id in ids_of_subnet(subnet)]
    if not ids:
        return _id_for_subnet_not_in_list(catalog, given_id, path, owner)
    return _single_id(catalog, kind, given_id, path, ids, subnets, is_in_vpc=bool(owner.get("vpc_id")))


def _subnet_by_name(catalog: Catalog, name: str, path: str, owner: Record, kind: str) -> str:
    try:
        subnets = [] if _has_unresolved_network(catalog, owner) else catalog.external.subnets.available_to(owner)
    except SubnetsUnreadable as error:
        raise InvalidInput(_cannot_look_up(error.code, path, "subnet", name, as_sentence(error))) from None
    # The text may still be an id, in a form that ``LOOKS_LIKE_ID`` does not match.
    found = [subnet for subnet in subnets if name in ids_of_subnet(subnet)]
    if not found:
        found = [subnet for subnet in subnets if subnet.get("name") == name]
    ids = [id_of(subnet, kind) for subnet in found]
    return _single_id(catalog, kind, name, path, ids, subnets, is_in_vpc=bool(owner.get("vpc_id")))


def _has_unresolved_network(catalog: Catalog, owner: Record) -> bool:
    """Tell whether the owner's VPC or subnet does not exist yet. Then there are no subnets to list."""
    unresolved = catalog.overlay.unresolved
    return owner.get("vpc_id") in unresolved or owner.get("vip_subnet_cidr_id") in unresolved


def _id_for_subnet_not_in_list(catalog: Catalog, given_id: str, path: str, owner: Record) -> str:
    """Return the id to use for a subnet that is not in the cloud's list. Add a warning or raise an error."""
    is_new_loadbalancer = not owner.get("id")
    vpc_id = owner.get("vpc_id")
    if is_new_loadbalancer and vpc_id and not is_placeholder(vpc_id):
        text = f"There is no subnet {given_id!r} in the VPC {catalog.name_of('vpc', vpc_id)!r}. {COPY_ADVICE}"
        return catalog.unresolved_reference("subnet", given_id, Problem(Code.NOT_FOUND, path, text, (given_id, vpc_id)))
    # A list of all subnets may leave out the subnets of other enterprise projects, so the id may still be right.
    text = f"The subnet {given_id!r} is not in the cloud's list of subnets. The cloud decides whether to accept it."
    catalog.warnings.append(Problem(Code.NOT_VERIFIED, path, text, (given_id,)))
    return given_id


def _vpc_or_flavor_id(catalog: Catalog, field: Field, reference: str, path: str) -> str:
    if LOOKS_LIKE_ID.fullmatch(reference) or is_placeholder(reference):
        return reference
    records = _vpcs_or_flavors(catalog, field, reference, path)
    ids = [record["id"] for record in records if reference in (record.get("name"), record["id"])]
    resource_id = _single_id(catalog, field.ref, reference, path, ids, records)
    for record in records:
        if record["id"] == resource_id:
            warn_if_elsewhere(catalog, field.ref, record, path)
    return resource_id


def _vpcs_or_flavors(catalog: Catalog, field: Field, name: str, path: str) -> Sequence[Record]:
    """Return the records among which to look for the name."""
    try:
        if field.ref == "vpc":
            return catalog.external.vpcs(name)
        flavors = catalog.external.flavors()
    except RequestFailed as error:
        if error.status != 403:
            raise
        cause = "The cloud refused the request (HTTP 403)."
        raise InvalidInput(_cannot_look_up(Code.DENIED, path, field.ref, name, cause)) from None
    layer = "L4" if field.name.startswith("l4") else "L7"
    return _without_wrong_layer(flavors, name, layer, path)


def _without_wrong_layer(flavors: Sequence[Record], name: str, layer: str, path: str) -> list[Record]:
    """Leave out the flavors that have this name but are not for ``layer``, which is L4 or L7.

    Raise an error if all flavors with this name are for the wrong layer.
    """
    same_name = [flavor for flavor in flavors if flavor.get("name") == name]
    wrong_layer = [flavor for flavor in same_name if not str(flavor.get("type")).startswith(layer)]
    if wrong_layer and wrong_layer == same_name:
        text = f"The flavor {name!r} is of type {wrong_layer[0].get('type')}, not {layer}."
        raise InvalidInput(Problem(Code.WRONG_RESOURCE, path, text, (wrong_layer[0]["id"],)))
    return [flavor for flavor in flavors if flavor not in wrong_layer]


def _single_id(
    catalog: Catalog, kind: str, name: str, path: str, ids: list[str], listed: Sequence[Record], is_in_vpc: bool = False
) -> str:
    """Return the only item of ``ids``, which has the ids that were found for ``name`` among the ``listed`` records.

    ``is_in_vpc`` says that only the subnets of one VPC were listed.
    """
    noun = EXTERNAL_NOUNS[kind]
    if len(ids) > 1:
        advice = "Give the id, or set the option vpc." if kind == "subnet" and not is_in_vpc else "Give the id."
        text = f"More than one {noun} is named {name!r}: {', '.join(sorted(ids))}. {advice}"
        raise Ambiguous(Problem(Code.AMBIGUOUS, path, text, tuple(ids)))
    if ids:
        return ids[0]
    where = " in the VPC" if is_in_vpc else ""
    text = f"There is no {noun} {name!r}{where}."
    text += suggestion(name, {record.get("name") or "" for record in listed}, SUGGESTION_LIKENESS)
    return catalog.unresolved_reference(kind, name, Problem(Code.NOT_FOUND, path, text))


def _cannot_look_up(code: Code, path: str, kind: str, name: str, cause: str) -> Problem:
    noun = EXTERNAL_NOUNS[kind]
    text = f"The {noun} {name!r} cannot be looked up. {cause} Give the {noun}'s id, which works without a lookup."
    return Problem(code, path, text)
