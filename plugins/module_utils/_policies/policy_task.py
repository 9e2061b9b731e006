# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_l7policy``.

A policy's signature is a key for the requests that its rules match. Two policies of one listener must not have the
same signature: the cloud would leave the second policy in the status ERROR permanently.
With advanced forwarding, a listener setting, each priority must be unique too.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .._engine.comparison import deletion, describe, describe_with_id, diff_view
from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import InvalidInput, PossibleRace, raise_if_any
from .._problems import Code, Problem
from .._resources.l7policy import LAST_PRIORITY, POLICY
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION, LOADBALANCER, Scope
from .edit import Edit, edit_policy, has_same_rules, redirects_to_listener, same_signature_error, signature_of
from .parent_listener import ParentListener
from .table_review import quota_warnings, shadow_warnings


class PolicyTask(Task):
    """Creates, updates, replaces or deletes one policy. It never changes the listener's other policies."""

    returns = POLICY.kind
    options = {**ID_OPTION, **argument_spec((LOADBALANCER, *POLICY.fields)), "replace": FLAG}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser) -> None:
        super().__init__(arguments, parser)
        self._wanted = parser.resource(POLICY, arguments)
        # Each reference is a name or an id, or empty.
        self._listener_reference = self._wanted.pop("listener_id", "")
        self._loadbalancer_reference = parser.fields((LOADBALANCER,), arguments).get("loadbalancer_id", "")
        self._may_replace = bool(arguments.get("replace"))
        if arguments.get("listener") is None and not self.locator.id:
            parser.errors.append(
                Problem(Code.MISSING_OPTION, "listener", "This option is required unless id is given.")
            )
        # Without a name or an id, the policy is found by its rules. That is allowed only for a task that could also
        # create the policy, which needs an action.
        if self.absent or not arguments.get("action"):
            self.require_identity(parser)

    @property
    def lock_names(self) -> list[str]:
        # Priorities and rules are unique per listener, so all policies of a listener share one lock.
        return [f"policies {self._listener_reference or self.locator.id}"]

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent)
        loadbalancer_id = scope.parent("loadbalancer", self._loadbalancer_reference)
        listener_id = scope.parent("listener", self._listener_reference, loadbalancer_id)
        live = None if scope.missing else self._find(catalog, listener_id)
        if live:
            parent_listener = _listener_of(catalog, live, listener_id, loadbalancer_id)
        elif listener_id and not self.absent:
            parent_listener = ParentListener(catalog, listener_id, loadbalancer_id)
        else:
            return Plan()
        if live and self.absent:
            plan = self._plan_removal(parent_listener, live)
        else:
            plan = self._plan_edit(edit_policy(parent_listener, live, self._wanted, self._may_replace))
        plan.loadbalancer_ids = parent_listener.loadbalancer_ids
        return plan

    def _find(self, catalog: Catalog, listener_id: str) -> Record | None:
        """Return the live policy with its rules."""

        def search_by_name() -> list[Record]:
            if not listener_id:
                return []
            return catalog.search("l7policy", listener_id=listener_id, name=self.locator.name)

        def pick_by_rules(policies: list[Record]) -> Record | None:
            for policy in catalog.with_rules(policies):
                if has_same_rules(policy, self._wanted):
                    return policy
            return None

        live = self.locator.find(catalog, "l7policy", search_by_name, pick_by_rules, self.absent)
        return catalog.with_rules([live])[0] if live else None

    def _plan_removal(self, parent_listener: ParentListener, live: Record) -> Plan:
        # A policy that was found by its name is not deleted if it contradicts the task, such as by its action.
        # The option replace turns that protection off.
        if not (self.locator.id or self._may_replace):
            refuse_other_resource(parent_listener.catalog, POLICY, self._wanted, live, option_prefix="")
        return Plan(writes=[deletion("l7policy", live)], before=diff_view(POLICY, live, parent_listener.name_of))

    def _plan_edit(self, edit: Edit) -> Plan:
        parent_listener, comparison = edit.parent_listener, edit.comparison
        others = _policies_to_check_against(edit)
        same_name_ids = ids_of(other for other in others if other["name"] == edit.after["name"])
        # The search by name found no policy, but this later read did. So the policy was created in between.
        if same_name_ids and not edit.live and not self.locator.by_content:
            text = f"Another job is creating the policy {self.locator.name!r}."
            raise PossibleRace(Problem(Code.CHANGED_MEANWHILE, "name", text, tuple(same_name_ids)))
        raise_if_any([*comparison.errors, *_conflict_errors(edit, others), *_last_priority_errors(edit, others)])

        plan = Plan(parent_listener.policy_result(edit.after), warnings=comparison.warnings)
        if comparison.differs:
            signatures_in_use = set(map(signature_of, others)) if edit.sets_rules else set()
            plan.writes = edit.writes(signatures_in_use, same_name_ids)
            plan.before, plan.after = comparison.diff_views(parent_listener.name_of)
            if edit.replaced_policy:
                plan.before = diff_view(POLICY, edit.replaced_policy, parent_listener.name_of)
        plan.warnings += _table_warnings(edit, others)
        return plan


