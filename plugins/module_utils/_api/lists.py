# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""List ELB's resources, within one enterprise project or across all.

An "enterprise project" is a group of resources inside a project, on Huawei Cloud only. The id ``0`` means the default
one, and ``all_granted_eps`` means all for which the user has permissions.

A "scope" is a value for the filter ``enterprise_project_id``. No single scope works for all users:

- A user who has permissions only in enterprise projects is refused a list without a scope.
- The vendor's documents disagree on whether ``all_granted_eps`` and ``0`` are accepted as scopes.
- They also disagree on what a list without a scope contains.

So several scopes are tried in turn.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Union

from .._dialect import Dialect
from .._errors import RequestFailed, optional_read
from .._http.client import Client
from .._http.request import ApiRequest
from .._parallel import parallel_map
from .._resources.kinds import RESOURCES
from .._schema.field import Record
from .._target.choice import ALL_ENTERPRISE_PROJECTS, DEFAULT_ENTERPRISE_PROJECT
from .paths import Paths

NO_SCOPE = ""
# For each API version, the kinds whose list accepts a scope.
KINDS_WITH_SCOPE = {
    "v3": tuple(kind for kind in RESOURCES if kind != "security_policy"),
    "v2": ("loadbalancer", "listener", "pool", "member", "l7policy"),
}
# These filters select the children of one parent.
PARENT_FILTERS = {"loadbalancer_id", "listener_id"}
# This keeps a query of repeated ids near 2 kB.
VALUES_PER_FILTER = 40
# The value of at most one filter may be a list of alternatives. An empty text is not sent.
Filters = Mapping[str, Union[str, Sequence[str]]]


@dataclass(frozen=True)
class Search:
    """What to list."""

    kind: str
    # Only for members and rules, whose URL path contains the id of their pool or policy.
    parent_id: str
    filters: Filters
    # The ids of all children of the parent that the search is about, or None if they are not known.
    child_ids: Collection[str] | None = None


