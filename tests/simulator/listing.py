"""Filtering and paging."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from operator import itemgetter
from typing import Any

from .cloud import Call
from .enterprise_projects import FILTER, shown_by_filter
from .errors import ApiError, require
from .messages import Json, Request
from .permissions import DEFAULT_ENTERPRISE_PROJECT
from .resources.base import Resource
from .resources.policies import POLICIES
from .store import BY_AGE

Query = dict[str, list[str]]
CONTROLS = ("limit", "marker", "page_reverse", "display_all_rules", "sort_key", "sort_dir")
V3_PAGE_SIZE = 2000


def list_page(call: Call, request: Request, resource: Resource, parent: Json | None) -> Json:
    query = request.query
    across_parents = bool(resource.path_parent) and not parent
    filters = _effective_filters(call, resource, query, across_parents)
    if parent:
        filters[f"{resource.path_parent}_id"] = [parent["id"]]
    records = _matching(call, resource, filters)
    page, has_more = _page(call, resource, records, query)

    view = resource.view
    if resource is POLICIES and _is_on(query, "display_all_rules") and call.switches.expand_rules:
        view = POLICIES.view_with_rules
    items = [view(call, record) for record in page]
    if resource.kind == "member" and across_parents:
        for item, record in zip(items, page, strict=True):
            item.update(_parent_ids(call, record))

    body: Json = {resource.plural: items}
    markers = {"previous": page[0]["id"]} if page else {}
    if page and (has_more or call.switches.next_marker_on_last_page):
        markers["next"] = page[-1]["id"]
    if not call.legacy:
        body["page_info"] = {**{f"{way}_marker": markers[way] for way in markers}, "current_count": len(page)}
    elif resource.kind == "certificate":
        body["instance_num"] = len(records)
    elif call.dialect == "v2.0" and ("limit" in query or has_more):
        # The real links name hosts that a client cannot reach. Nothing listens on this port.
        body[f"{resource.plural}_links"] = [
            {"rel": way, "href": f"http://127.0.0.1:1{request.path}?limit={len(page)}&marker={markers[way]}"}
            for way in markers
        ]
    return body


def _parent_ids(call: Call, member: Json) -> Json:
    """The SDK has these fields, and marks them as unsupported."""
    if call.switches.member_parent_ids == "missing":
        return {}
    ids = {"pool_id": member["pool_id"], "loadbalancer_id": call.get("pool", member["pool_id"])["loadbalancer_id"]}
    return ids if call.switches.member_parent_ids == "filled" else dict.fromkeys(ids)


def _is_on(query: Query, name: str) -> bool:
    return query.get(name, [""])[-1].lower() == "true"


def _effective_filters(call: Call, resource: Resource, query: Query, across_parents: bool) -> Query:
    switches = call.switches
    known = resource.filters_across_parents if across_parents else resource.filters
    filters = {}
    for name, values in query.items():
        if known.get(name, 0) & call.site:
            filters[name] = values[-1:] if call.legacy else values
        elif name not in CONTROLS:
            require(switches.unknown_filter == "ignored", f"Unrecognized filter '{name}'.")
    if switches.name_filter == "ignored":
        filters.pop("name", None)
    if known.get(FILTER, 0) & call.site:
        shown = _shown_enterprise_projects(call, resource, filters.pop(FILTER, []))
    else:
        shown = call.permissions.enterprise_projects
    if shown is not None:
        filters[FILTER] = list(shown)
    return filters


def _shown_enterprise_projects(call: Call, resource: Resource, wanted: list[str]) -> Collection[str] | None:
    """For a list that has the filter. None means all."""
    switches = call.switches
    if DEFAULT_ENTERPRISE_PROJECT in wanted:
        accepted = switches.default_enterprise_project_filter == "accepted"
        require(accepted, f"Invalid input for {FILTER}: '0' is not allowed.")
    if wanted:
        return shown_by_filter(call, wanted)
    if (call.dialect, resource.kind) == ("v2", "member"):
        return shown_by_filter(call, [DEFAULT_ENTERPRISE_PROJECT])
    if call.permissions.is_limited:
        raise ApiError(switches.missing_enterprise_project_status, "ELB.9801", f"{FILTER} must not be null.")
    if switches.list_without_enterprise_project == "default":
        return [DEFAULT_ENTERPRISE_PROJECT]
    return None


def _matching(call: Call, resource: Resource, filters: Query) -> list[Json]:
    records = call.store.records[resource.kind]
    candidates: Iterable[Json] = records.values()
    # One index narrows the search. An id or a name narrows it most.
    for name in sorted(filters, key=lambda name: (name != "id", name != "name")):
        if name == "name" and call.switches.name_filter != "exact":
            continue
        if name == "id":
            found: list[Any] = [[records[value]] for value in filters[name] if value in records]
        else:
            found = [resource.lookup(call, name, value) for value in filters[name]]
        if None not in found:
            candidates = {record["id"]: record for group in found for record in group}.values()
            filters = {other: values for other, values in filters.items() if other != name}
            break
    for name, wanted in filters.items():
        candidates = [record for record in candidates if _passes(call, resource, record, name, wanted)]
    return [record for record in candidates if call.can_see(resource.kind, record)]


def _passes(call: Call, resource: Resource, record: Json, name: str, wanted: list[str]) -> bool:
    if name == "name" and call.switches.name_filter == "fuzzy":
        return any(text in (record["name"] or "") for text in wanted)
    if name == "name" and call.switches.name_filter == "case_insensitive":
        return (record["name"] or "").lower() in map(str.lower, wanted)
    if name == "enterprise_project_id":
        return call.enterprise_project_of(resource.kind, record) in wanted
    return any(
        str(value).lower() in map(str.lower, wanted) if isinstance(value, bool) else str(value) in wanted
        for value in resource.filter_values(call, record, name)
        if value is not None
    )


def _order(call: Call) -> Callable[[Json], Any]:
    if call.switches.shuffle_lists:
        return lambda record: record["id"][::-1]
    return itemgetter("id") if call.dialect == "v2.0" else BY_AGE


def _page(call: Call, resource: Resource, records: list[Json], query: Query) -> tuple[list[Json], bool]:
    order = _order(call)
    records = sorted(records, key=order)
    size = len(records) if call.legacy else V3_PAGE_SIZE
    backwards = False
    if "limit" in query:
        limit = query["limit"][-1]
        require(limit.isdecimal() and len(limit) < 10, "limit must be a whole number.")
        require(call.legacy or int(limit) <= V3_PAGE_SIZE, f"limit must be from 0 to {V3_PAGE_SIZE}.")
        size = int(limit) or size
        backwards = _is_on(query, "page_reverse")
        if "marker" in query:
            marker = query["marker"][-1]
            require(marker in call.store.records[resource.kind], f"Marker {marker!r} could not be found.")
            edge = order(call.store.records[resource.kind][marker])
            records = [record for record in records if (order(record) < edge if backwards else order(record) > edge)]
    announces_next_page = not call.legacy or (call.dialect == "v2.0" and resource.kind != "certificate")
    if announces_next_page and call.switches.page_size_cap:
        size = min(size, call.switches.page_size_cap)
    return records[-size:] if backwards else records[:size], len(records) > size
