# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The difference between one live resource and what a task wants. Nothing here does I/O.

- ``live`` is the record in the cloud. ``wanted`` has only the fields that the task sets.
- A placeholder is the id of a resource that is only planned.
- An export is a description of a whole service that was generated from the live resources.
- A deferred error is an error about a value in an export. It is raised only if that value has to be sent.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from .._dialect import Dialect
from .._errors import raise_if_any
from .._http.hints import Hint
from .._placeholders import UNKNOWN, is_chosen_by_cloud, is_placeholder, placeholder_id, replace_placeholders
from .._problems import Code, Problem, Problems, under
from .._resources.kinds import NOUNS
from .._resources.member import member_label
from .._schema.field import ANSWER_KEYS, AT_CREATION, DEFERRED_ERRORS, FROM_EXPORT, Field, Record, Resource
from .._schema.options import record_problems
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
from .._state.reader import ids_among
from .change import Change
from .writes import Create, Delete, SetField, Update, Write

# Returns the name of the resource that has this kind and id.
Namer = Callable[[str, str], str]
# How many resources a message lists before it says "and N more".
MOST_NAMED = 10


@dataclass
class Comparison(Problems):
    """What has to be sent to make one resource as a task wants it, and the problems with that."""

    resource: Resource
    # The live record. None for a new resource.
    before: Record | None
    # The record after the write.
    after: Record
    # The body of the request. For an update, it has only the fields that differ.
    body: Record = dataclasses.field(default_factory=dict)
    # The names of the fields that changes and diffs show. Values that the task only implies are left out.
    changed: list[str] = dataclasses.field(default_factory=list)
    errors: list[Problem] = dataclasses.field(default_factory=list)
    warnings: list[Problem] = dataclasses.field(default_factory=list)
    # The fields in ``changed`` that are missing from the server's answer, so that their live value is not known.
    unreported: list[str] = dataclasses.field(default_factory=list)
    # These are added to the error if the cloud refuses the write.
    hints: list[Hint] = dataclasses.field(default_factory=list)

    @property
    def differs(self) -> bool:
        return self.before is None or bool(self.body)

    @property
    def is_unverifiable(self) -> bool:
        """Tell whether the server reports none of the changed fields."""
        return bool(self.changed) and self.unreported == self.changed

    @property
    def only_renames(self) -> bool:
        return self.changed == ["name"] and not self.errors

    def set_implied(self, name: str, value: object) -> None:
        """Send a value that the user did not write, and that a dry run may not know."""
        self.body[name] = value
        self.after[name] = value

    def change(self, name: str = "", parent_id: str = "") -> Change:
        """Return the change. ``name`` is what it is reported as, for a resource that has no name."""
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

    def split(self, write: Create | Update, write_types_by_field: Mapping[str, type[SetField]]) -> list[Write]:
        """Move the fields that need separate API calls, such as tags, out of a write.

        Return the write with the remaining fields, followed by one write for each field that was moved.
        """
        writes: list[Write] = []
        rest = {name: value for name, value in write.values.items() if name not in write_types_by_field}
        if rest:
            writes.append(dataclasses.replace(write, values=rest))
        for name, write_type in write_types_by_field.items():
            if name in write.values:
                writes.append(write_type(write.id, write.change, self.resource.field(name), self.after[name]))
        return writes

    def diff_views(self, namer: Namer) -> tuple[Record, Record]:
        """Return the two sides of a diff."""
        if self.before is None:
            given_values = {name: self.after.get(name) for name in self.changed}
            return {}, diff_view(self.resource, given_values, namer, self.changed)
        before = diff_view(self.resource, self.before, namer, self.changed)
        after = diff_view(self.resource, self.after, namer, self.changed)
        return before, after


def label_of(record: Record) -> str:
    return str(record.get("name") or "")


def describe(kind: str, record: Record) -> str:
    """Return the words for a resource in a message, such as "pool 'web'". A resource without a name gets its id."""
    name = record.get("name")
    if is_placeholder(record["id"]):
        return f"planned {NOUNS[kind]} {name!r}"
    if name:
        return f"{NOUNS[kind]} {name!r}"
    if kind == "member" and record.get("address"):
        return f"member {member_label(record)}"
    return f"{NOUNS[kind]} {record['id']}"


