"""Load balancers that are generated in the simulator itself, since the modules would hide what they refuse."""

from __future__ import annotations

import contextlib
import unicodedata

from tests.simulator import ApiError
from tests.support.certificates import key_pair
from tests.support.public_shop import LOG, MODERN

AWKWARD_TEXTS = [
    "#jinja2:variable_start_string:'[%',variable_end_string:'%]'\n[% 7*7 %]",
    *(
        "{{ 7*7 }}",
        "{% raw %}",
        "{# note #}",
        "{{",
        "a\n{{ 1 }}\n\n",
        "${HOME} $HOME ~",
        "!unsafe x",
        "__omit_place_holder__",
    ),
    *(
        "[1, 2]",
        '{"a": 1}',
        "True",
        "None",
        "null",
        "~",
        "007",
        "0x1f",
        "1e3",
        "1:30",
        "2027-01-01",
        "=",
        "<<",
        "*a",
        "&a",
    ),
    *(" lead", "trail ", "\t", "a\r\nb\r", "\n", "a\x85b", "a\u2028 b", "\ufeffbom", "\0", "\x1b[0m", "\x7f", "\ufffe"),
    *("维护 😀", "e\u0301", "\u202eright", "a,b", "a=b c=d", "'", '"', "\\n", "- x", "# x", "a: b", "---", "%41+&?/"),
    *("(known after apply)", "(known after apply) pool x", "0123456789abcdef0123456789abcdef", "word " * 45),
]


