# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Create an object exactly once, although the API has no idempotency token and names are not unique."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

from .. import _backoff
from .._api.elb import Api
from .._backoff import Backoff, polls
from .._errors import ElbError, RequestFailed
from .._resources.kinds import RESOURCES
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .._state.reader import ids_of
from .busy import BusyGuard
from .writes import Create


class LostRace(ElbError):
    """Another job made the same object, so the plan is out of date."""


class Creation:
    """Carries out one ``Create`` whose references are all real ids."""

    def __init__(self, api: Api, busy_guard: BusyGuard, write: Create) -> None:
        self.api = api
        self._busy_guard = busy_guard
        self.write = write
        self.answer_lost = False
        # The id that our own POST returned. No other object is ever withdrawn.
        self.own_id = ""
        self._found_again = False

    def post(self) -> Record:
        try:
            made = self._busy_guard.write(self._attempt)
        except RequestFailed as error:
            # The refusal may be of a duplicate of our own first try.
            for _poll in polls(_backoff.READ_LAG_SECONDS) if self.answer_lost and error.is_rejected else ():
                stored = self._find_stored()
                if stored:
                    return stored
            raise
        self.own_id = "" if self._found_again else made["id"]
        return made

    def withdraw(self) -> bool:
        try:
            self._busy_guard.write(lambda: self.api.delete(self.write.kind, self.own_id))
        except RequestFailed as error:
            # Somebody already builds on ours, so it is the rival's turn to give way.
            if error.is_rejected:
                return False
            raise
        return True

    def look(self, cloud_state: CloudState) -> list[Record]:
        """Return the objects with the write's identity that were not there when it was planned."""
        found = cloud_state.search(self.write.kind, self.write.parent_id, **self.write.identity)
        return [record for record in found if record["id"] not in self.write.existing_ids]

    def _attempt(self) -> Record:
        stored = self._find_stored() if self.answer_lost else None
        return stored or self.api.create(self.write.kind, self.write.parent_id, self.write.values, self._find_stored)

    def _find_stored(self) -> Record | None:
        is_worth_waiting = RESOURCES[self.write.kind].is_billed and not self.answer_lost
        self.answer_lost = True
        found: list[Record] = []
        for _poll in polls(_backoff.READ_LAG_SECONDS if is_worth_waiting else 0):
            found = self.look(CloudState(self.api))
            if found:
                break
        if len(found) > 1:
            raise LostRace(f"Several jobs created the {self.write.kind} {self.write.change.name!r} at the same time.")
        self._found_again = bool(found)
        return found[0] if found else None


def settle_races(creations: Sequence[Creation], ours: Container[str]) -> Iterator[Creation]:
    """Leave one object for each creation if others were made at the same time. Yield those that we withdraw.

    The oldest stays. But a rival that looked before ours existed has finished and will not
    withdraw, so even the oldest gives way if the others are still there after a while.
    """
    found: dict[Creation, list[Record]] = {creation: [] for creation in creations if creation.own_id}
    for _poll in polls(_backoff.READ_LAG_SECONDS):
        found = _look(list(found))
        if all(creation.own_id in ids_of(records) for creation, records in found.items()):
            break
    backoff = Backoff(_backoff.RACE_SECONDS, longest_pause=0.5)
    while found:
        leading = []
        for creation, records in found.items():
            field = [record for record in records if record["id"] == creation.own_id or record["id"] not in ours]
            if all(record["id"] == creation.own_id for record in field):
                continue
            oldest = min(field, key=_seniority)
            if oldest["id"] == creation.own_id and oldest.get("provisioning_status") != "ERROR":
                leading.append(creation)
            elif creation.withdraw():
                yield creation
        if leading and not backoff.pause():
            yield from filter(Creation.withdraw, leading)
            return
        found = _look(leading)


def _look(creations: Sequence[Creation]) -> dict[Creation, list[Record]]:
    """Look for all of them with one list for each parent."""
    if not creations:
        return {}
    cloud_state = CloudState(creations[0].api)
    for write in (creation.write for creation in creations) if len(creations) > 1 else ():
        scope = {name: value for name, value in write.identity.items() if name != "name"}
        cloud_state.search(write.kind, write.parent_id, **scope)
    return {creation: creation.look(cloud_state) for creation in creations}


def _seniority(record: Record) -> tuple[bool, str, str]:
    return record.get("provisioning_status") == "ERROR", record.get("created_at") or "", record["id"]
