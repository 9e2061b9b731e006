# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read records from the cloud. Each record is read once, and a list also answers every search with more filters.

- A status tree is one API answer with the names of a load balancer and of all its listeners and pools.
- An enterprise project is a group of resources inside a Huawei Cloud project. ``everywhere`` means in all of them.
- ``parent`` is the id of the pool or policy whose members, monitor or rules are read. It is empty for other kinds.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Union

from .._api.elb import Api
from .._errors import RequestFailed
from .._parallel import parallel_map
from .._resources.common import LOOKS_LIKE_ID
from .._resources.kinds import RESOURCES
from .._schema.field import ANSWER_KEYS, Record
from .._schema.values import read_record
from .._target.choice import COULD_BE_ID

# The wanted value by field. At most one of the values may be a list of alternatives.
Filters = Mapping[str, Union[str, Sequence[str]]]
# The kind, the parent, whether the list spans all enterprise projects, and the filters.
ListKey = tuple[str, str, bool, frozenset[tuple[str, str]]]
# The names in a load balancer's status tree, by kind and id.
TreeNames = dict[str, dict[str, str]]
# The kinds that a load balancer's record and its status tree list.
LOADBALANCER_CHILDREN = ("listener", "pool")


def ids_of(references: Iterable[Record]) -> list[str]:
    return [reference["id"] for reference in references]


def ids_among(*values: object) -> tuple[str, ...]:
    """Return the values that look like ids, also from inside lists. Use it for the values that a problem quotes."""
    ids: list[str] = []
    for value in values:
        if isinstance(value, list):
            ids.extend(ids_among(*value))
        elif isinstance(value, str) and LOOKS_LIKE_ID.fullmatch(value):
            ids.append(value)
    return tuple(ids)


