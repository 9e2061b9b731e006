"""Short ways to write and to read forwarding policies."""

from __future__ import annotations


def prefix(value):
    return {"type": "PATH", "compare_type": "STARTS_WITH", "value": value}


def host(value):
    return {"type": "HOST_NAME", "compare_type": "EQUAL_TO", "value": value}


def seed_pools(sim, *names, loadbalancer="demo", protocol="HTTP"):
    """Return the new pools' ids by name."""
    owner = sim.one("loadbalancer", loadbalancer)["id"]
    return {
        name: sim.seed("pool", owner, name=name, protocol=protocol, lb_algorithm="ROUND_ROBIN")["id"] for name in names
    }


def seed_policy(sim, listener, name, pool, rules, **fields):
    listener_id, pool_id = sim.one("listener", listener)["id"], sim.one("pool", pool)["id"]
    return sim.seed(
        "l7policy", listener_id, name=name, action="REDIRECT_TO_POOL", redirect_pool_id=pool_id, rules=rules, **fields
    )


def to_pool(name, *rules, pool="a", **options):
    """Return the options of a policy, by default for the paths under its name."""
    return {
        "name": name,
        "action": "REDIRECT_TO_POOL",
        "redirect_pool": pool,
        "rules": list(rules or [prefix(f"/{name}")]),
        **options,
    }


def stored_rules(policy):
    """Return the simulator's rules as sorted (type, compare type, key, values)."""
    return sorted(
        (
            rule["type"],
            rule["compare_type"],
            next((item.get("key") or "" for item in rule.get("conditions") or ()), ""),
            sorted(item["value"] for item in rule.get("conditions") or [rule]),
        )
        for rule in policy["rules"]
    )


def calls(sim):
    """Return each write as its method and the last part of its path that is no id."""
    return [
        (write.method, next(part for part in reversed(write.path.split("/")) if part.count("-") < 4))
        for write in sim.writes
    ]
