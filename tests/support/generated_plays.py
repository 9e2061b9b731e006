"""Tasks drawn from few names, so that they build on, repeat, undo and clash with each other."""

from __future__ import annotations

from tests.support.certificates import key_pair
from tests.support.generated_fronts import GROUPS, TLS_POLICIES, Fronts
from tests.support.life_cycle import members
from tests.support.policies import host, prefix, seed_policy, seed_pools

RULES = [[prefix("/1")], [prefix("/22")], [prefix("/3")], [host("h.example")], [host("h.example"), prefix("/1")]]
TARGETS, DEFAULTS = {"l1": "ab", "l2": "cd"}, {"l1": "ef", "l2": "gh"}
POOLS = "abcdefgh"


class Tasks:
    """They act on the load balancer ``lb``. With ``exists``, it is there at the start, with some children."""

    def __init__(self, sim, chance, dedicated, exists):
        self.chance, self.dedicated = chance, dedicated
        zones = {"availability_zone_list": list(sim.account.zones[:1])} if dedicated else {"guaranteed": False}
        self.network = {"vip_subnet_cidr_id": sim.account.subnet_id, **zones}
        self.server_id = sim.info["server_ids"][0]
        self.ids = self._seed(sim) if exists else {}

    def _seed(self, sim):
        owner = sim.seed("loadbalancer", name="lb", **self.network)["id"]
        pools = seed_pools(sim, *"abce", loadbalancer="lb")
        sim.seed("listener", owner, name="l1", protocol="HTTP", protocol_port=81, default_pool_id=pools["e"])
        for member in members(1, 2, subnet_cidr_id=sim.account.subnet_id):
            sim.seed("member", pools["a"], **member)
        sim.seed("healthmonitor", pools["a"], type="TCP", delay=5, timeout=3, max_retries=3)
        for name, pool, rules in zip("qp", "ab", RULES, strict=False):
            seed_policy(sim, "l1", name, pool, rules)
        return pools

    def opening(self):
        """Return the tasks that make what most others need."""
        on_lb = {"loadbalancer": "lb"}
        return [
            ("elb_loadbalancer", {"name": "lb", **self.network}),
            ("elb_certificate", {"name": "c1", **key_pair()}),
            *(("elb_pool", {**on_lb, **self._pool(name)}) for name in "abcd"),
            *(("elb_listener", {**on_lb, **self._listener(name)}) for name in ("l1", "l2")),
        ]

    def draw(self):
        makers = [self.pool, self.member, self.policy, self.table, self.listener, self.service, self.query, self.other]
        return self.chance.choices(makers, [5, 4, 5, 3, 3, 2, 1, 1])[0]()

    def some(self, **choices):
        return {name: self.chance.choice(values) for name, values in choices.items() if self.chance.random() < 0.4}

    def _removal(self, name):
        return {"name": name, "state": "absent", "cascade": self.chance.random() < 0.7}

    def _pool(self, name):
        listed = members(*self.chance.sample(range(1, 5), self.chance.randrange(4)), **self.some(weight=[0, 1, 2]))
        return {
            "name": name,
            "protocol": "HTTP",
            **self.chance.choice([{}, {"members": listed}, {"members": listed, "purge_members": True}]),
            **self.some(
                description=["", "one"],
                session_persistence=[{}, {"type": "HTTP_COOKIE"}, {"type": "HTTP_COOKIE", "persistence_timeout": 1440}],
                health_monitor=[{}, {"type": "TCP"}, {"type": "HTTP", "url_path": "/x"}, {"delay": 9}],
            ),
            **(
                self.some(slow_start=[{}, {"enable": True}, {"enable": True, "duration": 30}]) if self.dedicated else {}
            ),
        }

    def pool(self):
        chance, name = self.chance, self.chance.choice(POOLS)
        listener = next((item for item, names in DEFAULTS.items() if name in names), None)
        options = chance.choices(
            [
                self._pool(name),
                {**self._pool(name), "listener": listener},
                self._removal(name),
                {"id": self.ids.get(name), "name": chance.choice([name, "z"]), "description": "two"},
            ],
            [5, 2, 2, 1],
        )[0]
        return "elb_pool", {"loadbalancer": "lb", **options}

    def member(self):
        place = self.chance.choice([*members(1, 2, 3), {"server_id": self.server_id, "protocol_port": 80}])
        wish = self.chance.choice(
            [{"state": "absent"}, self.some(weight=[0, 5], name=["", "m"], wait_for=["online"]), {"weight": 0}]
        )
        pool = {"loadbalancer": "lb", "pool": self.chance.choice("aabcz")}
        return "elb_member", {**pool, **place, **wish, **self.some(min_healthy=[1])}

    def _policy(self, listener, name, rules):
        chance, pools = self.chance, TARGETS[listener]
        actions = [{"action": "REDIRECT_TO_POOL", "redirect_pool": chance.choice(pools), "rules": rules}] * 5
        if self.dedicated:
            weights = [{"pool": pool, **self.some(weight=[0, 1, 7])} for pool in pools]
            actions += [
                {"action": "REDIRECT_TO_POOL", "redirect_pools_config": weights, "rules": rules},
                {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}, "rules": rules},
                {"action": "REDIRECT_TO_URL", "redirect_url_config": {"status_code": 301, "port": 9}, "rules": rules},
            ]
        actions += [{"action": "REDIRECT_TO_LISTENER", "redirect_listener": "l2"}] if listener == "l1" else []
        return {"name": name, **chance.choice(actions), **self.some(description=["", "one"])}

    def policy(self):
        chance, listener, name = self.chance, self.chance.choice(["l1", "l2"]), self.chance.choice("pqrs")
        wanted = {**self._policy(listener, name, chance.choice(RULES)), "replace": chance.random() < 0.7}
        numbered = {**wanted, "priority": chance.randrange(1, 4)} if self.dedicated else wanted
        options = chance.choice([wanted, wanted, numbered, {"name": name, "state": "absent"}])
        return "elb_l7policy", {"loadbalancer": "lb", "listener": listener, **options}

    def _table(self, listener):
        pairs = zip(self.chance.sample("pqrs", self.chance.randrange(4)), self.chance.sample(RULES, 4), strict=False)
        return {
            "policies": [self._policy(listener, *pair) for pair in pairs],
            "replace": True,
            **self.some(purge=[True]),
        }

    def table(self):
        listener = self.chance.choice(["l1", "l2"])
        return "elb_l7policies", {"loadbalancer": "lb", "listener": listener, **self._table(listener)}

    def _listener(self, name):
        secure = {"protocol": "HTTPS", "protocol_port": 82, "default_tls_container_ref": "c1"}
        return {
            "name": name,
            **(secure if name == "l2" else {"protocol": "HTTP", "protocol_port": 81}),
            **self.some(description=["", "one"]),
            **(self.some(enhance_l7policy_enable=[True], keepalive_timeout=[60, 70]) if self.dedicated else {}),
        }

    def _with_default(self, name):
        return {**self._listener(name), **self.some(default_pool=["", *DEFAULTS[name]])}

    def listener(self):
        name = self.chance.choice(["l1", "l2"])
        squatter = {"name": "l3", "protocol": "TCP", "protocol_port": self.chance.choice([81, 83])}
        options = [self._with_default(name), self._removal(self.chance.choice([name, "l3"])), squatter]
        return "elb_listener", {"loadbalancer": "lb", **self.chance.choices(options, [6, 1, 1])[0]}

    def service(self):
        chance = self.chance
        spec = {
            "loadbalancer": chance.choice(["lb", {"name": "lb", **self.network}]),
            "certificates": [{"name": "c1", **key_pair()}],
            "pools": [self._removal(name) if chance.random() < 0.05 else self._pool(name) for name in POOLS],
            "listeners": [{**self._with_default(name), **self._table(name)} for name in ("l1", "l2")],
        }
        return "elb_service", {"spec": spec, "state": "absent" if chance.random() < 0.15 else "present"}

    def query(self):
        module = self.chance.choice(["elb_pool_info", "elb_l7policy_info", "elb_listener_info", "elb_service_info"])
        return module, {"loadbalancer": "lb"}

    def other(self):
        name = self.chance.choice(["c1", "c2"])
        return self.chance.choice(
            [
                ("elb_certificate", {"name": name, **key_pair(self.chance.choice(["a.example", "b.example"]))}),
                ("elb_certificate", {"name": name, "state": "absent"}),
                ("elb_loadbalancer", {"name": "lb", **self.network, "description": self.chance.choice(["", "one"])}),
                ("elb_loadbalancer", self._removal("lb")),
            ]
        )


