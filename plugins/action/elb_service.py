# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs elb_service in the controller where it can, and reads the variables of the role elb_service.

A "spec" describes a whole service. An "apply" is a run of the module that changes the cloud to match a spec.
An "undo" is a spec that reverts an apply. It is saved in the undo file, with the progress of an unfinished apply.
"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from ansible.errors import AnsibleError

from ..module_utils._errors import ElbError
from ..module_utils._run.controller import Controller
from ..module_utils._service.undo_file import ORIGIN_VARIABLE, SPEC_VARIABLE, UndoFile
from ..modules.elb_service import MODULE
from ..plugin_utils._action import InProcessAction
from ..plugin_utils._plain import plain
from ..plugin_utils._variables import Variables

# The following task variables are private to the role.
# Maps an option to the variable that holds its value. An error of Ansible's own templating could show a private key.
OPTIONS_FROM = "elb_options_from"
# If this variable is set, the task saves its undo at elb_undo_path.
SAVES_UNDO = "elb_saves_undo"
# If this variable is true, the spec is elb_undo_spec.
APPLIES_UNDO = "elb_applies_undo"
# If this variable is set, the result has the key obstacles: the reasons why a real run would fail.
LISTS_OBSTACLES = "elb_lists_obstacles"


class ActionModule(InProcessAction):
    module_name = "elb_service"
    module = MODULE

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        # If the spec is an undo: the path of its file, and the project in which the undo was made.
        self._undo_origin: dict[str, Any] = {}
        result = super().run(tmp, task_vars)
        if not (result.get("failed") or self._task.check_mode):
            try:
                self._clear_progress_of_undone_apply()
            except ElbError as error:
                warning = (
                    "The next apply may continue the run that was just undone. "
                    f"Move the undo file of that run to another place. {error}"
                )
                result["warnings"] = [*result.get("warnings", ()), warning]
        return result

    def _clear_progress_of_undone_apply(self) -> None:
        """Drop the progress of an unfinished apply that is now undone, so that no later apply continues that run."""
        path = str(self._undo_origin.get("path") or "")
        if self._file_has_this_spec(path):
            UndoFile(path, "apply", is_input=True).save_progress(progress=[])

    def _given_arguments(self, task_vars: Mapping[str, Any]) -> dict[str, Any]:
        variables = Variables(self._templar, task_vars)
        self._arguments = super()._given_arguments(task_vars)
        for option, name in (variables.read(OPTIONS_FROM) or {}).items():
            self._arguments[option] = variables.require(name)
        return self._arguments

    def _controller(self, parameters: Mapping[str, Any], task_vars: Mapping[str, Any]) -> Controller:
        variables = Variables(self._templar, task_vars)
        if variables.read(APPLIES_UNDO):
            origin = variables.read(ORIGIN_VARIABLE)
            if isinstance(origin, dict):
                self._undo_origin = origin
        project_id = str(self._undo_origin.get("project_id") or "")
        controller = dataclasses.replace(
            super()._controller(parameters, task_vars),
            undo_project_id=project_id,
            lists_obstacles=LISTS_OBSTACLES in task_vars,
        )
        path = variables.read("elb_undo_path") if SAVES_UNDO in task_vars else None
        if not path:
            return controller
        # A relative path starts at the working directory, because the playbook may be inside the collection.
        path = os.path.realpath(os.path.expanduser(str(path)))
        return dataclasses.replace(controller, undo_path=path, applies_undo_file=self._file_has_this_spec(path))

    def _file_has_this_spec(self, path: str) -> bool:
        """Tell whether the undo that a file holds is the spec of this task."""
        if not os.path.isfile(path):
            return False
        try:
            with open(path, encoding="utf-8-sig") as file:
                saved = plain(self._loader.load(file.read()))
        except (AnsibleError, OSError, UnicodeError):
            return False
        return isinstance(saved, dict) and saved.get(SPEC_VARIABLE) == self._arguments["spec"]
