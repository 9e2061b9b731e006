# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A plan in short lines for the person who approves it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .._certificates.facts import facts_of
from .._engine.change import Change
from .._engine.comparison import named_options
from .._placeholders import UNKNOWN, is_placeholder
from .._resources.kinds import NOUNS, RESOURCES
from .._resources.l7policy import FIELDS_BY_ACTION, POLICY
from .._schema.field import Field, Record
from .._schema.values import as_options, is_set, map_references, same
from .change_details import PARENT_KINDS

# AWX cuts an event at 1,024 characters, and a loop shows its item beside its output.
LONGEST_LINE = 280
LONGEST_VALUE = 90
LONGEST_NAME = 80
CONTEXT = 12
ACTION_OPTIONS = [POLICY.field(name).option_name for names in FIELDS_BY_ACTION.values() for name in names]
ACTIONS = ("delete", "update", "create")
NEEDS_NO_QUOTES = re.compile(r"[\w/.*:$@{}-]+")
# The subject of a line says these.
IMPLIED = {
    "member": ("address", "protocol_port", "subnet_cidr_id"),
    "healthmonitor": (),
    "l7policy": ("name", "listener_id"),
}
# What an approver looks for first.
TELLING = ("protocol", "protocol_port", "type", "weight", "action", "rules", *ACTION_OPTIONS)


def place_of(loadbalancer: Record, project: str) -> str:
    """Return in words where a spec acts. ``loadbalancer`` is empty if there is none."""
    if not loadbalancer:
        return f"project {project}"
    return f"project {project}, load balancer {_label(loadbalancer)}"


def summary(place: str, changes: Sequence[Change], notes: Iterable[str]) -> list[str]:
    """Return the place, a line for each change with the deletions first, then the notes, and the totals."""
    ordered = sorted(changes, key=lambda item: ACTIONS.index(item.action))
    counts = Counter(item.action for item in changes)
    parts = ", ".join(f"{counts[action]} {action}" for action in ACTIONS)
    totals = f"{len(ordered)} change{'s' * (len(ordered) > 1)}: {parts}." if ordered else "No changes."
    return [
        _cut(f"In {place}:", LONGEST_LINE),
        *(line for item in ordered for line in lines_of(item)),
        *(_cut(note, LONGEST_LINE) for note in notes),
        totals,
    ]


def subject_of(change: Change) -> str:
    kind, record = change.kind, change.before or change.record
    own = {"member": f" {_text(change.name)}", "healthmonitor": "", "logtank": ""}.get(kind, f" {_label(record)}")
    return NOUNS[kind] + own + (f" of {NOUNS[PARENT_KINDS[kind]]} {_label(change.parent)}" if change.parent else "")


def lines_of(change: Change) -> list[str]:
    """Return one line if that holds it all. Only a deletion leaves values out, so that none is set unseen."""
    is_update = change.before and change.after
    details = [
        *_facts(change),
        *(_differences(change) if is_update else _settings(change)),
        *_place(change),
    ]
    lines = [f"{change.action} {subject_of(change)}"]
    for index, detail in enumerate(details):
        longer = f"{lines[-1]}{',' if index else ':'} {detail}"
        if len(longer) + len(", and 99 more") <= LONGEST_LINE:
            lines[-1] = longer
        elif change.after:
            lines.append(_cut(f"  and {detail}", LONGEST_LINE))
        else:
            return [f"{lines[0]}, and {len(details) - index} more"]
    return lines


def _label(record: Record) -> str:
    name, half = repr(record.get("name") or ""), LONGEST_NAME // 2
    if record.get("name"):
        return name if len(name) <= LONGEST_NAME else f"{name[:half]}...{name[-half:]}"
    return "without a name" if is_placeholder(record["id"]) else str(record["id"])


def _facts(change: Change) -> Iterator[str]:
    """Yield what a new certificate is for, which its hash does not tell."""
    facts = facts_of(change.record) if "certificate" in change.options else {}
    if facts:
        names = facts["subject_alternative_names"] or facts["subject"]
        yield f"for {_cut(_text(names), LONGEST_VALUE)} until {facts['expire_time']}"


def _place(change: Change) -> Iterator[str]:
    """Yield where a new or moved policy ends up, which its number alone does not tell."""
    is_placed = not change.before or "priority" in change.options
    if is_placed and change.next_policy is not None and change.parent.get("enhance_l7policy_enable"):
        yield f"before policy {_label(change.next_policy)}" if change.next_policy else "as the last"


