# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn a service spec into the modules' own tasks."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._engine.task import STATE, Reference, Task
from .._listeners.listener_task import ListenerTask
from .._loadbalancers.loadbalancer_task import LoadBalancerTask
from .._loadbalancers.removal import teardown_rank
from .._placeholders import placeholder_id
from .._policies.table_task import TABLE_OPTIONS, TableTask
from .._pools.pool_task import PoolTask
from .._project.certificate_task import CertificateTask
from .._project.ipgroup_task import IpGroupTask
from .._project.project_task import SecurityPolicyTask
from .._resources.l7policy import pools_used
from .._resources.l7rule import rules_signature
from .._resources.loadbalancer import NETWORK_FIELDS
from .._schema.arguments import Arguments, described_value
from .._schema.field import Record
from .._schema.options import OptionParser, one_of, spelled
from .._schema.sizes import LONGEST_PLAIN_TEXT, quoted, too_long
from .format import FORMAT_VERSIONS

ENTRY_STATE = {"state": {"type": "str"}}
SPEC_OPTIONS = {
    "format_version": {"type": "int"},
    "undo": {"type": "bool"},
    "loadbalancer": {"type": "raw", "required": True},
    # Spelled out here, so that Ansible hides the private keys.
    "certificates": {"type": "list", "elements": "dict", "options": {**CertificateTask.options, **ENTRY_STATE}},
    "ipgroups": {"type": "list", "elements": "dict"},
    "security_policies": {"type": "list", "elements": "dict"},
    "pools": {"type": "list", "elements": "dict"},
    "listeners": {"type": "list", "elements": "dict"},
}
# With one of these an entry can create its resource. Without, it adopts one, and a teardown leaves that alone.
DEFINING_OPTIONS = {
    "loadbalancer": NETWORK_FIELDS,
    "ipgroups": ("ip_list",),
    "security_policies": ("protocols",),
    "certificates": ("certificate",),
    "pools": ("protocol",),
    "listeners": ("protocol",),
}
PROJECT_TASKS: dict[str, type[Task]] = {
    "certificates": CertificateTask,
    "ipgroups": IpGroupTask,
    "security_policies": SecurityPolicyTask,
}
LOADBALANCER_HANDLE = placeholder_id("loadbalancer", "of the spec")


@dataclass(frozen=True, eq=False)
class Entry:
    """A task of the spec. Other entries reach its resource as ``handle``, whatever id that turns out to have."""

    part: str
    task: Task
    handle: str = ""
    # For a table, the handle of its listener.
    listener: str = ""
    # For a listener or its table, the listener's name and id.
    listener_names: frozenset[str] = frozenset()
    loadbalancer: str = ""

    @property
    def title(self) -> str:
        path = self.task.prefix + "policies" if self.listener else self.task.prefix[:-1]
        return f"{path} ({self.task.locator.name})" if self.task.locator.name else path

    @property
    def provides(self) -> list[Reference]:
        references = () if self.task.absent else (self.handle, self.task.locator.name)
        return [(self.task.returns, reference) for reference in references if reference]

    @cached_property
    def refers_to(self) -> list[Reference]:
        return [("loadbalancer", self.loadbalancer), *self.task.references()]

    def first_part(self) -> Entry | None:
        """Return a listener without its default pool, for when that has to wait for an entry that needs the rest."""
        rest = self.task.without_default_pool() if isinstance(self.task, ListenerTask) else None
        return dataclasses.replace(self, task=rest) if rest else None


