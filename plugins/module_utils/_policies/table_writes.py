# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Order the writes to a routing table, so that each request goes to its old or its new policy, never to a third one.

A routing table is all policies of one listener. The first policy from the top that matches a request gets it.
With advanced forwarding, a listener setting, the top is the smallest priority number. Without it, there are no
priorities, and the hosts and paths decide the order. Three facts make a safe order of writes possible:

- Creating policies from the top down is safe. No policy can take the requests of a new policy above it, because that
  policy already exists.
- Deleting policies from the bottom up is safe. No request can fall through to a lower policy that is to be deleted,
  because that policy is already gone.
- A reorder is safe if it is the only step between the old routing and the new routing. So new policies wait at the
  bottom of the table before the reorder, and the policies to delete wait at the bottom after the reorder.

A policy's signature is a key for the requests that its rules match. Two policies of one listener must not have the
same signature: the cloud would leave the second policy in the status ERROR permanently.
This rule comes before the safe order. To free a signature, a policy may be deleted early, or match no request for
a moment.

An edit is the planned creation, update or replacement of one policy. An unlisted policy is one that the task leaves
alone.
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
from .table_priorities import assign_priorities, live_id_if_in_place, move_warnings
from .writes import Reorder, Replace


class TableWrites:
    """Builds the writes for one table. While it does so, it tracks the state that the writes so far lead to."""

    def __init__(self, table: Table, option_prefix: str) -> None:
        self._table = table
        self._option_prefix = option_prefix
        # True with advanced forwarding. That is also assumed for a listener that does not exist yet.
        self._orders_by_priority = table.parent_listener.may_be_advanced
        # The method ``writes`` fills this list.
        self.warnings: list[Problem] = []
        # The edits whose policy gets another priority, by the id of the live policy.
        self._moves: dict[str, Edit] = {}

        # The policies to delete that have no write yet, by id and in the order of evaluation.
        self._to_delete = {
            policy["id"]: policy for policy in evaluation_order(table.to_delete, self._orders_by_priority)
        }
        self._to_delete_by_signature = defaultdict(list)
        for policy in table.to_delete:
            self._to_delete_by_signature[signature_of(policy)].append(policy)

        live_policies = [*table.edited_policies, *table.to_delete, *table.unlisted]
        # How many policies have each signature. A signature that no policy has is not a key.
        self._signatures_in_use = Counter(signature_of(policy) for policy in live_policies)
        self._ids_by_name = defaultdict(list)
        # The priorities before the reorder, by id. Empty without advanced forwarding.
        # A policy is removed from here when it is deleted before the reorder.
        self._live_priorities: dict[str, int] = {}
        for policy in live_policies:
            self._ids_by_name[policy["name"]].append(policy["id"])
            if self._orders_by_priority and policy["priority"]:
                self._live_priorities[policy["id"]] = policy["priority"]

    def writes(self) -> list[Write]:
        """Give the edits their priorities, and return all writes in order. Call this only once."""
        redirects, in_place, insertions = self._group_edits()
        if self._orders_by_priority:
            self._moves = assign_priorities(self._table, self._live_priorities, self._option_prefix)
            self.warnings += move_warnings(self._table, self._live_priorities, self._moves)
        else:
            insertions = _sorted_by_host_and_path(insertions)

        # A redirect to a listener overrides all other policies. So a new redirect is created first.
        # An old redirect is at the top of the table, so the deletions from the bottom up remove it last.
        writes = list(self._in_place_writes([*redirects, *in_place]))
        for edit in insertions:
            writes += self._early_deletions(edit)
        for edit in redirects:
            if edit.replaced_policy:
                # The writes above have deleted the replaced policy, so the reorder must not count its priority.
                self._live_priorities.pop(edit.replaced_policy["id"], None)
        return [*writes, *self._create_reorder_and_delete(insertions)]

    def _group_edits(self) -> tuple[list[Edit], list[Edit], list[Edit]]:
        """Return three groups of edits: the redirects to a listener, the edits in place, and the insertions.

        An edit in place takes over the position of its live policy. An insertion creates a policy at a new position.
        """
        redirects, in_place, insertions = [], [], []
        for edit in self._table.edits:
            if redirects_to_listener(edit.after):
                redirects.append(edit)
            elif live_id_if_in_place(edit):
                in_place.append(edit)
            else:
                insertions.append(edit)
        return redirects, in_place, insertions

    # The first part: changes that do not depend on the order of the policies.

    def _in_place_writes(self, edits: list[Edit]) -> Iterator[Write]:
        """Yield the writes of the edits. A policy gets its new rules only after no other policy has these rules.

        Each edit in a chain waits for the next edit, so a chain is written from its end to its start.
        """
        for chain, is_cycle in _chains(edits):
            first, *rest = chain
            temporary_rules = None
            if is_cycle and first.live:
                # In a cycle, such as two policies that swap their rules, no edit can go first. So the first policy
                # gets temporary rules: its old rules with a dummy host name. That frees its signature.
                # The policy then matches no request until it gets its new rules, at the end of this chain.
                temporary_rules = with_temporary_host(first.live["id"], first.live["rules"])
                yield from self._temporary_rule_writes(first, first.live, temporary_rules)
            for edit in reversed(rest):
                yield from self._early_deletions(edit)
                yield from self._edit_writes(edit)
            yield from self._early_deletions(first)
            yield from self._edit_writes(first, temporary_rules)

    def _early_deletions(self, edit: Edit) -> Iterator[Write]:
        """Yield the deletions that cannot wait until the end, because the policy has the signature ``edit`` needs."""
        if not edit.new_signature:
            return
        for policy in self._to_delete_by_signature.pop(edit.new_signature, ()):
            self._live_priorities.pop(policy["id"], None)
            self._signatures_in_use.pop(edit.new_signature, None)
            yield deletion("l7policy", self._to_delete.pop(policy["id"]))

    def _temporary_rule_writes(self, edit: Edit, live: Record, temporary_rules: list[Record]) -> list[Write]:
        self._track_rule_change(live["rules"], temporary_rules)
        if self._table.parent_listener.catalog.dialect.updates_rules_with_policy:
            # ``with_temporary_host`` puts the rule with the dummy host name last.
            host_rule = temporary_rules[-1]
            return [Update("l7policy", live["id"], edit.change, values={"rules": [rule_request(host_rule)]})]
        return rule_writes(live["id"], live["rules"], temporary_rules, signatures_in_use=(), change=edit.change)

    def _edit_writes(self, edit: Edit, temporary_rules: list[Record] | None = None) -> list[Write]:
        """Return the writes of one edit, and record the signature and the name that its policy has afterwards."""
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

    def _create_reorder_and_delete(self, insertions: list[Edit]) -> list[Write]:
        """Return the creations, the reorder and the remaining deletions, in a safe order if there is one."""
        # The priorities that the reorder sets, by policy id.
        reorder_priorities = {live_id: edit.after["priority"] for live_id, edit in self._moves.items()}
        insertion_priorities = [edit.after["priority"] for edit in insertions]
        if not self._orders_by_priority or self._can_use_final_priorities(reorder_priorities, insertion_priorities):
            # A reorder here changes only numbers and not the routing, so no policy has to wait at the bottom.
            return [*self._reorder(reorder_priorities), *self._creations(insertions), *self._deletions()]

        # Find spare priorities: unused numbers after every old and new priority that this change involves.
        # A policy with a spare priority gets only the requests that none of the involved policies matches.
        ids_to_delete = [policy_id for policy_id in self._to_delete if policy_id in self._live_priorities]
        old_priorities = [self._live_priorities.get(policy_id, 0) for policy_id in (*self._moves, *ids_to_delete)]
        last_involved_priority = max([*old_priorities, *reorder_priorities.values(), *insertion_priorities])
        spare_priorities = self._unused_priorities_after(last_involved_priority)
        if len(spare_priorities) < len(insertions) + len(ids_to_delete):
            return self._writes_without_spare_priorities(insertions, reorder_priorities, last_involved_priority)

        # Each new policy is created with a spare priority, and the reorder moves it up to its final priority.
        for edit, spare_priority in zip(insertions, spare_priorities):
            edit.comparison.body["priority"] = spare_priority
            reorder_priorities[edit.after["id"]] = edit.after["priority"]
        # The same reorder moves the policies to delete down to the remaining spare priorities.
        reorder_priorities.update(zip(ids_to_delete, spare_priorities[len(insertions) :]))
        return [*self._creations(insertions), *self._reorder(reorder_priorities), *self._deletions()]

    def _can_use_final_priorities(self, moved_priorities: dict[str, int], insertion_priorities: list[int]) -> bool:
        """Tell whether the change is safe without spare priorities.

        That needs two things. The reorder must not change the order of the live policies. And no priority may be
        needed twice while the new policies and the policies to delete exist together.
        """
        after_reorder = {**self._live_priorities, **moved_priorities}
        all_priorities = [*after_reorder.values(), *insertion_priorities]
        if len(set(all_priorities)) < len(all_priorities):
            return False
        live_after_reorder = {policy_id: after_reorder[policy_id] for policy_id in self._live_priorities}
        return order_of(self._live_priorities) == order_of(live_after_reorder)

    def _unused_priorities_after(self, start: int) -> list[int]:
        """Return the numbers larger than ``start`` that no live policy has, in ascending order."""
        in_use = set(self._live_priorities.values())
        return [priority for priority in range(start + 1, LAST_PRIORITY + 1) if priority not in in_use]

    def _writes_without_spare_priorities(
        self, insertions: list[Edit], priorities: dict[str, int], last_involved_priority: int
    ) -> list[Write]:
        """Return the writes in an order that works, but that is not safe for every request."""
        text = (
            f"No priority after {last_involved_priority} is free. So for a moment during this change, "
            "a request may go to a policy that is neither its old policy nor its new policy."
        )
        self.warnings.append(Problem(Code.TRAFFIC_RISK, f"{self._option_prefix}policies", text))
        deletions = self._deletions()
        creations: list[Write] = []
        for write in self._creations(insertions):
            if isinstance(write, Replace):
                # The reorder may need the priority of the replaced policy.
                deletions.append(write.old)
                creations.append(write.new)
            else:
                creations.append(write)
        return [*deletions, *self._reorder(priorities), *creations]

    def _creations(self, insertions: list[Edit]) -> list[Write]:
        writes = []
        for edit in insertions:
            writes += self._edit_writes(edit)
        return writes

    def _reorder(self, priorities: dict[str, int]) -> list[Write]:
        if not priorities:
            return []
        changes = tuple(edit.change for edit in self._moves.values())
        return [Reorder(self._table.parent_listener.id, priorities, changes)]

    def _deletions(self) -> list[Write]:
        """Return the remaining deletions, from the bottom of the table up."""
        return [deletion("l7policy", policy) for policy in reversed(self._to_delete.values())]


