# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Create an object exactly once, although the API has no idempotency token and names are not unique."""

from __future__ import annotations

from .. import _patience
from .._errors import ElbError, RequestFailed
from .._patience import Patience, polls
from .._picture.catalog import Catalog
from .._schema.field import Record
from .busy import Gate
from .plan import Create

# The server refuses a duplicate of the other kinds.
CAN_BE_DUPLICATED = ("loadbalancer", "certificate", "pool", "l7policy")


class LostRace(ElbError):
    """Another job made the same object, so the plan is out of date."""


class Creation:
    """Carries out one ``Create`` whose references are all real ids."""

    def __init__(self, catalog: Catalog, gate: Gate, write: Create) -> None:
        self._api = catalog.api
        self._gate = gate
        self._write = write
        self.answer_lost = False
        self._found_again = False

    def post(self) -> Record:
        try:
            return self._gate.write(self._attempt)
        except RequestFailed as error:
            # The refusal may be of a duplicate of our own first try.
            for _poll in polls(_patience.READ_LAG_SECONDS) if self.answer_lost and error.refused else ():
                stored = self._find_stored()
                if stored:
                    return stored
            raise

    def settle(self, made: Record) -> None:
        """Leave one object if others were made at the same time. Only our own is ever removed.

        The oldest stays. But a rival that looked before ours existed has finished and will not
        withdraw, so even the oldest gives way if the others are still there after a while.
        """
        if self._found_again or self._write.kind not in CAN_BE_DUPLICATED:
            return
        found: list[Record] = []
        for _poll in polls(_patience.READ_LAG_SECONDS):
            found = self._look()
            if any(item["id"] == made["id"] for item in found):
                break
        patience = Patience(_patience.RACE_SECONDS, longest_pause=0.5)
        while any(item["id"] != made["id"] for item in found):
            oldest = min(found, key=_seniority)
            if oldest["id"] != made["id"] or oldest.get("provisioning_status") == "ERROR" or not patience.pause():
                self._withdraw(made["id"])
                return
            found = self._look()

    def _withdraw(self, resource_id: str) -> None:
        try:
            self._gate.write(lambda: self._api.delete(self._write.kind, resource_id))
        except RequestFailed as error:
            # Somebody already builds on ours, so it is the rival's turn to give way.
            if error.refused:
                return
            raise
        raise LostRace(f"Other jobs keep creating the {self._write.kind} {self._write.change.name!r} at the same time.")

    def _attempt(self) -> Record:
        stored = self._find_stored() if self.answer_lost else None
        return stored or self._api.create(self._write.kind, self._write.parent, self._write.values, self._find_stored)

    def _find_stored(self) -> Record | None:
        # A second load balancer would cost money, and its public IP would outlive it.
        is_worth_waiting = self._write.kind == "loadbalancer" and not self.answer_lost
        self.answer_lost = True
        found: list[Record] = []
        for _poll in polls(_patience.READ_LAG_SECONDS if is_worth_waiting else 0):
            found = self._look()
            if found:
                break
        if len(found) > 1:
            raise LostRace(f"Several jobs created the {self._write.kind} {self._write.change.name!r} at the same time.")
        self._found_again = bool(found)
        return found[0] if found else None

    def _look(self) -> list[Record]:
        """Return the objects with the write's identity that were not there when it was planned."""
        write = self._write
        if write.kind == "healthmonitor":
            # Monitors cannot be listed by pool.
            monitor_id = (self._api.show("pool", write.values["pool_id"]) or {}).get("healthmonitor_id")
            return [{"id": monitor_id}] if monitor_id else []
        return [
            record
            for record in Catalog(self._api, [], lenient=False).search(write.kind, write.parent, **write.identity)
            if record["id"] not in write.known
        ]


def _seniority(record: Record) -> tuple[bool, str, str]:
    return record.get("provisioning_status") == "ERROR", record.get("created_at") or "", record["id"]
