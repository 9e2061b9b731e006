"""A listener's use of IP groups: which it may name, and whom they let in."""

from __future__ import annotations

from ..cloud import Call
from ..errors import require
from ..messages import Json
from .ip_entries import Address, parse_entry


def group_ids(listener: Json) -> list[str]:
    return str(listener["ipgroup"]["ipgroup_id"]).split(",") if listener["ipgroup"] else []


def interpret_empty_object(call: Call, sent: Json) -> Json:
    if sent.get("ipgroup") != {}:
        return sent
    effect = "detaches" if call.otc else call.switches.empty_ipgroup_on_huawei
    require(effect != "refused", "Required attribute 'ipgroup_id' of ipgroup is not specified.")
    return {**sent, "ipgroup": None} if effect == "detaches" else {key: sent[key] for key in sent if key != "ipgroup"}


def check_groups(call: Call, listener: Json, previous: Json | None) -> None:
    ids = group_ids(listener)
    require(all(0 < len(group_id) <= 36 for group_id in ids), "Invalid input for ipgroup_id.")
    require(len(set(ids)) == len(ids), "ipgroup_id names a group twice.")
    several = {"profile": not call.otc, "one": False, "several": True}[call.switches.ipgroups_per_listener]
    require(len(ids) == 1 or several, "ipgroup_id takes one id.")
    call.check_quota("ipgroups_per_listener", len(ids) - 1)
    for group_id in ids:
        call.get("ipgroup", group_id)
        if not previous or group_id not in group_ids(previous):
            call.check_quota("ipgroup_bindings", call.store.count("listener", "ipgroup", group_id))
    check_entry_total(call, listener)


def check_entry_total(call: Call, listener: Json) -> None:
    if call.switches.ipgroup_entry_limit == "per_listener":
        call.check_quota("ipgroup_max_length", sum(map(len, _lists(call, listener))) - 1)


def admits(call: Call, listener: Json, address: Address) -> bool:
    control = listener["ipgroup"]
    if not control or not control["enable_ipgroup"]:
        return True
    listed = any(
        any(parse_entry(item["ip"]).holds(address) for item in items)
        or (not items and call.switches.empty_ip_list_matches == "everybody")
        for items in _lists(call, listener)
    )
    return listed if control["type"] == "white" else not listed


def _lists(call: Call, listener: Json) -> list[list[Json]]:
    return [call.get("ipgroup", group_id)["ip_list"] for group_id in group_ids(listener)]
