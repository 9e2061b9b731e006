# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run a module's code inside the action plugin, if that gives the same result as a separate module process.

Ansible loads this file once, in its main process, and then forks a worker for each task. So everything is imported
and prepared at the top of this file, and not on first use.

A "worker" is such a forked process on the controller. A "module process" is the separate Python process in which
Ansible normally runs a module. The "payload" is one task's copy of the cache that all tasks of the run share.
"""

from __future__ import annotations

import contextlib
import functools
import json
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from ansible import constants
from ansible.errors import AnsibleError
from ansible.module_utils.parsing.convert_bool import boolean
from ansible.plugins.action import ActionBase

from ..module_utils._backoff import reporting_progress
from ..module_utils._cache.payload import PAYLOAD_KEY, CachePayload
from ..module_utils._errors import ElbError, InvalidInput, raise_if_any
from ..module_utils._fast_start import CACHE_VARIABLE
from ..module_utils._http.transport import HAS_REQUESTS
from ..module_utils._http.trust import ca_bundle, shared_context
from ..module_utils._problems import Code, Problem
from ..module_utils._run.controller import CONTROLLER, Controller, hold_run_lock
from ..module_utils._run.execute import execute
from ..module_utils._run.jobs import Module
from ..module_utils._run.secrets import hidden, unmarked_secrets
from ..module_utils._schema.arguments import ArgumentChecker
from ._ansible_internals import InternalsChanged, check_mode_keywords, decrypt_vault
from ._cache_sync import CacheSync, CacheUse, SharedCounters
from ._clouds_yaml import with_cloud
from ._plain import plain
from ._progress import progress_printer
from ._variables import Variables

COLLECTION = "elbkit.cloud"
# Ansible creates this folder for each run, and removes it afterwards. Only the user can read it.
RUN_FOLDER: str = constants.DEFAULT_LOCAL_TMP  # type: ignore[attr-defined]
SHARED_COUNTERS = SharedCounters.shared()
MAIN_PROCESS = os.getpid()
RUN_LOCK = hold_run_lock(RUN_FOLDER)

if HAS_REQUESTS:
    # Parse the CA bundle once. Each worker inherits the result.
    shared_context(ca_bundle())


class InProcessAction(ActionBase):
    """The base class of the action of each module."""

    module_name: str
    module: Module
    _supports_check_mode = True
    _supports_async = True

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        task_vars = task_vars or {}
        result: dict[str, Any] = super().run(tmp, task_vars)
        # The warnings that arise on the controller, after the arguments are checked.
        self._warnings: list[Problem] = []
        environment = self._task_environment()
        directory = self._loader.get_basedir()
        # The arguments are checked here even for a module process, which may print their secrets if it refuses them.
        checker = ArgumentChecker()
        parameters: dict[str, Any] = {}
        try:
            given = self._given_arguments(task_vars)
            with _like_module_process(environment, directory):
                parameters = checker.checked(self.module.argument_spec, given)
                raise_if_any(checker.errors)
            parameters = self._completed_parameters(parameters, task_vars)
            controller = self._controller(parameters, task_vars)
            with _like_module_process(environment, directory):
                decrypt = functools.partial(decrypt_vault, self._loader)
                parameters = with_cloud(parameters, os.environ, directory, decrypt, self._warnings)
                in_process = self._may_run_in_process(task_vars)
                cache_use = self._cache_use(task_vars)
        except ElbError as error:
            failure = {"failed": True, "changed": False, "msg": str(error)}
            outcome = self._finish_result(failure, parameters, task_vars)
        else:

            def run_task(payload: CachePayload) -> dict[str, Any]:
                if not in_process:
                    return self._run_module_process(parameters, payload, controller, task_vars)
                with _like_module_process(environment, directory):
                    module_result = self._run_in_process(parameters, payload, controller, task_vars)
                return self._finish_result(module_result, parameters, task_vars)

            outcome = CacheSync(RUN_FOLDER, SHARED_COUNTERS, cache_use).run(run_task)

        warnings = [str(warning) for warning in (*checker.warnings, *self._warnings)]
        if warnings:
            outcome["warnings"] = [*warnings, *outcome.get("warnings", ())]
        target = outcome.pop("target", "")
        if target and not self._task.no_log:
            self._display.v(target)
        return {**result, **outcome}

    def _given_arguments(self, task_vars: Mapping[str, Any]) -> dict[str, Any]:
        """Return the task's arguments, not yet checked."""
        return dict(plain(self._task.args))

    def _completed_parameters(self, parameters: dict[str, Any], task_vars: Mapping[str, Any]) -> dict[str, Any]:
        """Return the checked arguments. A subclass adds what only the controller knows."""
        return parameters

    def _controller(self, parameters: Mapping[str, Any], task_vars: Mapping[str, Any]) -> Controller:
        """Return what the module gets in addition to its options."""
        # Another host cannot see the lock, and a process cannot test a lock that it holds itself.
        sees_lock = self._connection.transport == "local" and os.getpid() != MAIN_PROCESS
        # An asynchronous task is meant to outlive the run.
        return Controller(run_lock=RUN_LOCK if sees_lock and not self._task.async_val else "")

    def _task_environment(self) -> dict[str, str]:
        """Return the variables of the keyword ``environment``, as a module process would get them."""
        # The keyword is one mapping, or a list in which a later mapping overrides an earlier mapping.
        keyword = self._task.environment
        mappings = keyword if isinstance(keyword, list) else [keyword]
        environment: dict[object, object] = {}
        for mapping in mappings:
            if mapping:
                environment.update(self._templar.template(mapping))
        if environment:
            # Ansible also templates the merged mapping before it starts a module process.
            environment = self._templar.template(environment)
        return {str(name): str(value) for name, value in environment.items()}

    def _boolean_variable(self, variable: str, task_vars: Mapping[str, Any]) -> bool:
        """Return the value of a boolean variable that is true by default."""
        value = Variables(self._templar, task_vars).template(variable, task_vars.get(variable, True))
        try:
            return bool(boolean(value))
        except TypeError:
            text = f"The value must be true or false, not {value!r}."
            raise InvalidInput(Problem(Code.INVALID_VALUE, variable, text)) from None

    def _may_run_in_process(self, task_vars: Mapping[str, Any]) -> bool:
        return bool(
            self._boolean_variable("elb_in_process", task_vars)
            and HAS_REQUESTS
            and self._connection.transport == "local"
            and not (self._task.async_val or self._connection.become)
            # On macOS, looking up proxies or hosts after a fork can crash the process.
            and sys.platform != "darwin"
        )

    def _cache_use(self, task_vars: Mapping[str, Any]) -> CacheUse:
        # This variable follows the command line, and not the keyword check_mode.
        in_dry_run = bool(task_vars.get("ansible_check_mode"))
        in_check_mode = bool(self._task.check_mode)
        return CacheUse(
            is_enabled=self._boolean_variable("elb_remember", task_vars),
            in_dry_run=in_dry_run,
            saves_plans=in_dry_run and in_check_mode and not self._is_check_mode_forced(task_vars),
            may_write=self.module.writes and not in_check_mode,
            is_async=bool(self._task.async_val),
            is_on_controller=self._connection.transport == "local",
        )

    def _is_check_mode_forced(self, task_vars: Mapping[str, Any]) -> bool:
        """Tell whether the keyword check_mode would keep this task from writing in the real run too."""
        try:
            keywords = check_mode_keywords(self._task)
        except InternalsChanged as error:
            consequence = (
                "This dry run assumes that the real run also makes the changes of tasks with check_mode: true."
            )
            self._warnings.append(error.as_warning(consequence))
            return False
        for keyword in keywords:
            # A keyword that is unset or omitted is not a boolean. In newer releases, templating an omitted one raises.
            with contextlib.suppress(AnsibleError, TypeError):
                if isinstance(keyword, str):
                    real_run_vars = {**task_vars, "ansible_check_mode": False}
                    keyword = self._templar.copy_with_new_env(available_variables=real_run_vars).template(keyword)
                return bool(boolean(keyword))
        return False

    def _run_in_process(
        self, parameters: dict[str, Any], payload: CachePayload, controller: Controller, task_vars: dict[str, Any]
    ) -> dict[str, Any]:
        check_mode = bool(self._task.check_mode)
        diff_mode = bool(self._task.diff)
        verbose = bool(self._display.verbosity)
        printer = progress_printer(str(task_vars.get("inventory_hostname")), lambda: self._secrets_of(parameters))
        with reporting_progress(None if self._task.no_log else printer):
            return execute(self.module, parameters, check_mode, diff_mode, verbose, payload, controller)

    def _run_module_process(
        self, arguments: dict[str, Any], payload: CachePayload, controller: Controller, task_vars: dict[str, Any]
    ) -> dict[str, Any]:
        is_async = bool(self._task.async_val and not self._connection.has_native_async)
        module_args = {**arguments, PAYLOAD_KEY: json.dumps(vars(payload)), CONTROLLER: json.dumps(vars(controller))}
        # An asynchronous task may outlive the run, and must not write into the run's folder while Ansible removes it.
        code_cache = "" if self._task.async_val else RUN_FOLDER
        with _like_module_process({CACHE_VARIABLE: code_cache}, os.getcwd()):
            result: dict[str, Any] = self._execute_module(
                module_name=f"{COLLECTION}.{self.module_name}",
                module_args=module_args,
                task_vars=task_vars,
                wrap_async=is_async,
            )
        payload.comes_back = PAYLOAD_KEY in result
        payload.updates = plain(result.pop(PAYLOAD_KEY, {}))
        return result

    def _finish_result(
        self, result: dict[str, Any], parameters: Mapping[str, Any], task_vars: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Add ``invocation`` and mask the secrets, as AnsibleModule does in a module process."""
        if _returns_invocation(task_vars):
            result["invocation"] = {"module_args": parameters}
        return hidden(result, self._secrets_of(parameters))

    def _secrets_of(self, parameters: Mapping[str, Any]) -> set[str]:
        return _no_log_values(self.module.argument_spec, parameters) | unmarked_secrets(parameters)


def _no_log_values(spec: Mapping[str, Any], arguments: Mapping[str, Any]) -> set[str]:
    """Return the values of all options and suboptions that have ``no_log``."""
    secrets = set()
    for name, option in spec.items():
        value = arguments.get(name)
        if not value:
            continue
        if option.get("no_log"):
            secrets.add(str(value))
        if "options" in option:
            items = value if isinstance(value, list) else [value]
            for item in items:
                # An item that is not valid is None.
                secrets |= _no_log_values(option["options"], item or {})
    return secrets


def _returns_invocation(task_vars: Mapping[str, Any]) -> bool:
    # Newer releases of ansible-core add ``invocation`` to a result only on request.
    if not hasattr(constants, "INJECT_INVOCATION"):
        return True
    return bool(constants.config.get_config_value("INJECT_INVOCATION", variables=task_vars))


@contextlib.contextmanager
def _like_module_process(environment: Mapping[str, str], directory: str) -> Iterator[None]:
    """Give the worker the environment and the working directory of a module process.

    Both are restored afterwards, because the items of a loop share one worker.
    """
    old_environment = {name: os.environ.get(name) for name in environment}
    old_directory = os.getcwd()
    os.environ.update(environment)
    os.chdir(directory)
    try:
        yield
    finally:
        os.chdir(old_directory)
        for name, value in old_environment.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
