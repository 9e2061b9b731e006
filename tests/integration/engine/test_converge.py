"""What a task does and reports after the server has refused one of its writes."""

from __future__ import annotations

import pytest

from tests.simulator import Fault
from tests.support.policies import seed_pools
from tests.support.releases import at_write

pytestmark = [pytest.mark.in_process_only, pytest.mark.usefixtures("no_sleep")]
POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}
CONFLICT = {"status": 409, "body": {"error_code": "ELB.8907", "error_msg": "It is already so."}}


def test_a_refusal_after_a_lost_answer_is_the_tasks_own_change(cloud, sim):
    seed_pools(sim, "p")
    sim.inject(Fault("error_after_commit", method="PUT"))
    at_write(sim, 1, lambda: sim.inject(Fault("answer", method="PUT", **CONFLICT)))
    result = cloud.run("elb_pool", **POOL, description="new")
    assert [write.status for write in sim.writes] == [500, 409]
    assert [(change["action"], change["fields"]) for change in result["changes"]] == [("update", ["description"])]


def test_a_new_resource_that_somebody_deletes_at_once_is_not_created_again(cloud, sim):
    at_write(sim, 1, lambda: sim.remove("pool", sim.one("pool", "p")["id"]))
    result = cloud.attempt("elb_pool", **POOL, health_monitor={"type": "TCP"})
    assert result["error"]["operation"].endswith("/healthmonitors")
    assert (sim.all("pool"), len(sim.writes)) == ([], 2)


def test_a_conflict_that_keeps_coming_back_ends_the_task(cloud, sim, monkeypatch):
    monkeypatch.setattr("ansible_collections.elbkit.cloud.plugins.module_utils._engine.converge.SPARE_TRIES", 1)
    seed_pools(sim, "p")
    sim.inject(Fault("answer", method="PUT", status=409, body={"error_msg": "Conflict."}, times=None))
    result = cloud.attempt("elb_pool", **POOL, description="new")
    assert (result["error"]["status"], result["changes"], len(sim.writes)) == (409, [], 2)
