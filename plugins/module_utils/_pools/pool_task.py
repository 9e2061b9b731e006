# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_pool``."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from .._engine.delta import Delta, compare, deletion, described, listing, view
from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import Contested, Doubt, InUse, InvalidInput, refuse
from .._picture.catalog import Catalog, ids_of
from .._resources.l7policy import pools_used
from .._resources.member import MEMBER, member_label
from .._resources.monitor import MONITOR
from .._resources.pool import POOL, listener_mismatch, whole_pool_faults
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._tasks.scope import FLAG, ID_OPTION, Scope
from .membership import MOST_MEMBERS, Members, member_view, parse_member
from .monitor import monitor_delta
from .usage import (
    PROTECTION,
    emptying_warning,
    in_use_fault,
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
        "members": {"type": "list", "elements": "dict", "options": argument_spec(MEMBER.fields)},
        "purge_members": FLAG,
        "health_monitor": {"type": "dict", "options": argument_spec(MONITOR.fields)},
        "cascade": FLAG,
    }

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, at: str = "") -> None:
        super().__init__(arguments, parser, at)
        self._wanted = parser.resource(POOL, arguments, at)
        self._loadbalancer = self._wanted.pop("loadbalancer_id", "")
        self._listener = self._wanted.pop("listener_id", "")
        self._purge, self._cascade = arguments.get("purge_members"), arguments.get("cascade")
        monitor, members = arguments.get("health_monitor"), arguments.get("members")
        self._monitor = None if monitor is None else parser.resource(MONITOR, monitor, f"{at}health_monitor.")
        self._members: dict[str, Record] | None = None
        # What a spec uses the pool for, as ``uses_of`` has it. Only this tells identical pools apart.
        self.uses: set[Hashable] = set()
        if members is not None and len(members) > MOST_MEMBERS:
            parser.faults.append(f"{at}members: takes at most {MOST_MEMBERS} items, not {len(members)}")
        elif members is not None:
            paths = (f"{at}members[{index}]." for index in range(len(members)))
            self._members = {path: parse_member(parser, member or {}, path) for path, member in zip(paths, members)}
        if self._purge and members is None:
            parser.faults.append(f"{at}purge_members: needs members; to remove them all, give members: []")
        if self.absent or members is not None or monitor is not None or not self._wanted.get("protocol"):
            self.require_identity(parser)

    def plan(self, catalog: Catalog) -> Plan:
        known = self._find_through_tree(catalog)
        plan = known and self._plan_pool(catalog, known, "", "")
        if plan and not plan.writes:
            return plan
        scope = Scope(catalog, self.absent, self.at)
        loadbalancer = scope.parent("loadbalancer", self._loadbalancer)
        listener = scope.parent("listener", self._listener, loadbalancer)
        if scope.missing:
            return Plan()
        if listener and not loadbalancer:
            loadbalancer = next(iter(ids_of((catalog.get("listener", listener) or {}).get("loadbalancers", ()))), "")
        live = self._find(catalog, loadbalancer, listener)
        if self.absent:
            return self._plan_removal(catalog, live) if live else Plan()
        return self._plan_pool(catalog, live, loadbalancer, listener)

    def _find_through_tree(self, catalog: Catalog) -> Record | None:
        """Return the project's only pool of this name if it has both named parents: two requests, not three."""
        if (
            self.absent
            or self.at
            or self.locator.id
            or not (self.locator.name and self._loadbalancer and self._listener)
        ):
            return None
        pools = catalog.search("pool", name=self.locator.name)
        if len(pools) != 1 or len(pools[0]["loadbalancers"]) != 1:
            return None
        owner = pools[0]["loadbalancers"][0]["id"]
        named = [
            node["id"]
            for node in catalog.children(owner, "listener")
            if self._listener in (node["id"], node.get("name"))
        ]
        on_listener = len(named) == 1 and named[0] in ids_of(pools[0]["listeners"])
        return (
            pools[0] if on_listener and self._loadbalancer in (owner, catalog.name_of("loadbalancer", owner)) else None
        )

    def _namesakes(self, catalog: Catalog, loadbalancer: str) -> list[Record]:
        return catalog.search("pool", **self._identity(loadbalancer))

    def _identity(self, loadbalancer: str) -> dict[str, str]:
        return {"name": self.locator.name, **({"loadbalancer_id": loadbalancer} if loadbalancer else {})}

    def _find(self, catalog: Catalog, loadbalancer: str, listener: str) -> Record | None:
        def named() -> list[Record]:
            pools = self._namesakes(catalog, loadbalancer)
            return [pool for pool in pools if not listener or self._serves(catalog, pool, listener)]

        live = self.locator.find(catalog, "pool", named, lambda pools: self._pick(catalog, pools), self.absent, self.at)
        if live and loadbalancer and loadbalancer not in ids_of(live["loadbalancers"]):
            raise InvalidInput(
                [f"{self.at}loadbalancer: the {described('pool', live)} is not on it and cannot be moved"]
            )
        if live and listener and not self._serves(catalog, live, listener):
            raise self._not_attached(live)
        return live

    @staticmethod
    def _serves(catalog: Catalog, pool: Record, listener: str) -> bool:
        return listener in ids_of(pool["listeners"]) or any(
            pool["id"] in pools_used(policy) for policy in catalog.search("l7policy", listener_id=listener)
        )

    def _not_attached(self, pool: Record) -> InvalidInput:
        advice = "attach it with default_pool of elb_listener, or name only its loadbalancer"
        return InvalidInput(
            [f"{self.at}listener: the {described('pool', pool)} exists but is not the listener's; {advice}"]
        )

    def _pick(self, catalog: Catalog, pools: list[Record]) -> Record | None:
        """Return the closest pool whose own fields are as wanted and that has no stranger among its members."""
        gaps = {}
        for index, pool in enumerate(pools):
            delta = compare(POOL, pool, self._wanted, catalog.version)
            # Adopting it must not cost it its monitor.
            if delta.differs or delta.faults or (self._monitor == {} and pool["healthmonitor_id"]):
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

    def _plan_pool(self, catalog: Catalog, live: Record | None, loadbalancer: str, listener: str) -> Plan:
        delta = self._compare(catalog, live, loadbalancer, listener)
        pool = {name: value for name, value in delta.after.items() if name not in ("loadbalancer_id", "listener_id")}
        pool["health_monitor"] = {"id": pool["healthmonitor_id"]} if pool["healthmonitor_id"] else None
        plan = Plan(
            pool, warnings=delta.warnings, loadbalancers=ids_of(pool["loadbalancers"]), predicted=[("pool", pool)]
        )
        if live is None and listener and catalog.get("listener", listener):
            attached = {**(catalog.get("listener", listener) or {}), "default_pool_id": pool["id"]}
            plan.predicted.append(("listener", attached))
        plan.before, plan.after = delta.views(catalog.name_of)
        faults = list(delta.faults)
        # The monitor comes first, so that a new member that is down gets no traffic.
        for plan_part in (self._plan_monitor, self._plan_members):
            try:
                plan_part(catalog, live, plan)
            except InvalidInput as error:
                faults += error.faults
        refuse(faults)
        known = () if live else ids_of(self._namesakes(catalog, loadbalancer))
        own = delta.writes(self._identity(loadbalancer), known)
        protects_last = live and delta.body.get(PROTECTION)
        plan.writes = [*plan.writes, *own] if protects_last else [*own, *plan.writes]
        return plan

    def _compare(self, catalog: Catalog, live: Record | None, loadbalancer: str, listener: str) -> Delta:
        wanted = dict(self._wanted)
        if live is None:
            wanted.update({"loadbalancer_id": loadbalancer} if self._loadbalancer else {})
            wanted.update({"listener_id": listener} if listener else {})
            if wanted.get("protocol") == "IP":
                wanted.setdefault("lb_algorithm", "5_TUPLE_HASH")
            if wanted.get("protocol") == "QUIC":
                wanted.setdefault("session_persistence", {"type": "SOURCE_IP"})
        delta = compare(POOL, live, wanted, catalog.version, self.at)
        if "session_persistence" in delta.body or live is None:
            delta.faults += [self.at + fault for fault in whole_pool_faults(delta.after)]
        if delta.body.get("vpc_id") and delta.after["type"] == "":
            delta.faults.append(f"{self.at}vpc_id: needs type instance")
        if delta.body.get("type") == "instance" and not delta.after["vpc_id"]:
            # The reference's own example of an IP pool has none.
            fault = "vpc_id: is required with type instance"
            delta.note([Doubt(f"{fault}, by most sources") if delta.after["protocol"] == "IP" else fault], self.at)
        if live is None:
            delta.after["loadbalancers"] = [{"id": loadbalancer}] if loadbalancer else []
            delta.after["listeners"] = [{"id": listener}] if listener else []
            delta.faults += self._placement_faults(catalog, delta.after, loadbalancer, listener)
            if not self.locator.name and not self.locator.id:
                delta.warnings.append("The pool has no name, so a task with other options will create another one.")
        if delta.body and not delta.faults:
            owner = (
                catalog.get("loadbalancer", loadbalancer)
                if (delta.body.get("slow_start") or {}).get("enable")
                else None
            )
            if owner and not owner["guaranteed"]:
                delta.faults.append(
                    f"{self.at}slow_start: needs a dedicated load balancer; {owner['name']!r} is shared"
                )
        return delta

    def _placement_faults(self, catalog: Catalog, pool: Record, loadbalancer: str, listener_id: str) -> Iterator[str]:
        if not (loadbalancer or listener_id or pool["type"]):
            yield f"{self.at}loadbalancer: is required to create the pool, unless listener or (on v3) type is given"
        listener = catalog.get("listener", listener_id)
        if not listener:
            return
        default = catalog.get("pool", listener["default_pool_id"])
        if default and default["name"] == self.locator.name and not self.locator.by_content:
            raise Contested(f"{self.at}name: another job is creating the pool {default['name']!r}")
        for namesake in self._namesakes(catalog, loadbalancer) if self.locator.name else ():
            if not namesake["listeners"]:
                yield from self._not_attached(namesake).faults
        if default:
            yield (
                f"{self.at}listener: already has the default {described('pool', default)}; "
                "for a policy's target, give loadbalancer instead"
            )
        if listener_mismatch(listener, pool):
            yield f"{self.at}protocol: {listener_mismatch(listener, pool)}"

    def _plan_monitor(self, catalog: Catalog, _live: Record | None, plan: Plan) -> None:
        if self._monitor is None:
            return
        pool = plan.result
        monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
        if self._monitor:
            delta = monitor_delta(catalog, pool, monitor, self._monitor, f"{self.at}health_monitor.")
            refuse(delta.faults)
            plan.warnings += delta.warnings
            plan.writes += delta.writes({}, label=pool["name"])
            before, plan.after["health_monitor"] = delta.views(catalog.name_of)
            plan.before.update({"health_monitor": before} if before else {})
            pool.update(health_monitor=delta.after, healthmonitor_id=delta.after["id"])
        elif monitor:
            plan.writes.append(deletion("healthmonitor", monitor, label=pool["name"]))
            plan.before["health_monitor"] = view(MONITOR, monitor, catalog.name_of)
            pool.update(health_monitor=None, healthmonitor_id=None)

    def _plan_members(self, catalog: Catalog, live: Record | None, plan: Plan) -> None:
        if self._members is None:
            return
        pool = plan.result
        members = Members(catalog, pool)
        changes = members.plan(self._members)
        removed = sorted(changes.others, key=member_label) if self._purge else []
        if removed and live and self._wanted.get(PROTECTION, True) and is_protected(catalog, live):
            raise InvalidInput([f"{self.at}purge_members: {protected(pool)}"])
        # Adding comes first, so that the pool is never empty on the way.
        plan.writes += [*changes.writes, *members.removals(removed)]
        kept = [(delta.after, delta.changed) for delta in changes.deltas]
        kept += [] if self._purge else [(member, []) for member in changes.others]
        kept.sort(key=lambda item: member_label(item[0]))
        pool["members"] = [member for member, _changed in kept]
        plan.warnings += changes.warnings
        if removed and not kept:
            plan.warnings += emptying_warning(catalog, pool, f"{self.at}purge_members")
        if changes.writes or removed:
            plan.after["members"] = [member_view(member, changed) for member, changed in kept]
            before = [member_view(member) for member in sorted(members.live, key=member_label)]
            plan.before.update({"members": before} if live else {})

    def _plan_removal(self, catalog: Catalog, pool: Record) -> Plan:
        if self.is_torn_down and len(pool["loadbalancers"]) > 1:
            raise InUse([f"{self.at}state: the {described('pool', pool)} belongs to other load balancers too"])
        faults = in_use_fault(pool, [*policies_using(catalog, pool), *mirroring(catalog, pool)], self.at)
        members = sorted(catalog.members_of(pool), key=member_label) if pool["members"] else []
        children = [f"member {member_label(member)}" for member in members]
        children += [f"health monitor {pool['healthmonitor_id']}"] if pool["healthmonitor_id"] else []
        if children and not self._cascade:
            faults.append(
                f"{self.at}state: the {described('pool', pool)} still has the {listing(children)}; "
                "set cascade: true to delete them too"
            )
        refuse(faults)
        before = view(POOL, pool, catalog.name_of)
        before.update({"members": [member_view(member) for member in members]} if members else {})
        plan = Plan(None, pool_teardown(catalog, pool, self.at), before, loadbalancers=ids_of(pool["loadbalancers"]))
        if members:
            plan.warnings += emptying_warning(catalog, pool, f"{self.at}cascade")
        return plan
