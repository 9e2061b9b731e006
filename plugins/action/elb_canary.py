# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs elb_canary in the controller where it can, and adds what only the controller knows.

A "release" moves traffic from an old pool to a new pool in steps. After each step, the role runs the user's checks.
A "verdict" is the result of those checks on one host. After a failure, the action ``hand_back`` rolls the traffic back.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..module_utils._errors import InvalidInput
from ..module_utils._problems import Code, Problem
from ..module_utils._releases.release import Release
from ..module_utils._schema.sizes import LONGEST_PLAIN_TEXT
from ..modules.elb_canary import MODULE
from ..plugin_utils._ansible_internals import InternalsChanged, register_callback, strategy_and_serial
from ..plugin_utils._check_file import CheckFile
from ..plugin_utils._plain import plain
from ..plugin_utils._release_action import ReleaseAction
from ..plugin_utils._unreachable import UnreachableCallback

# Ansible imports this file in its main process, before it starts the first elb_canary task.
UNREACHABLE_CALLBACK = UnreachableCallback()
register_callback(UNREACHABLE_CALLBACK)

UNREACHABLE_CAUSE = "The host of a check is unreachable."
# With these strategies, the hosts do not wait for each other after each task.
STRATEGIES_WITHOUT_LOCKSTEP = ("free", "host_pinned")


class ActionModule(ReleaseAction):
    module_name = "elb_canary"
    module = MODULE

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        result = super().run(tmp, task_vars)
        if result.get("release") and not result.get("failed"):
            # The role ignores unreachable hosts only if this count is not None.
            # The next step uses the count to skip the events that happened before this task.
            event_count = len(UNREACHABLE_CALLBACK.events) if UNREACHABLE_CALLBACK.is_active else None
            result["release"]["unreachable"] = event_count
        arguments = _with_short_cause(plain(self._task.args))
        if arguments.get("action") == "hand_back" and result.get("failed") and "release" not in result:
            # The task has failed before its first request, for example because it has no credentials.
            release = Release.from_option(arguments.get("release"))
            result["msg"] = release.failed_hand_back_message(arguments.get("cause") or "", result.get("msg", ""))
        return result

    def _given_arguments(self, task_vars: Mapping[str, Any]) -> dict[str, Any]:
        arguments = _with_short_cause(super()._given_arguments(task_vars))
        if isinstance(arguments.get("verdicts"), list):
            arguments["verdicts"] = [
                _with_short_cause(verdict) if isinstance(verdict, dict) else verdict
                for verdict in arguments["verdicts"]
            ]
        return arguments

    def _completed_parameters(self, parameters: dict[str, Any], task_vars: Mapping[str, Any]) -> dict[str, Any]:
        if parameters["action"].lower() != "begin":
            verdicts = _unreachable_verdicts(Release.from_option(parameters["release"]))
            verdicts.extend(parameters["verdicts"] or ())
            return {**parameters, "verdicts": verdicts}
        try:
            self._require_lockstep(task_vars)
            check_file = self._checked_file(parameters["check_tasks"], task_vars)
        except (InvalidInput, InternalsChanged) as error:
            # The module refuses the canary with this cause, and adds the current weights to the message.
            return {**parameters, "cause": str(error)}
        if check_file and not UNREACHABLE_CALLBACK.is_active:
            consequence = "If the host of a check is unreachable, the traffic may stay split without a rollback."
            self._warnings.append(InternalsChanged("notice unreachable hosts").as_warning(consequence))
        return {**parameters, "check_tasks": check_file}

    def _require_lockstep(self, task_vars: Mapping[str, Any]) -> None:
        """Refuse a play in which several hosts would each move the traffic at their own pace."""
        batch_size = len(task_vars.get("ansible_play_batch", ()))
        # A host that was refused a moment ago has left the batch. The last host must not look like the only host.
        remaining_hosts = task_vars.get("ansible_play_hosts", ())
        has_lost_a_host = len(remaining_hosts) < len(task_vars.get("ansible_play_hosts_all", ()))
        if batch_size <= 1 and not has_lost_a_host:
            return
        strategy, serial = strategy_and_serial(self._task)
        runs_one_host_at_a_time = batch_size <= 1 and serial == ["1"]
        if strategy.endswith(STRATEGIES_WITHOUT_LOCKSTEP) and not runs_one_host_at_a_time:
            text = f"The strategy {strategy} lets each host take the steps at its own speed. Use the strategy linear."
            raise InvalidInput(Problem(Code.LOCAL_FAILURE, "", text))

    def _checked_file(self, name: str | None, task_vars: Mapping[str, Any]) -> str:
        """Return the path of the file ``check_tasks``, or an empty string if the option is not set."""
        if not name:
            return ""
        playbook_dir = plain(task_vars.get("playbook_dir", ""))
        return CheckFile(self._task, self._loader, self._templar, playbook_dir).checked_path(name, self._warnings)


def _unreachable_verdicts(release: Release) -> list[dict[str, Any]]:
    """Return a failed verdict for each host that was unreachable since the last step."""
    if release.unreachable is None:
        return []
    return [
        plain({**event, "round": release.round, "passed": False, "cause": UNREACHABLE_CAUSE})
        for event in UNREACHABLE_CALLBACK.events[release.unreachable :]
    ]


def _with_short_cause(values: Mapping[str, Any]) -> dict[str, Any]:
    """Shorten ``cause``, which is the message of a failed task.

    The module refuses a text that is too long. That error would replace the real cause, or stop the rollback.
    """
    if isinstance(values.get("cause"), str):
        return {**values, "cause": values["cause"][:LONGEST_PLAIN_TEXT]}
    return dict(values)
