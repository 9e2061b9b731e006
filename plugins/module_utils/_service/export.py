# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Describe a live load balancer as a service spec."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .._errors import RequestFailed
from .._loadbalancers.access_log import readable_logs
from .._pools.drain_note import undrained
from .._pools.query import with_children
from .._resources.ipgroup import enforced_as, groups_of
from .._resources.kinds import NOUNS, PROJECT_WIDE
from .._resources.l7policy import is_broken
from .._resources.listener import LAYER_7, LISTENER
from .._resources.logtank import LOGTANK
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.prefetch import prefetch
from .._tasks.references import references_in
from .format import FORMAT_WITH_EXACT_OPTIONS, with_format_version
from .serializer import Serializer, is_usable_name


def hidden_by_version(catalog: Catalog, loadbalancer: Record, listeners: list[Record], with_its_own: bool) -> str:
    """Return in words what the API version does not show of them, if anything."""
    if catalog.dialect.shows_all_fields:
        return ""
    full, listeners = catalog.read_as_v3("loadbalancer", [loadbalancer]), catalog.read_as_v3("listener", listeners)
    if full[0]["guaranteed"]:
        return "all that only a dedicated load balancer has"
    records = [*listeners, *(full if with_its_own else ())]
    parts = {
        "the access control of its listeners": any(map(enforced_as, listeners)),
        "the tags": any(record["tags"] for record in records),
        "the public IP": any(record.get("publicip_id") for record in records),
    }
    return " and ".join(words for words, is_hidden in parts.items() if is_hidden)


class Export:
    """With ``exact``, the spec also takes back what is changed in or added to its resources later."""

    lowest_format = 1
    has_ids = True

    def __init__(self, catalog: Catalog, loadbalancer: Record, exact: bool) -> None:
        self._catalog = catalog
        self._loadbalancer = loadbalancer
        self._exact = exact
        # Of those that their name finds again. All others go by their id.
        self._names: dict[str, str] = {}
        self._logs: list[Record] | None = None
        is_dedicated = bool(loadbalancer["guaranteed"])
        self._state = Serializer(catalog.dialect, is_dedicated, self._reference, exact)

    def spec(self) -> Record:
        catalog, loadbalancer = self._catalog, self._loadbalancer
        prefetch(catalog, loadbalancer["id"], read_access_log=self._read_logs)
        self._note("loadbalancer", catalog.search("loadbalancer", name=loadbalancer["name"]))
        pools = self._note("pool", catalog.search("pool", loadbalancer_id=loadbalancer["id"]))
        listeners = self._note("listener", catalog.search("listener", loadbalancer_id=loadbalancer["id"]))
        references = [item for listener in listeners for item in references_in(LISTENER, listener)]
        used = {kind: self._used(kind, {item for own, item in references if own == kind}) for kind in PROJECT_WIDE}
        hidden = hidden_by_version(catalog, loadbalancer, listeners, with_its_own=True)
        if hidden:
            catalog.warnings.append(
                f"API version {catalog.dialect.version} hides {hidden}, so this export lacks it; use v3."
            )
        spec = {
            "loadbalancer": self._entry(loadbalancer, self._loadbalancer_options(loadbalancer)),
            **{
                part: [self._entry(item, self._state.of_project(kind, item)) for item in used[kind]]
                for kind, part in PROJECT_WIDE.items()
                if used[kind] or kind == "certificate"
            },
            "pools": [self._pool(item) for item in with_children(catalog, pools)],
            "listeners": [self._listener(item) for item in listeners],
        }
        return with_format_version(spec, FORMAT_WITH_EXACT_OPTIONS if self._exact else self.lowest_format)

    def _read_logs(self) -> None:
        self._logs = readable_logs(self._catalog, loadbalancer_id=self._loadbalancer["id"])

    def _note(self, _kind: str, records: list[Record]) -> list[Record]:
        counts = Counter(record["name"] for record in records)
        for record in records:
            if is_usable_name(record["name"]) and counts[record["name"]] == 1:
                self._names[record["id"]] = record["name"]
        return sorted(records, key=lambda record: (record["name"], record["id"]))

    def _used(self, kind: str, ids: set[str]) -> list[Record]:
        """Return those of the project's own resources that the listeners use, as far as the task may manage them."""
        try:
            return [item for item in self._note(kind, self._listed(kind)) if item["id"] in ids] if ids else []
        except RequestFailed as error:
            if error.status != 403 or kind == "certificate":
                raise
            self._catalog.warnings.append(
                f"No {NOUNS[kind]} can be read (HTTP 403), so this export has only their ids."
            )
            return []

    def _listed(self, kind: str) -> list[Record]:
        return self._catalog.search(kind)

    def _reference(self, _kind: str, resource_id: str) -> str:
        return self._names.get(resource_id, resource_id)

    def _entry(self, record: Record, options: Record) -> Record:
        return options if record["id"] in self._names else {"id": record["id"], **options}

    def _purging(self, options: Record) -> Record:
        return {**options, "purge_tags": True} if self._exact and "tags" in options else options

    def _loadbalancer_options(self, loadbalancer: Record) -> Record:
        options = self._purging(self._state.loadbalancer(loadbalancer))
        if self._logs is None and self._catalog.dialect.is_one_of(LOGTANK.versions):
            self._catalog.warnings.append("The access log cannot be read, so this export lacks it.")
        elif self._logs or (self._exact and self._logs is not None):
            options["access_log"] = self._state.access_log(min(self._logs, key=lambda item: item["id"], default=None))
        return options

    def _pool(self, pool: Record) -> Record:
        options, monitor = self._entry(pool, self._state.pool(pool)), pool["health_monitor"]
        if monitor or self._exact:
            options["health_monitor"] = self._state.monitor(monitor) if monitor else {}
        options["members"] = self._members(pool["members"])
        return {**options, "purge_members": True} if self._exact else options

    def _members(self, members: Sequence[Record]) -> list[Record]:
        return [self._state.member({**item, **undrained(item)}) for item in members]

    def _listener(self, listener: Record) -> Record:
        options = self._entry(listener, self._purging(self._state.listener(listener)))
        if self.has_ids and groups_of(listener) and options.get("ipgroup"):
            # Playbooks written for release 1.0.0 read this key.
            options["ipgroup"] = {**options["ipgroup"], "ipgroup_id": groups_of(listener)}
        if listener["protocol"] not in LAYER_7:
            return options
        advanced = bool(listener["enhance_l7policy_enable"])
        policies = self._catalog.with_rules(
            self._note("l7policy", self._catalog.search("l7policy", listener_id=listener["id"]))
        )
        broken = list(filter(is_broken, policies))
        self._catalog.warnings += [
            f"Left out the policy {policy['name'] or policy['id']!r}: it is in ERROR." for policy in broken
        ]
        working = evaluation_order([policy for policy in policies if not is_broken(policy)], advanced)
        # The order of the list says the same as the numbers, and is easier to edit.
        rows = [self._entry(policy, self._state.policy(policy, advanced, self._exact)) for policy in working]
        if not self._exact:
            return {**options, "policies": rows}
        spared = [{"id": policy["id"], "state": "ignored"} for policy in broken]
        return {**options, "policies": [*rows, *spared], "purge": True, "replace": True}
