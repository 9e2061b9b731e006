"""Puts a field's declaration into words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from ansible_collections.elbkit.cloud.plugins.module_utils._dialect import ALL_VERSIONS
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.field import Field
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.options import one_of


def facts(field: Field, holder: Field | None, is_required: bool) -> str:
    """``holder`` is the field that it is part of. What ``is_required`` in every task has no rules for creation."""
    return " ".join([*_values(field), *(() if is_required else _life(field, holder)), *_needs(field)])


def _values(field: Field) -> Iterator[str]:
    choices = [choice for choice in field.choices if choice != ""]
    if choices and field.disputed:
        yield f"One of {', '.join(map(_value, choices))} or, with a warning, {_any_of(field.disputed)}."
    elif choices:
        yield f"{'Any of' if field.is_list else 'One of' if choices[1:] else 'Only'} {_any_of(choices)}."
    yield from (f"{_value(synonym)} means {_value(choice)}." for synonym, choice in field.synonyms.items())
    if field.open_choices:
        yield "A name that is not listed here is sent with a warning."
    if field.bounds and field.type != "str":
        yield f"From {field.bounds[0]} to {field.bounds[1]}."
    elif field.bounds:
        least, most = field.bounds
        yield f"From {least} to {most} characters." if least > 1 else f"At most {most} characters."
    if field.max_items:
        yield f"At most {field.max_items}."


def _life(field: Field, holder: Field | None) -> Iterator[str]:
    if field.required and holder:
        yield "Required." if holder.is_list else "Required, unless it is set already."
    elif field.required:
        yield "Required at creation."
    if field.default is not None:
        yield f"{_value(field.default)} at creation, if omitted."
    if field.create_only:
        yield "Cannot be changed later."
    if field.advice_after_creation:
        yield "Only counts at creation. A later run does not apply it, and warns unless the cloud has these values."
    if field.update_disputed:
        yield "The cloud may refuse to change it later."
    if field.set_once:
        yield "Can be set later only while it is empty."
    if field.cannot_disable:
        yield "Cannot be turned off again."


def _needs(field: Field) -> Iterator[str]:
    if field.protocols:
        yield f"For protocol {_any_of(field.protocols)}."
    if field.needs_advanced_forwarding:
        # Only v3 has that.
        yield "Needs advanced forwarding."
    elif field.versions != ALL_VERSIONS:
        yield f"Needs API version {one_of(field.versions)}."
    if field.huawei_only:
        yield "Huawei Cloud only."
    if field.huawei_values:
        yield f"Only Huawei Cloud documents {_any_of(field.huawei_values)}."


def _value(value: Any) -> str:
    return f"V({one_of([value])})"


def _any_of(values: Iterable[Any]) -> str:
    return one_of(map(_value, values))
