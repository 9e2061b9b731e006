# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The words in a diagram, as plain lines of text."""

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
HIDDEN = "***"
SUBJECTS = {"HOST_NAME": "host", "QUERY_STRING": "query", "SOURCE_IP": "source"}
COMPARISONS = {"EQUAL_TO": "is", "STARTS_WITH": "starts with", "REGEX": "matches"}
MOST_VALUES = 3


def without_pem(text: str) -> str:
    """Hide a key or certificate that has strayed into another option."""
    return PEM.sub(HIDDEN, text)


def title(item: Item, has_namesake: bool = False) -> list[str]:
    """Return what it is and its name, and its id where the name does not tell it apart."""
    lines = [f"{NOUNS[item.kind]} {item.name}" if item.name else NOUNS[item.kind]]
    if item.id and (has_namesake or not item.name):
        lines.append(f"id {item.id}")
    return lines if item.is_listed else [*lines, "(not in the spec)"]


def socket(listener: Record) -> str:
    ranges = [f"{item['start_port']}-{item['end_port']}" for item in listener.get("port_ranges") or ()]
    ports = ", ".join(ranges) or listener.get("protocol_port")
    return " ".join(filter(None, [listener.get("protocol"), ports and f"port {ports}"]))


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
        yield ("and " if index else "") + _rule(rule)
    if (wanted.get(POOLS_EXTEND.name) or {}).get("rewrite_url_enable"):
        yield "rewrites the URL"


def _rule(rule: Record) -> str:
    kind, conditions = rule["type"], rule["conditions"]
    key = conditions[0]["key"] if conditions else ""
    # Only a path has a choice, and without one it keeps what it has.
    comparison = COMPARISONS.get(rule["compare_type"], rule["compare_type"]) or ("" if kind == "PATH" else "is")
    values = [condition["value"] for condition in conditions[:MOST_VALUES]]
    if len(conditions) > MOST_VALUES:
        values.append(f"{len(conditions) - MOST_VALUES} more")
    is_secret = kind == "COOKIE" or any(SECRET_NAME.search(condition["key"]) for condition in conditions)
    shown = HIDDEN if is_secret else " or ".join(values)
    return " ".join(filter(None, [SUBJECTS.get(kind, kind.lower()), key, comparison, shown]))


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
    protocol, host, port, path = (config.get(part, f"${{{part}}}") for part in ("protocol", "host", "port", "path"))
    query = "" if config.get("query") in (None, "", "${query}") else f"?{config['query']}"
    return f"{protocol.lower()}://{host}:{port}{path}{query}"


def weight_text(target: Record) -> str:
    return f"weight {target['weight']}" if "weight" in target else ""


def is_idle(member: Item) -> bool:
    return member.wanted.get("weight") == 0 or member.wanted.get("admin_state_up") is False


def member_lines(member: Item) -> list[str]:
    disabled = "disabled" if member.wanted.get("admin_state_up") is False else ""
    return [f"member {member.name}" if member.name else "member", member_label(member.wanted), disabled]


def members_summary(members: list[Item], more: bool = False) -> list[str]:
    weights = sorted({member.wanted["weight"] for member in members if "weight" in member.wanted} - {0})
    unstated = sum("weight" not in member.wanted for member in members)
    zero = sum(member.wanted.get("weight") == 0 for member in members)
    disabled = sum(member.wanted.get("admin_state_up") is False for member in members)
    span = " to ".join(map(str, dict.fromkeys([*weights[:1], *weights[-1:]])))
    counts = ((len(members) - unstated - zero, f"with weight {span}"), (zero, "with weight 0"), (disabled, "disabled"))
    return [counted(len(members), "member", "members", more), *(f"{count} {what}" for count, what in counts if count)]


def counted(count: int, one: str, several: str, more: bool) -> str:
    return f"{count} {'more ' if more else ''}{one if count == 1 else several}"