class Spec:
    """``entries`` run as they are listed, unless one needs a later one. ``expectations`` judge the outcome."""

    def __init__(self, spec: Mapping[str, Any], teardown: bool, parser: OptionParser) -> None:
        self._parser = parser
        self._given = spec
        self.teardown = teardown
        self.is_undo = bool(spec.get("undo"))
        self.entries: list[Entry] = []
        self.expectations: list[Entry] = []
        self.adopts_loadbalancer = False
        self.owner = LOADBALANCER_HANDLE
        # The load balancer's name or id, as the spec gives it.
        self.loadbalancer_reference = ""
        if spec.get("format_version") not in (None, *FORMAT_VERSIONS):
            rule = f"this release reads version {one_of(FORMAT_VERSIONS)}, not {spec['format_version']}"
            parser.errors.append(f"format_version: {rule}; upgrade the collection")
            return
        parser.from_export = spec.get("format_version") is not None
        self._claimed: set[str] = set()
        # The undo of a run that has changed nothing, or only the project's own resources, needs no load balancer.
        needs_none = (
            parser.from_export and spec["loadbalancer"] == {} and not (spec.get("pools") or spec.get("listeners"))
        )
        loadbalancer = [] if needs_none else self._loadbalancer(spec["loadbalancer"])
        of_project = [
            self._entry(part, task_type, *item)
            for part, task_type in PROJECT_TASKS.items()
            for item in self._items(spec, part, task_type.options)
        ]
        pool_items = list(self._items(spec, "pools", PoolTask.options))
        pools = [self._entry("pools", PoolTask, *item) for item in pool_items if not item[0].get("listener")]
        attached = [self._entry("pools", PoolTask, *item) for item in pool_items if item[0].get("listener")]
        listener_items = list(self._items(spec, "listeners", {**ListenerTask.options, **TABLE_OPTIONS}))
        listener_items.sort(key=lambda item: -teardown_rank(item[0].get("protocol")))
        listeners = [self._entry("listeners", ListenerTask, *item) for item in listener_items]
        tables = [self._table(listener, *item) for listener, item in zip(listeners, listener_items)]

        _note_uses([*pools, *attached], tables, [arguments for arguments, _prefix in listener_items])

        for entries in ([*pools, *attached], listeners) if parser.from_export else ():
            _note_siblings([entry.task for entry in entries if entry], self._claimed)

        building = [loadbalancer, of_project, pools, listeners, attached, tables, _access_logs(loadbalancer)]
        removing = [tables, attached, listeners[::-1], pools, of_project, loadbalancer]
        self.entries = [entry for part in building for entry in part if entry and not entry.task.absent]
        self.entries += [entry for part in removing for entry in part if entry and entry.task.absent]

    @cached_property
    def digest(self) -> str:
        """Return a hash that is equal when the same spec is applied again."""
        return hashlib.sha256(json.dumps([self._given, self.teardown], sort_keys=True).encode()).hexdigest()

    def _loadbalancer(self, given: Any) -> list[Entry | None]:
        if isinstance(given, str) and len(given) > LONGEST_PLAIN_TEXT:
            self._parser.errors.append(f"loadbalancer: {too_long(given)}")
            return []
        if isinstance(given, (str, int)) and not isinstance(given, bool) and given != "":
            self.adopts_loadbalancer = True
            self.owner = self.loadbalancer_reference = str(given)
            return []
        if not isinstance(given, Mapping):
            shape = "a name, an id, or a mapping with the options of elb_loadbalancer"
            self._parser.errors.append(f"loadbalancer: must be {shape}, not {described_value(given, {})}")
            return []
        arguments = self._validated(given, {**LoadBalancerTask.options, **ENTRY_STATE}, "loadbalancer.")
        if arguments is None:
            return []
        self.loadbalancer_reference = arguments.get("name") or arguments.get("id") or ""
        goes = self.teardown or _is_removed(arguments)
        if goes:
            self.owner = arguments.get("id") or arguments.get("name") or self.owner
        entry = self._entry("loadbalancer", LoadBalancerTask, arguments, "loadbalancer.")
        if entry and not goes:
            self.owner = entry.handle
        return [entry]

    def _items(self, spec: Mapping[str, Any], part: str, options: Mapping[str, Any]) -> Iterator[tuple[Record, str]]:
        options = {**{name: option for name, option in options.items() if name != "loadbalancer"}, **ENTRY_STATE}
        seen: set[tuple[str, str]] = set()
        for index, item in enumerate(spec.get(part) or ()):
            prefix = f"{part}[{index}]."
            arguments = self._validated(item or {}, options, prefix)
            if arguments is None:
                continue
            identity = arguments.get("id") or arguments.get("name") or "", arguments.get("listener") or ""
            if identity[0] and identity in seen:
                self._parser.errors.append(f"{prefix}name: {quoted(identity[0])} is listed twice")
            seen.add(identity)
            if (arguments["state"] or "").lower() == "ignored":
                self._claimed.add(arguments["id"] or "")
                self._parser.errors += [] if arguments["id"] else [f"{prefix}id: is required with state ignored"]
                continue
            yield {**arguments, "loadbalancer": self.owner}, prefix

    def _validated(self, given: Mapping[str, Any], options: Mapping[str, Any], prefix: str) -> Record | None:
        reader = Arguments()
        arguments = reader.checked(options, given, prefix)
        self._parser.errors += reader.errors
        self._parser.warnings += reader.warnings
        return None if reader.errors else arguments

    def _entry(self, part: str, task_type: type[Task], arguments: Record, prefix: str) -> Entry | None:
        is_removed = _is_removed(arguments)
        is_defined = any(arguments.get(name) not in (None, "") for name in DEFINING_OPTIONS[part])
        if self.teardown and not is_removed:
            if not is_defined:
                return None
            arguments = {**arguments, "state": "absent", "cascade": part != "loadbalancer" or arguments["cascade"]}
        task = task_type(arguments, self._parser, prefix)
        task.is_torn_down = self.teardown and not is_removed
        task.is_undo = self.is_undo
        handle = task.locator.id or placeholder_id(part, prefix)
        self._claimed.add(handle)
        self._restorable(task, is_defined, handle)
        names = _listener_names(arguments) if part == "listeners" else frozenset()
        return Entry(part, task, handle, listener_names=names, loadbalancer=arguments.get("loadbalancer", ""))

    def _table(self, listener: Entry | None, arguments: Record, prefix: str) -> Entry | None:
        if listener and isinstance(listener.task, ListenerTask) and listener.task.absent:
            rows = [row for row in arguments["policies"] or () if row and _is_removed(row)]
            listener.task.doomed_policies = {row["id"] or row["name"] for row in rows} - {None, ""}
            return None
        reference = listener.handle if listener else arguments.get("id") or arguments.get("name") or "?"

        def entry(part: str, **options: Any) -> Entry:
            task = TableTask({"loadbalancer": self.owner, "listener": reference, **options}, self._parser, prefix)
            for row in task.rows:
                self._restorable(row, bool(row.wanted.keys() & {"action", "rules"}))
            return Entry(part, task, "", reference, _listener_names(arguments), self.owner)

        if listener and arguments["expect"] is not None:
            self.expectations.append(entry("expect", expect=arguments["expect"]))
        if arguments["policies"] is None and not arguments["purge"]:
            return None
        table = {name: arguments[name] for name in ("policies", "purge", "replace")}
        return entry("l7policies", **(table if listener else {**table, "state": "absent", "purge": False}))

    def _restorable(self, task: Task, has_content: bool, handle: str = "") -> None:
        """Let an entry with an id find or make its resource again after that id is gone, if it says what that was."""
        if task.locator.by_content or (task.locator.id and (has_content or task.locator.name)):
            task.locator = dataclasses.replace(
                task.locator, by_content=True, claimed=self._claimed, handle=handle, is_wary=self.is_undo
            )


