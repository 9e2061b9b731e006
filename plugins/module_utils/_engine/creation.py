# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Create a resource exactly once, although the API has no idempotency token and names are not unique.

Two things can cause a duplicate:

- The answer to a POST is lost, although the server has stored the resource. So look for it before sending again.
- Another job creates the same resource at the same time. So look for duplicates afterwards.

A job is one process that runs an Ansible task, such as one fork. "This job" is the process that runs this code.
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
    """Sends the requests for one ``Create``, which is the step of a plan that creates a resource.

    The caller must first replace the step's placeholders (the ids of resources that were only planned) with real ids.
    """

    def __init__(self, api: Api, busy_guard: BusyGuard, write: Create) -> None:
        self.api = api
        # Its method ``write`` sends a request, and repeats it while the load balancer is busy.
        self._busy_guard = busy_guard
        # The step of the plan. It has the kind and the values of the new resource.
        self.write = write
        # Whether some POST got no clear answer, so that the server may have stored it.
        self.answer_lost = False
        # The id that this job's own POST returned. A job never deletes any other resource as a duplicate.
        self.own_id = ""
        # Whether the resource was found by a list after a lost answer. Then it may be another job's resource.
        self._is_found_by_list = False

    def post(self) -> Record:
        """Create the resource, and return the server's record of it."""
        try:
            record = self._busy_guard.write(self._find_or_post)
        except RequestFailed as error:
            if self.answer_lost and error.is_rejected:
                # The server has rejected the repeated POST, for example with HTTP 409. The reason may be that it has
                # stored the first POST. A list may show that resource only after a delay.
                for _poll in polls(_backoff.READ_LAG_SECONDS):
                    stored = self._find_after_lost_answer()
                    if stored:
                        return stored
            raise
        # ``_find_after_lost_answer`` sets this flag if the record comes from a list, and not from the POST.
        if not self._is_found_by_list:
            self.own_id = record["id"]
        return record

    def delete_as_duplicate(self) -> bool:
        """Delete the resource that this job has created. Return False if the server rejects the request."""
        try:
            self._busy_guard.write(lambda: self.api.delete(self.write.kind, self.own_id))
        except RequestFailed as error:
            # Something already uses this job's resource, so the other job has to delete its own.
            if error.is_rejected:
                return False
            raise
        return True

    def find_created_since_plan(self, cloud_state: CloudState) -> list[Record]:
        """Return the resources that match the filters in ``write.identity``, and did not exist during planning."""
        found = cloud_state.search(self.write.kind, self.write.parent_id, **self.write.identity)
        return [record for record in found if record["id"] not in self.write.existing_ids]

    def _find_or_post(self) -> Record:
        if self.answer_lost:
            stored = self._find_after_lost_answer()
            if stored:
                return stored
        # If the answer is lost, ``create`` calls ``find_stored``. It repeats the POST only if that finds nothing.
        return self.api.create(
            self.write.kind, self.write.parent_id, self.write.values, find_stored=self._find_after_lost_answer
        )

    def _find_after_lost_answer(self) -> Record | None:
        """Return the resource if the server has stored it anyway. Set ``answer_lost`` and ``_is_found_by_list``."""
        is_first_search = not self.answer_lost
        # A list may show a new resource only after a delay. A duplicate of a billed resource costs money, so the first
        # search for such a resource waits. With 0 seconds, the loop searches exactly once.
        wait_seconds = _backoff.READ_LAG_SECONDS if RESOURCES[self.write.kind].is_billed and is_first_search else 0
        self.answer_lost = True
        found: list[Record] = []
        for _poll in polls(wait_seconds):
            found = self.find_created_since_plan(CloudState(self.api))
            if found:
                break
        if len(found) > 1:
            text = f"Several jobs created the {NOUNS[self.write.kind]} {self.write.change.name!r} at the same time."
            raise LostRace(Problem(Code.CHANGED_MEANWHILE, "", text, tuple(ids_of(found))))
        self._is_found_by_list = bool(found)
        return found[0] if found else None


def settle_races(creations: Sequence[Creation], own_ids: Container[str]) -> Iterator[Creation]:
    """Delete this job's new resources where another job has created the same resource at the same time.

    Yield each creation whose resource was deleted. This is a generator: it sends no request until the caller iterates.
    ``own_ids`` has the ids of this job's new resources.

    All jobs choose the same winner: the oldest resource that is not in the status ERROR. Then there are two cases:

    - This job's resource is not the winner. This job deletes it at once.
    - This job's resource is the winner. This job waits up to ``RACE_SECONDS`` for the other jobs to delete theirs.
      If a duplicate is still there, its job has probably finished without seeing the winner, and will delete nothing.
      A job may delete only its own resource, so this job then deletes the winner, and the duplicate stays.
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
        # ``pause`` sleeps and returns True, or returns False if ``RACE_SECONDS`` are over.
        if winners and not backoff.pause():
            yield from _delete_each_as_duplicate(winners)
            return
        # Look again, to see whether the other jobs have deleted their duplicates.
        found = _find_created_for_each(winners)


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
    # Only a resource that this job's own POST returned may be deleted, so the other creations need no check.
    with_own_id = [creation for creation in creations if creation.own_id]
    found: dict[Creation, list[Record]] = {}
    for _poll in polls(_backoff.READ_LAG_SECONDS):
        found = _find_created_for_each(with_own_id)
        if all(creation.own_id in ids_of(records) for creation, records in found.items()):
            break
    return found


def _find_created_for_each(creations: Sequence[Creation]) -> dict[Creation, list[Record]]:
    if not creations:
        return {}
    cloud_state = CloudState(creations[0].api)
    if len(creations) > 1:
        # These searches only fill the cache of ``cloud_state``. Without the filter by name, one request lists all
        # resources of a parent. The searches by name in the last line are then answered from the cache.
        for creation in creations:
            write = creation.write
            filters = {name: value for name, value in write.identity.items() if name != "name"}
            cloud_state.search(write.kind, write.parent_id, **filters)
    return {creation: creation.find_created_since_plan(cloud_state) for creation in creations}


def _is_broken(record: Record) -> bool:
    return record.get("provisioning_status") == "ERROR"


def _winner_sort_key(record: Record) -> tuple[bool, str, str]:
    """Return a sort key on which all jobs agree. The lowest key wins, and a resource in ERROR sorts last."""
    return _is_broken(record), record.get("created_at") or "", record["id"]
