# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change the names and weights of members. The new values depend on each member's live values.

A membership is a member together with its pool.
"""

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

# Gets a live member, and returns the values that the member is to have. An empty record changes nothing.
MemberEdit = Callable[[Record], Record]


def current_memberships(catalog: Catalog, memberships: Sequence[Membership]) -> list[Membership]:
    """Return the memberships that still exist, with each member as the catalog shows it now."""
    pools = {membership.pool["id"]: membership.pool for membership in memberships}
    if not catalog.overlay:
        # Reading the members of all pools together saves requests.
        member_ids_by_pool = {pool_id: ids_of(pool["members"]) for pool_id, pool in pools.items()}
        catalog.reader.read_children("member", member_ids_by_pool)
    live_by_id = {}
    for pool in pools.values():
        for member in catalog.members_of(pool):
            live_by_id[member["id"]] = member
    return [Membership(pool, live_by_id[member["id"]]) for pool, member in memberships if member["id"] in live_by_id]


class MemberEdits(Plannable):
    """The same edit for each of several members. The caller must have locked their pools."""

    is_built_on = True

    def __init__(self, memberships: Sequence[Membership], edit: MemberEdit) -> None:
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
            plan.writes += comparison.writes(identity={}, parent_id=pool["id"], name=member_label(member))
            for loadbalancer_id in ids_of(pool["loadbalancers"]):
                if loadbalancer_id not in plan.loadbalancer_ids:
                    plan.loadbalancer_ids.append(loadbalancer_id)
        return plan