def _settings(change: Change) -> Iterator[str]:
    """Yield what is set in a resource that comes or goes."""
    resource = RESOURCES[change.kind]
    if change.before:
        yield from (f"the default pool of listener {_label(item)}" for item in change.listeners)
    shown = {
        item.name: change.record.get(item.name)
        for item in resource.fields
        if item.name not in (*IMPLIED.get(resource.kind, ("name",)), "loadbalancer_id")
        and (change.before or item.option_name in change.options)
    }
    options = named_options(resource, shown, change.name_of)
    options.update({"weight": change.record.get("weight")} if resource.kind == "member" else {})
    for label in sorted(options, key=lambda label: TELLING.index(label) if label in TELLING else len(TELLING)):
        yield from _setting(label, options[label])


def _setting(path: str, value: Any) -> Iterator[str]:
    """Yield it whole, or part by part if it is too long for a line."""
    if len(f"{path} {_text(value)}") <= 2 * LONGEST_VALUE or not isinstance(value, (dict, list)):
        yield f"{path} {_cut(_text(value), 2 * LONGEST_VALUE)}"
    elif isinstance(value, list):
        yield from (part for item in value for part in _setting(path, item))
    else:
        yield from (part for key, item in value.items() for part in _setting(f"{path}.{key}", item))


def _differences(change: Change) -> Iterator[str]:
    fields = change.changed_fields
    before, after = (
        map_references(fields, record or {}, lambda item, value, _path: change.name_of(item.ref, value))
        for record in (change.before, change.after)
    )
    for item in fields:
        is_namesake = same(item, before.get(item.name), after.get(item.name))
        old, new = (change.before or {}, change.after or {}) if is_namesake else (before, after)
        yield from _difference(item, old.get(item.name), new.get(item.name), item.option_name)
    yield from (f"a new {label}" for label in change.options if label.endswith("private_key"))


def _difference(item: Field, old: Any, new: Any, path: str) -> Iterator[str]:
    if item.fields and not item.is_list and (not item.enabled_by or (is_set(item, old) and is_set(item, new))):
        for sub in item.fields:
            values = [(value or {}).get(sub.name) for value in (old, new)]
            yield from () if same(sub, *values) else _difference(sub, values[0], values[1], f"{path}.{sub.option_name}")
        return
    one, other = (_option(item, value) for value in (old, new))
    if item.is_list and max(len(_text(one)), len(_text(other))) > LONGEST_VALUE:
        yield from _list_difference(one, other, path)
    else:
        yield _from_to(path, _text(one), _text(other))


def _list_difference(old: list[Any], new: list[Any], path: str) -> Iterator[str]:
    lost, gained = [_text(item) for item in old if item not in new], [_text(item) for item in new if item not in old]
    if len(lost) == len(gained) == 1:
        yield _from_to(path, lost[0], gained[0])
    else:
        yield from (f"{path} loses {_cut(item, 2 * LONGEST_VALUE)}" for item in lost)
        yield from (f"{path} gains {_cut(item, 2 * LONGEST_VALUE)}" for item in gained)


def _from_to(path: str, old: str, new: str) -> str:
    """Shorten long values from where they begin to differ."""
    skipped = next((index for index, (one, other) in enumerate(zip(f"{old}\0", f"{new}\1")) if one != other)) - CONTEXT
    if skipped > 0 and max(len(old), len(new)) > LONGEST_VALUE:
        old, new = f"...{old[skipped:]}", f"...{new[skipped:]}"
    return f"{path} {_cut(old, LONGEST_VALUE)} -> {_cut(new, LONGEST_VALUE)}"


def _option(item: Field, value: Any) -> Any:
    is_off = item.enabled_by and not is_set(item, value)
    return as_options([item], {item.name: item.server_default if value is None or is_off else value}, [item.name])[
        item.option_name
    ]


def _text(value: Any) -> str:
    if value in (None, "", [], {}):
        return "(none)"
    if isinstance(value, dict):
        if "compare_type" in value:
            conditions = [
                " ".join(_text(item[key]) for key in ("key", "value") if key in item)
                for item in value.get("conditions", [value])
            ]
            return f"{value['type']} {value['compare_type']} {' or '.join(conditions)}"
        return "{" + ", ".join(f"{key} {_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    if not isinstance(value, str):
        return str(value).lower()
    return UNKNOWN if is_placeholder(value) else value if NEEDS_NO_QUOTES.fullmatch(value) else repr(value)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."
