# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""From declared fields to an argument spec, and from a task's arguments to a wanted state."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._dialect import Dialect
from .._errors import InvalidInput
from .._problems import Doubt, Problems, is_disputed, under
from .arguments import Arguments
from .field import AT_CREATION, DEFERRED_ERRORS, FROM_EXPORT, Field, Record, Resource
from .sizes import LONGEST_PLAIN_TEXT, too_long
from .spelling import suggestion

# Ansible takes these for secrets unless told otherwise.
LOOKS_SECRET = re.compile("key|token|pass|secret")
LONGEST_QUOTED = 300
SURROGATE = re.compile("[\ud800-\udfff]")


def argument_spec(fields: Iterable[Field]) -> dict[str, dict[str, Any]]:
    """Return the spec. It has no ``choices``, because Ansible would compare them by letter case."""
    return {field.option_name: _option_spec(field) for field in fields}


def _shape(field: Field) -> dict[str, Any]:
    shape: dict[str, Any] = {"type": "list", "elements": field.type} if field.is_list else {"type": field.type}
    return {**shape, "options": argument_spec(field.fields)} if field.fields and not field.any_case_keys else shape


def _option_spec(field: Field) -> dict[str, Any]:
    spec: dict[str, Any] = {"type": "raw"} if field.to_list or _takes_number_or_text(field) else _shape(field)
    aliases = list(filter(None, [field.option and field.name, field.name_alias, *field.aliases]))
    if aliases:
        spec["aliases"] = aliases
    if field.secret or LOOKS_SECRET.search(field.option_name):
        spec["no_log"] = field.secret
    return spec


def _takes_number_or_text(field: Field) -> bool:
    return field.type == "int" and field.nullable and field.empty == ""


class OptionParser(Problems):
    """Validates arguments that passed the spec, and gathers every fault.

    With ``from_export``, the arguments come from an export, and the cloud may hold values that no source knows.
    An objection to a value is then put off: it counts only if that value would have to be written.
    """

    def __init__(self, dialect: Dialect) -> None:
        super().__init__()
        self.dialect = dialect
        self.from_export = False
        self._deferred_errors: list[str] | None = None

    def require_version(self, versions: tuple[str, ...], what: str) -> None:
        if not self.dialect.is_one_of(versions):
            version = self.dialect.version
            self.errors.append(f"api_version: {version} does not know {what}; that needs {' or '.join(versions)}")

    def resource(self, resource: Resource, arguments: Mapping[str, Any], prefix: str = "") -> Record:
        """Return the wanted state: only what the user set, and only what is valid or put off."""
        wanted: Record = {}
        for field in (field for field in resource.fields if arguments.get(field.option_name) is not None):
            self._deferred_errors = [] if self.from_export else None
            wanted.update(self.fields((field,), arguments, prefix))
            if self._deferred_errors:
                wanted.setdefault(DEFERRED_ERRORS, {})[field.name] = self._deferred_errors
        self._deferred_errors = None
        # The doubts among them are for the plan, which knows whether the task writes.
        faults = [
            item for item in state_errors(resource, wanted, wanted, self.dialect, prefix) if not is_disputed(item)
        ]
        if self.from_export and faults:
            wanted.setdefault(DEFERRED_ERRORS, {})[AT_CREATION] = faults
        else:
            self.errors += faults
        return {**wanted, FROM_EXPORT: True} if self.from_export and wanted else wanted

    def fields(self, fields: Iterable[Field], arguments: Mapping[str, Any], prefix: str = "") -> Record:
        wanted = {}
        for field in fields:
            if arguments.get(field.option_name) is None:
                continue
            known_errors = len(self.errors)
            value = self._value(field, arguments[field.option_name], prefix + field.option_name)
            if len(self.errors) == known_errors:
                wanted[field.name] = value
        return wanted

    def _object_to(self, findings: Iterable[str], path: str) -> None:
        for finding in findings:
            if self._deferred_errors is not None and not is_disputed(finding):
                self._deferred_errors.append(path + finding)
            else:
                self.add([finding], path)

    def _value(self, field: Field, value: Any, path: str) -> Any:
        if not self.dialect.is_one_of(field.versions):
            self.errors.append(
                f"{path}: API version {self.dialect.version} lacks this field; it needs {' or '.join(field.versions)}"
            )
            return None
        if field.nullable and value == field.empty:
            return None
        if _takes_number_or_text(field):
            reader = Arguments()
            value = reader.item("int", value, path, {})
            self.errors += reader.errors
            return None if reader.errors else self._item(field, value, path)
        if not field.is_list:
            return self._item(field, value, path)
        if field.to_list:
            try:
                items = field.to_list(value)
            except InvalidInput as error:
                self.errors += under(path, error.problems)
                return None
            reader = Arguments()
            value = reader.value(_shape(field), items, path)
            self.errors += reader.errors
            self.warnings += reader.warnings
            if reader.errors:
                return None
        if field.max_items and len(value) > field.max_items:
            self._object_to([f": takes at most {field.max_items} items, not {len(value)}"], path)
            if self._deferred_errors is None:
                return None
        return [self._item(field, item, f"{path}[{index}]") for index, item in enumerate(value)]

    def _item(self, field: Field, value: Any, path: str) -> Any:
        known_errors = len(self.errors)
        try:
            if field.fields:
                value = self._object(field, value, path)
            else:
                value = _text(field, value) if field.type == "str" else value
                self._object_to(_scalar_findings(field, value), path)
            if len(self.errors) == known_errors and field.check and value != {}:
                self._object_to(field.check(value), path)
            return field.normalize(value) if field.normalize and len(self.errors) == known_errors else value
        except ValueError as error:
            self.errors.append(f"{path}: {error}")
            return None

    def _object(self, field: Field, value: Mapping[str, Any], path: str) -> Record:
        if field.any_case_keys:
            names = {sub.name.lower(): sub.name for sub in field.fields}
            spelt = {names.get(str(key).lower(), key): item for key, item in value.items()}
            reader = Arguments()
            value = reader.checked(argument_spec(field.fields), spelt, f"{path}.")
            self.errors += reader.errors
            self.warnings += reader.warnings
        if field.is_list:
            # An item of a list is a whole, so nothing live can supply what it lacks.
            lacking = [sub for sub in field.fields if sub.required and value.get(sub.option_name) is None]
            self.errors.extend(f"{path}.{sub.option_name}: is required" for sub in lacking)
        return self.fields(field.fields, value, f"{path}.")


