# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Describe a plan in short lines, for the person who approves it.

The subject of a line is the text that names the changed resource, such as ``pool 'web'``.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from .._certificates.facts import facts_of
from .._engine.change import Change
from .._engine.comparison import named_options
from .._placeholders import is_placeholder
from .._resources.kinds import NOUNS, RESOURCES
from .._resources.l7policy import FIELDS_BY_ACTION, POLICY
from .._schema.field import Field, Record
from .._schema.values import map_references, same
from .change_details import PARENT_KINDS, is_update
from .summary_values import LONGEST_VALUE, describe_difference, describe_setting, shortened, value_text

# AWX cuts an event at 1,024 characters, and a loop shows each line twice: as its item and as its output.
LONGEST_LINE = 280
LONGEST_NAME = 80
ACTIONS = ("delete", "update", "create")
# The fields that the start of a line has already shown, by kind. For any other kind, that is the name.
FIELDS_IN_SUBJECT = {
    "member": ("address", "protocol_port", "subnet_cidr_id"),
    "healthmonitor": (),
    "l7policy": ("name", "listener_id"),
}
POLICY_ACTION_OPTIONS = [POLICY.field(name).option_name for names in FIELDS_BY_ACTION.values() for name in names]
# The options that an approver looks for first.
LEADING_OPTIONS = ("protocol", "protocol_port", "type", "weight", "action", "rules", *POLICY_ACTION_OPTIONS)


def place_of(loadbalancer: Record, project: str) -> str:
    """Return the text that names the project and the load balancer. ``loadbalancer`` may be empty."""
    if not loadbalancer:
        return f"project {project}"
    return f"project {project}, load balancer {_label(loadbalancer)}"


def summary(place: str, changes: Sequence[Change], notes: Iterable[str]) -> list[str]:
    """Return the place, the lines for each change with the deletions first, then the notes, and the totals."""
    lines = [shortened(f"In {place}:", LONGEST_LINE)]
    for change in sorted(changes, key=lambda change: ACTIONS.index(change.action)):
        lines += lines_of(change)
    lines += [shortened(note, LONGEST_LINE) for note in notes]
    lines.append(_totals(changes))
    return lines


def _totals(changes: Sequence[Change]) -> str:
    if not changes:
        return "No changes."
    counts = Counter(change.action for change in changes)
    by_action = ", ".join(f"{counts[action]} {action}" for action in ACTIONS)
    noun = "changes" if len(changes) > 1 else "change"
    return f"{len(changes)} {noun}: {by_action}."


def subject_of(change: Change) -> str:
    """Return the text that names the changed resource, such as ``health monitor of pool 'web'``."""
    subject = NOUNS[change.kind]
    if change.kind == "member":
        subject += f" {value_text(change.name)}"
    elif change.kind not in ("healthmonitor", "logtank"):
        subject += f" {_label(change.before or change.record)}"
    if change.parent:
        subject += f" of {NOUNS[PARENT_KINDS[change.kind]]} {_label(change.parent)}"
    return subject


def subject_ids(change: Change) -> tuple[str, ...]:
    """Return the ids of the resources that ``subject_of`` names."""
    return (change.id, change.parent["id"]) if change.parent else (change.id,)


def lines_of(change: Change) -> list[str]:
    """Return the lines for one change. Only a deletion leaves values out, so the approver sees all that is set."""
    values = _differences(change) if is_update(change) else _settings(change)
    details = [*_certificate_facts(change), *values, *_policy_position(change)]
    lines = [f"{change.action} {subject_of(change)}"]
    for index, detail in enumerate(details):
        separator = "," if index else ":"
        longer_line = f"{lines[-1]}{separator} {detail}"
        # Leave room for the ending that a deletion gets when its line is full.
        if len(longer_line) + len(", and 99 more") <= LONGEST_LINE:
            lines[-1] = longer_line
        elif change.after:
            lines.append(shortened(f"  and {detail}", LONGEST_LINE))
        else:
            return [f"{lines[0]}, and {len(details) - index} more"]
    return lines


def _label(record: Record) -> str:
    """Return the resource's quoted name, or else its id."""
    if not record.get("name"):
        return "without a name" if is_placeholder(record["id"]) else str(record["id"])
    name = repr(record["name"])
    if len(name) <= LONGEST_NAME:
        return name
    half = LONGEST_NAME // 2
    return f"{name[:half]}...{name[-half:]}"


def _certificate_facts(change: Change) -> Iterator[str]:
    """Yield the domain names and the expiry of a new certificate, because its hash does not show them."""
    facts = facts_of(change.record) if "certificate" in change.options else {}
    if facts:
        names = facts["subject_alternative_names"] or facts["subject"]
        yield f"for {shortened(value_text(names), LONGEST_VALUE)} until {facts['expire_time']}"


def _policy_position(change: Change) -> Iterator[str]:
    """Yield where a new or moved policy ends up, because its priority alone does not show that."""
    is_new_or_moved = not change.before or "priority" in change.options
    if is_new_or_moved and change.next_policy is not None and change.parent.get("enhance_l7policy_enable"):
        yield f"before policy {_label(change.next_policy)}" if change.next_policy else "as the last"


def _settings(change: Change) -> Iterator[str]:
    """Yield what is set in a resource that is created or deleted."""
    if change.before:
        for listener in change.listeners:
            yield f"the default pool of listener {_label(listener)}"
    options = named_options(RESOURCES[change.kind], _shown_values(change), change.name_of)
    if change.kind == "member":
        # The weight is shown even if it is the default.
        options["weight"] = change.record.get("weight")
    for name in sorted(options, key=_option_rank):
        yield from describe_setting(name, options[name])


def _shown_values(change: Change) -> Record:
    """Return the values of a deleted resource, or the values that the spec gives to a new resource."""
    in_subject = (*FIELDS_IN_SUBJECT.get(change.kind, ("name",)), "loadbalancer_id")
    values = {}
    for field in RESOURCES[change.kind].fields:
        if field.name not in in_subject and (change.before or field.option_name in change.options):
            values[field.name] = change.record.get(field.name)
    return values


def _option_rank(name: str) -> int:
    return LEADING_OPTIONS.index(name) if name in LEADING_OPTIONS else len(LEADING_OPTIONS)


def _differences(change: Change) -> Iterator[str]:
    """Yield the old and new values of an update."""

    def name_of(field: Field, resource_id: str, _path: str) -> str:
        return change.name_of(field.ref, resource_id)

    fields = change.changed_fields
    before = change.before or {}
    after = change.record
    named_before = map_references(fields, before, name_of)
    named_after = map_references(fields, after, name_of)
    for field in fields:
        old = named_before.get(field.name)
        new = named_after.get(field.name)
        if same(field, old, new):
            # The field now refers to another resource with the same name, so only the ids show the change.
            old = before.get(field.name)
            new = after.get(field.name)
        yield from describe_difference(field, old, new, field.option_name)
    for option in change.options:
        if option.endswith("private_key"):
            yield f"a new {option}"
