# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a member's health means, and how old it may be. Nothing here does I/O."""

from __future__ import annotations

from collections.abc import Iterable

from .._engine.comparison import join_names
from .._placeholders import is_chosen_by_cloud, is_placeholder
from .._resources.member import member_label
from .._schema.field import Record


def seconds_to_go_offline(monitor: Record) -> int:
    """Return how long a dead member may still be shown as ONLINE: the monitor's window."""
    return _seconds_for(monitor, monitor["max_retries_down"])


def seconds_to_go_online(monitor: Record) -> int:
    return _seconds_for(monitor, monitor["max_retries"])


def seconds_to_first_result(monitor: Record) -> int:
    """Return how long a monitor may take to form its first opinion."""
    return max(seconds_to_go_offline(monitor), seconds_to_go_online(monitor)) + 2 * int(monitor["delay"])


def _seconds_for(monitor: Record, probes: int) -> int:
    return int(monitor["timeout"] * probes + monitor["delay"] * (probes - 1))


def is_online(member: Record) -> bool:
    """A dry run expects the members that it plans to work."""
    return member["health"] == "ONLINE" or is_placeholder(member["health"])


def with_expected_health(member: Record) -> Record:
    """Return a member for a result. A planned member is ONLINE there, so that a wait for it ends as in the real run."""
    if not is_chosen_by_cloud(member["health"]):
        return member
    return {**member, "health": "ONLINE", "operating_status": "ONLINE"}


def gets_requests(member: Record) -> bool:
    """Without a monitor, the load balancer sends requests to every member that has a weight."""
    return bool(member["weight"]) and (is_online(member) or member["health"] == "NO_MONITOR")


def may_lack_its_server(member: Record) -> bool:
    """UNKNOWN means either that, or that no listener reaches the pool."""
    return member["health"] == "UNKNOWN" and member["member_type"] == "instance" and not member["instance_id"]


def health_of(member: Record) -> str:
    if member["health"] == "NO_MONITOR":
        return f"{member_label(member)} has no health monitor"
    reason = (member["reason"] or {}).get("reason_code")
    return f"{member_label(member)} is {member['health']}" + (f" ({reason})" if reason else "")


def health_of_all(members: Iterable[Record]) -> str:
    return join_names([health_of(member) for member in members])


def shortage(leaving: Record, staying: int, least: int) -> str:
    left = f"only {staying} would be left" if staying else "it is the last healthy member"
    return f"{member_label(leaving)} stays in service: the pool must keep {least} healthy, and {left}"
