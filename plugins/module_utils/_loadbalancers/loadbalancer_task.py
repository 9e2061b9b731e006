# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_loadbalancer``.

A load balancer is either dedicated or shared. The API's field for dedicated is ``guaranteed``.

Three fields are about public IPs. ``publicip_id``, the option ``public_ip``, binds an existing public IP at any time.
``publicip_ids`` binds an existing public IP and ``publicip`` creates a new one, but both work only at creation.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .._engine.busy import BusyGuard, is_busy
from .._engine.comparison import Comparison, compare
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import raise_if_any
from .._problems import Code, Problem, under
from .._resources.loadbalancer import DELETION_PROTECTION, LOADBALANCER, UNREPORTED_BANDWIDTH, has_public_ipv6
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.external_references import resolve_external_references
from .._tasks.removal import refuse_other_resource
from .._tasks.scope import FLAG, ID_OPTION
from .._tasks.tagging import TAG_OPTIONS, Tagging
from .access_log import ACCESS_LOG_OPTION, AccessLogTask
from .checks import NOT_FOR_NEW_SHARED, changes_public_ip_ids, creation_errors, flavor_errors, public_ip_update_errors
from .public_ip import PublicIpOption
from .removal import plan_removal
from .writes import split_write
from .zones import zone_errors, zone_warnings


class LoadBalancerTask(Task):
    """Creates, updates or deletes one load balancer."""

    returns = LOADBALANCER.kind
    options = {**ID_OPTION, **argument_spec(LOADBALANCER.fields), **TAG_OPTIONS, **ACCESS_LOG_OPTION, "cascade": FLAG}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        super().__init__(arguments, parser, option_prefix)
        self._wanted = parser.resource(LOADBALANCER, arguments, option_prefix)
        self._cascade = bool(arguments.get("cascade"))
        self._tagging = Tagging(arguments, self._wanted, parser, option_prefix)
        # None if the task leaves the access log alone.
        self.access_log: AccessLogTask | None = None
        if arguments.get("access_log") is not None:
            self.access_log = AccessLogTask(arguments, parser, option_prefix)
        self.require_identity(parser)

    def plan(self, catalog: Catalog) -> Plan:
        live = self._find(catalog)
        if not self.absent:
            return self._plan_present(catalog, live)
        return self._plan_removal(catalog, live) if live else Plan()

    def finish(self, catalog: Catalog, result: Record | None) -> Record | None:
        # Even a task without writes may have to wait. An earlier run may have left the load balancer half built.
        if not (result and is_busy(result) and catalog.api.settings.wait):
            return result
        BusyGuard(catalog, [result["id"]]).wait()
        catalog.clear_reads()
        ready = catalog.get("loadbalancer", result["id"])
        return {**ready, "access_log": result["access_log"]} if ready else None

    # Finding the load balancer.

    def _find(self, catalog: Catalog) -> Record | None:
        def pick_by_values(candidates: list[Record]) -> Record | None:
            return next((candidate for candidate in candidates if self._has_wanted_values(catalog, candidate)), None)

        return self.locator.find(
            catalog,
            "loadbalancer",
            lambda: self._search_by_name(catalog),
            pick_by_values,
            self.absent,
            self.option_prefix,
        )

    def _search_by_name(self, catalog: Catalog) -> list[Record]:
        return catalog.search("loadbalancer", name=self.locator.name)

    def _has_wanted_values(self, catalog: Catalog, loadbalancer: Record) -> bool:
        # An earlier try may have created the load balancer, and stopped before it set the tags and the public IP.
        wanted = {name: value for name, value in self._wanted.items() if name not in ("tags", "publicip_id")}
        wanted = resolve_external_references(catalog, LOADBALANCER, wanted, loadbalancer, self.option_prefix)
        comparison = compare(LOADBALANCER, loadbalancer, wanted, catalog.dialect)
        return not comparison.differs and not comparison.errors

    # Creating or updating the load balancer.

    def _plan_present(self, catalog: Catalog, live: Record | None) -> Plan:
        comparison = self._compare(catalog, live)
        errors = zone_errors(comparison, catalog.dialect) if live else creation_errors(catalog, comparison)
        raise_if_any([*comparison.errors, *under(self.option_prefix, errors)])
        _adjust_request(comparison)
        warn_about_huawei_only(catalog, comparison, self.option_prefix)

        result = _result(comparison)
        plan = Plan(result, warnings=comparison.warnings, loadbalancer_ids=[result["id"]])
        plan.warnings += under(self.option_prefix, zone_warnings(comparison))
        existing_ids = [] if live else ids_of(self._search_by_name(catalog))
        for write in comparison.writes({"name": self.locator.name}, existing_ids):
            plan.writes += split_write(comparison, write)
        plan.before, plan.after = comparison.diff_views(catalog.name_of)
        # If the access log has a ``loadbalancer_id``, then ``elb_service`` has set it, and plans the log separately.
        if self.access_log and not self.access_log.loadbalancer_id:
            _add_access_log(plan, self.access_log.plan_for(catalog, result))
        return plan

    def _compare(self, catalog: Catalog, live: Record | None) -> Comparison:
        wanted = self._tagging.with_all_tags(self._wanted, live)
        wanted = resolve_external_references(catalog, LOADBALANCER, wanted, live, self.option_prefix)
        is_dedicated = (live or wanted).get("guaranteed", catalog.dialect.has_dedicated_loadbalancers)
        public_ip = PublicIpOption(catalog, live, is_dedicated, self.option_prefix)

        errors = _prepare_public_ip_options(public_ip, wanted, live)
        warnings = list(self._ignored_option_warnings(catalog, wanted, live or {}))
        if not catalog.dialect.accepts_ipv6_address:
            wanted.pop("ipv6_vip_address", None)
        if live and "ipv6_bandwidth" in wanted and _has_unreported_bandwidth(live):
            # The live bandwidth is unknown. Assume the wanted one, so that it counts as unchanged.
            # If the task clears the bandwidth, assume a dummy value, so that the removal is sent.
            live = {**live, "ipv6_bandwidth": wanted["ipv6_bandwidth"] or UNREPORTED_BANDWIDTH}

        comparison = compare(LOADBALANCER, live, wanted, catalog.dialect, self.option_prefix)
        comparison.after["guaranteed"] = is_dedicated
        public_ip.add_address_and_warnings(comparison)
        comparison.warnings += warnings
        comparison.errors += under(self.option_prefix, [*errors, *flavor_errors(wanted, live)])
        return comparison

    def _ignored_option_warnings(self, catalog: Catalog, wanted: Record, live: Record) -> Iterator[Problem]:
        """Yield a warning for each value that is not sent or not compared. ``live`` is empty before the creation."""
        ipv6_address = wanted.get("ipv6_vip_address")
        if ipv6_address and ipv6_address != live.get("ipv6_vip_address") and not catalog.dialect.accepts_ipv6_address:
            text = "This option is not sent, because Open Telekom Cloud chooses the IPv6 address itself."
            yield Problem(Code.IGNORED, f"{self.option_prefix}ipv6_vip_address", text)
        public_ip_ids = wanted.get("publicip_ids", ())
        if len(public_ip_ids) > 1 and not set(public_ip_ids).issubset(live.get("publicip_ids", ())):
            yield Problem(
                Code.IGNORED, f"{self.option_prefix}publicip_ids", "The cloud binds only the first public IP."
            )
        if live and wanted.get("ipv6_bandwidth") and _has_unreported_bandwidth(live):
            text = (
                "This option is not compared. The load balancer has an IPv6 bandwidth, but the cloud does not "
                "report which bandwidth it is. To change the bandwidth, first clear it with ipv6_bandwidth: {}."
            )
            yield Problem(Code.NOT_VERIFIED, f"{self.option_prefix}ipv6_bandwidth", text)

    # Deleting the load balancer.

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        # A name may match an unrelated load balancer. So do not delete one that contradicts the task's options.
        if not self.locator.id:
            # Only v3 shows whether a load balancer is dedicated.
            record = catalog.read_as_v3("loadbalancer", [live])[0] if "guaranteed" in self._wanted else live
            refuse_other_resource(catalog, LOADBALANCER, self._wanted, record, self.option_prefix)
        may_disable_protection = self.may_disable_protection(DELETION_PROTECTION, self._wanted)
        return plan_removal(catalog, live, self._cascade, may_disable_protection, self.option_prefix)


