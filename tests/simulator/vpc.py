"""The VPC look-ups that a load balancer client needs: ports, subnets and VPCs."""

from __future__ import annotations

import re
from functools import partial

from .account import Account, Subnet, Vpc
from .auth import neighbour_call
from .cloud import Call
from .enterprise_projects import FILTER, filter_for, only_shown, sent_filter
from .errors import unknown_path
from .messages import Json, Request, Response
from .paging import Query, chosen, page
from .permissions import DEFAULT_ENTERPRISE_PROJECT
from .region import Region

VPC_PATH = re.compile(r"/v2\.0/ports|/v1/(?P<project>[0-9a-z]{1,32})/(ports|subnets|vpcs)")
BAD_PARAMETER = "VPC.0002"


def serve(region: Region, request: Request) -> Response:
    target = VPC_PATH.fullmatch(request.path)
    if request.method != "GET" or not target:
        raise unknown_path()
    call = neighbour_call(region, request, target["project"])
    plural = request.path.rpartition("/")[2]
    if plural == "vpcs":
        items = _list_vpcs(call, request.query)
    elif plural == "subnets":
        items = _list_subnets(call, request.query)
    elif target["project"]:
        items = _list_v1_ports(call, request.query)
    else:
        call.permissions.require_whole_project(call.action)
        items = _ports(call.account, request.query)
    return Response(200, {plural: items})


def _last_values(query: Query, names: str) -> Query:
    return {name: values[-1:] for name, values in chosen(query, names).items()}


def _list_vpcs(call: Call, query: Query) -> list[Json]:
    filters = _last_values(query, f"id {FILTER}")
    wanted = filters.pop(FILTER, [])
    if not wanted and call.switches.list_without_enterprise_project == "default":
        wanted = [DEFAULT_ENTERPRISE_PROJECT]
    filters.update(filter_for(call, wanted))
    return page([vpc_view(vpc) for vpc in call.account.vpcs], query, filters, BAD_PARAMETER)


def _list_subnets(call: Call, query: Query) -> list[Json]:
    """This list has no filter for enterprise projects. The rights on the VPC count instead."""
    filters = _last_values(query, "vpc_id")
    if not filters:
        call.permissions.require_whole_project(call.action)
    for vpc in call.account.vpcs:
        if vpc.id in filters.get("vpc_id", ()):
            call.permissions.require_enterprise_project(call.action, vpc.enterprise_project_id)
    return page([subnet_view(subnet) for subnet in call.account.subnets], query, filters, BAD_PARAMETER)


def _list_v1_ports(call: Call, query: Query) -> list[Json]:
    """Unlike v2.0, this list knows enterprise projects, and names a port's project only as `tenant_id`."""
    matching = _ports(call.account, query)
    shown = only_shown(call, sent_filter(call, query), matching, partial(_enterprise_project_of_port, call))
    return [{name: value for name, value in port.items() if name != "project_id"} for port in shown]


def _enterprise_project_of_port(call: Call, port: Json) -> str:
    if call.switches.port_enterprise_project == "server":
        return call.account.server_enterprise_projects[port["device_id"]]
    vpc_id = call.network(port["network_id"]).vpc_id
    return next(vpc.enterprise_project_id for vpc in call.account.vpcs if vpc.id == vpc_id)


def _ports(account: Account, query: Query) -> list[Json]:
    ports = account.ports
    if "marker" in query:
        ids = [port["id"] for port in ports]
        ports = ports[ids.index(query["marker"][-1]) + 1 :] if query["marker"][-1] in ids else []
    for name in query.keys() & {"id", "device_id"}:
        ports = [port for port in ports if port[name] in query[name]]
    for wanted in query.get("fixed_ips", ()):
        ports = [port for port in ports if any(wanted == "=".join(pair) for pair in port["fixed_ips"][0].items())]
    return ports


def vpc_view(vpc: Vpc) -> Json:
    return {"id": vpc.id, "name": vpc.name, "cidr": str(vpc.cidr), "status": "OK", FILTER: vpc.enterprise_project_id}


def subnet_view(subnet: Subnet) -> Json:
    return {
        "id": subnet.network_id,
        "name": subnet.name,
        "status": "ACTIVE",
        "vpc_id": subnet.vpc_id,
        "cidr": str(subnet.cidr),
        "cidr_v6": str(subnet.cidr_v6) if subnet.cidr_v6 else None,
        "neutron_network_id": subnet.network_id,
        "neutron_subnet_id": subnet.subnet_id,
        "neutron_subnet_id_v6": subnet.subnet_id_v6,
    }
