# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The steps of a plan.

``Create``, ``Update`` and ``Delete`` are one request each. A write that needs more is a subclass with its own ``send``.

Two writes are equal if they would send the same requests. After a failure, the engine uses this to see whether a
fresh plan still has the write that failed.

A resource that is only planned has a placeholder as its id. ``resolved`` puts in the real ids just before sending.
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Union

from .._http.hints import Hint
from .._placeholders import replace_placeholders
from .._schema.field import Field, Record
from .change import Change

if TYPE_CHECKING:
    from .apply import Applier

# Returns the real id for the placeholder of a resource that has been created by now. Returns any other id as it is.
CurrentId = Callable[[str], str]


class Write(ABC):
    """One step of a plan."""

    @property
    @abstractmethod
    def changes(self) -> Sequence[Change]:
        """Return the changes that this write makes, or helps to make."""

    @property
    def api_writes(self) -> Sequence[ApiWrite]:
        """Return the plain creations, updates and deletions that it sends if all goes well."""
        return ()

    @property
    def batch_key(self) -> tuple[str, str] | None:
        """Return what consecutive writes must share to go in one request. None means that it is always sent alone."""
        return None

    def resolved(self, current_id: CurrentId) -> Write:
        """Return the write with real ids in place of the placeholders of resources that exist by now."""
        return self

    @abstractmethod
    def send(self, applier: Applier) -> None:
        """Send the requests through ``applier``, which records them in the journal."""


@dataclass(frozen=True)
class _SingleRequest(Write):
    kind: str
    id: str
    change: Change = field(compare=False)
    # The id of the resource that this resource is a part of.
    parent_id: str = ""
    hints: Sequence[Hint] = field(default=(), compare=False)
    may_batch: bool = False

    @property
    def changes(self) -> Sequence[Change]:
        return [self.change]

    @property
    def batch_key(self) -> tuple[str, str] | None:
        return (self.kind, self.parent_id) if self.may_batch else None


@dataclass(frozen=True)
class Create(_SingleRequest):
    """Create a resource. ``id`` is its placeholder."""

    values: Record = field(default_factory=dict, repr=False)
    # The filters of a list that finds the new resource again, for example after a lost answer.
    identity: Mapping[str, str] = field(default_factory=dict)
    # The resources that such a list found before the creation.
    existing_ids: frozenset[str] = field(default=frozenset(), compare=False)

    @property
    def api_writes(self) -> Sequence[ApiWrite]:
        return [self]

    def resolved(self, current_id: CurrentId) -> Create:
        return dataclasses.replace(
            self,
            parent_id=current_id(self.parent_id),
            values=replace_placeholders(self.values, current_id),
            identity=replace_placeholders(self.identity, current_id),
            existing_ids=frozenset(map(current_id, self.existing_ids)),
        )

    def send(self, applier: Applier) -> None:
        applier.create(self)


@dataclass(frozen=True)
class Update(_SingleRequest):
    values: Record = field(default_factory=dict, repr=False)
    # The server's answers have none of the fields, so no read can show that it has stored them.
    is_unverifiable: bool = False

    @property
    def api_writes(self) -> Sequence[ApiWrite]:
        return [self]

    def resolved(self, current_id: CurrentId) -> Update:
        values = replace_placeholders(self.values, current_id)
        return dataclasses.replace(self, id=current_id(self.id), parent_id=current_id(self.parent_id), values=values)

    def send(self, applier: Applier) -> None:
        applier.update(self)


@dataclass(frozen=True)
class Delete(_SingleRequest):
    @property
    def api_writes(self) -> Sequence[ApiWrite]:
        return [self]

    def resolved(self, current_id: CurrentId) -> Delete:
        return dataclasses.replace(self, id=current_id(self.id), parent_id=current_id(self.parent_id))

    def send(self, applier: Applier) -> None:
        applier.delete(self)


ApiWrite = Union[Create, Update, Delete]


@dataclass(frozen=True)
class SetField(Write):
    """Set a field that needs separate API calls, such as a listener's tags. A subclass makes those calls."""

    id: str
    change: Change = dataclasses.field(compare=False)
    field: Field
    # The field's value afterwards. Its type is that of the field.
    new: Any

    @property
    def old(self) -> Any:
        """Return the field's value before the change, or None if the resource is new."""
        return (self.change.before or {}).get(self.field.name)

    @property
    def changes(self) -> Sequence[Change]:
        return [self.change]

    def resolved(self, current_id: CurrentId) -> SetField:
        return dataclasses.replace(self, id=current_id(self.id))

    def send(self, applier: Applier) -> None:
        self.resolved(applier.cloud_state.current_id).send_requests(applier)
        applier.journal.record_field(self.change, self.field)

    @abstractmethod
    def send_requests(self, applier: Applier) -> None:
        """Send each request through ``send_step``. The resource's id is real by now."""

    def send_step(self, applier: Applier, request: Callable[[], object], value_after: object) -> None:
        """Send one request. The journal records ``value_after`` as the field's value, in case a later request fails."""
        applier.send_request(request, self.changes)
        applier.journal.record_partial_value(self.change, self.field, value_after)


def api_writes_of(writes: Iterable[Write]) -> list[ApiWrite]:
    return [api_write for write in writes for api_write in write.api_writes]


def changes_of(writes: Iterable[Write]) -> list[Change]:
    """Return each change once, in the order of its first write."""
    return list(dict.fromkeys(change for write in writes for change in write.changes))
