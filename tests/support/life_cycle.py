"""Two series of tasks that, between them, make every kind of write that the modules know."""

from __future__ import annotations

import re

from tests.support.certificates import key_pair
from tests.support.policies import host, prefix, to_pool
from tests.support.public_shop import MODERN

# A profile, and whether the load balancer is dedicated.
SITES = {
    "Huawei dedicated": ("huawei", True),
    "Huawei shared": ("huawei", False),
    "OTC dedicated": ("otc", True),
    "OTC shared": ("otc", False),
}
ID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")


def members(*numbers, **options):
    return [{"address": f"192.168.9.{number}", "protocol_port": 80, **options} for number in numbers]


def life_cycle(sim, advanced):
    """Return (module, options) pairs that build a service on a new load balancer, change it and remove it."""
    zones = {"availability_zone_list": list(sim.account.zones[:1])} if advanced else {"guaranteed": False}
    on_lb, on_listener = {"loadbalancer": "lb"}, {"loadbalancer": "lb", "listener": "l"}
    closed = {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503, "content_type": "text/html"}}
    secure = {"protocol": "HTTPS", "protocol_port": 443, "default_tls_container_ref": "c"}
    advanced_tasks = [
        ("elb_l7policies", {**on_listener, "policies": [to_pool("y", priority=1), {"name": "x", "priority": 2}]}),
        ("elb_l7policies", {**on_listener, "policies": [{"name": "x", "priority": 1}, {"name": "y", "priority": 2}]}),
        (
            "elb_l7policy",
            {**on_listener, "name": "x", "redirect_pools_config": [{"pool": "a", "weight": 0}, {"pool": "b"}]},
        ),
        (
            "elb_l7policy",
            {
                **on_listener,
                "name": "x",
                "redirect_pool": "b",
                "rules": [{"type": "SOURCE_IP", "value": "2001:DB8::1/64"}, host("A.example")],
            },
        ),
        ("elb_l7policy", {**on_listener, "name": "y", "replace": True, **closed}),
        ("elb_l7policy", {**on_listener, "name": "y", "fixed_response_config": {"message_body": "later"}}),
    ]
    return [
        ("elb_loadbalancer", {"name": "lb", "vip_subnet_cidr_id": sim.info["subnet_id"], **zones}),
        ("elb_certificate", {"name": "c", **key_pair()}),
        (
            "elb_pool",
            {
                "name": "a",
                **on_lb,
                "protocol": "HTTP",
                "health_monitor": {"domain_name": "a.example"},
                "members": members(1, 2, 3),
            },
        ),
        ("elb_pool", {"name": "b", **on_lb, "protocol": "HTTP"}),
        ("elb_listener", {"name": "l", **on_lb, **secure, **({"enhance_l7policy_enable": True} if advanced else {})}),
        ("elb_l7policy", {**on_listener, **to_pool("x")}),
        (
            "elb_pool",
            {
                "name": "a",
                "lb_algorithm": "SOURCE_IP",
                "health_monitor": {"delay": 9},
                "members": [*members(4), *members(1, weight=0)],
                "purge_members": True,
            },
        ),
        ("elb_pool", {"name": "a", "members": members(1, 4, weight=2)}),
        ("elb_l7policy", {**on_listener, "name": "x", "rules": [prefix("/new"), host("x.example")]}),
        ("elb_l7policy", {**on_listener, "name": "x", "rules": []}),
        *(advanced_tasks if advanced else []),
        ("elb_listener", {"name": "l", **on_lb, "http2_enable": True}),
        ("elb_certificate", {"name": "c", **key_pair("renewed.example.com")}),
        ("elb_loadbalancer", {"name": "lb", "state": "absent", "cascade": True}),
        ("elb_certificate", {"name": "c", "state": "absent"}),
    ]


def is_otc(sim):
    return sim.info["region"].startswith("eu-")


