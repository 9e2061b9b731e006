# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run a module's own code in the controller's worker, where that gives the same result as a module process."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from ansible import constants
from ansible.module_utils.parsing.convert_bool import boolean
from ansible.plugins.action import ActionBase

# Imported here, not on first use: Ansible loads this file once, before it forks a worker for each task.
from ..module_utils._errors import ElbError, InvalidInput, refuse
from ..module_utils._http.transport import HAS_REQUESTS
from ..module_utils._http.trust import ca_bundle, shared_context
from ..module_utils._run.execute import execute
from ..module_utils._run.jobs import Module
from ..module_utils._run.secrets import hidden, unmarked_secrets
from ..module_utils._schema.arguments import Arguments
from ._clouds_yaml import opener, with_cloud
from ._plain import plain

COLLECTION = "elbkit.cloud"

if HAS_REQUESTS:
    # For the same reason: each worker inherits the parsed bundle.
    shared_context(ca_bundle())


class InProcessAction(ActionBase):
    """The action of every module of the collection."""

    module_name: str
    module: Module
    _supports_check_mode = True
    _supports_async = True

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        task_vars = task_vars or {}
        result: dict[str, Any] = super().run(tmp, task_vars)
        environment: dict[str, Any] = {}
        self._compute_environment_string(environment)
        environment = {str(name): str(value) for name, value in environment.items()}
        directory = self._loader.get_basedir()
        # Checked here both ways: a module process that refuses its arguments may print their secrets.
        reader = Arguments()
        parameters: dict[str, Any] = {}
        in_process = True
        with _surroundings(environment, directory):
            try:
                parameters = reader.checked(self.module.argument_spec, plain(self._task.args))
                refuse(reader.faults)
                parameters = with_cloud(parameters, os.environ, directory, opener(self._loader), reader.warnings)
                in_process = self._may_run_in_process(task_vars)
            except ElbError as error:
                outcome: dict[str, Any] = {"failed": True, "changed": False, "msg": str(error)}
            else:
                modes = (bool(self._task.check_mode), bool(self._task.diff), bool(self._display.verbosity))
                outcome = execute(self.module, parameters, *modes) if in_process else {}
        if in_process:
            outcome = self._finished(outcome, parameters, task_vars)
        else:
            outcome = self._run_module_process(parameters, task_vars)
        if reader.warnings:
            outcome["warnings"] = [*reader.warnings, *outcome.get("warnings", ())]
        target = outcome.pop("target", "")
        if target and not self._task.no_log:
            self._display.v(target)
        return {**result, **outcome}

    def _may_run_in_process(self, task_vars: Mapping[str, Any]) -> bool:
        wish = self._templar.template(task_vars.get("elb_in_process", True))
        try:
            is_wanted = boolean(wish)
        except TypeError:
            raise InvalidInput([f"elb_in_process: must be true or false, not {wish!r}"]) from None
        return bool(
            is_wanted
            and HAS_REQUESTS
            and self._connection.transport == "local"
            and not (self._task.async_val or self._connection.become)
            # There, looking up proxies or hosts after a fork can crash the process.
            and sys.platform != "darwin"
        )

    def _run_module_process(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> dict[str, Any]:
        is_async = bool(self._task.async_val and not self._connection.has_native_async)
        result: dict[str, Any] = self._execute_module(
            module_name=f"{COLLECTION}.{self.module_name}",
            module_args=arguments,
            task_vars=task_vars,
            wrap_async=is_async,
        )
        return result

    def _finished(
        self, result: dict[str, Any], parameters: Mapping[str, Any], task_vars: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Add and hide what AnsibleModule would."""
        if _returns_invocation(task_vars):
            result["invocation"] = {"module_args": parameters}
        return hidden(result, _secrets(self.module.argument_spec, parameters) | unmarked_secrets(parameters))


def _secrets(spec: Mapping[str, Any], arguments: Mapping[str, Any]) -> set[str]:
    found = {str(arguments[name]) for name, option in spec.items() if option.get("no_log") and arguments.get(name)}
    for name, option in spec.items():
        value = arguments.get(name) if "options" in option else None
        for item in filter(None, value if isinstance(value, list) else [value]):
            found |= _secrets(option["options"], item)
    return found


def _returns_invocation(task_vars: Mapping[str, Any]) -> bool:
    # Newer releases of ansible-core add it only on request.
    if not hasattr(constants, "INJECT_INVOCATION"):
        return True
    return bool(constants.config.get_config_value("INJECT_INVOCATION", variables=task_vars))


@contextlib.contextmanager
def _surroundings(environment: Mapping[str, str], directory: str) -> Iterator[None]:
    """Give the worker a module process's variables and directory. The items of a loop share one worker."""
    variables, start = {name: os.environ.get(name) for name in environment}, os.getcwd()
    os.environ.update(environment)
    os.chdir(directory)
    try:
        yield
    finally:
        os.chdir(start)
        for name, value in variables.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
