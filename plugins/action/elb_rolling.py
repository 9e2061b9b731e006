# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs elb_rolling in the controller where it can."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ansible.playbook.role_include import IncludeRole

from ..modules.elb_rolling import MODULE
from ..plugin_utils._release_action import ReleaseAction


class ActionModule(ReleaseAction):
    module_name = "elb_rolling"
    module = MODULE

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        if self._task.vars.get("elb_rolling_follows_its_role") and not self._is_role_selected(task_vars or {}):
            return {"changed": False, "skipped": True, "skip_reason": "--tags does not select the role"}
        return super().run(tmp, task_vars)

    def _is_role_selected(self, task_vars: Mapping[str, Any]) -> bool:
        """The tags of include_role do not reach a role's tasks, so --tags could run a deploy without its drain.

        So the role's task wears whichever tags the run selects, and this decides by those that the role was given.
        """
        block: Any = self._task._parent
        inherited = block._get_parent_attribute("tags")
        tags = set(inherited if isinstance(inherited, list) else ())
        while block._parent and not isinstance(block._parent, IncludeRole):
            block = block._parent
        if block._parent and not block._parent.statically_loaded:
            # Beside the tags of apply, "always" only has the role's tasks looked at.
            is_applied = isinstance(block._tags, list) and block._tags
            tags |= set(block._parent.tags) - ({"always"} if is_applied else set())
        implied = () if "never" in tags else ("all", "tagged" if tags else "untagged")
        return bool({*tags, *implied} & {*task_vars["ansible_run_tags"], "always"})
