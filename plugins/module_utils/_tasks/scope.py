# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The parents that a task names."""

from __future__ import annotations

from .._schema.field import Field
from .._state.catalog import Catalog

LOADBALANCER = Field("loadbalancer_id", option="loadbalancer", ref="loadbalancer")
LISTENER = Field("listener_id", option="listener", ref="listener")
FLAG = {"type": "bool", "default": False}
ID_OPTION = {"id": {"type": "str"}}


class Scope:
    """Resolves parents. If they are ``optional``, as for a deletion, a missing one warns and sets ``missing``."""

    def __init__(self, catalog: Catalog, optional: bool, prefix: str = "") -> None:
        self._catalog = catalog
        self._optional = optional
        self._prefix = prefix
        self.missing = False

    def parent(self, kind: str, reference: str | None, loadbalancer: str = "") -> str:
        """Return the parent's id, or an empty string if none is named."""
        if not reference or self.missing:
            return ""
        if not self._optional:
            return self._catalog.resolve(kind, reference, self._prefix + kind, loadbalancer, own=True)
        found = self._catalog.find(kind, reference, self._prefix + kind, loadbalancer, own=True)
        if not found:
            self.missing = True
            # The entries of a spec share their load balancer, and so this warning.
            option = kind if kind == "loadbalancer" else self._prefix + kind
            self._catalog.warnings.append(
                f"{option}: {self._catalog.absence(kind, reference, loadbalancer)}. Nothing matches."
            )
        return found or ""
