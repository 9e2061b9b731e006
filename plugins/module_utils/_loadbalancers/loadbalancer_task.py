# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_loadbalancer``."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from .._dialect import V3
from .._engine.busy import BusyGuard, is_busy
from .._engine.comparison import Comparison, compare, describe
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._engine.task import Task
from .._engine.writes import Create, Update, Write
from .._errors import raise_if_any
from .._placeholders import is_placeholder
from .._resources.loadbalancer import (
    DELETION_PROTECTION,
    FLAVORS,
    LOADBALANCER,
    NETWORK_FIELDS,
    SET_LATER_ON_SHARED,
    UNREPORTED_BANDWIDTH,
    has_public_ipv6,
)
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.external_references import resolve_external_references
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION
from .._tasks.tagging import TAG_OPTIONS, SetTags, Tagging, tag_writes
from .access_log import ACCESS_LOG_OPTION, AccessLogTask
from .binding import SetPublicIp
from .public_ip import PublicIp
from .removal import plan_removal
from .zones import ZONES, MoveZones, zone_errors, zone_warnings


class LoadBalancerTask(Task):
    returns = "loadbalancer"
    options = {**ID_OPTION, **argument_spec(LOADBALANCER.fields), **TAG_OPTIONS, **ACCESS_LOG_OPTION, "cascade": FLAG}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__(arguments, parser, prefix)
        self._wanted = parser.resource(LOADBALANCER, arguments, prefix)
        self._cascade = arguments.get("cascade")
        self._tagging = Tagging(arguments, self._wanted, parser, prefix)
        self.access_log = None if arguments.get("access_log") is None else AccessLogTask(arguments, parser, prefix)
        self.require_identity(parser)

    def plan(self, catalog: Catalog) -> Plan:
        def named() -> list[Record]:
            return catalog.search("loadbalancer", name=self.locator.name)

        def pick(found: list[Record]) -> Record | None:
            return next((item for item in found if self._is_alike(catalog, item)), None)

        live = self.locator.find(catalog, "loadbalancer", named, pick, self.absent, self.prefix)
        if self.absent:
            return self._plan_removal(catalog, live) if live else Plan()
        comparison = self._compare(catalog, live)
        faults = zone_errors(comparison, catalog.dialect) if live else self._creation_errors(catalog, comparison)
        raise_if_any([*comparison.errors, *(self.prefix + fault for fault in faults)])
        warn_about_huawei_only(catalog, comparison, self.prefix)
        if live and "vip_address" in comparison.body and comparison.after["vip_subnet_cidr_id"]:
            # The API takes an address only together with its subnet.
            comparison.body["vip_subnet_cidr_id"] = comparison.after["vip_subnet_cidr_id"]
        result = {**{name: value for name, value in comparison.after.items() if name != "publicip"}, "access_log": None}
        if "publicip_id" in comparison.body:
            result["publicip_ids"] = sorted(item["publicip_id"] for item in result["publicips"])
        plan = Plan(result, warnings=comparison.warnings, loadbalancers=[result["id"]])
        plan.warnings += [self.prefix + warning for warning in zone_warnings(comparison)]
        for write in comparison.writes({"name": self.locator.name}, () if live else ids_of(named())):
            plan.writes += _in_steps(comparison, write)
        plan.before, plan.after = comparison.views(catalog.name_of)
        if self.access_log and not self.access_log.owner:
            _add_access_log(plan, self.access_log.plan_for(catalog, result))
        return plan

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        if not self.locator.id:
            # Only v3 shows whether a load balancer is dedicated.
            whole = catalog.read_as_v3("loadbalancer", [live])[0] if "guaranteed" in self._wanted else live
            refuse_other_resource(catalog, LOADBALANCER, self._wanted, whole, self.prefix)
        return plan_removal(
            catalog, live, bool(self._cascade), self.lifts(DELETION_PROTECTION, self._wanted), self.prefix
        )

    def _is_alike(self, catalog: Catalog, loadbalancer: Record) -> bool:
        # An earlier try may have made it, and have been cut short before the calls that follow.
        wanted = {name: value for name, value in self._wanted.items() if name not in ("tags", "publicip_id")}
        wanted = resolve_external_references(catalog, LOADBALANCER, wanted, loadbalancer, self.prefix)
        comparison = compare(LOADBALANCER, loadbalancer, wanted, catalog.dialect)
        return not comparison.differs and not comparison.errors

    def _compare(self, catalog: Catalog, live: Record | None) -> Comparison:
        wanted = resolve_external_references(
            catalog, LOADBALANCER, self._tagging.completed(self._wanted, live), live, self.prefix
        )
        is_dedicated = (live or wanted).get("guaranteed", catalog.dialect.has_dedicated_loadbalancers)
        public_ip, warnings = PublicIp(catalog, live, is_dedicated, self.prefix), []
        if "publicip_id" in wanted:
            wanted["publicip_id"] = public_ip.resolved(wanted["publicip_id"])
        faults = list(_public_ip_errors(wanted, live)) if live else []
        if wanted.get("publicip") and public_ip.is_as_ordered(wanted["publicip"]):
            # So the rerun of the task that has created the load balancer gets no warning.
            del wanted["publicip"]
        address = wanted.pop("ipv6_vip_address", None) if not catalog.dialect.accepts_ipv6_address else None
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
        comparison = compare(LOADBALANCER, live, wanted, catalog.dialect, self.prefix)
        comparison.after["guaranteed"] = is_dedicated
        public_ip.complete(comparison)
        comparison.warnings += [self.prefix + warning for warning in warnings]
        comparison.errors += [self.prefix + fault for fault in faults]
        for name, other in (FLAVORS, FLAVORS[::-1]):
            if name in wanted and not wanted[name] and live and live[name]:
                comparison.errors.append(
                    f"{self.prefix}{name}: cannot be cleared; give another flavor, or leave the option out"
                )
            elif name in wanted and not (wanted[name] or live or wanted.get(other)) and wanted.get("guaranteed", True):
                comparison.errors.append(
                    f"{self.prefix}{name}: cannot be empty without {other}; the cloud would choose both"
                )
        return comparison

    def finish(self, catalog: Catalog, result: Any) -> Any:
        # An earlier run may have left it half built.
        if not (is_busy(result) and catalog.api.settings.wait):
            return result
        BusyGuard(catalog, [result["id"]]).wait()
        catalog.clear_reads()
        ready = catalog.get("loadbalancer", result["id"])
        return ready and {**ready, "access_log": result["access_log"]}

    @staticmethod
    def _creation_errors(catalog: Catalog, comparison: Comparison) -> Iterator[str]:
        after = comparison.after
        yield from _address_errors(catalog, after)
        if after["guaranteed"]:
            if not any(after[name] for name in NETWORK_FIELDS):
                yield "subnet: is required to create the load balancer, unless vpc or ipv6_vip_virsubnet_id is given"
            if not after["availability_zone_list"]:
                yield "availability_zone_list: is required to create a dedicated load balancer"
            if after["vip_address"] and not after["vip_subnet_cidr_id"]:
                yield "vip_address: needs vip_subnet_cidr_id"
            return
        if not after["vip_subnet_cidr_id"]:
            yield "subnet: is required to create a shared load balancer"
        for field in LOADBALANCER.fields:
            if (
                field.versions == V3
                and field.name not in ("vpc_id", *SET_LATER_ON_SHARED)
                and comparison.body.pop(field.name, None)
            ):
                yield f"{field.option_name}: cannot be set when creating a shared load balancer"


