# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_loadbalancer``."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from .._engine.busy import Gate, is_busy
from .._engine.delta import Delta, compare, deletion, described, lifted, listing, view
from .._engine.plan import Create, Plan, Update, Write
from .._engine.task import Task
from .._errors import refuse
from .._picture.catalog import Catalog
from .._picture.reader import ids_of
from .._picture.survey import survey
from .._pools.usage import in_use_fault, mirroring, pool_teardown
from .._resources.loadbalancer import (
    DELETION_PROTECTION,
    FLAVORS,
    LOADBALANCER,
    NETWORK_FIELDS,
    UNREPORTED_BANDWIDTH,
    has_public_ipv6,
)
from .._schema.field import V3, Record
from .._schema.options import OptionParser, argument_spec, one_of
from .._tasks.scope import FLAG, ID_OPTION
from .listener_task import listener_teardown


class LoadBalancerTask(Task):
    returns = "loadbalancer"
    options = {**ID_OPTION, **argument_spec(LOADBALANCER.fields), "cascade": FLAG}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, at: str = "") -> None:
        super().__init__(arguments, parser, at)
        self._wanted = parser.resource(LOADBALANCER, arguments, at)
        self._cascade = arguments.get("cascade")
        self.require_identity(parser)

    def plan(self, catalog: Catalog) -> Plan:
        def named() -> list[Record]:
            return catalog.search("loadbalancer", name=self.locator.name)

        def pick(found: list[Record]) -> Record | None:
            deltas = [compare(LOADBALANCER, item, self._wanted, catalog.version) for item in found]
            return next((delta.before for delta in deltas if not delta.differs and not delta.faults), None)

        live = self.locator.find(catalog, "loadbalancer", named, pick, self.absent, self.at)
        if self.absent:
            return self._plan_removal(catalog, live) if live else Plan()
        delta = self._compare(catalog, live)
        if live is None:
            delta.after["guaranteed"] = self._wanted.get("guaranteed", catalog.version == "v3")
            delta.faults += [self.at + fault for fault in self._creation_faults(delta)]
        refuse(delta.faults)
        if live and "vip_address" in delta.body and delta.after["vip_subnet_cidr_id"]:
            # The API takes an address only together with its subnet.
            delta.body["vip_subnet_cidr_id"] = delta.after["vip_subnet_cidr_id"]
        result = {name: value for name, value in delta.after.items() if name != "publicip"}
        plan = Plan(result, warnings=delta.warnings, loadbalancers=[result["id"]], kept=[delta.outcome()])
        for write in delta.writes({"name": self.locator.name}, () if live else ids_of(named())):
            plan.writes += _apart(write) if isinstance(write, Update) else _protected_later(write, result)
        plan.before, plan.after = delta.views(catalog.name_of)
        return plan

    def _compare(self, catalog: Catalog, live: Record | None) -> Delta:
        wanted, warnings = dict(self._wanted), []
        address = wanted.pop("ipv6_vip_address", None) if catalog.api.settings.is_otc else None
        if address and address != (live or {}).get("ipv6_vip_address"):
            warnings.append("ipv6_vip_address is not sent: Open Telekom Cloud chooses that address itself.")
        if len(wanted.get("publicip_ids", ())) > 1 and not set(wanted["publicip_ids"]) <= set(
            (live or {}).get("publicip_ids", ())
        ):
            warnings.append("publicip_ids: the cloud binds only the first.")
        # Huawei Cloud never returns the bandwidth. Only the public IPv6 address shows that there is one.
        if live and "ipv6_bandwidth" in wanted and not live["ipv6_bandwidth"] and has_public_ipv6(live):
            live = {**live, "ipv6_bandwidth": wanted["ipv6_bandwidth"] or UNREPORTED_BANDWIDTH}
            if wanted["ipv6_bandwidth"]:
                warnings.append(
                    "ipv6_bandwidth is not compared: the load balancer has one, but the cloud does not report which. "
                    "To change it, clear it with {} first."
                )
        delta = compare(LOADBALANCER, live, wanted, catalog.version, self.at)
        delta.warnings += [self.at + warning for warning in warnings]
        for name, other in (FLAVORS, FLAVORS[::-1]):
            if name in wanted and not wanted[name] and live and live[name]:
                delta.faults.append(f"{self.at}{name}: cannot be cleared; give another flavor, or leave the option out")
            elif name in wanted and not (wanted[name] or live or wanted.get(other)) and wanted.get("guaranteed", True):
                delta.faults.append(f"{self.at}{name}: cannot be empty without {other}; the cloud would choose both")
        return delta

    def finish(self, catalog: Catalog, result: Any) -> Any:
        # An earlier run may have left it half built.
        if not (is_busy(result) and catalog.api.settings.wait):
            return result
        Gate(catalog, [result["id"]]).wait()
        catalog.forget()
        return catalog.get("loadbalancer", result["id"])

    @staticmethod
    def _creation_faults(delta: Delta) -> Iterator[str]:
        after = delta.after
        if after["guaranteed"]:
            if not any(after[name] for name in NETWORK_FIELDS):
                yield f"vip_subnet_cidr_id: one of {one_of(NETWORK_FIELDS)} is required to create the load balancer"
            if not after["availability_zone_list"]:
                yield "availability_zone_list: is required to create a dedicated load balancer"
            if after["vip_address"] and not after["vip_subnet_cidr_id"]:
                yield "vip_address: needs vip_subnet_cidr_id"
            return
        if not after["vip_subnet_cidr_id"]:
            yield "vip_subnet_cidr_id: is required to create a shared load balancer"
        for field in LOADBALANCER.fields:
            if (
                field.versions == V3
                and field.name not in ("vpc_id", DELETION_PROTECTION)
                and delta.body.pop(field.name, None)
            ):
                yield f"{field.label}: cannot be set when creating a shared load balancer"

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        if self._cascade:
            survey(catalog, live["id"])
        listeners = sorted(catalog.search("listener", loadbalancer_id=live["id"]), key=_teardown_rank)
        pools = sorted(catalog.search("pool", loadbalancer_id=live["id"]), key=lambda pool: (pool["name"], pool["id"]))
        faults = []
        lifting = (
            lifted(LOADBALANCER, live, DELETION_PROTECTION) if self.lifts(DELETION_PROTECTION, self._wanted) else []
        )
        if not lifting and catalog.in_full("loadbalancer", [live])[0][DELETION_PROTECTION]:
            faults.append(f"{self.at}state: the {described('loadbalancer', live)} has deletion_protection_enable")
        # A pool that other load balancers use as well is not this one's to delete.
        pools = [pool for pool in pools if len(pool["loadbalancers"]) == 1]
        for pool in pools:
            outsiders = [item for item in mirroring(catalog, pool) if item["listener_id"] not in ids_of(listeners)]
            faults += in_use_fault(pool, outsiders, self.at)
        children = [*(described("listener", item) for item in listeners), *(described("pool", item) for item in pools)]
        if children and not self._cascade:
            faults.append(
                f"{self.at}state: the {described('loadbalancer', live)} still has the {listing(children)}; "
                "set cascade: true to delete them too"
            )
        refuse(faults)
        writes = [write for listener in listeners for write in listener_teardown(catalog, listener)]
        writes += [write for pool in pools for write in pool_teardown(catalog, pool, self.at)]
        plan = Plan(
            None, [*writes, *lifting, deletion("loadbalancer", live)], view(LOADBALANCER, live, catalog.name_of)
        )
        plan.before.update(
            {
                name: [item["name"] for item in items]
                for name, items in (("listeners", listeners), ("pools", pools))
                if items
            }
        )
        plan.loadbalancers = [live["id"]]
        plan.warnings = [
            f"The public IP {item} outlives the load balancer and is still billed." for item in live["publicip_ids"]
        ]
        return plan


