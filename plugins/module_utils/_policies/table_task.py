# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_l7policies``."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._engine.comparison import describe, view
from .._engine.plan import Plan
from .._engine.task import STATE, Reference, Task
from .._errors import InvalidInput, raise_if_any
from .._problems import Problem
from .._resources.l7policy import POLICY, TO_LISTENER
from .._routing.evaluator import evaluation_order
from .._routing.expectations import Expectation, parse_expectations
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._tasks.references import references_in
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION, LISTENER, LOADBALANCER, Scope
from .edit import Edit, edit_policy, has_same_rules, signature_of, twin_error
from .parent_listener import ParentListener
from .table_review import cautions, judge
from .table_writes import TableWrites

MOST_POLICIES = 2000
ROW_OPTIONS = {
    **ID_OPTION,
    **argument_spec(field for field in POLICY.fields if field.name != "listener_id"),
    "state": {"type": "str"},
    "replace": {"type": "bool"},
}
EXPECTATION_OPTIONS = {
    "request": {"type": "dict", "required": True},
    "policy": {"type": "str"},
    "pool": {"type": "str"},
    "default_pool": {"type": "bool"},
}
# What a listener's entry in a service spec takes as well.
TABLE_OPTIONS = {
    "policies": {"type": "list", "elements": "dict", "options": ROW_OPTIONS},
    "purge": FLAG,
    "replace": FLAG,
    "expect": {"type": "list", "elements": "dict", "options": EXPECTATION_OPTIONS},
}


class Row(Task):
    """One item of ``policies``. An ignored one keeps its policy from the purge."""

    state_field = Field("state", choices=(*STATE.choices, "ignored"))

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str) -> None:
        super().__init__(arguments, parser, prefix)
        self.wanted = parser.resource(POLICY, arguments, prefix)
        self.replace = arguments.get("replace")
        self.is_ignored = self.state == "ignored"
        if self.is_ignored or not (arguments.get("action") or arguments.get("rules")):
            self.require_identity(parser)


@dataclass
class Table:
    """The listed policies in order, the live ones that go, and those that the task leaves alone."""

    edits: list[Edit]
    doomed: list[Record]
    unlisted: list[Record]


