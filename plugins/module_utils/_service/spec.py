# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn a service spec into the tasks of the single-resource modules, such as ``elb_pool``.

A spec describes a whole service for ``elb_service``. An item is the options of one resource in it, such as a pool.
An entry is the task that is built from an item. Other entries refer to it by its entry id: its ``id``, or a made-up id.
A table is the list of a listener's policies, and a row is one policy in it.
To find a resource by its content is to match its settings, when its id or name does not identify it.
"""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from .._engine.task import STATE, Task
from .._listeners.listener_task import ListenerTask
from .._loadbalancers.loadbalancer_task import LoadBalancerTask
from .._loadbalancers.removal import teardown_rank
from .._placeholders import placeholder_id
from .._policies.table_task import TABLE_OPTIONS, TableTask
from .._pools.pool_task import PoolTask
from .._problems import Code, Problem
from .._project.certificate_task import CertificateTask
from .._project.ipgroup_task import IpGroupTask
from .._project.security_policy_task import SecurityPolicyTask
from .._resources.kinds import PROJECT_WIDE, RESOURCES
from .._resources.l7policy import pools_used
from .._resources.l7rule import rules_signature
from .._resources.loadbalancer import NETWORK_FIELDS
from .._schema.arguments import ArgumentChecker, described_value
from .._schema.field import Record
from .._schema.options import OptionParser, api_spelling, one_of
from .._schema.sizes import LONGEST_PLAIN_TEXT, quoted, too_long
from .entry import Entry
from .format import FORMAT_VERSIONS

# Register the task of a new project-wide resource here. This package derives the rest from the resource's declaration.
PROJECT_TASKS: tuple[type[Task], ...] = (CertificateTask, IpGroupTask, SecurityPolicyTask)

ENTRY_STATE = {"state": {"type": "str"}}
LOADBALANCER_ENTRY_ID = placeholder_id("loadbalancer", "of the spec")


def _project_section_option(task_type: type[Task]) -> Record:
    """Return the argument spec for the list of one kind of project-wide resource."""
    option: Record = {"type": "list", "elements": "dict"}
    if any(field.secret for field in RESOURCES[task_type.returns].fields):
        # Ansible hides a secret, such as a private key, only if the argument spec names that option.
        option["options"] = {**task_type.options, **ENTRY_STATE}
    return option


SPEC_OPTIONS = {
    "format_version": {"type": "int"},
    "undo": {"type": "bool"},
    "loadbalancer": {"type": "raw", "required": True},
    **{PROJECT_WIDE[task_type.returns]: _project_section_option(task_type) for task_type in PROJECT_TASKS},
    "pools": {"type": "list", "elements": "dict"},
    "listeners": {"type": "list", "elements": "dict"},
}


def defining_options(kind: str) -> Sequence[str]:
    """Return the options that show that an entry defines its resource. One of them is enough.

    An entry without such an option only adopts an existing resource, and a teardown leaves that resource alone.
    """
    if kind == "loadbalancer":
        return NETWORK_FIELDS
    if kind in ("pool", "listener"):
        return ["protocol"]
    required = [field.option_name for field in RESOURCES[kind].fields if field.required]
    # Only the first counts. For example, an entry that sets only a TLS policy's ciphers adopts that policy.
    return required[:1]


class _Item(NamedTuple):
    """The validated arguments of an entry, and where they are in the spec."""

    arguments: Record
    option_prefix: str


class Spec:
    """A validated service spec. Validation errors are added to the parser."""

    def __init__(self, spec: Mapping[str, Any], teardown: bool, parser: OptionParser) -> None:
        self._parser = parser
        self._given = spec
        # The entry ids of all entries. No entry may find another entry's resource by its content.
        self._entry_ids: set[str] = set()
        # The module has ``state: absent``, so it deletes what the spec defines.
        self.is_teardown = teardown
        self.is_undo = bool(spec.get("undo"))
        # The entries run in this order, unless an entry needs a later entry.
        self.entries: list[Entry] = []
        # The listeners' ``expect`` options. They are checked after all entries.
        self.expectations: list[Entry] = []
        # The spec gives only the name or id of an existing load balancer.
        self.adopts_loadbalancer = False
        # The entry id, name or id by which the entries refer to the load balancer.
        self.loadbalancer = LOADBALANCER_ENTRY_ID
        # The load balancer's name or id, as the spec gives it.
        self.given_loadbalancer = ""

        version = spec.get("format_version")
        if version is not None and version not in FORMAT_VERSIONS:
            text = f"This release reads version {one_of(FORMAT_VERSIONS)}, not {version}. Upgrade the collection."
            parser.errors.append(Problem(Code.UNSUPPORTED, "format_version", text))
            return
        parser.from_export = version is not None
        self._read_entries()

    @cached_property
    def digest(self) -> str:
        """Return a hash that is equal when the same spec is applied again."""
        return hashlib.sha256(json.dumps([self._given, self.is_teardown], sort_keys=True).encode()).hexdigest()

    def _read_entries(self) -> None:
        loadbalancers = self._loadbalancer_entries()
        project_wide = self._project_wide_entries()

        pool_items = list(self._items("pools", PoolTask.options))
        pools = self._entries("pools", PoolTask, [item for item in pool_items if not item.arguments.get("listener")])
        # A pool with the option ``listener`` can only be created after that listener.
        pools_after_listeners = self._entries(
            "pools", PoolTask, [item for item in pool_items if item.arguments.get("listener")]
        )

        listener_items = list(self._items("listeners", {**ListenerTask.options, **TABLE_OPTIONS}))
        # Each listener comes after the listeners that it can refer to, such as the HTTPS listener of a redirect.
        listener_items.sort(key=lambda item: -teardown_rank(item.arguments.get("protocol")))
        listeners, tables = self._listeners_and_tables(listener_items)

        _tell_pools_their_uses([*pools, *pools_after_listeners], tables, listener_items)
        if self._parser.from_export:
            _set_exported_references([*pools, *pools_after_listeners], self._entry_ids)
            _set_exported_references(listeners, self._entry_ids)

        access_logs = _access_log_entries(loadbalancers)
        self.entries = _removals_last(
            creation_order=[
                *loadbalancers,
                *project_wide,
                *pools,
                *listeners,
                *pools_after_listeners,
                *tables,
                *access_logs,
            ],
            removal_order=[
                *tables,
                *pools_after_listeners,
                *reversed(listeners),
                *pools,
                *project_wide,
                *loadbalancers,
            ],
        )

    def _loadbalancer_entries(self) -> list[Entry]:
        """Return the load balancer's entry in a list. The list is empty if the load balancer needs no task."""
        given = self._given["loadbalancer"]
        if self._needs_no_loadbalancer():
            return []
        if isinstance(given, Mapping):
            return self._loadbalancer_with_options(given)
        if isinstance(given, str) and len(given) > LONGEST_PLAIN_TEXT:
            self._parser.errors.append(Problem(Code.INVALID_VALUE, "loadbalancer", too_long(given)))
        elif isinstance(given, (str, int)) and not isinstance(given, bool) and given != "":
            self.adopts_loadbalancer = True
            self.loadbalancer = self.given_loadbalancer = str(given)
        else:
            shapes = "a name, an id, or a mapping with the options of elb_loadbalancer"
            text = f"The value must be {shapes}, not {described_value(given, {})}."
            self._parser.errors.append(Problem(Code.INVALID_VALUE, "loadbalancer", text))
        return []

    def _needs_no_loadbalancer(self) -> bool:
        """Tell whether this is the undo of a run that has changed nothing, or only project-wide resources."""
        spec = self._given
        has_children = bool(spec.get("pools") or spec.get("listeners"))
        return self._parser.from_export and spec["loadbalancer"] == {} and not has_children

    def _loadbalancer_with_options(self, given: Mapping[str, Any]) -> list[Entry]:
        arguments = self._validated(given, {**LoadBalancerTask.options, **ENTRY_STATE}, "loadbalancer.")
        if arguments is None:
            return []
        self.given_loadbalancer = arguments.get("name") or arguments.get("id") or ""
        entry = self._entry("loadbalancer", LoadBalancerTask, _Item(arguments, "loadbalancer."))
        if self.is_teardown or _is_absent(arguments):
            # The load balancer's entry runs last, so the other entries cannot use its entry id.
            self.loadbalancer = _id_or_name(arguments) or self.loadbalancer
        elif entry:
            self.loadbalancer = entry.entry_id
        return [entry] if entry else []

    def _project_wide_entries(self) -> list[Entry]:
        entries = []
        for task_type in PROJECT_TASKS:
            section = PROJECT_WIDE[task_type.returns]
            entries += self._entries(section, task_type, self._items(section, task_type.options))
        return entries

    def _listeners_and_tables(self, items: list[_Item]) -> tuple[list[Entry], list[Entry]]:
        listeners = [self._entry("listeners", ListenerTask, item) for item in items]
        tables = [self._table(listener, item) for listener, item in zip(listeners, items)]
        return [entry for entry in listeners if entry], [entry for entry in tables if entry]

    def _items(self, section: str, task_options: Mapping[str, Any]) -> Iterator[_Item]:
        """Yield the items of a section that are valid and do not have ``state: ignored``."""
        options = {**task_options, **ENTRY_STATE}
        options.pop("loadbalancer", None)
        seen: set[tuple[str, str]] = set()
        for index, given in enumerate(self._given.get(section) or ()):
            option_prefix = f"{section}[{index}]."
            arguments = self._validated(given or {}, options, option_prefix)
            if arguments is None:
                continue
            self._refuse_duplicate(arguments, option_prefix, seen)
            if (arguments["state"] or "").lower() == "ignored":
                self._ignore(arguments, option_prefix)
            else:
                yield _Item({**arguments, "loadbalancer": self.loadbalancer}, option_prefix)

    def _refuse_duplicate(self, arguments: Record, option_prefix: str, seen: set[tuple[str, str]]) -> None:
        reference = _id_or_name(arguments)
        # Two pools may have the same name if they belong to different listeners.
        identity = (reference, arguments.get("listener") or "")
        if reference and identity in seen:
            text = f"The entry {quoted(reference)} is listed twice."
            self._parser.errors.append(Problem(Code.CONFLICTING_OPTIONS, f"{option_prefix}name", text))
        seen.add(identity)

    def _ignore(self, arguments: Record, option_prefix: str) -> None:
        """Keep all other entries away from the resource of an item with ``state: ignored``."""
        self._entry_ids.add(arguments["id"] or "")
        if not arguments["id"]:
            text = "This option is required with state ignored."
            self._parser.errors.append(Problem(Code.MISSING_OPTION, f"{option_prefix}id", text))

    def _validated(self, given: Mapping[str, Any], options: Mapping[str, Any], option_prefix: str) -> Record | None:
        """Return the arguments with their defaults, or None if they have errors."""
        validator = ArgumentChecker()
        arguments = validator.checked(options, given, option_prefix)
        self._parser.errors += validator.errors
        self._parser.warnings += validator.warnings
        return None if validator.errors else arguments

    def _entries(self, section: str, task_type: type[Task], items: Iterable[_Item]) -> list[Entry]:
        entries = [self._entry(section, task_type, item) for item in items]
        return [entry for entry in entries if entry]

    def _entry(self, section: str, task_type: type[Task], item: _Item) -> Entry | None:
        """Return the item's entry, or None for an adopted resource that a teardown leaves alone."""
        arguments, option_prefix = item
        is_defined = any(arguments.get(name) not in (None, "") for name in defining_options(task_type.returns))
        is_torn_down = self.is_teardown and not _is_absent(arguments)
        if is_torn_down:
            if not is_defined:
                return None
            cascade = arguments["cascade"] if section == "loadbalancer" else True
            arguments = {**arguments, "state": "absent", "cascade": cascade}
        task = task_type(arguments, self._parser, option_prefix)
        task.is_torn_down = is_torn_down
        task.is_undo = self.is_undo
        entry_id = task.locator.id or placeholder_id(section, option_prefix)
        self._entry_ids.add(entry_id)
        self._allow_finding_by_content(task, is_defined, entry_id)
        references = _listener_references(arguments) if section == "listeners" else frozenset()
        loadbalancer = arguments.get("loadbalancer", "")
        return Entry(section, task, entry_id, listener_references=references, loadbalancer=loadbalancer)

    def _table(self, listener: Entry | None, item: _Item) -> Entry | None:
        """Return the entry for a listener's policy table, if it needs one. Also add its ``expect`` to ``expectations``.

        ``listener`` is None in the teardown of an adopted listener. The listed policies are then deleted.
        """
        arguments = item.arguments
        if listener and isinstance(listener.task, ListenerTask) and listener.task.absent:
            listener.task.policies_to_delete = _absent_policies(arguments)
            return None
        if listener and arguments["expect"] is not None:
            self.expectations.append(self._table_entry("expect", listener, item, {"expect": arguments["expect"]}))
        if arguments["policies"] is None and not arguments["purge"]:
            return None
        options = {name: arguments[name] for name in ("policies", "purge", "replace")}
        if not listener:
            options.update(state="absent", purge=False)
        return self._table_entry("l7policies", listener, item, options)

    def _table_entry(self, section: str, listener: Entry | None, item: _Item, options: Record) -> Entry:
        reference = listener.entry_id if listener else (_id_or_name(item.arguments) or "?")
        arguments = {"loadbalancer": self.loadbalancer, "listener": reference, **options}
        task = TableTask(arguments, self._parser, item.option_prefix)
        for row in task.rows:
            self._allow_finding_by_content(row, has_content="action" in row.wanted or "rules" in row.wanted)
        return Entry(
            section,
            task,
            parent_listener=reference,
            listener_references=_listener_references(item.arguments),
            loadbalancer=self.loadbalancer,
        )

    def _allow_finding_by_content(self, task: Task, has_content: bool, entry_id: str = "") -> None:
        """Let a task find or create its resource again after its id is gone, if the task describes the resource."""
        locator = task.locator
        if locator.by_content or (locator.id and (has_content or locator.name)):
            task.locator = dataclasses.replace(
                locator, by_content=True, entry_ids=self._entry_ids, entry_id=entry_id, refuses_same_name=self.is_undo
            )


