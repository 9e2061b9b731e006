"""A module process compiles each file of Ansible's zip file once, and later tasks of the run compile none."""

from __future__ import annotations

import json
import subprocess
import sys
import zipfile

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._fast_start import CACHE_VARIABLE

from tests.collection_tree import CHECKOUT

SCRIPT = """
import json, sys
sys.path.insert(0, sys.argv[1])
import utils._fast_start
compiled = []
sys.addaudithook(lambda event, arguments: event == "compile" and compiled.append(arguments[1]))
import utils.package.inner
print(json.dumps([compiled, [utils.package.__file__, utils.package.inner.__file__], utils.package.inner.VALUE]))
"""


@pytest.fixture
def cache(tmp_path):
    folder = tmp_path / "cache"
    folder.mkdir(mode=0o700)
    return folder


def run(tmp_path, cache="", value=7):
    """Return how many files the process has compiled."""
    archive = tmp_path / "payload.zip"
    with zipfile.ZipFile(archive, "w") as payload:
        payload.writestr("utils/__init__.py", "")
        payload.write(CHECKOUT / "plugins" / "module_utils" / "_fast_start.py", "utils/_fast_start.py")
        payload.writestr("utils/package/__init__.py", "")
        payload.writestr("utils/package/inner.py", f"VALUE = {value}")
    command = [sys.executable, "-S", "-c", SCRIPT, archive]
    output = subprocess.run(command, env={CACHE_VARIABLE: str(cache)}, capture_output=True, check=True).stdout
    compiled, files, imported_value = json.loads(output)
    assert files == [f"{archive}/utils/package/{name}" for name in ("__init__.py", "inner.py")]
    assert imported_value == value
    return len(compiled)


def test_without_a_cache_each_file_is_compiled_once(tmp_path):
    assert run(tmp_path) == 2


def test_a_later_task_compiles_only_what_has_changed(tmp_path, cache):
    assert [run(tmp_path, cache), run(tmp_path, cache), run(tmp_path, cache, value=8)] == [2, 0, 1]


def test_a_damaged_cache_is_compiled_again(tmp_path, cache):
    run(tmp_path, cache)
    for path in cache.iterdir():
        path.write_bytes(path.read_bytes()[:9])
    assert [run(tmp_path, cache), run(tmp_path, cache)] == [2, 0]


def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, cache):
    run(tmp_path, cache)
    cache.chmod(0o777)
    assert run(tmp_path, cache) == 2
