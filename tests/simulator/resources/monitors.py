"""Health monitors."""

from __future__ import annotations

import re

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import (
    EVERYWHERE,
    HOST_PATTERN,
    HUAWEI_V3,
    IDENTITY,
    TEXT,
    TIMES,
    V2_0,
    V3,
    Field,
    alphanumerics_and,
    number,
    one_of,
)
from .base import Resource, filters

FIELDS = {
    **IDENTITY,
    **TIMES,
    "name": TEXT,
    "admin_state_up": Field(bool, default=True),
    "pool_id": Field(str, "C", required=True),
    "pools": Field(list, "R"),
    "type": one_of("TCP UDP_CONNECT HTTP HTTPS TLS GRPC", required=True),
    "delay": number(1, 50, required=True),
    "timeout": number(1, 50, required=True),
    "max_retries": number(1, 10, required=True),
    "max_retries_down": number(1, 10, 3, write_sites=V3 | V2_0),
    "monitor_port": number(1, 65535, nullable=True),
    "domain_name": Field(str, nullable=True, span=(1, 100), pattern=HOST_PATTERN),
    "url_path": Field(str, default="/", span=(1, 80), pattern="/" + alphanumerics_and("-/.%?#&_;~!()*[]@$^:',+")),
    "expected_codes": Field(str, span=(1, 64), pattern=r"[0-9]+(-[0-9]+)?(,[0-9]+(-[0-9]+)?){0,4}"),
    "http_method": one_of("GET HEAD POST PUT DELETE TRACE OPTIONS CONNECT PATCH", default="GET"),
}


def types_for(call: Call, pool_protocol: str) -> tuple[str, ...]:
    if pool_protocol in ("UDP", "QUIC"):
        return ("UDP_CONNECT",)
    if call.legacy:
        return ("TCP", "HTTP")
    if call.otc or pool_protocol in ("TCP", "IP"):
        return ("TCP", "HTTP", "HTTPS")
    return ("TCP", "HTTP", "HTTPS", "TLS", "GRPC")


class Monitors(Resource):
    kind = "healthmonitor"
    plural = "healthmonitors"
    fields = FIELDS
    indexed = ("name", "pool_id")
    filters = (
        filters(EVERYWHERE, "id name type delay timeout max_retries monitor_port domain_name url_path")
        | filters(EVERYWHERE, "expected_codes http_method admin_state_up")
        | filters(V3 | V2_0, "max_retries_down")
        | filters(HUAWEI_V3, "enterprise_project_id")
    )

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        pool = call.get("pool", record["pool_id"])
        if call.store.count(self.kind, "pool_id", pool["id"]):
            raise conflict(f"Pool {pool['id']} already has a health monitor.", call.switches.duplicate_status)

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        pool = call.get("pool", record["pool_id"])
        switches = call.switches
        if "type" in sent:
            allowed = types_for(call, pool["protocol"])
            require(record["type"] in allowed, f"A {pool['protocol']} pool takes monitors of type {list(allowed)}.")
        if previous and previous["type"] != record["type"]:
            require(switches.monitor_type_update == "allowed", "Attribute 'type' of healthmonitor cannot be updated.")
        if pool["any_port_enable"] or pool["protocol"] == "IP":
            require(record["monitor_port"], "This pool's monitor needs monitor_port.")
        if previous and switches.omitted_domain_name_resets and "domain_name" not in sent and not call.console:
            record["domain_name"] = None

        is_grpc = record["type"] == "GRPC"
        low, high = (0, 99) if is_grpc else (200, 599)
        codes = re.findall("[0-9]+", sent.get("expected_codes", ""))
        require(all(low <= int(code) <= high for code in codes), f"expected_codes must be from {low} to {high}.")
        ignored = switches.expected_codes_on_shared == "ignored" and call.is_shared("pool", pool)
        if ignored or record["expected_codes"] is None:
            record["expected_codes"] = str(low)

    def derived(self, call: Call, record: Json) -> Json:
        return {"pools": [{"id": record["pool_id"]}]}


MONITORS = Monitors()
