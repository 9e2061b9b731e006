# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Build the spec that reverts a run's changes and touches nothing else.

A spec is the input of ``elb_service``. An entry is the options of one resource in it, and a row is a policy's entry.
A net change merges all changes to one resource into one change. A placeholder is the id of a planned resource.
Advanced forwarding (``enhance_l7policy_enable``) is the listener setting that gives policies priorities and weights.
"""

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
from .change_details import POOL_PART_KINDS
from .format import FORMAT_WITH_EXACT_OPTIONS, with_format_version
from .irreversible import deletes_private_key, is_irreversible, undetachable_groups
from .serializer import Serializer

# The field that has to be turned off before a resource can be removed, by kind.
PROTECTION_FIELDS = {"pool": PROTECTION, "loadbalancer": DELETION_PROTECTION}
# A removal by name also includes these fields, so that it cannot delete an unrelated resource with the same name.
IDENTIFYING_FIELDS = {
    "loadbalancer": ("vip_subnet_cidr_id", "vpc_id"),
    "listener": ("protocol_port",),
    "pool": ("protocol",),
    "l7policy": ("action",),
}
# These two options are two ways to write a policy's target pools.
TARGET_OPTIONS = [POLICY.field(name).option_name for name in ("redirect_pool_id", "redirect_pools_config")]


def nothing_to_undo() -> Record:
    return with_format_version({"loadbalancer": {}}, FORMAT_WITH_EXACT_OPTIONS)


class Undo:
    """The undo spec for the net changes of a run.

    Each entry has an id, so it never matches another resource with the same name. Only a new resource whose id is not
    known, as in a dry run, is identified by its name.

    A new pool or listener is removed together with the children that the run gave it. Any other child stops the undo.
    """

    def __init__(self, net_changes: list[Change], loadbalancer: Record, dialect: Dialect) -> None:
        # The load balancer's record. Empty if the spec has no load balancer.
        self._loadbalancer = loadbalancer
        self._has_changes = bool(net_changes)
        # The changes by kind, and then by id.
        self._changes: dict[str, dict[str, Change]] = defaultdict(dict)
        # The changes by kind and parent id.
        self._children: dict[tuple[str, str], list[Change]] = defaultdict(list)
        # The names of the resources that the changes refer to, by id.
        self._names: dict[str, str] = {}
        for change in net_changes:
            parent_id = change.parent.get("id", "")
            self._changes[change.kind][change.id] = change
            self._children[change.kind, parent_id].append(change)
            self._names.update(change.names)
            self._names[parent_id] = change.parent.get("name", "")
        # The names of the certificates that were deleted together with their private key, by id.
        self._lost_certificates = {
            change.id: change.record["name"] for change in net_changes if deletes_private_key(change)
        }
        # The ids of the resources that a listener still uses after the undo, so that they cannot be removed.
        self._still_used_ids = undetachable_groups(net_changes, dialect) | self._certificates_that_stay()
        self._serializer = Serializer(dialect, bool(loadbalancer.get("guaranteed")), self._reference, exact=True)

    def spec(self) -> Record:
        if not self._has_changes:
            return nothing_to_undo()
        entries_by_kind = {kind: list(self._project_wide_entries(kind)) for kind in PROJECT_WIDE}
        pools = self._changed_or_parent("pool", POOL_PART_KINDS)
        entries_by_kind["pool"] = [self._pool_entry(pool, change) for pool, change in pools]
        listeners = self._changed_or_parent("listener", ["l7policy"])
        entries_by_kind["listener"] = [self._listener_entry(listener, change) for listener, change in listeners]

        spec: Record = {"undo": True, "loadbalancer": self._with_access_log(self._loadbalancer_entry())}
        for kind, all_entries in entries_by_kind.items():
            # An entry that has only an id has nothing to revert.
            entries = [entry for entry in all_entries if entry.keys() - {"id"}]
            entries += _ignored_entries(list(self._changes[kind].values()), entries)
            if entries:
                spec[RESOURCES[kind].plural] = entries
        return with_format_version(spec, FORMAT_WITH_EXACT_OPTIONS)

    def _reference(self, _kind: str, resource_id: str) -> str:
        if is_placeholder(resource_id):
            return self._names.get(resource_id) or resource_id
        # A user who has the private key can upload a lost certificate again, under its old name.
        return self._lost_certificates.get(resource_id) or resource_id

    def _changed_or_parent(self, kind: str, child_kinds: Iterable[str]) -> Iterator[tuple[Record, Change | None]]:
        """Yield each resource of this kind that has changed or has a changed child, with its own change if any."""
        changes = self._changes[kind]
        for change in changes.values():
            yield change.record, change
        parents = {}
        for child_kind in child_kinds:
            for child in self._changes[child_kind].values():
                parents[child.parent["id"]] = child.parent
        for parent_id, parent in parents.items():
            if parent_id not in changes:
                yield parent, None

    def _reverting_options(self, update: Change) -> Record:
        """Return the options that set the changed fields back, as far as that is possible."""
        resource = RESOURCES[update.kind]
        before = update.before or {}
        after = update.record
        named_before = self._serializer.with_references(resource, before)
        named_after = self._serializer.with_references(resource, after)
        options = {}
        for field in differing_fields(resource, before, after):
            if is_irreversible(update, field):
                continue
            option = _special_reverting_option(field, before, after)
            if option is None:
                old = named_before[field.name]
                new = named_after[field.name]
                option = reverting_option(field, old, new, self._serializer.dialect)
            if option is not None and not is_chosen_by_cloud(option):
                options[field.option_name] = option
        return options

    def _loadbalancer_entry(self) -> Record | str:
        changes = list(self._changes["loadbalancer"].values())
        if not changes:
            return _id_or_name(self._loadbalancer) if self._loadbalancer else {}
        change = changes[0]
        if change.before is None:
            return _removal(change)
        all_options = self._serializer.loadbalancer(change.before)
        if not change.after:
            return {**_id_or_name_option(change.before), **all_options}
        options = self._reverting_options(change)
        for subnet, address in ADDRESS_OF_SUBNET.items():
            # A load balancer that moves back to its old subnet also asks for its old address.
            if subnet in options and address in all_options:
                options[address] = all_options[address]
        return {**_id_or_name_option(change.before), **options}

    def _with_access_log(self, entry: Record | str) -> Record | str:
        """Return the load balancer's entry with the option that reverts a change to its access log."""
        changes = list(self._changes["logtank"].values())
        is_removal = isinstance(entry, dict) and "state" in entry
        if not changes or is_removal:
            return entry
        options = entry if isinstance(entry, dict) else _id_or_name_option(self._loadbalancer)
        return {**options, "access_log": self._serializer.access_log(changes[0].before)}

    def _project_wide_entries(self, kind: str) -> Iterator[Record]:
        for change in self._changes[kind].values():
            if change.before is None:
                if change.id not in self._still_used_ids:
                    yield _removal(change)
            elif change.after:
                yield {**_id_or_name_option(change.before), **self._reverting_options(change)}
            elif change.id not in self._lost_certificates:
                yield {**_id_or_name_option(change.before), **self._serializer.project_wide(kind, change.before)}

    def _certificates_that_stay(self) -> set[str]:
        """Return the ids of the certificates that listeners keep, because their old certificates are lost."""
        certificate_ids = set()
        for listener_change in self._changes["listener"].values():
            for field in self._fields_with_lost_certificate(listener_change):
                certificate_ids.update(certificates_of(listener_change.record, field.name))
        return certificate_ids

    def _fields_with_lost_certificate(self, listener_change: Change) -> list[Field]:
        """Return the listener's changed fields whose old value has a certificate that cannot be restored."""
        before = listener_change.before or {}
        fields = [field for field in listener_change.changed_fields if field.name in CERTIFICATE_TYPES]
        return [field for field in fields if self._lost_certificates.keys() & certificates_of(before, field.name)]

    def _pool_entry(self, pool: Record, change: Change | None) -> Record:
        if change is None:
            entry = _id_or_name_option(pool)
        elif not change.before:
            entry = _removal(change)
        elif change.after:
            entry = {**_id_or_name_option(pool), **self._reverting_options(change)}
        else:
            entry = {**_id_or_name_option(pool), **self._serializer.pool(change.before)}
        for monitor_change in self._children["healthmonitor", pool["id"]]:
            entry["health_monitor"] = self._monitor_option(monitor_change)
        members = [self._member_entry(member_change) for member_change in self._children["member", pool["id"]]]
        # A member that has nothing to revert is None.
        if any(members):
            entry["members"] = [member for member in members if member]
        return entry

    def _monitor_option(self, change: Change) -> Record | None:
        """Return the value of ``health_monitor``. An empty mapping removes the monitor, and None leaves it alone."""
        if change.before is None:
            return {}
        if change.after is None:
            return self._serializer.monitor(change.before)
        options = {}
        if change.before["type"] != change.after["type"]:
            # The cloud may have dropped the fields that the new type does not use.
            options = self._serializer.monitor(change.before)
        options.update(self._reverting_options(change))
        return options or None

    def _member_entry(self, change: Change) -> Record | None:
        before = change.before
        after = change.after
        if after is None:
            return dataclasses.replace(self._serializer, exact=False).member(change.record)
        address = {name: after[name] for name in ("address", "protocol_port") if after[name]}
        if before is None:
            return {**address, "state": "absent"}
        # A deploy may end before the undo runs. So compare the names and weights that the member has without a drain.
        undrained_change = dataclasses.replace(
            change, before={**before, **undrained(before)}, after={**after, **undrained(after)}
        )
        options = self._reverting_options(undrained_change)
        return {**address, **options} if options else None

    def _listener_entry(self, listener: Record, change: Change | None) -> Record:
        if change is None:
            entry = _id_or_name_option(listener)
        elif change.before is None:
            entry = _listener_removal(change)
        elif change.after:
            entry = {**_id_or_name_option(listener), **self._reverting_options(change)}
            for field in self._fields_with_lost_certificate(change):
                entry.pop(field.option_name, None)
        else:
            entry = {**_id_or_name_option(listener), **self._serializer.listener(change.before)}
        policy_changes = self._children["l7policy", listener["id"]]
        rows = self._policy_rows(policy_changes, change.policies_before if change else [])
        rows += _ignored_entries(policy_changes, rows)
        if rows:
            entry["policies"] = rows
        return entry

    def _policy_rows(self, changes: list[Change], policies_before_advanced: list[Record]) -> list[Record]:
        """Return the rows that restore a listener's policies, and then the rows that remove its new policies."""
        old_policies, is_advanced = _old_policies(changes, policies_before_advanced)
        changes_by_id = {change.id: change for change in changes if change.before}
        creations = [change for change in changes if change.before is None]
        creations_without_id = _creations_without_id_by_name(creations)
        rows = []
        for policy in old_policies:
            change = changes_by_id.get(policy["id"])
            if change is None:
                rows.append(_id_or_name_option(policy))
            elif not change.after and policy["name"] in creations_without_id:
                # No id can remove the new policy. So whichever policy has the name is turned into the old policy.
                creations.remove(creations_without_id.pop(policy["name"]))
                rows.append({**self._serializer.policy(policy, is_advanced, with_priority=True), "replace": True})
            else:
                rows.append({**_id_or_name_option(policy), **self._policy_options(change, is_advanced)})
        return [*rows, *map(_removal, creations)]

    def _policy_options(self, change: Change, is_advanced: bool) -> Record:
        """Return the options that restore an updated or deleted policy."""
        all_options = self._serializer.policy(change.before or {}, is_advanced, with_priority=True)
        if change.after is None:
            return all_options
        options = self._reverting_options(change)
        if "priority" not in all_options:
            options.pop("priority", None)
        if any(name in options for name in TARGET_OPTIONS):
            # Write the old target in one way only, as an export would.
            for name in TARGET_OPTIONS:
                options.pop(name, None)
                if name in all_options:
                    options[name] = all_options[name]
        return options


