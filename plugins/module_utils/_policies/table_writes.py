# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Order the writes to a routing table so that each request meets its old or its new policy, never a third.

Three facts make that work. Creating policies from the top down is safe, and so is deleting them from
the bottom up. A reorder is safe if it is the one step between the old table and the new one, so new
policies wait below the others before it, and doomed ones wait there after it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from .._engine.comparison import deletion, describe
from .._engine.writes import Update, Write
from .._errors import InvalidInput, raise_if_any
from .._problems import Problem
from .._resources.l7policy import LOWEST_PRIORITY, TO_LISTENER
from .._resources.l7rule import rule_request, rules_signature
from .._routing.evaluator import evaluation_order
from .._routing.priorities import choose_priorities, order_of
from .._schema.field import Record
from .edit import Edit, signature_of
from .parent_listener import ParentListener
from .rule_writes import parked, rule_writes
from .writes import Reorder, Replace


def _redirects(policy: Record) -> bool:
    return bool(policy["action"] == TO_LISTENER)


class TableWrites:
    """Gives the edits their priorities and returns the writes. ``pins`` are fixed priorities by option path."""

    def __init__(
        self,
        parent_listener: ParentListener,
        edits: Sequence[Edit],
        doomed: Sequence[Record],
        unlisted: Sequence[Record],
        pins: Mapping[str, int],
        prefix: str,
    ) -> None:
        self._parent_listener = parent_listener
        self._edits = edits
        self._unlisted = unlisted
        self._pins = pins
        self._prefix = prefix
        self._advanced = parent_listener.advanced is not False
        self._doomed = {policy["id"]: policy for policy in evaluation_order(doomed, self._advanced)}
        live = [*(edit.live for edit in edits if edit.live), *doomed, *unlisted]
        self._doomed_twins = defaultdict(list)
        for policy in doomed:
            self._doomed_twins[signature_of(policy)].append(policy)
        self._rules_in_use = Counter(signature_of(policy) for policy in live)
        self._namesakes = defaultdict(list)
        for policy in live:
            self._namesakes[policy["name"]].append(policy["id"])
        self._current = (
            {policy["id"]: policy["priority"] for policy in live if policy["priority"]} if self._advanced else {}
        )
        self.warnings: list[Problem] = []

    def writes(self) -> list[Write]:
        ranked = [edit for edit in self._edits if not _redirects(edit.comparison.after)]
        new = [edit for edit in ranked if not self._keeps_place(edit)]
        moves = self._number(ranked) if self._advanced else {}
        if not self._advanced:
            edits = {edit.comparison.after["id"]: edit for edit in new}
            new = [edits[policy["id"]] for policy in evaluation_order([edit.comparison.after for edit in new], False)]
        # A redirect to a listener beats all else, so a new one comes first and a doomed one goes last.
        redirects = [edit for edit in self._edits if _redirects(edit.comparison.after)]
        in_place = list(self._in_place([*redirects, *filter(self._keeps_place, ranked)]))
        in_place += [write for edit in new for write in self._make_way(edit)]
        for edit in redirects:
            if edit.replaces:
                self._current.pop(edit.replaces["id"], None)
        return [*in_place, *self._structure(new, moves)]

    @staticmethod
    def _keeps_place(edit: Edit) -> bool:
        """Tell whether the policy is in the table already, or is replaced on the spot."""
        if edit.comparison.before:
            return True
        carries_on = (
            edit.replaces and edit.replaces["name"] == edit.comparison.after["name"] and not _redirects(edit.replaces)
        )
        return bool(carries_on)

    def _number(self, ranked: list[Edit]) -> dict[str, Edit]:
        """Set each edit's final priority, and return those that move by their live id."""
        foreign = {policy["priority"]: policy for policy in self._unlisted if policy["priority"]}
        raise_if_any(list(self._pin_errors(ranked, foreign)))
        stay = {edit.prefix: edit.live["id"] for edit in ranked if edit.live and self._keeps_place(edit)}
        slots = [(self._current.get(stay.get(edit.prefix, "")), self._pins.get(edit.prefix)) for edit in ranked]
        held = {
            *self._current.values(),
            *(edit.comparison.after["priority"] for edit in self._edits if _redirects(edit.comparison.after)),
        }
        numbers = choose_priorities(slots, foreign.keys(), held - {now for now, _pin in slots})
        if numbers is None:
            raise InvalidInput(
                [f"{self._prefix}policies: the given priorities leave no room for the policies between them"]
            )
        moves = {}
        for edit, (now, pin), number in zip(ranked, slots, numbers):
            edit.comparison.after["priority"] = number
            if edit.prefix in stay and now != number:
                moves[stay[edit.prefix]] = edit
            elif edit.comparison.before is None:
                edit.comparison.body["priority"] = number
            if edit.prefix in stay and edit.comparison.before is None and now:
                edit.comparison.body["priority"] = now
            if "priority" not in edit.comparison.changed and (now != number if edit.comparison.before else pin):
                edit.comparison.changed.append("priority")
        self._warn_of_passing(moves, foreign)
        return moves

    def _pin_errors(self, ranked: list[Edit], foreign: Mapping[int, Record]) -> Iterator[str]:
        floor = 0
        for prefix, pin in ((edit.prefix, self._pins[edit.prefix]) for edit in ranked if edit.prefix in self._pins):
            if pin in foreign:
                holder = describe("l7policy", foreign[pin])
                yield f"{prefix}priority: {pin} is held by the {holder}, which is not listed"
            if pin <= floor:
                yield f"{prefix}priority: must be above {floor}, because the order of the list gives the priorities"
            floor = max(floor, pin)

    def _warn_of_passing(self, moves: Mapping[str, Edit], foreign: Mapping[int, Record]) -> None:
        for number, other in foreign.items():
            passing = (
                edit.comparison.after
                for policy_id, edit in moves.items()
                if (self._current.get(policy_id, 0) < number) != (edit.comparison.after["priority"] < number)
            )
            first = next(passing, None)
            if first:
                self.warnings.append(
                    f"The policy {first['name']!r} moves past the {describe('l7policy', other)}, which is not listed."
                )

    def _in_place(self, edits: list[Edit]) -> Iterator[Write]:
        """Yield the changes to policies that keep their place, each after the one that gives up its rules."""
        waiting = {edit.prefix: edit for edit in edits if edit.comparison.differs}
        holders = {signature_of(edit.live): edit for edit in waiting.values() if edit.live and edit.sets_rules}
        parked_rules: dict[str, list[Record]] = {}
        for start in list(waiting.values()):
            chain: list[Edit] = []
            edit: Edit | None = start
            while edit and waiting.pop(edit.prefix, None):
                chain.append(edit)
                edit = holders.get(edit.claim) if edit.claim else None
            if edit is start and len(chain) > 1:
                yield from self._park(start, parked_rules)
            for link in reversed(chain):
                yield from self._make_way(link)
                yield from self._edit_writes(link, parked_rules.get(link.prefix))

    def _make_way(self, edit: Edit) -> Iterator[Write]:
        """Delete, ahead of their turn, the doomed policies that hold what ``edit`` is about to take."""
        for twin in self._doomed_twins.pop(edit.claim, ()) if edit.claim else ():
            self._current.pop(twin["id"], None)
            self._rules_in_use.pop(signature_of(twin), None)
            yield deletion("l7policy", self._doomed.pop(twin["id"]))

    def _park(self, edit: Edit, parked_rules: dict[str, list[Record]]) -> Iterator[Write]:
        """Free a policy's rules for another one, where policies trade rules in a circle."""
        live = edit.live or {}
        rules = parked_rules[edit.prefix] = parked(live["id"], live["rules"])
        if self._parent_listener.catalog.dialect.updates_rules_with_policy:
            yield Update("l7policy", live["id"], edit.change, values={"rules": [rule_request(rules[-1])]})
        else:
            yield from rule_writes(live["id"], live["rules"], rules, (), edit.change)
        self._swap_rules(live["rules"], rules)

    def _edit_writes(self, edit: Edit, rules_now: list[Record] | None = None) -> list[Write]:
        after = edit.comparison.after
        writes = edit.writes(self._rules_in_use, self._namesakes[after["name"]], rules_now)
        self._swap_rules(rules_now or (edit.live or {}).get("rules", []), after["rules"])
        if edit.comparison.before is None:
            self._namesakes[after["name"]].append(after["id"])
        return writes

    def _swap_rules(self, old: list[Record], new: list[Record]) -> None:
        self._rules_in_use[rules_signature(new)] += 1
        self._rules_in_use[rules_signature(old)] -= 1
        if self._rules_in_use[rules_signature(old)] <= 0:
            del self._rules_in_use[rules_signature(old)]

    def _structure(self, new: list[Edit], moves: Mapping[str, Edit]) -> list[Write]:
        """Return the creates, the reorder and the deletes."""
        numbers = {policy_id: edit.comparison.after["priority"] for policy_id, edit in moves.items()}
        target = {**self._current, **numbers}
        final = [*target.values(), *(edit.comparison.after["priority"] for edit in new)]
        deletes: list[Write] = [deletion("l7policy", policy) for policy in reversed(self._doomed.values())]
        keeps_order = len(set(final)) == len(final) and order_of(self._current) == order_of(
            {key: target[key] for key in self._current}
        )
        if not self._advanced or keeps_order:
            return [*self._reorder(numbers, moves), *self._creates(new), *deletes]

        sinking = [policy_id for policy_id in self._doomed if policy_id in self._current]
        involved = [*(self._current.get(policy_id, 0) for policy_id in (*moves, *sinking)), *numbers.values()]
        bottom = max([*involved, *(edit.comparison.after["priority"] for edit in new)])
        used = {*self._current.values(), *final}
        spare = [number for number in range(bottom + 1, LOWEST_PRIORITY + 1) if number not in used]
        if len(spare) < len(new) + len(sinking):
            self.warnings.append(
                f"{self._prefix}policies: no priority is free below {bottom}, so for a moment a request may meet "
                "a policy that serves it neither before nor after this change."
            )
            creates = self._creates(new)
            # Their numbers may be needed for the reorder.
            deletes += [write.old for write in creates if isinstance(write, Replace)]
            creates = [write.new if isinstance(write, Replace) else write for write in creates]
            return [*deletes, *self._reorder(numbers, moves), *creates]
        for edit, number in zip(new, spare):
            edit.comparison.body["priority"] = number
            numbers[edit.comparison.after["id"]] = edit.comparison.after["priority"]
        numbers.update(zip(sinking, spare[len(new) :]))
        return [*self._creates(new), *self._reorder(numbers, moves), *deletes]

    def _creates(self, new: list[Edit]) -> list[Write]:
        return [write for edit in new for write in self._edit_writes(edit)]

    def _reorder(self, numbers: Mapping[str, int], moves: Mapping[str, Edit]) -> list[Write]:
        changes = tuple(edit.change for edit in moves.values())
        return [Reorder(self._parent_listener.id, dict(numbers), changes)] if numbers else []
