# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read from the journal which changes of a spec an undo has to take back."""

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
from .change_details import PART_KINDS


def changes_to_revert(journal: Journal, cloud_state: CloudState) -> tuple[list[Change], list[Change]]:
    """Return the changes that were or may have been made, with real ids. Reverting what was not made is harmless.

    The second list has the creations that got no answer, and that neither an id nor a name can find again.
    """
    current_id = cloud_state.current_id
    revertible: list[Change] = []
    untraceable: list[Change] = []
    for change in _written(journal, expected=()):
        ids = [change.id] if change.before else _created_ids(journal, cloud_state, change)
        if ids is None:
            untraceable.append(_with_real_ids(change, change.id, current_id))
        else:
            revertible.extend(_with_real_ids(change, resource_id, current_id) for resource_id in ids)
    return revertible, untraceable


def changes_so_far(journal: Journal, expected: Container[Change], current_id: CurrentId) -> list[Change]:
    """Return the changes that were or may have been made, and the ``expected`` ones. This sends no request.

    A new resource whose id is not known keeps its placeholder.
    """
    changes = []
    for change in _written(journal, expected):
        resource_id = change.id if change.before else current_id(change.id)
        changes.append(_with_real_ids(change, resource_id, current_id))
    return changes


def _written(journal: Journal, expected: Container[Change]) -> Iterator[Change]:
    for change in journal.planned:
        if change in journal.made or change in journal.unsure or change in expected:
            yield change
        elif change.before and change.id in journal.renumbered:
            yield dataclasses.replace(change, action="update", after={**change.before, "priority": None})


def _with_real_ids(change: Change, resource_id: str, current_id: CurrentId) -> Change:
    after = change.after and {**replace_placeholders(change.after, current_id), "id": resource_id}
    # The parent's lists are left out: copying a pool's members for each member would take quadratic time.
    parent = {name: value for name, value in change.parent.items() if not isinstance(value, (list, dict))}
    write = change.first_write
    if isinstance(write, Create):
        write = write.resolved(current_id)
    parent = replace_placeholders(parent, current_id)
    return dataclasses.replace(change, id=resource_id, after=after, parent=parent, first_write=write)


def _created_ids(journal: Journal, cloud_state: CloudState, creation: Change) -> list[str] | None:
    """Return the new resource's id, or no id if it was not stored, or its placeholder if its name has to do.

    Return None if nothing tells the resource from others.
    """
    current_id, write = cloud_state.current_id, creation.first_write
    if not is_placeholder(current_id(creation.id)) or creation.kind in PART_KINDS or not isinstance(write, Create):
        return [current_id(creation.id)]
    with contextlib.suppress(ElbError):
        found = CloudState(cloud_state.api).search(write.kind, **replace_placeholders(dict(write.identity), current_id))
        taken = {*write.existing_ids, *cloud_state.replaced_ids.values()}
        ids = [record["id"] for record in found if record["id"] not in taken]
        if len(ids) < 2:
            return ids
    deleted = {change.id for change in journal.made if change.action == "delete"}
    if _is_only_one_named(creation, _holders(journal.planned), deleted):
        return [creation.id]
    return None


def traceable_by_name(planned: Sequence[Change]) -> list[Change]:
    """Return the transitions without the creations whose id is not known, and that only an id could take back."""
    holders = _holders(planned)
    deleted = {item.id for item in planned if not item.after}
    new = [item for item in planned if not item.before and item.kind not in PART_KINDS and is_placeholder(item.id)]
    vague = {item.id for item in new if not _is_only_one_named(item, holders, deleted)}
    return [item for item in planned if not vague & {item.id, item.parent.get("id")}]


def _place(item: Change, record: Record) -> Hashable:
    return item.kind, item.parent.get("id"), record.get("name")


def _holders(changes: Iterable[Change]) -> dict[Hashable, set[str]]:
    """Return the ids of all that have a name, before or after."""
    holders: dict[Hashable, set[str]] = defaultdict(set)
    for item in changes:
        for record in filter(None, (item.before, item.after)):
            holders[_place(item, record)].add(item.id)
    return holders


def _is_only_one_named(item: Change, holders: dict[Hashable, set[str]], deleted: set[str]) -> bool:
    """Tell whether a new resource's name can mean nothing else. A policy's predecessor takes the name back."""
    others = {*holders[_place(item, item.record)], *item.same_name_ids} - {item.id}
    return bool(item.name and not (others - deleted if item.kind == "l7policy" else others))
