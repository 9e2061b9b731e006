# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Suggests the right name for a name that is almost right."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

LONGEST_COMPARED = 100
# Similarity is on a scale from 0 to 1. With a lower limit, monitor_timeout would be suggested for monitor_port.
CLOSE = 0.8
# A shorter text does not count as an abbreviation of a name.
SHORTEST_PART = 4


def nearest(name: str, known: Iterable[str], least_similarity: float = CLOSE) -> str:
    """Return the most similar of the known names, or an empty string if no name is similar enough."""
    by_simple_name = {_simplified(known_name): known_name for known_name in sorted(known) if known_name}
    simple_name = _simplified(name[:LONGEST_COMPARED])
    # The more reliable methods come first.
    matches = (
        difflib.get_close_matches(simple_name, by_simple_name, n=1, cutoff=CLOSE)
        or [other for other in by_simple_name if _has_swapped_letters(simple_name, other)]
        or _only_name_with_part(simple_name, by_simple_name)
        or difflib.get_close_matches(simple_name, by_simple_name, n=1, cutoff=least_similarity)
    )
    return by_simple_name[matches[0]] if matches else ""


def _simplified(name: str) -> str:
    return name.lower().replace("-", "_")


def suggestion(name: str, known: Iterable[str], least_similarity: float = CLOSE) -> str:
    """Return a sentence to append to a message about an unknown name, with a space before it, or an empty string."""
    match = nearest(name, known, least_similarity)
    return f" Did you mean {match!r}?" if match else ""


def _has_swapped_letters(name: str, other: str) -> bool:
    """Tell whether two letters have changed places. In a short name, difflib counts that as a large difference."""
    differences = [pair for pair in zip(name, other) if pair[0] != pair[1]]
    return len(differences) == 2 and sorted(name) == sorted(other)


def _only_name_with_part(part: str, names: Iterable[str]) -> list[str]:
    """Return the name that starts with this part or has the part as whole words, if only one name does.

    People often shorten a long name.
    """
    if len(part) < SHORTEST_PART:
        return []
    found = [name for name in names if name.startswith(part) or f"_{part}_" in f"_{name}_"]
    return found if len(found) == 1 else []
