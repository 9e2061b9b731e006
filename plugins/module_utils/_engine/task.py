# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the engine needs from a task, and how a task finds its own resource."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from .._errors import InvalidInput, PossibleRace
from .._placeholders import UNKNOWN
from .._resources.common import LOOKS_LIKE_ID
from .._resources.kinds import NOUNS
from .._schema.field import Field, Record
from .._schema.options import OptionParser, spelled
from .._state.catalog import Catalog, ambiguity
from .._state.reader import ids_of
from .comparison import describe
from .plan import Plan

STATE = Field("state", choices=("present", "absent"))
ID = Field("id")
# A kind, and a name or id.
Reference = tuple[str, str]


@dataclass(frozen=True)
class Locator:
    """Finds a resource by id, or else by exact name.

    With ``by_content``, neither is enough: the resource has no name, or it is restored from a spec whose id
    is gone. Then ``pick`` chooses among the look-alikes that are not ``claimed`` by other entries. An id that is gone
    never leads to a removal: a look-alike is somebody else's.
    """

    id: str = ""
    name: str = ""
    by_content: bool = False
    claimed: set[str] = field(default_factory=set)
    # The entry's own claim.
    handle: str = ""
    # Whether a namesake that is no look-alike keeps it from being created again.
    is_wary: bool = False

    def find(
        self,
        catalog: Catalog,
        kind: str,
        named: Callable[[], list[Record]],
        pick: Callable[[list[Record]], Record | None],
        is_removal: bool,
        prefix: str = "",
    ) -> Record | None:
        """Return the resource. ``named`` lists those in scope with the locator's name."""
        record = self._by_id(catalog, kind, is_removal, prefix) if self.id else None
        if record is None and not (self.id and is_removal):
            candidates = named()
            if self.by_content:
                taken = {catalog.current_id(claim) for claim in self.claimed if claim != self.handle}
                free = [item for item in candidates if item["id"] not in taken]
                candidates = list(filter(None, [pick(free)]))
                if self.is_wary and self.id and self.name and free and not candidates and kind != "loadbalancer":
                    advice = f"to restore it beside that, add the entry {{id: {free[0]['id']}, state: ignored}}"
                    raise InvalidInput(
                        [f"{prefix}id: is gone, and the {describe(kind, free[0])} is not like it; {advice}"]
                    )
                catalog.matched_by_content.update(ids_of(candidates) if self.id else ())
            if len(candidates) > 1:
                raise PossibleRace(f"{prefix}name: {ambiguity(kind, self.name, ids_of(candidates))}")
            record = candidates[0] if candidates else None
        elif record is None and self.name:
            gone = f"{prefix}id: there is no {NOUNS[kind]} {self.id!r}"
            catalog.warnings += [f"{gone}. The {describe(kind, item)} is another, so it stays." for item in named()]
        if record and is_removal and record["id"] in catalog.required_ids:
            raise InvalidInput(
                [f"{prefix}state: removes the {NOUNS[kind]} that {catalog.required_ids[record['id']]} refers to"]
            )
        return record

    def _by_id(self, catalog: Catalog, kind: str, is_removal: bool, prefix: str) -> Record | None:
        record = catalog.get(kind, catalog.only_planned(kind) if self.id == UNKNOWN else self.id)
        if record and not catalog.in_scope(kind, record):
            project = catalog.api.settings.enterprise_project_id
            raise InvalidInput([f"{prefix}id: the {describe(kind, record)} is not in the enterprise project {project}"])
        if record is None and is_removal:
            # A wrong endpoint or API version answers 404 too, but has no list.
            return next(iter(catalog.search(kind, id=self.id)), None) if LOOKS_LIKE_ID.fullmatch(self.id) else None
        if record is None and not self.by_content:
            raise InvalidInput([f"{prefix}id: there is no {NOUNS[kind]} {self.id!r}; to create one, give only a name"])
        return record


class Plannable:
    """What the engine can drive."""

    absent = False
    # Whether more is planned on its outcome, which must then have shown, whatever ``wait`` says.
    is_built_on = False

    @property
    def lock_names(self) -> list[str]:
        """Return what works that must not overlap have in common."""
        raise NotImplementedError

    @property
    def removes_by_name(self) -> bool:
        """Tell whether an "ok" says that something is absent."""
        return self.absent

    def assume_names(self, catalog: Catalog) -> None:
        """Add to the catalog's hearsay, if that saves a request."""

    def plan(self, catalog: Catalog) -> Plan:
        """Read what is needed and return the plan. This never writes."""
        raise NotImplementedError

    def review(self) -> None:
        """Have the last word on the latest plan, whose writes come next."""

    def finish(self, catalog: Catalog, result: Any) -> Any:
        """Wait for whatever it promises beyond its writes, and return the final result."""
        return result


class Task(Plannable):
    """The validated arguments of a writing module. Faults are left with the parser."""

    # The key of the module's result.
    returns = ""
    options: ClassVar[dict[str, Any]] = {}
    # Absent as part of a whole spec, not by its own state.
    is_torn_down = False
    # Part of a spec that puts back what a run has replaced.
    is_undo = False
    state_field = STATE
    # In an export, all names and ids of its kind. What has none of them may be this resource under a new name.
    siblings: set[str] | None = None

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        self.prefix = prefix
        self.state = spelled(self.state_field, arguments.get("state") or "present")
        self.absent = self.state == "absent"
        name, resource_id = arguments.get("name") or "", arguments.get("id") or ""
        self.locator = Locator(resource_id, name, by_content=not (name or resource_id))
        parser.fields((self.state_field, ID), arguments, prefix)

    @property
    def lock_names(self) -> list[str]:
        return [f"{self.returns} {self.locator.name or self.locator.id}"]

    def lifts(self, protection: str, wanted: Record) -> bool:
        """Tell whether a removal may first turn a protection off: a spec's entry has to ask for both, by id."""
        return bool(self.prefix and self.locator.id and not self.is_torn_down and wanted.get(protection) is False)

    def renamed(self, candidates: Callable[[], list[Record]], is_alike: Callable[[Record], bool]) -> Record | None:
        """Return the one resource outside an export that differs from this entry by its name alone."""
        if self.siblings is None or self.absent or self.locator.id or not self.locator.name:
            return None
        found = [item for item in candidates() if not self.siblings & {item["id"], item["name"]} and is_alike(item)]
        return found[0] if len(found) == 1 else None

    def references(self) -> Iterable[Reference]:
        """Return what it refers to, apart from its load balancer."""
        return ()

    def require_identity(self, parser: OptionParser) -> None:
        if self.locator.by_content:
            parser.errors.append(f"{self.prefix}name: is required, unless id is given")
