# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_listener``.

A spec describes a whole service for ``elb_service``, and an entry is one resource in a spec.
An export is a spec that was generated from the live resources. An undo applies an export to restore an earlier state.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from .._engine.comparison import Comparison, compare, describe_with_id, diff_view
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._engine.task import Reference, Task
from .._engine.writes import Write
from .._errors import InvalidInput, raise_if_any
from .._pools.usage import default_pool_conflicts, empty_pool_warnings
from .._problems import Code, Problem, under
from .._resources.ipgroup import groups_of
from .._resources.listener import LISTENER, TLS_POLICIES
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .._schema.values import map_references, merge, same
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.references import references_in, resolve_references
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION, Scope
from .._tasks.tagging import TAG_OPTIONS, Tagging, tag_writes
from .access_control import GROUP_MAY_STAY_WARNING, DetachGroups, access_warnings, detaches_groups
from .checks import expiry_errors, flavor_warnings, listener_errors, socket_of
from .removal import listener_teardown, not_empty_errors, redirect_target_errors, remaining_policies


class ListenerTask(Task):
    """Creates, updates or deletes one listener."""

    returns = LISTENER.kind
    options = {**ID_OPTION, **argument_spec(LISTENER.fields), **TAG_OPTIONS, "cascade": FLAG}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        super().__init__(arguments, parser, option_prefix)
        self._wanted = parser.resource(LISTENER, arguments, option_prefix)
        # A name or an id, or empty.
        self._loadbalancer_reference = self._wanted.pop("loadbalancer_id", "")
        self._cascade = bool(arguments.get("cascade"))
        self._tagging = Tagging(arguments, self._wanted, parser, option_prefix)
        # The names and ids of the policies that a spec removes together with the listener.
        self.policies_to_delete: set[str] = set()
        # A listener with port ranges or with the protocol IP has no single port. The API uses the port 0 for that.
        if self._wanted.get("port_ranges") or self._wanted.get("protocol") == "IP":
            self._wanted.setdefault("protocol_port", 0)
        # The load balancer, the protocol and the port together identify a listener as well as a name does.
        if not (self._loadbalancer_reference and self._wanted.keys() >= {"protocol", "protocol_port"}):
            self.require_identity(parser)

    def references(self) -> list[Reference]:
        return references_in(LISTENER, self._wanted)

    def without_default_pool(self) -> ListenerTask | None:
        """Return a copy of this task that leaves the default pool alone. Return None if this task sets no pool."""
        if not self._wanted.get("default_pool_id"):
            return None
        task = copy.copy(self)
        task._wanted = {name: value for name, value in self._wanted.items() if name != "default_pool_id"}
        return task

    def changes_access(self, catalog: Catalog, listener: Record) -> bool:
        """Tell whether this task would give the live listener other IP address groups, or use them in another way."""
        field = LISTENER.field("ipgroup")
        if self.absent or field.name not in self._wanted:
            return False

        def id_if_found(reference_field: Field, reference: str, path: str) -> str:
            return catalog.find(reference_field.ref, reference, path) or reference

        wanted = map_references([field], self._wanted, id_if_found)
        live_value = listener[field.name]
        return not same(field, merge(field, live_value, wanted[field.name]), live_value)

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent, self.option_prefix)
        loadbalancer_id = scope.parent("loadbalancer", self._loadbalancer_reference)
        live = None if scope.missing else self._find(catalog, loadbalancer_id)
        if live:
            loadbalancer_id = self._loadbalancer_of(live, loadbalancer_id)
        if not self.absent:
            plan = self._plan_present(catalog, live, loadbalancer_id)
        elif live:
            plan = self._plan_removal(catalog, live)
        else:
            plan = Plan()
        plan.loadbalancer_ids = [loadbalancer_id] if loadbalancer_id else []
        return plan

    # Finding the listener.

    def _find(self, catalog: Catalog, loadbalancer_id: str) -> Record | None:
        def search_by_name() -> list[Record]:
            filters = {}
            # Without a name and an id, the task means any listener on the port.
            # With only an id that no longer exists, the task means a listener without a name.
            if self.locator.name or self.locator.id:
                filters["name"] = self.locator.name
            if loadbalancer_id:
                filters["loadbalancer_id"] = loadbalancer_id
            return catalog.search("listener", **filters)

        live = self.locator.find(
            catalog, "listener", search_by_name, self._pick_by_port, self.absent, self.option_prefix
        )
        if live:
            return live
        return self.find_renamed(
            lambda: catalog.search("listener", loadbalancer_id=loadbalancer_id),
            lambda listener: self._differs_only_in_name(catalog, listener, loadbalancer_id),
        )

    def _pick_by_port(self, listeners: list[Record]) -> Record | None:
        wanted_socket = socket_of(self._wanted)
        found = next((listener for listener in listeners if socket_of(listener) == wanted_socket), None)
        if found and self.absent:
            # A listener with another protocol or other ranges on that port must not be deleted.
            for name in ("protocol", "port_ranges"):
                if not same(LISTENER.field(name), self._wanted.get(name), found[name]):
                    return None
        return found

    def _differs_only_in_name(self, catalog: Catalog, listener: Record, loadbalancer_id: str) -> bool:
        # Only an export that lists even the empty values can tell its listener from another one on the same port.
        # The three keys below are the sign of such an export.
        is_exact_export = self._wanted.keys() >= {"description", "default_pool_id", "protection_reason"}
        if not is_exact_export or socket_of(listener) != socket_of(self._wanted):
            return False
        wanted = self._resolve_wanted(catalog, listener, loadbalancer_id)
        return compare(LISTENER, listener, wanted, catalog.dialect, self.option_prefix).only_renames

    def _loadbalancer_of(self, live: Record, wanted_loadbalancer_id: str) -> str:
        """Return the id of the live listener's load balancer. Raise if the task names another load balancer."""
        live_ids = ids_of(live["loadbalancers"])
        if wanted_loadbalancer_id and wanted_loadbalancer_id not in live_ids:
            text = f"The {describe_with_id('listener', live)} is on another load balancer and cannot be moved."
            raise InvalidInput(Problem(Code.CANNOT_CHANGE, f"{self.option_prefix}loadbalancer", text, (live["id"],)))
        return live_ids[0] if live_ids else ""

    # Creating or updating the listener.

    def _plan_present(self, catalog: Catalog, live: Record | None, loadbalancer_id: str) -> Plan:
        comparison = self._compare(catalog, live, loadbalancer_id)
        raise_if_any(comparison.errors)
        warn_about_huawei_only(catalog, comparison, self.option_prefix)
        comparison.warnings += self._change_warnings(catalog, comparison)
        # The name of this protocol in a request depends on the API version.
        if comparison.body.get("protocol") == "HTTPS":
            comparison.body["protocol"] = catalog.dialect.https_protocol
        if not comparison.after["loadbalancers"]:
            comparison.after["loadbalancers"] = [{"id": loadbalancer_id}]

        result = {name: value for name, value in comparison.after.items() if name != "loadbalancer_id"}
        plan = Plan(result, warnings=comparison.warnings)
        # These checks cost requests, so they run only for a spec or in a dry run.
        # Otherwise the server itself refuses the write.
        if self.is_in_spec or catalog.allows_unresolved:
            plan.warnings += self._refusal_warnings(catalog, comparison, loadbalancer_id)
        if comparison.differs:
            plan.writes += self._writes(catalog, comparison, loadbalancer_id)
            plan.before, plan.after = comparison.diff_views(catalog.name_of)
        return plan

    def _compare(self, catalog: Catalog, live: Record | None, loadbalancer_id: str) -> Comparison:
        wanted = self._resolve_wanted(catalog, live, loadbalancer_id)
        if live is None and loadbalancer_id:
            wanted["loadbalancer_id"] = loadbalancer_id
        comparison = compare(LISTENER, live, wanted, catalog.dialect, self.option_prefix)
        if comparison.differs:
            comparison.errors += under(
                self.option_prefix, listener_errors(catalog, comparison, loadbalancer_id, self.option_prefix)
            )
            # An undo restores the earlier certificate, even if that certificate has expired.
            if not self.is_undo:
                comparison.errors += under(self.option_prefix, expiry_errors(catalog, comparison))
        return comparison

    def _resolve_wanted(self, catalog: Catalog, live: Record | None, loadbalancer_id: str) -> Record:
        """Return the wanted record with all its tags, and with ids in place of names."""
        wanted = self._tagging.with_all_tags(self._wanted, live)
        tls_policy = wanted.get("security_policy_id")
        path = f"{self.option_prefix}security_policy"
        if tls_policy in TLS_POLICIES and not catalog.find("security_policy", tls_policy, path):
            text = f"The policy {tls_policy} is built into the cloud. Give it as tls_ciphers_policy instead."
            raise InvalidInput(Problem(Code.INVALID_VALUE, path, text))
        if self._detach_may_fail(catalog, live):
            # The plan can rely only on the access control being switched off.
            # A listener without groups has the type white. With that type here, a later task finds the same type
            # whether or not the cloud has detached the groups.
            wanted = {**wanted, "ipgroup": {"enable_ipgroup": False, "type": "white"}}
        # The groups and the TLS policy of the live listener exist, so their ids need no lookup.
        known_to_exist = [
            (kind, resource_id)
            for kind, resource_id in references_in(LISTENER, live or {})
            if kind in ("ipgroup", "security_policy")
        ]
        return resolve_references(catalog, LISTENER, wanted, loadbalancer_id, self.option_prefix, known_to_exist)

    def _detach_may_fail(self, catalog: Catalog, live: Record | None) -> bool:
        """Tell whether this task detaches the listener's IP address groups on a cloud that may keep them attached."""
        if not live or catalog.dialect.can_detach_ipgroups:
            return False
        return bool(groups_of(live)) and detaches_groups(self._wanted)

    def _change_warnings(self, catalog: Catalog, comparison: Comparison) -> Iterator[Problem]:
        """Yield the warnings about what the change does to the listener's traffic, or fails to do."""
        live, body = comparison.before, comparison.body
        if live:
            yield from empty_pool_warnings(catalog, body.get("default_pool_id"), f"{self.option_prefix}default_pool")
        yield from under(self.option_prefix, access_warnings(catalog, comparison))
        if self._detach_may_fail(catalog, live):
            yield GROUP_MAY_STAY_WARNING.under(self.option_prefix)
        if live and "tls_ciphers_policy" in body and comparison.after["security_policy_id"]:
            text = (
                "This option has no effect while the listener has a security_policy. "
                'To clear the policy, set security_policy: "".'
            )
            yield Problem(Code.IGNORED, f"{self.option_prefix}tls_ciphers_policy", text)

    def _refusal_warnings(self, catalog: Catalog, comparison: Comparison, loadbalancer_id: str) -> Iterator[Problem]:
        """Yield the reasons why the cloud may refuse the change."""
        listener = comparison.after
        if not comparison.before:
            yield from under(self.option_prefix, flavor_warnings(catalog, listener, loadbalancer_id))
        pool_id = comparison.body.get("default_pool_id")
        yield from default_pool_conflicts(catalog, listener, pool_id, f"{self.option_prefix}default_pool")

    def _writes(self, catalog: Catalog, comparison: Comparison, loadbalancer_id: str) -> list[Write]:
        identity = {
            "loadbalancer_id": loadbalancer_id,
            "name": comparison.after["name"],
            "protocol_port": str(comparison.after["protocol_port"]),
        }
        existing_ids = []
        if not comparison.before:
            existing_ids = ids_of(catalog.search("listener", loadbalancer_id=loadbalancer_id))
        field_writes = tag_writes(comparison)
        if self._detach_may_fail(catalog, comparison.before):
            field_writes = {"ipgroup": DetachGroups, **field_writes}
        create_or_update = comparison.writes(identity, existing_ids)[0]
        # The fields in ``field_writes`` are taken out of that write, and are sent in separate writes.
        return comparison.split(create_or_update, field_writes)

    # Deleting the listener.

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        # A name may match an unrelated listener. So do not delete a listener that contradicts the task's options.
        if not self.locator.id:
            refuse_other_resource(catalog, LISTENER, self._wanted, live, self.option_prefix)
        policies = remaining_policies(catalog, live, self.policies_to_delete)
        default_pool = None
        # An entry of a spec that clears the default pool needs no cascade to detach that pool.
        # None means that the task clears the pool. The default "" stands for an omitted option.
        clears_default_pool = self._wanted.get("default_pool_id", "") is None
        if not (self.is_in_spec and clears_default_pool):
            default_pool = catalog.get("pool", live["default_pool_id"])
        errors: list[Problem] = []
        if not self._cascade:
            errors += not_empty_errors(live, policies, default_pool)
        errors += redirect_target_errors(catalog, live)
        raise_if_any(under(self.option_prefix, errors))
        return Plan(writes=listener_teardown(catalog, live), before=diff_view(LISTENER, live, catalog.name_of))
