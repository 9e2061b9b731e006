"""A run continues an unfinished run's undo only if both are about the same load balancer."""

from __future__ import annotations

import pytest

from tests.support.undo_files import apply, apply_until_killed, saved_spec

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("no_sleep")]
NEW_UNDO = "has the undo of an unfinished run on another load balancer. This run starts a new undo."


@pytest.fixture
def path(tmp_path):
    return tmp_path / "undo.yml"


def groups(*names):
    return {"ipgroups": [{"name": name, "ip_list": ["192.0.2.1"]} for name in names]}


def new_loadbalancer(sim, name):
    zones = list(sim.account.zones[:1])
    return {"loadbalancer": {"name": name, "subnet": "main", "availability_zone_list": zones}}


def starts_new_undo(result):
    assert not result.get("failed"), result["msg"]
    return NEW_UNDO in " ".join(result.get("warnings", ()))


def test_runs_without_a_load_balancer_are_undone_as_one(cloud, sim, path):
    cloud.run("elb_service", spec={"loadbalancer": "demo", **groups("a", "b")})
    spec = {"loadbalancer": "gone", **groups("a", "b")}
    assert apply_until_killed(cloud, path, spec, write=0, is_stored=True, state="absent")
    assert not starts_new_undo(apply(cloud, path, spec, state="absent"))
    assert sim.all("ipgroup") == []
    cloud.run("elb_service", spec=saved_spec(path))
    assert sorted(group["name"] for group in sim.all("ipgroup")) == ["a", "b"]


@pytest.mark.parametrize("name", ["shop", "blog"])
def test_a_creation_that_never_happened_is_continued_only_under_its_name(cloud, sim, path, name):
    assert apply_until_killed(cloud, path, new_loadbalancer(sim, "shop"), write=0, is_stored=False)
    assert starts_new_undo(apply(cloud, path, new_loadbalancer(sim, name))) == (name != "shop")


def test_the_undo_of_a_new_load_balancer_does_not_delete_that_of_another_run(cloud, sim, path):
    assert apply_until_killed(cloud, path, new_loadbalancer(sim, "shop"), write=0, is_stored=True)
    assert starts_new_undo(apply(cloud, path, new_loadbalancer(sim, "blog")))
    cloud.run("elb_service", spec=saved_spec(path))
    assert {item["name"] for item in sim.all("loadbalancer")} == {"demo", "demo-shared", "shop"}


@pytest.mark.parametrize("is_restored", [False, True])
def test_a_teardown_that_has_deleted_the_load_balancer_is_continued(cloud, sim, path, is_restored):
    spec = {**groups("a"), **new_loadbalancer(sim, "shop")}
    cloud.run("elb_service", spec=spec)
    address = sim.one("loadbalancer", "shop")["vip_address"]
    assert apply_until_killed(cloud, path, spec, write=1, is_stored=True, state="absent")
    assert "shop" not in [item["name"] for item in sim.all("loadbalancer")]
    if is_restored:
        cloud.run("elb_service", spec=saved_spec(path))
    assert not starts_new_undo(apply(cloud, path, spec, state="absent"))
    cloud.run("elb_service", spec=saved_spec(path))
    assert (sim.one("loadbalancer", "shop")["vip_address"], len(sim.all("ipgroup"))) == (address, 1)
