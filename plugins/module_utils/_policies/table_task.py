# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_l7policies``.

The task manages a routing table, which is all policies of one listener. A row is one item of the option ``policies``.
A live policy that no row matches is unlisted. It is left alone, unless the option ``purge`` deletes it.
"""

from __future__ import annotations

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from .._engine.comparison import describe_with_id
from .._engine.plan import Plan
from .._engine.task import STATE, Reference, Task
from .._errors import InvalidInput, raise_if_any
from .._problems import Code, Problem, under
from .._resources.l7policy import POLICY, TO_LISTENER
from .._routing.evaluator import evaluation_order
from .._routing.expectations import Expectation, parse_expectations
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._tasks.references import references_in
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION, LISTENER, LOADBALANCER, Scope
from .edit import edit_policy, has_same_rules, redirects_to_listener
from .parent_listener import ParentListener
from .table import Table
from .table_review import check_expectations, table_warnings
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
# A listener in the spec of ``elb_service`` accepts these options too.
TABLE_OPTIONS = {
    "policies": {"type": "list", "elements": "dict", "options": ROW_OPTIONS},
    "purge": FLAG,
    "replace": FLAG,
    "expect": {"type": "list", "elements": "dict", "options": EXPECTATION_OPTIONS},
}


class Row(Task):
    """One item of the option ``policies``."""

    state_field = Field("state", choices=(*STATE.choices, "ignored"))

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str) -> None:
        super().__init__(arguments, parser, option_prefix)
        self.wanted = parser.resource(POLICY, arguments, option_prefix)
        # None means that the table's option ``replace`` applies.
        self.replace: bool | None = arguments.get("replace")
        # An ignored row only protects its policy from the purge.
        self.is_ignored = self.state == "ignored"
        # Without a name or an id, the policy is found by its rules. So the row must describe a policy.
        if self.is_ignored or not (arguments.get("action") or arguments.get("rules")):
            self.require_identity(parser)


class TableTask(Task):
    """Manages the policies of one listener together. The order of the rows decides the priorities."""

    returns = POLICY.plural
    options = {**argument_spec((LOADBALANCER, LISTENER)), **TABLE_OPTIONS}
    options["listener"]["required"] = True

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        super().__init__({STATE.name: arguments.get(STATE.name)}, parser, option_prefix)
        self._parents = parser.fields((LOADBALANCER, LISTENER), arguments, option_prefix)
        self._purge = bool(arguments.get("purge"))
        self._replace = bool(arguments.get("replace"))
        only_checks_expectations = arguments.get("expect") is not None and not self._purge
        if arguments.get("policies") is None and not (self.absent or only_checks_expectations):
            text = "This option is required. To remove all policies, give policies: [] and purge: true."
            parser.errors.append(Problem(Code.MISSING_OPTION, f"{option_prefix}policies", text))
        self.rows = _parse_rows(arguments.get("policies") or [], parser, f"{option_prefix}policies")
        self._expectations: list[Expectation] = []
        try:
            self._expectations = parse_expectations(arguments.get("expect") or [])
        except InvalidInput as error:
            parser.errors += under(option_prefix, error.problems)

    @property
    def lock_names(self) -> list[str]:
        return [f"policies {self._parents['listener_id']}"]

    @property
    def removes_by_name(self) -> bool:
        return self.absent or any(row.absent for row in self.rows)

    def references(self) -> Iterator[Reference]:
        yield "listener", self._parents["listener_id"]
        for row in self.rows:
            if not row.is_ignored:
                yield from references_in(POLICY, row.wanted)

    def plan(self, catalog: Catalog) -> Plan:
        scope = Scope(catalog, self.absent, self.option_prefix)
        loadbalancer_id = scope.parent("loadbalancer", self._parents.get("loadbalancer_id"))
        listener_id = scope.parent("listener", self._parents["listener_id"], loadbalancer_id)
        if scope.missing:
            # The task is a removal, and the listener does not exist. So the result is an empty list of policies.
            return Plan([])
        parent_listener = ParentListener(catalog, listener_id, loadbalancer_id)
        table = self._build_table(parent_listener)
        table_writes = TableWrites(table, self.option_prefix)
        plan = Plan(writes=table_writes.writes(), loadbalancer_ids=parent_listener.loadbalancer_ids)
        plan.report_order = [
            edit.change for edit in table.edits if edit.live is None and not redirects_to_listener(edit.after)
        ]
        results = [parent_listener.policy_result(policy) for policy in table.policies_after]
        plan.result = evaluation_order(results, parent_listener.may_be_advanced)

        for edit in table.edits:
            plan.warnings += edit.comparison.warnings
        plan.warnings += table_writes.warnings
        plan.warnings += check_expectations(parent_listener, self._expectations, plan.result, self.option_prefix)
        plan.warnings += table_warnings(table, plan.result, self.option_prefix)
        if plan.writes:
            plan.before, plan.after = table.views()
        return plan

    def _build_table(self, parent_listener: ParentListener) -> Table:
        """Pair each row with its live policy, and compare the two. Raise the errors of all rows at once."""
        catalog = parent_listener.catalog
        live_policies = catalog.with_rules(parent_listener.policies())
        # The result is not needed here. This one request fills the cache, so that the rows need no request each.
        catalog.read_as_v3("l7policy", live_policies)

        table = Table(parent_listener)
        finder = _PolicyFinder(parent_listener, self.rows, live_policies)
        errors: list[Problem] = []
        for row in self.rows:
            try:
                errors += self._add_row(table, row, finder)
            except InvalidInput as error:
                errors += error.problems
        if self._purge:
            table.to_delete += finder.unmatched.values()
        else:
            table.unlisted += finder.unmatched.values()
        raise_if_any([*errors, *table.signature_errors()])
        table.pair_creations_with_deletions({row.option_prefix: row.wanted for row in self.rows})
        return table

    def _add_row(self, table: Table, row: Row, finder: _PolicyFinder) -> list[Problem]:
        """Add the row's policy to the table. Return the errors of the row's comparison."""
        is_deleted = self.absent or row.absent
        # Like a removal, an ignored row does not need its policy to exist.
        live = finder.claim(row, is_removal=is_deleted or row.is_ignored)
        if row.is_ignored:
            if live:
                table.unlisted.append(live)
            return []
        if is_deleted:
            if live:
                self._add_deletion(table, row, live)
            return []
        return self._add_edit(table, row, live)

    def _add_deletion(self, table: Table, row: Row, live: Record) -> None:
        # A policy that was found by its name is not deleted if it contradicts the row, such as by its action.
        # The option replace turns that protection off.
        if not (row.locator.id or self._may_replace(row)):
            refuse_other_resource(table.parent_listener.catalog, POLICY, row.wanted, live, row.option_prefix)
        table.to_delete.append(live)

    def _add_edit(self, table: Table, row: Row, live: Record | None) -> list[Problem]:
        wanted = dict(row.wanted)
        action = wanted.get("action") or (live or {}).get("action")
        if table.parent_listener.may_be_advanced and action != TO_LISTENER and wanted.get("priority"):
            # The priorities of all rows are assigned together, in a later step.
            table.fixed_priorities[row.option_prefix] = wanted.pop("priority")
        edit = edit_policy(table.parent_listener, live, wanted, self._may_replace(row), row.option_prefix)
        table.edits.append(edit)
        return edit.comparison.errors

    def _may_replace(self, row: Row) -> bool:
        return self._replace if row.replace is None else row.replace


def _parse_rows(items: list[Record | None], parser: OptionParser, path: str) -> list[Row]:
    if len(items) > MOST_POLICIES:
        text = f"The list can have at most {MOST_POLICIES} items, not {len(items)}."
        parser.errors.append(Problem(Code.INVALID_VALUE, path, text))
        return []
    rows = [Row(item or {}, parser, f"{path}[{index}].") for index, item in enumerate(items)]
    counts = Counter(row.locator.id or row.locator.name for row in rows)
    for reference, count in counts.items():
        if reference and count > 1:
            parser.errors.append(Problem(Code.CONFLICTING_OPTIONS, path, f"The policy {reference!r} is listed twice."))
    return rows


class _PolicyFinder:
    """Finds the live policy that a row means. Each policy can be matched with only one row."""

    def __init__(self, parent_listener: ParentListener, rows: list[Row], live_policies: list[Record]) -> None:
        self._parent_listener = parent_listener
        # The live policies that no row has matched so far, by id.
        self.unmatched = {policy["id"]: policy for policy in live_policies}
        self._by_name = defaultdict(list)
        for policy in live_policies:
            self._by_name[policy["name"]].append(policy)
        self._ids_in_rows = {row.locator.id for row in rows if row.locator.id}
        self._row_count_by_name = Counter(row.locator.name for row in rows if not row.absent)

    def claim(self, row: Row, is_removal: bool) -> Record | None:
        """Return the row's policy, and take that policy out of ``unmatched``."""
        policy = self._locate(row, is_removal)
        if not policy:
            return None
        path = f"{row.option_prefix}id"
        ids = (policy["id"],)
        if is_removal and not (row.locator.id or row.locator.name):
            text = (
                "This option is required to delete a policy that has no name. "
                f"The policy with these rules has the id {policy['id']}."
            )
            raise InvalidInput(Problem(Code.MISSING_OPTION, path, text, ids))
        if policy["id"] in self.unmatched:
            return self.unmatched.pop(policy["id"])
        subject = f"The {describe_with_id('l7policy', policy)}"
        if policy["listener_id"] == self._parent_listener.id:
            raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, path, f"{subject} is listed twice.", ids))
        raise InvalidInput(Problem(Code.WRONG_RESOURCE, path, f"{subject} belongs to another listener.", ids))

    def _locate(self, row: Row, is_removal: bool) -> Record | None:
        name = row.locator.name

        def pick_by_rules(policies: list[Record]) -> Record | None:
            for policy in policies:
                if policy["id"] in self.unmatched and has_same_rules(policy, row.wanted):
                    return policy
            return None

        # The locator may refuse to recreate a policy while another live policy has its name.
        # That is wrong if several rows have the name, because the live policy may belong to another row.
        is_name_unique = self._row_count_by_name[name] == 1
        locator = dataclasses.replace(
            row.locator, entry_ids=self._ids_in_rows, refuses_same_name=row.locator.refuses_same_name and is_name_unique
        )
        catalog = self._parent_listener.catalog
        return locator.find(
            catalog, "l7policy", lambda: self._by_name[name], pick_by_rules, is_removal, row.option_prefix
        )
