"""What only Huawei Cloud has, what is used only at creation, and the hints on a refused write."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.policies import seed_pools, to_pool

pytestmark = pytest.mark.usefixtures("short_waits")
POOL = {"name": "new", "protocol": "TCP"}
HEADERS = {"configs": [{"key": "x-a"}]}
FIXED = {"action": "FIXED_RESPONSE", "rules": [{"type": "PATH", "value": "/"}], "name": "p"}
# (module, options, the path in the warning)
HUAWEI_ONLY = [
    (
        "elb_l7policy",
        to_pool("p", redirect_pools_extend_config={"remove_headers_config": HEADERS}),
        "redirect_pools_extend_config",
    ),
    (
        "elb_l7policy",
        {**FIXED, "fixed_response_config": {"status_code": 200, "remove_headers_config": HEADERS}},
        "fixed_response_config.remove_headers_config",
    ),
    ("elb_l7policy", to_pool("p", {"type": "COOKIE", "key": "a", "value": "b"}), "rules[0].type"),
    ("elb_listener", {"name": "http", "gzip_enable": True}, "gzip_enable"),
    ("elb_listener", {"name": "http", "insert_headers": {"X-Real-IP": True}}, "insert_headers.X-Real-IP"),
    ("elb_listener", {"name": "new", "protocol": "TCP", "protocol_port": 81, "cps": 0}, "cps"),
    ("elb_pool", {**POOL, "connection_drain": {"enable": True}}, "connection_drain"),
    ("elb_pool", {**POOL, "protocol": "TLS"}, "protocol"),
    ("elb_pool", {**POOL, "health_monitor": {"http_method": "HEAD"}}, "health_monitor.http_method"),
    (
        "elb_pool",
        {**POOL, "members": [{"address": "10.0.0.1", "protocol_port": 80, "availability_zone": "ap-southeast-1a"}]},
        "members[0].availability_zone",
    ),
    ("elb_loadbalancer", {"name": "demo", "protection_status": "consoleProtection"}, "protection_status"),
    ("elb_loadbalancer", {"name": "demo", "admin_state_up": False}, "admin_state_up"),
    ("elb_certificate", {"name": "c", **key_pair(), "source": "scm"}, "source"),
    ("elb_ipgroup", {"name": "g", "ip_list": ["192.0.2.1-192.0.2.9"]}, "ip_list"),
]


def as_task_and_spec(module, options):
    if module == "elb_loadbalancer":
        spec = {"loadbalancer": options}
    elif module == "elb_l7policy":
        spec = {"loadbalancer": "demo", "listeners": [{"name": "http", "policies": [options]}]}
    else:
        spec = {"loadbalancer": "demo", f"{module.removeprefix('elb_')}s": [options]}
    parents = {
        "elb_l7policy": {"listener": "http"},
        "elb_listener": {"loadbalancer": "demo"},
        "elb_pool": {"loadbalancer": "demo"},
    }
    return [(module, {**options, **parents.get(module, {})}), ("elb_service", {"spec": spec})]


def about_huawei(result):
    return [warning for warning in result.get("warnings", ()) if "Only Huawei Cloud documents" in warning]


@pytest.mark.parametrize(("module", "options", "path"), HUAWEI_ONLY, ids=[case[2] for case in HUAWEI_ONLY])
def test_both_runs_name_the_field_and_the_cloud(simulate, module, options, path):
    huawei, otc = simulate(), simulate(profile="otc")
    seed_pools(huawei, "a")
    seed_pools(otc, "a")
    for name, arguments in as_task_and_spec(module, options):
        assert about_huawei(Cloud(huawei).run(name, check=True, **arguments)) == []
        (warning,) = about_huawei(Cloud(otc).run(name, check=True, **arguments))
        assert warning.split(": ")[0].endswith(path)
        assert "Open Telekom Cloud" in warning
        real = Cloud(otc).attempt(name, **arguments)
        assert about_huawei(real) == [warning]
        if path == "health_monitor.http_method":
            # The simulator stores this field on both clouds. So the next run sends nothing, and does not warn.
            assert about_huawei(Cloud(otc).unchanged(name, **arguments)) == []
            otc.remove("pool", otc.one("pool", "new")["id"])
            continue
        assert real["error"]["hint"].startswith("Open Telekom Cloud may not support ")
        # No second hint follows.
        assert real["error"]["hint"].split(". ")[1:] == ["Only Huawei Cloud documents it."]


def test_a_default_that_is_not_sent_gets_no_warning(simulate):
    cloud = Cloud(simulate(profile="otc"))
    assert "warnings" not in cloud.change("elb_listener", name="http", description="new", gzip_enable=False)
    export = cloud.run("elb_service_info", loadbalancer="demo", exact=True)["service"]
    export["listeners"].append({**export["listeners"][0], "id": None, "name": "copy", "protocol_port": 81})
    assert about_huawei(cloud.change("elb_service", spec=export)) == []


def hint_of(cloud, refusal, module, **options):
    status, code = refusal
    body = {"error_code": code, "error_msg": "No."}
    cloud.sim.inject(Fault("answer", method="POST", status=status, body=body, times=100))
    return cloud.attempt(module, **options)["error"]["hint"]


BAD_REQUEST = (400, "ELB.8902")
REDIRECT = {"name": "p", "action": "REDIRECT_TO_LISTENER", "redirect_listener": "https"}


@pytest.mark.parametrize(
    ("module", "options"),
    [
        ("elb_l7policy", {"listener": "http", **to_pool("p")}),
        ("elb_l7policy", {"listener": "http", **REDIRECT}),
        ("elb_member", {"pool": "a", "address": "192.168.0.9", "protocol_port": 80}),
        ("elb_pool", {"name": "a", "members": members(1, 2)}),
    ],
    ids=["a free pool", "a dedicated load balancer", "a subnet that was looked up", "a batch"],
)
def test_a_write_without_a_known_risk_gets_no_hint(cloud, sim, module, options):
    seed_pools(sim, "a")
    assert hint_of(cloud, BAD_REQUEST, module, **options) is None


@pytest.mark.parametrize(
    ("refusal", "fits"),
    [(BAD_REQUEST, True), ((400, "ELB.8950"), False), ((404, "ELB.8904"), False), ((409, "ELB.8907"), False)],
)
def test_a_hint_goes_only_with_a_refusal_that_it_can_explain(cloud, refusal, fits):
    hint = hint_of(cloud, refusal, "elb_l7policy", listener="plain", **REDIRECT)
    assert ("On a shared load balancer" in (hint or "")) == fits


def test_a_new_bandwidth_for_an_existing_public_ip_is_no_silent_ok(cloud, sim):
    def loadbalancer(size):
        bandwidth = {"name": "b", "size": size, "charge_mode": "traffic", "share_type": "PER"}
        place = {"subnet": "main", "availability_zone_list": sim.account.zones[:1]}
        return {"name": "new", **place, "publicip": {"bandwidth": bandwidth}}

    assert "warnings" not in cloud.change("elb_loadbalancer", **loadbalancer(10))
    for module, options in as_task_and_spec("elb_loadbalancer", loadbalancer(100)):
        for check in (True, False):
            (warning,) = cloud.run(module, check=check, **options)["warnings"]
            assert warning.removeprefix("loadbalancer.").startswith("publicip: This option is used only at creation.")

    assert "warnings" not in cloud.unchanged("elb_loadbalancer", **loadbalancer(10))
    sim.deny("vpc:publicIps:*")
    assert "is used only at creation" in cloud.unchanged("elb_loadbalancer", **loadbalancer(10))["warnings"][0]
    # The warning's advice ends the warning.
    address = sim.one("loadbalancer", "new")["publicips"][0]["publicip_address"]
    assert "warnings" not in cloud.unchanged("elb_loadbalancer", name="new", public_ip=address)