def _teardown_rank(listener: Record) -> tuple[int, str, str]:
    return teardown_rank(listener["protocol"]), listener["name"], listener["id"]


def teardown_rank(protocol: str | None) -> int:
    """Order listeners so that none outlives one it points to: HTTP redirects to HTTPS, which upgrades to QUIC."""
    return {"HTTP": 0, "QUIC": 2}.get(str(protocol).upper(), 1)


def _apart(update: Update) -> list[Write]:
    """Split the two fields that the API cannot change in one call."""
    if not update.values.keys() >= {"elb_virsubnet_ids", "ip_target_enable"}:
        return [update]
    rest = {name: value for name, value in update.values.items() if name != "ip_target_enable"}
    return [dataclasses.replace(update, values=rest), dataclasses.replace(update, values={"ip_target_enable": True})]


def _protected_later(create: Create, loadbalancer: Record) -> list[Write]:
    """Take the protection out of a shared load balancer's creation, which goes to a version that lacks it."""
    if loadbalancer["guaranteed"] or DELETION_PROTECTION not in create.values:
        return [create]
    bare = dataclasses.replace(
        create, values={name: value for name, value in create.values.items() if name != DELETION_PROTECTION}
    )
    return (
        [bare, Update(create.kind, create.id, {DELETION_PROTECTION: True}, create.change)]
        if create.values[DELETION_PROTECTION]
        else [bare]
    )
