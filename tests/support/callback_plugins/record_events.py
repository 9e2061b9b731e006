"""Write each task's result, and what set_stats published, as lines of JSON."""

from __future__ import annotations

import json
import os

from ansible.plugins.callback import CallbackBase


def _write(record):
    with open(os.environ["ELBKIT_TEST_EVENTS"], "a", encoding="utf-8") as log:
        log.write(json.dumps(record, default=str) + "\n")


def _record(status, result):
    # ansible-core 2.19 made these attributes public.
    task, host, values = (
        getattr(result, name if hasattr(result, name) else f"_{name}") for name in ("task", "host", "result")
    )
    _write({"task": task.name, "action": task.action, "host": host.name, "status": status, "result": dict(values)})


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "record_events"

    def v2_runner_on_ok(self, result):
        _record("ok", result)

    def v2_runner_on_failed(self, result, ignore_errors=False):
        _record("failed", result)

    def v2_playbook_on_stats(self, stats):
        _write({"stats": stats.custom.get("_run", {})})
