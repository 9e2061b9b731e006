"""Tasks that share a run cache, called directly."""

from __future__ import annotations

import contextlib
import copy
import json
import tempfile
from pathlib import Path

from ansible_collections.elbkit.cloud.plugins.module_utils._cache.run_cache import RunCache
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings
from ansible_collections.elbkit.cloud.plugins.module_utils._run.execute import connect
from ansible_collections.elbkit.cloud.plugins.plugin_utils._cache_file import FILE_NAME
from ansible_collections.elbkit.cloud.plugins.plugin_utils._cache_sync import CacheSync, CacheUse, SharedCounters

from tests.support.cloud import MODULES, run_module


def outcome(result):
    """Return what a dry run has to predict."""
    return {"failed": bool(result.get("failed")), **{key: result.get(key) for key in ("changed", "changes", "diff")}}


class Run:
    """One ansible-playbook run; with ``check``, one with --check."""

    def __init__(self, cloud, folder, check=False):
        self.cloud, self.check = cloud, check
        self.file = Path(tempfile.mkdtemp(dir=folder), FILE_NAME)
        self._counters = SharedCounters.shared()
        # What another fork does, once, after the next task has done its work and before it hands the run cache back.
        self.meanwhile = None

    def attempt(self, module, /, check_mode=None, elb_remember=True, is_async=False, **arguments):
        only_plans = self.check if check_mode is None else check_mode
        use = CacheUse(
            is_enabled=elb_remember,
            in_dry_run=self.check,
            saves_plans=self.check and check_mode is None,
            may_write=MODULES[module].writes and not only_plans,
            is_async=is_async,
        )
        arguments = {**self.cloud.connection, **arguments}

        def task(payload):
            result = run_module(module, arguments, only_plans, copy.deepcopy(payload) if is_async else payload)
            assert "u2063" not in json.dumps(result), "The result shows an internal placeholder."
            meanwhile, self.meanwhile = self.meanwhile, None
            if meanwhile:
                meanwhile()
            return result

        return self._with_cache(use, task)

    def task(self, module, /, **arguments):
        result = self.attempt(module, **arguments)
        assert not result.get("failed"), result["msg"] + result.get("exception", "")
        return result

    def look(self, read):
        """Return what ``read`` makes of the catalog that the next task would get."""

        def task(payload):
            with connect(load_settings(self.cloud.connection, {}, []), [], set()) as catalog:
                RunCache(payload, catalog).load_plans()
                return {"seen": read(catalog)}

        return self._with_cache(CacheUse(True, self.check, False, False, False), task)["seen"]

    @contextlib.contextmanager
    def undone_on(self, error):
        """Forget the tasks of the block if it raises this."""
        data, revision = self.file.read_bytes() if self.file.exists() else b"", self._counters.plan_revision
        try:
            yield
        except error:
            self.file.write_bytes(data)
            self._counters.plan_revision = revision

    def _with_cache(self, use, task):
        return CacheSync(str(self.file.parent), self._counters, use).run(task)


def run_dry_and_real(cloud, folder, *tasks):
    """Run (module, options) pairs dry and then for real. Return the real results, which the dry run has predicted."""
    writes = len(cloud.sim.writes)
    dry_run = Run(cloud, folder, check=True)
    dry = [dry_run.attempt(module, **options) for module, options in tasks]
    assert len(cloud.sim.writes) == writes
    real_run = Run(cloud, folder)
    real = [real_run.attempt(module, **options) for module, options in tasks]
    assert list(map(outcome, dry)) == list(map(outcome, real))
    assert not any("exception" in result for result in (*dry, *real))
    return real
