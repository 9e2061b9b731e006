# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Create a resource exactly once, although the API has no idempotency token and names are not unique.

Two things can cause a duplicate:

- The answer to a POST is lost, although the server has stored the resource. So look for it before sending again.
- Another job, which is another process, creates the same resource at the same time. So look for duplicates afterwards.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

from .. import _backoff
from .._api.elb import Api
from .._backoff import Backoff, polls
from .._errors import ElbError, RequestFailed
from .._problems import Code, Problem
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .._state.reader import ids_of
from .busy import BusyGuard
from .writes import Create


class LostRace(ElbError):
    """Another job has created the same resource, so the plan is out of date."""


class Creation:
    """The requests for one ``Create``, whose references must all be real ids."""

    def __init__(self, api: Api, busy_guard: BusyGuard, write: Create) -> None:
        self.api = api
        self._busy_guard = busy_guard
        self.write = write
        # Whether some POST got no clear answer, so that the server may have stored it.
        self.answer_lost = False
        # The id that this task's own POST returned. A task never deletes any other resource as a duplicate.
        self.own_id = ""
        # Whether the resource was found by a list after a lost answer. Then it may be another job's resource.
        self._is_found_by_list = False

    def post(self) -> Record:
        """Create the resource, and return the server's record of it."""
        try:
            record = self._busy_guard.write(self._find_or_post)
        except RequestFailed as error:
            if self.answer_lost and error.is_rejected:
                # The server may have refused the second POST because it has stored the first.
                for _poll in polls(_backoff.READ_LAG_SECONDS):
                    stored = self._find_after_lost_answer()
                    if stored:
                        return stored
            raise
        if not self._is_found_by_list:
            self.own_id = record["id"]
        return record

    def delete_as_duplicate(self) -> bool:
        """Delete the resource that this task has created. Return False if the server refuses."""
        try:
            self._busy_guard.write(lambda: self.api.delete(self.write.kind, self.own_id))
        except RequestFailed as error:
            # Something already uses this task's resource, so the other job has to delete its own.
            if error.is_rejected:
                return False
            raise
        return True

    def find_new(self, cloud_state: CloudState) -> list[Record]:
        """Return the resources that match the filters in ``write.identity``, and that the plan did not see."""
        found = cloud_state.search(self.write.kind, self.write.parent_id, **self.write.identity)
        return [record for record in found if record["id"] not in self.write.existing_ids]

    def _find_or_post(self) -> Record:
        if self.answer_lost:
            stored = self._find_after_lost_answer()
            if stored:
                return stored
        return self.api.create(self.write.kind, self.write.parent_id, self.write.values, self._find_after_lost_answer)

    def _find_after_lost_answer(self) -> Record | None:
        """Set ``answer_lost``, and return the resource if the server has stored it anyway."""
        # A duplicate of a billed resource costs money, so the first search waits for a list that lags behind.
        is_worth_waiting = RESOURCES[self.write.kind].is_billed and not self.answer_lost
        self.answer_lost = True
        found: list[Record] = []
        for _poll in polls(_backoff.READ_LAG_SECONDS if is_worth_waiting else 0):
            found = self.find_new(CloudState(self.api))
            if found:
                break
        if len(found) > 1:
            text = f"Several jobs created the {NOUNS[self.write.kind]} {self.write.change.name!r} at the same time."
            raise LostRace(Problem(Code.CHANGED_MEANWHILE, "", text, tuple(ids_of(found))))
        self._is_found_by_list = bool(found)
        return found[0] if found else None


def settle_races(creations: Sequence[Creation], own_ids: Container[str]) -> Iterator[Creation]:
    """Leave one resource for each creation, if other jobs have created the same at the same time.

    Yield each creation whose resource this task has deleted. ``own_ids`` has the ids of this task's new resources.

    The oldest resource is the winner and stays. A job whose resource is not the winner deletes that resource.
    But another job may have looked for duplicates before this task's resource was listed. That job has finished and
    deletes nothing. So this task deletes even a winner if the duplicates still exist after ``RACE_SECONDS``.
    """
    found = _wait_until_listed(creations)
    backoff = Backoff(_backoff.RACE_SECONDS, longest_pause=0.5)
    while found:
        winners = []
        for creation, records in found.items():
            duplicates = _created_by_other_jobs(creation, records, own_ids)
            if not duplicates:
                continue
            if _is_winner(creation, records, duplicates):
                winners.append(creation)
            elif creation.delete_as_duplicate():
                yield creation
        if winners and not backoff.pause():
            yield from _delete_each_as_duplicate(winners)
            return
        # Look again, to see whether the other jobs have deleted their duplicates.
        found = _find_new_for_each(winners)


def _delete_each_as_duplicate(creations: Sequence[Creation]) -> Iterator[Creation]:
    for creation in creations:
        if creation.delete_as_duplicate():
            yield creation


def _created_by_other_jobs(creation: Creation, records: list[Record], own_ids: Container[str]) -> list[Record]:
    return [record for record in records if record["id"] != creation.own_id and record["id"] not in own_ids]


def _is_winner(creation: Creation, records: list[Record], duplicates: list[Record]) -> bool:
    """Tell whether the creation's resource is not in ERROR, and is older than each duplicate that is not in ERROR."""
    own_records = [record for record in records if record["id"] == creation.own_id]
    best = min(own_records + duplicates, key=_winner_sort_key)
    return best["id"] == creation.own_id and not _is_broken(best)


def _wait_until_listed(creations: Sequence[Creation]) -> dict[Creation, list[Record]]:
    """List the new resources until each creation's own resource is among them. A list may lag behind a write."""
    # Only a resource that this task's own POST returned may be deleted, so the other creations need no check.
    with_own_id = [creation for creation in creations if creation.own_id]
    found: dict[Creation, list[Record]] = {}
    for _poll in polls(_backoff.READ_LAG_SECONDS):
        found = _find_new_for_each(with_own_id)
        if all(creation.own_id in ids_of(records) for creation, records in found.items()):
            break
    return found


def _find_new_for_each(creations: Sequence[Creation]) -> dict[Creation, list[Record]]:
    if not creations:
        return {}
    cloud_state = CloudState(creations[0].api)
    if len(creations) > 1:
        # Read one list for each parent, without the filter by name. ``find_new`` then needs no further request.
        for creation in creations:
            write = creation.write
            filters = {name: value for name, value in write.identity.items() if name != "name"}
            cloud_state.search(write.kind, write.parent_id, **filters)
    return {creation: creation.find_new(cloud_state) for creation in creations}


def _is_broken(record: Record) -> bool:
    return record.get("provisioning_status") == "ERROR"


def _winner_sort_key(record: Record) -> tuple[bool, str, str]:
    """Return a sort key on which all jobs agree. The resource with the lowest key stays."""
    return _is_broken(record), record.get("created_at") or "", record["id"]
