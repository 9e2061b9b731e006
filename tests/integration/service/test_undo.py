"""An undo reverts its own changes and no others, and says beforehand what it cannot."""

from __future__ import annotations

import json

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._backoff import reporting_progress

from tests.simulator.faults import Fault
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.life_cycle import members
from tests.support.meaning import differences, meaning
from tests.support.policies import prefix, seed_policy, seed_pools, to_pool
from tests.support.releases import at_write
from tests.support.shop import shop

NOTHING = {"format_version": 2, "loadbalancer": {}}
PROTECTED = {"member_deletion_protection_enable": True}


def applied(cloud, loadbalancer="demo", **parts):
    """Return the result of a real run whose dry run has said the same."""
    spec = {"loadbalancer": loadbalancer, **parts}
    dry, real = cloud.run("elb_service", check=True, spec=spec), cloud.change("elb_service", spec=spec)
    assert (dry["summary"], losses(dry)) == (real["summary"], losses(real))
    assert "PRIVATE KEY" not in json.dumps([dry, real])
    return real


def losses(result):
    prefix = "Cannot be undone: "
    return [text.removeprefix(prefix) for text in result.get("warnings", ()) if text.startswith(prefix)]


def undo(cloud, result):
    return cloud.change("elb_service", spec=result["undo"])


def assert_comes_back(cloud, **parts):
    before = meaning(cloud.sim)
    result = applied(cloud, **parts)
    undo(cloud, result)
    assert (differences(meaning(cloud.sim), before), losses(result)) == ([], [])


@pytest.fixture
def pools(sim):
    pools = seed_pools(sim, "a", "b")
    for member in members(1, 2):
        sim.seed("member", pools["a"], **member)
    return pools


def test_the_undo_holds_only_what_was_changed(cloud, sim, pools):
    entries = [
        {"name": "a", "description": "x", "members": members(2, 3, weight=4), "purge_members": True},
        {"name": "b"},
    ]
    one, two, three = members(1, 2, 3)
    rows = [{**three, "state": "absent"}, {**two, "weight": 1}, {**one, "subnet_cidr_id": "", "weight": 1}]
    assert applied(cloud, pools=entries)["undo"] == {
        "format_version": 2,
        "undo": True,
        "loadbalancer": sim.one("loadbalancer", "demo")["id"],
        "pools": [{"id": pools["a"], "description": "", "members": rows}],
    }


def test_without_changes_it_is_a_spec_that_does_nothing(cloud, sim):
    assert cloud.run("elb_service", spec={"loadbalancer": "demo"})["undo"] == NOTHING
    assert cloud.attempt("elb_service", spec={"loadbalancer": "missing"})["undo"] == NOTHING
    cloud.unchanged("elb_service", spec=NOTHING)
    for spec in ({"loadbalancer": {}}, {**NOTHING, "pools": [{"name": "a"}]}):
        assert "loadbalancer.name: This option is required" in cloud.refused("elb_service", spec=spec)


