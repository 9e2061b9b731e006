"""One project of an account: its credentials, network and servers."""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network

from .identity import Credentials, Domain, Token
from .messages import Json

QUOTAS = {
    "loadbalancer": 50,
    "listener": 100,
    "pool": 500,
    "member": 500,
    "l7policy": 500,
    "certificate": 120,
    "healthmonitor": -1,
    "members_per_pool": 500,
    "listeners_per_pool": 50,
    "listeners_per_loadbalancer": 50,
    "l7policies_per_listener": 100,
    "condition_per_policy": 10,
    "pools_per_l7policy": 5,
}
MAIN_CIDR = IPv4Network("192.168.0.0/16")
MAIN_CIDR_V6 = IPv6Network("2001:db8::/32")
SECOND_CIDR = IPv4Network("172.16.0.0/24")


def new_id() -> str:
    return str(uuid.uuid4())


def new_flavors() -> list[Json]:
    return [
        {"id": new_id(), "name": f"{layer}_flavor.elb.{size}", "type": layer, "shared": True, "info": {}}
        for layer in ("L4", "L7")
        for size in ("s1.small", "s2.medium")
    ]


@dataclass(frozen=True)
class Subnet:
    name: str
    vpc_id: str
    network_id: str  # VPC calls this the subnet's id
    subnet_id: str
    cidr: IPv4Network
    subnet_id_v6: str | None = None
    cidr_v6: IPv6Network | None = None


class Account:
    def __init__(
        self,
        profile: str,
        domain: Domain,
        project_id: str,
        credentials: Credentials,
        access_key: str,
        flavors: list[Json],
        enterprise_project_id: str | None,
    ) -> None:
        self.region = domain.projects[domain.default_project_id]
        self.zones = [f"{self.region}{suffix}" for suffix in (("-01", "-02", "-03") if profile == "otc" else "abc")]
        self.flavors = flavors
        self.project_id, self.project_name = project_id, domain.projects[project_id]
        self.enterprise_project_id = enterprise_project_id
        self.domain, self.domain_id, self.domain_name = domain, domain.id, domain.name
        self.user_id, self.username, self.password = domain.user_id, domain.username, domain.password
        self.token = credentials.issue_token(Token(domain, project_id))
        self.access_key, self.secret_key = access_key, credentials.keys[access_key].secret_key

        self.vpc_id, self.second_vpc_id = new_id(), new_id()
        self.network_id, self.subnet_id, self.ipv6_subnet_id = new_id(), new_id(), new_id()
        self.second_subnet_id, self.second_vpc_subnet_id = new_id(), new_id()
        main = Subnet(
            "main", self.vpc_id, self.network_id, self.subnet_id, MAIN_CIDR, self.ipv6_subnet_id, MAIN_CIDR_V6
        )
        second = Subnet("second", self.vpc_id, new_id(), self.second_subnet_id, SECOND_CIDR)
        twin = Subnet("second-vpc", self.second_vpc_id, new_id(), self.second_vpc_subnet_id, MAIN_CIDR)
        self.subnets = [main, second, twin]
        self.server_ids = [new_id() for count in range(4)]
        self.ports = [self._port(self.server_ids[1], second, "172.16.0.12", primary=False)]
        for number, server_id in enumerate(self.server_ids, 11):
            self.ports.append(self._port(server_id, main, f"192.168.100.{number}", primary=True))
        self._servers = {port["fixed_ips"][0]["ip_address"]: port["device_id"] for port in self.ports}

    def server_at(self, vpc_id: str, address: str) -> str:
        """The id of the server with that address, or an empty string."""
        return str(self._servers.get(address, "")) if vpc_id == self.vpc_id else ""

    def _port(self, server_id: str, subnet: Subnet, address: str, primary: bool) -> Json:
        return {
            "id": new_id(),
            "name": "",
            "status": "ACTIVE",
            "admin_state_up": True,
            "fixed_ips": [{"subnet_id": subnet.subnet_id, "ip_address": address}],
            "network_id": subnet.network_id,
            "tenant_id": self.project_id,
            "project_id": self.project_id,
            "device_id": server_id,
            "device_owner": f"compute:{self.zones[0]}",
            "binding:vif_details": {"primary_interface": True} if primary else {},
        }
