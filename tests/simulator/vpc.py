"""The VPC look-ups that a load balancer client needs: ports, subnets and VPCs."""

from __future__ import annotations

import re

from .account import Account, Subnet, Vpc
from .auth import neighbour_project
from .errors import unknown_path
from .messages import Json, Request, Response
from .paging import Query, chosen, page
from .region import Region

VPC_PATH = re.compile(r"/v2\.0/ports|/v1/(?P<project>[0-9a-z]{1,32})/(ports|subnets|vpcs)")
BAD_PARAMETER = "VPC.0002"


def serve(region: Region, request: Request) -> Response:
    target = VPC_PATH.fullmatch(request.path)
    if request.method != "GET" or not target:
        raise unknown_path()
    account, query = neighbour_project(region, request, target["project"]).account, request.query
    plural = request.path.rpartition("/")[2]
    if plural == "ports":
        return Response(200, {plural: _ports(account, query)})
    if plural == "vpcs":
        items, filters = [vpc_view(vpc) for vpc in account.vpcs], chosen(query, "id enterprise_project_id")
    else:
        items, filters = [subnet_view(subnet) for subnet in account.subnets], chosen(query, "vpc_id")
    last_values = {name: values[-1:] for name, values in filters.items()}
    return Response(200, {plural: page(items, query, last_values, BAD_PARAMETER)})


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
    return {"id": vpc.id, "name": vpc.name, "cidr": str(vpc.cidr), "status": "OK", "enterprise_project_id": "0"}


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
