# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Move a load balancer between availability zones, which Huawei Cloud can do in place."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .. import _backoff
from .._backoff import polls
from .._dialect import Dialect
from .._engine.apply import Applier
from .._engine.comparison import Comparison, describe
from .._engine.writes import SetField
from .._errors import ElbError, RequestFailed

ZONES = "availability_zone_list"


def zone_errors(comparison: Comparison, dialect: Dialect) -> Iterator[str]:
    live = comparison.before
    if not live or ZONES not in comparison.body:
        return
    if not live["guaranteed"]:
        yield f"{ZONES}: the {describe('loadbalancer', live)} is shared, so its zones cannot be chosen"
    elif not dialect.can_change_zones:
        yield (
            f"{ZONES}: Open Telekom Cloud cannot move the {describe('loadbalancer', live)} "
            f"from {', '.join(sorted(live[ZONES]))}; leave the option out, or build a second one beside it"
        )
    elif not comparison.after[ZONES]:
        yield f"{ZONES}: must not be empty"


def zone_warnings(comparison: Comparison) -> list[str]:
    left = sorted(set(comparison.before[ZONES]) - set(comparison.after[ZONES])) if comparison.before else []
    return [f"{ZONES}: leaving {', '.join(left)} can drop open connections."] if left else []


class MoveZones(SetField):
    """Add the new zones, and leave the old zones only when the cloud shows the new ones."""

    def send_requests(self, applier: Applier) -> None:
        added, removed = sorted(set(self.new) - set(self.old)), sorted(set(self.old) - set(self.new))

        def held() -> set[str]:
            return set((applier.api.show("loadbalancer", self.id) or {}).get(ZONES) or ())

        def send(action: str, zones: list[str]) -> None:
            def recover(_error: object) -> dict[str, Any] | None:
                wanted = set(zones if action == "add" else ())
                return {} if any(held() & set(zones) == wanted for _poll in polls(_backoff.READ_LAG_SECONDS)) else None

            zones_after = sorted({*self.old, *added}) if action == "add" else self.new
            try:
                self.send_step(applier, lambda: applier.api.change_zones(self.id, action, zones, recover), zones_after)
            except RequestFailed as error:
                # Another job may just have done the same.
                if error.status != 400 or recover(error) is None:
                    raise

        if added:
            send("add", added)
        if added and removed:
            applier.busy_guard.wait()
            if not any(held() >= set(added) for _poll in polls(_backoff.READ_LAG_SECONDS)):
                raise ElbError(
                    f"The server accepted the zones {', '.join(added)} but did not store them, so none was left."
                )
        if removed:
            send("remove", removed)
