# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Send a plan's writes in order, and record each change in the journal.

The journal is the list of what the task has done so far. A job is another process that may write at the same time.
The cloud accepts several resources with the same name, so two jobs can both create the same resource.
After a creation, the applier therefore looks for such duplicates.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from .._errors import ElbError, RequestFailed
from .._http.hints import add_hints
from .._problems import Code, Problem
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .batches import send_in_batches
from .busy import BusyGuard
from .change import Change
from .creation import Creation, LostRace, settle_races
from .journal import Journal
from .plan import Plan
from .writes import ApiWrite, Create, Delete, Update, Write, api_writes_of

Result = TypeVar("Result")


class Applier:
    """Every request that changes the cloud goes through this class."""

    def __init__(self, cloud_state: CloudState, journal: Journal) -> None:
        self.cloud_state = cloud_state
        self.api = cloud_state.api
        self.journal = journal
        self.busy_guard = BusyGuard(cloud_state, loadbalancer_ids=())
        # The placeholders of the resources that this task has created.
        self.created: set[str] = set()
        # The writes that are being sent. If they fail and a fresh plan no longer has them, another job has made them.
        self.attempted: Sequence[Write] = ()
        # The creations that have not been checked for duplicates yet.
        self._unchecked: list[Creation] = []

    def apply(self, plan: Plan) -> None:
        self.journal.begin(plan)
        self.busy_guard = BusyGuard(self.cloud_state, plan.loadbalancer_ids)
        try:
            for batch_key, writes in groupby(plan.writes, lambda write: write.batch_key):
                if batch_key:
                    send_in_batches(self, api_writes_of(writes))
                else:
                    self.send_each(list(writes))
        except ElbError:
            # Remove duplicates even after a failure. A later run could not tell which resource is the duplicate.
            with contextlib.suppress(ElbError):
                self.remove_duplicates()
            raise
        self.remove_duplicates()

    def send_each(self, writes: Sequence[Write]) -> None:
        for write in writes:
            self.attempted = [write.resolved(self.cloud_state.current_id)]
            # ``before_write`` may stop the run, so it gets all changes of the write before the first request.
            # If the run stopped between two requests of one write, a route could be missing.
            self.journal.before_write(write.changes)
            write.send(self)

    def create(self, write: Create) -> Record:
        """Create the resource, and return the server's record of it."""
        write = write.resolved(self.cloud_state.current_id)
        with self._recording(write):
            # Resources of one kind never refer to each other, so one check for duplicates can serve many of them.
            if self._unchecked and self._unchecked[0].write.kind != write.kind:
                self.remove_duplicates()
            self.journal.before_write([write.change])
            creation = Creation(self.api, self.busy_guard, write)
            try:
                record = creation.post()
            except Exception:
                if creation.answer_lost:
                    self.journal.unsure.add(write.change)
                raise
        self.cloud_state.replaced_ids[write.id] = record["id"]
        self.created.add(write.id)
        if RESOURCES[write.kind].can_be_duplicated:
            self._unchecked.append(creation)
        self.journal.after_creation()
        return record

    def update(self, write: Update) -> None:
        write = write.resolved(self.cloud_state.current_id)
        with self._recording(write):
            self.send_request(
                lambda: self.api.update(write.kind, write.id, write.parent_id, write.values), write.changes
            )

    def delete(self, write: Delete) -> None:
        write = write.resolved(self.cloud_state.current_id)
        with self._recording(write):
            self.send_request(lambda: self.api.delete(write.kind, write.id, write.parent_id), write.changes)

    def send_request(self, request: Callable[[], Result], changes: Sequence[Change] = ()) -> Result:
        """Send any request that writes, once the load balancer is ready. The caller records ``changes`` as made."""
        # The request may refer to a new resource, which must not turn out to be a duplicate later.
        self.remove_duplicates()
        with self.journal.sending(changes):
            return self.busy_guard.write(request)

    def remove_duplicates(self) -> None:
        """Check whether other jobs have created the same resources as this task.

        Raise LostRace if this task has deleted one of its own new resources as a duplicate.
        """
        creations, self._unchecked = self._unchecked, []
        own_ids = {self.cloud_state.current_id(creation.write.id) for creation in creations}
        deleted_again = []
        for creation in settle_races(creations, own_ids):
            deleted_again.append(creation.write)
            del self.cloud_state.replaced_ids[creation.write.id]
            self.created.discard(creation.write.id)
            # If a POST got no answer and was repeated, the resource that stays most likely comes from the first POST.
            # Then this task has made the change after all, and it stays in the journal.
            if not creation.answer_lost:
                del self.journal.made[creation.write.change]
        if deleted_again:
            write = deleted_again[0]
            text = f"Other jobs keep creating the {NOUNS[write.kind]} {write.change.name!r} at the same time."
            raise LostRace(Problem(Code.CHANGED_MEANWHILE, "", text))

    @contextlib.contextmanager
    def _recording(self, write: ApiWrite) -> Iterator[None]:
        """Wrap the request for a write. Record its change after a success, and add its hints to a failure."""
        # If an earlier request has made a part of this change, the change is unfinished until this request succeeds.
        if write.change in self.journal.made:
            self.journal.unfinished.add(write.change)
        try:
            yield
        except RequestFailed as error:
            add_hints(error, write.hints)
            raise
        self.journal.record(write.changes)
        self.journal.unfinished.discard(write.change)
