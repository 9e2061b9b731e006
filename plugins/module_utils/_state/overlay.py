# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The changes of plans, kept apart from the records that were read. Nothing here does I/O.

- An entry is what the plans change about one resource. (It is not an entry of a spec.)
- A placeholder is the id of a resource that is only planned.
- An index has a few fields of every entry of one kind, so that a search does not have to load the entries.
- A part is a piece of the overlay that a dry run saves for its later tasks, and that they load only if they need it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Optional, Union

from .._placeholders import is_placeholder, number_of, numbered, replace_placeholders
from .._resources.kinds import RESOURCES
from .._schema.field import Record, Resource
from .plan_store import LoadPart, Part, PlanStore

# In a planned member or monitor, the key that has the id of its pool.
PARENT = "_parent"
# Used instead of a load balancer's id in ``Overlay.release``: the name is gone from every load balancer.
ANY_LOADBALANCER = "*"

# A field that refers to other resources has a list such as [{"id": ...}], or a single id, or None.
References = Union[list[Record], str, None]


@dataclass(frozen=True)
class Link:
    """A reference that both resources show. For example, a listener names its pool, and the pool lists the listener."""

    # The kind that refers to the other kind.
    child: str
    # The child's field that names its parents.
    field: str
    parent: str
    # The parent's field that names its children.
    back_field: str
    # If the child's field is an object, the key in that object that has the ids.
    inner_key: str = ""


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
                inner_key = "" if reference is field else reference.name
                yield Link(child.kind, field.name, parent.kind, child.plural, inner_key)


def _all_links() -> Iterator[Link]:
    for resource in RESOURCES.values():
        yield from _links_from(resource)
    # The record of a member or monitor does not name its pool.
    yield Link("member", PARENT, "pool", "members")
    yield Link("healthmonitor", PARENT, "pool", "healthmonitor_id")


LINKS = tuple(_all_links())
POOL_PARTS = {link.child for link in LINKS if link.field == PARENT}
# The fields of an entry that are copied into the index. They are enough for most searches.
INDEXED = ("id", "name", "address", "listener_id", *sorted({link.field for link in LINKS} - {PARENT}))
# By id, the indexed fields of an entry, or None for a deleted resource.
Index = Mapping[str, Optional[Record]]
# Two tables of the store. Each kind also has three tables: its entries, its indexes and its released names.
TOTALS = "totals"
UNRESOLVED = "unresolved"


