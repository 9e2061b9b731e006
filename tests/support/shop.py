"""A spec that makes a whole load balancer."""

from __future__ import annotations

from tests.support.certificates import key_pair


def path(value):
    return [{"type": "PATH", "compare_type": "STARTS_WITH", "value": value}]


def shop(sim):
    return {
        "loadbalancer": {
            "name": "shop",
            "vip_subnet_cidr_id": sim.info["subnet_id"],
            "availability_zone_list": list(sim.account.zones[:1]),
        },
        "certificates": [{"name": "shop", **key_pair()}],
        "pools": [
            {
                "name": "web",
                "protocol": "HTTP",
                "health_monitor": {"url_path": "/health"},
                "members": [{"server_id": server, "protocol_port": 80} for server in sim.info["server_ids"][:2]],
            },
            {
                "name": "api",
                "protocol": "HTTP",
                "session_persistence": {"type": "HTTP_COOKIE"},
                "members": [{"address": "192.168.0.11", "protocol_port": 8080, "weight": 0}],
            },
        ],
        "listeners": [
            {
                "name": "http",
                "protocol": "HTTP",
                "protocol_port": 80,
                "policies": [{"name": "secure", "action": "REDIRECT_TO_LISTENER", "redirect_listener": "https"}],
            },
            {
                "name": "https",
                "protocol": "HTTPS",
                "protocol_port": 443,
                "default_tls_container_ref": "shop",
                "default_pool": "web",
                "enhance_l7policy_enable": True,
                "policies": [
                    {
                        "name": "closed",
                        "action": "FIXED_RESPONSE",
                        "fixed_response_config": {"status_code": 403},
                        "rules": path("/api/admin"),
                    },
                    {"name": "api", "action": "REDIRECT_TO_POOL", "redirect_pool": "api", "rules": path("/api")},
                ],
                "expect": [{"request": {"path": "/api/x"}, "pool": "api"}, {"request": {"path": "/"}, "pool": "web"}],
            },
        ],
    }
