"""The simulator's projects, accounts, agencies, ports and VPC look-ups."""

from __future__ import annotations

import contextlib
import http.client
import json
import subprocess
import sys
import time
from datetime import datetime
from types import SimpleNamespace
from typing import Any
from urllib.parse import parse_qs

import pytest

from tests.simulator import Fault, Request, Simulator
from tests.simulator.auth import signature
from tests.simulator.fixtures import create_demo
from tests.simulator.messages import Headers
from tests.tooling.simulator.test_simulator import CHECKOUT

TOKENS, KEYS, V5 = "/v3/auth/tokens", "/v3.0/OS-CREDENTIAL/securitytokens", "/v5/agencies/assume"
LEGACY_LIST = "/v2.0/lbaas/loadbalancers"


def ask(sim: Any, caller: Any, url: str, body: Any = None, at: str = "endpoint", **extra: str) -> SimpleNamespace:
    """GET, or POST a body. The caller is a token, a tuple of keys or None; extra headers are signed."""
    host, method = sim.info[at].removeprefix("http://"), "POST" if body else "GET"
    payload = json.dumps(body).encode() if body else b""
    headers = Headers({name.replace("_", "-"): value for name, value in extra.items()})
    if isinstance(caller, str):
        headers["x-auth-token"] = caller
    elif caller:
        now = time.gmtime(time.time() + sim.switches.clock_offset_seconds)
        headers.update({"host": host, "x-sdk-date": time.strftime("%Y%m%dT%H%M%SZ", now)})
        if caller[2:]:
            headers["x-security-token"] = caller[2]
        path, query = url.partition("?")[::2]
        names = sorted(headers)
        digest = signature(Request(method, path, parse_qs(query), headers, raw_body=payload), names, caller[1])
        parts = f"Access={caller[0]}, SignedHeaders={';'.join(names)}, Signature={digest}"
        headers["authorization"] = f"SDK-HMAC-SHA256 {parts}"
    with contextlib.closing(http.client.HTTPConnection(host, timeout=5)) as connection:
        connection.request(method, url, payload, headers)
        answer = connection.getresponse()
        return SimpleNamespace(status=answer.status, body=json.load(answer), token=answer.getheader("X-Subject-Token"))


def keys(sim: Simulator) -> tuple[str, str]:
    return sim.info["access_key"], sim.info["secret_key"]


def elb(console: Any, rest: str = "loadbalancers") -> str:
    return f"/v3/{console.account.project_id}/elb/{rest}"


def ids(items: list[dict[str, Any]]) -> set[str]:
    return {item["id"] for item in items}


def log_in(sim: Simulator, scope: Any, user: Any = None) -> SimpleNamespace:
    user = {"password": sim.info["password"], **(user or {"id": sim.info["user_id"]})}
    identity = {"methods": ["password"], "password": {"user": user}}
    return ask(sim, None, TOKENS, {"auth": {"identity": identity, "scope": scope}})


def agency_body(sim: Simulator, path: str, name: str = "", domain_id: str = "") -> dict[str, Any]:
    name, domain_id = name or sim.info["agency_name"], domain_id or sim.info["agency_domain_id"]
    if path == V5:
        return {"agency_urn": f"iam::{domain_id}:agency:{name}", "agency_session_name": name}
    identity = {"methods": ["assume_role"], "assume_role": {"agency_name": name, "domain_id": domain_id}}
    scope = {"scope": {"project": {"name": sim.info["region"]}}} if path == TOKENS else {}
    return {"auth": {"identity": identity, **scope}}


def granted(answer: SimpleNamespace) -> Any:
    if "credential" in answer.body:
        return tuple(answer.body["credential"][name] for name in ("access", "secret", "securitytoken"))
    names = ("access_key_id", "secret_access_key", "security_token")
    return answer.token or tuple(answer.body["credentials"][name] for name in names)


@pytest.fixture(name="sim")
def running_simulator():
    with Simulator() as simulator:
        yield simulator