def test_what_others_did_since_stays(cloud, sim, pools):
    listener = {"name": "http", "insert_headers": {"X-Real-IP": True}, "policies": [to_pool("ours")]}
    result = applied(cloud, pools=[{"name": "a", "description": "x", "members": members(3)}], listeners=[listener])
    sim.change("pool", pools["a"], name="renamed", lb_algorithm="SOURCE_IP")
    sim.seed("member", pools["a"], **members(9)[0])
    sim.change("listener", sim.one("listener", "http")["id"], insert_headers={"X-Forwarded-Port": True})
    seed_policy(sim, "http", "theirs", "b", [prefix("/theirs")])
    undo(cloud, result)
    pool, headers = sim.one("pool", "renamed"), sim.one("listener", "http")["insert_headers"]
    assert (pool["description"], pool["lb_algorithm"], len(pool["members"])) == ("", "SOURCE_IP", 3)
    assert (headers["X-Real-IP"], headers["X-Forwarded-Port"]) == (False, True)
    assert [policy["name"] for policy in sim.all("l7policy")] == ["theirs"]


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        (
            lambda sim: sim.seed(
                "member", sim.one("pool", "api")["id"], **members(9, subnet_cidr_id=sim.account.subnet_id)[0]
            ),
            "still has the member",
        ),
        (
            lambda sim: sim.seed(
                "healthmonitor", sim.one("pool", "api")["id"], type="TCP", delay=5, timeout=3, max_retries=3
            ),
            "still has the health monitor",
        ),
        (lambda sim: seed_policy(sim, "https", "theirs", "api", [prefix("/t")]), "still has the policy 'theirs'"),
        (
            lambda sim: sim.change(
                "listener",
                sim.one("listener", "http")["id"],
                default_pool_id=seed_pools(sim, "t", loadbalancer="shop")["t"],
            ),
            "still has the default pool 't'",
        ),
        (lambda sim: seed_pools(sim, "theirs", loadbalancer="shop"), "still has the pool 'theirs'"),
    ],
)
def test_what_others_put_into_a_new_resource_stops_the_undo(simulate, addition, words):
    cloud = Cloud(simulate(empty=True))
    result = cloud.run("elb_service", spec=shop(cloud.sim))
    addition(cloud.sim)
    assert words in cloud.refused("elb_service", spec=result["undo"])


def test_a_whole_new_service_goes_even_with_the_protections_that_it_was_given(simulate):
    cloud = Cloud(simulate(empty=True))
    spec = shop(cloud.sim)
    spec["loadbalancer"]["deletion_protection_enable"] = True
    spec["pools"][0].update(PROTECTED)
    assert_comes_back(cloud, **spec)


def test_only_an_entry_with_an_id_and_its_own_state_lifts_a_protection(cloud, sim, pools):
    sim.change("pool", pools["a"], **PROTECTED)
    off = {"member_deletion_protection_enable": False, "cascade": True, "protocol": "HTTP"}
    for entry, state in (({"name": "a", "state": "absent"}, "present"), ({"id": pools["a"]}, "absent")):
        spec = {"loadbalancer": "demo", "pools": [{**entry, **off}]}
        assert "is false" in cloud.refused("elb_service", spec=spec, state=state)
    assert "is false" in cloud.refused("elb_pool", id=pools["a"], state="absent", **off)


def test_a_new_member_of_a_protected_pool_is_a_warning(cloud, sim, pools):
    assert_comes_back(cloud, pools=[{"name": "a", "members": members(3), **PROTECTED}])
    sim.change("pool", pools["a"], **PROTECTED)
    result = applied(cloud, pools=[{"name": "a", "members": members(3)}])
    assert losses(result) == [
        "the pool 'a' has member_deletion_protection_enable, so the undo is refused until that option is false."
    ]
    assert "is false" in cloud.refused("elb_service", spec=result["undo"])


def test_another_pool_with_the_name_of_a_created_one_stays(cloud, sim):
    result = applied(cloud, pools=[{"name": "new", "protocol": "HTTP"}])
    theirs = seed_pools(sim, "new")["new"]
    undo(cloud, result)
    assert [pool["id"] for pool in sim.all("pool")] == [theirs]
    assert (
        f"The pool 'new' ({theirs}) has a different id, so it is not deleted"
        in cloud.unchanged("elb_service", spec=result["undo"])["warnings"][0]
    )


def test_another_pool_with_the_name_of_a_deleted_one_is_not_taken_for_it(cloud, sim, pools):
    second_a = seed_pools(sim, "a")["a"]
    assert_comes_back(cloud, pools=[{"id": pools["a"], "state": "absent", "cascade": True}])
    assert sim.one("pool", second_a)["members"] == []


