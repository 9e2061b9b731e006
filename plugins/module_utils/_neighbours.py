# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The calls to the services beside ELB: VPC, its public IPs, and ECS. A user may have rights on none of them."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ._errors import RequestFailed
from ._http.call import Call, segment
from ._http.client import MOST_PAGES, Client, Recover

PAGE_SIZE = 2000
SERVERS_PER_PAGE = 1000


class Neighbours:
    def __init__(self, client: Client) -> None:
        self._client = client
        # Some regions lack that version, and only it binds to a dedicated load balancer.
        self.has_public_ips_v3 = True

    def ports(self, server_id: str) -> Sequence[dict[str, Any]]:
        """Return the network ports of an ECS server."""
        call = Call("GET", "/v2.0/ports", [("device_id", server_id)], expect="ports", service="vpc")
        return [port for port in self._client.request(call)["ports"] if port.get("device_id") == server_id]

    def vpcs(self) -> Sequence[dict[str, Any]]:
        return self._client.pages(Call("GET", f"{self._root('v1')}/vpcs", expect="vpcs", service="vpc"), PAGE_SIZE)

    def subnets(self, vpc_id: str, project_id: str) -> Sequence[dict[str, Any]]:
        """Return the subnets of one VPC, or of all."""
        path, query = f"{self._root('v1', project_id)}/subnets", [("vpc_id", vpc_id)] if vpc_id else []
        return self._client.pages(Call("GET", path, query, expect="subnets", service="vpc"), PAGE_SIZE)

    def servers(self, name: str) -> Sequence[dict[str, Any]]:
        """Return the id and name of each server with such a name, or of all. The rest of a record may hold secrets."""
        # Some clouds read the filter as a regular expression.
        word = max(re.findall(r"[\w-]+", name), key=len, default="")
        path = f"{self._root('v1')}/cloudservers/detail"
        names: dict[str, str] = {}
        for page in range(1, MOST_PAGES):
            query = [*([("name", word)] if word else []), ("limit", str(SERVERS_PER_PAGE)), ("offset", str(page))]
            answer = self._client.request(Call("GET", path, query, expect="servers", service="ecs"))
            known = len(names)
            names.update((item["id"], item.get("name") or "") for item in answer["servers"])
            if len(names) == known or len(names) >= int(answer.get("count") or SERVERS_PER_PAGE * MOST_PAGES):
                return [{"id": server_id, "name": own} for server_id, own in names.items()]
        raise RequestFailed(f"GET {path}", f"paging does not end after {len(names)} items")

    def public_ips(self, **filters: str) -> Sequence[dict[str, Any]]:
        """Return those that match exactly."""
        found = self._public_ips(filters)
        return [item for item in found if all(item.get(name) == value for name, value in filters.items())]

    def _public_ips(self, filters: Mapping[str, str]) -> Sequence[dict[str, Any]]:
        if self.has_public_ips_v3:
            call = Call("GET", self._public_ip_path("v3"), list(filters.items()), expect="publicips", service="vpc")
            try:
                return self._client.pages(call, PAGE_SIZE)
            except RequestFailed as error:
                if not error.unknown_path:
                    raise
                self.has_public_ips_v3 = False
        return self._client.pages(Call("GET", self._public_ip_path("v1"), expect="publicips", service="vpc"), PAGE_SIZE)

    def public_ip(self, public_ip_id: str) -> dict[str, Any] | None:
        path = self._public_ip_path("v3" if self.has_public_ips_v3 else "v1", public_ip_id)
        try:
            return dict(self._client.request(Call("GET", path, expect="publicip", service="vpc"))["publicip"])
        except RequestFailed as error:
            if error.not_found:
                return None
            if not (error.unknown_path and self.has_public_ips_v3):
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
        self._client.request(Call(method, path, body={"publicip": body}, service="vpc"), recover)

    def unbind(self, public_ip_id: str, loadbalancer: Mapping[str, Any], recover: Recover) -> None:
        """Unbind it from whatever has it: the calls cannot say from what."""
        call = Call("PUT", self._public_ip_path("v1", public_ip_id), body={"publicip": {}}, service="vpc")
        if loadbalancer["guaranteed"]:
            call = Call("POST", f"{self._public_ip_path('v3', public_ip_id)}/disassociate-instance", service="vpc")
        self._client.request(dataclasses.replace(call, goes_stale=True), recover)

    def _public_ip_path(self, version: str, public_ip_id: str = "") -> str:
        path = f"{self._root(version)}{'/eip' if version == 'v3' else ''}/publicips"
        return f"{path}/{segment(public_ip_id)}" if public_ip_id else path

    def _root(self, version: str, project_id: str = "") -> str:
        return f"/{version}/{segment(project_id or self._client.project_id)}"
