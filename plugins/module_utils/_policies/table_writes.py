# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Order the writes to a routing table so that each request meets its old or its new policy, never a third policy.

The top of the table is evaluated first. Three facts make a safe order possible:

- It is safe to create policies from the top down.
- It is safe to delete policies from the bottom up.
- A reorder is safe if it is the only step between the old routing and the new routing. So new policies wait at the
  bottom of the table before the reorder, and the policies to delete wait at the bottom after the reorder.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping

from .._engine.comparison import deletion
from .._engine.writes import Update, Write
from .._problems import Code, Problem
from .._resources.l7policy import LAST_PRIORITY
from .._resources.l7rule import rule_request, rules_signature
from .._routing.evaluator import evaluation_order
from .._routing.priorities import order_of
from .._schema.field import Record
from .edit import Edit, redirects_to_listener, signature_of
from .rule_writes import rule_writes, with_temporary_host
from .table import Table
from .table_priorities import assign_priorities, id_of_kept_place, move_warnings
from .writes import Reorder, Replace


class TableWrites:
    """Builds the writes for one table. While it does so, it tracks the state that the writes so far lead to."""

    def __init__(self, table: Table, option_prefix: str) -> None:
        self._table = table
        self._option_prefix = option_prefix
        self._is_advanced = table.parent_listener.may_be_advanced
        # Is filled by ``writes``.
        self.warnings: list[Problem] = []
        # The edits whose policy gets another priority, by the id of the live policy.
        self._moves: dict[str, Edit] = {}

        # The policies to delete that have no write yet, by id and in the order of evaluation.
        self._to_delete = {policy["id"]: policy for policy in evaluation_order(table.to_delete, self._is_advanced)}
        self._to_delete_by_signature = defaultdict(list)
        for policy in table.to_delete:
            self._to_delete_by_signature[signature_of(policy)].append(policy)

        live_policies = [*table.edited_policies, *table.to_delete, *table.unlisted]
        # How many policies have each signature. A signature that no policy has is not a key.
        self._signatures_in_use = Counter(signature_of(policy) for policy in live_policies)
        self._ids_by_name = defaultdict(list)
        # The priorities before the reorder, by id. Empty without advanced forwarding.
        self._live_priorities: dict[str, int] = {}
        for policy in live_policies:
            self._ids_by_name[policy["name"]].append(policy["id"])
            if self._is_advanced and policy["priority"]:
                self._live_priorities[policy["id"]] = policy["priority"]

    def writes(self) -> list[Write]:
        """Give the edits their priorities, and return all writes in order. Call this only once."""
        redirects, in_place, new = self._group_edits()
        if self._is_advanced:
            self._moves = assign_priorities(self._table, self._live_priorities, self._option_prefix)
            self.warnings += move_warnings(self._table, self._live_priorities, self._moves)
        else:
            new = _in_order_of_rules(new)

        # A redirect to a listener overrides all other policies. So it is created first, and it is deleted last.
        writes = list(self._in_place_writes([*redirects, *in_place]))
        for edit in new:
            writes += self._early_deletions(edit)
        for edit in redirects:
            if edit.replaces:
                self._live_priorities.pop(edit.replaces["id"], None)
        return [*writes, *self._create_reorder_and_delete(new)]

    def _group_edits(self) -> tuple[list[Edit], list[Edit], list[Edit]]:
        """Return the redirects to a listener, the edits that keep their place, and the edits that need a new place."""
        redirects, in_place, new = [], [], []
        for edit in self._table.edits:
            if redirects_to_listener(edit.after):
                redirects.append(edit)
            elif id_of_kept_place(edit):
                in_place.append(edit)
            else:
                new.append(edit)
        return redirects, in_place, new

    # The first part: changes that do not depend on the order of the policies.

    def _in_place_writes(self, edits: list[Edit]) -> Iterator[Write]:
        """Yield the writes of the edits. A policy gets its new rules only after another policy has given them up."""
        for chain, is_circle in _chains(edits):
            first, *rest = chain
            temporary_rules = None
            if is_circle and first.live:
                # Each policy waits for the rules of the next policy. Temporary rules for one policy end the wait.
                temporary_rules = with_temporary_host(first.live["id"], first.live["rules"])
                yield from self._temporary_rule_writes(first, first.live, temporary_rules)
            for edit in reversed(rest):
                yield from self._early_deletions(edit)
                yield from self._edit_writes(edit)
            yield from self._early_deletions(first)
            yield from self._edit_writes(first, temporary_rules)

    def _early_deletions(self, edit: Edit) -> Iterator[Write]:
        """Yield the deletions that cannot wait until the end, because ``edit`` needs the signature of their policy."""
        if not edit.new_signature:
            return
        for policy in self._to_delete_by_signature.pop(edit.new_signature, ()):
            self._live_priorities.pop(policy["id"], None)
            self._signatures_in_use.pop(edit.new_signature, None)
            yield deletion("l7policy", self._to_delete.pop(policy["id"]))

    def _temporary_rule_writes(self, edit: Edit, live: Record, temporary_rules: list[Record]) -> list[Write]:
        self._track_rule_change(live["rules"], temporary_rules)
        if self._table.parent_listener.catalog.dialect.updates_rules_with_policy:
            host_rule = temporary_rules[-1]
            return [Update("l7policy", live["id"], edit.change, values={"rules": [rule_request(host_rule)]})]
        return rule_writes(live["id"], live["rules"], temporary_rules, (), edit.change)

    def _edit_writes(self, edit: Edit, temporary_rules: list[Record] | None = None) -> list[Write]:
        same_name_ids = self._ids_by_name[edit.after["name"]]
        writes = edit.writes(self._signatures_in_use, same_name_ids, temporary_rules)
        live_rules = edit.live["rules"] if edit.live else []
        self._track_rule_change(temporary_rules or live_rules, edit.after["rules"])
        if edit.creates:
            same_name_ids.append(edit.after["id"])
        return writes

    def _track_rule_change(self, old_rules: list[Record], new_rules: list[Record]) -> None:
        old_signature = rules_signature(old_rules)
        self._signatures_in_use[rules_signature(new_rules)] += 1
        self._signatures_in_use[old_signature] -= 1
        if self._signatures_in_use[old_signature] <= 0:
            del self._signatures_in_use[old_signature]

    # The second part: changes to the order of the policies.

    def _create_reorder_and_delete(self, new: list[Edit]) -> list[Write]:
        """Return the creations, the reorder and the remaining deletions, in a safe order if there is one."""
        # What the reorder sets, by policy id.
        priorities = {live_id: edit.after["priority"] for live_id, edit in self._moves.items()}
        new_priorities = [edit.after["priority"] for edit in new]
        if not self._is_advanced or self._keeps_order(priorities, new_priorities):
            return [*self._reorder(priorities), *self._creations(new), *self._deletions()]

        ids_to_delete = [policy_id for policy_id in self._to_delete if policy_id in self._live_priorities]
        old_priorities = [self._live_priorities.get(policy_id, 0) for policy_id in (*self._moves, *ids_to_delete)]
        bottom = max([*old_priorities, *priorities.values(), *new_priorities])
        spare_priorities = self._free_priorities_below(bottom)
        if len(spare_priorities) < len(new) + len(ids_to_delete):
            return self._writes_without_spare_priorities(new, priorities, bottom)

        for edit, spare_priority in zip(new, spare_priorities):
            edit.comparison.body["priority"] = spare_priority
            priorities[edit.after["id"]] = edit.after["priority"]
        priorities.update(zip(ids_to_delete, spare_priorities[len(new) :]))
        return [*self._creations(new), *self._reorder(priorities), *self._deletions()]

    def _keeps_order(self, moved_priorities: dict[str, int], new_priorities: list[int]) -> bool:
        """Tell whether the live policies keep their order, and all policies fit in the table at the same time."""
        after_reorder = {**self._live_priorities, **moved_priorities}
        all_priorities = [*after_reorder.values(), *new_priorities]
        if len(set(all_priorities)) < len(all_priorities):
            return False
        live_after_reorder = {policy_id: after_reorder[policy_id] for policy_id in self._live_priorities}
        return order_of(self._live_priorities) == order_of(live_after_reorder)

    def _free_priorities_below(self, bottom: int) -> list[int]:
        """Return the unused priorities that are evaluated after ``bottom``. No policy moves to any of them."""
        in_use = set(self._live_priorities.values())
        return [priority for priority in range(bottom + 1, LAST_PRIORITY + 1) if priority not in in_use]

    def _writes_without_spare_priorities(self, new: list[Edit], priorities: dict[str, int], bottom: int) -> list[Write]:
        """Return the writes in an order that works, but that is not safe for every request."""
        text = (
            f"No priority after {bottom} is free. So for a moment during this change, "
            "a request may go to a policy that is neither its old policy nor its new policy."
        )
        self.warnings.append(Problem(Code.TRAFFIC_RISK, f"{self._option_prefix}policies", text))
        deletions = self._deletions()
        creations: list[Write] = []
        for write in self._creations(new):
            if isinstance(write, Replace):
                # The reorder may need the priority of the replaced policy.
                deletions.append(write.old)
                creations.append(write.new)
            else:
                creations.append(write)
        return [*deletions, *self._reorder(priorities), *creations]

    def _creations(self, new: list[Edit]) -> list[Write]:
        writes = []
        for edit in new:
            writes += self._edit_writes(edit)
        return writes

    def _reorder(self, priorities: dict[str, int]) -> list[Write]:
        if not priorities:
            return []
        changes = tuple(edit.change for edit in self._moves.values())
        return [Reorder(self._table.parent_listener.id, priorities, changes)]

    def _deletions(self) -> list[Write]:
        return [deletion("l7policy", policy) for policy in reversed(self._to_delete.values())]


