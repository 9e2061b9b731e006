# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The note at the end of a member's name that holds its weight during a deploy. It is a stored format.

With weight 0, a noted member is drained. With a weight, it is back but has not been seen healthy for long enough.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Optional

from .._errors import InvalidInput
from .._resources.member import member_label
from .._schema.field import Record

NOTE = re.compile(r" ?\[drained from weight (100|[1-9]?[0-9])\]\Z")
LONGEST_NAME = 255
# From a live member, the wanted one and its path, to what is written and the warnings.
NoteRule = Callable[[Optional[Record], Record, str], tuple[Record, list[str]]]


def has_note(member: Record) -> bool:
    return bool(NOTE.search(member.get("name") or ""))


def is_drained(member: Record) -> bool:
    return has_note(member) and not member["weight"]


def undrained(member: Record) -> Record:
    """Return the name and weight that a member has outside a deploy."""
    noted = NOTE.search(member["name"])
    # The live weight wins, as somebody may have restored the member by hand.
    return {"name": NOTE.sub("", member["name"]), "weight": member["weight"] or (int(noted[1]) if noted else 0)}


def drained(member: Record) -> Record:
    """Return the name and weight of a member that is drained. One without a weight is left as it is."""
    return {"name": _noted(member, undrained(member)) if member["weight"] else member["name"], "weight": 0}


def with_weight_restored(member: Record) -> Record:
    return {"name": member["name"], "weight": undrained(member)["weight"]}


def keeping_the_note(live: Record | None, wanted: Record, prefix: str) -> tuple[Record, list[str]]:
    """Return what is to be written of a wanted member so that a deploy is not disturbed, and warnings."""
    if has_note(wanted):
        label = member_label(live or wanted)
        return wanted, [f"{prefix}name: ends in the note of a drain, so {label} is kept in the state of that deploy."]
    if not (live and has_note(live) and wanted.keys() & {"name", "weight"}):
        return wanted, []
    before = undrained(live)
    after = {name: wanted.get(name, value) for name, value in before.items()}
    kept = {**wanted, "name": live["name"] if after == before else _noted(live, after, prefix)}
    if live["weight"]:
        return kept, []
    warning = (
        f"{prefix}weight: {member_label(live)} is drained and stays so; a restore gives it weight {after['weight']}."
    )
    return {**kept, "weight": 0}, [warning]


def ending_the_drain(live: Record | None, wanted: Record, prefix: str) -> tuple[Record, list[str]]:
    """Like ``keeping_the_note``, for a task that names just this member: a weight above 0 puts it back."""
    # A name with a note comes from the filter elb_rolling_members.
    if has_note(wanted) or not (live and has_note(live)):
        return wanted, []
    if wanted.get("weight"):
        return {"name": undrained(live)["name"], **wanted}, []
    renamed, warnings = keeping_the_note(live, {key: item for key, item in wanted.items() if key != "weight"}, prefix)
    return {**wanted, **renamed}, warnings


def _noted(member: Record, resting: Record, prefix: str = "") -> str:
    name = " ".join(filter(None, (resting["name"], f"[drained from weight {resting['weight']}]")))
    if len(name) > LONGEST_NAME:
        raise InvalidInput(
            [f"{prefix}name: that of the member {member_label(member)} is too long to note its weight in"]
        )
    return name
