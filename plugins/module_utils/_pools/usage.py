# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Which resources use a pool, and how to delete a pool with its members and monitor.

A listener uses a pool as its default pool. A policy uses a pool as a target of its requests, or mirrors traffic to it.
The cloud may refuse a pool as a listener's default pool if a policy or another listener uses the pool already.
"""

from __future__ import annotations

from collections.abc import Hashable

from .._engine.comparison import deletion, describe, describe_all, describe_with_id, disable_protection, join_names
from .._engine.writes import Write
from .._errors import InvalidInput, optional_read
from .._problems import Code, Problem
from .._resources.l7policy import TO_POOL, mirror_targets, pool_weights, pools_used, targets_of
from .._resources.l7rule import rules_signature
from .._resources.member import member_label
from .._resources.pool import POOL
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .member_subnet import first_loadbalancer
from .members import Members

PROTECTION = "member_deletion_protection_enable"


def is_protected(catalog: Catalog, pool: Record) -> bool:
    """Tell whether the pool's members are protected against deletion."""
    return bool(catalog.read_as_v3("pool", [pool])[0][PROTECTION])


def protection_error(pool: Record, path: str) -> Problem:
    text = f"No member of the {describe('pool', pool)} can be removed until the pool's {PROTECTION} is false."
    return Problem(Code.PROTECTED, path, text, (pool["id"],))


def pool_teardown(catalog: Catalog, pool: Record, option_prefix: str, disables_protection: bool = False) -> list[Write]:
    """Return the writes that delete a pool with its members and monitor.

    With ``disables_protection``, the first write turns the protection of the members off.
    """
    writes: list[Write] = []
    if pool["members"]:
        if disables_protection:
            writes += disable_protection(POOL, pool, PROTECTION)
        # There are writes at this point only if they turn the protection off.
        if not writes and is_protected(catalog, pool):
            raise InvalidInput(protection_error(pool, f"{option_prefix}cascade"))
        members = Members(catalog, pool)
        writes += members.deletions(sorted(members.live, key=member_label))
    if pool["healthmonitor_id"]:
        writes.append(deletion("healthmonitor", {"id": pool["healthmonitor_id"]}, pool["id"], pool["name"]))
    writes.append(deletion("pool", pool))
    return writes


def policies_on_same_loadbalancers(catalog: Catalog, record: Record) -> list[Record]:
    """Return all policies that could refer to a pool or a listener: the policies on its load balancers.

    The API's filters miss some of the ways in which a policy can refer to a resource.
    """
    listener_ids = set(ids_of(record.get("listeners", ())))
    for loadbalancer_id in ids_of(record["loadbalancers"]):
        loadbalancer = catalog.get("loadbalancer", loadbalancer_id)
        if loadbalancer:
            listener_ids.update(ids_of(loadbalancer.get("listeners", ())))
    return catalog.read_as_v3("l7policy", catalog.search("l7policy", listener_id=sorted(listener_ids)))


def policies_using(catalog: Catalog, pool: Record) -> list[Record]:
    """Return the policies that use the pool. A policy whose pools the API does not show counts too."""
    policies = []
    for policy in policies_on_same_loadbalancers(catalog, pool):
        pool_ids = pools_used(policy)
        has_unknown_pools = policy["action"] == TO_POOL and not pool_ids
        if pool["id"] in pool_ids or has_unknown_pools:
            policies.append(policy)
    return policies


def policies_mirroring_to(catalog: Catalog, pool: Record) -> list[Record]:
    """Return the policies that mirror traffic to the pool. Such a policy may be on any load balancer."""
    if not catalog.dialect.has_traffic_mirroring:
        return []
    policies = catalog.read_as_v3("l7policy", catalog.search_everywhere("l7policy"))
    return [policy for policy in policies if pool["id"] in mirror_targets(policy)]


def weights_of_pool(policy: Record, pool: Record) -> list[int]:
    """Return the weights that the policy gives to the pool. The list is empty if the pool is not a target."""
    return [target["weight"] for target in pool_weights(policy) if target["pool_id"] == pool["id"]]


def default_pool_users(catalog: Catalog, pool: Record) -> list[Record]:
    """Return the listeners that have the pool as their default pool."""
    listeners = [catalog.get("listener", listener_id) for listener_id in ids_of(pool["listeners"])]
    return [listener for listener in listeners if listener and listener["default_pool_id"] == pool["id"]]