def describe_with_id(kind: str, record: Record) -> str:
    """Like ``describe``, for a message in which the name alone may not tell the user which resource is meant."""
    if record.get("name") and not is_placeholder(record["id"]):
        return f"{describe(kind, record)} ({record['id']})"
    return describe(kind, record)


def describe_all(kind: str, records: Sequence[Record]) -> list[str]:
    """Describe each resource. Resources that share a name also get their ids."""
    name_counts = Counter(record.get("name") for record in records)
    return [
        describe_with_id(kind, record) if name_counts[record.get("name")] > 1 else describe(kind, record)
        for record in records
    ]


def join_names(names: list[str]) -> str:
    text = ", ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        text += f" and {len(names) - MOST_NAMED} more"
    return text


def diff_view(resource: Resource, record: Record, namer: Namer, keep: Iterable[str] = ()) -> Record:
    """Return a record for a diff. Defaults and values that the cloud has chosen are left out, unless in ``keep``."""
    return named_options(resource, _without_chosen_by_cloud(resource.fields, record, set(keep)), namer, keep)


def _without_chosen_by_cloud(fields: Iterable[Field], record: Record, keep: Container[str] = ()) -> Record:
    shown = dict(record)
    for field in fields:
        if field.name in keep or not record.get(field.name):
            continue
        if field.chosen_by_cloud:
            del shown[field.name]
        elif _is_object(field):
            shown[field.name] = _without_chosen_by_cloud(field.fields, record[field.name])
    return shown


def named_options(resource: Resource, record: Record, namer: Namer, keep: Iterable[str] = ()) -> Record:
    """Return a record as options, with names in place of ids."""
    with_names = map_references(resource.fields, record, lambda field, value, _path: namer(field.ref, value))
    return as_options(resource.fields, with_names, keep)


def deletion(kind: str, record: Record, parent_id: str = "", name: str = "", may_batch: bool = False) -> Delete:
    change = Change(kind, record["id"], name or label_of(record), "delete", before=record, parent_id=parent_id)
    return Delete(kind, record["id"], change, parent_id, may_batch=may_batch)


def field_update(resource: Resource, live: Record, name: str, value: object) -> Update:
    """Return the write that sets one field of an existing resource."""
    values = {name: value}
    options = (resource.field(name).option_name,)
    change = Change(resource.kind, live["id"], label_of(live), "update", options, before=live, after={**live, **values})
    return Update(resource.kind, live["id"], change, values=values)


def disable_protection(resource: Resource, live: Record, protection: str) -> list[Update]:
    """Return the write that turns a protection off, if it is on."""
    return [field_update(resource, live, protection, value=False)] if live[protection] else []


def compare(
    resource: Resource,
    live: Record | None,
    wanted: Record,
    dialect: Dialect,
    option_prefix: str = "",
    placeholder_label: str = "",
) -> Comparison:
    """Return what has to be sent to get from ``live`` to ``wanted``.

    ``placeholder_label`` goes into the placeholder of a new resource, to tell it from others of the same name.
    """
    _raise_deferred_errors(resource, live, wanted)
    comparison = (
        _compare_existing(resource, live, wanted, option_prefix)
        if live
        else _compare_new(resource, wanted, option_prefix, placeholder_label)
    )
    for field in resource.fields:
        if _is_object(field) and wanted.get(field.name):
            _check_object(comparison, field, wanted, option_prefix)
    if comparison.differs:
        _check_between_fields(comparison, dialect, option_prefix)
    elif live and live.get("provisioning_status") == "ERROR":
        text = f"The {describe(resource.kind, live)} is in ERROR. Delete it and create it again."
        comparison.errors.append(Problem(Code.BROKEN, f"{option_prefix}state", text, (live["id"],)))
    return comparison


