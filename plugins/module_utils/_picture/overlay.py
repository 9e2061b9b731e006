# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What plans would change, laid over what was read. Nothing here does I/O."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._schema.field import Record
from .._stand_ins import STAND_IN, is_pending, swapped

# In a planned member or monitor, the id of its pool.
PARENT = "_parent"


@dataclass(frozen=True)
class Link:
    """A child's ``field`` names its parents, and each parent's ``back`` field names its children."""

    child: str
    field: str
    parent: str
    back: str
    # The key that has the ids, if the field is an object.
    inner: str = ""


LINKS = (
    Link("listener", "loadbalancers", "loadbalancer", "listeners"),
    Link("pool", "loadbalancers", "loadbalancer", "pools"),
    Link("listener", "default_pool_id", "pool", "listeners"),
    Link("listener", "ipgroup", "ipgroup", "listeners", inner="ipgroup_id"),
    Link("listener", "security_policy_id", "security_policy", "listeners"),
    Link("member", PARENT, "pool", "members"),
    Link("healthmonitor", PARENT, "pool", "healthmonitor_id"),
)


class Overlay:
    """Holds a planned resource whole, a changed one by the fields that differ, and a deleted one as None.

    Back-references are worked out on each look, so that they fit whatever the cloud holds by then.
    """

    def __init__(self, kept: Mapping[str, Any] | None = None) -> None:
        self._entries: dict[str, dict[str, Record | None]] = defaultdict(dict, kept["entries"] if kept else {})
        # The names of what tasks refer to although neither the cloud nor a plan has it, by stand-in.
        self.absentees: dict[str, str] = dict(kept["absentees"]) if kept else {}
        # The names and ids that plans gave up, as [kind, reference, load balancer].
        self.vacated: list[list[str]] = list(kept["vacated"]) if kept else []
        self._tasks: int = kept["tasks"] if kept else 0
        # The stand-ins that earlier tasks have made.
        self.earlier = set(self._planned_ids())
        self._children: dict[Link, dict[str, list[str]]] = {}

    def __bool__(self) -> bool:
        return any(self._entries.values())

    def kept(self) -> Record:
        """Return it as plain data. This task's stand-ins get its number, as the next task may choose the same."""
        own = {
            item: item.replace(STAND_IN, f"{STAND_IN}{self._tasks}", 1)
            for item in self._planned_ids()
            if item not in self.earlier
        }
        parts = {"entries": dict(self._entries), "absentees": self.absentees, "vacated": self.vacated}
        return {**swapped(parts, lambda item: own.get(item, item)), "tasks": self._tasks + bool(own)}

    def entries(self, kind: str) -> Mapping[str, Record | None]:
        return self._entries.get(kind, {})

    def planned(self, kind: str, parent: str = "") -> list[Record]:
        entries = self.entries(kind)
        links = [link for link in LINKS if parent and (link.child, link.field) == (kind, PARENT)]
        ids = self._planned_children(links[0]).get(parent, ()) if links else entries
        return [record for item in ids if (record := entries[item]) and "id" in record]

    def change(self, kind: str, resource_id: str, values: Record | None) -> None:
        """Plan a resource, change some of its fields, or with None delete it."""
        entries = self._entries[kind]
        for link in [link for link in self._children if link.child == kind and (not values or link.field in values)]:
            if resource_id in entries:
                del self._children[link]
            else:
                _index(self._children[link], link, resource_id, values)
        entries[resource_id] = values and {**(entries.get(resource_id) or {}), **values}

    def drop(self, kind: str, resource_id: str, fields: Iterable[str] | None = None) -> None:
        """Take back what was planned for a resource, or for some of its fields."""
        patch = self._entries[kind].pop(resource_id, None)
        left = {name: patch[name] for name in patch.keys() - set(fields)} if patch and fields is not None else {}
        if left:
            self._entries[kind][resource_id] = left
        self._children.clear()

    def realise(self, kind: str, stand_in: str, resource_id: str) -> None:
        """Let a resource that now exists take the place of a planned one."""
        self.drop(kind, stand_in)
        self._entries.update(swapped(dict(self._entries), lambda item: resource_id if item == stand_in else item))

    def patched(self, kind: str, record: Record) -> Record | None:
        patch = self.entries(kind).get(record["id"], {})
        return None if patch is None else {**record, **patch} if patch else record

    def linked(self, kind: str, record: Record) -> Record:
        """Return the record with the references that the plans leave it."""
        for link in LINKS:
            if link.parent == kind and self.entries(link.child):
                entries = self.entries(link.child)
                ids = [item for item in _ids(record[link.back]) if not _is_relinked(entries, item, link)]
                ids += self._planned_children(link).get(record["id"], ())
                record = {**record, link.back: _like(record[link.back], ids)}
            elif link.child == kind and link.field in record and self.entries(link.parent) and not link.inner:
                ids = [item for item in _ids(record[link.field]) if self.entries(link.parent).get(item, {}) is not None]
                record = {**record, link.field: _like(record[link.field], ids)}
        return record

    def _planned_children(self, link: Link) -> dict[str, list[str]]:
        if link not in self._children:
            # Built aside, as a survey's other threads may look at it.
            children: dict[str, list[str]] = {}
            for item, entry in self.entries(link.child).items():
                _index(children, link, item, entry)
            self._children[link] = children
        return self._children[link]

    def _planned_ids(self) -> list[str]:
        return [item for entries in self._entries.values() for item in entries if is_pending(item)]


def _index(children: dict[str, list[str]], link: Link, child_id: str, entry: Record | None) -> None:
    value = (entry or {}).get(link.field)
    for parent in (value or {}).get(link.inner, ()) if link.inner else _ids(value):
        children.setdefault(parent, []).append(child_id)


def _is_relinked(entries: Mapping[str, Record | None], child_id: str, link: Link) -> bool:
    entry = entries.get(child_id, {})
    return entry is None or link.field in entry


def _ids(references: list[Record] | str | None) -> list[str]:
    return [item["id"] for item in references] if isinstance(references, list) else [references] if references else []


def _like(references: list[Record] | str | None, ids: list[str]) -> list[Record] | str | None:
    return [{"id": item} for item in ids] if isinstance(references, list) else ids[-1] if ids else None
