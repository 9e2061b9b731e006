# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Treat a resource that an unfinished run has deleted, and that a later run has created again, as one update.

A spec is the input of ``elb_service``, and an undo is a spec that reverts a run.
The case occurs when the later run applies the old spec. An undo that kept the two changes apart would delete a
live resource and create it again, or could not be written as a spec at all.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence

from .._engine.change import Change
from .._placeholders import is_placeholder
from .._resources.kinds import PROJECT_WIDE, RESOURCES
from .._schema.values import same
from .change_details import PART_KINDS, with_new_ids

# Parents come first, because the identity of a part (a member, monitor or access log) includes its parent's id.
# Certificates are left out, because an update cannot bring back the old private key.
JOINED_KINDS = (*(kind for kind in PROJECT_WIDE if kind != "certificate"), "pool", "listener", *PART_KINDS)


def join_replacements(net_changes: Sequence[Change]) -> list[Change]:
    """Return the changes with each such deletion and creation as one update of the new resource."""
    joined = list(net_changes)
    for kind in JOINED_KINDS:
        joined = _join_kind(joined, kind)
    return joined


def _join_kind(changes: list[Change], kind: str) -> list[Change]:
    # From the id of a deleted resource to the id of its replacement.
    new_ids: dict[str, str] = {}
    updates: dict[str, Change] = {}
    unconfirmed_ids: set[str] = set()
    for deletion, creation in _replacements(changes, kind):
        if is_placeholder(creation.id):
            # The new resource may not exist. If it does, the entry that restores the old resource finds it by content.
            unconfirmed_ids.add(creation.id)
        else:
            new_ids[deletion.id] = creation.id
            updates[creation.id] = _as_update(deletion, creation)
    joined = []
    for change in changes:
        if change.id in new_ids or change.id in unconfirmed_ids or change.parent.get("id") in unconfirmed_ids:
            continue
        joined_change = updates.get(change.id, change)
        joined.append(with_new_ids(joined_change, new_ids) if new_ids else joined_change)
    return joined


def _replacements(changes: list[Change], kind: str) -> list[tuple[Change, Change]]:
    """Return each deletion of this kind together with the creation that replaces the deleted resource."""
    of_kind = [change for change in changes if change.kind == kind]
    deletions = {_identity(change): change for change in of_kind if not change.after}
    creations = [change for change in of_kind if not change.before]
    pairs = []
    for creation in creations:
        deletion = deletions.pop(_identity(creation), None)
        if deletion and _can_be_reverted_by_update(deletion, creation):
            pairs.append((deletion, creation))
    return pairs


def _identity(change: Change) -> Hashable:
    """Return what a deleted resource and its replacement have in common."""
    record = change.record
    if change.kind in PART_KINDS:
        return change.parent["id"], record.get("address"), record.get("protocol_port") or 0
    # Nothing shows that two resources without a name are meant to be the same.
    return record["name"] or change.id


def _can_be_reverted_by_update(deletion: Change, creation: Change) -> bool:
    """Tell whether an update can turn the new resource into the deleted resource."""
    if creation.kind in PART_KINDS:
        # A spec can have only one entry for a part with this identity anyway.
        return True
    for field in RESOURCES[creation.kind].stored_fields:
        new_value = creation.record.get(field.name)
        if field.create_only and new_value and not same(field, new_value, deletion.record[field.name]):
            return False
    return True


def _as_update(deletion: Change, creation: Change) -> Change:
    before = {**deletion.record, "id": creation.id}
    for field in RESOURCES[creation.kind].stored_fields:
        if field.create_only or field.chosen_by_cloud:
            # The undo must not try to change this field.
            before[field.name] = creation.record.get(field.name)
    return dataclasses.replace(creation, action="update", before=before, names={**creation.names, **deletion.names})
