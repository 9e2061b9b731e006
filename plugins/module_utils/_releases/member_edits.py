# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change the names and weights of members, each by what it holds at the time."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .._engine.comparison import compare
from .._engine.plan import Plan
from .._engine.task import Plannable
from .._errors import raise_if_any
from .._resources.member import MEMBER, member_label
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .host import Membership


def current_memberships(catalog: Catalog, memberships: Sequence[Membership]) -> list[Membership]:
    """Return the seats that still exist, as the catalog shows them now."""
    pools = {membership.pool["id"]: membership.pool for membership in memberships}
    if not catalog.overlay:
        catalog.reader.read_children("member", {key: ids_of(pool["members"]) for key, pool in pools.items()})
    members = {member["id"]: member for pool in pools.values() for member in catalog.members_of(pool)}
    return [Membership(pool, members[member["id"]]) for pool, member in memberships if member["id"] in members]


class MemberEdits(Plannable):
    """``edit`` gives a member's new state. The caller holds the locks."""

    is_built_on = True

    def __init__(self, memberships: Sequence[Membership], edit: Callable[[Record], Record]) -> None:
        self._memberships = memberships
        self._edit = edit

    @property
    def lock_names(self) -> list[str]:
        return []

    def plan(self, catalog: Catalog) -> Plan:
        plan = Plan()
        for pool, member in current_memberships(catalog, self._memberships):
            comparison = compare(MEMBER, member, self._edit(member), catalog.dialect)
            raise_if_any(comparison.errors)
            plan.writes += comparison.writes({}, parent_id=pool["id"], name=member_label(member))
            plan.loadbalancers += [item for item in ids_of(pool["loadbalancers"]) if item not in plan.loadbalancers]
        return plan
