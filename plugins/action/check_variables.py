# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Template a role's variables before Ansible does, because Ansible's own error could show their secrets."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml
from ansible.plugins.action import ActionBase

from ..module_utils._errors import InvalidInput
from ..module_utils._problems import Problem
from ..plugin_utils._ansible_internals import InternalsChanged, variables_to_be_validated
from ..plugin_utils._variables import Variables

ROLES_FOLDER = Path(__file__).parents[2] / "roles"


class ActionModule(ActionBase):
    _supports_check_mode = True
    _requires_connection = False

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        result: dict[str, Any] = super().run(tmp, task_vars)
        try:
            names = self._task.args.get("names") or variables_to_be_validated(self._task)
        except InternalsChanged as error:
            names = _variables_of_all_roles()
            consequence = "The documented variables of all roles of the collection are checked instead."
            result["warnings"] = [*result.get("warnings", ()), str(error.as_warning(consequence))]

        variables = Variables(self._templar, task_vars or {})
        errors: list[Problem] = []
        for name in names:
            try:
                variables.read(name)
            except InvalidInput as error:
                errors.extend(error.problems)
        if errors:
            result.update(failed=True, msg=str(InvalidInput(*errors)))
        return {**result, "changed": False}


def _variables_of_all_roles() -> list[str]:
    """Return the options of every entry point of every role of this collection."""
    names: set[str] = set()
    for path in ROLES_FOLDER.glob("*/meta/argument_specs.yml"):
        entry_points = yaml.safe_load(path.read_bytes())["argument_specs"]
        for entry_point in entry_points.values():
            names.update(entry_point.get("options") or ())
    return sorted(names)
