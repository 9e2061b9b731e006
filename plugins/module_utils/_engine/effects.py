# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Put a plan's changes into the overlay, together with what they do to other resources.

The overlay stores the changes that are planned but not made yet. The catalog adds them to everything that it reads.
To assume a change is to put it into the overlay, so that later plans see the cloud as if the change had been made.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from .._errors import optional_read
from .._placeholders import CHOSEN_BY_CLOUD, is_chosen_by_cloud, is_placeholder
from .._resources.kinds import PROJECT_WIDE, RESOURCES
from .._resources.l7policy import TO_LISTENER, targets_of
from .._schema.field import ANSWER_KEYS, Record
from .._schema.values import read_record
from .._state.catalog import Catalog
from .._state.defaults import initial_health, with_cloud_defaults
from .._state.overlay import ANY_LOADBALANCER, PARENT
from .._state.reader import LOADBALANCER_CHILDREN, ids_of
from .change import Change

# The kinds that other resources refer to.
REFERENCED_KINDS = ("loadbalancer", *LOADBALANCER_CHILDREN, *PROJECT_WIDE)


def assume(catalog: Catalog, changes: Iterable[Change]) -> None:
    """Make the catalog answer from now on as fresh reads would after these changes."""
    monitor_deletions = []
    for change in changes:
        if change.after is None:
            _mark_references_as_gone(catalog, change)
            catalog.overlay.change(change.kind, change.id, None)
            if change.kind == "healthmonitor":
                monitor_deletions.append(change)
        elif change.after != change.before:
            _store(catalog, change, change.after)
        else:
            continue
        # After a change, a name may mean a different resource, so forget the earlier look-ups.
        catalog.resolved.clear()
    # This comes last, because a later change may delete the monitor's pool too.
    for change in monitor_deletions:
        _after_monitor(catalog, change, values={})


def as_assumed(catalog: Catalog, kind: str, result: Any) -> Any:
    """Return a planned result with the values that the cloud would fill in, so that later tasks can use those too."""
    if not (isinstance(result, dict) and catalog.overlay):
        return result
    record = catalog.get(kind, result["id"])
    if not record:
        return result
    completed = dict(result)
    for name, value in result.items():
        if name in record and (value is None or is_chosen_by_cloud(record[name])):
            completed[name] = record[name]
    return completed


def _store(catalog: Catalog, change: Change, after: Record) -> None:
    """Put a creation or an update into the overlay."""
    kind = change.kind
    before = change.before
    with_defaults = with_cloud_defaults(catalog, kind, {**after, PARENT: change.parent_id}, before)
    record = read_record(RESOURCES[kind], with_defaults)
    # This record does not come from the server, so it has no list of the keys in the server's answer.
    del record[ANSWER_KEYS]
    if before is None:
        values = {**record, ANSWER_KEYS: [], PARENT: change.parent_id}
    else:
        values = {name: value for name, value in record.items() if value != before[name]}
        if "rules" in values:
            values["_rules_read"] = True
        if "name" in values:
            _mark_references_as_gone(catalog, change)
    if values:
        catalog.overlay.change(kind, change.id, values)
    if kind in SIDE_EFFECTS:
        SIDE_EFFECTS[kind](catalog, change, values)


def _mark_references_as_gone(catalog: Catalog, change: Change) -> None:
    """Note that a resource's old name is gone, and after a deletion also its id.

    A later reference to that name then fails. Otherwise a dry run would assume that another collection creates it.
    """
    if change.kind not in REFERENCED_KINDS:
        return
    record = catalog.get(change.kind, change.id)
    if not record:
        return
    references = [record["name"]]
    if change.after is None:
        references.append(record["id"])
    # The empty string is for a reference that is looked up without a load balancer.
    loadbalancer_ids = ["", *ids_of(record["loadbalancers"])] if record.get("loadbalancers") else [ANY_LOADBALANCER]
    for reference in references:
        for loadbalancer_id in loadbalancer_ids:
            catalog.overlay.mark_name_freed(change.kind, reference, loadbalancer_id)


def _attach_pools(catalog: Catalog, pool_ids: Iterable[str | None], listener_id: str) -> None:
    """A pool without a load balancer joins the load balancer of the listener that uses the pool."""
    for pool_id in pool_ids:
        pool = catalog.get("pool", pool_id)
        if not pool or pool["loadbalancers"]:
            continue
        loadbalancer_id = catalog.loadbalancer_of(listener_id)
        if loadbalancer_id:
            catalog.overlay.change("pool", pool["id"], {"loadbalancers": [{"id": loadbalancer_id}]})


def _after_listener(catalog: Catalog, change: Change, values: Record) -> None:
    _attach_pools(catalog, [values.get("default_pool_id")], change.id)
    if change.before and values.get("enhance_l7policy_enable"):
        _number_policies(catalog, change.id)


def _number_policies(catalog: Catalog, listener_id: str) -> None:
    """Predict the priorities that the cloud gives a listener's policies when advanced forwarding is turned on.

    Advanced forwarding is the listener's field ``enhance_l7policy_enable``.
    """
    policies = optional_read(lambda: catalog.search("l7policy", listener_id=listener_id)) or []
    # No document says in which order, so this assumes the oldest first. A real run reads the priorities instead.
    policies.sort(key=lambda policy: (is_placeholder(policy["id"]), policy["created_at"] or ""))
    for number, policy in enumerate(policies, start=1):
        priority = 0 if policy["action"] == TO_LISTENER else number
        catalog.overlay.change("l7policy", policy["id"], {"priority": priority})


def _after_pool(catalog: Catalog, change: Change, values: Record) -> None:
    """A pool that is created for a listener becomes that listener's default pool."""
    for listener_id in ids_of(values.get("listeners", ())):
        if catalog.get("listener", listener_id):
            catalog.overlay.change("listener", listener_id, {"default_pool_id": change.id})


def _after_policy(catalog: Catalog, change: Change, values: Record) -> None:
    _attach_pools(catalog, targets_of(values), change.record["listener_id"])


def _after_member(catalog: Catalog, change: Change, values: Record) -> None:
    """A pool without a VPC gets one with its first member that has a subnet."""
    if not values.get("subnet_cidr_id"):
        return
    pool = catalog.get("pool", change.parent_id)
    if pool and not pool["vpc_id"]:
        loadbalancer = catalog.first_loadbalancer_of(pool) or {}
        catalog.overlay.change("pool", pool["id"], {"vpc_id": loadbalancer.get("vpc_id") or CHOSEN_BY_CLOUD})


def _after_monitor(catalog: Catalog, change: Change, values: Record) -> None:
    """When a monitor is created, deleted, or switched on or off, the pool's members lose their old status."""
    pool = catalog.get("pool", change.parent_id)
    is_switched = change.after is None or "admin_state_up" in values
    if not (pool and pool["members"] and is_switched):
        return
    health = initial_health(catalog, pool["id"])
    status: Record = {"operating_status": health, "health": health, "status": [], "reason": None}
    members = optional_read(lambda: catalog.members_of(pool)) or []
    for member in members:
        catalog.overlay.change("member", member["id"], status)


# What a creation or an update does to other resources. Each function gets the change and the values that it sets.
SIDE_EFFECTS: dict[str, Callable[[Catalog, Change, Record], None]] = {
    "listener": _after_listener,
    "pool": _after_pool,
    "l7policy": _after_policy,
    "member": _after_member,
    "healthmonitor": _after_monitor,
}
