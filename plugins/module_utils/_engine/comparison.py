# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The difference between one live resource and what a task wants. Nothing here does I/O."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._dialect import Dialect
from .._errors import raise_if_any
from .._http.hints import Hint
from .._placeholders import UNKNOWN, is_chosen_by_cloud, is_placeholder, placeholder_id, replace_placeholders
from .._problems import Doubt, Problem, Problems, under
from .._resources.kinds import NOUNS
from .._schema.field import ANSWER_KEYS, AT_CREATION, DEFERRED_ERRORS, FROM_EXPORT, Field, Record, Resource
from .._schema.options import state_errors
from .._schema.values import (
    as_options,
    is_sent,
    is_set,
    map_references,
    merge,
    read_record,
    same,
    to_request,
    without_defaults,
)
from .change import Change
from .writes import Create, Delete, SetField, Update, Write

# (kind, id) to a name
Namer = Callable[[str, str], str]
MOST_NAMED = 10


@dataclass
class Comparison(Problems):
    """``before`` is None for a new resource. ``body`` holds only what differs."""

    resource: Resource
    before: Record | None
    after: Record
    body: Record = field(default_factory=dict)
    # The fields that changes and diffs speak of. Values that the task merely implies are left out.
    changed: list[str] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # Those of ``changed`` that the server's answer lacks, so that their live value is not known.
    unreported: list[str] = field(default_factory=list)
    # For the error, if the cloud refuses the write.
    hints: list[Hint] = field(default_factory=list)

    @property
    def differs(self) -> bool:
        return self.before is None or bool(self.body)

    @property
    def is_unverifiable(self) -> bool:
        return bool(self.changed) and self.unreported == self.changed

    @property
    def only_renames(self) -> bool:
        return self.changed == ["name"] and not self.errors

    def set_implied(self, name: str, value: object) -> None:
        """Send a value that the user did not write, and that a dry run may not know."""
        self.body[name] = self.after[name] = value

    def change(self, name: str = "", parent_id: str = "") -> Change:
        """``name`` is what the change is reported as, for a resource that has no name of its own."""
        return Change(
            self.resource.kind,
            self.after["id"],
            name or label_of(self.after),
            action="update" if self.before else "create",
            options=tuple(field.option_name for field in self.resource.fields if field.name in self.changed),
            before=self.before,
            after=self.after,
            parent_id=parent_id,
        )

    def writes(
        self,
        identity: Mapping[str, str],
        existing_ids: Iterable[str] = (),
        parent_id: str = "",
        name: str = "",
        may_batch: bool = False,
    ) -> list[Create | Update]:
        """Return the one write that is needed, or none. See ``Create`` for ``identity`` and ``existing_ids``."""
        change = self.change(name, parent_id)
        common = (change.kind, change.id, change, parent_id, self.hints, may_batch)
        if self.before is None:
            return [Create(*common, values=self.body, identity=identity, existing_ids=frozenset(existing_ids))]
        if self.body:
            return [Update(*common, values=self.body, is_unverifiable=self.is_unverifiable)]
        return []

    def split(self, write: Create | Update, own_writes: Mapping[str, type[SetField]]) -> list[Write]:
        """Take the fields in ``own_writes`` out of a write. Return the rest, followed by a write for each of them."""
        writes: list[Write] = []
        rest = {name: value for name, value in write.values.items() if name not in own_writes}
        if rest:
            writes.append(dataclasses.replace(write, values=rest))
        for name, write_type in own_writes.items():
            if name in write.values:
                writes.append(write_type(write.id, write.change, self.resource.field(name), self.after[name]))
        return writes

    def views(self, namer: Namer) -> tuple[Record, Record]:
        """Return the before and after of a diff."""
        if self.before is None:
            shown = {name: self.after.get(name) for name in self.changed}
            return {}, view(self.resource, shown, namer, self.changed)
        return view(self.resource, self.before, namer, self.changed), view(
            self.resource, self.after, namer, self.changed
        )


def label_of(record: Record) -> str:
    return str(record.get("name") or "")


