"""Check a logged request against the operations and models of the vendor's SDKs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from tests.simulator import Request
from tests.witness.sdk_catalog import Operation, find_operations, model_fields, required_fields

# Where a request may differ from the SDK, and why. A key is a pattern for the whole text of a violation.
DELIBERATE_DIFFERENCES = {
    r"v3 .*\.redirect_pools_config\[\]\.weight is int, not str": (
        "the SDK's request model says string; its response model, the OTC reference and both providers use integers"
    ),
    r".* PUT .*\.(session_persistence|monitor_port|domain_name|default_pool_id) is null": (
        "null is the documented way to clear these, and the SDK cannot send it"
    ),
    r".* PUT .*\.(client_ca_tls_container_ref|security_policy_id|quic_config) is null": (
        "null clears these in the vendor's Terraform provider, or is the only candidate"
    ),
    r"v3 PUT .*\.insert_headers\.\S+-(alias|Mode) is null": 'the SDK wants 1 to 40 characters, so "" cannot clear it',
    r"v3 PUT .*\.(vip_subnet_cidr_id|ipv6_vip_virsubnet_id) is null": "null unbinds the address",
    r"v3 PUT .*\.ipv6_bandwidth\.id is null": "that is how the vendor's Terraform provider clears the bandwidth",
    r"v3 PUT .*: body\.l7policy\.\w+_config\..+ is null": "null removes a nested setting even if the server merges",
    r"v2\.0 PUT /pools/[^/]+/members: no such operation": "the member batch of Open Telekom Cloud",
    r"v2\.0 GET /members: no such operation": "listed by the Open Telekom Cloud reference",
    r"v2\.0 .*(\.max_retries_down is not a field|: max_retries_down is not a filter)": "v2.0 has it; v2 does not",
    r"iam\.v3 POST /v3/auth/tokens: .*\.assume_role\.(xrole_name is not a field|agency_name is missing)": (
        "Open Telekom Cloud's example and both Terraform providers send xrole_name for a token"
    ),
    r"iam\.v3 POST /v3/auth/tokens: .*\.user\.((domain\.)?id is not a field|(domain\.name|domain|name) is missing)": (
        "OpenStack's login call and the Terraform providers accept a user or an account by id; the SDK has only names"
    ),
}

ELB_PATH = re.compile(r"/(?:(v[23])/[^/]+/elb|v2\.0/lbaas)(/.*)")
TAG_PATH = re.compile(r"/v2\.0/(?!lbaas/)[0-9a-z]{1,32}(/(?:loadbalancers|listeners)/.*)")
# The first SDK whose pattern matches the start of a path is the witness of that request.
OTHER_SDKS = {
    "iam.v3": r"/v3/(auth|projects)\b|/v3\.0/|/v5/",
    "ecs.v2": r"/v1/[^/]+/cloudservers",
    "eip.v2": r"/v1/[^/]+/publicips",
    "eip.v3": r"/v3/[^/]+/eip/",
    "vpc.v3": r"/v3/[^/]+/vpc/",
    "vpc.v2": r"/v1/|/v2\.0/",
}
SCALARS = {"str": str, "int": int, "bool": bool}
QUERY_FORMS = {"int": "-?[0-9]+", "bool": "true|false"}


def violations(request: Request) -> list[str]:
    """How a request departs from the SDK of its service."""
    target = _target(request)
    if target is None:
        return []
    sdk, sdk_path, label = target

    def not_deliberate(faults: Iterable[str]) -> list[str]:
        found = (f"{label}: {fault}" for fault in faults)
        return [text for text in found if not any(re.fullmatch(pattern, text) for pattern in DELIBERATE_DIFFERENCES)]

    operations = find_operations(sdk, request.method, sdk_path)
    if not operations:
        return not_deliberate(["no such operation"])
    return min((not_deliberate(_faults(operation, request)) for operation in operations), key=len)


def _target(request: Request) -> tuple[str, str, str] | None:
    """The SDK, the path as that SDK has it, and the start of a violation's text. None for a path of no service."""
    method, path = request.method, request.path
    if elb := ELB_PATH.fullmatch(path):
        dialect = elb[1] or "v2.0"
        version = dialect[:2]  # the SDK lacks v2.0, which is held to the v2 models
        return f"elb.{version}", f"/{version}/project/elb{elb[2]}", f"{dialect} {method} {elb[2]}"
    if tagged := TAG_PATH.fullmatch(path):
        return "elb.v2", path, f"tags {method} {tagged[1]}"
    if request.is_elb:
        return "elb.v3", path, f"{method} {path}"
    for sdk, pattern in OTHER_SDKS.items():
        if re.match(pattern, path):
            return sdk, path, f"{sdk} {method} {path}"
    return None


def _faults(operation: Operation, request: Request) -> Iterator[str]:
    for name, values in request.query.items():
        sdk_type = operation.filters.get(name)
        if sdk_type is None:
            yield f"{name} is not a filter"
        elif len(values) > 1 and not sdk_type.startswith("list["):
            yield f"{name} takes one value"
        elif (form := QUERY_FORMS.get(_item_type(sdk_type))) and not all(re.fullmatch(form, text) for text in values):
            yield f"{name} is not of type {sdk_type}"
    if operation.body_model:
        yield from _value_faults(operation.sdk, operation.body_model, request.body, "body")
    elif request.body is not None:
        yield "takes no body"


def _item_type(sdk_type: str) -> str:
    return sdk_type.removeprefix("list[").removesuffix("]")


def _value_faults(sdk: str, sdk_type: str, value: Any, where: str) -> Iterator[str]:
    expected = list if sdk_type.startswith("list[") else SCALARS.get(sdk_type, dict)
    if value is None:
        yield f"{where} is null"
    elif not isinstance(value, expected) or isinstance(value, bool) != (expected is bool):
        yield f"{where} is {type(value).__name__}, not {expected.__name__}"
    elif isinstance(value, list):
        for item in value:
            yield from _value_faults(sdk, _item_type(sdk_type), item, f"{where}[]")
    elif isinstance(value, dict):
        fields = model_fields(sdk, sdk_type)
        yield from (f"{where}.{name} is missing" for name in sorted(required_fields(sdk, sdk_type) - value.keys()))
        for name, inner in value.items():
            if name in fields:
                yield from _value_faults(sdk, fields[name], inner, f"{where}.{name}")
            else:
                yield f"{where}.{name} is not a field"