def test_each_project_has_its_own_store_and_network(sim):
    others = [sim.second_project, sim.granting_account, sim.granting_account.second_project]
    for console in others:
        assert not console.counts()
        create_demo(console)
        assert console.switches is sim.switches
    demos = [console.one("loadbalancer", "demo") for console in (sim, *others)]
    assert [len({demo[name] for demo in demos}) for name in ("id", "project_id", "vpc_id")] == [4, 4, 4]


def test_keys_are_account_wide_and_tokens_are_not(sim):
    second = sim.second_project
    create_demo(second)
    header = {"x_project_id": sim.info["second_project_id"]}
    for url, extra, console in (
        (elb(second), header, second),
        (elb(second), {}, second),
        (LEGACY_LIST, header, second),
        (LEGACY_LIST, {}, sim),
    ):
        assert ids(ask(sim, keys(sim), url, **extra).body["loadbalancers"]) == ids(console.all("loadbalancer"))
    assert ids(ask(sim, second.account.token, LEGACY_LIST).body["loadbalancers"]) == ids(second.all("loadbalancer"))
    assert ask(sim, sim.info["token"], elb(second), **header).body["error_code"] == "ELB.9808"


@pytest.mark.parametrize(
    ("answer", "codes"), [("SYS.0400", ["SYS.0400"] * 3), ("ELB.9808", ["ELB.9808", "ELB.9808", "APIGW.0301"])]
)
def test_a_wrong_project_with_keys(sim, answer, codes):
    sim.switches.wrong_project_with_keys = answer
    foreign_id = sim.info["agency_project_id"]
    answers = (
        ask(sim, keys(sim), elb(sim), x_project_id=sim.info["second_project_id"]),
        ask(sim, keys(sim), elb(sim.granting_account)),
        ask(sim, keys(sim), elb(sim.granting_account), x_project_id=foreign_id),
    )
    assert [answer.body["error_code"] for answer in answers] == codes
    assert answers[0].status == 400
    assert ask(sim, keys(sim), f"/v1/{foreign_id}/vpcs").body["error_code"] == "VPC.0007"
    assert ask(sim, keys(sim), "/v3/projects", x_project_id=foreign_id).status == 401


def test_log_faults_and_hooks_cover_other_projects(sim):
    other, seen = sim.granting_account, []
    sim.after_write.append(lambda: seen.append(len(other.all("pool"))))
    sim.inject(Fault("throttle"))
    body = {"pool": {"protocol": "HTTP", "lb_algorithm": "ROUND_ROBIN", "type": "ip"}}
    assert [ask(sim, other.account.token, elb(other, "pools"), body).status for count in range(2)] == [429, 201]
    assert (seen, len(sim.writes), sim.all("pool")) == ([1], 2, [])


def test_projects_and_domain_of_the_caller(sim):
    info = sim.info
    projects = ask(sim, info["token"], "/v3/auth/projects").body["projects"]
    assert [(project["name"], project["domain_id"]) for project in projects] == [
        (name, info["domain_id"]) for name in ("ap-southeast-1", "ap-southeast-1_test")
    ]
    found = ask(sim, keys(sim), f"/v3/projects?name={info['second_project_name']}").body["projects"]
    assert ids(found) == {info["second_project_id"]}
    domains = ask(sim, keys(sim), "/v3/auth/domains").body["domains"]
    assert domains == [{"id": info["domain_id"], "name": info["domain_name"]}]


def test_password_logins(sim):
    info = sim.info
    own, foreign, name = {"id": info["domain_id"]}, {"id": info["agency_domain_id"]}, info["second_project_name"]
    login = log_in(sim, {"project": {"name": name, "domain": own}}, {"name": info["username"], "domain": own})
    assert ask(sim, login.token, elb(sim.second_project)).status == 200
    for scope in ({"name": name, "domain": foreign}, {"id": info["agency_project_id"]}, {}):
        assert log_in(sim, {"project": scope}).status == 401
    for user in ({"name": info["username"]}, {"name": info["username"], "domain": foreign}):
        assert log_in(sim, {"domain": own}, user).status == 401
    token = log_in(sim, {"domain": own}).token
    urls = ("/v3/projects", elb(sim), LEGACY_LIST, "/v2.0/ports")
    assert [ask(sim, token, url).status for url in urls] == [200, 401, 401, 401]


