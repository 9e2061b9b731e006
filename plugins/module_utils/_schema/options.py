# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turns declared fields into an argument spec, and a task's arguments into a wanted record.

- A wanted record is a dict with only the fields that the task sets, under the API's field names.
- An export describes a whole service, and was generated from the live resources.
- A point is disputed if the vendors' documents disagree about it. It gives a warning instead of an error.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._dialect import Dialect
from .._errors import InvalidInput
from .._problems import Code, Problem, Problems, is_disputed, under
from .arguments import ArgumentChecker
from .field import AT_CREATION, DEFERRED_ERRORS, FROM_EXPORT, Field, Record, Resource
from .sizes import LONGEST_PLAIN_TEXT, too_long
from .spelling import suggestion

# Ansible treats an option with such a name as a secret, unless the spec sets no_log to false.
LOOKS_SECRET = re.compile("key|token|pass|secret")
# A message about a pattern or a choice quotes at most this many characters of the value.
LONGEST_QUOTED_VALUE = 300
# Python decodes bytes that are not UTF-8 to these characters.
SURROGATE = re.compile("[\ud800-\udfff]")
# A choice is suggested for a wrong value that is at least this similar, on a scale from 0 to 1.
CHOICE_SIMILARITY = 0.7


def argument_spec(fields: Iterable[Field]) -> dict[str, dict[str, Any]]:
    """Return the argument spec. It has no ``choices``, because Ansible would insist on their letter case."""
    return {field.option_name: _option_spec(field) for field in fields}


def _option_spec(field: Field) -> dict[str, Any]:
    has_several_types = field.to_list is not None or _is_number_or_empty_text(field)
    spec: dict[str, Any] = {"type": "raw"} if has_several_types else _type_spec(field)
    aliases = _aliases(field)
    if aliases:
        spec["aliases"] = aliases
    if field.secret or LOOKS_SECRET.search(field.option_name):
        spec["no_log"] = field.secret
    return spec


def _type_spec(field: Field) -> dict[str, Any]:
    """Return the keys of an option's spec that describe the option's type."""
    spec: dict[str, Any] = {"type": "list", "elements": field.type} if field.is_list else {"type": field.type}
    if field.fields and not field.any_case_keys:
        spec["options"] = argument_spec(field.fields)
    return spec


def _aliases(field: Field) -> list[str]:
    aliases = []
    if field.option:
        aliases.append(field.name)
    if field.name_alias:
        aliases.append(field.name_alias)
    return [*aliases, *field.aliases]


def _is_number_or_empty_text(field: Field) -> bool:
    """Tell whether the field is a number that the user clears with an empty text."""
    return field.type == "int" and field.nullable and field.empty == ""


