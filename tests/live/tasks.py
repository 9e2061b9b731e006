"""What the life cycles share: tasks that are checked as they run, names of their own, and the clean-up.

``make test-live`` has only what the collection itself needs, so nothing here may import a test library.
"""

from __future__ import annotations

import secrets

from tests.support.cloud import run_module

MODERN = {"protocols": ["TLSv1.2", "TLSv1.3"], "ciphers": ["ECDHE-RSA-AES256-GCM-SHA384", "TLS_AES_256_GCM_SHA384"]}


class LiveTasks:
    def __init__(self, connection):
        self.connection = connection
        self.prefix = f"elbkit-test-{secrets.token_hex(4)}"
        # (module, options) pairs that name what is to be deleted, last first.
        self._leftovers = []

    def attempt(self, module, check=False, **options):
        return run_module(module, {**self.connection, **options}, check)

    def change(self, module, **options):
        """Run a task three times: a dry run that predicts it, the real run, and a rerun that changes nothing."""
        dry, real, again = (self.attempt(module, check, **options) for check in (True, False, False))
        failures = [result["msg"] for result in (dry, real, again) if result.get("failed")]
        assert not failures, failures[0]
        assert real["changed"], f"{module} had nothing to do"
        assert (dry["changes"], dry["diff"]) == (real["changes"], real["diff"]), f"the dry run differs: {dry}"
        assert not again["changed"], f"the rerun changed {again['changes']}"
        print(
            f"ok  {module}:", ", ".join(f"{item['action']} {item['resource']}" for item in real["changes"]), flush=True
        )
        return real

    def delete_at_the_end(self, module, name, **options):
        assert name.startswith(self.prefix)
        self._leftovers.append((module, {"name": name, **options}))

    def run(self):
        try:
            self._exercise()
        finally:
            self._clean_up()

    def _exercise(self):
        raise NotImplementedError

    def _clean_up(self):
        results = [self.attempt(module, **options, state="absent") for module, options in reversed(self._leftovers)]
        failures = [result["msg"] for result in results if result.get("failed")]
        assert not failures, f"Delete what is named {self.prefix}-* by hand: {failures}"
