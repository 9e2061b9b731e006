# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The words in a diagram, as plain lines of text.

An item is one resource of a spec for ``elb_service``, and ``item.wanted`` has the values that the spec gives it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...module_utils._resources.kinds import NOUNS
from ...module_utils._resources.l7actions import FIXED_RESPONSE, POOLS_EXTEND, REDIRECT_URL
from ...module_utils._resources.l7policy import TO_LISTENER
from ...module_utils._resources.member import member_label
from ...module_utils._routing.request import SECRET_NAME
from ...module_utils._schema.field import Record
from .order import action_of
from .outline import Item

PEM = re.compile(r"-----BEGIN [A-Z0-9 ]*-----.*?(-----END [A-Z0-9 ]*-----|$)", re.DOTALL)
MASK = "***"
# The words for rule types, where they differ from the type in lower case.
SUBJECTS = {"HOST_NAME": "host", "QUERY_STRING": "query", "SOURCE_IP": "source"}
COMPARISONS = {"EQUAL_TO": "is", "STARTS_WITH": "starts with", "REGEX": "matches"}
# A rule shows at most this many of its values.
MAX_SHOWN_VALUES = 3


def without_pem(text: str) -> str:
    """Hide a key or certificate that was given to another option by mistake."""
    return PEM.sub(MASK, text)


def title(item: Item, shares_name: bool = False) -> list[str]:
    """Return the resource's noun and name. Add the id if the name does not identify the resource."""
    noun = NOUNS[item.kind]
    lines = [f"{noun} {item.name}" if item.name else noun]
    if item.id and (shares_name or not item.name):
        lines.append(f"id {item.id}")
    if not item.is_listed:
        lines.append("(not in the spec)")
    return lines


def protocol_and_port(listener: Record) -> str:
    ranges = [f"{ports['start_port']}-{ports['end_port']}" for ports in listener.get("port_ranges") or ()]
    port_text = ", ".join(ranges) or listener.get("protocol_port")
    return _join_words(listener.get("protocol"), f"port {port_text}" if port_text else "")


def _join_words(*words: str | None) -> str:
    return " ".join(word for word in words if word)


def policy_lines(policy: Item) -> Iterator[str]:
    wanted = policy.wanted
    if action_of(policy) == TO_LISTENER:
        yield "every request"
        return
    if wanted.get("priority"):
        yield f"priority {wanted['priority']}"
    if not wanted.get("rules"):
        yield "no rules" if "rules" in wanted else "(rules not in the spec)"
    for index, rule in enumerate(wanted.get("rules", ())):
        yield f"and {_rule_text(rule)}" if index else _rule_text(rule)
    extend_config = wanted.get(POOLS_EXTEND.name) or {}
    if extend_config.get("rewrite_url_enable"):
        yield "rewrites the URL"


def _rule_text(rule: Record) -> str:
    rule_type = rule["type"]
    subject = SUBJECTS.get(rule_type, rule_type.lower())
    key = rule["conditions"][0]["key"] if rule["conditions"] else ""
    comparison = COMPARISONS.get(rule["compare_type"], rule["compare_type"])
    # A path rule without a compare type keeps its live compare type, which is not known. Other rules are always "is".
    if not comparison and rule_type != "PATH":
        comparison = "is"
    return _join_words(subject, key, comparison, _values_text(rule))


def _values_text(rule: Record) -> str:
    conditions = rule["conditions"]
    if rule["type"] == "COOKIE" or any(SECRET_NAME.search(condition["key"]) for condition in conditions):
        return MASK
    values = [condition["value"] for condition in conditions[:MAX_SHOWN_VALUES]]
    if len(conditions) > MAX_SHOWN_VALUES:
        values.append(f"{len(conditions) - MAX_SHOWN_VALUES} more")
    return " or ".join(values)


def answer_lines(policy: Item) -> list[str]:
    """Return how the load balancer itself answers, or nothing for a policy that forwards."""
    action = action_of(policy)
    if action == "REDIRECT_TO_URL":
        config = policy.wanted.get(REDIRECT_URL.name) or {}
        return [f"redirect {config.get('status_code', '')}".strip(), _url(config) if config else ""]
    if action == "FIXED_RESPONSE":
        config = policy.wanted.get(FIXED_RESPONSE.name) or {}
        return [f"fixed response {config.get('status_code', '')}".strip(), config.get("content_type", "")]
    return []


def _url(config: Record) -> str:
    # An omitted part is shown as a variable, such as ${host}.
    protocol, host, port, path = (config.get(part, f"${{{part}}}") for part in ("protocol", "host", "port", "path"))
    query = "" if config.get("query") in (None, "", "${query}") else f"?{config['query']}"
    return f"{protocol.lower()}://{host}:{port}{path}{query}"


def weight_text(target: Record) -> str:
    return f"weight {target['weight']}" if "weight" in target else ""


def is_idle(member: Item) -> bool:
    """Tell whether the member gets no new traffic."""
    return member.wanted.get("weight") == 0 or member.wanted.get("admin_state_up") is False


def member_lines(member: Item) -> list[str]:
    disabled = "disabled" if member.wanted.get("admin_state_up") is False else ""
    return [f"member {member.name}" if member.name else "member", member_label(member.wanted), disabled]


def members_summary(members: list[Item], more: bool = False) -> list[str]:
    """Return the lines for members that are counted instead of drawn. ``more`` says that other members are drawn."""
    lines = [counted(len(members), "member", "members", more)]
    stated_weights = [member.wanted["weight"] for member in members if "weight" in member.wanted]
    weights_above_zero = [weight for weight in stated_weights if weight != 0]
    if weights_above_zero:
        lines.append(f"{len(weights_above_zero)} with weight {_range_text(weights_above_zero)}")
    if 0 in stated_weights:
        lines.append(f"{stated_weights.count(0)} with weight 0")
    disabled = [member for member in members if member.wanted.get("admin_state_up") is False]
    if disabled:
        lines.append(f"{len(disabled)} disabled")
    return lines


def _range_text(numbers: list[int]) -> str:
    lowest = min(numbers)
    highest = max(numbers)
    return str(lowest) if lowest == highest else f"{lowest} to {highest}"


def counted(count: int, singular: str, plural: str, more: bool) -> str:
    noun = singular if count == 1 else plural
    return f"{count} more {noun}" if more else f"{count} {noun}"