class Reader:
    """The records that a task has read from the cloud. Several threads may use it at once."""

    def __init__(self, api: Api) -> None:
        self.api = api
        # The name of each resource that has been read, by id.
        self.names: dict[str, str] = {}
        # The names in each status tree that has been read, by the id of the load balancer.
        self.tree_names: dict[str, TreeNames] = {}
        self._lists: dict[ListKey, list[Record]] = {}
        # By kind and id. None means that the resource does not exist.
        self._records: dict[tuple[str, str], Record | None] = {}

    def clear_reads(self) -> None:
        """Forget everything but the names."""
        self._lists.clear()
        self._records.clear()

    def get(self, kind: str, resource_id: str, parent: str = "") -> Record | None:
        if (kind, resource_id) not in self._records:
            raw = self.api.show(kind, resource_id, parent) if COULD_BE_ID.fullmatch(resource_id) else None
            self._records[kind, resource_id] = self._remember(kind, raw) if raw else None
        return self._records[kind, resource_id]

    def already_read(self, kind: str, resource_id: str) -> Record | None:
        return self._records.get((kind, resource_id))

    def candidates(self, kind: str, parent: str, filters: Filters, everywhere: bool) -> list[Record]:
        """Return the records that match, and perhaps others. ``everywhere`` means in all enterprise projects."""
        plain_filters = {name: value for name, value in filters.items() if isinstance(value, str)}
        for name, value in filters.items():
            if not isinstance(value, str):
                return self._with_any_of(kind, plain_filters, name, value, everywhere)
        records = self.already_listed(kind, parent, plain_filters, everywhere)
        if records is None:
            records = self._fetch(kind, parent, plain_filters, everywhere)
            self._lists[_list_key(kind, parent, plain_filters, everywhere)] = records
        return records

    def already_listed(
        self, kind: str, parent: str, filters: Mapping[str, str], everywhere: bool = True
    ) -> list[Record] | None:
        """Return a list that was read with these filters, or with only some of them. None if there is no such list.

        The list may have records that do not match, so the caller has to apply the filters.
        """
        # Try each subset of the filters, the largest first, because more filters give a shorter list.
        for count in range(len(filters), -1, -1):
            for some_filters in combinations(filters.items(), count):
                records = self._lists.get((kind, parent, everywhere, frozenset(some_filters)))
                if records is not None:
                    return records
        return None

    def read_children(self, kind: str, child_ids_by_parent: Mapping[str, Sequence[str]]) -> None:
        """Read the members of pools or the rules of policies. The child ids come from the parents' records."""
        unread = {parent: ids for parent, ids in child_ids_by_parent.items() if not self._has_children_of(kind, parent)}
        self._read_across_parents(kind, unread)
        still_unread = [parent for parent in unread if not self._has_children_of(kind, parent)]
        parallel_map(lambda parent: self.candidates(kind, parent, filters={}, everywhere=True), still_unread)

    def read_each(self, kind: str, ids: Sequence[str]) -> None:
        """Read records by id, with a list where that saves requests."""
        unread = self._unread_ids(kind, ids)
        if len(unread) > 1:
            for raw in self.api.list_by_ids(kind, unread):
                self._remember(kind, raw)
        parallel_map(lambda resource_id: self.get(kind, resource_id), self._unread_ids(kind, unread))

    def read_tree_names(self, loadbalancer_id: str) -> TreeNames:
        """Return the names in a load balancer's status tree. There are no names if the tree cannot be read."""
        if loadbalancer_id not in self.tree_names:
            tree = self.api.status_tree(loadbalancer_id)
            names = {"loadbalancer": _names_by_id([tree])}
            for kind in LOADBALANCER_CHILDREN:
                names[kind] = _names_by_id(tree.get(RESOURCES[kind].plural) or ())
            self.tree_names[loadbalancer_id] = names
        return self.tree_names[loadbalancer_id]

    def _has_children_of(self, kind: str, parent: str) -> bool:
        """Tell whether the list of all children of this parent has been read."""
        return self.already_listed(kind, parent, filters={}) is not None

    def _unread_ids(self, kind: str, ids: Iterable[str]) -> list[str]:
        return [resource_id for resource_id in ids if (kind, resource_id) not in self._records]

    def _read_across_parents(self, kind: str, child_ids_by_parent: Mapping[str, Sequence[str]]) -> None:
        """Read the children of many parents with one list, where the cloud can.

        Such a list does not say to which parent an item belongs, so the ids in each parent's record are used.
        """
        parents_with_children = [parent for parent, child_ids in child_ids_by_parent.items() if child_ids]
        found = {}
        if len(parents_with_children) > 1:
            found = {raw["id"]: raw for raw in self.api.list_across(kind, parents_with_children)}
        for parent, child_ids in child_ids_by_parent.items():
            if all(child_id in found for child_id in child_ids):
                children = [self._remember(kind, found[child_id]) for child_id in child_ids]
                self._lists[_list_key(kind, parent, filters={}, everywhere=True)] = children

    def _with_any_of(
        self, kind: str, filters: Mapping[str, str], name: str, values: Sequence[str], everywhere: bool
    ) -> list[Record]:
        """Return the records whose field ``name`` has any of ``values``. Remember a separate list for each value."""
        no_parent = ""
        lists = {value: self.already_listed(kind, no_parent, {**filters, name: value}, everywhere) for value in values}
        # One search fetches the records for all values that have no list yet. Its result is then split by value.
        new_lists: dict[str, list[Record]] = {value: [] for value, records in lists.items() if records is None}
        for record in self._fetch(kind, no_parent, {**filters, name: list(new_lists)}, everywhere):
            if record[name] in new_lists:
                new_lists[record[name]].append(record)
        for value, new_list in new_lists.items():
            self._lists[_list_key(kind, no_parent, {**filters, name: value}, everywhere)] = new_list
            lists[value] = new_list
        return without_repeats(records or () for records in lists.values())

    def _fetch(self, kind: str, parent: str, filters: Filters, everywhere: bool) -> list[Record]:
        if kind == "healthmonitor" and parent:
            return self._monitors_of(parent)
        try:
            listed = self.api.list(kind, parent, filters, everywhere, self._child_ids_in_parent(kind, parent, filters))
            return [self._remember(kind, raw) for raw in listed]
        except RequestFailed as error:
            # The parent was deleted between two reads.
            if parent and error.is_not_found:
                return []
            if kind == "rule" and error.status == 403:
                rules = self._rules_in_policy_list(parent)
                if rules is not None:
                    return rules
            raise

    def _monitors_of(self, pool_id: str) -> list[Record]:
        """Return the pool's monitor as a list. The API cannot list monitors by pool."""
        pool = self.get("pool", pool_id) or {}
        monitor = self.get("healthmonitor", pool.get("healthmonitor_id") or "")
        return [monitor] if monitor else []

    def _rules_in_policy_list(self, policy_id: str) -> list[Record] | None:
        """Return a policy's rules from the list of policies, or None if that list does not have them.

        Listing rules needs a separate IAM permission. But on most servers, the list of policies has the rules too.
        """
        raw = self.api.listed_by_id("l7policy", policy_id, "")
        if not raw:
            return None
        policy = read_record(RESOURCES["l7policy"], raw)
        return list(policy["rules"]) if policy["_rules_read"] else None

    def _child_ids_in_parent(self, kind: str, parent: str, filters: Filters) -> list[str] | None:
        """Return the ids of the children in the parent's record, or None if no such record has been read."""
        loadbalancer_id = filters.get("loadbalancer_id")
        if kind == "member":
            parent_record = self.already_read("pool", parent)
        elif kind in LOADBALANCER_CHILDREN and isinstance(loadbalancer_id, str):
            parent_record = self.already_read("loadbalancer", loadbalancer_id)
        else:
            return None
        key = RESOURCES[kind].plural
        if parent_record and key in parent_record[ANSWER_KEYS]:
            return ids_of(parent_record[key])
        return None

    def _remember(self, kind: str, raw: Record) -> Record:
        """Turn an object of the server into a record, and keep that record for later look-ups."""
        record = read_record(RESOURCES[kind], raw)
        self._records[kind, raw["id"]] = record
        self.names[record["id"]] = record.get("name", "")
        return record


def without_repeats(lists: Iterable[Iterable[Record]]) -> list[Record]:
    """Join lists of records into one list that has each id once."""
    by_id = {}
    for records in lists:
        for record in records:
            by_id[record["id"]] = record
    return list(by_id.values())


def _names_by_id(nodes: Iterable[Record]) -> dict[str, str]:
    return {node["id"]: node["name"] or "" for node in nodes if "name" in node}


def _list_key(kind: str, parent: str, filters: Mapping[str, str], everywhere: bool) -> ListKey:
    return kind, parent, everywhere, frozenset(filters.items())
