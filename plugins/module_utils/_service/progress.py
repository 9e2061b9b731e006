# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The changes of an unfinished run as JSON, for the undo file. It is a stored format, and it holds no secret."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .._engine.plan import Change, Create
from .._placeholders import is_placeholder
from .._resources.kinds import RESOURCES
from .._schema.field import Record
from .._schema.values import read_record
from .transition import Transition

VERSION = 1
HEAD = ("started", "specs", "project", "loadbalancer")
# The parts of a Transition that an undo needs, besides the resource's two states.
CONTEXT = ("parent", "names", "listeners", "table", "namesakes", "is_in_use")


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
    transitions: list[Transition]

    def as_records(self) -> list[Record]:
        head = {"version": VERSION, **{name: getattr(self, name) for name in HEAD}}
        return [head, *map(_as_record, self.transitions)]

    @classmethod
    def from_records(cls, records: Sequence[Record]) -> Progress:
        """Raise ValueError if this release cannot read the records."""
        try:
            head, *others = records
            if head["version"] != VERSION:
                raise ValueError(f"it has version {head['version']}")
            return cls(**{name: head[name] for name in HEAD}, transitions=list(map(_as_transition, others)))
        except (KeyError, TypeError) as error:
            raise ValueError("a part is missing") from error


def _as_record(item: Transition) -> Record:
    record = {
        "kind": item.kind,
        "id": item.id,
        "name": item.change.name,
        "action": item.change.action,
        "before": _without_secrets(item.kind, item.before),
        "after": _without_secrets(item.kind, item.after),
        **{name: getattr(item, name) for name in CONTEXT},
    }
    if is_placeholder(item.id) and isinstance(item.call, Create):
        # A later run needs this to find out whether the resource was created, and with which id.
        record["find"] = {"identity": item.call.identity, "known": sorted(item.call.known), "parent": item.call.parent}
    return record


def _without_secrets(kind: str, state: Record | None) -> Record | None:
    secret = {field.name for field in RESOURCES[kind].fields if field.secret}
    return state and {name: value for name, value in state.items() if name not in secret}


def _as_transition(record: Record) -> Transition:
    kind = record["kind"]
    change = Change(kind, record["id"], record["name"], record["action"])
    before, after = (_with_all_fields(kind, record[state]) for state in ("before", "after"))
    call = None
    if "find" in record:
        find = record["find"]
        call = Create(kind, record["id"], {}, change, find["identity"], frozenset(find["known"]), find["parent"])
    return Transition(change, before, after, call, **{name: record[name] for name in CONTEXT})


def _with_all_fields(kind: str, state: Record | None) -> Record | None:
    """Add the fields that were declared after the release that stored this state."""
    if not state or state.keys() == {"id"}:
        return state
    return {**read_record(RESOURCES[kind], {}), **state}
