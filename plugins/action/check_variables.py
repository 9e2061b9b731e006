# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Template a role's variables before Ansible does, whose own error could show their secrets."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase

from ..module_utils._errors import InvalidInput
from ..module_utils._problems import Problem
from ..plugin_utils._variables import Variables

VALIDATION = "ansible.builtin.validate_argument_spec"


class ActionModule(ActionBase):
    _supports_check_mode = True
    _requires_connection = False

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        result: dict[str, Any] = super().run(tmp, task_vars)
        variables = Variables(self._templar, task_vars or {})
        faults: list[Problem] = []
        for name in self._task.args.get("names") or self._validated_names():
            try:
                variables.read(name)
            except InvalidInput as error:
                faults += error.problems
        if faults:
            result.update(failed=True, msg=str(InvalidInput(*faults)))
        return {**result, "changed": False}

    def _validated_names(self) -> list[str]:
        """Return the variables that Ansible is about to validate for the role that depends on this task's role.

        Ansible puts that validation before the role's first task, with the options of the entry point in use.
        """
        *_outer_roles, role, _own_role = self._task.get_dep_chain()
        first_task = role.get_task_blocks()[0].block[0]
        if getattr(first_task, "action", "") != VALIDATION:
            return []
        return list({**first_task.args["argument_spec"], **first_task.args["provided_arguments"]})
