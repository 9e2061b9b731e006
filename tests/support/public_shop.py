"""A public HTTPS service with an office-only admin listener, described without any id."""

from __future__ import annotations

from tests.support.certificates import key_pair
from tests.support.policies import prefix

MODERN = {"protocols": ["TLSv1.2", "TLSv1.3"], "ciphers": ["ECDHE-RSA-AES256-GCM-SHA384", "TLS_AES_256_GCM_SHA384"]}
LOG = {"log_group_id": "1" * 32, "log_topic_id": "2" * 32}
OFFICE, OTHER_ADDRESS = "198.51.100.7", "203.0.113.99"


def public_shop(sim):
    secure = {"protocol": "HTTPS", "default_tls_container_ref": "shop", "security_policy": "modern"}
    api = {"name": "api", "action": "REDIRECT_TO_POOL", "redirect_pool": "api", "rules": [prefix("/api")]}
    servers = {"web": ("web-1", "web-2"), "api": ("web-10",), "admin": ("db-1",)}
    return {
        "loadbalancer": {
            "name": "shop",
            "vpc": "main",
            "subnet": "main",
            "availability_zone_list": list(sim.account.zones[:1]),
            "l4_flavor": "L4_flavor.elb.s1.small",
            "l7_flavor": "L7_flavor.elb.s2.medium",
            "public_ip": "eip-a",
            "tags": {"team": "shop", "tier": 1},
        },
        "certificates": [{"name": "shop", **key_pair()}],
        "ipgroups": [{"name": "office", "ip_list": ["198.51.100.0/24", {"ip": "203.0.113.7", "description": "VPN"}]}],
        "security_policies": [{"name": "modern", **MODERN}],
        "pools": [
            {"name": name, "protocol": "HTTP", "members": [{"server": item, "protocol_port": 80} for item in members]}
            for name, members in servers.items()
        ],
        "listeners": [
            {"name": "https", **secure, "protocol_port": 443, "default_pool": "web", "policies": [api]},
            {
                "name": "admin",
                **secure,
                "protocol_port": 8443,
                "default_pool": "admin",
                "ipgroup": {"ipgroup": "office"},
                "tags": {"audience": "office"},
            },
        ],
    }
