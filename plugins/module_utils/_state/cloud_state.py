# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The cloud as a plan sees it: the records that were read, together with the changes of earlier plans.

- The overlay stores the changes that are planned but not made yet. A planned resource has a placeholder as its id.
- An enterprise project is a group of resources inside a Huawei Cloud project. A task can be limited to one of them.
- The dialect says what this API version on this cloud supports. Only v3 shows all fields of a resource.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from functools import partial

from .._api.elb import Api
from .._errors import InvalidInput, RequestFailed, optional_read
from .._parallel import parallel_map, run_concurrently
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import ANSWER_KEYS, Record
from .._schema.values import read_record
from .._target.choice import ALL_ENTERPRISE_PROJECTS, DEFAULT_ENTERPRISE_PROJECT
from .external import ExternalResources
from .overlay import INDEXED, Overlay
from .reader import Filters, Reader, ids_of


def matches(record: Record, filters: Filters) -> bool:
    """Tell whether a record passes all filters exactly. The server's own filters may match loosely."""
    for name, wanted in filters.items():
        values = ids_of(record["loadbalancers"]) if name == "loadbalancer_id" else [str(record[name])]
        # A filter is either one value or a list of alternatives.
        is_match = wanted in values if isinstance(wanted, str) else values[0] in wanted
        if not is_match:
            return False
    return True


