# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Merge all changes to one resource into its net change, which leads from its first state to its last."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator

from .._engine.change import Change
from .._state.reader import ids_of


def net_changes(changes: Iterable[Change], loadbalancer_id: str) -> list[Change]:
    """Return one change for each resource, also for a listener that changes only through its default pool."""
    by_id: dict[str, Change] = {}
    for change in changes:
        for later in (change, *_default_pool_changes(change, loadbalancer_id)):
            earlier = by_id.setdefault(later.id, later)
            if earlier is not later and earlier.after:
                by_id[later.id] = _merged(earlier, later)
    # Drop the changes whose record has at most an id: the resource was created and deleted again, or was unreadable.
    return [change for change in by_id.values() if change.record.keys() - {"id"}]


def _merged(earlier: Change, later: Change) -> Change:
    after = later.after
    if after:
        # Only the fields that this run has written count. Changes by others between two writes do not.
        written = {field.name: after[field.name] for field in later.changed_fields}
        after = {**earlier.record, **written}
    names = {**later.names, **earlier.names}
    return dataclasses.replace(earlier, after=after, names=names, same_name_ids=later.same_name_ids)


def _default_pool_changes(change: Change, loadbalancer_id: str) -> Iterator[Change]:
    """Yield the updates that the cloud makes to listeners when their default pool is created or deleted."""
    for listener in change.listeners:
        # A spec cannot restore the listener of another load balancer.
        if not change.before or loadbalancer_id in ids_of(listener["loadbalancers"]):
            after = {**listener, "default_pool_id": change.id if change.after else None}
            yield Change(
                "listener", listener["id"], change.name, "update", change.options, before=listener, after=after
            )
