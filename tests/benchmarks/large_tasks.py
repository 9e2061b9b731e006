"""A whole table and a whole pool in one task, at two sizes, beside a loop of single tasks."""

from __future__ import annotations

import statistics

from tests.benchmarks.measure import Bench, Task, print_table
from tests.simulator import Simulator
from tests.support.playbooks import key_environment
from tests.support.policies import seed_pools, to_pool

PARENTS = {"loadbalancer": "demo", "listener": "https"}


def table_tasks(size: int) -> tuple[Task, Task]:
    rows = [to_pool(f"p{number}x") for number in range(size)]
    single = {**PARENTS, **{name: f"{{{{ item.{name} }}}}" for name in rows[0]}}
    return {"elbkit.cloud.elb_l7policies": {**PARENTS, "policies": rows}}, {
        "elbkit.cloud.elb_l7policy": single,
        "loop": rows,
    }


def member_tasks(size: int) -> tuple[Task, Task]:
    rows = [{"address": f"10.0.{number // 250}.{number % 250 + 1}", "protocol_port": 80} for number in range(size)]
    single = {"pool": "a", "address": "{{ item.address }}", "protocol_port": 80}
    return {"elbkit.cloud.elb_pool": {"name": "a", "loadbalancer": "demo", "members": rows}}, {
        "elbkit.cloud.elb_member": single,
        "loop": rows,
    }


def at_scale() -> None:
    rows = []
    for noun, make_tasks, usual in (("policies", table_tasks, 90), ("members", member_tasks, 450)):
        for size in (usual, usual * 10):
            whole, loop = make_tasks(size)
            with Simulator(enforce_quotas=False) as sim:
                seed_pools(sim, "a")
                bench = Bench(key_environment(sim.info), lambda sim=sim: len(sim.requests))
                created = bench.alone(whole)[0]
                milliseconds, requests, megabytes = (
                    statistics.median(column) for column in zip(*(bench.alone(whole) for _run in range(3)), strict=True)
                )
                looped = bench.alone(loop)
            rows.append(
                [
                    f"{size:,} {noun}",
                    round(created),
                    round(milliseconds),
                    requests,
                    megabytes,
                    round(looped[0]),
                    looped[1],
                    looped[0] / milliseconds,
                ]
            )
    header = [
        "Size",
        "Create, ms",
        "Unchanged, ms",
        "Requests",
        "Peak MB",
        "Loop, ms",
        "Loop's requests",
        "Times faster than the loop",
    ]
    print_table("One task for a whole table or pool", header, rows)
