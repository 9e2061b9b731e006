"""Calls that write several members or policies at once. Each is all or nothing."""

from __future__ import annotations

from typing import Any

from . import schema
from .account import new_id
from .cloud import Call
from .errors import require
from .messages import Json, Response
from .resources.members import MEMBERS, member_at
from .resources.policies import LOWEST_PRIORITY, take_priority
from .resources.pools import POOLS
from .resources.rules import is_advanced
from .schema import Field, number

BATCH_SIZE = 200
ID = Field(str, required=True)
MEMBER_REFERENCE = {"id": Field(str), "address": Field(str), "protocol_port": number(0, 65535)}
MOVE = {"id": ID, "priority": number(1, LOWEST_PRIORITY, required=True)}


def _items(call: Call, body: Any, key: str, item: Field, limit: int = BATCH_SIZE) -> list[Any]:
    fields = {key: Field(list, required=True, span=(1, limit), item=item)}
    return list(schema.parse(fields, body, call.site, "C", "the body")[key])


def _own_member(call: Call, pool: Json, member_id: str) -> Json | None:
    member = call.store.records["member"].get(member_id)
    return member if member and member["pool_id"] == pool["id"] else None


def _existing_member(call: Call, pool: Json, member_id: Any) -> Json:
    require(isinstance(member_id, str), "Required attribute 'id' of member is not specified.")
    member = _own_member(call, pool, member_id)
    if member is None:
        raise call.not_found("member", member_id)
    return member


def _add_member(call: Call, pool: Json, item: Json) -> tuple[Json, bool]:
    """The member, and whether it was there already."""
    sent = schema.parse(MEMBERS.fields, item, call.site, "C", "member")
    require("protocol_port" in sent, "Required attribute 'protocol_port' of member is not specified.")
    require(not sent.keys() & {"admin_state_up", "project_id"}, "Unrecognized attribute in a member of a batch.")
    existing = member_at(call, pool, sent["address"], sent["protocol_port"])
    return existing or MEMBERS.insert(call, sent, pool["id"]), existing is not None


def add_members(call: Call, pool: Json, body: Any) -> Response:
    results = []
    for item in _items(call, body, "members", Field(dict)):
        member, existed = _add_member(call, pool, item)
        outcome = "existed" if existed else "successful"
        results.append({**MEMBERS.view(call, member), "port_id": new_id(), "ret_status": outcome})
    return Response(201, {"members": results})


def update_members(call: Call, pool: Json, body: Any) -> Response:
    results = []
    for item in _items(call, body, "members", Field(dict)):
        member = _existing_member(call, pool, item.pop("id", None))
        results.append({**MEMBERS.view(call, MEMBERS.update(call, member, item)), "port_id": new_id()})
    return Response(200, {"members": results})


def delete_members(call: Call, pool: Json, body: Any) -> Response:
    results = []
    for item in _items(call, body, "members", Field(dict, keys=MEMBER_REFERENCE)):
        given = {name for name in item if item[name] is not None}
        require(given in ({"id"}, {"address", "protocol_port"}), "Name a member by id, or by address and port.")
        if "id" in given:
            member = _own_member(call, pool, item["id"])
        else:
            member = member_at(call, pool, item["address"], item["protocol_port"])
        if member:
            MEMBERS.delete(call, member)
        results.append({"id": (member or item)["id"], "ret_status": "successful" if member else "not found"})
    return Response(200, {"members": results})


def put_members(call: Call, pool: Json, body: Any) -> Response:
    """The v2.0 batch of Open Telekom Cloud, where a forgotten action replaces the whole pool."""
    fields = {
        "members": Field(list, required=True, span=(0, BATCH_SIZE), item=Field(dict)),
        "action": schema.one_of("add delete replace"),
    }
    sent = schema.parse(fields, body, call.site, "C", "the body")
    action = sent.get("action", "replace")
    call.claim("pool", pool)
    if action == "delete":
        for item in sent["members"]:
            reference = schema.parse({"id": ID}, item, call.site, "C", "member")
            MEMBERS.delete(call, _existing_member(call, pool, reference["id"]))
        return Response(202)
    if action == "replace":
        for member in call.store.find("member", "pool_id", pool["id"]):
            MEMBERS.delete(call, member)
    for item in sent["members"]:
        _add_member(call, pool, item)
    return Response(202)


def delete_pools(call: Call, body: Any) -> Response:
    results = []
    for pool_id in _items(call, body, "pools", Field(str)):
        pool = call.store.records["pool"].get(pool_id)
        if pool:
            POOLS.delete(call, pool)
        results.append({"id": pool_id, "ret_status": "successful" if pool else "not found", "ret_code": ""})
    return Response(200, {"pools": results})


def update_priorities(call: Call, body: Any) -> Response:
    moves = _items(call, body, "l7policies", Field(dict, keys=MOVE), limit=LOWEST_PRIORITY)
    require(len({move["id"] for move in moves}) == len(moves), "A policy is named twice.")
    moved = [{**call.get("l7policy", move["id"]), "priority": move["priority"]} for move in moves]
    for policy in moved:
        require(is_advanced(call, policy), "priority needs enhance_l7policy_enable on the listener.")
        movable = not call.otc or policy["action"] == "REDIRECT_TO_POOL"
        require(movable, "The batch takes only policies with action REDIRECT_TO_POOL.")
        call.claim("l7policy", policy)
        if call.switches.priority_batch == "no_swap":
            take_priority(call, policy)
    if call.switches.priority_batch == "ignored":
        moved = []
    for policy in moved:
        call.store.put("l7policy", {**policy, "updated_at": call.cloud.timestamp()})
    for policy in moved:
        take_priority(call, policy)
    return Response(call.switches.priority_batch_status, {})
