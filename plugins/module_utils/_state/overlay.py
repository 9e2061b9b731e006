# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What plans would change, laid over what was read. Nothing here does I/O."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Optional

from .._placeholders import is_placeholder, number_of, numbered, replace_placeholders
from .._resources.kinds import RESOURCES
from .._schema.field import Record, Resource
from .plan_store import LoadPart, Part, PlanStore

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


def _links_from(child: Resource) -> Iterator[Link]:
    """Yield a link for each kind that the child refers to, and whose records list the resources that use them."""
    if child.parent == "loadbalancer" and not child.is_part:
        yield Link(child.kind, "loadbalancers", "loadbalancer", child.plural)
    for field in child.fields:
        if field.write_only:
            continue
        for reference in (field, *field.fields):
            parent = RESOURCES.get(reference.ref)
            if parent and child.plural in parent.reported:
                inner = "" if reference is field else reference.name
                yield Link(child.kind, field.name, parent.kind, child.plural, inner)


LINKS = (
    *(link for resource in RESOURCES.values() for link in _links_from(resource)),
    # The record of a member or monitor does not name its pool.
    Link("member", PARENT, "pool", "members"),
    Link("healthmonitor", PARENT, "pool", "healthmonitor_id"),
)
IN_A_POOL = {link.child for link in LINKS if link.field == PARENT}
# The fields that an index has of each entry. They answer most searches without loading the entries.
INDEXED = ("id", "name", "address", "listener_id", *sorted({link.field for link in LINKS} - {PARENT}))
# By id, the indexed fields of an entry, or None for a deleted resource.
Index = Mapping[str, Optional[Record]]
# Tables of the store. Each kind also has a table of entries, of indexes and of the names that plans gave up.
TOTALS, UNRESOLVED = "totals", "absentees"