def _id_or_name_option(record: Record) -> Record:
    """Return the option that finds the resource: its id, or its name if the id is not known."""
    return {"name": record["name"]} if is_placeholder(record["id"]) else {"id": record["id"]}


def _id_or_name(record: Record) -> str:
    reference: str = record["name"] if is_placeholder(record["id"]) else record["id"]
    return reference


def _removal(creation: Change) -> Record:
    """Return the entry that removes a new resource."""
    record = creation.record
    entry = _id_or_name_option(record)
    if record["name"]:
        entry["name"] = record["name"]
    if is_placeholder(record["id"]):
        for name in IDENTIFYING_FIELDS.get(creation.kind, ()):
            if record[name] and not is_placeholder(str(record[name])):
                entry[name] = record[name]
    entry["state"] = "absent"
    protection = PROTECTION_FIELDS.get(creation.kind)
    if protection and record.get(protection):
        entry[protection] = False
    return entry


def _listener_removal(creation: Change) -> Record:
    entry = _removal(creation)
    # The protocol decides in which order listeners are removed.
    entry["protocol"] = creation.record["protocol"]
    if creation.record["default_pool_id"]:
        entry["default_pool"] = ""
    return entry


def _ignored_entries(changes: list[Change], entries: list[Record]) -> list[Record]:
    """Return entries with ``state: ignored`` for the unrelated resources that have the name of a deleted resource.

    Without these entries, the undo could mistake such a resource for a restored copy of the deleted resource.
    """
    ignored_ids = set()
    for change in changes:
        if change.before:
            ignored_ids.update(change.same_name_ids)
    ignored_ids -= {entry.get("id") for entry in entries}
    ignored_ids -= {change.id for change in changes if not change.after}
    return [{"id": resource_id, "state": "ignored"} for resource_id in sorted(ignored_ids)]


