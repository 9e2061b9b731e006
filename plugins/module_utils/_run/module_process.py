# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The entry point of a module that runs in a process of its own."""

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


class _DiscreetModule(AnsibleModule):
    payload: CachePayload
    controller: Controller

    def _load_params(self) -> None:
        super()._load_params()
        # These are no options, so they are taken out before the options are checked and logged.
        self.controller = Controller(**json.loads(self.params.pop(CONTROLLER, "{}")))
        self.payload = CachePayload(**json.loads(self.params.pop(PAYLOAD_KEY, "{}")))

    def log(self, msg: str, log_args: dict[str, Any] | None = None) -> None:
        # Ansible logs nested options by their repr, in which it does not recognise a secret of several lines.
        secrets = {form for secret in entry_secrets(self.params.get("cloud")) for form in (secret, repr(secret)[1:-1])}
        fields = log_args and {name: redact(str(value), secrets) for name, value in log_args.items()}
        super().log(redact(msg, secrets), fields)


def run_module(module: Module) -> None:
    ansible = _DiscreetModule(argument_spec=module.argument_spec, supports_check_mode=True)
    secrets = unmarked_secrets(ansible.params)
    ansible.no_log_values.update(secrets)
    if not HAS_REQUESTS:
        ansible.fail_json(msg=missing_required_lib("requests"))
    outcome = execute(
        module,
        ansible.params,
        ansible.check_mode,
        ansible._diff,
        bool(ansible._verbosity),
        ansible.payload,
        ansible.controller,
    )
    result = hidden(outcome, secrets)
    if ansible.payload.secret and ansible.payload.comes_back:
        result[PAYLOAD_KEY] = ansible.payload.updates
    for warning in result.pop("warnings", ()):
        ansible.warn(warning)
    if result.pop("failed", False):
        ansible.fail_json(**result)
    ansible.exit_json(**result)