@pytest.mark.parametrize(
    ("profile", "path"), [("huawei", TOKENS), ("huawei", KEYS), ("huawei", V5), ("otc", TOKENS), ("otc", KEYS)]
)
def test_an_agency_acts_in_the_granting_account(profile, path):
    with Simulator(profile, signed_token_call="accepted") as sim:
        caller = granted(ask(sim, keys(sim), path, agency_body(sim, path)))
        projects = ask(sim, caller, f"/v3/projects?name={sim.info['region']}").body["projects"]
        assert ids(projects) == {sim.info["agency_project_id"]}
        assert ask(sim, caller, elb(sim.granting_account)).body["loadbalancers"] == []
        assert ask(sim, caller, elb(sim)).status == 400
        for wrong, status in (({"name": "other"}, 403), ({"domain_id": "other"}, 404)):
            assert ask(sim, keys(sim), path, agency_body(sim, path, **wrong)).body["error"]["code"] == status
        assert ask(sim, None, path, agency_body(sim, path)).status == 401
        sim.expire_tokens()
        assert [ask(sim, who, "/v3/projects").status for who in (caller, keys(sim))] == [401, 200]


def test_agency_token_by_names_and_its_scope(sim):
    info, body = sim.info, agency_body(sim, TOKENS)
    role = {"xrole_name": info["agency_name"], "domain_name": info["agency_domain_name"]}
    body["auth"]["identity"]["assume_role"] = role
    body["auth"]["scope"] = {"project": {"name": info["second_project_name"]}}
    token = ask(sim, info["token"], TOKENS, body).body["token"]
    assert token["project"]["id"] == sim.granting_account.second_project.account.project_id
    assert token["assumed_by"]["user"]["id"] == info["user_id"]
    body["auth"]["scope"] = {"project": {"id": info["project_id"]}}
    assert ask(sim, info["token"], TOKENS, body).status == 401


def test_agency_keys_end_on_time(sim):
    caller = granted(ask(sim, sim.info["token"], KEYS, agency_body(sim, KEYS)))
    for seconds, status in ((800, 200), (901, 401)):
        sim.switches.clock_offset_seconds = seconds
        assert ask(sim, caller, "/v3/projects").status == status


@pytest.mark.parametrize(
    ("profile", "switch", "status"),
    [("otc", "profile", 401), ("huawei", "profile", 201), ("huawei", "refused", 401), ("otc", "accepted", 201)],
)
def test_a_signed_token_call(profile, switch, status):
    with Simulator(profile, signed_token_call=switch) as sim:
        answer = ask(sim, keys(sim), TOKENS, agency_body(sim, TOKENS))
        assert answer.status == status
        if status == 401:
            assert answer.body["error"]["message"] == "The X-Auth-Token is invalid!"
        assert ask(sim, sim.info["token"], TOKENS, agency_body(sim, TOKENS)).status == 201
        assert ask(sim, keys(sim), KEYS, agency_body(sim, KEYS)).status == 201


@pytest.mark.parametrize("profile", ["huawei", "otc"])
def test_the_duration_of_agency_keys(profile):
    with Simulator(profile) as sim:
        body = agency_body(sim, KEYS)
        role = body["auth"]["identity"]["assume_role"]
        for seconds in (899, 86401, "3600"):
            role["duration_seconds"] = seconds
            assert ask(sim, keys(sim), KEYS, body).status == 400
        role["duration_seconds"] = 86400
        earliest = int(time.time()) + 86400
        expires_at = ask(sim, keys(sim), KEYS, body).body["credential"]["expires_at"]
        assert earliest <= datetime.fromisoformat(expires_at).timestamp() <= time.time() + 86400


