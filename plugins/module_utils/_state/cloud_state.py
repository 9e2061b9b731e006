# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The cloud as a plan sees it: what was read, with what earlier plans would change laid over it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from .._api.elb import Api
from .._errors import InvalidInput, RequestFailed, optional_read
from .._parallel import parallel_map, run_concurrently
from .._placeholders import is_placeholder
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import ANSWER_KEYS, Record
from .._schema.values import read_record
from .._target.choice import ALL_ENTERPRISE_PROJECTS, DEFAULT_ENTERPRISE_PROJECT
from .external import ExternalResources
from .overlay import INDEXED, Overlay
from .reader import Filters, Reader, ids_of


def matches(record: Record, filters: Filters) -> bool:
    for name, value in filters.items():
        held = ids_of(record["loadbalancers"]) if name == "loadbalancer_id" else [str(record[name])]
        if not (value in held if isinstance(value, str) else held[0] in value):
            return False
    return True


def _field_of(filter_name: str) -> str:
    return "loadbalancers" if filter_name == "loadbalancer_id" else filter_name


class CloudState:
    """It reads only what it is asked for. ``prefetch`` asks for a whole load balancer at once."""

    def __init__(self, api: Api) -> None:
        self.api = api
        self.dialect = api.dialect
        self.reader = Reader(api)
        self.overlay = Overlay()
        self.external = ExternalResources(api)
        # From a pending or replaced id to its successor.
        self.replaced_ids: dict[str, str] = {}
        self.has_found_nothing = False
        self._v3: CloudState | None = None
        self._v3_is_out_of_reach = False
        self._denied: set[tuple[str, str | None]] = set()

    def clear_reads(self) -> None:
        """Drop what was read and what was assumed."""
        self.reader.clear_reads()
        self.overlay = Overlay()
        self._v3 = None

    def current_id(self, resource_id: str) -> str:
        while resource_id in self.replaced_ids:
            resource_id = self.replaced_ids[resource_id]
        return resource_id

    def get(self, kind: str, resource_id: str | None) -> Record | None:
        if not resource_id:
            return None
        resource_id = self.current_id(resource_id)
        entry = self.overlay.entry(kind, resource_id)
        live = entry if entry is None or is_placeholder(resource_id) else self.reader.get(kind, resource_id)
        return next(iter(self._shown(kind, [live] if live else [], {})), None)

    def get_if_allowed(self, kind: str, resource_id: str | None) -> Record | None:
        """Like ``get``, for a record that only improves a message, a diff or a check. None also if it is denied."""
        if self.is_denied(kind, resource_id):
            return None
        try:
            return self.get(kind, resource_id)
        except RequestFailed as error:
            if error.status != 403:
                raise
            self._denied.add((kind, resource_id))
            return None

    def is_denied(self, kind: str, resource_id: str | None) -> bool:
        return (kind, resource_id) in self._denied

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

    def in_scope(self, kind: str, record: Record) -> bool:
        """Tell whether a record is in the task's enterprise project. Its load balancer decides, if it has one."""
        project = self.api.settings.enterprise_project_id
        if project in ("", ALL_ENTERPRISE_PROJECTS):
            return True
        parents = [("loadbalancer", owner) for owner in ids_of(record.get("loadbalancers", ()))]
        parents += [("listener", record["listener_id"])] if kind == "l7policy" else []
        if any(parent[1] in self.overlay.unresolved for parent in parents):
            return True
        if parents:
            return any(self.in_scope(parent[0], found) for parent in parents if (found := self.get(*parent)))
        full = record if record["enterprise_project_id"] else self.read_as_v3(kind, [record])[0]
        if not self.dialect.shows_all_fields and not full["enterprise_project_id"] and self._v3_is_out_of_reach:
            version = self.dialect.version
            rule = f"API version {version} does not say which one a {NOUNS[kind]} is in, and v3 cannot be read"
            raise InvalidInput([f"enterprise_project_id: {rule}"])
        return (full["enterprise_project_id"] or DEFAULT_ENTERPRISE_PROJECT) == project

    def read_as_v3(self, kind: str, records: list[Record]) -> list[Record]:
        """Return the records as v3 shows them, where it is served. The other versions hide what they lack."""
        if self.dialect.shows_all_fields or self._v3_is_out_of_reach or not records:
            return records
        # A token of v2.0 needs no project, but the paths of v3 do.
        project_id = next((record["project_id"] for record in records if record["project_id"]), "")
        v3 = self._v3 or CloudState(Api(self.api.client, "v3", project_id))
        self._v3, v3.overlay = v3 if project_id else self._v3, self.overlay
        try:
            found = v3.search_everywhere(kind, id=ids_of(records))
            full = {record["id"]: record for record in (v3.with_rules(found) if kind == "l7policy" else found)}
        except RequestFailed as error:
            if not error.is_unavailable:
                raise
            self._v3_is_out_of_reach = True
            return records
        return [full.get(record["id"], record) for record in records]

    def members_of(self, pool: Record) -> list[Record]:
        """Return all members. A list may leave out those of other enterprise projects, which the pool still names."""
        listed = self.search("member", pool["id"])
        seen = set(ids_of(listed))
        unlisted = [item for item in ids_of(pool["members"]) if item not in seen and not is_placeholder(item)]
        shown = parallel_map(lambda member_id: self.reader.get("member", member_id, pool["id"]), unlisted)
        return [*listed, *(self._shown("member", filter(None, shown), {}) if unlisted else ())]

    def read_members(self, pools: Iterable[Record]) -> None:
        """Read the members of many pools in bulk, so that ``members_of`` needs no request."""
        named = {pool["id"]: ids_of(pool["members"]) for pool in self._live(pools) if "members" in pool[ANSWER_KEYS]}
        self.reader.read_children("member", named)

    def read_members_and_monitors(self, pools: Sequence[Record]) -> None:
        monitors = [pool["healthmonitor_id"] for pool in self._live(pools) if pool["healthmonitor_id"]]
        if len(pools) > 1:
            reads = (partial(self.read_members, pools), partial(self.reader.read_each, "healthmonitor", monitors))
            # These only save requests. What is denied here and needed later is asked for again.
            run_concurrently(*(partial(optional_read, read) for read in reads))

    def with_rules(self, policies: Sequence[Record]) -> list[Record]:
        """Return the policies with their rules in full, which some servers give only on request."""
        unread = {policy["id"]: ids_of(policy["rules"]) for policy in policies if not policy["_rules_read"]}
        self.reader.read_children("rule", unread)
        return [
            {**policy, "rules": self.search("rule", policy["id"]), "_rules_read": True}
            if policy["id"] in unread
            else policy
            for policy in policies
        ]

    def _live(self, pools: Iterable[Record]) -> list[Record]:
        return [live for pool in pools if (live := self.reader.already_read("pool", pool["id"]))]

    def _search(self, kind: str, parent: str, filters: Filters, everywhere: bool) -> list[Record]:
        scope = [parent, *(value for name, value in filters.items() if isinstance(value, str) and name != "name")]
        existing = {
            name: value if isinstance(value, str) else [item for item in value if not is_placeholder(item)]
            for name, value in filters.items()
        }
        live = [] if any(map(is_placeholder, scope)) else self.reader.candidates(kind, parent, existing, everywhere)
        return self._shown(kind, [*live, *self._newcomers(kind, parent, filters, live)], filters)

    def _newcomers(self, kind: str, parent: str, filters: Filters, listed: list[Record]) -> list[Record]:
        """Return what a list may lack because only a plan makes it match: the new, the renamed, the attached.

        A new resource has only its indexed fields here, and filters on other fields are left to the caller.
        """
        index = self.overlay.index(kind, parent)
        if not index:
            return []
        known = set(ids_of(listed))
        by_index = {name: value for name, value in filters.items() if _field_of(name) in INDEXED}
        changed, planned = [], []
        for resource_id, indexed in index.items():
            if indexed is None or resource_id in known:
                continue
            if "id" in indexed:
                if matches(indexed, by_index):
                    planned.append(indexed)
                continue
            patch = indexed if len(by_index) == len(filters) else self.overlay.entry(kind, resource_id) or {}
            touched = {name: value for name, value in filters.items() if _field_of(name) in patch}
            if touched and matches(patch, touched):
                changed.append(self.reader.get(kind, resource_id))
        return [*filter(None, changed), *planned]

    def _shown(self, kind: str, records: Iterable[Record], filters: Filters) -> list[Record]:
        if self.overlay:
            patched = (self._patched(kind, record) for record in records)
            shown = [self.overlay.linked(kind, record) for record in patched if record and matches(record, filters)]
        else:
            shown = [record for record in records if matches(record, filters)]
        self.has_found_nothing = self.has_found_nothing or not shown
        return shown

    def _patched(self, kind: str, record: Record) -> Record | None:
        patched = self.overlay.patched(kind, record)
        if not patched or self.dialect.shows_all_fields or not self.overlay.entry(kind, record["id"]):
            return patched
        # This version would not show them.
        hidden = [field.name for field in RESOURCES[kind].fields if not self.dialect.is_one_of(field.versions)]
        bare = read_record(RESOURCES[kind], {}) if is_placeholder(record["id"]) else record
        return {**patched, **{name: bare[name] for name in hidden if name in bare}}
