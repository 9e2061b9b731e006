"""Elastic IPs, and what each is bound to. The VPC host serves them; ELB only shows and frees them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from ..account import new_id
from ..cloud import Call
from ..errors import EipError, conflict, require
from ..messages import Json
from ..schema import HUAWEI_V3, TEXT, TIMES, Field
from .base import Resource
from .members import parse_address

FIELDS = {
    **TIMES,
    "id": Field(str, "R"),
    "project_id": Field(str, "R"),
    "alias": Field(str, span=(0, 64)),
    "description": TEXT,
    "public_ip_address": Field(str, "CR"),
    "ip_version": Field(int, "R", default=4),
    "type": Field(str, "CR", default="5_bgp"),
    "bandwidth": Field(dict, "CR"),
    "enterprise_project_id": Field(str, "CR", HUAWEI_V3, default="0", span=(1, 36)),
    "status": Field(str, "R", default="DOWN"),
    "associate_instance_type": Field(str, "R"),  # ELB for a dedicated load balancer, else PORT
    "associate_instance_id": Field(str, "R"),
}


class Passing(NamedTuple):
    until: float
    status: str
    instance_id: str | None  # what a load balancer still takes the EIP to be bound to


def instance_of(loadbalancer: Json) -> tuple[str, str]:
    return ("ELB", loadbalancer["id"]) if loadbalancer["guaranteed"] else ("PORT", loadbalancer["vip_port_id"])


class PublicIps(Resource):
    kind = "publicip"
    plural = "publicips"
    sites = 0
    fields = FIELDS
    indexed = ("public_ip_address",)

    def index_keys(self, record: Json) -> Iterator[tuple[str, Hashable]]:
        yield from super().index_keys(record)
        yield "name", record["alias"]
        instance_ids = (record["associate_instance_id"], record["_passing"] and record["_passing"].instance_id)
        yield from (("instance", instance_id) for instance_id in instance_ids if instance_id)

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        def is_free(address: object) -> bool:
            return not call.store.count(self.kind, "public_ip_address", str(address))

        if "public_ip_address" in sent:
            address = parse_address(sent["public_ip_address"])
            require(address.version == 4 and is_free(address), f"{address} is not a free IPv4 address.")
        else:
            found = next(filter(is_free, call.account.public_cidr.hosts()), None)
            require(found, "No public address is left.")
            record["public_ip_address"] = str(found)
        bandwidth = {"id": new_id(), "name": "bandwidth", "size": 5, "share_type": "PER", "charge_mode": "traffic"}
        given = {name: value for name, value in sent.get("bandwidth", {}).items() if value is not None}
        record.update(bandwidth={**bandwidth, **given}, _passing=None, _given_at_creation=False)

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        if call.console:
            return
        self._require_settled(call, record, ("DOWN", "ACTIVE", "ELB", "BIND_ERROR", "ERROR"))
        if record["associate_instance_id"] and call.switches.bound_eip_delete == "refused":
            raise EipError(409, "VPC.0510", f"EIP {record['id']} is bound to a resource.")

    def derived(self, call: Call, record: Json) -> Json:
        passing = self._passing(call, record)
        if passing:
            return {"status": passing.status}
        on_dedicated = (record["status"], record["associate_instance_type"]) == ("ACTIVE", "ELB")
        return {"status": call.switches.dedicated_eip_status} if on_dedicated else {}

    def shown_on(self, call: Call, instance_id: str) -> list[Json]:
        """A load balancer learns of a change only once the passing state is over."""

        def known_instance(record: Json) -> object:
            passing = self._passing(call, record)
            return passing.instance_id if passing else record["associate_instance_id"]

        records = call.store.find(self.kind, "instance", instance_id)
        return [record for record in records if known_instance(record) == instance_id]

    def bind(self, call: Call, record: Json, instance_type: str, instance_id: str) -> Json:
        self._require_settled(call, record)
        if record["associate_instance_id"] not in (None, instance_id):
            raise EipError(409, "VPC.0510", f"EIP {record['id']} is already bound to another resource.")
        holders = call.store.find(self.kind, "instance", instance_id)
        if self.shown_on(call, instance_id) or any(item["associate_instance_id"] == instance_id for item in holders):
            status = call.switches.port_has_eip_status
            raise EipError(status, "VPC.0511" if status == 409 else "VPC.0509", f"{instance_id} already has an EIP.")
        return self._move(call, record, instance_type, instance_id, "BINDING")

    def unbind(self, call: Call, record: Json) -> Json:
        self._require_settled(call, record)
        if record["_given_at_creation"] and call.otc and not call.console:
            unbinds = call.switches.eip_given_at_creation == "unbinds"
            require(unbinds, f"EIP {record['id']} came with its load balancer, so only the console can unbind it.")
        return self._move(call, record, None, None, "PENDING_UPDATE") if record["associate_instance_id"] else record

    def give_to_new(self, call: Call, loadbalancer: Json, sent: Json) -> None:
        if "publicip" in sent:
            order = loadbalancer["publicip"]
            wanted = {"type": order["network_type"], "description": order["description"] or ""}
            wanted.update(bandwidth=order["bandwidth"], enterprise_project_id=loadbalancer["enterprise_project_id"])
            record = self.insert(call, wanted, None)
        else:
            record = call.get(self.kind, sent["publicip_ids"][0])
            if record["status"] != "DOWN" or self._passing(call, record):
                raise conflict(f"EIP {record['id']} is not free.")
        self._move(call, record, *instance_of(loadbalancer))
        call.store.patch(self.kind, record["id"], {"_given_at_creation": loadbalancer["guaranteed"]})

    def take_from_deleted(self, call: Call, loadbalancer: Json, release: bool = False) -> None:
        instance_id = instance_of(loadbalancer)[1]
        for record in call.store.find(self.kind, "instance", instance_id):
            if record["associate_instance_id"] == instance_id:
                self._move(call, record, None, None)
                if release:
                    call.store.drop(self.kind, record["id"])

    def _move(
        self, call: Call, record: Json, instance_type: str | None, instance_id: str | None, by_way_of: str = ""
    ) -> Json:
        seconds = call.switches.eip_passing_seconds if by_way_of and not call.console else 0
        changes = {
            "associate_instance_type": instance_type,
            "associate_instance_id": instance_id,
            "status": "ACTIVE" if instance_id else "DOWN",
            "updated_at": call.cloud.timestamp(),
            "_given_at_creation": False,
            "_passing": Passing(call.moment + seconds, by_way_of, record["associate_instance_id"]) if seconds else None,
        }
        call.store.patch(self.kind, record["id"], changes)
        return call.store.records[self.kind][record["id"]]

    def _passing(self, call: Call, record: Json) -> Passing | None:
        passing: Passing | None = record["_passing"]
        return passing if passing and passing.until > call.moment else None

    def _require_settled(self, call: Call, record: Json, fit: tuple[str, ...] = ("DOWN", "ACTIVE", "ELB")) -> None:
        status = self.derived(call, record).get("status", record["status"])
        if status not in fit and not call.console:
            raise EipError(409, "VPC.0512", f"EIP {record['id']} is busy or abnormal: {status}.")


PUBLICIPS = PublicIps()


def create_starting_eips(call: Call) -> None:
    with call.store.transaction():
        for alias in ("eip-a", "eip-b", "eip-c"):
            PUBLICIPS.create(call, {"alias": alias})
        port = next(port for port in call.account.ports if port["device_id"] == call.account.server_ids[0])
        PUBLICIPS.bind(call, PUBLICIPS.create(call, {"alias": "eip-server"}), "PORT", port["id"])
