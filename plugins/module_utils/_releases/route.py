# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The policy that a canary release changes, and its two pools.

A canary release moves the policy's traffic in steps from the old pool to the new pool.
A route is the load balancer, the listener, the policy and the two pools. A ``Split`` is the weights of the policy.
"""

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
from .._problems import Code, Problem
from .._resources.l7policy import pool_weights, targets_of
from .._schema.field import Record
from .._state.catalog import Catalog, ambiguous_name_text
from .._state.reader import ids_of
from .split import Split

# The options of elb_canary that name a route.
PARTS = ("loadbalancer", "listener", "policy", "from_pool", "to_pool")


class RouteNotFound(InvalidInput):
    """A part of the route does not exist. In a dry run, a task of another collection may still create it."""


@dataclass
class Route:
    """A policy, with the old pool that gives up traffic and the new pool that gets the traffic."""

    catalog: Catalog
    # The name or id that the task was given for each of ``PARTS``.
    names: dict[str, str]
    parent_listener: ParentListener
    policy_id: str
    policy_name: str
    # The id of a pool is empty if the pool does not exist.
    old_pool_id: str
    new_pool_id: str

    @classmethod
    def find(cls, catalog: Catalog, names: dict[str, str]) -> Route:
        loadbalancer_id = _find_id(catalog, "loadbalancer", names["loadbalancer"], loadbalancer_id="")
        listener_id = _find_id(catalog, "listener", names["listener"], loadbalancer_id)
        parent_listener = ParentListener(catalog, listener_id, loadbalancer_id)
        policy = _find_policy(parent_listener, names["policy"])
        # Several pools may have the old pool's name. Prefer the pool that is in the policy now.
        target_ids = [
            pool_id for pool_id in targets_of(policy) if parent_listener.name_of("pool", pool_id) == names["from_pool"]
        ]
        if len(target_ids) == 1:
            old_pool_id = target_ids[0]
        else:
            old_pool_id = catalog.find("pool", names["from_pool"], "from_pool", loadbalancer_id) or ""
        new_pool_id = catalog.find("pool", names["to_pool"], "to_pool", loadbalancer_id) or ""
        return cls(catalog, names, parent_listener, policy["id"], policy["name"], old_pool_id, new_pool_id)

    @property
    def policy(self) -> Record:
        policy = self.catalog.get("l7policy", self.policy_id)
        if policy is None:
            text = f"The policy {self.policy_name or self.policy_id!r} was deleted."
            raise ElbError(Problem(Code.CHANGED_MEANWHILE, "", text, (self.policy_id,)))
        return policy

    def split(self) -> Split:
        """Return the policy's live weights."""
        weights = {target["pool_id"]: target["weight"] for target in pool_weights(self.policy)}
        return Split(weights, self.old_pool_id, self.new_pool_id)

    def references_for_later_tasks(self) -> dict[str, str]:
        """Return the id of each part, or its name if it has no id yet.

        With ids, later tasks are not misled by a rename, or by another resource with the same name.
        """
        listener = self.parent_listener
        part_ids = (listener.loadbalancer_id, listener.id, self.policy_id, self.old_pool_id, self.new_pool_id)
        references = {}
        for part, part_id in zip(PARTS, part_ids):
            references[part] = part_id if part_id and not is_placeholder(part_id) else self.names[part]
        return references

    def as_options(self, split: Split) -> list[Record]:
        """Return weights in the form of ``redirect_pools_config``. A pool that is only planned has its name there."""
        targets = []
        for pool_id, weight in split.weights.items():
            reference = self.parent_listener.name_of("pool", pool_id) if is_placeholder(pool_id) else pool_id
            targets.append({"pool": reference, "weight": weight})
        return targets

    def split_from_pools_config(self, targets: list[Record]) -> Split:
        """Turn a value of ``redirect_pools_config`` into a ``Split``. This is the reverse of ``as_options``."""
        planned_ids: dict[str, str] = {pool["name"]: pool["id"] for pool in self.catalog.overlay.planned("pool")}
        weights = {}
        for target in targets:
            pool_id = planned_ids.get(target["pool"]) or target["pool"]
            weights[pool_id] = target["weight"]
        return Split(weights, self.old_pool_id, self.new_pool_id)

    def describe_weights(self, split: Split) -> str:
        """Return weights for a message, such as "blue 90, green 10"."""
        named = [(self.parent_listener.name_of("pool", pool_id), weight) for pool_id, weight in split.weights.items()]
        return ", ".join(f"{name} {weight}" for name, weight in sorted(named))

    def missing_pool_error(self, option: str) -> Problem:
        """``option`` is from_pool or to_pool."""
        return _not_found(self.catalog, option, "pool", self.names[option], self.parent_listener.loadbalancer_id)