def test_the_undo_of_a_dry_run_works_by_names_that_mean_nothing_else(cloud, sim, pools):
    before = meaning(sim)
    entries = [
        {"name": "new", "protocol": "HTTP", "members": members(1)},
        {"id": "0" * 32, "name": "b", "protocol": "TCP"},
    ]
    forecast = cloud.run("elb_service", check=True, spec={"loadbalancer": "demo", "pools": entries})
    applied(cloud, pools=entries[:1])
    undo(cloud, forecast)
    assert meaning(sim) == before


@pytest.mark.parametrize(
    ("part", "kind", "name", "successor"),
    [
        ("listeners", "listener", "tcp", {"protocol": "TCP", "protocol_port": 3307}),
        ("pools", "pool", "b", {"protocol": "TCP"}),
        ("certificates", "certificate", "spare", key_pair()),
    ],
)
def test_the_undo_of_a_dry_run_never_removes_by_a_name_that_is_handed_on(
    cloud, sim, pools, part, kind, name, successor
):
    applied(cloud, certificates=[{"name": "spare", **key_pair()}])
    for fate in ({"name": "old"}, {"state": "absent"}):
        entries = [{"id": sim.one(kind, name)["id"], **fate}, {"name": name, **successor}]
        forecast = cloud.run("elb_service", check=True, spec={"loadbalancer": "demo", part: entries})
        cloud.unchanged("elb_service", spec=forecast["undo"])


@pytest.mark.parametrize(
    ("removal", "successor", "words"),
    [
        (
            {"listeners": [{"name": "http", "policies": [], "purge": True}]},
            lambda sim: seed_policy(sim, "http", "api", "b", [prefix("/api")]),
            "in place of the deleted policy that listeners[0].policies describes, but it has a different redirect_pool",
        ),
        (
            {"listeners": [{"name": "plain", "state": "absent"}]},
            lambda sim: seed_beside(
                sim, "listener", name="plain", protocol="HTTP", protocol_port=8080, client_timeout=7
            ),
            "but it has a different client_timeout",
        ),
        (
            {"pools": [{"name": "b", "state": "absent"}]},
            lambda sim: seed_beside(
                sim, "pool", name="b", protocol="HTTP", lb_algorithm="ROUND_ROBIN", description="x"
            ),
            "but other settings. To restore the deleted pool and keep both, add the entry",
        ),
    ],
)
def test_what_others_put_in_the_place_of_something_deleted_stops_the_undo(cloud, sim, pools, removal, successor, words):
    seed_policy(sim, "http", "api", "a", [prefix("/api")])
    result = applied(cloud, **removal)
    theirs = successor(sim)
    assert words in cloud.refused("elb_service", spec=result["undo"])
    if "pools" in removal:
        result["undo"]["pools"].append({"id": theirs["id"], "state": "ignored"})
        assert [change["action"] for change in undo(cloud, result)["changes"]] == ["create"]


def seed_beside(sim, kind, **fields):
    return sim.seed(kind, sim.one("loadbalancer", "demo")["id"], **fields)


def test_resources_of_the_same_name_that_were_there_all_along_stop_nothing(cloud, sim, pools):
    removed, _other = (seed_policy(sim, "http", "p", "a", [prefix(path)])["id"] for path in ("/1", "/2"))
    listener = seed_beside(sim, "listener", name="tcp", protocol="TCP", protocol_port=1)["id"]
    removals = [{"id": listener, "state": "absent"}, {"name": "http", "policies": [{"id": removed, "state": "absent"}]}]
    assert_comes_back(cloud, listeners=removals)


@pytest.mark.parametrize("order", [1, -1])
def test_pools_of_the_same_name_that_differ_in_what_is_off_each_come_back_once(cloud, sim, order):
    pool_ids = [seed_pools(sim, "t")["t"] for _number in range(2)]
    sim.change("pool", pool_ids[0], session_persistence={"type": "HTTP_COOKIE"})
    sim.seed("member", pool_ids[1], **members(1)[0])
    assert_comes_back(
        cloud, pools=[{"id": pool_id, "state": "absent", "cascade": True} for pool_id in pool_ids[::order]]
    )


