# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The drain note, which stores a member's weight in the member's name during a deploy. It is a stored format.

To drain a member is to set its weight to 0, so that it gets no new requests. A restore gives the weight back.
For example, the member ``web1`` with weight 5 is named ``web1 [drained from weight 5]`` during a deploy.
A member with a note and weight 0 is drained.
A member with a note and a weight is back in service, but has not been healthy for long enough yet.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Optional

from .._errors import InvalidInput
from .._problems import Code, Problem
from .._resources.member import member_label
from .._schema.field import Record

NOTE = re.compile(r" ?\[drained from weight (100|[1-9]?[0-9])\]\Z")
MAX_NAME_LENGTH = 255
# Decides what a task does with a drain note.
# It gets the live member, the wanted member and the option prefix. It returns the values to write, and warnings.
NoteHandler = Callable[[Optional[Record], Record, str], tuple[Record, list[Problem]]]


def has_note(member: Record) -> bool:
    return bool(NOTE.search(member.get("name") or ""))


def is_drained(member: Record) -> bool:
    return has_note(member) and not member["weight"]


def undrained(member: Record) -> Record:
    """Return the name and weight that a member has outside a deploy."""
    note = NOTE.search(member["name"])
    noted_weight = int(note[1]) if note else 0
    # A live weight above 0 overrides the note, because somebody may have restored the member by hand.
    return {"name": NOTE.sub("", member["name"]), "weight": member["weight"] or noted_weight}


def drained(member: Record) -> Record:
    """Return the name and weight that drain a member. A member that has weight 0 already keeps its name."""
    if not member["weight"]:
        return {"name": member["name"], "weight": 0}
    return {"name": _name_with_note(member, undrained(member)), "weight": 0}


def with_weight_restored(member: Record) -> Record:
    """Return the name and weight that put a member back in service. The note stays."""
    return {"name": member["name"], "weight": undrained(member)["weight"]}


def keep_note(live: Record | None, wanted: Record, option_prefix: str) -> tuple[Record, list[Problem]]:
    """The ``NoteHandler`` that does not disturb a deploy. A drained member gets its new weight only in the note."""
    if has_note(wanted):
        text = (
            f"The name ends in a drain note, so the member {member_label(live or wanted)} "
            "is kept in the state of that deploy."
        )
        member_ids = (live["id"],) if live else ()
        return wanted, [Problem(Code.NOTICE, f"{option_prefix}name", text, member_ids)]
    sets_name_or_weight = "name" in wanted or "weight" in wanted
    if not (live and has_note(live) and sets_name_or_weight):
        return wanted, []
    return _update_during_deploy(live, wanted, option_prefix)


def _update_during_deploy(live: Record, wanted: Record, option_prefix: str) -> tuple[Record, list[Problem]]:
    """Store the wanted name and weight in the note of a member that is in a deploy."""
    before_deploy = undrained(live)
    after_deploy = {key: wanted.get(key, value) for key, value in before_deploy.items()}
    name = live["name"] if after_deploy == before_deploy else _name_with_note(live, after_deploy, option_prefix)
    if live["weight"]:
        return {**wanted, "name": name}, []
    text = (
        f"The member {member_label(live)} is drained and stays drained. "
        f"A restore gives it weight {after_deploy['weight']}."
    )
    return {**wanted, "name": name, "weight": 0}, [Problem(Code.NOTICE, f"{option_prefix}weight", text, (live["id"],))]


def end_drain(live: Record | None, wanted: Record, option_prefix: str) -> tuple[Record, list[Problem]]:
    """The ``NoteHandler`` for a task that names only this member. A weight above 0 ends the drain."""
    # A wanted name with a note comes from the filter elb_rolling_members.
    if has_note(wanted) or not (live and has_note(live)):
        return wanted, []
    if wanted.get("weight"):
        return {"name": undrained(live)["name"], **wanted}, []
    without_weight = {key: value for key, value in wanted.items() if key != "weight"}
    renamed, warnings = keep_note(live, without_weight, option_prefix)
    return {**wanted, **renamed}, warnings


def _name_with_note(member: Record, after_deploy: Record, option_prefix: str = "") -> str:
    """Return the name that stores ``after_deploy``: the name and weight that a restore gives the member."""
    note = f"[drained from weight {after_deploy['weight']}]"
    name = f"{after_deploy['name']} {note}" if after_deploy["name"] else note
    if len(name) > MAX_NAME_LENGTH:
        text = (
            f"The name of the member {member_label(member)} is too long for a drain, "
            "which adds a note with the weight to the name. Use a shorter name."
        )
        raise InvalidInput(Problem(Code.INVALID_VALUE, f"{option_prefix}name", text, (member["id"],)))
    return name
