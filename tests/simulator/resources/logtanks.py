"""Log tanks, which send a load balancer's access log to the Log Tank Service."""

from __future__ import annotations

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import HUAWEI_V3, V3, Field
from .base import Resource, filters
from .policies import LAYER_7

FIELDS = {
    "id": Field(str, "R"),
    "project_id": Field(str, "R"),
    "loadbalancer_id": Field(str, "CR", required=True, span=(1, 36)),
    "log_group_id": Field(str, required=True, span=(1, 36)),
    "log_topic_id": Field(str, required=True, span=(1, 36)),
}


class LogTanks(Resource):
    kind = "logtank"
    plural = "logtanks"
    sites = V3
    fields = FIELDS
    indexed = ("loadbalancer_id",)
    filters = filters(V3, "id loadbalancer_id log_group_id log_topic_id") | filters(HUAWEI_V3, "enterprise_project_id")

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        owner, switches = call.get("loadbalancer", record["loadbalancer_id"]), call.switches
        record["enterprise_project_id"] = owner["enterprise_project_id"]
        if switches.logtanks_per_loadbalancer == "one" and call.store.count(self.kind, "loadbalancer_id", owner["id"]):
            raise conflict(f"Load balancer {owner['id']} already has a log tank.", switches.duplicate_status)
        if switches.logtank_needs_http_listener:
            listeners = call.store.find("listener", "loadbalancer_id", owner["id"])
            require(any(item["protocol"] in LAYER_7 for item in listeners), "A log tank needs an HTTP(S) listener.")


LOGTANKS = LogTanks()
