# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read, compare, merge and write field values, as their declarations say."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from .field import ANSWER_KEYS, Field, Record, Resource
from .options import spelled

# (field, reference, option path) to another reference
RefMapper = Callable[[Field, str, str], str]


def read_record(resource: Resource, raw: Mapping[str, Any]) -> Record:
    """Return a server's object in the one shape that all API versions share. Unknown keys are dropped."""
    record = {"id": raw.get("id"), **_read_fields(resource.fields, raw), ANSWER_KEYS: tuple(raw)}
    for name, missing in resource.reported.items():
        record[name] = missing if raw.get(name) is None else raw[name]
    if resource.refine:
        resource.refine(record, dict(raw))
    return record


def _read_fields(fields: Iterable[Field], raw: Mapping[str, Any]) -> Record:
    return {
        field.name: _read(field, raw.get(field.name)) for field in fields if not (field.write_only or field.never_sent)
    }


def _read(field: Field, raw: Any) -> Any:
    if field.is_list:
        items = raw if isinstance(raw, list) else [raw] if raw else []
        return [_read_item(field, item) for item in items if item is not None]
    return field.server_default if raw is None or _stands_for_null(field, raw) else _read_item(field, raw)


def _stands_for_null(field: Field, raw: Any) -> bool:
    """Tell whether it is the "" or 0 that some servers give for null, in a field that cannot hold that."""
    has_least = bool(field.bounds and field.bounds[0] > 0)
    if raw == "":
        return field.nullable or has_least or bool(field.choices and "" not in field.choices)
    return raw == 0 and field.type == "int" and has_least


def _read_item(field: Field, raw: Any) -> Any:
    if field.fields and not field.is_list and not (raw and isinstance(raw, dict)):
        return None
    value: Any
    if field.fields:
        value = _read_fields(field.fields, raw)
    elif field.type == "int":
        value = int(raw) if str(raw).lstrip("-").isdecimal() else field.server_default
    elif field.type == "bool":
        value = str(raw).lower() == "true"
    else:
        value = spelled(field, str(raw))
    return field.from_api(value) if field.from_api else value


def comparable(field: Field, value: Any) -> Hashable:
    """Return a key that is equal for values that mean the same."""
    if field.is_list:
        return frozenset(_comparable_item(field, item) for item in value or ())
    return _comparable_item(field, value)


def _comparable_item(field: Field, value: Any) -> Hashable:
    if field.fields and not field.compare_as:
        value = value or {}
        if field.enabled_by and not value.get(field.enabled_by):
            return None
        return tuple(comparable(sub, value.get(sub.name)) for sub in field.fields if not sub.never_sent)
    value = field.server_default if value is None else value
    key: Hashable = field.compare_as(value) if field.compare_as and value is not None else value
    return key


def same(field: Field, one: Any, other: Any) -> bool:
    return comparable(field, one) == comparable(field, other)


def differing_fields(resource: Resource, before: Record, after: Record) -> list[Field]:
    """Return the fields in which two records of a resource differ."""
    return [field for field in resource.stored_fields if not same(field, before.get(field.name), after.get(field.name))]


def is_set(field: Field, value: Any) -> bool:
    """Tell whether a value differs from what the server assumes without one."""
    return not same(field, value, None)


def merge(field: Field, live: Any, wanted: Any) -> Any:
    """Return the value after a task: what is omitted stays, and what is empty is cleared."""
    if not field.fields or field.is_list:
        merged = wanted
    elif not wanted:
        return _cleared(field, live)
    else:
        merged = dict(live or {})
        for sub in field.fields:
            if sub.name in wanted:
                merged[sub.name] = merge(sub, merged.get(sub.name), wanted[sub.name])
            elif sub.default is not None and (not live or merged.get(sub.name) is None):
                merged[sub.name] = sub.default
    return field.complete(merged, live, wanted) if field.complete else merged


def _cleared(field: Field, live: Any) -> Any:
    if field.is_list:
        return []
    if not field.fields:
        return live if field.server_default is None and not field.nullable else field.server_default
    if field.nullable or not live:
        return None
    if field.enabled_by:
        return {**live, field.enabled_by: False}
    return {sub.name: _cleared(sub, live.get(sub.name)) for sub in field.fields}


def is_sent(field: Field, merged: Any, live: Any, is_named: bool) -> bool:
    """Tell whether a field belongs in a new object, or in one that is sent whole."""
    # A false or 0 that the user wrote is sent even if it is the default, which may differ between clouds.
    is_plain_value = is_named and not field.fields and merged not in (None, "", [])
    return not field.never_sent and (is_plain_value or is_set(field, merged) or is_set(field, live))


def without_defaults(field: Field, wanted: Any) -> Any:
    """Return a wanted value without the plain parts that say what the server assumes anyway; None if it is one."""
    if field.fields and not field.is_list and wanted:
        parts = {sub.name: without_defaults(sub, wanted[sub.name]) for sub in field.fields if sub.name in wanted}
        return {name: part for name, part in parts.items() if part is not None}
    return wanted if field.create_only or field.default_varies or is_set(field, wanted) else None


def to_request(field: Field, merged: Any, live: Any, wanted: Any) -> Any:
    """Return a value for a request body. Objects go whole: servers may merge or replace them."""
    if field.is_list:
        return [field.to_api(item) if field.to_api else item for item in merged]
    if not field.fields or merged is None:
        return field.to_api(merged) if field.to_api else merged
    live, wanted = live or {}, wanted or {}
    body = {}
    for sub in field.fields:
        value = merged.get(sub.name)
        if sub.always_sent and value is None:
            value = [] if sub.is_list else sub.server_default
        elif sub.name not in merged:
            continue
        if (sub.always_sent and value is not None) or is_sent(sub, value, live.get(sub.name), sub.name in wanted):
            body[sub.name] = to_request(sub, value, live.get(sub.name), wanted.get(sub.name))
    return body


def map_references(fields: Iterable[Field], state: Record, mapper: RefMapper, prefix: str = "") -> Record:
    """Return ``state`` with each reference, at any depth, passed through ``mapper``."""

    def mapped(field: Field, value: Any, path: str) -> Any:
        return map_references(field.fields, value, mapper, f"{path}.") if field.fields else mapper(field, value, path)

    result = dict(state)
    for field in fields:
        value, path = state.get(field.name), prefix + field.option_name
        if value and (field.ref or field.fields):
            result[field.name] = (
                [mapped(field, item, f"{path}[{index}]") for index, item in enumerate(value)]
                if field.is_list
                else mapped(field, value, path)
            )
    return result


def as_options(fields: Iterable[Field], state: Record, keep: Iterable[str] = ()) -> Record:
    """Return what is set in ``state``, and the fields in ``keep``, as a user would write it."""
    kept = set(keep)
    return {
        field.option_name: as_option(field, state.get(field.name))
        for field in fields
        if not (field.secret or field.never_sent) and (field.name in kept or is_set(field, state.get(field.name)))
    }


def as_option(field: Field, value: Any) -> Any:
    if field.is_list:
        # Sorted, because the server's order is not stable and a diff must be.
        return sorted((_as_option_item(field, item) for item in value or ()), key=repr)
    if value is None:
        return {} if field.fields else "" if field.type == "str" else None
    return _as_option_item(field, value)


def _as_option_item(field: Field, value: Any) -> Any:
    if field.display:
        return field.display(value)
    if not field.fields:
        return value
    plain = [sub.name for sub in field.fields if sub.always_sent and value.get(sub.name) is not None]
    return as_options(field.fields, value, plain)
