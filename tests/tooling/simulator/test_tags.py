"""The simulator's tag calls."""

from __future__ import annotations

import pytest

from tests.simulator import Simulator
from tests.tooling.simulator.test_simulator import outcome, send

DONE, BAD_TAG, BAD_SET = (204, None), (400, "VPC.1801"), (400, "VPC.1814")


@pytest.fixture(name="sim")
def running_simulator(request):
    with Simulator(getattr(request, "param", "huawei")) as simulator:
        yield simulator


def path(sim, kind="loadbalancer", name="demo"):
    return f"/v2.0/{sim.account.project_id}/{kind}s/{sim.one(kind, name)['id']}/tags"


def pairs(tags):
    return [{"key": key, "value": value} for key, value in tags.items()]


def act(sim, action, tags, *target):
    return outcome(sim, "POST", f"{path(sim, *target)}/action", {"action": action, "tags": pairs(tags)})


@pytest.mark.parametrize("sim", ["huawei", "otc"], indirect=True)
@pytest.mark.parametrize("target", [("loadbalancer", "demo"), ("loadbalancer", "demo-shared"), ("listener", "tcp")])
def test_life_cycle(sim, target):
    url = path(sim, *target)
    assert act(sim, "create", {"a": "1", "b": "", "c": "3"}, *target) == DONE
    assert outcome(sim, "POST", url, {"tag": {"key": "a", "value": "2"}}) == DONE
    assert act(sim, "delete", {"c": "3", "absent": ""}, *target) == DONE
    assert [outcome(sim, "DELETE", f"{url}/b") for count in range(2)] == [DONE, BAD_SET]
    assert send(sim, "GET", url)[1]["tags"] == sim.one(*target)["tags"] == pairs({"a": "2"})
    assert [request.committed for request in sim.writes] == [True] * 4 + [False]


def test_refusals_change_nothing(sim):
    before, url = sim.snapshot(), path(sim)
    for tags in ({}, {"a=": ""}, {"a.b": ""}, {"k" * 37: ""}, {"a": "v" * 44}, dict.fromkeys("abcdefghijk", "")):
        assert act(sim, "create", tags) == BAD_TAG
    assert act(sim, "replace", {"a": ""}) == BAD_TAG
    assert outcome(sim, "POST", f"{url}/action", {"action": "create", "tags": pairs({"a": ""}) * 2}) == BAD_SET
    assert send(sim, "POST", f"{url}/action", {"action": "create", "tags": {"a": ""}})[0] == 500
    assert outcome(sim, "GET", url.replace("loadbalancers", "listeners")) == BAD_SET
    assert outcome(sim, "GET", url.replace("/tags", "x/tags")) == BAD_TAG
    assert outcome(sim, "GET", url.replace(sim.account.project_id, "0" * 32)) == (400, "VPC.0007")
    assert sim.snapshot() == before


def test_looser_readings(sim):
    sim.set_tags("loadbalancer", sim.one("loadbalancer", "demo")["id"], dict.fromkeys("abcdefghij", "1"))
    assert act(sim, "delete", {"a": "other"}) == DONE
    assert act(sim, "create", {"k": ""}) == BAD_SET
    switches = sim.switches
    switches.tags_per_resource, switches.tag_lengths, switches.tag_characters = 20, "128/255", "all_but_banned"
    assert [act(sim, "create", {"k: " * 40: value}) for value in ("v" * 255, "a/b")] == [DONE, BAD_TAG]
    switches.tag_delete_value = "ignored"
    act(sim, "delete", {"a": "other"})
    assert sim.one("loadbalancer", "demo")["tags"][0]["key"] == "b"


@pytest.mark.parametrize("sim", ["otc"], indirect=True)
def test_otc(sim):
    sim.switches.tag_delete_action = False
    assert act(sim, "create", {"a": "1.0"}) == act(sim, "delete", {"a": ""}) == BAD_TAG


def test_v2_shows_strings(sim):
    shared_id = sim.one("loadbalancer", "demo-shared")["id"]
    sim.set_tags("loadbalancer", shared_id, {"team": "a"})
    assert send(sim, "GET", f"loadbalancers/{shared_id}", dialect="v2")[1]["loadbalancer"]["tags"] == ["team=a"]
