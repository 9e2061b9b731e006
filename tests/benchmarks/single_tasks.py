"""One unchanged task, beside the floor and the peers."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import trustme

from tests.benchmarks.measure import Bench, Task, ca_bundle, print_table
from tests.octavia.server import octavia
from tests.simulator import Simulator
from tests.support.certificates import server_context
from tests.support.playbooks import key_environment
from tests.support.policies import seed_pools, to_pool

QUICK_ROUNDS, SLOW_ROUNDS = 60, 5
DEBUG = {"ansible.builtin.debug": {"msg": "floor"}}
AS_MODULE = {"vars": {"elb_in_process": False}}
# The rounds share one playbook run, so without this a task profits from what the earlier ones looked up.
WITHOUT_RUN_CACHE = {"vars": {"elb_remember": False}}
PEER = "openstack.cloud.lb_pool"
OCTAVIA_POOL = {"name": "a", "listener": "l", "protocol": "HTTP", "lb_algorithm": "ROUND_ROBIN"}


def compare(bench: Bench, title: str, tasks: dict[str, Task], peer: str) -> None:
    bench.run([task for name, task in tasks.items() if name.startswith("elb_") and "process" not in name])
    # Apart, because a module process leaves the caches cold for whichever task comes next.
    quick = {name: task for name, task in tasks.items() if name != peer and "process" not in name}
    times = {
        **bench.medians(quick, QUICK_ROUNDS),
        **bench.medians({name: tasks[name] for name in tasks.keys() - quick.keys()}, SLOW_ROUNDS),
    }
    rows = [
        [name, times[name], times[name] / times["debug"], times[peer] / times[name], *bench.alone(task)[1:]]
        for name, task in tasks.items()
    ]
    print_table(title, ["Task", "ms", "Times `debug`", f"Times faster than `{peer}`", "Requests", "Peak MB"], rows)


def on_simulator(pools: int, https: bool = False) -> None:
    authority = trustme.CA()
    with (
        Simulator(enforce_quotas=False, tls=server_context(authority) if https else None) as sim,
        tempfile.TemporaryDirectory() as folder,
    ):
        bundle = ca_bundle(authority, folder)
        environment = {**key_environment(sim.info), "REQUESTS_CA_BUNDLE": str(bundle)}
        others = [f"other{number}" for number in range(9)]
        for name in others:
            sim.seed("loadbalancer", name=name, guaranteed=False, vip_subnet_cidr_id=sim.info["subnet_id"])
        for owner in ("demo", *others):
            seed_pools(sim, *(f"{owner}-{number}" for number in range(pools // 10)), loadbalancer=owner)
        pool = {"elbkit.cloud.elb_pool": {"name": "a", "loadbalancer": "demo", "protocol": "HTTP"}}
        policy = {"elbkit.cloud.elb_l7policy": to_pool("api", loadbalancer="demo", listener="https")}
        url = f"{sim.info['endpoint']}/v3/{sim.info['project_id']}/elb/pools?name=a"
        trust = {"ca_path": str(bundle)} if https else {}
        tasks = {
            "debug": DEBUG,
            "elb_pool": pool,
            "elb_l7policy": policy,
            "elb_pool, elb_remember: false": {**pool, **WITHOUT_RUN_CACHE},
            "elb_l7policy, elb_remember: false": {**policy, **WITHOUT_RUN_CACHE},
            "elb_pool, module process": {**pool, **AS_MODULE},
            "elb_l7policy, module process": {**policy, **AS_MODULE},
            "uri": {"ansible.builtin.uri": {"url": url, "headers": {"X-Auth-Token": sim.info["token"]}, **trust}},
        }
        title = f"Simulator, {'HTTPS' if https else 'HTTP'}, {pools:,} other pools"
        compare(Bench(environment, lambda: len(sim.requests)), title, tasks, "uri")


@contextlib.contextmanager
def octavia_with_listener() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder, octavia(0, Path(folder, "log")) as (connection, subnet):
        environment = {f"ELB_{name.upper()}": str(value) for name, value in connection.items()}
        bench = Bench(environment, lambda: Path(folder, "log").read_text(encoding="utf-8").count(' HTTP/1.1" '))
        listener = {"name": "l", "loadbalancer": "lb", "protocol": "HTTP", "protocol_port": 80}
        bench.run(
            [
                {"elbkit.cloud.elb_loadbalancer": {"name": "lb", "vip_subnet_id": subnet}},
                {"elbkit.cloud.elb_listener": listener},
            ]
        )
        yield bench


def peer_task(url: str) -> Task:
    cloud = {"auth_type": "none", "auth": {"endpoint": url}, "load_balancer_endpoint_override": url}
    return {PEER: {**OCTAVIA_POOL, "cloud": cloud}}


def on_octavia() -> None:
    with octavia_with_listener() as bench:
        pool = {"elbkit.cloud.elb_pool": OCTAVIA_POOL}
        tasks = {
            "debug": DEBUG,
            "elb_pool": pool,
            "elb_pool, elb_remember: false": {**pool, **WITHOUT_RUN_CACHE},
            "elb_pool, module process": {**pool, **AS_MODULE},
            PEER: peer_task(bench.environment["ELB_ENDPOINT"]),
        }
        compare(bench, "Octavia", tasks, PEER)
