# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The load balancer.

A load balancer is dedicated or shared. The API calls a dedicated load balancer ``guaranteed``.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .._dialect import V3, Dialect
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.shapes import OBJECT_LIST, REFERENCE_LIST, TEXT
from .._schema.values import is_set
from .common import DESCRIPTION, NAME, PROTECTION, TIME_SHAPES, TIMES, normalize_address, read_address
from .tags import TAGS

NETWORK_FIELDS = ("vip_subnet_cidr_id", "vpc_id", "ipv6_vip_virsubnet_id")
ADDRESS_OF_SUBNET = {"vip_subnet_cidr_id": "vip_address", "ipv6_vip_virsubnet_id": "ipv6_vip_address"}
DELETION_PROTECTION = "deletion_protection_enable"
FLAVORS = ("l4_flavor_id", "l7_flavor_id")
# Only API v3 has these fields. A shared load balancer gets them in further requests after its creation.
SET_LATER_ON_SHARED = (DELETION_PROTECTION, "tags", "publicip_id")
# A record has this as its ipv6_bandwidth if the cloud does not say which bandwidth the load balancer uses.
UNREPORTED_BANDWIDTH = {"id": "(not reported)"}
# The API lists each public IP twice: under eips with an eip_id, and under publicips with a publicip_id.
PUBLIC_IP_NAMES = ("eip", "publicip")


def _check(loadbalancer: Record, dialect: Dialect) -> Iterator[Problem]:
    if loadbalancer.get("id"):
        # These checks concern only the options for a new load balancer.
        return
    public_ip_options = [name for name in ("publicip", "publicip_ids") if loadbalancer.get(name)]
    if "publicip_id" in loadbalancer:
        public_ip_options.append("public_ip")
    if len(public_ip_options) > 1:
        text = f"This option cannot be given together with {public_ip_options[1]}."
        yield Problem(Code.CONFLICTING_OPTIONS, public_ip_options[0], text)
    if not dialect.has_dedicated_loadbalancers and loadbalancer.get("guaranteed"):
        text = f"A dedicated load balancer needs API version v3, not {dialect.version}."
        yield Problem(Code.UNSUPPORTED, "guaranteed", text)


def _refine(loadbalancer: Record, _raw: Mapping[str, object]) -> None:
    for name in PUBLIC_IP_NAMES:
        for public_ip in loadbalancer[f"{name}s"]:
            TEXT.require(f"{name}s.{name}_id", public_ip.get(f"{name}_id"))
    ipv4_ids = list(public_addresses(loadbalancer, ip_version=4))
    ipv6_ids = list(public_addresses(loadbalancer, ip_version=6))
    loadbalancer["publicip_ids"] = sorted({*ipv4_ids, *ipv6_ids})
    loadbalancer["publicip_id"] = ipv4_ids[0] if ipv4_ids else None


def public_addresses(loadbalancer: Record, ip_version: int) -> dict[str, str]:
    """Return the load balancer's public addresses of one IP version, by the id of the public IP."""
    addresses = {}
    for name in PUBLIC_IP_NAMES:
        for public_ip in loadbalancer[f"{name}s"]:
            public_ip_id = public_ip.get(f"{name}_id")
            if public_ip_id and str(public_ip.get("ip_version") or 4) == str(ip_version):
                addresses[public_ip_id] = public_ip.get(f"{name}_address") or ""
    return addresses


def with_public_ip(loadbalancer: Record, public_ip_id: str | None, address: str) -> Record:
    """Return ``eips`` and ``publicips`` as they are after the public IPv4 address is replaced. None removes it."""
    lists = {}
    for name in PUBLIC_IP_NAMES:
        public_ips = [public_ip for public_ip in loadbalancer[f"{name}s"] if _is_ipv6(public_ip)]
        if public_ip_id:
            public_ips.insert(0, {f"{name}_id": public_ip_id, f"{name}_address": address, "ip_version": 4})
        lists[f"{name}s"] = public_ips
    return lists


def _is_ipv6(public_ip: Record) -> bool:
    return str(public_ip.get("ip_version")) == "6"


def has_public_ipv6(loadbalancer: Record) -> bool:
    return any(_is_ipv6(public_ip) for public_ip in (*loadbalancer["publicips"], *loadbalancer["eips"]))


def fields_unsupported_on_shared(loadbalancer: Record) -> list[Field]:
    """Return the fields that are set in a shared load balancer, although its creation does not accept them."""
    if loadbalancer["guaranteed"]:
        return []
    accepted = (*SET_LATER_ON_SHARED, "publicip_ids")
    v3_fields = [field for field in LOADBALANCER.fields if field.versions == V3 and field.name not in accepted]
    return [field for field in v3_fields if is_set(field, loadbalancer.get(field.name))]