def describe(kind: str, record: Record) -> str:
    """Return a resource as a message names it."""
    name = record.get("name")
    if is_placeholder(record["id"]):
        return f"planned {NOUNS[kind]} {name!r}"
    return f"{NOUNS[kind]} {name!r} ({record['id']})" if name else f"{NOUNS[kind]} {record['id']}"


def join_names(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def view(resource: Resource, record: Record, namer: Namer, keep: Iterable[str] = ()) -> Record:
    """Return a record for a diff, without what the cloud has chosen unless that is in ``keep``."""
    return named_options(resource, _without_chosen(resource.fields, record, set(keep)), namer, keep)


def _without_chosen(fields: Iterable[Field], state: Record, keep: Container[str] = ()) -> Record:
    shown = dict(state)
    for item in (item for item in fields if item.name not in keep and state.get(item.name)):
        if item.chosen_by_cloud:
            del shown[item.name]
        elif item.fields and not item.is_list:
            shown[item.name] = _without_chosen(item.fields, state[item.name])
    return shown


def named_options(resource: Resource, record: Record, namer: Namer, keep: Iterable[str] = ()) -> Record:
    """Return a record as options, with names for ids."""
    named = map_references(resource.fields, record, lambda field, value, _path: namer(field.ref, value))
    return as_options(resource.fields, named, keep)


def deletion(kind: str, record: Record, parent_id: str = "", name: str = "", may_batch: bool = False) -> Delete:
    change = Change(kind, record["id"], name or label_of(record), "delete", before=record, parent_id=parent_id)
    return Delete(kind, record["id"], change, parent_id, may_batch=may_batch)


def field_update(resource: Resource, live: Record, name: str, value: object) -> Update:
    """Return the write that sets one field of an existing resource."""
    values = {name: value}
    options = (resource.field(name).option_name,)
    change = Change(resource.kind, live["id"], label_of(live), "update", options, live, {**live, **values})
    return Update(resource.kind, live["id"], change, values=values)


def disable_protection(resource: Resource, live: Record, protection: str) -> list[Update]:
    """Return the write that turns a protection off, if it is on."""
    return [field_update(resource, live, protection, False)] if live[protection] else []


def compare(
    resource: Resource, live: Record | None, wanted: Record, dialect: Dialect, prefix: str = "", tag: str = ""
) -> Comparison:
    """Return what it takes to get from ``live`` to ``wanted``. ``tag`` sets a new resource's pending id apart."""
    for name, deferred_errors in wanted.get(DEFERRED_ERRORS, {}).items():
        if not (live and (name == AT_CREATION or _holds(resource.field(name), live, wanted))):
            raise_if_any(deferred_errors)
    comparison = _update(resource, live, wanted, prefix) if live else _creation(resource, wanted, prefix, tag)
    for item in resource.fields:
        if item.fields and not item.is_list and wanted.get(item.name) and not (live and item.write_only):
            merged = merge(item, (live or {}).get(item.name), wanted[item.name])
            if item.name not in wanted.get(DEFERRED_ERRORS, ()):
                comparison.add(_object_errors(item, merged, wanted[item.name], prefix + item.option_name))
            comparison.warnings += _without_effect(item, merged, wanted[item.name], prefix + item.option_name)
    if comparison.differs:
        # An oddity that the server already holds is not this task's fault.
        tolerated = state_errors(resource, live, {}, dialect, prefix) if live else []
        faults = state_errors(
            resource, comparison.after, {name: comparison.after[name] for name in comparison.changed}, dialect, prefix
        )
        comparison.add(fault for fault in faults if fault not in tolerated)
    elif live and live.get("provisioning_status") == "ERROR":
        comparison.errors.append(
            f"{prefix}state: the {describe(resource.kind, live)} is in ERROR; delete it and create it again"
        )
    return comparison


def _holds(item: Field, live: Record, wanted: Record) -> bool:
    name = item.name
    return name in live and name in wanted and same(item, merge(item, live[name], wanted[name]), live[name])


def _named(item: Field, wanted: Record) -> Any:
    """Return what the user wants sent. An exact export states defaults, also of fields that this cloud lacks."""
    return without_defaults(item, wanted.get(item.name)) if FROM_EXPORT in wanted else wanted.get(item.name)


def _creation(resource: Resource, wanted: Record, prefix: str, tag: str) -> Comparison:
    after = {**read_record(resource, {}), "id": placeholder_id(resource.kind, f"{prefix}{tag}{wanted.get('name', '')}")}
    comparison = Comparison(resource, None, after)
    for item in resource.fields:
        if item.name in wanted:
            value = merge(item, None, wanted[item.name])
        elif item.default is not None:
            value = item.default
        else:
            if item.required:
                comparison.errors.append(
                    f"{prefix}{item.option_name}: is required to create the {NOUNS[resource.kind]}"
                )
            continue
        named = _named(item, wanted)
        if item.required or is_sent(item, value, None, item.name not in wanted or named is not None):
            after[item.name] = value
            comparison.body[item.name] = to_request(item, value, None, named)
            comparison.changed.append(item.name)
    return comparison


def _update(resource: Resource, live: Record, wanted: Record, prefix: str) -> Comparison:
    comparison = Comparison(resource, live, dict(live))
    for item in resource.fields:
        if item.advice_after_creation and wanted.get(item.name):
            comparison.warnings.append(
                f"{prefix}{item.option_name} only counts at creation. The {NOUNS[resource.kind]} exists, "
                f"so the values in this option are not applied. {item.advice_after_creation}"
            )
        if item.name not in wanted or item.write_only or item.never_sent:
            continue
        value = merge(item, live[item.name], wanted[item.name])
        if same(item, value, live[item.name]):
            continue
        if is_chosen_by_cloud(live[item.name]):
            comparison.warnings.append(
                f"{prefix}{item.option_name} cannot be compared: the cloud has yet to choose its first value."
            )
            if item.create_only or item.set_once:
                continue
        lacks_answer = is_unreported(item, live)
        if item.create_only and lacks_answer and item.server_default is None:
            comparison.warnings.append(f"{prefix}{item.option_name} is not compared: the cloud does not report it.")
            continue
        if item.update_disputed:
            comparison.add([Doubt(f"{prefix}{item.option_name}: by some sources, it cannot be changed")])
        if item.create_only or ((item.set_once or item.cannot_disable) and is_set(item, live[item.name])):
            old, new = replace_placeholders([live[item.name], value], lambda _stand_in: UNKNOWN)
            verb = "turned off again" if item.cannot_disable else f"changed from {old!r} to {new!r}"
            comparison.errors.append(
                f"{prefix}{item.option_name}: cannot be {verb} on the {describe(resource.kind, live)}; "
                "leave the option out, or delete it and create it again"
            )
            continue
        comparison.after[item.name] = value
        comparison.body[item.name] = to_request(item, value, live[item.name], _named(item, wanted))
        comparison.changed.append(item.name)
        comparison.unreported += [item.name] if lacks_answer else []
    return comparison


def is_unreported(item: Field, live: Record) -> bool:
    # Servers also leave out the objects, lists and references that are switched off, which is an answer.
    may_be_off = (item.fields or item.is_list or item.nullable or item.ref) and not item.may_be_unreported
    return bool(live[ANSWER_KEYS]) and item.name not in live[ANSWER_KEYS] and not may_be_off


def _object_errors(item: Field, merged: Record | None, wanted: Record | None, path: str) -> Iterator[str]:
    """Yield the faults of a nested object that show once the live values are filled in."""
    if not item.fields or item.is_list or not merged or not wanted:
        return
    for sub in item.fields:
        if sub.required and sub.name not in wanted and merged.get(sub.name) in (None, []):
            yield f"{path}.{sub.option_name}: is required"
        yield from _object_errors(sub, merged.get(sub.name), wanted.get(sub.name), f"{path}.{sub.option_name}")
    if item.check:
        yield from under(path, item.check(merged))


def _without_effect(item: Field, merged: Record | None, wanted: Record | None, path: str) -> Iterator[str]:
    if not item.fields or item.is_list or not wanted:
        return
    if item.enabled_by and merged and item.enabled_by not in wanted and not merged.get(item.enabled_by):
        yield f"{path} has no effect until its {item.enabled_by} is set."
    for sub in item.fields:
        yield from _without_effect(sub, (merged or {}).get(sub.name), wanted.get(sub.name), f"{path}.{sub.option_name}")
