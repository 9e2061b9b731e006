# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find out which changes of an unfinished run are still in effect, so that the next run's undo can include them.

The undo file lists a change before its request is sent, so the last changes in the file may never have been made.
Also, an undo or a person may have reverted any of the changes after that run.

An undo is a spec (the input of ``elb_service``) that reverts the changes of a run.
A placeholder is the id of a resource that is only planned. A part is a member, a health monitor or an access log.
A change without ``before`` is a creation, and a change without ``after`` is a deletion.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict

from .._engine.change import Change
from .._engine.writes import Create
from .._placeholders import is_placeholder
from .._resources.kinds import PROJECT_WIDE, RESOURCES
from .._schema.field import Field, Record
from .._schema.values import differing_fields, same
from .._state.cloud_state import CloudState
from .._state.reader import ids_of
from .change_details import PARENT_KINDS, PART_KINDS, replace_ids, with_new_ids
from .irreversible import deletes_private_key
from .net_changes import net_changes
from .progress import Progress

# Each kind comes after the kinds that it refers to.
KINDS_IN_ORDER = ("loadbalancer", *PROJECT_WIDE, "pool", "listener", "l7policy", *PART_KINDS)
# The fields of a restored resource that an interrupted undo may not have set yet.
RESTORED_LATER = ("priority", "default_pool_id")


