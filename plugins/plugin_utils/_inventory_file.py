# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Template and check the options of an inventory file.

A name that ends in ``SPEC`` is an Ansible argument spec.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ansible.template import Templar

from ..module_utils._errors import raise_if_any
from ..module_utils._http.settings import CONNECTION_SPEC
from ..module_utils._problems import Code, Problem
from ..module_utils._schema.arguments import ArgumentChecker, described_value
from ..module_utils._schema.spelling import suggestion
from ..module_utils._schema.unknown_options import option_names
from ._plain import plain

TEXT_LIST = {"type": "list", "elements": "str"}
# The options that this collection reads. They may hold templates.
COLLECTION_SPEC = {
    **CONNECTION_SPEC,
    "loadbalancers": {**TEXT_LIST, "aliases": ["loadbalancer"]},
    "pools": {**TEXT_LIST, "aliases": ["pool"]},
}
# The options that Ansible reads itself. Some hold expressions for Ansible, so none is templated here.
ANSIBLE_SPEC: dict[str, Mapping[str, Any]] = {
    **{name: {"type": "str"} for name in ("plugin", "cache_plugin", "cache_connection", "cache_prefix")},
    **{name: {"type": "bool"} for name in ("cache", "strict", "use_extra_vars", "leading_separator")},
    "cache_timeout": {"type": "int"},
    "compose": {"type": "dict"},
    "groups": {"type": "dict"},
    "keyed_groups": {"type": "list", "elements": "dict"},
}
# Ansible's options that hold expressions, each with the word for its type in a message.
EXPRESSION_OPTIONS = {"compose": "mapping", "groups": "mapping", "keyed_groups": "list"}
SPEC = {**COLLECTION_SPEC, **ANSIBLE_SPEC, "hostnames": TEXT_LIST}
# The option that a key means. A key is an option's name or an alias.
OPTION_OF = option_names(SPEC)


class InventoryFile:
    """The checked options of an inventory file. The constructor raises InvalidInput with all errors."""

    def __init__(self, content: Mapping[str, Any], templar: Templar) -> None:
        checker = ArgumentChecker()
        checker.warnings.extend(_unknown_key_warnings(content))
        values = _templated_values(content, templar, checker.errors)

        # A single expression may hold commas, so it must not be split like other lists.
        hostnames = content.get("hostnames") or []
        if not isinstance(hostnames, list):
            hostnames = [hostnames]
        checker.errors.extend(_hostname_errors(hostnames))

        checked = checker.checked(SPEC, {**values, "hostnames": None})
        checker.errors.extend(_errors_of_expressions_as_text(content))
        raise_if_any(checker.errors)

        self.warnings = checker.warnings
        # The expressions for a host's name.
        self.hostnames: list[str] = hostnames
        # The values for COLLECTION_SPEC.
        self.options = {name: checked[name] for name in COLLECTION_SPEC}
        # The values for ANSIBLE_SPEC that the file sets.
        self.ansible_options: dict[str, Any] = {}
        for name in ANSIBLE_SPEC:
            if content.get(name) is not None:
                # Ansible evaluates an expression only if it still has the marks that Ansible's loader gave it.
                self.ansible_options[name] = content[name] if name in EXPRESSION_OPTIONS else checked[name]


def _unknown_key_warnings(content: Mapping[str, Any]) -> list[Problem]:
    warnings = []
    for key in content:
        if key not in OPTION_OF:
            text = f"This key is not an option of the inventory, and is ignored.{suggestion(str(key), OPTION_OF)}"
            warnings.append(Problem(Code.UNKNOWN_OPTION, str(key), text))
    return warnings


def _templated_values(content: Mapping[str, Any], templar: Templar, errors: list[Problem]) -> dict[str, Any]:
    """Return the values of the known keys. A value that cannot be templated is left out, and added to ``errors``."""
    values = {}
    for key, value in content.items():
        if key not in OPTION_OF:
            continue
        try:
            # Only "{{" counts, because a secret may hold "{#" or "{%" by chance.
            is_template = OPTION_OF[key] in COLLECTION_SPEC and "{{" in repr(plain(value))
            values[key] = plain(templar.template(value) if is_template else value)
        except Exception as error:  # Before ansible-core 2.19, Ansible does not wrap a template's errors.
            errors.append(_template_error(key, error))
    return values


def _template_error(key: str, error: Exception) -> Problem:
    # The error may quote the template, which may be a secret with braces in it.
    is_secret = key == "cloud" or SPEC[OPTION_OF[key]].get("no_log")
    cause = "" if is_secret else f" ({error})"
    text = f"The value cannot be rendered{cause}. If the value is not a template, tag it with !unsafe."
    return Problem(Code.INVALID_VALUE, key, text)


def _hostname_errors(hostnames: list[object]) -> list[Problem]:
    errors = []
    for index, expression in enumerate(hostnames):
        if not isinstance(expression, str):
            text = f"The value must be an expression, as text, not {described_value(plain(expression), option={})}."
            errors.append(Problem(Code.INVALID_VALUE, f"hostnames[{index}]", text))
    return errors


def _errors_of_expressions_as_text(content: Mapping[str, Any]) -> list[Problem]:
    """Refuse text such as ``a=b``. A module accepts such text as a mapping, but Ansible's inventory does not."""
    errors = []
    for name, type_word in EXPRESSION_OPTIONS.items():
        value = content.get(name)
        # Text that a module would refuse has an error already.
        if isinstance(value, str) and _module_would_accept(name, plain(value)):
            errors.append(Problem(Code.INVALID_VALUE, name, f"The value must be a {type_word}, not text."))
    return errors


def _module_would_accept(name: str, text: str) -> bool:
    checker = ArgumentChecker()
    checker.checked({name: SPEC[name]}, {name: text})
    return not checker.errors
