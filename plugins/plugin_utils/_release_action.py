# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the actions behind the roles for releases have in common."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..module_utils._http.settings import CONNECTION_SPEC
from ..module_utils._schema.unknown_options import option_names
from ._action import COLLECTION, InProcessAction
from ._variables import Variables


class ReleaseAction(InProcessAction):
    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        if self._connection.transport == "local":
            # A play's become is meant for its hosts, but reaches the controller too.
            self._connection.become = None
        return super().run(tmp, task_vars)

    def _given(self, task_vars: Mapping[str, Any]) -> dict[str, Any]:
        """In 1.0.0 a role wrote through another module, whose module_defaults may say where to."""
        given = super()._given(task_vars)
        older, own = str(task_vars.get("elb_takes_defaults_of", "")), f"{COLLECTION}.{self.module_name}"
        names = option_names(CONNECTION_SPEC)
        for module in (older, own) if older else ():
            for defaults in self._task.module_defaults or ():
                values = Variables(self._templar, task_vars).template("module_defaults", defaults.get(module, {}))
                for key in values.keys() & names.keys():
                    given = {name: value for name, value in given.items() if names.get(name) != names[key]}
                    given[key] = values[key]
        return given
