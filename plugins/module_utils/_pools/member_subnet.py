# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The subnet of a member: the one that its task names, or else the one that holds its address."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping

from .._engine.comparison import Comparison
from .._errors import optional_read
from .._placeholders import is_placeholder
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._state.subnets import Unreadable, first_holding
from .._tasks.external_references import subnet_id


def owner_of(catalog: Catalog, pool: Record) -> Record | None:
    """Return the load balancer or the pool whose VPC the members are in."""
    loadbalancer = catalog.get("loadbalancer", next(iter(ids_of(pool["loadbalancers"])), ""))
    return loadbalancer or (pool if pool["vpc_id"] else None)


def vpc_of_members(catalog: Catalog, pool: Record) -> str:
    """Return the id of the VPC that a pool's servers are in, or an empty string if that is not known."""
    vpc_id = pool["vpc_id"]
    if not vpc_id:
        owner = optional_read(lambda: owner_of(catalog, pool))
        # Only v3 shows a load balancer's VPC.
        vpc_id = owner and catalog.read_as_v3("loadbalancer", [owner])[0]["vpc_id"]
    return "" if is_placeholder(vpc_id) else vpc_id or ""


def stated_subnet(
    catalog: Catalog, pool: Record, member: Record, neighbours: Mapping[bool, set[str]], prefix: str
) -> str:
    """Return the id that a member's subnet means. ``neighbours`` has those in use, for IPv6 under True."""
    reference, is_ipv6 = str(member["subnet_cidr_id"]), ":" in member["address"]
    if reference in neighbours[is_ipv6]:
        return reference
    owner = owner_of(catalog, pool) or {}
    own = owner.get("ipv6_vip_virsubnet_id" if is_ipv6 else "vip_subnet_cidr_id")
    found = subnet_id(catalog, reference, f"{prefix}subnet", owner, "network" if is_ipv6 else "subnet", [own])
    # Sources disagree on whether an IPv6 member takes this third id.
    is_disputed = is_ipv6 and catalog.external.subnets.already_read(found).get("neutron_subnet_id_v6") == reference
    return reference if is_disputed else found


def misplacement(catalog: Catalog, pool: Record, member: Record, server: str) -> str:
    """Return why a new member cannot be in its subnet. Only a server's may take a look-up, as it may be in any VPC."""
    subnets, subnet, address = catalog.external.subnets, member["subnet_cidr_id"], member["address"]
    owner = owner_of(catalog, pool) or {}
    if not subnet or is_placeholder(subnet) or is_placeholder(address):
        return ""
    if server and owner and subnet != owner.get("vip_subnet_cidr_id"):
        with contextlib.suppress(Unreadable):
            if ":" not in address and subnet != subnets.holding(address, owner):
                return f"server: {server!r} is in another VPC than the load balancer; give its address, as an IP member"
    known = subnets.already_read(subnet)
    is_outside = known.get("cidr") and not first_holding([known], address)
    return f"address: {address} is not in the subnet {known.get('name')!r}" if is_outside else ""


def choose_subnet(catalog: Catalog, pool: Record, member: Comparison, asks_for_none: bool, prefix: str) -> str | None:
    """Return the subnet that holds the address, or None for an IP member. Findings go to ``member``.

    An IP member inside the load balancer's own VPC gets no traffic on Huawei Cloud, so it is never the default.
    """
    address = member.after["address"]
    owner = owner_of(catalog, pool)
    if owner is None:
        return None
    may_lack_one = catalog.dialect.has_ip_members and ":" not in address and owner.get("ip_target_enable", True)
    # Only IP members have a zone.
    is_ip_member = asks_for_none or pool["type"] == "ip" or member.after["availability_zone"]
    try:
        subnet = None if is_ip_member else catalog.external.subnets.holding(address, owner)
    except Unreadable as error:
        own = owner.get("ipv6_vip_virsubnet_id" if ":" in address else "vip_subnet_cidr_id")
        guess = None if may_lack_one or pool["protocol"] == "IP" else own or None
        outcome = "gets the load balancer's" if guess else "becomes an IP member, which may get no traffic in that VPC"
        member.warnings.append(
            f"The subnets of the VPC cannot be read ({error}), so a new member without subnet_cidr_id {outcome}. "
            'Set subnet_cidr_id, or "" for an IP member.'
        )
        return guess
    if not (subnet or may_lack_one):
        cause = "is to be an IP member" if is_ip_member else "is in no subnet of the load balancer's VPC"
        fault = (
            f"{prefix}address: {address} {cause}; a member without a subnet needs an IPv4 address, "
            "ip_target_enable on a dedicated load balancer, and API version v3"
        )
        # An earlier task of a dry run may have yet to change that.
        if catalog.may_lack_earlier_plans:
            member.warnings.append(f"{fault}. The real run fails unless that changes by then.")
        else:
            member.errors.append(fault)
    return subnet
