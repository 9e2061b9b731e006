"""Check a logged request against the operations and models of the vendor's SDK."""

from __future__ import annotations

import functools
import importlib
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tests.simulator import Request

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
}

ELB_PATH = re.compile(r"/(?:(v[23])/[^/]+/elb|v2\.0/lbaas)(/.*)")
TAG_PATH = re.compile(r"/v2\.0/(?!lbaas/)[0-9a-z]{1,32}(/(?:loadbalancers|listeners)/.*)")
SCALARS = {"str": str, "int": int, "bool": bool}
QUERY_FORMS = {"int": "-?[0-9]+", "bool": "true|false"}


@dataclass(frozen=True)
class Operation:
    method: str
    path: re.Pattern[str]
    filters: dict[str, str]  # name: SDK type
    body: str | None  # name of the model


def violations(request: Request) -> list[str]:
    """How an ELB request departs from the SDK. v2.0 is held to the v2 models; other services are not checked."""
    if tagged := TAG_PATH.fullmatch(request.path):
        faults = _faults("v2", tagged[1], request, "/v2.0/{project_id}")
        return [f"tags {request.method} {tagged[1]}: {fault}" for fault in faults]
    if not request.is_elb:
        return []
    target = ELB_PATH.fullmatch(request.path)
    if not target:
        return [f"{request.method} {request.path}: no such operation"]
    dialect, path = target[1] or "v2.0", target[2]
    faults = _faults(dialect[:2], path, request, f"/{dialect[:2]}/{{project_id}}/elb")
    found = (f"{dialect} {request.method} {path}: {fault}" for fault in faults)
    return [text for text in found if not any(re.fullmatch(pattern, text) for pattern in DELIBERATE_DIFFERENCES)]


@functools.cache
def _sdk(version: str) -> Any:
    return importlib.import_module(f"huaweicloudsdkelb.{version}")


@functools.cache
def model_fields(version: str, model: str) -> dict[str, str]:
    """The SDK type of each field of a model, by its name on the wire."""
    model_class = getattr(_sdk(version), model)
    return {model_class.attribute_map[name]: sdk_type for name, sdk_type in model_class.openapi_types.items()}


@functools.cache
def _required_fields(version: str, model: str) -> frozenset[str]:
    """A generated constructor tests each optional argument for None, and assigns the required ones untested."""
    model_class = getattr(_sdk(version), model)
    assigned = re.findall(r"^ {8}self\.(\w+) = \1$", inspect.getsource(model_class.__init__), re.MULTILINE)
    return frozenset(model_class.attribute_map[name] for name in assigned)


@functools.cache
def _operations(version: str, prefix: str) -> list[Operation]:
    sdk = _sdk(version)
    operations = []
    for name in dir(sdk.ElbClient):
        if not name.endswith("_http_info"):
            continue
        describe = getattr(sdk.ElbClient, name)
        model = describe(sdk.ListPoolsRequest())["response_type"].removesuffix("Response") + "Request"
        info = describe(getattr(sdk, model)())
        if info["resource_path"].startswith(prefix):
            fields = model_fields(version, model)
            path = re.compile(re.sub(r"\{\w+\}", "[^/]+", info["resource_path"].removeprefix(prefix)))
            filters = {key: fields[key] for key, value in info["query_params"]}
            operations.append(Operation(info["method"], path, filters, fields.get("body")))
    # A literal segment, as in /l7policies/rules, beats an id.
    return sorted(operations, key=lambda operation: operation.path.pattern.count("[^/]"))


def _faults(version: str, path: str, request: Request, prefix: str) -> Iterator[str]:
    candidates = (operation for operation in _operations(version, prefix) if operation.method == request.method)
    operation = next((candidate for candidate in candidates if candidate.path.fullmatch(path)), None)
    if operation is None:
        yield "no such operation"
        return
    for name, values in request.query.items():
        sdk_type = operation.filters.get(name)
        if sdk_type is None:
            yield f"{name} is not a filter"
        elif len(values) > 1 and not sdk_type.startswith("list["):
            yield f"{name} takes one value"
        elif (form := QUERY_FORMS.get(_item_type(sdk_type))) and not all(re.fullmatch(form, text) for text in values):
            yield f"{name} is not of type {sdk_type}"
    if operation.body:
        yield from _value_faults(version, operation.body, request.body, "body")
    elif request.body is not None:
        yield "takes no body"


def _item_type(sdk_type: str) -> str:
    return sdk_type.removeprefix("list[").removesuffix("]")


def _value_faults(version: str, sdk_type: str, value: Any, where: str) -> Iterator[str]:
    expected = list if sdk_type.startswith("list[") else SCALARS.get(sdk_type, dict)
    if value is None:
        yield f"{where} is null"
    elif not isinstance(value, expected) or isinstance(value, bool) != (expected is bool):
        yield f"{where} is {type(value).__name__}, not {expected.__name__}"
    elif isinstance(value, list):
        for item in value:
            yield from _value_faults(version, _item_type(sdk_type), item, f"{where}[]")
    elif isinstance(value, dict):
        fields = model_fields(version, sdk_type)
        yield from (f"{where}.{name} is missing" for name in sorted(_required_fields(version, sdk_type) - value.keys()))
        for name, inner in value.items():
            if name in fields:
                yield from _value_faults(version, fields[name], inner, f"{where}.{name}")
            else:
                yield f"{where}.{name} is not a field"
