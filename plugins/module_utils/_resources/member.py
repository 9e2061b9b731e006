# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The member (backend server)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .._dialect import V3, Dialect
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.shapes import OBJECT, OBJECT_LIST, SINGLE_VALUE, TEXT
from .common import NAME, RESERVED_ADMIN_STATE, TIME_SHAPES, TIMES, normalize_address, read_address

WORST_FIRST = ("OFFLINE", "UNKNOWN", "INITIAL", "NO_MONITOR", "ONLINE")
_STATUS_RANKS = {status: rank for rank, status in enumerate(WORST_FIRST)}


def _check(member: Record, _dialect: Dialect) -> Iterator[Problem]:
    if member.get("server_id") and member.get("address"):
        yield Problem(Code.CONFLICTING_OPTIONS, "server_id", "This option cannot be given together with address.")


def _add_health(member: Record, _raw: Mapping[str, object]) -> None:
    """Set ``health`` to the worst status that a listener reports for the member, or else to the member's own status."""
    listener_reports = [report for report in member["status"] if report.get("operating_status")]
    worst = min(listener_reports or [member], key=_status_rank)
    member["health"] = worst["operating_status"]
    member["reason"] = worst.get("reason") or member["reason"]
    OBJECT.require("reason", member["reason"])


def _status_rank(report: Record) -> int:
    """Return a lower number for a worse status. A status that is not known here counts as the worst."""
    status = report["operating_status"]
    SINGLE_VALUE.require("operating_status", status)
    return _STATUS_RANKS.get(status, 0)


MEMBER = Resource(
    "member",
    plural="members",
    noun="member",
    parent="pool",
    is_part=True,
    fields=(
        Field("address", normalize=normalize_address, from_api=read_address, create_only=True),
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
    reported_shapes={"status": OBJECT_LIST, "instance_id": TEXT, **TIME_SHAPES},
    check=_check,
    refine=_add_health,
)


def member_label(member: Record) -> str:
    """Return the member as messages name it, such as 192.0.2.1:80."""
    address = member.get("address") or member.get("server_id") or ""
    port = member.get("protocol_port")
    if not port:
        return str(address)
    return f"[{address}]:{port}" if ":" in address else f"{address}:{port}"
