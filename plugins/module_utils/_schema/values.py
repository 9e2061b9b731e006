# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read, compare, merge and write field values, as their declarations say.

``raw`` is a value as the server has sent it, and ``live`` is its parsed form. ``wanted`` is what the task sets.
``merged`` is the value after the task: the wanted value, with each omitted subfield taken from the live value.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from .._errors import ElbError
from .._problems import Code, Problem
from .field import ANSWER_KEYS, Field, Record, Resource
from .options import api_spelling
from .shapes import OBJECT_LIST, TEXT, WrongShape

# Gets a field, a reference in that field, and the option path. Returns the reference to use instead.
RefMapper = Callable[[Field, str, str], str]


def read_record(resource: Resource, raw: Mapping[str, Any]) -> Record:
    """Return a server's object as a record, which is the same for all API versions. Unknown keys are dropped.

    Raise ElbError if a value has a shape that cannot be used.
    """
    if not isinstance(raw, Mapping):
        raise _undocumented_answer(f"the {resource.noun} is not an object")
    try:
        return _read_record(resource, raw)
    except WrongShape as wrong:
        # The message does not quote the value, which could be a secret.
        detail = f"the field {wrong.field_name} of the {resource.noun}"
        resource_id = raw.get("id")
        if resource_id and isinstance(resource_id, str):
            raise _undocumented_answer(f"{detail} {resource_id} is not {wrong.expected}", resource_id) from None
        raise _undocumented_answer(f"{detail} is not {wrong.expected}") from None


def _undocumented_answer(detail: str, *ids: str) -> ElbError:
    text = f"The server's answer is not what the API documents: {detail}."
    return ElbError(Problem(Code.REQUEST_FAILED, "", text, ids))


def _read_record(resource: Resource, raw: Mapping[str, Any]) -> Record:
    TEXT.require("id", raw.get("id"))
    for name, shape in resource.reported_shapes.items():
        shape.require(name, raw.get(name))

    record = {"id": raw.get("id"), **_read_fields(resource.fields, raw), ANSWER_KEYS: tuple(raw)}
    for name, value_if_missing in resource.reported.items():
        value = raw.get(name)
        record[name] = value_if_missing if value is None else value
    if resource.refine:
        resource.refine(record, raw)
    return record


def _read_fields(fields: Iterable[Field], raw: Mapping[str, Any]) -> Record:
    return {
        field.name: _read(field, raw.get(field.name)) for field in fields if not (field.write_only or field.never_sent)
    }


def _read(field: Field, raw: object) -> Any:
    if field.is_list:
        if isinstance(raw, list):
            return [_read_item(field, item) for item in raw if item is not None]
        # A single value counts as a list of one item.
        return [_read_item(field, raw)] if raw else []
    if raw is None or _means_null(field, raw):
        return field.server_default
    return _read_item(field, raw)


def _means_null(field: Field, raw: object) -> bool:
    """Tell whether the value is a "" or 0 that the field cannot have. Some servers send these instead of null."""
    has_minimum = bool(field.bounds and field.bounds[0] > 0)
    if raw == "":
        return field.nullable or has_minimum or bool(field.choices and "" not in field.choices)
    return raw == 0 and field.type == "int" and has_minimum


def _read_item(field: Field, raw: object) -> Any:
    """Read a value that is not a list, or one item of a list."""
    value: object
    if field.fields:
        value = _read_object(field, raw)
        if value is None:
            return None
    elif field.type == "int":
        text = str(raw)
        value = int(text) if text.removeprefix("-").isdecimal() else field.server_default
    elif field.type == "bool":
        value = str(raw).lower() == "true"
    else:
        value = api_spelling(field, str(raw))
    if not field.from_api:
        return value
    try:
        return field.from_api(value)
    except ValueError:
        raise WrongShape(field.name, "a valid value") from None


def _read_object(field: Field, raw: object) -> Record | None:
    """Return None for an object that is not set. Only the items of a list have to be objects."""
    if not isinstance(raw, dict):
        if field.is_list:
            raise WrongShape(field.name, OBJECT_LIST.description)
        return None
    if not raw and not field.is_list:
        return None
    try:
        return _read_fields(field.fields, raw)
    except WrongShape as wrong:
        raise WrongShape(f"{field.name}.{wrong.field_name}", wrong.expected) from None


def comparable(field: Field, value: Any) -> Hashable:
    """Return a key that is equal for values that mean the same."""
    if field.is_list:
        return frozenset(_comparable_item(field, item) for item in value or ())
    return _comparable_item(field, value)


def _comparable_item(field: Field, value: Any) -> Hashable:
    if field.fields and not field.compare_as:
        return _comparable_object(field, value or {})
    key: Hashable = field.server_default if value is None else value
    if field.compare_as and key is not None:
        return field.compare_as(key)
    return key


def _comparable_object(field: Field, value: Record) -> Hashable:
    # Objects that are switched off are all equal, whatever their other subfields say.
    if field.enabled_by and not value.get(field.enabled_by):
        return None
    return tuple(comparable(subfield, value.get(subfield.name)) for subfield in field.fields if not subfield.never_sent)


def same(field: Field, one: object, other: object) -> bool:
    """Tell whether two values of a field mean the same."""
    return comparable(field, one) == comparable(field, other)


def differing_fields(resource: Resource, before: Record, after: Record) -> list[Field]:
    """Return the fields in which two records of a resource differ."""
    return [field for field in resource.stored_fields if not same(field, before.get(field.name), after.get(field.name))]