def _complete_public_ips(merged: list[str], live: list[str] | None, _wanted: list[str]) -> list[str]:
    # The cloud binds only the first public IP of the list. The live list may also have a public IPv6 address.
    if live and merged and merged[0] in live:
        return live
    return merged


PUBLIC_IP = Field(
    "publicip",
    "dict",
    fields=(
        Field("network_type", default="5_bgp"),
        Field("ip_version", "int", choices=(4, 6)),
        Field("description", bounds=(0, 255)),
        Field(
            "bandwidth",
            "dict",
            fields=(
                Field("id"),
                Field("name", bounds=(1, 64)),
                Field("size", "int", bounds=(0, 99999)),
                Field("charge_mode", choices=("traffic", "bandwidth")),
                Field("share_type", choices=("PER", "WHOLE")),
            ),
            required=True,
        ),
    ),
    write_only=True,
    advice_after_creation=(
        "Change the bandwidth in the console or through the EIP API. "
        "To stop this warning, replace publicip with public_ip and the address."
    ),
    versions=V3,
)
LOADBALANCER = Resource(
    "loadbalancer",
    plural="loadbalancers",
    noun="load balancer",
    fields=(
        NAME,
        DESCRIPTION,
        Field("guaranteed", "bool", server_default=False, create_only=True),
        Field(
            "vip_subnet_cidr_id",
            name_alias="subnet",
            aliases=("vip_subnet_id",),
            ref="subnet",
            nullable=True,
            identifies=True,
        ),
        Field(
            "vip_address", normalize=normalize_address, from_api=lambda address: address or None, chosen_by_cloud=True
        ),
        Field("vpc_id", name_alias="vpc", ref="vpc", create_only=True, chosen_by_cloud=True, versions=V3),
        Field("availability_zone_list", is_list=True, versions=V3),
        Field("ipv6_vip_virsubnet_id", ref="network", nullable=True, identifies=True, versions=V3),
        Field(
            "ipv6_vip_address",
            normalize=normalize_address,
            from_api=lambda address: read_address(address) or None,
            chosen_by_cloud=True,
            versions=V3,
        ),
        Field(
            "ipv6_bandwidth",
            "dict",
            fields=(Field("id", required=True),),
            enabled_by="id",
            nullable=True,
            may_be_unreported=True,
            chosen_by_cloud=True,
            to_api=lambda cleared: cleared or {"id": None},
            versions=V3,
        ),
        Field("l4_flavor_id", name_alias="l4_flavor", ref="flavor", nullable=True, chosen_by_cloud=True, versions=V3),
        Field("l7_flavor_id", name_alias="l7_flavor", ref="flavor", nullable=True, chosen_by_cloud=True, versions=V3),
        Field("elb_virsubnet_ids", is_list=True, ref="network", chosen_by_cloud=True, versions=V3),
        Field("ip_target_enable", "bool", server_default=False, cannot_disable=True, versions=V3),
        Field(DELETION_PROTECTION, "bool", server_default=False, versions=V3),
        Field(
            "publicip_id",
            option="public_ip",
            ref="publicip",
            format_version=2,
            nullable=True,
            chosen_by_cloud=True,
            versions=V3,
        ),
        Field(
            "publicip_ids",
            is_list=True,
            create_only=True,
            identifies=False,
            complete=_complete_public_ips,
            chosen_by_cloud=True,
            versions=V3,
        ),
        PUBLIC_IP,
        Field(
            "autoscaling",
            "dict",
            fields=(
                Field("enable", "bool", server_default=False, always_sent=True),
                Field("min_l7_flavor_id", ref="flavor", nullable=True, to_api=lambda flavor: flavor or ""),
            ),
            enabled_by="enable",
            versions=V3,
            huawei_only=True,
        ),
        Field("charge_mode", choices=("flavor", "lcu"), chosen_by_cloud=True, versions=V3),
        Field(
            "waf_failure_action",
            choices=("forward", "discard"),
            server_default="forward",
            versions=V3,
            huawei_only=True,
        ),
        TAGS,
        *PROTECTION,
        Field("admin_state_up", "bool", server_default=True, huawei_values=(False,)),
        Field("provider", choices=("vlb",), never_sent=True),
    ),
    reported={
        "provisioning_status": "ACTIVE",
        "operating_status": None,
        "vip_port_id": None,
        "listeners": [],
        "pools": [],
        "eips": [],
        "publicips": [],
        "project_id": None,
        "enterprise_project_id": None,
        **TIMES,
    },
    reported_shapes={
        "listeners": REFERENCE_LIST,
        "pools": REFERENCE_LIST,
        "eips": OBJECT_LIST,
        "publicips": OBJECT_LIST,
        **TIME_SHAPES,
    },
    check=_check,
    refine=_refine,
    can_be_duplicated=True,
    is_billed=True,
)
