"""Reads the texts in ``texts/``, and finds the texts that are missing or unused."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

FOLDER = Path(__file__).parent / "texts"
# The keys that the text of an option, of a result and of a module may have.
OPTION_KEYS = ("description", "also", "version_added", "resource", "suboptions")
RESULT_KEYS = ("description", "version_added", "resource", "returned", "type", "elements", "sample", "contains")
MODULE_KEYS = (
    "short_description",
    "version_added",
    "description",
    "notes",
    "seealso",
    "fragment",
    "resource",
    "fields",
)
# The keys that a file may have, by the file's folder.
FILE_KEYS = {"modules": (*MODULE_KEYS, "options", "returns"), "resources": ("options", "returns", "adds")}
# The keys that a text may have, by the section that the text is in.
SECTION_KEYS = {
    "options": OPTION_KEYS,
    "suboptions": OPTION_KEYS,
    "returns": RESULT_KEYS,
    "adds": RESULT_KEYS,
    "contains": RESULT_KEYS,
}


class TextError(Exception):
    """The texts do not fit the declarations."""


class Text:
    """What is written about one module, resource, option or result."""

    def __init__(self, written: object, where: str, keys: Sequence[str]) -> None:
        # The file and the keys that lead to this text, for messages.
        self.where = where
        self.is_used = False
        # The text's own keys. A plain string or a list is short for a text that has only a description.
        self.values: dict[str, Any] = dict(written) if isinstance(written, dict) else {"description": written}
        for key in self.values:
            if key not in keys:
                raise TextError(f"{where}: has the key {key!r}, but takes only {', '.join(keys)}")
        for key in self.values.keys() & {"description", "also", "notes"}:
            self.values[key] = self._paragraphs(key)
        # The texts inside this text, by section and then by name.
        self.sections = {section: self._pop_section(section) for section in SECTION_KEYS}

    def _paragraphs(self, key: str) -> list[str]:
        value = self.values[key]
        paragraphs = value if isinstance(value, list) else [value]
        if not all(paragraph and isinstance(paragraph, str) for paragraph in paragraphs):
            raise TextError(f"{self.where}: {key} must be text or a list of texts; quote one that has a colon")
        return paragraphs

    def _pop_section(self, section: str) -> dict[str, Text]:
        written_by_name = self.values.pop(section, None) or {}
        return {
            name: Text(written, f"{self.where} > {section} > {name}", SECTION_KEYS[section])
            for name, written in written_by_name.items()
        }

    def unused(self) -> Iterator[str]:
        """Yield the location of each text that was never used, from this text downwards."""
        if not self.is_used:
            yield self.where
            return
        for section in self.sections.values():
            for part in section.values():
                yield from part.unused()


# The texts of a section, by name.
Section = Mapping[str, Text]


def texts_of(name: str, *sections: Section) -> list[Text]:
    """Return the texts that the sections have for a name, and mark those texts as used."""
    found = [section[name] for section in sections if name in section]
    for text in found:
        text.is_used = True
    return found


def merged(texts: Sequence[Text]) -> dict[str, Any]:
    """Return the values of all texts. An earlier text overrides a later text."""
    values: dict[str, Any] = {}
    for text in reversed(texts):
        values.update(text.values)
    return values


class Library:
    """All files of texts, and the errors that were found while using them."""

    def __init__(self, folder: Path) -> None:
        self._errors: list[str] = []
        self._files: dict[str, Text] = {}
        for path in sorted(folder.glob("*/*.yml")):
            name = path.relative_to(folder).as_posix()
            with path.open(encoding="utf-8") as stream:
                self._files[name] = Text(yaml.safe_load(stream) or {}, name, FILE_KEYS[path.parent.name])

    def module(self, name: str) -> Text:
        return self._file(f"modules/{name}.yml")

    def resource(self, kind: str) -> Text:
        return self._file(f"resources/{kind}.yml")

    def _file(self, name: str) -> Text:
        if name not in self._files:
            raise TextError(f"{name}: is missing from {FOLDER}")
        return texts_of(name, self._files)[0]

    def required(self, values: Mapping[str, Any], key: str, where: str) -> Any:
        """Return a value, and add an error if the value is missing."""
        if not values.get(key):
            self._errors.append(f"{where}: has no {key}")
        return values.get(key, "")

    def raise_if_errors(self) -> None:
        """Raise TextError if a text was missing or unused. Call this after all modules are documented."""
        errors = list(self._errors)
        for file in self._files.values():
            for where in file.unused():
                errors.append(f"{where}: describes nothing that is declared")
        if errors:
            heading = f"The texts in {FOLDER} do not fit the declarations:"
            raise TextError("\n  ".join([heading, *dict.fromkeys(errors)]))


def described(paragraphs: Sequence[str]) -> str | list[str]:
    """Return the paragraphs as a ``description``. A single paragraph needs no list."""
    return paragraphs[0] if len(paragraphs) == 1 else list(paragraphs)
