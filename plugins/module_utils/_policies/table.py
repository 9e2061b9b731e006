# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A routing table, which is all policies of one listener, grouped by what a task does with each policy.

A row is one item of the task's option ``policies``. An edit is the planned creation, update or replacement of the
policy of one row.

A policy's signature is a key for the requests that its rules match. Two policies of one listener must not have the
same signature: the cloud would leave the second policy in the status ERROR permanently.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from .._engine.comparison import diff_view
from .._problems import Problem
from .._resources.l7policy import POLICY
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .edit import Edit, edit_policy, redirects_to_listener, same_signature_error, signature_of
from .parent_listener import ParentListener


@dataclass
class Table:
    """The planned changes to the policies of one listener."""

    parent_listener: ParentListener
    # One edit for each row whose policy must exist, in the order of the rows.
    edits: list[Edit] = field(default_factory=list)
    # The live policies that are deleted without a replacement.
    to_delete: list[Record] = field(default_factory=list)
    # The live policies that the task leaves alone.
    unlisted: list[Record] = field(default_factory=list)
    # The priorities that the user has given, by the option prefix of the row, such as "policies[2].".
    # The task chooses all other priorities.
    fixed_priorities: dict[str, int] = field(default_factory=dict)

    @property
    def edited_policies(self) -> list[Record]:
        """Return the live policies that have an edit."""
        return [edit.live for edit in self.edits if edit.live]

    @property
    def policies_after(self) -> list[Record]:
        """Return all policies of the planned table. They are not in the order of evaluation."""
        return [*(edit.after for edit in self.edits), *self.unlisted]

    def signature_errors(self) -> Iterator[Problem]:
        """Yield an error for each edit that would give its policy the signature of another policy that stays."""
        keeping_rules = [*self.unlisted, *(edit.after for edit in self.edits if not edit.sets_rules)]
        by_signature = {signature_of(policy): policy for policy in keeping_rules}
        for edit in self.edits:
            if not edit.new_signature:
                continue
            owner = by_signature.setdefault(edit.new_signature, edit.after)
            if owner is not edit.after:
                yield same_signature_error(edit, owner)

    def pair_creations_with_deletions(self, wanted_by_prefix: Mapping[str, Record]) -> None:
        """Let each new policy rename or replace the deleted policy with the same signature.

        The two policies cannot exist at the same time.
        """
        self._detach_replaced_redirect()
        to_delete_by_signature = {signature_of(policy): policy for policy in self.to_delete}
        for index, edit in enumerate(self.edits):
            if edit.live or not edit.new_signature:
                continue
            old = to_delete_by_signature.pop(edit.new_signature, None)
            if old is None:
                continue
            self.to_delete.remove(old)
            edit.replaced_policy = old
            self.edits[index] = self._as_rename(edit, old, wanted_by_prefix[edit.option_prefix]) or edit

    def _detach_replaced_redirect(self) -> None:
        """If the redirect to a listener moves from one row to another row, treat the old redirect as a deletion.

        The old redirect must be gone before the new redirect is created, and that comes before all other writes.
        """
        if not any(edit.new_signature and redirects_to_listener(edit.after) for edit in self.edits):
            return
        for edit in self.edits:
            if (
                edit.replaced_policy
                and redirects_to_listener(edit.replaced_policy)
                and not redirects_to_listener(edit.after)
            ):
                self.to_delete.append(edit.replaced_policy)
                edit.replaced_policy = None

    def _as_rename(self, creation: Edit, old: Record, wanted: Record) -> Edit | None:
        """Return the update of ``old`` that has the same result as ``creation``, if there is such an update.

        Unlike a replacement, an update does not interrupt traffic.
        But it must not keep settings that a new policy would not have.
        """
        if old["action"] != creation.after["action"]:
            return None
        # If the row omits the name or the description, the old policy's value must be cleared.
        options = {"name": "", "description": "", **wanted}
        options.pop("priority", None)
        rename = edit_policy(self.parent_listener, old, options, replace=True, option_prefix=creation.option_prefix)
        if rename.comparison.errors or self._policy_view(rename.after) != self._policy_view(creation.after):
            return None
        return rename

    def views(self) -> tuple[Record, Record]:
        """Return the before and after of a diff.

        A diff shows the order of the policies, but only the priorities that the user has given.
        A dry run on an empty account cannot know the other priorities.
        """
        ids_with_priority = set()
        for edit in self.edits:
            if edit.option_prefix in self.fixed_priorities:
                ids_with_priority.add(edit.after["id"])
                if edit.live:
                    ids_with_priority.add(edit.live["id"])
        before = [*self.edited_policies, *self.unlisted, *self.to_delete]
        return self._view(before, ids_with_priority), self._view(self.policies_after, ids_with_priority)

    def _view(self, policies: list[Record], ids_with_priority: set[str]) -> Record:
        if self.parent_listener.may_be_advanced:
            policies = evaluation_order(policies, advanced=True)
        views = [self._policy_view(policy, with_priority=policy["id"] in ids_with_priority) for policy in policies]
        return {"policies": views}

    def _policy_view(self, policy: Record, with_priority: bool = False) -> Record:
        shown = {**policy, "listener_id": None}
        if not with_priority:
            shown["priority"] = None
        return diff_view(POLICY, shown, self.parent_listener.name_of)
