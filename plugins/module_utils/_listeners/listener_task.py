# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_listener``."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .._engine.comparison import compare, deletion, describe, field_update, join_names, view
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._engine.task import Reference, Task
from .._engine.writes import Write
from .._errors import InvalidInput, raise_if_any
from .._policies.parent_listener import ParentListener
from .._pools.usage import default_pool_clashes, empty_pool_warning, policies_near
from .._resources.ipgroup import groups_of
from .._resources.listener import LISTENER, TLS_POLICIES
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._schema.values import map_references, merge, same
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.references import references_in, resolve_references
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION, Scope
from .._tasks.tagging import TAG_OPTIONS, Tagging, tag_writes
from .access_control import MAY_STAY, DetachGroups, access_warnings, detaches
from .checks import expiry_errors, flavor_warnings, listener_errors, socket_of


def listener_teardown(catalog: Catalog, listener: Record) -> list[Write]:
    """Return the writes that delete a listener with its policies. Its default pool stays."""
    policies = catalog.with_rules(ParentListener(catalog, listener["id"]).policies())
    ordered = evaluation_order(policies, bool(listener["enhance_l7policy_enable"]))
    writes: list[Write] = [deletion("l7policy", policy) for policy in reversed(ordered)]
    if listener["default_pool_id"]:
        writes.append(field_update(LISTENER, listener, "default_pool_id", None))
    return [*writes, deletion("listener", listener)]