def is_unreported(field: Field, live: Record) -> bool:
    """Tell whether the field is missing from the server's answer, so that its live value is not known."""
    # Servers also leave out the objects, lists and references that are switched off. Then the value is known.
    may_be_off = bool(field.fields or field.is_list or field.nullable or field.ref)
    if may_be_off and not field.may_be_unreported:
        return False
    # A planned record does not come from the server. Its list of answer keys is empty, and all its values are known.
    return bool(live[ANSWER_KEYS]) and field.name not in live[ANSWER_KEYS]


def _is_object(field: Field) -> bool:
    return bool(field.fields) and not field.is_list


def _raise_deferred_errors(resource: Resource, live: Record | None, wanted: Record) -> None:
    """Raise the errors of the values that have to be sent. An invalid value that the cloud already has is accepted."""
    for name, errors in wanted.get(DEFERRED_ERRORS, {}).items():
        if live and (name == AT_CREATION or _is_as_wanted(resource.field(name), live, wanted)):
            continue
        raise_if_any(errors)


def _is_as_wanted(field: Field, live: Record, wanted: Record) -> bool:
    name = field.name
    if name not in live or name not in wanted:
        return False
    return same(field, merge(field, live[name], wanted[name]), live[name])


def _explicit_value(field: Field, wanted: Record) -> object:
    """Return the part of a wanted value that the user wants to have sent.

    An export may also state the defaults, even for fields that this cloud does not have. Those are not sent.
    """
    value = wanted.get(field.name)
    return without_defaults(field, value) if FROM_EXPORT in wanted else value


def _compare_new(resource: Resource, wanted: Record, option_prefix: str, placeholder_label: str) -> Comparison:
    placeholder = placeholder_id(resource.kind, f"{option_prefix}{placeholder_label}{wanted.get('name', '')}")
    comparison = Comparison(resource, before=None, after={**read_record(resource, raw={}), "id": placeholder})
    for field in resource.fields:
        if field.name in wanted:
            value = merge(field, live=None, wanted=wanted[field.name])
        elif field.default is not None:
            value = field.default
        else:
            if field.required:
                text = f"This option is required to create the {NOUNS[resource.kind]}."
                comparison.errors.append(Problem(Code.MISSING_OPTION, option_prefix + field.option_name, text))
            continue
        explicit_value = _explicit_value(field, wanted)
        # A default of this collection is sent as if the user had written it.
        is_explicit = field.name not in wanted or explicit_value is not None
        if field.required or is_sent(field, value, live=None, is_explicit=is_explicit):
            _set_field(comparison, field, value, to_request(field, value, live=None, wanted=explicit_value))
    return comparison


def _compare_existing(resource: Resource, live: Record, wanted: Record, option_prefix: str) -> Comparison:
    comparison = Comparison(resource, before=live, after=dict(live))
    for field in resource.fields:
        if field.name not in wanted:
            continue
        path = option_prefix + field.option_name
        if field.advice_after_creation and wanted[field.name]:
            text = (
                f"This option is used only at creation. The {NOUNS[resource.kind]} exists, "
                f"so the values in this option are not applied. {field.advice_after_creation}"
            )
            comparison.warnings.append(Problem(Code.IGNORED, path, text))
        if not (field.write_only or field.never_sent):
            _compare_field(comparison, field, live, wanted, path)
    return comparison


def _compare_field(comparison: Comparison, field: Field, live: Record, wanted: Record, path: str) -> None:
    """Add to the comparison what one field of an existing resource needs: nothing, a new value, or a problem."""
    live_value = live[field.name]
    value = merge(field, live_value, wanted[field.name])
    if same(field, value, live_value) or _warn_and_skip_if_unknown(comparison, field, live, path):
        return
    if field.update_disputed:
        text = "Some of the vendor's documents say that this option cannot be changed."
        comparison.add([Problem(Code.DISPUTED, path, text)])
    if _is_immutable(field, live_value):
        comparison.errors.append(_cannot_change(comparison.resource, field, live, value, path))
        return
    _set_field(comparison, field, value, to_request(field, value, live_value, _explicit_value(field, wanted)))
    if is_unreported(field, live):
        comparison.unreported.append(field.name)


def _set_field(comparison: Comparison, field: Field, value: object, request_value: object) -> None:
    comparison.after[field.name] = value
    comparison.body[field.name] = request_value
    comparison.changed.append(field.name)


