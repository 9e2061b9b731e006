# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_member``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import InvalidInput
from .._resources.member import MEMBER, member_label
from .._resources.pool import POOL
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .._schema.values import read_record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.scope import LOADBALANCER, Scope
from .drain_note import ending_the_drain
from .health import shortage
from .health_checks import counts_as_healthy
from .member_wait import check_wait, wait_until_online
from .members import Members, member_view, parse_member
from .usage import emptying_warning, is_protected, protected

OWN_FIELDS = (
    Field("pool_id", option="pool", ref="pool"),
    LOADBALANCER,
    Field("wait_for", choices=("online",)),
    Field("min_healthy", "int", bounds=(0, 10000)),
)


class MemberTask(Task):
    returns = "member"
    options = argument_spec((*MEMBER.fields, *OWN_FIELDS))
    options["pool"]["required"] = True

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser) -> None:
        super().__init__(arguments, parser)
        self._wanted = parse_member(parser, arguments, "")
        self._own = parser.fields(OWN_FIELDS, arguments)
        if self.absent and "wait_for" in self._own:
            parser.errors.append("wait_for: cannot be used with state absent")

    @property
    def lock_names(self) -> list[str]:
        # Counting the healthy members is only right if no other fork drains one meanwhile.
        member = "" if self._own.get("min_healthy") else member_label(self._wanted)
        return [f"pool {self._own['pool_id']} {member}".strip()]

    def plan(self, catalog: Catalog) -> Plan:
        pool = self._pool(catalog)
        if pool is None:
            return Plan()
        members = Members(catalog, pool, "" if self._own.get("min_healthy") else self._wanted.get("address", ""))
        if self.absent and pool["members"] and not members.live:
            # Only the whole list shows whether the server has left any out.
            members = Members(catalog, pool)
        plan = self._plan_removal(catalog, members, pool) if self.absent else self._plan_member(catalog, members, pool)
        plan.loadbalancers = ids_of(pool["loadbalancers"])
        if "wait_for" in self._own and pool["id"] not in catalog.overlay.unresolved:
            plan.warnings += check_wait(catalog, pool, plan.result)
        return plan

    def finish(self, catalog: Catalog, result: Any) -> Any:
        if "wait_for" not in self._own or result["health"] == "ONLINE":
            return result
        return wait_until_online(catalog, self._pool(catalog) or {}, result)

    def _pool(self, catalog: Catalog) -> Record | None:
        scope = Scope(catalog, self.absent)
        loadbalancer = scope.parent("loadbalancer", self._own.get("loadbalancer_id"))
        pool_id = scope.parent("pool", self._own["pool_id"], loadbalancer)
        if scope.missing:
            return None
        if pool_id in catalog.overlay.unresolved:
            return {**read_record(POOL, {"id": pool_id}), "name": self._own["pool_id"]}
        pool = catalog.get("pool", pool_id)
        if pool is None and not self.absent:
            raise InvalidInput([f"pool: there is no pool {self._own['pool_id']!r}"])
        return pool

    def _plan_member(self, catalog: Catalog, members: Members, pool: Record) -> Plan:
        changes = members.plan({"": self._wanted}, ending_the_drain)
        comparison = changes.comparisons[0]
        plan = Plan(comparison.after, changes.writes, warnings=changes.warnings)
        if comparison.before and not comparison.after["weight"]:
            self._keep_healthy(catalog, pool, members, comparison.before)
        if comparison.differs:
            plan.before = member_view(comparison.before) if comparison.before else {}
            plan.after = member_view(comparison.after, comparison.changed)
        return plan

    def _plan_removal(self, catalog: Catalog, members: Members, pool: Record) -> Plan:
        member = members.find(self._wanted, "")
        if member is None:
            return Plan()
        if is_protected(catalog, pool):
            raise InvalidInput([f"state: {protected(pool)}"])
        self._keep_healthy(catalog, pool, members, member)
        warnings = emptying_warning(catalog, pool, "state") if ids_of(pool["members"]) == [member["id"]] else []
        return Plan(None, members.removals([member]), before=member_view(member), warnings=warnings)

    def _keep_healthy(self, catalog: Catalog, pool: Record, members: Members, leaving: Record) -> None:
        least = self._own.get("min_healthy", 0)
        serving = [member["id"] for member in members.live if least and counts_as_healthy(catalog, pool, member)]
        # Taking out a member that serves nothing makes nothing worse.
        if leaving["id"] in serving and len(serving) - 1 < least:
            raise InvalidInput([f"min_healthy: {shortage(leaving, len(serving) - 1, least)}"])
