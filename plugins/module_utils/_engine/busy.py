# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write to load balancers that accept one change at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from .._backoff import Backoff
from .._errors import ElbError, RequestFailed
from .._http.hints import QUOTA_CODES
from .._placeholders import is_placeholder
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .comparison import describe

Outcome = TypeVar("Outcome")

SAYS_BUSY = re.compile(r"immutable|PENDING_[A-Z]+")


def is_busy(record: Record | None) -> bool:
    return bool(record and str(record.get("provisioning_status")).startswith("PENDING_"))


class BusyGuard:
    """Writes at once, and starts to ask first only after a load balancer was seen busy."""

    def __init__(self, cloud_state: CloudState, loadbalancers: Sequence[str]) -> None:
        self._cloud_state = cloud_state
        self._loadbalancers = loadbalancers
        self._has_written = False
        self._unready: list[Record] = []
        self._cautious = any(is_busy(cloud_state.reader.already_read("loadbalancer", item)) for item in loadbalancers)

    def write(self, send: Callable[[], Outcome]) -> Outcome:
        """Call ``send`` until no load balancer is in the way, or ``retry_timeout`` is up."""
        backoff = Backoff(self._cloud_state.api.settings.retry_timeout, longest_pause=1.0)
        # After an earlier write, a load balancer may refuse this one and be ready by the time it is asked why.
        benefit_of_doubt = self._has_written
        self._has_written = True
        while True:
            while self._cautious and self.busy() and self._pause(backoff):
                continue
            try:
                return send()
            except RequestFailed as error:
                if error.status not in (400, 409) or error.code in QUOTA_CODES:
                    raise
                # No error code is documented for a busy load balancer.
                if not (SAYS_BUSY.search(error.reason) or self.busy()):
                    if not (error.status == 409 and benefit_of_doubt):
                        raise
                    benefit_of_doubt = False
                    continue
                self._cautious = benefit_of_doubt = True
                if not self._pause(backoff):
                    error.is_temporary = True
                    error.hint = f"the load balancer stayed busy for all of retry_timeout ({backoff.seconds:g} s)."
                    raise

    def busy(self) -> bool:
        self._unready = [item for item in self._read() if is_busy(item) or item.get("provisioning_status") == "ERROR"]
        return any(map(is_busy, self._unready))

    def wait(self) -> None:
        """Return when all are ACTIVE or gone."""
        seconds = self._cloud_state.api.settings.wait_timeout
        backoff = Backoff(seconds, longest_pause=2.0)
        while self.busy() and self._pause(backoff):
            continue
        for item in self._unready:
            waited = f" after wait_timeout ({seconds:g} s)" if is_busy(item) else ""
            raise ElbError(f"The {describe('loadbalancer', item)} is {item['provisioning_status']}{waited}.")

    def _pause(self, backoff: Backoff) -> bool:
        seen = [f"{item.get('name') or item['id']!r} is {item['provisioning_status']}" for item in self._unready]
        return backoff.pause(awaited="the load balancer", status=", ".join(seen) or "it is busy")

    def _read(self) -> list[Record]:
        ids = [self._cloud_state.current_id(item) for item in self._loadbalancers]
        found = [self._cloud_state.api.show("loadbalancer", item) for item in ids if not is_placeholder(item)]
        return [item for item in found if item]
