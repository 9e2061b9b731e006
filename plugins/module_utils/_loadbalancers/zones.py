# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Move a load balancer between availability zones, which Huawei Cloud can do in place.

The paths of the errors and warnings that these functions yield are relative to the load balancer.
"""

from __future__ import annotations

from collections.abc import Iterator

from .. import _backoff
from .._backoff import polls
from .._dialect import Dialect
from .._engine.apply import Applier
from .._engine.comparison import Comparison, describe
from .._engine.writes import SetField
from .._errors import ElbError, RequestFailed
from .._problems import Code, Problem
from .._schema.field import Record

ZONES = "availability_zone_list"


def zone_errors(comparison: Comparison, dialect: Dialect) -> Iterator[Problem]:
    """Yield an error if an existing load balancer cannot get the wanted zones."""
    live = comparison.before
    if not live or ZONES not in comparison.body:
        return
    if not live["guaranteed"]:
        text = f"The {describe('loadbalancer', live)} is shared, so its zones cannot be chosen."
        yield Problem(Code.UNSUPPORTED, ZONES, text, (live["id"],))
    elif not dialect.can_change_zones:
        text = (
            f"Open Telekom Cloud cannot move the {describe('loadbalancer', live)} "
            f"from {', '.join(sorted(live[ZONES]))}. Leave the option out, or create a second load balancer."
        )
        yield Problem(Code.CANNOT_CHANGE, ZONES, text, (live["id"],))
    elif not comparison.after[ZONES]:
        yield Problem(Code.INVALID_VALUE, ZONES, "The list must not be empty.")


def zone_warnings(comparison: Comparison) -> Iterator[Problem]:
    if not comparison.before:
        return
    removed = sorted(set(comparison.before[ZONES]) - set(comparison.after[ZONES]))
    if removed:
        yield Problem(Code.TRAFFIC_RISK, ZONES, f"Moving out of {', '.join(removed)} can drop open connections.")


class MoveZones(SetField):
    """Add the new zones. Remove the old zones only when the cloud shows the new zones."""

    def send_requests(self, applier: Applier) -> None:
        added = sorted(set(self.new) - set(self.old))
        removed = sorted(set(self.old) - set(self.new))
        if added:
            self._send(applier, "add", added, zones_after=sorted({*self.old, *added}))
        if added and removed:
            applier.busy_guard.wait()
            if not self._wait_until_done(applier, "add", added):
                text = (
                    f"The server accepted the zones {', '.join(added)} but did not store them. "
                    "So the old zones were not removed."
                )
                raise ElbError(Problem(Code.NOT_STORED, "", text))
        if removed:
            self._send(applier, "remove", removed, zones_after=self.new)

    def _send(self, applier: Applier, action: str, zones: list[str], zones_after: list[str]) -> None:
        """``action`` is add or remove."""

        def recover(_error: RequestFailed) -> Record | None:
            # An empty answer tells the client that the failed request has had its effect.
            return {} if self._wait_until_done(applier, action, zones) else None

        try:
            self.send_step(applier, lambda: applier.api.change_zones(self.id, action, zones, recover), zones_after)
        except RequestFailed as error:
            # The server answers 400 if another job has just made the same change.
            if error.status != 400 or not self._wait_until_done(applier, action, zones):
                raise

    def _wait_until_done(self, applier: Applier, action: str, zones: list[str]) -> bool:
        """Poll until reads show that all ``zones`` are added, or removed. Return False if the time runs out."""
        for _poll in polls(_backoff.READ_LAG_SECONDS):
            loadbalancer = applier.api.show("loadbalancer", self.id) or {}
            live_zones = set(loadbalancer.get(ZONES) or ())
            is_done = live_zones.issuperset(zones) if action == "add" else live_zones.isdisjoint(zones)
            if is_done:
                return True
        return False
