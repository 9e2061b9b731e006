# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Send many writes under one parent with few requests, where the cloud has batch calls (only for members)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, groupby
from typing import TYPE_CHECKING

from .. import _backoff
from .._api.elb import MEMBERS_PER_BATCH
from .._backoff import polls
from .._errors import ElbError, RequestFailed
from .._http.hints import add_hints
from .._problems import Code, Problem
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .comparison import MOST_NAMED
from .writes import ApiWrite, Create, Delete, Update, changes_of

if TYPE_CHECKING:
    from .apply import Applier

# The API's name for each kind of batch.
ACTIONS: dict[type[ApiWrite], str] = {Create: "add", Update: "update", Delete: "delete"}


def send_in_batches(applier: Applier, writes: Sequence[ApiWrite]) -> None:
    """Send writes that all have the same parent. Where a batch is not possible, each write gets its own request."""
    added_in_batches: list[Create] = []
    for action, group in groupby(writes, lambda write: ACTIONS[type(write)]):
        if action == "delete" and added_in_batches:
            _confirm_additions(applier, added_in_batches)
        same_action = list(group)
        for start in range(0, len(same_action), MEMBERS_PER_BATCH):
            batch = same_action[start : start + MEMBERS_PER_BATCH]
            if len(batch) > 1 and _try_batch(applier, action, batch):
                added_in_batches.extend(write for write in batch if isinstance(write, Create))
            else:
                applier.send_each(batch)


def _try_batch(applier: Applier, action: str, writes: Sequence[ApiWrite]) -> bool:
    """Send the writes in one request. Return False if this cloud has no such call."""
    items = [_batch_item(write) for write in writes]
    if not applier.api.may_batch_members(action, items):
        return False
    current_id = applier.cloud_state.current_id
    applier.attempted = [write.resolved(current_id) for write in writes]
    pool_id = current_id(writes[0].parent_id)
    changes = changes_of(writes)
    try:
        is_sent = applier.send_request(lambda: applier.api.batch_members(pool_id, action, items), changes)
    except RequestFailed as error:
        add_hints(error, list(chain.from_iterable(write.hints for write in writes)))
        raise
    if is_sent:
        applier.journal.record(changes)
    return is_sent


def _batch_item(write: ApiWrite) -> Record:
    if isinstance(write, Create):
        return write.values
    if isinstance(write, Update):
        return {"id": write.id, **write.values}
    return {"id": write.id}


def _confirm_additions(applier: Applier, added: list[Create]) -> None:
    """Make sure that the new members exist before old members are removed. A batch can fail for single items."""
    pool_id = applier.cloud_state.current_id(added[0].parent_id)
    missing = added
    for _poll in polls(_backoff.BATCH_SECONDS, awaited="the new members", status="some are not listed yet"):
        stored: set[tuple[str, int | None]] = set()
        for member in CloudState(applier.api).search("member", pool_id):
            stored.add((member["address"], member["protocol_port"]))
            # A member of a pool that accepts any port is sent without a port.
            stored.add((member["address"], None))
        missing = [
            write for write in missing if (write.values["address"], write.values.get("protocol_port")) not in stored
        ]
        if not missing:
            return
    for write in missing:
        del applier.journal.made[write.change]
        applier.journal.unsure.add(write.change)
    names = ", ".join(write.change.name for write in missing[:MOST_NAMED])
    text = f"The server accepted the members {names} but did not store them, so no old member was removed."
    raise ElbError(Problem(Code.NOT_STORED, "", text, tuple(write.id for write in missing)))
