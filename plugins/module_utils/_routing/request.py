# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read a user's description of an HTTP request, in order to find out which policy would get that request."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from .._errors import InvalidInput
from .._problems import Code, Problem

MAX_TEXT_LENGTH = 2048
MAX_PAIRS = 100
_SHOWN_LENGTH = 120
_KEYS = ("host", "path", "method", "headers", "query", "source_ip")
_TOKEN = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,128}")
_HOST_AND_PORT = re.compile(r"([A-Za-z0-9_.-]{1,254}|\[[0-9A-Fa-f:.]{2,45}\])(?::[0-9]{1,5})?")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
# The value of a header or query parameter with such a name is never shown.
SECRET_NAME = re.compile(r"auth|cookie|key|pass|secret|session|signature|token", re.IGNORECASE)

# Names with their values. A name may occur several times.
Pairs = tuple[tuple[str, str], ...]
_Pair = TypeVar("_Pair")


@dataclass(frozen=True)
class Request:
    """An HTTP request, as far as rules can look at it."""

    # In lower case, and without a port.
    host: str | None = None
    path: str = "/"
    # In upper case.
    method: str = "GET"
    # The names are in lower case.
    headers: Pairs = ()
    query: Pairs = ()
    source_ip: ipaddress.IPv4Address | ipaddress.IPv6Address | None = None

    @property
    def cookies(self) -> Pairs:
        cookies: list[str] = []
        for name, value in self.headers:
            if name == "cookie":
                cookies.extend(cookie.strip() for cookie in value.split(";"))
        return tuple(_split_pair(cookie) for cookie in cookies if cookie)

    def __str__(self) -> str:
        target = (self.host or "") + self.path
        if self.query:
            target += "?" + _show(self.query, after_name="=", between_pairs="&")
        words = [self.method, _shorten(target)]
        if self.headers:
            headers = _show(self.headers, after_name=": ", between_pairs=", ")
            words.append(f"[{_shorten(headers)}]")
        if self.source_ip is not None:
            words.append(f"from {self.source_ip}")
        return " ".join(words)


def parse_request(data: object, path: str = "request") -> Request:
    """Read a request, or raise all its errors together. ``path`` is the option's path in messages."""
    reader = _Reader(path)
    request = reader.read(data)
    if reader.errors:
        raise InvalidInput(*dict.fromkeys(reader.errors))
    return request