def _not_found(catalog: Catalog, path: str, kind: str, reference: str, loadbalancer_id: str) -> Problem:
    ids = (loadbalancer_id,) if loadbalancer_id else ()
    return Problem(Code.NOT_FOUND, path, catalog.not_found_text(kind, reference, loadbalancer_id), ids)


def _find_id(catalog: Catalog, kind: str, reference: str, loadbalancer_id: str) -> str:
    """Return the id of the load balancer or the listener. Its option has the same name as its kind."""
    found = catalog.find(kind, reference, kind, loadbalancer_id, must_be_attached=True)
    if not found:
        raise RouteNotFound(_not_found(catalog, kind, kind, reference, loadbalancer_id))
    return found


def _find_policy(parent_listener: ParentListener, reference: str) -> Record:
    policies = parent_listener.policies()
    matches = [policy for policy in policies if policy["id"] == reference]
    if not matches:
        matches = [policy for policy in policies if policy["name"] == reference]
    if len(matches) > 1:
        policy_ids = tuple(ids_of(matches))
        raise InvalidInput(
            Problem(Code.AMBIGUOUS, "policy", ambiguous_name_text("l7policy", reference, policy_ids), policy_ids)
        )
    if not matches:
        listener_name = parent_listener.name_of("listener", parent_listener.id)
        text = f"There is no policy {reference!r} on the listener {listener_name!r}."
        raise RouteNotFound(Problem(Code.NOT_FOUND, "policy", text, (parent_listener.id,)))
    return matches[0]


class SetWeights(Plannable):
    """A change to the weights of a route's policy. The plan's result is the new ``Split``."""

    is_built_on = True

    def __init__(self, route: Route, choose: Callable[[Split], Split]) -> None:
        """``choose`` gets the live weights just before the write, and returns the weights to write."""
        self._route = route
        self._choose = choose

    @property
    def lock_names(self) -> list[str]:
        # Other tasks lock by the name or the id that they were given, so all of those are locked.
        listener = self._route.parent_listener
        references = (listener.id, listener.name_of("listener", listener.id), self._route.policy_id)
        return [f"policies {reference}" for reference in references]

    def plan(self, catalog: Catalog) -> Plan:
        route = self._route
        if not catalog.overlay:
            # What was read before this task got the lock may be out of date.
            catalog.reader.clear_reads()
        live = route.split()
        goal = self._choose(live)
        if goal == live:
            return Plan(goal)
        policy = catalog.with_rules([route.policy])[0]
        if policy["provisioning_status"] == "ERROR":
            text = f"The {describe('l7policy', policy)} is in ERROR and serves no requests."
            raise InvalidInput(Problem(Code.BROKEN, "policy", text, (policy["id"],)))
        targets = [{"pool_id": pool_id, "weight": weight} for pool_id, weight in goal.weights.items()]
        edit = edit_policy(route.parent_listener, policy, {POOL_LIST.name: targets}, replace=False)
        raise_if_any(edit.comparison.errors)
        plan = Plan(goal, edit.writes(signatures_in_use=set(), same_name_ids=()), warnings=edit.comparison.warnings)
        plan.before, plan.after = edit.comparison.diff_views(route.parent_listener.name_of)
        plan.loadbalancer_ids = [route.parent_listener.loadbalancer_id]
        return plan