def front_life_cycle(sim, dedicated):
    """Like ``life_cycle``, for groups, TLS policies, access logs, public IPs, tags, zones and names. It needs v3."""
    lb, listener, zones = {"name": "lb"}, {"name": "l", "loadbalancer": "lb"}, sim.account.zones
    placed = {"vpc": "main", "availability_zone_list": [zones[0]], "l7_flavor": "L7_flavor.elb.s2.medium"}
    moved = {"availability_zone_list": [zones[1]]} if dedicated and not is_otc(sim) else {}
    secure = {"protocol": "HTTPS", "protocol_port": 443, "default_tls_container_ref": "c"}
    secure |= {"security_policy": "t"} if dedicated else {}
    first_tags, later_tags = {"tags": {"team": "a", "old": "1"}}, {"tags": {"team": "b", "new": ""}, "purge_tags": True}
    log = {"log_group_id": "group", "log_topic_id": "stream"}
    kind = placed if dedicated else {"guaranteed": False}
    servers = [{"server": "web-1", "protocol_port": 80}, *members(1, subnet="main")]
    return [
        ("elb_loadbalancer", {**lb, "subnet": "main", **kind, "public_ip": "eip-a", **first_tags}),
        ("elb_certificate", {"name": "c", **key_pair()}),
        ("elb_ipgroup", {"name": "g", "ip_list": ["192.0.2.1", {"ip": "10.1.2.3/8", "description": "office"}]}),
        ("elb_ipgroup", {"name": "h", "ip_list": ["2001:DB8::1/128"]}),
        ("elb_security_policy", {"name": "t", **MODERN}),
        ("elb_listener", {**listener, **secure, "ipgroup": {"ipgroup": "g"}, **first_tags}),
        ("elb_pool", {"name": "a", "loadbalancer": "lb", "protocol": "HTTP", "members": servers}),
        ("elb_ipgroup", {"name": "g", "ip_list": ["10.0.0.0/8", "192.0.2.2/32"]}),
        ("elb_security_policy", {"name": "t", "protocols": ["TLSv1.3"]}),
        ("elb_listener", {**listener, "ipgroup": {"ipgroup": "h" if is_otc(sim) else ["g", "h"]}, **later_tags}),
        ("elb_listener", {**listener, "ipgroup": {}}),
        ("elb_listener", {**listener, "ipgroup": {"enable_ipgroup": True, "type": "black"}}),
        ("elb_listener", {**listener, "ipgroup": {"ipgroup": []}, **({"security_policy": ""} if dedicated else {})}),
        ("elb_security_policy", {"name": "t", "state": "absent"}),
        (
            "elb_loadbalancer",
            {**lb, "description": "d", **moved, **later_tags, "public_ip": "eip-b", "access_log": log},
        ),
        ("elb_loadbalancer", {**lb, "access_log": {"log_topic_id": "other"}}),
        ("elb_loadbalancer", {**lb, "public_ip": "", "access_log": {}}),
        ("elb_loadbalancer", {**lb, "public_ip": "eip-a", "access_log": log}),
        ("elb_loadbalancer", {**lb, "state": "absent", "cascade": True}),
        *(("elb_ipgroup", {"name": name, "state": "absent"}) for name in "gh"),
        ("elb_certificate", {"name": "c", "state": "absent"}),
    ]


def content(sim):
    """Return the simulator's state without ids, times and order, so that two runs can be compared."""
    kinds = ("loadbalancer", "listener", "certificate", "pool", "member", "healthmonitor", "l7policy")
    kinds += ("ipgroup", "security_policy", "logtank", "publicip")
    groups = {group["id"]: group["name"] for group in sim.all("ipgroup")}

    def plain(value):
        if isinstance(value, dict) and value.get("ipgroup_id"):
            value = {**value, "ipgroup_id": [groups[item] for item in value["ipgroup_id"].split(",")]}
        if isinstance(value, dict):
            return {
                key: plain(item)
                for key, item in value.items()
                if not key.endswith(("_at", "_time")) and key != "vip_address"
            }
        if isinstance(value, list):
            return sorted(map(plain, value), key=repr)
        return ID.sub("id", value) if isinstance(value, str) else value

    return {kind: plain(sim.all(kind)) for kind in kinds}
