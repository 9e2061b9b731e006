# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The writes to policies that can need more than one request.

A write is one step of a plan. The applier sends the writes, and its journal records what has been changed so far.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from .. import _backoff
from .._api.elb import Api
from .._backoff import polls
from .._engine.apply import Applier
from .._engine.change import Change
from .._engine.creation import LostRace
from .._engine.writes import ApiWrite, Create, CurrentId, Delete, Write
from .._errors import ElbError, NoInlineRules, RequestFailed, as_sentence
from .._placeholders import placeholder_id
from .._problems import Code, Problem
from .._routing.priorities import single_moves
from .._schema.field import Record
from .._state.cloud_state import CloudState


class CreatePolicy(Create):
    """Create a policy with its rules. If the server refuses both in one request, the rules follow one by one."""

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
    """Delete a policy, and then create its replacement."""

    old: Delete
    new: CreatePolicy
    # Creates the old policy again. It is sent only if the replacement fails.
    restore: CreatePolicy

    @property
    def changes(self) -> Sequence[Change]:
        return self.old.change, self.new.change

    @property
    def api_writes(self) -> Sequence[ApiWrite]:
        return self.old, self.new

    def send(self, applier: Applier) -> None:
        applier.delete(self.old)
        # After an error, the engine plans again. It assumes that another job has made each attempted write that is
        # missing from the new plan. This write would be missing only because of the deletion above.
        applier.attempted = ()
        try:
            new_id = self._create_new_policy(applier)
        except LostRace:
            raise
        except RequestFailed as error:
            outcome = self._restore_old_policy(applier)
            error.reason = f"{as_sentence(error.reason)} {outcome}"
            raise
        except ElbError as error:
            outcome = self._restore_old_policy(applier)
            raise error.with_message(f"{as_sentence(error)} {outcome}") from None
        applier.cloud_state.replaced_ids[self.old.id] = new_id

    def _create_new_policy(self, applier: Applier) -> str:
        """Return the id of the new policy. If the policy is in ERROR, delete it and raise."""
        policy = self.new.create(applier)
        policy_id: str = policy["id"]
        applier.remove_duplicates()
        if policy.get("provisioning_status") == "ERROR":
            applier.send_request(lambda: applier.api.delete(self.new.kind, policy_id))
            del applier.journal.made[self.new.change]
            text = f"The new policy {self.new.change.name!r} went to ERROR and was removed."
            raise ElbError(Problem(Code.BROKEN, "", text, (policy_id,)))
        return policy_id

    def _restore_old_policy(self, applier: Applier) -> str:
        """Create the old policy again. Return a sentence that says whether that has worked."""
        try:
            restored = self.restore.create(applier)
            applier.remove_duplicates()
        except ElbError as error:
            return (
                f"The old policy could not be put back. {as_sentence(error)} "
                f"The old policy had these values: {self.restore.values}."
            )
        return f"The old policy was put back, with the new id {restored['id']}."


@dataclass(frozen=True)
class Reorder(Write):
    """Give policies of one listener new priorities, all in one request if the server can do that."""

    listener_id: str
    # The new priorities, by policy id.
    priorities: Mapping[str, int]
    # The changes to report. A policy that moves only because it is being created or deleted has none here.
    moves: tuple[Change, ...] = field(compare=False)

    @property
    def changes(self) -> Sequence[Change]:
        return self.moves

    def resolved(self, current_id: CurrentId) -> Reorder:
        priorities = {current_id(policy_id): priority for policy_id, priority in self.priorities.items()}
        return Reorder(current_id(self.listener_id), priorities, self.moves)

    def send(self, applier: Applier) -> None:
        applier.remove_duplicates()
        self.resolved(applier.cloud_state.current_id)._send_requests(applier)

    def _send_requests(self, applier: Applier) -> None:
        api = applier.api
        applier.journal.renumbered.update(self.priorities)
        batch_error = None
        if api.may_batch_priorities(self._read_actions(api)):
            batch_error = self._send_batch(applier)
            if batch_error is None and self._wait_until_stored(api):
                return

        live_priorities = self._read_priorities(api)
        if not self.priorities.keys() <= live_priorities.keys():
            text = "A policy was deleted while its listener's policies were being reordered."
            raise batch_error or ElbError(Problem(Code.CHANGED_MEANWHILE, "", text))
        self._send_one_by_one(applier, live_priorities)
        if not self._wait_until_stored(api):
            text = "The server accepted the new priorities but did not store them."
            raise ElbError(Problem(Code.NOT_STORED, "", text))

    def _send_batch(self, applier: Applier) -> RequestFailed | None:
        """Set all priorities in one request. Return the error if the server rejects or does not support it."""
        try:
            applier.send_request(lambda: applier.api.set_priorities(self.priorities), self.moves)
        except RequestFailed as error:
            if error.is_rejected or error.may_be_unknown_path:
                return error
            raise
        applier.journal.record(self.moves)
        return None

    def _send_one_by_one(self, applier: Applier, live_priorities: dict[str, int]) -> None:
        for policy_id, priority in single_moves(live_priorities, {**live_priorities, **self.priorities}):
            request = partial(applier.api.update, "l7policy", policy_id, parent_id="", values={"priority": priority})
            applier.send_request(request, self.moves)
            # The next request may fail, so the journal must know that the order has begun to change.
            applier.journal.record(self.moves)
        # The loop is empty if the server has applied the batch request by now. The moves must be recorded then too.
        applier.journal.record(self.moves)

    def _wait_until_stored(self, api: Api) -> bool:
        """Poll until reads show the new priorities. Return False if the time runs out.

        The writes that follow rely on the new order, and the server may apply a batch after it has answered.
        """
        wanted = self.priorities.items()
        return any(wanted <= self._read_priorities(api).items() for _poll in polls(_backoff.READ_LAG_SECONDS))

    def _read_priorities(self, api: Api) -> dict[str, int]:
        return {policy["id"]: policy["priority"] for policy in self._read_policies(api) if policy["priority"]}

    def _read_actions(self, api: Api) -> Iterator[str]:
        """Yield the actions of the policies that move. No request is sent unless the caller iterates."""
        for policy in self._read_policies(api):
            if policy["id"] in self.priorities:
                yield policy["action"]

    def _read_policies(self, api: Api) -> list[Record]:
        # A new CloudState has no earlier reads, so it asks the server.
        return CloudState(api).search("l7policy", listener_id=self.listener_id)
