"""A module process compiles each file of Ansible's zip file once."""

from __future__ import annotations

import json
import subprocess
import sys
import zipfile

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


def test_each_file_is_compiled_once_and_knows_its_path(tmp_path):
    archive = tmp_path / "payload.zip"
    with zipfile.ZipFile(archive, "w") as payload:
        payload.writestr("utils/__init__.py", "")
        payload.write(CHECKOUT / "plugins" / "module_utils" / "_fast_start.py", "utils/_fast_start.py")
        payload.writestr("utils/package/__init__.py", "")
        payload.writestr("utils/package/inner.py", "VALUE = 7")
    output = subprocess.run([sys.executable, "-c", SCRIPT, archive], capture_output=True, text=True, check=True).stdout
    paths = [f"{archive}/utils/package/{name}" for name in ("__init__.py", "inner.py")]
    assert json.loads(output) == [paths, paths, 7]