def test_only_otc_gives_agency_keys_a_scope(sim):
    def ask_with_scope(simulator):
        body = agency_body(simulator, KEYS)
        body["auth"]["scope"] = {"project": {"name": simulator.info["region"]}}
        return ask(simulator, keys(simulator), KEYS, body)

    assert ask_with_scope(sim).status == 400
    with Simulator("otc") as otc:
        caller, granting = granted(ask_with_scope(otc)), otc.granting_account
        assert [ask(otc, caller, elb(console)).status for console in (granting, granting.second_project)] == [200, 400]


def test_v5_is_signed_and_only_on_huawei(sim):
    assert ask(sim, sim.info["token"], V5, agency_body(sim, V5)).status == 401
    with Simulator("otc") as otc:
        assert ask(otc, keys(otc), V5, agency_body(otc, V5)).body["error_code"] == "APIGW.0101"


def test_agency_switches():
    with Simulator(agency_needs_domain_header=True, agency_caller_scope="domain") as sim:
        info, body = sim.info, agency_body(sim, KEYS)
        headers = ({}, {"x_domain_id": info["agency_domain_id"]}, {"x_domain_id": info["domain_id"]})
        assert [ask(sim, keys(sim), KEYS, body, **header).status for header in headers] == [401, 401, 201]
        tokens = (info["token"], log_in(sim, {"domain": {"name": info["domain_name"]}}).token)
        assert [ask(sim, token, KEYS, body).status for token in tokens] == [403, 201]


@pytest.mark.parametrize("separate", [False, True])
def test_each_port_serves_its_own_paths(separate):
    with Simulator(separate_ports=separate) as sim:
        urls = {"elb": elb(sim), "iam": "/v3/projects", "vpc": "/v2.0/ports"}
        urls["ecs"] = f"/v1/{sim.account.project_id}/cloudservers/detail"
        for port, key in (("elb", "endpoint"), *((name, f"{name}_endpoint") for name in ("iam", "vpc", "ecs"))):
            for service, url in urls.items():
                code = ask(sim, sim.info["token"], url, at=key).body.get("error_code")
                assert code == ("APIGW.0101" if separate and port != service else None)
                assert sim.requests[-1].service == (port if separate else service)
        assert len({request.connection for request in sim.requests}) == 16


def test_command_line_options():
    command = [sys.executable, "-m", "tests.simulator", "--separate-ports", "--agency-demo"]
    with subprocess.Popen(command, cwd=CHECKOUT, stdout=subprocess.PIPE) as process:
        try:
            sim = SimpleNamespace(info=json.loads(process.stdout.readline()))
            token = ask(sim, sim.info["token"], TOKENS, agency_body(sim, TOKENS), at="iam_endpoint").token
            assert len(ask(sim, token, LEGACY_LIST).body["loadbalancers"]) == 2
            assert sim.info["iam_endpoint"] != sim.info["endpoint"]
        finally:
            process.terminate()


def test_subnets(sim):
    account = sim.second_project.account
    url = f"/v1/{account.project_id}/subnets"

    def subnets(query):
        return ask(sim, keys(sim), f"{url}?{query}").body["subnets"]

    (main,) = subnets("limit=1")
    assert (main["id"], main["neutron_network_id"]) == (account.network_id, account.network_id)
    assert (main["neutron_subnet_id"], main["neutron_subnet_id_v6"]) == (account.subnet_id, account.ipv6_subnet_id)
    assert [subnet["name"] for subnet in subnets(f"marker={main['id']}")] == ["second", "second-vpc"]
    (twin,) = subnets(f"vpc_id={account.second_vpc_id}")
    assert (twin["cidr"], twin["neutron_subnet_id"]) == (main["cidr"], account.second_vpc_subnet_id)
    assert ask(sim, keys(sim), f"{url}?limit=2001").status == 400
    assert ask(sim, sim.info["token"], url).body["error_code"] == "VPC.0007"
