"""Binding, swapping and unbinding. No public IP is taken from another resource, and none is released."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.runs import run_dry_and_real

BOTH_KINDS = pytest.mark.parametrize("name", ["demo", "demo-shared"])
BINDING = r"associate-instance|/v1/.*/publicips/"
FORBIDDEN = {"status": 403, "body": {"code": "SYS.0403", "message": "No permission."}}


def bound(sim, name):
    return [sim.one("publicip", item["publicip_id"])["alias"] for item in sim.one("loadbalancer", name)["publicips"]]


def bind(sim, alias, name):
    sim.bind(sim.one("publicip", alias)["id"], sim.one("loadbalancer", name)["id"])


@BOTH_KINDS
@pytest.mark.parametrize(
    "settings", [{"profile": "otc"}, {"eip_passing_seconds": 0.05, "dedicated_eip_status": "ACTIVE"}]
)
def test_bind_swap_and_unbind(simulate, short_waits, name, settings):
    sim = simulate(**settings)
    cloud, first, second = Cloud(sim), sim.one("publicip", "eip-a"), sim.one("publicip", "eip-b")
    result = cloud.change("elb_loadbalancer", name=name, public_ip="eip-a")
    assert (result["loadbalancer"]["publicip_id"], bound(sim, name)) == (first["id"], ["eip-a"])
    swap = cloud.change("elb_loadbalancer", name=name, public_ip=second["public_ip_address"])
    addresses = [swap["diff"][side]["public_ip"] for side in ("before", "after")]
    assert (addresses, bound(sim, name)) == ([first["public_ip_address"], second["public_ip_address"]], ["eip-b"])
    assert f"{first['public_ip_address']} is unbound" in swap["warnings"][0]
    cloud.unchanged("elb_loadbalancer", name=name, public_ip=second["id"])
    cloud.change("elb_loadbalancer", name=name, public_ip="")
    assert (bound(sim, name), len(sim.all("publicip"))) == ([], 4)


@pytest.mark.parametrize("guaranteed", [True, False])
def test_a_new_load_balancer_is_public_and_tagged(cloud, sim, guaranteed):
    zones = {"availability_zone_list": list(sim.account.zones[:1])} if guaranteed else {}
    options = {"name": "lb", "guaranteed": guaranteed, "subnet": "main", "public_ip": "eip-a", "tags": {"a": "b"}}
    (change,) = cloud.change("elb_loadbalancer", **options, **zones)["changes"]
    assert ({"public_ip", "tags"} <= set(change["fields"]), bound(sim, "lb")) == (True, ["eip-a"])
    assert sim.one("loadbalancer", "lb")["tags"] == [{"key": "a", "value": "b"}]


@BOTH_KINDS
def test_one_that_cannot_be_had_is_refused_before_the_old_one_goes(cloud, sim, name):
    bind(sim, "eip-a", name)
    bind(sim, "eip-b", "demo" if name == "demo-shared" else "demo-shared")
    sim.force("publicip", sim.one("publicip", "eip-c")["id"], status="FREEZED")
    sim.seed("publicip", alias="duplicate"), sim.seed("publicip", alias="duplicate")
    for reference, words in (
        ("eip-server", "never takes a public IP away"),
        ("eip-b", "never takes a public IP away"),
        ("eip-c", "has the status FREEZED"),
        ("duplicate", "More than one public IP is named 'duplicate'"),
    ):
        assert words in cloud.refused("elb_loadbalancer", name=name, description="new", public_ip=reference)
    assert "There is no public IP 'eip'" in cloud.attempt("elb_loadbalancer", name=name, public_ip="eip")["msg"]
    assert (bound(sim, name), sim.writes) == (["eip-a"], [])


@BOTH_KINDS
def test_if_another_takes_the_new_one_during_a_swap_the_old_one_comes_back(cloud, sim, name):
    other = "demo" if name == "demo-shared" else "demo-shared"
    bind(sim, "eip-a", name)
    sim.after_write.append(lambda: bound(sim, other) or bind(sim, "eip-b", other))
    result = cloud.attempt("elb_loadbalancer", name=name, public_ip="eip-b")
    assert (result["failed"], result["changes"], result["msg"].endswith(", as before.")) == (True, [], True)
    assert (bound(sim, name), bound(sim, other)) == (["eip-a"], ["eip-b"])


@BOTH_KINDS
def test_after_a_lost_answer_it_is_not_unbound_from_its_next_holder(cloud, sim, short_waits, name):
    other = "demo" if name == "demo-shared" else "demo-shared"
    bind(sim, "eip-a", name)
    sim.inject(Fault("drop_after_commit", writes_only=True))
    sim.after_write.append(lambda: bound(sim, other) or bind(sim, "eip-a", other))
    assert cloud.run("elb_loadbalancer", name=name, public_ip="")["changed"]
    assert (bound(sim, name), bound(sim, other), len(sim.writes)) == ([], ["eip-a"], 1)


@BOTH_KINDS
@pytest.mark.in_process_only
def test_after_a_throttle_it_is_not_unbound_from_its_next_holder(cloud, sim, no_sleep, name):
    other = "demo" if name == "demo-shared" else "demo-shared"
    bind(sim, "eip-a", name)
    sim.inject(Fault("throttle", writes_only=True))
    no_sleep.append(
        lambda: bound(sim, other) or (sim.unbind(sim.one("publicip", "eip-a")["id"]), bind(sim, "eip-a", other))
    )
    cloud.run("elb_loadbalancer", name=name, public_ip="")
    assert (bound(sim, other), len(sim.writes)) == (["eip-a"], 1)


@BOTH_KINDS
@pytest.mark.parametrize("skip", [0, 1])
@pytest.mark.in_process_only
def test_a_lost_answer_while_reads_lag(cloud, sim, no_sleep, name, skip):
    bind(sim, "eip-a", name)
    sim.switches.read_lag_seconds = 1
    sim.inject(Fault("drop_after_commit", writes_only=True, skip=skip))
    (change,) = cloud.run("elb_loadbalancer", name=name, public_ip="eip-b")["changes"]
    assert (change["fields"], bound(sim, name), len(sim.writes)) == (["public_ip"], ["eip-b"], 2)


@pytest.mark.in_process_only
def test_going_back_to_one_that_is_still_being_unbound(cloud, sim, no_sleep):
    bind(sim, "eip-a", "demo")
    sim.switches.eip_passing_seconds = 4
    result = cloud.attempt("elb_loadbalancer", name="demo", public_ip="eip-b", wait_timeout=1)
    assert "has no public IP now" in result["msg"]
    assert cloud.run("elb_loadbalancer", name="demo", public_ip="eip-a")["changed"]
    sim.clock.advance(10)
    assert bound(sim, "demo") == ["eip-a"]


@pytest.mark.parametrize(
    ("fault", "verb"), [({"kind": "answer", **FORBIDDEN}, "has"), ({"kind": "drop_before_commit"}, "may have")]
)
@pytest.mark.usefixtures("short_waits")
def test_the_summary_of_a_swap_whose_binds_both_fail(cloud, sim, fault, verb):
    bind(sim, "eip-a", "demo")
    sim.inject(Fault(**fault, path="/associate-instance", times=None))
    result = cloud.attempt(
        "elb_service", spec={"loadbalancer": {"name": "demo", "public_ip": "eip-b"}}, retry_timeout=0
    )
    assert result["summary"][1:3] == [
        f"update load balancer 'demo': public_ip {sim.one('publicip', 'eip-a')['public_ip_address']} -> (none)",
        f"The load balancer 'demo' {verb} no public IP now.",
    ]
    sim.clear_faults()
    cloud.change("elb_service", spec=result["undo"])
    assert bound(sim, "demo") == ["eip-a"]


def test_a_swap_that_stops_half_way_says_so_and_a_rerun_finishes_it(cloud, sim):
    bind(sim, "eip-a", "demo")
    sim.inject(Fault("answer", path="/associate-instance", times=None, **FORBIDDEN))
    result = cloud.attempt("elb_loadbalancer", name="demo", public_ip="eip-b")
    assert ("has no public IP now" in result["msg"], result["changes"][0]["fields"]) == (True, ["public_ip"])
    sim.clear_faults()
    cloud.change("elb_loadbalancer", name="demo", public_ip="eip-b")
    assert bound(sim, "demo") == ["eip-b"]


def test_a_failure_reports_only_the_options_that_were_set(cloud, sim):
    sim.inject(Fault("answer", path=BINDING, writes_only=True, times=None, **FORBIDDEN))
    options = {"name": "demo", "description": "new", "tags": {"a": "b"}, "public_ip": "eip-a"}
    result = cloud.attempt("elb_service", spec={"loadbalancer": options})
    assert (result["changes"][0]["fields"], "public_ip" in result["summary"][1]) == (["description", "tags"], False)


def test_a_bind_that_is_accepted_and_not_made_fails(cloud, sim, short_waits):
    sim.inject(Fault("answer", path="/associate-instance", body={"publicip": {}}))
    assert "is not bound" in cloud.attempt("elb_loadbalancer", name="demo", public_ip="eip-a")["msg"]


def test_a_busy_public_ip_is_waited_for(cloud, sim, short_waits):
    sim.inject(Fault("answer", path="/associate-instance", times=4, status=409, body={"code": "VPC.0512"}))
    cloud.change("elb_loadbalancer", name="demo", public_ip="eip-a")
    assert bound(sim, "demo") == ["eip-a"]


def test_a_dry_run_follows_a_public_ip_from_one_load_balancer_to_another(cloud, sim, tmp_path):
    bind(sim, "eip-a", "demo")
    steps = [
        ("demo-shared", "eip-a"),
        ("demo", ""),
        ("demo-shared", "eip-a"),
        ("demo", "eip-a"),
        ("demo-shared", "eip-b"),
    ]
    results = run_dry_and_real(
        cloud, tmp_path, *(("elb_loadbalancer", {"name": name, "public_ip": ip}) for name, ip in steps)
    )
    assert [bool(result.get("failed")) for result in results] == [True, False, False, True, False]


def test_a_new_one_for_an_existing_private_load_balancer_is_no_silent_ok(cloud, sim):
    new = {"bandwidth": {"name": "b", "size": 5, "charge_mode": "traffic", "share_type": "PER"}}
    assert "give public_ip instead" in cloud.refused("elb_loadbalancer", name="demo", publicip=new)
    free = [sim.one("publicip", "eip-a")["id"]]
    assert "give public_ip instead" in cloud.refused("elb_loadbalancer", name="demo", publicip_ids=free)
    sim.force("loadbalancer", sim.one("loadbalancer", "demo-shared")["id"], provisioning_status="PENDING_UPDATE")
    assert "give public_ip instead" in cloud.refused("elb_loadbalancer", name="demo-shared", publicip=new)
    assert "cannot be given together with" in cloud.refused(
        "elb_loadbalancer", name="demo", publicip=new, public_ip="eip-a"
    )
    bind(sim, "eip-b", "demo")
    cloud.unchanged("elb_loadbalancer", name="demo", publicip=new)


def test_a_region_without_version_3_binds_only_at_creation(cloud, sim):
    sim.switches.eip_v3 = False
    zones = list(sim.account.zones[:1])
    cloud.change("elb_loadbalancer", name="lb", subnet="main", availability_zone_list=zones, public_ip="eip-a")
    for reference in ("eip-b", ""):
        assert "This region has no API call" in cloud.refused("elb_loadbalancer", name="lb", public_ip=reference)
    assert "never takes a public IP away" in cloud.refused("elb_loadbalancer", name="demo-shared", public_ip="eip-a")


@BOTH_KINDS
def test_export_drift_and_undo(cloud, sim, name):
    private = cloud.run("elb_service_info", loadbalancer=name, exact=True)["service"]
    bind(sim, "eip-a", name)
    public = cloud.run("elb_service_info", loadbalancer=name)["service"]
    assert public["loadbalancer"]["public_ip"] == sim.one("publicip", "eip-a")["id"]
    undo = cloud.change("elb_service", spec=private)["undo"]
    assert bound(sim, name) == []
    cloud.change("elb_service", spec=undo)
    cloud.unchanged("elb_service", spec=public)
    removal = {"loadbalancer": {"name": name, "state": "absent", "cascade": True}}
    cloud.change("elb_service", spec=cloud.change("elb_service", spec=removal)["undo"])
    assert bound(sim, name) == ["eip-a"]


@pytest.mark.parametrize("taken", ["eip-a", "eip-b"])
def test_what_another_gets_between_the_plan_and_the_write_stays_with_it(cloud, sim, taken):
    def take():
        if len(sim.writes) == 1:
            sim.unbind(sim.one("publicip", taken)["id"]) if taken == "eip-a" else None
            bind(sim, taken, "demo-shared")

    bind(sim, "eip-a", "demo")
    sim.after_write.append(take)
    result = cloud.attempt("elb_loadbalancer", name="demo", description="first", public_ip="eip-b")
    assert (bound(sim, "demo-shared"), bool(result.get("failed"))) == ([taken], taken == "eip-b")
    assert (bound(sim, "demo"), any("disassociate" in write.path for write in sim.writes)) == (
        ["eip-a" if taken == "eip-b" else "eip-b"],
        False,
    )


def test_the_old_one_is_not_taken_back_from_its_next_holder(cloud, sim):
    bind(sim, "eip-a", "demo")
    sim.after_write.append(lambda: bound(sim, "demo-shared") or bind(sim, "eip-a", "demo-shared"))
    sim.inject(Fault("answer", path="/associate-instance", **FORBIDDEN))
    assert "never takes a public IP away" in cloud.attempt("elb_loadbalancer", name="demo", public_ip="eip-b")["msg"]
    assert len(sim.writes) == 2


def test_a_bind_that_ends_in_error_fails(cloud, sim, short_waits):
    sim.after_write.append(lambda: sim.force("publicip", sim.one("publicip", "eip-a")["id"], status="BIND_ERROR"))
    assert "Its status is BIND_ERROR" in cloud.attempt("elb_loadbalancer", name="demo", public_ip="eip-a")["msg"]


def test_a_port_that_has_one_is_not_tried_again(cloud, sim, short_waits):
    sim.inject(Fault("answer", path=BINDING, writes_only=True, times=None, status=500, body={"code": "VPC.0509"}))
    result = cloud.attempt("elb_loadbalancer", name="demo-shared", public_ip="eip-a")
    assert (result["error"]["code"], len(sim.writes)) == ("VPC.0509", 1)


def test_a_new_load_balancer_is_ready_before_it_is_bound(cloud, sim):
    sim.switches.busy_seconds, statuses = 0.3, []
    sim.after_write.append(lambda: statuses.append(sim.one("loadbalancer", "lb")["provisioning_status"]))
    cloud.run("elb_loadbalancer", name="lb", guaranteed=False, subnet="main", public_ip="eip-a")
    assert statuses == ["PENDING_CREATE", "ACTIVE"]
