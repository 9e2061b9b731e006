"""Generated tasks and specs among resources with equal or similar names: what was not named stays the same."""

from __future__ import annotations

import random

import pytest

from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import prefix, to_pool

pytestmark = pytest.mark.usefixtures("short_waits")
SIMILAR_NAMES = (str.upper, "{} ".format, "{}2".format, "old-{}".format)
POOLS, PORTS, POLICIES = ("web", "api"), {"front": 80, "back": 81}, ("p", "q")


class Account:
    """Our load balancer ``shop`` among unrelated resources. ``ours`` has the ids of what tasks may name, by name."""

    def __init__(self, sim, chance, project, dedicated):
        self.sim, self.dedicated = sim, dedicated
        self.consoles = [sim, sim.second_project, sim.granting_account]
        for console in self.consoles[1:]:
            self._service(console, "shop", project)
        for other in sorted({"0", "another", sim.info["enterprise_project_id"]} - {project}) if project else ():
            self._service(sim, "shop", other)
        for rename in chance.sample(SIMILAR_NAMES, 2):
            self._service(sim, rename("shop"), project)
        # No policy here names it: as a target, a pool of no load balancer may join any.
        floating = sim.seed("pool", name="spare", protocol="HTTP", lb_algorithm="ROUND_ROBIN", type="ip")
        sim.seed("member", floating["id"], **members(1)[0])

        before = self._ids()
        self.ours = self._service(sim, "shop", project)
        named = self._ids() - before
        # On our own load balancer too. The second pool 'duplicate' differs from ours in its id alone.
        owner, rename = self.ours["shop"], chance.choice(SIMILAR_NAMES)
        self.ours["duplicate"] = self._pool(sim, owner, "duplicate", {})
        named |= self._ids() - before - named
        self._pool(sim, owner, "duplicate", {})
        self._children(sim, owner, rename, 1000)
        self.unrelated_ids = self._ids() - named
        self.expected = self.state()

    def state(self):
        own, *others = (console.snapshot() for console in self.consoles)
        return {
            key: record for table in own.values() for key, record in table.items() if key in self.unrelated_ids
        }, others

    def _ids(self):
        return {key for table in self.sim.snapshot().values() for key in table}

    def _service(self, console, name, project):
        scope = {"enterprise_project_id": project} if project else {}
        kind = {"availability_zone_list": console.account.zones[:1]} if self.dedicated else {"guaranteed": False}
        owner = console.seed("loadbalancer", name=name, vip_subnet_cidr_id=console.account.subnet_id, **kind, **scope)
        console.seed("certificate", name=name, **key_pair(), **scope)
        return {"shop": owner["id"], **self._children(console, owner["id"], str, 0)}

    def _pool(self, console, owner, name, ids):
        pool = ids[name] = console.seed("pool", owner, name=name, protocol="HTTP", lb_algorithm="ROUND_ROBIN")["id"]
        console.seed("healthmonitor", pool, type="TCP", delay=5, timeout=3, max_retries=3)
        for member in members(1, 2, subnet_cidr_id=console.account.subnet_id):
            console.seed("member", pool, **member)
        return pool

    def _children(self, console, owner, rename, offset):
        ids = {}
        for (name, port), pool_name in zip(PORTS.items(), POOLS, strict=True):
            pool = self._pool(console, owner, rename(pool_name), ids)
            ids[name] = console.seed(
                "listener", owner, name=rename(name), protocol="HTTP", protocol_port=port + offset
            )["id"]
            for policy in POLICIES:
                fields = {"action": "REDIRECT_TO_POOL", "redirect_pool_id": pool, "rules": [prefix(f"/{policy}")]}
                console.seed("l7policy", ids[name], name=policy, **fields)
        return ids


