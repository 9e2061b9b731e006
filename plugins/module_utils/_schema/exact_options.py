# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Options that bring a field back to an earlier value, whatever value the field has by then.

``exact_option`` and ``reverting_option`` return the value to give the option, or None if no value can do that.
A task keeps the live value of each omitted subfield, so these values have to state subfields that are empty or off.
"""

from __future__ import annotations

from typing import Any

from .._dialect import Dialect
from .field import Field, Record
from .values import as_option, is_set, same


def exact_option(field: Field, value: Any, dialect: Dialect) -> Any:
    """Return the option that sets exactly this value. It also names the subfields that are empty or off."""
    if field.is_list:
        return as_option(field, value)
    if field.fields:
        return _exact_object(field, value, dialect)
    if value is not None:
        return as_option(field, value)
    if field.server_default is not None:
        return as_option(field, field.server_default)
    return field.empty if field.nullable else None


def _exact_object(field: Field, value: Record, dialect: Dialect) -> Record:
    if not is_set(field, value):
        return {}
    options = {
        subfield.option_name: exact_option(subfield, value.get(subfield.name), dialect)
        for subfield in field.fields
        if dialect.is_one_of(subfield.versions)
    }
    return _without_none(options)


def reverting_option(field: Field, before: Any, after: Any, dialect: Dialect) -> Any:
    """Return the option that undoes a change. The option leaves out the subfields that did not change."""
    if not field.fields or field.is_list:
        return exact_option(field, before, dialect)
    if field.enabled_by and not is_set(field, after):
        # The change has switched the object off, so all its subfields have to be restored.
        return exact_option(field, before, dialect)
    return _reverting_object(field, before or {}, after or {}, dialect)


def _reverting_object(field: Field, before: Record, after: Record, dialect: Dialect) -> Record | None:
    was_off = bool(field.enabled_by) and not is_set(field, before)
    if was_off and (field.nullable or not _has_required_subfields(field, before)):
        # An empty object switches the field off again.
        return {}
    options = {}
    for subfield in field.fields:
        old_value = before.get(subfield.name)
        new_value = after.get(subfield.name)
        if not same(subfield, old_value, new_value):
            options[subfield.option_name] = reverting_option(subfield, old_value, new_value, dialect)
    return _without_none(options) or None


def _has_required_subfields(field: Field, value: Record) -> bool:
    if not value:
        return False
    return all(value.get(subfield.name) not in (None, "") for subfield in field.fields if subfield.required)


def _without_none(options: Record) -> Record:
    return {name: option for name, option in options.items() if option is not None}
