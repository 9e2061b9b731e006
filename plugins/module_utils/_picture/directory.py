# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a load balancer refers to beyond ELB's own resources, read at most once for a task."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from .._dialects import Api
from .._parallel import CONNECTIONS
from .._schema.field import Record
from .subnets import Subnets

# A subnet has two ids. Some fields take that of its IPv4 range, and others that of its network.
OUTSIDE_NOUNS = {
    "vpc": "VPC",
    "subnet": "subnet",
    "network": "subnet",
    "flavor": "flavor",
    "publicip": "public IP",
    "server": "server",
}


class Directory:
    def __init__(self, api: Api) -> None:
        self._api = api
        # By id, of all that has been read. A public IP goes by its address.
        self.names: dict[str, str] = {}
        self.subnets = Subnets(api, self.names)
        self._vpcs: Sequence[Record] | None = None
        self._flavors: Sequence[Record] | None = None
        self._servers: dict[str, Sequence[Record]] = {}
        self._ports: dict[str, Sequence[Record]] = {}

    def vpcs(self) -> Sequence[Record]:
        if self._vpcs is None:
            self._vpcs = self._noted(self._api.neighbours.vpcs())
        return self._vpcs

    def flavors(self) -> Sequence[Record]:
        if self._flavors is None:
            self._flavors = self._noted(self._api.flavors())
        return self._flavors

    def servers(self, name: str = "") -> list[Record]:
        """Return those with exactly this name, or all."""
        if not self._servers.keys() & {name, ""}:
            self._servers[name] = self._api.neighbours.servers(name)
        found = self._servers[name if name in self._servers else ""]
        return [server for server in found if name in (server["name"], "")]

    def read_servers(self, names: Collection[str]) -> None:
        """List them all at once, if that saves requests."""
        if len(names) > CONNECTIONS:
            self.servers()

    def ports(self, server_id: str) -> Sequence[Record]:
        if server_id not in self._ports:
            self._ports[server_id] = self._api.neighbours.ports(server_id)
        return self._ports[server_id]

    def _noted(self, records: Sequence[Record]) -> Sequence[Record]:
        self.names.update((record["id"], record.get("name") or "") for record in records)
        return records
