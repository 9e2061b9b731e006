# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The changes of an unfinished run as JSON, for the undo file. It is a stored format, and it holds no secret."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .._engine.change import Change
from .._engine.writes import Create
from .._placeholders import is_placeholder
from .._resources.kinds import RESOURCES
from .._schema.field import Record
from .._schema.values import read_record

VERSION = 1
HEAD = ("started", "specs", "project", "loadbalancer")
# The details of a change that an undo needs: each key in the file, with its attribute of Change.
DETAILS = {
    "parent": "parent",
    "names": "names",
    "listeners": "listeners",
    "table": "policies_before",
    "namesakes": "same_name_ids",
    "is_in_use": "is_in_use",
}


@dataclass
class Progress:
    # When the first try began to write.
    started: str
    # A digest of the spec of each try.
    specs: list[str]
    # The endpoint and the project's id.
    project: list[str]
    # Empty if the spec has none.
    loadbalancer: Record
    changes: list[Change]

    def as_records(self) -> list[Record]:
        head = {"version": VERSION, **{name: getattr(self, name) for name in HEAD}}
        return [head, *map(_as_record, self.changes)]

    @classmethod
    def from_records(cls, records: Sequence[Record]) -> Progress:
        """Raise ValueError if this release cannot read the records."""
        try:
            head, *others = records
            if head["version"] != VERSION:
                raise ValueError(f"it has version {head['version']}")
            return cls(**{name: head[name] for name in HEAD}, changes=list(map(_as_change, others)))
        except (KeyError, TypeError) as error:
            raise ValueError("a part is missing") from error


def _as_record(item: Change) -> Record:
    record = {
        "kind": item.kind,
        "id": item.id,
        "name": item.name,
        "action": item.action,
        "before": _without_secrets(item.kind, item.before),
        "after": _without_secrets(item.kind, item.after),
        **{key: getattr(item, attribute) for key, attribute in DETAILS.items()},
    }
    if is_placeholder(item.id) and isinstance(item.first_write, Create):
        # A later run needs this to find out whether the resource was created, and with which id.
        record["find"] = {
            "identity": item.first_write.identity,
            "known": sorted(item.first_write.existing_ids),
            "parent": item.first_write.parent_id,
        }
    return record


def _without_secrets(kind: str, state: Record | None) -> Record | None:
    secret = {field.name for field in RESOURCES[kind].fields if field.secret}
    return state and {name: value for name, value in state.items() if name not in secret}


def _as_change(record: Record) -> Change:
    kind = record["kind"]
    details = {attribute: record[key] for key, attribute in DETAILS.items()}
    change = Change(kind, record["id"], record["name"], record["action"], **details)
    change.before = _with_all_fields(kind, record["before"])
    change.after = _with_all_fields(kind, record["after"])
    if "find" in record:
        find = record["find"]
        change.first_write = Create(
            kind, change.id, change, find["parent"], identity=find["identity"], existing_ids=frozenset(find["known"])
        )
    return change


def _with_all_fields(kind: str, state: Record | None) -> Record | None:
    """Add the fields that were declared after the release that stored this state."""
    if not state or state.keys() == {"id"}:
        return state
    return {**read_record(RESOURCES[kind], {}), **state}