def _public_ip_errors(wanted: Record, live: Record) -> Iterator[str]:
    """Yield the options that only a creation can honour. ``publicip_ids`` is then taken out of ``wanted``."""
    advice = "to bind an existing public IP, give public_ip instead"
    if wanted.get("publicip") and not (live["publicip_ids"] or live["provisioning_status"] == "PENDING_CREATE"):
        yield f"publicip: makes one only at creation, and the {describe('loadbalancer', live)} has none; {advice}"
    if wanted.get("publicip_ids") and wanted["publicip_ids"][0] not in live["publicip_ids"]:
        del wanted["publicip_ids"]
        yield f"publicip_ids: cannot be changed on the {describe('loadbalancer', live)}; {advice}"


def _address_errors(catalog: Catalog, new: Record) -> Iterator[str]:
    address, subnet = new["vip_address"], new["vip_subnet_cidr_id"]
    for other in (
        catalog.search_everywhere("loadbalancer", vip_address=address)
        if address and not is_placeholder(address)
        else ()
    ):
        # A namesake is another job's, and the race is settled later.
        if other["vip_subnet_cidr_id"] == subnet and other["name"] != new["name"]:
            holder = describe("loadbalancer", other)
            yield f"vip_address: {address} is taken by the {holder}; to copy a service, export it with portable"


def _in_steps(comparison: Comparison, write: Create | Update) -> list[Write]:
    """Return the calls that the API needs for one change."""
    if isinstance(write, Update):
        steps = comparison.split(write, {ZONES: MoveZones, "tags": SetTags, "publicip_id": SetPublicIp})
        return [part for step in steps for part in (_apart(step) if isinstance(step, Update) else [step])]
    values = dict(write.values)
    if comparison.after["guaranteed"]:
        values.update({"publicip_ids": [values.pop("publicip_id")]} if "publicip_id" in values else {})
        return comparison.split(dataclasses.replace(write, values=values), tag_writes(comparison))
    # A shared load balancer is created through a version that lacks these.
    is_protected = values.pop(DELETION_PROTECTION, False)
    steps = comparison.split(dataclasses.replace(write, values=values), {"tags": SetTags, "publicip_id": SetPublicIp})
    protection = (
        [Update(write.kind, write.id, write.change, values={DELETION_PROTECTION: True})] if is_protected else []
    )
    return [steps[0], *protection, *steps[1:]]


def _apart(update: Update) -> list[Write]:
    """Split the two fields that the API cannot change in one call."""
    if not update.values.keys() >= {"elb_virsubnet_ids", "ip_target_enable"}:
        return [update]
    rest = {name: value for name, value in update.values.items() if name != "ip_target_enable"}
    return [dataclasses.replace(update, values=rest), dataclasses.replace(update, values={"ip_target_enable": True})]


def _add_access_log(plan: Plan, log: Plan) -> None:
    plan.result["access_log"] = log.result
    plan.writes += log.writes
    for whole, part in ((plan.before, log.before), (plan.after, log.after)):
        whole.update({"access_log": part} if part else {})
