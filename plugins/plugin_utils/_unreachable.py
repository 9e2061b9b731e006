# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Detect that a host was unreachable during the user's checks, the tasks that test each step of a canary release.

No ``rescue`` runs for an unreachable host, so the role runs the checks with ``ignore_unreachable``. Then no variable
shows that a host was unreachable. Only callbacks are told.
"""

from __future__ import annotations

import contextlib
from typing import TypedDict

from ansible.plugins.callback import CallbackBase

from ._ansible_internals import AnsibleTask, InternalsChanged, setter_of_keyword, task_and_host_name

# The role elb_canary sets this variable on the block with which it ignores unreachable hosts for the user's checks.
ROLE_BLOCK_MARKER = "elb_canary_reports_unreachable"


class UnreachableEvent(TypedDict):
    """A task that could not reach its host. The keys match the option ``verdicts`` of elb_canary."""

    # The host of the play, also if the task is delegated.
    host: str
    # The task's name.
    task: str


class UnreachableCallback(CallbackBase):
    """Records unreachable hosts in the main process. Each worker that starts later inherits the records."""

    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "elbkit.cloud.unreachable"

    def __init__(self) -> None:
        super().__init__()
        # Whether Ansible has called this callback. Until then, an empty ``events`` proves nothing.
        self.is_active = False
        self.events: list[UnreachableEvent] = []

    def v2_playbook_on_task_start(self, task: AnsibleTask, is_conditional: bool) -> None:
        self.is_active = True

    def v2_runner_on_unreachable(self, result: object) -> None:
        # Record the event first. Ansible turns an error in a callback into a warning, and the canary would go on.
        event = UnreachableEvent(host="a host", task="")
        self.events.append(event)
        with contextlib.suppress(InternalsChanged):
            task, event["host"] = task_and_host_name(result)
            event["task"] = task.name
            if _handles_unreachable_itself(task):
                self.events.pop()


def _handles_unreachable_itself(task: AnsibleTask) -> bool:
    """Tell whether the task's ``ignore_unreachable`` comes from anywhere but the role's block around the checks."""
    setter = setter_of_keyword(task, "ignore_unreachable")
    if setter is None:
        return False
    return ROLE_BLOCK_MARKER not in (setter.get("vars") or {})
