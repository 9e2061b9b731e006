# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The load balancer."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3, Dialect
from .._schema.field import Field, Record, Resource
from .._schema.values import is_set
from .common import DESCRIPTION, NAME, PROTECTION, TIMES, accept_address, read_address
from .tags import TAGS

NETWORK_FIELDS = ("vip_subnet_cidr_id", "vpc_id", "ipv6_vip_virsubnet_id")
ADDRESS_OF_SUBNET = {"vip_subnet_cidr_id": "vip_address", "ipv6_vip_virsubnet_id": "ipv6_vip_address"}
DELETION_PROTECTION = "deletion_protection_enable"
FLAVORS = ("l4_flavor_id", "l7_flavor_id")
# What only v3 has, and a shared load balancer gets after its creation.
SET_LATER_ON_SHARED = (DELETION_PROTECTION, "tags", "publicip_id")
UNREPORTED_BANDWIDTH = {"id": "(not reported)"}


def _check(loadbalancer: Record, dialect: Dialect) -> Iterator[str]:
    ways = [name for name in ("publicip", "publicip_ids") if loadbalancer.get(name)]
    ways += ["public_ip"] if "publicip_id" in loadbalancer else []
    if len(ways) > 1 and not loadbalancer.get("id"):
        yield f"{ways[0]}: cannot be given beside {ways[1]}"
    if not dialect.has_dedicated_loadbalancers and loadbalancer.get("guaranteed") and not loadbalancer.get("id"):
        yield f"guaranteed: a dedicated load balancer needs API version v3, not {dialect.version}"


def _refine(loadbalancer: Record, _raw: Record) -> None:
    loadbalancer["publicip_ids"] = sorted({*public_addresses(loadbalancer, 4), *public_addresses(loadbalancer, 6)})
    loadbalancer["publicip_id"] = next(iter(public_addresses(loadbalancer, 4)), None)


def public_addresses(loadbalancer: Record, ip_version: int) -> dict[str, str]:
    """Return them by id. The API lists each under two names."""
    return {
        item[f"{key}_id"]: item.get(f"{key}_address") or ""
        for key in ("eip", "publicip")
        for item in loadbalancer[f"{key}s"]
        if item.get(f"{key}_id") and str(item.get("ip_version") or 4) == str(ip_version)
    }


def with_public_ip(loadbalancer: Record, public_ip_id: str | None, address: str) -> Record:
    """Return the lists of a load balancer that has this public IPv4 address, or none."""
    return {
        f"{key}s": [
            *([{f"{key}_id": public_ip_id, f"{key}_address": address, "ip_version": 4}] if public_ip_id else []),
            *(item for item in loadbalancer[f"{key}s"] if str(item.get("ip_version")) == "6"),
        ]
        for key in ("eip", "publicip")
    }


def has_public_ipv6(loadbalancer: Record) -> bool:
    return any(str(item.get("ip_version")) == "6" for item in (*loadbalancer["publicips"], *loadbalancer["eips"]))


def beyond_shared(loadbalancer: Record) -> list[Field]:
    """Return what is set in a shared load balancer although its creation does not take it."""
    fields = [
        item
        for item in LOADBALANCER.fields
        if item.versions == V3 and item.name not in (*SET_LATER_ON_SHARED, "publicip_ids")
    ]
    return [] if loadbalancer["guaranteed"] else [item for item in fields if is_set(item, loadbalancer.get(item.name))]


def _complete_public_ips(wanted: list[str], live: list[str] | None, _wanted: list[str]) -> list[str]:
    # The cloud binds only the first, and lists a public IPv6 address beside it.
    return live if live and wanted and wanted[0] in live else wanted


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
        "To end this warning, replace publicip with public_ip and the address."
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
        Field("vip_address", normalize=accept_address, from_api=lambda address: address or None, chosen_by_cloud=True),
        Field("vpc_id", name_alias="vpc", ref="vpc", create_only=True, chosen_by_cloud=True, versions=V3),
        Field("availability_zone_list", is_list=True, versions=V3),
        Field("ipv6_vip_virsubnet_id", ref="network", nullable=True, identifies=True, versions=V3),
        Field(
            "ipv6_vip_address",
            normalize=accept_address,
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
    check=_check,
    refine=_refine,
    can_be_duplicated=True,
    is_billed=True,
)
