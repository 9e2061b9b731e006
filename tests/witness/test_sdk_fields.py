"""Every field that the vendor SDK can create or update is an option, or is excluded for a reason."""

from __future__ import annotations

import re

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._api.elb import V3_SPELLINGS
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import RESOURCES
from huaweicloudsdkelb import v2, v3

MODELS = {
    "pool": ("{}PoolOption", "{}PoolReq"),
    "member": ("{}MemberOption", "{}MemberReq"),
    "healthmonitor": ("{}HealthMonitorOption", "{}HealthmonitorReq"),
    "l7policy": ("{}L7PolicyOption", "{}L7policyReq"),
    "listener": ("{}ListenerOption", "{}ListenerReq"),
    "loadbalancer": ("{}LoadBalancerOption", "{}LoadbalancerReq"),
    "certificate": ("{}CertificateOption", "{}CertificateRequestBody"),
    # Only v3 has these.
    "ipgroup": ("{}IpGroupOption",),
    "security_policy": ("{}SecurityPolicyOption",),
    "logtank": ("{}LogtankOption",),
}
EXCLUDED = {
    r".*\.project_id": "a connection option; the API advises against it in a body",
    r"\w+\.enterprise_project_id": "a connection option",
    r"healthmonitor\.pool_id": "the monitor is an option of its pool",
    r"logtank\.loadbalancer_id": "the access log is an option of its load balancer",
    r"l7policy\.redirect_url": "documented as unsupported; redirect_url_config does the job",
    r"loadbalancer\.(prepaid_options|.*billing_info)": "prepaid load balancers are ordered and unsubscribed elsewhere",
}


def unoffered(sdk, model, fields, path):
    offered = {field.name: field for field in fields}
    for attribute, kind in model.openapi_types.items():
        name = V3_SPELLINGS.get(model.attribute_map[attribute], model.attribute_map[attribute])
        nested = getattr(sdk, re.sub(r"list\[(.*)\]", r"\1", kind), None)
        if name not in offered:
            yield f"{path}.{name}"
        elif nested:
            yield from unoffered(sdk, nested, offered[name].fields, f"{path}.{name}")


@pytest.fixture(scope="module")
def gaps():
    return {
        gap
        for kind, names in MODELS.items()
        for sdk, name in zip((v3, v2), names, strict=False)
        for verb in ("Create", "Update")
        for gap in unoffered(sdk, getattr(sdk, name.format(verb)), RESOURCES[kind].fields, kind)
    }


def test_no_kind_is_forgotten():
    # A rule is reached through its policy's rules.
    assert RESOURCES.keys() - MODELS.keys() == {"rule"}


def test_no_field_is_forgotten(gaps):
    assert [gap for gap in sorted(gaps) if not any(re.fullmatch(pattern, gap) for pattern in EXCLUDED)] == []


def test_no_exclusion_is_stale(gaps):
    assert [pattern for pattern in EXCLUDED if not any(re.fullmatch(pattern, gap) for gap in gaps)] == []
