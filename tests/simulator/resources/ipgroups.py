"""IP address groups."""

from __future__ import annotations

from typing import Any

from .. import schema
from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import HUAWEI_V3, IDENTITY, TEXT, TIMES, V3, Field
from .access_control import check_entry_total
from .base import Resource, filters
from .ip_entries import merged, parse_entry

IP = Field(str, required=True)
IP_LIST = Field(list, required=True, span=(0, 300), item=Field(dict, keys={"ip": IP, "description": TEXT}))
FIELDS = {
    **IDENTITY,
    **TIMES,
    "name": TEXT,
    "description": TEXT,
    "ip_list": IP_LIST,
    "enterprise_project_id": Field(str, "CR", HUAWEI_V3, default="0", span=(1, 36)),
    "listeners": Field(list, "R"),
}
REMOVAL = {"ip_list": Field(list, span=(0, 300), item=Field(dict, keys={"ip": IP}))}


class IpGroups(Resource):
    kind = "ipgroup"
    plural = "ipgroups"
    sites = V3
    fields = FIELDS
    filters = filters(V3, "id name description ip_list") | filters(HUAWEI_V3, "enterprise_project_id")

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        if "ip_list" in sent:
            record["ip_list"] = merged(call, record["ip_list"])
            call.check_quota("ipgroup_max_length", len(record["ip_list"]) - 1)

    def stored(self, call: Call, record: Json, sent: Json) -> None:
        for listener in call.store.find("listener", "ipgroup", record["id"]) if "ip_list" in sent else ():
            check_entry_total(call, listener)

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        listener = call.store.first("listener", "ipgroup", record["id"])
        if listener:
            message = f"IP group {record['id']} is in use by listener {listener['id']}."
            raise conflict(message, call.switches.in_use_status)

    def derived(self, call: Call, record: Json) -> Json:
        return {"listeners": call.store.references("listener", "ipgroup", record["id"])}

    def filter_values(self, call: Call, record: Json, name: str) -> list[Any]:
        if name == "ip_list":
            return [item["ip"] for item in record["ip_list"]]
        return super().filter_values(call, record, name)

    def add_entries(self, call: Call, current: Json, body: Any) -> Json:
        sent = schema.parse(self.fields, body, call.site, "U", self.kind)
        return self.amend(call, current, {**sent, "ip_list": [*current["ip_list"], *sent.get("ip_list", ())]})

    def remove_entries(self, call: Call, current: Json, body: Any) -> Json:
        def key(item: Json) -> object:
            entry = parse_entry(item["ip"])
            return item["ip"] if call.switches.ipgroup_removal_match == "text" else entry

        kept = {key(item): item for item in current["ip_list"]}
        sent = schema.parse(REMOVAL, body, call.site, "U", self.kind).get("ip_list", ())
        for unwanted, item in {key(item): item for item in sent}.items():
            known = kept.pop(unwanted, None)
            require(known or call.switches.ipgroup_unknown_entry == "ignored", f"{item['ip']} is not in the IP group.")
        return self.amend(call, current, {"ip_list": list(kept.values())})


IPGROUPS = IpGroups()
