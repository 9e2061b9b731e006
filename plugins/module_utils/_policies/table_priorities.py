# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Give the rows of a routing table their priorities. A policy with a smaller number is evaluated earlier.

A routing table is all policies of one listener. A row is one item of the task's option ``policies``, and an edit is
the planned change for one row. A fixed priority is one that the user has given. An unlisted policy is one that the
task leaves alone, so it keeps its priority.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .._engine.comparison import describe
from .._errors import InvalidInput, raise_if_any
from .._problems import Code, Problem
from .._routing.priorities import choose_priorities
from .._schema.field import Record
from .edit import Edit, redirects_to_listener
from .table import Table


def live_id_if_in_place(edit: Edit) -> str | None:
    """Return the id of the live policy if the edit is made in place. Return None if it inserts a policy.

    An update is made in place. So is a replacement with the same name, unless it replaces a redirect to a listener.
    The policy of such an edit starts at the live policy's priority. The reorder may move it later.
    """
    old = edit.live
    if not old:
        return None
    if edit.creates and (old["name"] != edit.after["name"] or redirects_to_listener(old)):
        return None
    return str(old["id"])


def assign_priorities(table: Table, live_priorities: Mapping[str, int], option_prefix: str) -> dict[str, Edit]:
    """Set the final priority in each edit. Return the edits whose policy has to move, by the id of the live policy.

    ``live_priorities`` has the priorities of all live policies by id. A redirect to a listener is not numbered.
    """
    edits = [edit for edit in table.edits if not redirects_to_listener(edit.after)]
    raise_if_any(_fixed_priority_errors(table, edits))
    old_priorities = [live_priorities.get(live_id_if_in_place(edit) or "") for edit in edits]
    fixed_priorities = [table.fixed_priorities.get(edit.option_prefix) for edit in edits]

    old_and_fixed = list(zip(old_priorities, fixed_priorities))
    # The priorities of policies that no row continues, such as those to delete, must not be chosen.
    reserved = _priorities_in_use(table, live_priorities).difference(old_priorities)
    new_priorities = choose_priorities(old_and_fixed, _unlisted_by_priority(table).keys(), reserved)
    if new_priorities is None:
        text = "The given priorities leave no room for the policies between them."
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, f"{option_prefix}policies", text))

    moves = {}
    for edit, old_priority, new_priority in zip(edits, old_priorities, new_priorities):
        _set_priority(edit, old_priority, new_priority, is_fixed=edit.option_prefix in table.fixed_priorities)
        live_id = live_id_if_in_place(edit)
        if live_id and old_priority != new_priority:
            moves[live_id] = edit
    return moves


def _priorities_in_use(table: Table, live_priorities: Mapping[str, int]) -> set[int]:
    priorities = set(live_priorities.values())
    for edit in table.edits:
        if redirects_to_listener(edit.after):
            priorities.add(edit.after["priority"])
    return priorities


def _set_priority(edit: Edit, old_priority: int | None, new_priority: int, is_fixed: bool) -> None:
    comparison = edit.comparison
    comparison.after["priority"] = new_priority
    if edit.creates:
        # A replacement that keeps its place is created with the old priority. The reorder then moves it.
        priority_at_creation = old_priority if live_id_if_in_place(edit) else new_priority
        if priority_at_creation:
            comparison.body["priority"] = priority_at_creation
    # For a new policy, the result reports only a priority that the user has given.
    is_reported = is_fixed if edit.creates else old_priority != new_priority
    if is_reported and "priority" not in comparison.changed:
        comparison.changed.append("priority")


def _unlisted_by_priority(table: Table) -> dict[int, Record]:
    return {policy["priority"]: policy for policy in table.unlisted if policy["priority"]}


def _fixed_priority_errors(table: Table, edits: list[Edit]) -> Iterator[Problem]:
    unlisted = _unlisted_by_priority(table)
    largest_so_far = 0
    for edit in edits:
        priority = table.fixed_priorities.get(edit.option_prefix)
        if priority is None:
            continue
        path = f"{edit.option_prefix}priority"
        if priority in unlisted:
            other = unlisted[priority]
            text = f"The priority {priority} is in use by the {describe('l7policy', other)}, which is not listed."
            yield Problem(Code.CONFLICT, path, text, (other["id"],))
        if priority <= largest_so_far:
            text = (
                f"The value must be above {largest_so_far}, because priorities must increase in the order of the list."
            )
            yield Problem(Code.CONFLICTING_OPTIONS, path, text)
        largest_so_far = max(largest_so_far, priority)


def move_warnings(table: Table, live_priorities: Mapping[str, int], moves: Mapping[str, Edit]) -> Iterator[Problem]:
    """Yield one warning for each unlisted policy that a listed policy moves past."""
    for unlisted_priority, unlisted in _unlisted_by_priority(table).items():
        for live_id, edit in moves.items():
            was_earlier = live_priorities.get(live_id, 0) < unlisted_priority
            will_be_earlier = edit.after["priority"] < unlisted_priority
            if was_earlier != will_be_earlier:
                other = describe("l7policy", unlisted)
                text = f"The policy {edit.after['name']!r} moves past the {other}, which is not listed."
                yield Problem(Code.TRAFFIC_RISK, "", text, (live_id, unlisted["id"]))
                break
