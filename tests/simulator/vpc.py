"""The VPC look-ups that a load balancer client needs: ports and subnets."""

from __future__ import annotations

import re

from .account import Account, Subnet
from .auth import chosen_project
from .errors import require, unknown_path
from .messages import Json, Request, Response
from .region import Region

Query = dict[str, list[str]]
VPC_PATH = re.compile(r"/v2\.0/ports|/v1/(?P<project>[0-9a-z]{1,32})/(ports|subnets)")
PAGE_SIZE = 2000
BAD_PARAMETER = "VPC.0002"


def serve(region: Region, request: Request) -> Response:
    target = VPC_PATH.fullmatch(request.path)
    if request.method != "GET" or not target:
        raise unknown_path()
    account = chosen_project(region, request, target["project"], "VPC.0007").account
    if request.path.endswith("/ports"):
        return Response(200, {"ports": _ports(account, request.query)})
    return Response(200, {"subnets": _subnets(account, request.query)})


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


def _subnets(account: Account, query: Query) -> list[Json]:
    subnets = account.subnets
    if "marker" in query:
        ids, marker = [subnet.network_id for subnet in subnets], query["marker"][-1]
        require(marker in ids, f"Marker {marker!r} could not be found.", BAD_PARAMETER)
        subnets = subnets[ids.index(marker) + 1 :]
    if "vpc_id" in query:
        subnets = [subnet for subnet in subnets if subnet.vpc_id == query["vpc_id"][-1]]
    limit = query.get("limit", ["0"])[-1]
    in_range = re.fullmatch("[0-9]{1,4}", limit) and int(limit) <= PAGE_SIZE
    require(in_range, f"limit must be from 0 to {PAGE_SIZE}.", BAD_PARAMETER)
    return [_view(subnet) for subnet in subnets[: int(limit) or PAGE_SIZE]]


def _view(subnet: Subnet) -> Json:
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
