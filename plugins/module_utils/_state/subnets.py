# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The subnets of a VPC, read once for a task."""

from __future__ import annotations

import functools
import ipaddress
from collections.abc import Callable, Iterable, Sequence

from .._api.elb import Api
from .._errors import ElbError, RequestFailed, as_sentence
from .._parallel import parallel_map
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._schema.field import Record


class SubnetsUnreadable(ElbError):
    """This user or this cloud cannot list the subnets. A temporary server fault is a RequestFailed instead.

    The message gives only the cause. The caller first says what could not be done.
    """

    def __init__(self, code: Code, cause: str) -> None:
        super().__init__(Problem(code, "", cause))
        self.code = code


@functools.cache
def _network(cidr: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    """Parse a range only once, because each new member is compared with every subnet."""
    return ipaddress.ip_network(cidr, strict=False)


def first_containing(subnets: Iterable[Record], address: str) -> Record | None:
    """Return the first subnet whose range contains the address."""
    parsed_address = ipaddress.ip_address(address)
    range_key = "cidr" if parsed_address.version == 4 else "cidr_v6"
    for subnet in subnets:
        if subnet.get(range_key) and parsed_address in _network(subnet[range_key]):
            return subnet
    return None


def ids_of_subnet(subnet: Record) -> set[str]:
    keys = ("id", "neutron_network_id", "neutron_subnet_id", "neutron_subnet_id_v6")
    return {subnet[key] for key in keys if subnet.get(key)}


def id_of(subnet: Record, kind: str) -> str:
    """Return the id of the subnet's IPv4 range if ``kind`` is ``subnet``, and the id of its network for ``network``."""
    return str(subnet.get(f"neutron_{kind}_id") or subnet["id"])


class Subnets:
    """The lists of subnets that a task has read. An ``owner`` is the load balancer or pool whose VPC is searched."""

    def __init__(self, api: Api, names: dict[str, str], vpcs: Callable[[], Sequence[Record]]) -> None:
        self._api = api
        self._all_vpcs = vpcs
        # The caller's names by id. Each subnet that is read is added under each of its ids.
        self._names = names
        # By VPC, the subnets or the reason why they could not be read. The key "" stands for all VPCs.
        self._lists: dict[str, Sequence[Record] | ElbError] = {}

    def id_for_address(self, address: str, owner: Record) -> str | None:
        """Return the id that a member needs for the subnet of its address. None if no subnet of the VPC has it."""
        subnets = self._in_vpc_of(owner)
        if not subnets:
            raise SubnetsUnreadable(Code.NOT_VERIFIED, "The load balancer's own subnet is not in the list.")
        subnet = first_containing(subnets, address)
        if not subnet:
            return None
        return id_of(subnet, "network" if ":" in address else "subnet")

    def available_to(self, owner: Record) -> Sequence[Record]:
        """Return the subnets of the owner's VPC, or all subnets if that VPC is not known."""
        subnets = self._in_vpc_of(owner)
        if subnets or _vpc_of(owner):
            return subnets
        return self._list_for(owner)

    def already_read(self, subnet_id: str | None) -> Record:
        """Return the subnet with this id if some list has shown it, or else an empty dict."""
        # Another thread may add a list meanwhile.
        for subnets in self._lists.copy().values():
            if isinstance(subnets, ElbError):
                continue
            for subnet in subnets:
                if subnet_id in ids_of_subnet(subnet):
                    return subnet
        return {}

    def _in_vpc_of(self, owner: Record) -> list[Record]:
        subnets = self._list_for(owner)
        vpc_id = _vpc_of(owner) or _vpc_by_subnet(owner, subnets)
        return [subnet for subnet in subnets if subnet.get("vpc_id") == vpc_id]

    def _list_for(self, owner: Record) -> Sequence[Record]:
        """Return the subnets of the VPC that the owner names, or all subnets if it names no VPC."""
        vpc_id = _vpc_of(owner)
        if vpc_id not in self._lists:
            try:
                self._read_list(vpc_id, owner.get("project_id") or "")
            except ElbError as error:
                # A temporary fault is kept too, so that each of many members does not wait for it again.
                self._lists[vpc_id] = _as_unreadable(error)
        subnets = self._lists[vpc_id]
        if isinstance(subnets, ElbError):
            raise subnets
        return subnets

    def _read_list(self, vpc_id: str, project_id: str) -> None:
        subnets = self._fetch(vpc_id, project_id)
        self._lists[vpc_id] = subnets
        for subnet in subnets:
            self._names.update(dict.fromkeys(ids_of_subnet(subnet), subnet.get("name") or ""))

    def _fetch(self, vpc_id: str, project_id: str) -> Sequence[Record]:
        list_subnets = functools.partial(self._api.other_services.subnets, project_id=project_id)
        try:
            return list_subnets(vpc_id)
        except RequestFailed as error:
            if vpc_id or error.status != 403 or not self._api.dialect.has_enterprise_projects:
                raise
        # A user who is limited to enterprise projects may list subnets only by VPC.
        subnets: list[Record] = []
        for subnets_of_vpc in parallel_map(list_subnets, [vpc["id"] for vpc in self._all_vpcs()]):
            subnets.extend(subnets_of_vpc)
        return subnets


def _as_unreadable(error: ElbError) -> ElbError:
    """Return a SubnetsUnreadable if trying again cannot help, or else the error itself."""
    if not isinstance(error, RequestFailed):
        # A token is enough for v2.0, but the path of the VPC service needs a project.
        code = error.problems[0].code
        return SubnetsUnreadable(code, as_sentence(error))
    if error.status not in (403, 404, 405):
        return error
    cause = f"The request failed (HTTP {error.status})."
    if error.is_unknown_path and error.hint:
        cause += f" {error.hint}"
    return SubnetsUnreadable(Code.DENIED if error.status == 403 else Code.REQUEST_FAILED, cause)


def _vpc_of(owner: Record) -> str:
    """Return the id of the VPC that the owner names. Empty if it names none, or if the id is not known yet."""
    vpc_id = owner.get("vpc_id") or ""
    return "" if is_placeholder(vpc_id) else vpc_id


def _vpc_by_subnet(owner: Record, subnets: Iterable[Record]) -> str:
    """Return the id of the VPC that contains the owner's subnet, or an empty string.

    A load balancer may have a subnet but no ``vpc_id`` if it is only planned, or was read through v2 or v2.0.
    """
    subnet_ids = {owner.get("vip_subnet_cidr_id"), owner.get("ipv6_vip_virsubnet_id")}
    return next((subnet["vpc_id"] for subnet in subnets if ids_of_subnet(subnet) & subnet_ids), "")
