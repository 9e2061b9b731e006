"""Generated plays: the dry run predicts each task, and its cloud state equals a fresh read after the real run."""

from __future__ import annotations

import itertools
import os
import random
from collections import Counter

import pytest

from tests.support.cloud import Cloud
from tests.support.cloud_states import differences, whole_state
from tests.support.generated_plays import FrontTasks, Tasks
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.runs import Run, outcome

SITES = [
    ("huawei", "v3", True),
    ("otc", "v3", True),
    ("huawei", "v3", False),
    ("huawei", "v2", False),
    ("otc", "v2.0", False),
]
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, int(os.environ.get("SEEDS", 8))))]


def front_plays():
    for profile, dedicated, seed in itertools.product(("huawei", "otc"), (True, False), range(len(SEEDS) // 4)):
        is_quick = (profile, dedicated, seed) == ("huawei", True, 0)
        yield pytest.param(profile, dedicated, seed, marks=[] if is_quick else [pytest.mark.slow])


class MayBeMadeElsewhere(Exception):
    """The dry run has said that the real one fails, unless another collection makes what no task does."""


def dry_play(run, tasks, length):
    """Return the tasks of a play, their results, and the cloud state after each fifth."""
    chosen, results, states = [], [], {}
    opening = tasks.opening()
    while len(chosen) < length:
        repeat = tasks.chance.choice(chosen) if chosen and tasks.chance.random() < 0.15 else None
        module, options = opening.pop(0) if opening else repeat or tasks.draw()
        with run.undone_on(MayBeMadeElsewhere):
            result = run.attempt(module, **options)
            if any("the real run fails unless it exists" in warning for warning in result.get("warnings", ())):
                raise MayBeMadeElsewhere
            chosen.append((module, options))
            results.append(result)
            if len(chosen) % 5 == 0:
                states[len(chosen)] = run.look(whole_state)
            if options.get("state") == "absent" and result["changed"] and module in ("elb_service", "elb_loadbalancer"):
                opening = tasks.opening()
    return chosen, results, states


def found_by(result):
    """Return the names that a query has found, or an export without what only the cloud chooses."""
    if "service" in result:
        spec = result["service"]
        for listener in spec["listeners"]:
            # The id of a planned group is not known yet. Its name is compared.
            listener.get("ipgroup", {}).pop("ipgroup_id", None)
        front = [spec["loadbalancer"].get(key) for key in ("public_ip", "tags", "access_log", "availability_zone_list")]
        return [front, *map(spec.get, ("certificates", "ipgroups", "security_policies", "pools", "listeners"))]
    keys = ("loadbalancers", "ipgroups", "security_policies", "pools", "listeners", "l7policies")
    return [item["name"] for key in keys for item in result.get(key, ())]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("profile", "version", "dedicated"),
    [SITES[0], *(pytest.param(*site, marks=pytest.mark.slow) for site in SITES[1:])],
)
def test_a_dry_run_predicts_the_play(simulate, tmp_path, profile, version, dedicated, seed):
    sim = simulate(profile=profile)
    tasks = Tasks(sim, random.Random(f"{seed} {profile} {version} {dedicated}"), dedicated, exists=seed % 2)
    assert_predicted(Cloud(sim, api_version=version), tasks, tmp_path)


@pytest.mark.parametrize(("profile", "dedicated", "seed"), list(front_plays()))
def test_a_dry_run_predicts_the_play_at_the_front(simulate, tmp_path, profile, dedicated, seed):
    # Whether a log needs an HTTP listener is left to the cloud, so it shows only in the real run.
    sim = simulate(profile=profile, logtank_needs_http_listener=False)
    tasks = FrontTasks(sim, random.Random(f"{seed} {profile} {dedicated}"), dedicated, exists=seed % 2)
    assert_predicted(Cloud(sim), tasks, tmp_path)


@pytest.mark.parametrize(("layer", "protocol"), [(7, "TCP"), (4, "HTTP")])
def test_a_dry_run_predicts_that_a_listener_lacks_its_flavor(cloud, sim, layer, protocol):
    placed = {"subnet": "main", "availability_zone_list": list(sim.account.zones[:1])}
    cloud.run("elb_loadbalancer", name="lb", **placed, **{f"l{layer}_flavor": f"L{layer}_flavor.elb.s1.small"})
    listener = {"name": "l", "loadbalancer": "lb", "protocol": protocol, "protocol_port": 80}
    dry, real = (cloud.attempt("elb_listener", check=check, **listener) for check in (True, False))
    assert real["failed"]
    assert "flavor" in dry.get("msg", "") + str(dry.get("warnings"))


def assert_predicted(cloud, tasks, tmp_path):
    chosen, dry, states = dry_play(Run(cloud, tmp_path, check=True), tasks, 50)
    assert cloud.sim.writes == []

    run, kinds = Run(cloud, tmp_path), Counter()
    for number, ((module, options), predicted) in enumerate(zip(chosen, dry, strict=True), 1):
        real = run.attempt(module, **options)
        assert "exception" not in {**predicted, **real}, {**predicted, **real}["exception"]
        assert outcome(predicted) == outcome(real), (number, module, options, predicted.get("msg"), real.get("msg"))
        if module.endswith("_info"):
            assert found_by(predicted) == found_by(real)
        if number in states:
            assert differences(states[number], run.look(whole_state)) == []
        kinds["failed" if real.get("failed") else real["changed"]] += 1
    assert kinds[True] >= 12
    assert kinds[False]


@pytest.mark.slow
@pytest.mark.parametrize(("in_process", "length"), [(True, 50), (False, 18)])
def test_ansible_playbook_predicts_the_play(sim, cloud, tmp_path, in_process, length):
    tasks = Tasks(sim, random.Random(length), dedicated=True, exists=in_process)
    chosen = dry_play(Run(cloud, tmp_path, check=True), tasks, length)[0]
    steps = [{f"elbkit.cloud.{module}": options, "ignore_errors": True} for module, options in chosen]
    playbook = play(steps, vars={"elb_in_process": in_process})
    dry, real = (
        run_playbook(tmp_path, playbook, "--diff", *mode, environment=key_environment(sim.info)).events
        for mode in (["--check"], [])
    )
    assert len(dry) == length
    assert [(event["status"], outcome(event["result"])) for event in dry] == [
        (event["status"], outcome(event["result"])) for event in real
    ]
