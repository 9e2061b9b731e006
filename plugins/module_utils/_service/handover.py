# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change IP address groups in two steps where one would shut somebody out for a moment.

An address may move to another of a listener's groups, or the listener to another group. A group then first gains what
lets more in, and does the rest when all other entries are done.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Sequence

from .._engine.delta import Delta
from .._errors import Ambiguous, InvalidInput, refuse
from .._frontends.ipgroup_task import IpGroupTask
from .._frontends.listener_task import ListenerTask
from .._frontends.project_task import listeners_using
from .._picture.catalog import Catalog
from .._resources.ipgroup import MOST_ENTRIES, enforced_as, groups_of
from .._schema.field import Record
from .spec import Entry


def first_steps(entries: Sequence[Entry], catalog: Catalog) -> dict[Entry, Entry]:
    """Return the entries that have to come last, each with the one that takes its place."""
    groups = {entry: entry.task for entry in entries if isinstance(entry.task, IpGroupTask) and not entry.task.absent}
    edits: dict[Entry, Delta] = {}
    if groups:
        # One list answers for all of them.
        catalog.search("ipgroup")
    for entry, task in groups.items():
        # Its own plan reports what is wrong with it.
        with contextlib.suppress(InvalidInput, Ambiguous):
            live = task.find(catalog)
            edits.update({entry: delta} if live and "ip_list" in (delta := task.compare(catalog, live)).body else {})
    edited = {delta.after["id"] for delta in edits.values()}
    steps = {}
    for entry, delta in edits.items():
        users = list(filter(enforced_as, listeners_using(catalog, delta.after)))
        if any(len(edited.intersection(groups_of(user))) > 1 or _is_moved(user, entries, catalog) for user in users):
            harmless = _harmless(delta, set(map(enforced_as, users)))
            if {item["ip"] for item in harmless} != {item["ip"] for item in delta.after["ip_list"]}:
                _require_room(entry, harmless)
                steps[entry] = dataclasses.replace(entry, task=groups[entry].with_entries(harmless))
    return steps


def _is_moved(listener: Record, entries: Sequence[Entry], catalog: Catalog) -> bool:
    return any(
        isinstance(entry.task, ListenerTask) and entry.task.changes_access(catalog, listener)
        for entry in entries
        if entry.listener_names & {listener["id"], listener["name"], ""}
    )


def _harmless(delta: Delta, uses: set[str]) -> list[Record]:
    """Return the list without the changes that shut out: a whitelist's losses and a blacklist's gains."""
    old, new = ({item["ip"]: item for item in record["ip_list"]} for record in (delta.before or {}, delta.after))
    taken = {network: item for network, item in new.items() if network in old or "black" not in uses}
    return list({**(old if "white" in uses else {}), **taken}.values())


def _require_room(entry: Entry, entries: list[Record]) -> None:
    rule = f"the old and the new entries are more than {MOST_ENTRIES} together, so some address would be shut out"
    advice = "change the listener or its other groups in an earlier run"
    refuse([f"{entry.task.at}ip_list: {rule} for a moment; {advice}"] if len(entries) > MOST_ENTRIES else [])
