# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a member's health status means, and how old the status may be. Nothing here does I/O."""

from __future__ import annotations

from collections.abc import Sequence

from .._engine.comparison import join_names
from .._placeholders import is_chosen_by_cloud, is_placeholder
from .._resources.member import member_label
from .._schema.field import Record


def seconds_to_go_offline(monitor: Record) -> int:
    """Return how long a dead member may still be shown as ONLINE."""
    return _seconds_for_health_checks(monitor, monitor["max_retries_down"])


def seconds_to_go_online(monitor: Record) -> int:
    """Return how long a working member may still be shown as OFFLINE."""
    return _seconds_for_health_checks(monitor, monitor["max_retries"])


def seconds_to_first_result(monitor: Record) -> int:
    """Return how long a monitor may need to give a member its first status."""
    return max(seconds_to_go_offline(monitor), seconds_to_go_online(monitor)) + 2 * int(monitor["delay"])


def _seconds_for_health_checks(monitor: Record, count: int) -> int:
    """Return the longest time for ``count`` health checks in a row, with the pauses between them."""
    return int(monitor["timeout"] * count + monitor["delay"] * (count - 1))


def is_online(member: Record) -> bool:
    """Tell whether a member is ONLINE. A dry run assumes that its planned members will be."""
    return member["health"] == "ONLINE" or is_placeholder(member["health"])


def with_expected_health(member: Record) -> Record:
    """Return a member for a result. A planned member is ONLINE there, so that a wait for it ends as in the real run."""
    if not is_chosen_by_cloud(member["health"]):
        return member
    return {**member, "health": "ONLINE", "operating_status": "ONLINE"}


def gets_requests(member: Record) -> bool:
    """Tell whether the load balancer would send requests to the member."""
    if not member["weight"]:
        return False
    # Without a monitor, every member that has a weight gets requests.
    return is_online(member) or member["health"] == "NO_MONITOR"


def may_have_no_server(member: Record) -> bool:
    """Tell whether the member may be UNKNOWN because no server has its address.

    A member is also UNKNOWN if no listener uses the pool.
    """
    return member["health"] == "UNKNOWN" and member["member_type"] == "instance" and not member["instance_id"]


def health_of(member: Record) -> str:
    """Return a member's health for a message, such as "192.0.2.1:80 is OFFLINE (CONNECT_TIMEOUT)"."""
    if member["health"] == "NO_MONITOR":
        return f"{member_label(member)} has no health monitor"
    reason = (member["reason"] or {}).get("reason_code")
    status = f"{member_label(member)} is {member['health']}"
    return f"{status} ({reason})" if reason else status


def health_of_all(members: Sequence[Record]) -> str:
    return join_names([health_of(member) for member in members])


def describe_shortage(label: str, healthy_left: int, min_healthy: int) -> str:
    """Return why a member must stay in service. ``label`` names the member."""
    members = "member" if min_healthy == 1 else "members"
    outcome = f"only {healthy_left} would be left" if healthy_left else "this is the last healthy member"
    return f"The member {label} stays in service. The pool must keep {min_healthy} healthy {members}, and {outcome}."
