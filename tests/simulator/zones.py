"""Availability zones: the list, and Huawei's calls that change those of a load balancer."""

from __future__ import annotations

from typing import Any

from . import schema
from .cloud import Call
from .errors import require
from .messages import Json, Request, Response
from .resources.loadbalancers import LOADBALANCERS
from .schema import Field

CHANGE = {"availability_zone_list": Field(list, required=True, item=Field(str))}


def list_zones(call: Call, request: Request) -> Json:
    if "loadbalancer_id" in request.query and not call.otc:
        call.get("loadbalancer", request.query["loadbalancer_id"][-1])
    if request.query.get("public_border_group", ["center"])[-1] != "center":
        return {"availability_zones": []}
    details = {"state": "ACTIVE", "protocol": ["L4", "L7"], "public_border_group": "center", "category": 0}
    return {"availability_zones": [[{"code": zone, **details} for zone in call.account.zones]]}


def change_zones(call: Call, loadbalancer_id: str, body: Any, add: bool) -> Response:
    current = call.get("loadbalancer", loadbalancer_id)
    named = schema.parse(CHANGE, body, call.site, "C", "the body")["availability_zone_list"]
    require(current["guaranteed"], "A shared load balancer has no availability zones.")
    held = current["availability_zone_list"]
    possible = [zone for zone in call.account.zones if (zone in held) != add]
    require(named and set(named) <= set(possible), f"availability_zone_list needs some of {possible}.")
    zones = [*held, *dict.fromkeys(named)] if add else [zone for zone in held if zone not in named]
    require(zones, "The last availability zone cannot be removed.")
    record = LOADBALANCERS.amend(call, current, {"availability_zone_list": zones})
    return Response(200, {"loadbalancer": LOADBALANCERS.view(call, record)})
