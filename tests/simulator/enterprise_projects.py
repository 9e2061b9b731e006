"""Which enterprise projects a list shows, by its filter and by the caller's rights."""

from __future__ import annotations

from collections.abc import Callable, Collection

from .cloud import Call
from .messages import Json
from .paging import Query
from .permissions import ALL_GRANTED

FILTER = "enterprise_project_id"


def shown_by_filter(call: Call, wanted: list[str]) -> Collection[str] | None:
    """The ids of the enterprise projects to list, or None for all. `wanted` is empty if no filter was sent."""
    permissions = call.permissions
    if not wanted:
        permissions.require_whole_project(call.action)
        return None
    if ALL_GRANTED not in wanted:
        for enterprise_project_id in wanted:
            permissions.require_enterprise_project(call.action, enterprise_project_id)
        return wanted
    if not permissions.is_limited and call.switches.all_granted_eps == "empty":
        return ()
    return permissions.enterprise_projects


def filter_for(call: Call, wanted: list[str]) -> Query:
    """The same as a filter for `paging`, where the items have the field."""
    shown = shown_by_filter(call, wanted)
    return {} if shown is None else {FILTER: list(shown)}


def only_shown(call: Call, wanted: list[str], items: list[Json], project_of: Callable[[Json], str]) -> list[Json]:
    shown = shown_by_filter(call, wanted)
    return [item for item in items if shown is None or project_of(item) in shown]


def sent_filter(call: Call, query: Query, repeatable: bool = False) -> list[str]:
    """The values of the filter on a list where only Huawei has it."""
    if call.otc:
        return []
    values = query.get(FILTER, [])
    return values if repeatable else values[-1:]
