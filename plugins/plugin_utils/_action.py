# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run a module's own code in the controller's worker, where that gives the same result as a module process."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from ansible import constants, context
from ansible.errors import AnsibleError
from ansible.module_utils.parsing.convert_bool import boolean
from ansible.plugins.action import ActionBase

from ..module_utils._backoff import reporting_progress
from ..module_utils._cache.payload import PAYLOAD_KEY, CachePayload

# Imported here, not on first use: Ansible loads this file once, before it forks a worker for each task.
from ..module_utils._errors import ElbError, InvalidInput, raise_if_any
from ..module_utils._http.transport import HAS_REQUESTS
from ..module_utils._http.trust import ca_bundle, shared_context
from ..module_utils._run.controller import CONTROLLER, Controller, hold_run_lock
from ..module_utils._run.execute import execute
from ..module_utils._run.jobs import Module
from ..module_utils._run.secrets import hidden, unmarked_secrets
from ..module_utils._schema.arguments import Arguments
from ._cache_sync import CacheSync, CacheUse, SharedCounters
from ._clouds_yaml import opener, with_cloud
from ._plain import plain
from ._progress import progress_printer
from ._variables import Variables

COLLECTION = "elbkit.cloud"
# Ansible makes it anew for each run, for the user alone, and removes it.
RUN_FOLDER: str = constants.DEFAULT_LOCAL_TMP  # type: ignore[attr-defined]
SHARED_COUNTERS = SharedCounters.shared()
MAIN_PROCESS = os.getpid()
RUN_LOCK = hold_run_lock(RUN_FOLDER)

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
        try:
            given = self._given(task_vars)
            with _surroundings(environment, directory):
                parameters = reader.checked(self.module.argument_spec, given)
                raise_if_any(reader.errors)
            parameters = self._completed(parameters, task_vars)
            controller = self._controller(parameters, task_vars)
            with _surroundings(environment, directory):
                parameters = with_cloud(parameters, os.environ, directory, opener(self._loader), reader.warnings)
                in_process, role = self._may_run_in_process(task_vars), self._role(task_vars)
        except ElbError as error:
            outcome = self._finished({"failed": True, "changed": False, "msg": str(error)}, parameters, task_vars)
        else:

            def run_task(payload: CachePayload) -> dict[str, Any]:
                if not in_process:
                    return self._run_module_process(parameters, payload, controller, task_vars)
                modes = (bool(self._task.check_mode), bool(self._task.diff), bool(self._display.verbosity))
                say = progress_printer(str(task_vars.get("inventory_hostname")), lambda: self._secrets_of(parameters))
                with _surroundings(environment, directory), reporting_progress(None if self._task.no_log else say):
                    done = execute(self.module, parameters, *modes, payload, controller)
                return self._finished(done, parameters, task_vars)

            outcome = CacheSync(RUN_FOLDER, SHARED_COUNTERS, role).run(run_task)
        if reader.warnings:
            outcome["warnings"] = [*map(str, reader.warnings), *outcome.get("warnings", ())]
        target = outcome.pop("target", "")
        if target and not self._task.no_log:
            self._display.v(target)
        return {**result, **outcome}

    def _given(self, task_vars: Mapping[str, Any]) -> dict[str, Any]:
        return dict(plain(self._task.args))

    def _completed(self, parameters: dict[str, Any], task_vars: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments with what only the controller knows."""
        return parameters

    def _controller(self, parameters: Mapping[str, Any], task_vars: Mapping[str, Any]) -> Controller:
        # Another host cannot see the lock, and a process cannot test a lock that it holds itself.
        sees_lock = self._connection.transport == "local" and os.getpid() != MAIN_PROCESS
        # An asynchronous task is meant to outlive the run.
        return Controller(RUN_LOCK if sees_lock and not self._task.async_val else "")

    def _is_on(self, variable: str, task_vars: Mapping[str, Any]) -> bool:
        wish = Variables(self._templar, task_vars).template(variable, task_vars.get(variable, True))
        try:
            return bool(boolean(wish))
        except TypeError:
            raise InvalidInput([f"{variable}: must be true or false, not {wish!r}"]) from None

    def _may_run_in_process(self, task_vars: Mapping[str, Any]) -> bool:
        return bool(
            self._is_on("elb_in_process", task_vars)
            and HAS_REQUESTS
            and self._connection.transport == "local"
            and not (self._task.async_val or self._connection.become)
            # There, looking up proxies or hosts after a fork can crash the process.
            and sys.platform != "darwin"
        )

    def _role(self, task_vars: Mapping[str, Any]) -> CacheUse:
        in_dry_run, only_plans = bool(context.CLIARGS.get("check")), bool(self._task.check_mode)
        return CacheUse(
            remembers=self._is_on("elb_remember", task_vars),
            in_dry_run=in_dry_run,
            plans_for_later=in_dry_run and only_plans and not self._is_always_dry(task_vars),
            may_write=self.module.writes and not only_plans,
            is_async=bool(self._task.async_val),
        )

    def _is_always_dry(self, task_vars: Mapping[str, Any]) -> bool:
        """Tell whether the keyword check_mode, wherever it is set, would hold in the real run too."""
        # By now the task's attribute no longer tells the keyword from the command line.
        own = (self._task.get_ds() or {}).get("check_mode")
        for keyword in (own, self._task._get_parent_attribute("check_mode", omit=True)):
            # What is unset or omitted is no boolean, or in newer releases raises.
            with contextlib.suppress(AnsibleError, TypeError):
                if isinstance(keyword, str):
                    variables = {**task_vars, "ansible_check_mode": False}
                    keyword = self._templar.copy_with_new_env(available_variables=variables).template(keyword)
                return bool(boolean(keyword))
        return False

    def _run_module_process(
        self, arguments: dict[str, Any], payload: CachePayload, controller: Controller, task_vars: dict[str, Any]
    ) -> dict[str, Any]:
        is_async = bool(self._task.async_val and not self._connection.has_native_async)
        result: dict[str, Any] = self._execute_module(
            module_name=f"{COLLECTION}.{self.module_name}",
            module_args={**arguments, PAYLOAD_KEY: json.dumps(vars(payload)), CONTROLLER: json.dumps(vars(controller))},
            task_vars=task_vars,
            wrap_async=is_async,
        )
        payload.comes_back = PAYLOAD_KEY in result
        payload.updates = plain(result.pop(PAYLOAD_KEY, {}))
        return result

    def _finished(
        self, result: dict[str, Any], parameters: Mapping[str, Any], task_vars: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Add and hide what AnsibleModule would."""
        if _returns_invocation(task_vars):
            result["invocation"] = {"module_args": parameters}
        return hidden(result, self._secrets_of(parameters))

    def _secrets_of(self, parameters: Mapping[str, Any]) -> set[str]:
        return _secrets(self.module.argument_spec, parameters) | unmarked_secrets(parameters)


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
