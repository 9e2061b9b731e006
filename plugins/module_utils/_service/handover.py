# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change IP address groups in two steps where one would leave a gap in a listener's list for a moment.

An address may move to another of a listener's groups, or the listener to another group. A group then loses its
entries only when the rest of the spec is done.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from .._engine.delta import Delta
from .._errors import Ambiguous, InvalidInput
from .._frontends.ipgroup_task import IpGroupTask
from .._frontends.listener_task import ListenerTask
from .._frontends.project_task import listeners_using
from .._picture.catalog import Catalog
from .._resources.ipgroup import MOST_ENTRIES, enforced_as, groups_of, merged_entries
from .._schema.field import Record
from .spec import Entry


def first_steps(entries: Sequence[Entry], catalog: Catalog) -> dict[Entry, Entry]:
    """Return the entries that have to come last, each with the one that takes its place."""
    edits = list(_edits(entries, catalog))
    edited = {delta.after["id"] for _entry, _task, delta in edits}
    listeners = {entry: entry.task for entry in entries if isinstance(entry.task, ListenerTask)}
    steps = {}
    for entry, task, delta in edits:
        users = list(filter(enforced_as, listeners_using(catalog, delta.after)))
        moves = {
            other: listener.changes_access(catalog, user)
            for user in users
            for other, listener in listeners.items()
            if other.listener_names & {user["id"], user["name"], ""}
        }
        is_beside_another = any(len(edited.intersection(groups_of(user))) > 1 for user in users)
        if not (is_beside_another or any(moves.values())):
            continue
        # What a group gains must not reach a listener that is only leaving it.
        references = {("ipgroup", delta.after["id"]), ("ipgroup", delta.after["name"])}
        is_awaited = any(references.intersection(other.refers_to) for other in listeners if moves.get(other, True))
        meanwhile = _meanwhile(delta, is_beside_another or is_awaited, task.at)
        if {item["ip"] for item in meanwhile} != {item["ip"] for item in delta.after["ip_list"]}:
            steps[entry] = dataclasses.replace(entry, task=task.with_entries(meanwhile))
    return steps


def _edits(entries: Sequence[Entry], catalog: Catalog) -> Iterator[tuple[Entry, IpGroupTask, Delta]]:
    for entry in entries:
        if isinstance(entry.task, IpGroupTask) and not entry.task.absent:
            # Its own plan reports what is wrong with it.
            with contextlib.suppress(InvalidInput, Ambiguous):
                # One list answers for all entries.
                catalog.search("ipgroup")
                delta = entry.task.compare(catalog, entry.task.find(catalog))
                yield from [(entry, entry.task, delta)] if delta.before and "ip_list" in delta.body else []


def _meanwhile(delta: Delta, gains: bool, at: str) -> list[Record]:
    entries = merged_entries([*(delta.before or {})["ip_list"], *(delta.after["ip_list"] if gains else ())])
    if len(entries) > MOST_ENTRIES:
        rule = f"the old and the new entries are more than {MOST_ENTRIES} together, so the change would leave a gap"
        raise InvalidInput([f"{at}ip_list: {rule}; change the listener or its other groups in an earlier run"])
    return entries
