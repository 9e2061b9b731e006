"""Load balancers."""

from __future__ import annotations

import uuid
from collections.abc import Hashable, Iterator
from typing import Any

from ..account import Subnet, new_id
from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import (
    EVERYWHERE,
    HUAWEI,
    HUAWEI_V3,
    IDENTITY,
    LEGACY,
    OTC_V3,
    PROTECTION,
    TAG,
    TEXT,
    V3,
    Field,
    number,
    one_of,
)
from .attachments import owner_ids, set_owners
from .base import Resource, filters
from .listeners import LISTENERS
from .members import member_values, parse_address
from .policies import POLICIES
from .pools import POOLS
from .publicips import PUBLICIPS, instance_of
from .tagging import check_at_creation, shown_tags

BANDWIDTH = {
    "id": Field(str),
    "name": Field(str, span=(1, 64)),
    "size": number(1, 2000),
    "charge_mode": Field(str),
    "share_type": one_of("PER WHOLE"),
    "billing_info": Field(str),
}
PUBLIC_IP = {
    "network_type": Field(str, required=True),
    "ip_version": Field(int, default=4, choices=(4, 6)),
    "description": Field(str),
    "billing_info": Field(str),
    "bandwidth": Field(dict, required=True, keys=BANDWIDTH),
}
PREPAID = {
    **dict.fromkeys(("period_type", "change_mode"), Field(str)),
    **dict.fromkeys(("auto_renew", "auto_pay"), Field(bool)),
    "period_num": Field(int),
}
FIELDS = {
    **IDENTITY,
    **PROTECTION,
    "created_at": Field(str, "R"),
    "updated_at": Field(str, "R"),
    "name": TEXT,
    "description": TEXT,
    "admin_state_up": Field(bool, default=True),
    "provider": one_of("vlb", use="CR", default="vlb"),
    "guaranteed": Field(bool, "CR", V3, default=True),
    "vip_subnet_cidr_id": Field(str, sites=V3, nullable=True),
    "vip_subnet_id": Field(str, "CR", LEGACY, required=True, stored_as="vip_subnet_cidr_id"),
    "vip_address": Field(str, update_sites=V3),
    "vip_port_id": Field(str, "R"),
    "vpc_id": Field(str, "CR", V3),
    "availability_zone_list": Field(list, "CR", V3, default=[], item=Field(str)),
    "ipv6_vip_virsubnet_id": Field(str, sites=V3, nullable=True, dedicated=True),
    "ipv6_vip_address": Field(str, sites=V3, write_sites=HUAWEI_V3, dedicated=True),
    "ipv6_bandwidth": Field(dict, sites=V3, read_sites=OTC_V3, dedicated=True, keys={"id": Field(str, required=True)}),
    "l4_flavor_id": Field(str, sites=V3, dedicated=True),
    "l7_flavor_id": Field(str, sites=V3, dedicated=True),
    "elb_virsubnet_ids": Field(list, sites=V3, default=[], dedicated=True, item=Field(str)),
    "ip_target_enable": Field(bool, sites=V3, default=False, dedicated=True),
    "deletion_protection_enable": Field(bool, sites=V3, default=False),
    "publicip_ids": Field(list, "C", V3, span=(1, 10), item=Field(str)),
    "publicip": Field(dict, "C", V3, keys=PUBLIC_IP),
    "publicips": Field(list, "R", V3 | HUAWEI),
    "eips": Field(list, "R", V3),
    "tags": Field(list, "CR", default=[], item=TAG, write_sites=V3),
    "enterprise_project_id": Field(str, "CR", HUAWEI, default="0", span=(1, 36)),
    "billing_info": Field(str, "CR", HUAWEI, write_sites=V3),
    "charge_mode": Field(str, sites=HUAWEI, write_sites=V3),
    "prepaid_options": Field(dict, "CU", HUAWEI, update_sites=V3, keys=PREPAID),
    "autoscaling": Field(
        dict, sites=HUAWEI_V3, keys={"enable": Field(bool, default=False), "min_l7_flavor_id": Field(str)}
    ),
    "waf_failure_action": one_of("discard forward", sites=HUAWEI_V3, default="forward"),
    "provisioning_status": Field(str, "R", default="ACTIVE"),
    "operating_status": Field(str, "R", default="ONLINE"),
    "frozen_scene": Field(str, "R", V3),
    "listeners": Field(list, "R"),
    "pools": Field(list, "R"),
}


def named_subnets(call: Call, sent: Json) -> list[Subnet]:
    """The subnets that a request names, the one of the address first."""
    subnets = [call.subnet(sent["vip_subnet_cidr_id"])] if sent.get("vip_subnet_cidr_id") is not None else []
    network_ids = (sent.get("ipv6_vip_virsubnet_id"), *sent.get("elb_virsubnet_ids", ()))
    return subnets + [call.network(network_id) for network_id in network_ids if network_id is not None]


