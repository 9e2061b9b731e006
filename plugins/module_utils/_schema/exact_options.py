# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Options that bring a field back to a value, whatever it holds by then. None means that no option can."""

from __future__ import annotations

from typing import Any

from .._dialect import Dialect
from .field import Field, Record
from .values import as_option, is_set, same


def exact_option(field: Field, value: Any, dialect: Dialect) -> Any:
    """Return the option with all that is empty or off, at every depth."""
    if field.is_list:
        return as_option(field, value)
    if field.fields:
        subs = [sub for sub in field.fields if dialect.is_one_of(sub.versions)] if is_set(field, value) else []
        return _without_gaps({sub.option_name: exact_option(sub, value.get(sub.name), dialect) for sub in subs})
    if value is None and field.server_default is None:
        return field.empty if field.nullable else None
    return as_option(field, field.server_default if value is None else value)


def reverting_option(field: Field, before: Any, after: Any, dialect: Dialect) -> Any:
    """Return the option that takes back a change, and that leaves the other parts of an object alone."""
    if not field.fields or field.is_list or (field.enabled_by and not is_set(field, after)):
        return exact_option(field, before, dialect)
    before, after = before or {}, after or {}
    if field.enabled_by and not is_set(field, before) and (field.nullable or not _is_complete(field, before)):
        return {}
    differing = [sub for sub in field.fields if not same(sub, before.get(sub.name), after.get(sub.name))]
    parts = {
        sub.option_name: reverting_option(sub, before.get(sub.name), after.get(sub.name), dialect) for sub in differing
    }
    return _without_gaps(parts) or None


def _is_complete(field: Field, value: Record) -> bool:
    return bool(value) and all(value.get(sub.name) not in (None, "") for sub in field.fields if sub.required)


def _without_gaps(options: Record) -> Record:
    return {label: option for label, option in options.items() if option is not None}
