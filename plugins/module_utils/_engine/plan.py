# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A plan: the ordered writes of a task, and what they lead to. It is only data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Union

from .._schema.field import Record

UNKNOWN = "(known after apply)"
# The invisible separator keeps a name or description that starts with the same words from passing for an id.
STAND_IN = f"{UNKNOWN}\u2063"


def pending_id(kind: str, label: str) -> str:
    """Return a stand-in for the id of something that does not exist yet."""
    return f"{STAND_IN} {kind} {label}"


def is_pending(resource_id: str | None) -> bool:
    return bool(resource_id and (resource_id == UNKNOWN or resource_id.startswith(STAND_IN)))


@dataclass(frozen=True, eq=False)
class Change:
    """One line of a task's ``changes``. Several writes may serve one change."""

    resource: str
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
    hint: str = ""


@dataclass(frozen=True)
class Update:
    """``unverifiable`` tells that the server's answers lack all of the fields."""

    kind: str
    id: str
    values: Record = field(repr=False)
    change: Change = field(compare=False)
    parent: str = ""
    hint: str = ""
    unverifiable: bool = False


@dataclass(frozen=True)
class Delete:
    kind: str
    id: str
    change: Change = field(compare=False)
    parent: str = ""
    hint: str = ""


@dataclass(frozen=True)
class Replace:
    """Delete, then create; ``restore`` brings the old object back if the new one is refused."""

    old: Delete
    new: Create
    restore: Create


@dataclass(frozen=True)
class Reorder:
    """Give policies of one listener new priorities, all at once if the server can."""

    listener_id: str
    priorities: Mapping[str, int]
    changes: tuple[Change, ...] = field(compare=False)


Write = Union[Create, Update, Delete, Replace, Reorder]


def changes_of(writes: Iterable[Write]) -> list[Change]:
    changes: list[Change] = []
    for write in writes:
        if isinstance(write, Replace):
            changes += [write.old.change, write.new.change]
        else:
            changes += write.changes if isinstance(write, Reorder) else [write.change]
    return list(dict.fromkeys(changes))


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
    # The (kind, record) pairs that later plans of the same dry run should see.
    predicted: list[tuple[str, Record]] = field(default_factory=list)
    # Changes that are reported in this order, because a dry run may not know the order of their writes.
    listed: list[Change] = field(default_factory=list)

    @property
    def changes(self) -> list[Change]:
        places, listed = set(self.listed), iter(self.listed)
        return [next(listed) if change in places else change for change in changes_of(self.writes)]