class Overlay:
    """Its entries hold a planned resource whole, a changed one by the fields that differ, and a deleted one as None.

    Back-references are worked out on each look, so that they fit whatever the cloud holds by then.
    """

    def __init__(self, load_part: LoadPart | None = None) -> None:
        """``load_part`` gives the plans of earlier tasks."""
        self._store = PlanStore(load_part)
        totals = self._store.get(TOTALS)
        # How many entries each kind has, and by how many resources the plans make the kind grow.
        self._sizes: dict[str, int] = dict(totals.get("sizes", {}))
        self._growth: dict[str, int] = dict(totals.get("growth", {}))
        self._first_number: int = totals.get("next_number", 0)
        # The names of what tasks refer to although neither the cloud nor a plan has it, by stand-in.
        self.unresolved: dict[str, str] = self._store.edit(UNRESOLVED)
        self._children: dict[Link, dict[str, list[str]]] = {}

    def __bool__(self) -> bool:
        return any(self._sizes.values())

    def kept(self) -> dict[str, Part]:
        """Return the parts that this task has changed, as plain data. Its placeholders get numbers."""
        numbers: dict[str, int] = {}
        new_ids = {}
        for kind in RESOURCES:
            for resource_id, entry in self._store.changed(kind).items():
                if is_placeholder(resource_id) and number_of(resource_id) is None:
                    # A pool's new members and monitor get one number, and so are saved in one part.
                    group = _pool_of(kind, entry) or resource_id
                    number = numbers.setdefault(group, self._first_number + len(numbers))
                    new_ids[resource_id] = numbered(resource_id, number)
        next_number = self._first_number + len(numbers)
        self._store.put(TOTALS, "", {"sizes": self._sizes, "growth": self._growth, "next_number": next_number})
        return self._store.changed_parts(new_ids)

    def has(self, kind: str) -> bool:
        """Tell whether the plans touch any resource of this kind."""
        return bool(self._sizes.get(kind))

    def growth(self, kind: str) -> int:
        """Return how many resources of this kind the plans create, less those that they delete."""
        return self._growth.get(kind, 0)

    def entry(self, kind: str, resource_id: str) -> Record | None:
        """Return what is planned for a resource: an empty dict if nothing is."""
        entry: Record | None = self._store.get(kind, resource_id) if self.has(kind) else {}
        return entry

    def index(self, kind: str, parent: str = "") -> Index:
        """Return the index of a kind's entries. Planned members and monitors are only in that of their pool."""
        pool = parent if kind in IN_A_POOL else ""
        index: Index = self._store.get(f"{kind} index", pool) if self.has(kind) else {}
        return index

    def planned(self, kind: str, parent: str = "") -> list[Record]:
        """Return the resources that the plans create."""
        entries = (self.entry(kind, resource_id) for resource_id in self.index(kind, parent))
        return [entry for entry in entries if entry and "id" in entry]

    def change(self, kind: str, resource_id: str, values: Record | None) -> None:
        """Plan a resource, change some of its fields, or with None delete it."""
        old = self.entry(kind, resource_id)
        self._put(kind, resource_id, values and {**(old or {}), **values})

    def drop(self, kind: str, resource_id: str, fields: Iterable[str] | None = None) -> None:
        """Take back what was planned for a resource, or for some of its fields."""
        patch = self.entry(kind, resource_id)
        left = {name: patch[name] for name in patch.keys() - set(fields)} if patch and fields is not None else {}
        self._put(kind, resource_id, left)

    def realise(self, kind: str, stand_in: str, resource_id: str) -> None:
        """Let a resource that now exists take the place of a planned one."""
        self.drop(kind, stand_in)
        for other_kind in RESOURCES:
            for other_id in {**self.index(other_kind), **self.index(other_kind, stand_in)}:
                entry = self.entry(other_kind, other_id)
                self._put(
                    other_kind,
                    other_id,
                    replace_placeholders(entry, lambda item: resource_id if item == stand_in else item),
                )

    def give_up(self, kind: str, reference: str, loadbalancer: str) -> None:
        """Note that a plan gives up a name or an id on a load balancer."""
        self._store.edit(f"{kind} given up", reference)[loadbalancer] = True

    def is_given_up(self, kind: str, reference: str, loadbalancer: str) -> bool:
        return loadbalancer in self._store.get(f"{kind} given up", reference)

    def patched(self, kind: str, record: Record) -> Record | None:
        """Return the record with its entry laid over it. This also completes a record from the index."""
        patch = self.entry(kind, record["id"])
        if patch:
            return {**record, **patch}
        # A planned resource has no entry if its part was damaged.
        return None if patch is None or is_placeholder(record["id"]) else record

    def patched_from_index(self, kind: str, record: Record) -> Record | None:
        """Like ``patched``, for a caller that needs only indexed fields."""
        patch = self.index(kind).get(record["id"], {})
        return None if patch is None else {**record, **patch}

    def linked(self, kind: str, record: Record) -> Record:
        """Return the record with the references that the plans leave it."""
        for link in LINKS:
            if link.parent == kind and self.has(link.child):
                record = {**record, link.back: _like(record[link.back], self._children_of(record, link))}
            elif link.child == kind and link.field in record and self.has(link.parent) and not link.inner:
                parents = self.index(link.parent)
                ids = [item for item in _ids(record[link.field]) if parents.get(item, {}) is not None]
                record = {**record, link.field: _like(record[link.field], ids)}
        return record

    def _put(self, kind: str, resource_id: str, new: Record | None) -> None:
        """Replace an entry, and keep the indexes and totals in step. An empty dict removes the entry."""
        old = self.entry(kind, resource_id)
        if new == old:
            return
        self._store.put(kind, resource_id, new)
        self._sizes[kind] = self._sizes.get(kind, 0) + (new != {}) - (old != {})
        self._growth[kind] = self.growth(kind) + _growth_by(resource_id, new) - _growth_by(resource_id, old)

        table, indexed = f"{kind} index", _indexed(new)
        has_left_index = old != {} and (new == {} or _pool_of(kind, new) != _pool_of(kind, old))
        if has_left_index:
            self._store.edit(table, _pool_of(kind, old)).pop(resource_id, None)
        if new != {} and (old == {} or has_left_index or indexed != _indexed(old)):
            self._store.edit(table, _pool_of(kind, new))[resource_id] = indexed

        for link in [link for link in self._children if link.child == kind]:
            if old == {}:
                _add_child(self._children[link], link, resource_id, new)
            elif (old or {}).get(link.field) != (new or {}).get(link.field):
                del self._children[link]

    def _children_of(self, parent: Record, link: Link) -> list[str]:
        """Return the children that the parent names and that no plan moves, then those that plans give it."""
        index = self.index(link.child)
        staying = [item for item in _ids(parent[link.back]) if not _is_relinked(index, item, link)]
        if link.field != PARENT:
            return [*staying, *self._planned_children(link).get(parent["id"], ())]
        planned = self.index(link.child, parent["id"])
        return [*(item for item in staying if item not in planned), *planned]

    def _planned_children(self, link: Link) -> dict[str, list[str]]:
        if link not in self._children:
            # Built aside, as a survey's other threads may look at it.
            children: dict[str, list[str]] = {}
            for item, indexed in self.index(link.child).items():
                _add_child(children, link, item, indexed)
            self._children[link] = children
        return self._children[link]


def _indexed(entry: Record | None) -> Record | None:
    return entry and {name: entry[name] for name in INDEXED if name in entry}


def _pool_of(kind: str, entry: Record | None) -> str:
    """Return the pool of a planned member or monitor, and otherwise an empty string."""
    return str(entry.get(PARENT, "")) if entry and kind in IN_A_POOL else ""


def _growth_by(resource_id: str, entry: Record | None) -> int:
    return 0 if entry == {} else is_placeholder(resource_id) - (entry is None)


def _add_child(children: dict[str, list[str]], link: Link, child_id: str, entry: Record | None) -> None:
    value = (entry or {}).get(link.field)
    for parent in (value or {}).get(link.inner, ()) if link.inner else _ids(value):
        children.setdefault(parent, []).append(child_id)


def _is_relinked(index: Index, child_id: str, link: Link) -> bool:
    indexed = index.get(child_id, {})
    return indexed is None or link.field in indexed


def _ids(references: list[Record] | str | None) -> list[str]:
    return [item["id"] for item in references] if isinstance(references, list) else [references] if references else []


def _like(references: list[Record] | str | None, ids: list[str]) -> list[Record] | str | None:
    return [{"id": item} for item in ids] if isinstance(references, list) else ids[-1] if ids else None