def _sorted_by_host_and_path(edits: list[Edit]) -> list[Edit]:
    """Return the edits in the order in which a listener without advanced forwarding evaluates their policies."""
    by_id = {edit.after["id"]: edit for edit in edits}
    policies = evaluation_order([edit.after for edit in edits], advanced=False)
    return [by_id[policy["id"]] for policy in policies]


def _chains(edits: list[Edit]) -> Iterator[tuple[list[Edit], bool]]:
    """Split the edits that change something into chains. Each edit needs the old signature of the next edit.

    Yield each chain, and whether it is a cycle. In a cycle, the last edit needs the old signature of the first edit.
    """
    # The edits that are in no chain yet. An Edit is not hashable, so the key is its option prefix.
    # That prefix, such as "policies[2].", is unique in the table.
    waiting = {edit.option_prefix: edit for edit in edits if edit.comparison.differs}
    by_old_signature = {signature_of(edit.live): edit for edit in waiting.values() if edit.live and edit.sets_rules}
    for first in edits:
        if first.option_prefix in waiting:
            yield _take_chain(first, waiting, by_old_signature)


def _take_chain(
    first: Edit, waiting: dict[str, Edit], by_old_signature: Mapping[frozenset[Hashable], Edit]
) -> tuple[list[Edit], bool]:
    """Take the chain that starts with ``first`` out of ``waiting``. Return the chain, and whether it is a cycle."""
    chain = []
    next_edit: Edit | None = first
    while next_edit and next_edit.option_prefix in waiting:
        chain.append(waiting.pop(next_edit.option_prefix))
        signature = next_edit.new_signature
        next_edit = by_old_signature.get(signature) if signature else None
    return chain, next_edit is first and len(chain) > 1
