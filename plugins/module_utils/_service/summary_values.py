# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write values, and differences between values, briefly enough for a line of a summary."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from .._placeholders import UNKNOWN, is_placeholder
from .._schema.field import Field, Record
from .._schema.values import as_options, is_set, same

# The limit for each side of "old -> new".
LONGEST_VALUE = 90
# The limit for a value that is shown alone.
LONGEST_SINGLE_VALUE = 2 * LONGEST_VALUE
# How many characters are shown before the place where two long values begin to differ.
CONTEXT_LENGTH = 12
NEEDS_NO_QUOTES = re.compile(r"[\w/.*:$@{}-]+")


def describe_setting(path: str, value: object) -> Iterator[str]:
    """Yield an option with its value. A list or mapping that is too long for a line is yielded item by item."""
    text = value_text(value)
    is_too_long = len(f"{path} {text}") > LONGEST_SINGLE_VALUE
    if is_too_long and isinstance(value, list):
        for item in value:
            yield from describe_setting(path, item)
    elif is_too_long and isinstance(value, dict):
        for key, item in value.items():
            yield from describe_setting(f"{path}.{key}", item)
    else:
        yield f"{path} {shortened(text, LONGEST_SINGLE_VALUE)}"


def describe_difference(field: Field, old: Any, new: Any, path: str) -> Iterator[str]:
    """Yield how a field changes, such as ``weight 1 -> 5``."""
    if _is_shown_by_subfield(field, old, new):
        for subfield in field.fields:
            old_value = (old or {}).get(subfield.name)
            new_value = (new or {}).get(subfield.name)
            if not same(subfield, old_value, new_value):
                yield from describe_difference(subfield, old_value, new_value, f"{path}.{subfield.option_name}")
        return
    old_option = _as_option(field, old)
    new_option = _as_option(field, new)
    old_text = value_text(old_option)
    new_text = value_text(new_option)
    if field.is_list and max(len(old_text), len(new_text)) > LONGEST_VALUE:
        yield from _list_difference(old_option, new_option, path)
    else:
        yield _old_and_new(path, old_text, new_text)


def _is_shown_by_subfield(field: Field, old: object, new: object) -> bool:
    if not field.fields or field.is_list:
        return False
    # An object that is switched on or off is shown as a whole.
    return not field.enabled_by or (is_set(field, old) and is_set(field, new))


def _list_difference(old: list[object], new: list[object], path: str) -> Iterator[str]:
    lost = [value_text(item) for item in old if item not in new]
    gained = [value_text(item) for item in new if item not in old]
    if len(lost) == len(gained) == 1:
        yield _old_and_new(path, lost[0], gained[0])
        return
    for text in lost:
        yield f"{path} loses {shortened(text, LONGEST_SINGLE_VALUE)}"
    for text in gained:
        yield f"{path} gains {shortened(text, LONGEST_SINGLE_VALUE)}"


def _old_and_new(path: str, old: str, new: str) -> str:
    """Return ``path old -> new``. Long values are shown from the place where they begin to differ."""
    skipped = _common_start_length(old, new) - CONTEXT_LENGTH
    if skipped > 0 and max(len(old), len(new)) > LONGEST_VALUE:
        old = f"...{old[skipped:]}"
        new = f"...{new[skipped:]}"
    return f"{path} {shortened(old, LONGEST_VALUE)} -> {shortened(new, LONGEST_VALUE)}"


def _common_start_length(old: str, new: str) -> int:
    for index, (old_character, new_character) in enumerate(zip(old, new)):
        if old_character != new_character:
            return index
    return min(len(old), len(new))


def _as_option(field: Field, value: object) -> Any:
    is_switched_off = bool(field.enabled_by) and not is_set(field, value)
    if value is None or is_switched_off:
        value = field.server_default
    return as_options([field], {field.name: value}, [field.name])[field.option_name]


def value_text(value: object) -> str:
    """Return an option's value as one line, with quotes only where they are needed."""
    if value in (None, "", [], {}):
        return "(none)"
    if isinstance(value, dict):
        return _rule_text(value) if "compare_type" in value else _mapping_text(value)
    if isinstance(value, list):
        return "[" + ", ".join(map(value_text, value)) + "]"
    if not isinstance(value, str):
        return str(value).lower()
    if is_placeholder(value):
        return UNKNOWN
    return value if NEEDS_NO_QUOTES.fullmatch(value) else repr(value)


def _mapping_text(mapping: Record) -> str:
    return "{" + ", ".join(f"{key} {value_text(value)}" for key, value in mapping.items()) + "}"


def _rule_text(rule: Record) -> str:
    """Return a policy's rule, such as ``PATH STARTS_WITH /api or /v1``."""
    alternatives = []
    for condition in rule.get("conditions", [rule]):
        alternatives.append(" ".join(value_text(condition[key]) for key in ("key", "value") if key in condition))
    return f"{rule['type']} {rule['compare_type']} {' or '.join(alternatives)}"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."
