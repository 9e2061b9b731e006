# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The order in which a listener tries its policies, as far as a spec determines it."""

from __future__ import annotations

from ...module_utils._errors import InvalidInput
from ...module_utils._resources.l7policy import FIELDS_BY_ACTION, TO_LISTENER, advanced_parts
from ...module_utils._routing.evaluator import evaluation_order
from ...module_utils._schema.field import Record
from .outline import Item


def action_of(policy: Item) -> str:
    """Return its action, which the fields of an existing policy give away, or an empty string."""
    implied = (action for action, names in FIELDS_BY_ACTION.items() if any(map(policy.wanted.get, names)))
    return policy.wanted.get("action") or next(implied, "")


def ordered_policies(listener: Item, loadbalancer: Item) -> tuple[list[Item], bool]:
    """Return the policies, and whether that is surely their order. If not, they are as listed."""
    redirects = [policy for policy in listener.children or () if action_of(policy) == TO_LISTENER]
    listed = [policy for policy in listener.children or () if action_of(policy) != TO_LISTENER]
    advanced = _is_advanced(listener, loadbalancer)
    if advanced:
        _check_priorities(listed)
        return [*redirects, *listed], True
    by_rules = _by_rules(listed)
    # Where both kinds of forwarding agree, it does not matter which the listener has.
    if by_rules is None or (advanced is None and by_rules != listed):
        return [*redirects, *listed], False
    return [*redirects, *by_rules], True


def _is_advanced(listener: Item, loadbalancer: Item) -> bool | None:
    """None leaves it to the live listener, or to the region's default."""
    if "enhance_l7policy_enable" in listener.wanted:
        return bool(listener.wanted["enhance_l7policy_enable"])
    if loadbalancer.wanted.get("guaranteed") is False:
        return False
    return any(any(advanced_parts(policy.wanted)) for policy in listener.children or ()) or None


def _check_priorities(policies: list[Item]) -> None:
    floor = 0
    for policy in policies:
        priority = policy.wanted.get("priority")
        if priority and priority <= floor:
            rule = f"must be above {floor}, because the order of the list gives the priorities"
            raise InvalidInput([f"{policy.prefix}priority: {rule}"])
        floor = priority or floor


def _by_rules(policies: list[Item]) -> list[Item] | None:
    """Return the order of basic forwarding, or None if it hangs on something that only the live policies say."""
    if len(policies) > 1 and any("rules" not in policy.wanted for policy in policies):
        return None
    ordered = [row["item"] for row in evaluation_order([_row(policy, "EQUAL_TO") for policy in policies], False)]
    # A path without a compare type keeps the one that it has: the order must hold for the worst case too.
    for earlier, later in zip(ordered, ordered[1:]):
        if evaluation_order([_row(earlier, "REGEX"), _row(later, "EQUAL_TO")], False)[0]["item"] is not earlier:
            return None
    return ordered


def _row(policy: Item, compare_type: str) -> Record:
    rules = [{**rule, "compare_type": rule["compare_type"] or compare_type} for rule in policy.wanted.get("rules", ())]
    return {"item": policy, "rules": rules}
