"""Authentication, TLS, proxies and answers that make no sense."""

from __future__ import annotations

import socket
import ssl

import pytest
import trustme

from tests.simulator import ALTERNATIVES, Fault
from tests.support.certificates import server_context
from tests.support.cloud import Cloud, run_module
from tests.support.policies import seed_pools
from tests.support.proxy import forward_proxy

pytestmark = [pytest.mark.usefixtures("short_waits"), pytest.mark.real_sockets]
POOL = {"name": "p", "loadbalancer": "demo-shared", "protocol": "HTTP"}
LOGIN = ("username", "password", "domain_name")


def signed_in(sim, *names, **options):
    cloud = Cloud(sim)
    cloud.connection = {**{name: sim.info[name] for name in ("endpoint", "region", *names)}, **options}
    return cloud


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
@pytest.mark.parametrize("names", [("token",), ("access_key", "secret_key"), LOGIN, ()])
@pytest.mark.parametrize("project", [("project_id",), ()])
def test_each_way_to_sign_in(sim, version, names, project):
    cloud = signed_in(sim, *names, *project, api_version=version, **({} if names else sim.temporary_keys()))
    assert cloud.run("elb_pool", **POOL)["pool"]["id"] == sim.one("pool", "p")["id"]
    needs_iam = names == LOGIN or not (project or (names == ("token",) and version == "v2.0"))
    assert sum(request.path in ("/v3/projects", "/v3/auth/tokens") for request in sim.requests) == needs_iam


def test_a_token_that_expires_during_the_task(sim):
    sim.after_write.append(sim.expire_tokens)
    result = signed_in(sim, "token", "project_id").attempt("elb_pool", **POOL)
    assert (result["error"]["status"], result["changed"], "expired" in result["msg"]) == (401, True, True)
    signed_in(sim, *LOGIN).change("elb_pool", **POOL, description="d", health_monitor={"type": "TCP"})


@pytest.mark.parametrize("wrong", ["secret_key", "access_key", "password", "token"])
def test_a_wrong_secret_fails_at_once_and_is_not_shown(sim, wrong):
    names = next(names for names in (LOGIN, ("token",), ("access_key", "secret_key")) if wrong in names)
    result = signed_in(sim, *names, "project_id", **{wrong: "wrong-secret"}).attempt("elb_pool", **POOL)
    assert (result["error"]["status"], len(sim.requests), "wrong-secret" in repr(result)) == (401, 1, False)


def test_an_unknown_project(sim):
    assert "no project named 'other'" in signed_in(sim, "token", project_name="other").attempt("elb_pool_info")["msg"]


def test_a_skewed_clock_is_corrected_and_reported(cloud, sim):
    sim.switches.clock_offset_seconds = 3600
    assert "clock differs from the cloud's clock by 60 minutes" in cloud.run("elb_pool", **POOL)["warnings"][0]


def test_a_secret_that_the_server_quotes_is_hidden(cloud, sim):
    sim.inject(Fault("answer", status=403, body={"error_msg": f"denied for {sim.info['access_key']}"}))
    assert "denied for ********" in cloud.attempt("elb_pool_info")["msg"]


def test_tls_is_checked(simulate, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    cloud = Cloud(simulate(tls=server_context(authority)))
    message = cloud.refused("elb_pool", **POOL)
    assert ("CERTIFICATE_VERIFY_FAILED" in message, "ca_path" in message, "gave up" in message) == (True, True, False)
    assert cloud.sim.requests == []
    cloud.change("elb_pool", **POOL, ca_path=str(tmp_path / "ca.pem"))
    cloud.unchanged("elb_pool", **POOL, validate_certs=False)


@pytest.mark.in_process_only
def test_a_bundle_is_parsed_once_until_it_changes(simulate, tmp_path, monkeypatch):
    authority, bundle = trustme.CA(), tmp_path / "ca.pem"
    authority.cert_pem.write_to_path(bundle)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(bundle))
    cloud = Cloud(simulate(tls=server_context(authority)))
    impostor = Cloud(simulate(tls=server_context(authority, "other.example.com")))
    loads, load = [], ssl.SSLContext.load_verify_locations
    monkeypatch.setattr(ssl.SSLContext, "load_verify_locations", lambda *given: loads.append(load(*given)))

    cloud.change("elb_pool", **POOL)
    assert "mismatch" in impostor.refused("elb_pool", **POOL)
    assert len(loads) == 1
    bundle.write_bytes(trustme.CA().cert_pem.bytes() * 2)
    assert "CERTIFICATE_VERIFY_FAILED" in cloud.refused("elb_pool", **POOL)
    bundle.write_text("no certificate")
    assert "NO_CERTIFICATE" in cloud.refused("elb_pool", **POOL)