class FrontTasks(Tasks):
    """Mostly tasks for groups, TLS policies, access logs, public IPs, tags and zones, with names in place of ids."""

    def __init__(self, sim, chance, dedicated, exists):
        super().__init__(sim, chance, dedicated, exists)
        self.fronts = Fronts(sim, chance, dedicated)
        del self.network["vip_subnet_cidr_id"]
        self.network |= {"subnet": "main", "vpc": "main"}
        # No dry run knows the flavors that the cloud would choose.
        self.network |= {f"l{layer}_flavor": f"L{layer}_flavor.elb.s1.small" for layer in (4, 7) if dedicated}
        if exists:
            owner, group = sim.one("loadbalancer", "lb")["id"], sim.seed("ipgroup", name="g1", ip_list=[{"ip": "::1"}])
            sim.change("listener", sim.one("listener", "l1")["id"], ipgroup={"ipgroup_id": group["id"]})
            sim.seed("logtank", loadbalancer_id=owner, log_group_id="group", log_topic_id="one")
            sim.bind(sim.one("publicip", "eip-a")["id"], owner)
            sim.set_tags("loadbalancer", owner, {"a": "1", "theirs": "1"})

    def opening(self):
        loadbalancer, certificate, *rest = super().opening()
        loadbalancer[1].update(self.fronts.tags(), **self.some(public_ip=["eip-a"]))
        groups = [("elb_ipgroup", self.fronts.group(name)) for name in GROUPS]
        policies = [("elb_security_policy", self.fronts.tls_policy(name)) for name in TLS_POLICIES]
        return [loadbalancer, certificate, *groups, *policies, *rest[-2:]]

    def draw(self):
        makers = [self.front, self.neighbour, self.of_project, self.listener, self.service, self.query, super().draw]
        return self.chance.choices(makers, [5, 1, 5, 6, 2, 2, 2])[0]()

    def front(self):
        if self.chance.random() < 0.08:
            return "elb_loadbalancer", self._removal("lb")
        return "elb_loadbalancer", {"name": "lb", **self.fronts.loadbalancer()}

    def neighbour(self):
        """Return a task of another load balancer, which competes for the public IPs and the groups."""
        return self.chance.choice(
            [
                ("elb_loadbalancer", {"name": "demo-shared", "public_ip": self.chance.choice(["", "eip-a", "eip-b"])}),
                ("elb_listener", {"name": "https", "loadbalancer": "demo", **self.fronts.listener(is_secure=True)}),
            ]
        )

    def of_project(self):
        module, names, present = self.chance.choice(
            [("elb_ipgroup", GROUPS, self.fronts.group), ("elb_security_policy", TLS_POLICIES, self.fronts.tls_policy)]
        )
        name = self.chance.choice(names)
        return module, {"name": name, "state": "absent"} if self.chance.random() < 0.3 else present(name)

    def member(self):
        return "elb_member", {"loadbalancer": "lb", "pool": "a", "server": "web-2", "protocol_port": 80}

    def _listener(self, name):
        return {**super()._listener(name), **self.fronts.listener(is_secure=name == "l2")}

    def _with_default(self, name):
        return self._listener(name)

    def service(self):
        spec = {
            "loadbalancer": {"name": "lb", **self.network, **self.fronts.loadbalancer()},
            "certificates": [{"name": "c1", **key_pair()}],
            **self.fronts.of_project(),
            "listeners": [self._listener(name) for name in ("l1", "l2")],
        }
        return "elb_service", {"spec": spec, "state": "absent" if self.chance.random() < 0.15 else "present"}

    def query(self):
        return self.chance.choice(
            [
                ("elb_ipgroup_info", {}),
                ("elb_security_policy_info", {}),
                ("elb_loadbalancer_info", {"name": "lb"}),
                ("elb_service_info", {"loadbalancer": "lb"}),
                ("elb_service_info", {"loadbalancer": "lb", "exact": True, "portable": True}),
            ]
        )
