# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The operations of VPC (networks and public IPs) and ECS (servers). A user may have no permission for any of them.

An "enterprise project" is a group of resources inside a project, on Huawei Cloud only. A "scope" is a value for the
filter ``enterprise_project_id``: one id, ``all_granted_eps`` for all that the user may see, or no filter.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from .._errors import RequestFailed
from .._http.client import Client, Recover
from .._http.paging import MAX_PAGES
from .._http.request import ApiRequest, segment
from .._http.shapes import JsonObject
from .._schema.field import Record
from .._target.choice import ALL_ENTERPRISE_PROJECTS
from .lists import NO_SCOPE

PAGE_SIZE = 2000
SERVERS_PER_PAGE = 1000
# The largest page of the v3 list differs between regions.
PUBLIC_IPS_PER_PAGE = 50
Records = Sequence[Record]


class OtherServices:
    """The operations of VPC and ECS. It remembers which API versions and scopes the cloud has refused."""

    def __init__(self, client: Client) -> None:
        self._client = client
        # Some regions do not have v3. Only v3 can bind a public IP to a dedicated load balancer.
        self.has_public_ips_v3 = True
        self._has_ports_v1 = True
        # The error for each pair of a list's name and a scope that the cloud has refused.
        self._refusals: dict[tuple[str, str], RequestFailed] = {}

    def in_each_scope(self, list_name: str, read: Callable[[str], Records]) -> Iterator[Records]:
        """Yield what ``read`` returns for each scope in turn. Raise only if the cloud refuses all scopes.

        No single scope is right for all users. A user who is limited to enterprise projects must send a scope. For
        other users, the documents disagree on what a list contains with all_granted_eps, and without a scope.
        """
        refusal = None
        has_listed = False
        for scope in self._scopes():
            refusal = self._refusals.get((list_name, scope))
            if refusal:
                continue
            try:
                records = read(scope)
            except RequestFailed as error:
                if error.status not in (400, 403):
                    raise
                refusal = error
                self._refusals[list_name, scope] = error
                continue
            has_listed = True
            yield records
        if refusal and not has_listed:
            raise refusal

    def _scopes(self) -> list[str]:
        """Return the scopes to try, the task's own enterprise project first."""
        settings = self._client.settings
        if not settings.dialect.has_enterprise_projects:
            return [NO_SCOPE]
        if settings.enterprise_project_id in ("", ALL_ENTERPRISE_PROJECTS):
            return [ALL_ENTERPRISE_PROJECTS, NO_SCOPE]
        return [settings.enterprise_project_id, ALL_ENTERPRISE_PROJECTS, NO_SCOPE]

    def _first_found(self, list_name: str, read: Callable[[str], Records]) -> Records:
        """Return the records of the first scope that has any."""
        for records in self.in_each_scope(list_name, read):
            if records:
                return records
        return []

    # Networks and servers.

    def vpcs(self, scope: str) -> Records:
        request = ApiRequest("GET", f"{self._root('v1')}/vpcs", _scope_filter(scope), answer_key="vpcs", service="vpc")
        return self._client.pages(request, PAGE_SIZE)

    def subnets(self, vpc_id: str, project_id: str) -> Records:
        """Return the subnets of one VPC, or of all if ``vpc_id`` is empty. ``project_id`` may be empty too."""
        path = f"{self._root('v1', project_id)}/subnets"
        query = [("vpc_id", vpc_id)] if vpc_id else []
        return self._client.pages(ApiRequest("GET", path, query, answer_key="subnets", service="vpc"), PAGE_SIZE)

    def ports(self, server_id: str) -> Records:
        """Return the network ports of an ECS server."""
        client = self._client

        def read(path: str, scope: str) -> Records:
            query = [("device_id", server_id), *_scope_filter(scope)]
            answer = client.read(ApiRequest("GET", path, query, answer_key="ports", service="vpc"))
            return [port.data for port in answer.children("ports") if port.data.get("device_id") == server_id]

        # Only v1 serves a user who is limited to enterprise projects. Its path needs the project's id.
        if self._has_ports_v1 and client.settings.dialect.has_enterprise_projects and client.session.known_project_id:
            try:
                return self._first_found("ports", partial(read, f"{self._root('v1')}/ports"))
            except RequestFailed as error:
                if not error.is_unknown_path:
                    raise
                self._has_ports_v1 = False
        return read("/v2.0/ports", NO_SCOPE)

    def servers(self, name: str, scope: str) -> Records:
        """Return the servers with this name and perhaps others. Return all servers if ``name`` is empty."""
        filters = [*_scope_filter(scope), ("limit", str(SERVERS_PER_PAGE))]
        # Some clouds read the filter as a regular expression, so it must have no special characters.
        longest_word = max(re.findall(r"[\w-]+", name), key=len, default="")
        if longest_word:
            filters.append(("name", longest_word))
        path = f"{self._root('v1')}/cloudservers/detail"

        servers: dict[str, Record] = {}
        for page_number in range(1, MAX_PAGES):
            query = [*filters, ("offset", str(page_number))]
            answer = self._client.read(ApiRequest("GET", path, query, answer_key="servers", service="ecs"))
            count_before = len(servers)
            for server in answer.children("servers"):
                servers[server.text("id")] = _server_summary(server)
            if len(servers) == count_before or _has_all_servers(answer, len(servers)):
                return list(servers.values())
        raise RequestFailed(f"GET {path}", f"The paging does not end after {len(servers)} items.")

    # Public IPs.

    def public_ips(self, **filters: str) -> Records:
        """Return the public IPs whose fields have exactly these values."""

        def matches(public_ip: Record) -> bool:
            return all(public_ip.get(name) == value for name, value in filters.items())

        def read(scope: str) -> Records:
            return [public_ip for public_ip in self._list_public_ips(filters, scope) if matches(public_ip)]

        return self._first_found("publicips", read)

    def _list_public_ips(self, filters: Mapping[str, str], scope: str) -> Records:
        """Return the public IPs that match, and perhaps others. The list of v1 is read without ``filters``."""

        def read(path: str, query: Sequence[tuple[str, str]], page_size: int) -> Records:
            request = ApiRequest("GET", path, query, answer_key="publicips", service="vpc")
            return self._client.pages(request, page_size)

        if self.has_public_ips_v3:
            path = self._public_ip_path("v3")
            try:
                return read(path, [*filters.items(), *_scope_filter(scope)], PUBLIC_IPS_PER_PAGE)
            except RequestFailed as error:
                if not error.is_unknown_path:
                    raise
                self.has_public_ips_v3 = False
        return read(self._public_ip_path("v1"), _scope_filter(scope), PAGE_SIZE)

    def public_ip(self, public_ip_id: str) -> Record | None:
        """Return the public IP, or None if it does not exist."""
        path = self._public_ip_path("v3" if self.has_public_ips_v3 else "v1", public_ip_id)
        request = ApiRequest("GET", path, answer_key="publicip", service="vpc")
        try:
            return self._client.read(request).child("publicip").data
        except RequestFailed as error:
            if error.is_not_found:
                return None
            if not (error.is_unknown_path and self.has_public_ips_v3):
                raise
        self.has_public_ips_v3 = False
        return self.public_ip(public_ip_id)

    def bind(self, public_ip_id: str, loadbalancer: Mapping[str, Any], recover: Recover) -> None:
        """Bind the public IP to a load balancer. A dedicated load balancer is one that is ``guaranteed``."""
        if loadbalancer["guaranteed"]:
            method = "POST"
            path = f"{self._public_ip_path('v3', public_ip_id)}/associate-instance"
            fields = {"associate_instance_type": "ELB", "associate_instance_id": loadbalancer["id"]}
        else:
            method = "PUT"
            path = self._public_ip_path("v1", public_ip_id)
            fields = {"port_id": loadbalancer["vip_port_id"]}
        self._client.request(ApiRequest(method, path, body={"publicip": fields}, service="vpc"), recover)

    def unbind(self, public_ip_id: str, loadbalancer: Mapping[str, Any], recover: Recover) -> None:
        """Unbind the public IP from whatever it is bound to. The requests cannot name the load balancer."""
        body: Record | None
        if loadbalancer["guaranteed"]:
            method = "POST"
            path = f"{self._public_ip_path('v3', public_ip_id)}/disassociate-instance"
            body = None
        else:
            method = "PUT"
            path = self._public_ip_path("v1", public_ip_id)
            body = {"publicip": {}}
        # During a pause, another job may bind the public IP to something else.
        self._client.request(ApiRequest(method, path, body=body, service="vpc", may_become_outdated=True), recover)

    def _public_ip_path(self, version: str, public_ip_id: str = "") -> str:
        folder = "eip/publicips" if version == "v3" else "publicips"
        path = f"{self._root(version)}/{folder}"
        return f"{path}/{segment(public_ip_id)}" if public_ip_id else path

    def _root(self, version: str, project_id: str = "") -> str:
        return f"/{version}/{segment(project_id or self._client.project_id)}"


def _scope_filter(scope: str) -> list[tuple[str, str]]:
    return [("enterprise_project_id", scope)] if scope else []


def _has_all_servers(answer: JsonObject, count_read: int) -> bool:
    total = answer.optional_integer("count")
    return total is not None and count_read >= total


def _server_summary(server: JsonObject) -> Record:
    """Keep only the fields that identify a server. The rest of a server's record may hold secrets."""
    return {
        "id": server.text("id"),
        "name": server.optional_text("name"),
        # The addresses are grouped by the id of their VPC.
        "vpc_ids": list(server.optional_child("addresses").data),
        "enterprise_project_id": server.data.get("enterprise_project_id"),
    }
