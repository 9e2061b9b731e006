# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Placeholders for ids and values that only the real run will know. Users see each as "(known after apply)".

A plan must refer to resources that do not exist yet. A "placeholder" is a text that stands in for such an id or
value. The "real run" is the run without --check that a dry run predicts.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, unquote

UNKNOWN = "(known after apply)"
# A name or description may start with the same words. This invisible character marks the real placeholders.
SEPARATOR = "\u2063"
PLACEHOLDER_PREFIX = f"{UNKNOWN}{SEPARATOR}"
# The number that ``numbered`` adds.
NUMBER = re.compile(re.escape(PLACEHOLDER_PREFIX) + r"(\d+)")
# A placeholder inside a text. There, repr() may have escaped its separators, and its end may be cut off.
_ANY_SEPARATOR = rf"(?:{SEPARATOR}|\\+u2063)"
IN_TEXT = re.compile(rf"{re.escape(UNKNOWN)}{_ANY_SEPARATOR}([A-Za-z0-9_%/.~-]*){_ANY_SEPARATOR}?")


def placeholder_id(kind: str, label: str) -> str:
    """Return a placeholder for the id of something that does not exist yet."""
    # The quoting and the second separator show where the placeholder ends inside a message.
    return f"{PLACEHOLDER_PREFIX}/{quote(kind)}/{quote(label, errors='surrogatepass')}{SEPARATOR}"


def kind_of(placeholder: str) -> str:
    """Return the kind that ``placeholder_id`` was given."""
    kind_and_label = placeholder.partition("/")[2]
    return unquote(kind_and_label.partition("/")[0])


def without_placeholders(text: str, name_of: Callable[[str], str] = lambda _placeholder: UNKNOWN) -> str:
    """Return the text as a user may see it. ``name_of`` gives the words for each placeholder."""
    if UNKNOWN not in text:
        return text
    return IN_TEXT.sub(lambda found: name_of(f"{PLACEHOLDER_PREFIX}{found[1]}{SEPARATOR}"), text)


def is_placeholder(resource_id: str | None) -> bool:
    if not resource_id:
        return False
    return resource_id == UNKNOWN or resource_id.startswith(PLACEHOLDER_PREFIX)


# The placeholder for any value that the cloud chooses, so that a plan cannot predict it.
CHOSEN_BY_CLOUD = placeholder_id("value", "")


def numbered(placeholder: str, number: int) -> str:
    """Return the placeholder for the later tasks of a dry run. The number keeps equal labels of two tasks apart."""
    return placeholder.replace(PLACEHOLDER_PREFIX, f"{PLACEHOLDER_PREFIX}{number:06}", 1)


def number_of(resource_id: str) -> int | None:
    """Return the number of an earlier task's placeholder, or None for any other id."""
    found = NUMBER.match(resource_id)
    return int(found[1]) if found else None


def is_chosen_by_cloud(value: object) -> bool:
    return value in (CHOSEN_BY_CLOUD, [CHOSEN_BY_CLOUD])


def replace_placeholders(value: Any, replacement_for: Callable[[str], str]) -> Any:
    """Return a copy of nested dicts and lists with each placeholder replaced, whether it is a value or a key."""
    if isinstance(value, dict):
        return {
            replace_placeholders(key, replacement_for): replace_placeholders(item, replacement_for)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [replace_placeholders(item, replacement_for) for item in value]
    if isinstance(value, str) and value.startswith(PLACEHOLDER_PREFIX):
        return replacement_for(value)
    return value
