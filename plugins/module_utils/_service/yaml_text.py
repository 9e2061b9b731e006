# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write variables as a YAML file that Ansible reads back unchanged. A module process may have no YAML library."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping

# A first line that starts with #jinja2 redefines the delimiters, so that any text could follow as code.
JINJA = re.compile(r"\{[{%#]|#jinja2")
PLAIN_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
# YAML reads these words as booleans or null.
RESERVED_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")


def yaml_text(variables: Mapping[str, object]) -> str:
    return "".join(f"{line}\n" for line in _mapping_lines(variables))


def _lines(value: object) -> Iterator[str]:
    if isinstance(value, Mapping) and value:
        yield from _mapping_lines(value)
    elif isinstance(value, list) and value:
        yield from _list_lines(value)
    else:
        yield _scalar(value)


def _mapping_lines(mapping: Mapping[str, object]) -> Iterator[str]:
    for key, value in mapping.items():
        if _is_block(value):
            yield f"{_scalar(key)}:"
            for line in _lines(value):
                yield f"  {line}"
        else:
            yield f"{_scalar(key)}: {_scalar(value)}"


def _list_lines(items: list[object]) -> Iterator[str]:
    for item in items:
        first_line, *other_lines = _lines(item)
        yield f"- {first_line}"
        for line in other_lines:
            yield f"  {line}"


def _is_block(value: object) -> bool:
    """Tell whether the value is written on separate lines, below its key."""
    return isinstance(value, (Mapping, list)) and bool(value)


def _scalar(value: object) -> str:
    """Return a value that fits on one line. Text that looks like a template is marked, so Ansible never runs it."""
    if not isinstance(value, str):
        return json.dumps(value)
    if PLAIN_WORD.fullmatch(value) and value.lower() not in RESERVED_WORDS:
        return value
    quoted = '"' + "".join(map(_escaped, value)) + '"'
    return f"!unsafe {quoted}" if JINJA.search(value) else quoted


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    if character == "\n":
        return "\\n"
    return character if character.isprintable() else f"\\U{ord(character):08x}"