class TableTask(Task):
    returns = "l7policies"
    options = {**argument_spec((LOADBALANCER, LISTENER)), **TABLE_OPTIONS}
    options["listener"]["required"] = True

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__({STATE.name: arguments.get(STATE.name)}, parser, prefix)
        self._parents = parser.fields((LOADBALANCER, LISTENER), arguments, prefix)
        self._purge, self._replace = arguments.get("purge"), bool(arguments.get("replace"))
        policies = arguments.get("policies")
        if policies is None and not self.absent and (self._purge or arguments.get("expect") is None):
            parser.errors.append(
                f"{prefix}policies: is required; to remove them all, give policies: [] and purge: true"
            )
        if len(policies or ()) > MOST_POLICIES:
            parser.errors.append(f"{prefix}policies: takes at most {MOST_POLICIES} items, not {len(policies or ())}")
            policies = None
        self.rows = [
            Row(item or {}, parser, f"{prefix}policies[{index}].") for index, item in enumerate(policies or ())
        ]
        self._present_names = Counter(row.locator.name for row in self.rows if not row.absent)
        counts = Counter(row.locator.id or row.locator.name for row in self.rows)
        parser.errors += [
            f"{prefix}policies: {name!r} is listed twice" for name, count in counts.items() if name and count > 1
        ]
        self._expectations: list[Expectation] = []
        try:
            self._expectations = parse_expectations(arguments.get("expect") or [])
        except InvalidInput as error:
            parser.errors += [prefix + fault for fault in error.problems]

    @property
    def lock_names(self) -> list[str]:
        return [f"policies {self._parents['listener_id']}"]

    @property
    def removes_by_name(self) -> bool:
        return self.absent or any(row.absent for row in self.rows)

    def references(self) -> Iterator[Reference]:
        yield "listener", self._parents["listener_id"]
        for row in (row for row in self.rows if not row.is_ignored):
            yield from references_in(POLICY, row.wanted)

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent, self.prefix)
        loadbalancer = scope.parent("loadbalancer", self._parents.get("loadbalancer_id"))
        listener = scope.parent("listener", self._parents["listener_id"], loadbalancer)
        if scope.missing:
            return Plan([])
        parent_listener = ParentListener(catalog, listener, loadbalancer)
        live = catalog.with_rules(parent_listener.policies())
        # One request for all, where each row would make its own.
        catalog.read_as_v3("l7policy", live)
        table, pins = self._match(parent_listener, live)
        steps = TableWrites(parent_listener, table.edits, table.doomed, table.unlisted, pins, self.prefix)
        plan = Plan(
            writes=steps.writes(), loadbalancers=[parent_listener.loadbalancer] if parent_listener.loadbalancer else []
        )

        plan.report_order = [
            edit.change for edit in table.edits if edit.live is None and edit.comparison.after["action"] != TO_LISTENER
        ]
        advanced = parent_listener.advanced is not False
        after = [*(edit.comparison.after for edit in table.edits), *table.unlisted]
        plan.result = evaluation_order([parent_listener.result(policy) for policy in after], advanced)
        plan.warnings = [*(text for edit in table.edits for text in edit.comparison.warnings), *steps.warnings]
        plan.warnings += judge(parent_listener, self._expectations, plan.result, self.prefix)
        plan.warnings += cautions(parent_listener, table.edits, plan.result, self.prefix)
        if plan.writes:
            pinned = {
                policy["id"]
                for edit in table.edits
                if edit.prefix in pins
                for policy in (edit.comparison.after, edit.live)
                if policy
            }
            before = [*(edit.live for edit in table.edits if edit.live), *table.unlisted, *table.doomed]
            plan.before, plan.after = (self._view(parent_listener, policies, pinned) for policies in (before, after))
        return plan

    def _match(self, parent_listener: ParentListener, live: list[Record]) -> tuple[Table, dict[str, int]]:
        """Pair each row with its live policy. Also return the priorities that rows fix, by option path."""
        faults: list[Problem] = []
        table, pins = Table([], [], []), {}
        unclaimed = {policy["id"]: policy for policy in live}
        by_name = defaultdict(list)
        for item in live:
            by_name[item["name"]].append(item)
        claimed = {row.locator.id for row in self.rows if row.locator.id}
        for row in self.rows:
            try:
                policy = self._find(parent_listener, row, by_name[row.locator.name], claimed, unclaimed)
                may_replace = self._replace if row.replace is None else row.replace
                # With replace, the policy of that name is meant whatever its action is.
                if policy and (self.absent or row.absent) and not (row.locator.id or row.is_ignored or may_replace):
                    refuse_other_resource(parent_listener.catalog, POLICY, row.wanted, policy, row.prefix)
                if self.absent or row.absent or row.is_ignored:
                    (table.unlisted if row.is_ignored else table.doomed).extend([policy] if policy else [])
                    continue
                wanted = dict(row.wanted)
                action = wanted.get("action") or (policy or {}).get("action")
                if parent_listener.advanced is not False and action != TO_LISTENER and wanted.get("priority"):
                    pins[row.prefix] = wanted.pop("priority")
                table.edits.append(edit_policy(parent_listener, policy, wanted, may_replace, row.prefix))
                faults += table.edits[-1].comparison.errors
            except InvalidInput as error:
                faults += error.problems
        (table.doomed if self._purge else table.unlisted).extend(unclaimed.values())
        raise_if_any([*faults, *self._twins(table)])
        self._take_over(parent_listener, table)
        return table, pins

    def _find(
        self,
        parent_listener: ParentListener,
        row: Row,
        namesakes: list[Record],
        claimed: set[str],
        unclaimed: dict[str, Record],
    ) -> Record | None:
        def pick(policies: list[Record]) -> Record | None:
            return next(
                (item for item in policies if item["id"] in unclaimed and has_same_rules(item, row.wanted)), None
            )

        # Like a removal, an ignored row needs nothing to exist.
        is_removal = self.absent or row.absent or row.is_ignored
        # A namesake may be what an earlier run has restored for another row.
        is_wary = row.locator.is_wary and self._present_names[row.locator.name] == 1
        locator = replace(row.locator, claimed=claimed, is_wary=is_wary)
        policy = locator.find(parent_listener.catalog, "l7policy", lambda: namesakes, pick, is_removal, row.prefix)
        if policy and is_removal and not (row.locator.id or row.locator.name):
            rule = f"is required to delete a policy that has no name; the one with these rules is {policy['id']}"
            raise InvalidInput([f"{row.prefix}id: {rule}"])
        if policy and policy["id"] not in unclaimed:
            fault = "is listed twice" if policy["listener_id"] == parent_listener.id else "belongs to another listener"
            raise InvalidInput([f"{row.prefix}id: the {describe('l7policy', policy)} {fault}"])
        return policy and unclaimed.pop(policy["id"])

    @staticmethod
    def _twins(table: Table) -> Iterator[str]:
        steady = [*table.unlisted, *(edit.comparison.after for edit in table.edits if not edit.sets_rules)]
        holders = {signature_of(policy): policy for policy in steady}
        for edit in table.edits:
            after = edit.comparison.after
            if edit.claim and holders.setdefault(edit.claim, after) is not after:
                yield twin_error(edit, holders[edit.claim])

    def _take_over(self, parent_listener: ParentListener, table: Table) -> None:
        """Let a new policy succeed a doomed one with the same rules, which cannot exist beside it."""
        if any(edit.claim and edit.comparison.after["action"] == TO_LISTENER for edit in table.edits):
            # A redirect that another row takes over has to go before its own row's turn comes.
            for edit in table.edits:
                if edit.replaces and edit.replaces["action"] == TO_LISTENER != edit.comparison.after["action"]:
                    table.doomed.append(edit.replaces)
                    edit.replaces = None
        doomed = {signature_of(policy): policy for policy in table.doomed}
        rows = {row.prefix: row for row in self.rows}
        for index, edit in enumerate(table.edits):
            after = edit.comparison.after
            twin = doomed.pop(edit.claim, None) if edit.claim and edit.live is None else None
            if twin is None:
                continue
            table.doomed.remove(twin)
            edit.replaces = twin
            if twin["action"] == after["action"]:
                wanted = {name: value for name, value in rows[edit.prefix].wanted.items() if name != "priority"}
                renamed = edit_policy(
                    parent_listener, twin, {"name": "", "description": "", **wanted}, True, edit.prefix
                )
                # Renaming leaves no gap in the traffic, but must not smuggle in the old policy's other settings.
                if not renamed.comparison.errors and _row_view(parent_listener, renamed.comparison.after) == _row_view(
                    parent_listener, after
                ):
                    table.edits[index] = renamed

    @staticmethod
    def _view(parent_listener: ParentListener, policies: list[Record], pinned: set[str]) -> Record:
        # The order shows, but not the numbers: a dry run on an empty account cannot know them.
        ordered = policies if parent_listener.advanced is False else evaluation_order(policies, True)
        return {"policies": [_row_view(parent_listener, policy, policy["id"] in pinned) for policy in ordered]}


def _row_view(parent_listener: ParentListener, policy: Record, with_priority: bool = False) -> Record:
    hidden = {"listener_id": None, **({} if with_priority else {"priority": None})}
    return view(POLICY, {**policy, **hidden}, parent_listener.name_of)
