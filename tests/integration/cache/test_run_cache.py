"""The run cache saves requests, and never decides more than that nothing has changed."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._cache.slot import Damaged, Slot
from ansible_collections.elbkit.cloud.plugins.plugin_utils._cache_file import CacheFile
from ansible_collections.elbkit.cloud.plugins.plugin_utils._cache_sync import CacheSync, CacheUse, SharedCounters

from tests.simulator import Fault, fixtures
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud, run_module
from tests.support.policies import seed_pools, to_pool
from tests.support.runs import Run

POOL = {"name": "a", "loadbalancer": "demo", "protocol": "HTTP"}
HTTP = {"loadbalancer": "demo", "listener": "http"}
DAMAGE = {
    "removed": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "edited": lambda path: path.write_bytes(path.read_bytes().replace(b"plans:", b"plant:").replace(b"n:", b"m:")),
    "other data": lambda path: path.write_bytes(b"\xff[1, 2]\n{}"),
    "a folder": lambda path: (path.unlink(), path.mkdir()),
    "no folder": lambda path: (path.unlink(), path.parent.rmdir()),
}


@pytest.fixture
def by_password(sim):
    return Cloud.by_password(sim)


@pytest.fixture
def run(by_password, sim, tmp_path):
    """A run that knows the token and the names of ``demo``."""
    seed_pools(sim, "a")
    by_password.run("elb_l7policy", **HTTP, **to_pool("p"))
    run = Run(by_password, tmp_path)
    run.task("elb_l7policy", **HTTP, **to_pool("p"))
    sim.requests.clear()
    return run


def logins(sim):
    return sum(request.path == "/v3/auth/tokens" for request in sim.requests)


def recreate_demo(sim):
    for kind in ("loadbalancer", "certificate"):
        for record in sim.all(kind):
            sim.remove(kind, record["id"])
    fixtures.create_demo(sim)


def test_an_unchanged_task_reads_only_its_own_resource(run, sim):
    assert not run.task("elb_pool", **POOL)["changed"]
    assert not run.task("elb_l7policy", **HTTP, **to_pool("p"))["changed"]
    assert [request.path.split("/")[-1] for request in sim.requests] == ["pools", "l7policies"]
    assert not run.task("elb_l7policies", **HTTP, policies=[to_pool("p")])["changed"]
    assert len(sim.requests) == 4


def test_it_can_be_turned_off_and_another_run_has_its_own(run, by_password, sim, tmp_path):
    run.task("elb_pool", elb_remember=False, **POOL)
    other = Run(by_password, tmp_path)
    other.task("elb_pool", elb_remember=False, **POOL)
    assert not other.file.exists()
    other.task("elb_pool", **POOL)
    assert (logins(sim), len(sim.requests)) == (3, 9)


@pytest.mark.parametrize(
    ("module", "options", "changed"),
    [
        ("elb_pool", {**POOL, "name": "b"}, False),
        ("elb_pool", POOL, True),
        ("elb_pool", {**POOL, "name": "b", "state": "absent"}, True),
        ("elb_l7policy", {**HTTP, **to_pool("p", pool="b")}, True),
        ("elb_l7policy", {**HTTP, "name": "q", "state": "absent"}, True),
        ("elb_l7policies", {**HTTP, "policies": [], "purge": True}, True),
        ("elb_member", {"loadbalancer": "demo", "pool": "b", "address": "10.0.0.1", "protocol_port": 80}, True),
    ],
)
@pytest.mark.parametrize("old_one", ["deleted", "renamed"])
def test_a_load_balancer_that_is_recreated_in_mid_run(run, by_password, sim, old_one, module, options, changed):
    if old_one == "deleted":
        recreate_demo(sim)
    else:
        # It stays, so a write by the cached id would succeed.
        old = sim.one("loadbalancer", "demo")["id"]
        for kind, name in (("l7policy", "p"), ("pool", "a")):
            sim.remove(kind, sim.one(kind, name)["id"])
        sim.change("loadbalancer", old, name="old")
        fixtures.create_demo(sim)
    seed_pools(sim, "b")
    by_password.run("elb_l7policy", **HTTP, **to_pool("q", pool="b"))
    if options.get("name") == "b" and "state" in options:
        sim.remove("l7policy", sim.one("l7policy", "q")["id"])

    assert run.task(module, **options)["changed"] == changed
    by_password.unchanged(module, **options)
    assert run.task("elb_pool_info", loadbalancer="demo") == by_password.run("elb_pool_info", loadbalancer="demo")


@pytest.mark.parametrize(
    ("module", "options"),
    [
        ("elb_pool", {**POOL, "description": "d"}),
        ("elb_pool", {**POOL, "name": "b", "state": "absent"}),
        ("elb_l7policies", {**HTTP, "policies": [{"name": "q", "state": "absent"}]}),
    ],
)
def test_a_write_or_an_absence_never_rests_on_a_cached_name(run, sim, module, options):
    sim.seed("loadbalancer", name="demo", guaranteed=False, vip_subnet_cidr_id=sim.info["subnet_id"])
    assert "More than one load balancer is named 'demo'" in run.attempt(module, **options)["msg"]
    assert sim.writes == []


def test_a_name_that_a_read_contradicts_is_looked_up(run, by_password, sim):
    member = {"pool": "a", "address": "10.0.0.1", "protocol_port": 80}
    by_password.run("elb_member", **member)
    run.task("elb_member", **member)
    sim.change("pool", sim.one("pool", "a")["id"], name="renamed")
    assert "There is no pool 'a'" in run.attempt("elb_member", **member)["msg"]


def test_a_failure_never_rests_on_a_cached_name(run, sim):
    sim.change("loadbalancer", sim.one("loadbalancer", "demo")["id"], name="old")
    owner = sim.seed("loadbalancer", name="demo", guaranteed=False, vip_subnet_cidr_id=sim.info["subnet_id"])["id"]
    sim.seed("pool", owner, name="a", protocol="TCP", lb_algorithm="ROUND_ROBIN")
    assert not run.task("elb_pool", **{**POOL, "protocol": "TCP"})["changed"]


@pytest.mark.parametrize("uses_cache", [True, False])
def test_our_own_writes_drop_the_names(run, sim, uses_cache):
    run.task("elb_pool", elb_remember=uses_cache, id=sim.one("pool", "a")["id"], name="renamed")
    assert "There is no pool 'a'" in run.attempt("elb_l7policy", **HTTP, **to_pool("p"))["msg"]


def test_names_that_were_read_before_another_forks_write_are_not_kept(by_password, sim, tmp_path):
    seed_pools(sim, "a")
    by_password.run("elb_l7policy", **HTTP, **to_pool("p"))
    run = Run(by_password, tmp_path)
    run.meanwhile = lambda: run.task("elb_pool", id=sim.one("pool", "a")["id"], name="renamed")
    run.task("elb_l7policy", **HTTP, **to_pool("p"))
    assert "There is no pool 'a'" in run.attempt("elb_l7policy", **HTTP, **to_pool("p"))["msg"]


def test_a_fork_that_planned_at_the_same_time_as_another_plans_again(cloud, tmp_path):
    run = Run(cloud, tmp_path, check=True)
    run.meanwhile = lambda: run.task("elb_pool", **POOL)
    assert not run.task("elb_pool", **POOL)["changed"]


def test_an_expired_token_is_renewed_once(run, sim):
    sim.expire_tokens()
    for _time in range(2):
        assert not run.task("elb_pool", **POOL)["changed"]
    assert logins(sim) == 1


def test_a_cached_token_that_lacks_a_right_is_renewed(run, sim):
    sim.inject(Fault("answer", path="/pools", status=403, body={"error_code": "SYS.0403", "error_msg": "denied"}))
    assert not run.task("elb_pool", **POOL)["changed"]
    assert logins(sim) == 1


def test_a_login_serves_only_its_own_password_and_project(run, sim):
    assert "401" in run.attempt("elb_pool", **POOL, password="Wrong-password1")["msg"]
    assert (
        "There is no load balancer"
        in run.attempt("elb_pool", **POOL, project_name=sim.info["second_project_name"])["msg"]
    )
    assert "names the account" in run.attempt("elb_pool", **POOL, domain_id="0" * 32)["msg"]


def test_keys_look_up_their_project_once(sim, tmp_path):
    run = Run(Cloud(sim, project_id=None), tmp_path)
    for _time in range(3):
        run.task("elb_pool_info")
    assert sum(request.service == "iam" for request in sim.requests) == 1


def test_the_file_is_private_and_shows_nothing(by_password, sim, tmp_path):
    run, pair = Run(by_password, tmp_path, check=True), key_pair()
    run.task("elb_certificate", name="c", **pair)
    token = sim.requests[-1].headers["x-auth-token"]
    assert run.file.stat().st_mode & 0o777 == 0o600
    assert not any(secret in run.file.read_text() for secret in (token, sim.info["password"]))
    kept = repr(run.look(lambda catalog: catalog.overlay.planned("certificate")))
    assert [part.splitlines()[1] in kept for part in (pair["certificate"], pair["private_key"])] == [True, False]


@pytest.mark.in_process_only
def test_without_cryptography_the_token_is_shared_only_on_the_controller(
    by_password, sim, tmp_path, without_cryptography
):
    run = Run(by_password, tmp_path)
    for _time in range(2):
        run.task("elb_pool_info")
    assert logins(sim) == 1

    sent_to_other_host = []

    def task(payload):
        sent_to_other_host.extend(payload.entries)
        result = run_module("elb_pool_info", by_password.connection, payload=payload)
        assert payload.updates == {}
        return result

    use = CacheUse(True, False, False, False, False, is_on_controller=False)
    assert not CacheSync(str(run.file.parent), SharedCounters.shared(), use).run(task).get("failed")
    assert (sent_to_other_host, logins(sim)) == ([], 2)


def test_the_token_is_encrypted_in_the_file(by_password, sim, tmp_path):
    run = Run(by_password, tmp_path)
    run.task("elb_pool_info")
    with CacheFile(str(run.file.parent)).locked() as contents:
        ((label, text),) = contents.entries.items()
    assert label.startswith("login:")
    with pytest.raises(Damaged):
        Slot(contents.secret, "login", []).decode(text)


@pytest.mark.parametrize("damage", DAMAGE)
def test_in_a_real_run_a_bad_file_costs_a_login(run, sim, damage):
    DAMAGE[damage](run.file)
    result = run.task("elb_pool", **POOL)
    assert (result["changed"], result.get("warnings"), logins(sim)) == (False, None, 1)
    assert run.task("elb_pool", **POOL, description="d")["changed"]


@pytest.mark.parametrize("damage", DAMAGE)
def test_in_a_dry_run_each_task_after_a_loss_warns(cloud, tmp_path, damage):
    run = Run(cloud, tmp_path, check=True)
    assert "warnings" not in run.task("elb_pool", **POOL)
    DAMAGE[damage](run.file)
    for module, options in (("elb_pool_info", {}), ("elb_pool", POOL), ("elb_pool_info", {})):
        (warning,) = run.task(module, **options)["warnings"]
        assert warning.startswith("The plans of earlier tasks are lost")
        assert "The run cache file" in warning


def test_an_asynchronous_tasks_plan_is_known_to_be_lost(cloud, tmp_path):
    run = Run(cloud, tmp_path, check=True)
    run.task("elb_pool", is_async=True, **POOL)
    assert "cannot save its plan" in run.task("elb_pool_info")["warnings"][0]


def test_a_plan_that_cannot_be_kept_is_a_warning(cloud, tmp_path):
    run = Run(cloud, tmp_path, check=True)
    run.file.mkdir()
    assert "warnings" not in run.task("elb_pool_info")
    assert "cannot be used: Is a directory" in run.task("elb_pool", **POOL)["warnings"][0]
