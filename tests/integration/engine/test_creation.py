"""A task deletes only its own duplicate, and only if the cloud lets it."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.policies import seed_pools
from tests.support.releases import at_write

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("no_sleep", "short_waits")]
POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}


def add_namesake_at_first_write(sim, created_at):
    at_write(sim, 1, lambda: sim.force("pool", seed_pools(sim, "p")["p"], description="theirs", created_at=created_at))


@pytest.mark.parametrize("created_at", ["2000-01-01T00:00:00Z", "2999-01-01T00:00:00Z"], ids=["older", "newer"])
def test_a_duplicate_that_is_already_in_use_stays_and_is_reported(cloud, sim, created_at):
    add_namesake_at_first_write(sim, created_at)
    sim.inject(Fault("answer", method="DELETE", status=409, body={"error_msg": "The pool is in use."}, times=None))
    result = cloud.attempt("elb_pool", **POOL)
    assert "More than one pool" in result["msg"]
    (own,) = (pool for pool in sim.all("pool") if pool["description"] != "theirs")
    assert {write.path.split("/")[-1] for write in sim.writes if write.method == "DELETE"} == {own["id"]}
    assert (result["changed"], len(sim.all("pool"))) == (True, 2)


def test_a_duplicate_that_the_user_may_not_delete_is_listed_as_a_change(cloud, sim):
    add_namesake_at_first_write(sim, "2000-01-01T00:00:00Z")
    sim.deny("elb:pools:delete")
    result = cloud.attempt("elb_pool", **POOL)
    assert (result["error"]["status"], result["error"]["operation"].split()[0]) == (403, "DELETE")
    assert ([change["action"] for change in result["changes"]], len(sim.all("pool"))) == (["create"], 2)


def test_after_a_lost_answer_neither_of_two_namesakes_is_deleted(cloud, sim):
    add_namesake_at_first_write(sim, "2000-01-01T00:00:00Z")
    sim.inject(Fault("error_after_commit", method="POST"))
    assert "More than one pool" in cloud.attempt("elb_pool", **POOL)["msg"]
    assert ([write.method for write in sim.writes], len(sim.all("pool"))) == (["POST"], 2)
