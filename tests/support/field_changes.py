"""A change to each updatable field, worked out from the field declarations. A new field needs no line here unless
its declaration does not tell a valid value; then the tests that use this fail until it has one."""

from __future__ import annotations

import contextlib
import functools

from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import RESOURCES

from tests.simulator import ApiError
from tests.simulator.fixtures import random_pem
from tests.support.life_cycle import is_otc
from tests.support.policies import host, prefix
from tests.support.public_shop import LOG, MODERN

HEADER = {"key": "x-a", "value_type": "USER_DEFINED", "value": "1"}
FIRST_PARTS = {
    "quic_cid_hash_strategy": {"len": 3, "offset": 1},
    "az_affinity": {"az_minimum_healthy_member_percentage": 50},
}


def leaves(fields, above=()):
    """Yield the path to each field that an update can set."""
    for field in fields:
        if not (field.create_only or field.write_only or field.never_sent):
            is_object = field.fields and not field.is_list
            yield from leaves(field.fields, (*above, field)) if is_object else [(*above, field)]


def updatable(kind):
    return list(leaves(RESOURCES[kind].fields))


def dotted(path):
    return ".".join(field.name for field in path)


def _value_at(path, record):
    for field in path:
        record = (record or {}).get(field.name)
    return path[-1].server_default if record is None else record


def _key_pair():
    return {"certificate": random_pem("CERTIFICATE"), "private_key": random_pem("PRIVATE KEY")}


def _groups_and_tls_policies(sim):
    suites = {"protocols": ["TLSv1.2"], "ciphers": ["AES128-SHA"]}
    groups = [sim.seed("ipgroup", name=name, ip_list=[])["id"] for name in "gh"]
    return groups, [sim.seed("security_policy", name=name, **suites)["id"] for name in "pq"]


def bind_instead(sim, loadbalancer_id, alias):
    """Unbind its public IP, and bind the one with this alias, if any."""
    for held in sim.one("loadbalancer", loadbalancer_id)["publicips"]:
        sim.unbind(held["publicip_id"])
    if alias:
        sim.bind(sim.one("publicip", alias)["id"], loadbalancer_id)


