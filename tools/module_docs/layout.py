"""Writes documentation as YAML. PyYAML alone would overrun the line length, and number its anchors."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

WIDTH = 120


def as_yaml(document: Mapping[str, Any]) -> str:
    """Return the text. An option with suboptions that comes again is an alias, which keeps the modules small."""
    repeated = dict(_repeated(document, []))
    return "".join(f"{line}\n" for line in _lines(document, "", repeated, set()))


def _repeated(mapping: Mapping[str, Any], seen: list[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items():
        if (key, value) in seen:
            yield key, value
        elif isinstance(value, dict):
            if "suboptions" in value:
                seen.append((key, value))
            yield from _repeated(value, seen)


def _lines(mapping: Mapping[str, Any], indent: str, repeated: Mapping[str, Any], anchors: set[str]) -> Iterator[str]:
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
            yield from (line for item in value for line in _wrapped(f"{indent}  - ", item, f"{indent}    "))
        else:
            yield from _wrapped(f"{head} ", value, f"{indent}  ")


def _inline(value: Any) -> str:
    text = yaml.safe_dump(value, width=sys.maxsize, default_flow_style=True, allow_unicode=True, sort_keys=False)
    return text.removesuffix("\n...\n").strip()


def _wrapped(head: str, value: Any, indent: str) -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, head, indent, break_long_words=False, break_on_hyphens=False)
    return wrapper.wrap(_inline(value))
