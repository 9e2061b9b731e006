# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The listener that policies belong to.

Advanced forwarding is a setting of a listener. With it, priorities decide the order of the policies.
Without it, their hosts and paths decide.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from .._resources.l7policy import pool_weights, targets_of
from .._resources.listener import LAYER_7
from .._schema.field import Record
from .._state.catalog import Catalog


class PoolUse(NamedTuple):
    """One use of a pool by a listener."""

    # The words between the pool and the listener in a message, such as "the default pool of".
    relation: str
    listener: Record


class ParentListener:
    """The listener of some policies. Its record is read only when a plan needs more than its id."""

    def __init__(self, catalog: Catalog, listener_id: str, loadbalancer_id: str = "") -> None:
        self.catalog = catalog
        self.id = listener_id
        # Empty if the caller does not know the load balancer's id.
        self._loadbalancer_id = loadbalancer_id

    @property
    def record(self) -> Record | None:
        """Return the listener, or None if it does not exist yet."""
        return self.catalog.get("listener", self.id)

    @property
    def loadbalancer_id(self) -> str:
        """Return the id of the listener's load balancer, or an empty string if that is not known yet."""
        return self._loadbalancer_id or self.catalog.loadbalancer_of(self.id)

    @property
    def loadbalancer_ids(self) -> list[str]:
        """Return the value for ``Plan.loadbalancers``."""
        loadbalancer_id = self.loadbalancer_id
        return [loadbalancer_id] if loadbalancer_id else []

    @property
    def default_pool_id(self) -> str | None:
        return (self.record or {}).get("default_pool_id")

    @property
    def has_advanced_forwarding(self) -> bool | None:
        """Tell whether the listener has advanced forwarding. None means that the listener does not exist yet."""
        if not self.catalog.dialect.has_advanced_forwarding:
            return False
        listener = self.record
        return bool(listener["enhance_l7policy_enable"]) if listener else None

    @property
    def may_be_advanced(self) -> bool:
        """Like ``has_advanced_forwarding``, but assume advanced forwarding for a listener that does not exist yet."""
        return self.has_advanced_forwarding is not False

    @cached_property
    def conflicting_pool_uses(self) -> dict[str, list[PoolUse]]:
        """Return, by pool id, the existing uses that make some clouds refuse the pool in this listener's policies.

        These uses are: as any listener's default pool, and in a policy of another listener.
        """
        listeners = []
        if self.loadbalancer_id:
            listeners = self.catalog.search("listener", loadbalancer_id=self.loadbalancer_id)
        other_listeners = {
            listener["id"]: listener
            for listener in listeners
            if listener["id"] != self.id and listener["protocol"] in LAYER_7
        }
        uses: dict[str, list[PoolUse]] = {}
        for policy in self.catalog.search("l7policy", listener_id=list(other_listeners)):
            for pool_id in targets_of(policy):
                uses.setdefault(pool_id, []).append(PoolUse("a target on", other_listeners[policy["listener_id"]]))
        for listener in listeners:
            uses.setdefault(listener["default_pool_id"], []).append(PoolUse("the default pool of", listener))
        return uses

    def policies(self) -> list[Record]:
        """Return the listener's policies, sorted by name. A dry run could not predict the server's order."""
        return sorted(self.catalog.search("l7policy", listener_id=self.id), key=lambda policy: policy["name"])

    def name_of(self, kind: str, resource_id: str) -> str:
        """Return the name of this listener, or of a resource that one of its policies refers to."""
        if kind == "listener" and resource_id == self.id:
            return self.catalog.name_of(kind, resource_id)
        return self.catalog.name_of(kind, resource_id, self.loadbalancer_id)

    def policy_result(self, policy: Record) -> Record:
        """Return a policy as modules return it, with names as well as ids.

        A single pool is shown twice: as ``redirect_pool``, and in the list ``redirect_pools_config``.
        """
        targets = [{"pool": self.name_of("pool", target["pool_id"]), **target} for target in pool_weights(policy)]
        only_target = targets[0] if len(targets) == 1 else {}
        redirect_id = policy["redirect_listener_id"]
        return {
            **policy,
            "listener": self.name_of("listener", self.id),
            "redirect_pool": only_target.get("pool"),
            "redirect_pool_id": only_target.get("pool_id"),
            "redirect_pools_config": sorted(targets, key=lambda target: str(target["pool"])),
            "redirect_listener": self.name_of("listener", redirect_id) if redirect_id else redirect_id,
        }
