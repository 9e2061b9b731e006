# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The HTTP request that a routing table is asked about, read from a user's description."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import InvalidInput
from .._problems import Problem

MAX_TEXT_LENGTH = 2048
MAX_PAIRS = 100
_SHOWN_LENGTH = 120
_KEYS = ("host", "path", "method", "headers", "query", "source_ip")
_TOKEN = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,128}")
_HOST_AND_PORT = re.compile(r"([A-Za-z0-9_.-]{1,254}|\[[0-9A-Fa-f:.]{2,45}\])(?::[0-9]{1,5})?")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
SECRET_NAME = re.compile(r"auth|cookie|key|pass|secret|session|signature|token", re.IGNORECASE)

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Request:
    """What rules can look at. The host and the header names are in lower case, the method in upper case."""

    host: str | None = None
    path: str = "/"
    method: str = "GET"
    headers: Pairs = ()
    query: Pairs = ()
    source_ip: ipaddress.IPv4Address | ipaddress.IPv6Address | None = None

    @property
    def cookies(self) -> Pairs:
        crumbs = (crumb for name, value in self.headers if name == "cookie" for crumb in value.split(";"))
        return tuple(_split_pair(crumb.strip()) for crumb in crumbs if crumb.strip())

    def __str__(self) -> str:
        target = (self.host or "") + self.path + (f"?{_show(self.query, '=', '&')}" if self.query else "")
        words = [self.method, _shorten(target)]
        if self.headers:
            words.append(f"[{_shorten(_show(self.headers, ': ', ', '))}]")
        if self.source_ip is not None:
            words.append(f"from {self.source_ip}")
        return " ".join(words)


def parse_request(data: Mapping[str, Any], path: str = "request") -> Request:
    """Read a request, or raise all its faults. ``path`` is the option's path in messages."""
    reader = _Reader(path)
    request = reader.read(data)
    if reader.errors:
        raise InvalidInput(list(dict.fromkeys(reader.errors)))
    return request


class _Reader:
    """Notes a fault and carries on with a stand-in value, so that one pass finds them all."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.errors: list[Problem] = []

    def read(self, data: object) -> Request:
        if not isinstance(data, Mapping):
            self.errors.append(f"{self.path}: must be a dictionary with any of {', '.join(_KEYS)}")
            return Request()
        for key, value in data.items():
            if key not in _KEYS and value is not None:
                self.fault(_shorten(str(key)), f"unknown key; use {', '.join(_KEYS)}")
        headers = self.headers(data.get("headers"))
        path, query_on_path = self.target(data.get("path"))
        return Request(
            host=self.host(data.get("host"), dict(headers).get("host")),
            path=path,
            method=self.method(data.get("method")),
            headers=headers,
            query=self.query(query_on_path) + self.query(data.get("query")),
            source_ip=self.source_ip(data.get("source_ip")),
        )

    def fault(self, key: str, rule: str) -> None:
        self.errors.append(f"{self.path}.{key}: {rule}")

    def text(self, key: str, value: object) -> str | None:
        if value is None:
            return None
        # YAML has lost the spelling of `yes` or `1.10` by now, so only whole numbers are converted.
        if isinstance(value, bool) or not isinstance(value, (str, int)):
            self.fault(key, "must be a string; quote values such as true or 1.0")
        elif len(str(value)) > MAX_TEXT_LENGTH:
            self.fault(key, f"must be at most {MAX_TEXT_LENGTH} characters long")
        elif _CONTROL_CHARACTER.search(str(value)):
            self.fault(key, "must not contain control characters")
        else:
            return str(value)
        return None

    def host(self, value: object, host_header: str | None) -> str | None:
        stated = self.host_name("host", self.text("host", value))
        from_header = self.host_name("headers.host", host_header)
        if stated and from_header and stated != from_header:
            self.fault("host", "differs from the Host header; give one of them")
        return stated or from_header

    def host_name(self, key: str, text: str | None) -> str | None:
        if text is None:
            return None
        found = _HOST_AND_PORT.fullmatch(text)
        if not found:
            self.fault(key, "must be a host name with an optional port, without scheme, path or wildcard")
            return None
        return found[1].lower().removesuffix(".")

    def target(self, value: object) -> tuple[str, str]:
        text = self.text("path", value)
        if text is None:
            return "/", ""
        if not text.startswith("/"):
            self.fault("path", "must start with /")
        return _split_pair(text.partition("#")[0], "?")

    def method(self, value: object) -> str:
        text = self.text("method", value)
        if text is not None and not _TOKEN.fullmatch(text):
            self.fault("method", "must be an HTTP method such as GET")
        return (text or "GET").upper()

    def headers(self, value: object) -> Pairs:
        pairs = self.pairs("headers", value, "a dictionary")
        if not all(_TOKEN.fullmatch(pair[0]) for pair in pairs):
            self.fault("headers", "every key must be a header name such as X-Env")
        return tuple((name.lower(), text.strip()) for name, text in pairs)

    def query(self, value: object) -> Pairs:
        if not isinstance(value, str):
            return self.pairs("query", value, "a dictionary or a query string")
        parts = (self.text("query", value) or "").removeprefix("?").split("&")
        return self.within_limit("query", [_split_pair(part) for part in parts if part])

    def pairs(self, key: str, value: object, expected: str) -> Pairs:
        if value is None:
            return ()
        if not isinstance(value, Mapping):
            self.fault(key, f"must be {expected}")
            return ()
        given = [
            (name, item)
            for name, items in value.items()
            for item in (items if isinstance(items, (list, tuple)) else [items])
        ]
        texts = [
            (self.text(key, name), self.text(f"{key}.{_shorten(str(name))}", item))
            for name, item in self.within_limit(key, given)
        ]
        return tuple((name, text) for name, text in texts if name is not None and text is not None)

    def within_limit(self, key: str, pairs: list[tuple[Any, Any]]) -> tuple[tuple[Any, Any], ...]:
        if len(pairs) > MAX_PAIRS:
            self.fault(key, f"must hold at most {MAX_PAIRS} values")
            return ()
        return tuple(pairs)

    def source_ip(self, value: object) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
        if value is None:
            return None
        try:
            return ipaddress.ip_address(str(value))
        except ValueError:
            self.fault("source_ip", "must be one IPv4 or IPv6 address")
            return None


def _split_pair(text: str, separator: str = "=") -> tuple[str, str]:
    parts = text.partition(separator)
    return parts[0], parts[2]


def _show(pairs: Pairs, within: str, between: str) -> str:
    return between.join(name + within + ("***" if SECRET_NAME.search(name) else value) for name, value in pairs)


def _shorten(text: str) -> str:
    return text if len(text) <= _SHOWN_LENGTH else text[: _SHOWN_LENGTH - 3] + "..."
