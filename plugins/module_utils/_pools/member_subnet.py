# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The subnet of a member: the subnet that the task names, or else the subnet that contains the member's address.

An IP member is a member without a subnet. It needs ``ip_target_enable`` on a dedicated load balancer.
The VPC owner is the record that tells which VPC the members are in: the pool's load balancer, or else the pool.
"""

from __future__ import annotations

from collections.abc import Container

from .._engine.comparison import Comparison
from .._errors import as_sentence, optional_read
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._state.subnets import SubnetsUnreadable, first_containing
from .._tasks.external_references import subnet_id


def is_ipv6(address: str) -> bool:
    return ":" in address


def first_loadbalancer(catalog: Catalog, pool: Record) -> Record | None:
    loadbalancer_ids = ids_of(pool["loadbalancers"])
    return catalog.get("loadbalancer", loadbalancer_ids[0] if loadbalancer_ids else "")


def vpc_owner_of(catalog: Catalog, pool: Record) -> Record | None:
    """Return the resource that tells which VPC the members are in: the pool's load balancer, or else the pool."""
    loadbalancer = first_loadbalancer(catalog, pool)
    if loadbalancer:
        return loadbalancer
    return pool if pool["vpc_id"] else None


def vpc_of_members(catalog: Catalog, pool: Record) -> str:
    """Return the id of the VPC that a pool's servers are in, or an empty string if the VPC is not known."""
    vpc_id = pool["vpc_id"]
    if not vpc_id:
        vpc_owner = optional_read(lambda: vpc_owner_of(catalog, pool))
        if vpc_owner:
            # Only v3 shows a load balancer's VPC.
            vpc_id = catalog.read_as_v3("loadbalancer", [vpc_owner])[0]["vpc_id"]
    if not vpc_id or is_placeholder(vpc_id):
        return ""
    return str(vpc_id)


def resolve_subnet(
    catalog: Catalog, pool: Record, reference: str, option_prefix: str, *, for_ipv6: bool, ids_in_use: Container[str]
) -> str:
    """Return the id for a member's option ``subnet``.

    ``ids_in_use`` has the subnets of the live members of the same IP version. These ids need no request.
    """
    if reference in ids_in_use:
        return reference
    vpc_owner = vpc_owner_of(catalog, pool) or {}
    id_kind = "network" if for_ipv6 else "subnet"
    known_ids = [_loadbalancer_subnet(vpc_owner, for_ipv6)]
    found = subnet_id(catalog, reference, f"{option_prefix}subnet", vpc_owner, id_kind, known_ids)
    # Besides its subnet id and its network id, a subnet has an IPv6 subnet id. The documents disagree on whether an
    # IPv6 member needs that id, so it is sent as given.
    if for_ipv6 and catalog.external.subnets.already_read(found).get("neutron_subnet_id_v6") == reference:
        return reference
    return found


def wrong_subnet_errors(
    catalog: Catalog, pool: Record, member: Record, server: str, option_prefix: str
) -> list[Problem]:
    """Return why a new member cannot be in its subnet. ``server`` is the member's option ``server``, or empty."""
    subnet = member["subnet_cidr_id"]
    address = member["address"]
    vpc_owner = vpc_owner_of(catalog, pool)
    if not subnet or is_placeholder(subnet) or is_placeholder(address):
        return []
    # The VPC check costs a request. It is done only for the option ``server``, because a server may be in any VPC.
    if server and vpc_owner and _is_in_other_vpc(catalog, vpc_owner, address, subnet):
        text = (
            f"The server {server!r} is in another VPC than the load balancer. "
            "Give its address instead, to add it as an IP member."
        )
        return [Problem(Code.CONFLICT, f"{option_prefix}server", text)]
    subnet_record = catalog.external.subnets.already_read(subnet)
    if subnet_record.get("cidr") and not first_containing([subnet_record], address):
        text = f"The address {address} is not in the subnet {subnet_record.get('name')!r}."
        return [Problem(Code.CONFLICTING_OPTIONS, f"{option_prefix}address", text, (subnet,))]
    return []


