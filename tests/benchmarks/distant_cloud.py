"""Whole jobs on a cloud that is a real round trip away, for this checkout and for an earlier commit."""

from __future__ import annotations

import contextlib
import http.client
import itertools
import ssl
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import trustme

from tests.benchmarks.measure import Bench, Task, ca_bundle, print_table
from tests.benchmarks.single_tasks import OCTAVIA_POOL, PEER, octavia_with_listener, peer_task
from tests.collection_tree import CHECKOUT, PARTS, link_collection
from tests.simulator import Request, Simulator
from tests.simulator.messages import Response
from tests.simulator.server import Server
from tests.support.certificates import server_context
from tests.support.distance import ROUND_TRIP_SECONDS, distant
from tests.support.large_service import large_spec, single_tasks
from tests.support.playbooks import key_environment

BASELINE = "c0f25f3"
DISTANCE = f"HTTPS, {ROUND_TRIP_SECONDS * 1000:.0f} ms away"
SPEC = large_spec()
APPLY = {"elbkit.cloud.elb_service": {"spec": SPEC}}
TEAR_DOWN = {"elbkit.cloud.elb_service": {"spec": SPEC, "state": "absent"}}
EXPORT = {"elbkit.cloud.elb_service_info": {"loadbalancer": SPEC["loadbalancer"]}}
SINGLE_TASKS = [{f"elbkit.cloud.{module}": arguments} for module, arguments in single_tasks(SPEC)]
DRAINED_ADDRESS = SPEC["pools"][0]["members"][0]["address"]
DRAIN = {
    "ansible.builtin.include_role": {"name": "elbkit.cloud.elb_rolling"},
    "vars": {
        "elb_rolling_action": "drain",
        "elb_rolling_loadbalancer": SPEC["loadbalancer"],
        "elb_rolling_address": DRAINED_ADDRESS,
        "elb_rolling_drain_seconds": 0,
    },
}
BUILT = {"pool": 20, "member": 100, "healthmonitor": 20, "l7policy": 40}


class Sample(NamedTuple):
    milliseconds: float
    requests: float
    logins: float


def sample(environment: dict[str, str], log: list[Request], tasks: list[Task], changes: bool = False) -> Sample:
    """Each sample is a playbook run of its own, because the tasks of one run share the run cache."""
    log.clear()
    stats = Bench(environment, log.__len__).run(tasks)
    if not changes and (stats["changed"] or any(request.is_write for request in log)):
        raise RuntimeError("A task that should be unchanged made a change.")
    (_first, start), *_others, (_end, end) = stats["starts"]
    logins = sum((request.method, request.path) == ("POST", "/v3/auth/tokens") for request in log)
    return Sample((end - start) * 1000, len(log), logins)


def in_turns(contenders: list[Callable[[], Sample]], runs: int) -> list[Sample]:
    """Return each one's medians. They take turns, so all meet the same load."""
    rounds = [[contender() for contender in contenders] for _run in range(runs)]
    return [Sample(*map(statistics.median, zip(*own, strict=True))) for own in zip(*rounds, strict=True)]


@dataclass(frozen=True)
class Version:
    """One version of the collection, with a distant simulator of its own."""

    sim: Simulator
    keys: dict[str, str]
    password: dict[str, str]

    def reapply(self) -> Sample:
        return sample(self.keys, self.sim.requests, [APPLY])

    def export(self) -> Sample:
        return sample(self.keys, self.sim.requests, [EXPORT])

    def build(self) -> Sample:
        return self._leaving(APPLY, BUILT)

    def build_nearby(self) -> None:
        sample({**self.keys, **key_environment(self.sim.info)}, self.sim.requests, [APPLY], changes=True)

    def tear_down(self) -> Sample:
        return self._leaving(TEAR_DOWN, dict.fromkeys(BUILT, 0))

    def reapply_singly(self) -> Sample:
        return sample(self.password, self.sim.requests, SINGLE_TASKS)

    def drain(self) -> Sample:
        (member,) = [member for member in self.sim.all("member") if member["address"] == DRAINED_ADDRESS]
        result = sample(self.keys, self.sim.requests, [DRAIN], changes=True)
        if self.sim.one("member", member["id"])["weight"]:
            raise RuntimeError("The role did not drain the host.")
        self.sim.change("member", member["id"], name=member["name"], weight=member["weight"])
        return result

    def _leaving(self, task: Task, expected: dict[str, int]) -> Sample:
        result = sample(self.keys, self.sim.requests, [task], changes=True)
        found = {kind: len(self.sim.all(kind)) for kind in expected}
        if found != expected:
            raise RuntimeError(f"The task left {found}, not {expected}.")
        return result


@contextlib.contextmanager
def version(environment: dict[str, str], tls: ssl.SSLContext) -> Iterator[Version]:
    with Simulator(tls=tls) as sim, distant(sim.info["endpoint"]) as url:
        info = {**sim.info, "endpoint": url}
        login = {
            f"ELB_{name.upper()}": info[name] for name in ("endpoint", "region", "username", "password", "domain_name")
        }
        yield Version(sim, {**environment, **key_environment(info)}, {**environment, **login})


