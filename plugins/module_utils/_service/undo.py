# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The spec that takes back a run's changes, and touches nothing else."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator

from .._dialect import Dialect
from .._engine.change import Change
from .._placeholders import is_chosen_by_cloud, is_placeholder
from .._pools.drain_note import undrained
from .._pools.usage import PROTECTION
from .._resources.kinds import PROJECT_WIDE, RESOURCES
from .._resources.l7policy import POLICY, is_broken
from .._resources.listener import CERTIFICATE_TYPES, certificates_of
from .._resources.loadbalancer import ADDRESS_OF_SUBNET, DELETION_PROTECTION
from .._resources.tags import by_key
from .._routing.evaluator import evaluation_order
from .._schema.exact_options import reverting_option
from .._schema.field import Field, Record
from .._schema.values import differing_fields
from .._state.reader import ids_of
from .change_details import POOL_PART_KINDS
from .format import FORMAT_WITH_EXACT_OPTIONS, with_format_version
from .irreversible import is_final, lacks_key, lingering_groups
from .serializer import Serializer

PROTECTIONS = {"pool": PROTECTION, "loadbalancer": DELETION_PROTECTION}
IDENTIFYING_OPTIONS = {
    "loadbalancer": ("vip_subnet_cidr_id", "vpc_id"),
    "listener": ("protocol_port",),
    "pool": ("protocol",),
    "l7policy": ("action",),
}
TARGET_FIELDS = ("redirect_pool_id", "redirect_pools_config")


def nothing_to_undo() -> Record:
    return with_format_version({"loadbalancer": {}}, FORMAT_WITH_EXACT_OPTIONS)


def net_changes(changes: Iterable[Change], owner: str) -> list[Change]:
    """Return one for each resource, from its first state to its last."""
    net: dict[str, Change] = {}
    for step in (step for item in changes for step in (item, *_side_effects(item, owner))):
        first = net.setdefault(step.id, step)
        if first is not step and first.after:
            # Only what this run has written counts, whatever others did between two of its writes.
            written = {item.name: step.record[item.name] for item in step.changed_fields}
            after = step.after and {**first.record, **written}
            names = {**step.names, **first.names}
            net[step.id] = dataclasses.replace(first, after=after, names=names, same_name_ids=step.same_name_ids)
    # Of what was gone before it could be read, only the id is known.
    return [item for item in net.values() if item.record.keys() - {"id"}]


def _side_effects(item: Change, owner: str) -> Iterator[Change]:
    for listener in item.listeners:
        if not item.before or owner in ids_of(listener["loadbalancers"]):
            after = {**listener, "default_pool_id": item.id if item.after else None}
            yield Change("listener", listener["id"], item.name, "update", item.options, listener, after)


def _bystanders(effects: list[Change], entries: list[Record]) -> list[Record]:
    """Return entries for the namesakes that were there all along, so that none is taken for what was deleted."""
    namesakes = {other for item in effects if item.before for other in item.same_name_ids}
    others = namesakes - {entry.get("id") for entry in entries} - {item.id for item in effects if not item.after}
    return [{"id": other, "state": "ignored"} for other in sorted(others)]


def _tag_reverts(old: dict[str, str], new: dict[str, str]) -> list[Record]:
    """Return only the tags that differ, so that those which others add meanwhile stay."""
    restored = [{"key": key, "value": value} for key, value in sorted(old.items()) if new.get(key) != value]
    return [*restored, *({"key": key, "state": "absent"} for key in sorted(new.keys() - old.keys()))]


def _identifying_options(creation: Change) -> Record:
    """Return what keeps a removal by name from a resource of that name in another project, or of another owner."""
    return {
        name: value
        for name in IDENTIFYING_OPTIONS.get(creation.kind, ())
        if (value := creation.record[name]) and not is_placeholder(str(value))
    }


