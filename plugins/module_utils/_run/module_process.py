# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The entry point of a module that runs in a process of its own."""

from __future__ import annotations

import json
from typing import Any

from ansible.module_utils.basic import AnsibleModule, missing_required_lib

from .._cache.payload import PARCEL, Parcel
from .._http.answers import conceal
from .._http.transport import HAS_REQUESTS
from .._target.entry import entry_secrets
from .controller import CONTROLLER, Controller
from .execute import execute
from .jobs import Module
from .secrets import hidden, unmarked_secrets


class _DiscreetModule(AnsibleModule):
    parcel: Parcel
    controller: Controller

    def _load_params(self) -> None:
        super()._load_params()
        # These are no options, so they are taken out before the options are checked and logged.
        self.controller = Controller(**json.loads(self.params.pop(CONTROLLER, "{}")))
        self.parcel = Parcel(**json.loads(self.params.pop(PARCEL, "{}")))

    def log(self, msg: str, log_args: dict[str, Any] | None = None) -> None:
        # Ansible logs nested options by their repr, in which it does not recognise a secret of several lines.
        secrets = {form for secret in entry_secrets(self.params.get("cloud")) for form in (secret, repr(secret)[1:-1])}
        fields = log_args and {name: conceal(str(value), secrets) for name, value in log_args.items()}
        super().log(conceal(msg, secrets), fields)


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
        ansible.parcel,
        ansible.controller,
    )
    result = hidden(outcome, secrets)
    if ansible.parcel.secret and ansible.parcel.comes_back:
        result[PARCEL] = ansible.parcel.updates
    for warning in result.pop("warnings", ()):
        ansible.warn(warning)
    if result.pop("failed", False):
        ansible.fail_json(**result)
    ansible.exit_json(**result)
