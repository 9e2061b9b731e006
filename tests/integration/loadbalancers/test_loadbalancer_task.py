"""Load balancers, listeners and certificates."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.policies import calls, prefix, seed_policy, seed_pools

DIALECTS = [("huawei", "v3"), ("huawei", "v2"), ("huawei", "v2.0"), ("otc", "v3"), ("otc", "v2.0")]
WEB = {"name": "web", "loadbalancer": "demo"}


def dedicated(sim):
    return {
        "name": "lb",
        "vip_subnet_cidr_id": sim.info["subnet_id"],
        "availability_zone_list": list(sim.account.zones[:2]),
    }


def differences(before, after):
    return {key for key in after if after[key] != before.get(key)} - {"updated_at"}


@pytest.mark.parametrize(("profile", "version"), DIALECTS)
def test_a_shared_https_service_and_its_teardown(simulate, profile, version):
    sim = simulate(profile=profile, empty=True)
    cloud = Cloud(sim, api_version=version)
    created = cloud.change("elb_loadbalancer", name="lb", guaranteed=False, vip_subnet_id=sim.info["subnet_id"])
    assert (created["loadbalancer"]["guaranteed"], created["loadbalancer"]["vip_subnet_cidr_id"]) == (
        False,
        sim.info["subnet_id"],
    )
    cloud.change("elb_loadbalancer", name="lb", description="d")
    cloud.change("elb_certificate", name="c", **key_pair())
    cloud.change("elb_certificate", name="c", **key_pair("renewed.example.com"))
    cloud.change(
        "elb_pool",
        name="p",
        loadbalancer="lb",
        protocol="HTTP",
        members=[{"address": "192.168.0.5", "protocol_port": 80}],
    )
    cloud.change(
        "elb_listener",
        name="l",
        loadbalancer="lb",
        protocol="https",
        protocol_port=443,
        default_tls_container_ref="c",
        default_pool="p",
    )
    assert sim.one("listener", "l")["protocol"] == "TERMINATED_HTTPS"
    for kind, name in (("loadbalancer", "lb"), ("listener", "l"), ("certificate", "c")):
        adopted = cloud.unchanged(f"elb_{kind}", name=name)[kind]
        assert cloud.run(f"elb_{kind}_info", name=name)[f"{kind}s"] == [adopted]
        assert (adopted["id"], "PRIVATE KEY" in repr(adopted)) == (sim.one(kind, name)["id"], False)

    assert "in use by the listener 'l'" in cloud.refused("elb_certificate", name="c", state="absent")
    assert "listener 'l'" in cloud.refused("elb_loadbalancer", name="lb", state="absent")
    cloud.change("elb_loadbalancer", name="lb", state="absent", cascade=True)
    cloud.change("elb_certificate", name="c", state="absent")
    assert not sim.counts()


def test_a_dedicated_load_balancer(cloud, sim):
    address = {
        "network_type": "5_bgp",
        "bandwidth": {"name": "b", "size": 5, "charge_mode": "traffic", "share_type": "PER"},
    }
    task = {
        **dedicated(sim),
        "publicip": address,
        "tags": [{"key": "team", "value": ""}],
        "deletion_protection_enable": True,
    }
    assert len(cloud.change("elb_loadbalancer", **task)["loadbalancer"]["publicip_ids"]) == 1
    cloud.unchanged("elb_loadbalancer", name="lb", availability_zone_list=task["availability_zone_list"][::-1])
    cloud.change("elb_loadbalancer", name="lb", vip_address="192.168.7.7")
    sim.requests.clear()
    cloud.change(
        "elb_loadbalancer",
        name="lb",
        ip_target_enable=True,
        elb_virsubnet_ids=[],
    )
    assert calls(sim) == [("PUT", "loadbalancers")] * 2

    assert "cannot be turned off" in cloud.refused("elb_loadbalancer", name="lb", ip_target_enable=False)
    assert "deletion_protection_enable" in cloud.refused("elb_loadbalancer", name="lb", state="absent", cascade=True)
    cloud.change("elb_loadbalancer", name="lb", deletion_protection_enable=False)
    assert (
        "is not deleted with the load balancer"
        in cloud.change("elb_loadbalancer", name="lb", state="absent")["warnings"][0]
    )


@pytest.mark.parametrize(
    "edit",
    [
        {"description": "d"},
        {"http2_enable": True},
        {"tls_ciphers_policy": "tls-1-2-strict"},
        {"sni_match_algo": "longest_suffix"},
        {"keepalive_timeout": 0},
        {"client_timeout": 5},
        {"member_timeout": 5},
        {"enable_member_retry": False},
        {"gzip_enable": True},
        {"cps": 9},
        {"connection": 9},
        {"protection_status": "consoleProtection"},
    ],
)
def test_each_listener_option_changes_alone(cloud, sim, edit):
    before = sim.one("listener", "https")
    cloud.change("elb_listener", name="https", **edit)
    assert (differences(before, sim.one("listener", "https")), sim.writes[0].body) == (edit.keys(), {"listener": edit})


@pytest.mark.parametrize("nested_put", ["merge", "replace"])
def test_listener_features_switch_on_and_off(cloud, sim, nested_put):
    sim.switches.nested_put = nested_put
    seed_pools(sim, "p")
    cloud.change("elb_certificate", name="sni", domain="a.example.com, b.example.com", **key_pair())
    cloud.change("elb_certificate", name="ca", type="CLIENT", certificate=key_pair()["certificate"])
    cloud.change(
        "elb_listener",
        name="quic",
        loadbalancer="demo",
        protocol="QUIC",
        protocol_port=443,
        default_tls_container_ref="demo",
    )
    on = {
        "default_pool": "p",
        "sni_container_refs": ["sni"],
        "client_ca_tls_container_ref": "ca",
        "insert_headers": {"x-forwarded-elb-ip": "yes", "X-Forwarded-Host": False},
        "quic_config": {"quic_listener": "quic", "enable_quic_upgrade": True},
        "ipgroup": {"ipgroup_id": sim.seed("ipgroup", ip_list=[])["id"], "type": "black"},
    }
    assert cloud.change("elb_listener", name="https", **on)["diff"]["after"]["sni_container_refs"] == ["sni"]
    cloud.change("elb_listener", name="https", insert_headers={"X-Real-IP": True})
    stored = sim.one("listener", "https")
    assert {"X-Forwarded-ELB-IP": True, "X-Forwarded-Host": False, "X-Real-IP": True}.items() <= stored[
        "insert_headers"
    ].items()
    assert stored["default_pool_id"] == sim.one("pool", "p")["id"]
    assert "in use by the listener 'https'" in cloud.refused("elb_certificate", name="sni", state="absent")

    cloud.change("elb_listener", name="https", **{name: type(value)() for name, value in on.items()})
    stored = sim.one("listener", "https")
    assert not any(
        stored.get(name)
        for name in ("default_pool_id", "sni_container_refs", "client_ca_tls_container_ref", "quic_config")
    )
    assert (
        stored["ipgroup"]["enable_ipgroup"],
        [name for name, value in stored["insert_headers"].items() if value is True],
    ) == (False, ["X-Forwarded-Host"])


def test_minimal_listeners_send_nothing_unasked(cloud, sim):
    cloud.change("elb_listener", **WEB, protocol="TCP", protocol_port=22)
    assert sim.writes[0].body["listener"].keys() == {"name", "loadbalancer_id", "protocol", "protocol_port"}
    cloud.change(
        "elb_listener",
        name="range",
        loadbalancer="demo",
        protocol="UDP",
        port_ranges=[{"start_port": 10, "end_port": 90}],
    )
    assert (
        cloud.unchanged("elb_listener", loadbalancer="demo", protocol="TCP", protocol_port=22)["listener"]["name"]
        == "web"
    )


def test_a_listener_in_use(cloud, sim):
    pools = seed_pools(sim, "default", "a")
    sim.change("listener", sim.one("listener", "https")["id"], default_pool_id=pools["default"])
    seed_policy(sim, "https", "api", "a", [prefix("/")])
    redirect = cloud.run(
        "elb_l7policy", name="secure", listener="http", action="REDIRECT_TO_LISTENER", redirect_listener="https"
    )
    message = cloud.refused("elb_listener", name="https", state="absent")
    assert all(part in message for part in ("policy 'api'", "default pool 'default'", "target of the policy 'secure'"))

    sim.remove("l7policy", redirect["l7policy"]["id"])
    cloud.change("elb_listener", name="https", state="absent", cascade=True)
    assert (len(sim.all("pool")), sim.all("l7policy")) == (2, [])


def test_cascade_takes_a_whole_load_balancer_apart(cloud, sim):
    cloud.run(
        "elb_pool",
        name="a",
        loadbalancer="demo",
        protocol="HTTP",
        health_monitor={"type": "TCP"},
        members=[{"address": "10.0.0.1", "protocol_port": 80}],
    )
    seed_policy(sim, "https", "api", "a", [prefix("/")])
    cloud.run("elb_l7policy", name="secure", listener="http", action="REDIRECT_TO_LISTENER", redirect_listener="https")
    cloud.change("elb_loadbalancer", name="demo", state="absent", cascade=True)
    assert sim.counts() == {
        "loadbalancer": 1,
        "listener": 1,
        "certificate": 1,
    }


@pytest.mark.parametrize(
    "respell",
    [
        lambda pem: pem.replace("\n", "\r\n"),
        str.strip,
        lambda pem: f"\ufeff{pem}\n\n",
        lambda pem: pem.replace("\n", "\n  "),
    ],
)
def test_a_pem_is_compared_by_its_content(cloud, respell):
    created = cloud.change("elb_certificate", name="c", **key_pair())
    assert "BEGIN" not in repr(created["diff"])
    cloud.unchanged("elb_certificate", name="c", **{name: respell(pem) for name, pem in key_pair().items()})


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        ("listener", {"name": "new"}, "loadbalancer: This option is required to create the listener"),
        ("listener", {**WEB, "protocol": "TCP", "protocol_port": 80}, "80 is in use by the listener 'http'"),
        (
            "listener",
            {**WEB, "protocol": "HTTPS", "protocol_port": 1},
            "default_tls_container_ref: This option is required",
        ),
        ("listener", {**WEB, "protocol": "TCP", "protocol_port": 0}, "protocol_port: The value must be from 1"),
        (
            "listener",
            {
                **WEB,
                "protocol": "TCP",
                "port_ranges": [{"start_port": 1, "end_port": 5}, {"start_port": 5, "end_port": 9}],
            },
            "must not overlap",
        ),
        ("listener", {"name": "tcp", "client_timeout": 5}, "client_timeout: This option needs the protocol HTTP"),
        (
            "listener",
            {"name": "http", "protocol_port": 81},
            "protocol_port: This option cannot be changed from 80 to 81",
        ),
        ("listener", {"name": "http", "enhance_l7policy_enable": False}, "cannot be turned off"),
        ("listener", {"name": "shared-http", "enhance_l7policy_enable": True}, "needs a dedicated load balancer"),
        (
            "listener",
            {"name": "http", "insert_headers": {"X-Nope": True}},
            "insert_headers.X-Nope: This is not an option",
        ),
        ("listener", {"name": "https", "client_ca_tls_container_ref": "demo"}, "must have type client"),
        ("listener", {"name": "https", "default_tls_container_ref": ""}, "must be a name or an id"),
        ("loadbalancer", {"name": "new"}, "availability_zone_list: This option is required"),
        (
            "loadbalancer",
            {"name": "new", "guaranteed": False, "vip_subnet_id": "main", "ip_target_enable": True},
            "ip_target_enable: This option cannot be set",
        ),
        ("loadbalancer", {"name": "new", "guaranteed": True, "api_version": "v2"}, "needs API version v3"),
        ("certificate", {"name": "new"}, "certificate: This option is required to create"),
        ("certificate", {"name": "new", "certificate": "shop.crt"}, "not a file name"),
        (
            "certificate",
            {"name": "demo", "certificate": key_pair()["certificate"]},
            "private_key: This option is required",
        ),
        (
            "certificate",
            {"name": "demo", "private_key": key_pair()["private_key"]},
            "private_key: This option needs the option certificate",
        ),
        ("certificate", {"name": "new", "certificate": "".join(key_pair().values())}, "contains a private key"),
    ],
)
def test_bad_input(cloud, module, options, message):
    refusal = cloud.refused(f"elb_{module}", **options)
    assert message in refusal
    assert "BEGIN" not in refusal
