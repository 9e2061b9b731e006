# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Send the writes to one pool's members in batches, where the cloud has such calls."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from .. import _backoff
from .._api.elb import MEMBERS_PER_BATCH
from .._backoff import polls
from .._engine.apply import Applier
from .._engine.plan import Call, Create, Delete, Update
from .._errors import ElbError, RequestFailed
from .._http.hints import add_hints
from .._state.cloud_state import CloudState

ACTIONS = {Create: "add", Update: "update", Delete: "delete"}


def in_batches(applier: Applier, calls: Sequence[Call]) -> None:
    unconfirmed: list[Any] = []
    for action, group in groupby(calls, lambda call: ACTIONS[type(call)]):
        writes = list(group)
        if action == "delete" and unconfirmed:
            _confirm(applier, unconfirmed)
        for start in range(0, len(writes), MEMBERS_PER_BATCH):
            chunk = writes[start : start + MEMBERS_PER_BATCH]
            if len(chunk) > 1 and _batch(applier, action, chunk):
                unconfirmed += chunk if action == "add" else []
            else:
                applier.one_by_one(chunk)


def _batch(applier: Applier, action: str, writes: Sequence[Any]) -> bool:
    """Return False if this cloud has no such call."""
    members = [
        {**({} if action == "add" else {"id": write.id}), **({} if action == "delete" else write.values)}
        for write in writes
    ]
    if not applier.api.may_batch_members(action, members):
        return False
    applier.attempted = [applier.resolved(write) for write in writes]
    pool_id, changes = applier.cloud_state.current_id(writes[0].parent), [write.change for write in writes]
    try:
        if not applier.write(lambda: applier.api.batch_members(pool_id, action, members), changes):
            return False
    except RequestFailed as error:
        add_hints(error, [hint for write in writes for hint in write.hints])
        raise
    applier.journal.record(changes)
    return True


def _confirm(applier: Applier, added: list[Create]) -> None:
    """Make sure that the new members exist before old ones go: a batch can fail item by item."""
    for _poll in polls(_backoff.BATCH_SECONDS, awaited="the new members", status="some are not listed yet"):
        members = CloudState(applier.api).search("member", applier.cloud_state.current_id(added[0].parent))
        stored = {(item["address"], port) for item in members for port in (item["protocol_port"], None)}
        added = [write for write in added if (write.values["address"], write.values.get("protocol_port")) not in stored]
        if not added:
            return
    for write in added:
        del applier.journal.changes[write.change]
        applier.journal.unsure.add(write.change)
    names = ", ".join(write.change.name for write in added[:10])
    raise ElbError(f"The server accepted the members {names} but did not store them, so none was removed.")
