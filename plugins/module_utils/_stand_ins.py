# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Stand-ins for ids and values that only the real run will know."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

UNKNOWN = "(known after apply)"
# The invisible separator keeps a name or description that starts with the same words from passing for an id.
STAND_IN = f"{UNKNOWN}\u2063"


def pending_id(kind: str, label: str) -> str:
    """Return a stand-in for the id of something that does not exist yet."""
    return f"{STAND_IN} {kind} {label}"


def is_pending(resource_id: str | None) -> bool:
    return bool(resource_id and (resource_id == UNKNOWN or resource_id.startswith(STAND_IN)))


# For a value that the cloud chooses and nobody can foretell.
CHOSEN = pending_id("value", "")


def is_chosen(value: Any) -> bool:
    return value in (CHOSEN, [CHOSEN])


def swapped(value: Any, successor: Callable[[str], str]) -> Any:
    """Return a copy in which each stand-in, as a value or a key, is replaced by its successor."""
    if isinstance(value, dict):
        return {swapped(key, successor): swapped(item, successor) for key, item in value.items()}
    if isinstance(value, list):
        return [swapped(item, successor) for item in value]
    return successor(value) if isinstance(value, str) and value.startswith(STAND_IN) else value
