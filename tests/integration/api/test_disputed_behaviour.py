"""The life cycle under each behaviour that a real cloud might show where the sources disagree."""

from __future__ import annotations

import re

import pytest

from tests.simulator import ALTERNATIVES
from tests.support.cloud import Cloud
from tests.support.life_cycle import SITES, front_life_cycle, life_cycle

pytestmark = pytest.mark.usefixtures("short_waits")
SLOW = {"read_lag_seconds": 0.03, "busy_seconds": 0.03, "eip_passing_seconds": 0.03}
SETTINGS = [(name, SLOW.get(name, value)) for name, values in ALTERNATIVES.items() for value in values]
# Where a switch takes away what the front life cycle needs: a site on which it does, and the words of the refusal.
TAKEN_AWAY = {
    ("zone_changes", False): ("Huawei dedicated", "availability-zone/batch-add failed .* does not have the operation"),
    ("groups_and_policies", False): ("OTC dedicated", "ipgroups failed .* does not have the operation"),
    ("ipgroups_per_listener", "one"): ("Huawei shared", "HTTP 400.* takes one id"),
    ("ipgroup_ipv6_on_otc", False): ("OTC shared", "HTTP 400.* IPv6 entries are not supported"),
    ("tag_delete_action", False): ("OTC shared", "tags/action failed .HTTP 400"),
    ("eip_v3", False): ("OTC dedicated", "public_ip: This region has no API call to bind or unbind"),
    ("eip_given_at_creation", "stays_bound"): ("OTC dedicated", "disassociate-instance failed .HTTP 400.* as before"),
    ("elb_rights_only", True): (
        "Huawei shared",
        "subnet: .* cannot be looked up\\. .* id, which works without a lookup",
    ),
}
# The switches that bear on the front life cycle's calls, by the site on which each is run.
FRONT_SWITCHES = {
    "Huawei dedicated": (
        r"next_marker\w+|page_size_cap|name_filter|shuffle_lists|list_without\w+|(not_found|duplicate|in_use)_status"
        r"|extra_fields|unused_objects|normalise_addresses|nested_put|ipgroup_spelling|empty_ipgroup_on_huawei"
        r"|(read_lag|busy|eip_passing)_seconds|dedicated_eip\w+|server_name_filter"
    ),
    "OTC shared": (
        r"error_shape|unknown_filter|nested_put|ipgroups_per_listener|ipgroup_entry_limit|logtank\w+|tags?_\w+"
        r"|(read_lag|busy|eip_passing)_seconds|shared_eip_by_v3|port_has_eip_status"
    ),
}


def front_settings():
    for site, pattern in FRONT_SWITCHES.items():
        named = (setting for setting in SETTINGS if re.fullmatch(pattern, setting[0]))
        yield from (
            pytest.param(site, {name: value}, id=f"{site}-{name}-{value}")
            for name, value in named
            if (name, value) not in TAKEN_AWAY
        )
    # A shared load balancer does without v3 of the public IPs, and only then is v1 asked for a name.
    for site, more in (
        ("Huawei shared", {}),
        ("OTC shared", {"eip_v1_address_filter": True, "missing_path": "ELB.8903"}),
    ):
        yield pytest.param(site, {"eip_v3": False, **more}, id=f"{site}-eip_v3-False")


def run_life_cycle(sim, version, advanced, tasks=life_cycle):
    cloud = Cloud(sim, api_version=version)
    for module, options in tasks(sim, advanced):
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


def run_front_life_cycle(simulate, site, **switches):
    profile, dedicated = SITES[site]
    sim = simulate(profile=profile, empty=True, **switches)
    run_life_cycle(sim, "v3", dedicated, front_life_cycle)
    assert [item["alias"] for item in sim.all("publicip") if item["status"] == "DOWN"] == ["eip-a", "eip-b", "eip-c"]


def test_the_front_life_cycle(simulate):
    run_front_life_cycle(simulate, "OTC dedicated")


@pytest.mark.slow
@pytest.mark.parametrize(("site", "switches"), list(front_settings()))
def test_each_switch_at_the_front(simulate, site, switches):
    run_front_life_cycle(simulate, site, **switches)


@pytest.mark.slow
@pytest.mark.parametrize("pick", [0, -1])
@pytest.mark.parametrize("site", SITES)
def test_all_switches_at_once_at_the_front(simulate, site, pick):
    picked = ((name, SLOW.get(name, values[pick])) for name, values in ALTERNATIVES.items() if name != "error_shape")
    switches = {name: value for name, value in picked if (name, value) not in TAKEN_AWAY}
    # The life cycle sets a description.
    run_front_life_cycle(simulate, site, **{**switches, "ignored_fields": ()})


@pytest.mark.slow
@pytest.mark.parametrize(("name", "value"), TAKEN_AWAY)
def test_what_a_switch_takes_away_is_refused_clearly(simulate, name, value):
    site, words = TAKEN_AWAY[name, value]
    profile, dedicated = SITES[site]
    sim = simulate(profile=profile, empty=True, **{name: value})
    results = (Cloud(sim).attempt(module, **options) for module, options in front_life_cycle(sim, dedicated))
    refusal = next(result for result in results if result.get("failed"))
    assert re.search(words, refusal["msg"])
    assert "exception" not in refusal


def test_where_public_ips_have_no_names_their_addresses_work(simulate):
    sim = simulate(profile="otc", eip_v3=False, eip_v1_alias=False)
    cloud, address = Cloud(sim), sim.one("publicip", "eip-a")["public_ip_address"]
    assert "no public IP 'eip-a'" in cloud.attempt("elb_loadbalancer", name="demo-shared", public_ip="eip-a")["msg"]
    cloud.change("elb_loadbalancer", name="demo-shared", public_ip=address)


@pytest.mark.parametrize("switches", [{"groups_and_policies": False, "eip_v3": False}, {"elb_rights_only": True}])
def test_what_is_taken_away_is_not_missed_by_a_spec_that_does_not_name_it(simulate, switches):
    cloud = Cloud(simulate(profile="otc", **switches))
    cloud.unchanged("elb_service", spec=cloud.run("elb_service_info", loadbalancer="demo", exact=True)["service"])
    removal = {"loadbalancer": {"name": "demo", "state": "absent", "cascade": True}}
    cloud.change("elb_service", spec=cloud.change("elb_service", spec=removal)["undo"])


def test_open_telekom_cloud_has_no_v2(simulate):
    assert (
        "Check endpoint and api_version"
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