def _listener_of(catalog: Catalog, live: Record, listener_id: str, loadbalancer_id: str) -> ParentListener:
    """Return the listener of a live policy. Raise if the task names another listener or load balancer."""
    # Only a listener that was looked up on the load balancer is known to belong to that load balancer.
    confirmed_loadbalancer_id = loadbalancer_id if listener_id else ""
    parent_listener = ParentListener(catalog, live["listener_id"], confirmed_loadbalancer_id)
    # An empty id means that the task does not name that parent.
    if listener_id not in ("", parent_listener.id) or loadbalancer_id not in ("", parent_listener.loadbalancer_id):
        text = f"The {describe_with_id('l7policy', live)} belongs to another listener and cannot be moved."
        raise InvalidInput(Problem(Code.CANNOT_CHANGE, "listener", text, (live["id"],)))
    return parent_listener


def _policies_to_check_against(edit: Edit) -> list[Record]:
    """Return the listener's other policies. They are read only if the edit sets rules or a priority."""
    if not (edit.sets_rules or "priority" in edit.comparison.body):
        return []
    live_id = edit.live["id"] if edit.live else None
    others = [policy for policy in edit.parent_listener.policies() if policy["id"] != live_id]
    return edit.parent_listener.catalog.with_rules(others)


def _conflict_errors(edit: Edit, others: list[Record]) -> Iterator[Problem]:
    """Yield an error for each other policy that has the wanted priority or signature."""
    priority = edit.comparison.body.get("priority")
    for other in others:
        if priority is not None and other["priority"] == priority and edit.parent_listener.has_advanced_forwarding:
            text = (
                f"The priority {priority} is in use by the {describe('l7policy', other)}. "
                "To reorder policies, use the module elb_l7policies."
            )
            yield Problem(Code.CONFLICT, "priority", text, (other["id"],))
        if edit.new_signature and signature_of(other) == edit.new_signature:
            yield same_signature_error(edit, other)


def _last_priority_errors(edit: Edit, others: list[Record]) -> Iterator[Problem]:
    """The server puts a new policy without a priority last. That fails if the last priority is in use."""
    has_priority = edit.comparison.body.get("priority") is not None
    if not edit.creates or has_priority or redirects_to_listener(edit.after):
        return
    last_ids = ids_of(other for other in others if other["priority"] == LAST_PRIORITY)
    if last_ids:
        text = (
            f"This option is required, because another policy of the listener has the last priority, {LAST_PRIORITY}."
        )
        yield Problem(Code.MISSING_OPTION, "priority", text, tuple(last_ids))


def _table_warnings(edit: Edit, others: list[Record]) -> Iterator[Problem]:
    """Yield the warnings about the policy's place among the listener's policies, and about their number."""
    if others:
        policy = edit.after
        is_advanced = bool(edit.parent_listener.has_advanced_forwarding)
        if is_advanced and policy["priority"] is None:
            # The server puts a policy without a priority last.
            policy = {**policy, "priority": LAST_PRIORITY}
        yield from shadow_warnings(evaluation_order([*others, policy], is_advanced), only_policy_id=policy["id"])
    if edit.live is None:
        yield from quota_warnings(len(others) + 1)
