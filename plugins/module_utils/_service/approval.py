# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Identify a plan by a digest, and check that a run makes only the changes that were approved.

The digest is a hash of the planned changes. A user approves a plan by passing its digest as ``approved_plan``.
A placeholder is the id of a resource that is only planned.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence

from .._engine.change import Change
from .._engine.writes import Create, CurrentId, Update
from .._placeholders import is_chosen_by_cloud, is_placeholder, replace_placeholders
from .._resources.kinds import RESOURCES
from .._schema.field import Field, Record
from .._schema.values import comparable, same
from .._state.reader import ids_of
from .change_details import PART_KINDS, is_update

DIGEST = re.compile("sha256:[0-9a-f]{64}")


def digest(changes: Sequence[Change], target: Iterable[str]) -> str:
    """Return the plan's digest. ``target`` says where the plan acts, so equal plans in two places differ.

    Users store digests, so the same plan must get the same digest in every release.
    """
    labels = _labels_of_new_resources(changes)
    contents = [list(target), *map(_digest_content, changes)]
    lines = sorted(json.dumps(_canonical(content, labels)) for content in contents)
    return "sha256:" + hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _labels_of_new_resources(changes: Sequence[Change]) -> dict[str, str]:
    """Return the text that replaces the placeholder of a new resource in the digest.

    A placeholder contains the resource's position in the spec. That matters only if two new resources share a name.
    """
    labels = {change.id: f"new {change.kind} {change.name}" for change in changes if not change.before}
    counts = Counter(labels.values())
    return {placeholder: label for placeholder, label in labels.items() if counts[label] == 1}


def _digest_content(change: Change) -> list[object]:
    # Nothing refers to a new member, monitor or policy, so its placeholder does not matter.
    is_new_child = bool(change.parent) and not change.before
    resource_id = "" if is_new_child else change.id
    # The cloud may give a new listener advanced forwarding by default, and then the order of its policies counts.
    order_matters = change.kind == "l7policy" and is_placeholder(change.parent["id"])
    return [
        [change.action, change.kind, resource_id, change.parent.get("id")],
        change.position if order_matters else None,
        _changed_values(change),
        _write_only_values(change),
        frozenset(ids_of(change.listeners)),
    ]


def _changed_values(change: Change) -> list[list[object]]:
    """Return the name, the old value and the new value of each field that changes."""
    values: list[list[object]] = []
    for field in _affected_fields(change):
        old = comparable(field, (change.before or {}).get(field.name))
        new = comparable(field, (change.after or {}).get(field.name))
        # A field that is not set is left out, so that a field that a later release adds changes no digest.
        if old != new:
            values.append([field.name, old, new])
    return values


def _affected_fields(change: Change) -> list[Field]:
    return change.changed_fields if is_update(change) else RESOURCES[change.kind].stored_fields


def _write_only_values(change: Change) -> list[list[object]]:
    """Return the name and value of each field that is sent but is in no record, such as a private key."""
    if not isinstance(change.first_write, (Create, Update)):
        return []
    body = change.first_write.values
    fields = RESOURCES[change.kind].fields
    return [[field.name, body[field.name]] for field in fields if field.write_only and field.name in body]


def _canonical(value: object, labels: dict[str, str]) -> object:
    """Return JSON data with dicts and sets as sorted lists, and with labels in place of placeholders."""
    if isinstance(value, dict):
        value = frozenset(json.dumps(_canonical(pair, labels)) for pair in value.items())
    if isinstance(value, frozenset):
        return sorted((_canonical(item, labels) for item in value), key=json.dumps)
    if isinstance(value, (list, tuple)):
        return [_canonical(item, labels) for item in value]
    return labels.get(value, value) if isinstance(value, str) else value


class Approval:
    """The approved changes. A run plans each stage again from fresh reads, and compares the new changes with these."""

    def __init__(self, approved: Sequence[Change], current_id: CurrentId) -> None:
        self._current_id = current_id
        self._approved_by_id: dict[str, list[Change]] = {}
        # The placeholders of the resources that the run creates.
        self._new_ids: list[str] = []
        # The ids of the listeners whose policies get their priorities from the cloud. No plan can know those.
        self._listeners_with_cloud_priorities: list[str] = []
        for change in approved:
            self._approved_by_id.setdefault(change.id, []).append(change)
            if not change.before and change.kind not in PART_KINDS:
                self._new_ids.append(change.id)
            if change.kind == "listener" and (not change.before or "enhance_l7policy_enable" in change.options):
                self._listeners_with_cloud_priorities.append(change.id)

    def unapproved(self, changes: Iterable[Change], written_ids: Container[str]) -> list[Change]:
        """Return the changes that were not approved. ``written_ids`` are the resources that this run has written to."""
        created_ids = set(map(self._current_id, self._new_ids))
        listeners_with_cloud_priorities = set(map(self._current_id, self._listeners_with_cloud_priorities))
        unapproved = []
        for change in changes:
            ignored_fields = {"priority"} if change.parent.get("id") in listeners_with_cloud_priorities else set()
            # An update needs no approval if this run has created the resource, or if only ignored fields change.
            if is_update(change) and (change.id in created_ids or _changes_only(change, ignored_fields)):
                continue
            candidates = self._approved_by_id.get(change.id, ())
            was_written = change.id in written_ids
            if not any(self._covers(approved, change, ignored_fields, was_written) for approved in candidates):
                unapproved.append(change)
        return unapproved

    def _covers(self, approved: Change, actual: Change, ignored_fields: set[str], was_written: bool) -> bool:
        """Tell whether the actual change does no more than the approved change."""
        if approved.action != actual.action:
            return False
        if self._current_id(approved.parent.get("id", "")) != actual.parent.get("id", ""):
            return False
        approved_listener_ids = set(map(self._current_id, ids_of(approved.listeners)))
        if not approved_listener_ids.issuperset(ids_of(actual.listeners)):
            return False
        fields = [field for field in _affected_fields(actual) if field.name not in ignored_fields]
        if not self._has_approved_values(fields, approved.after, actual.after):
            return False
        # After a write of this run, the resource no longer has the old values that the approver saw.
        return was_written or self._has_approved_values(fields, approved.before, actual.before)

    def _has_approved_values(self, fields: list[Field], approved: Record | None, actual: Record | None) -> bool:
        if not (approved and actual):
            return True
        for field in fields:
            approved_value = replace_placeholders(approved.get(field.name), self._current_id)
            actual_value = replace_placeholders(actual.get(field.name), self._current_id)
            if not (_is_unknown(approved_value) or same(field, approved_value, actual_value)):
                return False
        return True


def _changes_only(change: Change, field_names: set[str]) -> bool:
    return all(field.name in field_names for field in change.changed_fields)


def _is_unknown(value: object) -> bool:
    return is_chosen_by_cloud(value) or (isinstance(value, str) and is_placeholder(value))