def _is_absent(arguments: Record) -> bool:
    return api_spelling(STATE, arguments.get("state") or "") == "absent"


def _id_or_name(arguments: Record) -> str:
    return arguments.get("id") or arguments.get("name") or ""


def _absent_policies(listener_arguments: Record) -> set[str]:
    """Return the id or name of each policy that is listed with ``state: absent``."""
    rows = [row for row in listener_arguments["policies"] or () if row and _is_absent(row)]
    return {_id_or_name(row) for row in rows} - {""}


def _listener_references(arguments: Record) -> frozenset[str]:
    references = [reference for reference in (arguments["id"], arguments["name"]) if reference]
    return frozenset(references or [""])


def _removals_last(creation_order: list[Entry], removal_order: list[Entry]) -> list[Entry]:
    non_removals = [entry for entry in creation_order if not entry.task.absent]
    removals = [entry for entry in removal_order if entry.task.absent]
    return [*non_removals, *removals]


def _access_log_entries(loadbalancers: list[Entry]) -> list[Entry]:
    """Return the access log as a separate entry, because some clouds accept it only after a listener exists."""
    entries = []
    for entry in loadbalancers:
        task = entry.task
        if isinstance(task, LoadBalancerTask) and task.access_log and not task.absent:
            task.access_log.loadbalancer_id = entry.entry_id
            entries.append(Entry("access_log", task.access_log, loadbalancer=entry.entry_id))
    return entries


def _set_exported_references(entries: list[Entry], entry_ids: set[str]) -> None:
    """Tell each task which names and ids the export has, so that the task can recognize a renamed resource."""
    exported_references = {*entry_ids, *(entry.task.locator.name for entry in entries)} - {""}
    for entry in entries:
        entry.task.exported_references = exported_references


def _tell_pools_their_uses(pools: list[Entry], tables: list[Entry], listeners: list[_Item]) -> None:
    """Tell each pool's task which listener ports and which rules lead to the pool in this spec."""
    tasks = [entry.task for entry in pools if isinstance(entry.task, PoolTask)]
    uses = {task.locator.id or task.locator.name: task.uses for task in tasks}
    for listener in listeners:
        default_pool = listener.arguments["default_pool"]
        if default_pool in uses:
            uses[default_pool].add(listener.arguments["protocol_port"])
    for policy in _wanted_policies(tables):
        for pool in pools_used(policy):
            if pool in uses:
                uses[pool].add(rules_signature(policy.get("rules", ())))


def _wanted_policies(tables: list[Entry]) -> Iterator[Record]:
    for table in tables:
        if isinstance(table.task, TableTask):
            for row in table.task.rows:
                yield row.wanted
