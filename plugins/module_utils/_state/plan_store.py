# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The plans of a dry run, split into parts, so that a task loads and saves only the parts that it uses.

A dry run changes nothing in the cloud, so each task saves its plans for the later tasks. A planned resource has a
placeholder as its id. When it is saved, the placeholder gets a number, and that number selects the part.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from .._placeholders import number_of, replace_placeholders
from .._schema.field import Record

# The values by table and key. Each table has its own type of value.
Part = dict[str, dict[str, Any]]
# Returns the part with the given name, or an empty part.
LoadPart = Callable[[str], Part]
# Planned resources with consecutive numbers share a part. They compress much better together.
NUMBERS_PER_PART = 10


class PlanStore:
    """Tables of values by key. A missing value is an empty dict.

    The key decides which part has the value, so a resource is in the same part as the index of its children.
    """

    def __init__(self, load_part: LoadPart | None = None) -> None:
        self._load_part = load_part
        # The parts as earlier tasks have saved them, by name. They are never changed.
        self._loaded: dict[str, Part] = {}
        # The values that this task has changed.
        self._changed: Part = defaultdict(dict)

    def get(self, table: str, key: str = "") -> Any:
        changed = self._changed[table]
        return changed[key] if key in changed else self._saved(table, key)

    def put(self, table: str, key: str, value: Record | None) -> None:
        self._changed[table][key] = value

    def edit(self, table: str, key: str = "") -> Record:
        """Return a value whose items the caller may set and delete. From now on, the value counts as changed."""
        changed = self._changed[table]
        if key not in changed:
            changed[key] = dict(self._saved(table, key))
        value: Record = changed[key]
        return value

    def changed(self, table: str) -> Mapping[str, Record | None]:
        """Return the values that this task has changed."""
        return self._changed[table]

    def changed_parts(self, new_ids: Mapping[str, str]) -> dict[str, Part]:
        """Return the parts that have to be saved, by name. ``new_ids`` replaces placeholders that this task made."""
        parts: dict[str, Part] = {}
        for table, values in self._changed.items():
            for key, value in values.items():
                new_key = new_ids.get(key, key)
                name = _part_name(table, new_key)
                if name not in parts:
                    parts[name] = _copy_of(self._part(name))
                new_value = value
                if value:
                    new_value = _with_new_ids(value, self._saved(table, key) or {}, new_ids)
                parts[name].setdefault(table, {})[new_key] = new_value
        return parts

    def _saved(self, table: str, key: str) -> Any:
        if self._load_part is None:
            return {}
        return self._part(_part_name(table, key)).get(table, {}).get(key, {})

    def _part(self, name: str) -> Part:
        if name not in self._loaded:
            self._loaded[name] = self._load_part(name) if self._load_part else {}
        return self._loaded[name]


def _part_name(table: str, key: str) -> str:
    number = number_of(key)
    if number is not None:
        return str(number // NUMBERS_PER_PART)
    return key or table


def _copy_of(part: Part) -> Part:
    return {table: dict(values) for table, values in part.items()}


def _with_new_ids(value: Record, saved: Record, new_ids: Mapping[str, str]) -> Record:
    def new_id(placeholder: str) -> str:
        return new_ids.get(placeholder, placeholder)

    result = {}
    for key, item in value.items():
        # An item that an earlier task has saved cannot hold a placeholder of this task, so it is not searched.
        is_saved = item is saved.get(key)
        result[new_id(key)] = item if is_saved else replace_placeholders(item, new_id)
    return result