class _Reader:
    """Reads the keys of a request. After an error it continues with a default value, so that it finds all errors."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.errors: list[Problem] = []

    def read(self, data: object) -> Request:
        if not isinstance(data, Mapping):
            message = f"The request must be a dictionary. The valid keys are {', '.join(_KEYS)}."
            self.errors.append(Problem(Code.INVALID_VALUE, self.path, message))
            return Request()
        for key, value in data.items():
            if key not in _KEYS and value is not None:
                message = f"This key is unknown. The valid keys are {', '.join(_KEYS)}."
                self.add_error(_shorten(str(key)), message, Code.UNKNOWN_OPTION)
        headers = self.headers(data.get("headers"))
        path, query_on_path = self.path_and_query(data.get("path"))
        return Request(
            host=self.host(data.get("host"), dict(headers).get("host")),
            path=path,
            method=self.method(data.get("method")),
            headers=headers,
            query=self.query(query_on_path) + self.query(data.get("query")),
            source_ip=self.source_ip(data.get("source_ip")),
        )

    def add_error(self, key: str, message: str, code: Code = Code.INVALID_VALUE) -> None:
        self.errors.append(Problem(code, f"{self.path}.{key}", message))

    def text(self, key: str, value: object) -> str | None:
        """Return the value as text, or None if the value is omitted or invalid."""
        if value is None:
            return None
        # YAML has already turned `yes` into True and `1.10` into 1.1. The original text is lost, so both are refused.
        if isinstance(value, bool) or not isinstance(value, (str, int)):
            self.add_error(key, "The value must be a string. Put values such as true or 1.0 in quotes.")
        elif len(str(value)) > MAX_TEXT_LENGTH:
            self.add_error(key, f"The value must be at most {MAX_TEXT_LENGTH} characters long.")
        elif _CONTROL_CHARACTER.search(str(value)):
            self.add_error(key, "The value must not contain control characters.")
        else:
            return str(value)
        return None

    def host(self, value: object, host_header: str | None) -> str | None:
        stated = self.host_name("host", self.text("host", value))
        from_header = self.host_name("headers.host", host_header)
        if stated and from_header and stated != from_header:
            message = "The value differs from the Host header. Give only one of the two."
            self.add_error("host", message, Code.CONFLICTING_OPTIONS)
        return stated or from_header

    def host_name(self, key: str, text: str | None) -> str | None:
        if text is None:
            return None
        found = _HOST_AND_PORT.fullmatch(text)
        if not found:
            message = "The value must be a host name with an optional port, and without a scheme, path or wildcard."
            self.add_error(key, message)
            return None
        return found[1].lower().removesuffix(".")

    def path_and_query(self, value: object) -> tuple[str, str]:
        """Return the path, and the query string that follows the path."""
        text = self.text("path", value)
        if text is None:
            return "/", ""
        if not text.startswith("/"):
            self.add_error("path", "The path must start with '/'.")
        return _split_pair(text.partition("#")[0], "?")

    def method(self, value: object) -> str:
        text = self.text("method", value)
        if text is not None and not _TOKEN.fullmatch(text):
            self.add_error("method", "The value must be an HTTP method such as GET.")
        return (text or "GET").upper()

    def headers(self, value: object) -> Pairs:
        pairs = self.pairs("headers", value, "a dictionary")
        if not all(_TOKEN.fullmatch(name) for name, _value in pairs):
            self.add_error("headers", "Every key must be a header name such as X-Env.")
        return tuple((name.lower(), text.strip()) for name, text in pairs)

    def query(self, value: object) -> Pairs:
        if not isinstance(value, str):
            return self.pairs("query", value, "a dictionary or a query string")
        parts = (self.text("query", value) or "").removeprefix("?").split("&")
        return self.within_limit("query", [_split_pair(part) for part in parts if part])

    def pairs(self, key: str, value: object, expected: str) -> Pairs:
        """Read a dictionary in which each name has a value or a list of values."""
        if value is None:
            return ()
        if not isinstance(value, Mapping):
            self.add_error(key, f"The value must be {expected}.")
            return ()
        given: list[tuple[object, object]] = []
        for name, one_or_more in value.items():
            items = one_or_more if isinstance(one_or_more, (list, tuple)) else [one_or_more]
            given.extend((name, item) for item in items)
        pairs = []
        for name, item in self.within_limit(key, given):
            name_text = self.text(key, name)
            item_text = self.text(f"{key}.{_shorten(str(name))}", item)
            if name_text is not None and item_text is not None:
                pairs.append((name_text, item_text))
        return tuple(pairs)

    def within_limit(self, key: str, pairs: list[_Pair]) -> tuple[_Pair, ...]:
        if len(pairs) > MAX_PAIRS:
            self.add_error(key, f"This option can have at most {MAX_PAIRS} values.")
            return ()
        return tuple(pairs)

    def source_ip(self, value: object) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
        if value is None:
            return None
        try:
            return ipaddress.ip_address(str(value))
        except ValueError:
            self.add_error("source_ip", "The value must be one IPv4 or IPv6 address.")
            return None


def _split_pair(text: str, separator: str = "=") -> tuple[str, str]:
    before, _separator, after = text.partition(separator)
    return before, after


def _show(pairs: Pairs, after_name: str, between_pairs: str) -> str:
    shown = []
    for name, value in pairs:
        shown_value = "***" if SECRET_NAME.search(name) else value
        shown.append(name + after_name + shown_value)
    return between_pairs.join(shown)


def _shorten(text: str) -> str:
    return text if len(text) <= _SHOWN_LENGTH else text[: _SHOWN_LENGTH - 3] + "..."