class OptionParser(Problems):
    """Validates arguments against the declared fields, and collects all problems.

    The arguments must have passed the argument spec already.
    """

    def __init__(self, dialect: Dialect) -> None:
        super().__init__()
        self.dialect = dialect
        # The arguments come from an export. The cloud may have values that no document allows, so an error about a
        # value is deferred. A deferred error counts only if the value has to be written.
        self.from_export = False
        # The deferred errors of the field that is being read. None while errors are not deferred.
        self._deferred_errors: list[Problem] | None = None

    def require_version(self, versions: tuple[str, ...], what: str) -> None:
        """Add an error unless the API version is one of ``versions``. ``what`` names the feature in the message."""
        if not self.dialect.is_one_of(versions):
            text = (
                f"API version {self.dialect.version} does not support {what}. This task needs {' or '.join(versions)}."
            )
            self.errors.append(Problem(Code.UNSUPPORTED, "api_version", text))

    def resource(self, resource: Resource, arguments: Mapping[str, Any], option_prefix: str = "") -> Record:
        """Return the wanted record. It has the fields that the user has set, except those with an error."""
        wanted: Record = {}
        for field in resource.fields:
            if arguments.get(field.option_name) is None:
                continue
            self._deferred_errors = [] if self.from_export else None
            wanted.update(self.fields((field,), arguments, option_prefix))
            if self._deferred_errors:
                wanted.setdefault(DEFERRED_ERRORS, {})[field.name] = self._deferred_errors
        self._deferred_errors = None
        self._check_between_fields(resource, wanted, option_prefix)
        if self.from_export and wanted:
            wanted[FROM_EXPORT] = True
        return wanted

    def _check_between_fields(self, resource: Resource, wanted: Record, option_prefix: str) -> None:
        problems = record_problems(
            resource, record=wanted, given=wanted, dialect=self.dialect, option_prefix=option_prefix
        )
        # The plan warns about disputed points, because only the plan knows whether the task writes.
        errors = [problem for problem in problems if not is_disputed(problem)]
        if self.from_export and errors:
            wanted.setdefault(DEFERRED_ERRORS, {})[AT_CREATION] = errors
        else:
            self.errors += errors

    def fields(self, fields: Iterable[Field], arguments: Mapping[str, Any], option_prefix: str = "") -> Record:
        """Return the valid values that the user has given for these fields, by field name."""
        wanted = {}
        for field in fields:
            if arguments.get(field.option_name) is None:
                continue
            # The value is valid if reading it adds no error.
            error_count = len(self.errors)
            value = self._value(field, arguments[field.option_name], option_prefix + field.option_name)
            if len(self.errors) == error_count:
                wanted[field.name] = value
        return wanted

    def _add_or_defer(self, problems: Iterable[Problem], path: str) -> None:
        for problem in problems:
            if self._deferred_errors is not None and not is_disputed(problem):
                self._deferred_errors.append(problem.under(path))
            else:
                self.add([problem], path)

    def _add_problems_of(self, checker: ArgumentChecker) -> None:
        self.errors += checker.errors
        self.warnings += checker.warnings

    def _value(self, field: Field, value: Any, path: str) -> Any:
        if not self.dialect.is_one_of(field.versions):
            text = f"This option needs API version {' or '.join(field.versions)}, not {self.dialect.version}."
            self.errors.append(Problem(Code.UNSUPPORTED, path, text))
            return None
        if field.nullable and value == field.empty:
            return None
        if _is_number_or_empty_text(field):
            # The argument spec has passed this raw option without checking its type.
            checker = ArgumentChecker()
            number = checker.item("int", value, path, option={})
            self._add_problems_of(checker)
            return None if checker.errors else self._item(field, number, path)
        if field.is_list:
            return self._list(field, value, path)
        return self._item(field, value, path)

    def _list(self, field: Field, items: Any, path: str) -> list[Any] | None:
        if field.to_list:
            try:
                unchecked_items = field.to_list(items)
            except InvalidInput as error:
                self.errors += under(path, error.problems)
                return None
            # The argument spec has passed this raw option without checking its type.
            checker = ArgumentChecker()
            items = checker.value(_type_spec(field), unchecked_items, path)
            self._add_problems_of(checker)
            if checker.errors:
                return None
        if field.max_items and len(items) > field.max_items:
            text = f"The list can have at most {field.max_items} items, not {len(items)}."
            self._add_or_defer([_invalid(text)], path)
            if self._deferred_errors is None:
                return None
        return [self._item(field, item, f"{path}[{index}]") for index, item in enumerate(items)]

    def _item(self, field: Field, value: Any, path: str) -> Any:
        """Read a value that is not a list, or one item of a list. Each step needs the earlier steps to succeed."""
        error_count = len(self.errors)
        try:
            if field.fields:
                value = self._object(field, value, path)
            else:
                if field.type == "str":
                    value = _read_text(field, value)
                self._add_or_defer(_scalar_problems(field, value), path)
            if field.check and value != {} and len(self.errors) == error_count:
                self._add_or_defer(field.check(value), path)
            if field.normalize and len(self.errors) == error_count:
                value = field.normalize(value)
        except ValueError as error:
            self.errors.append(Problem(Code.INVALID_VALUE, path, str(error)))
            return None
        return value

    def _object(self, field: Field, value: Mapping[str, Any], path: str) -> Record:
        option_prefix = f"{path}."
        if field.any_case_keys:
            names = {subfield.name.lower(): subfield.name for subfield in field.fields}
            with_api_names = {names.get(str(key).lower(), key): item for key, item in value.items()}
            checker = ArgumentChecker()
            value = checker.checked(argument_spec(field.fields), with_api_names, option_prefix)
            self._add_problems_of(checker)
        if field.is_list:
            # The items of a list are not merged with live items, so the user must give each required subfield.
            for subfield in field.fields:
                if subfield.required and value.get(subfield.option_name) is None:
                    self.errors.append(
                        Problem(Code.MISSING_OPTION, option_prefix + subfield.option_name, "This option is required.")
                    )
        return self.fields(field.fields, value, option_prefix)


def record_problems(
    resource: Resource, record: Record, given: Record, dialect: Dialect, option_prefix: str
) -> list[Problem]:
    """Return the errors and the disputed points that concern several fields of ``record``.

    ``given`` has the fields that the task sets.
    """
    problems = list(resource.check(record, dialect)) if resource.check else []
    for field in fields_wrong_for_protocol(resource, record, given):
        text = f"This option needs the protocol {one_of(field.protocols)}, not {record['protocol']}."
        problems.append(Problem(Code.CONFLICTING_OPTIONS, field.option_name, text))
    return under(option_prefix, problems)


