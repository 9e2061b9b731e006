"""Whatever the cloud holds survives export and apply."""

from __future__ import annotations

import random

import pytest
import yaml
from ansible_collections.elbkit.cloud.plugins.filter.elb_to_vars import elb_to_vars
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.cloud import Cloud
from tests.support.field_changes import bind_instead
from tests.support.generated_state import AWKWARD_TEXTS, Generator
from tests.support.meaning import differences, meaning
from tests.support.playbooks import key_environment, run_playbook
from tests.support.policies import seed_pools


def wipe(sim):
    """Delete all but the load balancer and the certificates, whose keys no export holds, and what is not in use."""
    used = [
        (kind, record["id"])
        for kind in ("ipgroup", "security_policy")
        for record in sim.all(kind)
        if record["listeners"]
    ]
    for kind in ("l7policy", "listener", "pool", "logtank"):
        for record in sim.all(kind):
            sim.remove(kind, record["id"])
    for kind, record_id in used:
        sim.remove(kind, record_id)
    for record in sim.all("loadbalancer"):
        sim.set_tags("loadbalancer", record["id"], {})
        bind_instead(sim, record["id"], None)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
@pytest.mark.parametrize(
    ("profile", "dedicated"),
    [
        ("huawei", True),
        ("otc", False),
        *(pytest.param(*site, marks=pytest.mark.slow) for site in (("huawei", False), ("otc", True))),
    ],
)
def test_a_generated_state_is_restated_and_restored(simulate, seed, profile, dedicated):
    sim = simulate(profile=profile, empty=True)
    owner, cloud = Generator(sim, random.Random(f"{seed} {profile}")).loadbalancer(dedicated), Cloud(sim)
    before = meaning(sim)
    for exact in (False, True):
        spec = cloud.run("elb_service_info", loadbalancer=owner, exact=exact)["service"]
        cloud.unchanged("elb_service", spec=spec)
    wipe(sim)
    cloud.change("elb_service", spec=spec)
    assert differences(meaning(sim), before) == []


def through_the_playbooks(sim, owner, folder, *options):
    def run(name, *arguments):
        environment = key_environment(sim.info)
        return run_playbook(folder, f"elbkit.cloud.{name}", *arguments, *options, environment=environment)

    before = meaning(sim)
    spec = Cloud(sim).run("elb_service_info", loadbalancer=owner, exact=True)["service"]
    export = run("export", "-e", f"elb_export_loadbalancer={owner} elb_export_path=spec.yml elb_export_exact=true")
    assert export.stats == {"elb_service_spec": spec}
    assert run("drift", "-e", "@spec.yml").stats["elb_drift_status"] == "none"
    wipe(sim)
    wiped = meaning(sim)
    changes = Cloud(sim).run("elb_service", check=True, spec=spec)["changes"]
    applied = run("apply", "-e", "@spec.yml", "-e", "elb_undo_path=undo.yml")
    assert (applied.stats["elb_changes"], meaning(sim)) == (changes, before)
    run("undo", "-e", "@undo.yml", "-e", "elb_undo_path=redo.yml")
    assert meaning(sim) == wiped
    run("undo", "-e", "@redo.yml")
    assert meaning(sim) == before


@pytest.mark.slow
@pytest.mark.parametrize("in_process", [True, False])
def test_every_awkward_text_through_the_vars_file(sim, tmp_path, in_process):
    sim.remove("loadbalancer", sim.one("loadbalancer", "demo-shared")["id"])
    for text, pool in seed_pools(sim, *AWKWARD_TEXTS).items():
        sim.change("pool", pool, description=text)
        sim.seed("member", pool, address="10.0.0.1", protocol_port=80, name=text)
        rules = [{"type": "PATH", "compare_type": "EQUAL_TO", "value": f"/{pool}"}]
        target = {"action": "REDIRECT_TO_POOL", "redirect_pool_id": pool, "rules": rules}
        sim.seed("l7policy", sim.one("listener", "http")["id"], name=text, **target)
    through_the_playbooks(sim, "demo", tmp_path, "-e", f"elb_in_process={in_process}")


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["huawei", "otc"])
def test_a_generated_state_through_the_vars_file(simulate, tmp_path, profile):
    sim = simulate(profile=profile, empty=True)
    through_the_playbooks(sim, Generator(sim, random.Random(profile)).loadbalancer(dedicated=True), tmp_path)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.text() | st.sampled_from(AWKWARD_TEXTS), max_size=4).map("".join))
def test_the_vars_file_holds_any_text_for_both_yaml_readers(text):
    for base in (yaml.SafeLoader, yaml.CSafeLoader):
        loader = type("Loader", (base,), {})
        loader.add_constructor("!unsafe", lambda _loader, node: node.value)
        assert yaml.load(elb_to_vars({"a": [text]}).encode(), loader) == {"a": [text]}
