"""Which pools a listener may send traffic to, as its default pool or through a policy."""

from __future__ import annotations

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json

POOL_PROTOCOLS = {
    "TCP": ("TCP",),
    "UDP": ("UDP", "QUIC"),
    "HTTP": ("HTTP",),
    "TERMINATED_HTTPS": ("HTTP",),
    "HTTPS": ("HTTP", "HTTPS", "GRPC"),
    "QUIC": ("HTTP", "HTTPS", "GRPC"),
    "TLS": ("TLS", "TCP"),
    "IP": ("IP",),
}


def target_pool_ids(policy: Json) -> list[str]:
    if policy["redirect_pools_config"]:
        return [target["pool_id"] for target in policy["redirect_pools_config"]]
    return [policy["redirect_pool_id"]] if policy["redirect_pool_id"] else []


def weighted_pool_ids(policy: Json) -> list[str]:
    """The targets that get a share of the traffic."""
    idle = [target["pool_id"] for target in policy["redirect_pools_config"] or () if target.get("weight") == 0]
    return [pool_id for pool_id in target_pool_ids(policy) if pool_id not in idle]


def mirror_pool_ids(policy: Json) -> list[str]:
    mirror = (policy.get("redirect_pools_extend_config") or {}).get("traffic_mirror_config") or {}
    return mirror.get("target_ids") or []


def owner_ids(pool: Json) -> list[str]:
    """The load balancers that a pool belongs to."""
    return [pool["loadbalancer_id"], *pool.get("other_loadbalancer_ids", ())] if pool["loadbalancer_id"] else []


def set_owners(call: Call, pool: Json, loadbalancer_ids: list[str]) -> None:
    record = {name: pool[name] for name in pool if name != "other_loadbalancer_ids"}
    record["loadbalancer_id"] = loadbalancer_ids[0] if loadbalancer_ids else None
    if loadbalancer_ids[1:]:
        record["other_loadbalancer_ids"] = loadbalancer_ids[1:]
    call.store.put("pool", record)


def check_same_vpc(pool: Json, loadbalancer: Json) -> None:
    require(pool["vpc_id"] in ("", loadbalancer["vpc_id"]), "The pool and the load balancer are in different VPCs.")


def pools_behind(call: Call, listener: Json) -> list[Json]:
    pool_ids = [listener["default_pool_id"]] if listener["default_pool_id"] else []
    for policy in call.store.find("l7policy", "listener_id", listener["id"]):
        pool_ids += target_pool_ids(policy)
    return [call.store.records["pool"][pool_id] for pool_id in dict.fromkeys(pool_ids)]


def check_fit(listener: Json, pool: Json) -> None:
    if pool["protocol"] not in POOL_PROTOCOLS[listener["protocol"]]:
        raise conflict(f"Listener protocol {listener['protocol']} and pool protocol {pool['protocol']} do not match.")
    owners = owner_ids(pool)
    require(not owners or listener["loadbalancer_id"] in owners, "The pool is on another load balancer.")
    require(pool["protocol"] != "GRPC" or listener["http2_enable"], "A GRPC pool needs http2_enable on the listener.")
    if listener["protocol"] == "TLS" and pool["protocol"] == "TCP":
        require(pool["ip_version"] == "v4", "A TCP pool behind a TLS listener needs ip_version v4.")


def attach_as_default(call: Call, listener: Json, pool: Json) -> None:
    holder = call.store.first("listener", "default_pool_id", pool["id"], other_than=listener["id"])
    if holder and (call.legacy or call.is_shared("listener", listener)):
        raise conflict(f"Pool {pool['id']} is already in use by listener {holder['id']}.")
    if call.switches.barred_default_pool == "any":
        policy = call.store.first("l7policy", "pool", pool["id"])
    else:
        policy = call.store.first("l7policy", "route", (listener["id"], pool["id"]))
    if policy:
        raise conflict(f"Pool {pool['id']} is in use by l7policy {policy['id']}.")
    _attach(call, listener, pool)


def attach_as_target(call: Call, listener: Json, pool: Json) -> None:
    store = call.store
    barred = listener["default_pool_id"] == pool["id"] or (
        call.switches.barred_default_pool == "any" and store.count("listener", "default_pool_id", pool["id"])
    )
    require(not barred, f"Pool {pool['id']} is the default pool of a listener and cannot be a policy's target.")
    if store.count("l7policy", "pool", pool["id"]) != store.count("l7policy", "route", (listener["id"], pool["id"])):
        raise conflict(f"Pool {pool['id']} is in use by the policies of another listener.")
    _attach(call, listener, pool)


def _attach(call: Call, listener: Json, pool: Json) -> None:
    check_fit(listener, pool)
    if pool["loadbalancer_id"] is None:
        check_same_vpc(pool, call.get("loadbalancer", listener["loadbalancer_id"]))
        set_owners(call, pool, [listener["loadbalancer_id"]])