def _special_reverting_option(field: Field, before: Record, after: Record) -> object:
    """Return the option that reverts a field that ``reverting_option`` cannot revert. Return None for other fields."""
    if field.name == "tags":
        return _reverting_tags(by_key(before["tags"]), by_key(after["tags"]))
    if field.name in ("ip_list", "certificate"):
        # ``reverting_option`` would omit an address's empty description, and would write only a certificate's hash.
        return before[field.name]
    if field.name == "ipgroup" and not before["ipgroup"]:
        # ``reverting_option`` would only switch the access control off, and would leave the group attached.
        return {"ipgroup": []}
    return None


def _reverting_tags(old: dict[str, str], new: dict[str, str]) -> list[Record]:
    """Return only the tags that differ, so that tags which others add meanwhile stay."""
    restored = [{"key": key, "value": value} for key, value in sorted(old.items()) if new.get(key) != value]
    removed = [{"key": key, "state": "absent"} for key in sorted(new.keys() - old.keys())]
    return [*restored, *removed]


def _creations_without_id_by_name(creations: list[Change]) -> dict[str, Change]:
    return {creation.record["name"]: creation for creation in creations if is_placeholder(creation.id)}


def _old_policies(changes: list[Change], policies_before_advanced: list[Record]) -> tuple[list[Record], bool]:
    """Return the policies to restore in their old order, and whether they had advanced forwarding."""
    if policies_before_advanced:
        # The run has turned advanced forwarding on, and it stays on. So the undo lists all policies in their old order.
        policies = policies_before_advanced
        is_advanced = False
    else:
        policies = [change.before for change in changes if change.before]
        is_advanced = any(change.parent.get("enhance_l7policy_enable") for change in changes)
    working = [policy for policy in policies if not is_broken(policy)]
    return evaluation_order(working, is_advanced), is_advanced
