# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""From declared fields to an argument spec, and from a task's arguments to a wanted state."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from .field import Field, Record, Resource

# Ansible takes these for secrets unless told otherwise.
LOOKS_SECRET = re.compile("key|token|pass|secret")
SURROGATE = re.compile("[\ud800-\udfff]")


def argument_spec(fields: Iterable[Field]) -> dict[str, dict[str, Any]]:
    """Return the spec. It has no ``choices``, because Ansible would compare them by letter case."""
    return {field.label: _option_spec(field) for field in fields}


def _option_spec(field: Field) -> dict[str, Any]:
    spec: dict[str, Any] = {"type": "list", "elements": field.type} if field.many else {"type": field.type}
    if field.fields and not field.free_form:
        spec["options"] = argument_spec(field.fields)
    if field.option or field.aliases:
        spec["aliases"] = [*([field.name] if field.option else []), *field.aliases]
    if field.secret or LOOKS_SECRET.search(field.label):
        spec["no_log"] = field.secret
    return spec


class OptionParser:
    """Validates arguments that passed the spec, and gathers every fault."""

    def __init__(self, version: str) -> None:
        self.version = version
        self.faults: list[str] = []

    def resource(self, resource: Resource, arguments: Mapping[str, Any], at: str = "") -> Record:
        """Return the wanted state: only what the user set, and only what is valid."""
        wanted = self.fields(resource.fields, arguments, at)
        self.faults.extend(state_faults(resource, wanted, wanted, self.version, at))
        return wanted

    def fields(self, fields: Iterable[Field], arguments: Mapping[str, Any], at: str = "") -> Record:
        wanted = {}
        for field in fields:
            if arguments.get(field.label) is None:
                continue
            known_faults = len(self.faults)
            value = self._value(field, arguments[field.label], at + field.label)
            if len(self.faults) == known_faults:
                wanted[field.name] = value
        return wanted

    def _value(self, field: Field, value: Any, path: str) -> Any:
        if self.version not in field.versions:
            self.faults.append(
                f"{path}: API version {self.version} lacks this field; it needs {' or '.join(field.versions)}"
            )
            return None
        if not field.many:
            return None if field.nullable and value in ("", 0) else self._item(field, value, path)
        if field.most and len(value) > field.most:
            self.faults.append(f"{path}: takes at most {field.most} items, not {len(value)}")
            return None
        return [self._item(field, item, f"{path}[{index}]") for index, item in enumerate(value)]

    def _item(self, field: Field, value: Any, path: str) -> Any:
        known_faults = len(self.faults)
        try:
            if value is None:
                raise ValueError("must not be null")
            value = self._object(field, value, path) if field.fields else _scalar(field, value)
            if len(self.faults) == known_faults and field.check and value != {}:
                self.faults.extend(path + fault for fault in field.check(value))
            return field.accept(value) if field.accept and len(self.faults) == known_faults else value
        except ValueError as error:
            self.faults.append(f"{path}: {error}")
            return None

    def _object(self, field: Field, value: Mapping[str, Any], path: str) -> Record:
        if field.free_form:
            names = {sub.name.lower(): sub.name for sub in field.fields}
            self.faults.extend(f"{path}.{key}: is not a known key" for key in value if str(key).lower() not in names)
            value = {names.get(str(key).lower(), ""): item for key, item in value.items()}
        if field.many:
            # An item of a list is a whole, so nothing live can supply what it lacks.
            lacking = [sub for sub in field.fields if sub.required and value.get(sub.label) is None]
            self.faults.extend(f"{path}.{sub.label}: is required" for sub in lacking)
        return self.fields(field.fields, value, f"{path}.")


def state_faults(resource: Resource, state: Record, given: Record, version: str, at: str) -> list[str]:
    """Return what is wrong between the fields of ``state``, where ``given`` is what the task sets."""
    faults = list(resource.check(state, version)) if resource.check else []
    protocol = state.get("protocol")
    for field in resource.fields:
        value = given.get(field.name)
        is_on = value and (not field.switch or value.get(field.switch, True))
        if is_on and protocol and field.protocols and protocol not in field.protocols:
            faults.append(f"{field.label}: needs protocol {one_of(field.protocols)}, not {protocol}")
    return [at + fault for fault in faults]


def one_of(values: Iterable[Any]) -> str:
    *others, last = [str(value).lower() if isinstance(value, bool) else str(value) for value in values]
    return f"{', '.join(others)} or {last}" if others else last


def _scalar(field: Field, value: Any) -> Any:
    if field.type == "bool":
        try:
            value = boolean(value)
        except TypeError:
            raise ValueError(f"must be true or false, not {value!r}") from None
    elif field.type == "int":
        if isinstance(value, bool):
            raise ValueError("must be a number, not a boolean")
        value = int(value)
        if field.bounds and not field.bounds[0] <= value <= field.bounds[1]:
            raise ValueError(f"must be from {field.bounds[0]} to {field.bounds[1]}, not {value}")
    else:
        value = _text(field, value)
    if field.choices and value not in field.choices:
        raise ValueError(f"must be {one_of(field.choices)}, not {value!r}")
    return value


def _text(field: Field, value: Any) -> str:
    # Joining drops Ansible's string subclasses, which str() would keep.
    text = "".join([str(value), ""])
    if SURROGATE.search(text):
        raise ValueError("must be valid UTF-8 text")
    if field.ref and not text:
        raise ValueError("must be a name or an id, not empty")
    if field.bounds and not field.bounds[0] <= len(text) <= field.bounds[1]:
        raise ValueError(f"must have {field.bounds[0]} to {field.bounds[1]} characters, not {len(text)}")
    if field.pattern and not re.fullmatch(field.pattern, text, re.ASCII | re.DOTALL):
        raise ValueError(f"must be {field.rule}" + ("" if field.secret or len(text) > 300 else f", not {text!r}"))
    return spelled(field, text)


def spelled(field: Field, text: str) -> str:
    """Return an enumeration's value as the API writes it."""
    if not field.choices or text in field.choices:
        return text
    lowered = field.synonyms.get(text.upper(), text).lower()
    return next((str(choice) for choice in field.choices if choice.lower() == lowered), text)
