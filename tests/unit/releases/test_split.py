"""How a policy's weights divide its traffic."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._releases.split import Split


@pytest.mark.parametrize(("old", "new", "percent"), [(100, 0, "0"), (100, 1, "1"), (2, 1, "33"), (0, 5, "100")])
def test_the_percentage_is_a_number_and_is_0_only_without_traffic(old, new, percent):
    assert str(Split({"old": old, "new": new}, "old", "new").percent) == percent
