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
