# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The member (backend server)."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3, Dialect
from .._schema.field import Field, Record, Resource
from .common import NAME, RESERVED_ADMIN_STATE, TIMES, accept_address, read_address

WORST_FIRST = ("OFFLINE", "UNKNOWN", "INITIAL", "NO_MONITOR", "ONLINE")


def _check(member: Record, _dialect: Dialect) -> Iterator[str]:
    if member.get("server_id") and member.get("address"):
        yield "server_id: cannot be given beside address"


def _add_health(member: Record, _raw: Record) -> None:
    # What a listener sees overrides the member's own status.
    views = [view for view in member["status"] if view.get("operating_status")] or [member]
    ranks = {status: rank for rank, status in enumerate(WORST_FIRST)}
    worst = min(views, key=lambda view: ranks.get(view["operating_status"], 0))
    member["health"] = worst["operating_status"]
    member["reason"] = worst.get("reason") or member["reason"]


MEMBER = Resource(
    "member",
    plural="members",
    noun="member",
    parent="pool",
    is_part=True,
    fields=(
        Field("address", normalize=accept_address, from_api=read_address, create_only=True),
        Field("server_id", name_alias="server", bounds=(1, 255), never_sent=True),
        Field("protocol_port", "int", bounds=(0, 65535), create_only=True),
        Field(
            "subnet_cidr_id", name_alias="subnet", aliases=("subnet_id",), ref="subnet", nullable=True, create_only=True
        ),
        Field("weight", "int", bounds=(0, 100), server_default=1),
        NAME,
        Field("availability_zone", server_default="", versions=V3, huawei_only=True),
        RESERVED_ADMIN_STATE,
    ),
    reported={
        "operating_status": None,
        "status": [],
        "reason": None,
        "ip_version": None,
        "member_type": None,
        "instance_id": None,
        "provisioning_status": "ACTIVE",
        **TIMES,
    },
    check=_check,
    refine=_add_health,
)


def member_label(member: Record) -> str:
    address = member.get("address") or member.get("server_id") or ""
    if not member.get("protocol_port"):
        return str(address)
    return f"[{address}]:{member['protocol_port']}" if ":" in address else f"{address}:{member['protocol_port']}"
