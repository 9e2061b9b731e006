"""A write that the server accepts counts only once reads show it."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.life_cycle import members
from tests.support.policies import seed_pools
from tests.support.releases import at_write

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("no_sleep")]
POOL = {"name": "p", "loadbalancer": "demo"}


@pytest.fixture
def pool_id(sim):
    return seed_pools(sim, "p")["p"]


def test_a_deletion_that_never_happens_fails_after_wait_timeout(cloud, sim, pool_id):
    sim.inject(Fault("answer", method="DELETE", status=204, body=""))
    start = sim.clock.now()
    result = cloud.attempt("elb_pool", **POOL, state="absent", wait_timeout=20)
    assert "The server accepted the change but did not store it. The pool 'p' still exists." in result["msg"]
    assert (19 < sim.clock.now() - start < 30, len(sim.writes)) == (True, 1)


def test_a_task_that_does_not_wait_leaves_the_deletion_to_the_cloud(cloud, sim, pool_id, no_sleep):
    sim.inject(Fault("answer", method="DELETE", status=204, body=""))
    no_sleep.append(lambda: pytest.fail("The task has waited."))
    assert cloud.run("elb_pool", **POOL, state="absent", wait=False)["changed"]


def test_a_long_list_of_ignored_changes_is_cut(cloud, sim, pool_id):
    cloud.run("elb_pool", **POOL, members=members(*range(1, 31)))
    sim.inject(Fault("answer", writes_only=True, body={"members": []}, times=None))
    message = cloud.attempt("elb_pool", **POOL, members=members(*range(1, 31), weight=5))["msg"]
    assert f"The list leaves out {30 - message.count('differs in weight')} more." in message


def test_a_namesake_that_appears_after_the_write_is_reported_and_not_deleted(cloud, sim, pool_id):
    at_write(sim, 1, lambda: seed_pools(sim, "p"))
    result = cloud.attempt("elb_pool", **POOL, description="new")
    assert result["msg"].startswith("After the write, the server's data differs from what was sent. name: More than")
    assert (result["changed"], len(sim.all("pool")), len(sim.writes)) == (True, 2, 1)


def test_a_resource_that_is_deleted_after_its_update_is_reported(cloud, sim, pool_id):
    at_write(sim, 1, lambda: sim.remove("pool", pool_id))
    result = cloud.attempt("elb_pool", **POOL, description="new")
    assert result["msg"].startswith("After the write, the server's data differs from what was sent.")
    assert (result["changed"], len(sim.writes)) == (True, 1)
