# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Add to a spec's changes what a summary, an approval and an undo need to know.

A spec describes a whole service for ``elb_service``. An undo is a spec that reverts a run.
The catalog has what was read from the cloud. After it has assumed a plan, it shows that plan as applied.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from .._engine.change import Change
from .._engine.plan import Plan
from .._engine.writes import Create
from .._errors import optional_read
from .._pools.usage import default_pool_users
from .._problems import Code, Problem
from .._project.certificate_task import listeners_with_certificate
from .._resources.kinds import PROJECT_WIDE, RESOURCES
from .._schema.field import Field, Record
from .._schema.values import map_references
from .._state.catalog import Catalog
from .._state.reader import ids_of

# A spec has no id for a part, such as a member. The part's parent and its content say which resource is meant.
PART_KINDS = tuple(kind for kind, resource in RESOURCES.items() if resource.is_part)
POOL_PART_KINDS = tuple(kind for kind in PART_KINDS if RESOURCES[kind].parent == "pool")
# The kinds that a spec has inside their parent's entry, each with the parent's kind.
PARENT_KINDS = {kind: RESOURCES[kind].parent for kind in (*PART_KINDS, "l7policy")}


def is_update(change: Change) -> bool:
    """Tell whether the resource exists both before and after the change."""
    return bool(change.before and change.after)


def with_new_ids(change: Change, new_ids: Mapping[str, str]) -> Change:
    """Return a copy of the change in which each key of ``new_ids`` is replaced by its value."""
    attributes = ("id", "before", "after", "parent", "names", "listeners", "policies_before")
    values = {name: replace_ids(getattr(change, name), new_ids) for name in attributes}
    return dataclasses.replace(change, **values)


def replace_ids(value: Any, new_ids: Mapping[str, str]) -> Any:
    """Return a copy of JSON-like data in which each key of ``new_ids`` is replaced by its value, at any depth."""
    if isinstance(value, dict):
        return {new_ids.get(key, key): replace_ids(item, new_ids) for key, item in value.items()}
    if isinstance(value, list):
        return [replace_ids(item, new_ids) for item in value]
    return new_ids.get(value, value) if isinstance(value, str) else value


def detailed_changes(catalog: Catalog, plan: Plan) -> list[Change]:
    """Add the details to each change of a plan, and return the changes. The catalog must not have assumed the plan."""
    # Reversed, so that the first write of a change wins.
    first_writes = {write.change: write for write in reversed(plan.api_writes)}
    planned_records = {change.id: change.after for change in plan.lasting_changes}
    next_policies = _next_policies(plan)
    changes = plan.changes
    for position, change in enumerate(changes):
        change.position = position
        change.first_write = first_writes.get(change)
        change.next_policy = next_policies.get(change.id)
        if change.action == "delete":
            change.before = _whole_record(catalog, change)
        if change.kind in PARENT_KINDS:
            parent_id = change.record.get("listener_id") or change.parent_id
            change.parent = planned_records.get(parent_id) or _live_parent(catalog, change.kind, parent_id)
        loadbalancer_id = _loadbalancer_id(change)
        change.names = _referenced_names(catalog, change, loadbalancer_id)
        change.same_name_ids = _same_name_ids(catalog, change, loadbalancer_id)
        _add_side_effects(catalog, change)
    return changes


def _next_policies(plan: Plan) -> dict[str, Record]:
    """Return the policy that follows each policy, by id, if the plan is for a table of several policies.

    The last policy gets an empty record.
    """
    policies = plan.result if isinstance(plan.result, list) else []
    if len(policies) < 2:
        return {}
    return {policy["id"]: following for policy, following in zip(policies, [*policies[1:], {}])}


def _whole_record(catalog: Catalog, deletion: Change) -> Record:
    """Return every readable field of a resource that is to be deleted, so that an undo can create it again."""
    record = catalog.get_if_allowed(deletion.kind, deletion.id) or {"id": deletion.id}
    return catalog.with_rules([record])[0] if "_rules_read" in record else record


