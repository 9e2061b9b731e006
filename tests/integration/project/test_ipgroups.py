"""IP address groups, and what a listener lets in at each moment of a change."""

from __future__ import annotations

import pytest

from tests.simulator import ALTERNATIVES, Fault
from tests.support.cloud import Cloud
from tests.support.runs import run_dry_and_real

A, B, C = "192.0.2.1", "192.0.2.2", "192.0.2.3"
HTTP = {"name": "http", "loadbalancer": "demo"}


def seed_group(sim, name, *entries):
    return sim.seed("ipgroup", name=name, ip_list=[{"ip": entry} for entry in entries])["id"]


def restrict(sim, *groups, listener="http", **more):
    listener_id = sim.one("listener", listener)["id"]
    sim.change("listener", listener_id, ipgroup={"ipgroup_id": ",".join(groups), **more})
    return listener_id


def admitted(sim, listener="http"):
    return [address for address in (A, B, C) if sim.admits(sim.one("listener", listener)["id"], address)]


def watch(sim):
    """Return a list that gets who is let in after each write."""
    moments = []
    sim.after_write.append(lambda: moments.append(admitted(sim)))
    return moments


@pytest.mark.parametrize("spelling", ["first", *ALTERNATIVES["ipgroup_spelling"]])
def test_entries_are_compared_as_networks(cloud, sim, spelling):
    sim.switches.ipgroup_spelling = spelling
    entries = [A, "10.0.0.0/8", "2001:db8::1", "2001:db8:1::/48", "198.51.100.1-198.51.100.9"]
    cloud.change("elb_ipgroup", name="g", ip_list=entries)
    others = [
        f"{A}/32",
        A,
        "10.1.2.3/255.0.0.0",
        "2001:0DB8:0::1/128",
        "2001:db8:1::5/48",
        "198.51.100.1 - 198.51.100.9",
    ]
    cloud.unchanged("elb_ipgroup", name="g", ip_list=others[::-1])
    (group,) = cloud.run("elb_ipgroup_info", name="g")["ipgroups"]
    assert sorted(entry["ip"] for entry in group["ip_list"]) == sorted(entries)


def test_an_omitted_description_stays_and_an_empty_one_clears(cloud, sim):
    sim.seed("ipgroup", name="g", ip_list=[{"ip": A, "description": "gate"}, {"ip": B, "description": "door"}])
    diff = cloud.change("elb_ipgroup", name="g", ip_list=[A, {"ip": B, "description": ""}, C])["diff"]
    assert {item["ip"]: item["description"] for item in sim.one("ipgroup", "g")["ip_list"]} == {A: "gate", B: "", C: ""}
    assert diff["after"]["ip_list"] == [B, C, {"ip": A, "description": "gate"}]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "ip_list: This option is required to create the IP address group"),
        ({"ip_list": [A, "office"]}, "ip_list[1].ip: The value must be an address, a network"),
        ({"ip_list": [f"{B}-{A}"]}, "ip_list[0].ip: The value must be"),
        ({"ip_list": [f"{A}-2001:db8::1"]}, "ip_list[0].ip: The value must be"),
        ({"ip_list": [f"{A}/33"]}, "ip_list[0].ip: The value must be"),
        ({"ip_list": [{"description": "x"}]}, "ip_list[0].ip: This option is required"),
        ({"ip_list": [{"address": A}]}, "ip_list[0].address: This is not an option"),
        ({"ip_list": {"ip": A}}, "ip_list: The value must be a list"),
        ({"ip_list": ""}, "ip_list: The text has no address"),
        ({"ip_list": [A], "api_version": "v2"}, "api_version: API version v2 does not support any IP address group"),
    ],
)
def test_bad_input(cloud, options, words):
    assert words in cloud.refused("elb_ipgroup", name="g", **options)


