# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_pool``.

The live pool is in the cloud, and the wanted pool is what the task asks for.
An unlisted member is a live member that is not among the task's wanted members.
The task may be part of a spec, which describes a whole service for ``elb_service``.
If no name or id identifies the pool, the task looks for a live pool with the wanted content (settings and members).
It then adopts that pool: it manages that pool as its own, instead of creating a new pool.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from .._engine.comparison import Comparison, compare, deletion, describe, diff_view, join_names
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._engine.task import STATE, Reference, Task
from .._errors import InUse, InvalidInput, raise_if_any
from .._placeholders import is_placeholder
from .._problems import Code, Problem, under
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
from .members import MemberChanges, Members, member_view, parse_member
from .monitor import compare_monitor
from .pool_location import PoolLocation
from .query import with_monitor_id
from .usage import (
    PROTECTION,
    in_use_errors,
    is_protected,
    last_member_warnings,
    policies_mirroring_to,
    policies_using,
    pool_teardown,
    protection_error,
    uses_of,
)


class _Distance(NamedTuple):
    """How much a live pool differs from the wanted pool. The smaller tuple is the better match."""

    member_writes: int
    # Only one of the two pools has a monitor.
    monitor_presence_differs: bool


class _RemainingMember(NamedTuple):
    """A member that the pool has after the task."""

    record: Record
    changed_fields: Sequence[str]


