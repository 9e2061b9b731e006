# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find resources by name. A reference is a name or an id, and all references are looked up here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._api.elb import Api
from .._errors import Ambiguous, InvalidInput
from .._placeholders import UNKNOWN, is_placeholder, kind_of, number_of, placeholder_id, without_placeholders
from .._problems import Code, Problem
from .._resources.common import LOOKS_LIKE_ID
from .._resources.kinds import NOUNS, PROJECT_WIDE
from .._schema.field import Record
from .._schema.spelling import suggestion
from .cloud_state import CloudState, matches
from .external import EXTERNAL_NOUNS
from .overlay import ANY_LOADBALANCER
from .reader import LOADBALANCER_CHILDREN, TreeNames, ids_among, ids_of

# How similar an existing name must be to be suggested for a name that was not found, from 0 to 1.
SUGGESTION_LIKENESS = 0.6


class Lookup(NamedTuple):
    """The question which resource a reference means."""

    kind: str
    reference: str
    # The id of the load balancer to look in. Empty for the whole project.
    loadbalancer: str
    # If false, a pool without a load balancer is found too.
    must_be_attached: bool


def ambiguous_name_text(kind: str, name: str, ids: Iterable[str]) -> str:
    """Return the text for a name that several resources have."""
    noun = NOUNS.get(kind) or EXTERNAL_NOUNS[kind]
    shown_ids = sorted(map(without_placeholders, ids))
    return f"More than one {noun} is named {name!r}: {', '.join(shown_ids)}. Give the id instead."


def ambiguous_name(path: str, kind: str, name: str, ids: Sequence[str]) -> Problem:
    return Problem(Code.AMBIGUOUS, path, ambiguous_name_text(kind, name, ids), tuple(ids))


class CachedNames:
    """The names that this task has not looked up itself. Most come from earlier tasks, through the run cache.

    They may be out of date. So they may only confirm that everything is as wanted, and never lead to a write.
    """

    def __init__(self, kept: Mapping[str, Any] | None = None) -> None:
        """``kept`` is what ``Catalog.known_names`` returned in an earlier task."""
        self.ids: dict[Lookup, str] = {}
        # By the id of the load balancer.
        self.tree_names: dict[str, TreeNames] = {}
        # These ids are never passed on to later tasks, because no task has checked that the name is unique.
        self.assumed_ids: dict[Lookup, str] = {}
        if kept:
            self.ids = {Lookup(*lookup): resource_id for lookup, resource_id in kept["ids"]}
            self.tree_names = dict(kept["tree_names"])

    def __bool__(self) -> bool:
        return bool(self.ids or self.tree_names or self.assumed_ids)

    def id_for(self, lookup: Lookup) -> str | None:
        return self.ids.get(lookup) or self.assumed_ids.get(lookup)

    def agree_with(self, live_names: Mapping[str, str]) -> bool:
        """Tell whether the resources that this task has read still have their cached names. ``live_names`` is by id."""
        cached: list[tuple[str, str]] = []
        for tree in self.tree_names.values():
            for names in tree.values():
                cached.extend(names.items())
        for lookup, resource_id in self.ids.items():
            if lookup.reference != resource_id:
                cached.append((resource_id, lookup.reference))
        return all(live_names.get(resource_id, name) == name for resource_id, name in cached)


