"""Call a module's code directly, which is a hundred times faster than a playbook."""

from __future__ import annotations

import importlib
import json
import os
import subprocess
import tempfile
from pathlib import Path

import ansible
from ansible_collections.elbkit.cloud.plugins.module_utils._cache.payload import PAYLOAD_KEY, CachePayload
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput, raise_if_any
from ansible_collections.elbkit.cloud.plugins.module_utils._run.controller import CONTROLLER, Controller
from ansible_collections.elbkit.cloud.plugins.module_utils._run.execute import execute
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.arguments import ArgumentChecker
from ansible_collections.elbkit.cloud.plugins.plugin_utils._clouds_yaml import with_cloud

from tests.collection_tree import CHECKOUT, link_collection

MODULES = {
    path.stem: importlib.import_module(f"ansible_collections.elbkit.cloud.plugins.modules.{path.stem}").MODULE
    for path in sorted((CHECKOUT / "plugins" / "modules").glob("elb_*.py"))
}
KEY_CONNECTION = ("endpoint", "region", "project_id", "access_key", "secret_key")


def run_module_process(python, module, arguments, check=False, payload=None, controller=None):
    """Run the module's entry point in another interpreter, which needs only ``requests``."""
    with tempfile.TemporaryDirectory() as folder:
        # Only module_utils of Ansible is imported, and that runs on older Pythons than the controller.
        Path(folder, "ansible").symlink_to(Path(ansible.__file__).parent)
        flags = {
            "_ansible_check_mode": check,
            "_ansible_diff": True,
            PAYLOAD_KEY: json.dumps(vars(payload or CachePayload())),
        }
        flags[CONTROLLER] = json.dumps(vars(controller or Controller()))
        process = subprocess.run(
            [python, "-m", f"ansible_collections.elbkit.cloud.plugins.modules.{module}"],
            input=json.dumps({"ANSIBLE_MODULE_ARGS": {**arguments, **flags}}),
            env={**os.environ, "PYTHONPATH": f"{folder}{os.pathsep}{link_collection()}"},
            capture_output=True,
            text=True,
            check=False,
        )
    assert process.stdout, process.stderr
    result = json.loads(process.stdout)
    result.pop("invocation", None)
    if PAYLOAD_KEY in result:
        payload.updates = result.pop(PAYLOAD_KEY)
    if "warnings" in result:
        result["warnings"] = [item if isinstance(item, str) else item["event"]["msg"] for item in result["warnings"]]
    return result


def run_module(module, arguments, check=False, payload=None, controller=None):
    """Do what the action plugin does around a task, without Ansible's task machinery."""
    reader = ArgumentChecker()
    try:
        parameters = reader.checked(MODULES[module].argument_spec, arguments)
        raise_if_any(reader.errors)
        parameters = with_cloud(parameters, os.environ, os.getcwd(), warnings=reader.warnings)
    except InvalidInput as error:
        return {"failed": True, "changed": False, "msg": str(error)}
    if os.environ.get("ELBKIT_TEST_MODULE_PYTHON"):
        result = run_module_process(
            os.environ["ELBKIT_TEST_MODULE_PYTHON"], module, parameters, check, payload, controller
        )
    else:
        result = execute(
            MODULES[module], parameters, check_mode=check, diff_mode=True, payload=payload, controller=controller
        )
    return (
        {**result, "warnings": [*map(str, reader.warnings), *result.get("warnings", ())]} if reader.warnings else result
    )


class Cloud:
    """The modules, connected to a simulator. ``connection`` may be edited; a task's own options win."""

    def __init__(self, sim, **connection):
        self.sim = sim
        self.connection = {**{name: sim.info[name] for name in KEY_CONNECTION}, "retry_timeout": 10, **connection}

    @classmethod
    def by_password(cls, sim):
        login = {name: sim.info[name] for name in ("username", "password", "domain_name")}
        return cls(sim, access_key=None, secret_key=None, project_id=None, **login)

    def attempt(self, module, /, check=False, **arguments):
        """Return the result, failed or not."""
        return run_module(module, {**self.connection, **arguments}, check)

    def run(self, module, /, check=False, **arguments):
        result = self.attempt(module, check=check, **arguments)
        assert not result.get("failed"), result["msg"] + result.get("exception", "")
        return result

    def change(self, module, /, **arguments):
        """Run a task that has work to do: the dry run predicts it, and a rerun finds nothing left."""
        dry = self._without_writes(lambda: self.run(module, check=True, **arguments))
        real = self.run(module, **arguments)
        assert real["changed"]
        assert [dry[key] for key in ("changed", "changes", "diff")] == [
            real[key] for key in ("changed", "changes", "diff")
        ]
        self.unchanged(module, **arguments)
        return real

    def unchanged(self, module, /, **arguments):
        for check in (True, False):
            result = self._without_writes(lambda check=check: self.run(module, check=check, **arguments))
            assert (result["changed"], result["changes"]) == (False, [])
        return result

    def refused(self, module, /, **arguments):
        """Return the message of a task that fails before any write, in a dry run too."""
        dry, real = (
            self._without_writes(lambda check=check: self.attempt(module, check=check, **arguments))
            for check in (True, False)
        )
        assert real.get("failed"), real
        assert "exception" not in real, real["exception"]
        assert dry.get("msg") == real["msg"]
        return real["msg"]

    def _without_writes(self, action):
        before = len(self.sim.writes)
        result = action()
        assert self.sim.writes[before:] == []
        return result