class PoolTask(Task):
    """Creates, updates or deletes a pool, together with its members and its health monitor."""

    returns = "pool"
    options = {
        **ID_OPTION,
        **argument_spec(POOL.fields),
        "members": {"type": "list", "elements": "dict", "options": argument_spec((*MEMBER.fields, STATE))},
        "purge_members": FLAG,
        "health_monitor": {"type": "dict", "options": argument_spec(MONITOR.fields)},
        "cascade": FLAG,
    }

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        super().__init__(arguments, parser, option_prefix)
        self._wanted = parser.resource(POOL, arguments, option_prefix)
        # The names or ids, as the task gives them.
        self._loadbalancer = self._wanted.pop("loadbalancer_id", "")
        self._listener = self._wanted.pop("listener_id", "")
        self._purge_members = arguments.get("purge_members")
        self._cascade = arguments.get("cascade")
        # None leaves the monitor as it is. An empty record deletes the monitor.
        self._wanted_monitor: Record | None = None
        self._lists_members = arguments.get("members") is not None
        # The listed members with state present, and those with state absent. The key is the option prefix.
        self._wanted_members: dict[str, Record] = {}
        self._unwanted_members: dict[str, Record] = {}
        # What sends traffic to this pool according to the spec: the port of each listener that has it as default pool,
        # and a key for the rules of each policy that uses it. ``uses_of`` returns the same set for a live pool.
        # Only the uses distinguish pools with the same content. ``_service/spec.py`` fills the set after this
        # constructor. Outside a spec, it stays empty.
        self.uses: set[Hashable] = set()

        if arguments.get("health_monitor") is not None:
            self._wanted_monitor = parser.resource(
                MONITOR, arguments["health_monitor"], f"{option_prefix}health_monitor."
            )
        if self._lists_members:
            self._parse_members(parser, arguments["members"])
        elif self._purge_members:
            text = "This option needs the option members. To remove all members, give members: []."
            parser.errors.append(Problem(Code.MISSING_OPTION, f"{option_prefix}purge_members", text))
        # Without a name or an id, any unnamed pool with the same settings matches, even somebody else's pool. So such a
        # task must not delete the pool or change its members or monitor. It must also give the protocol, which it needs
        # to create the pool if none matches.
        if self.reads_children or not self._wanted.get("protocol"):
            self.require_identity(parser)

    def _parse_members(self, parser: OptionParser, members: Sequence[Record | None]) -> None:
        for index, member in enumerate(members):
            option_prefix = f"{self.option_prefix}members[{index}]."
            arguments = member or {}
            if parser.fields((STATE,), arguments, option_prefix).get("state") == "absent":
                self._unwanted_members[option_prefix] = parse_member(parser, arguments, option_prefix)
            else:
                self._wanted_members[option_prefix] = parse_member(parser, arguments, option_prefix)

    @property
    def reads_children(self) -> bool:
        """Tell whether the plan needs the pool's members or its monitor."""
        return self.absent or self._lists_members or self._wanted_monitor is not None

    def references(self) -> list[Reference]:
        return [("listener", self._listener)] if self._listener else []

    def assume_names(self, catalog: Catalog) -> None:
        """Save the request that looks up the load balancer by name: take its id from the pool with the task's name."""
        if self._loadbalancer and self._listener and self.locator.name and not self.locator.id:
            catalog.assume_loadbalancer(self._loadbalancer, "pool", self.locator.name)

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent, self.option_prefix)
        loadbalancer_id = scope.parent("loadbalancer", self._loadbalancer)
        listener_id = scope.parent("listener", self._listener, loadbalancer_id)
        # The task is a removal, and its load balancer or listener does not exist. So there is no pool to delete.
        if scope.missing:
            return Plan()
        if not loadbalancer_id:
            loadbalancer_id = catalog.loadbalancer_of(listener_id)
        location = PoolLocation(catalog, self.locator, loadbalancer_id, listener_id, self.option_prefix)
        live = location.find(partial(self._best_match, catalog), self.absent)
        if self.absent:
            return self._plan_removal(catalog, live) if live else Plan()
        # The spec may be an export (generated from the live resources), and the pool may have been renamed since then.
        # Such a pool is recognized by its members and its uses. Only with purge_members does the task state that its
        # list of members is complete, as an exact export does.
        if live is None and self._purge_members and self.uses:
            list_pools = partial(catalog.search, "pool", loadbalancer_id=loadbalancer_id)
            live = self.find_renamed(list_pools, partial(self._differs_only_in_name, catalog))
        return self._plan_pool(catalog, live, location)

    # Finding the pool by its content.

    def _resolved(self, catalog: Catalog, live: Record | None) -> Record:
        """Return the wanted pool with an id in place of its VPC's name."""
        return resolve_external_references(catalog, POOL, self._wanted, live, self.option_prefix)

    def _differs_only_in_name(self, catalog: Catalog, pool: Record) -> bool:
        """Tell whether the pool has the wanted fields and members, and is used exactly as the spec says."""
        comparison = compare(POOL, pool, self._resolved(catalog, pool), catalog.dialect)
        if not comparison.only_renames or uses_of(catalog, pool) != self.uses:
            return False
        changes = Members(catalog, pool).plan(self._wanted_members)
        return not (changes.writes or changes.unlisted or self._monitor_presence_differs(pool))

    def _best_match(self, catalog: Catalog, pools: list[Record]) -> Record | None:
        """Return the pool that is closest to the wanted pool, or None if no pool may be adopted."""
        candidates = []
        for pool in pools:
            distance = self._distance(catalog, pool)
            if distance is not None:
                candidates.append((distance, pool))
        if not candidates:
            return None
        smallest = min(distance for distance, _pool in candidates)
        closest = [pool for distance, pool in candidates if distance == smallest]
        # ``uses_of`` has to read the listeners and policies from the API. So it is called only to break a tie.
        if len(closest) == 1:
            return closest[0]
        # ``^`` gives the uses that only the live pool or only the wanted pool has.
        return min(closest, key=lambda pool: len(uses_of(catalog, pool) ^ self.uses))

    def _distance(self, catalog: Catalog, pool: Record) -> _Distance | None:
        """Return how much the pool differs from the wanted pool.

        Return None if the task must not adopt the pool: its own fields differ, or it has an unlisted member.
        """
        comparison = compare(POOL, pool, self._resolved(catalog, pool), catalog.dialect)
        if comparison.differs or comparison.errors:
            return None
        # ``{}`` asks to delete the monitor (None would leave it as it is). An adopted pool must not lose its monitor.
        if self._wanted_monitor == {} and pool["healthmonitor_id"]:
            return None
        if not self._lists_members:
            return _Distance(member_writes=0, monitor_presence_differs=self._monitor_presence_differs(pool))
        changes = Members(catalog, pool).plan(self._wanted_members)
        if changes.unlisted:
            return None
        return _Distance(len(changes.writes), self._monitor_presence_differs(pool))

    def _monitor_presence_differs(self, pool: Record) -> bool:
        return bool(pool["healthmonitor_id"]) != bool(self._wanted_monitor)

    # Creating or updating the pool.

    def _plan_pool(self, catalog: Catalog, live: Record | None, location: PoolLocation) -> Plan:
        comparison = self._compare(catalog, live, location)
        warn_about_huawei_only(catalog, comparison, self.option_prefix)
        pool = with_monitor_id(comparison.after)
        # These two fields exist only in the request that creates a pool.
        pool.pop("loadbalancer_id", None)
        pool.pop("listener_id", None)
        plan = Plan(pool, warnings=comparison.warnings, loadbalancer_ids=ids_of(pool["loadbalancers"]))
        plan.before, plan.after = comparison.diff_views(catalog.name_of)

        errors = list(comparison.errors)
        # The monitor comes first, so that a new member that is down gets no traffic.
        try:
            self._plan_monitor(catalog, plan)
        except InvalidInput as error:
            errors += error.problems
        try:
            self._plan_members(catalog, live, plan)
        except InvalidInput as error:
            errors += error.problems
        raise_if_any(errors)

        # After a creation, the engine searches for the new pool with the filters ``location.identity``, for example if
        # the answer is lost. That search must skip the pools that already have the same name.
        existing_ids = () if live else ids_of(location.pools_with_name())
        pool_writes = comparison.writes(location.identity, existing_ids)
        if live and comparison.body.get(PROTECTION):
            # This update turns on the protection against deleting members. So the members must be removed first.
            plan.writes = [*plan.writes, *pool_writes]
        else:
            plan.writes = [*pool_writes, *plan.writes]
        return plan

    def _compare(self, catalog: Catalog, live: Record | None, location: PoolLocation) -> Comparison:
        wanted = self._resolved(catalog, live)
        if live is None:
            self._add_creation_values(wanted, location)
        comparison = compare(POOL, live, wanted, catalog.dialect, self.option_prefix)
        if live is None or "session_persistence" in comparison.body:
            comparison.errors += under(self.option_prefix, whole_pool_errors(comparison.after))
        comparison.add(_vpc_problems(comparison), self.option_prefix)
        if live is None:
            self._complete_new_pool(comparison, location)
        if not comparison.errors:
            comparison.errors += under(
                self.option_prefix, _slow_start_errors(catalog, comparison, location.loadbalancer_id)
            )
        return comparison

    def _add_creation_values(self, wanted: Record, location: PoolLocation) -> None:
        """Add the new pool's parents, and the defaults that depend on its protocol."""
        if self._loadbalancer:
            wanted["loadbalancer_id"] = location.loadbalancer_id
        if location.listener_id:
            wanted["listener_id"] = location.listener_id
        if wanted.get("protocol") == "IP":
            wanted.setdefault("lb_algorithm", "5_TUPLE_HASH")
        if wanted.get("protocol") == "QUIC":
            wanted.setdefault("session_persistence", {"type": "SOURCE_IP"})

    def _complete_new_pool(self, comparison: Comparison, location: PoolLocation) -> None:
        pool = comparison.after
        pool["loadbalancers"] = [{"id": location.loadbalancer_id}] if location.loadbalancer_id else []
        pool["listeners"] = [{"id": location.listener_id}] if location.listener_id else []
        comparison.errors += location.creation_errors(pool)
        if not self.locator.name and not self.locator.id:
            text = "The pool has no name, so a task with other options will create another pool."
            comparison.warnings.append(Problem(Code.NOTICE, "", text))

    def _plan_monitor(self, catalog: Catalog, plan: Plan) -> None:
        """Add the monitor to the pool's plan."""
        if self._wanted_monitor is None:
            return
        pool = plan.result
        live_monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
        if self._wanted_monitor:
            option_prefix = f"{self.option_prefix}health_monitor."
            comparison = compare_monitor(catalog, pool, live_monitor, self._wanted_monitor, option_prefix)
            raise_if_any(comparison.errors)
            plan.warnings += comparison.warnings
            # A pool has at most one monitor. So a search for the new monitor needs only the pool's id, and no filters.
            plan.writes += comparison.writes(identity={}, parent_id=pool["id"], name=pool["name"])
            before, after = comparison.diff_views(catalog.name_of)
            if before:
                plan.before["health_monitor"] = before
            plan.after["health_monitor"] = after
            pool.update(health_monitor=comparison.after, healthmonitor_id=comparison.after["id"])
        elif live_monitor:
            plan.writes.append(deletion("healthmonitor", live_monitor, pool["id"], pool["name"]))
            plan.before["health_monitor"] = diff_view(MONITOR, live_monitor, catalog.name_of)
            pool.update(health_monitor=None, healthmonitor_id=None)

    def _plan_members(self, catalog: Catalog, live: Record | None, plan: Plan) -> None:
        """Add the members to the pool's plan."""
        if not self._lists_members:
            return
        pool = plan.result
        members = Members(catalog, pool)
        changes = members.plan(self._wanted_members)
        removed = self._removed_members(members, changes)
        if removed and self._stays_protected(catalog, live):
            raise InvalidInput(protection_error(pool, self._member_removal_path))
        # Adding comes first, so that the pool is never empty in between.
        plan.writes += changes.writes
        plan.writes += members.deletions(removed)
        plan.warnings += changes.warnings

        remaining = _remaining_members(changes, removed)
        pool["members"] = [member.record for member in remaining]
        if removed and not remaining:
            plan.warnings += last_member_warnings(catalog, pool, self._member_removal_path)
        if changes.writes or removed:
            _add_members_to_diff(plan, members.live if live else None, remaining)

    def _removed_members(self, members: Members, changes: MemberChanges) -> list[Record]:
        # With purge_members the ids are not needed. But the call also raises if a member is listed as both present
        # and absent.
        unwanted_ids = members.ids_to_remove(self._unwanted_members, changes.comparisons)
        removed = [member for member in changes.unlisted if self._purge_members or member["id"] in unwanted_ids]
        return sorted(removed, key=member_label)

    @property
    def _member_removal_path(self) -> str:
        """Return the path of the option that removes members."""
        return f"{self.option_prefix}purge_members" if self._purge_members else f"{self.option_prefix}members"

    def _stays_protected(self, catalog: Catalog, live: Record | None) -> bool:
        """Tell whether the members are protected against deletion, and the task does not turn the protection off."""
        turns_protection_off = PROTECTION in self._wanted and not self._wanted[PROTECTION]
        if not live or turns_protection_off:
            return False
        return is_protected(catalog, live)

    # Deleting the pool.

    def _plan_removal(self, catalog: Catalog, pool: Record) -> Plan:
        if not self.locator.id:
            self._refuse_unrelated_pool(catalog, pool)
        # ``is_torn_down`` means that the whole spec has state absent, and that the pool's own entry does not.
        # Removing one service must not delete a pool that other load balancers still have.
        if self.is_torn_down and len(pool["loadbalancers"]) > 1:
            text = f"The {describe('pool', pool)} belongs to other load balancers too."
            raise InUse(Problem(Code.IN_USE, f"{self.option_prefix}state", text, (pool["id"],)))
        policies = [*policies_using(catalog, pool), *policies_mirroring_to(catalog, pool)]
        members = sorted(catalog.members_of(pool), key=member_label) if pool["members"] else []
        raise_if_any(
            [*in_use_errors(pool, policies, self.option_prefix), *self._cascade_errors(catalog, pool, members)]
        )

        before = diff_view(POOL, pool, catalog.name_of)
        writes = pool_teardown(catalog, pool, self.option_prefix, self.may_disable_protection(PROTECTION, self._wanted))
        plan = Plan(None, writes, before, loadbalancer_ids=ids_of(pool["loadbalancers"]))
        if members:
            plan.before["members"] = [member_view(member) for member in members]
            plan.warnings += last_member_warnings(catalog, pool, f"{self.option_prefix}cascade")
        return plan

    def _refuse_unrelated_pool(self, catalog: Catalog, pool: Record) -> None:
        """Raise if the pool has the task's name but contradicts its options. It may then be an unrelated pool."""
        refuse_other_resource(catalog, POOL, self._wanted, pool, self.option_prefix)
        if self._wanted_members and pool["members"]:
            Members(catalog, pool).refuse_other_subnets(self._wanted_members)

    def _cascade_errors(self, catalog: Catalog, pool: Record, members: Sequence[Record]) -> list[Problem]:
        """Return an error if the pool has members or a monitor that the task does not ask to delete."""
        labels_by_id = self._children_not_marked_absent(catalog, pool, members)
        if not labels_by_id or self._cascade:
            return []
        children = join_names(list(labels_by_id.values()))
        text = f"The {describe('pool', pool)} still has the {children}. Set cascade: true to delete them too."
        return [Problem(Code.IN_USE, f"{self.option_prefix}state", text, (pool["id"], *labels_by_id))]

    def _children_not_marked_absent(self, catalog: Catalog, pool: Record, members: Sequence[Record]) -> dict[str, str]:
        """Return the members and the monitor that the task does not list as unwanted, as a label for each id."""
        unwanted_ids = set()
        if self._unwanted_members and members:
            unwanted_ids = Members(catalog, pool).ids_to_remove(self._unwanted_members)
        labels = {
            member["id"]: f"member {member_label(member)}" for member in members if member["id"] not in unwanted_ids
        }
        monitor_id = pool["healthmonitor_id"]
        # In a spec, ``health_monitor: {}`` allows deleting the monitor with the pool. ``elb_pool`` needs cascade.
        is_monitor_unwanted = self.is_in_spec and self._wanted_monitor == {}
        if monitor_id and not is_monitor_unwanted:
            # A placeholder id means that the monitor does not exist yet: an earlier task of a dry run would create it.
            is_planned = is_placeholder(monitor_id)
            labels[monitor_id] = "planned health monitor" if is_planned else "health monitor"
        return labels


