# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The policy that a canary release changes, and its two pools."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .._engine.comparison import describe
from .._engine.plan import Plan
from .._engine.task import Plannable
from .._errors import ElbError, InvalidInput, raise_if_any
from .._placeholders import is_placeholder
from .._policies.edit import edit_policy
from .._policies.parent_listener import ParentListener
from .._policies.target import POOL_LIST
from .._resources.l7policy import pool_weights, targets_of
from .._schema.field import Record
from .._state.catalog import Catalog, ambiguity
from .._state.reader import ids_of
from .split import Split

PARTS = ("loadbalancer", "listener", "policy", "from_pool", "to_pool")


class RouteNotFound(InvalidInput):
    """Something that another collection may have yet to make, as far as a dry run knows."""


@dataclass
class Route:
    """The pools' ids are empty if they do not exist. ``names`` has a name or id for each of ``PARTS``."""

    catalog: Catalog
    names: dict[str, str]
    parent_listener: ParentListener
    policy_id: str
    old: str
    new: str

    @classmethod
    def find(cls, catalog: Catalog, names: dict[str, str]) -> Route:
        loadbalancer = _existing(catalog, "loadbalancer", names["loadbalancer"], "")
        parent_listener = ParentListener(
            catalog, _existing(catalog, "listener", names["listener"], loadbalancer), loadbalancer
        )
        policy = _policy(parent_listener, names["policy"])
        # A namesake outside the policy cannot be the pool that has its traffic.
        targets = [item for item in targets_of(policy) if parent_listener.name_of("pool", item) == names["from_pool"]]
        old = targets[0] if len(targets) == 1 else catalog.find("pool", names["from_pool"], "from_pool", loadbalancer)
        new = catalog.find("pool", names["to_pool"], "to_pool", loadbalancer)
        return cls(catalog, names, parent_listener, policy["id"], old or "", new or "")

    @property
    def policy(self) -> Record:
        policy = self.catalog.get("l7policy", self.policy_id)
        if policy is None:
            raise ElbError(f"The policy {self.names['policy']!r} was deleted.")
        return policy

    def split(self) -> Split:
        return Split({item["pool_id"]: item["weight"] for item in pool_weights(self.policy)}, self.old, self.new)

    def pinned(self) -> dict[str, str]:
        """Return the references that later tasks go by, so that no rename or namesake can mislead them."""
        ids = (self.parent_listener.loadbalancer, self.parent_listener.id, self.policy_id, self.old, self.new)
        return {part: self.names[part] if is_placeholder(item) or not item else item for part, item in zip(PARTS, ids)}

    def listed(self, split: Split) -> list[Record]:
        """Return weights as ``redirect_pools_config`` takes them. A pool that is only planned goes by its name."""
        return [
            {"pool": self.parent_listener.name_of("pool", pool) if is_placeholder(pool) else pool, "weight": weight}
            for pool, weight in split.weights.items()
        ]

    def unlisted(self, weights: list[Record]) -> Split:
        planned: dict[str, str] = {item["name"]: item["id"] for item in self.catalog.overlay.planned("pool")}
        return Split(
            {planned.get(item["pool"]) or item["pool"]: item["weight"] for item in weights}, self.old, self.new
        )

    def in_words(self, split: Split) -> str:
        named = sorted((self.parent_listener.name_of("pool", pool), weight) for pool, weight in split.weights.items())
        return ", ".join(f"{name} {weight}" for name, weight in named)

    def absence(self, option: str) -> str:
        return f"{option}: {self.catalog.absence('pool', self.names[option], self.parent_listener.loadbalancer)}"


def _existing(catalog: Catalog, kind: str, reference: str, loadbalancer: str) -> str:
    found = catalog.find(kind, reference, kind, loadbalancer, own=True)
    if not found:
        raise RouteNotFound([f"{kind}: {catalog.absence(kind, reference, loadbalancer)}"])
    return found


def _policy(parent_listener: ParentListener, reference: str) -> Record:
    policies = parent_listener.policies()
    found = [item for item in policies if item["id"] == reference] or [
        item for item in policies if item["name"] == reference
    ]
    if len(found) > 1:
        raise InvalidInput([f"policy: {ambiguity('l7policy', reference, ids_of(found))}"])
    if not found:
        listener = parent_listener.name_of("listener", parent_listener.id)
        raise RouteNotFound([f"policy: there is no policy {reference!r} on the listener {listener!r}"])
    return found[0]


class SetWeights(Plannable):
    """``choose`` gives the weights to write from those that the policy has at that moment."""

    is_built_on = True

    def __init__(self, route: Route, choose: Callable[[Split], Split]) -> None:
        self._route = route
        self._choose = choose

    @property
    def lock_names(self) -> list[str]:
        # Other tasks lock by the name or id that they were given.
        parent_listener = self._route.parent_listener
        references = (
            parent_listener.id,
            parent_listener.name_of("listener", parent_listener.id),
            self._route.policy_id,
        )
        return [f"policies {reference}" for reference in references]

    def plan(self, catalog: Catalog) -> Plan:
        route = self._route
        if not catalog.overlay:
            # What was read before this task's turn may be old.
            catalog.reader.clear_reads()
        found = route.split()
        goal = self._choose(found)
        if goal == found:
            return Plan(goal)
        policy = catalog.with_rules([route.policy])[0]
        if policy["provisioning_status"] == "ERROR":
            raise InvalidInput([f"policy: the {describe('l7policy', policy)} is in ERROR and serves nothing"])
        targets = [{"pool_id": pool, "weight": weight} for pool, weight in goal.weights.items()]
        edit = edit_policy(route.parent_listener, policy, {POOL_LIST.name: targets}, replace=False)
        raise_if_any(edit.comparison.errors)
        plan = Plan(goal, edit.writes(set(), ()), warnings=edit.comparison.warnings)
        plan.before, plan.after = edit.comparison.views(route.parent_listener.name_of)
        plan.loadbalancers = [route.parent_listener.loadbalancer]
        return plan
