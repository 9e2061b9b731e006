# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check a planned routing table before anything is written.

A routing table is all policies of one listener. An expectation is one item of the option ``expect``: a request, and
where it should go.

Advanced forwarding is a setting of a listener. With it, priorities decide the order of the policies.
Without it, their hosts and paths decide.

In this file, ``policies`` is always the whole planned table in the order of evaluation.
"""

from __future__ import annotations

from collections.abc import Iterator

from .._engine.comparison import describe
from .._errors import raise_if_any
from .._problems import Code, Problem, under
from .._resources.l7policy import advanced_parts
from .._routing.expectations import Expectation, unmet_expectations
from .._routing.shadows import shadowed
from .._schema.field import Record
from .checks import name_or_id
from .edit import redirects_to_listener
from .parent_listener import ParentListener
from .table import Table
from .target import POOL_LIST

# The API accepts more policies on a listener, but those above this number have no effect.
EFFECTIVE_POLICIES = 100


def quota_warnings(policy_count: int) -> Iterator[Problem]:
    if policy_count > EFFECTIVE_POLICIES:
        limit = f"Unless its quota was raised, only {EFFECTIVE_POLICIES} policies take effect."
        yield Problem(Code.QUOTA, "", f"The listener has {policy_count} policies. {limit}")


def shadow_warnings(policies: list[Record], only_policy_id: str = "") -> Iterator[Problem]:
    """Yield a warning for each policy that never matches, because an earlier policy gets all its requests.

    With ``only_policy_id``, that policy must be one of the two.
    """
    for policy, earlier in shadowed(policies):
        ids = (policy["id"], earlier["id"])
        if not only_policy_id or only_policy_id in ids:
            cause = f"the policy {name_or_id(earlier)!r} gets all its requests first"
            text = f"The policy {name_or_id(policy)!r} never matches, because {cause}."
            yield Problem(Code.TRAFFIC_RISK, "", text, ids)


def check_expectations(
    parent_listener: ParentListener, expectations: list[Expectation], policies: list[Record], option_prefix: str
) -> list[Problem]:
    """Raise an error for each expectation that the planned table fails.

    Return warnings instead if the listener does not exist yet, and the table fails only with advanced forwarding.
    """
    if not expectations:
        return []
    pool_id = parent_listener.default_pool_id
    default_pool = {"id": pool_id, "name": parent_listener.name_of("pool", pool_id)} if pool_id else None
    listener_exists = parent_listener.record is not None

    def errors_with(advanced: bool) -> list[Problem]:
        return under(option_prefix, unmet_expectations(expectations, policies, advanced, default_pool, listener_exists))

    errors = errors_with(advanced=parent_listener.may_be_advanced)
    is_setting_unknown = parent_listener.has_advanced_forwarding is None
    may_be_without_advanced = is_setting_unknown and not any(map(_needs_advanced_forwarding, policies))
    if errors and may_be_without_advanced and not errors_with(advanced=False):
        opening = "With advanced forwarding on the new listener, this check fails."
        return [Problem(Code.CHECK_FAILED, error.path, f"{opening} {error.text}") for error in errors]
    raise_if_any(errors)
    return []


def _needs_advanced_forwarding(result: Record) -> bool:
    # Each planned policy has a priority, and a result lists even a single pool. The user did not ask for
    # either, so neither shows that advanced forwarding is needed.
    pools = result[POOL_LIST.name]
    policy = {**result, "priority": None, POOL_LIST.name: pools if len(pools) > 1 else []}
    return any(advanced_parts(policy))


def table_warnings(table: Table, policies: list[Record], option_prefix: str) -> Iterator[Problem]:
    yield from shadow_warnings(policies)
    for policy in policies:
        if policy["provisioning_status"] == "ERROR":
            text = f"The {describe('l7policy', policy)}, which is not listed, is in ERROR."
            yield Problem(Code.BROKEN, "", text, (policy["id"],))
    sets_rules = any(edit.sets_rules for edit in table.edits)
    if not table.parent_listener.may_be_advanced and sets_rules and not _is_evaluated_as_listed(table, policies):
        text = "Without advanced forwarding, the policies are evaluated by host and path, not in the listed order."
        yield Problem(Code.TRAFFIC_RISK, f"{option_prefix}policies", text)
    yield from quota_warnings(len(policies))


def _is_evaluated_as_listed(table: Table, policies: list[Record]) -> bool:
    ids_in_row_order = [edit.after["id"] for edit in table.edits if not redirects_to_listener(edit.after)]
    listed_ids = set(ids_in_row_order)
    return ids_in_row_order == [policy["id"] for policy in policies if policy["id"] in listed_ids]