def _live_parent(catalog: Catalog, child_kind: str, parent_id: str) -> Record:
    unresolved = {"id": parent_id, "name": catalog.overlay.unresolved.get(parent_id, "")}
    return catalog.get(PARENT_KINDS[child_kind], parent_id) or unresolved


def _loadbalancer_id(change: Change) -> str:
    """Return the id of the load balancer that the resource or its parent belongs to, or an empty string."""
    record = change.parent or change.record
    ids = ids_of(record.get("loadbalancers", ()))
    return ids[0] if ids else ""


def _referenced_names(catalog: Catalog, change: Change, loadbalancer_id: str) -> dict[str, str]:
    """Return the names of the resources that the change refers to, by id."""
    names = {}

    def collect(field: Field, resource_id: str, _path: str) -> str:
        names[resource_id] = catalog.name_of(field.ref, resource_id, loadbalancer_id)
        return resource_id

    fields = change.changed_fields
    if not fields:
        fields = [field for field in RESOURCES[change.kind].fields if field.name != "loadbalancer_id"]
    for record in (change.before, change.after):
        if record:
            map_references(fields, record, collect)
    return names


def _same_name_ids(catalog: Catalog, change: Change, loadbalancer_id: str) -> list[str]:
    """Return the ids of the existing resources that have the name of a new or deleted resource."""
    if isinstance(change.first_write, Create) and not change.before:
        existing_ids = change.first_write.existing_ids
        return [other_id for other_id in existing_ids if catalog.name_of(change.kind, other_id) == change.name]
    if change.after:
        return []
    filters = _filters_for_same_name(change, loadbalancer_id)
    if filters is None:
        return []
    return ids_of(catalog.search(change.kind, name=change.name, **filters))


def _filters_for_same_name(deletion: Change, loadbalancer_id: str) -> dict[str, str] | None:
    """Return where an undo would look for the deleted resource by its name. Return None if it would not look."""
    kind = deletion.kind
    if kind == "l7policy":
        return {"listener_id": deletion.parent.get("id", "")}
    if kind in ("pool", "listener") and loadbalancer_id:
        return {"loadbalancer_id": loadbalancer_id}
    if kind == "certificate" and deletion.record.get("type") != "client":
        # An undo cannot restore this certificate without its private key.
        return None
    return {} if kind in PROJECT_WIDE else None


def _add_side_effects(catalog: Catalog, change: Change) -> None:
    """Note what the change does to other resources, or what other resources mean for its undo."""
    if change.kind == "pool":
        change.listeners = _listeners_whose_default_pool_changes(catalog, change)
    elif change.kind == "certificate" and _sets_empty_field(change, "domain"):
        # If the listeners cannot be read, the certificate counts as being in use.
        change.is_in_use = optional_read(lambda: listeners_with_certificate(catalog, change.id)) != []
    elif change.kind == "listener" and _sets_empty_field(change, "enhance_l7policy_enable"):
        policies = optional_read(lambda: catalog.with_rules(catalog.search("l7policy", listener_id=change.id)))
        if policies is None:
            text = "The listener's policies cannot be read, so an undo cannot restore their order."
            catalog.warnings.append(Problem(Code.CANNOT_UNDO, "", text, (change.id,)))
        change.policies_before = policies or []


def _listeners_whose_default_pool_changes(catalog: Catalog, pool_change: Change) -> list[Record]:
    """Return the listeners that get a new pool as their default pool, or that lose a deleted pool."""
    if not pool_change.before:
        listener = catalog.get("listener", pool_change.record.get("listener_id"))
        return [listener] if listener else []
    if not pool_change.after:
        return default_pool_users(catalog, pool_change.before)
    return []


def _sets_empty_field(change: Change, name: str) -> bool:
    """Tell whether an update sets a field that was empty or off."""
    if not (change.before and change.after):
        return False
    return bool(change.after.get(name)) and not change.before[name]
