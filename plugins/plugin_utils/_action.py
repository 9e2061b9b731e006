# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run a module's own code in the controller's worker, where that gives the same result as a module process."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from ansible import constants
from ansible.module_utils.common.arg_spec import ArgumentSpecValidator
from ansible.module_utils.errors import UnsupportedError
from ansible.module_utils.parsing.convert_bool import boolean
from ansible.plugins.action import ActionBase

# Imported here, not on first use: Ansible loads this file once, before it forks a worker for each task.
from ..module_utils._errors import ElbError, InvalidInput
from ..module_utils._http.transport import HAS_REQUESTS
from ..module_utils._http.trust import ca_bundle, shared_context
from ..module_utils._module import Module
from ..module_utils._runner import execute
from ..module_utils._secrets import hidden, stray_keys
from ._clouds_yaml import with_cloud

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
        try:
            # What a module would receive: plain JSON, with vaulted values opened.
            arguments = json.loads(json.dumps(self._task.args, default=str))
            arguments = with_cloud(arguments, {**os.environ, **environment}, directory)
            in_process = self._may_run_in_process(task_vars)
        except ElbError as error:
            return {**result, "failed": True, "changed": False, "msg": str(error)}
        with _surroundings(environment, directory):
            # Checked here both ways: a module process that refuses its arguments may print their secrets.
            parameters, fault = self._validated(arguments)
            if fault:
                refusal = {"failed": True, "changed": False, "msg": fault}
                return {**result, **self._finished(refusal, arguments, parameters, task_vars)}
            if in_process:
                outcome = execute(self.module, parameters, bool(self._task.check_mode), bool(self._task.diff))
                return {**result, **self._finished(outcome, arguments, parameters, task_vars)}
        return {**result, **self._run_module_process(arguments, task_vars)}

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

    def _validated(self, arguments: dict[str, Any]) -> tuple[dict[str, Any], str]:
        """Return the parameters and all their faults, where AnsibleModule would name only the first."""
        try:
            outcome = ArgumentSpecValidator(self.module.argument_spec).validate(arguments)
        except ValueError as error:  # ansible-core 2.16, for some text where a mapping belongs.
            return arguments, f"unable to evaluate string as dictionary: {error}"
        faults = [
            f"Unsupported parameters: {error.msg}" if isinstance(error, UnsupportedError) else error.msg
            for error in outcome.errors.errors
        ]
        return outcome.validated_parameters, "; ".join(faults)

    def _finished(
        self,
        result: dict[str, Any],
        arguments: Mapping[str, Any],
        parameters: Mapping[str, Any],
        task_vars: Mapping[str, Any],
    ) -> dict[str, Any]:
        """Add and hide what AnsibleModule would."""
        spec = self.module.argument_spec
        doubled = _doubled_aliases(spec, arguments)
        if doubled:
            result["warnings"] = [*doubled, *result.get("warnings", ())]
        if _returns_invocation(task_vars):
            result["invocation"] = {"module_args": parameters}
        return hidden(result, _secrets(spec, parameters) | stray_keys(parameters))


def _nested(
    spec: Mapping[str, Any], arguments: Any, at: str = ""
) -> Iterator[tuple[str, str, Mapping[str, Any], Mapping[str, Any]]]:
    """Yield the path, name and spec of each option, at any depth, with the arguments that hold it."""
    if not isinstance(arguments, Mapping):
        return
    for name, option in spec.items():
        yield at, name, option, arguments
        value = arguments.get(name) if "options" in option else None
        if isinstance(value, list):
            for index, item in enumerate(value):
                yield from _nested(option["options"], item, f"{at}{name}[{index}].")
        elif value:
            yield from _nested(option["options"], value, f"{at}{name}.")


def _secrets(spec: Mapping[str, Any], arguments: Mapping[str, Any]) -> set[str]:
    return {
        str(holder[name])
        for _at, name, option, holder in _nested(spec, arguments)
        if option.get("no_log") and holder.get(name)
    }


def _doubled_aliases(spec: Mapping[str, Any], arguments: Mapping[str, Any]) -> list[str]:
    return [
        f"Both option {at}{name} and its alias {at}{alias} are set."
        for at, name, option, holder in _nested(spec, arguments)
        for alias in option.get("aliases", ())
        if name in holder and alias in holder
    ]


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
