# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change IP address groups in two steps where one would leave a gap in a listener's list for a moment.

An address may move to another of a listener's groups, or the listener to another group. A group then loses its
entries only when the rest of the spec is done.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from .._engine.comparison import Comparison
from .._errors import Ambiguous, InvalidInput
from .._listeners.listener_task import ListenerTask
from .._project.ipgroup_task import IpGroupTask
from .._project.project_task import listeners_using
from .._resources.ip_list import MOST_ENTRIES
from .._resources.ipgroup import enforced_as, groups_of, merged_entries
from .._schema.field import Record
from .._state.catalog import Catalog
from .spec import Entry


def first_steps(entries: Sequence[Entry], catalog: Catalog) -> dict[Entry, Entry]:
    """Return the entries that have to come last, each with the one that takes its place."""
    edits = list(_edits(entries, catalog))
    edited = {comparison.after["id"] for _entry, _task, comparison in edits}
    listeners = {entry: entry.task for entry in entries if isinstance(entry.task, ListenerTask)}
    steps = {}
    for entry, task, comparison in edits:
        users = listeners_using(catalog, comparison.after)
        pairs = [(other, user) for user in users for other in listeners if _may_mean(other, user)]
        moves = [(other, user) for other, user in pairs if listeners[other].changes_access(catalog, user)]
        is_beside_another = any(len(edited.intersection(groups_of(user))) > 1 for user in filter(enforced_as, users))
        if not (is_beside_another or any(enforced_as(user) for _other, user in moves)):
            continue
        # What a group gains must not reach a listener that is only leaving it.
        moving = {other for other, _user in moves}
        newcomers = listeners.keys() - {other for other, _user in pairs}
        is_awaited = any(_keeps(other, comparison.after) for other in moving) or any(
            _names(other, comparison.after) for other in newcomers
        )
        meanwhile = _meanwhile(comparison, is_beside_another or is_awaited, task.prefix)
        if {item["ip"] for item in meanwhile} != {item["ip"] for item in comparison.after["ip_list"]}:
            steps[entry] = dataclasses.replace(entry, task=task.with_entries(meanwhile))
    return steps


def _may_mean(entry: Entry, listener: Record) -> bool:
    return bool(entry.listener_names & {listener["id"], listener["name"], ""})


def _names(entry: Entry, group: Record) -> bool:
    return any(("ipgroup", reference) in entry.refers_to for reference in (group["id"], group["name"]))


def _keeps(entry: Entry, group: Record) -> bool:
    return _names(entry, group) or not any(kind == "ipgroup" for kind, _reference in entry.refers_to)


def _edits(entries: Sequence[Entry], catalog: Catalog) -> Iterator[tuple[Entry, IpGroupTask, Comparison]]:
    for entry in entries:
        if isinstance(entry.task, IpGroupTask) and not entry.task.absent:
            # Its own plan reports what is wrong with it.
            with contextlib.suppress(InvalidInput, Ambiguous):
                # One list answers for all entries.
                catalog.search("ipgroup")
                comparison = entry.task.compare(catalog, entry.task.find(catalog))
                yield from (
                    [(entry, entry.task, comparison)] if comparison.before and "ip_list" in comparison.body else []
                )


def _meanwhile(comparison: Comparison, gains: bool, prefix: str) -> list[Record]:
    entries = merged_entries([*(comparison.before or {})["ip_list"], *(comparison.after["ip_list"] if gains else ())])
    if len(entries) > MOST_ENTRIES:
        rule = f"the old and the new entries are more than {MOST_ENTRIES} together, so the change would leave a gap"
        raise InvalidInput([f"{prefix}ip_list: {rule}; change the listener or its other groups in an earlier run"])
    return entries