def test_an_undo_that_fails_between_two_policies_of_the_same_name_is_finished_by_a_rerun(cloud, sim, pools):
    for path in ("/1", "/2"):
        seed_policy(sim, "http", "p", "a", [prefix(path)])
    before, result = meaning(sim), applied(cloud, listeners=[{"name": "http", "policies": [], "purge": True}])
    sim.inject(Fault("answer", writes_only=True, skip=1, status=403, body={"error_msg": "No."}))
    assert cloud.attempt("elb_service", spec=result["undo"])["failed"]
    undo(cloud, result)
    assert meaning(sim) == before


def test_the_enterprise_project_of_something_deleted_is_a_warning_unless_the_task_names_it(cloud, sim):
    project = sim.info["enterprise_project_id"]
    inside = Cloud(sim, enterprise_project_id=project)
    inside.run("elb_certificate", name="ca", type="client", certificate=key_pair()["certificate"])
    spec = {**NOTHING, "certificates": [{"name": "ca", "state": "absent"}]}
    assert losses(inside.run("elb_service", check=True, spec=spec)) == []
    assert f"unless the undo has enterprise_project_id {project}" in losses(cloud.run("elb_service", spec=spec))[0]


def test_a_changed_pool_that_is_gone_is_not_looked_for(cloud, sim, pools):
    result = applied(cloud, pools=[{"name": "a", "members": [], "purge_members": True}])
    sim.remove("pool", pools["a"])
    seed_pools(sim, "")
    assert f"There is no pool {pools['a']!r}" in cloud.refused("elb_service", spec=result["undo"])


def test_a_listener_gets_back_the_default_pool_that_was_deleted_or_made_for_it(cloud, sim, pools):
    sim.change("listener", sim.one("listener", "http")["id"], default_pool_id=pools["a"])
    assert_comes_back(cloud, pools=[{"name": "a", "state": "absent", "cascade": True}])
    assert_comes_back(cloud, pools=[{"name": "new", "protocol": "HTTP", "listener": "plain"}])


def test_a_listener_gets_its_port_back_from_its_successor(cloud, sim):
    old = sim.one("listener", "plain")["id"]
    sim.force("listener", old, tags=[{"key": "team", "value": "a"}])
    sim.switches.advanced_forwarding_by_default = True
    successor = {"name": "plain", "protocol": "TCP", "protocol_port": 8080}
    assert_comes_back(cloud, listeners=[{"id": old, "state": "absent"}, successor])


def test_a_drained_member_keeps_its_state(cloud, sim, pools):
    sim.change("member", sim.all("member")[0]["id"], name="m [drained from weight 5]", weight=0)
    assert_comes_back(cloud, pools=[{"name": "a", "members": members(1, weight=7)}])
    assert_comes_back(cloud, pools=[{"name": "a", "members": members(1, state="absent")}])


def test_advanced_forwarding_stays_on_but_the_old_routing_comes_back(cloud, sim, pools):
    for name, path in (("wide", "/a"), ("narrow", "/a/b")):
        seed_policy(sim, "plain", name, "a", [prefix(path)])
    result = applied(cloud, listeners=[{"name": "plain", "enhance_l7policy_enable": True}])
    assert losses(result) == [
        "the option enhance_l7policy_enable of the listener 'plain' cannot get its old value back."
    ]
    assert sim.one("l7policy", "wide")["priority"] < sim.one("l7policy", "narrow")["priority"]
    undo(cloud, result)
    assert sim.one("l7policy", "wide")["priority"] > sim.one("l7policy", "narrow")["priority"]


def test_a_rotation_that_keeps_the_old_certificate_comes_back(cloud):
    listener = {"name": "https", "default_tls_container_ref": "next"}
    assert_comes_back(cloud, certificates=[{"name": "next", **key_pair()}], listeners=[listener])


