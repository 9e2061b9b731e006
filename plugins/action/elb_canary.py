# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs elb_canary in the controller where it can, and adds what only the controller knows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..module_utils._errors import InvalidInput
from ..module_utils._releases.release import Release
from ..module_utils._schema.sizes import LONGEST_PLAIN_TEXT
from ..modules.elb_canary import MODULE
from ..plugin_utils._check_file import CheckFile
from ..plugin_utils._plain import plain
from ..plugin_utils._release_action import ReleaseAction
from ..plugin_utils._unreachable import UnreachableCallback

# Ansible imports this in its main process, before it starts the first such task.
UNREACHABLE_CALLBACK = UnreachableCallback.joined()
UNREACHABLE = "the host of a check is unreachable"
WITHOUT_LOCKSTEP = ("free", "host_pinned")


def _with_short_cause(values: Mapping[str, Any]) -> dict[str, Any]:
    """Cut the message of a failed task. A refusal of its length would hide the cause, or stop the rollback."""
    if isinstance(values.get("cause"), str):
        return {**values, "cause": values["cause"][:LONGEST_PLAIN_TEXT]}
    return dict(values)


class ActionModule(ReleaseAction):
    module_name = "elb_canary"
    module = MODULE

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        result = super().run(tmp, task_vars)
        if result.get("release") and not result.get("failed"):
            result["release"]["unreachable"] = len(UNREACHABLE_CALLBACK.heard) if UNREACHABLE_CALLBACK.hears else None
        arguments = _with_short_cause(plain(self._task.args))
        if arguments.get("action") == "hand_back" and result.get("failed") and "release" not in result:
            # It did not get as far as the API, for instance for want of credentials.
            release = Release.taken_over(arguments.get("release"))
            result["msg"] = release.stranded(arguments.get("cause") or "", result.get("msg", ""))
        return result

    def _given(self, task_vars: Mapping[str, Any]) -> dict[str, Any]:
        given = _with_short_cause(super()._given(task_vars))
        if isinstance(given.get("verdicts"), list):
            given["verdicts"] = [
                _with_short_cause(item) if isinstance(item, dict) else item for item in given["verdicts"]
            ]
        return given

    def _completed(self, parameters: dict[str, Any], task_vars: Mapping[str, Any]) -> dict[str, Any]:
        if parameters["action"].lower() == "begin":
            try:
                self._require_lockstep(task_vars)
                return {**parameters, "check_tasks": self._check_file(parameters["check_tasks"], task_vars)}
            except InvalidInput as error:
                return {**parameters, "cause": str(error)}
        release = Release.taken_over(parameters["release"])
        heard = [] if release.unreachable is None else UNREACHABLE_CALLBACK.heard[release.unreachable :]
        verdicts = [{**item, "round": release.round, "passed": False, "cause": UNREACHABLE} for item in heard]
        return {**parameters, "verdicts": [*plain(verdicts), *(parameters["verdicts"] or ())]}

    def _require_lockstep(self, task_vars: Mapping[str, Any]) -> None:
        play = self._task.get_play()
        strategy = str(play.strategy)
        # A host that was refused a moment ago has left the batch. The last host must not pass for the only one.
        has_lost_a_host = len(task_vars.get("ansible_play_hosts", ())) < len(
            task_vars.get("ansible_play_hosts_all", ())
        )
        runs_one_at_a_time = [str(size) for size in play.serial] == ["1"]
        has_company = len(task_vars.get("ansible_play_batch", ())) > 1 or (has_lost_a_host and not runs_one_at_a_time)
        if strategy.endswith(WITHOUT_LOCKSTEP) and has_company:
            raise InvalidInput([f"the strategy {strategy} lets each host take steps of its own; use linear"])

    def _check_file(self, name: str | None, task_vars: Mapping[str, Any]) -> str:
        playbook_dir = plain(task_vars.get("playbook_dir", ""))
        return CheckFile(self._task, self._loader, self._templar, playbook_dir).checked(name) if name else ""
