"""Documents the options of an argument spec."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ansible_collections.elbkit.cloud.plugins.module_utils._resources import common
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import RESOURCES
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.tags import TAGS
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.field import Field, Resource
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.options import argument_spec

from .facts import facts
from .library import Library, Section, Text, TextError, described, merged, texts_of

FROM_SPEC = ("type", "elements", "required", "default", "choices", "aliases")
COMMON_FIELDS = {
    field
    for value in (*vars(common).values(), TAGS)
    for field in (value if isinstance(value, tuple) else (value,))
    if isinstance(field, Field)
}


@dataclass(frozen=True)
class Level:
    """Options side by side: their fields and their texts, of each the most specific first."""

    where: str  # a missing text is reported there
    sections: Sequence[Section]
    fields: Sequence[Field] = ()
    holder: Field | None = None

    def with_resource(self, library: Library, kind: str | None) -> Level:
        if not kind:
            return self
        fields, text = resource_of(kind).fields, library.resource(kind)
        sections = [*self.sections, text.sections["options"]]
        return Level(self.where, sections, [*self.fields, *fields], self.holder)

    def find(self, library: Library, name: str) -> tuple[Field | None, list[Text]]:
        field = next((field for field in self.fields if field.option_name == name), None)
        shared = [library.resource("common").sections["options"]] if field in COMMON_FIELDS or not field else []
        return field, texts_of(name, *self.sections, *shared)


def resource_of(kind: str) -> Resource:
    if kind not in RESOURCES:
        raise TextError(f"resource: must be one of {', '.join(RESOURCES)}, not {kind!r}")
    return RESOURCES[kind]


def options(library: Library, spec: Mapping[str, Any], level: Level) -> dict[str, Any]:
    return {name: _option(library, name, option, level) for name, option in spec.items()}


def _option(library: Library, name: str, spec: Mapping[str, Any], level: Level) -> dict[str, Any]:
    field, texts = level.find(library, name)
    values = merged(texts)
    kinds = (kind for kind, resource in RESOURCES.items() if field in resource.fields)
    home = "common" if field in COMMON_FIELDS else next(kinds, None)
    where = f"resources/{home}.yml > options > {name}" if home else f"{level.where} > {name}"
    derived = facts(field, level.holder, spec.get("required", False)) if field else ""
    paragraphs = [*library.required(values, "description", where), *values.get("also", ()), derived]
    option = {
        "description": described([paragraph for paragraph in paragraphs if paragraph]),
        **{key: spec[key] for key in FROM_SPEC if key in spec},
        "version_added": values.get("version_added"),
    }
    # A list that may be given in other shapes too has no options in its spec.
    parts = argument_spec(field.fields) if field and field.to_list else spec.get("options")
    if parts:
        sections = [text.sections["suboptions"] for text in texts]
        below = Level(f"{where} > suboptions", sections, field.fields if field else (), field)
        option["suboptions"] = options(library, parts, below.with_resource(library, values.get("resource")))
    return option