def test_a_rotation_that_deletes_it_is_a_warning_and_the_rest_comes_back(cloud, sim):
    certificates = [{"name": "next", **key_pair()}, {"name": "demo", "state": "absent"}]
    result = applied(
        cloud,
        certificates=certificates,
        listeners=[{"name": "https", "default_tls_container_ref": "next", "description": "x"}],
    )
    assert losses(result) == [
        "the listener 'https' keeps its new certificates, because one of its old certificates is deleted.",
        "the private key of the certificate 'demo' is deleted with the certificate.",
    ]
    assert [change["fields"] for change in undo(cloud, result)["changes"]] == [["description"]]


@pytest.mark.in_process_only
def test_a_loss_is_said_before_the_write(cloud, sim):
    said = []
    with reporting_progress(lambda line: said.append((line, len(sim.writes)))):
        result = cloud.run(
            "elb_service", spec={"loadbalancer": "demo", "certificates": [{"name": "demo", **key_pair()}]}
        )
    assert said == [("Cannot be undone: the private key of the certificate 'demo' is replaced.", 0)]
    assert result["summary"][2] == said[0][0]
    cloud.unchanged("elb_service", spec=result["undo"])


def test_an_authority_comes_back_with_its_text(cloud):
    authority = {"name": "ca", "type": "client", "certificate": key_pair()["certificate"]}
    applied(cloud, certificates=[authority])
    assert_comes_back(cloud, certificates=[{**authority, "certificate": key_pair("b.example")["certificate"]}])
    assert_comes_back(cloud, certificates=[{"name": "ca", "state": "absent"}])


def test_a_first_domain_is_cleared_again_unless_the_certificate_was_in_use(cloud, sim):
    applied(cloud, certificates=[{"name": "spare", **key_pair()}])
    listener = {"name": "https", "sni_container_refs": ["spare"]}
    assert_comes_back(cloud, certificates=[{"name": "spare", "domain": "a.example"}], listeners=[listener])
    result = applied(cloud, certificates=[{"name": "demo", "domain": "a.example"}])
    assert losses(result) == ["the option domain of the certificate 'demo' cannot get its old value back."]
    assert "cannot be cleared while the certificate is in use by the listener 'https'" in cloud.refused(
        "elb_certificate", name="demo", domain=""
    )


def test_a_teardown_comes_back_once_its_certificate_is_uploaded_again(simulate):
    cloud = Cloud(simulate(empty=True))
    spec = shop(cloud.sim)
    address = cloud.run("elb_service", spec=spec)["loadbalancer"]["vip_address"]
    before = meaning(cloud.sim, ["vip_port_id"])
    result = cloud.change("elb_service", spec=spec, state="absent")
    assert losses(result) == [
        "the listener 'https' needs its deleted certificate. "
        "The undo is refused until the certificate is uploaded again.",
        "the private key of the certificate 'shop' is deleted with the certificate.",
        f"the address {address} of the load balancer 'shop' is released, "
        "and the undo works only if that address is still free.",
    ]
    assert "There is no certificate 'shop'" in cloud.refused("elb_service", spec=result["undo"])
    cloud.run("elb_certificate", **spec["certificates"][0])
    cloud.run("elb_service", spec=result["undo"])
    assert differences(meaning(cloud.sim, ["vip_port_id"]), before) == []


def test_a_move_to_another_subnet_releases_the_address_and_the_undo_asks_for_it(cloud, sim):
    address = sim.one("loadbalancer", "demo")["vip_address"]
    result = applied(cloud, loadbalancer={"name": "demo", "vip_subnet_cidr_id": sim.account.second_subnet_id})
    assert losses(result)[0].startswith(f"the address {address} of the load balancer 'demo' is released")
    undo(cloud, result)
    assert sim.one("loadbalancer", "demo")["vip_address"] == address