class Overlay:
    """The changes that plans would make to the cloud, with one entry for each resource.

    The entry of a new resource is its whole record. The entry of a changed resource has the fields that differ.
    The entry of a deleted resource is None. An empty dict means that there is no entry.

    A parent's list of children is not stored. Each read computes it, so that it matches the current live record.
    """

    def __init__(self, load_part: LoadPart | None = None) -> None:
        """``load_part`` loads one part of the plans that earlier tasks have saved."""
        self._store = PlanStore(load_part)
        totals = self._store.get(TOTALS)
        # How many entries each kind has.
        self._sizes: dict[str, int] = dict(totals.get("sizes", {}))
        # By kind, how many resources the plans create, minus those that they delete.
        self._growth: dict[str, int] = dict(totals.get("growth", {}))
        # The first number for a placeholder that no earlier task has used.
        self._first_number: int = totals.get("next_number", 0)
        # By placeholder, the names that tasks refer to although neither the cloud nor a plan has such a resource.
        self.unresolved: dict[str, str] = self._store.edit(UNRESOLVED)
        # A cache: by link and parent, the ids of the children that plans give to that parent.
        self._planned_children: dict[Link, dict[str, list[str]]] = {}

    def __bool__(self) -> bool:
        return any(self._sizes.values())

    def changed_parts(self) -> dict[str, Part]:
        """Return the parts that this task has changed, as plain data. This task's placeholders get numbers."""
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
        """Return how many resources of this kind the plans create, minus those that they delete."""
        return self._growth.get(kind, 0)

    def entry(self, kind: str, resource_id: str) -> Record | None:
        """Return a resource's entry, or an empty dict if no plan touches the resource."""
        entry: Record | None = self._store.get(kind, resource_id) if self.has(kind) else {}
        return entry

    def index(self, kind: str, parent: str = "") -> Index:
        """Return the index of a kind's entries. Planned members and monitors are only in the index of their pool."""
        pool_id = parent if kind in POOL_PARTS else ""
        index: Index = self._store.get(f"{kind} index", pool_id) if self.has(kind) else {}
        return index

    def planned(self, kind: str, parent: str = "") -> list[Record]:
        """Return the resources that the plans create."""
        entries = (self.entry(kind, resource_id) for resource_id in self.index(kind, parent))
        return [entry for entry in entries if entry and "id" in entry]

    def change(self, kind: str, resource_id: str, values: Record | None) -> None:
        """Add a new resource, or change some fields of a resource. With None for ``values``, delete the resource."""
        if values:
            values = {**(self.entry(kind, resource_id) or {}), **values}
        self._put(kind, resource_id, values)

    def drop(self, kind: str, resource_id: str, fields: Iterable[str] | None = None) -> None:
        """Discard the planned changes of a resource, or only the changes of some of its fields."""
        entry = self.entry(kind, resource_id)
        remaining = {}
        if entry and fields is not None:
            remaining = {name: entry[name] for name in entry.keys() - set(fields)}
        self._put(kind, resource_id, remaining)

    def replace_planned(self, kind: str, placeholder: str, resource_id: str) -> None:
        """Let a resource that now exists take the place of a planned resource."""

        def real_id(other_placeholder: str) -> str:
            return resource_id if other_placeholder == placeholder else other_placeholder

        self.drop(kind, placeholder)
        for other_kind in RESOURCES:
            for other_id in {**self.index(other_kind), **self.index(other_kind, placeholder)}:
                self._put(other_kind, other_id, replace_placeholders(self.entry(other_kind, other_id), real_id))

    def mark_name_freed(self, kind: str, reference: str, loadbalancer_id: str) -> None:
        """Note that a name or id is gone from a load balancer, because a plan deletes or renames its resource."""
        self._store.edit(f"{kind} released", reference)[loadbalancer_id] = True

    def is_name_freed(self, kind: str, reference: str, loadbalancer_id: str) -> bool:
        return loadbalancer_id in self._store.get(f"{kind} released", reference)

    def patched(self, kind: str, record: Record) -> Record | None:
        """Return the record with the values of its entry, or None if it is deleted.

        This also completes a record that comes from the index.
        """
        entry = self.entry(kind, record["id"])
        if entry:
            return {**record, **entry}
        # A placeholder has no entry if the saved part with its entry was damaged. The resource then counts as deleted.
        if entry is None or is_placeholder(record["id"]):
            return None
        return record

    def patched_from_index(self, kind: str, record: Record) -> Record | None:
        """Like ``patched``, for a caller that needs only indexed fields."""
        indexed = self.index(kind).get(record["id"], {})
        return None if indexed is None else {**record, **indexed}

    def linked(self, kind: str, record: Record) -> Record:
        """Return the record with the children that it has after the plans, and without its deleted parents."""
        for link in LINKS:
            if link.parent == kind and self.has(link.child):
                child_ids = self._children_of(record, link)
                record = {**record, link.back_field: _in_shape_of(record[link.back_field], child_ids)}
            elif link.child == kind and link.field in record and self.has(link.parent) and not link.inner_key:
                parent_ids = self._remaining_parents(record, link)
                record = {**record, link.field: _in_shape_of(record[link.field], parent_ids)}
        return record

    def _put(self, kind: str, resource_id: str, new: Record | None) -> None:
        """Replace an entry, and update everything that is derived from the entries. An empty dict removes the entry."""
        old = self.entry(kind, resource_id)
        if new == old:
            return
        self._store.put(kind, resource_id, new)
        self._update_totals(kind, resource_id, old, new)
        self._update_index(kind, resource_id, old, new)
        self._update_planned_children(kind, resource_id, old, new)

    def _update_totals(self, kind: str, resource_id: str, old: Record | None, new: Record | None) -> None:
        size = self._sizes.get(kind, 0)
        # An empty dict means "no entry". None is an entry too: it says that the resource is deleted.
        if old == {}:
            size += 1
        if new == {}:
            size -= 1
        self._sizes[kind] = size
        self._growth[kind] = self.growth(kind) + _growth_by(resource_id, new) - _growth_by(resource_id, old)

    def _update_index(self, kind: str, resource_id: str, old: Record | None, new: Record | None) -> None:
        table = f"{kind} index"
        old_pool_id = _pool_of(kind, old)
        new_pool_id = _pool_of(kind, new)
        stays_in_index = old != {} and new != {} and old_pool_id == new_pool_id
        # An index that is edited has to be saved again, so it is left alone where possible.
        if stays_in_index and _indexed_fields(new) == _indexed_fields(old):
            return
        if old != {} and not stays_in_index:
            self._store.edit(table, old_pool_id).pop(resource_id, None)
        if new != {}:
            self._store.edit(table, new_pool_id)[resource_id] = _indexed_fields(new)

    def _update_planned_children(self, kind: str, resource_id: str, old: Record | None, new: Record | None) -> None:
        cached_links = [link for link in self._planned_children if link.child == kind]
        for link in cached_links:
            if old == {}:
                _add_child(self._planned_children[link], link, resource_id, new)
            elif (old or {}).get(link.field) != (new or {}).get(link.field):
                # The next read builds the cache for this link again.
                del self._planned_children[link]

    def _remaining_parents(self, child: Record, link: Link) -> list[str]:
        """Return the ids of the parents that the child names and that no plan deletes."""
        index = self.index(link.parent)
        return [parent_id for parent_id in _ids_in(child[link.field]) if index.get(parent_id, {}) is not None]

    def _children_of(self, parent: Record, link: Link) -> list[str]:
        """Return the ids of the parent's children after the plans: first those that stay, then those that are added."""
        index = self.index(link.child)
        staying = [
            child_id for child_id in _ids_in(parent[link.back_field]) if not _is_deleted_or_moved(index, child_id, link)
        ]
        if link.field != PARENT:
            return [*staying, *self._planned_children_by_parent(link).get(parent["id"], ())]
        # Planned members and monitors are in a separate index for each pool.
        planned = self.index(link.child, parent["id"])
        staying = [child_id for child_id in staying if child_id not in planned]
        return [*staying, *planned]

    def _planned_children_by_parent(self, link: Link) -> dict[str, list[str]]:
        if link not in self._planned_children:
            # The dict is stored only when it is complete, because other threads of a prefetch may read the cache.
            children: dict[str, list[str]] = {}
            for child_id, indexed in self.index(link.child).items():
                _add_child(children, link, child_id, indexed)
            self._planned_children[link] = children
        return self._planned_children[link]


