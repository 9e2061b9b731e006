"""The one tenant: its credentials, network and servers."""

from __future__ import annotations

import ipaddress
import secrets
import uuid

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


def new_id() -> str:
    return str(uuid.uuid4())


class Account:
    def __init__(self, profile: str) -> None:
        self.region = "eu-de" if profile == "otc" else "ap-southeast-1"
        self.zones = [f"{self.region}{suffix}" for suffix in (("-01", "-02", "-03") if profile == "otc" else "abc")]
        self.project_id = secrets.token_hex(16)
        self.domain_id = secrets.token_hex(16)
        self.domain_name = "demo-account"
        self.username = "demo-user"
        self.password = f"pw{secrets.token_hex(10)}"
        self.live_tokens: set[str] = set()
        self.token = self.issue_token()
        self.keys: dict[str, tuple[str, str | None]] = {}  # access key: secret key, security token
        self.access_key, self.secret_key = self.issue_keys(None)

        self.vpc_id = new_id()
        self.network_id = new_id()
        self.subnet_id = new_id()
        self.second_subnet_id = new_id()
        self.ipv6_subnet_id = new_id()
        self.subnets = {
            self.subnet_id: ipaddress.ip_network("192.168.0.0/16"),
            self.second_subnet_id: ipaddress.ip_network("172.16.0.0/24"),
            self.ipv6_subnet_id: ipaddress.ip_network("2001:db8::/32"),
        }
        self.server_ids = [new_id() for count in range(4)]
        self.ports = [self._port(self.server_ids[1], self.second_subnet_id, "172.16.0.12", primary=False)]
        for number, server_id in enumerate(self.server_ids, 11):
            self.ports.append(self._port(server_id, self.subnet_id, f"192.168.100.{number}", primary=True))
        self.server_at = {port["fixed_ips"][0]["ip_address"]: port["device_id"] for port in self.ports}
        self.flavors: list[Json] = [
            {"id": new_id(), "name": f"{layer}_flavor.elb.{size}", "type": layer, "shared": True, "info": {}}
            for layer in ("L4", "L7")
            for size in ("s1.small", "s2.medium")
        ]

    def issue_token(self) -> str:
        token = f"MII{secrets.token_hex(32)}"
        self.live_tokens.add(token)
        return token

    def issue_keys(self, security_token: str | None) -> tuple[str, str]:
        access_key, secret_key = f"SIM{secrets.token_hex(8).upper()}", f"sk{secrets.token_hex(19)}"
        self.keys[access_key] = (secret_key, security_token)
        return access_key, secret_key

    def _port(self, server_id: str, subnet_id: str, address: str, primary: bool) -> Json:
        return {
            "id": new_id(),
            "name": "",
            "status": "ACTIVE",
            "admin_state_up": True,
            "fixed_ips": [{"subnet_id": subnet_id, "ip_address": address}],
            "network_id": self.network_id if subnet_id == self.subnet_id else new_id(),
            "tenant_id": self.project_id,
            "project_id": self.project_id,
            "device_id": server_id,
            "device_owner": f"compute:{self.zones[0]}",
            "binding:vif_details": {"primary_interface": True} if primary else {},
        }
