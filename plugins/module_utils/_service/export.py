# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Describe a live load balancer as a service spec.

A spec is the input of ``elb_service``. An entry is one resource in it, such as a pool.
A project-wide resource, such as a certificate, belongs to no load balancer.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .._errors import RequestFailed
from .._loadbalancers.access_log import readable_logs
from .._pools.drain_note import undrained
from .._pools.query import with_children
from .._problems import Code, Problem
from .._resources.ipgroup import groups_of
from .._resources.kinds import NOUNS, PROJECT_WIDE
from .._resources.l7policy import is_broken
from .._resources.listener import LAYER_7, LISTENER
from .._resources.logtank import LOGTANK
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.prefetch import prefetch
from .._tasks.references import references_in
from .api_version_gaps import not_shown_by_version
from .format import FORMAT_WITH_EXACT_OPTIONS, with_format_version
from .serializer import Serializer, is_usable_name


def empty_export(name: str) -> Record:
    """Return the export of a load balancer that does not exist yet in a dry run."""
    return with_format_version({"loadbalancer": {"name": name}, "certificates": [], "pools": [], "listeners": []})


class Export:
    """The spec of one live load balancer.

    Applying an ``exact`` export also reverts what was changed in its resources, or added to them, after the export.
    """

    lowest_format = 1
    # Whether the export may contain ids of this project.
    may_contain_ids = True

    def __init__(self, catalog: Catalog, loadbalancer: Record, exact: bool) -> None:
        self._catalog = catalog
        self._loadbalancer = loadbalancer
        self._exact = exact
        # The names that identify a resource, by id. A resource that is not in here is exported with its id.
        self._names: dict[str, str] = {}
        # None if the access logs cannot be read.
        self._access_logs: list[Record] | None = None
        is_dedicated = bool(loadbalancer["guaranteed"])
        self._serializer = Serializer(catalog.dialect, is_dedicated, self._reference, exact)

    def spec(self) -> Record:
        catalog = self._catalog
        loadbalancer = self._loadbalancer
        prefetch(catalog, loadbalancer["id"], read_access_log=self._read_access_logs)
        # All names must be known before the first entry is written, because entries refer to each other.
        self._register_names("loadbalancer", catalog.search("loadbalancer", name=loadbalancer["name"]))
        pools = self._register_names("pool", catalog.search("pool", loadbalancer_id=loadbalancer["id"]))
        listeners = self._register_names("listener", catalog.search("listener", loadbalancer_id=loadbalancer["id"]))
        project_wide = self._project_wide_in_use(listeners)
        self._warn_about_api_version(listeners)

        spec: Record = {"loadbalancer": self._entry(loadbalancer, self._loadbalancer_options(loadbalancer))}
        for kind, records in project_wide.items():
            # Every export since release 1.0.0 has the key for certificates. Older releases refuse the other keys.
            if records or kind == "certificate":
                spec[PROJECT_WIDE[kind]] = [
                    self._entry(record, self._serializer.project_wide(kind, record)) for record in records
                ]
        spec["pools"] = [self._pool(pool) for pool in with_children(catalog, pools)]
        spec["listeners"] = [self._listener(listener) for listener in listeners]
        return with_format_version(spec, FORMAT_WITH_EXACT_OPTIONS if self._exact else self.lowest_format)

    def _read_access_logs(self) -> None:
        self._access_logs = readable_logs(self._catalog, loadbalancer_id=self._loadbalancer["id"])

    def _register_names(self, _kind: str, records: list[Record]) -> list[Record]:
        """Note the names that identify one of these records. Return the records in the order of the export."""
        counts = Counter(record["name"] for record in records)
        for record in records:
            if is_usable_name(record["name"]) and counts[record["name"]] == 1:
                self._names[record["id"]] = record["name"]
        return sorted(records, key=lambda record: (record["name"], record["id"]))

    def _project_wide_in_use(self, listeners: list[Record]) -> dict[str, list[Record]]:
        """Return the project-wide resources that the listeners use, by kind."""
        used_ids: dict[str, set[str]] = {kind: set() for kind in PROJECT_WIDE}
        for listener in listeners:
            for kind, resource_id in references_in(LISTENER, listener):
                if kind in used_ids:
                    used_ids[kind].add(resource_id)
        return {kind: self._read_project_wide(kind, ids) for kind, ids in used_ids.items()}

    def _read_project_wide(self, kind: str, ids: set[str]) -> list[Record]:
        """Return the resources with these ids, leaving out those that the task may not manage."""
        if not ids:
            return []
        try:
            records = self._list_project_wide(kind)
        except RequestFailed as error:
            # Every export needs permission to read certificates. Release 1.0.0 needed none for the other kinds.
            if error.status != 403 or kind == "certificate":
                raise
            self._warn(Code.DENIED, f"No {NOUNS[kind]} can be read (HTTP 403), so this export has only their ids.")
            return []
        return [record for record in self._register_names(kind, records) if record["id"] in ids]

    def _list_project_wide(self, kind: str) -> list[Record]:
        return self._catalog.search(kind)

    def _warn_about_api_version(self, listeners: list[Record]) -> None:
        gaps = not_shown_by_version(self._catalog, self._loadbalancer, listeners, include_loadbalancer=True)
        if gaps:
            version = self._catalog.dialect.version
            text = f"API version {version} does not show {gaps}, so this export is incomplete. Use v3."
            self._warn(Code.INCOMPLETE_EXPORT, text)

    def _reference(self, _kind: str, resource_id: str) -> str:
        """Return the name or id by which other entries refer to a resource."""
        return self._names.get(resource_id, resource_id)

    def _entry(self, record: Record, options: Record) -> Record:
        """Return the options, together with the resource's id if its name does not identify it."""
        return options if record["id"] in self._names else {"id": record["id"], **options}

    def _with_purge_tags(self, options: Record) -> Record:
        return {**options, "purge_tags": True} if self._exact and "tags" in options else options

    def _loadbalancer_options(self, loadbalancer: Record) -> Record:
        options = self._with_purge_tags(self._serializer.loadbalancer(loadbalancer))
        if self._access_logs is None:
            if self._catalog.dialect.is_one_of(LOGTANK.versions):
                self._warn(Code.INCOMPLETE_EXPORT, "The access log cannot be read, so the export leaves it out.")
        elif self._access_logs or self._exact:
            access_log = min(self._access_logs, key=lambda record: record["id"], default=None)
            options["access_log"] = self._serializer.access_log(access_log)
        return options

    def _pool(self, pool: Record) -> Record:
        entry = self._entry(pool, self._serializer.pool(pool))
        if pool["health_monitor"]:
            entry["health_monitor"] = self._serializer.monitor(pool["health_monitor"])
        elif self._exact:
            entry["health_monitor"] = {}
        entry["members"] = self._members(pool["members"])
        if self._exact:
            entry["purge_members"] = True
        return entry

    def _members(self, members: Sequence[Record]) -> list[Record]:
        # A member that is drained for a deploy is exported with the name and weight that it has outside the deploy.
        return [self._serializer.member({**member, **undrained(member)}) for member in members]

    def _listener(self, listener: Record) -> Record:
        entry = self._entry(listener, self._with_purge_tags(self._serializer.listener(listener)))
        if self.may_contain_ids and groups_of(listener) and entry.get("ipgroup"):
            # Playbooks written for release 1.0.0 read this key.
            entry["ipgroup"] = {**entry["ipgroup"], "ipgroup_id": groups_of(listener)}
        if listener["protocol"] in LAYER_7:
            entry["policies"] = self._policies(listener)
            if self._exact:
                entry.update(purge=True, replace=True)
        return entry

    def _policies(self, listener: Record) -> list[Record]:
        is_advanced = bool(listener["enhance_l7policy_enable"])
        policies = self._register_names("l7policy", self._catalog.search("l7policy", listener_id=listener["id"]))
        policies = self._catalog.with_rules(policies)
        broken = [policy for policy in policies if is_broken(policy)]
        working = [policy for policy in policies if not is_broken(policy)]
        for policy in broken:
            label = policy["name"] or policy["id"]
            text = f"The export leaves out the policy {label!r}, because it is in ERROR."
            self._warn(Code.INCOMPLETE_EXPORT, text, policy["id"])
        policy_entries = []
        for policy in evaluation_order(working, is_advanced):
            # The order of the list says the same as the priorities, and is easier to edit.
            policy_entries.append(
                self._entry(policy, self._serializer.policy(policy, is_advanced, with_priority=self._exact))
            )
        if self._exact:
            # An exact export purges all policies that it does not list.
            policy_entries += [{"id": policy["id"], "state": "ignored"} for policy in broken]
        return policy_entries

    def _warn(self, code: Code, text: str, *ids: str) -> None:
        self._catalog.warnings.append(Problem(code, "", text, ids))
