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

# The documentation copies these keys from the argument spec.
FROM_SPEC = ("type", "elements", "required", "default", "choices", "aliases")


def _common_fields() -> set[Field]:
    fields = {TAGS}
    for value in vars(common).values():
        candidates = value if isinstance(value, tuple) else (value,)
        fields.update(candidate for candidate in candidates if isinstance(candidate, Field))
    return fields


# Several resources share these fields. Their texts are in resources/common.yml.
COMMON_FIELDS = _common_fields()


@dataclass(frozen=True)
class Level:
    """One level of options: the options of a module, or the suboptions of one option."""

    # The location at which a missing text is reported.
    where: str
    # The sections that may have the options' texts. The most specific section comes first.
    sections: Sequence[Section]
    # The fields that may declare the options. The most specific field comes first.
    fields: Sequence[Field] = ()
    # For suboptions, the field that has them.
    parent: Field | None = None

    def with_resource(self, library: Library, kind: str | None) -> Level:
        """Return the level with the fields and the texts of a resource added."""
        if not kind:
            return self
        fields = [*self.fields, *resource_of(kind).fields]
        sections = [*self.sections, library.resource(kind).sections["options"]]
        return Level(self.where, sections, fields, self.parent)

    def find(self, library: Library, name: str) -> tuple[Field | None, list[Text]]:
        """Return the field that declares an option, if there is such a field, and the option's texts."""
        field = next((field for field in self.fields if field.option_name == name), None)
        sections = list(self.sections)
        if field is None or field in COMMON_FIELDS:
            sections.append(library.resource("common").sections["options"])
        return field, texts_of(name, *sections)


def resource_of(kind: str) -> Resource:
    if kind not in RESOURCES:
        raise TextError(f"resource: must be one of {', '.join(RESOURCES)}, not {kind!r}")
    return RESOURCES[kind]


def options(library: Library, spec: Mapping[str, Any], level: Level) -> dict[str, Any]:
    """Return the documentation of each option of an argument spec."""
    return {name: _option(library, name, option, level) for name, option in spec.items()}


def _option(library: Library, name: str, spec: Mapping[str, Any], level: Level) -> dict[str, Any]:
    field, texts = level.find(library, name)
    values = merged(texts)
    where = _location_of_text(name, field, level)
    paragraphs = [*library.required(values, "description", where), *values.get("also", ())]
    derived = facts(field, level.parent, spec.get("required", False)) if field else ""
    if derived:
        paragraphs.append(derived)
    option = {
        "description": described(paragraphs),
        **{key: spec[key] for key in FROM_SPEC if key in spec},
        "version_added": values.get("version_added"),
    }
    suboptions = _suboptions_spec(field, spec)
    if suboptions:
        sections = [text.sections["suboptions"] for text in texts]
        below = Level(f"{where} > suboptions", sections, field.fields if field else (), field)
        option["suboptions"] = options(library, suboptions, below.with_resource(library, values.get("resource")))
    return option


def _location_of_text(name: str, field: Field | None, level: Level) -> str:
    """Return where the option's text should be written."""
    if field in COMMON_FIELDS:
        return f"resources/common.yml > options > {name}"
    for kind, resource in RESOURCES.items():
        if field in resource.fields:
            return f"resources/{kind}.yml > options > {name}"
    return f"{level.where} > {name}"


def _suboptions_spec(field: Field | None, spec: Mapping[str, Any]) -> Mapping[str, Any] | None:
    if field and field.to_list:
        # A list that also accepts other forms is a raw option, so its own spec has no suboptions.
        return argument_spec(field.fields)
    return spec.get("options")
