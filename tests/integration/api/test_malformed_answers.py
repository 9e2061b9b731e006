"""An answer of the wrong shape is reported as the server's mistake, and never as a bug in this collection."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud

pytestmark = pytest.mark.usefixtures("short_waits")

NOT_DOCUMENTED = "The server's answer is not what the API documents: "
POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}
ONE_POOL = [{"id": "a", "name": "a"}]
TOKEN_HEADER = {"X-Subject-Token": "issued-token"}
KEYS = {"access": "a-key", "secret": "s-key", "securitytoken": "t-key"}


def answer_with(sim, path, body, **fault):
    sim.inject(Fault("answer", path=path, body=body, times=None, **fault))


def failure_of(result):
    """Return the message of a task that has failed without an unexpected exception."""
    assert result.get("failed"), result
    assert "exception" not in result, result["exception"]
    return result["msg"]


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ({"pools": [{"id": 7}]}, "pools[0].id is not a string"),
        ({"pools": [{"id": ["a"]}]}, "pools[0].id is not a string"),
        ({"pools": ONE_POOL, "page_info": ["a"]}, "page_info is not an object"),
        ({"pools": ONE_POOL, "pools_links": {"rel": "next"}}, "pools_links is not a list"),
        ({"pools": ONE_POOL, "pools_links": ["next"]}, "pools_links[0] is not an object"),
    ],
)
def test_a_page_of_a_list(cloud, sim, body, complaint):
    answer_with(sim, "/pools$", body)
    result = cloud.attempt("elb_pool_info")
    assert NOT_DOCUMENTED + complaint in failure_of(result)
    assert result["error"]["operation"].endswith("/elb/pools")
    assert len(sim.requests) == 1


@pytest.mark.parametrize("pools", [{"id": "a"}, "a", ["a"], [{"name": "a"}]])
def test_a_page_without_records(cloud, sim, pools):
    answer_with(sim, "/pools$", {"pools": pools})
    assert "The answer contains no list of pools" in failure_of(cloud.attempt("elb_pool_info"))


@pytest.mark.parametrize("empty", [None, [], {}, ""])
def test_empty_paging_details_of_any_type_are_accepted(cloud, sim, empty):
    answer_with(sim, "/pools$", {"pools": ONE_POOL, "page_info": empty, "pools_links": empty})
    assert [pool["id"] for pool in cloud.run("elb_pool_info", details=False)["pools"]] == ["a"]


@pytest.mark.parametrize(
    ("pool", "message"),
    [
        ({"id": 7}, NOT_DOCUMENTED + "pool.id is not a string"),
        ({"name": "p"}, "The pool in the server's answer has no id"),
        (["a"], "The pool in the server's answer has no id"),
    ],
)
def test_a_created_resource(cloud, sim, pool, message):
    answer_with(sim, "/pools$", {"pool": pool}, method="POST")
    assert message in failure_of(cloud.attempt("elb_pool", **POOL))
    assert len(sim.writes) == 1


@pytest.mark.parametrize(
    ("statuses", "complaint"),
    [
        (["a"], "statuses is not an object"),
        ({"loadbalancer": "a"}, "statuses.loadbalancer is not an object"),
        ({"loadbalancer": {"name": "demo"}}, "statuses.loadbalancer.id is missing"),
        ({"loadbalancer": {"pools": {"id": "a"}}}, "statuses.loadbalancer.pools is not a list"),
        ({"loadbalancer": {"listeners": [7]}}, "statuses.loadbalancer.listeners[0] is not an object"),
        ({"loadbalancer": {"pools": [{"id": "a", "name": 7}]}}, "statuses.loadbalancer.pools[0].name is not a string"),
    ],
)
def test_a_status_tree(cloud, sim, statuses, complaint):
    answer_with(sim, "/statuses$", {"statuses": statuses})
    rules = [{"type": "PATH", "compare_type": "STARTS_WITH", "value": "/"}]
    result = cloud.attempt(
        "elb_l7policy", name="a", loadbalancer="demo", listener="http", redirect_pool="p", rules=rules
    )
    assert NOT_DOCUMENTED + complaint in failure_of(result)


@pytest.mark.parametrize(
    ("path", "body", "complaint"),
    [
        ("/availability-zones$", {"availability_zones": 7}, "availability_zones is not a list"),
        ("/availability-zones$", {"availability_zones": [{"code": "a"}]}, "availability_zones[0] is not a list"),
        ("/availability-zones$", {"availability_zones": [["a"]]}, "availability_zones[0][0] is not an object"),
        ("/quotas/details$", {"quotas": {"pool": 7}}, "quotas is not a list"),
        ("/quotas/details$", {"quotas": [{"quota_limit": 7}]}, "quotas[0].quota_key is missing"),
        ("/quotas/details$", {"quotas": [{"quota_limit": "many"}]}, "quotas[0].quota_limit is not a number"),
        ("/quotas/details$", {"quotas": [{"quota_limit": None}]}, "quotas[0].quota_limit is not a number"),
        ("/quotas/details$", {"quotas": [{"used": [7]}]}, "quotas[0].used is not a number"),
    ],
)
def test_zones_and_quotas(cloud, sim, path, body, complaint):
    answer_with(sim, path, body)
    assert NOT_DOCUMENTED + complaint in failure_of(cloud.attempt("elb_capacity_info"))


def test_a_quota_may_lack_numbers_or_have_them_as_strings(cloud, sim):
    quotas = [{"quota_key": "pool", "quota_limit": "7", "used": "2"}, {"quota_key": "member", "used": None}]
    answer_with(sim, "/quotas/details$", {"quotas": quotas})
    expected = {"pool": {"limit": 7, "used": 2}, "member": {"limit": -1, "used": 0}}
    assert cloud.run("elb_capacity_info")["quotas"] == expected


@pytest.mark.parametrize(
    ("path", "body", "complaint"),
    [
        ("/cloudservers/detail$", {"servers": {"id": "a"}}, "servers is not a list"),
        ("/cloudservers/detail$", {"servers": [{"name": "web-1"}]}, "servers[0].id is missing"),
        ("/cloudservers/detail$", {"servers": [{"id": "a", "addresses": 7}]}, "servers[0].addresses is not an object"),
        ("/cloudservers/detail$", {"servers": [{"id": "a"}], "count": "many"}, "count is not a number"),
        ("/ports$", {"ports": 7}, "ports is not a list"),
        ("/ports$", {"ports": ["a"]}, "ports[0] is not an object"),
    ],
)
def test_servers_and_their_ports(cloud, sim, path, body, complaint):
    answer_with(sim, path, body)
    result = cloud.attempt("elb_pool", **POOL, members=[{"server": "web-1", "protocol_port": 80}])
    assert NOT_DOCUMENTED + complaint in failure_of(result)


def test_a_public_ip(cloud, sim):
    answer_with(sim, "/publicips/", {"publicip": ["a"]})
    result = cloud.attempt("elb_loadbalancer", name="demo", public_ip="00000000-0000-4000-8000-000000000000")
    assert NOT_DOCUMENTED + "publicip is not an object" in failure_of(result)


@pytest.mark.parametrize(
    ("token", "complaint"),
    [
        ("a", "token is not an object"),
        ({"user": "a"}, "token.user is not an object"),
        ({"user": {"domain": ["a"]}}, "token.user.domain is not an object"),
        ({"project": "a"}, "token.project is not an object"),
        ({"project": {"id": 7}}, "token.project.id is not a string"),
        ({"project": {"id": "a", "domain": "a"}}, "token.project.domain is not an object"),
    ],
)
def test_a_token(sim, token, complaint):
    answer_with(sim, "/v3/auth/tokens$", {"token": token}, headers=TOKEN_HEADER)
    assert NOT_DOCUMENTED + complaint in failure_of(Cloud.by_password(sim).attempt("elb_pool_info"))


@pytest.mark.parametrize(
    ("headers", "message"), [({}, "The answer contains no token"), (TOKEN_HEADER, "contains no project-scoped token")]
)
def test_a_token_without_its_parts(sim, headers, message):
    answer_with(sim, "/v3/auth/tokens$", {"token": {}}, headers=headers)
    assert message in failure_of(Cloud.by_password(sim).attempt("elb_pool_info"))


@pytest.mark.parametrize(
    ("credential", "message"),
    [
        (["s-key"], NOT_DOCUMENTED + "credential is not an object"),
        ({**KEYS, "secret": ["s-key"]}, NOT_DOCUMENTED + "credential.secret is not a string"),
        ({**KEYS, "securitytoken": "t-key\u20ac"}, NOT_DOCUMENTED + "credential.securitytoken is not printable ASCII"),
        ({"secret": "s-key"}, "The answer contains no keys"),
    ],
)
def test_temporary_keys(sim, credential, message):
    answer_with(sim, "/securitytokens$", {"credential": credential})
    cloud = Cloud(sim, project_id=None, **{name: sim.info[name] for name in ("agency_name", "agency_domain_name")})
    result = cloud.attempt("elb_pool_info")
    assert message in failure_of(result)
    assert not any(secret in repr(result) for secret in KEYS.values())


@pytest.mark.parametrize(
    ("domains", "complaint"),
    [
        ({"name": "a"}, "domains is not a list"),
        (["a"], "domains[0] is not an object"),
        ([{"id": 7}], "domains[0].id is not a string"),
    ],
)
def test_the_account_of_a_credential(cloud, sim, domains, complaint):
    answer_with(sim, "/v3/auth/domains$", {"domains": domains})
    result = cloud.attempt("elb_pool_info", domain_name=sim.info["domain_name"])
    assert NOT_DOCUMENTED + complaint in failure_of(result)


@pytest.mark.parametrize(
    ("projects", "complaint"),
    [
        (7, "projects is not a list"),
        (["team"], "projects[0] is not an object"),
        ([{"name": "team"}], "projects[0].id is missing"),
    ],
)
def test_the_list_of_projects(cloud, sim, projects, complaint):
    answer_with(sim, "/v3/projects$", {"projects": projects})
    result = cloud.attempt("elb_pool_info", project_id=None, project_name="team")
    assert NOT_DOCUMENTED + complaint in failure_of(result)


@pytest.mark.parametrize("date", ["Mon, 01 Jan 99999 00:00:00 GMT", f"Mon, 01 Jan 2026 {'9' * 30}:00:00 GMT"])
def test_an_impossible_date_does_not_correct_the_clock(cloud, sim, date):
    answer_with(sim, "/pools$", {"error_msg": "refused"}, status=401, headers={"Date": date})
    result = cloud.attempt("elb_pool_info")
    assert "HTTP 401" in failure_of(result)
    assert len(sim.requests) == 1