def is_set(field: Field, value: object) -> bool:
    """Tell whether a value differs from the server's default."""
    # In a comparison, None stands for the server's default.
    return not same(field, value, None)


def merge(field: Field, live: Any, wanted: Any) -> Any:
    """Return the field's value after a task. An omitted subfield keeps its value, and an empty object is cleared."""
    if not field.fields or field.is_list:
        merged = wanted
    elif not wanted:
        return _cleared(field, live)
    else:
        merged = _merge_object(field, live, wanted)
    if field.complete:
        return field.complete(merged, live, wanted)
    return merged


def _merge_object(field: Field, live: Record | None, wanted: Record) -> Record:
    merged = dict(live or {})
    for subfield in field.fields:
        live_value = merged.get(subfield.name)
        if subfield.name in wanted:
            merged[subfield.name] = merge(subfield, live_value, wanted[subfield.name])
        elif subfield.default is not None and live_value is None:
            merged[subfield.name] = subfield.default
    return merged


def _cleared(field: Field, live: Any) -> Any:
    """Return the value that switches the field off."""
    if field.is_list:
        return []
    if not field.fields:
        can_be_cleared = field.nullable or field.server_default is not None
        return field.server_default if can_be_cleared else live
    if field.nullable or not live:
        return None
    if field.enabled_by:
        return {**live, field.enabled_by: False}
    return {subfield.name: _cleared(subfield, live.get(subfield.name)) for subfield in field.fields}


def is_sent(field: Field, merged: object, live: object, is_explicit: bool) -> bool:
    """Tell whether a field belongs in a new object, or in an object that is sent whole.

    ``is_explicit`` says that the task sets the field.
    """
    if field.never_sent:
        return False
    # A false or 0 that the user wrote is sent even if it is the default, because defaults differ between clouds.
    if is_explicit and not field.fields and merged not in (None, "", []):
        return True
    # A default value is sent only if it has to overwrite a different live value.
    return is_set(field, merged) or is_set(field, live)


def without_defaults(field: Field, wanted: Any) -> Any:
    """Return a wanted value without the subfields that repeat the server's defaults.

    Return None if the value itself only repeats the server's default.
    """
    if field.fields and not field.is_list and wanted:
        return _object_without_defaults(field, wanted)
    if field.create_only or field.default_varies or is_set(field, wanted):
        return wanted
    return None


def _object_without_defaults(field: Field, wanted: Record) -> Record:
    remaining = {}
    for subfield in field.fields:
        if subfield.name not in wanted:
            continue
        value = without_defaults(subfield, wanted[subfield.name])
        if value is not None:
            remaining[subfield.name] = value
    return remaining


def to_request(field: Field, merged: Any, live: Any, wanted: Any) -> Any:
    """Return a value for a request body. An object is sent whole, because a server may merge or replace objects."""
    if field.is_list:
        return [_to_api(field, item) for item in merged]
    if not field.fields or merged is None:
        return _to_api(field, merged)
    return _object_to_request(field, merged, live or {}, wanted or {})


def _to_api(field: Field, value: object) -> object:
    return field.to_api(value) if field.to_api else value


def _object_to_request(field: Field, merged: Record, live: Record, wanted: Record) -> Record:
    body = {}
    for subfield in field.fields:
        name = subfield.name
        value = merged.get(name)
        if subfield.always_sent and value is None:
            value = [] if subfield.is_list else subfield.server_default
        elif name not in merged:
            continue
        must_be_sent = subfield.always_sent and value is not None
        if must_be_sent or is_sent(subfield, value, live.get(name), is_explicit=name in wanted):
            body[name] = to_request(subfield, value, live.get(name), wanted.get(name))
    return body


def map_references(fields: Iterable[Field], record: Record, mapper: RefMapper, option_prefix: str = "") -> Record:
    """Return a copy of the record in which ``mapper`` has replaced each reference, at any depth."""
    result = dict(record)
    for field in fields:
        value = record.get(field.name)
        if not value or not (field.ref or field.fields):
            continue
        path = option_prefix + field.option_name
        if field.is_list:
            result[field.name] = [
                _map_item(field, item, mapper, f"{path}[{index}]") for index, item in enumerate(value)
            ]
        else:
            result[field.name] = _map_item(field, value, mapper, path)
    return result


def _map_item(field: Field, value: Any, mapper: RefMapper, path: str) -> Record | str:
    if field.fields:
        return map_references(field.fields, value, mapper, f"{path}.")
    return mapper(field, value, path)


def as_options(fields: Iterable[Field], record: Record, keep: Iterable[str] = ()) -> Record:
    """Return the record's values as a user would write them.

    A field that has the server's default is left out, unless its name is in ``keep``.
    """
    kept_names = set(keep)
    options = {}
    for field in fields:
        if field.secret or field.never_sent:
            continue
        value = record.get(field.name)
        if field.name in kept_names or is_set(field, value):
            options[field.option_name] = as_option(field, value)
    return options


def as_option(field: Field, value: Any) -> Any:
    """Return one value as a user would write it."""
    if field.is_list:
        # The server's order is not stable, but a diff must be stable.
        return sorted((_as_option_item(field, item) for item in value or ()), key=repr)
    if value is not None:
        return _as_option_item(field, value)
    if field.fields:
        return {}
    return "" if field.type == "str" else None


def _as_option_item(field: Field, value: Any) -> Any:
    if field.display:
        return field.display(value)
    if not field.fields:
        return value
    always_shown = [
        subfield.name for subfield in field.fields if subfield.always_sent and value.get(subfield.name) is not None
    ]
    return as_options(field.fields, value, keep=always_shown)
