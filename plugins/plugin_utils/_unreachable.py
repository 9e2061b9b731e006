# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Learn that a task's host was unreachable although the play has gone on.

No rescue runs for an unreachable host, and with ``ignore_unreachable`` no variable tells of it. Only callbacks hear
of it, and a collection cannot switch one on, so this joins the run's callbacks itself. Workers inherit its state.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from ansible.executor.task_queue_manager import TaskQueueManager
from ansible.plugins.callback import CallbackBase


class UnreachableCallback(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "elbkit.cloud.unreachable"

    def __init__(self) -> None:
        super().__init__()
        # Until this is true, nothing may rely on it.
        self.hears = False
        # The host of the play, and the task's name.
        self.heard: list[dict[str, str]] = []

    @classmethod
    def joined(cls) -> UnreachableCallback:
        """To be called while the controller's main process runs a play."""
        listener = cls()
        frame = inspect.currentframe()
        while frame and not isinstance(frame.f_locals.get("self"), TaskQueueManager):
            frame = frame.f_back
        callbacks = getattr(frame.f_locals["self"], "_callback_plugins", None) if frame else None
        if isinstance(callbacks, list):
            getattr(listener, "_init_callback_methods", lambda: None)()
            callbacks.append(listener)
        return listener

    def v2_playbook_on_task_start(self, task: Any, is_conditional: bool) -> None:
        self.hears = True

    def v2_runner_on_unreachable(self, result: Any) -> None:
        # First of all, as an error in a callback is only a warning.
        self.heard.append({"host": "a host", "task": ""})
        # ansible-core 2.19 made these attributes public.
        task, host = (getattr(result, name if hasattr(result, name) else f"_{name}") for name in ("task", "host"))
        self.heard[-1:] = [] if _is_expected(task) else [{"host": host.name, "task": task.name}]


def _is_expected(item: Any) -> bool:
    """Tell whether it is the user's own ignore_unreachable that holds for a task, and not the role's."""
    while item:
        source = item.get_ds()
        if isinstance(source, Mapping) and "ignore_unreachable" in source and getattr(item, "statically_loaded", True):
            return "elb_canary_state" not in str(source["ignore_unreachable"])
        item = item._parent
    return False