def test_an_older_api_version_says_what_it_hides(sim, pools):
    result = applied(Cloud(sim, api_version="v2"), pools=[{"name": "b", "state": "absent"}])
    assert losses(result) == [
        "API version v2 does not show the settings that only a dedicated load balancer has, so the undo is incomplete."
    ]


def test_a_write_that_was_refused_is_not_in_the_undo(cloud, sim, pools):
    sim.inject(Fault("answer", writes_only=True, skip=1, status=403, body={"error_msg": "No."}))
    spec = {"loadbalancer": "demo", "pools": [{"name": name, "description": "x"} for name in "ab"]}
    result = cloud.attempt("elb_service", spec=spec)
    assert result["undo"]["pools"] == [{"id": pools["a"], "description": ""}]
    assert result["summary"][1:] == [
        "update pool 'a': description (none) -> x",
        "1 change: 0 delete, 1 update, 0 create.",
    ]


def test_the_summary_tells_what_was_done_of_a_change_that_takes_several_requests(cloud, sim, pools):
    def summary(**parts):
        sim.inject(Fault("answer", writes_only=True, skip=1, times=None, status=403, body={}))
        lines = cloud.attempt("elb_service", spec={"loadbalancer": "demo", **parts})["summary"]
        sim.clear_faults()
        return lines[1:-1]

    sim.set_tags("listener", sim.one("listener", "tcp")["id"], {"old": "1"})
    (line,) = summary(listeners=[{"name": "tcp", "tags": {"new": "1"}, "purge_tags": True}])
    assert line.endswith("-> (none)")
    held, other = sim.one("loadbalancer", "demo")["availability_zone_list"][0], sim.account.zones[-1]
    (line,) = summary(loadbalancer={"name": "demo", "availability_zone_list": [other]})
    assert [zone in line.partition("->")[2] for zone in (held, other)] == [True, True]
    seed_policy(sim, "http", "api", "a", [prefix("/api")])
    # This version changes a policy and its rules with separate requests.
    cloud.connection["api_version"] = "v2.0"
    row = {"name": "api", "redirect_pool": "b", "rules": [prefix("/new")]}
    assert "Only in part: update policy 'api' of listener 'http'" in summary(
        listeners=[{"name": "http", "policies": [row]}]
    )


def fails_unanswered(cloud, number, **parts):
    """Apply a spec whose write with this number is stored, after which the cloud answers nothing."""
    sim = cloud.sim
    at_write(sim, number, lambda: sim.inject(Fault("error_before_commit", times=None)))
    sim.inject(Fault("drop_after_commit", writes_only=True, skip=number - 1))
    result = cloud.attempt("elb_service", spec={"loadbalancer": "demo", **parts}, retry_timeout=0)
    sim.clear_faults()
    return result


def test_a_creation_without_an_answer_goes_by_its_name(cloud, sim):
    result = fails_unanswered(cloud, 1, pools=[{"name": "new", "protocol": "HTTP"}])
    assert (result["changes"], result["summary"][1]) == (
        [],
        "Perhaps also: create pool 'new': protocol HTTP, lb_algorithm ROUND_ROBIN",
    )
    undo(cloud, result)
    assert sim.all("pool") == []


@pytest.mark.parametrize("name", ["", "a"])
def test_but_not_if_that_name_could_mean_another(cloud, pools, name):
    result = fails_unanswered(cloud, 1, pools=[{"id": "0" * 32, "name": name, "protocol": "TCP"}])
    assert result["undo"] == NOTHING
    assert "may have been created, but the undo cannot identify it without its id" in losses(result)[0]


