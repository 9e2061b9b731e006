# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Helping with a name that is almost right."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

LONGEST_COMPARED = 100


def nearest(name: str, known: Iterable[str], least_likeness: float = 0.0) -> str:
    """Return the most similar of the known names, or an empty string."""
    by_folded = {item.lower().replace("-", "_"): item for item in sorted(known) if item}
    folded = name[:LONGEST_COMPARED].lower().replace("-", "_")
    # People leave out part of a long name more often than they mistype it.
    wholes = [item for item in by_folded if len(folded) > 3 and folded in item]
    matches = (
        difflib.get_close_matches(folded, by_folded, 1, 0.8)
        or sorted(wholes, key=len)
        or difflib.get_close_matches(folded, by_folded, 1, least_likeness)
    )
    return by_folded[matches[0]] if matches else ""


def suggestion(name: str, known: Iterable[str], least_likeness: float = 0.0) -> str:
    """Return the end of a message about an unknown name."""
    match = nearest(name, known, least_likeness)
    return f"; the nearest is {match!r}" if match else ""