def fields_wrong_for_protocol(resource: Resource, record: Record, given: Record) -> Iterator[Field]:
    """Yield the fields that are switched on in ``given``, but do not work with the protocol in ``record``."""
    protocol = record.get("protocol")
    if not protocol:
        return
    for field in resource.fields:
        if field.protocols and protocol not in field.protocols and _is_switched_on(field, given.get(field.name)):
            yield field


def _is_switched_on(field: Field, value: Any) -> bool:
    if value and field.enabled_by:
        return bool(value.get(field.enabled_by, True))
    return bool(value)


def one_of(values: Iterable[object]) -> str:
    """Return the values for a message, such as "a, b or c"."""
    *others, last = [str(value).lower() if isinstance(value, bool) else str(value) for value in values]
    return f"{', '.join(others)} or {last}" if others else last


def _invalid(text: str) -> Problem:
    return Problem(Code.INVALID_VALUE, "", text)


def _scalar_problems(field: Field, value: Any) -> Iterator[Problem]:
    """Yield the first problem of a text, number or boolean, if the value has a problem."""
    problem = _bounds_problem(field, value) or _pattern_problem(field, value) or _choice_problem(field, value)
    if problem:
        yield problem


def _bounds_problem(field: Field, value: Any) -> Problem | None:
    if not field.bounds:
        return None
    lowest, highest = field.bounds
    if field.type == "int" and not lowest <= value <= highest:
        return _invalid(f"The value must be from {lowest} to {highest}, not {value}.")
    if field.type == "str" and not lowest <= len(value) <= highest:
        return _invalid(_wrong_length(field.bounds, value))
    return None


def _pattern_problem(field: Field, text: str) -> Problem | None:
    if not field.pattern or re.fullmatch(field.pattern, text, re.ASCII | re.DOTALL):
        return None
    requirement = f"must be {field.pattern_text}"
    if not field.secret and len(text) <= LONGEST_QUOTED_VALUE:
        requirement += f", not {text!r}"
    if field.disputed_pattern and re.fullmatch(field.disputed_pattern, text, re.ASCII):
        return Problem(Code.DISPUTED, "", f"Most of the vendor's documents say that the value {requirement}.")
    return _invalid(f"The value {requirement}.")


def _choice_problem(field: Field, value: Any) -> Problem | None:
    if value in field.disputed:
        return Problem(Code.DISPUTED, "", f"Only some of the vendor's documents list the value {value}.")
    if not field.choices or value in field.choices:
        return None
    shown = str(value).lower() if isinstance(value, bool) else repr(value)[:LONGEST_QUOTED_VALUE]
    if field.open_choices and value:
        return Problem(Code.DISPUTED, "", f"The value {shown} is not one of the known values: {one_of(field.choices)}.")
    choices = ["''" if choice == "" else choice for choice in field.choices]
    text = f"The value must be {one_of(choices)}, not {shown}."
    if field.type == "str" and len(field.choices) > 2:
        text += suggestion(value, field.choices, CHOICE_SIMILARITY)
    return _invalid(text)


def _wrong_length(bounds: tuple[int, int], text: str) -> str:
    return f"The value must have {bounds[0]} to {bounds[1]} characters, not {len(text)}."


def _read_text(field: Field, value: object) -> str:
    """Return the value as plain text. Raise ValueError for text that no cloud can have, even in an export."""
    # Joining drops Ansible's string subclasses, which str() would keep.
    text = "".join([str(value), ""])
    if field.clean:
        text = field.clean(text)
    if len(text) > LONGEST_PLAIN_TEXT:
        if not field.bounds:
            raise ValueError(too_long(text, field.secret))
        if len(text) > field.bounds[1]:
            raise ValueError(_wrong_length(field.bounds, text))
    if SURROGATE.search(text):
        raise ValueError(
            "The value must be valid UTF-8 text. If it comes from a file, the file is binary or has another encoding."
        )
    if field.ref and not text and field.server_default != "":
        raise ValueError("The value must be a name or an id. It cannot be empty.")
    return api_spelling(field, text)


def api_spelling(field: Field, text: str) -> str:
    """Return a choice as the API spells it. Text that is not one of the field's choices stays as it is."""
    if not field.choices or text in field.choices:
        return text
    lowered = field.synonyms.get(text.upper(), text).lower()
    for choice in (*field.choices, *field.disputed):
        if choice.lower() == lowered:
            return str(choice)
    return text
