# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find resources by name. A reference is a name or an id, and all references are looked up here.

- The run cache is the data that the tasks of one ``ansible-playbook`` run share, such as the ids found for names.
- A status tree is one API answer with the names of a load balancer and of all its listeners and pools.
- The overlay stores the changes that are planned but not made yet. A planned resource has a placeholder as its id.
- An enterprise project is a group of resources inside a Huawei Cloud project. A task can be limited to one of them.

The cloud allows several resources to have the same name, so a name can be ambiguous.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._api.elb import Api
from .._errors import Ambiguous, InvalidInput, PossibleRace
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
    """The arguments of one ``Catalog.find`` call. They are the key under which the id that it finds is cached."""

    kind: str
    reference: str
    # The id of the load balancer to look in. Empty for the whole project.
    loadbalancer_id: str
    # If false, the search also finds an unattached pool, which is a pool that has no load balancer yet.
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

    They may be out of date. So a plan that uses them is accepted only if it has no writes.
    """

    def __init__(self, saved_names: Mapping[str, Any] | None = None) -> None:
        """``saved_names`` is what ``Catalog.known_names`` returned in an earlier task."""
        self.ids: dict[Lookup, str] = {}
        # The names in each status tree, by the id of the load balancer.
        self.tree_names: dict[str, TreeNames] = {}
        # The ids from ``Catalog.assume_loadbalancer``. They are never saved in the run cache, because no task has
        # checked that the name is unique.
        self.assumed_ids: dict[Lookup, str] = {}
        if saved_names:
            self.ids = {Lookup(*lookup): resource_id for lookup, resource_id in saved_names["ids"]}
            self.tree_names = dict(saved_names["tree_names"])

    def __bool__(self) -> bool:
        return bool(self.ids or self.tree_names or self.assumed_ids)

    def id_for(self, lookup: Lookup) -> str | None:
        return self.ids.get(lookup) or self.assumed_ids.get(lookup)

    def agree_with(self, live_names: Mapping[str, str]) -> bool:
        """Tell whether the resources that this task has read still have their cached names. ``live_names`` is by id."""
        # Pairs of an id and its cached name.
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
        # Whether the overlay contains the plans of every earlier task of this dry run.
        self.has_earlier_plans = False
        self.cached_names: CachedNames | None = None
        # The resources that this task refers to, and therefore must not delete.
        # Maps each id to the path of the first option that refers to it, for the error message.
        self.required_ids: dict[str, str] = {}
        # A spec for ``elb_service`` may give the id of a resource that no longer exists. A resource with matching
        # settings is then used instead. This set has the ids of those substitutes.
        self.matched_by_content: set[str] = set()
        # The results of this task's own look-ups.
        self.resolved: dict[Lookup, str] = {}

    @property
    def may_lack_earlier_plans(self) -> bool:
        """Tell whether this is a dry run in which the plans of some earlier tasks may be missing."""
        return self.allows_unresolved and not self.has_earlier_plans

    def stop_using_cached_names(self) -> None:
        """Discard the names from the run cache, so that later look-ups use only what this task reads itself."""
        if self.cached_names:
            # This task's own look-ups may have used the cached names, so their results are not safe either.
            self.resolved.clear()
        self.cached_names = None

    def forget_lookups(self) -> None:
        """Forget this task's own look-ups and status trees. The names from the run cache stay."""
        self.resolved.clear()
        self.reader.tree_names.clear()

    def names_for_run_cache(self) -> Record:
        """Return the names to save in the run cache, as plain data: the cached names plus this task's look-ups."""
        cached = self.cached_names or CachedNames()
        ids = {**cached.ids, **self.resolved}
        return {
            "ids": [[list(lookup), resource_id] for lookup, resource_id in ids.items()],
            "tree_names": self._trees_without_request(),
        }

    def assume_loadbalancer(self, reference: str, kind: str, name: str) -> None:
        """Guess the id of the load balancer ``reference`` from its child of this ``kind`` and ``name``.

        The child's record has the load balancer's id, and the status tree confirms the load balancer's name.
        If the task needs both of them anyway, this saves the request that searches for the load balancer by name.
        """
        lookup = Lookup("loadbalancer", reference, loadbalancer_id="", must_be_attached=True)
        if self.cached_names is None or lookup in self.cached_names.ids:
            return
        loadbalancer_ids = []
        # Search all enterprise projects, then keep only the children that belong to the task's enterprise project.
        for child in self.search_everywhere(kind, name=name):
            if self.in_scope(kind, child):
                loadbalancer_ids += ids_of(child["loadbalancers"])
        if len(loadbalancer_ids) != 1:
            return
        loadbalancer_id = loadbalancer_ids[0]
        # With ``loadbalancer_id``, the name comes from the status tree and needs no separate request.
        loadbalancer_name = self.name_of("loadbalancer", resource_id=loadbalancer_id, loadbalancer_id=loadbalancer_id)
        if reference in (loadbalancer_id, loadbalancer_name):
            self.cached_names.assumed_ids[lookup] = loadbalancer_id

    def find(
        self, kind: str, reference: str, path: str, loadbalancer_id: str = "", must_be_attached: bool = False
    ) -> str | None:
        """Return the id that a name or id means, within a load balancer if its id is given.

        ``path`` is the option path for an error. A pool without a load balancer may join any load balancer, so such
        a pool is found too, unless ``must_be_attached`` is true.
        """
        lookup = Lookup(kind, reference, loadbalancer_id, must_be_attached)
        cached_id = self.cached_names.id_for(lookup) if self.cached_names else None
        if cached_id:
            return cached_id
        if lookup not in self.resolved:
            ids = self._matching_ids(lookup)
            if len(ids) > 1:
                raise self._ambiguous_error(lookup, path, ids)
            if not ids:
                return None
            self.resolved[lookup] = ids[0]
        return self.resolved[lookup]

    def _ambiguous_error(self, lookup: Lookup, path: str, ids: list[str]) -> Ambiguous:
        problem = ambiguous_name(path, lookup.kind, lookup.reference, ids)
        # If this task has just created or found one of the resources, the name was unique a moment ago.
        # Then another job has created a duplicate since, and is about to delete that duplicate.
        was_unique = any(resource_id in ids for resource_id in self.replaced_ids.values())
        return PossibleRace(problem) if was_unique else Ambiguous(problem)

    def resolve(
        self, kind: str, reference: str, path: str, loadbalancer_id: str = "", must_be_attached: bool = False
    ) -> str:
        """Like ``find``, for a resource that has to exist by the time of the real run."""
        resource_id = self.find(kind, reference, path, loadbalancer_id, must_be_attached)
        if resource_id:
            self.required_ids.setdefault(resource_id, path)
            return resource_id
        missing = self.not_found(kind, reference, path, loadbalancer_id)
        return self.unresolved_reference(kind, reference, missing, loadbalancer_id)

    def unresolved_reference(self, kind: str, reference: str, missing: Problem, loadbalancer_id: str = "") -> str:
        """Return a placeholder for a missing resource that may still be created. Otherwise raise ``missing``."""
        is_name_freed = any(
            self.overlay.is_name_freed(kind, reference, where) for where in (loadbalancer_id, ANY_LOADBALANCER)
        )
        # A dry run normally assumes that something else creates the missing resource in time. But if an earlier task
        # deletes or renames the resource with this name, the real run would fail here. So the dry run fails too.
        if (is_name_freed and self.has_earlier_plans) or not self.allows_unresolved:
            raise InvalidInput(missing)
        noun = NOUNS.get(kind) or EXTERNAL_NOUNS[kind]
        text = f"{missing.text} The {noun} is planned as {UNKNOWN}, and the real run fails unless it exists by then."
        self.warnings.append(Problem(Code.REAL_RUN_WOULD_FAIL, missing.path, text, missing.ids))
        # The label makes the placeholder unique. The same name must get the same placeholder in every task.
        # But each "(known after apply)" may mean a different resource, so it is labelled with a counter instead.
        label = str(len(self.overlay.unresolved)) if reference == UNKNOWN else str((loadbalancer_id, reference))
        # A prefixed kind, such as "missing pool", tells this placeholder from the placeholder of a planned pool.
        placeholder = placeholder_id(f"missing {kind}", label)
        self.overlay.unresolved[placeholder] = reference
        return placeholder

    def single_planned_id(self, kind: str) -> str:
        """Return the placeholder that the id "(known after apply)" from an earlier task must mean.

        Return an empty string if it could mean several resources, or none.
        """
        # Only the placeholders of earlier tasks have a number, so this leaves out what the current task plans.
        planned_ids = [resource_id for resource_id in self.overlay.index(kind) if number_of(resource_id) is not None]
        # The id could also mean a resource of this kind for which ``unresolved_reference`` has made a placeholder.
        is_unambiguous = len(planned_ids) == 1 and f"missing {kind}" not in map(kind_of, self.overlay.unresolved)
        return planned_ids[0] if is_unambiguous else ""

    def not_found(self, kind: str, reference: str, path: str, loadbalancer_id: str) -> Problem:
        """Return the problem for a reference that ``find`` has not found."""
        text = self.not_found_text(kind, reference, loadbalancer_id)
        return Problem(Code.NOT_FOUND, path, text, ids_among(reference, loadbalancer_id))

    def not_found_text(self, kind: str, reference: str, loadbalancer_id: str) -> str:
        """Return the text for a reference that ``find`` has not found."""
        text = f"There is no {NOUNS[kind]} {reference!r}"
        if not loadbalancer_id:
            return f"{text}."
        other_names = {child["name"] for child in self.children(loadbalancer_id, kind)} - {reference}
        did_you_mean = suggestion(reference, other_names, SUGGESTION_LIKENESS)
        loadbalancer_name = self.name_of("loadbalancer", loadbalancer_id)
        return f"{text} on the load balancer {loadbalancer_name!r}.{did_you_mean}"

    def name_of(self, kind: str, resource_id: str, loadbalancer_id: str = "") -> str:
        """Return a resource's name, or its id if it has no name.

        With ``loadbalancer_id``, the name is taken from that status tree if possible. One tree serves many calls.
        """
        name = (self.overlay.entry(kind, resource_id) or {}).get("name")
        if is_placeholder(resource_id):
            return name or self.overlay.unresolved.get(resource_id, UNKNOWN)
        if kind in EXTERNAL_NOUNS:
            return self.external.names.get(resource_id) or resource_id
        if name is None:
            name = self._live_name(kind, resource_id, loadbalancer_id)
        return name or resource_id

    def loadbalancer_of(self, listener_id: str) -> str:
        """Return the id of a listener's load balancer, or an empty string."""
        for loadbalancer_id, tree in self._trees_without_request().items():
            if listener_id in tree["listener"]:
                return loadbalancer_id
        listener = self.get("listener", listener_id) or {}
        loadbalancer_ids = ids_of(listener.get("loadbalancers", ()))
        return loadbalancer_ids[0] if loadbalancer_ids else ""

    def children(self, loadbalancer_id: str, kind: str) -> list[Record]:
        """Return the ids and names of a load balancer's listeners or pools. One request serves both kinds."""
        if kind not in LOADBALANCER_CHILDREN:
            return []
        filters = {"loadbalancer_id": loadbalancer_id}
        live = self.reader.already_listed(kind, parent="", filters=filters)
        if live is None:
            names = self._tree_names(loadbalancer_id).get(kind, {})
            live = [
                {"id": child_id, "name": name, "loadbalancers": [{"id": loadbalancer_id}]}
                for child_id, name in names.items()
            ]
        children = live + self._added_by_plans(kind, parent="", filters=filters, listed=live)
        # Apply the planned changes of names and load balancers. A child that a plan deletes becomes None.
        patched = (self.overlay.patched_from_index(kind, child) for child in children)
        return [child for child in patched if child and matches(child, filters)]

    def _trees_without_request(self) -> dict[str, TreeNames]:
        """Return the names in the status trees that are cached or already read, by the id of the load balancer."""
        cached_trees = self.cached_names.tree_names if self.cached_names else {}
        return {**cached_trees, **self.reader.tree_names}

    def _tree_names(self, loadbalancer_id: str) -> TreeNames:
        if is_placeholder(loadbalancer_id):
            return {}
        return self._trees_without_request().get(loadbalancer_id) or self.reader.read_tree_names(loadbalancer_id)

    def _live_name(self, kind: str, resource_id: str, loadbalancer_id: str) -> str | None:
        """Return an existing resource's name, with as few requests as possible."""
        name = self._name_without_request(kind, resource_id)
        if name is None and loadbalancer_id:
            name = self._tree_names(loadbalancer_id).get(kind, {}).get(resource_id)
        if name is None:
            name = (self.get_if_allowed(kind, resource_id) or {}).get("name")
        return name

    def _name_without_request(self, kind: str, resource_id: str) -> str | None:
        if resource_id in self.reader.names:
            return self.reader.names[resource_id]
        for tree in self._trees_without_request().values():
            if resource_id in tree.get(kind, {}):
                return tree[kind][resource_id]
        return None

    def _matching_ids(self, lookup: Lookup) -> list[str]:
        """Return the ids of all resources that the reference may mean."""
        kind = lookup.kind
        # ``current_id`` changes only a placeholder or id that has been replaced. It returns a name unchanged.
        reference = self.single_planned_id(kind) if lookup.reference == UNKNOWN else self.current_id(lookup.reference)
        if not reference:
            return []
        if lookup.loadbalancer_id:
            child_ids = _ids_by_id_or_name(self.children(lookup.loadbalancer_id, kind), reference)
            if child_ids:
                return child_ids
        if self._is_project_wide_id(kind, reference):
            return [reference]
        records = self._records_by_id_or_name(kind, reference, lookup.loadbalancer_id)
        return ids_of(self._attached_or_unattached(records, lookup))

    def _is_project_wide_id(self, kind: str, reference: str) -> bool:
        """Tell whether a reference is the id of a resource that any listener may use, in any enterprise project."""
        if kind not in PROJECT_WIDE or not _is_id(reference):
            return False
        # If this user may not read the resource, accept the id. The cloud rejects a wrong id when it is sent.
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

    def _attached_or_unattached(self, records: list[Record], lookup: Lookup) -> list[Record]:
        """Return the records that are attached to the look-up's load balancer, or else the unattached records.

        A look-up without a load balancer accepts every record in the task's enterprise project.
        """
        if lookup.loadbalancer_id:
            attached = [record for record in records if lookup.loadbalancer_id in ids_of(record["loadbalancers"])]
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
