# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find out which changes of an unfinished run the cloud still holds, so that the next try's undo can include them.

The undo file lists a change before it is sent, so its last changes may never have been made. And since then, an undo
or a person may have taken any of them back.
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
from .change_details import PARENT_KINDS, PART_KINDS, replace_ids, with_ids
from .irreversible import lacks_key
from .progress import Progress
from .undo import net_changes

# Each kind comes after the kinds that it refers to.
KINDS_IN_ORDER = ("loadbalancer", *PROJECT_WIDE, "pool", "listener", "l7policy", *PART_KINDS)
# What a half-finished undo may not have restored yet.
SET_LATER = ("priority", "default_pool_id")


class UnfinishedRun:
    """``effects`` are the changes that still hold, one for each resource. ``live`` must have no plan laid over it."""

    def __init__(self, progress: Progress, live: CloudState) -> None:
        self._live = live
        # From a placeholder to the real id, and from the id of a deleted resource to that of its restored copy.
        self._successors: dict[str, str] = {}
        self._created = {item.id for item in progress.changes if not item.before}
        self._loadbalancer = progress.loadbalancer
        made = [item for item in _parents_first(progress.changes) if self._was_made(item)]
        made = [self._with_current_ids(item) for item in made]
        self._steps: dict[str, list[Change]] = defaultdict(list)
        for item in made:
            self._steps[item.id].append(item)
        self._deleted: set[str] = set()
        self.effects: list[Change] = []
        for effect in _parents_first(net_changes(made, self.loadbalancer.get("id", ""))):
            remaining = self._remaining(self._with_current_ids(effect))
            if remaining:
                self.effects.append(dataclasses.replace(remaining, listeners=[]))

    @property
    def loadbalancer(self) -> Record:
        return dict(replace_ids(self._loadbalancer, self._successors))

    def _was_made(self, item: Change) -> bool:
        item = self._with_current_ids(item)
        if not item.after:
            return self._current(item) is None
        if not is_placeholder(item.id):
            return True
        found = self._new_ids(item.first_write) if isinstance(item.first_write, Create) else []
        if len(found) == 1:
            self._successors[item.id] = found[0]
            self._created.add(found[0])
        return len(found) == 1

    def _new_ids(self, call: Create) -> list[str]:
        parent, identity = replace_ids([call.parent_id, dict(call.identity)], self._successors)
        if call.kind == "logtank":
            parent = ""
        if parent:
            # One list of the pool's members then answers for all of them.
            self._live.search(call.kind, parent)
        found = ids_of(self._live.search(call.kind, parent, **identity))
        return [item for item in found if item not in call.existing_ids and item not in self._created]

    def _remaining(self, effect: Change) -> Change | None:
        """Return the part of a change that has not been taken back."""
        if not effect.after:
            return self._unless_restored(effect)
        current = self._current(effect)
        if current is None:
            return None
        before = effect.before
        if not before:
            return effect
        still_changed = {}
        for field in effect.changed_fields:
            value = current[field.name]
            if field.may_be_unreported:
                still_changed[field.name] = effect.after[field.name]
            elif not same(field, value, before[field.name]) and self._may_have_written(effect, field, value):
                # Tags that others have added since are none of this run's business.
                still_changed[field.name] = effect.after[field.name] if field.is_list else value
        return dataclasses.replace(effect, after={**before, **still_changed}) if still_changed else None

    def _may_have_written(self, effect: Change, field: Field, value: object) -> bool:
        """Tell whether the field's value can be the earlier run's work, and not that of somebody else."""
        # These are written in several requests, or completed by the cloud, so any value may be one on the way.
        if field.is_list or field.fields or field.chosen_by_cloud or field.ref or field.name == "priority":
            return True
        steps = self._steps.get(effect.id, [effect])
        return any(same(field, value, step.record.get(field.name)) for step in steps if step.after)

    def _unless_restored(self, deletion: Change) -> Change | None:
        parent_id = deletion.parent.get("id")
        went_with_parent = parent_id in self._deleted
        if parent_id and not went_with_parent and not self._live.get(PARENT_KINDS[deletion.kind], parent_id):
            # Somebody else has deleted the parent since, so there is nothing to restore this into.
            return None
        copy = None if went_with_parent else self._restored_copy(deletion)
        if copy:
            self._successors[deletion.id] = copy["id"]
            return None
        self._deleted.add(deletion.id)
        return deletion

    def _restored_copy(self, deletion: Change) -> Record | None:
        if lacks_key(deletion):
            return None
        taken = {*deletion.same_name_ids, *self._created, *self._successors.values()}
        for candidate in self._in_same_place(deletion):
            fields = differing_fields(RESOURCES[deletion.kind], deletion.record, candidate)
            is_copy = all(field.chosen_by_cloud or field.name in SET_LATER for field in fields)
            # A pool has one monitor, and one member at an address. So any other has taken the place for good.
            if candidate["id"] not in taken and (is_copy or deletion.kind in PART_KINDS):
                return candidate
        return None

    def _in_same_place(self, item: Change) -> list[Record]:
        live, kind, record = self._live, item.kind, item.record
        if kind in PART_KINDS:
            place = record.get("address"), record.get("protocol_port")
            parts = self._parts_beside(item)
            return [part for part in parts if (part.get("address"), part.get("protocol_port")) == place]
        if kind == "l7policy":
            return live.with_rules(live.search(kind, listener_id=item.parent["id"], name=record["name"]))
        if kind == "loadbalancer":
            return [
                other
                for other in live.search(kind, name=record["name"])
                if other["vip_address"] == record["vip_address"]
            ]
        if kind in PROJECT_WIDE:
            return live.search(kind, name=record["name"])
        return live.search(kind, loadbalancer_id=self.loadbalancer.get("id", ""), name=record["name"])

    def _current(self, item: Change) -> Record | None:
        if item.kind in PART_KINDS:
            return next((record for record in self._parts_beside(item) if record["id"] == item.id), None)
        record = self._live.get(item.kind, item.id)
        if record and item.kind == "l7policy":
            return self._live.with_rules([record])[0]
        return record

    def _parts_beside(self, item: Change) -> list[Record]:
        if item.kind == "logtank":
            return self._live.search(item.kind, loadbalancer_id=item.parent["id"])
        return self._live.search(item.kind, item.parent["id"])

    def _with_current_ids(self, item: Change) -> Change:
        return with_ids(item, self._successors)


def _parents_first(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda item: KINDS_IN_ORDER.index(item.kind))