def test_a_replacement_without_an_answer_is_made_into_the_old_policy(cloud, sim, pools):
    seed_policy(sim, "http", "p", "a", [prefix("/p")])
    before = meaning(sim)
    row = {"name": "p", "action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}, "description": "x"}
    undo(cloud, fails_unanswered(cloud, 2, listeners=[{"name": "http", "policies": [row], "replace": True}]))
    assert differences(meaning(sim), before) == []


def test_an_update_without_an_answer_is_reverted(cloud, sim, pools):
    undo(cloud, fails_unanswered(cloud, 1, pools=[{"name": "a", "description": "x"}]))
    assert sim.one("pool", "a")["description"] == ""


def test_a_creation_that_shows_only_at_the_last_look_goes_by_its_id(cloud, sim, pools):
    at_write(sim, 1, lambda: sim.inject(Fault("error_before_commit", method="GET")))
    sim.inject(Fault("drop_after_commit", writes_only=True))
    spec = {"loadbalancer": "demo", "pools": [{"id": "0" * 32, "name": "b", "protocol": "TCP"}]}
    undo(cloud, cloud.attempt("elb_service", spec=spec, retry_timeout=0))
    assert [pool["id"] for pool in sim.all("pool")] == list(pools.values())


@pytest.mark.usefixtures("short_waits")
def test_members_that_a_batch_may_yet_store_are_removed(cloud, sim, pools):
    sim.inject(Fault("answer", writes_only=True, body={"members": []}))
    spec = {"loadbalancer": "demo", "pools": [{"name": "a", "members": members(3, 4), "purge_members": True}]}
    result = cloud.attempt("elb_service", spec=spec)
    assert result["undo"]["pools"][0]["members"] == members(3, 4, state="absent")


@pytest.mark.parametrize("failing", ["apply", "undo"])
@pytest.mark.parametrize("number", [1, 2])
def test_policies_that_a_failed_reorder_has_moved_aside_get_their_numbers_back(cloud, sim, pools, number, failing):
    for name in "pqr":
        seed_policy(sim, "http", name, "a", [prefix(f"/{name}")])
    listener = {"name": "http", "policies": [to_pool("new"), {"name": "r"}, {"name": "q"}], "purge": True}
    before, spec = meaning(sim), {"loadbalancer": "demo", "listeners": [listener]}
    spec = cloud.run("elb_service", spec=spec)["undo"] if failing == "undo" else spec
    sim.inject(Fault("answer", writes_only=True, skip=number, status=403, body={"error_msg": "No."}))
    result = cloud.attempt("elb_service", spec=spec)
    assert result["failed"]
    cloud.run("elb_service", spec=spec if failing == "undo" else result["undo"])
    assert differences(meaning(sim), before) == []


def test_a_restored_listener_that_lacks_only_its_default_pool_is_completed(cloud, sim, pools):
    sim.change("listener", sim.one("listener", "plain")["id"], default_pool_id=pools["a"])
    result = applied(cloud, listeners=[{"name": "plain", "state": "absent", "cascade": True}])
    undo(cloud, result)
    sim.change("listener", sim.one("listener", "plain")["id"], default_pool_id=None)
    undo(cloud, result)
    sim.change("listener", sim.one("listener", "plain")["id"], default_pool_id=pools["b"])
    assert "has a different default_pool" in cloud.refused("elb_service", spec=result["undo"])


def test_a_monitor_gets_back_what_the_cloud_dropped_with_its_type(cloud, sim, pools):
    monitor = sim.seed("healthmonitor", pools["a"], type="HTTP", url_path="/x", delay=5, timeout=3, max_retries=3)["id"]
    result = applied(cloud, pools=[{"name": "a", "health_monitor": {"type": "TCP"}}])
    sim.force("healthmonitor", monitor, url_path="/")
    undo(cloud, result)
    assert sim.one("healthmonitor", monitor)["url_path"] == "/x"


def test_a_monitor_that_was_gone_before_it_could_be_read_is_not_restored(cloud, sim, pools):
    sim.seed("healthmonitor", pools["b"], type="TCP", delay=5, timeout=3, max_retries=3)
    sim.inject(Fault("answer", method="GET", path="healthmonitors/", times=None, status=404, body={}))
    removal = {"loadbalancer": "demo", "pools": [{"name": "b", "state": "absent", "cascade": True}]}
    result = cloud.run("elb_service", spec=removal)
    sim.clear_faults()
    assert [change["resource"] for change in undo(cloud, result)["changes"]] == ["pool"]


def test_a_policy_in_error_is_not_restored(cloud, sim, pools):
    kept, _broken = (seed_policy(sim, "http", name, "a", [prefix("/p")]) for name in "pq")
    result = applied(cloud, listeners=[{"name": "http", "policies": [], "purge": True}])
    assert losses(result) == ["the policy 'q' of listener 'http' is in ERROR, so it is not created again."]
    undo(cloud, result)
    assert [policy["name"] for policy in sim.all("l7policy")] == [kept["name"]]


def test_a_load_balancer_comes_back_with_its_tags_and_its_public_ip(cloud, sim):
    tags, public = (
        [{"key": "team", "value": "a"}],
        {"bandwidth": {"name": "b", "size": 1, "share_type": "PER", "charge_mode": "traffic"}},
    )
    result = applied(cloud, loadbalancer={**shop(sim)["loadbalancer"], "tags": tags, "publicip": public})
    assert losses(result) == ["the new public IP of the load balancer 'shop' remains after an undo, and is billed."]
    address = sim.one("loadbalancer", "shop")["publicips"][0]["publicip_id"]
    cloud.run("elb_service", spec=undo(cloud, result)["undo"])
    restored = sim.one("loadbalancer", "shop")
    assert (restored["tags"], restored["publicips"][0]["publicip_id"]) == (tags, address)


def test_a_first_value_that_cannot_be_cleared_is_a_warning(cloud, sim, pools):
    owner = sim.one("loadbalancer", "demo")
    sim.force("loadbalancer", owner["id"], l4_flavor_id=None)
    sim.force("listener", sim.one("listener", "http")["id"], client_timeout=None)
    result = applied(
        cloud,
        loadbalancer={"name": "demo", "l4_flavor_id": owner["l4_flavor_id"]},
        pools=[{"name": "b", "type": "ip"}],
        listeners=[{"name": "http", "client_timeout": 9}],
    )
    assert [loss.removeprefix("the option ").split()[0] for loss in losses(result)] == [
        "l4_flavor_id",
        "type",
        "client_timeout",
    ]
    cloud.unchanged("elb_service", spec=result["undo"])


def test_a_shared_pool_comes_back_for_this_load_balancer_alone(cloud, sim, pools):
    other = cloud.run("elb_service", spec={"loadbalancer": shop(sim)["loadbalancer"]})["loadbalancer"]["id"]
    sim.share_pool(pools["b"], other)
    sim.seed("listener", other, name="theirs", protocol="HTTP", protocol_port=80, default_pool_id=pools["b"])
    result = applied(cloud, pools=[{"name": "b", "state": "absent"}])
    assert losses(result) == ["the pool 'b' is created again only for this load balancer."]
    assert [change["action"] for change in undo(cloud, result)["changes"]] == ["create"]


def test_a_listener_goes_with_a_policy_by_name_only_if_that_means_one(cloud, sim, pools):
    for path in ("/1", "/2"):
        seed_policy(sim, "http", "p", "a", [prefix(path)])
    entry = {"name": "http", "state": "absent", "policies": [{"name": "p", "state": "absent"}]}
    assert "still has the policy 'p'" in cloud.refused(
        "elb_service", spec={"loadbalancer": "demo", "listeners": [entry]}
    )


def test_a_member_is_removed_by_its_state_and_the_others_stay(cloud, sim, pools):
    cloud.change("elb_pool", name="a", members=members(1, 9, state="absent"))
    assert [member["address"] for member in sim.all("member")] == [members(2)[0]["address"]]
    assert "is listed twice" in cloud.refused("elb_pool", name="a", members=[*members(2), *members(2, state="absent")])
    assert "members[0].state: The value must be present or absent" in cloud.refused(
        "elb_pool", name="a", members=members(2, state="gone")
    )