def _is_removed(arguments: Record) -> bool:
    return spelled(STATE, arguments.get("state") or "") == "absent"


def _access_logs(loadbalancer: list[Entry | None]) -> list[Entry | None]:
    """Return the access log as an entry of its own: some clouds want a listener first."""
    for entry in filter(None, loadbalancer):
        if isinstance(entry.task, LoadBalancerTask) and entry.task.access_log and not entry.task.absent:
            entry.task.access_log.owner = entry.handle
            return [Entry("access_log", entry.task.access_log, loadbalancer=entry.handle)]
    return []


def _listener_names(arguments: Record) -> frozenset[str]:
    return frozenset(filter(None, (arguments["id"], arguments["name"]))) or frozenset([""])


def _note_siblings(tasks: list[Task], claimed: set[str]) -> None:
    siblings = {*claimed, *(task.locator.name for task in tasks)} - {""}
    for task in tasks:
        task.siblings = siblings


def _note_uses(pools: list[Entry | None], tables: list[Entry | None], listeners: list[Record]) -> None:
    """Tell each pool what the spec uses it for."""
    tasks = [entry.task for entry in pools if entry and isinstance(entry.task, PoolTask)]
    uses = {task.locator.id or task.locator.name: task.uses for task in tasks}
    for listener in listeners:
        uses.get(listener["default_pool"], set()).add(listener["protocol_port"])
    for table in (entry.task for entry in tables if entry and isinstance(entry.task, TableTask)):
        for row in table.rows:
            for pool in pools_used(row.wanted):
                uses.get(pool, set()).add(rules_signature(row.wanted.get("rules", ())))
