# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read all pages of a list.

A request asks for the next page with a "marker", which is normally the id of the last item that was read.
Links in answers are never followed.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable

from .._errors import RequestFailed
from .._schema.field import Record
from .request import ApiRequest
from .shapes import JsonObject

MAX_PAGES = 1000
MAX_ITEMS = 200_000
MAX_RESTARTS = 5
Read = Callable[[ApiRequest], JsonObject]


class _MarkerRefused(Exception):
    """The last item of a page was deleted before the next page was asked for."""


def read_all_pages(read: Read, request: ApiRequest, page_size: int) -> list[Record]:
    """Return the items under ``request.answer_key``. Each item has an id."""
    for _restart in range(MAX_RESTARTS):
        with contextlib.suppress(_MarkerRefused):
            return _read_from_start(read, request, page_size)
    raise RequestFailed(request.operation, "The server keeps refusing the marker of the next page.")


def _read_from_start(read: Read, request: ApiRequest, page_size: int) -> list[Record]:
    items: dict[str, Record] = {}
    marker = ""
    for _page_number in range(MAX_PAGES):
        answer = _read_page(read, request, page_size, marker)
        page = _items_of(answer, request.answer_key)
        count_before = len(items)
        items.update((item["id"], item) for item in page)
        marker = _next_marker(answer, request.answer_key, page, page_size)
        if not marker:
            return list(items.values())
        if len(items) == count_before or len(items) > MAX_ITEMS:
            break
    # A partial list could miss a resource, and the task would then create that resource a second time.
    reason = f"The paging does not end. After {len(items)} items, the server still sends a marker for a next page."
    raise RequestFailed(request.operation, reason)


def _read_page(read: Read, request: ApiRequest, page_size: int, marker: str) -> JsonObject:
    query = [*request.query, ("limit", str(page_size))]
    if marker:
        query.append(("marker", marker))
    try:
        return read(dataclasses.replace(request, query=query))
    except RequestFailed as error:
        if marker and error.is_rejected:
            raise _MarkerRefused from None
        raise


def _items_of(answer: JsonObject, key: str) -> list[Record]:
    page = answer.data[key]
    if not isinstance(page, list) or not all(isinstance(item, dict) and item.get("id") for item in page):
        raise RequestFailed(answer.operation, f"The answer contains no list of {key}.")
    for index, item in enumerate(page):
        if not isinstance(item["id"], str):
            raise answer.malformed(f"{key}[{index}].id", "is not a string")
    return page


def _next_marker(answer: JsonObject, key: str, page: list[Record], page_size: int) -> str:
    """Return the marker of the next page, or an empty string after the last page."""
    if not page:
        return ""
    # Each API shows in its own way that there is more: by a marker, by a full page, or by a link.
    announced_marker = answer.optional_child("page_info").data.get("next_marker")
    if announced_marker:
        return str(announced_marker)
    if len(page) >= page_size or _has_next_link(answer, key):
        return str(page[-1]["id"])
    return ""


def _has_next_link(answer: JsonObject, key: str) -> bool:
    return any(link.data.get("rel") == "next" for link in answer.optional_children(f"{key}_links"))
