# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The subnets of a VPC, read once for a task."""

from __future__ import annotations

import functools
import ipaddress
from collections.abc import Callable, Iterable, Sequence

from .._api.elb import Api
from .._errors import ElbError, RequestFailed, as_clause
from .._parallel import parallel_map
from .._placeholders import is_placeholder
from .._schema.field import Record


class Unreadable(ElbError):
    """This user or this cloud cannot have the subnets. A temporary fault is a RequestFailed instead."""


@functools.cache
def _network(cidr: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    """Parse once: each new member is held against every subnet."""
    return ipaddress.ip_network(cidr, strict=False)


def first_holding(subnets: Iterable[Record], address: str) -> Record | None:
    wanted = ipaddress.ip_address(address)
    cidr = "cidr" if wanted.version == 4 else "cidr_v6"
    return next((subnet for subnet in subnets if subnet.get(cidr) and wanted in _network(subnet[cidr])), None)


def ids_of_subnet(subnet: Record) -> set[str]:
    keys = ("id", "neutron_network_id", "neutron_subnet_id", "neutron_subnet_id_v6")
    return {subnet[key] for key in keys if subnet.get(key)}


def id_of(subnet: Record, kind: str) -> str:
    """Return the id of its IPv4 range if ``kind`` is ``subnet``, and that of its network for ``network``."""
    return str(subnet.get(f"neutron_{kind}_id") or subnet["id"])


class Subnets:
    """It adds their names to ``names``, under each of their ids."""

    def __init__(self, api: Api, names: dict[str, str], vpcs: Callable[[], Sequence[Record]]) -> None:
        self._vpcs = vpcs
        self._api = api
        self._names = names
        self._read: dict[str, Sequence[Record] | ElbError] = {}

    def holding(self, address: str, owner: Record) -> str | None:
        """Return the id by which a member names the subnet of its address, in a load balancer's or pool's VPC."""
        inside = self._inside(owner)
        if not inside:
            raise Unreadable("the list lacks the load balancer's own")
        subnet = first_holding(inside, address)
        return id_of(subnet, "network" if ":" in address else "subnet") if subnet else None

    def near(self, owner: Record) -> Sequence[Record]:
        """Return those of the owner's VPC, or all if nothing tells which that is."""
        return self._inside(owner) or ([] if _vpc_of(owner) else self._listed(owner))

    def already_read(self, subnet_id: str | None) -> Record:
        """Return the subnet that has this id, if a list has shown it; else nothing."""
        lists = [subnets for subnets in self._read.copy().values() if not isinstance(subnets, ElbError)]
        return next((item for subnets in lists for item in subnets if subnet_id in ids_of_subnet(item)), {})

    def _listed(self, owner: Record) -> Sequence[Record]:
        vpc_id = _vpc_of(owner)
        if vpc_id not in self._read:
            try:
                listed = self._read[vpc_id] = self._fetch(vpc_id, owner.get("project_id") or "")
                self._names.update((key, item.get("name") or "") for item in listed for key in ids_of_subnet(item))
            except RequestFailed as error:
                # A fault is kept too, so that each of many members does not wait for it again.
                self._read[vpc_id] = Unreadable(_cause(error)) if error.status in (403, 404, 405) else error
            except ElbError as error:
                # A token is enough for v2.0, but the path of VPC needs a project.
                self._read[vpc_id] = Unreadable(as_clause(error))
        subnets = self._read[vpc_id]
        if isinstance(subnets, ElbError):
            raise subnets
        return subnets

    def _fetch(self, vpc_id: str, project_id: str) -> Sequence[Record]:
        read = functools.partial(self._api.other_services.subnets, project_id=project_id)
        try:
            return read(vpc_id)
        except RequestFailed as error:
            if vpc_id or error.status != 403 or not self._api.dialect.has_enterprise_projects:
                raise
        # A user who is limited to enterprise projects may list subnets only by VPC.
        return [subnet for listed in parallel_map(read, [vpc["id"] for vpc in self._vpcs()]) for subnet in listed]

    def _inside(self, owner: Record) -> list[Record]:
        subnets = self._listed(owner)
        # A planned load balancer, and one read through v2 or v2.0, may name only its subnet.
        own = {owner.get("vip_subnet_cidr_id"), owner.get("ipv6_vip_virsubnet_id")}
        vpc_id = _vpc_of(owner) or next((item["vpc_id"] for item in subnets if ids_of_subnet(item) & own), "")
        return [subnet for subnet in subnets if subnet.get("vpc_id") == vpc_id]


def _cause(error: RequestFailed) -> str:
    status = f"HTTP {error.status}"
    return f"{status}; {as_clause(error.hint)}" if error.is_unknown_path and error.hint else status


def _vpc_of(owner: Record) -> str:
    return "" if is_placeholder(owner.get("vpc_id")) else owner.get("vpc_id") or ""
