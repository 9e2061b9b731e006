# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The changes of an unfinished run as JSON, for the undo file.

A run is unfinished if it has failed, was killed, or is still going. The next run reads its changes from the file.
Later releases must be able to read this format. It contains no secret.
"""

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
# The attributes of Progress that the first record contains, under the same names.
HEADER_KEYS = ("started", "specs", "project", "loadbalancer")
# The details of a change that an undo needs: each key in the file, with its attribute of Change.
DETAIL_KEYS = {
    "parent": "parent",
    "names": "names",
    "listeners": "listeners",
    "table": "policies_before",
    "namesakes": "same_name_ids",
    "is_in_use": "is_in_use",
}


@dataclass
class Progress:
    """What an unfinished run has done. It includes the earlier unfinished runs that this run has continued."""

    # When the first of these runs began to write.
    started: str
    # The digest of each run's spec.
    specs: list[str]
    # The endpoint and the project's id.
    project: list[str]
    # The load balancer's record. Empty if the spec has no load balancer.
    loadbalancer: Record
    changes: list[Change]

    def as_records(self) -> list[Record]:
        """Return a header, and then one record for each change."""
        header = {"version": VERSION, **{key: getattr(self, key) for key in HEADER_KEYS}}
        return [header, *map(_as_record, self.changes)]

    @classmethod
    def from_records(cls, records: Sequence[Record]) -> Progress:
        """Read what ``as_records`` has returned. Raise ValueError if this release cannot read the records."""
        try:
            header, *change_records = records
            if header["version"] != VERSION:
                raise ValueError(f"it has version {header['version']}")
            header_values = {key: header[key] for key in HEADER_KEYS}
            return cls(**header_values, changes=[_as_change(record) for record in change_records])
        except (KeyError, TypeError) as error:
            raise ValueError("a part is missing") from error


def _as_record(change: Change) -> Record:
    record = {
        "kind": change.kind,
        "id": change.id,
        "name": change.name,
        "action": change.action,
        "before": _without_secrets(change.kind, change.before),
        "after": _without_secrets(change.kind, change.after),
        **{key: getattr(change, attribute) for key, attribute in DETAIL_KEYS.items()},
    }
    if is_placeholder(change.id) and isinstance(change.first_write, Create):
        # A later run needs this to find out whether the resource was created, and with which id.
        record["find"] = {
            "identity": change.first_write.identity,
            "known": sorted(change.first_write.existing_ids),
            "parent": change.first_write.parent_id,
        }
    return record


def _without_secrets(kind: str, record: Record | None) -> Record | None:
    if record is None:
        return None
    secret_names = {field.name for field in RESOURCES[kind].fields if field.secret}
    return {name: value for name, value in record.items() if name not in secret_names}


def _as_change(record: Record) -> Change:
    kind = record["kind"]
    details = {attribute: record[key] for key, attribute in DETAIL_KEYS.items()}
    change = Change(kind, record["id"], record["name"], record["action"], **details)
    change.before = _with_all_fields(kind, record["before"])
    change.after = _with_all_fields(kind, record["after"])
    if "find" in record:
        find = record["find"]
        change.first_write = Create(
            kind, change.id, change, find["parent"], identity=find["identity"], existing_ids=frozenset(find["known"])
        )
    return change


def _with_all_fields(kind: str, record: Record | None) -> Record | None:
    """Add the fields that were declared after the release that stored this record."""
    if not record or record.keys() == {"id"}:
        return record
    return {**read_record(RESOURCES[kind], {}), **record}
