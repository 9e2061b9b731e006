# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Lay a plan over the picture, with what its writes do to other resources."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

from .._errors import optional_read
from .._placeholders import CHOSEN_BY_CLOUD, is_chosen_by_cloud, is_placeholder
from .._resources.kinds import PROJECT_WIDE, RESOURCES
from .._resources.l7policy import TO_LISTENER, targets_of
from .._schema.field import ANSWER_KEYS, Record
from .._schema.values import read_record
from .._state.catalog import Catalog
from .._state.defaults import filled_in, health_in
from .._state.overlay import PARENT
from .._state.reader import ids_of
from .change import Change

# Those that other resources refer to.
REFERRED_TO = ("loadbalancer", "listener", "pool", *PROJECT_WIDE)


def assume(catalog: Catalog, changes: Iterable[Change]) -> None:
    """Answer from now on as a fresh read would after the writes."""
    removed_monitors = []
    for change in changes:
        if change.after is None:
            _vacate(catalog, change, with_id=True)
            catalog.overlay.change(change.kind, change.id, None)
            removed_monitors += [change] if change.kind == "healthmonitor" else []
        elif change.after != change.before:
            _store(catalog, change, change.after)
        else:
            continue
        catalog.resolved.clear()
    # Not earlier: the pool may go too.
    for change in removed_monitors:
        _watch_members(catalog, change, {})


def as_assumed(catalog: Catalog, kind: str, result: Any) -> Any:
    """Return a planned result with what the cloud would fill in, so that later tasks can be given that too."""
    record = catalog.get(kind, result["id"]) if isinstance(result, dict) and catalog.overlay else None
    if not record:
        return result
    return {
        name: record[name] if is_chosen_by_cloud(record.get(name)) or (value is None and name in record) else value
        for name, value in result.items()
    }


def _store(catalog: Catalog, change: Change, after: Record) -> None:
    kind, before = change.kind, change.before
    record = read_record(RESOURCES[kind], filled_in(catalog, kind, {**after, PARENT: change.parent_id}, before))
    del record[ANSWER_KEYS]
    if before is None:
        values = {**record, ANSWER_KEYS: [], PARENT: change.parent_id}
    else:
        values = {name: value for name, value in record.items() if value != before[name]}
        if "rules" in values:
            values["_rules_read"] = True
        if "name" in values:
            _vacate(catalog, change, with_id=False)
    if values:
        catalog.overlay.change(kind, change.id, values)
    if kind in SIDE_EFFECTS:
        SIDE_EFFECTS[kind](catalog, change, values)


def _vacate(catalog: Catalog, change: Change, with_id: bool) -> None:
    """Note that a plan gives up a name, so that nobody expects another collection to make it."""
    record = catalog.get(change.kind, change.id) if change.kind in REFERRED_TO else None
    if record:
        owners = ["", *ids_of(record.get("loadbalancers", ()))] if record.get("loadbalancers") else ["*"]
        references = [record["name"], *([record["id"]] if with_id else [])]
        for reference, owner in product(references, owners):
            catalog.overlay.give_up(change.kind, reference, owner)


def _attach(catalog: Catalog, pool_ids: Iterable[str | None], listener_id: str) -> None:
    """A pool of no load balancer joins that of the listener that uses it."""
    for pool in (catalog.get("pool", item) for item in pool_ids):
        if pool and not pool["loadbalancers"] and catalog.loadbalancer_of(listener_id):
            catalog.overlay.change(
                "pool", pool["id"], {"loadbalancers": [{"id": catalog.loadbalancer_of(listener_id)}]}
            )


def _after_listener(catalog: Catalog, change: Change, values: Record) -> None:
    _attach(catalog, [values.get("default_pool_id")], change.id)
    if change.before and values.get("enhance_l7policy_enable"):
        # No source says how the cloud numbers them, so this goes by age. A real run reads the numbers first.
        policies = optional_read(lambda: catalog.search("l7policy", listener_id=change.id)) or []
        policies.sort(key=lambda policy: (is_placeholder(policy["id"]), policy["created_at"] or ""))
        for number, policy in enumerate(policies, 1):
            priority = 0 if policy["action"] == TO_LISTENER else number
            catalog.overlay.change("l7policy", policy["id"], {"priority": priority})


def _after_pool(catalog: Catalog, change: Change, values: Record) -> None:
    for listener_id in ids_of(values.get("listeners", ())):
        if catalog.get("listener", listener_id):
            catalog.overlay.change("listener", listener_id, {"default_pool_id": change.id})


def _after_policy(catalog: Catalog, change: Change, values: Record) -> None:
    _attach(catalog, targets_of(values), (change.after or {})["listener_id"])


def _after_member(catalog: Catalog, change: Change, values: Record) -> None:
    pool = catalog.get("pool", change.parent_id) if values.get("subnet_cidr_id") else None
    if pool and not pool["vpc_id"]:
        owner = next((catalog.get("loadbalancer", item) for item in ids_of(pool["loadbalancers"])), None)
        catalog.overlay.change("pool", pool["id"], {"vpc_id": (owner or {}).get("vpc_id") or CHOSEN_BY_CLOUD})


def _watch_members(catalog: Catalog, change: Change, values: Record) -> None:
    pool = catalog.get("pool", change.parent_id)
    if pool and pool["members"] and (change.after is None or "admin_state_up" in values):
        health = health_in(catalog, pool["id"])
        status: Record = {"operating_status": health, "health": health, "status": [], "reason": None}
        for member in optional_read(lambda: catalog.members_of(pool)) or ():
            catalog.overlay.change("member", member["id"], status)


SIDE_EFFECTS: dict[str, Callable[[Catalog, Change, Record], None]] = {
    "listener": _after_listener,
    "pool": _after_pool,
    "l7policy": _after_policy,
    "member": _after_member,
    "healthmonitor": _watch_members,
}