def public_addresses(call: Call, loadbalancer: Json) -> Json:
    found = [(eip["id"], eip["public_ip_address"], 4) for eip in PUBLICIPS.shown_on(call, instance_of(loadbalancer)[1])]
    # A bandwidth makes the IPv6 address public, and it is then listed like an EIP.
    if loadbalancer["ipv6_vip_address"] and loadbalancer["ipv6_bandwidth"]:
        found.append((str(uuid.uuid5(uuid.NAMESPACE_OID, loadbalancer["id"])), loadbalancer["ipv6_vip_address"], 6))
    return {
        f"{noun}s": [dict(zip((f"{noun}_id", f"{noun}_address", "ip_version"), item, strict=True)) for item in found]
        for noun in ("publicip", "eip")
    }


def assign_address(call: Call, loadbalancer: Json, sent: Json, previous: Json | None) -> None:
    subnet_id = loadbalancer["vip_subnet_cidr_id"]
    if subnet_id is None:
        require("vip_address" not in sent, "vip_address needs the subnet.")
        loadbalancer.update(vip_address=None, vip_port_id=None)
        return
    require(call.subnet(subnet_id).subnet_id == subnet_id, "The subnet of vip_address must be IPv4.")
    subnet, vpc_id = call.subnet(subnet_id).cidr, loadbalancer["vpc_id"]
    if "vip_address" in sent:
        address = sent["vip_address"]
        require(parse_address(address) in subnet, f"{address} is not in subnet {subnet_id}.")
        holder = call.store.first("loadbalancer", "vip", (vpc_id, address), other_than=loadbalancer["id"])
        if holder or call.account.server_at(vpc_id, address):
            raise conflict(f"Address {address} is already in use.")
    elif not previous or previous["vip_subnet_cidr_id"] != subnet_id:
        from_the_top = (str(subnet[-offset]) for offset in range(2, subnet.num_addresses))
        free = (address for address in from_the_top if not call.store.count("loadbalancer", "vip", (vpc_id, address)))
        loadbalancer["vip_address"] = next(free)
    loadbalancer["vip_port_id"] = loadbalancer["vip_port_id"] or new_id()


