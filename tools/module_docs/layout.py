"""Writes documentation as YAML. PyYAML alone would write lines that are too long, and anchors without names."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

WIDTH = 120


def as_yaml(document: Mapping[str, Any]) -> str:
    """Return the YAML text. A repeated option with suboptions becomes a YAML alias, which keeps the modules small."""
    repeated = dict(_repeated(document, []))
    return "".join(f"{line}\n" for line in _lines(document, "", repeated, set()))


def _repeated(mapping: Mapping[str, Any], seen: list[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """Yield the name and the value of each option with suboptions that occurs again. ``seen`` is filled on the way."""
    for key, value in mapping.items():
        if (key, value) in seen:
            yield key, value
        elif isinstance(value, dict):
            if "suboptions" in value:
                seen.append((key, value))
            yield from _repeated(value, seen)


def _lines(mapping: Mapping[str, Any], indent: str, repeated: Mapping[str, Any], anchors: set[str]) -> Iterator[str]:
    """Yield the lines of a mapping. ``anchors`` collects the names of the anchors that are written already."""
    for key, value in mapping.items():
        head = f"{indent}{_inline(key)}:"
        if value and isinstance(value, dict):
            if value != repeated.get(key):
                yield head
            elif key in anchors:
                yield f"{head} *{key}"
                continue
            else:
                anchors.add(key)
                yield f"{head} &{key}"
            yield from _lines(value, f"{indent}  ", repeated, anchors)
        elif value and isinstance(value, list):
            yield head
            for item in value:
                yield from _wrapped(f"{indent}  - ", item, f"{indent}    ")
        else:
            yield from _wrapped(f"{head} ", value, f"{indent}  ")


def _inline(value: object) -> str:
    text = yaml.safe_dump(value, width=sys.maxsize, default_flow_style=True, allow_unicode=True, sort_keys=False)
    return text.removesuffix("\n...\n").strip()


def _wrapped(head: str, value: object, indent: str) -> list[str]:
    wrapper = textwrap.TextWrapper(
        WIDTH, initial_indent=head, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.wrap(_inline(value))
