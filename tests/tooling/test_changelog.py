"""CHANGELOG.md follows from changelog.yaml, and a release is refused unless the checkout is ready."""

from __future__ import annotations

import pytest
import yaml

from tests.collection_tree import CHECKOUT
from tools.changelog import NotReady, changelog, release_notes


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "changelogs" / "fragments").mkdir(parents=True)
    (tmp_path / "galaxy.yml").write_text("version: 1.10.0")
    write_releases(tmp_path, {"1.9.0": {"release_summary": "Old."}, "1.10.0": {"bugfixes": ["A.", "B."]}})
    return tmp_path


def write_releases(checkout, changes_by_version):
    releases = {version: {"changes": changes} for version, changes in changes_by_version.items()}
    (checkout / "changelogs" / "changelog.yaml").write_text(yaml.safe_dump({"releases": releases}))


def test_the_changelog_is_up_to_date():
    assert (CHECKOUT / "CHANGELOG.md").read_text() == changelog(CHECKOUT), "Run python -m tools.changelog."


def test_the_newest_release_comes_first(checkout):
    notes = "### Corrected results\n\n- A.\n- B."
    assert release_notes(checkout, "1.10.0") == notes
    assert changelog(checkout) == f"# elbkit.cloud release notes\n\n## 1.10.0\n\n{notes}\n\n## 1.9.0\n\nOld.\n"


def test_a_checkout_that_is_not_ready_is_not_released(checkout):
    with pytest.raises(NotReady, match=r"has the version 1\.10\.0, not 1\.9\.0"):
        release_notes(checkout, "1.9.0")
    write_releases(checkout, {"1.9.0": {}})
    with pytest.raises(NotReady, match=r"no release 1\.10\.0"):
        release_notes(checkout, "1.10.0")
    (checkout / "changelogs" / "fragments" / "fix.yml").touch()
    with pytest.raises(NotReady, match=r"fix\.yml"):
        release_notes(checkout, "1.10.0")


def test_an_entry_in_an_unknown_section_is_not_dropped_silently(checkout):
    write_releases(checkout, {"1.10.0": {"breaking_changes": ["A."]}})
    with pytest.raises(NotReady, match="no heading for breaking_changes"):
        changelog(checkout)
