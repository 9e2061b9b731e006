# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_member``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import InvalidInput
from .._problems import Code, Problem
from .._resources.member import MEMBER, member_label
from .._resources.pool import POOL
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .._schema.values import read_record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.scope import LOADBALANCER, Scope
from .drain_note import end_drain
from .health import describe_shortage
from .health_checks import counts_as_healthy
from .member_wait import check_wait, wait_until_online
from .members import Members, member_view, parse_member
from .usage import is_protected, last_member_warnings, protection_error

# The options of the task that are not fields of the member.
TASK_FIELDS = (
    Field("pool_id", option="pool", ref="pool"),
    LOADBALANCER,
    Field("wait_for", choices=("online",)),
    Field("min_healthy", "int", bounds=(0, 10000)),
)


class MemberTask(Task):
    """Creates, updates or removes one member of a pool."""

    returns = "member"
    options = argument_spec((*MEMBER.fields, *TASK_FIELDS))
    options["pool"]["required"] = True

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser) -> None:
        super().__init__(arguments, parser)
        self._wanted = parse_member(parser, arguments, option_prefix="")
        self._task_options = parser.fields(TASK_FIELDS, arguments)
        self._min_healthy: int = self._task_options.get("min_healthy", 0)
        self._waits_for_online = "wait_for" in self._task_options
        if self.absent and self._waits_for_online:
            text = "This option cannot be used with state absent."
            parser.errors.append(Problem(Code.CONFLICTING_OPTIONS, "wait_for", text))

    @property
    def lock_names(self) -> list[str]:
        # The count of healthy members is right only if no other Ansible fork drains a member meanwhile.
        # So lock the whole pool.
        member = "" if self._min_healthy else member_label(self._wanted)
        return [f"pool {self._task_options['pool_id']} {member}".strip()]

    def plan(self, catalog: Catalog) -> Plan:
        pool = self._find_pool(catalog)
        if pool is None:
            return Plan()
        members = self._read_members(catalog, pool)
        plan = self._plan_removal(catalog, pool, members) if self.absent else self._plan_member(catalog, pool, members)
        plan.loadbalancer_ids = ids_of(pool["loadbalancers"])
        if self._waits_for_online and pool["id"] not in catalog.overlay.unresolved:
            plan.warnings += check_wait(catalog, pool, plan.result)
        return plan

    def finish(self, catalog: Catalog, result: Any) -> Any:
        if not self._waits_for_online or result["health"] == "ONLINE":
            return result
        return wait_until_online(catalog, self._find_pool(catalog) or {}, result)

    def _find_pool(self, catalog: Catalog) -> Record | None:
        """Return the pool. None means that the pool does not exist, and that the member is to be absent anyway."""
        reference = self._task_options["pool_id"]
        scope = Scope(catalog, self.absent)
        loadbalancer_id = scope.parent("loadbalancer", self._task_options.get("loadbalancer_id"))
        pool_id = scope.parent("pool", reference, loadbalancer_id)
        if scope.missing:
            return None
        # A dry run has not found the pool, but it may exist in the real run. So plan with an empty pool.
        if pool_id in catalog.overlay.unresolved:
            return {**read_record(POOL, {"id": pool_id}), "name": reference}
        pool = catalog.get("pool", pool_id)
        if pool is None and not self.absent:
            raise InvalidInput(Problem(Code.NOT_FOUND, "pool", f"There is no pool {reference!r}."))
        return pool

    def _read_members(self, catalog: Catalog, pool: Record) -> Members:
        # min_healthy needs all members, and an empty address reads them all.
        # Otherwise the members with the wanted address are enough.
        address = "" if self._min_healthy else self._wanted.get("address", "")
        members = Members(catalog, pool, address)
        if self.absent and pool["members"] and not members.live:
            # Only the whole list shows whether the cloud has left out any members.
            return Members(catalog, pool)
        return members

    def _plan_member(self, catalog: Catalog, pool: Record, members: Members) -> Plan:
        # The task has one member, whose options are at the top level and so have an empty option prefix.
        changes = members.plan(wanted_by_prefix={"": self._wanted}, handle_note=end_drain)
        comparison = changes.comparisons[0]
        plan = Plan(comparison.after, changes.writes, warnings=changes.warnings)
        # A member with weight 0 gets no new requests, so it leaves the service just as a removed member does.
        if comparison.before and not comparison.after["weight"]:
            self._check_min_healthy(catalog, pool, members, comparison.before)
        if comparison.differs:
            plan.before = member_view(comparison.before) if comparison.before else {}
            plan.after = member_view(comparison.after, comparison.changed)
        return plan

    def _plan_removal(self, catalog: Catalog, pool: Record, members: Members) -> Plan:
        member = members.find_to_remove(self._wanted, option_prefix="")
        if member is None:
            return Plan()
        if is_protected(catalog, pool):
            raise InvalidInput(protection_error(pool, path="state"))
        self._check_min_healthy(catalog, pool, members, member)
        plan = Plan(None, members.deletions([member]), before=member_view(member))
        if ids_of(pool["members"]) == [member["id"]]:
            plan.warnings += last_member_warnings(catalog, pool, path="state")
        return plan

    def _check_min_healthy(self, catalog: Catalog, pool: Record, members: Members, leaving: Record) -> None:
        """Refuse to take the member ``leaving`` out of service if too few healthy members would be left."""
        if not self._min_healthy:
            return
        healthy_ids = [member["id"] for member in members.live if counts_as_healthy(catalog, pool, member)]
        # Taking out an unhealthy member makes nothing worse.
        if leaving["id"] not in healthy_ids:
            return
        healthy_left = len(healthy_ids) - 1
        if healthy_left < self._min_healthy:
            text = describe_shortage(member_label(leaving), healthy_left, self._min_healthy)
            raise InvalidInput(Problem(Code.UNHEALTHY, "min_healthy", text, (leaving["id"],)))
