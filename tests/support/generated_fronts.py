"""Wishes for groups, TLS policies, access logs, public IPs, tags and zones, drawn from few values. They need v3."""

from __future__ import annotations

from tests.support.generated_specs import some
from tests.support.life_cycle import is_otc
from tests.support.public_shop import MODERN

GROUPS, TLS_POLICIES = ("g1", "g2", "g3"), ("t1", "t2")
ENTRIES = [
    *("192.0.2.1", "192.0.2.1/32", "10.1.2.3/8", "2001:DB8::/32"),
    *({"ip": "192.0.2.2", "description": text} for text in ("", "gate")),
]
TAGS = [{}, {"a": "1"}, {"a": "2", "b": ""}, {"c": 3}, [{"key": "a", "state": "absent"}, {"key": "b", "value": "2"}]]
LOGS = [{}, *({"log_group_id": "group", "log_topic_id": stream} for stream in ("one", "two"))]


class Fronts:
    def __init__(self, sim, chance, dedicated):
        self.sim, self.chance, self.dedicated = sim, chance, dedicated

    def group(self, name):
        entries = self.chance.sample(ENTRIES, self.chance.randrange(4))
        return {"name": name, "ip_list": entries, **some(self.chance, description=["", "one"])}

    def tls_policy(self, name):
        older = {"protocols": ["TLSv1.2"], "ciphers": ["AES128-SHA", "AES256-SHA"]}
        return {"name": name, **self.chance.choice([MODERN, older]), **some(self.chance, description=["", "one"])}

    def tags(self):
        tags = some(self.chance, tags=TAGS)
        return tags and {**tags, **some(self.chance, purge_tags=[True])}

    def loadbalancer(self):
        zones = self.sim.account.zones
        sized = {"l7_flavor": [f"L7_flavor.elb.{size}" for size in ("s1.small", "s2.medium")]}
        moved = {} if is_otc(self.sim) else {"availability_zone_list": [[*zones[:1]], [*zones[:2]], [*zones[1:]]]}
        return {
            **self.tags(),
            **some(self.chance, public_ip=["", "eip-a", "eip-b"], access_log=LOGS),
            **(some(self.chance, **sized, **moved) if self.dedicated else {}),
        }

    def listener(self, is_secure):
        chance = self.chance
        groups = chance.sample(GROUPS, 1 if is_otc(self.sim) else chance.randrange(1, 3))
        attached = {"ipgroup": groups, **some(chance, type=["white", "black"], enable_ipgroup=[True, False])}
        # Whether Huawei Cloud detaches is not known beforehand.
        detached = [{"ipgroup": []}] if is_otc(self.sim) else []
        return {
            **self.tags(),
            **chance.choice([{}, *({"ipgroup": access} for access in (attached, attached, attached, {}, *detached))]),
            **(some(chance, security_policy=["", *TLS_POLICIES]) if is_secure and self.dedicated else {}),
        }

    def of_project(self):
        """Return the parts of a spec that list all groups and TLS policies."""
        return {
            "ipgroups": [self.group(name) for name in GROUPS],
            "security_policies": [self.tls_policy(name) for name in TLS_POLICIES],
        }
