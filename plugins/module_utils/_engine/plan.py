# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A plan: the ordered writes of a task, and what they lead to. It is only data."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Optional, Union

from .._errors import RequestFailed
from .._http.hints import Hint
from .._schema.field import Record
from .._state.effects import Outcome

# A family's own way to send consecutive writes under one parent. It is given the applier and the writes.
Courier = Optional[Callable[[Any, Sequence[Any]], None]]


@dataclass(frozen=True, eq=False)
class Change:
    """One line of a task's ``changes``. Several writes may serve one change."""

    resource: str
    id: str
    name: str
    action: str
    fields: tuple[str, ...] = ()

    def as_result(self) -> dict[str, Any]:
        return {"resource": self.resource, "name": self.name, "action": self.action, "fields": list(self.fields)}


@dataclass(frozen=True)
class Create:
    """Make an object. ``identity`` finds it again, apart from the look-alikes in ``known``."""

    kind: str
    id: str
    values: Record = field(repr=False)
    change: Change = field(compare=False)
    identity: Mapping[str, str]
    known: frozenset[str] = field(default=frozenset(), compare=False)
    parent: str = ""
    hints: Sequence[Hint] = field(default=(), compare=False)
    via: Courier = None


@dataclass(frozen=True)
class Update:
    """``unverifiable`` tells that the server's answers lack all of the fields."""

    kind: str
    id: str
    values: Record = field(repr=False)
    change: Change = field(compare=False)
    parent: str = ""
    hints: Sequence[Hint] = field(default=(), compare=False)
    unverifiable: bool = False
    via: Courier = None


@dataclass(frozen=True)
class Delete:
    kind: str
    id: str
    change: Change = field(compare=False)
    parent: str = ""
    hints: Sequence[Hint] = field(default=(), compare=False)
    via: Courier = None


Call = Union[Create, Update, Delete]


class Procedure:
    """A write that a family carries out itself, in several calls that depend on each other's answers."""

    parent = ""
    via: Courier = None

    @property
    def calls(self) -> Sequence[Call]:
        """Return the creations and deletions that it makes if all goes well."""
        return ()

    @property
    def changes(self) -> Sequence[Change]:
        return [call.change for call in self.calls]

    def send(self, applier: Any) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class SideWrite(Procedure):
    """Sets one option that no update takes, as part of a resource's change. ``sender`` makes the calls."""

    id: str
    label: str
    new: Any
    old: Any = field(compare=False)
    change: Change = field(compare=False)
    sender: Callable[[Any, SideWrite], None]

    @property
    def changes(self) -> Sequence[Change]:
        return [self.change]

    def send(self, applier: Any) -> None:
        write = dataclasses.replace(self, id=applier.cloud_state.current_id(self.id))
        applier.attempted = [write]
        self.sender(applier, write)
        applier.count(write)
        applier.journal.reached.get(self.change, {}).pop(self.label, None)


Write = Union[Call, Procedure]


def changes_of(writes: Iterable[Write]) -> list[Change]:
    groups = (write.changes if isinstance(write, Procedure) else [write.change] for write in writes)
    return list(dict.fromkeys(change for group in groups for change in group))


@dataclass
class Plan:
    """What a task would do. ``result`` is the state afterwards; ``before`` and ``after`` are the diff."""

    result: Any = None
    writes: list[Write] = field(default_factory=list)
    before: Record = field(default_factory=dict)
    after: Record = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Those that the writes make busy.
    loadbalancers: list[str] = field(default_factory=list)
    # What becomes of the resources that stay or are made, each after those that it refers to.
    kept: list[Outcome] = field(default_factory=list)
    # Changes that are reported in this order, because a dry run may not know the order of their writes.
    listed: list[Change] = field(default_factory=list)

    @property
    def changes(self) -> list[Change]:
        places, listed = set(self.listed), iter(self.listed)
        return [next(listed) if change in places else change for change in changes_of(self.writes)]

    @property
    def calls(self) -> list[Call]:
        return [call for write in self.writes for call in (write.calls if isinstance(write, Procedure) else [write])]

    @property
    def outcomes(self) -> list[Outcome]:
        gone = [Outcome(call.kind, call.id, None, None, call.parent) for call in self.calls if isinstance(call, Delete)]
        return [*gone, *self.kept] if self.writes else []


@dataclass
class Journal:
    """What a task has done so far, also after a failure."""

    changes: dict[Change, None] = field(default_factory=dict)
    # Those whose writes were begun.
    plans: list[Plan] = field(default_factory=list)
    # Those that the cloud may have stored, although no answer says so.
    unsure: set[Change] = field(default_factory=set)
    # The policies that a reorder may have moved, if only out of the way.
    renumbered: set[str] = field(default_factory=set)
    # The options of a change that have a call of their own, which has not been made.
    owed: dict[Change, set[str]] = field(default_factory=dict)
    # The options that take several calls, of which only some were made: the value that those calls have left.
    reached: dict[Change, Record] = field(default_factory=dict)
    # The changes that take several requests, of which a later one has failed.
    unfinished: set[Change] = field(default_factory=set)
    # Told of changes before their request is sent. It raises if the request must not be sent.
    before_write: Callable[[Sequence[Change]], None] = lambda _changes: None
    # Called when a new resource has got its id.
    after_creation: Callable[[], None] = lambda: None

    def as_made(self, change: Change) -> Change:
        owed = self.owed.get(change, ())
        return dataclasses.replace(change, fields=tuple(label for label in change.fields if label not in owed))

    def record(self, changes: Iterable[Change]) -> None:
        self.changes.update(dict.fromkeys(changes))

    @contextlib.contextmanager
    def risking(self, changes: Sequence[Change]) -> Iterator[None]:
        """Count the changes as unsure if their request ends without a clear answer."""
        self.before_write(changes)
        try:
            yield
        except Exception as error:
            if not isinstance(error, RequestFailed) or error.maybe_stored:
                self.unsure.update(changes)
            raise
