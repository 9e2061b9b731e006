# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The base of the tasks for certificates, IP address groups and TLS policies.

These resources belong to the cloud project, and not to one load balancer.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from .._engine.comparison import Comparison, compare, deletion, describe, describe_with_id, diff_view, join_names
from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import InUse, raise_if_any
from .._problems import Code, Problem
from .._schema.field import Record, Resource
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.scope import ID_OPTION


def listeners_using(catalog: Catalog, record: Record) -> list[Record]:
    """Return the listeners whose ids the record has under the key ``listeners``."""
    listener_ids = sorted(ids_of(record["listeners"]))
    if not listener_ids:
        return []
    return catalog.search_everywhere("listener", id=listener_ids)


class ProjectTask(Task):
    """Creates, updates or deletes a resource that belongs to the project, so that any listener can use it.

    A subclass sets ``resource``, from which ``returns`` and ``options`` follow. If the resource's record lists the
    listeners that use it, the subclass also defines ``_how_to_detach``. ``SecurityPolicyTask`` is a complete example.
    """

    resource: ClassVar[Resource]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.returns = cls.resource.kind
        cls.options = {**ID_OPTION, **argument_spec(cls.resource.fields)}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        super().__init__(arguments, parser, option_prefix)
        parser.require_version(self.resource.versions, f"any {self.resource.noun}")
        self._wanted = parser.resource(self.resource, arguments, option_prefix)
        self.require_identity(parser)

    def plan(self, catalog: Catalog) -> Plan:
        live = self.find(catalog)
        if not self.absent:
            return self._plan_present(catalog, live)
        return self._plan_removal(catalog, live) if live else Plan()

    def find(self, catalog: Catalog) -> Record | None:
        """Return the live resource that this task means."""

        def pick_by_content(candidates: list[Record]) -> Record | None:
            return next((candidate for candidate in candidates if self._has_wanted_content(catalog, candidate)), None)

        return self.locator.find(
            catalog,
            self.resource.kind,
            lambda: self._search_by_name(catalog),
            pick_by_content,
            self.absent,
            self.option_prefix,
        )

    def compare(self, catalog: Catalog, live: Record | None) -> Comparison:
        return compare(self.resource, live, self._wanted, catalog.dialect, self.option_prefix)

    def _search_by_name(self, catalog: Catalog) -> list[Record]:
        return catalog.search(self.resource.kind, name=self.locator.name)

    def _has_wanted_content(self, catalog: Catalog, live: Record) -> bool:
        """Tell whether ``live`` is the wanted resource, when the id and the name are not enough to identify it."""
        return not self.compare(catalog, live).differs

    def _plan_present(self, catalog: Catalog, live: Record | None) -> Plan:
        comparison = self.compare(catalog, live)
        raise_if_any(comparison.errors)
        comparison.warnings += self._warnings(catalog, comparison)
        return self._plan_from(catalog, comparison)

    def _plan_from(self, catalog: Catalog, comparison: Comparison) -> Plan:
        """Return the plan for a comparison that has no errors."""
        plan = Plan(comparison.after, warnings=comparison.warnings)
        existing_ids = [] if comparison.before else ids_of(self._search_by_name(catalog))
        plan.writes += comparison.writes({"name": self.locator.name}, existing_ids)
        plan.before, plan.after = comparison.diff_views(catalog.name_of)
        return plan

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        self._require_unused(catalog, live)
        return Plan(writes=[deletion(self.resource.kind, live)], before=diff_view(self.resource, live, catalog.name_of))

    def _require_unused(self, catalog: Catalog, live: Record) -> None:
        """Raise InUse if the record lists any listeners."""
        listener_ids = ids_of(live.get("listeners") or ())
        if not listener_ids:
            return
        # A listener that the search does not return is shown by its id alone.
        found = {listener["id"]: listener for listener in listeners_using(catalog, live)}
        names = sorted(
            describe_with_id("listener", found.get(listener["id"], listener)) for listener in live["listeners"]
        )
        text = (
            f"The {describe(self.resource.kind, live)} cannot be deleted, "
            f"because it is in use by the {join_names(names)}. {self._how_to_detach(catalog)}"
        )
        raise InUse(Problem(Code.IN_USE, f"{self.option_prefix}state", text, (live["id"], *listener_ids)))

    def _warnings(self, _catalog: Catalog, _comparison: Comparison) -> Iterable[Problem]:
        """Return the warnings that only this kind of resource has."""
        return ()

    def _how_to_detach(self, _catalog: Catalog) -> str:
        """Return a sentence that tells the user how to detach the resource from its listeners."""
        raise NotImplementedError
