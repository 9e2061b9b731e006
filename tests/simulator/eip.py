"""The EIP calls on the VPC host: v3 for dedicated load balancers, v1 for ports."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from . import schema
from .auth import neighbour_call
from .cloud import Call
from .enterprise_projects import filter_for, sent_filter
from .errors import ApiError, EipError, require, unknown_path
from .messages import Json, Request, Response
from .paging import announced_page, chosen, page
from .permissions import DENIAL_CODES
from .region import Region
from .resources.publicips import PUBLICIPS, instance_of
from .schema import Field, one_of
from .store import BY_AGE

EIP_PATH = re.compile(
    r"/(?:v1/(?P<v1>[0-9a-z]{1,32})|v3/(?P<v3>[0-9a-z]{1,32})/eip)/publicips(?:/(?P<id>[^/]+)(?P<action>/[^/]+)?)?"
)
BAD_PARAMETER = "VPC.0501"
V3_FILTERS = "id alias public_ip_address status ip_version associate_instance_type associate_instance_id"
ASSOCIATION = {
    "associate_instance_type": one_of("ELB PORT", required=True),
    "associate_instance_id": Field(str, required=True),
}


def serve(region: Region, request: Request, target: re.Match[str]) -> Response:
    version = "v1" if target["v1"] else "v3"
    operation = OPERATIONS.get((version, request.method, target["action"] or ("/id" if target["id"] else "")))
    if operation is None or target["action"] == "/id" or (version == "v3" and not region.switches.eip_v3):
        raise unknown_path()
    try:
        call = neighbour_call(region, request, target[version])
    except ApiError as error:
        if error.code == DENIAL_CODES["vpc"]:
            raise EipError(error.status, error.code, error.message) from None
        raise
    try:
        return call.run(request, partial(operation, call, request, target["id"]))
    except ApiError as error:
        code = BAD_PARAMETER if error.code == "ELB.8902" else error.code
        raise EipError(error.status, code, error.message) from None


def _find(call: Call, record_id: str) -> Json:
    if record_id not in call.store.records["publicip"]:
        raise EipError(404, "VPC.0504", f"EIP {record_id} could not be found.")
    record = call.store.records["publicip"][record_id]
    call.require_rights_on("publicip", record)
    return record


def _sent(call: Call, request: Request, fields: schema.Fields) -> Json:
    body = schema.parse({"publicip": Field(dict, required=True)}, request.body, call.site, "C", "the body")
    return schema.parse(fields, body["publicip"], call.site, "C", "publicip")


def _all(call: Call, view: Callable[[Call, Json], Json]) -> list[Json]:
    return [view(call, record) for record in sorted(call.store.records["publicip"].values(), key=BY_AGE)]


def _private_address(call: Call, port_id: str | None) -> str | None:
    loadbalancer = call.store.first("loadbalancer", "vip_port_id", port_id)
    addresses = (port["fixed_ips"][0]["ip_address"] for port in call.account.ports if port["id"] == port_id)
    return loadbalancer["vip_address"] if loadbalancer else next(addresses, None)


def _v1_view(call: Call, record: Json) -> Json:
    shown = PUBLICIPS.view(call, record)
    port_id = record["associate_instance_id"] if record["associate_instance_type"] == "PORT" else None
    names = ["id", "status", "type", "public_ip_address", "ip_version", "enterprise_project_id"]
    return {
        **{name: shown[name] for name in names + ["alias"] * call.switches.eip_v1_alias if name in shown},
        **{f"bandwidth_{name}": record["bandwidth"][name] for name in ("id", "name", "size", "share_type")},
        "port_id": port_id,
        "private_ip_address": _private_address(call, port_id),
        "tenant_id": record["project_id"],
        "create_time": record["created_at"].replace("T", " ").rstrip("Z"),
    }


def _bind_port(call: Call, record: Json, port_id: str) -> Json:
    loadbalancer = call.store.first("loadbalancer", "vip_port_id", port_id)
    require(_private_address(call, port_id), f"Port {port_id} is invalid.")
    if not loadbalancer:
        return PUBLICIPS.bind(call, record, "PORT", port_id)
    allowed = not loadbalancer["guaranteed"] or call.switches.dedicated_eip_by_port == "allowed"
    require(allowed, f"Port {port_id} belongs to a dedicated load balancer.")
    return PUBLICIPS.bind(call, record, *instance_of(loadbalancer))


def _check_v3_serves(call: Call, loadbalancer: Json | None) -> None:
    shared = loadbalancer and not loadbalancer["guaranteed"]
    require(not shared or call.switches.shared_eip_by_v3 == "allowed", "The load balancer is not a dedicated one.")


def _list_v1(call: Call, request: Request, record_id: str) -> Response:
    filters = chosen(request.query, "public_ip_address" if call.switches.eip_v1_address_filter else "")
    filters.update(filter_for(call, sent_filter(call, request.query)))
    return Response(200, {"publicips": page(_all(call, _v1_view), request.query, filters, BAD_PARAMETER)})


def _show_v1(call: Call, request: Request, record_id: str) -> Response:
    return Response(200, {"publicip": _v1_view(call, _find(call, record_id))})


def _update_v1(call: Call, request: Request, record_id: str) -> Response:
    record = _find(call, record_id)
    port_id = _sent(call, request, {"port_id": Field(str, nullable=True)}).get("port_id")
    if port_id:
        record = _bind_port(call, record, port_id)
    elif record["associate_instance_type"] != "ELB":  # a dedicated load balancer stays bound, without a word
        record = PUBLICIPS.unbind(call, record)
    return Response(200, {"publicip": _v1_view(call, record)})


def _delete_v1(call: Call, request: Request, record_id: str) -> Response:
    PUBLICIPS.delete(call, _find(call, record_id))
    return Response(204)


def _list_v3(call: Call, request: Request, record_id: str) -> Response:
    filters = chosen(request.query, V3_FILTERS)
    filters.update(filter_for(call, sent_filter(call, request.query, repeatable=True)))
    items = _all(call, PUBLICIPS.view)
    highest_limit = call.switches.eip_v3_page_limit
    return Response(200, announced_page(call, "publicips", items, request.query, filters, BAD_PARAMETER, highest_limit))


def _show_v3(call: Call, request: Request, record_id: str) -> Response:
    return Response(200, {"publicip": PUBLICIPS.view(call, _find(call, record_id))})


def _associate(call: Call, request: Request, record_id: str) -> Response:
    record, sent = _find(call, record_id), _sent(call, request, ASSOCIATION)
    instance_id = sent["associate_instance_id"]
    if sent["associate_instance_type"] == "PORT":
        _check_v3_serves(call, call.store.first("loadbalancer", "vip_port_id", instance_id))
        _bind_port(call, record, instance_id)
    else:
        require(instance_id in call.store.records["loadbalancer"], f"Load balancer {instance_id} is invalid.")
        loadbalancer = call.get("loadbalancer", instance_id)
        _check_v3_serves(call, loadbalancer)
        PUBLICIPS.bind(call, record, *instance_of(loadbalancer))
    return _show_v3(call, request, record_id)


def _disassociate(call: Call, request: Request, record_id: str) -> Response:
    record = _find(call, record_id)
    require(not request.body, "The call takes no body.")
    _check_v3_serves(call, call.store.first("loadbalancer", "vip_port_id", record["associate_instance_id"]))
    PUBLICIPS.unbind(call, record)  # first, because a busy EIP says so whether it is bound or not
    if not record["associate_instance_id"]:
        raise EipError(409, "EIP.7902", f"EIP {record_id} is not bound.")
    return _show_v3(call, request, record_id)


OPERATIONS: dict[tuple[str, str, str], Callable[[Call, Request, str], Response]] = {
    ("v1", "GET", ""): _list_v1,
    ("v1", "GET", "/id"): _show_v1,
    ("v1", "PUT", "/id"): _update_v1,
    ("v1", "DELETE", "/id"): _delete_v1,
    ("v3", "GET", ""): _list_v3,
    ("v3", "GET", "/id"): _show_v3,
    ("v3", "POST", "/associate-instance"): _associate,
    ("v3", "POST", "/disassociate-instance"): _disassociate,
}