class Estate:
    """A load balancer with a plain resource of each sort, made in the simulator itself."""

    def __init__(self, sim):
        self.sim, account, seed = sim, sim.account, sim.seed
        self.authority = seed(
            "certificate", name="ca", type="client", domain="a.example", certificate=random_pem("CERTIFICATE")
        )["id"]
        self.server, self.other = (
            seed("certificate", name=name, domain="a.example", **_key_pair())["id"] for name in "st"
        )
        self.groups, self.tls_policies = _groups_and_tls_policies(sim)
        network = {"vip_subnet_cidr_id": account.subnet_id, "availability_zone_list": account.zones[:1]}
        self.id = seed("loadbalancer", name="lb", ip_target_enable=True, **network)["id"]
        self.pools = {}
        for name, protocol in zip("abcdtq", ["HTTP"] * 4 + ["TCP", "QUIC"], strict=True):
            sticky = {"session_persistence": {"type": "SOURCE_IP"}} if protocol == "QUIC" else {}
            fields = {"name": name, "protocol": protocol, "lb_algorithm": "ROUND_ROBIN", **sticky}
            self.pools[name] = seed("pool", self.id, **fields)["id"]
        seed("member", self.pools["a"], address="192.168.1.1", protocol_port=80, subnet_cidr_id=account.subnet_id)
        seed("member", self.pools["b"], address="10.0.0.1", protocol_port=80)
        seed("healthmonitor", self.pools["a"], type="HTTP", delay=5, timeout=3, max_retries=3)
        self.listeners = {}
        for port, (name, protocol) in enumerate(
            {"https": "HTTPS", "second": "HTTPS", "http": "HTTP", "tcp": "TCP", "tls": "TLS", "quic": "QUIC"}.items(), 1
        ):
            fields = {"name": name, "protocol": protocol, "protocol_port": port}
            fields.update({} if protocol in ("HTTP", "TCP") else {"default_tls_container_ref": self.server})
            fields.update({"enhance_l7policy_enable": True} if name in ("https", "http") else {})
            fields.update({"client_ca_tls_container_ref": self.authority} if name == "second" else {})
            self.listeners[name] = seed("listener", self.id, **fields)["id"]
        for action, fields in {
            "REDIRECT_TO_POOL": {"redirect_pool_id": self.pools["a"]},
            "FIXED_RESPONSE": {"fixed_response_config": {"status_code": "503"}},
            "REDIRECT_TO_URL": {"redirect_url_config": {"status_code": "301", "port": "9"}},
        }.items():
            seed(
                "l7policy", self.listeners["https"], name=action, action=action, rules=[prefix(f"/{action}")], **fields
            )
        redirect = {"action": "REDIRECT_TO_LISTENER", "redirect_listener_id": self.listeners["https"]}
        seed("l7policy", self.listeners["http"], name="secure", **redirect)
        # An export holds only the groups and TLS policies that are in use.
        uses = {"ipgroup": {"ipgroup_id": self.groups[0]}, "security_policy_id": self.tls_policies[0]}
        sim.change("listener", self.listeners["tls"], **uses)
        seed("logtank", loadbalancer_id=self.id, **LOG)

    def change(self, kind, path):
        """Change the field as somebody in the console would. Return False if the simulator takes no new value."""
        sim, first = self.sim, self.sim.all(kind)[0]["id"]
        # No update takes these.
        own_call = {
            "tags": lambda: sim.set_tags(kind, first, {"team": "a"}),
            "availability_zone_list": lambda: sim.force(kind, first, availability_zone_list=[*sim.account.zones[1:]]),
            "publicip_id": lambda: bind_instead(sim, first, "eip-a"),
        }.get(dotted(path))
        if own_call:
            own_call()
            return True
        for record in self.sim.all(kind):
            old = _value_at(path, record)
            for value in (value for value in self._values(path[-1]) if value != old):
                body = self._nested(path, record, value)
                with contextlib.suppress(ApiError):
                    if _value_at(path, self.sim.change(kind, record["id"], **body)) != old:
                        return True
        return False

    def _nested(self, path, holder, value):
        """Return the keys that set the field. An object is sent whole, complete and switched on."""
        field, *below = path
        if below:
            held = holder.get(field.name) or FIRST_PARTS.get(field.name, {})
            held = {name: item for name, item in held.items() if item is not None}
            needed = [
                sub for sub in field.fields if (sub.required or sub.name == field.enabled_by) and not held.get(sub.name)
            ]
            for sub in needed:
                held.update(self._nested([sub], held, self._values(sub)[0]))
            value = {**held, **self._nested(below, held, value)}
        return {**self._beside(field), field.name: value}

    def _beside(self, field):
        """Return what the API takes the field only together with."""
        account = self.sim.account
        return {
            "cookie_name": {"type": "APP_COOKIE"},
            "vip_address": {"vip_subnet_cidr_id": account.subnet_id},
            "ipv6_vip_address": {"ipv6_vip_virsubnet_id": account.network_id},
            "transparent_client_ip_enable": {"nat64_enable": True},
            "protection_reason": {"protection_status": "consoleProtection"},
            "az_minimum_healthy_member_percentage": {"az_minimum_healthy_member_count": -1},
            "az_minimum_healthy_member_count": {"az_minimum_healthy_member_percentage": -1},
        }.get(field.name, {})

    def _values(self, field):
        account, pools = self.sim.account, self.pools
        flavors = [flavor["id"] for flavor in account.flavors]
        samples = {
            "vip_subnet_cidr_id": [account.second_subnet_id],
            "vip_address": ["192.168.7.7"],
            "ipv6_vip_virsubnet_id": [account.network_id],
            "ipv6_vip_address": ["2001:db8::77"],
            "elb_virsubnet_ids": [[subnet.network_id for subnet in account.subnets[:2]]],
            **dict.fromkeys(("l4_flavor_id", "l7_flavor_id", "min_l7_flavor_id"), flavors),
            "id": ["a" * 36, "b" * 36],
            "ipgroup_id": self.groups,
            "security_policy_id": self.tls_policies,
            "ip_list": [[{"ip": "192.0.2.1", "description": "gate"}, {"ip": "10.0.0.0/8"}]],
            "protocols": [["TLSv1.1", "TLSv1.2"]],
            "ciphers": [["AES128-SHA", "AES256-SHA"]],
            "certificate": [random_pem("CERTIFICATE")],
            "availability_zone": account.zones,
            "default_pool_id": [pools["d"]],
            "redirect_pool_id": [pools["b"]],
            "redirect_pools_config": [[{"pool_id": pools["a"], "weight": 5}]],
            "target_ids": [[pools["c"]], [pools["b"]]],
            "default_tls_container_ref": [self.other],
            "client_ca_tls_container_ref": [self.authority],
            "sni_container_refs": [[self.other]],
            "quic_listener_id": [self.listeners["quic"]],
            "redirect_listener_id": [self.listeners["second"]],
            "rules": [[host("h.example")]],
            "configs": [[HEADER], [{"key": "x-b"}]],
            "allow_origin": [["https://a.example"], ["*"]],
            "allow_methods": [["GET"]],
        }
        if field.name in samples:
            return samples[field.name]
        if field.choices or field.type == "bool":
            return list(field.choices or (True, False))
        values = [field.bounds[1], field.bounds[0], 7, 1] if field.type == "int" else ["other", "/other", "204", "7"]
        return [[value] for value in values] if field.is_list else values


