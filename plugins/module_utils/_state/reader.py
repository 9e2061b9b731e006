# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the cloud holds. Each thing is read once, and a list answers every narrower question."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Union

from .._api.elb import Api
from .._errors import RequestFailed
from .._parallel import parallel_map
from .._resources.kinds import RESOURCES
from .._schema.field import ANSWER_KEYS, Record
from .._schema.values import read_record
from .._target.choice import COULD_BE_ID

# One value may be a list of alternatives.
Filters = Mapping[str, Union[str, Sequence[str]]]
# Kind, parent, whether it spans all enterprise projects, and filters.
ListKey = tuple[str, str, bool, frozenset[tuple[str, str]]]
# For a load balancer, its listeners and its pools: the names by id.
Outline = dict[str, dict[str, str]]


def ids_of(references: Iterable[Record]) -> list[str]:
    return [reference["id"] for reference in references]


class Reader:
    """Several threads may read at once."""

    def __init__(self, api: Api) -> None:
        self.api = api
        self.names: dict[str, str] = {}
        self.outlines: dict[str, Outline] = {}
        self._lists: dict[ListKey, list[Record]] = {}
        self._records: dict[tuple[str, str], Record | None] = {}

    def clear_reads(self) -> None:
        """Drop all but the names."""
        self._lists.clear()
        self._records.clear()

    def get(self, kind: str, resource_id: str, parent: str = "") -> Record | None:
        if (kind, resource_id) not in self._records:
            raw = self.api.show(kind, resource_id, parent) if COULD_BE_ID.fullmatch(resource_id) else None
            self._records[kind, resource_id] = self._keep(kind, raw) if raw else None
        return self._records[kind, resource_id]

    def already_read(self, kind: str, resource_id: str) -> Record | None:
        return self._records.get((kind, resource_id))

    def candidates(self, kind: str, parent: str, filters: Filters, everywhere: bool) -> list[Record]:
        """Return the records that match, and perhaps others."""
        fixed = {name: value for name, value in filters.items() if isinstance(value, str)}
        for name in filters.keys() - fixed.keys():
            return self._any_of(kind, fixed, name, filters[name], everywhere)
        records = self.already_listed(kind, parent, fixed, everywhere)
        if records is None:
            records = self._fetch(kind, parent, fixed, everywhere)
            self._lists[_key(kind, parent, fixed, everywhere)] = records
        return records

    def already_listed(
        self, kind: str, parent: str, filters: Mapping[str, str], everywhere: bool = True
    ) -> list[Record] | None:
        """Return a list that was read with these filters, or with only some of them."""
        for count in range(len(filters), -1, -1):
            for some in combinations(filters.items(), count):
                records = self._lists.get((kind, parent, everywhere, frozenset(some)))
                if records is not None:
                    return records
        return None

    def read_children(self, kind: str, parents: Mapping[str, Sequence[str]]) -> None:
        """Read the members of pools or the rules of policies, given the ids that each parent names.

        A list across parents does not say whose an item is, so those ids join the two.
        """
        unread = {parent: ids for parent, ids in parents.items() if self.already_listed(kind, parent, {}) is None}
        occupied = [parent for parent, ids in unread.items() if ids]
        found = {raw["id"]: raw for raw in self.api.list_across(kind, occupied)} if len(occupied) > 1 else {}
        for parent, ids in unread.items():
            if all(item in found for item in ids):
                self._lists[_key(kind, parent, {}, True)] = [self._keep(kind, found[item]) for item in ids]
        left = [parent for parent in unread if self.already_listed(kind, parent, {}) is None]
        parallel_map(lambda parent: self.candidates(kind, parent, {}, True), left)

    def read_each(self, kind: str, ids: Sequence[str]) -> None:
        """Read records by id, with a list where that saves requests."""
        unread = [item for item in ids if (kind, item) not in self._records]
        for raw in self.api.list_by_ids(kind, unread) if len(unread) > 1 else ():
            self._keep(kind, raw)
        parallel_map(lambda item: self.get(kind, item), [item for item in unread if (kind, item) not in self._records])

    def outline(self, loadbalancer: str) -> Outline:
        """Return the names in a load balancer's status tree; none if that is not to be had."""
        if loadbalancer not in self.outlines:
            tree = self.api.status_tree(loadbalancer)
            nodes = {"loadbalancer": [tree], "listener": tree.get("listeners"), "pool": tree.get("pools")}
            self.outlines[loadbalancer] = {
                kind: {node["id"]: node["name"] or "" for node in items or () if "name" in node}
                for kind, items in nodes.items()
            }
        return self.outlines[loadbalancer]

    def _any_of(
        self, kind: str, fixed: Mapping[str, str], name: str, values: Sequence[str], everywhere: bool
    ) -> list[Record]:
        lists = {value: self.already_listed(kind, "", {**fixed, name: value}, everywhere) for value in values}
        unread: dict[str, list[Record]] = {value: [] for value, records in lists.items() if records is None}
        for record in self._fetch(kind, "", {**fixed, name: list(unread)}, everywhere):
            unread.get(record[name], []).append(record)
        self._lists.update((_key(kind, "", {**fixed, name: value}, everywhere), own) for value, own in unread.items())
        lists.update(unread)
        return list({record["id"]: record for records in lists.values() for record in records or ()}.values())

    def _fetch(self, kind: str, parent: str, filters: Filters, everywhere: bool) -> list[Record]:
        if kind == "healthmonitor" and parent:
            # Monitors cannot be listed by pool.
            monitor = self.get(kind, (self.get("pool", parent) or {}).get("healthmonitor_id") or "")
            return [monitor] if monitor else []
        try:
            listed = self.api.list(kind, parent, filters, everywhere, self._named_by_parent(kind, parent, filters))
            return [self._keep(kind, raw) for raw in listed]
        except RequestFailed as error:
            # The parent went away between two reads.
            if parent and error.is_not_found:
                return []
            rules = self._rules_in_policy_list(parent) if kind == "rule" and error.status == 403 else None
            if rules is None:
                raise
            return rules

    def _rules_in_policy_list(self, policy_id: str) -> list[Record] | None:
        """Rules have an IAM action of their own. But the list of policies holds them too, on most servers."""
        raw = self.api.listed_by_id("l7policy", policy_id, "")
        policy = raw and read_record(RESOURCES["l7policy"], raw)
        return list(policy["rules"]) if policy and policy["_rules_read"] else None

    def _named_by_parent(self, kind: str, parent: str, filters: Filters) -> list[str] | None:
        """Return the ids of the children that a parent names, if that parent has been read."""
        loadbalancer_id = filters.get("loadbalancer_id")
        if kind == "member":
            record = self.already_read("pool", parent)
        elif kind in ("listener", "pool") and isinstance(loadbalancer_id, str):
            record = self.already_read("loadbalancer", loadbalancer_id)
        else:
            return None
        children = f"{kind}s"
        return ids_of(record[children]) if record and children in record[ANSWER_KEYS] else None

    def _keep(self, kind: str, raw: Record) -> Record:
        record = self._records[kind, raw["id"]] = read_record(RESOURCES[kind], raw)
        self.names[record["id"]] = record.get("name", "")
        return record


def _key(kind: str, parent: str, filters: Mapping[str, str], everywhere: bool) -> ListKey:
    return kind, parent, everywhere, frozenset(filters.items())
