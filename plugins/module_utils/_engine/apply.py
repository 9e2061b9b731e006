# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Carry out a plan's writes, in order, and keep account of the changes made."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, TypeVar

from .. import _patience
from .._dialects import MEMBERS_PER_BATCH
from .._errors import ElbError, NoInlineRules, RequestFailed
from .._patience import polls
from .._picture.catalog import Catalog
from .._routing.priorities import single_moves
from .._schema.field import Record
from .busy import Gate
from .creation import Creation, LostRace
from .plan import Change, Create, Delete, Plan, Reorder, Replace, Update, Write, is_pending, pending_id

AnyWrite = TypeVar("AnyWrite", bound=Write)

BATCH_ACTIONS = {Create: "add", Update: "update", Delete: "delete"}


class Applier:
    """Applies plans. ``made`` holds the changes so far, also after a failure."""

    def __init__(self, catalog: Catalog, made: dict[Change, None]) -> None:
        self._catalog = catalog
        self._api = catalog.api
        self._made = made
        self._batches_exist = True
        self._unconfirmed: list[Create] = []
        self.gate = Gate(catalog, ())
        self.created: set[str] = set()
        # The writes of the request under way, if a fresh plan could do without them.
        self.attempted: Sequence[Write] = ()

    def apply(self, plan: Plan) -> None:
        self.gate = Gate(self._catalog, plan.loadbalancers)
        for (action, pool_id), group in groupby(plan.writes, _batch_key):
            writes = list(group)
            if action == "delete":
                self._confirm_members()
            for start in range(0, len(writes), MEMBERS_PER_BATCH):
                chunk = writes[start : start + MEMBERS_PER_BATCH]
                if not (action and len(chunk) > 1 and self._batch(action, pool_id, chunk)):
                    for write in chunk:
                        self._single(write)

    def _single(self, write: Write) -> None:
        self.attempted = [self._resolved(write)]
        if isinstance(write, Replace):
            self._replace(write)
        elif isinstance(write, Reorder):
            self._reorder(write)
        else:
            self._simple(write)

    def _simple(self, write: Create | Update | Delete) -> Record:
        write = self._resolved(write)
        try:
            if isinstance(write, Create):
                return self._create(write)
            if isinstance(write, Update):
                values = write.values
                self.gate.write(lambda: self._api.update(write.kind, write.id, write.parent, values))
            else:
                self.gate.write(lambda: self._api.delete(write.kind, write.id, write.parent))
        except RequestFailed as error:
            if error.refused and not error.hint:
                error.hint = write.hint
            raise
        self._made[write.change] = None
        return {}

    def _create(self, write: Create) -> Record:
        creation = Creation(self._catalog, self.gate, write)
        try:
            made = creation.post()
        except NoInlineRules:
            return self._create_rule_by_rule(write)
        self._made[write.change] = None
        try:
            creation.settle(made)
        except LostRace:
            # After a lost answer, the one that stays is most likely our own first try.
            if not creation.answer_lost:
                del self._made[write.change]
            raise
        self._catalog.moved[write.id] = made["id"]
        self.created.add(write.id)
        return made

    def _create_rule_by_rule(self, write: Create) -> Record:
        bare = {name: value for name, value in write.values.items() if name != "rules"}
        made = self._create(dataclasses.replace(write, values=bare))
        for rule in write.values["rules"]:
            rule_id = pending_id("rule", f"{made['id']} {rule['type']}")
            self._create(Create("rule", rule_id, rule, write.change, {"type": rule["type"]}, parent=made["id"]))
        return made

    def _batch(self, action: str, pool_id: str, writes: Sequence[Any]) -> bool:
        """Send member writes in one call. Return False if this cloud has no such call."""
        members = [
            {**({} if action == "add" else {"id": write.id}), **({} if action == "delete" else write.values)}
            for write in writes
        ]
        if not (self._batches_exist and self._api.may_batch_members(action, members)):
            return False
        self.attempted = [self._resolved(write) for write in writes]
        try:
            self.gate.write(lambda: self._api.batch_members(self._catalog.follow(pool_id), action, members))
        except RequestFailed as error:
            if not error.may_be_unknown_path:
                error.hint = error.hint or (writes[0].hint if error.refused else "")
                raise
            self._batches_exist = False
            return False
        self._record(write.change for write in writes)
        if action == "add":
            self._unconfirmed += writes
        return True

    def _confirm_members(self) -> None:
        """Make sure that the new members exist before old ones go: a batch can fail item by item."""
        added, self._unconfirmed = self._unconfirmed, []
        for _poll in polls(_patience.BATCH_SECONDS) if added else ():
            members = self._fresh().search("member", self._catalog.follow(added[0].parent))
            stored = {(item["address"], port) for item in members for port in (item["protocol_port"], None)}
            added = [
                write for write in added if (write.values["address"], write.values.get("protocol_port")) not in stored
            ]
            if not added:
                return
        if added:
            names = ", ".join(write.change.name for write in added[:10])
            for write in added:
                del self._made[write.change]
            raise ElbError(f"The server accepted the members {names} but did not store them, so none was removed.")

    def _replace(self, write: Replace) -> None:
        self._simple(write.old)
        self.attempted = ()
        try:
            made = self._simple(write.new)
            if made.get("provisioning_status") == "ERROR":
                self.gate.write(lambda: self._api.delete(write.new.kind, made["id"]))
                del self._made[write.new.change]
                raise ElbError(f"The new policy {write.new.change.name!r} went to ERROR and was removed.")
        except LostRace:
            raise
        except ElbError as error:
            outcome = self._restore(write)
            if not isinstance(error, RequestFailed):
                raise ElbError(f"{error} {outcome}") from None
            error.reason = f"{error.reason.rstrip('.')}. {outcome}"
            raise
        self._catalog.moved[write.old.id] = made["id"]

    def _restore(self, write: Replace) -> str:
        try:
            restored = self._simple(write.restore)
        except ElbError as error:
            return f"The old policy could not be put back ({error}). It was: {write.restore.values}"
        return f"The old policy was put back, with the new id {restored['id']}."

    def _reorder(self, write: Reorder) -> None:
        write = self._resolved(write)
        listener_id, wanted = write.listener_id, dict(write.priorities)

        def policies() -> list[Record]:
            return self._fresh().search("l7policy", listener_id=listener_id)

        def live() -> dict[str, int]:
            return {policy["id"]: policy["priority"] for policy in policies() if policy["priority"]}

        def is_stored() -> bool:
            # The writes that follow rely on the new order, and a batch may be carried out later.
            return any(wanted.items() <= live().items() for _poll in polls(_patience.READ_LAG_SECONDS))

        def actions() -> Iterator[str]:
            yield from (policy["action"] for policy in policies() if policy["id"] in wanted)

        refusal: ElbError = ElbError("A policy was deleted while its listener's policies were being reordered.")
        if self._api.may_batch_priorities(actions()):
            try:
                self.gate.write(lambda: self._api.set_priorities(wanted))
            except RequestFailed as error:
                if not (error.refused or error.may_be_unknown_path):
                    raise
                refusal = error
            else:
                self._record(write.changes)
                if is_stored():
                    return
        current = live()
        if not wanted.keys() <= current.keys():
            raise refusal
        for policy_id, number in single_moves(current, {**current, **wanted}):
            self._move(policy_id, number)
            self._record(write.changes)
        self._record(write.changes)
        if not is_stored():
            raise ElbError("The server accepted the new priorities but did not store them.")

    def _move(self, policy_id: str, number: int) -> None:
        self.gate.write(lambda: self._api.update("l7policy", policy_id, "", {"priority": number}))

    def _record(self, changes: Iterable[Change]) -> None:
        self._made.update(dict.fromkeys(changes))

    def _resolved(self, write: AnyWrite) -> AnyWrite:
        """Return the write as a fresh plan would have it, now that the writes before it are done."""
        follow = self._catalog.follow
        parts: dict[str, Any] = {}
        if isinstance(write, Reorder):
            parts["listener_id"] = follow(write.listener_id)
            parts["priorities"] = {follow(policy): number for policy, number in write.priorities.items()}
        if isinstance(write, (Update, Delete)):
            parts.update(id=follow(write.id), parent=follow(write.parent))
        if isinstance(write, (Create, Update)):
            parts["values"] = self.with_real_ids(write.values)
        if isinstance(write, Create):
            parts.update(parent=follow(write.parent), identity=self.with_real_ids(write.identity))
            parts["known"] = frozenset(map(follow, write.known))
        return dataclasses.replace(write, **parts)

    def _fresh(self) -> Catalog:
        return Catalog(self._api, [], lenient=False)

    def with_real_ids(self, value: Any) -> Any:
        """Return ``value`` with the ids of what was created in place of their stand-ins."""
        if isinstance(value, dict):
            return {key: self.with_real_ids(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.with_real_ids(item) for item in value]
        return self._catalog.follow(value) if isinstance(value, str) and is_pending(value) else value


def _batch_key(write: Write) -> tuple[str, str]:
    if isinstance(write, (Create, Update, Delete)) and write.kind == "member":
        return BATCH_ACTIONS[type(write)], write.parent
    return "", ""
