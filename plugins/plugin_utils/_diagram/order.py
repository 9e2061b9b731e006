# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The order in which a listener tries its policies, as far as a spec determines it.

A spec describes a whole service for ``elb_service``. It may omit values, which then stay as they are in the cloud.

Advanced forwarding is a setting of a listener. With it, priorities decide the order of the policies.
Without it, their hosts and paths decide.
"""

from __future__ import annotations

from ...module_utils._errors import InvalidInput
from ...module_utils._problems import Code, Problem
from ...module_utils._resources.l7policy import FIELDS_BY_ACTION, TO_LISTENER, advanced_parts
from ...module_utils._routing.evaluator import evaluation_order
from ...module_utils._schema.field import Record
from .outline import Item


def action_of(policy: Item) -> str:
    """Return the policy's action, or an empty string if the spec does not show the action."""
    if policy.wanted.get("action"):
        return str(policy.wanted["action"])
    # The entry for an existing policy may omit the action. Then the entry's other fields show the action.
    for action, field_names in FIELDS_BY_ACTION.items():
        if any(policy.wanted.get(name) for name in field_names):
            return action
    return ""


def ordered_policies(listener: Item, loadbalancer: Item) -> tuple[list[Item], bool]:
    """Return the policies, and whether their order is certain. If it is not, they are in the order of the spec."""
    redirects = [policy for policy in listener.children if action_of(policy) == TO_LISTENER]
    others = [policy for policy in listener.children if action_of(policy) != TO_LISTENER]
    advanced = _is_advanced(listener, loadbalancer)
    if advanced:
        _check_priorities(others)
        return [*redirects, *others], True
    by_rules = _order_by_rules(others)
    # If the order is the same with and without advanced forwarding, the listener's setting does not matter.
    if by_rules is None or (advanced is None and by_rules != others):
        return [*redirects, *others], False
    return [*redirects, *by_rules], True


def _is_advanced(listener: Item, loadbalancer: Item) -> bool | None:
    """Tell whether the listener has advanced forwarding. Return None if the spec does not show that."""
    if "enhance_l7policy_enable" in listener.wanted:
        return bool(listener.wanted["enhance_l7policy_enable"])
    if loadbalancer.wanted.get("guaranteed") is False:
        return False
    for policy in listener.children:
        if any(advanced_parts(policy.wanted)):
            return True
    return None


def _check_priorities(policies: list[Item]) -> None:
    previous = 0
    for policy in policies:
        priority = policy.wanted.get("priority")
        if priority and priority <= previous:
            text = f"The value must be above {previous}, because the order of the list gives the priorities."
            raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, f"{policy.option_prefix}priority", text))
        previous = priority or previous


def _order_by_rules(policies: list[Item]) -> list[Item] | None:
    """Return the order without advanced forwarding, or None if that order depends on the live policies."""
    if len(policies) > 1 and any("rules" not in policy.wanted for policy in policies):
        return None
    ordered = _sorted_items([_as_record(policy, "EQUAL_TO") for policy in policies])
    # A path rule without a compare type keeps its live compare type. So the order must hold in the worst case too:
    # the earlier policy has REGEX, which is tried last, and the later policy has EQUAL_TO, which is tried first.
    for earlier, later in zip(ordered, ordered[1:]):
        worst_case = _sorted_items([_as_record(earlier, "REGEX"), _as_record(later, "EQUAL_TO")])
        if worst_case[0] is not earlier:
            return None
    return ordered


def _sorted_items(records: list[Record]) -> list[Item]:
    return [record["item"] for record in evaluation_order(records, advanced=False)]


def _as_record(policy: Item, default_compare_type: str) -> Record:
    """Return the policy as ``evaluation_order`` needs it. The default is for rules without a compare type."""
    rules = [
        {**rule, "compare_type": rule["compare_type"] or default_compare_type}
        for rule in policy.wanted.get("rules", ())
    ]
    return {"item": policy, "rules": rules}
