# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Wait for a member to be ONLINE, unless it never can be."""

from __future__ import annotations

from .._backoff import Backoff
from .._engine.comparison import describe
from .._errors import ElbError, InvalidInput, optional_read
from .._resources.member import MEMBER, member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._schema.values import read_record
from .._state.catalog import Catalog
from .health import health_of, may_lack_its_server, seconds_to_first_result
from .health_checks import has_only_weight_zero, is_behind_listener


def check_wait(catalog: Catalog, pool: Record, member: Record) -> list[str]:
    """Refuse to wait in vain. Without the earlier tasks' plans, a dry run warns: one may change that."""
    lack = _lack(catalog, pool, member)
    if not lack:
        return []
    if (
        is_on(catalog.get("healthmonitor", pool["healthmonitor_id"]))
        and not catalog.dialect.skips_health_checks_of_unused_pools
    ):
        return [f"wait_for: {lack}. If the cloud does not probe such a pool, the wait ends after wait_timeout."]
    fault = f"wait_for: {lack}, so no member can be seen ONLINE"
    if not catalog.may_lack_earlier_plans:
        raise InvalidInput([fault])
    return [f"{fault}; the real run fails unless that changes by then."]


def read_again(catalog: Catalog, pool: Record, member: Record) -> Record:
    raw = catalog.api.show("member", catalog.current_id(member["id"]), pool["id"])
    if raw is None:
        raise ElbError(f"The member {member_label(member)} was removed while the task waited for it.")
    return read_record(MEMBER, raw)


def wait_until_online(catalog: Catalog, pool: Record, member: Record) -> Record:
    backoff = Backoff(catalog.api.settings.wait_timeout, longest_pause=2.0)
    monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
    while True:
        member = read_again(catalog, pool, member)
        if member["health"] == "ONLINE":
            return member
        is_overdue = not monitor or backoff.spent > seconds_to_first_result(monitor)
        cause = why_never_online(catalog, pool, member, is_overdue)
        if cause:
            raise ElbError(f"The member {health_of(member)} and cannot become ONLINE: {cause}.")
        if not backoff.pause(awaited="the member to be ONLINE", status=health_of(member)):
            reason = ", ".join(f"{key}: {value}" for key, value in (member["reason"] or {}).items() if value)
            raise ElbError(
                f"The member {member_label(member)} is still {member['health']} after wait_timeout "
                f"({backoff.seconds:g} s)" + (f" ({reason})." if reason else ".")
            )


def why_never_online(catalog: Catalog, pool: Record, member: Record, is_overdue: bool) -> str:
    """Return what no wait mends, if anything. ``is_overdue`` tells that the monitor has had its time."""
    if member["health"] == "OFFLINE" and not (member["weight"] or member["reason"]):
        return "it has weight 0, and the health of such a member means nothing"
    if not is_overdue or member["health"] not in ("UNKNOWN", "NO_MONITOR"):
        return ""
    catalog.clear_reads()
    pool = catalog.get("pool", pool["id"]) or pool
    idleness = f"the {describe('pool', pool)} has weight 0 in its policies, and the cloud does not probe it"
    unprobed = "the cloud does not probe it" + (
        ", and no server has its address" if may_lack_its_server(member) else ""
    )
    return _lack(catalog, pool, member) or (
        idleness if optional_read(lambda: has_only_weight_zero(catalog, pool)) else unprobed
    )


def _lack(catalog: Catalog, pool: Record, member: Record) -> str:
    monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
    if not is_on(monitor):
        lack = "a health monitor that is switched off" if monitor else "no health monitor"
        return f"the {describe('pool', pool)} has {lack}"
    if member["health"] != "ONLINE" and optional_read(lambda: is_behind_listener(catalog, pool)) is False:
        return f"no listener or policy uses the {describe('pool', pool)}"
    return ""