class CloudState:
    """The resources of one project, as they would be after the plans in the overlay.

    It reads only what it is asked for. The function ``prefetch`` asks for a whole load balancer at once.
    """

    def __init__(self, api: Api) -> None:
        self.api = api
        self.dialect = api.dialect
        self.reader = Reader(api)
        self.overlay = Overlay()
        self.external = ExternalResources(api)
        # From a placeholder, or from the id of a replaced resource, to the id that has taken its place.
        self.replaced_ids: dict[str, str] = {}
        # Whether any look-up so far had an empty result. An outdated cached name could be the cause.
        self.has_found_nothing = False
        # The same cloud through v3, for a task that uses another API version.
        self._v3: CloudState | None = None
        self._v3_is_unavailable = False
        # The kinds and ids of the resources that this user may not read.
        self._denied: set[tuple[str, str | None]] = set()

    def clear_reads(self) -> None:
        """Forget the records that were read, and empty the overlay too."""
        self.reader.clear_reads()
        self.overlay = Overlay()
        self._v3 = None

    def current_id(self, resource_id: str) -> str:
        """Return the id that has taken the place of this id, or else the id itself."""
        while resource_id in self.replaced_ids:
            resource_id = self.replaced_ids[resource_id]
        return resource_id

    def get(self, kind: str, resource_id: str | None) -> Record | None:
        if not resource_id:
            return None
        resource_id = self.current_id(resource_id)
        entry = self.overlay.entry(kind, resource_id)
        # The overlay has the whole answer if a plan deletes the resource (its entry is None) or creates it.
        needs_no_request = entry is None or is_placeholder(resource_id)
        record = entry if needs_no_request else self.reader.get(kind, resource_id)
        found = self._after_plans(kind, [record] if record else [], filters={})
        return found[0] if found else None

    def get_if_allowed(self, kind: str, resource_id: str | None) -> Record | None:
        """Like ``get``, but return None if this user may not read the resource.

        Use it for a record that only improves a message, a diff or a check.
        """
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
        """Tell whether the server has answered ``get_if_allowed`` for this resource with HTTP 403."""
        return (kind, resource_id) in self._denied

    def first_loadbalancer_of(self, child: Record) -> Record | None:
        """Return the load balancer of a listener or pool."""
        if not child["loadbalancers"]:
            return None
        return self.get("loadbalancer", child["loadbalancers"][0]["id"])

    def search(self, kind: str, parent: str = "", **filters: str | Sequence[str]) -> list[Record]:
        """Return the records that match exactly. An empty name matches the resources that have no name.

        ``parent`` is the id of the pool or policy whose members, monitor or rules are wanted.
        The search is limited to the task's enterprise project. But the children of a parent, a load balancer or a
        listener are searched in all enterprise projects.
        """
        if parent or filters.keys() & {"loadbalancer_id", "listener_id"}:
            return self._search(kind, parent, filters, everywhere=True)
        found = self._search(kind, parent="", filters=filters, everywhere=False)
        return [record for record in found if self.in_scope(kind, record)]

    def search_everywhere(self, kind: str, **filters: str | Sequence[str]) -> list[Record]:
        """Like ``search``, in all enterprise projects."""
        return self._search(kind, parent="", filters=filters, everywhere=True)

    def in_scope(self, kind: str, record: Record) -> bool:
        """Tell whether a record is in the task's enterprise project.

        A resource that belongs to a load balancer counts as being in the load balancer's enterprise project.
        """
        enterprise_project = self.api.settings.enterprise_project_id
        if enterprise_project in ("", ALL_ENTERPRISE_PROJECTS):
            return True
        parents = _parents_of(kind, record)
        if not parents:
            return self._enterprise_project_of(kind, record) == enterprise_project
        # A parent that a dry run could not find cannot be checked, so the record is accepted.
        if any(parent_id in self.overlay.unresolved for _parent_kind, parent_id in parents):
            return True
        for parent_kind, parent_id in parents:
            parent = self.get(parent_kind, parent_id)
            if parent and self.in_scope(parent_kind, parent):
                return True
        return False

    def read_as_v3(self, kind: str, records: list[Record]) -> list[Record]:
        """Return the records as v3 shows them, if v3 can be read. The other versions leave out some fields."""
        if self.dialect.shows_all_fields or self._v3_is_unavailable or not records:
            return records
        v3 = self._v3_state(records)
        try:
            found = v3.search_everywhere(kind, id=ids_of(records))
            if kind == "l7policy":
                found = v3.with_rules(found)
        except RequestFailed as error:
            if not error.is_refused_for_good:
                raise
            self._v3_is_unavailable = True
            return records
        found_by_id = {record["id"]: record for record in found}
        return [found_by_id.get(record["id"], record) for record in records]

    def members_of(self, pool: Record) -> list[Record]:
        """Return all members of the pool.

        The API's list may leave out members of other enterprise projects. The pool's record still has their ids, so
        they are read one by one.
        """
        listed = self.search("member", pool["id"])
        listed_ids = set(ids_of(listed))
        left_out_ids = [
            member_id
            for member_id in ids_of(pool["members"])
            if member_id not in listed_ids and not is_placeholder(member_id)
        ]
        if not left_out_ids:
            return listed
        left_out = parallel_map(lambda member_id: self.reader.get("member", member_id, pool["id"]), left_out_ids)
        return listed + self._after_plans("member", [member for member in left_out if member], filters={})

    def read_members(self, pools: Iterable[Record]) -> None:
        """Read the members of many pools in bulk, so that ``members_of`` needs no request."""
        member_ids_by_pool = {
            pool["id"]: ids_of(pool["members"]) for pool in self._live_pools(pools) if "members" in pool[ANSWER_KEYS]
        }
        self.reader.read_children("member", member_ids_by_pool)

    def read_members_and_monitors(self, pools: Sequence[Record]) -> None:
        """Read these in bulk, to save requests. If a read is denied, a plan that needs the answer asks again."""
        if len(pools) <= 1:
            return
        monitor_ids = [pool["healthmonitor_id"] for pool in self._live_pools(pools) if pool["healthmonitor_id"]]
        run_concurrently(
            partial(optional_read, partial(self.read_members, pools)),
            partial(optional_read, partial(self.reader.read_each, "healthmonitor", monitor_ids)),
        )

    def with_rules(self, policies: Sequence[Record]) -> list[Record]:
        """Return the policies with their whole rules. Some servers list only the ids of a policy's rules."""
        unread = {policy["id"]: ids_of(policy["rules"]) for policy in policies if not policy["_rules_read"]}
        self.reader.read_children("rule", unread)
        complete = []
        for policy in policies:
            if policy["id"] in unread:
                complete.append({**policy, "rules": self.search("rule", policy["id"]), "_rules_read": True})
            else:
                complete.append(policy)
        return complete

    def _enterprise_project_of(self, kind: str, record: Record) -> str:
        if not record["enterprise_project_id"]:
            record = self.read_as_v3(kind, [record])[0]
        if record["enterprise_project_id"]:
            return str(record["enterprise_project_id"])
        if not self.dialect.shows_all_fields and self._v3_is_unavailable:
            version = self.dialect.version
            text = (
                f"API version {version} does not report the enterprise project of the {NOUNS[kind]}, "
                "and API version v3 cannot be read."
            )
            raise InvalidInput(Problem(Code.UNSUPPORTED, "enterprise_project_id", text))
        return DEFAULT_ENTERPRISE_PROJECT

    def _v3_state(self, records: list[Record]) -> CloudState:
        """Return this cloud state as v3 shows it."""
        v3 = self._v3
        if v3 is None:
            # A token of v2.0 needs no project, but the paths of v3 do.
            project_id = next((record["project_id"] for record in records if record["project_id"]), "")
            v3 = CloudState(Api(self.api.client, "v3", project_id))
            if project_id:
                self._v3 = v3
        v3.overlay = self.overlay
        return v3

    def _live_pools(self, pools: Iterable[Record]) -> list[Record]:
        """Return the pools as they were read, without the changes of any plan. Planned pools are left out."""
        records = (self.reader.already_read("pool", pool["id"]) for pool in pools)
        return [record for record in records if record]

    def _search(self, kind: str, parent: str, filters: Filters, everywhere: bool) -> list[Record]:
        live = []
        if not _needs_planned_resource(parent, filters):
            live = self.reader.candidates(kind, parent, _without_planned_alternatives(filters), everywhere)
        return self._after_plans(kind, live + self._added_by_plans(kind, parent, filters, live), filters)

    def _added_by_plans(self, kind: str, parent: str, filters: Filters, listed: list[Record]) -> list[Record]:
        """Return the resources that are missing from ``listed``, because they match the filters only after a plan.

        Such a resource is new, renamed or attached to a parent. The overlay's index has only a few fields of each
        resource. A new resource is returned with only those fields, so the caller has to apply the remaining filters.
        """
        index = self.overlay.index(kind, parent)
        if not index:
            return []
        listed_ids = set(ids_of(listed))
        indexed_filters = _filters_on(filters, INDEXED)
        index_is_enough = len(indexed_filters) == len(filters)
        changed = []
        new = []
        for resource_id, indexed in index.items():
            if indexed is None or resource_id in listed_ids:
                continue
            # In the overlay, only a new resource has the field "id". An existing resource has only its changed fields.
            if "id" in indexed:
                if matches(indexed, indexed_filters):
                    new.append(indexed)
                continue
            changed_fields = indexed if index_is_enough else self.overlay.entry(kind, resource_id)
            if _matches_by_change(changed_fields, filters):
                record = self.reader.get(kind, resource_id)
                if record:
                    changed.append(record)
        return changed + new

    def _after_plans(self, kind: str, records: Iterable[Record], filters: Filters) -> list[Record]:
        """Apply the overlay to the records. Return the records that still exist and pass the filters.

        An empty result also sets ``has_found_nothing``.
        """
        if self.overlay:
            patched = (self._patched(kind, record) for record in records)
            found = [self.overlay.linked(kind, record) for record in patched if record and matches(record, filters)]
        else:
            found = [record for record in records if matches(record, filters)]
        if not found:
            self.has_found_nothing = True
        return found

    def _patched(self, kind: str, record: Record) -> Record | None:
        patched = self.overlay.patched(kind, record)
        if not patched or self.dialect.shows_all_fields or not self.overlay.entry(kind, record["id"]):
            return patched
        # A plan may have set fields that this API version does not have. A real read would not show their new values.
        resource = RESOURCES[kind]
        unchanged = read_record(resource, raw={}) if is_placeholder(record["id"]) else record
        visible = dict(patched)
        for field in resource.fields:
            if not self.dialect.is_one_of(field.versions) and field.name in unchanged:
                visible[field.name] = unchanged[field.name]
        return visible


