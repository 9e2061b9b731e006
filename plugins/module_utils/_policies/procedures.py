# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The writes to policies that take more than one call."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from .. import _backoff
from .._backoff import polls
from .._engine.apply import Applier
from .._engine.creation import LostRace
from .._engine.plan import Call, Change, Create, Delete, Procedure
from .._errors import ElbError, NoInlineRules, RequestFailed
from .._placeholders import placeholder_id
from .._routing.priorities import single_moves
from .._schema.field import Record
from .._state.cloud_state import CloudState


def with_their_rules(applier: Applier, creations: Sequence[Create]) -> None:
    for write in creations:
        applier.attempted = [applier.resolved(write)]
        _create(applier, write)


def _create(applier: Applier, write: Create) -> Record:
    try:
        return applier.send(write)
    except NoInlineRules:
        bare = {name: value for name, value in write.values.items() if name != "rules"}
    made = applier.send(dataclasses.replace(write, values=bare))
    for rule in write.values["rules"]:
        rule_id = placeholder_id("rule", f"{made['id']} {rule['type']}")
        applier.send(Create("rule", rule_id, rule, write.change, {"type": rule["type"]}, parent=made["id"]))
    return made


@dataclass(frozen=True)
class Replace(Procedure):
    """Delete, then create; ``restore`` brings the old policy back if the new one is refused."""

    old: Delete
    new: Create
    restore: Create

    @property
    def calls(self) -> Sequence[Call]:
        return self.old, self.new

    def send(self, applier: Applier) -> None:
        applier.send(self.old)
        applier.attempted = ()
        try:
            made = _create(applier, self.new)
            applier.settle()
            if made.get("provisioning_status") == "ERROR":
                applier.write(lambda: applier.api.delete(self.new.kind, made["id"]))
                del applier.journal.changes[self.new.change]
                raise ElbError(f"The new policy {self.new.change.name!r} went to ERROR and was removed.")
        except LostRace:
            raise
        except ElbError as error:
            outcome = self._put_back(applier)
            if not isinstance(error, RequestFailed):
                raise ElbError(f"{error} {outcome}") from None
            error.reason = f"{error.reason.rstrip('.')}. {outcome}"
            raise
        applier.cloud_state.replaced_ids[self.old.id] = made["id"]

    def _put_back(self, applier: Applier) -> str:
        try:
            restored = _create(applier, self.restore)
            applier.settle()
        except ElbError as error:
            return f"The old policy could not be put back ({error}). It was: {self.restore.values}"
        return f"The old policy was put back, with the new id {restored['id']}."


@dataclass(frozen=True)
class Reorder(Procedure):
    """Give policies of one listener new priorities, all at once if the server can."""

    listener_id: str
    priorities: Mapping[str, int]
    moves: tuple[Change, ...] = field(compare=False)

    @property
    def changes(self) -> Sequence[Change]:
        return self.moves

    def send(self, applier: Applier) -> None:
        applier.settle()
        api, follow = applier.api, applier.cloud_state.current_id
        listener_id, wanted = follow(self.listener_id), {follow(key): value for key, value in self.priorities.items()}
        applier.attempted = [Reorder(listener_id, wanted, self.moves)]
        applier.journal.renumbered.update(wanted)

        def policies() -> list[Record]:
            return CloudState(api).search("l7policy", listener_id=listener_id)

        def live() -> dict[str, int]:
            return {policy["id"]: policy["priority"] for policy in policies() if policy["priority"]}

        def is_stored() -> bool:
            # The writes that follow rely on the new order, and a batch may be carried out later.
            return any(wanted.items() <= live().items() for _poll in polls(_backoff.READ_LAG_SECONDS))

        def actions() -> Iterator[str]:
            yield from (policy["action"] for policy in policies() if policy["id"] in wanted)

        def move(policy_id: str, number: int) -> None:
            applier.write(lambda: api.update("l7policy", policy_id, "", {"priority": number}), self.moves)
            applier.journal.record(self.moves)

        refusal: ElbError = ElbError("A policy was deleted while its listener's policies were being reordered.")
        if api.may_batch_priorities(actions()):
            try:
                applier.write(lambda: api.set_priorities(wanted), self.moves)
            except RequestFailed as error:
                if not (error.is_rejected or error.may_be_unknown_path):
                    raise
                refusal = error
            else:
                applier.journal.record(self.moves)
                if is_stored():
                    return
        current = live()
        if not wanted.keys() <= current.keys():
            raise refusal
        for policy_id, number in single_moves(current, {**current, **wanted}):
            move(policy_id, number)
        applier.journal.record(self.moves)
        if not is_stored():
            raise ElbError("The server accepted the new priorities but did not store them.")
