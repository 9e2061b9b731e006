# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A request before it is authenticated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import quote


@dataclass(frozen=True)
class ApiRequest:
    """One request to ELB, IAM, VPC or ECS."""

    method: str
    path: str
    query: Sequence[tuple[str, str]] = ()
    body: Mapping[str, object] | None = field(default=None, repr=False)
    # A key that every successful answer has. Empty if the answer is not read.
    answer_key: str = ""
    service: str = "elb"
    headers: Mapping[str, str] = field(default_factory=dict)
    # True if someone else's change during a pause could make a retry harmful.
    # ``Client.request`` then calls its ``recover`` function before each retry.
    may_become_outdated: bool = False

    @property
    def operation(self) -> str:
        """Return what messages call the request."""
        return f"{self.method} {self.path}"


def segment(text: str) -> str:
    """Quote a text so that it is a single segment of a path."""
    return quote(text, safe="")