def row(versions: list[Version], name: str, job: Callable[[Version], Sample], runs: int) -> list[object]:
    now, before = in_turns([partial(job, each) for each in versions], runs)
    return [name, *cells(now), *cells(before), before.milliseconds / now.milliseconds]


def service_on_simulator(environments: list[dict[str, str]], tls: ssl.SSLContext) -> None:
    with contextlib.ExitStack() as stack:
        versions, spares = (
            [stack.enter_context(version(environment, tls)) for environment in environments] for _pair in range(2)
        )
        # This also warms each version's caches, for the single runs' sake.
        for each in spares:
            each.build_nearby()
        # The single tasks take as long as all the rest and mostly wait, so they run beside it on the spare simulators.
        name = f"{len(SINGLE_TASKS)} single tasks, unchanged, with a password"
        singly = stack.enter_context(ThreadPoolExecutor(1)).submit(row, spares, name, Version.reapply_singly, 3)
        built = row(versions, "`elb_service`, from nothing", Version.build, 1)
        reapplied = row(versions, "`elb_service`, unchanged", Version.reapply, 5)
        exported = row(versions, "`elb_service_info`", Version.export, 5)
        drained = row(versions, "`elb_rolling`, draining one host", Version.drain, 5)
        torn_down = row(versions, "`elb_service`, teardown", Version.tear_down, 1)
    print_table(
        f"20 pools of 5 members with monitors, and 40 policies: simulator, {DISTANCE}",
        ["Job", "Requests", "ms", f"Requests, {BASELINE}", f"ms, {BASELINE}", "Times faster"],
        [reapplied, exported, built, torn_down, singly.result(), drained],
    )


def cells(result: Sample) -> list[object]:
    logins = f" (logins: {result.logins})" if result.logins else ""
    return [f"{result.requests}{logins}", round(result.milliseconds)]


@contextlib.contextmanager
def tls_front(url: str, tls: ssl.SSLContext, log: list[Request]) -> Iterator[str]:
    """Yield the URL of an HTTPS proxy for the server at ``url``.

    It keeps connections open, as a cloud's does. Octavia's test server closes each after one answer, which would
    charge every request for two handshakes.
    """

    def forward(request: Request) -> Response:
        log.append(request)
        target = f"{request.path}?{urlencode(request.query, doseq=True)}".removesuffix("?")
        with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc)) as upstream:
            upstream.request(request.method, target, request.raw_body, dict(request.headers))
            answer = upstream.getresponse()
            # The peer follows the links in the list of API versions.
            host = request.headers["host"]
            body = answer.read().replace(f"http://{host}".encode(), f"https://{host}".encode())
            return Response(answer.status, body, {"Content-Type": answer.getheader("Content-Type", "text/plain")})

    server = Server(forward, 0, tls, itertools.count(1))
    try:
        yield f"https://127.0.0.1:{server.port}"
    finally:
        server.stop()


def pool_on_octavia(environments: list[dict[str, str]], tls: ssl.SSLContext) -> None:
    log: list[Request] = []
    pool = {"elbkit.cloud.elb_pool": OCTAVIA_POOL}
    with (
        octavia_with_listener() as near,
        tls_front(near.environment["ELB_ENDPOINT"], tls, log) as front,
        distant(front) as url,
    ):
        # The peer's run creates nothing, but warms its caches.
        near.run([pool, peer_task(near.environment["ELB_ENDPOINT"])])
        now, before = ({**near.environment, **environment, "ELB_ENDPOINT": url} for environment in environments)
        contenders = {
            "`elb_pool`": partial(sample, now, log, [pool]),
            f"`elb_pool`, {BASELINE}": partial(sample, before, log, [pool]),
            f"`{PEER}`": partial(sample, now, log, [peer_task(url)]),
        }
        results = in_turns(list(contenders.values()), 5)
    rows = [
        [name, *cells(result), results[-1].milliseconds / result.milliseconds]
        for name, result in zip(contenders, results, strict=True)
    ]
    print_table(
        f"One unchanged pool: Octavia, {DISTANCE}", ["Task", "Requests", "ms", "Times faster than the peer"], rows
    )


def unpack(commit: str, search_path: Path) -> Path:
    """Return ``search_path``, which then holds the collection as it was at ``commit``."""
    archive = subprocess.run(["git", "archive", commit, *PARTS], cwd=CHECKOUT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(
            f"This section compares with commit {commit}, which git cannot find here. It needs a clone with "
            f"the whole history (git fetch --unshallow).\n{archive.stderr.decode().strip()}"
        )
    collection = search_path / "ansible_collections" / "elbkit" / "cloud"
    collection.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=collection, input=archive.stdout, check=True)
    return search_path


def at_a_distance() -> None:
    authority = trustme.CA()
    with tempfile.TemporaryDirectory() as folder:
        trust = {"REQUESTS_CA_BUNDLE": str(ca_bundle(authority, folder))}
        environments = [
            {**trust, "ANSIBLE_COLLECTIONS_PATH": str(search_path)}
            for search_path in (link_collection(), unpack(BASELINE, Path(folder, "baseline")))
        ]
        service_on_simulator(environments, server_context(authority))
        pool_on_octavia(environments, server_context(authority))
