# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The writes to policies that take more than one call."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from .. import _backoff
from .._backoff import polls
from .._engine.apply import Applier
from .._engine.change import Change
from .._engine.creation import LostRace
from .._engine.writes import ApiWrite, Create, CurrentId, Delete, Write
from .._errors import ElbError, NoInlineRules, RequestFailed
from .._placeholders import placeholder_id
from .._routing.priorities import single_moves
from .._schema.field import Record
from .._state.cloud_state import CloudState


class CreatePolicy(Create):
    """Create a policy with its rules. If the server cannot take both in one request, the rules follow one by one."""

    def send(self, applier: Applier) -> None:
        self.create(applier)

    def create(self, applier: Applier) -> Record:
        """Return the server's record of the new policy."""
        try:
            return applier.create(self)
        except NoInlineRules:
            without_rules = {name: value for name, value in self.values.items() if name != "rules"}
        policy = applier.create(dataclasses.replace(self, values=without_rules))
        for rule in self.values["rules"]:
            rule_id = placeholder_id("rule", f"{policy['id']} {rule['type']}")
            identity = {"type": rule["type"]}
            applier.create(Create("rule", rule_id, self.change, policy["id"], values=rule, identity=identity))
        return policy


@dataclass(frozen=True)
class Replace(Write):
    """Delete, then create; ``restore`` brings the old policy back if the new one is refused."""

    old: Delete
    new: CreatePolicy
    restore: CreatePolicy

    @property
    def changes(self) -> Sequence[Change]:
        return self.old.change, self.new.change

    @property
    def api_writes(self) -> Sequence[ApiWrite]:
        return self.old, self.new

    def send(self, applier: Applier) -> None:
        applier.delete(self.old)
        applier.attempted = ()
        try:
            made = self.new.create(applier)
            applier.remove_duplicates()
            if made.get("provisioning_status") == "ERROR":
                applier.send_request(lambda: applier.api.delete(self.new.kind, made["id"]))
                del applier.journal.made[self.new.change]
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
            restored = self.restore.create(applier)
            applier.remove_duplicates()
        except ElbError as error:
            return f"The old policy could not be put back ({error}). It was: {self.restore.values}"
        return f"The old policy was put back, with the new id {restored['id']}."


@dataclass(frozen=True)
class Reorder(Write):
    """Give policies of one listener new priorities, all at once if the server can."""

    listener_id: str
    priorities: Mapping[str, int]
    moves: tuple[Change, ...] = field(compare=False)

    @property
    def changes(self) -> Sequence[Change]:
        return self.moves

    def resolved(self, current_id: CurrentId) -> Reorder:
        priorities = {current_id(policy_id): number for policy_id, number in self.priorities.items()}
        return Reorder(current_id(self.listener_id), priorities, self.moves)

    def send(self, applier: Applier) -> None:
        applier.remove_duplicates()
        api = applier.api
        resolved = self.resolved(applier.cloud_state.current_id)
        listener_id, wanted = resolved.listener_id, resolved.priorities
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
            applier.send_request(lambda: api.update("l7policy", policy_id, "", {"priority": number}), self.moves)
            applier.journal.record(self.moves)

        refusal: ElbError = ElbError("A policy was deleted while its listener's policies were being reordered.")
        if api.may_batch_priorities(actions()):
            try:
                applier.send_request(lambda: api.set_priorities(wanted), self.moves)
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
