"""Puts a field's declaration into words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ansible_collections.elbkit.cloud.plugins.module_utils._dialect import ALL_VERSIONS
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.field import Field
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.options import one_of


def facts(field: Field, parent: Field | None, is_required: bool) -> str:
    """Return the sentences that follow from a field's declaration.

    ``parent`` is the field that has this field as a subfield. ``is_required`` says that every task needs the option,
    and then the sentences about creation and updates do not apply.
    """
    sentences = [*_choices(field), *_limits(field)]
    if not is_required:
        sentences += _creation(field, parent)
        sentences += _updates(field)
    sentences += _availability(field)
    return " ".join(sentences)


def _choices(field: Field) -> Iterator[str]:
    choices = [choice for choice in field.choices if choice != ""]
    if choices:
        yield _list_of_choices(field, choices)
    for synonym, choice in field.synonyms.items():
        yield f"{_value(synonym)} means {_value(choice)}."
    if field.open_choices:
        yield "A name that is not listed here is sent with a warning."


def _list_of_choices(field: Field, choices: list[object]) -> str:
    if field.disputed:
        return f"One of {', '.join(map(_value, choices))} or, with a warning, {_any_of(field.disputed)}."
    if field.is_list:
        return f"Any of {_any_of(choices)}."
    if len(choices) > 1:
        return f"One of {_any_of(choices)}."
    return f"Only {_any_of(choices)}."


def _limits(field: Field) -> Iterator[str]:
    if field.bounds:
        least, most = field.bounds
        if field.type != "str":
            yield f"From {least} to {most}."
        elif least > 1:
            yield f"From {least} to {most} characters."
        else:
            yield f"At most {most} characters."
    if field.max_items:
        yield f"At most {field.max_items}."


def _creation(field: Field, parent: Field | None) -> Iterator[str]:
    if field.required and parent:
        yield "Required." if parent.is_list else "Required, unless it is set already."
    elif field.required:
        yield "Required at creation."
    if field.default is not None:
        yield f"{_value(field.default)} at creation, if omitted."


def _updates(field: Field) -> Iterator[str]:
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


def _availability(field: Field) -> Iterator[str]:
    if field.protocols:
        yield f"For protocol {_any_of(field.protocols)}."
    if field.needs_advanced_forwarding:
        # Only v3 has advanced forwarding, so the API version need not be named.
        yield "Needs advanced forwarding."
    elif field.versions != ALL_VERSIONS:
        yield f"Needs API version {one_of(field.versions)}."
    if field.huawei_only:
        yield "Huawei Cloud only."
    if field.huawei_values:
        yield f"Only Huawei Cloud documents {_any_of(field.huawei_values)}."


def _value(value: object) -> str:
    return f"V({one_of([value])})"


def _any_of(values: Iterable[object]) -> str:
    return one_of(map(_value, values))
