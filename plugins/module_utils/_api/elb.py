# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Paths, spellings and optional calls of the API versions. Everything above this file speaks v3."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from .._dialect import Dialect
from .._errors import ElbError, NoInlineRules, RequestFailed, optional_read
from .._http.client import Client, Recover
from .._http.request import ApiRequest, segment
from .._parallel import CONNECTIONS, parallel_map
from .._resources.kinds import RESOURCES
from .._target.choice import ALL_ENTERPRISE_PROJECTS, DEFAULT_ENTERPRISE_PROJECT
from .other_services import OtherServices

# The path of these kinds is below their parent's. Huawei Cloud's v3 can also list them across parents.
# The values are the path of that list, and its filter by parent.
ACROSS_PARENTS = {"member": ("members", "pool_id"), "rule": ("l7policies/rules", "l7policy_id")}
SHARED_SPELLINGS = {"subnet_cidr_id": "subnet_id", "vip_subnet_cidr_id": "vip_subnet_id"}
V3_SPELLINGS = {
    **{shared: v3 for v3, shared in SHARED_SPELLINGS.items()},
    "tenant_id": "project_id",
    "create_time": "created_at",
    "update_time": "updated_at",
}
ENTERPRISE_PROJECT_FILTER = {
    "v3": tuple(kind for kind in RESOURCES if kind != "security_policy"),
    "v2": ("loadbalancer", "listener", "pool", "member", "l7policy"),
}
ENTERPRISE_PROJECT_FIELD = {
    # A policy reports its listener's enterprise project, and cannot be given one.
    "v3": tuple(
        kind
        for kind, resource in RESOURCES.items()
        if "enterprise_project_id" in resource.reported and kind != "l7policy"
    ),
    "v2": ("loadbalancer", "certificate"),
}
MEMBERS_PER_BATCH = 200
TAGS_PER_CALL = 10
# Keeps a query of repeated ids near 2 kB.
VALUES_PER_FILTER = 40


