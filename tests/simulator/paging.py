"""Marker paging for the lists that are not ELB resources."""

from __future__ import annotations

import re

from .cloud import Call
from .errors import require
from .messages import Json

Query = dict[str, list[str]]
PAGE_SIZE = 2000


def whole_number(query: Query, name: str, highest: int, code: str) -> int:
    """0 if it is not given."""
    text = query.get(name, ["0"])[-1]
    require(re.fullmatch("[0-9]{1,9}", text) and int(text) <= highest, f"{name} must be from 0 to {highest}.", code)
    return int(text)


def after_marker(items: list[Json], query: Query, code: str) -> list[Json]:
    if "marker" not in query:
        return items
    ids, marker = [item["id"] for item in items], query["marker"][-1]
    require(marker in ids, f"Marker {marker!r} could not be found.", code)
    return items[ids.index(marker) + 1 :]


def page(items: list[Json], query: Query, filters: Query, code: str) -> list[Json]:
    """A v1 page, which does not tell whether another follows."""
    found = _matching(after_marker(items, query, code), filters)
    return found[: whole_number(query, "limit", PAGE_SIZE, code) or PAGE_SIZE]


def announced_page(
    call: Call, plural: str, items: list[Json], query: Query, filters: Query, code: str, highest_limit: int = PAGE_SIZE
) -> Json:
    """A v3 page with its `page_info`. The marker works only together with a limit."""
    found = _matching(after_marker(items, query, code) if "limit" in query else items, filters)
    limit = whole_number(query, "limit", highest_limit, code) or highest_limit
    size = min(limit, call.switches.page_size_cap or limit)
    shown = found[:size]
    info: Json = {"current_count": len(shown)}
    if shown:
        info["previous_marker"] = shown[0]["id"]
        if found[size:] or call.switches.next_marker_on_last_page:
            info["next_marker"] = shown[-1]["id"]
    return {plural: shown, "page_info": info}


def chosen(query: Query, names: str) -> Query:
    """The filters among those that a list has."""
    return {name: query[name] for name in names.split() if name in query}


def _matching(items: list[Json], filters: Query) -> list[Json]:
    def text(value: object) -> str | None:
        return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    return [item for item in items if all(text(item.get(name)) in wanted for name, wanted in filters.items())]
