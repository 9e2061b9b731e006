"""Reads the prose, and knows which of it was never asked for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

FOLDER = Path(__file__).parent / "texts"
OPTION = ("description", "also", "version_added", "resource", "suboptions")
RESULT = ("description", "version_added", "resource", "returned", "type", "elements", "sample", "contains")
MODULE = ("short_description", "version_added", "description", "notes", "seealso", "fragment", "resource", "fields")
# The keys that a file in each folder may have, and those of the texts in each section.
FILES = {"modules": (*MODULE, "options", "returns"), "resources": ("options", "returns", "adds")}
SECTIONS = {"options": OPTION, "suboptions": OPTION, "returns": RESULT, "adds": RESULT, "contains": RESULT}


class TextError(Exception):
    """The texts do not fit the declarations."""


class Text:
    """What is written about one thing. A string or a list is short for its ``description``."""

    def __init__(self, written: Any, where: str, keys: Sequence[str]) -> None:
        self.where = where
        self.is_used = False
        self.values: dict[str, Any] = dict(written) if isinstance(written, dict) else {"description": written}
        for key in self.values:
            if key not in keys:
                raise TextError(f"{where}: has the key {key!r}, but takes only {', '.join(keys)}")
        for key in self.values.keys() & {"description", "also", "notes"}:
            paragraphs = self.values[key] if isinstance(self.values[key], list) else [self.values[key]]
            if not all(paragraph and isinstance(paragraph, str) for paragraph in paragraphs):
                raise TextError(f"{where}: {key} must be text or a list of texts; quote one that has a colon")
            self.values[key] = paragraphs
        self.sections = {
            section: {
                name: Text(part, f"{where} > {section} > {name}", part_keys)
                for name, part in (self.values.pop(section, None) or {}).items()
            }
            for section, part_keys in SECTIONS.items()
        }

    def unused(self) -> Iterator[str]:
        if not self.is_used:
            yield self.where
            return
        for section in self.sections.values():
            for part in section.values():
                yield from part.unused()


# The texts of a section, by name.
Section = Mapping[str, Text]


def texts_of(name: str, *sections: Section) -> list[Text]:
    """Return what the sections say about a name, and count it as used."""
    found = [section[name] for section in sections if name in section]
    for text in found:
        text.is_used = True
    return found


def merged(texts: Sequence[Text]) -> dict[str, Any]:
    """Return their values. An earlier text overrides a later one."""
    return {key: value for text in reversed(texts) for key, value in text.values.items()}


class Library:
    """All the files, and the faults that were found while using them."""

    def __init__(self, folder: Path) -> None:
        self._faults: list[str] = []
        self._files: dict[str, Text] = {}
        for path in sorted(folder.glob("*/*.yml")):
            name = path.relative_to(folder).as_posix()
            with path.open(encoding="utf-8") as stream:
                self._files[name] = Text(yaml.safe_load(stream) or {}, name, FILES[path.parent.name])

    def module(self, name: str) -> Text:
        return self._file(f"modules/{name}.yml")

    def resource(self, kind: str) -> Text:
        return self._file(f"resources/{kind}.yml")

    def _file(self, name: str) -> Text:
        if name not in self._files:
            raise TextError(f"{name}: is missing from {FOLDER}")
        return texts_of(name, self._files)[0]

    def required(self, values: Mapping[str, Any], key: str, where: str) -> Any:
        """Return a value, or note that it is missing."""
        if not values.get(key):
            self._faults.append(f"{where}: has no {key}")
        return values.get(key, "")

    def refuse_faults(self) -> None:
        stale = [
            f"{where}: describes nothing that is declared" for file in self._files.values() for where in file.unused()
        ]
        if self._faults or stale:
            faults = dict.fromkeys([*self._faults, *stale])
            raise TextError("\n  ".join([f"The texts in {FOLDER} do not fit the declarations:", *faults]))


def described(paragraphs: Sequence[str]) -> str | list[str]:
    return paragraphs[0] if len(paragraphs) == 1 else list(paragraphs)
