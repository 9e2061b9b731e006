# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The resources outside ELB that a load balancer refers to. Each list is read at most once for a task."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterator, Sequence

from .._api.elb import Api
from .._parallel import CONNECTIONS
from .._schema.field import Record
from .reader import without_repeats
from .subnets import Subnets

# The word for each kind in messages. A subnet has two ids, and so it has two kinds: a field of the kind "subnet" needs
# the id of the subnet's IPv4 range, and a field of the kind "network" needs the id of its network.
EXTERNAL_NOUNS = {
    "vpc": "VPC",
    "subnet": "subnet",
    "network": "subnet",
    "flavor": "flavor",
    "publicip": "public IP",
    "server": "server",
}


class ExternalResources:
    """The VPCs, subnets, flavors, servers and ports that a task has read.

    An enterprise project is a group of resources inside a Huawei Cloud project.
    A ``scope`` is a value of the API's filter for enterprise projects.
    """

    def __init__(self, api: Api) -> None:
        self._api = api
        # The names of the resources that have been read, by id. The name of a public IP is its address.
        self.names: dict[str, str] = {}
        self.subnets = Subnets(api, self.names, self.all_vpcs)
        # By scope.
        self._vpcs: dict[str, Sequence[Record]] = {}
        self._flavors: Sequence[Record] | None = None
        # By the name that was asked for, and the scope.
        self._servers: dict[tuple[str, str], Sequence[Record]] = {}
        self._server_locks: dict[tuple[str, str], threading.Lock] = {}
        self._lists_all_servers = False
        # By the id of their server.
        self._ports: dict[str, Sequence[Record]] = {}

    def vpcs(self, reference: str) -> Sequence[Record]:
        """Return the VPCs of the first scope that has a VPC with this name or id, or else all VPCs."""
        for vpcs in self._vpc_lists():
            if any(reference in (vpc["id"], vpc.get("name")) for vpc in vpcs):
                return vpcs
        return self.all_vpcs()

    def all_vpcs(self) -> Sequence[Record]:
        return without_repeats(self._vpc_lists())

    def flavors(self) -> Sequence[Record]:
        if self._flavors is None:
            flavors = self._api.flavors()
            self._remember_names(flavors)
            self._flavors = flavors
        return self._flavors

    def servers_named(self, name: str) -> Iterator[list[Record]]:
        """Yield lists of the servers with exactly this name: first in the task's enterprise project, then in all."""
        for servers in self._server_lists(name):
            yield [server for server in servers if server["name"] == name]

    def all_servers(self) -> Sequence[Record]:
        return without_repeats(self._server_lists(name=""))

    def expect_servers(self, names: Collection[str]) -> None:
        """Let later look-ups list all servers at once, if that saves requests."""
        if len(names) > CONNECTIONS:
            self._lists_all_servers = True

    def ports(self, server_id: str) -> Sequence[Record]:
        if server_id not in self._ports:
            self._ports[server_id] = self._api.other_services.ports(server_id)
        return self._ports[server_id]

    def _vpc_lists(self) -> Iterator[Sequence[Record]]:
        def read(scope: str) -> Sequence[Record]:
            if scope not in self._vpcs:
                vpcs = self._api.other_services.vpcs(scope)
                self._remember_names(vpcs)
                self._vpcs[scope] = vpcs
            return self._vpcs[scope]

        return self._api.other_services.in_each_scope("vpcs", read)

    def _server_lists(self, name: str) -> Iterator[Sequence[Record]]:
        name_filter = "" if self._lists_all_servers else name

        def read(scope: str) -> Sequence[Record]:
            key = (name_filter, scope)
            # Look-ups run in several threads. Without the lock, each thread would ask for the same list.
            with self._server_locks.setdefault(key, threading.Lock()):
                if key not in self._servers:
                    self._servers[key] = self._api.other_services.servers(name_filter, scope)
            return self._servers[key]

        return self._api.other_services.in_each_scope("servers", read)

    def _remember_names(self, records: Sequence[Record]) -> None:
        for record in records:
            self.names[record["id"]] = record.get("name") or ""
