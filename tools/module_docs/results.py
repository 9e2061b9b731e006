"""Documents return values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ansible_collections.elbkit.cloud.plugins.module_utils._schema.field import Field

from .library import Library, Section, described, merged, texts_of
from .options import Level, resource_of

KEYS = ("returned", "type", "elements", "sample", "version_added")
TYPES = {list: "list", dict: "dict", bool: "bool", int: "int"}


def result(library: Library, name: str, defaults: Mapping[str, Any], where: str, *sections: Section) -> dict[str, Any]:
    """Return the documentation of one return value. The value's texts in ``sections`` override ``defaults``."""
    texts = texts_of(name, *sections)
    values = {"type": "str", **defaults, **merged(texts)}
    where = f"{where} > {name}"
    contains = _record(library, values["resource"]) if values.get("resource") else {}
    inner_sections = [text.sections["contains"] for text in texts]
    for section in inner_sections:
        for key in section:
            contains[key] = result(library, key, {}, f"{where} > contains", *inner_sections)
    return {
        "description": described(library.required(values, "description", where)),
        **{key: values.get(key) for key in KEYS},
        "contains": contains or None,
    }


def _record(library: Library, kind: str) -> dict[str, Any]:
    """Document the keys of a resource's record: first the keys from ``read_record``, then the keys that tasks add."""
    resource = resource_of(kind)
    text = library.resource(kind)
    level = Level(text.where, ()).with_resource(library, kind)
    defaults_by_key: dict[str, dict[str, Any]] = {"id": {}}
    for field in resource.stored_fields:
        _field, option_texts = level.find(library, field.option_name)
        defaults_by_key[field.name] = _as_option(field, merged(option_texts))
    for name, value_if_missing in resource.reported.items():
        defaults_by_key[name] = {"type": TYPES.get(type(value_if_missing), "str")}
    for name in text.sections["adds"]:
        defaults_by_key[name] = {}
    sections = (text.sections["adds"], text.sections["returns"], library.resource("common").sections["returns"])
    where = f"{text.where} > returns"
    return {name: result(library, name, defaults, where, *sections) for name, defaults in defaults_by_key.items()}


def _as_option(field: Field, option_text: Mapping[str, Any]) -> dict[str, Any]:
    """Return the default documentation of a key that has an option's value."""
    by_id = ", by id" if field.ref else ""
    types = {"type": "list", "elements": field.type} if field.is_list else {"type": field.type}
    return {
        "description": [f"As the option C({field.option_name}){by_id}."],
        **types,
        "version_added": option_text.get("version_added"),
    }
