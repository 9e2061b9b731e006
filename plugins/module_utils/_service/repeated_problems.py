# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Report a message once, even if it is true of several resources that have the same name."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

from .._problems import Problem


def merge_repeated(problems: Iterable[Problem]) -> list[Problem]:
    """Return one problem for each message, with the ids of all problems that have that message."""
    by_message: dict[str, list[Problem]] = {}
    for problem in problems:
        by_message.setdefault(str(problem), []).append(problem)
    merged = []
    for repeated in by_message.values():
        ids = dict.fromkeys(resource_id for problem in repeated for resource_id in problem.ids)
        merged.append(dataclasses.replace(repeated[0], ids=tuple(ids)))
    return merged
