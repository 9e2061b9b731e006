"""The read-only v3 look-ups: zones, flavors and quotas."""

from __future__ import annotations

from collections.abc import Callable

from .account import QUOTAS
from .cloud import Call
from .messages import Json, Request


def zones(call: Call, request: Request) -> Json:
    details = {"state": "ACTIVE", "protocol": ["L4", "L7"], "public_border_group": "center", "category": 0}
    return {"availability_zones": [[{"code": zone, **details} for zone in call.account.zones]]}


def flavors(call: Call, request: Request) -> Json:
    found = call.account.flavors
    if "marker" in request.query:
        ids = [flavor["id"] for flavor in found]
        marker = request.query["marker"][-1]
        found = found[ids.index(marker) + 1 :] if marker in ids else []
    for name in request.query.keys() & {"id", "name", "type"}:
        found = [flavor for flavor in found if flavor[name] in request.query[name]]
    return {
        "flavors": [{**flavor, "project_id": call.account.project_id, "flavor_sold_out": False} for flavor in found],
        "page_info": {"current_count": len(found)},
    }


def _limits(call: Call) -> dict[str, int]:
    return QUOTAS if call.switches.enforce_quotas else dict.fromkeys(QUOTAS, -1)


def quotas(call: Call, request: Request) -> Json:
    return {"quota": {**_limits(call), "project_id": call.account.project_id}}


def quota_details(call: Call, request: Request) -> Json:
    details = [
        {"quota_key": key, "quota_limit": limit, "used": len(call.store.records.get(key, ())), "unit": "count"}
        for key, limit in _limits(call).items()
        if key in request.query.get("quota_key", [key])
    ]
    return {"quotas": details}


LOOKUPS: dict[str, Callable[[Call, Request], Json]] = {
    "availability-zones": zones,
    "flavors": flavors,
    "quotas": quotas,
    "quotas/details": quota_details,
}