def state_errors(resource: Resource, state: Record, given: Record, dialect: Dialect, prefix: str) -> list[str]:
    """Return what is wrong or doubtful between the fields of ``state``, where ``given`` is what the task sets."""
    faults = list(resource.check(state, dialect)) if resource.check else []
    faults += [
        f"{field.option_name}: needs protocol {one_of(field.protocols)}, not {state['protocol']}"
        for field in fields_wrong_for_protocol(resource, state, given)
    ]
    return under(prefix, faults)


def fields_wrong_for_protocol(resource: Resource, state: Record, given: Record) -> Iterator[Field]:
    """Yield the given fields that are switched on, although the protocol has no use for them."""
    protocol = state.get("protocol")
    for field in resource.fields:
        value = given.get(field.name)
        is_on = value and (not field.enabled_by or value.get(field.enabled_by, True))
        if is_on and protocol and field.protocols and protocol not in field.protocols:
            yield field


def one_of(values: Iterable[Any]) -> str:
    *others, last = [str(value).lower() if isinstance(value, bool) else str(value) for value in values]
    return f"{', '.join(others)} or {last}" if others else last


def _scalar_findings(field: Field, value: Any) -> Iterator[str]:
    if field.bounds and field.type == "int" and not field.bounds[0] <= value <= field.bounds[1]:
        yield f": must be from {field.bounds[0]} to {field.bounds[1]}, not {value}"
    elif field.bounds and field.type == "str" and not field.bounds[0] <= len(value) <= field.bounds[1]:
        yield f": {_length_rule(field.bounds, value)}"
    elif field.pattern and not re.fullmatch(field.pattern, value, re.ASCII | re.DOTALL):
        rule = field.pattern_text + ("" if field.secret or len(value) > LONGEST_QUOTED else f", not {value!r}")
        is_disputed = field.disputed_pattern and re.fullmatch(field.disputed_pattern, value, re.ASCII)
        yield Doubt(f": by most sources, it must be {rule}") if is_disputed else f": must be {rule}"
    elif value in field.disputed:
        yield Doubt(f": only some sources list {value}")
    elif field.choices and value not in field.choices:
        shown = str(value).lower() if isinstance(value, bool) else repr(value)[:LONGEST_QUOTED]
        near = suggestion(value, field.choices, 0.7) if field.type == "str" and len(field.choices) > 2 else ""
        known = one_of(field.choices)
        yield (
            Doubt(f": {shown} is none of {known}")
            if field.open_choices and value
            else f": must be {known}, not {shown}{near}"
        )


def _length_rule(bounds: tuple[int, int], text: str) -> str:
    return f"must have {bounds[0]} to {bounds[1]} characters, not {len(text)}"


def _text(field: Field, value: Any) -> str:
    # Joining drops Ansible's string subclasses, which str() would keep.
    text = "".join([str(value), ""])
    if field.clean:
        text = field.clean(text)
    # No cloud holds such a text, so it is refused in an export too.
    if field.bounds and len(text) > max(field.bounds[1], LONGEST_PLAIN_TEXT):
        raise ValueError(_length_rule(field.bounds, text))
    if not field.bounds and len(text) > LONGEST_PLAIN_TEXT:
        raise ValueError(too_long(text, field.secret))
    if SURROGATE.search(text):
        raise ValueError(
            "must be valid UTF-8 text; if it comes from a file, that file is binary or in another encoding"
        )
    if field.ref and not text and field.server_default != "":
        raise ValueError("must be a name or an id, not empty")
    return spelled(field, text)


def spelled(field: Field, text: str) -> str:
    """Return an enumeration's value as the API writes it."""
    if not field.choices or text in field.choices:
        return text
    lowered = field.synonyms.get(text.upper(), text).lower()
    return next((str(choice) for choice in (*field.choices, *field.disputed) if choice.lower() == lowered), text)
