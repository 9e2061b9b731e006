# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The operations of ELB. They accept and return the fields of v3, whichever API version is used.

A "kind" is the API's name for a type of resource, such as ``l7policy``. A "record" is one resource as a dict.
A "dialect" is one API version on one cloud. An "enterprise project" is a group of resources inside a project, on
Huawei Cloud only. An "optional list" reads many resources with one request. It is only an optimization.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Optional

from .._dialect import Dialect
from .._errors import ElbError, NoInlineRules, RequestFailed, optional_read
from .._http.client import Client, Recover
from .._http.request import ApiRequest
from .._http.shapes import JsonObject
from .._parallel import CONNECTIONS
from .._problems import Code, Problem
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import Record
from .._target.choice import ALL_ENTERPRISE_PROJECTS, DEFAULT_ENTERPRISE_PROJECT
from .bodies import V2_SPELLINGS, is_wrapped, request_body, request_fields
from .lists import Filters, Lister, Search
from .other_services import OtherServices
from .paths import Paths

# The names that fields have in answers of v2 and v2.0, each with the name in v3.
V3_SPELLINGS = {
    **{v2_name: v3_name for v3_name, v2_name in V2_SPELLINGS.items()},
    "tenant_id": "project_id",
    "create_time": "created_at",
    "update_time": "updated_at",
}
# For each API version, the kinds that are given an enterprise project when they are created.
KINDS_CREATED_IN_ENTERPRISE_PROJECT = {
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
FLAVORS_PER_PAGE = 2000
# Looks for a resource whose creation got no answer. Returns None if the resource does not exist.
FindStored = Callable[[], Optional[Record]]


class Api:
    """The operations of one API version.

    Only members and rules need a ``parent_id``, because their URL paths contain the id of their pool or policy.
    """

    def __init__(self, client: Client, version: str = "", project_id: str = "") -> None:
        """``version`` and ``project_id`` override those of the client."""
        self.client = client
        self.settings = client.settings
        self.version = version or client.settings.api_version
        self.dialect = Dialect(self.version, client.settings.is_otc)
        self.other_services = OtherServices(client)
        self._paths = Paths(client, self.dialect, project_id)
        self._lister = Lister(client, self.dialect, self._paths)
        # The kinds for which the cloud has refused an optional list.
        self._kinds_without_optional_list: set[str] = set()
        # This becomes false when the cloud turns out not to have the batch calls.
        self._has_member_batches = True

    # Reading resources.

    def list(
        self,
        kind: str,
        parent_id: str,
        filters: Filters,
        everywhere: bool,
        named_by_parent: Collection[str] | None = None,
    ) -> Sequence[Record]:
        """Return all pages. One filter may be a list of alternatives. The result may have records that do not match.

        With ``everywhere``, the list is not limited to the task's enterprise project. If the list is about one parent,
        ``named_by_parent`` may have the child ids from the parent's record. They show whether the list is complete.
        """
        records = self._lister.find(Search(kind, parent_id, filters, named_by_parent), everywhere)
        return [_as_v3(record) for record in records]

    def list_across(self, kind: str, parent_ids: Sequence[str]) -> Sequence[Record]:
        """Return the members of several pools or the rules of several policies. Return none if the cloud cannot."""
        if self.version != "v3" or self.dialect.is_otc:
            return ()
        return self._optional_list(kind, {f"{RESOURCES[kind].parent}_id": parent_ids})

    def list_by_ids(self, kind: str, ids: Sequence[str]) -> Sequence[Record]:
        """Return the resources with these ids, and perhaps others. Return none if ``show`` for each id is as fast."""
        if self.version == "v3":
            return self._optional_list(kind, {"id": ids})
        # The older versions cannot filter by several ids.
        if len(ids) > CONNECTIONS:
            return self._optional_list(kind, filters={})
        return ()

    def _optional_list(self, kind: str, filters: Filters) -> Sequence[Record]:
        """Read an optional list. It is empty if the cloud does not have this list or the user may not read it."""
        if kind in self._kinds_without_optional_list:
            return ()
        records = optional_read(lambda: self.list(kind, parent_id="", filters=filters, everywhere=True))
        if records is None:
            self._kinds_without_optional_list.add(kind)
            return ()
        return records

    def show(self, kind: str, resource_id: str, parent_id: str = "") -> Record | None:
        """Return the resource, or None if it does not exist."""
        request = ApiRequest("GET", self._paths.of(kind, parent_id, resource_id), answer_key=self._answer_key(kind))
        try:
            answer = self.client.request(request)
        except RequestFailed as error:
            if error.is_not_found:
                return None
            if error.status != 403:
                raise
            # The user may still be allowed to list. If the list cannot settle the question, the 403 is raised.
            record = self.listed_by_id(kind, resource_id, parent_id)
            if record is None and not self._lister.is_surely_missing(kind, resource_id, parent_id):
                raise
            return record
        return self._record_in(answer, kind, request)

    def listed_by_id(self, kind: str, resource_id: str, parent_id: str) -> Record | None:
        """Find a resource with a list. Listing and showing are separate IAM actions, and a user may only list."""
        records = optional_read(lambda: self.list(kind, parent_id, {"id": resource_id}, everywhere=True))
        for record in records or ():
            if record["id"] == resource_id:
                return record
        return None

    def status_tree(self, loadbalancer_id: str) -> Record:
        """Return a load balancer with the names of its listeners and pools. It is empty if the cloud refuses that."""
        path = f"{self._paths.of('loadbalancer', resource_id=loadbalancer_id)}/statuses"
        # This "status tree" is only an optimization. The lists of listeners and pools have the same names.
        answer = optional_read(lambda: self.client.read(ApiRequest("GET", path, answer_key="statuses")))
        if answer is None:
            return {}
        tree = answer.child("statuses").optional_child("loadbalancer")
        for node in (tree, *tree.optional_children("listeners"), *tree.optional_children("pools")):
            if "name" in node.data:
                # Callers index the names by id. These calls only check both values.
                node.text("id")
                node.optional_text("name")
        return tree.data

    # Writing resources.

    @property
    def enterprise_project_for_new(self) -> str:
        """Return the enterprise project that a new resource has to name. It is empty for the default."""
        project = self.settings.enterprise_project_id
        return "" if project in (DEFAULT_ENTERPRISE_PROJECT, ALL_ENTERPRISE_PROJECTS) else project

    def create(self, kind: str, parent_id: str, values: Mapping[str, Any], find_stored: FindStored) -> Record:
        """Create the resource and return it. After a lost answer, ``find_stored`` is called before a second POST."""
        if kind == "loadbalancer" and values.get("guaranteed") is False:
            return self._create_shared_loadbalancer(values, find_stored)
        if self.enterprise_project_for_new and kind in KINDS_CREATED_IN_ENTERPRISE_PROJECT.get(self.version, ()):
            values = {**values, "enterprise_project_id": self.enterprise_project_for_new}

        def recover(error: RequestFailed) -> Record | None:
            stored = find_stored()
            if stored:
                return {kind: stored} if is_wrapped(kind, self.dialect) else stored
            # The clouds document rules inside a new policy, but OpenStack Octavia crashes on them.
            if values.get("rules") and error.from_octavia and error.status == 500:
                raise NoInlineRules(*error.problems)
            return None

        path = self._paths.of(kind, parent_id)
        body = request_body(kind, values, self.dialect)
        request = ApiRequest("POST", path, body=body, answer_key=self._answer_key(kind))
        return self._record_in(self.client.request(request, recover), kind, request)

    def _create_shared_loadbalancer(self, values: Mapping[str, Any], find_stored: FindStored) -> Record:
        """Create it with v2 or v2.0. The API v3 serves shared load balancers, but cannot create one."""
        values = {name: value for name, value in values.items() if name not in ("guaranteed", "vpc_id")}

        def create_with(version: str) -> Record:
            return Api(self.client, version).create(
                "loadbalancer", parent_id="", values=values, find_stored=find_stored
            )

        if self.version != "v3":
            return create_with(self.version)
        if self.dialect.is_otc:
            return create_with("v2.0")
        try:
            return create_with("v2")
        except RequestFailed as error:
            # v2.0 would put the load balancer in the default enterprise project.
            if not error.may_be_unknown_path or self.enterprise_project_for_new:
                raise
        return create_with("v2.0")

    def update(self, kind: str, resource_id: str, parent_id: str, values: Mapping[str, Any]) -> None:
        path = self._paths.of(kind, parent_id, resource_id)
        self.client.request(ApiRequest("PUT", path, body=request_body(kind, values, self.dialect)))

    def delete(self, kind: str, resource_id: str, parent_id: str = "") -> None:
        """Delete the resource. It is no error if the resource is already gone."""
        try:
            self.client.request(ApiRequest("DELETE", self._paths.of(kind, parent_id, resource_id)))
        except RequestFailed as error:
            if not error.is_not_found:
                raise

    def may_batch_members(self, action: str, members: Sequence[Mapping[str, Any]]) -> bool:
        """Tell whether a batch call is worth trying. Not every cloud with v3 has batch calls."""
        if not self._has_member_batches:
            return False
        # Members of an any-port pool have no port. The vendors' documents disagree on whether a batch accepts them.
        if action == "add" and not all("protocol_port" in member for member in members):
            return False
        if self.version == "v2.0":
            # Only Open Telekom Cloud documents ``action``. On other clouds the same call replaces all members.
            return self.dialect.is_otc and action != "update"
        return self.version == "v3"

    def batch_members(self, pool_id: str, action: str, members: Sequence[Mapping[str, Any]]) -> bool:
        """Add, update or delete up to MEMBERS_PER_BATCH members. Return False if this cloud has no such call.

        A retry cannot create duplicates.
        """
        path = self._paths.of("member", pool_id)
        body = {"members": [request_fields(member, self.dialect) for member in members]}
        if self.version == "v3":
            request = ApiRequest("POST", f"{path}/batch-{action}", body=body)
        else:
            request = ApiRequest("PUT", path, body={**body, "action": action})
        try:
            self.client.request(request)
        except RequestFailed as error:
            if not error.may_be_unknown_path:
                raise
            self._has_member_batches = False
        return self._has_member_batches

    def may_batch_priorities(self, actions: Iterable[str]) -> bool:
        """Tell whether ``set_priorities`` works for policies with these actions."""
        return not self.dialect.is_otc or set(actions) == {"REDIRECT_TO_POOL"}

    def set_priorities(self, priorities: Mapping[str, int]) -> None:
        """Give several policies new priorities in one request. The keys are the ids of the policies."""
        policies = [{"id": policy_id, "priority": priority} for policy_id, priority in priorities.items()]
        path = f"{self._paths.of('l7policy')}/batch-update-priority"
        self.client.request(ApiRequest("POST", path, body={"l7policies": policies}))

    def change_tags(self, kind: str, resource_id: str, action: str, tags: Sequence[Mapping[str, str]]) -> None:
        """Create, overwrite or delete up to TAGS_PER_CALL tags. A retry does no harm."""
        path = self._paths.of_tag_changes(kind, resource_id)
        self.client.request(ApiRequest("POST", path, body={"action": action, "tags": list(tags)}))

    def change_zones(self, loadbalancer_id: str, action: str, zones: Sequence[str], recover: Recover) -> None:
        """Add or remove availability zones of a load balancer."""
        path = f"{self._paths.of('loadbalancer', resource_id=loadbalancer_id)}/availability-zone/batch-{action}"
        self.client.request(ApiRequest("POST", path, body={"availability_zone_list": list(zones)}), recover)

    # What the region offers.

    def flavors(self) -> Sequence[Record]:
        request = ApiRequest("GET", f"{self._paths.root}/flavors", answer_key="flavors")
        return self.client.pages(request, FLAVORS_PER_PAGE)

    def zones(self) -> Sequence[Sequence[Record]]:
        """Return the sets of availability zones. All zones of a load balancer must come from one set."""
        request = ApiRequest("GET", f"{self._paths.root}/availability-zones", answer_key="availability_zones")
        zone_sets = self.client.read(request).lists_of_children("availability_zones")
        return [[zone.data for zone in zone_set] for zone_set in zone_sets]

    def quotas(self) -> dict[str, dict[str, int]]:
        """Return each quota by name, with the keys ``limit`` and ``used``. A limit of -1 means that there is none."""
        request = ApiRequest("GET", f"{self._paths.root}/quotas/details", answer_key="quotas")
        quotas = {}
        for quota in self.client.read(request).children("quotas"):
            limit = quota.integer("quota_limit", if_missing=-1)
            used = quota.optional_integer("used") or 0
            quotas[quota.text("quota_key")] = {"limit": limit, "used": used}
        return quotas

    # Answers with one resource.

    def _answer_key(self, kind: str) -> str:
        return kind if is_wrapped(kind, self.dialect) else "id"

    def _record_in(self, answer: Record, kind: str, request: ApiRequest) -> Record:
        record = answer[kind] if is_wrapped(kind, self.dialect) else answer
        if not isinstance(record, dict) or not record.get("id"):
            text = f"The {NOUNS.get(kind, kind)} in the server's answer has no id."
            raise ElbError(Problem(Code.REQUEST_FAILED, "", text))
        if not isinstance(record["id"], str):
            error = JsonObject(request.operation, answer).malformed(f"{kind}.id", "is not a string")
            error.may_have_succeeded = request.method == "POST"
            raise error
        return _as_v3(record)


def _as_v3(answered: Record) -> Record:
    """Return a resource from an answer of any API version with the fields of v3."""
    record = {v3_name: answered[name] for name, v3_name in V3_SPELLINGS.items() if name in answered}
    record.update(answered)
    if isinstance(record.get("tags"), list):
        record["tags"] = [_tag_as_v3(tag) for tag in record["tags"]]
    ipgroup = record.get("ipgroup")
    if isinstance(ipgroup, dict):
        # The API has one text with commas. A record has a list of ids.
        ids = str(ipgroup.get("ipgroup_id") or "").replace(",", " ").split()
        record["ipgroup"] = {**ipgroup, "ipgroup_id": ids} if ids else None
    return record


def _tag_as_v3(tag: object) -> object:
    """The older API versions write a tag as ``key=value``."""
    if isinstance(tag, str):
        return dict(zip(("key", "value"), tag.split("=", 1)))
    return tag
