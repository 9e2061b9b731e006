# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check a planned load balancer. The option paths of the errors are relative to the load balancer.

A load balancer is either dedicated or shared. The API's field for dedicated is ``guaranteed``.
A flavor is the size of a dedicated load balancer. There is one for layer 4 and one for layer 7.
"""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3
from .._engine.comparison import Comparison, describe
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._resources.loadbalancer import FLAVORS, LOADBALANCER, NETWORK_FIELDS, SET_LATER_ON_SHARED
from .._schema.field import Record
from .._state.catalog import Catalog
from .zones import ZONES

# A shared load balancer is created through an API version that does not have these fields.
NOT_FOR_NEW_SHARED = tuple(
    field
    for field in LOADBALANCER.fields
    if field.versions == V3 and field.name not in ("vpc_id", *SET_LATER_ON_SHARED)
)


def creation_errors(catalog: Catalog, comparison: Comparison) -> Iterator[Problem]:
    planned = comparison.after
    yield from _address_errors(catalog, planned)
    if planned["guaranteed"]:
        yield from _dedicated_creation_errors(planned)
    else:
        yield from _shared_creation_errors(comparison)


def _address_errors(catalog: Catalog, planned: Record) -> Iterator[Problem]:
    """Yield an error if another load balancer in the same subnet has the wanted address."""
    address = planned["vip_address"]
    if not address or is_placeholder(address):
        return
    for other in catalog.search_everywhere("loadbalancer", vip_address=address):
        # A load balancer with the same name comes from another job. The engine removes the duplicate later.
        if other["vip_subnet_cidr_id"] == planned["vip_subnet_cidr_id"] and other["name"] != planned["name"]:
            advice = "To copy a service, export it with the option portable."
            text = f"The address {address} is in use by the {describe('loadbalancer', other)}. {advice}"
            yield Problem(Code.CONFLICT, "vip_address", text, (other["id"],))


def _dedicated_creation_errors(planned: Record) -> Iterator[Problem]:
    if not any(planned[name] for name in NETWORK_FIELDS):
        text = "This option is required to create the load balancer, unless vpc or ipv6_vip_virsubnet_id is given."
        yield Problem(Code.MISSING_OPTION, "subnet", text)
    if not planned[ZONES]:
        yield Problem(Code.MISSING_OPTION, ZONES, "This option is required to create a dedicated load balancer.")
    if planned["vip_address"] and not planned["vip_subnet_cidr_id"]:
        yield Problem(Code.MISSING_OPTION, "vip_address", "This option needs vip_subnet_cidr_id.")


def _shared_creation_errors(comparison: Comparison) -> Iterator[Problem]:
    if not comparison.after["vip_subnet_cidr_id"]:
        yield Problem(Code.MISSING_OPTION, "subnet", "This option is required to create a shared load balancer.")
    for field in NOT_FOR_NEW_SHARED:
        if comparison.body.get(field.name):
            text = "This option cannot be set when creating a shared load balancer."
            yield Problem(Code.UNSUPPORTED, field.option_name, text)


def flavor_errors(wanted: Record, live: Record | None) -> Iterator[Problem]:
    """Yield an error for each empty flavor that the cloud would not leave empty."""
    layer_4_flavor, layer_7_flavor = FLAVORS
    for name, other_name in ((layer_4_flavor, layer_7_flavor), (layer_7_flavor, layer_4_flavor)):
        if name not in wanted or wanted[name]:
            continue
        if live:
            if live[name]:
                text = "The flavor cannot be cleared. Give another flavor, or leave the option out."
                yield Problem(Code.CANNOT_CHANGE, name, text)
        elif not wanted.get(other_name) and wanted.get("guaranteed", True):
            text = (
                f"This option cannot be empty without {other_name}, because the cloud would then choose both flavors."
            )
            yield Problem(Code.MISSING_OPTION, name, text)


def changes_public_ip_ids(wanted: Record, live: Record) -> bool:
    """Tell whether the first of the wanted ``publicip_ids`` is not bound yet. The cloud binds only the first."""
    wanted_ids = wanted.get("publicip_ids")
    if not wanted_ids:
        return False
    return wanted_ids[0] not in live["publicip_ids"]


def public_ip_update_errors(wanted: Record, live: Record) -> Iterator[Problem]:
    """Yield an error for each option that asks for a public IP in a way that works only at creation."""
    subject = f"the {describe('loadbalancer', live)}"
    advice = "To bind an existing public IP, give public_ip instead."
    may_have_public_ip = bool(live["publicip_ids"]) or live["provisioning_status"] == "PENDING_CREATE"
    if wanted.get("publicip") and not may_have_public_ip:
        text = (
            "This option creates a public IP only together with a new load balancer, "
            f"but {subject} already exists and has no public IP. {advice}"
        )
        yield Problem(Code.CANNOT_CHANGE, "publicip", text, (live["id"],))
    if changes_public_ip_ids(wanted, live):
        text = f"This option cannot be changed on {subject}. {advice}"
        yield Problem(Code.CANNOT_CHANGE, "publicip_ids", text, (live["id"],))
