# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The entry point of a module that runs in a separate process, and not inside the action plugin."""

from __future__ import annotations

import json
from typing import Any

from ansible.module_utils.basic import AnsibleModule, missing_required_lib

from .._cache.payload import PAYLOAD_KEY, CachePayload
from .._http.answers import redact
from .._http.transport import HAS_REQUESTS
from .._target.entry import entry_secrets
from .controller import CONTROLLER, Controller
from .execute import execute
from .jobs import Module
from .secrets import hidden, unmarked_secrets


class _ElbModule(AnsibleModule):
    """Receives what the action plugin sends besides the options, and keeps secrets out of the system log."""

    payload = CachePayload()
    controller = Controller()

    @property
    def params(self) -> dict[str, Any]:
        return self._task_options

    @params.setter
    def params(self, arguments: dict[str, Any]) -> None:
        # These two are not options. They must be taken out before AnsibleModule validates and logs the options.
        if CONTROLLER in arguments:
            self.controller = Controller(**json.loads(arguments.pop(CONTROLLER)))
        if PAYLOAD_KEY in arguments:
            self.payload = CachePayload(**json.loads(arguments.pop(PAYLOAD_KEY)))
        self._task_options = arguments

    def log(self, msg: str, log_args: dict[str, Any] | None = None) -> None:
        # Ansible logs nested options by their repr, in which it does not recognise a secret of several lines.
        secrets = entry_secrets(self.params.get("cloud"))
        # So also remove each secret as repr() writes it, without the quotes.
        secrets |= {repr(secret)[1:-1] for secret in secrets}
        if log_args:
            log_args = {name: redact(str(value), secrets) for name, value in log_args.items()}
        super().log(redact(msg, secrets), log_args)


def run_module(module: Module) -> None:
    ansible = _ElbModule(argument_spec=module.argument_spec, supports_check_mode=True)
    secrets = unmarked_secrets(ansible.params)
    ansible.no_log_values.update(secrets)
    if not HAS_REQUESTS:
        ansible.fail_json(msg=missing_required_lib("requests"))
    outcome = execute(
        module,
        ansible.params,
        check_mode=ansible.check_mode,
        # Despite their names, Ansible's guide for developers documents these two attributes for modules.
        diff_mode=ansible._diff,
        verbose=bool(ansible._verbosity),
        payload=ansible.payload,
        controller=ansible.controller,
    )
    result = hidden(outcome, secrets)
    if ansible.payload.secret and ansible.payload.comes_back:
        result[PAYLOAD_KEY] = ansible.payload.updates
    for warning in result.pop("warnings", ()):
        ansible.warn(warning)
    if result.pop("failed", False):
        ansible.fail_json(**result)
    ansible.exit_json(**result)