class UnfinishedRun:
    """The stored progress of a run, checked against the cloud. ``live`` must not include any planned change."""

    def __init__(self, progress: Progress, live: CloudState) -> None:
        self._live = live
        # From a placeholder to the real id, and from the id of a deleted resource to the id of its restored copy.
        self._new_ids: dict[str, str] = {}
        self._created_ids = {change.id for change in progress.changes if not change.before}
        # The resources that the run has deleted and that nobody has restored.
        self._deleted_ids: set[str] = set()
        self._stored_loadbalancer = progress.loadbalancer
        # All changes that the run has made, by the resource's id.
        self._made_by_id: dict[str, list[Change]] = defaultdict(list)
        # The changes that are still in effect, one for each resource.
        self.changes: list[Change] = []

        made = [change for change in _parents_first(progress.changes) if self._confirm_and_note_id(change)]
        made = [self._with_current_ids(change) for change in made]
        for change in made:
            self._made_by_id[change.id].append(change)
        for change in _parents_first(net_changes(made, self.loadbalancer.get("id", ""))):
            remaining = self._unreverted_part(self._with_current_ids(change))
            if remaining:
                # The listeners that a pool's change affects have separate net changes by now.
                self.changes.append(dataclasses.replace(remaining, listeners=[]))

    @property
    def loadbalancer(self) -> Record:
        """Return the record of the run's load balancer, with its current id. It is empty if the spec had none."""
        return dict(replace_ids(self._stored_loadbalancer, self._new_ids))

    def _confirm_and_note_id(self, change: Change) -> bool:
        """Tell whether the change may have been made. For a creation without a known id, note the id."""
        change = self._with_current_ids(change)
        if not change.after:
            return self._live_record(change) is None
        if not is_placeholder(change.id):
            return True
        if not isinstance(change.first_write, Create):
            return False
        found_ids = self._find_created(change.first_write)
        # With no match, the resource was not created. With several, the undo could delete the wrong resource.
        if len(found_ids) != 1:
            return False
        self._new_ids[change.id] = found_ids[0]
        self._created_ids.add(found_ids[0])
        return True

    def _find_created(self, write: Create) -> list[str]:
        """Return the ids of the resources that this write may have created."""
        identity = replace_ids(dict(write.identity), self._new_ids)
        # Access logs are listed for the whole project, not under their parent.
        parent_id = "" if write.kind == "logtank" else replace_ids(write.parent_id, self._new_ids)
        if parent_id:
            # One list of the pool's members then answers the searches for all of them.
            self._live.search(write.kind, parent_id)
        found_ids = ids_of(self._live.search(write.kind, parent_id, **identity))
        return [found for found in found_ids if found not in write.existing_ids and found not in self._created_ids]

    def _unreverted_part(self, change: Change) -> Change | None:
        """Return the change with only the fields that have not been reverted. Return None if nothing is left of it."""
        if not change.after:
            return self._check_and_note_deletion(change)
        live_record = self._live_record(change)
        if live_record is None:
            return None
        if not change.before:
            return change
        still_changed = {}
        for field in change.changed_fields:
            value = live_record[field.name]
            # The cloud may not show this field, so a read cannot prove that it was reverted.
            if field.may_be_unreported:
                still_changed[field.name] = change.after[field.name]
            elif not same(field, value, change.before[field.name]) and self._may_have_written(change, field, value):
                # Items that others have added to a list since then, such as tags, are not part of this change.
                still_changed[field.name] = change.after[field.name] if field.is_list else value
        if not still_changed:
            return None
        return dataclasses.replace(change, after={**change.before, **still_changed})

    def _may_have_written(self, change: Change, field: Field, value: object) -> bool:
        """Tell whether the field's live value may come from the unfinished run, and not from somebody else."""
        # Several requests write such a field, or the cloud completes it. So any value may be an intermediate value.
        if field.is_list or field.fields or field.chosen_by_cloud or field.ref or field.name == "priority":
            return True
        made_changes = self._made_by_id.get(change.id, [change])
        return any(same(field, value, made.record.get(field.name)) for made in made_changes if made.after)

    def _check_and_note_deletion(self, deletion: Change) -> Change | None:
        """Return the deletion, unless the resource has been restored or can no longer be restored.

        This updates ``_new_ids`` or ``_deleted_ids``, which the checks of the resource's children need.
        """
        parent_id = deletion.parent.get("id")
        if parent_id not in self._deleted_ids:
            if parent_id and not self._live.get(PARENT_KINDS[deletion.kind], parent_id):
                # Somebody else has deleted the parent since then, so there is no place to restore the resource in.
                return None
            copy = self._restored_copy(deletion)
            if copy:
                self._new_ids[deletion.id] = copy["id"]
                return None
        self._deleted_ids.add(deletion.id)
        return deletion

    def _restored_copy(self, deletion: Change) -> Record | None:
        # The undo has no private key, so it cannot have restored such a certificate.
        if deletes_private_key(deletion):
            return None
        other_ids = {*deletion.same_name_ids, *self._created_ids, *self._new_ids.values()}
        for candidate in self._records_in_same_place(deletion):
            fields = differing_fields(RESOURCES[deletion.kind], deletion.record, candidate)
            is_copy = all(field.chosen_by_cloud or field.name in RESTORED_LATER for field in fields)
            # A pool has one monitor, and one member at an address. So even a different part replaces the deleted part.
            if candidate["id"] not in other_ids and (is_copy or deletion.kind in PART_KINDS):
                return candidate
        return None

    def _records_in_same_place(self, deletion: Change) -> list[Record]:
        """Return the live resources that have the parent and the name or address of a deleted resource."""
        kind = deletion.kind
        record = deletion.record
        if kind in PART_KINDS:
            return [part for part in self._parts_of_parent(deletion) if _address(part) == _address(record)]
        if kind == "l7policy":
            policies = self._live.search(kind, listener_id=deletion.parent["id"], name=record["name"])
            return self._live.with_rules(policies)
        if kind == "loadbalancer":
            same_name = self._live.search(kind, name=record["name"])
            return [other for other in same_name if other["vip_address"] == record["vip_address"]]
        if kind in PROJECT_WIDE:
            return self._live.search(kind, name=record["name"])
        return self._live.search(kind, loadbalancer_id=self.loadbalancer.get("id", ""), name=record["name"])

    def _live_record(self, change: Change) -> Record | None:
        if change.kind in PART_KINDS:
            return next((part for part in self._parts_of_parent(change) if part["id"] == change.id), None)
        record = self._live.get(change.kind, change.id)
        if record and change.kind == "l7policy":
            return self._live.with_rules([record])[0]
        return record

    def _parts_of_parent(self, change: Change) -> list[Record]:
        """Return the live parts that have the kind and the parent of the changed part."""
        if change.kind == "logtank":
            return self._live.search(change.kind, loadbalancer_id=change.parent["id"])
        return self._live.search(change.kind, change.parent["id"])

    def _with_current_ids(self, change: Change) -> Change:
        return with_new_ids(change, self._new_ids)


def _address(part: Record) -> tuple[str | None, int | None]:
    """Return a member's address and port. All other parts have neither."""
    return part.get("address"), part.get("protocol_port")


def _parents_first(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: KINDS_IN_ORDER.index(change.kind))
