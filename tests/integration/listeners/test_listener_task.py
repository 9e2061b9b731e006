"""elb_listener."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair
from tests.support.policies import prefix, seed_policy, seed_pools

WEB = {"name": "web", "loadbalancer": "demo"}


def differences(before, after):
    return {key for key in after if after[key] != before.get(key)} - {"updated_at"}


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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "new"}, "loadbalancer: This option is required to create the listener"),
        ({**WEB, "protocol": "TCP", "protocol_port": 80}, "80 is in use by the listener 'http'"),
        ({**WEB, "protocol": "HTTPS", "protocol_port": 1}, "default_tls_container_ref: This option is required"),
        ({**WEB, "protocol": "TCP", "protocol_port": 0}, "protocol_port: The value must be from 1"),
        (
            {
                **WEB,
                "protocol": "TCP",
                "port_ranges": [{"start_port": 1, "end_port": 5}, {"start_port": 5, "end_port": 9}],
            },
            "must not overlap",
        ),
        ({"name": "tcp", "client_timeout": 5}, "client_timeout: This option needs the protocol HTTP"),
        ({"name": "http", "protocol_port": 81}, "protocol_port: This option cannot be changed from 80 to 81"),
        ({"name": "http", "enhance_l7policy_enable": False}, "cannot be turned off"),
        ({"name": "shared-http", "enhance_l7policy_enable": True}, "needs a dedicated load balancer"),
        ({"name": "http", "insert_headers": {"X-Nope": True}}, "insert_headers.X-Nope: This is not an option"),
        ({"name": "https", "client_ca_tls_container_ref": "demo"}, "must have type client"),
        ({"name": "https", "default_tls_container_ref": ""}, "must be a name or an id"),
    ],
)
def test_bad_input(cloud, options, message):
    refusal = cloud.refused("elb_listener", **options)
    assert message in refusal
    assert "BEGIN" not in refusal
