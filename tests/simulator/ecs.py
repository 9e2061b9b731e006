"""The ECS look-up of servers."""

from __future__ import annotations

import re
from operator import itemgetter

from .auth import neighbour_call
from .cloud import Call
from .enterprise_projects import FILTER, only_shown, sent_filter
from .errors import invalid, unknown_path
from .messages import Json, Request, Response
from .paging import chosen, whole_number
from .region import Region
from .resources.publicips import PUBLICIPS

ECS_PATH = re.compile(r"/v1/(?P<project>[0-9a-z]{1,32})/cloudservers/detail")
BAD_PARAMETER = "Ecs.0005"
DEFAULT_LIMIT, HIGHEST_LIMIT = 25, 1000


def serve(region: Region, request: Request) -> Response:
    target = ECS_PATH.fullmatch(request.path)
    if request.method != "GET" or not target:
        raise unknown_path()
    call, query = neighbour_call(region, request, target["project"]), request.query
    servers = [server_view(call, server_id) for server_id in call.account.servers]
    servers = only_shown(call, sent_filter(call, query), servers, itemgetter(FILTER))
    for name, values in chosen(query, "name status ip").items():
        servers = [server for server in servers if _passes(call, server, name, values[-1])]
    limit = whole_number(query, "limit", HIGHEST_LIMIT, BAD_PARAMETER) or DEFAULT_LIMIT
    start = (max(whole_number(query, "offset", 10**9 - 1, BAD_PARAMETER), 1) - 1) * limit
    return Response(200, {"count": len(servers), "servers": servers[start : start + limit]})


def _passes(call: Call, server: Json, name: str, wanted: str) -> bool:
    if name == "ip":
        entries = [entry for entries in server["addresses"].values() for entry in entries]
        return any(wanted in entry["addr"] for entry in entries if entry["OS-EXT-IPS:type"] == "fixed")
    if name != "name":
        return bool(server[name] == wanted)
    if call.switches.server_name_filter == "fuzzy":
        return wanted.lower() in server["name"].lower()
    try:
        return bool(re.search(wanted, server["name"]))
    except re.error:
        raise invalid(f"name {wanted!r} is not a regular expression.", BAD_PARAMETER) from None


def server_view(call: Call, server_id: str) -> Json:
    account = call.account
    addresses: dict[str, list[Json]] = {}
    ports = [port for port in account.ports if port["device_id"] == server_id]
    primary_port = next(port for port in ports if port["binding:vif_details"])
    for port in ports:
        # No order is documented, so the public address comes first, where it is most in the way.
        found = [(eip["public_ip_address"], "floating") for eip in PUBLICIPS.shown_on(call, port["id"])]
        found.append((port["fixed_ips"][0]["ip_address"], "fixed"))
        primary = {} if call.otc else {"primary": bool(port["binding:vif_details"])}
        addresses.setdefault(call.network(port["network_id"]).vpc_id, []).extend(
            {"addr": address, "version": "4", "OS-EXT-IPS:type": kind, "OS-EXT-IPS:port_id": port["id"], **primary}
            for address, kind in found
        )
    return {
        "id": server_id,
        "name": account.servers[server_id],
        "status": "ACTIVE",
        "tenant_id": account.project_id,
        "addresses": addresses,
        "metadata": {"vpc_id": call.network(primary_port["network_id"]).vpc_id},
        "OS-EXT-SRV-ATTR:user_data": account.user_data,
        **({} if call.otc else {FILTER: account.server_enterprise_projects[server_id]}),
    }