def _warn_and_skip_if_unknown(comparison: Comparison, field: Field, live: Record, path: str) -> bool:
    """Warn if a field's live value is not known. Return True if the field must be left alone for that reason."""
    if is_chosen_by_cloud(live[field.name]):
        text = "This option cannot be compared, because the cloud has not chosen its first value yet."
        comparison.warnings.append(Problem(Code.NOT_VERIFIED, path, text))
        if field.create_only or field.set_once:
            return True
    if field.create_only and field.server_default is None and is_unreported(field, live):
        text = "This option is not compared, because the cloud does not report it."
        comparison.warnings.append(Problem(Code.NOT_VERIFIED, path, text))
        return True
    return False


def _is_immutable(field: Field, live_value: object) -> bool:
    """Tell whether no update can change this value."""
    if field.create_only:
        return True
    return (field.set_once or field.cannot_disable) and is_set(field, live_value)


def _cannot_change(resource: Resource, field: Field, live: Record, value: object, path: str) -> Problem:
    old, new = replace_placeholders([live[field.name], value], lambda _placeholder: UNKNOWN)
    if field.cannot_disable:
        verb = "turned off again"
    else:
        # A user writes an empty value as "", not as None.
        verb = f"changed from {'' if old is None else old!r} to {'' if new is None else new!r}"
    text = (
        f"This option cannot be {verb} on the {describe(resource.kind, live)}. "
        f"Leave the option out, or delete the {NOUNS[resource.kind]} and create it again."
    )
    return Problem(Code.CANNOT_CHANGE, path, text, (live["id"], *ids_among(old, new)))


def _check_between_fields(comparison: Comparison, dialect: Dialect, option_prefix: str) -> None:
    resource = comparison.resource
    # A problem that the live resource has already is not caused by this task.
    old_problems = []
    if comparison.before:
        old_problems = record_problems(
            resource, comparison.before, given={}, dialect=dialect, option_prefix=option_prefix
        )
    changed_values = {name: comparison.after[name] for name in comparison.changed}
    problems = record_problems(resource, comparison.after, changed_values, dialect, option_prefix)
    comparison.add(problem for problem in problems if problem not in old_problems)


def _check_object(comparison: Comparison, field: Field, wanted: Record, option_prefix: str) -> None:
    """Check a field that is an object. This needs the live record, because omitted keys keep their live values."""
    live = comparison.before or {}
    if live and field.write_only:
        return
    path = option_prefix + field.option_name
    merged = merge(field, live.get(field.name), wanted[field.name])
    if field.name not in wanted.get(DEFERRED_ERRORS, ()):
        comparison.add(_object_problems(field, merged, wanted[field.name], path))
    comparison.warnings.extend(_no_effect_warnings(field, merged, wanted[field.name], path))


def _object_problems(field: Field, merged: Record | None, wanted: Record | None, path: str) -> Iterator[Problem]:
    if not (_is_object(field) and merged and wanted):
        return
    for subfield in field.fields:
        subpath = f"{path}.{subfield.option_name}"
        if subfield.required and subfield.name not in wanted and merged.get(subfield.name) in (None, []):
            yield Problem(Code.MISSING_OPTION, subpath, "This option is required.")
        yield from _object_problems(subfield, merged.get(subfield.name), wanted.get(subfield.name), subpath)
    if field.check:
        yield from under(path, field.check(merged))


def _no_effect_warnings(field: Field, merged: Record | None, wanted: Record | None, path: str) -> Iterator[Problem]:
    """Warn about each object that the task sets while the object stays switched off."""
    if not (_is_object(field) and wanted):
        return
    merged = merged or {}
    switch = field.enabled_by
    if switch and merged and switch not in wanted and not merged.get(switch):
        yield Problem(Code.IGNORED, path, f"This option has no effect until its {switch} is set.")
    for subfield in field.fields:
        subpath = f"{path}.{subfield.option_name}"
        yield from _no_effect_warnings(subfield, merged.get(subfield.name), wanted.get(subfield.name), subpath)
