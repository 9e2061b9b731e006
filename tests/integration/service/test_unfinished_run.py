"""The undo of a retry covers only what is left of the unfinished run."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair
from tests.support.life_cycle import members
from tests.support.public_shop import LOG
from tests.support.undo_files import apply, apply_until_killed, saved_spec

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("no_sleep")]
OTHER_WORK = {"loadbalancer": "demo", "pools": [{"name": "other", "protocol": "HTTP"}]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "undo.yml"


def undo_after_other_work(cloud, path):
    """Continue the file with another spec, and undo both runs. Return what is undone besides that spec."""
    assert not apply(cloud, path, OTHER_WORK).get("failed")
    changes = cloud.run("elb_service", spec=saved_spec(path))["changes"]
    undone = [(change["action"], change["resource"], change["name"]) for change in changes]
    undone.remove(("delete", "pool", "other"))
    return undone


def test_a_member_is_not_restored_into_a_pool_that_somebody_has_deleted(cloud, sim, path):
    cloud.run("elb_pool", name="a", loadbalancer="demo", protocol="HTTP", members=members(1, 2))
    spec = {"loadbalancer": "demo", "pools": [{"name": "a", "members": members(1), "purge_members": True}]}
    assert apply_until_killed(cloud, path, spec, write=0, is_stored=True)
    sim.remove("pool", sim.one("pool", "a")["id"])
    assert undo_after_other_work(cloud, path) == []


@pytest.mark.parametrize("is_restored", [False, True])
def test_a_deleted_group_is_restored_unless_it_is_back(cloud, sim, path, is_restored):
    group = {"name": "office", "ip_list": ["192.0.2.1"]}
    cloud.run("elb_ipgroup", **group)
    spec = {"loadbalancer": "demo", "ipgroups": [{"name": "office", "state": "absent"}]}
    assert apply_until_killed(cloud, path, spec, write=0, is_stored=True)
    if is_restored:
        cloud.run("elb_ipgroup", **group)
    assert undo_after_other_work(cloud, path) == ([] if is_restored else [("create", "ipgroup", "office")])
    cloud.unchanged("elb_ipgroup", **group)


def test_a_retry_still_warns_of_a_private_key_that_the_first_try_has_deleted(cloud, path):
    cloud.run("elb_certificate", name="old", **key_pair())
    spec = {"loadbalancer": "demo", "certificates": [{"name": "old", "state": "absent"}]}
    assert apply_until_killed(cloud, path, spec, write=0, is_stored=True)
    warnings = apply(cloud, path, OTHER_WORK)["warnings"]
    assert any("'old'" in warning and "private key" in warning for warning in warnings), warnings


def test_an_access_log_that_the_first_try_has_started_is_stopped(cloud, sim, path):
    spec = {"loadbalancer": {"name": "demo", "access_log": LOG}}
    assert apply_until_killed(cloud, path, spec, write=0, is_stored=True)
    assert len(sim.all("logtank")) == 1
    undo_after_other_work(cloud, path)
    assert sim.all("logtank") == []
