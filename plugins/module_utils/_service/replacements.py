# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Join a deletion by one try of an apply with a creation in the same place by a later try.

That happens when the later try goes back to the old spec. An undo that took the two apart would delete a live
resource and create it again, or could not be written as a spec at all.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping, Sequence

from .._engine.change import Change
from .._placeholders import is_placeholder
from .._resources.kinds import RESOURCES
from .._schema.values import same
from .change_details import PART_KINDS, with_ids

# Parents come first, since a child's place includes its parent.
KINDS = ("ipgroup", "security_policy", "pool", "listener", *PART_KINDS)


def join_replacements(effects: Sequence[Change]) -> list[Change]:
    """Return the net effects with each such pair as one update of the new resource."""
    joined = list(effects)
    for kind in KINDS:
        joined = _join_kind(joined, kind)
    return joined


def _join_kind(effects: list[Change], kind: str) -> list[Change]:
    deletions = {_place(item): item for item in effects if item.kind == kind and not item.after}
    successors: dict[str, str] = {}
    unconfirmed: set[str] = set()
    updates: dict[str, Change] = {}
    for creation in (item for item in effects if item.kind == kind and not item.before):
        deletion = deletions.pop(_place(creation), None)
        if deletion is None or not _can_become(creation, deletion):
            continue
        if is_placeholder(creation.id):
            # It may not exist. The entry that restores the old resource also finds the new one by its content.
            unconfirmed.add(creation.id)
        else:
            successors[deletion.id] = creation.id
            updates[creation.id] = _as_update(deletion, creation)
    kept = [
        updates.get(item.id, item)
        for item in effects
        if item.id not in successors and not unconfirmed & {item.id, item.parent.get("id")}
    ]
    return _with_successors(kept, successors)


def _place(item: Change) -> Hashable:
    record = item.record
    if item.kind in PART_KINDS:
        return item.parent["id"], record.get("address"), record.get("protocol_port") or 0
    # Nothing tells that two resources without a name are meant as the same.
    return record["name"] or item.id


def _can_become(creation: Change, deletion: Change) -> bool:
    """Tell whether an update can turn the new resource into the old. A spec has only one entry for a part anyway."""
    stated = [
        field
        for field in RESOURCES[creation.kind].stored_fields
        if field.create_only and creation.record.get(field.name)
    ]
    is_alike = all(same(field, creation.record[field.name], deletion.record[field.name]) for field in stated)
    return is_alike or creation.kind in PART_KINDS


def _as_update(deletion: Change, creation: Change) -> Change:
    fixed = [
        field.name for field in RESOURCES[creation.kind].stored_fields if field.create_only or field.chosen_by_cloud
    ]
    before = {**deletion.record, "id": creation.id, **{name: creation.record.get(name) for name in fixed}}
    return dataclasses.replace(creation, action="update", before=before, names={**creation.names, **deletion.names})


def _with_successors(effects: list[Change], successors: Mapping[str, str]) -> list[Change]:
    return [with_ids(item, successors) for item in effects] if successors else effects
