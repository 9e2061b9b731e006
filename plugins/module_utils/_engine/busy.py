# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write to load balancers that accept one change at a time.

While a load balancer applies a change, it is busy: its status is ``PENDING_*``, and the cloud may refuse other writes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from .._backoff import Backoff
from .._errors import ElbError, RequestFailed
from .._http.hints import QUOTA_CODES
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .comparison import describe

Result = TypeVar("Result")

# This matches the server's wording, because the API documents no error code for a busy load balancer.
SAYS_BUSY = re.compile(r"immutable|PENDING_[A-Z]+")


def is_busy(record: Record | None) -> bool:
    if not record:
        return False
    return str(record.get("provisioning_status")).startswith("PENDING_")


class BusyGuard:
    """Repeats a write that a busy load balancer has refused.

    A write normally goes out at once. After a load balancer was seen busy, each write first reads its status.
    """

    def __init__(self, cloud_state: CloudState, loadbalancer_ids: Sequence[str]) -> None:
        self._cloud_state = cloud_state
        self._loadbalancer_ids = loadbalancer_ids
        self._has_written = False
        # The load balancers that were busy or in ERROR at the last read.
        self._not_ready: list[Record] = []
        self._has_seen_busy = any(
            is_busy(cloud_state.reader.already_read("loadbalancer", loadbalancer_id))
            for loadbalancer_id in loadbalancer_ids
        )

    def write(self, send: Callable[[], Result]) -> Result:
        """Call ``send`` until it is no longer refused because of a busy load balancer, or ``retry_timeout`` is up."""
        backoff = Backoff(self._cloud_state.api.settings.retry_timeout, longest_pause=1.0)
        # After an earlier write, a load balancer may refuse this write and be ready by the time its status is read.
        # So a conflict then gets one more try, even if nothing shows that the load balancer was busy.
        may_retry_conflict = self._has_written
        self._has_written = True
        while True:
            if self._has_seen_busy:
                self._pause_while_busy(backoff)
            try:
                return send()
            except RequestFailed as error:
                if self._is_refused_as_busy(error):
                    self._has_seen_busy = True
                    may_retry_conflict = True
                    if not self._pause(backoff):
                        error.is_temporary = True
                        error.hint = f"The load balancer stayed busy for all of retry_timeout ({backoff.seconds:g} s)."
                        raise
                elif may_retry_conflict and error.status == 409 and error.code not in QUOTA_CODES:
                    may_retry_conflict = False
                else:
                    raise

    def read_is_busy(self) -> bool:
        """Read the load balancers, and tell whether any of them is busy."""
        self._not_ready = [
            loadbalancer
            for loadbalancer in self._read_loadbalancers()
            if is_busy(loadbalancer) or loadbalancer.get("provisioning_status") == "ERROR"
        ]
        return any(map(is_busy, self._not_ready))

    def wait(self) -> None:
        """Return when all load balancers are ACTIVE or gone. Raise an error for ERROR, or after ``wait_timeout``."""
        seconds = self._cloud_state.api.settings.wait_timeout
        self._pause_while_busy(Backoff(seconds, longest_pause=2.0))
        if not self._not_ready:
            return
        loadbalancer = self._not_ready[0]
        status = f"The {describe('loadbalancer', loadbalancer)} is {loadbalancer['provisioning_status']}"
        ids = (loadbalancer["id"],)
        if is_busy(loadbalancer):
            raise ElbError(Problem(Code.TIMEOUT, "", f"{status} after wait_timeout ({seconds:g} s).", ids))
        raise ElbError(Problem(Code.BROKEN, "", f"{status}.", ids))

    def _is_refused_as_busy(self, error: RequestFailed) -> bool:
        if error.status not in (400, 409) or error.code in QUOTA_CODES:
            return False
        return bool(SAYS_BUSY.search(error.reason)) or self.read_is_busy()

    def _pause_while_busy(self, backoff: Backoff) -> None:
        while self.read_is_busy():
            if not self._pause(backoff):
                return

    def _pause(self, backoff: Backoff) -> bool:
        statuses = [
            f"{loadbalancer.get('name') or loadbalancer['id']!r} is {loadbalancer['provisioning_status']}"
            for loadbalancer in self._not_ready
        ]
        return backoff.pause(awaited="the load balancer", status=", ".join(statuses) or "it is busy")

    def _read_loadbalancers(self) -> list[Record]:
        """Read the load balancers again. A load balancer that is still planned, or is gone, is left out."""
        loadbalancers = []
        for loadbalancer_id in map(self._cloud_state.current_id, self._loadbalancer_ids):
            if is_placeholder(loadbalancer_id):
                continue
            loadbalancer = self._cloud_state.api.show("loadbalancer", loadbalancer_id)
            if loadbalancer:
                loadbalancers.append(loadbalancer)
        return loadbalancers
