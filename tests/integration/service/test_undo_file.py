"""The undo file is right wherever a run stops, and covers a retried apply as a whole."""

from __future__ import annotations

import errno
import itertools
import os
import random
import re

import pytest
import yaml
from ansible_collections.elbkit.cloud.plugins.module_utils._service import undo_file
from ansible_collections.elbkit.cloud.plugins.module_utils._service.yaml_text import yaml_text
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.integration.service.test_undo_properties import VARIANTS, applicable, front_spec
from tests.simulator import Fault
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.field_changes import Front
from tests.support.life_cycle import SITES, members
from tests.support.meaning import differences, meaning
from tests.support.policies import to_pool
from tests.support.releases import at_write
from tests.support.undo_files import apply, apply_until_killed, load, saved_spec

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("short_waits")]
NOTHING = {"format_version": 2, "loadbalancer": {}}
OLD = {
    "loadbalancer": "demo",
    "pools": [
        {"name": "a", "protocol": "HTTP", "members": members(1, 2)},
        {"name": "old", "protocol": "HTTP", "members": members(5), "health_monitor": {"type": "TCP"}},
    ],
    "listeners": [{"name": "http", "default_pool": "old", "policies": [to_pool("one"), to_pool("two")]}],
}
NEW = {
    "loadbalancer": "demo",
    "pools": [
        {"name": "a", "description": "x", "members": members(2, 3, weight=4), "purge_members": True},
        {"name": "new", "protocol": "HTTP", "members": members(7, 8), "health_monitor": {"type": "TCP"}},
        {"name": "old", "state": "absent", "cascade": True},
    ],
    "listeners": [
        {"name": "http", "default_pool": "new", "policies": [to_pool("three"), to_pool("two")], "purge": True}
    ],
}


def pools(*names):
    return {"loadbalancer": "demo", "pools": [{"name": name, "protocol": "HTTP"} for name in names]}


def pool_names(sim):
    return sorted(pool["name"] for pool in sim.all("pool"))


def refuse_writes(sim, after):
    sim.inject(Fault("answer", writes_only=True, skip=after, times=None, status=403, body={}))


def fail_half_way(cloud, path, spec, after=1, **options):
    refuse_writes(cloud.sim, after)
    result = apply(cloud, path, spec, **options)
    cloud.sim.clear_faults()
    assert result["failed"]
    return result


@pytest.fixture
def path(tmp_path):
    return tmp_path / "undo.yml"


def assert_right_after_each_kill(cloud, path, spec, is_stored, then, lost=()):
    sim, before = cloud.sim, meaning(cloud.sim, lost)
    for write in itertools.count():
        was_killed = apply_until_killed(cloud, path, spec, write, is_stored)
        if then == "undo, retry" and was_killed:
            cloud.run("elb_service", spec=saved_spec(path))
        if then != "undo" and was_killed:
            result = apply(cloud, path, spec)
            assert (result.get("msg"), result["undo"]) == (None, saved_spec(path))
            assert "unfinished" not in path.read_text()
        cloud.run("elb_service", spec=saved_spec(path))
        assert differences(meaning(sim, lost), before) == [], write
        if not was_killed:
            break
        if then == "undo":
            path.unlink()
    assert write > 3


@pytest.mark.parametrize(
    ("is_stored", "then"),
    [
        (True, "undo"),
        (True, "retry"),
        (False, "undo, retry"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in ((False, "undo"), (False, "retry"), (True, "undo, retry"))
        ),
    ],
)
def test_a_kill_at_each_write(cloud, path, is_stored, then):
    cloud.run("elb_service", spec=OLD)
    assert_right_after_each_kill(cloud, path, NEW, is_stored, then)


@pytest.mark.slow
@pytest.mark.parametrize("then", ["undo", "retry", "undo, retry"])
@pytest.mark.parametrize(("version", "advanced"), VARIANTS)
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", "1"))))
def test_a_kill_at_each_write_of_a_generated_spec(sim, path, version, advanced, then, seed):
    chance, cloud = random.Random(f"file {version} {advanced} {then} {seed}"), Cloud(sim, api_version=version)
    sim.switches.priority_batch = chance.choice(["swap", "missing"])
    cloud.run("elb_service", spec=applicable(cloud, chance, advanced)[0])
    assert_right_after_each_kill(cloud, path, applicable(cloud, chance, advanced)[0], chance.random() < 0.7, then)


