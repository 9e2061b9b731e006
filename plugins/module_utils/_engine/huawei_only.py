# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Warn about a write that sends Open Telekom Cloud something that only Huawei Cloud documents."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .._http.hints import Hint
from .._problems import Code, Problem
from .._schema.field import Field, Record
from .._schema.options import one_of
from .._state.catalog import Catalog
from .comparison import Comparison


def warn_about_huawei_only(catalog: Catalog, comparison: Comparison, option_prefix: str) -> None:
    """Warn about the fields and values in the request. An unchanged task sends nothing, so it gets no warning."""
    if not catalog.dialect.has_huawei_only_fields:
        for path, subject in _huawei_only_parts(comparison.resource.fields, comparison.body, option_prefix):
            warn_about_huawei_only_part(catalog, comparison, path, subject)


def warn_about_huawei_only_part(catalog: Catalog, comparison: Comparison, path: str, subject: str) -> None:
    """Warn about one field or value, which ``subject`` names. Also prepare a hint, in case the cloud refuses it."""
    text = (
        f"Only Huawei Cloud documents {subject}, and this task acts on Open Telekom Cloud. "
        "The cloud decides whether to accept it."
    )
    # A plan's own warnings are shown only if the task succeeds. This warning matters most if the task fails.
    catalog.warnings.append(Problem(Code.DISPUTED, path, text))
    comparison.hints.append(Hint(f"Open Telekom Cloud may not support {subject}. Only Huawei Cloud documents it."))


def _huawei_only_parts(fields: Iterable[Field], body: Record, option_prefix: str) -> Iterator[tuple[str, str]]:
    """Yield the option path and the words for each field or value that only Huawei Cloud has, at any depth."""
    for field in fields:
        if field.name not in body:
            continue
        value = body[field.name]
        path = option_prefix + field.option_name
        if field.huawei_only:
            yield path, f"the field {field.option_name}"
        elif value in field.huawei_values:
            yield path, f"the value {one_of([value])} of {field.option_name}"
        elif field.fields and field.is_list:
            for index, item in enumerate(value):
                yield from _huawei_only_parts(field.fields, item, f"{path}[{index}].")
        elif field.fields and value:
            yield from _huawei_only_parts(field.fields, value, f"{path}.")
