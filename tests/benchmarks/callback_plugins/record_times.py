"""Write when each task started, the peak memory of the controller and its workers, and how much has changed."""

from __future__ import annotations

import json
import os
import re
import resource
import time
from pathlib import Path

from ansible.plugins.callback import CallbackBase


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "record_times"

    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self.starts = []

    def v2_playbook_on_task_start(self, task, is_conditional):
        self.starts.append((task.name, time.perf_counter()))

    def v2_playbook_on_stats(self, stats):
        # getrusage would count the process that started this one.
        own = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text(encoding="ascii")).group(1))
        record = {
            "starts": [*self.starts, ("", time.perf_counter())],
            "peak_kib": max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss),
            "changed": sum(stats.changed.values()),
            "published_changes": len(stats.custom.get("_run", {}).get("elb_changes", ())),
        }
        Path(os.environ["ELBKIT_TEST_EVENTS"]).write_text(json.dumps({"stats": record}), encoding="utf-8")
