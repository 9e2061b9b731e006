"""The tag calls. They are on the ELB host, but outside the dialects, and refuse with VPC's codes."""

from __future__ import annotations

import re
from functools import partial
from typing import Any
from urllib.parse import unquote

from .auth import chosen_project
from .cloud import Call
from .errors import ApiError, invalid, require, unknown_path
from .messages import Json, Request, Response
from .region import Region
from .resources.tagging import BAD_SET, BAD_TAG, check_set, check_tag

TAG_PATH = re.compile(
    r"/v2\.0/(?P<project>[0-9a-z]{1,32})/(?P<kind>loadbalancer|listener)s/(?P<id>[^/]+)/tags(?:/(?P<last>[^/]+))?"
)
UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
TAGS_PER_CALL = 10


def serve(region: Region, request: Request, target: re.Match[str]) -> Response:
    method, last = request.method, target["last"]
    if (method, last) not in (("GET", None), ("POST", None), ("POST", "action")) and not (method == "DELETE" and last):
        raise unknown_path()
    try:
        call = Call(chosen_project(region, request, target["project"], "VPC.0007"))
    except ApiError as error:
        raise (ApiError(401, "VPC.0008", error.message) if error.code == "ELB.1102" else error) from None
    call.permissions.require_action(request.action)
    call.permissions.require_whole_project(request.action)
    return call.run(request, partial(_operate, call, request, target))


def _operate(call: Call, request: Request, target: re.Match[str]) -> Response:
    require(UUID.fullmatch(target["id"]), "The resource id is invalid.", BAD_TAG)
    record = call.store.records[target["kind"]].get(target["id"])
    if record is None:
        raise invalid(f"{target['kind']} {target['id']} could not be found.", BAD_SET)
    if request.method == "GET":
        return Response(200, {"tags": record["tags"]})
    held = {tag["key"]: tag["value"] for tag in record["tags"]}
    if request.method == "DELETE":
        require(held.pop(unquote(target["last"]), None) is not None, "The tag could not be found.", BAD_SET)
    elif target["last"]:
        _act(call, held, _shaped(request.body, dict))
    else:
        _add(call, held, [_shaped(request.body, dict).get("tag")])
    call.store.patch(target["kind"], record["id"], {"tags": as_list(held)})
    return Response(204)


def as_list(tags: dict[str, str]) -> list[Json]:
    return [{"key": key, "value": value} for key, value in tags.items()]


def _act(call: Call, held: dict[str, str], body: Json) -> None:
    actions = ("create", "delete") if call.switches.tag_delete_action or not call.otc else ("create",)
    require(body.get("action") in actions, f"action must be one of {list(actions)}.", BAD_TAG)
    tags = _shaped(body.get("tags"), list)
    require(0 < len(tags) <= TAGS_PER_CALL, f"A call takes 1 to {TAGS_PER_CALL} tags.", BAD_TAG)
    if body["action"] == "create":
        _add(call, held, tags)
        return
    for tag in tags:
        key, value = _pair(tag)
        if call.switches.tag_delete_value == "ignored" or held.get(key) == value:
            held.pop(key, None)


def _add(call: Call, held: dict[str, str], tags: list[Any]) -> None:
    for tag in tags:
        key, value = _pair(tag)
        require(value is not None, f"Tag {key!r} has no value.", BAD_TAG)
        check_tag(call, key, value)
        held[key] = value
    check_set(call, tags)
    check_set(call, as_list(held))


def _pair(tag: Any) -> tuple[str, Any]:
    key = _shaped(tag, dict).get("key")
    require(key, "A tag needs a key.", BAD_TAG)
    return _shaped(key, str), _shaped(tag.get("value"), str | None)


def _shaped(value: Any, expected: Any) -> Any:
    if not isinstance(value, expected):
        raise ApiError(500, "VPC.1801", "The request body is malformed.")
    return value
