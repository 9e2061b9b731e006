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
    """Return one value. Its texts override ``defaults``."""
    texts = texts_of(name, *sections)
    values = {"type": "str", **defaults, **merged(texts)}
    where = f"{where} > {name}"
    contains = _record(library, values["resource"]) if values.get("resource") else {}
    parts = [text.sections["contains"] for text in texts]
    for part in (part for section in parts for part in section):
        contains[part] = result(library, part, {}, f"{where} > contains", *parts)
    return {
        "description": described(library.required(values, "description", where)),
        **{key: values.get(key) for key in KEYS},
        "contains": contains or None,
    }


def _record(library: Library, kind: str) -> dict[str, Any]:
    """Return the keys of a resource's record: those that ``read_record`` gives it, then those that tasks add."""
    resource, text = resource_of(kind), library.resource(kind)
    level = Level(text.where, ()).with_resource(library, kind)
    fields = [field for field in resource.fields if not (field.write_only or field.never_sent)]
    keys: dict[str, dict[str, Any]] = {
        "id": {},
        **{field.name: _as_option(field, merged(level.find(library, field.option_name)[1])) for field in fields},
        **{name: {"type": TYPES.get(type(missing), "str")} for name, missing in resource.reported.items()},
        **{name: {} for name in text.sections["adds"]},
    }
    sections = (text.sections["adds"], text.sections["returns"], library.resource("common").sections["returns"])
    return {name: result(library, name, known, f"{text.where} > returns", *sections) for name, known in keys.items()}


def _as_option(field: Field, option_text: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "description": [f"As the option C({field.option_name}){', by id' if field.ref else ''}."],
        **({"type": "list", "elements": field.type} if field.is_list else {"type": field.type}),
        "version_added": option_text.get("version_added"),
    }
