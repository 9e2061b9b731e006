"""Generated specs, each applied on top of the one before."""

from __future__ import annotations

import random

import pytest

from tests.support.cloud import Cloud
from tests.support.generated_specs import draw_spec


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))])
@pytest.mark.parametrize(
    ("version", "advanced"),
    [
        ("v3", True),
        *(pytest.param(version, False, marks=pytest.mark.slow) for version in ("v3", "v2")),
        ("v2.0", False),
    ],
)
def test_a_spec_is_refused_whole_or_applied_as_predicted(sim, seed, version, advanced):
    chance, cloud = random.Random(f"{seed} {version} {advanced}"), Cloud(sim, api_version=version)
    owner, applied = "demo" if version == "v3" else "demo-shared", 0
    while applied < 3:
        spec = draw_spec(chance, owner, advanced)
        if cloud.attempt("elb_service", check=True, spec=spec).get("failed"):
            assert "absent" in repr(spec)
            cloud.refused("elb_service", spec=spec)
            continue
        cloud.change("elb_service", spec=spec)
        export = cloud.run("elb_service_info", loadbalancer=owner, exact=bool(applied % 2))["service"]
        cloud.unchanged("elb_service", spec=export)
        assert all(policy["provisioning_status"] == "ACTIVE" for policy in sim.all("l7policy"))
        applied += 1
