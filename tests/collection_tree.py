"""Make the checkout loadable as ``ansible_collections.elbkit.cloud``. Run as a script, it prints the search path."""

from __future__ import annotations

import contextlib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
# Linking the parts, not the checkout itself, keeps a symlink loop out of the tree.
PARTS = ("galaxy.yml", "meta", "playbooks", "plugins", "roles")


def link_collection() -> Path:
    """Return a directory for ANSIBLE_COLLECTIONS_PATH and sys.path."""
    search_path = CHECKOUT / ".cache" / "collections"
    collection = search_path / "ansible_collections" / "elbkit" / "cloud"
    collection.mkdir(parents=True, exist_ok=True)
    for part in PARTS:
        with contextlib.suppress(FileExistsError):
            (collection / part).symlink_to(Path(*[".."] * 5, part))
    return search_path


if __name__ == "__main__":
    print(link_collection())
