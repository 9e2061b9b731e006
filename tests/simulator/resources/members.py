"""Members."""

from __future__ import annotations

import ipaddress
from collections.abc import Hashable, Iterator
from typing import Any

from ..cloud import Call
from ..errors import conflict, invalid, require
from ..health import health, listeners_reaching, show_health
from ..messages import Json
from ..schema import EVERYWHERE, HUAWEI, HUAWEI_V3, IDENTITY, LEGACY, TEXT, TIMES, V2_0, V3, Field, number
from .attachments import owner_ids
from .base import Resource, filters

FIELDS = {
    **IDENTITY,
    **TIMES,
    "name": TEXT,
    "admin_state_up": Field(bool),
    "address": Field(str, "CR", required=True, span=(1, 64)),
    "protocol_port": number(0, 65535, update_sites=HUAWEI_V3),
    "subnet_cidr_id": Field(str, "CR", V3, span=(1, 36)),
    "subnet_id": Field(str, "CR", LEGACY, required=True, span=(1, 36), stored_as="subnet_cidr_id"),
    "weight": number(0, 100, 1),
    "availability_zone": Field(str, sites=HUAWEI_V3),
    "operating_status": Field(str, "R"),
    "status": Field(list, "R", V3),
    "reason": Field(dict, "R", HUAWEI_V3),
    "ip_version": Field(str, "R", V3),
    "member_type": Field(str, "R", V3),
    "instance_id": Field(str, "R", V3),
}
COMMON_FILTERS = (
    filters(EVERYWHERE, "id name address protocol_port weight admin_state_up")
    | filters(V3, "subnet_cidr_id ip_version")
    | filters(LEGACY, "subnet_id")
    | filters(HUAWEI, "enterprise_project_id")
)


def parse_address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        raise invalid(f"{text!r} is not a valid IP address.") from None


def member_at(call: Call, pool: Json, address: str, port: int | None) -> Json | None:
    endpoint = (pool["id"], str(parse_address(address)), 0 if pool["any_port_enable"] else port)
    return call.store.first("member", "endpoint", endpoint)


def member_values(members: list[Json], filter_name: str) -> list[Any]:
    """For the member_* filters of pools, listeners and load balancers."""
    return [member["address" if filter_name == "member_address" else "instance_id"] for member in members]


class Members(Resource):
    kind = "member"
    plural = "members"
    fields = FIELDS
    indexed = ("name", "pool_id", "address")
    path_parent = "pool"
    filters_across_parents = (
        COMMON_FILTERS | filters(V3 | V2_0, "operating_status loadbalancer_id") | filters(V3, "pool_id")
    )
    filters = (
        COMMON_FILTERS
        | filters(V3, "operating_status member_type instance_id")
        | filters(HUAWEI_V3, "availability_zone")
    )

    def index_keys(self, record: Json) -> Iterator[tuple[str, Hashable]]:
        yield from super().index_keys(record)
        yield "endpoint", (record["pool_id"], record["_address"], record["protocol_port"])

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        pool = call.get("pool", record["pool_id"])
        call.check_quota("members_per_pool", call.store.count(self.kind, "pool_id", pool["id"]))
        address = parse_address(record["address"])
        subnet_id = record["subnet_cidr_id"]
        if address.version == 6:
            require(not call.legacy and pool["ip_version"] != "v4", "The pool is not dual-stack.", "ELB.8931")
        else:
            require(pool["ip_version"] != "v6", "The pool takes only IPv6 members.", "ELB.8931")
        loadbalancer = call.loadbalancer_of("pool", pool)
        vpc_id = ""
        if subnet_id:
            subnet = call.subnet(subnet_id, address.version)
            cidr = subnet.cidr if subnet_id == subnet.subnet_id else subnet.cidr_v6
            require(cidr and address in cidr, f"{address} is not in subnet {subnet_id}.")
            vpc_id = subnet.vpc_id
            in_vpc = (loadbalancer or pool)["vpc_id"] in ("", vpc_id)
            require(in_vpc, f"Subnet {subnet_id} is not in the VPC of the load balancer or pool.")
            require(pool["type"] != "ip", "A pool of type ip takes only IP members.")
        else:
            enabled = loadbalancer is None or loadbalancer["ip_target_enable"]
            require(enabled, "A member without a subnet needs ip_target_enable on the load balancer.", "ELB.8939")
            barred = ("UDP", "QUIC") if call.otc else ("IP",)
            require(pool["protocol"] not in barred, f"A {pool['protocol']} pool takes no IP members.", "ELB.8938")
            require(address.version == 4 and address.is_private, "An IP member needs a private IPv4 address.")
        record.update(
            _address=str(address),
            _vpc_id=vpc_id,
            address=str(address) if call.switches.normalise_addresses else record["address"],
            ip_version=f"v{address.version}",
            member_type="instance" if subnet_id else "ip",
            instance_id=call.account.server_at(vpc_id, str(address)),
        )

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        pool = call.get("pool", record["pool_id"])
        if pool["any_port_enable"]:
            require(not previous or "protocol_port" not in sent, "A member of an any-port pool has no port to update.")
            record["protocol_port"] = 0
        elif pool["protocol"] == "IP":
            require(record["protocol_port"] == 0, "protocol_port must be 0 in an IP pool.")
        else:
            require(record["protocol_port"], "protocol_port is required and must be from 1 to 65535.")
        is_ip_member = record["member_type"] == "ip"
        require(is_ip_member or not record["availability_zone"], "Only IP members take availability_zone.")
        if is_ip_member and (pool["az_affinity"] or {}).get("enable"):
            require(record["availability_zone"], "Under AZ affinity an IP member needs availability_zone.")
        # Whatever was sent, the flag only tells whether there is a server behind the address.
        record["admin_state_up"] = is_ip_member or bool(record["instance_id"])
        twin = member_at(call, pool, record["address"], record["protocol_port"])
        if twin and twin["id"] != record["id"]:
            endpoint = f"address {record['address']} and protocol_port {record['protocol_port']}"
            raise conflict(f"A member with {endpoint} is already in pool {pool['id']}.", call.switches.duplicate_status)

    def stored(self, call: Call, record: Json, sent: Json) -> None:
        if record["subnet_cidr_id"] and not call.get("pool", record["pool_id"])["vpc_id"]:
            call.store.patch("pool", record["pool_id"], {"vpc_id": record["_vpc_id"]})

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        if call.get("pool", record["pool_id"])["member_deletion_protection_enable"]:
            raise conflict(f"Pool {record['pool_id']} has member deletion protection enabled.")

    def derived(self, call: Call, record: Json) -> Json:
        status, reason = show_health(call, record)
        per_listener = [
            {"listener_id": listener_id, "operating_status": status, **({} if call.otc else {"reason": reason})}
            for listener_id in listeners_reaching(call, record["pool_id"])
        ]
        return {"operating_status": status, "reason": reason, "status": per_listener}

    def filter_values(self, call: Call, record: Json, name: str) -> list[Any]:
        if name == "operating_status":
            return [health(call, record)[0]]
        if name == "loadbalancer_id":
            return owner_ids(call.get("pool", record["pool_id"]))
        return super().filter_values(call, record, name)


MEMBERS = Members()
