# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Add to a spec's changes what a summary, an approval and an undo need to know."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from .._engine.change import Change
from .._engine.plan import Plan
from .._engine.writes import Create
from .._errors import optional_read
from .._pools.usage import default_pool_users
from .._project.certificate_task import users_of
from .._resources.kinds import RESOURCES
from .._schema.field import Field, Record
from .._schema.values import map_references
from .._state.catalog import Catalog
from .._state.reader import ids_of

# A spec has no id for these: their parent and their content say which is meant.
PART_KINDS = tuple(kind for kind, resource in RESOURCES.items() if resource.is_part)
POOL_PART_KINDS = tuple(kind for kind in PART_KINDS if RESOURCES[kind].parent == "pool")
# The kinds that a spec has inside their parent's entry, each with the parent's kind.
PARENT_KINDS = {kind: RESOURCES[kind].parent for kind in (*PART_KINDS, "l7policy")}


def with_ids(change: Change, successors: Mapping[str, str]) -> Change:
    """Return a copy in which each id that has a successor is replaced by it."""
    attributes = ("id", "before", "after", "parent", "names", "listeners", "policies_before")
    values = {name: replace_ids(getattr(change, name), successors) for name in attributes}
    return dataclasses.replace(change, **values)


def replace_ids(value: Any, successors: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {successors.get(key, key): replace_ids(item, successors) for key, item in value.items()}
    if isinstance(value, list):
        return [replace_ids(item, successors) for item in value]
    return successors.get(value, value) if isinstance(value, str) else value


def detailed_changes(catalog: Catalog, plan: Plan) -> list[Change]:
    """Add the details to each change of a plan, and return the changes. The catalog must not have assumed the plan."""
    first_writes = {write.change: write for write in reversed(plan.api_writes)}
    planned_records = {change.id: change.after for change in plan.lasting_changes}
    next_policies = _next_policies(plan)
    changes = plan.changes
    for position, change in enumerate(changes):
        change.position = position
        change.first_write = first_writes.get(change)
        change.next_policy = next_policies.get(change.id)
        if change.action == "delete":
            change.before = _whole(catalog, change)
        if change.kind in PARENT_KINDS:
            parent_id = change.record.get("listener_id") or change.parent_id
            change.parent = planned_records.get(parent_id) or _live_parent(catalog, change.kind, parent_id)
        owner = next(iter(ids_of((change.parent or change.record).get("loadbalancers", ()))), "")
        change.names = _names(catalog, change, owner)
        change.same_name_ids = _namesakes(catalog, change, owner)
        _add_side_effects(catalog, change)
    return changes


def _next_policies(plan: Plan) -> dict[str, Record]:
    """Return the policy that follows each policy, by id, if the plan is for a table of several policies."""
    policies = plan.result if isinstance(plan.result, list) else []
    if len(policies) < 2:
        return {}
    return {policy["id"]: following for policy, following in zip(policies, [*policies[1:], {}])}


def _live_parent(catalog: Catalog, child_kind: str, parent_id: str) -> Record:
    unresolved = {"id": parent_id, "name": catalog.overlay.unresolved.get(parent_id, "")}
    return catalog.get(PARENT_KINDS[child_kind], parent_id) or unresolved


def _whole(catalog: Catalog, change: Change) -> Record:
    record = catalog.get_if_allowed(change.kind, change.id) or {"id": change.id}
    return catalog.with_rules([record])[0] if "_rules_read" in record else record


def _names(catalog: Catalog, change: Change, owner: str) -> dict[str, str]:
    names = {}

    def note(item: Field, reference: str, _path: str) -> str:
        names[reference] = catalog.name_of(item.ref, reference, owner)
        return reference

    referring = [item for item in RESOURCES[change.kind].fields if item.name != "loadbalancer_id"]
    for record in filter(None, (change.before, change.after)):
        map_references(change.changed_fields or referring, record, note)
    return names


def _namesakes(catalog: Catalog, change: Change, owner: str) -> list[str]:
    kind, name = change.kind, change.name
    if isinstance(change.first_write, Create) and not change.before:
        return [item for item in change.first_write.existing_ids if catalog.name_of(kind, item) == name]
    scopes = {
        "l7policy": {"listener_id": change.parent.get("id", "")},
        **{child: {"loadbalancer_id": owner} for child in ("pool", "listener") if owner},
        "ipgroup": {},
        "security_policy": {},
        **({"certificate": {}} if change.record.get("type") == "client" else {}),
    }
    return ids_of(catalog.search(kind, name=name, **scopes[kind])) if kind in scopes and not change.after else []


def _add_side_effects(catalog: Catalog, change: Change) -> None:
    before, after = change.before, change.after
    if change.kind == "pool" and before and not after:
        change.listeners = default_pool_users(catalog, before)
    elif change.kind == "pool" and not before:
        change.listeners = list(filter(None, [catalog.get("listener", change.record.get("listener_id"))]))
    elif before and after and after.get("domain") and not before["domain"]:
        # If the listeners cannot be read, it counts as being in use.
        change.is_in_use = optional_read(lambda: users_of(catalog, change.id)) != []
    elif before and after and after.get("enhance_l7policy_enable") and not before["enhance_l7policy_enable"]:
        table = optional_read(lambda: catalog.with_rules(catalog.search("l7policy", listener_id=change.id)))
        if table is None:
            catalog.warnings.append("The listener's policies cannot be read, so an undo cannot restore their order.")
        change.policies_before = table or []
