# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The parents that a task names, such as its load balancer and its listener."""

from __future__ import annotations

import dataclasses

from .._schema.field import Field
from .._state.catalog import Catalog

LOADBALANCER = Field("loadbalancer_id", option="loadbalancer", ref="loadbalancer")
LISTENER = Field("listener_id", option="listener", ref="listener")
# Parts of Ansible's argument spec that many modules share.
FLAG = {"type": "bool", "default": False}
ID_OPTION = {"id": {"type": "str"}}


class Scope:
    """Turns the names of a task's parents into ids."""

    def __init__(self, catalog: Catalog, optional: bool, option_prefix: str = "") -> None:
        self._catalog = catalog
        # If true, as for a deletion or a query, a missing parent is a warning instead of an error.
        self._optional = optional
        self._option_prefix = option_prefix
        # Whether an optional parent was not found. Then nothing can match the task.
        self.missing = False

    def parent(self, kind: str, reference: str | None, loadbalancer_id: str = "") -> str:
        """Return the parent's id. Return an empty string if the task names no such parent, or a parent is missing."""
        if not reference or self.missing:
            return ""
        path = self._option_prefix + kind
        if not self._optional:
            return self._catalog.resolve(kind, reference, path, loadbalancer_id, must_be_attached=True)
        parent_id = self._catalog.find(kind, reference, path, loadbalancer_id, must_be_attached=True)
        if parent_id:
            return parent_id
        self.missing = True
        if kind == "loadbalancer":
            # All resources of an ``elb_service`` task have the same load balancer. Without the option prefix, their
            # warnings are identical, so the user gets only one.
            path = kind
        problem = self._catalog.not_found(kind, reference, path, loadbalancer_id)
        self._catalog.warnings.append(dataclasses.replace(problem, text=f"{problem.text} Nothing matches."))
        return ""