def _is_in_other_vpc(catalog: Catalog, vpc_owner: Record, address: str, subnet: str) -> bool:
    """Tell whether the address and its subnet are known to be outside the VPC of ``vpc_owner``."""
    if is_ipv6(address) or subnet == vpc_owner.get("vip_subnet_cidr_id"):
        return False
    try:
        return subnet != catalog.external.subnets.id_for_address(address, vpc_owner)
    except SubnetsUnreadable:
        return False


def choose_subnet(
    catalog: Catalog, pool: Record, comparison: Comparison, option_prefix: str, *, wants_no_subnet: bool
) -> str | None:
    """Return the subnet that contains a new member's address, or None for an IP member.

    Errors and warnings are added to ``comparison``.
    On Huawei Cloud, an IP member inside the load balancer's own VPC gets no traffic. So that is never the default.
    """
    address = comparison.after["address"]
    vpc_owner = vpc_owner_of(catalog, pool)
    if vpc_owner is None:
        return None
    can_be_ip_member = _can_be_ip_member(catalog, vpc_owner, address)

    if wants_no_subnet or _must_be_ip_member(pool, comparison.after):
        if not can_be_ip_member:
            _report_missing_subnet(catalog, comparison, "would be an IP member", option_prefix)
        return None

    try:
        subnet = catalog.external.subnets.id_for_address(address, vpc_owner)
    except SubnetsUnreadable as error:
        guess = None
        if not can_be_ip_member and pool["protocol"] != "IP":
            guess = _loadbalancer_subnet(vpc_owner, is_ipv6(address))
        comparison.warnings.append(_unreadable_subnets_warning(error, guess))
        return guess
    if not subnet and not can_be_ip_member:
        _report_missing_subnet(catalog, comparison, "is in no subnet of the load balancer's VPC", option_prefix)
    return subnet


def _must_be_ip_member(pool: Record, member: Record) -> bool:
    # Only IP members have an availability zone.
    return pool["type"] == "ip" or bool(member["availability_zone"])


def _can_be_ip_member(catalog: Catalog, vpc_owner: Record, address: str) -> bool:
    if not catalog.dialect.has_ip_members or is_ipv6(address):
        return False
    # The VPC owner may be a pool, which has no such field. Then nothing forbids an IP member.
    return bool(vpc_owner.get("ip_target_enable", True))


def _loadbalancer_subnet(vpc_owner: Record, for_ipv6: bool) -> str | None:
    """Return the subnet of the load balancer's own address, if there is one."""
    return vpc_owner.get("ipv6_vip_virsubnet_id" if for_ipv6 else "vip_subnet_cidr_id") or None


def _unreadable_subnets_warning(error: SubnetsUnreadable, guess: str | None) -> Problem:
    outcome = (
        "gets the load balancer's subnet" if guess else "becomes an IP member, which may get no traffic in that VPC"
    )
    text = (
        f"The subnets of the VPC cannot be read, so a new member without subnet_cidr_id {outcome}. "
        f'{as_sentence(error)} Set subnet_cidr_id to the id of the subnet, or to "" for an IP member.'
    )
    is_denied = any(problem.code is Code.DENIED for problem in error.problems)
    return Problem(Code.DENIED if is_denied else Code.NOT_VERIFIED, "", text)


def _report_missing_subnet(catalog: Catalog, comparison: Comparison, cause: str, option_prefix: str) -> None:
    """Report a member that gets no subnet, but cannot be an IP member either."""
    path = f"{option_prefix}address"
    text = (
        f"The member {comparison.after['address']} {cause}. A member without a subnet needs an IPv4 address, "
        "ip_target_enable on a dedicated load balancer, and API version v3."
    )
    # An earlier task may change the load balancer, and this dry run may not know that task's plan.
    if catalog.may_lack_earlier_plans:
        text += " The real run fails unless that changes by then."
        comparison.warnings.append(Problem(Code.REAL_RUN_WOULD_FAIL, path, text))
    else:
        comparison.errors.append(Problem(Code.UNSUPPORTED, path, text))