@pytest.mark.slow
@pytest.mark.parametrize("then", ["undo", "retry", "undo, retry"])
@pytest.mark.parametrize("aim", ["change", "remove", "tear down", "build"])
@pytest.mark.parametrize("site", ["Huawei dedicated", "OTC shared"])
def test_a_kill_at_each_write_at_the_front(simulate, path, site, aim, then):
    profile, dedicated = SITES[site]
    sim = simulate(profile=profile, empty=True)
    Front(sim, dedicated)
    assert_right_after_each_kill(Cloud(sim), path, front_spec(sim, dedicated, aim), True, then, lost=["vip_port_id"])


@pytest.mark.parametrize("write", [2, pytest.param(6, marks=pytest.mark.slow), 11])
def test_going_back_to_the_old_spec_and_then_undoing_touches_nothing_that_is_in_place(cloud, sim, path, write):
    cloud.run("elb_service", spec=OLD)
    before = meaning(sim)
    assert apply_until_killed(cloud, path, NEW, write, is_stored=True)
    apply(cloud, path, OLD)
    old = sim.one("pool", "old")
    cloud.run("elb_service", spec=saved_spec(path))
    assert (differences(meaning(sim), before), sim.one("pool", "old")) == ([], old)


def test_a_pool_that_one_try_deletes_and_the_next_creates_again_stays(cloud, sim, path):
    spec = {"loadbalancer": "demo", "pools": [OLD["pools"][1], {"name": "b", "protocol": "HTTP"}]}
    cloud.run("elb_service", spec=spec)
    before = meaning(sim)
    fail_half_way(cloud, path, spec, after=3, state="absent")
    apply(cloud, path, {"loadbalancer": "demo", "pools": [{**OLD["pools"][1], "description": "x"}]})
    assert [change["action"] for change in cloud.run("elb_service", spec=saved_spec(path))["changes"]] == ["update"]
    assert differences(meaning(sim), before) == []


