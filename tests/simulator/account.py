"""One project of an account: its credentials, network and servers."""

from __future__ import annotations

import secrets
import uuid
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network

from .identity import Credentials, Domain, Token
from .messages import Json
from .permissions import DEFAULT_ENTERPRISE_PROJECT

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
    "ipgroup": 50,
    "ipgroup_bindings": 50,
    "ipgroup_max_length": 300,
    "ipgroups_per_listener": 5,
    "security_policy": 50,
    "free_instance_members_per_pool": 10,
    "free_instance_listeners_per_loadbalancer": 5,
}
MAIN_CIDR = IPv4Network("192.168.0.0/16")
MAIN_CIDR_V6 = IPv6Network("2001:db8::/32")
SECOND_CIDR = IPv4Network("172.16.0.0/24")
# One for each project, from the ranges that are reserved for documentation.
PUBLIC_CIDRS = [IPv4Network(f"{start}/25") for start in ("203.0.113.0", "198.51.100.0", "192.0.2.0", "192.0.2.128")]
SERVER_NAMES = ("web-1", "web-2", "web-10", "db-1")


def new_id() -> str:
    return str(uuid.uuid4())


def new_flavors(profile: str) -> list[Json]:
    """The first of each layer is the default."""
    layers = ("L4", "L7")
    flavors = [_flavor(layer, *size) for layer in layers for size in (("s1.small", 1), ("s2.medium", 4))]
    flavors += [_flavor(layer, "s2.large", 8) for layer in layers]
    return flavors + [_flavor(layer, "pro.max", 40, "_elastic_max") for layer in layers if profile == "huawei"]


def _flavor(layer: str, size: str, scale: int, suffix: str = "") -> Json:
    info = {"connection": 500000, "cps": 10000, "bandwidth": 50000, "lcu": 10}
    info.update({"qps": 4000, "https_cps": 200} if layer == "L7" else {})
    return {
        "id": new_id(),
        "name": f"{layer}_flavor.elb.{size}",
        "type": layer + suffix,
        "shared": True,
        "flavor_sold_out": False,
        "info": {name: value * scale for name, value in info.items()},
    }


@dataclass(frozen=True)
class Vpc:
    id: str
    name: str
    cidr: IPv4Network
    enterprise_project_id: str = DEFAULT_ENTERPRISE_PROJECT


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
        public_cidr: IPv4Network,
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
        self.vpcs = [Vpc(self.vpc_id, "main", MAIN_CIDR), Vpc(self.second_vpc_id, "second-vpc", MAIN_CIDR)]
        self.public_cidr = public_cidr
        self.network_id, self.subnet_id, self.ipv6_subnet_id = new_id(), new_id(), new_id()
        self.second_subnet_id, self.second_vpc_subnet_id = new_id(), new_id()
        main = Subnet(
            "main", self.vpc_id, self.network_id, self.subnet_id, MAIN_CIDR, self.ipv6_subnet_id, MAIN_CIDR_V6
        )
        second = Subnet("second", self.vpc_id, new_id(), self.second_subnet_id, SECOND_CIDR)
        twin = Subnet("second-vpc", self.second_vpc_id, new_id(), self.second_vpc_subnet_id, MAIN_CIDR)
        self.subnets = [main, second, twin]
        self.servers = {new_id(): name for name in SERVER_NAMES}
        self.server_ids = list(self.servers)
        self.server_enterprise_projects = dict.fromkeys(self.servers, DEFAULT_ENTERPRISE_PROJECT)
        self.user_data = f"user-data-{secrets.token_hex(16)}"
        self.ports: list[Json] = []
        self._server_by_address: dict[tuple[str, str], str] = {}
        self.add_port(self.server_ids[1], second, "172.16.0.12", primary=False)
        for number, server_id in enumerate(self.server_ids, 11):
            self.add_port(server_id, main, f"192.168.100.{number}", primary=True)

    def server_at(self, vpc_id: str, address: str) -> str:
        """The id of the server with that address, or an empty string."""
        return self._server_by_address.get((vpc_id, address), "")

    def add_port(self, server_id: str, subnet: Subnet, address: str, primary: bool) -> None:
        self._server_by_address[subnet.vpc_id, address] = server_id
        port = {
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
        self.ports.append(port)
