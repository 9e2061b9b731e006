# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The subnets of a VPC, read once for a task."""

from __future__ import annotations

import functools
import ipaddress
from collections.abc import Sequence

from .._dialects import Api
from .._errors import ElbError, RequestFailed
from .._schema.field import Record
from .._stand_ins import is_pending


class Unreadable(ElbError):
    """The subnets are not to be had. A user may have rights on ELB alone."""


@functools.cache
def _network(cidr: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    """Parse once: each new member is held against every subnet."""
    return ipaddress.ip_network(cidr, strict=False)


class Subnets:
    def __init__(self, api: Api) -> None:
        self._api = api
        self._read: dict[str, Sequence[Record] | Unreadable] = {}

    def holding(self, address: str, owner: Record) -> str | None:
        """Return the id by which a member names the subnet of its address, in a load balancer's or pool's VPC."""
        wanted = ipaddress.ip_address(address)
        cidr, key = ("cidr", "neutron_subnet_id") if wanted.version == 4 else ("cidr_v6", "neutron_network_id")
        for subnet in self._of(owner):
            if subnet.get(cidr) and wanted in _network(subnet[cidr]):
                return str(subnet.get(key) or subnet["id"])
        return None

    def _of(self, owner: Record) -> list[Record]:
        vpc_id = "" if is_pending(owner["vpc_id"]) else owner["vpc_id"] or ""
        if vpc_id not in self._read:
            try:
                self._read[vpc_id] = self._api.subnets(vpc_id, owner["project_id"] or "")
            except RequestFailed as error:
                self._read[vpc_id] = Unreadable(f"HTTP {error.status}" if error.status else error.reason)
        subnets = self._read[vpc_id]
        if isinstance(subnets, Unreadable):
            raise subnets
        # A planned load balancer, and one read through v2 or v2.0, may name only its subnet.
        own = {owner.get("vip_subnet_cidr_id"), owner.get("ipv6_vip_virsubnet_id")} - {None}
        vpc_id = vpc_id or next(
            (item["vpc_id"] for item in subnets if {item["id"], item.get("neutron_subnet_id")} & own), ""
        )
        inside = [subnet for subnet in subnets if subnet.get("vpc_id") == vpc_id]
        if not inside:
            raise Unreadable("the list lacks the load balancer's own")
        return inside