class Lister:
    """Reads lists, and remembers which scopes work for this user. The records keep the server's field names."""

    def __init__(self, client: Client, dialect: Dialect, paths: Paths) -> None:
        self._client = client
        self._dialect = dialect
        self._paths = paths
        # Pairs of a kind and a scope that is refused or shows nothing.
        self._useless_scopes: set[tuple[str, str]] = set()
        # Whether the scope all_granted_eps is known to show this user a load balancer's children.
        self._all_granted_works = False

    def find(self, search: Search, everywhere: bool) -> Sequence[Record]:
        """Return the records from the task's enterprise project, or with ``everywhere`` from all."""
        scopes = self._scopes(search.kind, everywhere)
        *uncertain_scopes, last_scope = scopes
        for scope in uncertain_scopes:
            records = self._read_unless_refused(search, scope)
            if records is None:
                self._useless_scopes.add((search.kind, scope))
            elif scope == ALL_ENTERPRISE_PROJECTS and self._may_be_incomplete(records, search):
                other_scopes = [other for other in scopes if other != scope]
                return self._merged_with_other_scope(records, search, other_scopes)
            else:
                return records
        return self._read(search, last_scope)

    def is_surely_missing(self, kind: str, resource_id: str, parent_id: str) -> bool:
        """Tell whether the whole project can be listed, and the resource is not in that list."""
        if self._dialect.has_enterprise_projects and not self._accepts_scope(kind):
            return False
        # A user who is limited to enterprise projects is refused this list. So any answer covers the whole project.
        records = optional_read(lambda: self._read(Search(kind, parent_id, {"id": resource_id}), NO_SCOPE))
        return records is not None and all(record["id"] != resource_id for record in records)

    def _accepts_scope(self, kind: str) -> bool:
        return self._dialect.has_enterprise_projects and kind in KINDS_WITH_SCOPE.get(self._dialect.version, ())

    def _scopes(self, kind: str, everywhere: bool) -> list[str]:
        """Return the scopes in the order in which to try them. Only the last one is surely a valid value."""
        if not self._accepts_scope(kind):
            return [NO_SCOPE]
        task_scope = self._client.settings.enterprise_project_id
        # The vendor's documents disagree on whether the cloud accepts these values.
        uncertain_scopes = []
        if everywhere or task_scope == ALL_ENTERPRISE_PROJECTS:
            uncertain_scopes.append(ALL_ENTERPRISE_PROJECTS)
        if task_scope == DEFAULT_ENTERPRISE_PROJECT:
            uncertain_scopes.append(DEFAULT_ENTERPRISE_PROJECT)
        scopes = [scope for scope in uncertain_scopes if (kind, scope) not in self._useless_scopes]
        scopes.append(NO_SCOPE if task_scope in uncertain_scopes else task_scope)
        return scopes

    def _may_be_incomplete(self, records: Sequence[Record], search: Search) -> bool:
        """Tell whether to ask again after a list with the scope all_granted_eps.

        By one reading of the SDK, that scope shows only the enterprise projects in which the user was granted
        permissions. A user with permissions on the whole project would then get an empty list.

        Side effect: if the list has children of a parent, this method remembers that the scope works.
        """
        parent_filters = search.filters.keys() & PARENT_FILTERS
        if records and (search.parent_id or parent_filters):
            self._all_granted_works = True
        if search.child_ids is not None:
            asks_for_all_children = search.filters.keys() == parent_filters
            if asks_for_all_children:
                return not {record["id"] for record in records}.issuperset(search.child_ids)
            if not search.child_ids:
                return False
        return not records and not self._all_granted_works

    def _merged_with_other_scope(
        self, granted: Sequence[Record], search: Search, other_scopes: Sequence[str]
    ) -> Sequence[Record]:
        """Return the records of the scope all_granted_eps, with those of the first other scope that is not refused."""
        for scope in other_scopes:
            records = self._read_unless_refused(search, scope)
            if records is None:
                continue
            if records and not granted:
                self._useless_scopes.add((search.kind, ALL_ENTERPRISE_PROJECTS))
            return _merged_by_id([granted, records])
        # Only a user who is limited to enterprise projects is refused the other lists. For that user the scope works.
        self._all_granted_works = True
        return granted

    def _read_unless_refused(self, search: Search, scope: str) -> Sequence[Record] | None:
        """Return None after an error that the scope may have caused."""
        try:
            return self._read(search, scope)
        except RequestFailed as error:
            if error.status not in (400, 403) or error.is_not_found:
                raise
            return None

    def _read(self, search: Search, scope: str) -> Sequence[Record]:
        queries = self._queries(search.kind, {**search.filters, "enterprise_project_id": scope})
        plural = RESOURCES[search.kind].plural
        requests = [
            ApiRequest("GET", self._paths.of(search.kind, search.parent_id), query, answer_key=plural)
            for query in queries
        ]
        page_size = 2000 if self._dialect.version == "v3" else 1000
        return _merged_by_id(parallel_map(lambda request: self._client.pages(request, page_size), requests))

    def _queries(self, kind: str, filters: Filters) -> list[list[tuple[str, str]]]:
        """Return one query, or several if a filter has too many alternatives for one request."""
        common = [(name, value) for name, value in filters.items() if isinstance(value, str) and value]
        if kind == "l7policy" and self._dialect.version != "v2.0":
            common.append(("display_all_rules", "true"))
        for name, alternatives in filters.items():
            if not isinstance(alternatives, str):
                return [common + pairs for pairs in self._split_filter(name, alternatives)]
        return [common]

    def _split_filter(self, name: str, alternatives: Sequence[str]) -> list[list[tuple[str, str]]]:
        """Return the filter's part of the query for each request."""
        # Only v3 accepts the same filter several times.
        step = VALUES_PER_FILTER if self._dialect.version == "v3" else 1
        pairs = [(name, value) for value in alternatives]
        return [pairs[start : start + step] for start in range(0, len(pairs), step)]


def _merged_by_id(lists: Sequence[Sequence[Record]]) -> list[Record]:
    """Return the records of all lists, each id once."""
    by_id: dict[str, Record] = {}
    for records in lists:
        by_id.update((record["id"], record) for record in records)
    return list(by_id.values())
