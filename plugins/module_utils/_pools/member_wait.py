# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Wait for a member to be ONLINE. Fail early if the member can never be ONLINE."""

from __future__ import annotations

from .._backoff import Backoff
from .._engine.comparison import describe
from .._errors import ElbError, InvalidInput, optional_read
from .._problems import Code, Problem
from .._resources.member import MEMBER, member_label
from .._resources.monitor import is_on
from .._schema.field import Record
from .._schema.values import read_record
from .._state.catalog import Catalog
from .health import health_of, may_have_no_server, seconds_to_first_result
from .health_checks import has_only_weight_zero, is_behind_listener


def check_wait(catalog: Catalog, pool: Record, member: Record) -> list[Problem]:
    """Refuse a wait that cannot succeed. Return a warning instead if the wait may still succeed."""
    cause = _why_no_health_checks(catalog, pool, member)
    if not cause:
        return []
    pool_ids = (pool["id"],)
    has_monitor = is_on(catalog.get("healthmonitor", pool["healthmonitor_id"]))
    if has_monitor and not catalog.dialect.skips_health_checks_of_unused_pools:
        text = f"{cause} If the cloud runs no health checks on such a pool, the wait ends after wait_timeout."
        return [Problem(Code.NOTICE, "wait_for", text, pool_ids)]
    text = f"{cause} So no member can become ONLINE."
    # An earlier task may add the monitor or the listener, and this dry run may not know that task's plan.
    if catalog.may_lack_earlier_plans:
        text += " The real run fails unless that changes by then."
        return [Problem(Code.REAL_RUN_WOULD_FAIL, "wait_for", text, pool_ids)]
    raise InvalidInput(Problem(Code.CONFLICT, "wait_for", text, pool_ids))


def read_again(catalog: Catalog, pool: Record, member: Record) -> Record:
    """Return the member from a new request, not from what the catalog has read before."""
    answer = catalog.api.show("member", catalog.current_id(member["id"]), pool["id"])
    if answer is None:
        text = f"The member {member_label(member)} was removed while the task waited for it."
        raise ElbError(Problem(Code.CHANGED_MEANWHILE, "", text, (member["id"],)))
    return read_record(MEMBER, answer)


def wait_until_online(catalog: Catalog, pool: Record, member: Record) -> Record:
    """Return the member's record once the member is ONLINE."""
    backoff = Backoff(catalog.api.settings.wait_timeout, longest_pause=2.0)
    monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
    while True:
        member = read_again(catalog, pool, member)
        if member["health"] == "ONLINE":
            return member
        is_overdue = not monitor or backoff.spent > seconds_to_first_result(monitor)
        cause = why_never_online(catalog, pool, member, is_overdue)
        if cause:
            text = f"The member {health_of(member)} and cannot become ONLINE. {cause}"
            raise ElbError(Problem(Code.UNHEALTHY, "", text, (member["id"], pool["id"])))
        if not backoff.pause(awaited="the member to be ONLINE", status=health_of(member)):
            raise ElbError(_timeout_error(member, backoff.seconds))


def why_never_online(catalog: Catalog, pool: Record, member: Record, is_overdue: bool) -> str:
    """Return a sentence that says why more waiting is useless, or an empty string.

    ``is_overdue`` means that the monitor should have given the member a status by now.
    """
    if member["health"] == "OFFLINE" and not member["weight"] and not member["reason"]:
        return "The member has weight 0, and the health status of such a member means nothing."
    if is_overdue and member["health"] in ("UNKNOWN", "NO_MONITOR"):
        return _why_no_status(catalog, pool, member)
    return ""


def _why_no_status(catalog: Catalog, pool: Record, member: Record) -> str:
    # The pool may have changed during the wait.
    catalog.clear_reads()
    pool = catalog.get("pool", pool["id"]) or pool
    cause = _why_no_health_checks(catalog, pool, member)
    if cause:
        return cause
    if optional_read(lambda: has_only_weight_zero(catalog, pool)):
        return f"The {describe('pool', pool)} has weight 0 in its policies, and the cloud runs no health checks on it."
    if may_have_no_server(member):
        return "The cloud runs no health checks on the member, and no server has the member's address."
    return "The cloud runs no health checks on the member."


def _why_no_health_checks(catalog: Catalog, pool: Record, member: Record) -> str:
    """Return a sentence that says why the pool gets no health checks, or an empty string."""
    monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
    if not monitor:
        return f"The {describe('pool', pool)} has no health monitor."
    if not is_on(monitor):
        return f"The {describe('pool', pool)} has a health monitor that is switched off."
    if member["health"] != "ONLINE" and optional_read(lambda: is_behind_listener(catalog, pool)) is False:
        return f"No listener or policy uses the {describe('pool', pool)}."
    return ""


def _timeout_error(member: Record, seconds: float) -> Problem:
    text = f"The member {member_label(member)} is still {member['health']} after wait_timeout ({seconds:g} s)."
    reason = member["reason"] or {}
    details = ", ".join(f"{key}: {value}" for key, value in reason.items() if value)
    if details:
        text += f" The cloud reports {details}."
    return Problem(Code.TIMEOUT, "", text, (member["id"],))