def _in_order_of_rules(edits: list[Edit]) -> list[Edit]:
    """Return the edits in the order in which a listener without advanced forwarding evaluates their policies."""
    by_id = {edit.after["id"]: edit for edit in edits}
    policies = evaluation_order([edit.after for edit in edits], advanced=False)
    return [by_id[policy["id"]] for policy in policies]


def _chains(edits: list[Edit]) -> Iterator[tuple[list[Edit], bool]]:
    """Split the edits that change something into chains. Each edit needs the signature that the next edit gives up.

    Yield each chain, and whether it is a circle. In a circle, the last edit needs the signature of the first edit.
    """
    waiting = {edit.option_prefix: edit for edit in edits if edit.comparison.differs}
    by_old_signature = {signature_of(edit.live): edit for edit in waiting.values() if edit.live and edit.sets_rules}
    for first in edits:
        if first.option_prefix in waiting:
            yield _take_chain(first, waiting, by_old_signature)


def _take_chain(
    first: Edit, waiting: dict[str, Edit], by_old_signature: Mapping[frozenset[Hashable], Edit]
) -> tuple[list[Edit], bool]:
    """Take the chain that starts with ``first`` out of ``waiting``. Return the chain, and whether it is a circle."""
    chain = []
    next_edit: Edit | None = first
    while next_edit and next_edit.option_prefix in waiting:
        chain.append(waiting.pop(next_edit.option_prefix))
        signature = next_edit.new_signature
        next_edit = by_old_signature.get(signature) if signature else None
    return chain, next_edit is first and len(chain) > 1