def _parents_of(kind: str, record: Record) -> list[tuple[str, str]]:
    """Return the kind and id of each resource that decides in which enterprise project a record is."""
    parents = [("loadbalancer", loadbalancer_id) for loadbalancer_id in ids_of(record.get("loadbalancers", ()))]
    if kind == "l7policy":
        parents.append(("listener", record["listener_id"]))
    return parents


def _needs_planned_resource(parent: str, filters: Filters) -> bool:
    """Tell whether the parent or a filter is a placeholder. Then nothing in the cloud can match."""
    if is_placeholder(parent):
        return True
    return any(name != "name" and isinstance(value, str) and is_placeholder(value) for name, value in filters.items())


def _without_planned_alternatives(filters: Filters) -> Filters:
    """Return the filters without the placeholders in a list of alternatives."""
    result = dict(filters)
    for name, value in filters.items():
        if not isinstance(value, str):
            result[name] = [alternative for alternative in value if not is_placeholder(alternative)]
    return result


def _filters_on(filters: Filters, field_names: Container[str]) -> Filters:
    """Return only the filters that look at one of these fields."""
    return {name: value for name, value in filters.items() if _field_of(name) in field_names}


def _field_of(filter_name: str) -> str:
    return "loadbalancers" if filter_name == "loadbalancer_id" else filter_name


def _matches_by_change(changed_fields: Record | None, filters: Filters) -> bool:
    """Tell whether a plan changes a field that is filtered on, and the new values pass their filters."""
    if not changed_fields:
        return False
    affected_filters = _filters_on(filters, changed_fields)
    return bool(affected_filters) and matches(changed_fields, affected_filters)