@pytest.mark.parametrize("listener", ["http", "shared-http"])
def test_attach_switch_off_and_detach_on_open_telekom_cloud(simulate, listener):
    sim = simulate(profile="otc")
    cloud, group = Cloud(sim), seed_group(sim, "office, 2nd floor", A)
    result = cloud.change("elb_listener", name=listener, ipgroup={"ipgroup": "office, 2nd floor"})
    assert result["listener"]["ipgroup"] == {"ipgroup_id": group, "enable_ipgroup": True, "type": "white"}
    assert (result["diff"]["after"]["ipgroup"]["ipgroup"], admitted(sim, listener)) == (["office, 2nd floor"], [A])
    cloud.change("elb_listener", name=listener, ipgroup={"type": "black"})
    # As in release 1.0.0, an empty mapping keeps the group and its type.
    cloud.change("elb_listener", name=listener, ipgroup={})
    assert admitted(sim, listener) == [A, B, C]
    assert f"in use by the listener '{listener}'" in cloud.refused("elb_ipgroup", id=group, state="absent")
    cloud.change("elb_listener", name=listener, ipgroup={"enable_ipgroup": True})
    assert admitted(sim, listener) == [B, C]
    cloud.change("elb_listener", name=listener, ipgroup={"ipgroup": []})
    cloud.change("elb_ipgroup", id=group, state="absent")
    assert (sim.all("ipgroup"), sim.one("listener", listener)["ipgroup"]) == ([], None)


@pytest.mark.parametrize("answer", ["detaches", "ignored", "refused"])
def test_where_huawei_cloud_does_not_detach_it_is_switched_off(cloud, sim, short_waits, answer):
    sim.switches.empty_ipgroup_on_huawei = answer
    restrict(sim, seed_group(sim, "g", A), type="black")
    listeners, groups = [{"name": "http", "ipgroup": {"ipgroup": []}}], [{"name": "g", "state": "absent"}]
    spec = {"loadbalancer": "demo", "listeners": listeners, "ipgroups": groups}
    assert "give each listener another group in its place" in cloud.refused("elb_service", spec=spec)
    result = cloud.change("elb_listener", **HTTP, ipgroup={"ipgroup": ""})
    assert (admitted(sim), "switched off instead" in result["warnings"][0]) == ([A, B, C], True)
    assert (result["listener"]["ipgroup"] is None) == (answer == "detaches")
    cloud.change("elb_listener", **HTTP, ipgroup={"ipgroup": ["g", "g"], "enable_ipgroup": True})
    assert admitted(sim) == [A]


@pytest.mark.parametrize("more", [{"enable_ipgroup": True}, {"type": "white"}])
def test_an_empty_variable_does_not_open_a_listener(cloud, sim, more):
    restrict(sim, seed_group(sim, "g", A))
    assert "would allow access for everybody" in cloud.refused(
        "elb_listener", **HTTP, ipgroup={"ipgroup_id": "", **more}
    )


def test_several_groups_by_name_and_by_id(cloud, sim):
    one, other = seed_group(sim, "one", A), seed_group(sim, "other", B)
    cloud.change("elb_listener", **HTTP, ipgroup={"ipgroup": ["one", other]})
    assert admitted(sim) == [A, B]
    sim.inject(Fault("answer", path="/ipgroups", status=403, times=None))
    result = cloud.unchanged("elb_listener", **HTTP, ipgroup={"ipgroup_id": f"{other}, {one}"})
    assert sorted(result["listener"]["ipgroup"]["ipgroup_id"].split(",")) == sorted([one, other])


def test_a_duplicate_name_is_never_guessed_at(cloud, sim):
    seed_group(sim, "g", A), seed_group(sim, "g", B), seed_group(sim, "g2", C)
    assert "More than one IP address group is named 'g'" in cloud.refused(
        "elb_listener", **HTTP, ipgroup={"ipgroup": "g"}
    )
    assert "More than one" in cloud.refused("elb_ipgroup", name="g", state="absent")
    cloud.unchanged("elb_ipgroup", name="2", state="absent")


def test_emptying_a_whitelist_is_a_warning(cloud, sim):
    one, other = seed_group(sim, "one", A), seed_group(sim, "other", B)
    restrict(sim, one, other)
    restrict(sim, other, listener="plain", type="black")
    assert "warnings" not in cloud.change("elb_ipgroup", name="one", ip_list=[])
    (warning,) = cloud.run("elb_ipgroup", check=True, name="other", ip_list=[])["warnings"]
    assert ("listener 'http'" in warning, "blocks all clients" in warning, "plain" in warning) == (True, True, False)
    assert "blocks all clients" in cloud.change("elb_listener", name="tcp", ipgroup={"ipgroup": "one"})["warnings"][0]