class ListenerTask(Task):
    returns = "listener"
    options = {**ID_OPTION, **argument_spec(LISTENER.fields), **TAG_OPTIONS, "cascade": FLAG}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__(arguments, parser, prefix)
        self._wanted = parser.resource(LISTENER, arguments, prefix)
        self._loadbalancer = self._wanted.pop("loadbalancer_id", "")
        self._cascade = arguments.get("cascade")
        self._tagging = Tagging(arguments, self._wanted, parser, prefix)
        # The names and ids of the policies that a spec removes together with it.
        self.doomed_policies: set[str] = set()
        if self._wanted.get("port_ranges") or self._wanted.get("protocol") == "IP":
            self._wanted.setdefault("protocol_port", 0)
        if not (self._loadbalancer and self._wanted.keys() >= {"protocol", "protocol_port"}):
            self.require_identity(parser)

    def references(self) -> list[Reference]:
        return references_in(LISTENER, self._wanted)

    def without_default_pool(self) -> ListenerTask | None:
        """Return the task that does all but set the default pool, if this one sets it."""
        rest = copy.copy(self)
        rest._wanted = {name: value for name, value in self._wanted.items() if name != "default_pool_id"}
        return rest if self._wanted.get("default_pool_id") else None

    def changes_access(self, catalog: Catalog, listener: Record) -> bool:
        """Tell whether it would give this listener other groups or another use of them."""
        field = LISTENER.field("ipgroup")
        if self.absent or field.name not in self._wanted:
            return False
        wanted = map_references(
            [field], self._wanted, lambda item, name, path: catalog.find(item.ref, name, path) or name
        )
        return not same(field, merge(field, listener[field.name], wanted[field.name]), listener[field.name])

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent, self.prefix)
        loadbalancer = scope.parent("loadbalancer", self._loadbalancer)
        live = None if scope.missing else self._find(catalog, loadbalancer)
        if live and loadbalancer and loadbalancer not in ids_of(live["loadbalancers"]):
            raise InvalidInput(
                [f"{self.prefix}loadbalancer: the {describe('listener', live)} is not on it and cannot be moved"]
            )
        loadbalancer = next(iter(ids_of(live["loadbalancers"])), "") if live else loadbalancer
        if self.absent:
            plan = self._plan_removal(catalog, live) if live else Plan()
        else:
            plan = self._plan_listener(catalog, live, loadbalancer)
        plan.loadbalancers = [loadbalancer] if loadbalancer else []
        return plan

    def _find(self, catalog: Catalog, loadbalancer: str) -> Record | None:
        def named() -> list[Record]:
            filters = {"name": self.locator.name, "loadbalancer_id": loadbalancer}
            # Without a name and an id, any listener on the port is meant. An id that is gone was a nameless one's.
            given = {name: value for name, value in filters.items() if value or (name == "name" and self.locator.id)}
            return catalog.search("listener", **given)

        def pick(listeners: list[Record]) -> Record | None:
            found = next((item for item in listeners if socket_of(item) == socket_of(self._wanted)), None)
            # A listener of another protocol on that port is not the one that is to go.
            fields = [LISTENER.field(name) for name in ("protocol", "port_ranges")] if self.absent else []
            is_meant = found and all(same(item, self._wanted.get(item.name), found[item.name]) for item in fields)
            return found if is_meant else None

        def is_alike(listener: Record) -> bool:
            # Only an exact export says enough to tell its listener from another on the same port.
            is_exact = self._wanted.keys() >= {"description", "default_pool_id", "protection_reason"}
            if not is_exact or socket_of(listener) != socket_of(self._wanted):
                return False
            wanted = self._resolved(catalog, listener, loadbalancer)
            return compare(LISTENER, listener, wanted, catalog.dialect, self.prefix).only_renames

        found = self.locator.find(catalog, "listener", named, pick, self.absent, self.prefix)
        return found or self.renamed(lambda: catalog.search("listener", loadbalancer_id=loadbalancer), is_alike)

    def _resolved(self, catalog: Catalog, live: Record | None, loadbalancer: str) -> Record:
        wanted = self._tagging.completed(self._wanted, live)
        policy = wanted.get("security_policy_id")
        if policy in TLS_POLICIES and not catalog.find("security_policy", policy, f"{self.prefix}security_policy"):
            raise InvalidInput(
                [f"{self.prefix}security_policy: {policy} is the cloud's own; give it as tls_ciphers_policy"]
            )
        if self._may_keep_groups(catalog, live):
            # That is all that a plan can count on. A later task finds the type of a listener without groups.
            wanted = {**wanted, "ipgroup": {"enable_ipgroup": False, "type": "white"}}
        held = [item for item in references_in(LISTENER, live or {}) if item[0] in ("ipgroup", "security_policy")]
        return resolve_references(catalog, LISTENER, wanted, loadbalancer, self.prefix, held)

    def _may_keep_groups(self, catalog: Catalog, live: Record | None) -> bool:
        return bool(live and groups_of(live) and detaches(self._wanted) and not catalog.dialect.can_detach_ipgroups)

    def _plan_listener(self, catalog: Catalog, live: Record | None, loadbalancer: str) -> Plan:
        wanted = self._resolved(catalog, live, loadbalancer)
        if live is None and loadbalancer:
            wanted["loadbalancer_id"] = loadbalancer
        comparison = compare(LISTENER, live, wanted, catalog.dialect, self.prefix)
        if comparison.differs:
            comparison.errors += [
                self.prefix + fault for fault in listener_errors(catalog, comparison, loadbalancer, self.prefix)
            ]
            comparison.errors += (
                [] if self.is_undo else [self.prefix + fault for fault in expiry_errors(catalog, comparison)]
            )
        raise_if_any(comparison.errors)
        warn_about_huawei_only(catalog, comparison, self.prefix)
        if live:
            comparison.warnings += empty_pool_warning(
                catalog, comparison.body.get("default_pool_id"), f"{self.prefix}default_pool"
            )
        may_keep_groups = self._may_keep_groups(catalog, live)
        warnings = [*access_warnings(catalog, comparison), *([MAY_STAY] if may_keep_groups else [])]
        if "tls_ciphers_policy" in comparison.body and comparison.after["security_policy_id"] and live:
            warnings.append('tls_ciphers_policy has no effect beside a security_policy; "" clears that.')
        comparison.warnings += [self.prefix + warning for warning in warnings]
        if comparison.body.get("protocol") == "HTTPS":
            comparison.body["protocol"] = catalog.dialect.https_protocol
        comparison.after["loadbalancers"] = comparison.after["loadbalancers"] or [{"id": loadbalancer}]
        listener = {name: value for name, value in comparison.after.items() if name != "loadbalancer_id"}
        plan = Plan(listener, warnings=comparison.warnings)
        # A single real task learns these from the server, without a request for them.
        if self.prefix or catalog.allows_unresolved:
            plan.warnings += (
                [] if live else [self.prefix + item for item in flavor_warnings(catalog, listener, loadbalancer)]
            )
            plan.warnings += default_pool_clashes(
                catalog, listener, comparison.body.get("default_pool_id"), f"{self.prefix}default_pool"
            )
        if comparison.differs:
            identity = {
                "loadbalancer_id": loadbalancer,
                "name": listener["name"],
                "protocol_port": str(listener["protocol_port"]),
            }
            known = () if live else ids_of(catalog.search("listener", loadbalancer_id=loadbalancer))
            own_writes = tag_writes(comparison)
            if may_keep_groups:
                own_writes = {"ipgroup": DetachGroups, **own_writes}
            plan.writes += comparison.split(comparison.writes(identity, known)[0], own_writes)
            plan.before, plan.after = comparison.views(catalog.name_of)
        return plan

    def _plan_removal(self, catalog: Catalog, listener: Record) -> Plan:
        if not self.locator.id:
            refuse_other_resource(catalog, LISTENER, self._wanted, listener, self.prefix)
        policies = catalog.search("l7policy", listener_id=listener["id"])
        names = Counter(policy["name"] for policy in policies)
        doomed = self.doomed_policies - {name for name, count in names.items() if count > 1}
        users = [describe("l7policy", item) for item in policies if not doomed & {item["id"], item["name"]}]
        is_cleared = self.prefix and self._wanted.get("default_pool_id", "") is None
        pool = None if is_cleared else catalog.get("pool", listener["default_pool_id"])
        users += [f"default {describe('pool', pool)}"] if pool else []
        faults = []
        if users and not self._cascade:
            faults.append(
                f"{self.prefix}state: the {describe('listener', listener)} still has the {join_names(users)}; "
                "set cascade: true to delete its policies and detach its pool"
            )
        nearby = policies_near(catalog, listener)
        redirects = [describe("l7policy", item) for item in nearby if item["redirect_listener_id"] == listener["id"]]
        if redirects:
            faults.append(
                f"{self.prefix}state: the {describe('listener', listener)} is the target of the {join_names(redirects)}"
            )
        raise_if_any(faults)
        return Plan(None, listener_teardown(catalog, listener), view(LISTENER, listener, catalog.name_of))
