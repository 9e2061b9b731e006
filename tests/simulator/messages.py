"""HTTP requests and responses as the simulator's layers pass them to each other."""

from __future__ import annotations

import json
import secrets
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

Json = dict[str, Any]
IAM_PREFIXES = ("/v3/auth/", "/v3/projects", "/v3.0/", "/v5/")
SPLICE_MARK = secrets.token_hex(16)


class References:
    """A list of `{"id": ...}`, serialised once: a load balancer's answer may name thousands of pools."""

    def __init__(self, ids: list[str]) -> None:
        self.items = [{"id": record_id} for record_id in ids]

    @cached_property
    def text(self) -> str:
        return json.dumps(self.items, separators=(",", ":"))


def to_json(value: Any) -> str:
    spliced = []

    def mark(references: References) -> str:
        spliced.append(references.text)
        return SPLICE_MARK

    pieces = json.dumps(value, separators=(",", ":"), default=mark).split(f'"{SPLICE_MARK}"')
    return "".join(piece + text for piece, text in zip(pieces, [*spliced, ""], strict=True))


class Headers(dict[str, str]):
    """Keys are stored in lower case and found in any case."""

    def __getitem__(self, name: str) -> str:
        return super().__getitem__(name.lower())

    def __contains__(self, name: object) -> bool:
        return super().__contains__(str(name).lower())

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(name.lower(), default)


@dataclass
class Request:
    """A request, and its entry in the log."""

    method: str
    path: str
    query: dict[str, list[str]] = field(default_factory=dict)
    headers: Headers = field(default_factory=Headers, repr=False)
    body: Any = None
    raw_body: bytes = field(default=b"", repr=False)
    connection: int = 0
    service: str = "elb"  # whose port it arrived at; on a common port, whose path it is
    status: int | None = None  # None while, or if, it goes unanswered
    committed: bool = False
    fault: str | None = None
    as_signed: Request | None = field(default=None, repr=False)  # the original, if a fault rewrote it
    action: str | None = None  # the IAM action that the call needs

    @property
    def is_elb(self) -> bool:
        """Whether the path is in one of the dialects, which the tag paths are not."""
        return self.path.startswith("/v2.0/lbaas/") or self.path.split("/")[3:4] == ["elb"]

    @property
    def is_write(self) -> bool:
        return self.method != "GET" and not self.path.startswith(IAM_PREFIXES)


@dataclass
class Response:
    status: int
    body: Any = None  # bytes and text go out as they are, anything else as JSON
    headers: dict[str, str] = field(default_factory=dict)
    truncated: bool = False

    def payload(self) -> bytes:
        if self.body is None:
            return b""
        if isinstance(self.body, bytes):
            return self.body
        if isinstance(self.body, str):
            return self.body.encode(errors="replace")
        return to_json(self.body).encode()
