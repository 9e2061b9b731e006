# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A request before authentication."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote


@dataclass(frozen=True)
class ApiRequest:
    """``expect`` is a key that a good answer has. One that ``goes_stale`` may be wrong after any pause."""

    method: str
    path: str
    query: Sequence[tuple[str, str]] = ()
    body: Mapping[str, Any] | None = field(default=None, repr=False)
    expect: str = ""
    service: str = "elb"
    headers: Mapping[str, str] = field(default_factory=dict)
    goes_stale: bool = False

    @property
    def operation(self) -> str:
        return f"{self.method} {self.path}"


def segment(text: str) -> str:
    """Return a text as one part of a path."""
    return quote(text, safe="")
