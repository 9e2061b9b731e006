# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The picture by name. All look-ups of references happen here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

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
from .reader import Outline, ids_of

# Kind, reference, load balancer, and whether only that one's own count.
Question = tuple[str, str, str, bool]


def ambiguity(kind: str, name: str, ids: Iterable[str]) -> str:
    noun = NOUNS.get(kind) or EXTERNAL_NOUNS[kind]
    shown = sorted(map(without_placeholders, ids))
    return f"more than one {noun} is named {name!r}: {', '.join(shown)}; give the id instead"


class CachedNames:
    """Names that this task has not looked up. They may confirm that all is as wanted, and nothing else."""

    def __init__(self, kept: Mapping[str, Any] | None = None) -> None:
        self.ids: dict[Question, str] = {tuple(question): found for question, found in kept["ids"]} if kept else {}
        self.outlines: dict[str, Outline] = dict(kept["outlines"]) if kept else {}
        # Never passed on: no task has seen that the name is the only one.
        self.supposed: dict[Question, str] = {}

    def __bool__(self) -> bool:
        return bool(self.ids or self.outlines or self.supposed)

    def fits(self, names: Mapping[str, str]) -> bool:
        """Tell whether it agrees with the names, by id, of what has been read since."""
        outlined = (pair for outline in self.outlines.values() for part in outline.values() for pair in part.items())
        asked = ((found, question[1]) for question, found in self.ids.items() if question[1] != found)
        return all(names.get(found, name) == name for found, name in (*outlined, *asked))


