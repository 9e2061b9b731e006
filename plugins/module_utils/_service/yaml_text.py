# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write variables as a YAML file that Ansible reads back unchanged. A module process may have no YAML library."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

# A first line that starts with #jinja2 redefines the delimiters, so that any text could follow as code.
JINJA = re.compile(r"\{[{%#]|#jinja2")
PLAIN_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
# YAML reads these words as booleans or null.
RESERVED_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")


def yaml_text(variables: Mapping[str, Any]) -> str:
    return "".join(f"{line}\n" for line in _lines(variables))


def _lines(value: Any) -> Iterator[str]:
    """Yield the lines of a mapping or list that is not empty."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            if _is_block(item):
                yield f"{_scalar(key)}:"
                yield from (f"  {line}" for line in _lines(item))
            else:
                yield f"{_scalar(key)}: {_scalar(item)}"
        return
    for item in value:
        first, *others = _lines(item) if _is_block(item) else [_scalar(item)]
        yield f"- {first}"
        yield from (f"  {line}" for line in others)


def _is_block(value: Any) -> bool:
    return isinstance(value, (Mapping, list)) and bool(value)


def _scalar(value: Any) -> str:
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
