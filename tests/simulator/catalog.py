"""The read-only v3 look-ups: zones, flavors, quotas and the system's TLS policies."""

from __future__ import annotations

from collections.abc import Callable

from .cloud import Call
from .messages import Json, Request
from .paging import announced_page, chosen
from .resources.security_policies import system_policies
from .zones import list_zones


def _flavors(call: Call) -> list[Json]:
    return [{**flavor, "project_id": call.account.project_id} for flavor in call.account.flavors]


def flavors(call: Call, request: Request) -> Json:
    filters = chosen(request.query, "id name type shared" if call.otc else "id name type shared flavor_sold_out")
    return announced_page(call, "flavors", _flavors(call), request.query, filters, "ELB.8902")


def flavor(call: Call, flavor_id: str) -> Json:
    for item in _flavors(call):
        if item["id"] == flavor_id:
            return {"flavor": item}
    raise call.not_found("flavor", flavor_id)


def _limits(call: Call) -> dict[str, int | str]:
    shown = str if call.switches.quotas_as_strings else int
    return {key: shown(call.quota(key)) for key in call.cloud.quotas}


def quotas(call: Call, request: Request) -> Json:
    return {"quota": {**_limits(call), "project_id": call.account.project_id}}


def quota_details(call: Call, request: Request) -> Json:
    details = [
        {"quota_key": key, "quota_limit": limit, "used": len(call.store.records.get(key, ())), "unit": "count"}
        for key, limit in _limits(call).items()
        if key in request.query.get("quota_key", [key])
    ]
    return {"quotas": details}


def system_security_policies(call: Call, request: Request) -> Json:
    return {"system_security_policies": system_policies(call.account.project_id)}


LOOKUPS: dict[str, Callable[[Call, Request], Json]] = {
    "availability-zones": list_zones,
    "flavors": flavors,
    "quotas": quotas,
    "quotas/details": quota_details,
    "system-security-policies": system_security_policies,
}