@pytest.mark.slow
@pytest.mark.parametrize(("version", "advanced"), VARIANTS)
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", "3"))))
def test_tries_with_different_generated_specs_are_undone_as_one(sim, path, version, advanced, seed):
    chance, cloud = random.Random(f"tries {seed} {version} {advanced}"), Cloud(sim, api_version=version)
    cloud.run("elb_service", spec=applicable(cloud, chance, advanced)[0])
    before = meaning_in_use(sim)
    for _try in range(chance.randint(1, 3)):
        spec, dry = applicable(cloud, chance, advanced)
        # Batches make fewer writes than changes, so a later kill may not be reached.
        write = chance.randrange(1 + len(dry["changes"]) // 4)
        assert apply_until_killed(cloud, path, spec, write, is_stored=chance.random() < 0.7)
    if chance.random() < 0.6:
        apply(cloud, path, applicable(cloud, chance, advanced)[0])
    cloud.run("elb_service", spec=saved_spec(path))
    assert differences(meaning_in_use(sim), before) == []


def meaning_in_use(sim):
    """A TCP probe that was an HTTP probe in between keeps that probe's host name, and does not use it."""
    for monitor in sim.all("healthmonitor"):
        if monitor["type"] == "TCP":
            sim.force("healthmonitor", monitor["id"], domain_name=None)
    return meaning(sim)


def test_a_value_that_somebody_else_has_set_since_is_not_the_earlier_trys(cloud, sim, path):
    cloud.run("elb_service", spec=pools("a"))
    fail_half_way(
        cloud, path, {"loadbalancer": "demo", "pools": [{"name": "a", "description": "x"}, *pools("b")["pools"]]}
    )
    sim.change("pool", sim.one("pool", "a")["id"], description="theirs")
    apply(cloud, path, pools("b"))
    cloud.run("elb_service", spec=saved_spec(path))
    assert [pool["description"] for pool in sim.all("pool")] == ["theirs"]


def test_another_spec_without_work_does_not_finish_an_apply(cloud, path):
    fail_half_way(cloud, path, pools("a", "b"))
    text = path.read_text()
    assert (apply(cloud, path, pools("a"))["undo"], path.read_text()) == (NOTHING, text)


def test_a_retry_and_its_undo_need_no_right_to_show_a_deleted_resource(cloud, sim, path):
    cloud.run("elb_service", spec=pools("a", "b"))
    sim.deny("elb:pools:get")
    fail_half_way(cloud, path, pools("a", "b"), state="absent")
    apply(cloud, path, pools("a", "b"), state="absent")
    cloud.run("elb_service", spec=saved_spec(path))
    assert pool_names(sim) == ["a", "b"]


def test_three_tries_with_a_corrected_spec_are_undone_as_one(cloud, sim, path):
    fail_half_way(cloud, path, pools("a", "b", "c"))
    started = re.search(r"apply of (.*? UTC)", load(path)["elb_undo_note"])[1]
    fail_half_way(cloud, path, pools("a", "d", "c"))
    finished = apply(cloud, path, pools("c"))
    assert f"The apply of {started} did not finish" in finished["warnings"][0]
    assert (pool_names(sim), list(path.parent.glob("*~"))) == (["a", "c", "d"], [])
    cloud.run("elb_service", spec=saved_spec(path))
    assert pool_names(sim) == []


def test_a_finished_apply_is_never_continued(cloud, sim, path):
    apply(cloud, path, pools("a"))
    last_week = path.read_text()
    assert (apply(cloud, path, pools("a"))["changed"], path.read_text()) == (False, last_week)
    assert apply_until_killed(cloud, path, pools("b"), write=0, is_stored=True)
    place = f"in project {sim.info['project_id']} of region {sim.info['region']}, load balancer 'demo'"
    assert re.fullmatch(
        rf"This takes back the apply of [-\d]+ [:\d]+ UTC {place}\. That run had not finished.*",
        load(path)["elb_undo_note"],
    )
    cloud.run("elb_service", spec=saved_spec(path))
    assert (pool_names(sim), [item.read_text() for item in path.parent.glob("*~")]) == (["a"], [last_week])


def test_a_refused_first_write_leaves_nothing_to_undo(cloud, path):
    apply(cloud, path, pools("a"))
    fail_half_way(cloud, path, pools("b"), after=0)
    assert saved_spec(path) == NOTHING


def test_the_unfinished_run_of_another_load_balancer_or_project_is_not_continued(cloud, sim, path):
    other_project = Cloud(sim, project_id=sim.info["second_project_id"])
    group = {"format_version": 2, "loadbalancer": {}, "ipgroups": [{"name": "g", "ip_list": []}]}
    for other, spec in ((cloud, {**pools("c"), "loadbalancer": "demo-shared"}), (other_project, group)):
        fail_half_way(cloud, path, pools(f"a{len(sim.writes)}", "b"))
        result = apply(other, path, spec)
        assert "This run starts a new undo" in result["warnings"][0]
        assert len([*saved_spec(path).get("pools", ()), *saved_spec(path).get("ipgroups", ())]) == 1


def test_a_retry_needs_no_right_on_what_the_earlier_try_has_changed(cloud, sim, path):
    fail_half_way(cloud, path, {**pools("a"), "ipgroups": [{"name": "g", "ip_list": []}]})
    sim.deny("elb:ipgroups:*")
    assert "may not read" in apply(cloud, path, pools("a"))["warnings"][0]
    assert [[group["name"] for group in saved_spec(item)["ipgroups"]] for item in path.parent.glob("*~")] == [["g"]]


def test_what_others_create_under_a_planned_name_stays(cloud, sim, path):
    assert apply_until_killed(cloud, path, pools("a", "b", "c"), write=1, is_stored=False)
    owner = sim.one("loadbalancer", "demo")["id"]
    theirs = [sim.seed("pool", owner, name=name, protocol="HTTP", lb_algorithm="SOURCE_IP") for name in "ac"]
    cloud.run("elb_service", spec=saved_spec(path))
    assert sim.all("pool") == theirs
    # Only the name of the write that was under way can be mistaken, and a field that cannot change still tells.
    sim.seed("pool", owner, name="b", protocol="TCP", lb_algorithm="SOURCE_IP")
    assert "protocol: The value is 'HTTP'" in cloud.refused("elb_service", spec=saved_spec(path))


def test_a_retry_finds_the_nameless_pool_that_the_file_had_to_leave_out(cloud, sim, path):
    spec = {"loadbalancer": "demo", "pools": [{"protocol": "HTTP"}]}
    assert apply_until_killed(cloud, path, spec, write=0, is_stored=True)
    assert ("may have been created" in load(path)["elb_undo_note"], saved_spec(path)) == (True, NOTHING)
    assert not apply(cloud, path, spec)["changed"]
    cloud.run("elb_service", spec=saved_spec(path))
    assert sim.all("pool") == []


def test_an_undo_keeps_its_own_file_until_it_has_finished(cloud, sim, path):
    apply(cloud, path, pools("a", "b"))
    undo = saved_spec(path)
    fail_half_way(cloud, path, undo, is_input=True)
    assert (saved_spec(path), len(sim.all("pool"))) == (undo, 1)
    apply(cloud, path, undo, is_input=True)
    assert (pool_names(sim), "takes back the undo of" in load(path)["elb_undo_note"]) == ([], True)
    cloud.run("elb_service", spec=saved_spec(path))
    assert pool_names(sim) == ["a", "b"]


def test_no_key_is_saved_on_the_way(cloud, sim, path):
    texts = []
    sim.after_write.append(lambda: texts.append(path.read_text()))
    apply(cloud, path, {**pools("a"), "certificates": [{"name": "new", **key_pair()}]})
    assert (len(texts), [text for text in texts if "PRIVATE KEY" in text]) == (2, [])


def fill_disk(monkeypatch):
    def fail(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(undo_file.os, "fsync", fail)


def test_a_file_that_cannot_be_written_stops_the_run_before_its_first_write(cloud, sim, path, monkeypatch):
    for check in (True, False):
        assert "must be a file in a folder" in apply(cloud, path / "undo.yml", pools("a"), check)["msg"]
    fill_disk(monkeypatch)
    assert "No space left" in apply(cloud, path, pools("a"))["msg"]
    assert (sim.writes, list(path.parent.iterdir())) == ([], [])


@pytest.mark.parametrize("names", ["ab", "a"])
def test_a_later_failure_to_save_stops_the_run_and_returns_the_undo(cloud, sim, path, monkeypatch, names):
    at_write(sim, 1, lambda: fill_disk(monkeypatch))
    result = apply(cloud, path, pools(*names))
    assert (result["failed"], result["undo_file"]["status"], pool_names(sim)) == (True, "failed", ["a"])
    assert [pool["id"] for pool in result["undo"]["pools"]] == [sim.one("pool", "a")["id"]]
    cloud.run("elb_service", spec=saved_spec(path))
    assert pool_names(sim) == []


def test_the_file_of_another_run_is_not_overwritten(cloud, sim, path):
    at_write(sim, 1, lambda: path.write_text("theirs"))
    assert "another run or program has changed" in apply(cloud, path, pools("a", "b"))["msg"]
    assert (path.read_text(), pool_names(sim)) == ("theirs", ["a"])


@pytest.mark.parametrize("damage", [lambda text: text[:-9], lambda text: text.replace('"version":1', '"version":9')])
def test_damaged_progress_is_kept_as_a_backup(cloud, path, damage):
    fail_half_way(cloud, path, pools("a", "b"))
    path.write_text(damaged := damage(path.read_text()))
    assert "cannot be read" in apply(cloud, path, pools("a", "b"))["warnings"][0]
    assert [item.read_text() for item in path.parent.glob("*~")] == [damaged]


def test_a_large_run_saves_seldom_and_is_still_covered(simulate, path, monkeypatch):
    sim, sizes, write_whole = simulate(enforce_quotas=False), [], undo_file._write_atomically
    monkeypatch.setattr(undo_file, "_write_atomically", lambda *args: (sizes.append(len(args[1])), write_whole(*args)))
    assert apply_until_killed(Cloud(sim), path, pools(*(f"p{n}" for n in range(200))), write=180, is_stored=True)
    assert len(sizes) < 2 * 50 + 20
    assert set(pool_names(sim)) <= {entry["name"] for entry in saved_spec(path)["pools"]}


TEXT = st.text() | st.sampled_from(["no", "007", "1:30", "{{ 1 / 0 }}", "#jinja2", "~", "a: b", "\x85\u2028\ufeff😀"])
SCALARS = st.none() | st.booleans() | st.integers() | TEXT


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner), max_leaves=8))
def test_any_value_is_read_back_unchanged(value):
    text = yaml_text({"value": value})
    assert yaml.safe_load(text.replace("!unsafe ", "")) == {"value": value}
    assert [line for line in text.splitlines() if "{{" in line and "!unsafe" not in line] == []


def test_a_folder_that_is_not_writable_stops_the_run_before_any_write(cloud, sim, path, monkeypatch):
    # File modes do not hold back root, who runs the tests in a container.
    access = os.access
    monkeypatch.setattr(os, "access", lambda name, mode: name != str(path.parent) and access(name, mode))
    message = apply(cloud, path, pools("a"))["msg"]
    assert (message, sim.writes) == (f"elb_undo_path: This user may not write to the folder {path.parent}.", [])


def test_a_file_that_cannot_be_read_is_not_overwritten(cloud, sim, path, monkeypatch):
    def refuse(_file):
        raise PermissionError(errno.EACCES, "Permission denied")

    path.write_text("earlier")
    monkeypatch.setattr(undo_file.UndoFile, "_read", refuse)
    assert apply(cloud, path, pools("a"))["msg"] == f"elb_undo_path: The file {path} cannot be read: Permission denied."
    assert (path.read_text(), sim.writes) == ("earlier", [])
