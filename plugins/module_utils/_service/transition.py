# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a plan does to each resource, with the whole state that it replaces."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._engine.plan import Call, Change, Create, Plan, Update
from .._errors import optional_read
from .._pools.usage import default_pool_users
from .._project.certificate_task import users_of
from .._resources.kinds import RESOURCES
from .._schema.field import Field, Record
from .._schema.values import map_references, same
from .._state.catalog import Catalog
from .._state.reader import ids_of

# A spec has no id for these: their parent and their content say which is meant.
PARTS = tuple(kind for kind, resource in RESOURCES.items() if resource.is_part)
POOL_PARTS = tuple(kind for kind in PARTS if RESOURCES[kind].parent == "pool")
# The kinds that a spec has inside their parent's entry, each with the parent's kind.
PARENT_KINDS = {kind: RESOURCES[kind].parent for kind in (*PARTS, "l7policy")}


@dataclass(eq=False)
class Transition:
    """One change. ``before`` is None for a new resource, and ``after`` for a deleted one.

    It holds all that is needed to describe and revert the change, since after a failure the cloud may not answer.
    """

    change: Change
    before: Record | None
    after: Record | None
    # The first request that serves it, unless that is a reorder.
    call: Call | None = None
    # Its place among the changes of its entry.
    turn: int = 0
    # The next policy in the order of evaluation afterwards; empty for the last of several.
    follower: Record | None = None
    # The pool of a member or monitor, or the listener of a policy, as it is at that moment.
    parent: Record = field(default_factory=dict)
    # By id, for all that the resource refers to.
    names: dict[str, str] = field(default_factory=dict)
    # The listeners that lose or get a pool as their default, because it is deleted or made for them.
    listeners: list[Record] = field(default_factory=list)
    # The policies of a listener that gets advanced forwarding.
    table: list[Record] = field(default_factory=list)
    # The ids of what it could be taken for, if it is new or deleted.
    namesakes: list[str] = field(default_factory=list)
    # For a certificate that gets its first domain.
    is_in_use: bool = False

    @property
    def kind(self) -> str:
        return self.change.resource

    @property
    def id(self) -> str:
        return self.change.id

    @property
    def record(self) -> Record:
        return self.after or self.before or {}

    @property
    def changed_fields(self) -> list[Field]:
        return differing_fields(self.kind, self.before, self.after) if self.before and self.after else []

    def name_of(self, _kind: str, resource_id: str) -> str:
        return self.names.get(resource_id, resource_id)


def stored_fields(kind: str) -> list[Field]:
    """Return the fields that a live record has."""
    return [item for item in RESOURCES[kind].fields if not (item.write_only or item.never_sent)]


def differing_fields(kind: str, before: Record, after: Record) -> list[Field]:
    return [item for item in stored_fields(kind) if not same(item, before.get(item.name), after.get(item.name))]


def with_ids(item: Transition, successors: Mapping[str, str]) -> Transition:
    """Return a copy in which each id that has a successor is replaced by it."""
    parts = {name: getattr(item, name) for name in ("before", "after", "parent", "names", "listeners", "table")}
    change = dataclasses.replace(item.change, id=successors.get(item.id, item.id))
    return dataclasses.replace(item, change=change, **replace_ids(parts, successors))


def replace_ids(value: Any, successors: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {successors.get(key, key): replace_ids(item, successors) for key, item in value.items()}
    if isinstance(value, list):
        return [replace_ids(item, successors) for item in value]
    return successors.get(value, value) if isinstance(value, str) else value


def transitions_of(catalog: Catalog, plan: Plan) -> Iterator[Transition]:
    """Yield one for each change of a plan that the catalog has not assumed yet."""
    outcomes = {outcome.id: outcome for outcome in plan.kept}
    calls = {call.change: call for call in reversed(plan.calls)}
    table = plan.result if isinstance(plan.result, list) else []
    followers = {policy["id"]: follower for policy, follower in zip(table, [*table[1:], {}])} if table[1:] else {}
    for turn, change in enumerate(plan.changes):
        call, outcome = calls.get(change), outcomes.get(change.id)
        if outcome and change.action != "delete":
            before, after = outcome.before, outcome.after
        else:
            before = _whole(catalog, change)
            after = {**before, **call.values} if isinstance(call, Update) else None
        transition = Transition(change, before, after, call, turn, follower=followers.get(change.id))
        if change.resource in PARENT_KINDS:
            parent = transition.record.get("listener_id") or (call.parent if call else "")
            planned = outcomes[parent].after if parent in outcomes else None
            unknown = {"id": parent, "name": catalog.overlay.unresolved.get(parent, "")}
            transition.parent = planned or catalog.get(PARENT_KINDS[change.resource], parent) or unknown
        owner = next(iter(ids_of((transition.parent or transition.record).get("loadbalancers", ()))), "")
        transition.names = _names(catalog, transition, owner)
        transition.namesakes = _namesakes(catalog, transition, owner)
        _add_side_effects(catalog, transition)
        yield transition


def _whole(catalog: Catalog, change: Change) -> Record:
    record = catalog.get_if_allowed(change.resource, change.id) or {"id": change.id}
    return catalog.with_rules([record])[0] if "_rules_read" in record else record


def _names(catalog: Catalog, transition: Transition, owner: str) -> dict[str, str]:
    names = {}

    def note(item: Field, reference: str, _path: str) -> str:
        names[reference] = catalog.name_of(item.ref, reference, owner)
        return reference

    referring = [item for item in RESOURCES[transition.kind].fields if item.name != "loadbalancer_id"]
    for record in filter(None, (transition.before, transition.after)):
        map_references(transition.changed_fields or referring, record, note)
    return names


def _namesakes(catalog: Catalog, transition: Transition, owner: str) -> list[str]:
    kind, name = transition.kind, transition.change.name
    if isinstance(transition.call, Create) and not transition.before:
        return [item for item in transition.call.known if catalog.name_of(kind, item) == name]
    scopes = {
        "l7policy": {"listener_id": transition.parent.get("id", "")},
        **{child: {"loadbalancer_id": owner} for child in ("pool", "listener") if owner},
        "ipgroup": {},
        "security_policy": {},
        **({"certificate": {}} if transition.record.get("type") == "client" else {}),
    }
    return ids_of(catalog.search(kind, name=name, **scopes[kind])) if kind in scopes and not transition.after else []


def _add_side_effects(catalog: Catalog, transition: Transition) -> None:
    before, after = transition.before, transition.after
    if transition.kind == "pool" and before and not after:
        transition.listeners = default_pool_users(catalog, before)
    elif transition.kind == "pool" and not before:
        transition.listeners = list(filter(None, [catalog.get("listener", transition.record.get("listener_id"))]))
    elif before and after and after.get("domain") and not before["domain"]:
        # If the listeners cannot be read, it counts as being in use.
        transition.is_in_use = optional_read(lambda: users_of(catalog, transition.id)) != []
    elif before and after and after.get("enhance_l7policy_enable") and not before["enhance_l7policy_enable"]:
        table = optional_read(lambda: catalog.with_rules(catalog.search("l7policy", listener_id=transition.id)))
        if table is None:
            catalog.warnings.append("The listener's policies cannot be read, so an undo cannot restore their order.")
        transition.table = table or []
