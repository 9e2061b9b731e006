# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The base class of the actions elb_canary and elb_rolling."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..module_utils._http.settings import CONNECTION_SPEC
from ..module_utils._schema.unknown_options import option_names
from ._action import COLLECTION, InProcessAction
from ._variables import Variables

# A role sets this task variable to the module that the role called in release 1.0.0.
OLD_MODULE_VARIABLE = "elb_takes_defaults_of"


class ReleaseAction(InProcessAction):
    """An action that a role calls from a play on the user's own hosts."""

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        if self._connection.transport == "local":
            # A play's become is meant for the play's hosts, but Ansible applies it to the controller too.
            self._connection.become = None
        return super().run(tmp, task_vars)

    def _given_arguments(self, task_vars: Mapping[str, Any]) -> dict[str, Any]:
        """Add the connection options from the ``module_defaults`` of the module that the role called in 1.0.0.

        An older playbook may choose its account or region there. The defaults of this action's module override them.
        """
        arguments = super()._given_arguments(task_vars)
        old_module = str(task_vars.get(OLD_MODULE_VARIABLE, ""))
        if not old_module:
            return arguments
        variables = Variables(self._templar, task_vars)
        for module in (old_module, f"{COLLECTION}.{self.module_name}"):
            for defaults_by_module in self._task.module_defaults or ():
                defaults = variables.template("module_defaults", defaults_by_module.get(module, {}))
                arguments = _with_connection_options(arguments, defaults)
        return arguments


def _with_connection_options(arguments: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments with the connection options of ``defaults``. Each option also replaces its aliases."""
    option_of = option_names(CONNECTION_SPEC)
    for key in defaults.keys() & option_of.keys():
        arguments = {name: value for name, value in arguments.items() if option_of.get(name) != option_of[key]}
        arguments[key] = defaults[key]
    return arguments