def test_proxy_variables_apply_and_netrc_does_not(cloud, sim, monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login a password b\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with forward_proxy(sim) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        cloud.run("elb_pool", **POOL)
        proxied = len(sim.requests)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        cloud.run("elb_pool", **POOL)
    assert len(proxy.paths) == proxied < len(sim.requests)


def test_a_redirect_is_not_followed(cloud, sim, simulate):
    elsewhere = simulate()
    sim.inject(Fault("redirect", url=elsewhere.info["endpoint"]))
    assert "Redirects are never followed" in cloud.attempt("elb_pool", **POOL)["msg"]
    assert (elsewhere.requests, len(sim.requests)) == ([], 1)


def test_a_closed_port_fails_without_using_up_the_retries(cloud):
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        result = cloud.attempt(
            "elb_pool_info", endpoint=f"http://127.0.0.1:{unlistening.getsockname()[1]}", retry_timeout=600
        )
    assert "cannot connect" in result["msg"]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("same_marker", "paging does not end"),
        ("endless_items", "paging does not end"),
        ("oversized", "larger than the limit of 64 MiB"),
    ],
)
def test_an_answer_without_end_fails_with_its_cause(cloud, sim, fault, message):
    seed_pools(sim, "other")
    sim.inject(Fault(fault, path="/pools", times=None, size=65 << 20))
    assert message in cloud.attempt("elb_pool_info", details=False)["msg"]


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
def test_lists_of_several_pages(cloud, sim, version):
    sim.switches.enforce_quotas = False
    sim.switches.page_size_cap = None if version == "v2" else 400
    names = seed_pools(sim, *(f"p{number}" for number in range(1001)))
    assert {
        pool["name"] for pool in cloud.run("elb_pool_info", api_version=version, details=False)["pools"]
    } == names.keys()
    assert len(sim.requests) > 1


@pytest.mark.parametrize("shape", ["flat", *ALTERNATIVES["error_shape"]])
def test_every_error_body_gives_its_reason(cloud, sim, shape):
    sim.switches.error_shape = shape
    member = {"address": "10.0.0.1", "protocol_port": 80, "subnet_cidr_id": sim.info["subnet_id"]}
    result = cloud.attempt("elb_pool", **POOL, members=[member])
    assert (result["error"]["status"], len(result["error"]["request_id"])) == (400, 32)
    assert ("subnet" in result["msg"].split("Hint")[0], "{" in result["msg"]) == (True, False)


@pytest.mark.in_process_only
def test_retry_after_is_honoured_within_the_budget(cloud, sim, monkeypatch):
    sleeps = []
    monkeypatch.setattr("time.sleep", sleeps.append)
    sim.inject(Fault("throttle", retry_after=7))
    cloud.run("elb_pool_info")
    sim.inject(Fault("throttle", retry_after=60))
    assert (cloud.attempt("elb_pool_info")["error"]["status"], sum(sleeps)) == (429, 7)


def test_no_credentials():
    assert (
        "credentials: No credentials were found"
        in run_module("elb_pool_info", {"endpoint": "http://127.0.0.1:1", "project_id": "p"})["msg"]
    )


def test_a_list_starts_over_when_its_marker_was_deleted(cloud, sim):
    sim.switches.page_size_cap = 2
    seed_pools(sim, "a", "b", "c")
    sim.inject(Fault("answer", skip=1, status=400, body={"error_code": "ELB.8902", "error_msg": "No such marker"}))
    assert len(cloud.run("elb_pool_info")["pools"]) == 3


@pytest.mark.in_process_only
@pytest.mark.parametrize("is_stored", [True, False])
def test_a_write_without_an_answer_stays_unsure_if_the_lookup_is_refused(cloud, sim, no_sleep, is_stored):
    zones = sim.one("loadbalancer", "demo")["availability_zone_list"]
    more_zones = [*zones, next(zone for zone in sim.account.zones if zone not in zones)]
    sim.inject(Fault("drop_after_commit" if is_stored else "drop_before_commit", path="/batch-add"))
    no_sleep.append(lambda: sim.inject(Fault("answer", method="GET", status=403, body={}, times=None)))
    result = cloud.attempt("elb_service", spec={"loadbalancer": {"name": "demo", "availability_zone_list": more_zones}})
    no_sleep.clear()
    sim.clear_faults()
    assert (result["error"]["status"], result["changes"], len(sim.writes)) == (403, [], 1)
    assert result["summary"][1].startswith("Perhaps also: update load balancer 'demo'")
    assert cloud.run("elb_service", spec=result["undo"])["changed"] == is_stored
    assert sim.one("loadbalancer", "demo")["availability_zone_list"] == zones
