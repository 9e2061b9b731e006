# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the engine needs from a task, and how a task finds its own resource.

- A spec describes a whole service for ``elb_service``. An entry is one resource in a spec, and is planned as a task.
- A stage is a group of entries that are applied together.
- An export is a spec that was generated from the live resources.
- To find a resource by content is to compare its settings with the task's, instead of relying on its id or name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Optional

from .._errors import InvalidInput, PossibleRace
from .._placeholders import UNKNOWN
from .._problems import Code, Problem
from .._resources.common import LOOKS_LIKE_ID
from .._resources.kinds import NOUNS
from .._schema.field import Field, Record
from .._schema.options import OptionParser, api_spelling
from .._state.catalog import Catalog, ambiguous_name
from .._state.reader import ids_among, ids_of
from .comparison import describe, describe_with_id
from .plan import Plan

STATE = Field("state", choices=("present", "absent"))
ID = Field("id")
# A kind, and a name or id.
Reference = tuple[str, str]
# Returns the record whose content is what the task describes, or None if there is no such record.
PickByContent = Callable[[list[Record]], Optional[Record]]


@dataclass(frozen=True)
class Locator:
    """Finds a task's resource by its id, or else by its exact name.

    If no resource has the given id, a removal finds nothing. It does not fall back to the name or the content,
    because such a resource may belong to somebody else.
    """

    id: str = ""
    name: str = ""
    # Whether to find the resource by content, because the id and the name are not enough. That is so if the resource
    # has no name, or if a spec restores a resource whose id may no longer exist.
    by_content: bool = False
    # The ids or placeholders of all entries of the spec. A search by content skips the resources of other entries.
    entry_ids: set[str] = field(default_factory=set)
    # This entry's own item in ``entry_ids``.
    entry_id: str = ""
    # Whether to refuse to create the resource again while another resource has its name but other content.
    refuses_same_name: bool = False

    def find(
        self,
        catalog: Catalog,
        kind: str,
        list_same_name: Callable[[], list[Record]],
        pick: PickByContent,
        is_removal: bool,
        option_prefix: str = "",
    ) -> Record | None:
        """Return the resource, or None if it does not exist.

        ``list_same_name`` lists the resources in the task's scope that have the locator's name.
        It is called only if needed. ``pick`` chooses among those resources in a search by content.
        """
        record = self._by_id(catalog, kind, is_removal, option_prefix) if self.id else None
        if record is None:
            if not (self.id and is_removal):
                record = self._by_name(catalog, kind, list_same_name(), pick, option_prefix)
            elif self.name:
                self._warn_about_same_name(catalog, kind, list_same_name(), option_prefix)
        if record and is_removal and record["id"] in catalog.required_ids:
            text = (
                f"The {describe(kind, record)} cannot be removed, "
                f"because {catalog.required_ids[record['id']]} refers to it."
            )
            raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, f"{option_prefix}state", text, (record["id"],)))
        return record

    def _by_id(self, catalog: Catalog, kind: str, is_removal: bool, option_prefix: str) -> Record | None:
        record = catalog.get(kind, catalog.single_planned_id(kind) if self.id == UNKNOWN else self.id)
        if record:
            if not catalog.in_scope(kind, record):
                enterprise_project = catalog.api.settings.enterprise_project_id
                text = f"The {describe(kind, record)} is not in the enterprise project {enterprise_project}."
                raise InvalidInput(Problem(Code.WRONG_RESOURCE, f"{option_prefix}id", text, (record["id"],)))
            return record
        if is_removal:
            # HTTP 404 may also mean a wrong endpoint or API version, and then the task must not report "ok".
            # So confirm it with a list request, which fails in those cases.
            listed = catalog.search(kind, id=self.id) if LOOKS_LIKE_ID.fullmatch(self.id) else []
            return listed[0] if listed else None
        if not self.by_content:
            text = f"There is no {NOUNS[kind]} {self.id!r}. To create a new {NOUNS[kind]}, give only a name."
            raise InvalidInput(Problem(Code.NOT_FOUND, f"{option_prefix}id", text, ids_among(self.id)))
        return None

    def _by_name(
        self, catalog: Catalog, kind: str, same_name: list[Record], pick: PickByContent, option_prefix: str
    ) -> Record | None:
        if self.by_content:
            return self._by_content(catalog, kind, same_name, pick, option_prefix)
        if len(same_name) > 1:
            raise PossibleRace(ambiguous_name(f"{option_prefix}name", kind, self.name, ids_of(same_name)))
        return same_name[0] if same_name else None

    def _by_content(
        self, catalog: Catalog, kind: str, same_name: list[Record], pick: PickByContent, option_prefix: str
    ) -> Record | None:
        unclaimed = self._unclaimed(catalog, same_name)
        record = pick(unclaimed)
        if record:
            if self.id:
                catalog.matched_by_content.add(record["id"])
            return record
        # The resource would be created again, next to a different resource that has the same name.
        if self.refuses_same_name and self.id and self.name and unclaimed and kind != "loadbalancer":
            other = unclaimed[0]
            entry = f"{{id: {other['id']}, state: ignored}}"
            text = (
                f"The {NOUNS[kind]} with this id no longer exists. "
                f"The {describe_with_id(kind, other)} has the same name, but other settings. "
                f"To restore the deleted {NOUNS[kind]} and keep both, add the entry {entry}."
            )
            raise InvalidInput(Problem(Code.WRONG_RESOURCE, f"{option_prefix}id", text, (other["id"],)))
        return None

    def _unclaimed(self, catalog: Catalog, records: list[Record]) -> list[Record]:
        """Return the records that belong to no other entry of the spec."""
        ids_of_other_entries = {
            catalog.current_id(entry_id) for entry_id in self.entry_ids if entry_id != self.entry_id
        }
        return [record for record in records if record["id"] not in ids_of_other_entries]

    def _warn_about_same_name(self, catalog: Catalog, kind: str, same_name: list[Record], option_prefix: str) -> None:
        for other in same_name:
            text = (
                f"There is no {NOUNS[kind]} {self.id!r}. "
                f"The {describe_with_id(kind, other)} has a different id, so it is not deleted."
            )
            catalog.warnings.append(
                Problem(Code.NOT_FOUND, f"{option_prefix}id", text, (*ids_among(self.id), other["id"]))
            )