class Undo:
    """Every entry goes by its id, so that no namesake is ever meant. Only a dry run has to name what is new.

    A new pool or listener goes with the children that it was given; any other child stops the undo.
    """

    def __init__(self, effects: list[Change], loadbalancer: Record, dialect: Dialect) -> None:
        self._loadbalancer = loadbalancer
        self._by_kind: dict[str, dict[str, Change]] = defaultdict(dict)
        self._children: dict[tuple[str, str], list[Change]] = defaultdict(list)
        self._names: dict[str, str] = {}
        for item in effects:
            self._by_kind[item.kind][item.id] = item
            self._children[item.kind, item.parent.get("id", "")].append(item)
            self._names.update({**item.names, item.parent.get("id", ""): item.parent.get("name", "")})
        self._keyless = {item.id: item.record["name"] for item in effects if lacks_key(item)}
        self._lingering = lingering_groups(effects, dialect)
        self._state = Serializer(dialect, bool(loadbalancer.get("guaranteed")), self._reference, exact=True)

    def spec(self) -> Record:
        if not self._by_kind:
            return nothing_to_undo()
        parts = {
            "certificates": list(self._certificates()),
            **{PROJECT_WIDE[kind]: list(self._of_project(kind)) for kind in ("ipgroup", "security_policy")},
            "pools": [self._pool(*found) for found in self._parents("pool", *POOL_PART_KINDS)],
            "listeners": [self._listener(*found) for found in self._parents("listener", "l7policy")],
        }
        parts = {part: [entry for entry in entries if entry.keys() - {"id"}] for part, entries in parts.items()}
        for kind, part in {**PROJECT_WIDE, "pool": "pools", "listener": "listeners"}.items():
            parts[part] += _bystanders(list(self._by_kind[kind].values()), parts[part])
        listed = {part: entries for part, entries in parts.items() if entries}
        spec = {"undo": True, "loadbalancer": self._with_access_log(self._loadbalancer_entry()), **listed}
        return with_format_version(spec, FORMAT_WITH_EXACT_OPTIONS)

    def _reference(self, _kind: str, resource_id: str) -> str:
        if is_placeholder(resource_id):
            return self._names.get(resource_id) or resource_id
        # Whoever has the key can upload the certificate again, under that name.
        return self._keyless.get(resource_id) or resource_id

    def _parents(self, kind: str, *child_kinds: str) -> Iterator[tuple[Record, Change | None]]:
        own = self._by_kind[kind]
        parents = {item.parent["id"]: item.parent for child in child_kinds for item in self._by_kind[child].values()}
        for resource_id in {**own, **parents}:
            effect = own.get(resource_id)
            yield effect.record if effect else parents[resource_id], effect

    @staticmethod
    def _locator(record: Record) -> Record:
        return {"name": record["name"]} if is_placeholder(record["id"]) else {"id": record["id"]}

    def _removal(self, effect: Change) -> Record:
        record, protection = effect.record, PROTECTIONS.get(effect.kind, "")
        name = {"name": record["name"]} if record["name"] else {}
        return {
            **self._locator(record),
            **name,
            **(_identifying_options(effect) if is_placeholder(record["id"]) else {}),
            "state": "absent",
            **({protection: False} if record.get(protection) else {}),
        }

    def _reverts(self, effect: Change, before: Record | None = None, after: Record | None = None) -> Record:
        """Return the options that reset the changed fields, as far as they can be."""
        resource, before, after = RESOURCES[effect.kind], before or effect.before or {}, after or effect.record
        fields = [
            item for item in differing_fields(RESOURCES[effect.kind], before, after) if not is_final(effect, item)
        ]
        old, new = (self._state.named(resource, record) for record in (before, after))
        options = {
            item.option_name: reverting_option(item, old[item.name], new[item.name], self._state.dialect)
            for item in fields
        }
        if "tags" in options:
            options["tags"] = _tag_reverts(by_key(before["tags"]), by_key(after["tags"]))
        if "ip_list" in options:
            options["ip_list"] = before["ip_list"]
        if "ipgroup" in options and not before["ipgroup"]:
            options["ipgroup"] = {"ipgroup": []}
        return {
            label: option for label, option in options.items() if option is not None and not is_chosen_by_cloud(option)
        }

    def _with_access_log(self, entry: Record | str) -> Record | str:
        logs = list(self._by_kind["logtank"].values())
        if not logs or (isinstance(entry, dict) and entry.get("state")):
            return entry
        options = entry if isinstance(entry, dict) else self._locator(self._loadbalancer)
        return {**options, "access_log": self._state.access_log(logs[0].before)}

    def _of_project(self, kind: str) -> Iterator[Record]:
        for effect in self._by_kind[kind].values():
            if effect.before is None:
                yield from [] if effect.id in self._lingering else [self._removal(effect)]
            else:
                options = self._reverts(effect) if effect.after else self._state.of_project(kind, effect.before)
                yield {**self._locator(effect.before), **options}

    def _loadbalancer_entry(self) -> Record | str:
        effect = next(iter(self._by_kind["loadbalancer"].values()), None)
        if effect is None:
            return next(iter(self._locator(self._loadbalancer).values())) if self._loadbalancer else {}
        if effect.before is None:
            return self._removal(effect)
        before = effect.before
        whole = self._state.loadbalancer(before)
        if effect.after:
            reverts = self._reverts(effect)
            moved = [address for subnet, address in ADDRESS_OF_SUBNET.items() if subnet in reverts and address in whole]
            return {**self._locator(before), **reverts, **{address: whole[address] for address in moved}}
        return {**self._locator(before), **whole}

    def _certificates(self) -> Iterator[Record]:
        held = {
            certificate
            for listener in self._by_kind["listener"].values()
            for item in self._stuck_fields(listener)
            for certificate in certificates_of(listener.record, item.name)
        }
        for effect in self._by_kind["certificate"].values():
            before = effect.before
            if before is None:
                yield from [] if effect.id in held else [self._removal(effect)]
            elif effect.after:
                reverts = self._reverts(effect)
                text = {"certificate": before["certificate"]} if "certificate" in reverts else {}
                yield {**self._locator(before), **reverts, **text}
            elif effect.id not in self._keyless:
                yield {**self._locator(before), **self._state.certificate(before)}

    def _stuck_fields(self, listener: Change) -> list[Field]:
        """Return the changed fields that named a certificate which cannot come back."""
        fields = (item for item in listener.changed_fields if item.name in CERTIFICATE_TYPES)
        return [item for item in fields if self._keyless.keys() & certificates_of(listener.before or {}, item.name)]

    def _pool(self, pool: Record, effect: Change | None) -> Record:
        entry = self._locator(pool)
        if effect and effect.before:
            entry.update(self._reverts(effect) if effect.after else self._state.pool(effect.before))
        elif effect:
            entry = self._removal(effect)
        for monitor in self._children["healthmonitor", pool["id"]]:
            entry["health_monitor"] = self._monitor(monitor)
        members = [row for item in self._children["member", pool["id"]] if (row := self._member(item))]
        return {**entry, "members": members} if members else entry

    def _monitor(self, effect: Change) -> Record | None:
        before, after = effect.before, effect.after
        if before is None:
            return {}
        if after is None:
            return self._state.monitor(before)
        # A probe of another type may have made the cloud drop what it had no use for.
        whole = self._state.monitor(before) if before["type"] != after["type"] else {}
        return {**whole, **self._reverts(effect)} or None

    def _member(self, effect: Change) -> Record | None:
        before, after = effect.before, effect.after
        if after is None:
            return dataclasses.replace(self._state, exact=False).member(effect.record)
        place = {name: after[name] for name in ("address", "protocol_port") if after[name]}
        if before is None:
            return {**place, "state": "absent"}
        # A deploy may end meanwhile, so this goes by the name and weight that it gives back.
        reverts = self._reverts(effect, {**before, **undrained(before)}, {**after, **undrained(after)})
        return {**place, **reverts} if reverts else None

    def _listener(self, listener: Record, effect: Change | None) -> Record:
        entry = self._locator(listener)
        if effect and effect.before is None:
            # The protocol says in which order listeners go.
            entry = {**self._removal(effect), "protocol": listener["protocol"]}
            entry.update({"default_pool": ""} if listener["default_pool_id"] else {})
        elif effect and effect.after:
            stuck = [item.option_name for item in self._stuck_fields(effect)]
            entry.update((label, option) for label, option in self._reverts(effect).items() if label not in stuck)
        elif effect and effect.before:
            entry.update(self._state.listener(effect.before))
        policies = self._children["l7policy", listener["id"]]
        rows = list(self._rows(policies, effect.policies_before if effect else []))
        rows += _bystanders(policies, rows)
        return {**entry, "policies": rows} if rows else entry

    def _rows(self, effects: list[Change], unnumbered: list[Record]) -> Iterator[Record]:
        """``unnumbered`` is the table from before advanced forwarding. That stays on, so its order is restated."""
        old = {item.id: item for item in effects if item.before}
        policies = unnumbered or [item.before for item in old.values() if item.before]
        advanced = not unnumbered and any(item.parent.get("enhance_l7policy_enable") for item in effects)
        new = [item for item in effects if item.before is None]
        successors = {item.record["name"]: item for item in new if is_placeholder(item.id)}
        for policy in evaluation_order([item for item in policies if not is_broken(item)], advanced):
            effect = old.get(policy["id"])
            if effect and not effect.after and policy["name"] in successors:
                # Without an id to remove it by, whichever policy has the name is made into the old one.
                new.remove(successors.pop(policy["name"]))
                yield {**self._state.policy(policy, advanced, with_priority=True), "replace": True}
            else:
                yield {**self._locator(policy), **(self._row(effect, advanced) if effect else {})}
        yield from map(self._removal, new)

    def _row(self, effect: Change, advanced: bool) -> Record:
        whole = self._state.policy(effect.before or {}, advanced, with_priority=True)
        if effect.after is None:
            return whole
        reverts = self._reverts(effect)
        if "priority" not in whole:
            reverts.pop("priority", None)
        # The two spell one thing.
        targets = [POLICY.field(name).option_name for name in TARGET_FIELDS]
        if reverts.keys() & targets:
            reverts = {label: option for label, option in reverts.items() if label not in targets}
            reverts.update((label, whole[label]) for label in targets if label in whole)
        return reverts
