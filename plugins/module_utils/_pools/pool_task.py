# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_pool``."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

from .._engine.comparison import Comparison, compare, deletion, describe, join_names, view
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._engine.task import STATE, Reference, Task
from .._errors import InUse, InvalidInput, raise_if_any
from .._placeholders import is_placeholder
from .._problems import Doubt
from .._resources.member import MEMBER, member_label
from .._resources.monitor import MONITOR
from .._resources.pool import POOL, whole_pool_errors
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.external_references import resolve_external_references
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION, Scope
from .members import Members, member_view, parse_member
from .monitor import compare_monitor
from .pool_location import PoolLocation
from .usage import (
    PROTECTION,
    emptying_warning,
    in_use_error,
    is_protected,
    mirroring,
    policies_using,
    pool_teardown,
    protected,
    uses_of,
)


class PoolTask(Task):
    returns = "pool"
    options = {
        **ID_OPTION,
        **argument_spec(POOL.fields),
        "members": {"type": "list", "elements": "dict", "options": argument_spec((*MEMBER.fields, STATE))},
        "purge_members": FLAG,
        "health_monitor": {"type": "dict", "options": argument_spec(MONITOR.fields)},
        "cascade": FLAG,
    }

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__(arguments, parser, prefix)
        self._wanted = parser.resource(POOL, arguments, prefix)
        self._loadbalancer = self._wanted.pop("loadbalancer_id", "")
        self._listener = self._wanted.pop("listener_id", "")
        self._purge, self._cascade = arguments.get("purge_members"), arguments.get("cascade")
        monitor, members = arguments.get("health_monitor"), arguments.get("members")
        self._monitor = None if monitor is None else parser.resource(MONITOR, monitor, f"{prefix}health_monitor.")
        self._members: dict[str, Record] | None = None
        self._leaving: dict[str, Record] = {}
        # What a spec uses the pool for, as ``uses_of`` has it. Only this tells identical pools apart.
        self.uses: set[Hashable] = set()
        if members is not None:
            self._members = {}
            for index, member in enumerate(members):
                path = f"{prefix}members[{index}]."
                is_leaving = parser.fields((STATE,), member or {}, path).get("state") == "absent"
                (self._leaving if is_leaving else self._members)[path] = parse_member(parser, member or {}, path)
        if self._purge and members is None:
            parser.errors.append(f"{prefix}purge_members: needs members; to remove them all, give members: []")
        if self.absent or members is not None or monitor is not None or not self._wanted.get("protocol"):
            self.require_identity(parser)

    @property
    def reads_children(self) -> bool:
        return self.absent or self._members is not None or self._monitor is not None

    def references(self) -> list[Reference]:
        return [("listener", self._listener)] if self._listener else []

    def assume_names(self, catalog: Catalog) -> None:
        if self._loadbalancer and self._listener and self.locator.name and not self.locator.id:
            catalog.assume_loadbalancer(self._loadbalancer, "pool", self.locator.name)

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent, self.prefix)
        loadbalancer = scope.parent("loadbalancer", self._loadbalancer)
        listener = scope.parent("listener", self._listener, loadbalancer)
        if scope.missing:
            return Plan()
        place = PoolLocation(
            catalog, self.locator, loadbalancer or catalog.loadbalancer_of(listener), listener, self.prefix
        )
        live = place.find(lambda pools: self._pick(catalog, pools), self.absent)
        if self.absent:
            return self._plan_removal(catalog, live) if live else Plan()
        if live is None and self._purge and self.uses:
            neighbours = partial(catalog.search, "pool", loadbalancer_id=place.loadbalancer)
            live = self.renamed(neighbours, partial(self._is_alike, catalog))
        return self._plan_pool(catalog, live, place)

    def _resolved(self, catalog: Catalog, live: Record | None) -> Record:
        return resolve_external_references(catalog, POOL, self._wanted, live, self.prefix)

    def _is_alike(self, catalog: Catalog, pool: Record) -> bool:
        """Tell whether the pool has the wanted fields and members, and serves the very routes that the spec says."""
        if (
            not compare(POOL, pool, self._resolved(catalog, pool), catalog.dialect).only_renames
            or uses_of(catalog, pool) != self.uses
        ):
            return False
        members = Members(catalog, pool).plan(self._members or {})
        return not (members.writes or members.others) and bool(pool["healthmonitor_id"]) == bool(self._monitor)

    def _pick(self, catalog: Catalog, pools: list[Record]) -> Record | None:
        """Return the closest pool whose own fields are as wanted and that has no stranger among its members."""
        gaps = {}
        for index, pool in enumerate(pools):
            comparison = compare(POOL, pool, self._resolved(catalog, pool), catalog.dialect)
            # Adopting it must not cost it its monitor.
            if comparison.differs or comparison.errors or (self._monitor == {} and pool["healthmonitor_id"]):
                continue
            members = Members(catalog, pool).plan(self._members) if self._members is not None else None
            if not (members and members.others):
                gaps[index] = (
                    len(members.writes) if members else 0,
                    bool(pool["healthmonitor_id"]) != bool(self._monitor),
                )
        closest = [pools[index] for index, gap in gaps.items() if gap == min(gaps.values())]
        if len(closest) > 1:
            closest.sort(key=lambda pool: len(uses_of(catalog, pool) ^ self.uses))
        return closest[0] if closest else None

    def _plan_pool(self, catalog: Catalog, live: Record | None, place: PoolLocation) -> Plan:
        comparison = self._compare(catalog, live, place)
        warn_about_huawei_only(catalog, comparison, self.prefix)
        pool = {
            name: value for name, value in comparison.after.items() if name not in ("loadbalancer_id", "listener_id")
        }
        pool["health_monitor"] = {"id": pool["healthmonitor_id"]} if pool["healthmonitor_id"] else None
        plan = Plan(pool, warnings=comparison.warnings, loadbalancers=ids_of(pool["loadbalancers"]))
        plan.before, plan.after = comparison.views(catalog.name_of)
        faults = list(comparison.errors)
        # The monitor comes first, so that a new member that is down gets no traffic.
        for plan_part in (self._plan_monitor, self._plan_members):
            try:
                plan_part(catalog, live, plan)
            except InvalidInput as error:
                faults += error.problems
        raise_if_any(faults)
        own = comparison.writes(place.identity, () if live else ids_of(place.namesakes()))
        protects_last = live and comparison.body.get(PROTECTION)
        plan.writes = [*plan.writes, *own] if protects_last else [*own, *plan.writes]
        return plan

    def _compare(self, catalog: Catalog, live: Record | None, place: PoolLocation) -> Comparison:
        wanted, loadbalancer, listener = self._resolved(catalog, live), place.loadbalancer, place.listener
        if live is None:
            wanted.update({"loadbalancer_id": loadbalancer} if self._loadbalancer else {})
            wanted.update({"listener_id": listener} if listener else {})
            if wanted.get("protocol") == "IP":
                wanted.setdefault("lb_algorithm", "5_TUPLE_HASH")
            if wanted.get("protocol") == "QUIC":
                wanted.setdefault("session_persistence", {"type": "SOURCE_IP"})
        comparison = compare(POOL, live, wanted, catalog.dialect, self.prefix)
        if "session_persistence" in comparison.body or live is None:
            comparison.errors += [self.prefix + fault for fault in whole_pool_errors(comparison.after)]
        if comparison.body.get("vpc_id") and comparison.after["type"] == "":
            comparison.errors.append(f"{self.prefix}vpc_id: needs type instance")
        if comparison.body.get("type") == "instance" and not comparison.after["vpc_id"]:
            # The reference's own example of an IP pool has none.
            fault = "vpc_id: is required with type instance"
            comparison.add(
                [Doubt(f"{fault}, by most sources") if comparison.after["protocol"] == "IP" else fault], self.prefix
            )
        if live is None:
            comparison.after["loadbalancers"] = [{"id": loadbalancer}] if loadbalancer else []
            comparison.after["listeners"] = [{"id": listener}] if listener else []
            comparison.errors += place.creation_errors(comparison.after)
            if not self.locator.name and not self.locator.id:
                comparison.warnings.append(
                    "The pool has no name, so a task with other options will create another one."
                )
        if comparison.body and not comparison.errors:
            owner = (
                catalog.get("loadbalancer", loadbalancer)
                if (comparison.body.get("slow_start") or {}).get("enable")
                else None
            )
            if owner and not owner["guaranteed"]:
                comparison.errors.append(
                    f"{self.prefix}slow_start: needs a dedicated load balancer; {owner['name']!r} is shared"
                )
        return comparison

    def _plan_monitor(self, catalog: Catalog, _live: Record | None, plan: Plan) -> None:
        if self._monitor is None:
            return
        pool = plan.result
        monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
        if self._monitor:
            comparison = compare_monitor(catalog, pool, monitor, self._monitor, f"{self.prefix}health_monitor.")
            raise_if_any(comparison.errors)
            plan.warnings += comparison.warnings
            plan.writes += comparison.writes({}, parent_id=pool["id"], name=pool["name"])
            before, plan.after["health_monitor"] = comparison.views(catalog.name_of)
            plan.before.update({"health_monitor": before} if before else {})
            pool.update(health_monitor=comparison.after, healthmonitor_id=comparison.after["id"])
        elif monitor:
            plan.writes.append(deletion("healthmonitor", monitor, pool["id"], pool["name"]))
            plan.before["health_monitor"] = view(MONITOR, monitor, catalog.name_of)
            pool.update(health_monitor=None, healthmonitor_id=None)

    def _plan_members(self, catalog: Catalog, live: Record | None, plan: Plan) -> None:
        if self._members is None:
            return
        pool = plan.result
        members = Members(catalog, pool)
        changes = members.plan(self._members)
        leaving = members.leaving(self._leaving, changes)
        removed = sorted((item for item in changes.others if self._purge or item["id"] in leaving), key=member_label)
        option = f"{self.prefix}purge_members" if self._purge else f"{self.prefix}members"
        if removed and live and self._wanted.get(PROTECTION, True) and is_protected(catalog, live):
            raise InvalidInput([f"{option}: {protected(pool)}"])
        # Adding comes first, so that the pool is never empty on the way.
        plan.writes += [*changes.writes, *members.removals(removed)]
        kept = [(comparison.after, comparison.changed) for comparison in changes.comparisons]
        kept += [] if self._purge else [(member, []) for member in changes.others if member["id"] not in leaving]
        kept.sort(key=lambda item: member_label(item[0]))
        pool["members"] = [member for member, _changed in kept]
        plan.warnings += changes.warnings
        if removed and not kept:
            plan.warnings += emptying_warning(catalog, pool, option)
        if changes.writes or removed:
            plan.after["members"] = [member_view(member, changed) for member, changed in kept]
            before = [member_view(member) for member in sorted(members.live, key=member_label)]
            plan.before.update({"members": before} if live else {})

    def _plan_removal(self, catalog: Catalog, pool: Record) -> Plan:
        if not self.locator.id:
            refuse_other_resource(catalog, POOL, self._wanted, pool, self.prefix)
            if self._members and pool["members"]:
                Members(catalog, pool).refuse_other_subnets(self._members)
        if self.is_torn_down and len(pool["loadbalancers"]) > 1:
            raise InUse([f"{self.prefix}state: the {describe('pool', pool)} belongs to other load balancers too"])
        faults = in_use_error(pool, [*policies_using(catalog, pool), *mirroring(catalog, pool)], self.prefix)
        members = sorted(catalog.members_of(pool), key=member_label) if pool["members"] else []
        leaving = Members(catalog, pool).leaving(self._leaving) if self._leaving and members else set()
        children = [f"member {member_label(member)}" for member in members if member["id"] not in leaving]
        has_monitor = pool["healthmonitor_id"] and not (self.prefix and self._monitor == {})
        if has_monitor:
            monitor_id = pool["healthmonitor_id"]
            children.append("planned health monitor" if is_placeholder(monitor_id) else f"health monitor {monitor_id}")
        if children and not self._cascade:
            faults.append(
                f"{self.prefix}state: the {describe('pool', pool)} still has the {join_names(children)}; "
                "set cascade: true to delete them too"
            )
        raise_if_any(faults)
        before = view(POOL, pool, catalog.name_of)
        before.update({"members": [member_view(member) for member in members]} if members else {})
        writes = pool_teardown(catalog, pool, self.prefix, self.lifts(PROTECTION, self._wanted))
        plan = Plan(None, writes, before, loadbalancers=ids_of(pool["loadbalancers"]))
        if members:
            plan.warnings += emptying_warning(catalog, pool, f"{self.prefix}cascade")
        return plan
