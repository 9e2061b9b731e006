# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a run has done to each resource, as far as anyone can know."""

from __future__ import annotations

import contextlib
import dataclasses
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence

from .._engine.plan import Change, Create, Journal
from .._errors import ElbError
from .._placeholders import is_placeholder, replace_placeholders
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .transition import PARTS, Transition, stored_fields


class Ledger:
    """Holds the transitions whose writes were about to be sent. The journal tells which of them were."""

    def __init__(self, cloud_state: CloudState, journal: Journal) -> None:
        self._cloud_state = cloud_state
        self._journal = journal
        self._begun: dict[Change, Transition] = {}
        # Creations without an answer that ``to_revert`` has had to leave out.
        self.untraceable: list[Transition] = []

    def open(self, transitions: Sequence[Transition]) -> None:
        self._begun.update((item.change, item) for item in transitions)

    def has(self, change: Change) -> bool:
        return change in self._begun

    @property
    def written_ids(self) -> set[str]:
        journal = self._journal
        return {*(change.id for change in (*journal.changes, *journal.unsure)), *journal.renumbered}

    def made(self) -> list[Transition]:
        """Return one for each change in the journal. Putting back a replaced policy was in no plan."""
        return [
            self._as_made(self._begun[change])
            if change in self._begun
            else Transition(change, None, {"id": change.id, "name": change.name})
            for change in self._journal.changes
        ]

    def _as_made(self, item: Transition) -> Transition:
        """Give the options that have calls of their own the values that those calls have really left."""
        owed = self._journal.owed.get(item.change, ())
        reached = self._journal.reached.get(item.change, {})
        if not (owed or reached):
            return item
        after = dict(item.record)
        for field in stored_fields(item.kind):
            if field.option_name in owed:
                after[field.name] = (item.before or {}).get(field.name)
            elif field.option_name in reached:
                after[field.name] = reached[field.option_name]
        return dataclasses.replace(item, change=self._journal.as_made(item.change), after=after)

    def is_unsure(self, item: Transition) -> bool:
        """Tell whether a request for this resource got no clear answer."""
        return any(change.id == item.id for change in self._journal.unsure)

    def unfinished(self) -> list[Transition]:
        return [item for change, item in self._begun.items() if change in self._journal.unfinished]

    def unsure(self) -> list[Transition]:
        journal = self._journal
        return [
            item for change, item in self._begun.items() if change in journal.unsure and change not in journal.changes
        ]

    def to_revert(self) -> Iterator[Transition]:
        """Yield those that were or may have been made, with the real ids. Reverting what was not made is harmless."""
        for item in self._written(()):
            for resource_id in [item.id] if item.before else self._created_ids(item):
                yield self._with_real_ids(item, resource_id)

    def so_far(self, expected: Container[Change]) -> list[Transition]:
        """Like ``to_revert``, also with the changes that are about to be made, and without a request.

        A new resource whose id is not known keeps its placeholder.
        """
        follow = self._cloud_state.current_id
        return [
            self._with_real_ids(item, item.id if item.before else follow(item.id)) for item in self._written(expected)
        ]

    def _written(self, expected: Container[Change]) -> Iterator[Transition]:
        journal = self._journal
        for change, item in self._begun.items():
            if change in journal.changes or change in journal.unsure or change in expected:
                yield item
            elif item.before and item.id in journal.renumbered:
                moved = dataclasses.replace(change, action="update")
                yield dataclasses.replace(item, change=moved, after={**item.before, "priority": None})

    def _with_real_ids(self, item: Transition, resource_id: str) -> Transition:
        follow = self._cloud_state.current_id
        after = item.after and {**replace_placeholders(item.after, follow), "id": resource_id}
        change = dataclasses.replace(item.change, id=resource_id)
        # The parent's lists are left out: copying a pool's members for each member would take quadratic time.
        parent = {name: value for name, value in item.parent.items() if not isinstance(value, (list, dict))}
        call = item.call
        if isinstance(call, Create):
            identity = replace_placeholders(dict(call.identity), follow)
            known = frozenset(map(follow, call.known))
            call = dataclasses.replace(call, identity=identity, known=known, parent=follow(call.parent))
        return dataclasses.replace(
            item, change=change, after=after, parent=replace_placeholders(parent, follow), call=call
        )

    def _created_ids(self, item: Transition) -> list[str]:
        """Return the new resource's id, none if it was not stored, or its stand-in if its name has to do."""
        follow, call = self._cloud_state.current_id, item.call
        if not is_placeholder(follow(item.id)) or item.kind in PARTS or not isinstance(call, Create):
            return [follow(item.id)]
        with contextlib.suppress(ElbError):
            found = CloudState(self._cloud_state.api).search(
                call.kind, **replace_placeholders(dict(call.identity), follow)
            )
            taken = {*call.known, *self._cloud_state.replaced_ids.values()}
            ids = [record["id"] for record in found if record["id"] not in taken]
            if len(ids) < 2:
                return ids
        deleted = {change.id for change in self._journal.changes if change.action == "delete"}
        if _is_only_one_named(item, _holders(self._begun.values()), deleted):
            return [item.id]
        self.untraceable.append(self._with_real_ids(item, item.id))
        return []


def traceable_by_name(planned: Sequence[Transition]) -> list[Transition]:
    """Return the transitions without the creations whose id is not known, and that only an id could take back."""
    holders = _holders(planned)
    deleted = {item.id for item in planned if not item.after}
    new = [item for item in planned if not item.before and item.kind not in PARTS and is_placeholder(item.id)]
    vague = {item.id for item in new if not _is_only_one_named(item, holders, deleted)}
    return [item for item in planned if not vague & {item.id, item.parent.get("id")}]


def _place(item: Transition, record: Record) -> Hashable:
    return item.kind, item.parent.get("id"), record.get("name")


def _holders(transitions: Iterable[Transition]) -> dict[Hashable, set[str]]:
    """Return the ids of all that have a name, before or after."""
    holders: dict[Hashable, set[str]] = defaultdict(set)
    for item in transitions:
        for record in filter(None, (item.before, item.after)):
            holders[_place(item, record)].add(item.id)
    return holders


def _is_only_one_named(item: Transition, holders: dict[Hashable, set[str]], deleted: set[str]) -> bool:
    """Tell whether a new resource's name can mean nothing else. A policy's predecessor takes the name back."""
    others = {*holders[_place(item, item.record)], *item.namesakes} - {item.id}
    return bool(item.change.name and not (others - deleted if item.kind == "l7policy" else others))
