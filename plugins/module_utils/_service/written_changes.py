# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read from the journal which changes of a spec an undo has to revert.

An undo is a spec (the input of ``elb_service``) that reverts the changes of a run.
The journal lists what the run has planned and done. A placeholder is the id of a resource that is only planned.
A creation is untraceable if its id is not known, and its name does not identify the new resource.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence

from .._engine.change import Change
from .._engine.journal import Journal
from .._engine.writes import Create, CurrentId
from .._errors import ElbError
from .._placeholders import is_placeholder, replace_placeholders
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .._state.reader import ids_of
from .change_details import PART_KINDS


def changes_to_revert(journal: Journal, cloud_state: CloudState) -> tuple[list[Change], list[Change]]:
    """Return the changes that were or may have been made, with real ids. Reverting what was not made is harmless.

    The second list has the creations that got no answer, and that neither an id nor a name can find again.
    """
    current_id = cloud_state.current_id
    revertible: list[Change] = []
    untraceable: list[Change] = []
    for change in _possibly_written(journal, expected=()):
        ids = [change.id] if change.before else _created_ids(journal, cloud_state, change)
        if ids is None:
            untraceable.append(_with_real_ids(change, resource_id=change.id, current_id=current_id))
        else:
            revertible.extend(_with_real_ids(change, resource_id, current_id) for resource_id in ids)
    return revertible, untraceable


def changes_so_far(journal: Journal, expected: Container[Change], current_id: CurrentId) -> list[Change]:
    """Return the changes that were or may have been made, and the ``expected`` (coming) changes. Send no request.

    A new resource whose id is not known keeps its placeholder.
    """
    changes = []
    for change in _possibly_written(journal, expected):
        resource_id = change.id if change.before else current_id(change.id)
        changes.append(_with_real_ids(change, resource_id, current_id))
    return changes


def without_untraceable(changes: Sequence[Change]) -> list[Change]:
    """Leave out each creation whose id is not known and whose name may match another resource, with its children."""
    ids_by_name = _ids_by_name(changes)
    deleted_ids = {change.id for change in changes if not change.after}
    untraceable_ids = set()
    for change in changes:
        has_unknown_id = not change.before and change.kind not in PART_KINDS and is_placeholder(change.id)
        if has_unknown_id and not _has_unique_name(change, ids_by_name, deleted_ids):
            untraceable_ids.add(change.id)
    return [change for change in changes if untraceable_ids.isdisjoint((change.id, change.parent.get("id")))]


def _possibly_written(journal: Journal, expected: Container[Change]) -> Iterator[Change]:
    for change in journal.planned:
        if change in journal.made or change in journal.unsure or change in expected:
            yield change
        elif change.before and change.id in journal.renumbered:
            # The policy was only moved to make room for another policy. Its current priority is not known.
            yield dataclasses.replace(change, action="update", after={**change.before, "priority": None})


def _with_real_ids(change: Change, resource_id: str, current_id: CurrentId) -> Change:
    after = change.after
    if after:
        after = {**replace_placeholders(after, current_id), "id": resource_id}
    # The parent's lists are left out: copying a pool's members for each member would take quadratic time.
    parent = {name: value for name, value in change.parent.items() if not isinstance(value, (list, dict))}
    parent = replace_placeholders(parent, current_id)
    write = change.first_write
    if isinstance(write, Create):
        write = write.resolved(current_id)
    return dataclasses.replace(change, id=resource_id, after=after, parent=parent, first_write=write)


def _created_ids(journal: Journal, cloud_state: CloudState, creation: Change) -> list[str] | None:
    """Return the new resource's id in a list, or an empty list if the cloud has not stored the resource.

    The id is a placeholder if the undo has to use the name. Return None if not even the name identifies the resource.
    """
    resource_id = cloud_state.current_id(creation.id)
    if not is_placeholder(resource_id) or creation.kind in PART_KINDS or not isinstance(creation.first_write, Create):
        return [resource_id]
    with contextlib.suppress(ElbError):
        found_ids = _find_created(creation.first_write, cloud_state)
        if len(found_ids) < 2:
            return found_ids
    deleted_ids = {change.id for change in journal.made if change.action == "delete"}
    if _has_unique_name(creation, _ids_by_name(journal.planned), deleted_ids):
        return [creation.id]
    return None


def _find_created(write: Create, cloud_state: CloudState) -> list[str]:
    """Return the ids of the resources that a write without an answer may have created. This sends a request."""
    identity = replace_placeholders(dict(write.identity), cloud_state.current_id)
    found = CloudState(cloud_state.api).search(write.kind, **identity)
    other_ids = {*write.existing_ids, *cloud_state.replaced_ids.values()}
    return [found_id for found_id in ids_of(found) if found_id not in other_ids]


def _name_key(change: Change, record: Record) -> Hashable:
    return change.kind, change.parent.get("id"), record.get("name")


def _ids_by_name(changes: Iterable[Change]) -> dict[Hashable, set[str]]:
    """Return the ids of the changed resources by their kind, parent and name. Both the old and the new name count."""
    ids_by_name: dict[Hashable, set[str]] = defaultdict(set)
    for change in changes:
        for record in (change.before, change.after):
            if record:
                ids_by_name[_name_key(change, record)].add(change.id)
    return ids_by_name


def _has_unique_name(creation: Change, ids_by_name: dict[Hashable, set[str]], deleted_ids: set[str]) -> bool:
    """Tell whether the name of a new resource matches no other resource."""
    other_ids = {*ids_by_name[_name_key(creation, creation.record)], *creation.same_name_ids} - {creation.id}
    if creation.kind == "l7policy":
        # An undo turns the new policy into the deleted policy that had the same name.
        other_ids -= deleted_ids
    return bool(creation.name) and not other_ids
