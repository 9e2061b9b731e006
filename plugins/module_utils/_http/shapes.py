# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read values from the JSON of an answer, and check the type of each value.

An exception that is not an ElbError is reported as a bug in this collection. So code that reads an answer must not
index or convert unchecked data.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .._errors import RequestFailed


@dataclass(frozen=True)
class JsonObject:
    """An answer, or an object inside an answer.

    Each method returns the value of one key, or raises RequestFailed if that value has the wrong type. The methods
    named ``optional_...`` also accept a missing key, null, and an empty value of any type.
    """

    # The request that was answered.
    operation: str
    data: dict[str, Any] = field(repr=False)
    # Where the object is in the answer, such as ``token.project.``. It ends in a dot, or is empty.
    prefix: str = ""

    def child(self, key: str) -> JsonObject:
        return self._as_object(self.data.get(key), key)

    def optional_child(self, key: str) -> JsonObject:
        return self._as_object(self.data.get(key) or {}, key)

    def children(self, key: str) -> list[JsonObject]:
        """Return the objects of a list."""
        return self._as_objects(self.data.get(key), key)

    def optional_children(self, key: str) -> list[JsonObject]:
        return self._as_objects(self.data.get(key) or [], key)

    def lists_of_children(self, key: str) -> list[list[JsonObject]]:
        """Return the objects of a list of lists."""
        lists = self._as_list(self.data.get(key), key)
        return [self._as_objects(items, f"{key}[{index}]") for index, items in enumerate(lists)]

    def text(self, key: str) -> str:
        text = self.optional_text(key)
        if not text:
            raise self.malformed(key, "is missing")
        return text

    def optional_text(self, key: str) -> str:
        value = self.data.get(key) or ""
        if not isinstance(value, str):
            raise self.malformed(key, "is not a string")
        return value

    def integer(self, key: str, if_missing: int) -> int:
        """Return a number. The answer may have it as a string."""
        try:
            return int(self.data.get(key, if_missing))
        except (TypeError, ValueError, OverflowError):
            raise self.malformed(key, "is not a number") from None

    def optional_integer(self, key: str) -> int | None:
        return self.integer(key, if_missing=0) if self.data.get(key) else None

    def malformed(self, key: str, complaint: str) -> RequestFailed:
        """Return the error for a wrong value. The message never quotes the value, which may be a secret."""
        reason = f"The server's answer is not what the API documents: {self.prefix}{key} {complaint}."
        return RequestFailed(self.operation, reason)

    def _as_object(self, value: object, key: str) -> JsonObject:
        if not isinstance(value, dict):
            raise self.malformed(key, "is not an object")
        return JsonObject(self.operation, value, f"{self.prefix}{key}.")

    def _as_list(self, value: object, key: str) -> list[object]:
        if not isinstance(value, list):
            raise self.malformed(key, "is not a list")
        return value

    def _as_objects(self, value: object, key: str) -> list[JsonObject]:
        return [self._as_object(item, f"{key}[{index}]") for index, item in enumerate(self._as_list(value, key))]
