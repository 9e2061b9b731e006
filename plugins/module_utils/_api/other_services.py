# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The calls to the services beside ELB: VPC, its public IPs, and ECS. A user may have rights on none of them."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from .._errors import RequestFailed
from .._http.client import MOST_PAGES, Client, Recover
from .._http.request import ApiRequest, segment
from .._target.choice import ALL_ENTERPRISE_PROJECTS

PAGE_SIZE = 2000
SERVERS_PER_PAGE = 1000
# The largest page of the v3 list differs between regions.
PUBLIC_IPS_PER_PAGE = 50
Records = Sequence[dict[str, Any]]


def _filter(scope: str) -> list[tuple[str, str]]:
    return [("enterprise_project_id", scope)] if scope else []


def _first(lists: Iterator[Records]) -> Records:
    return next(filter(None, lists), [])


def _server_summary(server: Mapping[str, Any]) -> dict[str, Any]:
    """Keep only what tells servers apart. The rest of a record may hold secrets."""
    return {
        "id": server["id"],
        "name": server.get("name") or "",
        "vpc_ids": list(server.get("addresses") or ()),
        "enterprise_project_id": server.get("enterprise_project_id"),
    }


class OtherServices:
    def __init__(self, client: Client) -> None:
        self._client = client
        # Some regions lack that version, and only it binds to a dedicated load balancer.
        self.has_public_ips_v3 = True
        self._has_ports_v1 = True
        # By list and filter for enterprise projects.
        self._refusals: dict[tuple[str, str], RequestFailed] = {}

    def in_each_scope(self, listed_kind: str, read: Callable[[str], Records]) -> Iterator[Records]:
        """Yield what ``read`` lists with each filter for enterprise projects in turn, the task's own project first.

        No single filter is right for all users. A user who is limited to enterprise projects must send one. For other
        users, sources disagree on what a list holds with all_granted_eps, and without a filter.
        """
        settings = self._client.settings
        scopes = (
            [""]
            if settings.is_otc
            else [settings.enterprise_project_id or ALL_ENTERPRISE_PROJECTS, ALL_ENTERPRISE_PROJECTS, ""]
        )
        refusal, has_listed = None, False
        for scope in dict.fromkeys(scopes):
            refusal = self._refusals.get((listed_kind, scope))
            if refusal:
                continue
            try:
                listed = read(scope)
            except RequestFailed as error:
                if error.status not in (400, 403):
                    raise
                refusal = self._refusals[listed_kind, scope] = error
                continue
            has_listed = True
            yield listed
        if refusal and not has_listed:
            raise refusal

    def ports(self, server_id: str) -> Records:
        """Return the network ports of an ECS server."""
        client = self._client

        def read(path: str, scope: str) -> Records:
            call = ApiRequest("GET", path, [("device_id", server_id), *_filter(scope)], expect="ports", service="vpc")
            return [port for port in client.request(call)["ports"] if port.get("device_id") == server_id]

        # Only v1 serves a user who is limited to enterprise projects. Its path needs the project.
        if self._has_ports_v1 and not client.settings.is_otc and client.session.known_project_id:
            try:
                return _first(self.in_each_scope("ports", partial(read, f"{self._root('v1')}/ports")))
            except RequestFailed as error:
                if not error.is_unknown_path:
                    raise
                self._has_ports_v1 = False
        return read("/v2.0/ports", "")

    def vpcs(self, scope: str) -> Records:
        call = ApiRequest("GET", f"{self._root('v1')}/vpcs", _filter(scope), expect="vpcs", service="vpc")
        return self._client.pages(call, PAGE_SIZE)

    def subnets(self, vpc_id: str, project_id: str) -> Sequence[dict[str, Any]]:
        """Return the subnets of one VPC, or of all."""
        path, query = f"{self._root('v1', project_id)}/subnets", [("vpc_id", vpc_id)] if vpc_id else []
        return self._client.pages(ApiRequest("GET", path, query, expect="subnets", service="vpc"), PAGE_SIZE)

    def servers(self, name: str, scope: str) -> Records:
        """Return each server with such a name, or all."""
        # Some clouds read the filter as a regular expression.
        word = max(re.findall(r"[\w-]+", name), key=len, default="")
        filters = [*_filter(scope), ("limit", str(SERVERS_PER_PAGE))]
        if word:
            filters.append(("name", word))
        path = f"{self._root('v1')}/cloudservers/detail"
        servers: dict[str, dict[str, Any]] = {}
        for page in range(1, MOST_PAGES):
            query = [*filters, ("offset", str(page))]
            answer = self._client.request(ApiRequest("GET", path, query, expect="servers", service="ecs"))
            known = len(servers)
            servers.update((item["id"], _server_summary(item)) for item in answer["servers"])
            if len(servers) == known or len(servers) >= int(answer.get("count") or SERVERS_PER_PAGE * MOST_PAGES):
                return list(servers.values())
        raise RequestFailed(f"GET {path}", f"paging does not end after {len(servers)} items")

    def public_ips(self, **filters: str) -> Records:
        """Return those that match exactly."""

        def read(scope: str) -> Records:
            found = self._public_ips(filters, scope)
            return [item for item in found if all(item.get(name) == value for name, value in filters.items())]

        return _first(self.in_each_scope("publicips", read))

    def _public_ips(self, filters: Mapping[str, str], scope: str) -> Records:
        if self.has_public_ips_v3:
            query = [*filters.items(), *_filter(scope)]
            call = ApiRequest("GET", self._public_ip_path("v3"), query, expect="publicips", service="vpc")
            try:
                return self._client.pages(call, PUBLIC_IPS_PER_PAGE)
            except RequestFailed as error:
                if not error.is_unknown_path:
                    raise
                self.has_public_ips_v3 = False
        call = ApiRequest("GET", self._public_ip_path("v1"), _filter(scope), expect="publicips", service="vpc")
        return self._client.pages(call, PAGE_SIZE)

    def public_ip(self, public_ip_id: str) -> dict[str, Any] | None:
        path = self._public_ip_path("v3" if self.has_public_ips_v3 else "v1", public_ip_id)
        try:
            return dict(self._client.request(ApiRequest("GET", path, expect="publicip", service="vpc"))["publicip"])
        except RequestFailed as error:
            if error.is_not_found:
                return None
            if not (error.is_unknown_path and self.has_public_ips_v3):
                raise
        self.has_public_ips_v3 = False
        return self.public_ip(public_ip_id)

    def bind(self, public_ip_id: str, loadbalancer: Mapping[str, Any], recover: Recover) -> None:
        if loadbalancer["guaranteed"]:
            body = {"associate_instance_type": "ELB", "associate_instance_id": loadbalancer["id"]}
            method, path = "POST", f"{self._public_ip_path('v3', public_ip_id)}/associate-instance"
        else:
            body, method, path = (
                {"port_id": loadbalancer["vip_port_id"]},
                "PUT",
                self._public_ip_path("v1", public_ip_id),
            )
        self._client.request(ApiRequest(method, path, body={"publicip": body}, service="vpc"), recover)

    def unbind(self, public_ip_id: str, loadbalancer: Mapping[str, Any], recover: Recover) -> None:
        """Unbind it from whatever has it: the calls cannot say from what."""
        call = ApiRequest("PUT", self._public_ip_path("v1", public_ip_id), body={"publicip": {}}, service="vpc")
        if loadbalancer["guaranteed"]:
            call = ApiRequest(
                "POST", f"{self._public_ip_path('v3', public_ip_id)}/disassociate-instance", service="vpc"
            )
        self._client.request(dataclasses.replace(call, goes_stale=True), recover)

    def _public_ip_path(self, version: str, public_ip_id: str = "") -> str:
        path = f"{self._root(version)}{'/eip' if version == 'v3' else ''}/publicips"
        return f"{path}/{segment(public_ip_id)}" if public_ip_id else path

    def _root(self, version: str, project_id: str = "") -> str:
        return f"/{version}/{segment(project_id or self._client.project_id)}"