class Catalog(CloudState):
    """A cloud state that also turns names into ids, and ids into names."""

    def __init__(self, api: Api, warnings: list[Problem], allows_unresolved: bool) -> None:
        super().__init__(api)
        # These are shown even if the task fails.
        self.warnings = warnings
        # If true, as in a dry run, a reference to a missing resource is a warning instead of an error.
        self.allows_unresolved = allows_unresolved
        # Whether the overlay holds all that earlier tasks of a dry run would have done.
        self.has_earlier_plans = False
        self.cached_names: CachedNames | None = None
        # The ids of the resources that tasks refer to, each with the path of an option that does so.
        self.required_ids: dict[str, str] = {}
        # The ids of the resources that were found by their content, because the id in their entry is gone.
        self.matched_by_content: set[str] = set()
        # The ids that this task has looked up.
        self.resolved: dict[Lookup, str] = {}

    @property
    def may_lack_earlier_plans(self) -> bool:
        """Tell whether the overlay may lack what earlier tasks of a dry run would have changed."""
        return self.allows_unresolved and not self.has_earlier_plans

    def drop_cached_names(self) -> None:
        if self.cached_names:
            # This task's own look-ups may have used the cached names, so their results are not safe either.
            self.resolved.clear()
        self.cached_names = None

    def clear_names(self) -> None:
        """Forget which ids the names were found to mean."""
        self.resolved.clear()
        self.reader.tree_names.clear()

    def known_names(self) -> Record:
        """Return the cached names for a later task, as plain data."""
        cached = self.cached_names or CachedNames()
        ids = {**cached.ids, **self.resolved}
        return {
            "ids": [[list(lookup), resource_id] for lookup, resource_id in ids.items()],
            "tree_names": self._known_trees(),
        }

    def assume_loadbalancer(self, reference: str, kind: str, name: str) -> None:
        """Take a load balancer's id from its child of this ``kind`` and ``name``.

        That saves a request if the task needs the load balancer's status tree anyway.
        """
        lookup = Lookup("loadbalancer", reference, loadbalancer="", must_be_attached=True)
        if self.cached_names is None or lookup in self.cached_names.ids:
            return
        loadbalancer_ids = []
        for child in self.search_everywhere(kind, name=name):
            if self.in_scope(kind, child):
                loadbalancer_ids += ids_of(child["loadbalancers"])
        if len(loadbalancer_ids) != 1:
            return
        loadbalancer_id = loadbalancer_ids[0]
        loadbalancer_name = self.name_of("loadbalancer", loadbalancer_id, loadbalancer_id)
        if reference in (loadbalancer_id, loadbalancer_name):
            self.cached_names.assumed_ids[lookup] = loadbalancer_id

    def find(
        self, kind: str, reference: str, path: str, loadbalancer: str = "", must_be_attached: bool = False
    ) -> str | None:
        """Return the id that a name or id means, within a load balancer if its id is given.

        ``path`` is the path for an error. A pool without a load balancer may join any load balancer, so such a pool
        is found too, unless ``must_be_attached`` is true.
        """
        lookup = Lookup(kind, reference, loadbalancer, must_be_attached)
        cached_id = self.cached_names.id_for(lookup) if self.cached_names else None
        if cached_id:
            return cached_id
        if lookup not in self.resolved:
            ids = self._matching_ids(lookup)
            if len(ids) > 1:
                raise Ambiguous(ambiguous_name(path, kind, reference, ids))
            if not ids:
                return None
            self.resolved[lookup] = ids[0]
        return self.resolved[lookup]

    def resolve(
        self, kind: str, reference: str, path: str, loadbalancer: str = "", must_be_attached: bool = False
    ) -> str:
        """Like ``find``, for a resource that has to exist by the time of the real run."""
        resource_id = self.find(kind, reference, path, loadbalancer, must_be_attached)
        if resource_id:
            self.required_ids.setdefault(resource_id, path)
            return resource_id
        missing = self.not_found(kind, reference, path, loadbalancer)
        return self.unresolved_reference(kind, reference, missing, loadbalancer)

    def unresolved_reference(self, kind: str, reference: str, missing: Problem, loadbalancer: str = "") -> str:
        """Return a placeholder for a missing resource that may still be created. Otherwise raise ``missing``."""
        is_name_freed = any(
            self.overlay.is_name_freed(kind, reference, where) for where in (loadbalancer, ANY_LOADBALANCER)
        )
        if (is_name_freed and self.has_earlier_plans) or not self.allows_unresolved:
            raise InvalidInput(missing)
        noun = NOUNS.get(kind) or EXTERNAL_NOUNS[kind]
        text = f"{missing.text} The {noun} is planned as {UNKNOWN}, and the real run fails unless it exists by then."
        self.warnings.append(Problem(Code.REAL_RUN_WOULD_FAIL, missing.path, text, missing.ids))
        # A name means the same resource in each task. But all unknown ids have the same text, so each gets a number.
        label = len(self.overlay.unresolved) if reference == UNKNOWN else (loadbalancer, reference)
        placeholder = placeholder_id(f"missing {kind}", str(label))
        self.overlay.unresolved[placeholder] = reference
        return placeholder

    def single_planned_id(self, kind: str) -> str:
        """Return the placeholder that the id "(known after apply)" from an earlier task must mean.

        Return an empty string if it could mean several resources, or none.
        """
        planned_ids = [resource_id for resource_id in self.overlay.index(kind) if number_of(resource_id) is not None]
        is_sure = len(planned_ids) == 1 and f"missing {kind}" not in map(kind_of, self.overlay.unresolved)
        return planned_ids[0] if is_sure else ""

    def not_found(self, kind: str, reference: str, path: str, loadbalancer: str) -> Problem:
        """Return the problem for a reference that ``find`` has not found."""
        text = self.not_found_text(kind, reference, loadbalancer)
        return Problem(Code.NOT_FOUND, path, text, ids_among(reference, loadbalancer))

    def not_found_text(self, kind: str, reference: str, loadbalancer: str) -> str:
        """Return the text for a reference that ``find`` has not found."""
        text = f"There is no {NOUNS[kind]} {reference!r}"
        if not loadbalancer:
            return f"{text}."
        other_names = {child["name"] for child in self.children(loadbalancer, kind)} - {reference}
        nearest_name = suggestion(reference, other_names, SUGGESTION_LIKENESS)
        loadbalancer_name = self.name_of("loadbalancer", loadbalancer)
        return f"{text} on the load balancer {loadbalancer_name!r}.{nearest_name}"

    def name_of(self, kind: str, resource_id: str, loadbalancer: str = "") -> str:
        """Return a resource's name, or its id if it has no name. The id of its ``loadbalancer`` may save requests."""
        name = (self.overlay.entry(kind, resource_id) or {}).get("name")
        if is_placeholder(resource_id):
            return name or self.overlay.unresolved.get(resource_id, UNKNOWN)
        if kind in EXTERNAL_NOUNS:
            return self.external.names.get(resource_id) or resource_id
        if name is None:
            name = self._live_name(kind, resource_id, loadbalancer)
        return name or resource_id

    def loadbalancer_of(self, listener_id: str) -> str:
        """Return the id of a listener's load balancer, or an empty string."""
        for loadbalancer_id, tree in self._known_trees().items():
            if listener_id in tree["listener"]:
                return loadbalancer_id
        listener = self.get("listener", listener_id) or {}
        loadbalancer_ids = ids_of(listener.get("loadbalancers", ()))
        return loadbalancer_ids[0] if loadbalancer_ids else ""

    def children(self, loadbalancer: str, kind: str) -> list[Record]:
        """Return the ids and names of a load balancer's listeners or pools. One request serves both kinds."""
        if kind not in LOADBALANCER_CHILDREN:
            return []
        filters = {"loadbalancer_id": loadbalancer}
        live = self.reader.already_listed(kind, "", filters)
        if live is None:
            names = self._tree_names(loadbalancer).get(kind, {})
            live = [
                {"id": child_id, "name": name, "loadbalancers": [{"id": loadbalancer}]}
                for child_id, name in names.items()
            ]
        children = live + self._added_by_plans(kind, "", filters, live)
        patched = (self.overlay.patched_from_index(kind, child) for child in children)
        return [child for child in patched if child and matches(child, filters)]

    def _known_trees(self) -> dict[str, TreeNames]:
        """Return the names of the status trees that need no request, by load balancer."""
        cached_trees = self.cached_names.tree_names if self.cached_names else {}
        return {**cached_trees, **self.reader.tree_names}

    def _tree_names(self, loadbalancer_id: str) -> TreeNames:
        if is_placeholder(loadbalancer_id):
            return {}
        return self._known_trees().get(loadbalancer_id) or self.reader.read_tree_names(loadbalancer_id)

    def _live_name(self, kind: str, resource_id: str, loadbalancer_id: str) -> str | None:
        """Return an existing resource's name from the source that needs the fewest requests."""
        name = self._known_name(kind, resource_id)
        if name is None and loadbalancer_id:
            name = self._tree_names(loadbalancer_id).get(kind, {}).get(resource_id)
        if name is None:
            name = (self.get_if_allowed(kind, resource_id) or {}).get("name")
        return name

    def _known_name(self, kind: str, resource_id: str) -> str | None:
        if resource_id in self.reader.names:
            return self.reader.names[resource_id]
        for tree in self._known_trees().values():
            if resource_id in tree.get(kind, {}):
                return tree[kind][resource_id]
        return None

    def _matching_ids(self, lookup: Lookup) -> list[str]:
        """Return the ids of all resources that the reference may mean."""
        kind = lookup.kind
        reference = self.single_planned_id(kind) if lookup.reference == UNKNOWN else self.current_id(lookup.reference)
        if not reference:
            return []
        if lookup.loadbalancer:
            child_ids = _ids_by_id_or_name(self.children(lookup.loadbalancer, kind), reference)
            if child_ids:
                return child_ids
        if self._is_project_wide_id(kind, reference):
            return [reference]
        records = self._records_by_id_or_name(kind, reference, lookup.loadbalancer)
        return ids_of(self._usable(records, lookup))

    def _is_project_wide_id(self, kind: str, reference: str) -> bool:
        """Tell whether a reference is the id of a resource that any listener may use, in any enterprise project."""
        if kind not in PROJECT_WIDE or not _is_id(reference):
            return False
        # If this user may not read the resource, the cloud checks the id.
        return bool(self.get_if_allowed(kind, reference)) or self.is_denied(kind, reference)

    def _records_by_id_or_name(self, kind: str, reference: str, loadbalancer_id: str) -> list[Record]:
        record = self.get(kind, reference) if _is_id(reference) else None
        if record:
            return [record]
        if not loadbalancer_id:
            return self.search(kind, name=reference)
        if kind == "listener":
            return self.search(kind, name=reference, loadbalancer_id=loadbalancer_id)
        # A filter by load balancer would leave out the pools that have no load balancer.
        return self.search_everywhere(kind, name=reference)

    def _usable(self, records: list[Record], lookup: Lookup) -> list[Record]:
        """Return the records of the look-up's load balancer. If it has none, return those of no load balancer."""
        if lookup.loadbalancer:
            attached = [record for record in records if lookup.loadbalancer in ids_of(record["loadbalancers"])]
            if attached or lookup.must_be_attached:
                return attached
            records = [record for record in records if not record["loadbalancers"]]
        return [record for record in records if self.in_scope(lookup.kind, record)]


def _is_id(reference: str) -> bool:
    return bool(LOOKS_LIKE_ID.fullmatch(reference)) or is_placeholder(reference)


def _ids_by_id_or_name(records: list[Record], reference: str) -> list[str]:
    """An id wins over a name that is the same text."""
    by_id = [record["id"] for record in records if record["id"] == reference]
    return by_id or [record["id"] for record in records if record["name"] == reference]
