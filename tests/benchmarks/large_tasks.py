"""A whole table and a whole pool in one task, at two sizes, beside a loop of single tasks."""

from __future__ import annotations

import statistics

from tests.benchmarks.measure import Bench, Task, print_table
from tests.simulator import Simulator
from tests.support.playbooks import key_environment
from tests.support.policies import seed_pools, to_pool

PARENTS = {"loadbalancer": "demo", "listener": "https"}
POOL = {"name": "a", "loadbalancer": "demo"}
HEADER = [
    *("Size", "Create, ms", "Unchanged, ms", "Requests", "Peak MB"),
    *("Loop, ms", "Loop's requests", "Times faster than the loop"),
]


def counting_to(size: int) -> Task:
    # Ansible copies a literal list for each of its items, which would make the loop look quadratic.
    return {"loop": f"{{{{ range(1, {size + 1}) | list }}}}"}


def table_tasks(size: int) -> tuple[Task, Task]:
    rows = [to_pool(f"p{number}x") for number in range(1, size + 1)]
    return (
        {"elbkit.cloud.elb_l7policies": {**PARENTS, "policies": rows}},
        {"elbkit.cloud.elb_l7policy": {**PARENTS, **to_pool("p{{ item }}x")}, **counting_to(size)},
    )


def member_tasks(size: int) -> tuple[Task, Task]:
    rows = [{"address": f"10.0.{number // 256}.{number % 256}", "protocol_port": 80} for number in range(1, size + 1)]
    single = {"pool": "a", "address": "10.0.{{ item // 256 }}.{{ item % 256 }}", "protocol_port": 80}
    return (
        {"elbkit.cloud.elb_pool": {**POOL, "members": rows}},
        {"elbkit.cloud.elb_member": single, **counting_to(size)},
    )


def measure(whole: Task, loop: Task) -> list[object]:
    with Simulator(enforce_quotas=False) as sim:
        seed_pools(sim, "a")
        bench = Bench(key_environment(sim.info), lambda: len(sim.requests))
        created = bench.alone(whole)[0]
        sim.requests.clear()
        runs = [bench.alone(whole) for _run in range(3)]
        loop_milliseconds, loop_requests, _megabytes = bench.alone(loop)
        if sim.writes:
            raise RuntimeError("A task that should be unchanged made a change.")
    milliseconds, requests, megabytes = map(statistics.median, zip(*runs, strict=True))
    return [
        *(round(created), round(milliseconds), requests, megabytes),
        *(round(loop_milliseconds), loop_requests, loop_milliseconds / milliseconds),
    ]


def at_scale() -> None:
    rows = [
        [f"{size:,} {noun}", *measure(*make_tasks(size))]
        for noun, make_tasks, usual in (("policies", table_tasks, 90), ("members", member_tasks, 450))
        for size in (usual, usual * 10)
    ]
    print_table("One task for a whole table or pool", HEADER, rows)