class LoadBalancers(Resource):
    kind = "loadbalancer"
    plural = "loadbalancers"
    fields = FIELDS
    indexed = ("name", "vip_address", "vip_port_id")
    filters = (
        filters(EVERYWHERE, "id name description vip_address vip_port_id vpc_id provisioning_status operating_status")
        | filters(EVERYWHERE, "admin_state_up member_address member_device_id")
        | filters(LEGACY, "vip_subnet_id")
        | filters(V3, "vip_subnet_cidr_id guaranteed availability_zone_list l4_flavor_id l7_flavor_id")
        | filters(V3, "deletion_protection_enable ipv6_vip_address ipv6_vip_virsubnet_id")
        | filters(HUAWEI, "enterprise_project_id")
        | filters(HUAWEI_V3, "protection_status")
    )

    def index_keys(self, record: Json) -> Iterator[tuple[str, Hashable]]:
        yield from super().index_keys(record)
        yield "vip", (record["vpc_id"], record["vip_address"])

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        account = call.account
        require(record["guaranteed"] or call.console, "guaranteed must be true: v3 creates dedicated load balancers.")
        placed = any(map(sent.get, ("vpc_id", "vip_subnet_cidr_id", "ipv6_vip_virsubnet_id")))
        require(placed, "One of vpc_id, vip_subnet_cidr_id and ipv6_vip_virsubnet_id is required.")
        in_vpc = call.subnets_of(sent["vpc_id"]) if "vpc_id" in sent else []
        subnets = [*named_subnets(call, sent), *in_vpc]
        require(subnets, "The VPC has no subnet.")
        subnet = subnets[0]
        record.update(vpc_id=sent.get("vpc_id", subnet.vpc_id), guaranteed=record["guaranteed"] and not call.legacy)
        if record["guaranteed"]:
            zones = record["availability_zone_list"]
            require(
                zones and set(zones) <= set(account.zones), f"availability_zone_list needs some of {account.zones}."
            )
            record["elb_virsubnet_ids"] = record["elb_virsubnet_ids"] or [subnet.network_id]
            if "l4_flavor_id" not in sent and "l7_flavor_id" not in sent:
                record.update({f"l{flavor['type'][1]}_flavor_id": flavor["id"] for flavor in account.flavors[::-1]})
        check_at_creation(call, record["tags"])
        require("publicip" not in sent or "publicip_ids" not in sent, "publicip and publicip_ids exclude each other.")

    def stored(self, call: Call, record: Json, sent: Json) -> None:
        if "publicip" in sent or "publicip_ids" in sent:
            PUBLICIPS.give_to_new(call, record, sent)

    def interpret_update(self, call: Call, sent: Json) -> Json:
        require(sent.get("ipv6_bandwidth") != {}, "Required attribute 'id' of ipv6_bandwidth is not specified.")
        return {**sent, "ipv6_bandwidth": None} if sent.get("ipv6_bandwidth") == {"id": None} else sent

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        account = call.account
        require(record["admin_state_up"] or call.site == HUAWEI_V3, "admin_state_up must be true.")
        for subnet in named_subnets(call, sent):
            require(subnet.vpc_id == record["vpc_id"], f"Subnet {subnet.name} is not in VPC {record['vpc_id']}.")
        if "vip_subnet_cidr_id" in sent or "vip_address" in sent:
            require(not previous or record["guaranteed"], "The address of a shared load balancer cannot be updated.")
            assign_address(call, record, sent, previous)
        for layer in ("L4", "L7"):
            name = f"{layer.lower()}_flavor_id"
            if name in sent:
                flavors = {flavor["id"]: flavor for flavor in account.flavors if flavor["type"].startswith(layer)}
                require(sent[name] in flavors, f"{sent[name]} is not an {layer} flavor.")
                require(not flavors[sent[name]]["flavor_sold_out"], f"Flavor {sent[name]} is sold out.", "ELB.8950")
                require(not (call.otc and previous and not previous[name]), f"{name} cannot be added.", "ELB.8959")
        if sent.get("ipv6_vip_virsubnet_id"):
            require(call.network(sent["ipv6_vip_virsubnet_id"]).cidr_v6, "The subnet has no IPv6.", "ELB.8932")
        if "ipv6_vip_virsubnet_id" in sent and "ipv6_vip_address" not in sent:
            assigned = record["ipv6_vip_address"] or f"2001:db8:ffff::{record['_serial'] % 65535 + 1:x}"
            record["ipv6_vip_address"] = assigned if sent["ipv6_vip_virsubnet_id"] else None
        if previous:
            require(record["ip_target_enable"] or not previous["ip_target_enable"], "ip_target_enable cannot be off.")
            together = "elb_virsubnet_ids" in sent and "ip_target_enable" in sent
            require(not together, "elb_virsubnet_ids and ip_target_enable cannot be updated together.")

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        if record["deletion_protection_enable"]:
            raise conflict(f"Load balancer {record['id']} has deletion protection enabled.")
        PUBLICIPS.take_from_deleted(call, record)
        if not call.switches.logtank_outlives_loadbalancer:
            for logtank in call.store.find("logtank", "loadbalancer_id", record["id"]):
                call.store.drop("logtank", logtank["id"])
        self.detach_pools(call, record, only_shared=True)
        pools = call.store.find("pool", "loadbalancer_id", record["id"])
        if cascade:
            self.remove_listeners(call, record)
            for pool in pools:
                POOLS.delete(call, pool, cascade=True)
            return
        for kind in (
            ("listener", "pool") if call.switches.loadbalancer_delete_with_pools == "refused" else ("listener",)
        ):
            user = call.store.first(kind, "loadbalancer_id", record["id"])
            if user:
                message = f"Load balancer {record['id']} is in use by {kind} {user['id']}."
                raise conflict(message, call.switches.in_use_status)
        self.detach_pools(call, record)

    def remove_listeners(self, call: Call, record: Json) -> None:
        listeners = call.store.find("listener", "loadbalancer_id", record["id"])
        # All policies go first, because one may redirect to another of these listeners.
        for listener in listeners:
            for policy in call.store.find("l7policy", "listener_id", listener["id"]):
                POLICIES.delete(call, policy)
        for listener in listeners:
            LISTENERS.delete(call, listener, cascade=True)

    def detach_pools(self, call: Call, record: Json, only_shared: bool = False) -> None:
        for pool in call.store.find("pool", "loadbalancer_id", record["id"]):
            others = [owner_id for owner_id in owner_ids(pool) if owner_id != record["id"]]
            if others or not only_shared:
                set_owners(call, pool, others)

    def provisioning_status(self, call: Call, record: Json) -> str:
        return call.cloud.pending_status(record["id"]) or str(record["provisioning_status"])

    def derived(self, call: Call, record: Json) -> Json:
        return {
            **public_addresses(call, record),
            **shown_tags(call, record),
            "provisioning_status": self.provisioning_status(call, record),
            "listeners": call.store.references("listener", "loadbalancer_id", record["id"]),
            "pools": call.store.references("pool", "loadbalancer_id", record["id"]),
        }

    def view(self, call: Call, record: Json) -> Json:
        shown = super().view(call, record)
        return {**shown, "ipv6_bandwidth": record["ipv6_bandwidth"]} if call.console else shown

    def filter_values(self, call: Call, record: Json, name: str) -> list[Any]:
        if name in ("member_address", "member_device_id"):
            pools = call.store.find("pool", "loadbalancer_id", record["id"])
            members = [member for pool in pools for member in call.store.find("member", "pool_id", pool["id"])]
            return member_values(members, name)
        if name == "provisioning_status":
            return [self.provisioning_status(call, record)]
        return super().filter_values(call, record, name)


LOADBALANCERS = LoadBalancers()