class Plannable:
    """Anything that the engine can plan, apply and verify: a task, a stage of a spec, or a step of a release."""

    # Whether it removes its resource.
    absent = False
    # Whether later plans depend on its writes. Then the engine waits until reads show them, whatever ``wait`` says.
    is_built_on = False

    @property
    def lock_names(self) -> list[str]:
        """Return the names of the locks to hold. Two jobs that share a name do not run at the same time."""
        raise NotImplementedError

    @property
    def removes_by_name(self) -> bool:
        """Tell whether the task has to prove that no resource has some name.

        Such a task must not use the names that earlier tasks have cached, because they may be out of date.
        """
        return self.absent

    def assume_names(self, catalog: Catalog) -> None:
        """Add to the catalog's cached names, if that saves a request."""

    def plan(self, catalog: Catalog) -> Plan:
        """Read what is needed and return the plan. This never writes."""
        raise NotImplementedError

    def review(self) -> None:
        """Check the latest plan just before its writes are sent. Raise an error to stop them."""

    def finish(self, catalog: Catalog, result: Any) -> Any:
        """Wait for anything that is promised beyond the writes, such as healthy members. Return the final result."""
        return result


class Task(Plannable):
    """The validated arguments of a module that writes, or of one entry of a spec.

    The constructor does not raise for wrong arguments. It adds their errors to the parser.
    """

    # The key of the module's result.
    returns = ""
    # The module's options, as Ansible's argument spec.
    options: ClassVar[dict[str, Any]] = {}
    # Whether it is absent because the whole spec is absent, and not because of its own state.
    is_torn_down = False
    # Whether it is part of an undo, which is a spec that reverts an earlier run.
    is_undo = False
    state_field = STATE
    # In an export, the names and ids of all entries of its kind. A live resource that is not among them may be this
    # task's resource under a new name. None outside an export.
    exported_references: set[str] | None = None

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        self.option_prefix = option_prefix
        self.state = api_spelling(self.state_field, arguments.get("state") or "present")
        self.absent = self.state == "absent"
        name = arguments.get("name") or ""
        resource_id = arguments.get("id") or ""
        self.locator = Locator(resource_id, name, by_content=not (name or resource_id))
        parser.fields((self.state_field, ID), arguments, option_prefix)

    @property
    def is_in_spec(self) -> bool:
        """Tell whether the task is an entry of a spec, and not a module's own task."""
        return bool(self.option_prefix)

    @property
    def lock_names(self) -> list[str]:
        return [f"{self.returns} {self.locator.name or self.locator.id}"]

    def may_disable_protection(self, protection: str, wanted: Record) -> bool:
        """Tell whether a removal may first turn off the field ``protection``.

        Only a spec's entry may do that. The entry itself must give the id and ``state: absent``, and must set the
        field to false.
        """
        if not self.is_in_spec or not self.locator.id or self.is_torn_down:
            return False
        return wanted.get(protection) is False

    def find_renamed(self, candidates: Callable[[], list[Record]], is_alike: Callable[[Record], bool]) -> Record | None:
        """Return the live resource that the export does not list, and that differs from this entry only by its name.

        Return None if there are several such resources.
        """
        if self.exported_references is None or self.absent or self.locator.id or not self.locator.name:
            return None
        found = []
        for record in candidates():
            is_listed = record["id"] in self.exported_references or record["name"] in self.exported_references
            if not is_listed and is_alike(record):
                found.append(record)
        return found[0] if len(found) == 1 else None

    def references(self) -> Iterable[Reference]:
        """Return the resources that the task refers to, apart from its load balancer."""
        return ()

    def require_identity(self, parser: OptionParser) -> None:
        """Add an error if the task has neither a name nor an id."""
        if self.locator.by_content:
            text = "This option is required unless id is given."
            parser.errors.append(Problem(Code.MISSING_OPTION, f"{self.option_prefix}name", text))