class Front:
    """A load balancer of either kind, on either cloud, that has one of each thing around its listener."""

    def __init__(self, sim, dedicated):
        self.sim, account, seed = sim, sim.account, sim.seed
        self.groups, self.tls_policies = _groups_and_tls_policies(sim)
        sim.change("ipgroup", self.groups[0], ip_list=[{"ip": "192.0.2.1"}, {"ip": "192.0.2.2", "description": "a"}])
        kind = {"availability_zone_list": account.zones[:2]} if dedicated else {"guaranteed": False}
        self.id = seed("loadbalancer", name="lb", vip_subnet_cidr_id=account.subnet_id, **kind)["id"]
        self.listener = seed(
            "listener",
            self.id,
            name="https",
            protocol="HTTPS" if dedicated else "TERMINATED_HTTPS",
            protocol_port=443,
            default_tls_container_ref=seed("certificate", name="s", **_key_pair())["id"],
            ipgroup={"ipgroup_id": self.groups[0]},
            **({"security_policy_id": self.tls_policies[0]} if dedicated else {}),
        )["id"]
        self.log = seed("logtank", loadbalancer_id=self.id, **LOG)["id"]
        bind_instead(sim, self.id, "eip-a")
        for tagged in (("loadbalancer", self.id), ("listener", self.listener)):
            sim.set_tags(*tagged, {"team": "a", "tier": "1"})

    def _tag(self, **tags):
        self.sim.set_tags("loadbalancer", self.id, tags)
        self.sim.set_tags("listener", self.listener, tags)

    def _access(self, **fields):
        self.sim.change("listener", self.listener, ipgroup={"ipgroup_id": self.groups[0], **fields})

    def _entries(self, *entries):
        self.sim.change("ipgroup", self.groups[0], ip_list=list(entries))

    def changes(self):
        """Yield the name of a change to each of those things, after making it on top of those before."""
        sim, owner = self.sim, self.sim.one("loadbalancer", self.id)
        steps = {
            "tags changed, added and removed": lambda: self._tag(team="b", blank=""),
            "no tags": self._tag,
            "another public IP": lambda: bind_instead(sim, self.id, "eip-b"),
            "no public IP": lambda: bind_instead(sim, self.id, None),
            "another log": lambda: sim.change("logtank", self.log, log_group_id="group", log_topic_id="stream"),
            "no log": lambda: sim.remove("logtank", sim.all("logtank")[0]["id"]),
            "notes on entries": lambda: self._entries({"ip": "192.0.2.1", "description": "b"}, {"ip": "192.0.2.2"}),
            "no entries": self._entries,
            "a blacklist": lambda: self._access(type="black"),
            "switched off": lambda: self._access(enable_ipgroup=False),
            "another group": lambda: self._access(ipgroup_id=self.groups[1], enable_ipgroup=True),
        }
        if is_otc(sim):
            steps["no group"] = lambda: sim.change("listener", self.listener, ipgroup={})
        else:
            steps["two groups"] = lambda: self._access(ipgroup_id=",".join(self.groups))
        if owner["guaranteed"]:
            steps["other ciphers"] = lambda: sim.change("security_policy", self.tls_policies[0], **MODERN)
            for name, policy in (("another TLS policy", self.tls_policies[1]), ("no TLS policy", None)):
                steps[name] = functools.partial(sim.change, "listener", self.listener, security_policy_id=policy)
        for name, step in steps.items():
            step()
            yield name
