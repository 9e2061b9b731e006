# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Checks arguments against an argument spec.

It takes what Ansible's validator takes. But that one crashes on some shapes, names no path, turns a list into
text, and differs between releases.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from ansible.module_utils.common.validation import check_type_bool, check_type_dict, check_type_list, check_type_path

from .._problems import Problems
from .sizes import LONGEST_QUOTED, LONGEST_TEXT, MOST_ITEMS, MOST_KEYS, too_long
from .unknown_options import ArgumentSpec, advice_on, option_names

SHAPES = {"str": "text", "path": "a path", "int": "a whole number", "float": "a number", "bool": "true or false"}
KEYS_SHOWN = 4
# An export gives a listener's groups by name here, and by id under this option's alias. The name wins.
GROUP_NAME_OPTION = "ipgroup"


class Arguments(Problems):
    """Gathers every fault. What it returns holds only valid values, under the options' own names."""

    def checked(self, spec: ArgumentSpec, given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        values = {name: option.get("default") for name, option in spec.items()}
        if len(given) > MOST_KEYS:
            self.errors.append(f"{prefix.removesuffix('.') or 'options'}: has too many keys ({len(given)})")
            return values
        names = option_names(spec) if given.keys() - spec.keys() else {}
        spellings = {key: key for key in given if key in spec}
        for key in (key for key in given if key not in spec):
            if key not in names:
                self.errors.append(f"{prefix}{str(key)[:LONGEST_QUOTED]}: {advice_on(str(key), spec)}")
            elif given[key] is not None:
                if names[key] == GROUP_NAME_OPTION and given.get(GROUP_NAME_OPTION) is not None:
                    continue
                if given.get(names[key]) is not None:
                    self.warnings.append(f"Both option {prefix}{names[key]} and its alias {prefix}{key} are set.")
                spellings[names[key]] = key
        for name, key in spellings.items():
            if given[key] is not None:
                values[name] = self.value(spec[name], given[key], prefix + key)
        self.errors += [
            f"{prefix}{name}: is required"
            for name, option in spec.items()
            if option.get("required") and given.get(spellings.get(name, name)) is None
        ]
        return values

    def value(self, option: Mapping[str, Any], value: Any, path: str) -> Any:
        if option["type"] != "list":
            return self.item(option["type"], value, path, option)
        if isinstance(value, (bool, Mapping)) or (option["elements"] == "dict" and not isinstance(value, (list, str))):
            shape = _shape(option["elements"], option)
            self.errors.append(f"{path}: must be a list, each item {shape}, not {described_value(value, option)}")
            return None
        if self._is_too_long(value, path, option):
            return None
        items = [value] if isinstance(value, float) else check_type_list(value)
        if len(items) > MOST_ITEMS:
            self.errors.append(f"{path}: takes at most {MOST_ITEMS} items, not {len(items)}")
            return None
        return [self.item(option["elements"], item, f"{path}[{index}]", option) for index, item in enumerate(items)]

    def item(self, kind: str, value: Any, path: str, option: Mapping[str, Any]) -> Any:
        """Return a value that is no list as ``kind``, or note why it is none."""
        # The code that reads a raw option knows its shapes, and checks its size.
        if kind != "raw" and self._is_too_long(value, path, option):
            return None
        try:
            converted = CONVERTERS[kind](value)
        except (TypeError, ValueError, ArithmeticError):
            advice = ""
            if kind == "dict" and option.get("type") == "dict" and not option.get("required"):
                advice = "; {} switches it off"
            elif kind == "str" and isinstance(value, (Mapping, list)):
                advice = "; if that is meant as text, quote it, or end its template with | string"
            self.errors.append(f"{path}: must be {_shape(kind, option)}, not {described_value(value, option)}{advice}")
            return None
        if kind == "str" and isinstance(value, (bool, float)):
            taken = "" if option.get("no_log") else f", and is taken as the text {converted!r}"
            read_as = "a boolean" if isinstance(value, bool) else "a number"
            self.warnings.append(f"{path}: YAML has read this as {read_as}{taken}; quote it to keep it as typed.")
        return self.checked(option["options"], converted, f"{path}.") if "options" in option else converted

    def _is_too_long(self, value: Any, path: str, option: Mapping[str, Any]) -> bool:
        """Note a fault if the value is text that no option takes."""
        if not isinstance(value, str) or len(value) <= LONGEST_TEXT:
            return False
        self.errors.append(f"{path}: {too_long(value, bool(option.get('no_log')))}")
        return True


def described_value(value: Any, option: Mapping[str, Any]) -> str:
    """Return a value as a message may show it."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, (Mapping, list)):
        return "a list" if isinstance(value, list) else "a mapping"
    is_quoted = not option.get("no_log") and len(str(value)) <= LONGEST_QUOTED
    return repr(value) if is_quoted else "text" if isinstance(value, str) else "a number"


def _shape(kind: str, option: Mapping[str, Any]) -> str:
    if kind != "dict":
        return SHAPES[kind]
    keys = sorted(option.get("options", ()), key=lambda name: not option["options"][name].get("required"))
    if not keys:
        return "a mapping"
    return f"a mapping with {'keys such as ' if len(keys) > KEYS_SHOWN else ''}{', '.join(keys[:KEYS_SHOWN])}"


def _text(value: Any) -> str:
    if not isinstance(value, (str, int, float)):
        raise TypeError
    return str(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(float(value)):
        raise ValueError
    return float(value)


def _whole_number(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError
    return value if isinstance(value, int) else int(float(value))


CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "str": _text,
    "path": lambda value: check_type_path(_text(value)),
    "int": _whole_number,
    "float": _number,
    "bool": check_type_bool,
    "dict": lambda value: {**check_type_dict(value)},
    "raw": lambda value: value,
}
