# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Keep secrets out of a task's output, in the way that this release of ansible-core does it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from ansible.module_utils.common.parameters import remove_values

from .._http.answers import PRIVATE_KEY
from .._target.entry import entry_secrets

# The newest releases of ansible-core mask registered secrets in all output. Older releases need a result without them.
try:
    from ansible.module_utils.secrets import register_secrets  # type: ignore[import-not-found,unused-ignore]
except ImportError:
    MASKS_OUTPUT = False
else:
    MASKS_OUTPUT = True


def unmarked_secrets(arguments: Mapping[str, Any]) -> set[str]:
    """Return the secrets that no argument spec marks: those of ``cloud``, and private keys in any option."""
    return entry_secrets(arguments.get("cloud")) | _private_keys(arguments)


def _private_keys(value: object) -> set[str]:
    """Return each text, at any depth, that contains a private key."""
    if isinstance(value, str) and PRIVATE_KEY.search(value):
        return {value}
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list):
        return {key for item in value for key in _private_keys(item)}
    return set()


def hidden(result: dict[str, Any], secrets: set[str]) -> dict[str, Any]:
    """Return a result that shows none of the secrets."""
    if MASKS_OUTPUT:
        register_secrets(secrets)
        return result
    if not secrets:
        return result
    # Ansible would also mask the value of ``changed`` or ``failed`` if a password happened to be "True".
    flags = {name: value for name, value in result.items() if isinstance(value, bool)}
    return {**_without(result, secrets), **flags}


def _without(value: Any, secrets: set[str]) -> Any:
    # remove_values is slow on long lists, so it gets only the parts that hold a secret.
    text = json.dumps(value, default=str)
    escaped_secrets = (json.dumps(secret)[1:-1] for secret in secrets)  # The slice removes the quotes.
    if not any(escaped in text for escaped in escaped_secrets):
        return value
    if isinstance(value, dict):
        return {name: _without(item, secrets) for name, item in value.items()}
    return remove_values(value, secrets)
