"""The simulator's IP groups, TLS policies and log tanks."""

from __future__ import annotations

import pytest

from tests.simulator import ApiError, Fault, Simulator
from tests.simulator.resources.listeners import FIELDS as LISTENER_FIELDS
from tests.simulator.resources.security_policies import CIPHERS
from tests.tooling.simulator.test_resources import listed, loadbalancer
from tests.tooling.simulator.test_simulator import outcome, send

SUITES = {"protocols": ["TLSv1.2"], "ciphers": ["AES128-SHA", "AES256-SHA256"]}
STREAM = {"log_group_id": "group", "log_topic_id": "stream"}
REFUSED, MISSING, NO_PATH, QUOTA = (400, "ELB.8902"), (404, "ELB.8904"), (404, "APIGW.0101"), (409, "ELB.8905")
on_otc = pytest.mark.parametrize("sim", ["otc"], indirect=True)
both_clouds = pytest.mark.parametrize("sim", ["huawei", "otc"], indirect=True)


@pytest.fixture(name="sim")
def running_simulator(request):
    with Simulator(getattr(request, "param", "huawei")) as simulator:
        yield simulator


def entries(*texts):
    return [{"ip": text} for text in texts]


def group(sim, *texts, **fields):
    return sim.seed("ipgroup", ip_list=entries(*texts), **fields)["id"]


def texts_of(sim, group_id):
    return [item["ip"] for item in sim.one("ipgroup", group_id)["ip_list"]]


def put_listener(sim, name="http", **fields):
    return outcome(sim, "PUT", f"listeners/{sim.one('listener', name)['id']}", {"listener": fields})


def batch(sim, group_id, action, items, **fields):
    return outcome(sim, "POST", f"ipgroups/{group_id}/iplist/{action}", {"ipgroup": {"ip_list": items, **fields}})


@pytest.mark.parametrize(
    ("spelling", "kept"),
    [
        ("first", ["10.0.0.1", "2001:db8:0::1/128"]),
        ("last", ["10.0.0.1/32", "2001:DB8::1"]),
        ("short", ["10.0.0.1", "2001:db8::1"]),
        ("cidr", ["10.0.0.1/32", "2001:db8::1/128"]),
    ],
)
def test_equal_spellings_merge(sim, spelling, kept):
    sim.switches.ipgroup_spelling = spelling
    assert texts_of(sim, group(sim, "10.0.0.1", "2001:db8:0::1/128", "10.0.0.1/32", "2001:DB8::1")) == kept


@pytest.mark.parametrize(
    "text", ["", "x", "10.0.0.1/33", "10.0.0.0/255.0.0.0", "10.0.0.2-10.0.0.2", "10.0.0.1-::ffff:0:1", "fe80::1%a"]
)
def test_bad_entries(sim, text):
    assert outcome(sim, "POST", "ipgroups", {"ipgroup": {"ip_list": entries(text)}}) == REFUSED


@on_otc
def test_what_groups_lack_on_otc(sim):
    group_id = group(sim, "::1")
    sim.switches.ipgroup_ipv6_on_otc = False
    for item in ({"ip": "10.0.0.1-10.0.0.2"}, {"ip": "::2"}, {"ip": "10.0.0.1", "description": "<"}):
        assert outcome(sim, "POST", "ipgroups", {"ipgroup": {"ip_list": [item]}}) == REFUSED
    assert outcome(sim, "GET", f"ipgroups/{group_id}/related-listeners") == NO_PATH
    assert "enterprise_project_id" not in sim.one("ipgroup", group_id)


def test_entry_batches(sim):
    group_id = group(sim, "10.0.0.1", "10.0.0.2")
    added = [{"ip": "10.0.0.1/32", "description": "new"}, {"ip": "10.0.0.3"}]
    assert batch(sim, group_id, "create-or-update", added, name="office") == (200, None)
    assert [item["description"] for item in sim.one("ipgroup", "office")["ip_list"]] == ["new", "", ""]
    assert batch(sim, group_id, "batch-delete", entries("10.0.0.2", "10.0.0.1/32")) == REFUSED
    sim.switches.ipgroup_unknown_entry = "ignored"
    batch(sim, group_id, "batch-delete", entries("10.0.0.2", "10.0.0.1/32"))
    assert texts_of(sim, group_id) == ["10.0.0.1", "10.0.0.3"]
    sim.switches.ipgroup_removal_match = "meaning"
    batch(sim, group_id, "batch-delete", entries("10.0.0.1/32"))
    assert texts_of(sim, group_id) == ["10.0.0.3"]


def test_group_limits(sim):
    many = [f"10.0.{number // 200}.{number % 200}" for number in range(301)]
    assert outcome(sim, "POST", "ipgroups", {"ipgroup": {"ip_list": entries(*many)}}) == REFUSED
    full, other = group(sim, *many[:300]), group(sim, many[300])
    assert batch(sim, full, "create-or-update", entries(many[300])) == QUOTA
    both = {"ipgroup_id": f"{full},{other}"}
    assert put_listener(sim, ipgroup=both) == QUOTA
    sim.switches.ipgroup_entry_limit = "per_group"
    sim.set_quota("ipgroup_bindings", 1)
    statuses = [put_listener(sim, name, ipgroup=both)[0] for name in ("http", "http", "tcp")]
    assert statuses == [200, 200, 409]


def test_group_filters(sim):
    scope = sim.account.enterprise_project_id
    first, second = group(sim, "10.0.0.0/8", name="a"), group(sim, "10.0.0.1", enterprise_project_id=scope)
    assert listed(sim, "ipgroups?name=a") == [first]
    assert (
        listed(sim, "ipgroups?ip_list=10.0.0.1") == listed(sim, f"ipgroups?enterprise_project_id={scope}") == [second]
    )


