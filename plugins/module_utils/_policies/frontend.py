# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The listener that policies belong to."""

from __future__ import annotations

from functools import cached_property

from .._engine.delta import described
from .._picture.catalog import Catalog, ids_of
from .._resources.l7policy import pool_weights
from .._resources.listener import LAYER_7
from .._schema.field import Record


class Frontend:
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
        return self._loadbalancer or next(iter(ids_of(self.record["loadbalancers"] if self.record else ())), "")

    @property
    def advanced(self) -> bool | None:
        """Tell whether it has advanced forwarding; None if that is not known yet."""
        if self.catalog.version != "v3":
            return False
        return bool(self.record["enhance_l7policy_enable"]) if self.record else None

    @cached_property
    def barred_pools(self) -> dict[str, str]:
        """Return the pools that some clouds refuse as a target of its policies, each with the reason."""
        listeners = self.catalog.search("listener", loadbalancer_id=self.loadbalancer) if self.loadbalancer else []
        titles = {item["id"]: described("listener", item) for item in listeners}
        others = [item["id"] for item in listeners if item["id"] != self.id and item["protocol"] in LAYER_7]
        barred = {
            target["pool_id"]: f"a target on the {titles[policy['listener_id']]}"
            for policy in self.catalog.search("l7policy", listener_id=others)
            for target in pool_weights(policy)
        }
        defaults = {item["default_pool_id"]: f"the default pool of the {titles[item['id']]}" for item in listeners}
        return {**barred, **defaults}

    def policies(self) -> list[Record]:
        return self.catalog.search("l7policy", listener_id=self.id)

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