def _indexed_fields(entry: Record | None) -> Record | None:
    if entry is None:
        return None
    return {name: entry[name] for name in INDEXED if name in entry}


def _pool_of(kind: str, entry: Record | None) -> str:
    """Return the pool of a planned member or monitor, and otherwise an empty string."""
    if entry and kind in POOL_PARTS:
        return str(entry.get(PARENT, ""))
    return ""


def _growth_by(resource_id: str, entry: Record | None) -> int:
    """Return 1 for an entry that creates a resource, -1 for an entry that deletes an existing resource, and else 0."""
    if is_placeholder(resource_id):
        return 1 if entry else 0
    return -1 if entry is None else 0


def _add_child(children: dict[str, list[str]], link: Link, child_id: str, entry: Record | None) -> None:
    """Add the child to the list of each parent that its entry names."""
    value = (entry or {}).get(link.field)
    parent_ids = (value or {}).get(link.inner_key, ()) if link.inner_key else _ids_in(value)
    for parent_id in parent_ids:
        children.setdefault(parent_id, []).append(child_id)


def _is_deleted_or_moved(index: Index, child_id: str, link: Link) -> bool:
    """Tell whether a plan deletes the child or sets its parents."""
    indexed = index.get(child_id, {})
    return indexed is None or link.field in indexed


def _ids_in(references: References) -> list[str]:
    if isinstance(references, list):
        return [reference["id"] for reference in references]
    return [references] if references else []


def _in_shape_of(references: References, ids: list[str]) -> References:
    """Return ``ids`` as a list of references if ``references`` is a list, or else as a single id."""
    if isinstance(references, list):
        return [{"id": resource_id} for resource_id in ids]
    # Planned children come last in ``ids``, so a planned child wins over the live child.
    return ids[-1] if ids else None
