"""Pools."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from typing import Any

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import (
    ALWAYS_UP,
    EVERYWHERE,
    HUAWEI,
    HUAWEI_V3,
    IDENTITY,
    PROTECTION,
    TEXT,
    TIMES,
    V3,
    Field,
    number,
    one_of,
)
from .attachments import check_fit, check_same_vpc, owner_ids, pools_behind, set_owners
from .base import Resource, filters
from .members import MEMBERS, member_values

TUPLE_HASHES = "2_TUPLE_HASH 3_TUPLE_HASH 5_TUPLE_HASH"
LAYER_4 = ("TCP", "UDP", "QUIC")
PERSISTENCE = {
    "type": one_of("SOURCE_IP HTTP_COOKIE APP_COOKIE", required=True),
    "cookie_name": Field(str, span=(0, 1024)),
    "persistence_timeout": number(1, 1440),
}
AZ_AFFINITY = {
    "enable": Field(bool, required=True),
    "az_minimum_healthy_member_percentage": number(-1, 100, -1),
    "az_minimum_healthy_member_count": number(-1, 10000, -1),
    "az_unhealthy_fallback_strategy": one_of(
        "forward_to_all_member_of_local_az forward_to_healthy_member_of_remote_az "
        "forward_to_all_healthy_member forward_to_all_member",
        default="forward_to_all_member_of_local_az",
    ),
}
USERS = (("l7policy", "pool"), ("l7policy", "mirror"), ("member", "pool_id"), ("healthmonitor", "pool_id"))
ENABLE = Field(bool, default=False)
FIELDS = {
    **IDENTITY,
    **TIMES,
    **PROTECTION,
    "name": TEXT,
    "description": TEXT,
    "admin_state_up": ALWAYS_UP,
    "protocol": one_of("TCP UDP HTTP HTTPS QUIC TLS GRPC IP", use="CR", required=True),
    "lb_algorithm": one_of(
        f"ROUND_ROBIN LEAST_CONNECTIONS SOURCE_IP QUIC_CID {TUPLE_HASHES} {TUPLE_HASHES.lower()}", required=True
    ),
    "listener_id": Field(str, "C", span=(1, 36)),
    "loadbalancer_id": Field(str, "C", span=(1, 36)),
    "session_persistence": Field(dict, nullable=True, keys=PERSISTENCE),
    "slow_start": Field(dict, sites=V3, dedicated=True, keys={"enable": ENABLE, "duration": number(30, 1200, 30)}),
    "member_deletion_protection_enable": Field(bool, sites=V3, default=False),
    "type": Field(str, sites=V3, default="", choices=("", "instance", "ip")),
    "vpc_id": Field(str, sites=V3, default="", span=(0, 36)),
    "ip_version": one_of("v4 v6 dualstack", use="CR", sites=V3, write_sites=HUAWEI_V3),
    "quic_cid_hash_strategy": Field(
        dict, sites=HUAWEI_V3, keys={"len": number(1, 20, required=True), "offset": number(0, 19, required=True)}
    ),
    "az_affinity": Field(dict, sites=HUAWEI_V3, keys=AZ_AFFINITY),
    "any_port_enable": Field(bool, sites=HUAWEI_V3, default=False),
    "connection_drain": Field(dict, sites=HUAWEI_V3, keys={"enable": ENABLE, "timeout": number(10, 4000, 300)}),
    "pool_health": Field(dict, sites=HUAWEI_V3, keys={"minimum_healthy_member_count": number(0, 1, 0)}),
    "public_border_group": Field(str, "CR", HUAWEI_V3, default="center"),
    "enterprise_project_id": Field(str, "CR", HUAWEI_V3, default="0", span=(1, 36)),
    "healthmonitor_id": Field(str, "R"),
    "listeners": Field(list, "R"),
    "loadbalancers": Field(list, "R"),
    "members": Field(list, "R"),
}


def check_persistence(call: Call, pool: Json, sent: Json) -> Json | None:
    persistence = dict(pool["session_persistence"])
    shared = call.is_shared("pool", pool)
    if persistence["type"] == "APP_COOKIE":
        pattern = r"[A-Za-z0-9_-]{1,64}" if shared else r"[A-Za-z0-9_.-]{1,255}"
        require(re.fullmatch(pattern, persistence["cookie_name"] or ""), "APP_COOKIE needs a valid cookie_name.")
        handling = "stored" if shared else call.switches.app_cookie_on_dedicated
        require(handling != "refused", "A dedicated load balancer does not support APP_COOKIE.")
        if handling == "ignored":
            return None
    else:
        require(not sent.get("cookie_name"), "cookie_name is allowed only with APP_COOKIE.")
        persistence["cookie_name"] = None
    layer_4 = pool["protocol"] in LAYER_4
    if persistence["persistence_timeout"] is None:
        persistence["persistence_timeout"] = 1 if layer_4 else 1440
    if layer_4:
        require(persistence["persistence_timeout"] <= 60, "persistence_timeout must be from 1 to 60 on this pool.")
        require(pool["protocol"] != "QUIC" or persistence["type"] == "SOURCE_IP", "A QUIC pool takes only SOURCE_IP.")
        persistence.update(type="SOURCE_IP", cookie_name=None)
    elif pool["protocol"] in ("HTTP", "HTTPS") and persistence["type"] == "SOURCE_IP":
        return None
    return persistence


def check_type_and_vpc(call: Call, pool: Json, sent: Json, previous: Json | None) -> None:
    for name in ("type", "vpc_id"):
        require(not (previous and previous[name] and name in sent), f"{name} can be updated only while it is empty.")
    if sent.get("vpc_id"):
        require(pool["type"] == "instance", "vpc_id needs type instance.")
        call.subnets_of(pool["vpc_id"])
        for loadbalancer_id in owner_ids(pool):
            check_same_vpc(pool, call.get("loadbalancer", loadbalancer_id))
    if sent.get("type") == "instance":
        require(pool["vpc_id"] or pool["protocol"] == "IP", "Type instance needs vpc_id.")
    if sent.get("type") == "ip":
        require(not pool["vpc_id"] and pool["protocol"] != "IP", "Type ip goes with neither vpc_id nor protocol IP.")


class Pools(Resource):
    kind = "pool"
    plural = "pools"
    fields = FIELDS
    indexed = ("name", "loadbalancer_id")
    filters = (
        filters(EVERYWHERE, "id name description healthmonitor_id loadbalancer_id protocol lb_algorithm")
        | filters(EVERYWHERE, "member_address member_device_id")
        | filters(V3, "listener_id member_instance_id vpc_id type ip_version admin_state_up")
        | filters(V3, "member_deletion_protection_enable")
        | filters(HUAWEI, "enterprise_project_id")
        | filters(HUAWEI_V3, "protection_status any_port_enable public_border_group")
    )

    def index_keys(self, record: Json) -> Iterator[tuple[str, Hashable]]:
        yield from super().index_keys(record)
        yield from (("loadbalancer_id", loadbalancer_id) for loadbalancer_id in owner_ids(record))

    def share(self, call: Call, record: Json, loadbalancer: Json) -> None:
        owners = list(dict.fromkeys([*owner_ids(record), loadbalancer["id"]]))
        loadbalancers = [call.get("loadbalancer", owner_id) for owner_id in owners]
        require(all(owner["guaranteed"] for owner in loadbalancers), "Only dedicated load balancers share a pool.")
        require(len({owner["vpc_id"] for owner in loadbalancers}) == 1, "The load balancers are in different VPCs.")
        check_same_vpc(record, loadbalancer)
        set_owners(call, record, owners)

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        record.pop("listener_id", None)
        parent_id = sent.get("loadbalancer_id")
        loadbalancer = call.get("loadbalancer", parent_id) if parent_id else None
        listener = call.get("listener", sent["listener_id"]) if "listener_id" in sent else None
        loadbalancer = loadbalancer or (listener and call.loadbalancer_of("listener", listener))
        require(loadbalancer or record["type"], "One of listener_id, loadbalancer_id and, in v3, type is required.")
        record["loadbalancer_id"] = loadbalancer["id"] if loadbalancer else None
        if loadbalancer and "enterprise_project_id" not in sent:
            record["enterprise_project_id"] = loadbalancer["enterprise_project_id"]

        protocol = record["protocol"]
        shared = call.is_shared(self.kind, record)
        if call.legacy or shared:
            require(protocol in ("TCP", "UDP", "HTTP"), f"Protocol {protocol} needs v3 and a dedicated load balancer.")
        require(not call.otc or protocol not in ("TLS", "GRPC", "IP"), f"Protocol {protocol} is not supported.")
        require(not record["any_port_enable"] or protocol in LAYER_4, "any_port_enable needs TCP, UDP or QUIC.")
        record["ip_version"] = sent.get("ip_version", "dualstack" if protocol in LAYER_4 and not shared else "v4")
        require(not shared or record["ip_version"] != "v6", "A shared pool does not support IPv6.")
        if listener:
            check_fit(listener, record)
            if listener["default_pool_id"]:
                raise conflict(f"Listener {listener['id']} already has default pool {listener['default_pool_id']}.")

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        protocol = record["protocol"]
        algorithm = record["lb_algorithm"] = record["lb_algorithm"].upper()
        require(algorithm != "QUIC_CID" or protocol == "QUIC", "QUIC_CID is only for QUIC pools.")
        require("TUPLE" not in algorithm or protocol == "IP", f"{algorithm} is only for IP pools.")
        require("slow_start" not in sent or protocol in ("HTTP", "HTTPS"), "slow_start needs an HTTP or HTTPS pool.")
        unchanged = not previous or previous["any_port_enable"] == record["any_port_enable"]
        require(unchanged, "Attribute 'any_port_enable' of pool cannot be changed.")
        check_type_and_vpc(call, record, sent, previous)
        if sent.get("session_persistence") is not None:
            record["session_persistence"] = check_persistence(call, record, sent["session_persistence"])
        affinity = record["az_affinity"]
        if affinity and affinity["enable"]:
            require(protocol in ("IP", "TCP", "UDP"), "az_affinity needs an IP, TCP or UDP pool.")
            thresholds = [affinity[f"az_minimum_healthy_member_{measure}"] for measure in ("percentage", "count")]
            require(thresholds.count(-1) == 1, "Exactly one threshold of az_affinity must be -1.")

    def stored(self, call: Call, record: Json, sent: Json) -> None:
        if "listener_id" in sent:
            call.store.patch("listener", sent["listener_id"], {"default_pool_id": record["id"]})

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        store, pool_id = call.store, record["id"]
        if cascade:
            for member in store.find("member", "pool_id", pool_id):
                MEMBERS.delete(call, member)
            for monitor in store.find("healthmonitor", "pool_id", pool_id):
                store.drop("healthmonitor", monitor["id"])
        for kind, index in USERS:
            user = store.first(kind, index, pool_id)
            if user:
                raise conflict(f"Pool {pool_id} is in use by {kind} {user['id']}.", call.switches.in_use_status)
        for listener in store.find("listener", "default_pool_id", pool_id):
            store.patch("listener", listener["id"], {"default_pool_id": None})

    def derived(self, call: Call, record: Json) -> Json:
        store, pool_id = call.store, record["id"]
        monitor = store.first("healthmonitor", "pool_id", pool_id)
        listener_ids = [listener["id"] for listener in store.find("listener", "default_pool_id", pool_id)]
        policy = store.first("l7policy", "pool", pool_id) if call.switches.pool_lists_policy_listeners else None
        if policy:
            listener_ids.append(policy["listener_id"])
        algorithm = record["lb_algorithm"]
        in_lower_case = call.switches.tuple_hash_case == "lower" and "TUPLE" in algorithm and not call.console
        return {
            "healthmonitor_id": monitor["id"] if monitor else None,
            "listeners": [{"id": listener_id} for listener_id in listener_ids],
            "loadbalancers": [{"id": loadbalancer_id} for loadbalancer_id in owner_ids(record)],
            "members": store.references("member", "pool_id", pool_id),
            "lb_algorithm": algorithm.lower() if in_lower_case else algorithm,
        }

    def lookup(self, call: Call, name: str, value: str) -> list[Json] | None:
        if name == "listener_id":
            listener = call.store.records["listener"].get(value)
            return pools_behind(call, listener) if listener else []
        return super().lookup(call, name, value)

    def filter_values(self, call: Call, record: Json, name: str) -> list[Any]:
        store, pool_id = call.store, record["id"]
        if name in ("member_address", "member_device_id", "member_instance_id"):
            return member_values(store.find("member", "pool_id", pool_id), name)
        if name == "loadbalancer_id":
            return owner_ids(record)
        if name == "healthmonitor_id":
            return [monitor["id"] for monitor in store.find("healthmonitor", "pool_id", pool_id)]
        if name == "listener_id":
            policy = store.first("l7policy", "pool", pool_id)
            listener_ids = [listener["id"] for listener in store.find("listener", "default_pool_id", pool_id)]
            return [*listener_ids, policy["listener_id"]] if policy else listener_ids
        return super().filter_values(call, record, name)


POOLS = Pools()