def _vpc_problems(comparison: Comparison) -> list[Problem]:
    """Return the problems between ``type`` and ``vpc_id``."""
    pool = comparison.after
    problems = []
    # The type is "instance", "ip" or "". The empty string is the API's default for a pool without a type.
    if comparison.body.get("vpc_id") and pool["type"] == "":
        problems.append(Problem(Code.CONFLICTING_OPTIONS, "vpc_id", "This option needs type instance."))
    if comparison.body.get("type") == "instance" and not pool["vpc_id"]:
        if pool["protocol"] == "IP":
            # The API reference's own example of an IP pool has no vpc_id.
            text = "Most of the vendor's documents say that this option is required with type instance."
            problems.append(Problem(Code.DISPUTED, "vpc_id", text))
        else:
            problems.append(Problem(Code.MISSING_OPTION, "vpc_id", "This option is required with type instance."))
    return problems


def _slow_start_errors(catalog: Catalog, comparison: Comparison, loadbalancer_id: str) -> list[Problem]:
    slow_start = comparison.body.get("slow_start") or {}
    if not slow_start.get("enable"):
        return []
    loadbalancer = catalog.get("loadbalancer", loadbalancer_id)
    # ``guaranteed`` is the API's field for a dedicated load balancer, as opposed to a shared one.
    if not loadbalancer or loadbalancer["guaranteed"]:
        return []
    text = f"This option needs a dedicated load balancer, but {loadbalancer['name']!r} is a shared load balancer."
    return [Problem(Code.UNSUPPORTED, "slow_start", text, (loadbalancer["id"],))]


def _remaining_members(changes: MemberChanges, removed: Sequence[Record]) -> list[_RemainingMember]:
    removed_ids = set(ids_of(removed))
    remaining = [_RemainingMember(comparison.after, comparison.changed) for comparison in changes.comparisons]
    remaining += [_RemainingMember(member, ()) for member in changes.unlisted if member["id"] not in removed_ids]
    return sorted(remaining, key=lambda member: member_label(member.record))


def _add_members_to_diff(plan: Plan, before: Sequence[Record] | None, after: Sequence[_RemainingMember]) -> None:
    """``before`` is None for a new pool."""
    if before is not None:
        plan.before["members"] = [member_view(member) for member in sorted(before, key=member_label)]
    plan.after["members"] = [member_view(member.record, member.changed_fields) for member in after]
