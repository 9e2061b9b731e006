"""Faults between the client and the API."""

from __future__ import annotations

import dataclasses
import random
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .account import new_id
from .errors import ApiError
from .messages import Request, Response

FAULT_KINDS = (
    *("throttle", "error_before_commit", "error_after_commit", "drop_before_commit", "drop_after_commit"),
    *("hang_before_commit", "hang_after_commit", "hang_then_commit", "html", "truncated", "redirect"),
    *("same_marker", "endless_items", "oversized", "answer", "delay", "barrier"),
)
# These only hold a request back, so another fault may follow them.
WAITS = ("delay", "barrier")
ENDLESS = ("same_marker", "endless_items")
# These only give another well-formed answer, so they need no real connection.
ERRORS = ("throttle", "error_before_commit", "error_after_commit")
Serve = Callable[[Request], Response]


@dataclass
class Fault:
    kind: str
    method: str | None = None
    path: str | None = None  # a regular expression, searched for in the path
    writes_only: bool = False
    skip: int = 0
    times: int | None = 1  # None: for ever
    every: int = 1
    probability: float = 1.0
    seed: int = 0
    seconds: float | None = None  # of a hang or a delay; a barrier's time limit
    retry_after: float | str | None = None
    status: int | None = None
    body: Any = None
    headers: dict[str, str] = field(default_factory=dict)
    commit: bool = False  # whether the request takes effect behind "html" and "answer"
    url: str = ""
    size: int = 128 * 1024 * 1024
    parties: int = 2
    hits: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        if self.kind not in FAULT_KINDS:
            raise ValueError(f"unknown fault {self.kind!r}; choose from {FAULT_KINDS}")
        if self.kind == "barrier":
            self.times = self.parties
        self._matches = 0
        self._random = random.Random(self.seed)
        self._released = threading.Event()

    def applies_to(self, request: Request) -> bool:
        """Whether the request counts towards this fault. Asking changes nothing."""
        return not (
            (self.times is not None and self.hits >= self.times)
            or (self.method and self.method.upper() != request.method)
            or (self.writes_only and not request.is_write)
            or (self.path and not re.search(self.path, request.path))
            or (self.kind in ENDLESS and not _is_list(request))
        )

    def strikes(self, request: Request) -> bool:
        if not self.applies_to(request):
            return False
        self._matches += 1
        turn = self._matches - self.skip
        if turn <= 0 or turn % self.every or self._random.random() >= self.probability:
            return False
        self.hits += 1
        if self.kind == "barrier" and self.hits == self.parties:
            self.release()
        return True

    def release(self) -> None:
        """End every wait on this fault."""
        self._released.set()

    def wait(self) -> None:
        usual = 0.1 if self.kind == "delay" else 30.0
        self._released.wait(usual if self.seconds is None else self.seconds)

    def play(self, request: Request, serve: Serve, request_id: str) -> Response | None:
        """The answer that the client gets; None closes the connection without one."""
        kind = self.kind
        if kind == "hang_then_commit":
            self.wait()
            return serve(request)
        if kind == "truncated":
            return dataclasses.replace(serve(request), truncated=True)
        if kind == "oversized":
            served = serve(request)
            return Response(served.status, (served.payload() or b"{}").ljust(self.size))
        if kind in ENDLESS:
            return self._endless_page(request, serve)
        if kind.endswith("after_commit") or self.commit:
            serve(request)
        if kind.startswith("hang"):
            self.wait()
        if kind.startswith(("hang", "drop")):
            return None
        response = self._substitute(request_id)
        response.headers.update(self.headers)
        if self.retry_after is not None:
            response.headers["Retry-After"] = str(self.retry_after)
        return response

    def _substitute(self, request_id: str) -> Response:
        if self.kind == "throttle":
            return ApiError(429, "APIGW.0308", "The throttling threshold has been reached.").response(request_id)
        if self.kind == "html":
            page = "<html><head><title>Gateway</title></head><body><h1>Please try later</h1></body></html>"
            return Response(self.status or 502, page, {"Content-Type": "text/html"})
        if self.kind == "redirect":
            return Response(self.status or 307, None, {"Location": self.url})
        if self.kind == "answer":
            return Response(self.status or 200, self.body)
        return ApiError(self.status or 500, "ELB.8906", "Internal error.").response(request_id)

    def _endless_page(self, request: Request, serve: Serve) -> Response:
        """Answer any marker with the first page again, or with a page of new items, and announce another."""
        query = {name: values for name, values in request.query.items() if name != "marker"}
        response = serve(dataclasses.replace(request, query=query, as_signed=request))
        if response.status != 200:
            return response
        plural = request.path.rpartition("/")[2].replace("-", "_")
        items = response.body[plural] or [{"id": "00000000-0000-4000-8000-000000000000", "name": "filler"}]
        # On v2 only a full page tells that there is another.
        count = int(request.query.get("limit", ["1"])[-1]) if request.path.startswith("/v2/") else 1
        if self.kind == "endless_items":
            items = [{**items[0], "id": new_id(), "name": "filler"} for index in range(count)]
        else:
            items += [{**items[0], "id": f"filler-{index}", "name": "filler"} for index in range(len(items), count)]
        marker = items[-1]["id"]
        response.body[plural] = items
        if "page_info" in response.body:
            response.body["page_info"] = {"next_marker": marker, "current_count": len(items)}
        elif request.path.startswith("/v2.0/"):
            response.body[f"{plural}_links"] = [{"rel": "next", "href": f"http://127.0.0.1:1/?marker={marker}"}]
        return response


def _is_list(request: Request) -> bool:
    plurals = (
        "loadbalancers",
        "listeners",
        "certificates",
        "pools",
        "members",
        "healthmonitors",
        "l7policies",
        "rules",
        "ipgroups",
        "security-policies",
        "logtanks",
        "flavors",
    )
    return request.method == "GET" and request.is_elb and request.path.rpartition("/")[2] in plurals


def choose(faults: list[Fault], request: Request) -> tuple[list[Fault], Fault | None]:
    """The waits that a request meets, and the first other fault that strikes it."""
    waits = [fault for fault in faults if fault.kind in WAITS and fault.strikes(request)]
    return waits, next((fault for fault in faults if fault.kind not in WAITS and fault.strikes(request)), None)
