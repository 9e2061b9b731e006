"""The life cycle under each behaviour that a real cloud might show where the sources disagree."""

from __future__ import annotations

import pytest

from tests.simulator import ALTERNATIVES
from tests.support.cloud import Cloud
from tests.support.life_cycle import life_cycle

pytestmark = pytest.mark.usefixtures("impatient")
SLOW = {"read_lag_seconds": 0.03, "busy_seconds": 0.03}
SETTINGS = [(name, SLOW.get(name, value)) for name, values in ALTERNATIVES.items() for value in values]


def run_life_cycle(sim, version, advanced):
    cloud = Cloud(sim, api_version=version)
    for module, options in life_cycle(sim, advanced):
        # The real run ends by planning again, which must find nothing left to do.
        dry, real = cloud.run(module, check=True, **options), cloud.run(module, **options)
        assert (real["changed"], real["changes"], real["diff"]) == (True, dry["changes"], dry["diff"])
    assert not sim.counts()


@pytest.mark.parametrize(("name", "value"), SETTINGS)
@pytest.mark.slow
def test_each_switch(simulate, name, value):
    run_life_cycle(simulate(empty=True, **{name: value}), "v3", advanced=True)


@pytest.mark.slow
@pytest.mark.parametrize("pick", [0, -1])
@pytest.mark.parametrize(
    ("profile", "version"), [("huawei", "v3"), ("huawei", "v2"), ("huawei", "v2.0"), ("otc", "v3"), ("otc", "v2.0")]
)
def test_all_switches_at_once(simulate, profile, version, pick):
    # An error without a code says "not found" or "no such call" only by its status.
    switches = {name: SLOW.get(name, values[pick]) for name, values in ALTERNATIVES.items() if name != "error_shape"}
    run_life_cycle(simulate(profile=profile, empty=True, **switches), version, advanced=version == "v3")


def test_open_telekom_cloud_has_no_v2(simulate):
    assert (
        "check endpoint and api_version"
        in Cloud(simulate(profile="otc"), api_version="v2").attempt("elb_pool", name="p", state="absent")["msg"]
    )


@pytest.mark.parametrize(
    ("switch", "value", "options", "message"),
    [
        (
            "app_cookie_on_dedicated",
            "ignored",
            {"session_persistence": {"type": "APP_COOKIE", "cookie_name": "c"}},
            "differs in session_persistence",
        ),
        (
            "app_cookie_on_dedicated",
            "refused",
            {"session_persistence": {"type": "APP_COOKIE", "cookie_name": "c"}},
            "HTTP 400",
        ),
        (
            "expected_codes_on_shared",
            "ignored",
            {"loadbalancer": "demo-shared", "health_monitor": {"expected_codes": "204"}},
            "differs in expected_codes",
        ),
    ],
)
def test_a_wish_that_the_cloud_does_not_grant_fails(simulate, switch, value, options, message):
    result = Cloud(simulate(**{switch: value})).attempt(
        "elb_pool", **{"name": "p", "loadbalancer": "demo", "protocol": "HTTP", **options}
    )
    assert message in result["msg"]


def test_switches_that_the_life_cycle_does_not_reach(simulate):
    cloud = Cloud(
        simulate(tuple_hash_case="lower", redirect_listener_on_shared_v3="refused", monitor_type_update="refused")
    )
    cloud.change("elb_pool", name="ip", loadbalancer="demo", protocol="IP", lb_algorithm="2_TUPLE_HASH")
    cloud.change("elb_pool", name="p", loadbalancer="demo", protocol="HTTP", health_monitor={"type": "TCP"})
    assert cloud.attempt("elb_pool", name="p", health_monitor={"type": "HTTP"})["error"]["status"] == 400

    cloud.change(
        "elb_listener",
        name="secure",
        loadbalancer="demo-shared",
        protocol="HTTPS",
        protocol_port=443,
        default_tls_container_ref="demo",
    )
    redirect = {"name": "r", "listener": "shared-http", "action": "REDIRECT_TO_LISTENER", "redirect_listener": "secure"}
    assert "api_version v2 or v2.0" in cloud.attempt("elb_l7policy", **redirect)["msg"]
    cloud.change("elb_l7policy", **redirect, api_version="v2")
