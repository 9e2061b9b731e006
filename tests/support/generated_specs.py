"""Specs drawn from few names, so that each changes, replaces and removes what the one before has made."""

from __future__ import annotations

from tests.support.life_cycle import members
from tests.support.policies import host, prefix, to_pool

RULES = [[prefix("/1")], [prefix("/22")], [host("h.example")], [host("h.example"), prefix("/1")]]
CLOSED = {"action": "FIXED_RESPONSE", "redirect_pool": None, "fixed_response_config": {"status_code": 503}}
REDIRECT = {"name": "secure", "action": "REDIRECT_TO_LISTENER", "redirect_listener": "l443"}


def some(chance, **choices):
    return {name: chance.choice(values) for name, values in choices.items() if chance.random() < 0.5}


def pool(chance, name):
    if chance.random() < 0.05:
        return {"name": name, "state": "absent", "cascade": True}
    return {
        "name": name,
        "protocol": "HTTP",
        "members": members(*chance.sample(range(1, 5), chance.randrange(4)), **some(chance, weight=[0, 1, 2])),
        **some(
            chance,
            purge_members=[True],
            session_persistence=[{}, {"type": "HTTP_COOKIE"}],
            health_monitor=[{}, {"type": "TCP"}, {"type": "HTTP", "domain_name": "a.example"}],
        ),
    }


def listener(chance, port, targets, default, advanced):
    if chance.random() < 0.1:
        return {"name": f"l{port}", "state": "absent", "cascade": True}
    policies = [
        {**to_pool(name, *rules, pool=chance.choice(targets)), **(CLOSED if advanced and chance.random() < 0.3 else {})}
        for name, rules in zip(chance.sample("pqrs", chance.randrange(5)), chance.sample(RULES, 4), strict=False)
    ]
    secure = {"protocol": "HTTPS", "default_tls_container_ref": "demo"}
    return {
        "name": f"l{port}",
        "protocol_port": port + 1000,
        **(secure if port == 443 else {"protocol": "HTTP"}),
        **({"enhance_l7policy_enable": True} if advanced else {}),
        **some(chance, default_pool=["", default]),
        "policies": [*policies, *([REDIRECT] if port == 80 and chance.random() < 0.3 else [])],
        "purge": True,
        "replace": True,
    }


def draw_spec(chance, owner, advanced):
    return {
        "loadbalancer": owner,
        "pools": [pool(chance, name) for name in "abcdef"],
        "listeners": [listener(chance, 80, "ab", "e", advanced), listener(chance, 443, "cd", "f", advanced)],
    }
