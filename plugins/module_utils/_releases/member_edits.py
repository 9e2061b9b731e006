# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change the names and weights of members, each by what it holds at the time."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .._engine.comparison import compare
from .._engine.plan import Plan
from .._engine.task import Work
from .._errors import refuse
from .._resources.member import MEMBER, member_label
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .host import Seat


def as_they_are(catalog: Catalog, seats: Sequence[Seat]) -> list[Seat]:
    """Return the seats that still exist, as the catalog shows them now."""
    pools = {seat.pool["id"]: seat.pool for seat in seats}
    if not catalog.overlay:
        catalog.reader.read_children("member", {key: ids_of(pool["members"]) for key, pool in pools.items()})
    members = {member["id"]: member for pool in pools.values() for member in catalog.members_of(pool)}
    return [Seat(pool, members[member["id"]]) for pool, member in seats if member["id"] in members]


class MemberEdits(Work):
    """``edit`` gives a member's new state. The caller holds the locks."""

    is_built_on = True

    def __init__(self, seats: Sequence[Seat], edit: Callable[[Record], Record]) -> None:
        self._seats = seats
        self._edit = edit

    @property
    def lock_names(self) -> list[str]:
        return []

    def plan(self, catalog: Catalog) -> Plan:
        plan = Plan()
        for pool, member in as_they_are(catalog, self._seats):
            delta = compare(MEMBER, member, self._edit(member), catalog.version)
            refuse(delta.faults)
            plan.writes += delta.writes({}, parent=pool["id"], label=member_label(member))
            plan.kept.append(delta.outcome(pool["id"]))
            plan.loadbalancers += [item for item in ids_of(pool["loadbalancers"]) if item not in plan.loadbalancers]
        return plan
