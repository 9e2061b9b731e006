"""Tags, zones, TLS policies and access logs, on load balancers that exist."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.public_shop import LOG, MODERN
from tests.support.runs import run_dry_and_real

TAGGED = [("loadbalancer", "demo"), ("loadbalancer", "demo-shared"), ("listener", "http"), ("listener", "shared-http")]


def tags(sim, kind, name):
    return {tag["key"]: tag["value"] for tag in sim.one(kind, name)["tags"]}


@pytest.mark.parametrize(("kind", "name"), TAGGED)
def test_tags_of_others_stay_unless_they_are_purged(cloud, sim, kind, name):
    sim.set_tags(kind, sim.one(kind, name)["id"], {"theirs": "1", "team": "old", "_sys_project": "0"})
    cloud.change(f"elb_{kind}", name=name, tags={"team": "new", "tier": 0, "blank": "", "skipped": None})
    assert tags(sim, kind, name) == {"theirs": "1", "team": "new", "tier": "0", "blank": "", "_sys_project": "0"}
    cloud.unchanged(f"elb_{kind}", name=name, tags={})
    cloud.change(f"elb_{kind}", name=name, tags=[{"key": "team"}, {"key": "blank", "state": "absent"}])
    cloud.change(f"elb_{kind}", name=name, tags=[{"key": "team"}], purge_tags=True)
    assert tags(sim, kind, name) == {"team": "new", "_sys_project": "0"}
    assert all("/tags/action" in write.path for write in sim.writes)


def test_a_full_set_of_tags_is_replaced_by_another(cloud, sim):
    sim.switches.tags_per_resource = 20
    for prefix in "ab":
        wanted = {f"{prefix}{number}": "x" for number in range(20)}
        cloud.change("elb_loadbalancer", name="demo", tags=wanted, purge_tags=True)
    assert tags(sim, "loadbalancer", "demo") == wanted


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"purge_tags": True}, "purge_tags: This option needs the option tags"),
        ({"tags": [{"key": "a"}, {"key": "a", "value": "b"}]}, "The key 'a' is listed twice"),
        ({"tags": {"a": ["b"]}}, "tags[0].value: The value must be text"),
        ({"tags": {"": "b"}}, "tags[0].key: The value must be"),
        ({"tags": {"a": "b"}, "api_version": "v2"}, "tags: This option needs API version v3, not v2"),
    ],
)
def test_bad_tags(cloud, options, words):
    assert words in cloud.refused("elb_loadbalancer", name="demo-shared", **options)


def test_an_undo_takes_back_only_its_own_tags(cloud, sim):
    owner = sim.one("loadbalancer", "demo")["id"]
    sim.set_tags("loadbalancer", owner, {"changed": "1", "purged": "1"})
    spec = {"loadbalancer": {"name": "demo", "tags": {"changed": "2", "added": "2"}, "purge_tags": True}}
    undo = cloud.change("elb_service", spec=spec)["undo"]
    sim.set_tags("loadbalancer", owner, {**tags(sim, "loadbalancer", "demo"), "later": "3"})
    cloud.change("elb_service", spec=undo)
    assert tags(sim, "loadbalancer", "demo") == {"changed": "1", "purged": "1", "later": "3"}


def test_a_tag_that_no_creation_takes_follows_it(cloud, sim):
    sim.switches.tag_lengths, long = "128/255", {"a": "b" * 50}
    cloud.change(
        "elb_loadbalancer", name="lb", subnet="main", availability_zone_list=list(sim.account.zones[:1]), tags=long
    )
    cloud.change("elb_listener", name="new", loadbalancer="lb", protocol="TCP", protocol_port=1, tags=long)
    assert tags(sim, "loadbalancer", "lb") == tags(sim, "listener", "new") == long


@pytest.mark.in_process_only
def test_a_lost_answer_to_a_new_zone_while_reads_lag(cloud, sim, no_sleep):
    sim.switches.read_lag_seconds, zones = 1, list(sim.account.zones[-1:])
    sim.inject(Fault("drop_after_commit", writes_only=True))
    cloud.run("elb_loadbalancer", name="demo", availability_zone_list=zones)
    assert (sim.one("loadbalancer", "demo")["availability_zone_list"], len(sim.writes)) == (zones, 2)


def test_new_zones_come_before_old_ones_go(cloud, sim):
    (old, *_rest), seen = sim.one("loadbalancer", "demo")["availability_zone_list"], []
    new = next(
        zone for zone in sim.account.zones if zone not in sim.one("loadbalancer", "demo")["availability_zone_list"]
    )
    sim.after_write.append(lambda: seen.append(set(sim.one("loadbalancer", "demo")["availability_zone_list"])))
    result = cloud.change("elb_loadbalancer", name="demo", availability_zone_list=[new])
    assert (seen[0] >= {old, new}, seen[1:], f"Moving out of {old}" in result["warnings"][0]) == (True, [{new}], True)


def test_no_zone_is_left_if_the_new_one_is_not_stored(cloud, sim, short_waits):
    sim.inject(Fault("answer", path="/batch-add", body={}))
    result = cloud.attempt("elb_loadbalancer", name="demo", availability_zone_list=list(sim.account.zones[-1:]))
    assert ("did not store them" in result["msg"], len(sim.writes)) == (True, 1)


@pytest.mark.parametrize(
    ("profile", "name", "count", "words"),
    [
        ("otc", "demo", 1, "cannot move"),
        ("huawei", "demo-shared", 1, "is shared"),
        ("huawei", "demo", 0, "not be empty"),
    ],
)
def test_zones_that_cannot_change(simulate, profile, name, count, words):
    sim = simulate(profile=profile)
    zones = list(sim.account.zones[::-1][:count])
    assert words in Cloud(sim).refused("elb_loadbalancer", name=name, availability_zone_list=zones)


@pytest.mark.parametrize("profile", ["huawei", "otc"])
def test_a_tls_policy_by_name(simulate, tmp_path, profile):
    sim = simulate(profile=profile)
    cloud = Cloud(sim)
    made = cloud.change("elb_security_policy", name="modern", **MODERN)["security_policy"]
    cloud.unchanged(
        "elb_security_policy", name="modern", **{key: [v.lower() for v in MODERN[key][::-1]] for key in MODERN}
    )
    diff = cloud.change("elb_listener", name="https", security_policy="modern")["diff"]
    assert (sim.one("listener", "https")["security_policy_id"], diff["after"]["security_policy_id"]) == (
        made["id"],
        "modern",
    )
    assert "no effect" in cloud.change("elb_listener", name="https", tls_ciphers_policy="tls-1-1")["warnings"][0]
    cloud.change("elb_security_policy", name="modern", protocols=["TLSv1.3"])
    (found,) = cloud.run("elb_security_policy_info")["security_policies"]
    assert (found["protocols"], found["listeners"]) == (["TLSv1.3"], [{"id": sim.one("listener", "https")["id"]}])
    removal = ("elb_security_policy", {"name": "modern", "state": "absent"})
    refused, *_rest = run_dry_and_real(
        cloud, tmp_path, removal, ("elb_listener", {"name": "https", "security_policy": ""}), removal
    )
    assert ("in use by the listener 'https'" in refused["msg"], sim.all("security_policy")) == (True, [])


@pytest.mark.parametrize(
    ("module", "options", "words"),
    [
        ("elb_security_policy", {"name": "new", "protocols": ["TLSv1.2"]}, "ciphers: This option is required"),
        ("elb_security_policy", {"name": "modern", "protocols": []}, "protocols: The list must not be empty"),
        ("elb_security_policy", {"name": "modern", "protocols": ["SSLv3"]}, "protocols[0]: The value must be TLSv1, "),
        (
            "elb_security_policy",
            {"name": "modern", "protocols": ["TLSv1.3"], "ciphers": ["AES128-SHA"]},
            "None of the ciphers works",
        ),
        ("elb_listener", {"name": "https", "security_policy": "tls-1-2-strict"}, "Give it as tls_ciphers_policy"),
        ("elb_listener", {"name": "shared-http", "security_policy": "modern"}, "needs a dedicated load balancer"),
    ],
)
def test_tls_policies_that_cannot_be_right(cloud, sim, module, options, words):
    sim.seed("security_policy", name="modern", **MODERN)
    assert words in cloud.refused(module, **options)


@pytest.mark.parametrize("name", ["demo", "demo-shared"])
def test_an_access_log_is_started_moved_and_stopped(cloud, sim, name):
    result = cloud.change("elb_loadbalancer", name=name, access_log=LOG)
    assert (result["diff"]["after"]["access_log"], result["changes"][0]["resource"]) == (LOG, "logtank")
    cloud.unchanged("elb_loadbalancer", name=name)
    cloud.change("elb_loadbalancer", name=name, access_log={"log_stream_id": "3" * 32})
    (found,) = cloud.run("elb_loadbalancer_info", name=name)["loadbalancers"]
    assert found["access_log"] == {**LOG, "id": sim.all("logtank")[0]["id"], "log_topic_id": "3" * 32}
    cloud.change("elb_loadbalancer", name=name, access_log={})
    assert sim.all("logtank") == []


def test_an_access_log_is_exported_undone_and_deleted_with_its_load_balancer(cloud, sim):
    without = cloud.run("elb_service_info", loadbalancer="demo", exact=True)["service"]
    sim.seed("logtank", loadbalancer_id=sim.one("loadbalancer", "demo")["id"], **LOG)
    assert cloud.run("elb_service_info", loadbalancer="demo")["service"]["loadbalancer"]["access_log"] == LOG
    for spec in (without, {"loadbalancer": {"name": "demo", "state": "absent", "cascade": True}}):
        undo = cloud.change("elb_service", spec=spec)["undo"]
        assert sim.all("logtank") == []
        assert cloud.change("elb_service", spec=undo)["loadbalancer"]["access_log"].items() > LOG.items()


def test_a_task_that_only_waits_returns_the_access_log(cloud, sim):
    sim.switches.busy_seconds = 0.5
    cloud.run("elb_loadbalancer", name="demo", access_log=LOG)
    cloud.run("elb_loadbalancer", name="demo", description="busy", wait=False)
    assert (
        cloud.run("elb_loadbalancer", name="demo", access_log=LOG)["loadbalancer"]["access_log"].items() > LOG.items()
    )


def test_of_several_access_logs_none_is_guessed_at(cloud, sim):
    sim.switches.logtanks_per_loadbalancer = "several"
    for topic in "34":
        sim.seed("logtank", loadbalancer_id=sim.one("loadbalancer", "demo")["id"], **{**LOG, "log_topic_id": topic})
    cloud.unchanged("elb_loadbalancer", name="demo", access_log={"log_topic_id": "4"})
    assert "has several" in cloud.attempt("elb_loadbalancer", check=True, name="demo", access_log=LOG)["msg"]
