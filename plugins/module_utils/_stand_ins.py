# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Stand-ins for ids and values that only the real run will know."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

UNKNOWN = "(known after apply)"
# The invisible separator keeps a name or description that starts with the same words from passing for an id.
STAND_IN = f"{UNKNOWN}\u2063"
NUMBER = re.compile(re.escape(STAND_IN) + r"(\d+)")


def pending_id(kind: str, label: str) -> str:
    """Return a stand-in for the id of something that does not exist yet."""
    return f"{STAND_IN} {kind} {label}"


def is_pending(resource_id: str | None) -> bool:
    return bool(resource_id and (resource_id == UNKNOWN or resource_id.startswith(STAND_IN)))


# For a value that the cloud chooses and nobody can foretell.
CHOSEN = pending_id("value", "")


def numbered(placeholder: str, number: int) -> str:
    """Return the placeholder as later tasks of a dry run know it. Another task may choose the same label."""
    return placeholder.replace(STAND_IN, f"{STAND_IN}{number:06}", 1)


def number_of(resource_id: str) -> int | None:
    """Return the number of an earlier task's placeholder, or None for any other id."""
    found = NUMBER.match(resource_id)
    return int(found[1]) if found else None


def is_chosen(value: Any) -> bool:
    return value in (CHOSEN, [CHOSEN])


def swapped(value: Any, successor: Callable[[str], str]) -> Any:
    """Return a copy in which each stand-in, as a value or a key, is replaced by its successor."""
    if isinstance(value, dict):
        return {swapped(key, successor): swapped(item, successor) for key, item in value.items()}
    if isinstance(value, list):
        return [swapped(item, successor) for item in value]
    return successor(value) if isinstance(value, str) and value.startswith(STAND_IN) else value