def _prepare_public_ip_options(public_ip: PublicIpOption, wanted: Record, live: Record | None) -> list[Problem]:
    """Make the three options for public IPs in ``wanted`` ready for the comparison. Return their errors."""
    if "publicip_id" in wanted:
        wanted["publicip_id"] = public_ip.resolve(wanted["publicip_id"])
    if not live:
        return []
    errors = list(public_ip_update_errors(wanted, live))
    if changes_public_ip_ids(wanted, live):
        # Otherwise the comparison would report the same mistake again.
        del wanted["publicip_ids"]
    if wanted.get("publicip") and public_ip.has_public_ip_like(wanted["publicip"]):
        # Otherwise a second run of the task that has created the load balancer would get a warning.
        del wanted["publicip"]
    return errors


def _has_unreported_bandwidth(live: Record) -> bool:
    """Huawei Cloud never returns the IPv6 bandwidth. Only the public IPv6 address shows that a bandwidth is set."""
    return not live["ipv6_bandwidth"] and has_public_ipv6(live)


def _adjust_request(comparison: Comparison) -> None:
    """Add the fields that the API needs in the request, and drop the fields that it does not know."""
    body, after = comparison.body, comparison.after
    if comparison.before:
        if "vip_address" in body and after["vip_subnet_cidr_id"]:
            # The API accepts an address only together with its subnet.
            body["vip_subnet_cidr_id"] = after["vip_subnet_cidr_id"]
    elif not after["guaranteed"]:
        # A new shared load balancer. ``creation_errors`` has refused any value in these fields, so they are empty.
        for field in NOT_FOR_NEW_SHARED:
            body.pop(field.name, None)


def _result(comparison: Comparison) -> Record:
    """Return the planned load balancer as the module returns it, so far without its access log."""
    result = {name: value for name, value in comparison.after.items() if name != "publicip"}
    result["access_log"] = None
    if "publicip_id" in comparison.body:
        result["publicip_ids"] = sorted(public_ip["publicip_id"] for public_ip in result["publicips"])
    return result


def _add_access_log(plan: Plan, log_plan: Plan) -> None:
    plan.result["access_log"] = log_plan.result
    plan.writes += log_plan.writes
    if log_plan.before:
        plan.before["access_log"] = log_plan.before
    if log_plan.after:
        plan.after["access_log"] = log_plan.after
