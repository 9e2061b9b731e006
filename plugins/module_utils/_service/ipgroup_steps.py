# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change an IP address group in two steps, if one step would leave a gap in a listener's list for a moment.

An address may move to another of a listener's groups, or the listener may move to another group. The first step then
removes no address. The second step comes when the rest of the spec is done.

A gap means that an address is in none of the listener's groups, although it is in one before and after the run.
A spec describes a whole service for ``elb_service``. An entry is one resource in it, such as a pool.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

from .._engine.comparison import Comparison
from .._errors import Ambiguous, InvalidInput
from .._listeners.listener_task import ListenerTask
from .._problems import Code, Problem
from .._project.ipgroup_task import IpGroupTask
from .._project.project_task import listeners_using
from .._resources.ip_list import MOST_ENTRIES
from .._resources.ipgroup import access_control_type, groups_of, merged_entries
from .._schema.field import Record
from .._state.catalog import Catalog
from .entry import Entry


@dataclasses.dataclass(frozen=True)
class _GroupEdit:
    """An entry that changes the addresses of an existing group."""

    entry: Entry
    task: IpGroupTask
    # The group's record before and after the change.
    before: Record
    after: Record


def first_steps(entries: Sequence[Entry], catalog: Catalog) -> dict[Entry, Entry]:
    """Return the entries that need two steps, each with the entry for its first step."""
    edits = _group_edits(entries, catalog)
    edited_ids = {edit.after["id"] for edit in edits}
    listener_tasks = {entry: entry.task for entry in entries if isinstance(entry.task, ListenerTask)}
    steps = {}
    for edit in edits:
        ip_list = _ip_list_of_first_step(edit, edited_ids, listener_tasks, catalog)
        if _addresses(ip_list) != _addresses(edit.after["ip_list"]):
            steps[edit.entry] = dataclasses.replace(edit.entry, task=edit.task.with_entries(ip_list))
    return steps


def _group_edits(entries: Sequence[Entry], catalog: Catalog) -> list[_GroupEdit]:
    edits = []
    for entry in entries:
        task = entry.task
        if isinstance(task, IpGroupTask) and not task.absent:
            comparison = _comparison(task, catalog)
            if comparison and comparison.before and "ip_list" in comparison.body:
                edits.append(_GroupEdit(entry, task, comparison.before, comparison.after))
    return edits


def _comparison(task: IpGroupTask, catalog: Catalog) -> Comparison | None:
    try:
        # This one list answers the searches of all entries.
        catalog.search("ipgroup")
        return task.compare(catalog, task.find(catalog))
    except (InvalidInput, Ambiguous):
        # The entry's own plan reports the error later.
        return None


def _ip_list_of_first_step(
    edit: _GroupEdit, edited_ids: set[str], listener_tasks: Mapping[Entry, ListenerTask], catalog: Catalog
) -> list[Record]:
    """Return the group's addresses for the time while the rest of the spec runs. Without a gap, these are final."""
    listeners = listeners_using(catalog, edit.after)
    # The entries of the listeners that use the group now, and those among them that change their access control.
    entries_of_listeners: set[Entry] = set()
    changing_entries: set[Entry] = set()
    # Whether any of those changes is to a listener whose access control is on now.
    changes_enforced_list = False
    for listener in listeners:
        for entry, task in listener_tasks.items():
            if not _may_refer_to(entry, listener):
                continue
            entries_of_listeners.add(entry)
            if task.changes_access(catalog, listener):
                changing_entries.add(entry)
                changes_enforced_list = changes_enforced_list or bool(access_control_type(listener))

    if _uses_several_edited_groups(listeners, edited_ids):
        return _list_with_old_addresses(edit, with_new_addresses=True)
    if changes_enforced_list:
        # The new addresses must not reach a listener that is only leaving the group.
        other_entries = listener_tasks.keys() - entries_of_listeners
        return _list_with_old_addresses(
            edit, with_new_addresses=_will_be_used(edit.after, changing_entries, other_entries)
        )
    final_list: list[Record] = edit.after["ip_list"]
    return final_list


def _may_refer_to(entry: Entry, listener: Record) -> bool:
    # An entry without a name or id may refer to any listener.
    return bool(entry.listener_references & {listener["id"], listener["name"], ""})


def _uses_several_edited_groups(listeners: list[Record], edited_ids: set[str]) -> bool:
    """Tell whether an address may move between the groups of a listener whose access control is on."""
    return any(
        len(edited_ids.intersection(groups_of(listener))) > 1 for listener in listeners if access_control_type(listener)
    )


def _will_be_used(group: Record, changing_entries: set[Entry], other_entries: set[Entry]) -> bool:
    """Tell whether a listener keeps the group while its access control changes, or gets the group."""
    if any(_keeps_group(entry, group) for entry in changing_entries):
        return True
    return any(_refers_to_group(entry, group) for entry in other_entries)


def _refers_to_group(entry: Entry, group: Record) -> bool:
    return ("ipgroup", group["id"]) in entry.refers_to or ("ipgroup", group["name"]) in entry.refers_to


def _keeps_group(entry: Entry, group: Record) -> bool:
    """Tell whether a listener that has the group keeps it. An entry that names no group counts as keeping it."""
    refers_to_any_group = any(kind == "ipgroup" for kind, _reference in entry.refers_to)
    return _refers_to_group(entry, group) or not refers_to_any_group


def _list_with_old_addresses(edit: _GroupEdit, with_new_addresses: bool) -> list[Record]:
    new_addresses = edit.after["ip_list"] if with_new_addresses else []
    ip_list = merged_entries([*edit.before["ip_list"], *new_addresses])
    if len(ip_list) > MOST_ENTRIES:
        text = (
            f"The old and the new entries together are more than {MOST_ENTRIES}, "
            "so the change would leave a gap in the access control. "
            "Change the listener or its other groups in an earlier run."
        )
        raise InvalidInput(Problem(Code.QUOTA, f"{edit.task.option_prefix}ip_list", text))
    return ip_list


def _addresses(ip_list: list[Record]) -> set[str]:
    return {address["ip"] for address in ip_list}
