"""A service of a usual size on the simulator's load balancer ``demo``, as one spec and as single tasks."""

from __future__ import annotations

from tests.support.policies import prefix, to_pool

LISTENERS = ("http", "https")
MEMBERS_PER_POOL = 5


def large_spec(pools=20):
    """Return pools of five members with a monitor, each the target of two policies of one listener."""
    names = [f"app{number}" for number in range(pools)]
    return {
        "loadbalancer": "demo",
        "pools": [_pool(name, number) for number, name in enumerate(names)],
        "listeners": [
            {
                "name": listener,
                "policies": [
                    to_pool(f"{name}-{part}", prefix(f"/{name}/{part}"), pool=name)
                    for name in names[turn :: len(LISTENERS)]
                    for part in ("api", "web")
                ],
            }
            for turn, listener in enumerate(LISTENERS)
        ],
    }


def _pool(name, number):
    # Ten addresses for each pool, which keeps even 500 pools clear of the simulator's servers in 192.168.100.0/24.
    network, place = divmod(number, 20)
    addresses = [f"192.168.{network + 1}.{place * 10 + host}" for host in range(1, MEMBERS_PER_POOL + 1)]
    return {
        "name": name,
        "protocol": "HTTP",
        "lb_algorithm": "ROUND_ROBIN",
        "members": [{"address": address, "protocol_port": 8080} for address in addresses],
        "health_monitor": {"type": "HTTP", "url_path": "/health", "delay": 5, "timeout": 3, "max_retries": 3},
    }


def single_tasks(spec):
    """Return the module's name and the arguments of a task for each pool, then for each policy."""
    owner = {"loadbalancer": spec["loadbalancer"]}
    return [
        *(("elb_pool", {**owner, **pool}) for pool in spec["pools"]),
        *(
            ("elb_l7policy", {**owner, "listener": listener["name"], **policy})
            for listener in spec["listeners"]
            for policy in listener["policies"]
        ),
    ]
