# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The shapes that code expects of the values in a server's answer.

A value is checked when it is read. Otherwise a wrong shape would crash other code later, and would look like a bug in
this collection. A shape is no stricter than that code needs, because servers differ in harmless ways.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


class WrongShape(Exception):
    """A value of a server's answer cannot be used. ``read_record`` turns this into an error for the user."""

    def __init__(self, field_name: str, expected: str) -> None:
        super().__init__(field_name, expected)
        # The name of a subfield starts with the names of the objects around it, joined by dots.
        self.field_name = field_name
        # What the value should be, in words.
        self.expected = expected


@dataclass(frozen=True)
class Shape:
    """What a value must look like, unless the value is null."""

    # The shape in words, for a message.
    description: str
    # Tells whether a value has the shape.
    fits: Callable[[object], bool]

    def require(self, field_name: str, value: object) -> None:
        if value is not None and not self.fits(value):
            raise WrongShape(field_name, self.description)


def _is_text(value: object) -> bool:
    return isinstance(value, str) or not value


def _is_single_value(value: object) -> bool:
    return not isinstance(value, (list, dict))


def _is_object(value: object) -> bool:
    return isinstance(value, dict) or not value


def _is_object_list(value: object) -> bool:
    if isinstance(value, list):
        return all(isinstance(item, dict) for item in value)
    # A loop over any of these values finds no items, as in an empty list.
    return value in ("", {}, ())


def _is_reference_list(value: object) -> bool:
    if not isinstance(value, list):
        return _is_object_list(value)
    for item in value:
        if not isinstance(item, dict) or "id" not in item:
            return False
        # A pool may list hundreds of members, so this repeats _is_text to save a call for each item.
        if item["id"] and not isinstance(item["id"], str):
            return False
    return True


TEXT = Shape("text", _is_text)
SINGLE_VALUE = Shape("a single value", _is_single_value)
OBJECT = Shape("an object", _is_object)
OBJECT_LIST = Shape("a list of objects", _is_object_list)
# Such a list names related resources, for example [{"id": "..."}].
REFERENCE_LIST = Shape("a list of objects that each have an id", _is_reference_list)