class Tasks:
    """Makes tasks that name only what is ours."""

    def __init__(self, chance, account):
        self.chance, self.ours, self.subnet = chance, account.ours, account.sim.info["subnet_id"]

    def some(self, **choices):
        return {name: self.chance.choice(values) for name, values in choices.items() if self.chance.random() < 0.5}

    def removal(self, **options):
        return {"state": "absent", **options} if self.chance.random() < 0.35 else {}

    def pool(self, name):
        if name == "duplicate":
            # Only ever removed: an entry whose id is gone may adopt a similar pool.
            return {"id": self.ours["duplicate"], "name": name, "state": "absent", "cascade": True}
        listed = members(*self.chance.sample(range(1, 5), self.chance.randrange(3)), **self.some(weight=[0, 7]))
        changes = self.some(purge_members=[True], description=["x", ""], health_monitor=[{}, {"delay": 9}])
        return {"name": name, "protocol": "HTTP", "members": listed, **changes, **self.removal(cascade=True)}

    def policy(self, listener, name):
        pool = POOLS[list(PORTS).index(listener)]
        rule = prefix(self.chance.choice([f"/{name}", f"/{name}/new"]))
        return {**to_pool(name, rule, pool=pool), **self.some(description=["x"]), **self.removal()}

    def table(self, listener):
        names = self.chance.sample(POLICIES, self.chance.randrange(3))
        return {"policies": [self.policy(listener, name) for name in names], **self.some(purge=[True])}

    def listener(self, name):
        own = {"name": name, "protocol": "HTTP", "protocol_port": PORTS[name]}
        return {**own, **self.some(description=["x", ""]), **self.removal(cascade=True)}

    def certificate(self):
        return {"name": "shop", **key_pair(self.chance.choice(["a.example", "b.example"])), **self.removal()}

    def spec(self):
        chance = self.chance
        return {
            "loadbalancer": chance.choice(["shop", self.ours["shop"], {"name": "shop", "description": "x"}]),
            "certificates": [self.certificate()],
            "pools": [self.pool(name) for name in chance.sample([*POOLS, "duplicate"], chance.randrange(4))],
            "listeners": [{**self.listener(name), **self.table(name)} for name in chance.sample(list(PORTS), 2)],
        }

    def next(self):
        chance = self.chance
        on_shop = {"loadbalancer": chance.choice(["shop", self.ours["shop"]])}
        listener = chance.choice(list(PORTS))
        return chance.choice(
            [
                ("elb_pool", {**on_shop, **self.pool(chance.choice([*POOLS, "duplicate", "spare"]))}),
                (
                    "elb_member",
                    {**on_shop, "pool": chance.choice([*POOLS, "spare"]), **members(1, weight=3)[0], **self.removal()},
                ),
                ("elb_l7policy", {**on_shop, "listener": listener, **self.policy(listener, chance.choice(POLICIES))}),
                ("elb_l7policies", {**on_shop, "listener": listener, **self.table(listener)}),
                ("elb_listener", {**on_shop, **self.listener(listener)}),
                ("elb_service", {"spec": {**on_shop, "pools": [self.pool("duplicate")]}}),
                ("elb_certificate", self.certificate()),
                ("elb_loadbalancer", {"name": "shop", "description": "y", **self.removal()}),
                ("elb_service", {"spec": self.spec()}),
                ("elb_service", {"spec": self.spec(), "state": "absent"}),
            ]
        )


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
@pytest.mark.parametrize(
    ("profile", "version", "project"),
    [
        *(("huawei", version, project) for version in ("v3", "v2") for project in ("0", "ours")),
        ("huawei", "v2.0", ""),
        ("otc", "v3", ""),
    ],
)
def test_what_is_not_named_stays_as_it_is(simulate, seed, profile, version, project):
    chance = random.Random(f"{seed} {profile} {version} {project}")
    sim = simulate(
        profile=profile,
        empty=True,
        name_filter=chance.choice(["exact", "fuzzy", "case_insensitive", "ignored"]),
        list_without_enterprise_project=chance.choice(["all", "default"]),
        default_enterprise_project_filter=chance.choice(["accepted", "refused"]),
    )
    account = Account(sim, chance, project, dedicated=version == "v3")
    # A task that chases the wrong resource would otherwise wait ten minutes for it to go.
    cloud = Cloud(sim, api_version=version, enterprise_project_id=project, wait_timeout=2)
    tasks, changes = Tasks(chance, account), 0
    for _number in range(25):
        module, options = tasks.next()
        first, second = (cloud.attempt(module, **options) for _run in range(2))
        assert account.state() == account.expected, (module, options)
        assert ("exception" in first, second["changed"]) == (False, False), (module, options, first, second)
        assert not (first.get("failed") and first["changed"]), first["msg"]
        assert "More than one" not in first.get("msg", ""), first["msg"]
        changes += first["changed"]
    assert changes > 3
