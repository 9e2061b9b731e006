# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Name a plan by a digest, and hold a run to the plan that was approved."""

from __future__ import annotations

import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

from .._engine.change import Change
from .._engine.writes import Create, Update
from .._placeholders import is_chosen_by_cloud, is_placeholder, replace_placeholders
from .._resources.kinds import RESOURCES
from .._schema.field import Field, Record
from .._schema.values import comparable, same
from .change_details import PART_KINDS

DIGEST = re.compile("sha256:[0-9a-f]{64}")


def digest(changes: Sequence[Change], target: Iterable[str]) -> str:
    """``target`` tells equal plans for two places apart."""
    new = {item.id: f"new {item.kind} {item.name}" for item in changes if not item.before}
    counts = Counter(new.values())
    # A stand-in holds its entry's place in the spec, which matters only between namesakes.
    labels = {stand_in: label for stand_in, label in new.items() if counts[label] == 1}
    parts = [list(target), *map(_essence, changes)]
    lines = sorted(json.dumps(_canonical(part, labels)) for part in parts)
    return "sha256:" + hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _essence(change: Change) -> list[Any]:
    before, after = change.before, change.after
    fields = change.changed_fields if before and after else RESOURCES[change.kind].stored_fields
    # What is not set is left out, so that a field that a later release adds changes no digest.
    values = [
        [item.name, *(comparable(item, (record or {}).get(item.name)) for record in (before, after))]
        for item in fields
        if not same(item, (before or {}).get(item.name), (after or {}).get(item.name))
    ]
    body = change.first_write.values if isinstance(change.first_write, (Create, Update)) else {}
    unread = [
        [item.name, body[item.name]] for item in RESOURCES[change.kind].fields if item.write_only and item.name in body
    ]
    is_referred_to = before or not change.parent
    # The cloud may give a new listener advanced forwarding unasked, and then the order of its policies counts.
    is_ranked = change.kind == "l7policy" and is_placeholder(change.parent["id"])
    return [
        [
            change.action,
            change.kind,
            change.id if is_referred_to else "",
            change.parent.get("id"),
        ],
        change.position if is_ranked else None,
        values,
        unread,
        frozenset(item["id"] for item in change.listeners),
    ]


def _canonical(value: Any, labels: dict[str, str]) -> Any:
    if isinstance(value, dict):
        value = frozenset(json.dumps(_canonical(pair, labels)) for pair in value.items())
    if isinstance(value, frozenset):
        return sorted((_canonical(item, labels) for item in value), key=json.dumps)
    if isinstance(value, (list, tuple)):
        return [_canonical(item, labels) for item in value]
    return labels.get(value, value) if isinstance(value, str) else value


class Approval:
    """A run plans each stage again, on what the cloud holds by then. This tells whether that is still approved."""

    def __init__(self, approved: Sequence[Change], follow: Callable[[str], str]) -> None:
        self._follow = follow
        self._approved: dict[str, list[Change]] = {}
        for item in approved:
            self._approved.setdefault(item.id, []).append(item)
        self._new = [item.id for item in approved if not item.before and item.kind not in PART_KINDS]
        # Only the cloud knows how it numbers the policies of these.
        self._unnumbered = [
            item.id
            for item in approved
            if item.kind == "listener" and (not item.before or "enhance_l7policy_enable" in item.options)
        ]

    def strays(self, changes: Iterable[Change], begun: Container[str]) -> list[Change]:
        """Return those that were not approved. ``begun`` has the ids that this run has already written to."""
        own, unnumbered = set(map(self._follow, self._new)), set(map(self._follow, self._unnumbered))
        strays = []
        for item in changes:
            free = {"priority"} if item.parent.get("id") in unnumbered else set()
            is_only_numbered = item.before and item.after and {field.name for field in item.changed_fields} <= free
            if item.before and item.after and (item.id in own or is_only_numbered):
                continue
            approved = self._approved.get(item.id, ())
            if not any(self._covers(other, item, free, item.id in begun) for other in approved):
                strays.append(item)
        return strays

    def _covers(self, approved: Change, actual: Change, free: set[str], is_begun: bool) -> bool:
        if approved.action != actual.action:
            return False
        if self._follow(approved.parent.get("id", "")) != actual.parent.get("id", ""):
            return False
        if not {item["id"] for item in actual.listeners} <= {self._follow(item["id"]) for item in approved.listeners}:
            return False
        is_update = actual.before and actual.after
        fields = [
            item
            for item in (actual.changed_fields if is_update else RESOURCES[actual.kind].stored_fields)
            if item.name not in free
        ]
        states = [(approved.after, actual.after), *([] if is_begun else [(approved.before, actual.before)])]
        return all(self._is_as_foreseen(item, one, other) for one, other in states if one and other for item in fields)

    def _is_as_foreseen(self, item: Field, foreseen: Record, actual: Record) -> bool:
        one, other = (replace_placeholders(record.get(item.name), self._follow) for record in (foreseen, actual))
        return is_chosen_by_cloud(one) or (isinstance(one, str) and is_placeholder(one)) or same(item, one, other)
