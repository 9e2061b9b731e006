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

from ..module_utils._errors import InvalidInput, as_sentence
from ..module_utils._http.answers import redact
from ..module_utils._problems import Code, Problem
from ._plain import plain

SECRET_NAME = re.compile("key|token|password|secret")
# From the start of the first quoted mapping or list to the end of the last.
QUOTED_DATA = re.compile(r"""[{\[]\s*['"{\[].*[}\]]""", re.DOTALL)
# One line of a PEM key. A parser's error may quote such a line without the key's BEGIN line.
PEM_LINE = re.compile(r"(?=[A-Za-z0-9+/]*[0-9])(?=[A-Za-z0-9+/]*[A-Z])[A-Za-z0-9+/]{28,}=*")
LONGEST_CAUSE = 400


class Variables:
    """The variables of one task. Each method raises InvalidInput if a value cannot be templated."""

    def __init__(self, templar: Templar, task_vars: Mapping[str, Any]) -> None:
        self._templar = templar
        self._task_vars = task_vars

    def require(self, name: str) -> Any:
        """Like ``read``, for a variable that must be set."""
        if name not in self._task_vars:
            raise InvalidInput(Problem(Code.MISSING_OPTION, "", f"The variable '{name}' is undefined."))
        return self.read(name)

    def read(self, name: str) -> Any:
        """Return the variable's value, or None if it is not set or is ``omit``."""
        return self.template(name, self._task_vars.get(name))

    def template(self, name: str, raw: object) -> Any:
        """Return a value with its templates filled in. An error calls the value ``name``."""
        try:
            return self._templated(raw)
        except Exception as error:  # A filter or a lookup may raise anything.
            first_error = error
        # Raised outside the except block, so that Ansible cannot print the first error as the context.
        raise InvalidInput(self._describe_failure(name, raw, first_error))

    def _templated(self, raw: object) -> Any:
        # Inside a mapping, newer releases of ansible-core drop an omitted value instead of raising.
        wrapper = plain(self._templar.template({"value": raw}))
        return _without_omitted(wrapper, self._task_vars.get("omit")).get("value")

    def _describe_failure(self, name: str, raw: object, error: Exception) -> Problem:
        # Template each scalar separately, to find the place of the error.
        failing_path = name
        for path, value in _scalars(name, raw):
            try:
                self._templated(value)
            except Exception as scalar_error:
                failing_path = path
                error = scalar_error
                break
        cause = redact(_cause(error), set(self._secret_values(name, raw)))
        cause = QUOTED_DATA.sub("...", cause)
        cause = PEM_LINE.sub("********", cause)
        cause = " ".join(cause.split()).removeprefix("...: ")
        # ansible-core 2.16 gives the cause twice.
        cause = re.sub(r"^(.+)\. \1$", r"\1", cause[: 3 * LONGEST_CAUSE])
        text = f"The value cannot be templated: {as_sentence(cause[:LONGEST_CAUSE])}"
        return Problem(Code.INVALID_VALUE, failing_path, text)

    def _secret_values(self, name: str, raw: object) -> Iterator[str]:
        """Yield each value whose key is named like a secret, and the secret variables that such a value uses."""
        for path, value in _scalars(name, raw):
            if not SECRET_NAME.search(path.rpartition(".")[2]):
                continue
            text = _text(value)
            yield text
            for word in re.findall(r"\w+", text):
                if SECRET_NAME.search(word) or word.startswith("vault"):
                    yield _text(self._task_vars.get(word))


def _scalars(path: str, value: object) -> Iterator[tuple[str, object]]:
    """Yield each nested value that is neither a mapping nor a list, with its path."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _scalars(f"{path}.{key}", item)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _scalars(f"{path}[{index}]", item)
    else:
        yield path, value


def _text(value: object) -> str:
    try:
        return "" if value is None else str(value).strip()
    except Exception:  # A vaulted value that cannot be decrypted cannot be shown either.
        return ""


def _cause(error: BaseException) -> str:
    """Return the first message in a chain of errors that quotes no value or template, or else the last message."""
    message = str(error)
    inner = error.__cause__ or error.__context__
    if inner and (QUOTED_DATA.search(message) or "{{" in message or "{%" in message):
        return _cause(inner) or message
    return message


def _without_omitted(value: Any, marker: object) -> Any:
    """Remove the keys whose value is ``omit``.

    Up to ansible-core 2.18, ``omit`` is the text ``marker``, which Ansible removes only from a task's own arguments.
    """
    if not isinstance(marker, str):
        return value
    if isinstance(value, dict):
        return {key: _without_omitted(item, marker) for key, item in value.items() if item != marker}
    if isinstance(value, list):
        return [_without_omitted(item, marker) for item in value]
    return value