class Generator:
    """Tries each option on the simulator, and keeps what that takes."""

    def __init__(self, sim, chance):
        self.sim, self.chance = sim, chance
        self.unused_texts = chance.sample(AWKWARD_TEXTS, len(AWKWARD_TEXTS))
        self.groups = [self.group() for _number in range(2)]
        self.tls_policies = [
            self.make("security_policy", None, {"name": self.name(), **MODERN}, description=[self.text()])["id"]
            for _number in range(2)
        ]

    def text(self):
        if self.unused_texts and self.chance.random() < 0.8:
            return self.unused_texts.pop()
        points = (self.chance.randrange(self.chance.choice([0x80, 0x3000, 0x110000])) for _number in range(12))
        return "".join(char for char in map(chr, points) if unicodedata.category(char) != "Cs")

    def name(self):
        return self.chance.choice(["", "twin", self.text(), self.text(), self.text()])

    def make(self, kind, parent, required, **optional):
        """Seed with as many of the optional fields, each with a chance, as the simulator takes."""
        chosen = [(name, self.chance.choice(values)) for name, values in optional.items() if self.chance.random() < 0.6]
        kept = {}
        for name, value in chosen:
            with contextlib.suppress(ApiError):
                self.sim.remove(kind, self.sim.seed(kind, parent, **required, **kept, **{name: value})["id"])
                kept[name] = value
        with contextlib.suppress(ApiError):
            return self.sim.seed(kind, parent, **required, **kept)
        return None

    def texts(self):
        protection = {"protection_status": ["consoleProtection"], "protection_reason": [self.text()]}
        return {"description": [self.text()], **protection}

    def group(self):
        networks = self.chance.sample(["192.0.2.1", "10.0.0.0/8", "2001:db8::/32"], self.chance.randrange(4))
        entries = [{"ip": network, "description": self.chance.choice(["", self.text()])} for network in networks]
        return self.make("ipgroup", None, {"name": self.name(), "ip_list": entries}, description=[self.text()])["id"]

    def surround(self, owner):
        """Give it, each with a chance, what no creation takes from a shared one."""
        if self.chance.random() < 0.6:
            self.sim.bind(self.sim.one("publicip", "eip-a")["id"], owner)
        if self.chance.random() < 0.6:
            self.sim.seed("logtank", loadbalancer_id=owner, **LOG)
        if self.chance.random() < 0.6:
            self.sim.set_tags("loadbalancer", owner, {"team": "007", "True": ""})

    def loadbalancer(self, dedicated):
        """Return the id of a new one, with certificates, pools, listeners and policies."""
        account = self.sim.account
        kind = {"availability_zone_list": account.zones[:2]} if dedicated else {"guaranteed": False}
        owner = self.make(
            "loadbalancer",
            None,
            {"name": self.text(), "vip_subnet_cidr_id": account.subnet_id, **kind},
            **self.texts(),
            ip_target_enable=[True],
            ipv6_vip_virsubnet_id=[account.network_id],
            waf_failure_action=["discard"],
            tags=[[{"key": "team", "value": "a"}]],
        )["id"]
        certificates = [
            self.make("certificate", None, {"name": self.name(), "domain": domain, **key_pair(domain)}, **self.texts())
            for domain in ("a.example", "b.example")
        ]
        ports = iter(range(8000, 9000))
        protocols = ["HTTP", "HTTP", "HTTPS", "TCP", "UDP", *(["QUIC", "TLS"] if dedicated else [])]
        listeners = [self.listener(owner, protocol, next(ports), certificates) for protocol in protocols]
        secure = listeners[2]["id"]
        for listener in filter(None, listeners):
            for number in (
                range(self.chance.randrange(2, 6)) if listener["protocol"].endswith(("HTTP", "HTTPS", "QUIC")) else ()
            ):
                self.policy(owner, listener, number, secure)
        self.surround(owner)
        return owner

    def pool(self, owner, protocol):
        account = self.sim.account
        sticky = (
            [{"type": "SOURCE_IP"}] if protocol in ("TCP", "UDP") else [{"type": "APP_COOKIE", "cookie_name": "a-1"}]
        )
        pool = self.make(
            "pool",
            owner,
            {
                "name": self.name(),
                "protocol": protocol,
                "lb_algorithm": self.chance.choice(["ROUND_ROBIN", "SOURCE_IP"]),
            },
            **self.texts(),
            session_persistence=[*sticky, {"type": "HTTP_COOKIE", "persistence_timeout": 7}],
            slow_start=[{"enable": True, "duration": 40}, {"enable": False}],
            connection_drain=[{"enable": True}],
            pool_health=[{"minimum_healthy_member_count": 1}],
            ip_version=["v4", "dualstack", "v6"],
            any_port_enable=[True],
            type=["ip"],
        )
        if pool is None:
            return None
        for address, subnet in (
            ("192.168.1.1", account.subnet_id),
            ("172.16.0.9", account.second_subnet_id),
            ("2001:db8::1", account.network_id),
            ("192.168.1.2", None),
        ):
            member = {"address": address, "protocol_port": 80, **({"subnet_cidr_id": subnet} if subnet else {})}
            if self.chance.random() < 0.6:
                self.make("member", pool["id"], member, name=[self.text()], weight=[0, 100])
        probe = self.chance.choice(["UDP_CONNECT"] if protocol == "UDP" else ["TCP", "HTTP", "HTTPS", "GRPC"])
        asks = {"url_path": ["/a?b#c"], "domain_name": ["A.example"], "expected_codes": ["200-204,301", "0,12"]}
        self.make(
            "healthmonitor",
            pool["id"],
            {"type": probe, "delay": 1, "timeout": 50, "max_retries": 1},
            **({} if probe in ("TCP", "UDP_CONNECT") else asks),
            name=[self.text()],
            monitor_port=[81],
            admin_state_up=[False],
        )
        return pool["id"]

    def listener(self, owner, protocol, port, certificates):
        secure = {"default_tls_container_ref": certificates[0]["id"]} if protocol in ("HTTPS", "QUIC", "TLS") else {}
        layer_7 = {"insert_headers": [{"X-Forwarded-Host": False}], "client_timeout": [5], "gzip_enable": [True]}
        return self.make(
            "listener",
            owner,
            {"name": self.name(), "protocol": protocol, "protocol_port": port, **secure},
            **self.texts(),
            **(layer_7 if protocol in ("HTTP", "HTTPS", "QUIC") else {"transparent_client_ip_enable": [True]}),
            **({"tls_ciphers_policy": ["tls-1-2-strict"], "http2_enable": [True]} if secure else {}),
            default_pool_id=[self.pool(owner, protocol if protocol in ("TCP", "UDP", "TLS") else "HTTP")],
            enhance_l7policy_enable=[True],
            sni_container_refs=[[certificates[1]["id"]]],
            keepalive_timeout=[0, 4000],
            ipgroup=[{"ipgroup_id": self.groups[0], "type": "black"}, {"ipgroup_id": ",".join(self.groups)}],
            **({"security_policy_id": self.tls_policies} if secure else {}),
            tags=[[{"key": "team", "value": "1e3"}, {"key": "null", "value": ""}]],
        )

    def policy(self, owner, listener, number, secure):
        chance = self.chance
        rules = [{"type": "PATH", "compare_type": chance.choice(["EQUAL_TO", "REGEX"]), "value": f"/{{{{{number}}}}}"}]
        if listener["enhance_l7policy_enable"]:
            kind, value = chance.choice(
                [("HEADER", self.text()), ("QUERY_STRING", self.text()), ("COOKIE", self.text())]
            )
            keyed = {
                "type": kind,
                "compare_type": "EQUAL_TO",
                "value": "x",
                "conditions": [{"key": "k", "value": value[:128]}],
            }
            rules = chance.choice([rules, [*rules, keyed]])
        headers = [{"key": "x-a", "value_type": "USER_DEFINED", "value": "{{ 7*7 }}"}]
        headers += [{"key": "x-b", "value_type": "SYSTEM_DEFINED", "value": chance.choice(["TLS-SNI", "ELB-ID"])}]
        pools = [self.pool(owner, "HTTP") for _number in range(2)]
        actions = [
            {"action": "REDIRECT_TO_POOL", "redirect_pool_id": pools[0], "rules": rules},
            {
                "action": "REDIRECT_TO_POOL",
                "redirect_pools_config": [{"pool_id": pool, "weight": chance.randrange(3)} for pool in pools],
                "rules": rules,
            },
            {
                "action": "FIXED_RESPONSE",
                "fixed_response_config": {"status_code": "503", "message_body": self.text()},
                "rules": rules,
            },
            {
                "action": "REDIRECT_TO_URL",
                "redirect_url_config": {"status_code": "302", "query": "${query}&a=b"},
                "rules": rules,
            },
            *([{"action": "REDIRECT_TO_LISTENER", "redirect_listener_id": secure}] if number == 0 else []),
        ]
        extend = [{"insert_headers_config": {"configs": headers}}, {"traffic_mirror_config": {"target_ids": pools[1:]}}]
        for fields in chance.sample(actions, len(actions)):
            optional = {"description": [self.text()], "redirect_pools_extend_config": extend}
            if self.make("l7policy", listener["id"], {"name": self.name(), **fields}, **optional):
                return