def uses_of(catalog: Catalog, pool: Record) -> set[Hashable]:
    """Return what a pool is used for, in a form that needs no ids.

    The set has the rules of each policy that uses the pool, and the port of each listener that has it as default pool.
    """
    uses: set[Hashable] = set()
    for policy in catalog.with_rules(policies_using(catalog, pool)):
        uses.add(rules_signature(policy["rules"]))
    for listener in default_pool_users(catalog, pool):
        uses.add(listener["protocol_port"])
    return uses


def in_use_errors(pool: Record, policies: list[Record], option_prefix: str) -> list[Problem]:
    """Return the error that these policies prevent the pool's deletion. Without policies, the list is empty."""
    if not policies:
        return []
    distinct = list({policy["id"]: policy for policy in policies}.values())
    # A policy that mirrors traffic to the pool may be on any load balancer, so its name is not enough.
    users = [
        describe_with_id("l7policy", policy) if pool["id"] in mirror_targets(policy) else label
        for policy, label in zip(distinct, describe_all("l7policy", distinct))
    ]
    text = f"The {describe('pool', pool)} cannot be deleted, because it is in use by the {join_names(users)}."
    return [Problem(Code.IN_USE, f"{option_prefix}state", text, (pool["id"], *ids_of(policies)))]


def last_member_warnings(catalog: Catalog, pool: Record, path: str) -> list[Problem]:
    """Return a warning if requests are sent to a pool that is about to lose its last member."""
    listeners = optional_read(lambda: default_pool_users(catalog, pool)) or []
    nearby_policies = optional_read(lambda: policies_on_same_loadbalancers(catalog, pool)) or []
    policies = [policy for policy in nearby_policies if any(weights_of_pool(policy, pool))]
    users = [*describe_all("listener", listeners), *describe_all("l7policy", policies)]
    if not users:
        return []
    text = (
        f"This change leaves the {describe('pool', pool)} without members, "
        f"so the requests of the {join_names(users)} fail."
    )
    return [Problem(Code.TRAFFIC_RISK, path, text, (pool["id"], *ids_of(listeners), *ids_of(policies)))]


def empty_pool_warnings(catalog: Catalog, pool_id: str | None, option: str) -> list[Problem]:
    """Return a warning if requests are about to be sent to a pool that has no members."""
    pool = catalog.get_if_allowed("pool", pool_id)
    if pool is None or pool["members"]:
        return []
    text = f"The pool {pool['name'] or pool_id!r} has no members, so the requests sent to it fail."
    return [Problem(Code.TRAFFIC_RISK, option, text, (pool["id"],))]


def default_pool_conflicts(catalog: Catalog, listener: Record, pool_id: str | None, option: str) -> list[Problem]:
    """Return why the cloud may refuse to make the pool this listener's default pool."""
    return optional_read(lambda: _default_pool_conflicts(catalog, listener, pool_id, option)) or []


def _default_pool_conflicts(catalog: Catalog, listener: Record, pool_id: str | None, path: str) -> list[Problem]:
    pool = catalog.get("pool", pool_id)
    if pool is None:
        return []
    warnings = []
    for user_id, use in _conflicting_uses(catalog, listener, pool).items():
        user = catalog.get("listener", user_id)
        if user:
            warnings.append(pool_conflict_warning(path, pool["name"] or pool["id"], use, user))
    return warnings


def _conflicting_uses(catalog: Catalog, listener: Record, pool: Record) -> dict[str, str]:
    """Return the ids of the listeners that use the pool in a conflicting way, each with a phrase for that use."""
    uses = {}
    for policy in policies_on_same_loadbalancers(catalog, pool):
        if pool["id"] in targets_of(policy):
            uses[policy["listener_id"]] = "a target on"
    # Only the listeners of a dedicated load balancer can share a default pool.
    loadbalancer = first_loadbalancer(catalog, pool)
    if not catalog.dialect.has_dedicated_loadbalancers or (loadbalancer and not loadbalancer["guaranteed"]):
        for user_id in ids_of(default_pool_users(catalog, pool)):
            if user_id != listener["id"]:
                uses[user_id] = "the default pool of"
    return uses


def pool_conflict_warning(option: str, pool_name: str, use: str, listener: Record) -> Problem:
    """Return the warning that a listener already uses the pool. ``use`` says how, such as "the default pool of"."""
    text = (
        f"The pool {pool_name!r} is {use} the {describe('listener', listener)}, "
        "so the cloud may refuse to use the pool here too."
    )
    return Problem(Code.POOL_CONFLICT, option, text, (listener["id"],))
