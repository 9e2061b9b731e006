# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Helping with a name that is almost right."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

LONGEST_COMPARED = 100
# Below this, names such as monitor_timeout and monitor_port would pass for each other.
CLOSE = 0.8
SHORTEST_PART = 4


def nearest(name: str, known: Iterable[str], least_likeness: float = CLOSE) -> str:
    """Return the most similar of the known names, or an empty string if none is close."""
    by_folded = {item.lower().replace("-", "_"): item for item in sorted(known) if item}
    folded = name[:LONGEST_COMPARED].lower().replace("-", "_")
    matches = (
        difflib.get_close_matches(folded, by_folded, 1, CLOSE)
        or [item for item in by_folded if _has_swapped_letters(folded, item)]
        or _only_name_with_part(folded, by_folded)
        or difflib.get_close_matches(folded, by_folded, 1, least_likeness)
    )
    return by_folded[matches[0]] if matches else ""


def suggestion(name: str, known: Iterable[str], least_likeness: float = CLOSE) -> str:
    """Return the end of a message about an unknown name."""
    match = nearest(name, known, least_likeness)
    return f"; the nearest is {match!r}" if match else ""


def _has_swapped_letters(name: str, other: str) -> bool:
    """Tell whether two letters have changed places, which makes short names look less alike than they are."""
    differences = sum(one != two for one, two in zip(name, other))
    return differences == 2 and sorted(name) == sorted(other)


def _only_name_with_part(part: str, names: Iterable[str]) -> list[str]:
    """Return the one name that starts with this part or has it as whole words. People often shorten a long name."""
    if len(part) < SHORTEST_PART:
        return []
    found = [name for name in names if name.startswith(part) or f"_{part}_" in f"_{name}_"]
    return found if len(found) == 1 else []
