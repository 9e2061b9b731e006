# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs elb_rolling in the controller where it can."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..modules.elb_rolling import MODULE
from ..plugin_utils._ansible_internals import InternalsChanged, tags_of_role
from ..plugin_utils._release_action import ReleaseAction

# The role elb_rolling sets this task variable. The task then runs only if --tags selects the role.
FOLLOWS_ROLE_TAGS = "elb_rolling_follows_its_role"


class ActionModule(ReleaseAction):
    module_name = "elb_rolling"
    module = MODULE

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        try:
            if self._task.vars.get(FOLLOWS_ROLE_TAGS) and not self._is_role_selected(task_vars or {}):
                return {"changed": False, "skipped": True, "skip_reason": "--tags does not select the role"}
        except InternalsChanged as error:
            # A wrong guess would deploy to a host that still gets traffic, or leave a host drained.
            return {"changed": False, "failed": True, "msg": f"{error} Until then, run the playbook without --tags."}
        return super().run(tmp, task_vars)

    def _is_role_selected(self, task_vars: Mapping[str, Any]) -> bool:
        """Tell whether --tags selects the role.

        The tags of include_role do not reach the role's tasks, so --tags could run a deploy without its drain.
        Therefore the role gives its task all tags of the run, and this method decides by the role's tags.
        """
        run_tags = set(task_vars["ansible_run_tags"])
        try:
            tags = tags_of_role(self._task)
        except InternalsChanged:
            # Without --tags, the role adds no tags to its task. So Ansible's own choice to run the task is right.
            if run_tags == {"all"}:
                return True
            raise
        if "never" not in tags:
            # These special values of --tags select the role too.
            tags |= {"all", "tagged" if tags else "untagged"}
        return "always" in tags or not tags.isdisjoint(run_tags)