def test_one_write_changes_a_list(cloud, sim):
    restrict(sim, seed_group(sim, "g", A, B))
    moments = watch(sim)
    cloud.change("elb_ipgroup", name="g", ip_list=[B, C])
    spec = {"loadbalancer": "demo", "ipgroups": [{"name": "g", "ip_list": [A, B]}]}
    cloud.change("elb_service", spec={**spec, "listeners": [{"name": "http", "ipgroup": {"ipgroup": "g"}}]})
    assert moments == [[B, C], [A, B]]


@pytest.mark.parametrize("kind", ["white", "black"])
@pytest.mark.parametrize("case", ["between its groups", "to another group", "to a new group"])
def test_a_spec_that_only_moves_addresses_never_changes_who_is_let_in(cloud, sim, case, kind):
    one, other = seed_group(sim, "one", A), seed_group(sim, "other", B)
    restrict(sim, one, *([other] if case == "between its groups" else []), type=kind)
    target = "new" if case == "to a new group" else "other"
    groups = [{"name": "one", "ip_list": [B if case == "between its groups" else C]}, {"name": target, "ip_list": [A]}]
    listeners = [] if case == "between its groups" else [{"name": "http", "ipgroup": {"ipgroup": target}}]
    spec, before, moments = (
        {"loadbalancer": "demo", "ipgroups": groups, "listeners": listeners},
        admitted(sim),
        watch(sim),
    )
    plan = cloud.run("elb_service", check=True, spec=spec)["plan"]
    result = cloud.change("elb_service", spec=spec, approved_plan=plan)
    assert [[entry["ip"] for entry in group["ip_list"]] for group in result["ipgroups"]] == [
        g["ip_list"] for g in groups
    ]
    cloud.change("elb_service", spec=result["undo"])
    assert len(moments) > 3
    assert moments == [before] * len(moments)


def test_a_handover_beside_a_listener_of_the_same_name_on_another_load_balancer(cloud, sim):
    one, other = seed_group(sim, "one", A, B), seed_group(sim, "other", B)
    own = restrict(sim, one)
    sim.change("listener", restrict(sim, one, other, listener="shared-http"), name="http")
    moments = []
    sim.after_write.append(lambda: moments.append(sim.admits(own, B)))
    listeners = [{"name": "http", "ipgroup": {"ipgroup": ["one", "other"]}}]
    cloud.change(
        "elb_service",
        spec={"loadbalancer": "demo", "ipgroups": [{"name": "one", "ip_list": [A]}], "listeners": listeners},
    )
    assert moments == [True, True]


def test_a_listener_is_switched_on_only_when_its_group_has_the_new_entries(cloud, sim):
    one = seed_group(sim, "one", A)
    seed_group(sim, "other", A)
    restrict(sim, one, enable_ipgroup=False), restrict(sim, one, listener="plain")
    listeners = [
        {"name": "http", "ipgroup": {"enable_ipgroup": True}},
        {"name": "plain", "ipgroup": {"ipgroup": "other"}},
    ]
    moments = watch(sim)
    cloud.change(
        "elb_service",
        spec={"loadbalancer": "demo", "ipgroups": [{"name": "one", "ip_list": [B]}], "listeners": listeners},
    )
    assert (all(B in now for now in moments), moments[-1]) == (True, [B])


def test_an_export_without_the_right_to_read_groups(cloud, sim):
    group = seed_group(sim, "g", A)
    restrict(sim, group)
    sim.inject(Fault("answer", path="/ipgroups", status=403, times=None))
    result = cloud.run("elb_service_info", loadbalancer="demo")
    assert (group in str(result["service"]), "has only their ids" in result["warnings"][0]) == (True, True)
    cloud.unchanged("elb_service", spec=result["service"])


