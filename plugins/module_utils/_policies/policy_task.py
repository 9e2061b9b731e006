# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_l7policy``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .._engine.comparison import deletion, describe, view
from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import InvalidInput, PossibleRace, raise_if_any
from .._resources.l7policy import LOWEST_PRIORITY, POLICY, TO_LISTENER
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION, LOADBALANCER, Scope
from .edit import Edit, edit_policy, has_same_rules, signature_of, twin_error
from .parent_listener import ParentListener
from .table_review import over_quota, shadow_warnings


class PolicyTask(Task):
    returns = "l7policy"
    options = {**ID_OPTION, **argument_spec((LOADBALANCER, *POLICY.fields)), "replace": FLAG}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser) -> None:
        super().__init__(arguments, parser)
        self._wanted = parser.resource(POLICY, arguments)
        self._listener = self._wanted.pop("listener_id", "")
        self._loadbalancer = parser.fields((LOADBALANCER,), arguments).get("loadbalancer_id", "")
        self._replace = bool(arguments.get("replace"))
        if arguments.get("listener") is None and not self.locator.id:
            parser.errors.append("listener: is required, unless id is given")
        if self.absent or not arguments.get("action"):
            self.require_identity(parser)

    @property
    def lock_names(self) -> list[str]:
        # Priorities and rules are unique per listener.
        return [f"policies {self._listener or self.locator.id}"]

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent)
        loadbalancer = scope.parent("loadbalancer", self._loadbalancer)
        listener = scope.parent("listener", self._listener, loadbalancer)
        live = None if scope.missing else self._find(catalog, listener)
        if live is None and (self.absent or not listener):
            return Plan()
        parent_listener = ParentListener(
            catalog, live["listener_id"] if live else listener, loadbalancer if listener else ""
        )
        if live and (
            listener not in ("", parent_listener.id) or loadbalancer not in ("", parent_listener.loadbalancer)
        ):
            raise InvalidInput(
                [f"listener: the {describe('l7policy', live)} belongs to another one and cannot be moved"]
            )
        if live and self.absent:
            if not (self.locator.id or self._replace):
                refuse_other_resource(catalog, POLICY, self._wanted, live, "")
            plan = Plan(None, [deletion("l7policy", live)], view(POLICY, live, parent_listener.name_of))
        else:
            plan = self._plan_policy(parent_listener, edit_policy(parent_listener, live, self._wanted, self._replace))
        plan.loadbalancers = [parent_listener.loadbalancer] if parent_listener.loadbalancer else []
        return plan

    def _find(self, catalog: Catalog, listener: str) -> Record | None:
        def named() -> list[Record]:
            return catalog.search("l7policy", listener_id=listener, name=self.locator.name) if listener else []

        def pick(policies: list[Record]) -> Record | None:
            return next((item for item in catalog.with_rules(policies) if has_same_rules(item, self._wanted)), None)

        live = self.locator.find(catalog, "l7policy", named, pick, self.absent)
        return live and catalog.with_rules([live])[0]

    def _plan_policy(self, parent_listener: ParentListener, edit: Edit) -> Plan:
        comparison = edit.comparison
        others: list[Record] = []
        if edit.sets_rules or "priority" in comparison.body:
            others = [
                policy for policy in parent_listener.policies() if not edit.live or policy["id"] != edit.live["id"]
            ]
            others = parent_listener.catalog.with_rules(others)
        namesakes = [policy for policy in others if policy["name"] == comparison.after["name"]]
        if namesakes and not edit.live and not self.locator.by_content:
            raise PossibleRace(f"name: another job is creating the policy {self.locator.name!r}")
        raise_if_any([*comparison.errors, *self._collisions(parent_listener, edit, others)])

        plan = Plan(parent_listener.result(comparison.after), warnings=comparison.warnings)
        if comparison.differs:
            plan.writes = edit.writes({signature_of(policy) for policy in others if edit.sets_rules}, ids_of(namesakes))
            plan.before, plan.after = comparison.views(parent_listener.name_of)
            plan.before = view(POLICY, edit.replaces, parent_listener.name_of) if edit.replaces else plan.before
        if others:
            plan.warnings += shadow_warnings(
                self._table_after(parent_listener, comparison.after, others), comparison.after["id"]
            )
        if edit.live is None:
            plan.warnings += over_quota(len(others) + 1)
        return plan

    @staticmethod
    def _table_after(parent_listener: ParentListener, policy: Record, others: list[Record]) -> list[Record]:
        if parent_listener.advanced and policy["priority"] is None:
            # The server puts it last.
            policy = {**policy, "priority": LOWEST_PRIORITY}
        return evaluation_order([*others, policy], bool(parent_listener.advanced))

    @staticmethod
    def _collisions(parent_listener: ParentListener, edit: Edit, others: list[Record]) -> Iterator[str]:
        after, priority = edit.comparison.after, edit.comparison.body.get("priority")
        for other in others:
            if priority is not None and other["priority"] == priority and parent_listener.advanced:
                yield f"priority: {priority} is held by the {describe('l7policy', other)}; elb_l7policies can reorder"
            if edit.claim and signature_of(other) == edit.claim:
                yield twin_error(edit, other)
        is_numbered_by_server = edit.comparison.before is None and priority is None and after["action"] != TO_LISTENER
        if is_numbered_by_server and any(other["priority"] == LOWEST_PRIORITY for other in others):
            yield f"priority: is required, because another policy of the listener has the last one, {LOWEST_PRIORITY}"
