"""What other tools expect of the files in plugins/modules."""

from __future__ import annotations

import pytest

from tests.collection_tree import CHECKOUT

MODULE_FILES = sorted((CHECKOUT / "plugins" / "modules").glob("elb_*.py"))


@pytest.mark.parametrize("path", MODULE_FILES, ids=lambda path: path.stem)
def test_mitogen_recognises_the_module(path):
    # Mitogen runs a file without such an import as a plain script, which cannot import the collection.
    lines = path.read_text().splitlines()
    assert any(line.startswith(("from ansible.module_utils.", "from ansible_collections.")) for line in lines)


@pytest.mark.parametrize("path", MODULE_FILES, ids=lambda path: path.stem)
def test_the_faster_importer_is_set_up_before_the_other_imports(path):
    imports = [line for line in path.read_text().splitlines() if "elbkit.cloud.plugins.module_utils" in line]
    assert "._fast_start" in imports[0]
