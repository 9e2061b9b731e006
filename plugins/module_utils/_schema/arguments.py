# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Checks arguments against an argument spec.

This code accepts the same arguments as Ansible's validator. Ansible's validator is not used, because it crashes on
some shapes, names no option path, turns a list into text, and differs between releases.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from ansible.module_utils.common.validation import check_type_bool, check_type_dict, check_type_list, check_type_path

from .._problems import Code, Problem, Problems
from .sizes import LONGEST_QUOTED, LONGEST_TEXT, MOST_ITEMS, MOST_KEYS, too_long
from .unknown_options import ArgumentSpec, OptionSpec, advice_on, option_names

TYPES_IN_WORDS = {
    "str": "text",
    "path": "a path",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
}
# A message about a mapping lists at most this many of its keys.
KEYS_SHOWN = 4
# An export gives a listener's IP address groups by name under this option, and by id under the option's alias.
# The names win, without a warning.
GROUP_NAME_OPTION = "ipgroup"


class ArgumentChecker(Problems):
    """Converts arguments to the types of their options, and collects all problems on the way."""

    def checked(self, spec: ArgumentSpec, given: Mapping[str, Any], option_prefix: str = "") -> dict[str, Any]:
        """Return a value for each option, under the option's main name. An invalid value becomes None."""
        values = {name: option.get("default") for name, option in spec.items()}
        if len(given) > MOST_KEYS:
            self._invalid(
                option_prefix.removesuffix(".") or "options", f"The mapping has too many keys ({len(given)})."
            )
            return values
        given_keys = self._given_keys(spec, given, option_prefix)
        for name, key in given_keys.items():
            if given[key] is not None:
                values[name] = self.value(spec[name], given[key], option_prefix + key)
        for name, option in spec.items():
            if option.get("required") and given.get(given_keys.get(name, name)) is None:
                self.errors.append(Problem(Code.MISSING_OPTION, option_prefix + name, "This option is required."))
        return values

    def _given_keys(self, spec: ArgumentSpec, given: Mapping[str, Any], option_prefix: str) -> dict[str, str]:
        """Return the key under which the user has given each option, by the option's main name."""
        given_keys = {key: key for key in given if key in spec}
        if len(given_keys) == len(given):
            return given_keys
        main_names = option_names(spec)
        for key, value in given.items():
            if key not in main_names:
                path = option_prefix + str(key)[:LONGEST_QUOTED]
                self.errors.append(Problem(Code.UNKNOWN_OPTION, path, advice_on(str(key), spec)))
                continue
            if key in spec or value is None:
                continue
            name = main_names[key]
            if given.get(name) is not None:
                if name == GROUP_NAME_OPTION:
                    continue
                text = f"Both option {option_prefix}{name} and its alias {option_prefix}{key} are set."
                self.warnings.append(Problem(Code.CONFLICTING_OPTIONS, "", text))
            # If both are set, the alias wins.
            given_keys[name] = key
        return given_keys

    def value(self, option: OptionSpec, value: object, path: str) -> Any:
        """Return one option's value in the option's type, or None after an error."""
        if option["type"] != "list":
            return self.item(option["type"], value, path, option)
        item_type = option["elements"]
        if not _can_become_list(value, item_type):
            expected = _type_in_words(item_type, option)
            self._invalid(
                path, f"The value must be a list, not {described_value(value, option)}. Each item must be {expected}."
            )
            return None
        if not self._check_length(value, path, option):
            return None
        items = [value] if isinstance(value, float) else check_type_list(value)
        if len(items) > MOST_ITEMS:
            self._invalid(path, f"The list can have at most {MOST_ITEMS} items, not {len(items)}.")
            return None
        return [self.item(item_type, item, f"{path}[{index}]", option) for index, item in enumerate(items)]

    def item(self, type_name: str, value: object, path: str, option: OptionSpec) -> Any:
        """Return a single value, or one item of a list, in the given type. Return None after an error."""
        # The code that reads a raw option knows the option's shapes, and checks the size itself.
        if type_name != "raw" and not self._check_length(value, path, option):
            return None
        try:
            converted = CONVERTERS[type_name](value)
        except (TypeError, ValueError, ArithmeticError):
            expected = _type_in_words(type_name, option)
            advice = _advice_on_type(type_name, value, option)
            self._invalid(path, f"The value must be {expected}, not {described_value(value, option)}.{advice}")
            return None
        if type_name == "str" and isinstance(value, (bool, float)):
            self.warnings.append(_unquoted_text_warning(value, path, option))
        if "options" in option:
            return self.checked(option["options"], converted, f"{path}.")
        return converted

    def _check_length(self, value: object, path: str, option: OptionSpec) -> bool:
        """Add an error and return False if the value is text that is too long for any option."""
        if isinstance(value, str) and len(value) > LONGEST_TEXT:
            self._invalid(path, too_long(value, is_secret=bool(option.get("no_log"))))
            return False
        return True

    def _invalid(self, path: str, text: str) -> None:
        self.errors.append(Problem(Code.INVALID_VALUE, path, text))


def described_value(value: object, option: OptionSpec) -> str:
    """Return a value as a message may show it. For a secret, long or nested value, return only its type."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, list):
        return "a list"
    if isinstance(value, Mapping):
        return "a mapping"
    if not option.get("no_log") and len(str(value)) <= LONGEST_QUOTED:
        return repr(value)
    return "text" if isinstance(value, str) else "a number"


def _can_become_list(value: object, item_type: str) -> bool:
    if item_type == "dict":
        return isinstance(value, (list, str))
    return not isinstance(value, (bool, Mapping))


def _type_in_words(type_name: str, option: OptionSpec) -> str:
    if type_name != "dict":
        return TYPES_IN_WORDS[type_name]
    suboptions = option.get("options", {})
    if not suboptions:
        return "a mapping"
    required_first = sorted(suboptions, key=lambda name: not suboptions[name].get("required"))
    shown_keys = ", ".join(required_first[:KEYS_SHOWN])
    if len(suboptions) > KEYS_SHOWN:
        return f"a mapping with keys such as {shown_keys}"
    return f"a mapping with {shown_keys}"


def _advice_on_type(type_name: str, value: object, option: OptionSpec) -> str:
    """Return a sentence of advice for a value of the wrong type, with a space before it, or an empty string."""
    if type_name == "dict" and option.get("type") == "dict" and not option.get("required"):
        return " To switch this option off, set it to {}."
    if type_name == "str" and isinstance(value, (Mapping, list)):
        return " If you mean the value as text, put it in quotes, or end its template with '| string'."
    return ""


def _unquoted_text_warning(value: bool | float, path: str, option: OptionSpec) -> Problem:
    """Warn that YAML may have changed the user's text, such as 1.10 to 1.1."""
    read_as = "a boolean" if isinstance(value, bool) else "a number"
    result = "" if option.get("no_log") else f", so it is used as the text {str(value)!r}"
    text = f"YAML has read the value as {read_as}{result}. To keep the value as you typed it, put it in quotes."
    return Problem(Code.NOTICE, path, text)


def _text(value: object) -> str:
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


# Each converter raises TypeError, ValueError or ArithmeticError for a value that does not have its type.
CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "str": _text,
    "path": lambda value: check_type_path(_text(value)),
    "int": _whole_number,
    "float": _number,
    "bool": check_type_bool,
    "dict": lambda value: {**check_type_dict(value)},
    "raw": lambda value: value,
}