class Api:
    """The operations of one API version."""

    def __init__(self, client: Client, version: str = "", project_id: str = "") -> None:
        self.client = client
        self.settings = client.settings
        self.version = version or client.settings.api_version
        self.dialect = Dialect(self.version, client.settings.is_otc)
        self.other_services = OtherServices(client)
        self._project_id = project_id
        self._refused_scopes: set[tuple[str, str]] = set()
        # Whether the filter all_granted_eps is known to show this user a load balancer's children.
        self._all_granted_works = False
        self._missing_calls: set[str] = set()

    def list(
        self,
        kind: str,
        parent: str,
        filters: Mapping[str, str | Sequence[str]],
        everywhere: bool,
        named_by_parent: Collection[str] | None = None,
    ) -> Sequence[dict[str, Any]]:
        """Return all pages. One filter may be a list of alternatives. The server may match loosely.

        With ``everywhere``, the list is not limited to the task's enterprise project. ``named_by_parent`` has the ids
        of all children of the parent that is asked for, if those are known.
        """
        scopes = self._scopes(kind, everywhere)
        suspect: Sequence[dict[str, Any]] | None = None
        for scope in scopes:
            try:
                listed = self._list(kind, parent, {**filters, "enterprise_project_id": scope})
            except RequestFailed as error:
                if error.status not in (400, 403) or error.is_not_found or (scope == scopes[-1] and suspect is None):
                    raise
                if suspect is None:
                    self._refused_scopes.add((kind, scope))
                continue
            if scope == ALL_ENTERPRISE_PROJECTS and self._may_lack_items(listed, parent, filters, named_by_parent):
                suspect = listed
            elif suspect is None:
                return listed
            else:
                if listed and not suspect:
                    self._refused_scopes.add((kind, ALL_ENTERPRISE_PROJECTS))
                return list({item["id"]: item for item in (*suspect, *listed)}.values())
        # Only a user who is limited to enterprise projects is refused the other lists. For that user the filter works.
        self._all_granted_works = True
        return suspect or []

    def _scopes(self, kind: str, everywhere: bool) -> Sequence[str]:
        """Return the values to try for the filter on enterprise projects, where "" means no filter."""
        if self.settings.is_otc or kind not in ENTERPRISE_PROJECT_FILTER.get(self.version, ()):
            return [""]
        own = self.settings.enterprise_project_id
        # Sources disagree on whether these two values are taken, and on what a list without them holds.
        doubtful = []
        if everywhere or own == ALL_ENTERPRISE_PROJECTS:
            doubtful.append(ALL_ENTERPRISE_PROJECTS)
        if own == DEFAULT_ENTERPRISE_PROJECT:
            doubtful.append(own)
        last = "" if own in doubtful else own
        return [*(scope for scope in doubtful if (kind, scope) not in self._refused_scopes), last]

    def _may_lack_items(
        self,
        listed: Sequence[dict[str, Any]],
        parent: str,
        filters: Mapping[str, str | Sequence[str]],
        named_by_parent: Collection[str] | None,
    ) -> bool:
        """Tell whether to ask again after a list with all_granted_eps.

        By one reading of the SDK, that filter shows only the enterprise projects in which the user was granted
        rights. A user with rights on the whole project would then get an empty list.
        """
        parent_filters = filters.keys() & {"loadbalancer_id", "listener_id"}
        if listed and (parent or parent_filters):
            self._all_granted_works = True
        if named_by_parent is not None and filters.keys() == parent_filters:
            return not {item["id"] for item in listed}.issuperset(named_by_parent)
        has_no_children = named_by_parent is not None and not named_by_parent
        return not (listed or has_no_children or self._all_granted_works)

    def list_across(self, kind: str, parents: Sequence[str]) -> Sequence[dict[str, Any]]:
        """Return the members of several pools or the rules of several policies; none if this cloud cannot."""
        is_offered = self.version == "v3" and not self.settings.is_otc
        return self._list_if_possible(kind, {ACROSS_PARENTS[kind][1]: parents}) if is_offered else ()

    def list_by_ids(self, kind: str, ids: Sequence[str]) -> Sequence[dict[str, Any]]:
        """Return those with these ids and perhaps others; none if showing them one by one is as good."""
        if self.version == "v3":
            return self._list_if_possible(kind, {"id": ids})
        return self._list_if_possible(kind, {}) if len(ids) > CONNECTIONS else ()

    def _list_if_possible(self, kind: str, filters: Mapping[str, Sequence[str]]) -> Sequence[dict[str, Any]]:
        try:
            return () if kind in self._missing_calls else self.list(kind, "", filters, everywhere=True)
        except RequestFailed as error:
            # Such a list only saves requests, and a user may lack the right to it.
            if not error.is_unavailable:
                raise
            self._missing_calls.add(kind)
            return ()

    def _list(self, kind: str, parent: str, filters: Mapping[str, str | Sequence[str]]) -> Sequence[dict[str, Any]]:
        fixed = [(name, value) for name, value in filters.items() if isinstance(value, str) and value]
        if kind == "l7policy" and self.version != "v2.0":
            fixed.append(("display_all_rules", "true"))
        queries = [fixed]
        step = VALUES_PER_FILTER if self.version == "v3" else 1
        for name, values in filters.items():
            if not isinstance(values, str):
                chunks = [values[start : start + step] for start in range(0, len(values), step)]
                queries = [[*fixed, *((name, value) for value in chunk)] for chunk in chunks]
        key = RESOURCES[kind].plural
        calls = [ApiRequest("GET", self._path(kind, parent), query, expect=key) for query in queries]
        size = 2000 if self.version == "v3" else 1000
        lists = parallel_map(lambda call: self.client.pages(call, size), calls)
        return list({item["id"]: _as_v3(item) for items in lists for item in items}.values())

    def show(self, kind: str, resource_id: str, parent: str = "") -> dict[str, Any] | None:
        try:
            answer = self.client.request(
                ApiRequest("GET", self._path(kind, parent, resource_id), expect=self._key(kind))
            )
        except RequestFailed as error:
            if error.is_not_found:
                return None
            if error.status != 403:
                raise
            listed = self.listed_by_id(kind, resource_id, parent)
            if listed is None and not self._is_surely_gone(kind, resource_id, parent):
                raise
            return listed
        return self._unwrap(kind, answer)

    def _is_surely_gone(self, kind: str, resource_id: str, parent: str) -> bool:
        """Tell whether a list of the whole project lacks it. A limited user is refused a list without a filter."""
        if not (self.settings.is_otc or kind in ENTERPRISE_PROJECT_FILTER.get(self.version, ())):
            return False
        listed = optional_read(lambda: self._list(kind, parent, {"id": resource_id}))
        return listed is not None and all(item["id"] != resource_id for item in listed)

    def listed_by_id(self, kind: str, resource_id: str, parent: str) -> dict[str, Any] | None:
        """Listing and showing are separate IAM actions, and a user may have only the first."""
        listed = optional_read(lambda: self.list(kind, parent, {"id": resource_id}, everywhere=True))
        return next((item for item in listed or () if item["id"] == resource_id), None)

    def create(
        self, kind: str, parent: str, values: Mapping[str, Any], find_stored: Callable[[], dict[str, Any] | None]
    ) -> dict[str, Any]:
        """Post once. ``find_stored`` looks for the object when the answer was lost."""
        if kind == "loadbalancer" and values.get("guaranteed") is False:
            return self._create_shared_loadbalancer(values, find_stored)
        if self.enterprise_project_for_new and kind in ENTERPRISE_PROJECT_FIELD.get(self.version, ()):
            values = {**values, "enterprise_project_id": self.enterprise_project_for_new}

        def recover(error: RequestFailed) -> dict[str, Any] | None:
            stored = find_stored()
            # The clouds document rules inside a new policy, but OpenStack Octavia crashes on them.
            if not stored and values.get("rules") and error.from_octavia and error.status == 500:
                raise NoInlineRules(str(error))
            return stored and (stored if self._is_flat(kind) else {kind: stored})

        call = ApiRequest("POST", self._path(kind, parent), body=self._wrap(kind, values), expect=self._key(kind))
        return self._unwrap(kind, self.client.request(call, recover))

    def update(self, kind: str, resource_id: str, parent: str, values: Mapping[str, Any]) -> None:
        self.client.request(ApiRequest("PUT", self._path(kind, parent, resource_id), body=self._wrap(kind, values)))

    def delete(self, kind: str, resource_id: str, parent: str = "") -> None:
        try:
            self.client.request(ApiRequest("DELETE", self._path(kind, parent, resource_id)))
        except RequestFailed as error:
            if not error.is_not_found:
                raise

    def may_batch_members(self, action: str, members: Sequence[Mapping[str, Any]]) -> bool:
        """Tell whether a batch call is worth trying. Not every cloud with v3 has them."""
        # Sources disagree on whether a batch takes the portless members of an any-port pool.
        if "batch" in self._missing_calls or (action == "add" and not all("protocol_port" in item for item in members)):
            return False
        # Elsewhere the same v2.0 call replaces all members, so it is used only where ``action`` is documented.
        return self.version == "v3" or (self.version == "v2.0" and self.settings.is_otc and action != "update")

    def batch_members(self, pool_id: str, action: str, members: Sequence[Mapping[str, Any]]) -> bool:
        """Add, update or delete up to MEMBERS_PER_BATCH members. Return False if this cloud has no such call.

        A repeat cannot make duplicates.
        """
        path = self._path("member", pool_id)
        body = {"members": [self._spell(member) for member in members]}
        try:
            if self.version == "v3":
                self.client.request(ApiRequest("POST", f"{path}/batch-{action}", body=body))
            else:
                self.client.request(ApiRequest("PUT", path, body={**body, "action": action}))
        except RequestFailed as error:
            if not error.may_be_unknown_path:
                raise
            self._missing_calls.add("batch")
        return "batch" not in self._missing_calls

    def may_batch_priorities(self, actions: Iterable[str]) -> bool:
        return not self.settings.is_otc or set(actions) == {"REDIRECT_TO_POOL"}

    def set_priorities(self, priorities: Mapping[str, int]) -> None:
        body = {"l7policies": [{"id": policy, "priority": number} for policy, number in priorities.items()]}
        self.client.request(ApiRequest("POST", f"{self._path('l7policy')}/batch-update-priority", body=body))

    def status_tree(self, loadbalancer_id: str) -> dict[str, Any]:
        """Return a load balancer with the names of its listeners and pools; empty if that is not to be had."""
        path = f"{self._path('loadbalancer', resource_id=loadbalancer_id)}/statuses"
        try:
            return dict(
                self.client.request(ApiRequest("GET", path, expect="statuses"))["statuses"].get("loadbalancer") or {}
            )
        except RequestFailed as error:
            # The tree only saves requests: the lists say the same.
            if error.is_unavailable:
                return {}
            raise

    def change_tags(self, kind: str, resource_id: str, action: str, tags: Sequence[Mapping[str, str]]) -> None:
        """Create, overwrite or delete up to TAGS_PER_CALL tags. A repeat does no harm."""
        path = f"/v2.0/{segment(self.client.project_id)}/{_folder(kind)}/{segment(resource_id)}/tags/action"
        self.client.request(ApiRequest("POST", path, body={"action": action, "tags": list(tags)}))

    def change_zones(self, loadbalancer_id: str, action: str, zones: Sequence[str], recover: Recover) -> None:
        path = f"{self._path('loadbalancer', resource_id=loadbalancer_id)}/availability-zone/batch-{action}"
        self.client.request(ApiRequest("POST", path, body={"availability_zone_list": list(zones)}), recover)

    def flavors(self) -> Sequence[dict[str, Any]]:
        return self.client.pages(ApiRequest("GET", f"{self._prefix}/flavors", expect="flavors"), 2000)

    def zones(self) -> Sequence[Sequence[dict[str, Any]]]:
        """Return the sets of zones. Those of one load balancer are all from one set."""
        call = ApiRequest("GET", f"{self._prefix}/availability-zones", expect="availability_zones")
        return list(self.client.request(call)["availability_zones"])

    def quotas(self) -> dict[str, dict[str, int]]:
        """Return the ``limit``, which is -1 if there is none, and what is ``used``, by quota."""
        items = self.client.request(ApiRequest("GET", f"{self._prefix}/quotas/details", expect="quotas"))["quotas"]
        return {
            item["quota_key"]: {"limit": int(item.get("quota_limit", -1)), "used": int(item.get("used") or 0)}
            for item in items
        }

    def _create_shared_loadbalancer(
        self, values: Mapping[str, Any], find_stored: Callable[[], dict[str, Any] | None]
    ) -> dict[str, Any]:
        values = {name: value for name, value in values.items() if name not in ("guaranteed", "vpc_id")}
        # v3 serves shared load balancers but cannot create one.
        first = self.version if self.version != "v3" else "v2.0" if self.settings.is_otc else "v2"
        try:
            return Api(self.client, first).create("loadbalancer", "", values, find_stored)
        except RequestFailed as error:
            # v2.0 would put it in the default enterprise project.
            if (
                not (error.may_be_unknown_path and self.version == "v3" and first == "v2")
                or self.enterprise_project_for_new
            ):
                raise
        return Api(self.client, "v2.0").create("loadbalancer", "", values, find_stored)

    @property
    def enterprise_project_for_new(self) -> str:
        """Return the enterprise project that a new resource has to name."""
        project = self.settings.enterprise_project_id
        return "" if project in (DEFAULT_ENTERPRISE_PROJECT, ALL_ENTERPRISE_PROJECTS) else project

    @property
    def _prefix(self) -> str:
        if self.version == "v2.0":
            return "/v2.0/lbaas"
        return f"/{self.version}/{segment(self._project_id or self.client.project_id)}/elb"

    def _path(self, kind: str, parent: str = "", resource_id: str = "") -> str:
        if kind not in ACROSS_PARENTS:
            folder = _folder(kind)
        elif parent:
            folder = f"{_folder(RESOURCES[kind].parent)}/{segment(parent)}/{_folder(kind)}"
        else:
            folder = ACROSS_PARENTS[kind][0]
        path = f"{self._prefix}/{folder}"
        return f"{path}/{segment(resource_id)}" if resource_id else path

    def _is_flat(self, kind: str) -> bool:
        return kind == "certificate" and self.version != "v3"

    def _key(self, kind: str) -> str:
        return "id" if self._is_flat(kind) else kind

    def _spell(self, values: Mapping[str, Any]) -> dict[str, Any]:
        spellings = {} if self.version == "v3" else SHARED_SPELLINGS
        spelt = {spellings.get(name, name): value for name, value in values.items()}
        if spelt.get("ipgroup"):
            spelt["ipgroup"] = {**spelt["ipgroup"], "ipgroup_id": ",".join(spelt["ipgroup"]["ipgroup_id"])}
        return spelt

    def _wrap(self, kind: str, values: Mapping[str, Any]) -> dict[str, Any]:
        return self._spell(values) if self._is_flat(kind) else {kind: self._spell(values)}

    def _unwrap(self, kind: str, answer: dict[str, Any]) -> dict[str, Any]:
        item = answer if self._is_flat(kind) else answer[kind]
        if not isinstance(item, dict) or not item.get("id"):
            raise ElbError(f"The server answered with a {kind} that has no id.")
        return _as_v3(item)


def _folder(kind: str) -> str:
    """Return the part of a path that stands for all resources of a kind."""
    return RESOURCES[kind].plural.replace("_", "-")


def _tag_as_v3(tag: Any) -> Any:
    return dict(zip(("key", "value"), tag.split("=", 1))) if isinstance(tag, str) else tag


def _as_v3(item: dict[str, Any]) -> dict[str, Any]:
    if isinstance(item.get("tags"), list):
        item = {**item, "tags": list(map(_tag_as_v3, item["tags"]))}
    if isinstance(item.get("ipgroup"), dict):
        groups = str(item["ipgroup"].get("ipgroup_id") or "").replace(",", " ").split()
        item = {**item, "ipgroup": {**item["ipgroup"], "ipgroup_id": groups} if groups else None}
    return {**{v3: item[other] for other, v3 in V3_SPELLINGS.items() if other in item}, **item}
