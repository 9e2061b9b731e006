# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Template a variable of a role, and report a failure without the variable's secrets.

Ansible's own error is not safe to print. Up to ansible-core 2.18 it quotes the whole variable, with vaulted values
decrypted. Later releases quote the lines of the file around the failure.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ansible.template import Templar

from ..module_utils._errors import InvalidInput
from ..module_utils._http.answers import redact
from ._plain import plain

SECRET_NAME = re.compile("key|token|password|secret")
# From the start of the first quoted mapping or list to the end of the last.
QUOTED_DATA = re.compile(r"""[{\[]\s*['"{\[].*[}\]]""", re.DOTALL)
# A row of a key, which a parser's error may quote without the line BEGIN.
KEY_ROW = re.compile(r"(?=[A-Za-z0-9+/]*[0-9])(?=[A-Za-z0-9+/]*[A-Z])[A-Za-z0-9+/]{28,}=*")
LONGEST_CAUSE = 400


class Variables:
    """The variables of one task."""

    def __init__(self, templar: Templar, task_vars: Mapping[str, Any]) -> None:
        self._templar = templar
        self._task_vars = task_vars

    def require(self, name: str) -> Any:
        if name not in self._task_vars:
            raise InvalidInput([f"'{name}' is undefined"])
        return self.read(name)

    def read(self, name: str) -> Any:
        """Return the variable's value, or None if it is not set or is ``omit``."""
        return self.template(name, self._task_vars.get(name))

    def template(self, name: str, raw: Any) -> Any:
        """Return any value with its templates filled in. ``name`` stands for it in an error."""
        try:
            return self._templated(raw)
        except Exception as error:  # A filter or a lookup may raise anything.
            first_error = error
        # Raised outside the except block, so that Ansible cannot print the first error as the context.
        raise InvalidInput([self._describe_failure(name, raw, first_error)])

    def _templated(self, raw: Any) -> Any:
        # Inside a mapping, newer releases of ansible-core drop an omitted value instead of raising.
        holder = plain(self._templar.template({"value": raw}))
        return _without_omitted(holder, self._task_vars.get("omit")).get("value")

    def _describe_failure(self, name: str, raw: Any, error: Exception) -> str:
        failing_path = name
        for path, value in _scalars(name, raw):
            try:
                self._templated(value)
            except Exception as own_error:
                failing_path, error = path, own_error
                break
        cause = redact(_cause(error), set(self._secrets(name, raw)))
        cause = QUOTED_DATA.sub("...", cause)
        cause = KEY_ROW.sub("********", cause)
        cause = " ".join(cause.split()).removeprefix("...: ")
        # ansible-core 2.16 gives the cause twice.
        cause = re.sub(r"^(.+)\. \1$", r"\1", cause[: 3 * LONGEST_CAUSE])
        return f"{failing_path}: cannot be templated: {cause[:LONGEST_CAUSE]}"

    def _secrets(self, name: str, raw: Any) -> Iterator[str]:
        """Yield the text under each key that is named like a secret, and the text of the variables that it uses."""
        for path, value in _scalars(name, raw):
            if not SECRET_NAME.search(path.rpartition(".")[2]):
                continue
            text = _text(value)
            yield text
            for word in re.findall(r"\w+", text):
                if SECRET_NAME.search(word) or word.startswith("vault"):
                    yield _text(self._task_vars.get(word))


def _scalars(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _scalars(f"{path}.{key}", item)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _scalars(f"{path}[{index}]", item)
    else:
        yield path, value


def _text(value: Any) -> str:
    try:
        return "" if value is None else str(value).strip()
    except Exception:  # A vaulted value that cannot be decrypted cannot be shown either.
        return ""


def _cause(error: BaseException) -> str:
    """Return the fullest message in a chain of errors that does not quote a variable's value, or else the last."""
    message = str(error)
    inner = error.__cause__ or error.__context__
    if inner and (QUOTED_DATA.search(message) or "{{" in message or "{%" in message):
        return _cause(inner) or message
    return message


def _without_omitted(value: Any, marker: Any) -> Any:
    """Up to ansible-core 2.18, ``omit`` is a text that Ansible removes only from a task's own arguments."""
    if not isinstance(marker, str):
        return value
    if isinstance(value, dict):
        return {key: _without_omitted(item, marker) for key, item in value.items() if item != marker}
    if isinstance(value, list):
        return [_without_omitted(item, marker) for item in value]
    return value
