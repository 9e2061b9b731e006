"""The state of one project, and one caller's access to it."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from .account import QUOTAS, Account, Subnet
from .clock import Clock
from .errors import ApiError, conflict
from .messages import Json, Request, Response
from .permissions import Permissions
from .schema import Site
from .store import Store
from .switches import Switches

SITES = {
    ("huawei", "v3"): Site.HUAWEI_V3,
    ("huawei", "v2"): Site.HUAWEI_V2,
    ("huawei", "v2.0"): Site.HUAWEI_V2_0,
    ("otc", "v3"): Site.OTC_V3,
    ("otc", "v2.0"): Site.OTC_V2_0,
}
PARENTS = {"member": "pool", "healthmonitor": "pool", "l7policy": "listener", "rule": "l7policy"}
# These quotas are also documented as limits of a field, so enforce_quotas does not lift them.
SIZE_LIMITS = ("condition_per_policy", "pools_per_l7policy", "ipgroup_max_length")
Moment = tuple[float, bool]  # when, and whether the server is alive from then on


@dataclass
class HealthScript:
    statuses: list[str]
    reason: Json


@dataclass
class Cloud:
    """The cloud as one project sees it."""

    profile: str
    switches: Switches
    account: Account
    store: Store
    clock: Clock
    permissions: Permissions
    serials: itertools.count[int] = field(default_factory=itertools.count)
    health: dict[str, HealthScript] = field(default_factory=dict)  # by member address
    lives: dict[str, list[Moment]] = field(default_factory=dict)  # by member address, in order of time
    pending: dict[str, tuple[float, str]] = field(default_factory=dict)  # by load balancer: until, status
    priority_ceilings: dict[str, int] = field(default_factory=dict)  # by listener: no policy lies above
    quotas: dict[str, int] = field(default_factory=QUOTAS.copy)

    def now(self) -> float:
        return time.time() + self.switches.clock_offset_seconds

    def timestamp(self, seconds_ahead: float = 0.0) -> str:
        return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(self.now() + seconds_ahead))

    def pending_status(self, loadbalancer_id: str) -> str | None:
        until, status = self.pending.get(loadbalancer_id, (0.0, ""))
        return status if until > self.clock.now() else None


class Call:
    """One API call. A console call is a test's own: it meets no busy load balancer and none of the wire's quirks."""

    def __init__(self, cloud: Cloud, dialect: str = "v3", console: bool = False, action: str | None = None) -> None:
        self.cloud = cloud
        self.store = cloud.store
        self.account = cloud.account
        self.switches = cloud.switches
        self.permissions = cloud.permissions
        self.action = action
        self.dialect = dialect
        self.legacy = dialect != "v3"
        self.otc = cloud.profile == "otc"
        self.site = int(SITES[cloud.profile, dialect])
        self.console = console
        self.claimed: dict[str, str] = {}
        self.health_shown: set[str] = set()
        self.listeners_by_pool: dict[str, list[str]] = {}

    @cached_property
    def moment(self) -> float:
        """One time for the whole answer, so that its filter and its items agree."""
        return self.cloud.clock.now()

    def get(self, kind: str, record_id: str) -> Json:
        record = self.store.records[kind].get(record_id)
        if record is None or not self.can_see(kind, record):
            raise self.not_found(kind, record_id)
        return record

    def not_found(self, kind: str, record_id: str) -> ApiError:
        status = self.switches.not_found_status
        code = "ELB.8904"
        if status == 400 or self.legacy:
            code = "ELB.5040" if kind == "certificate" else "ELB.9800"
        return ApiError(status, code, f"{kind} {record_id} could not be found.")

    def subnet(self, subnet_id: str, version: int = 4) -> Subnet:
        for subnet in self.account.subnets:
            # The sources disagree on which id an IPv6 address goes with.
            if subnet_id in (subnet.subnet_id, subnet.subnet_id_v6, subnet.network_id if version == 6 else None):
                return subnet
        raise self.not_found("subnet", subnet_id)

    def network(self, network_id: str) -> Subnet:
        for subnet in self.account.subnets:
            if subnet.network_id == network_id:
                return subnet
        raise self.not_found("network", network_id)

    def subnets_of(self, vpc_id: str) -> list[Subnet]:
        if all(vpc.id != vpc_id for vpc in self.account.vpcs):
            raise self.not_found("vpc", vpc_id)
        return [subnet for subnet in self.account.subnets if subnet.vpc_id == vpc_id]

    def can_see(self, kind: str, record: Json) -> bool:
        if not self.legacy or self.switches.legacy_shows_dedicated:
            return True
        return kind == "certificate" or self.is_shared(kind, record)

    def loadbalancer_of(self, kind: str, record: Json) -> Json | None:
        while kind in PARENTS:
            kind = PARENTS[kind]
            record = self.store.records[kind][record[f"{kind}_id"]]
        if kind == "loadbalancer":
            return record
        return self.store.records["loadbalancer"].get(record.get("loadbalancer_id", ""))

    def enterprise_project_of(self, kind: str, record: Json) -> str:
        while "enterprise_project_id" not in record:
            kind = PARENTS[kind]
            record = self.store.records[kind][record[f"{kind}_id"]]
        return str(record["enterprise_project_id"])

    def require_rights_on(self, kind: str, record: Json) -> None:
        """Refuse a resource outside the enterprise projects to which the caller is limited."""
        if self.permissions.is_limited and not self.console:
            self.permissions.require_enterprise_project(self.action, self.enterprise_project_of(kind, record))

    def is_shared(self, kind: str, record: Json) -> bool:
        loadbalancer = self.loadbalancer_of(kind, record)
        return loadbalancer is not None and not loadbalancer["guaranteed"]

    def claim(self, kind: str, record: Json, status: str = "PENDING_UPDATE") -> None:
        """Refuse a write without rights, or under a busy load balancer. That turns busy once the call commits."""
        self.require_rights_on(kind, record)
        loadbalancer = self.loadbalancer_of(kind, record)
        if loadbalancer is None or self.console:
            return
        state = self.cloud.pending_status(loadbalancer["id"]) or loadbalancer["provisioning_status"]
        deleting_broken = kind == "loadbalancer" and status == "PENDING_DELETE" and state == "ERROR"
        if state != "ACTIVE" and not deleting_broken:
            if self.switches.busy_message == "opaque":
                raise conflict("Data conflict.")
            raise conflict(f"Invalid state {state} of loadbalancer resource {loadbalancer['id']}.")
        self.claimed.setdefault(loadbalancer["id"], status)

    def quota(self, key: str) -> int:
        """-1 is no limit."""
        return self.cloud.quotas.get(key, -1) if self.switches.enforce_quotas or key in SIZE_LIMITS else -1

    def check_quota(self, key: str, used: int) -> None:
        """Refuse one more, where `used` are there already."""
        if 0 <= self.quota(key) <= used:
            message = f"Quota exceeded for resources: {key} (limit {self.quota(key)})."
            raise ApiError(400, "ELB.5151", message) if key == "certificate" else ApiError(409, "ELB.8905", message)

    def run(self, request: Request, operation: Callable[[], Response]) -> Response:
        """A GET sees the state that readers see; anything else is one transaction."""
        if request.method == "GET":
            with self.store.as_readers_see_it():
                response = operation()
            self._finish_read()
            return response
        with self.store.transaction(self.switches.read_lag_seconds):
            response = operation()
        self._finish_write()
        request.committed = True
        return response

    def _finish_write(self) -> None:
        if self.switches.busy_seconds:
            until = self.cloud.clock.now() + self.switches.busy_seconds
            self.cloud.pending.update({key: (until, status) for key, status in self.claimed.items()})

    def _finish_read(self) -> None:
        for address in self.health_shown:
            statuses = self.cloud.health[address].statuses
            if len(statuses) > 1:
                del statuses[0]
