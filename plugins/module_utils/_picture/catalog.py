# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Live state, read once. All look-ups by name happen here."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._dialects import Api
from .._engine.plan import UNKNOWN, Delete, Plan, Replace, is_pending, pending_id
from .._errors import Ambiguous, InvalidInput, RequestFailed
from .._parallel import in_parallel
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import Record
from .._schema.spelling import suggestion
from .._schema.values import read_record
from .._target.choice import ALL_ENTERPRISE_PROJECTS, COULD_BE_ID, DEFAULT_ENTERPRISE_PROJECT
from .subnets import Subnets

LOOKS_LIKE_ID = re.compile(r"[0-9a-f]{32}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def ids_of(references: Iterable[Record]) -> list[str]:
    return [reference["id"] for reference in references]


def ambiguity(kind: str, name: str, ids: Iterable[str]) -> str:
    return f"more than one {NOUNS[kind]} is named {name!r}: {', '.join(sorted(ids))}; give the id instead"


class Catalog:
    """Reads and remembers records. A reference to something missing is an error unless ``lenient``."""

    def __init__(self, api: Api, warnings: list[str], lenient: bool) -> None:
        self.api = api
        self.version = api.version
        self.warnings = warnings
        self.lenient = lenient
        # From a pending or replaced id to its successor.
        self.moved: dict[str, str] = {}
        # The ids that tasks need to exist, each with an option that says so.
        self.needed: dict[str, str] = {}
        self._names: dict[str, str] = {}
        self._resolved: dict[tuple[str, str, str, bool], str] = {}
        self._lists: dict[tuple[Any, ...], list[Record]] = {}
        self._records: dict[tuple[str, str], Record | None] = {}
        self._trees: dict[str, Record] = {}
        self._assumed: dict[str, dict[str, Record | None]] = {}
        self._full: dict[str, Record] = {}
        self._v3_is_out_of_reach = False
        self.subnets = Subnets(api)

    def forget(self, references: bool = False) -> None:
        """Drop what was read, and with ``references`` also which names meant which ids."""
        self._lists.clear()
        self._records.clear()
        self._assumed.clear()
        self._full.clear()
        if references:
            self._resolved.clear()
            self._trees.clear()

    def assume(self, plan: Plan) -> None:
        """Answer from now on as if ``plan`` had been applied."""
        for kind, record in plan.predicted:
            self._assumed.setdefault(kind, {})[record["id"]] = record
            self._names[record["id"]] = record["name"]
        for write in (item.old if isinstance(item, Replace) else item for item in plan.writes):
            if isinstance(write, Delete):
                self._assumed.setdefault(write.kind, {})[write.id] = None

    def follow(self, resource_id: str) -> str:
        while resource_id in self.moved:
            resource_id = self.moved[resource_id]
        return resource_id

    def search(self, kind: str, parent: str = "", **filters: str | Sequence[str]) -> list[Record]:
        """Return the records that match exactly. An empty name matches the nameless.

        The task's enterprise project limits the search, but a parent's children count wherever they are.
        """
        if parent or filters.keys() & {"loadbalancer_id", "listener_id"}:
            return self._search(kind, parent, filters, everywhere=True)
        return [record for record in self._search(kind, "", filters, everywhere=False) if self.in_scope(kind, record)]

    def search_everywhere(self, kind: str, **filters: str | Sequence[str]) -> list[Record]:
        """Like ``search``, in all enterprise projects."""
        return self._search(kind, "", filters, everywhere=True)

    def _search(
        self, kind: str, parent: str, filters: Mapping[str, str | Sequence[str]], everywhere: bool
    ) -> list[Record]:
        key = (kind, parent, everywhere, *sorted((name, str(value)) for name, value in filters.items()))
        if key not in self._lists:
            scope = [parent, *(value for name, value in filters.items() if isinstance(value, str) and name != "name")]
            self._lists[key] = [] if any(map(is_pending, scope)) else self._fetch(kind, parent, filters, everywhere)
        assumed = self._assumed.get(kind, {})
        records = [record for record in self._lists[key] if record["id"] not in assumed]
        records += [record for record in assumed.values() if record]
        return [record for record in records if all(_matches(record, *item) for item in filters.items())]

    def in_scope(self, kind: str, record: Record) -> bool:
        """Tell whether a record is in the task's enterprise project. Its load balancer decides, if it has one."""
        project = self.api.settings.enterprise_project_id
        if project in ("", ALL_ENTERPRISE_PROJECTS) or is_pending(record["id"]):
            return True
        parents = [("loadbalancer", owner) for owner in ids_of(record.get("loadbalancers", ()))]
        parents += [("listener", record["listener_id"])] if kind == "l7policy" else []
        if parents:
            return any(self.in_scope(parent[0], found) for parent in parents if (found := self.get(*parent)))
        full = record if record["enterprise_project_id"] else self.in_full(kind, [record])[0]
        if self.version != "v3" and not full["enterprise_project_id"] and self._v3_is_out_of_reach:
            rule = f"API version {self.version} does not say which one a {NOUNS[kind]} is in, and v3 cannot be read"
            raise InvalidInput([f"enterprise_project_id: {rule}"])
        return (full["enterprise_project_id"] or DEFAULT_ENTERPRISE_PROJECT) == project

    def in_full(self, kind: str, records: list[Record]) -> list[Record]:
        """Return the records as v3 shows them, where it is served. The other versions hide what they lack."""
        if self.version == "v3":
            return records
        planned = self._assumed.get(kind, {})
        unread = [record for record in records if record["id"] not in planned and record["id"] not in self._full]
        if unread and not self._v3_is_out_of_reach:
            v3 = Catalog(Api(self.api.client, "v3", unread[0]["project_id"] or ""), [], lenient=False)
            try:
                found = v3.search_everywhere(kind, id=ids_of(unread))
                found = v3.with_rules(found) if kind == "l7policy" else found
            except RequestFailed as error:
                if not (error.refused or error.status == 403):
                    raise
                self._v3_is_out_of_reach = True
            else:
                self._full.update((record["id"], record) for record in (*unread, *found))
        return [record if record["id"] in planned else self._full.get(record["id"], record) for record in records]

    def members_of(self, pool: Record) -> list[Record]:
        """Return all members. A list may leave out those of other enterprise projects, which the pool still names."""
        listed = self.search("member", pool["id"])
        seen = {*ids_of(listed), *self._assumed.get("member", ())}
        unlisted = [item for item in ids_of(pool["members"]) if item not in seen and not is_pending(item)]
        shown = in_parallel(lambda member_id: self.api.show("member", member_id, pool["id"]), unlisted)
        return [*listed, *(self._keep("member", raw) for raw in shown if raw)]

    def get(self, kind: str, resource_id: str | None) -> Record | None:
        resource_id = self.follow(resource_id or "")
        if resource_id in self._assumed.get(kind, {}):
            return self._assumed[kind][resource_id]
        if (kind, resource_id) not in self._records:
            raw = self.api.show(kind, resource_id) if COULD_BE_ID.fullmatch(resource_id) else None
            self._records[kind, resource_id] = self._keep(kind, raw) if raw else None
        return self._records[kind, resource_id]

    def already_read(self, kind: str, resource_id: str) -> Record | None:
        return self._records.get((kind, resource_id))

    def with_rules(self, policies: Sequence[Record]) -> list[Record]:
        """Return the policies with their rules in full, which some servers give only on request."""
        unread = [policy["id"] for policy in policies if not policy["_rules_read"]]
        rules = dict(zip(unread, in_parallel(lambda policy_id: self.search("rule", policy_id), unread)))
        return [
            {**policy, "rules": rules[policy["id"]], "_rules_read": True} if policy["id"] in rules else policy
            for policy in policies
        ]

    def find(self, kind: str, reference: str, option: str, loadbalancer: str = "", own: bool = False) -> str | None:
        """Return the id that a name or id means, within a load balancer if one is given.

        A pool of no load balancer may join any, so it counts too, unless only the ``own`` ones do.
        """
        key = (kind, reference, loadbalancer, own)
        if key not in self._resolved:
            ids = self._candidates(kind, reference, loadbalancer, own)
            if len(ids) > 1:
                raise Ambiguous(f"{option}: {ambiguity(kind, reference, ids)}")
            if not ids:
                return None
            self._resolved[key] = ids[0]
        return self._resolved[key]

    def absence(self, kind: str, reference: str, loadbalancer: str) -> str:
        """Return the words for a reference that leads nowhere."""
        if not loadbalancer:
            return f"there is no {NOUNS[kind]} {reference!r}"
        known = [node.get("name") or "" for node in self.children(loadbalancer, kind)]
        known += [record["name"] for record in self._assumed.get(kind, {}).values() if record]
        near = suggestion(reference, set(known) - {reference}, 0.6)
        owner = self.name_of("loadbalancer", loadbalancer)
        return f"there is no {NOUNS[kind]} {reference!r} on the load balancer {owner!r}{near}"

    def resolve(self, kind: str, reference: str, option: str, loadbalancer: str = "", own: bool = False) -> str:
        """Like ``find``, for something that has to exist by the time of the real run."""
        found = self.find(kind, reference, option, loadbalancer, own)
        if found:
            self.needed.setdefault(found, option)
            return found
        missing = f"{option}: {self.absence(kind, reference, loadbalancer)}"
        if not self.lenient:
            raise InvalidInput([missing])
        self.warnings.append(f"{missing}. It is planned as {UNKNOWN}; the real run fails unless it exists by then.")
        self._names[pending_id(kind, reference)] = reference
        return pending_id(kind, reference)

    def name_of(self, kind: str, resource_id: str, loadbalancer: str = "") -> str:
        """Return the name, or the id of what has none."""
        if resource_id not in self._names and loadbalancer:
            self.children(loadbalancer, kind)
        if resource_id not in self._names:
            self.get(kind, resource_id)
        return self._names.get(resource_id) or (UNKNOWN if is_pending(resource_id) else resource_id)

    def children(self, loadbalancer: str, kind: str) -> list[Record]:
        """Return the ids and names of a load balancer's listeners or pools. One request serves both."""
        if kind not in ("listener", "pool") or is_pending(loadbalancer):
            return []
        if loadbalancer not in self._trees:
            tree = self._trees[loadbalancer] = self.api.status_tree(loadbalancer)
            for node in (tree, *(tree.get("listeners") or ()), *(tree.get("pools") or ())):
                if "name" in node:
                    self._names.setdefault(node["id"], node["name"] or "")
        return list(self._trees[loadbalancer].get(f"{kind}s") or ())

    def _candidates(self, kind: str, reference: str, loadbalancer: str, own: bool) -> list[str]:
        if reference == UNKNOWN:
            return []
        reference = self.follow(reference)
        if loadbalancer and kind not in self._assumed:
            children = self.children(loadbalancer, kind)
            ids = [node["id"] for node in children if node["id"] == reference]
            ids = ids or [node["id"] for node in children if node.get("name") == reference]
            if ids:
                return list(dict.fromkeys(ids))
        by_id = self.get(kind, reference) if LOOKS_LIKE_ID.fullmatch(reference) or is_pending(reference) else None
        if by_id and kind == "certificate":
            # A listener may use that of another enterprise project.
            return [by_id["id"]]
        if by_id:
            found = [by_id]
        elif kind == "listener" and loadbalancer:
            found = self.search(kind, name=reference, loadbalancer_id=loadbalancer)
        else:
            found = (self.search_everywhere if loadbalancer else self.search)(kind, name=reference)
        if not loadbalancer:
            return [record["id"] for record in found if self.in_scope(kind, record)]
        return [record["id"] for record in found if loadbalancer in ids_of(record["loadbalancers"])] or [
            record["id"] for record in found if not own and not record["loadbalancers"] and self.in_scope(kind, record)
        ]

    def _fetch(
        self, kind: str, parent: str, filters: Mapping[str, str | Sequence[str]], everywhere: bool
    ) -> list[Record]:
        existing = {
            name: value if isinstance(value, str) else [item for item in value if not is_pending(item)]
            for name, value in filters.items()
        }
        try:
            return [self._keep(kind, raw) for raw in self.api.list(kind, parent, existing, everywhere)]
        except RequestFailed as error:
            # The parent went away between two reads.
            if parent and error.not_found:
                return []
            raise

    def _keep(self, kind: str, raw: Record) -> Record:
        record = self._records[kind, raw["id"]] = read_record(RESOURCES[kind], raw)
        self._names[record["id"]] = record.get("name", "")
        return record


def _matches(record: Record, name: str, value: str | Sequence[str]) -> bool:
    if name == "loadbalancer_id":
        return value in ids_of(record["loadbalancers"])
    return str(record[name]) == value if isinstance(value, str) else record[name] in value