def test_a_handover_that_has_no_room_is_refused(cloud, sim):
    sim.switches.ipgroup_entry_limit = "per_group"
    old, new = ([f"10.{third}.{number}.1" for number in range(200)] for third in (1, 2))
    restrict(sim, seed_group(sim, "one", *old), seed_group(sim, "other", *new))
    groups = [{"name": "one", "ip_list": new}, {"name": "other", "ip_list": old}]
    assert "would leave a gap" in cloud.refused("elb_service", spec={"loadbalancer": "demo", "ipgroups": groups})


def test_a_dry_run_knows_who_uses_a_group(simulate, tmp_path):
    results = run_dry_and_real(
        Cloud(simulate(profile="otc")),
        tmp_path,
        ("elb_ipgroup", {"name": "g", "ip_list": [A]}),
        ("elb_listener", {**HTTP, "ipgroup": {"ipgroup": "g"}}),
        ("elb_ipgroup", {"name": "g", "state": "absent"}),
        ("elb_listener", {**HTTP, "ipgroup": {"ipgroup": []}}),
        ("elb_ipgroup", {"name": "g", "state": "absent"}),
        ("elb_listener", {**HTTP, "ipgroup": {"ipgroup": "g"}}),
    )
    assert [bool(result.get("failed")) for result in results] == [False, False, True, False, False, True]


@pytest.mark.parametrize("profile", ["huawei", "otc"])
def test_the_undo_of_a_first_whitelist(simulate, short_waits, profile):
    sim = simulate(profile=profile)
    listeners = [{"name": "http", "ipgroup": {"ipgroup": "g"}}]
    spec = {"loadbalancer": "demo", "ipgroups": [{"name": "g", "ip_list": [A]}], "listeners": listeners}
    result = Cloud(sim).change("elb_service", spec=spec)
    Cloud(sim).change("elb_service", spec=result["undo"])
    stays = profile == "huawei"
    assert (admitted(sim), bool(sim.all("ipgroup")), "stays, because Huawei Cloud" in str(result)) == (
        [A, B, C],
        stays,
        stays,
    )


def test_a_failed_detachment_is_not_taken_for_a_cloud_that_cannot(cloud, sim):
    restrict(sim, seed_group(sim, "g", A))
    sim.inject(Fault("answer", writes_only=True, status=403, body={"error_code": "ELB.9803"}))
    assert (cloud.attempt("elb_listener", **HTTP, ipgroup={"ipgroup": []})["failed"], admitted(sim)) == (True, [A])


def test_a_listener_moves_to_a_group_that_another_leaves(cloud, sim):
    restrict(sim, seed_group(sim, "own", A))
    restrict(sim, seed_group(sim, "left", B), listener="plain")
    moves = [{"name": name, "ipgroup": {"ipgroup": group}} for name, group in (("http", "left"), ("plain", "new"))]
    groups, moments = [{"name": "left", "ip_list": [A]}, {"name": "new", "ip_list": [B]}], watch(sim)
    cloud.change("elb_service", spec={"loadbalancer": "demo", "ipgroups": groups, "listeners": moves})
    assert (all(A in now for now in moments), moments[-1], admitted(sim, "plain")) == (True, [A], [B])


def test_an_exact_export_and_an_undo_take_back_a_description(cloud, sim):
    restrict(sim, seed_group(sim, "g", A))
    exact = cloud.run("elb_service_info", loadbalancer="demo", exact=True)["service"]
    spec = {"loadbalancer": "demo", "ipgroups": [{"name": "g", "ip_list": [{"ip": A, "description": "new"}]}]}
    for is_undo in (True, False):
        undo = cloud.run("elb_service", spec=spec)["undo"]
        cloud.change("elb_service", spec=undo if is_undo else exact)
        assert sim.one("ipgroup", "g")["ip_list"] == [{"ip": A, "description": ""}]


def test_a_group_whose_id_is_gone_is_not_taken_for_another_of_the_same_name(cloud, sim):
    theirs = seed_group(sim, "g", B)
    cloud.change(
        "elb_service", spec={"loadbalancer": "demo", "ipgroups": [{"id": "0" * 32, "name": "g", "ip_list": [A]}]}
    )
    assert ([entry["ip"] for entry in sim.one("ipgroup", theirs)["ip_list"]], len(sim.all("ipgroup"))) == ([B], 2)