@pytest.mark.parametrize("path", ["ipgroups", "security-policies", "logtanks"])
def test_only_v3_has_them(sim, path):
    assert outcome(sim, "GET", path, dialect="v2") == outcome(sim, "GET", "publicips") == NO_PATH
    sim.switches.groups_and_policies = False
    assert outcome(sim, "GET", path) == ((200, None) if path == "logtanks" else NO_PATH)


@both_clouds
def test_a_listener_uses_groups(sim):
    otc, first, second = sim.info["region"] == "eu-de", group(sim), group(sim)
    several = {"ipgroup_id": f"{first},{second}"}
    assert put_listener(sim, ipgroup={"ipgroup_id": "a" * 36}) == MISSING
    assert put_listener(sim, ipgroup=several)[0] == (400 if otc else 200)
    sim.switches.ipgroups_per_listener = "several" if otc else "one"
    assert put_listener(sim, ipgroup=several)[0] == (200 if otc else 400)
    assert sim.one("ipgroup", second)["listeners"] == [{"id": sim.one("listener", "http")["id"]}]
    assert outcome(sim, "DELETE", f"ipgroups/{second}") == (409, "ELB.8907")
    assert put_listener(sim, ipgroup={}) == (200, None)
    assert send(sim, "DELETE", f"ipgroups/{second}")[0] == (204 if otc else 409)


@pytest.mark.parametrize(("effect", "status", "stays"), [("detaches", 200, False), ("refused", 400, True)])
def test_an_empty_object_on_huawei(sim, effect, status, stays):
    sim.switches.empty_ipgroup_on_huawei = effect
    put_listener(sim, ipgroup={"ipgroup_id": group(sim)})
    assert (put_listener(sim, ipgroup={})[0], bool(sim.one("listener", "http")["ipgroup"])) == (status, stays)


def test_whom_a_listener_admits(sim):
    listener_id, seen = sim.one("listener", "shared-http")["id"], []
    addresses = ("10.0.0.9", "192.0.2.5", "192.0.2.6", "::a00:9")
    sim.after_write.append(lambda: seen.append([int(sim.admits(listener_id, address)) for address in addresses]))
    ids = f"{group(sim, '10.0.0.1/24')},{group(sim, '192.0.2.1-192.0.2.5')}"
    for control in ({"ipgroup_id": ids}, {"type": "black"}, {"ipgroup_id": group(sim), "type": "white"}):
        put_listener(sim, "shared-http", ipgroup=control)
    sim.switches.empty_ip_list_matches = "everybody"
    for control in ({"type": "black"}, {"enable_ipgroup": False}):
        put_listener(sim, "shared-http", ipgroup=control)
    assert seen == [[1, 1, 0, 0], [0, 0, 1, 1], [0] * 4, [0] * 4, [1] * 4]


@both_clouds
def test_security_policies(sim):
    policy_id = sim.seed("security_policy", **SUITES)["id"]
    path = f"security-policies/{policy_id}"
    for change in ({"protocols": ["TLSv1.3"]}, {"protocols": []}, {"ciphers": ["RC4"]}):
        assert outcome(sim, "PUT", path, {"security_policy": change}) == REFUSED
    for query, count in (("ciphers=AES128-SHA:AES256-SHA256", 1), ("protocols=TLSv1", 0)):
        assert len(send(sim, "GET", f"security-policies?{query}")[1]["security_policies"]) == count
    assert put_listener(sim, "https", security_policy_id="a" * 36) == MISSING
    assert put_listener(sim, "shared-http", security_policy_id=policy_id) == REFUSED
    put_listener(sim, "https", security_policy_id=policy_id)
    assert sim.one("security_policy", policy_id)["listeners"] == [{"id": sim.one("listener", "https")["id"]}]
    assert outcome(sim, "DELETE", path) == (409, "ELB.8907")
    put_listener(sim, "https", security_policy_id=None)
    assert outcome(sim, "DELETE", path) == (204, None)


def test_system_policies(sim):
    policies = send(sim, "GET", "system-security-policies")[1]["system_security_policies"]
    assert {policy["name"] for policy in policies} == set(LISTENER_FIELDS["tls_ciphers_policy"].choices)
    for policy in policies:
        sim.seed("security_policy", protocols=policy["protocols"].split(), ciphers=policy["ciphers"].split(":"))
    assert len(set(CIPHERS)) == 28


def test_paging_faults_reach_a_path_with_a_dash(sim):
    sim.seed("security_policy", **SUITES)
    sim.inject(Fault("same_marker"))
    assert "next_marker" in send(sim, "GET", "security-policies")[1]["page_info"]


@pytest.mark.parametrize("outlives", [True, False])
def test_log_tanks(sim, outlives):
    sim.switches.logtank_outlives_loadbalancer = outlives
    bare, shared = loadbalancer(sim)["id"], sim.one("loadbalancer", "demo-shared")["id"]
    sim.seed("logtank", shared, **STREAM)
    for owner, cause in ((bare, "HTTP"), (shared, "already"), ("nothing", "found")):
        with pytest.raises(ApiError, match=cause):
            sim.seed("logtank", owner, **STREAM)
    sim.switches.logtank_needs_http_listener, sim.switches.logtanks_per_loadbalancer = False, "several"
    made = [sim.seed("logtank", bare, **STREAM)["id"] for count in range(2)]
    assert outcome(sim, "DELETE", f"loadbalancers/{bare}") == (204, None)
    assert listed(sim, f"logtanks?loadbalancer_id={bare}") == (made if outlives else [])
