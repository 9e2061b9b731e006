# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What depends on a pool, and how to take a pool apart."""

from __future__ import annotations

from collections.abc import Hashable

from .._engine.comparison import deletion, describe, disable_protection, join_names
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
from .members import Members

PROTECTION = "member_deletion_protection_enable"


def is_protected(catalog: Catalog, pool: Record) -> bool:
    return bool(catalog.read_as_v3("pool", [pool])[0][PROTECTION])


def protected(pool: Record) -> str:
    return f"no member of the {describe('pool', pool)} can be removed until its {PROTECTION} is false"


def pool_teardown(catalog: Catalog, pool: Record, prefix: str, lifts_protection: bool = False) -> list[Write]:
    """Return the writes that delete a pool with its members and monitor."""
    writes: list[Write] = []
    if pool["members"]:
        writes += disable_protection(POOL, pool, PROTECTION) if lifts_protection else []
        if not writes and is_protected(catalog, pool):
            raise InvalidInput([f"{prefix}cascade: {protected(pool)}"])
        members = Members(catalog, pool)
        writes += members.removals(sorted(members.live, key=member_label))
    if pool["healthmonitor_id"]:
        writes.append(deletion("healthmonitor", {"id": pool["healthmonitor_id"]}, pool["id"], pool["name"]))
    return [*writes, deletion("pool", pool)]


def policies_near(catalog: Catalog, record: Record) -> list[Record]:
    """Return all policies that could refer to a pool or listener. Filters miss some of the ways to do so."""
    owners = [catalog.get("loadbalancer", item) for item in ids_of(record["loadbalancers"])]
    listeners = {item for owner in (record, *owners) if owner for item in ids_of(owner.get("listeners", ()))}
    return catalog.read_as_v3("l7policy", catalog.search("l7policy", listener_id=sorted(listeners)))


def policies_using(catalog: Catalog, pool: Record) -> list[Record]:
    """Return the policies that use the pool, and those that may, because their pools do not show."""
    return [
        policy
        for policy in policies_near(catalog, pool)
        if pool["id"] in pools_used(policy) or (policy["action"] == TO_POOL and not pools_used(policy))
    ]


def mirroring(catalog: Catalog, pool: Record) -> list[Record]:
    """Return the policies that mirror to the pool. Unlike a target, it need not be on their load balancer."""
    if not catalog.dialect.has_traffic_mirroring:
        return []
    policies = catalog.read_as_v3("l7policy", catalog.search_everywhere("l7policy"))
    return [policy for policy in policies if pool["id"] in mirror_targets(policy)]


def in_use_error(pool: Record, policies: list[Record], prefix: str) -> list[str]:
    users = list(dict.fromkeys(describe("l7policy", policy) for policy in policies))
    return [f"{prefix}state: the {describe('pool', pool)} is in use by the {join_names(users)}"] if users else []


def default_pool_users(catalog: Catalog, pool: Record) -> list[Record]:
    listeners = [catalog.get("listener", item) for item in ids_of(pool["listeners"])]
    return [item for item in listeners if item and item["default_pool_id"] == pool["id"]]


def emptying_warning(catalog: Catalog, pool: Record, option: str) -> list[str]:
    """Return a warning if requests are sent to a pool that is about to lose its last member."""
    listeners = optional_read(lambda: default_pool_users(catalog, pool)) or []
    policies = optional_read(lambda: policies_near(catalog, pool)) or []
    users = [describe("listener", item) for item in listeners]
    users += [
        describe("l7policy", policy)
        for policy in policies
        if any(item["pool_id"] == pool["id"] and item["weight"] for item in pool_weights(policy))
    ]
    outcome = f"leaves the {describe('pool', pool)} without members, so the requests of the {join_names(users)} fail"
    return [f"{option}: {outcome}."] if users else []


def empty_pool_warning(catalog: Catalog, pool_id: str | None, option: str) -> list[str]:
    """Return a warning if the pool that requests are about to be sent to has no members."""
    pool = catalog.get_if_allowed("pool", pool_id)
    if pool is None or pool["members"]:
        return []
    return [f"{option}: the pool {pool['name'] or pool_id!r} has no members, so the requests sent to it fail."]


def default_pool_clashes(catalog: Catalog, listener: Record, pool_id: str | None, option: str) -> list[str]:
    """Return why the cloud may refuse to make the pool this listener's default."""
    return optional_read(lambda: _default_pool_clashes(catalog, listener, pool_id, option)) or []


def _default_pool_clashes(catalog: Catalog, listener: Record, pool_id: str | None, option: str) -> list[str]:
    pool = catalog.get("pool", pool_id)
    if pool is None:
        return []
    policies = [item for item in policies_near(catalog, pool) if pool["id"] in targets_of(item)]
    uses = {policy["listener_id"]: "a target on" for policy in policies}
    owner = catalog.get("loadbalancer", next(iter(ids_of(pool["loadbalancers"])), ""))
    if not catalog.dialect.has_dedicated_loadbalancers or (owner and not owner["guaranteed"]):
        others = [item for item in ids_of(default_pool_users(catalog, pool)) if item != listener["id"]]
        uses.update(dict.fromkeys(others, "the default pool of"))
    users = filter(None, (catalog.get("listener", item) for item in uses))
    return [clash(option, pool["name"] or pool["id"], uses[user["id"]], user) for user in users]


def clash(option: str, pool_name: str, use: str, listener: Record) -> Problem:
    text = f"{pool_name!r} is {use} the {describe('listener', listener)}, which the cloud may refuse."
    return Problem(Code.POOL_CONFLICT, option, text, (listener["id"],))


def uses_of(catalog: Catalog, pool: Record) -> set[Hashable]:
    """Return the rules of each policy that uses the pool, and the port of each listener whose default it is."""
    return {
        *(rules_signature(policy["rules"]) for policy in catalog.with_rules(policies_using(catalog, pool))),
        *(item["protocol_port"] for item in default_pool_users(catalog, pool)),
    }
