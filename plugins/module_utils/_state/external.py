# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a load balancer refers to beyond ELB's own resources, read at most once for a task."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Iterator, Sequence

from .._api.elb import Api
from .._parallel import CONNECTIONS
from .._schema.field import Record
from .subnets import Subnets

# A subnet has two ids. Some fields take that of its IPv4 range, and others that of its network.
EXTERNAL_NOUNS = {
    "vpc": "VPC",
    "subnet": "subnet",
    "network": "subnet",
    "flavor": "flavor",
    "publicip": "public IP",
    "server": "server",
}


def _joined(lists: Iterable[Sequence[Record]]) -> list[Record]:
    return list({record["id"]: record for listed in lists for record in listed}.values())


class ExternalResources:
    def __init__(self, api: Api) -> None:
        self._api = api
        # By id, of all that has been read. A public IP goes by its address.
        self.names: dict[str, str] = {}
        self.subnets = Subnets(api, self.names, self.all_vpcs)
        self._vpcs: dict[str, Sequence[Record]] = {}
        self._flavors: Sequence[Record] | None = None
        # By the name that was asked for, and the filter for enterprise projects.
        self._servers: dict[tuple[str, str], Sequence[Record]] = {}
        self._locks: dict[tuple[str, str], threading.Lock] = {}
        self._lists_all_servers = False
        self._ports: dict[str, Sequence[Record]] = {}

    def vpcs(self, reference: str) -> Sequence[Record]:
        """Return the first list that has a VPC with this name or id, or else all VPCs."""
        for listed in self._vpc_lists():
            if any(reference in (vpc["id"], vpc.get("name")) for vpc in listed):
                return listed
        return self.all_vpcs()

    def all_vpcs(self) -> Sequence[Record]:
        return _joined(self._vpc_lists())

    def _vpc_lists(self) -> Iterator[Sequence[Record]]:
        def read(scope: str) -> Sequence[Record]:
            if scope not in self._vpcs:
                self._vpcs[scope] = self._noted(self._api.other_services.vpcs(scope))
            return self._vpcs[scope]

        return self._api.other_services.in_each_scope("vpcs", read)

    def flavors(self) -> Sequence[Record]:
        if self._flavors is None:
            self._flavors = self._noted(self._api.flavors())
        return self._flavors

    def servers_named(self, name: str) -> Iterator[list[Record]]:
        """Yield the servers with exactly this name: first those of the task's enterprise project, then those of all."""
        for listed in self._server_lists(name):
            yield [server for server in listed if server["name"] == name]

    def all_servers(self) -> Sequence[Record]:
        return _joined(self._server_lists(""))

    def expect_servers(self, names: Collection[str]) -> None:
        """Let later look-ups list all servers at once, if that saves requests."""
        if len(names) > CONNECTIONS:
            self._lists_all_servers = True

    def _server_lists(self, name: str) -> Iterator[Sequence[Record]]:
        asked = "" if self._lists_all_servers else name

        def read(scope: str) -> Sequence[Record]:
            # Look-ups run side by side, and would each ask for the same list.
            with self._locks.setdefault((asked, scope), threading.Lock()):
                if (asked, scope) not in self._servers:
                    self._servers[asked, scope] = self._api.other_services.servers(asked, scope)
            return self._servers[asked, scope]

        return self._api.other_services.in_each_scope("servers", read)

    def ports(self, server_id: str) -> Sequence[Record]:
        if server_id not in self._ports:
            self._ports[server_id] = self._api.other_services.ports(server_id)
        return self._ports[server_id]

    def _noted(self, records: Sequence[Record]) -> Sequence[Record]:
        self.names.update((record["id"], record.get("name") or "") for record in records)
        return records
