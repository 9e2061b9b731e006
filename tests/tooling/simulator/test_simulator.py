"""The simulator is strict, independent of the client, and does what its switches and faults say."""

from __future__ import annotations

import ast
import contextlib
import hashlib
import http.client
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.simulator import ALTERNATIVES, ApiError, Fault, Request, Simulator
from tests.simulator.auth import canonical_request
from tests.simulator.messages import Headers

CHECKOUT = Path(__file__).resolve().parents[3]
POOL = {"protocol": "HTTP", "lb_algorithm": "ROUND_ROBIN"}
RULE = {"type": "PATH", "compare_type": "EQUAL_TO", "value": "/a"}
FIXED = {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": "200", "message_body": "ok"}}


def send(simulator, method, path, body=None, dialect="v3", timeout=5):
    """Returns the status and the parsed body. A path without a leading slash follows the dialect's prefix."""
    info = simulator.info
    prefix = "/v2.0/lbaas/" if dialect == "v2.0" else f"/{dialect}/{info['project_id']}/elb/"
    connection = http.client.HTTPConnection(info["endpoint"].removeprefix("http://"), timeout=timeout)
    with contextlib.closing(connection):
        url = path if path.startswith("/") else prefix + path
        connection.request(method, url, body and json.dumps(body), {"X-Auth-Token": info["token"]})
        answer = connection.getresponse()
        text = answer.read()
        return answer.status, json.loads(text) if text.startswith(b"{") else text


def outcome(*arguments, **options):
    status, body = send(*arguments, **options)
    return status, body.get("error_code") if body else None


def new_pool(simulator, **fields):
    return {**POOL, "loadbalancer_id": simulator.one("loadbalancer", "demo")["id"], **fields}


@pytest.fixture(name="sim")
def running_simulator():
    with Simulator() as simulator:
        yield simulator


def test_canonical_request_of_the_signing_guide():
    headers = {"content-type": "application/json", "host": "service.region.example.com"}
    headers["x-sdk-date"] = "20191115T033655Z"
    query = {"marker": ["13551d6b-755d-4757-b956-536f674975c0"], "limit": ["2"]}
    request = Request("GET", "/v1/77b6a44cba5143ab91d13ab9a8ff44fd/vpcs", query, Headers(headers))
    digest = hashlib.sha256(canonical_request(request, list(headers)).encode()).hexdigest()
    assert digest == "b25362e603ee30f4f25e7858e8a7160fd36e803bb2dfe206278659d71a9bcd7a"


def test_imports_only_itself_and_the_standard_library():
    imported = set()
    for source in (CHECKOUT / "tests" / "simulator").rglob("*.py"):
        depth = len(source.relative_to(CHECKOUT / "tests" / "simulator").parts)
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not 0 < node.level <= depth:
                imported.add("." * node.level + (node.module or ""))
    assert {name for name in imported if name.split(".")[0] not in sys.stdlib_module_names} == set()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_command_prints_one_line_and_stops_on_a_signal(stop):
    command = [sys.executable, "-m", "tests.simulator", "--profile", "otc", "--switch", "expand_rules=false"]
    with subprocess.Popen(command, cwd=CHECKOUT, stdout=subprocess.PIPE) as process:
        line = process.stdout.readline()
        process.send_signal(stop)
        assert (process.stdout.read(), process.wait()) == (b"", 0)
    assert json.loads(line)["region"] == "eu-de"


@pytest.mark.parametrize(
    "change",
    [
        {"colour": "red"},
        {"protocol": "TCP"},
        {"name": None},
        {"lb_algorithm": "round_robin"},
        {"slow_start": {"enable": True, "duration": 29}},
        {"session_persistence": {"type": "HTTP_COOKIE", "cookie_name": "id"}},
    ],
)
def test_bad_update_is_refused_and_changes_nothing(sim, change):
    pool, before = sim.seed("pool", **new_pool(sim)), sim.snapshot()
    assert outcome(sim, "PUT", f"pools/{pool['id']}", {"pool": change}) == (400, "ELB.8902")
    assert sim.snapshot() == before


def test_paths_and_tokens():
    with Simulator("otc") as sim:
        assert outcome(sim, "GET", "pools", dialect="v2") == (404, "APIGW.0101")
        assert outcome(sim, "DELETE", "pools/p/delete-cascade") == (404, "APIGW.0101")
        assert outcome(sim, "GET", "pools/p") == (404, "ELB.8904")
        assert outcome(sim, "GET", "/v3/other/elb/pools") == (400, "ELB.9808")
        assert outcome(sim, "POST", "pools", {"pool": new_pool(sim, any_port_enable=False)}) == (400, "ELB.8902")
        sim.expire_tokens()
        assert outcome(sim, "GET", "pools") == (401, "APIGW.0301")


def test_password_and_ports(sim):
    info = sim.info
    user = {"name": info["username"], "password": info["password"], "domain": {"name": info["domain_name"]}}
    identity = {"methods": ["password"], "password": {"user": user}}
    login = {"auth": {"identity": identity, "scope": {"project": {"name": info["region"]}}}}
    assert send(sim, "POST", "/v3/auth/tokens", login)[1]["token"]["project"]["id"] == info["project_id"]
    user["password"] = "wrong"
    assert send(sim, "POST", "/v3/auth/tokens", login)[0] == 401
    ports = send(sim, "GET", f"/v2.0/ports?device_id={info['server_ids'][1]}")[1]["ports"]
    assert [port["binding:vif_details"].get("primary_interface") for port in ports] == [None, True]
    assert sim.writes == []


def test_equal_rules_break_a_policy_for_good(sim):
    listener_id = sim.one("listener", "http")["id"]
    first, second = (sim.seed("l7policy", listener_id, **FIXED, rules=[RULE]) for count in range(2))
    sim.remove("l7policy", first["id"])
    assert first["provisioning_status"] == "ACTIVE"
    assert sim.one("l7policy", second["id"])["provisioning_status"] == "ERROR"


def test_refused_write_is_rolled_back(sim):
    policy = sim.seed("l7policy", sim.one("listener", "http")["id"], **FIXED, rules=[RULE])
    before = sim.snapshot()
    with pytest.raises(ApiError, match="one HOST_NAME, PATH"):
        sim.change("l7policy", policy["id"], name="new", rules=[RULE, RULE])
    assert sim.snapshot() == before


def test_pool_in_use_cannot_be_deleted(sim):
    pool = sim.seed("pool", **new_pool(sim))
    sim.seed("member", pool["id"], address="10.0.0.1", protocol_port=80)
    assert outcome(sim, "DELETE", f"pools/{pool['id']}") == (409, "ELB.8907")
    assert outcome(sim, "DELETE", f"pools/{pool['id']}/delete-cascade") == (204, None)


@pytest.mark.parametrize(("mode", "body"), [("merge", "ok"), ("replace", "")])
def test_nested_put(sim, mode, body):
    sim.switches.nested_put = mode
    policy = sim.seed("l7policy", sim.one("listener", "http")["id"], **FIXED)
    config = sim.change("l7policy", policy["id"], fixed_response_config={"status_code": 503})["fixed_response_config"]
    assert (config["status_code"], config["message_body"]) == ("503", body)


def test_otc_member_batch_replaces_unless_told_otherwise():
    with Simulator("otc") as sim:
        path = f"pools/{sim.seed('pool', **new_pool(sim))['id']}/members"
        for port, action, ports in ((1, {}, [1]), (2, {"action": "add"}, [1, 2]), (3, {}, [3])):
            member = {"address": "192.168.0.5", "protocol_port": port, "subnet_id": sim.info["subnet_id"]}
            assert send(sim, "PUT", path, {"members": [member], **action}, "v2.0") == (202, b"")
            assert [stored["protocol_port"] for stored in sim.all("member")] == ports


def test_health_script_advances_with_each_read(sim):
    pool = sim.seed("pool", **new_pool(sim))
    sim.seed("member", pool["id"], address="10.0.0.1", protocol_port=80)
    sim.script_health("10.0.0.1", ["OFFLINE", "ONLINE"])
    reads = [send(sim, "GET", f"pools/{pool['id']}/members")[1]["members"][0] for count in range(3)]
    assert [member["operating_status"] for member in reads] == ["OFFLINE", "ONLINE", "ONLINE"]
    assert reads[0]["reason"]["reason_code"] == "CONNECT_TIMEOUT"


def test_busy_load_balancer_and_lagging_reads():
    with Simulator(busy_seconds=60, read_lag_seconds=60) as sim:
        assert outcome(sim, "POST", "pools", {"pool": new_pool(sim)}) == (201, None)
        assert outcome(sim, "POST", "pools", {"pool": new_pool(sim)}) == (409, "ELB.8907")
        assert send(sim, "GET", "pools")[1]["pools"] == []
        assert len(sim.all("pool")) == 1
        assert sim.one("loadbalancer", "demo")["provisioning_status"] == "PENDING_UPDATE"


@pytest.mark.parametrize(("name", "value"), [(name, value) for name in ALTERNATIVES for value in ALTERNATIVES[name]])
def test_every_kind_pages_under_every_switch(name, value):
    with Simulator(**{name: value}) as sim:
        pool_id = sim.seed("pool", sim.one("loadbalancer", "demo-shared")["id"], **POOL)["id"]
        sim.seed("member", pool_id, address="192.168.0.5", protocol_port=80, subnet_cidr_id=sim.info["subnet_id"])
        sim.seed("healthmonitor", pool_id, type="TCP", delay=1, timeout=1, max_retries=1)
        route = {"action": "REDIRECT_TO_POOL", "redirect_pool_id": pool_id, "rules": [RULE]}
        sim.seed("l7policy", sim.one("listener", "shared-http")["id"], **route)
        for path in ("loadbalancers", "certificates", "pools", f"pools/{pool_id}/members", "healthmonitors"):
            assert send(sim, "GET", path, dialect="v2.0")[1][path.rpartition("/")[2]]
        assert send(sim, "GET", "l7policies?display_all_rules=true")[1]["l7policies"][0]["rules"]
        seen, marker = [], ""
        while page := send(sim, "GET", f"listeners?limit=3{marker}")[1]["listeners"]:
            seen += [listener["name"] for listener in page]
            marker = f"&marker={page[-1]['id']}"
        assert sorted(seen) == ["http", "https", "plain", "shared-http", "tcp"]


@pytest.mark.parametrize(
    ("kind", "answer", "stored"),
    [
        ("throttle", 429, 0),
        ("error_before_commit", 500, 0),
        ("error_after_commit", 500, 1),
        ("drop_before_commit", None, 0),
        ("drop_after_commit", None, 1),
        ("hang_before_commit", None, 0),
        ("hang_after_commit", None, 1),
        ("hang_then_commit", 201, 1),
        ("html", 502, 0),
        ("answer", 200, 0),
        ("redirect", 307, 0),
        ("truncated", None, 1),
        ("oversized", 201, 1),
        ("delay", 201, 1),
    ],
)
def test_fault_strikes_once(sim, kind, answer, stored):
    sim.inject(Fault(kind, writes_only=True, seconds=0.01, size=10000))
    try:
        status = send(sim, "POST", "pools", {"pool": new_pool(sim)})[0]
    except (OSError, http.client.HTTPException):
        status = None
    assert (status, len(sim.all("pool"))) == (answer, stored)
    assert outcome(sim, "POST", "pools", {"pool": new_pool(sim)}) == (201, None)


def test_fault_schedule(sim):
    sim.inject(Fault("throttle", path="/pools$", skip=1, every=2, times=2))
    assert [send(sim, "GET", "pools")[0] for count in range(7)] == [200, 200, 429, 200, 429, 200, 200]


@pytest.mark.parametrize(("kind", "distinct"), [("same_marker", 1), ("endless_items", 3)])
def test_endless_pages(sim, kind, distinct):
    sim.inject(Fault(kind, times=None))
    markers = [send(sim, "GET", "pools?limit=5&marker=m")[1]["page_info"]["next_marker"] for count in range(3)]
    assert len(set(markers)) == distinct


def test_barrier_holds_writes_until_all_have_arrived(sim):
    arrived = []
    sim.after_write.append(lambda: arrived.append(len(sim.requests)))
    sim.inject(Fault("barrier", method="POST", parties=3))
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda body: send(sim, "POST", "pools", body), [{"pool": new_pool(sim)}] * 3))
    assert arrived == [3, 3, 3]


def test_a_region_without_the_quota_calls(sim):
    sim.switches.quota_calls = False
    assert {outcome(sim, "GET", path) for path in ("quotas", "quotas/details")} == {(404, "APIGW.0101")}
    assert outcome(sim, "GET", "flavors") == (200, None)