class Catalog(CloudState):
    """A reference to something missing is an error unless ``allows_unresolved``."""

    def __init__(self, api: Api, warnings: list[Problem], allows_unresolved: bool) -> None:
        super().__init__(api)
        self.warnings = warnings
        self.allows_unresolved = allows_unresolved
        # Whether the overlay holds all that earlier tasks of a dry run would have done.
        self.has_earlier_plans = False
        self.cached_names: CachedNames | None = None
        # The ids that tasks need to exist, each with an option that says so.
        self.required_ids: dict[str, str] = {}
        # What was found by its content, for an id that is gone.
        self.matched_by_content: set[str] = set()
        self.resolved: dict[Question, str] = {}

    @property
    def may_lack_earlier_plans(self) -> bool:
        """Tell whether it may lack what earlier tasks of a dry run would have changed."""
        return self.allows_unresolved and not self.has_earlier_plans

    def drop_cached_names(self) -> None:
        if self.cached_names:
            # They may rest on it.
            self.resolved.clear()
        self.cached_names = None

    def clear_names(self) -> None:
        self.resolved.clear()
        self.reader.outlines.clear()

    def known_names(self) -> Record:
        """Return, as plain data, what a later task may take as hearsay."""
        heard = self.cached_names or CachedNames()
        ids = [[list(question), found] for question, found in {**heard.ids, **self.resolved}.items()]
        return {"ids": ids, "outlines": {**heard.outlines, **self.reader.outlines}}

    def assume_loadbalancer(self, reference: str, kind: str, name: str) -> None:
        """Take a load balancer's id from its child, where its outline is needed anyway. That saves a request."""
        question = ("loadbalancer", reference, "", True)
        if self.cached_names is not None and question not in self.cached_names.ids:
            children = [record for record in self.search_everywhere(kind, name=name) if self.in_scope(kind, record)]
            owners = [owner for record in children for owner in ids_of(record["loadbalancers"])]
            if len(owners) == 1 and reference in (owners[0], self.name_of("loadbalancer", owners[0], owners[0])):
                self.cached_names.supposed[question] = owners[0]

    def find(self, kind: str, reference: str, option: str, loadbalancer: str = "", own: bool = False) -> str | None:
        """Return the id that a name or id means, within a load balancer if one is given.

        A pool of no load balancer may join any, so it counts too, unless only the ``own`` ones do.
        """
        question = (kind, reference, loadbalancer, own)
        heard = self.cached_names and (self.cached_names.ids.get(question) or self.cached_names.supposed.get(question))
        if heard:
            return heard
        if question not in self.resolved:
            ids = self._candidates(kind, reference, loadbalancer, own)
            if len(ids) > 1:
                raise Ambiguous(f"{option}: {ambiguity(kind, reference, ids)}")
            if not ids:
                return None
            self.resolved[question] = ids[0]
        return self.resolved[question]

    def resolve(self, kind: str, reference: str, option: str, loadbalancer: str = "", own: bool = False) -> str:
        """Like ``find``, for something that has to exist by the time of the real run."""
        found = self.find(kind, reference, option, loadbalancer, own)
        if found:
            self.required_ids.setdefault(found, option)
            return found
        return self.unresolved_reference(
            kind, reference, f"{option}: {self.absence(kind, reference, loadbalancer)}", loadbalancer
        )

    def unresolved_reference(self, kind: str, reference: str, missing: Problem, loadbalancer: str = "") -> str:
        """Return an id for what does not exist, if something else may yet make it. Else raise ``missing``."""
        is_given_up = any(self.overlay.is_given_up(kind, reference, owner) for owner in (loadbalancer, "*"))
        if (is_given_up and self.has_earlier_plans) or not self.allows_unresolved:
            raise InvalidInput(missing)
        if isinstance(missing, str):  # SHIM
            missing = Problem(Code.NOT_FOUND, "", missing)
        text = f"{missing.text}. It is planned as {UNKNOWN}; the real run fails unless it exists by then."
        self.warnings.append(Problem(Code.REAL_RUN_WOULD_FAIL, missing.path, text, missing.ids))
        # The same name means the same thing in each task, but the ids that are not known yet all look alike.
        label = len(self.overlay.unresolved) if reference == UNKNOWN else (loadbalancer, reference)
        stand_in = placeholder_id(f"missing {kind}", str(label))
        self.overlay.unresolved[stand_in] = reference
        return stand_in

    def only_planned(self, kind: str) -> str:
        """Return what the id that an earlier task returned must mean, or an empty string if it is one of several."""
        planned = [item for item in self.overlay.index(kind) if number_of(item) is not None]
        is_sure = len(planned) == 1 and f"missing {kind}" not in map(kind_of, self.overlay.unresolved)
        return planned[0] if is_sure else ""

    def absence(self, kind: str, reference: str, loadbalancer: str) -> str:
        """Return the words for a reference that leads nowhere."""
        if not loadbalancer:
            return f"there is no {NOUNS[kind]} {reference!r}"
        near = suggestion(reference, {node["name"] for node in self.children(loadbalancer, kind)} - {reference}, 0.6)
        owner = self.name_of("loadbalancer", loadbalancer)
        return f"there is no {NOUNS[kind]} {reference!r} on the load balancer {owner!r}{near}"

    def name_of(self, kind: str, resource_id: str, loadbalancer: str = "") -> str:
        """Return the name, or the id of what has none."""
        name = (self.overlay.entry(kind, resource_id) or {}).get("name")
        if is_placeholder(resource_id):
            return name or self.overlay.unresolved.get(resource_id, UNKNOWN)
        if kind in EXTERNAL_NOUNS:
            return self.external.names.get(resource_id) or resource_id
        if name is None:
            name = self._known_name(kind, resource_id)
        if name is None and loadbalancer:
            name = self._outline(loadbalancer).get(kind, {}).get(resource_id)
        if name is None:
            name = (self.get_if_allowed(kind, resource_id) or {}).get("name")
        return name or resource_id

    def loadbalancer_of(self, listener_id: str) -> str:
        """Return the id of a listener's load balancer, or an empty string."""
        owners = [owner for owner, outline in self._outlines().items() if listener_id in outline["listener"]]
        return next(iter(owners or ids_of((self.get("listener", listener_id) or {}).get("loadbalancers", ()))), "")

    def children(self, loadbalancer: str, kind: str) -> list[Record]:
        """Return the ids and names of a load balancer's listeners or pools. One request serves both."""
        if kind not in ("listener", "pool"):
            return []
        filters = {"loadbalancer_id": loadbalancer}
        nodes = self.reader.already_listed(kind, "", filters)
        if nodes is None:
            names = self._outline(loadbalancer).get(kind, {})
            nodes = [
                {"id": item, "name": name, "loadbalancers": [{"id": loadbalancer}]} for item, name in names.items()
            ]
        nodes = [*nodes, *self._newcomers(kind, "", filters, nodes)]
        patched = (self.overlay.patched_from_index(kind, node) for node in nodes)
        return [node for node in patched if node and matches(node, filters)]

    def _outlines(self) -> dict[str, Outline]:
        return {**(self.cached_names.outlines if self.cached_names else {}), **self.reader.outlines}

    def _outline(self, loadbalancer: str) -> Outline:
        if is_placeholder(loadbalancer):
            return {}
        return self._outlines().get(loadbalancer) or self.reader.outline(loadbalancer)

    def _known_name(self, kind: str, resource_id: str) -> str | None:
        sources = (self.reader.names, *(outline.get(kind, {}) for outline in self._outlines().values()))
        return next((names[resource_id] for names in sources if resource_id in names), None)

    def _candidates(self, kind: str, reference: str, loadbalancer: str, own: bool) -> list[str]:
        reference = self.only_planned(kind) if reference == UNKNOWN else self.current_id(reference)
        if not reference:
            return []
        if loadbalancer:
            children = self.children(loadbalancer, kind)
            ids = [node["id"] for node in children if node["id"] == reference]
            ids = ids or [node["id"] for node in children if node["name"] == reference]
            if ids:
                return ids
        is_id = LOOKS_LIKE_ID.fullmatch(reference) or is_placeholder(reference)
        # A listener may use that of another enterprise project. Without the right to read it, the cloud checks the id.
        if is_id and kind in PROJECT_WIDE and (self.get_if_allowed(kind, reference) or self.is_denied(kind, reference)):
            return [reference]
        by_id = self.get(kind, reference) if is_id else None
        if by_id:
            found = [by_id]
        elif kind == "listener" and loadbalancer:
            found = self.search(kind, name=reference, loadbalancer_id=loadbalancer)
        else:
            found = (self.search_everywhere if loadbalancer else self.search)(kind, name=reference)
        if not loadbalancer:
            return [record["id"] for record in found if self.in_scope(kind, record)]
        return [record["id"] for record in found if loadbalancer in ids_of(record["loadbalancers"])] or [
            record["id"] for record in found if not own and not record["loadbalancers"] and self.in_scope(kind, record)
        ]
