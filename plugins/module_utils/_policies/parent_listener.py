# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The listener that policies belong to."""

from __future__ import annotations

from functools import cached_property

from .._resources.l7policy import pool_weights, targets_of
from .._resources.listener import LAYER_7
from .._schema.field import Record
from .._state.catalog import Catalog


class ParentListener:
    """It is read only when a plan needs more than its id."""

    def __init__(self, catalog: Catalog, listener_id: str, loadbalancer: str = "") -> None:
        self.catalog = catalog
        self.id = listener_id
        self._loadbalancer = loadbalancer

    @property
    def record(self) -> Record | None:
        """Return the listener, or None if it does not exist yet."""
        return self.catalog.get("listener", self.id)

    @property
    def loadbalancer(self) -> str:
        return self._loadbalancer or self.catalog.loadbalancer_of(self.id)

    @property
    def advanced(self) -> bool | None:
        """Tell whether it has advanced forwarding; None if that is not known yet."""
        if not self.catalog.dialect.has_advanced_forwarding:
            return False
        return bool(self.record["enhance_l7policy_enable"]) if self.record else None

    @cached_property
    def barred_pools(self) -> dict[str, list[tuple[str, Record]]]:
        """Return the pools that some clouds refuse as a target of its policies, each with its uses by listeners."""
        found = self.catalog.search("listener", loadbalancer_id=self.loadbalancer) if self.loadbalancer else []
        others = {item["id"]: item for item in found if item["id"] != self.id and item["protocol"] in LAYER_7}
        barred: dict[str, list[tuple[str, Record]]] = {}
        for policy in self.catalog.search("l7policy", listener_id=list(others)):
            for pool in targets_of(policy):
                barred.setdefault(pool, []).append(("a target on", others[policy["listener_id"]]))
        for listener in found:
            barred.setdefault(listener["default_pool_id"], []).append(("the default pool of", listener))
        return barred

    def policies(self) -> list[Record]:
        """Return them by name: the server's order is one that a dry run could not foretell."""
        return sorted(self.catalog.search("l7policy", listener_id=self.id), key=lambda policy: policy["name"])

    def name_of(self, kind: str, resource_id: str) -> str:
        is_own = kind == "listener" and resource_id == self.id
        return self.catalog.name_of(kind, resource_id, "" if is_own else self.loadbalancer)

    def result(self, policy: Record) -> Record:
        """Return a policy as modules return it: with names beside the ids, and both forms of its target."""
        targets = [{"pool": self.name_of("pool", item["pool_id"]), **item} for item in pool_weights(policy)]
        only = targets[0] if len(targets) == 1 else {}
        redirect = policy["redirect_listener_id"]
        return {
            **policy,
            "listener": self.name_of("listener", self.id),
            "redirect_pool": only.get("pool"),
            "redirect_pool_id": only.get("pool_id"),
            "redirect_pools_config": sorted(targets, key=lambda item: str(item["pool"])),
            "redirect_listener": redirect and self.name_of("listener", redirect),
        }
