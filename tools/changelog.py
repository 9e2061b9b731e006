"""Write CHANGELOG.md from changelogs/changelog.yaml. With a version as the argument, print that release's notes.

antsibull-changelog can write Markdown too, but it escapes every punctuation mark, so its file is hard to read as text.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import yaml

CHECKOUT = Path(__file__).parents[1]
# The sections that a fragment may have, in the order in which they are shown.
HEADINGS = {
    "security_fixes": "Security fixes",
    "deprecated_features": "Deprecated",
    "bugfixes": "Corrected results",
    "minor_changes": "Changes",
    "known_issues": "Known issues",
}


class NotReady(Exception):
    """The changelog cannot be written, or the checkout cannot be released."""


def changelog(checkout: Path) -> str:
    releases = _releases(checkout)
    newest_first = sorted(releases, key=lambda version: [int(part) for part in version.split(".")], reverse=True)
    sections = [f"## {version}\n\n{_notes(releases[version])}" for version in newest_first]
    return "\n\n".join(["# elbkit.cloud release notes", *sections]) + "\n"


def release_notes(checkout: Path, version: str) -> str:
    """Return the notes of a version, if the checkout is ready to be released as that version."""
    declared = yaml.safe_load((checkout / "galaxy.yml").read_text())["version"]
    if declared != version:
        raise NotReady(f"galaxy.yml has the version {declared}, not {version}.")
    fragments = sorted(path.name for path in (checkout / "changelogs" / "fragments").glob("*.y*ml"))
    if fragments:
        raise NotReady(f"These fragments are not in the changelog yet: {', '.join(fragments)}. Run make changelog.")
    releases = _releases(checkout)
    if version not in releases:
        raise NotReady(f"The changelog has no release {version}. Run make changelog.")
    return _notes(releases[version])


def _releases(checkout: Path) -> dict[str, Any]:
    return dict(yaml.safe_load((checkout / "changelogs" / "changelog.yaml").read_text())["releases"])


def _notes(release: dict[str, Any]) -> str:
    changes = dict(release.get("changes", {}))
    paragraphs = []
    if "release_summary" in changes:
        paragraphs.append(changes.pop("release_summary"))
    for section, heading in HEADINGS.items():
        if section in changes:
            paragraphs.append(f"### {heading}")
            paragraphs.append("\n".join(f"- {entry}" for entry in changes.pop(section)))
    if changes:
        raise NotReady(f"The changelog has no heading for {', '.join(changes)}. Use one of {', '.join(HEADINGS)}.")
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    try:
        if len(sys.argv) > 1:
            print(release_notes(CHECKOUT, sys.argv[1]))
        else:
            (CHECKOUT / "CHANGELOG.md").write_text(changelog(CHECKOUT))
    except NotReady as error:
        sys.exit(str(error))
