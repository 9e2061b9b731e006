# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The record of what a task has done to the cloud so far. It stays correct after a failure."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence

from .._errors import RequestFailed
from .._schema.field import Field
from .change import Change
from .plan import Plan
from .writes import SetField


class Journal:
    """The source of a task's result, and of the undo file that reverts a run of ``elb_service``.

    Some fields, such as tags, are set with separate API calls. A failure can leave such a field half set, so the
    journal tracks these fields one by one.
    """

    def __init__(self) -> None:
        # The plans whose writes were begun.
        self.plans: list[Plan] = []
        # The changes of those plans. A dict serves as a set that keeps its order.
        self.planned: dict[Change, None] = {}
        # The changes that the cloud has confirmed. In check mode, the changes that the task would make.
        self.made: dict[Change, None] = {}
        # The changes that the cloud may have stored, although no answer says so.
        self.unsure: set[Change] = set()
        # The changes that take several requests, of which a later request has failed.
        self.unfinished: set[Change] = set()
        # The ids of the policies whose priority may have changed, if only to make room for another policy.
        self.renumbered: set[str] = set()
        # Is called before a request is sent. It raises if the request must not be sent.
        self.before_write: Callable[[Sequence[Change]], None] = lambda _changes: None
        # Is called when a new resource has got its id.
        self.after_creation: Callable[[], None] = lambda: None
        # The fields with separate API calls that no request has set yet.
        self._unset_fields: dict[Change, set[Field]] = {}
        # The current value of each field for which only some of the separate API calls have been made.
        self._partial_values: dict[Change, dict[Field, object]] = {}

    def begin(self, plan: Plan) -> None:
        """Note the plan whose writes come next."""
        self.plans.append(plan)
        self.planned.update(dict.fromkeys(plan.changes))
        for write in plan.writes:
            if isinstance(write, SetField):
                self._unset_fields.setdefault(write.change, set()).add(write.field)

    def record(self, changes: Iterable[Change]) -> None:
        self.made.update(dict.fromkeys(changes))

    def record_in_order(self, changes: Iterable[Change]) -> None:
        """Move the changes to the end, in this order. A real run then reports them in the order of a dry run."""
        for change in changes:
            self.made.pop(change, None)
            self.made[change] = None

    def record_field(self, change: Change, field: Field) -> None:
        """Note that a field with separate API calls has its final value."""
        self.record([change])
        self._unset_fields[change].discard(field)
        self._partial_values.get(change, {}).pop(field, None)

    def record_partial_value(self, change: Change, field: Field, value: object) -> None:
        """Note what a field with separate API calls holds after one of those calls."""
        self.record_field(change, field)
        self._partial_values.setdefault(change, {})[field] = value

    def record_field_restored(self, change: Change, field: Field) -> None:
        """Note that a field has its old value again. A change that has set nothing else no longer counts as made."""
        self._unset_fields[change].add(field)
        if not self.as_made(change).options:
            del self.made[change]

    def partial_value(self, change: Change, field: Field, default: object) -> object:
        return self._partial_values.get(change, {}).get(field, default)

    def as_made(self, change: Change) -> Change:
        """Return the change with only the values that its successful requests have set."""
        unset_fields = self._unset_fields.get(change, set())
        partial_values = self._partial_values.get(change, {})
        if not (unset_fields or partial_values):
            return change
        after = dict(change.record)
        for field, value in partial_values.items():
            after[field.name] = value
        for field in unset_fields:
            after[field.name] = (change.before or {}).get(field.name)
        unset_options = {field.option_name for field in unset_fields}
        options = tuple(option for option in change.options if option not in unset_options)
        return dataclasses.replace(change, options=options, after=after)

    @contextlib.contextmanager
    def sending(self, changes: Sequence[Change]) -> Iterator[None]:
        """Wrap a request. If it ends without a clear answer, its changes count as unsure."""
        self.before_write(changes)
        try:
            yield
        except Exception as error:
            if not isinstance(error, RequestFailed) or error.may_have_succeeded:
                self.unsure.update(changes)
            raise
