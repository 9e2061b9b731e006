"""The status tree of a load balancer."""

from __future__ import annotations

from .cloud import Call
from .health import show_health
from .messages import Json
from .resources.attachments import pools_behind
from .resources.loadbalancers import LOADBALANCERS


def status_tree(call: Call, loadbalancer: Json) -> Json:
    store, loadbalancer_id = call.store, loadbalancer["id"]
    pools = {pool["id"]: _pool(call, pool) for pool in store.find("pool", "loadbalancer_id", loadbalancer_id)}
    listeners = [_listener(call, item, pools) for item in store.find("listener", "loadbalancer_id", loadbalancer_id)]
    status = _summary([*listeners, *pools.values()]) if loadbalancer["admin_state_up"] else "DISABLED"
    return {
        **_node(loadbalancer, "name"),
        "provisioning_status": LOADBALANCERS.provisioning_status(call, loadbalancer),
        "operating_status": status,
        "listeners": listeners,
        "pools": list(pools.values()),
    }


def _node(record: Json, *names: str) -> Json:
    shown = {name: record[name] for name in ("id", *names)}
    return {**shown, "provisioning_status": record.get("provisioning_status", "ACTIVE")}


def _summary(children: list[Json]) -> str:
    troubled = any(
        child.get("operating_status") in ("OFFLINE", "DEGRADED") or child["provisioning_status"] == "ERROR"
        for child in children
    )
    return "DEGRADED" if troubled else "ONLINE"


def _pool(call: Call, pool: Json) -> Json:
    members = [
        {**_node(member, "address", "protocol_port"), "operating_status": show_health(call, member)[0]}
        for member in call.store.find("member", "pool_id", pool["id"])
    ]
    monitor = call.store.first("healthmonitor", "pool_id", pool["id"])
    return {
        **_node(pool, "name"),
        "operating_status": _summary(members),
        "healthmonitor": _node(monitor, "name", "type") if monitor else None,
        "members": members,
    }


def _listener(call: Call, listener: Json, pool_nodes: dict[str, Json]) -> Json:
    policies = [
        {
            **_node(policy, "name", "action"),
            "rules": [_node(rule, "type") for rule in call.store.find("rule", "l7policy_id", policy["id"])],
        }
        for policy in call.store.find("l7policy", "listener_id", listener["id"])
    ]
    pools = [pool_nodes[pool["id"]] for pool in pools_behind(call, listener)]
    summary = _summary([*pools, *policies])
    return {**_node(listener, "name"), "operating_status": summary, "pools": pools, "l7policies": policies}
