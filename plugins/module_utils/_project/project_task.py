# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task for a resource of the project that names the listeners which use it: an IP group or a TLS policy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from .._engine.comparison import Comparison, compare, deletion, describe, join_names, view
from .._engine.plan import Plan
from .._engine.task import Task
from .._errors import InUse, raise_if_any
from .._resources.kinds import NOUNS
from .._resources.security_policy import SECURITY_POLICY
from .._schema.field import Record, Resource
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .._tasks.scope import ID_OPTION


def listeners_using(catalog: Catalog, record: Record) -> list[Record]:
    ids = sorted(ids_of(record["listeners"]))
    return catalog.search_everywhere("listener", id=ids) if ids else []


class ProjectTask(Task):
    resource: ClassVar[Resource]

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__(arguments, parser, prefix)
        parser.require_version(self.resource.versions, f"any {NOUNS[self.returns]}")
        self._wanted = parser.resource(self.resource, arguments, prefix)
        self.require_identity(parser)

    def find(self, catalog: Catalog) -> Record | None:
        def pick(found: list[Record]) -> Record | None:
            return next((item for item in found if not self.compare(catalog, item).differs), None)

        return self.locator.find(catalog, self.returns, lambda: self._named(catalog), pick, self.absent, self.prefix)

    def compare(self, catalog: Catalog, live: Record | None) -> Comparison:
        return compare(self.resource, live, self._wanted, catalog.dialect, self.prefix)

    def plan(self, catalog: Catalog) -> Plan:
        live = self.find(catalog)
        if self.absent:
            return self._plan_removal(catalog, live) if live else Plan()
        comparison = self.compare(catalog, live)
        raise_if_any(comparison.errors)
        plan = Plan(
            comparison.after,
            warnings=[*comparison.warnings, *self._warnings(catalog, comparison)],
        )
        plan.writes += comparison.writes({"name": self.locator.name}, () if live else ids_of(self._named(catalog)))
        plan.before, plan.after = comparison.views(catalog.name_of)
        return plan

    def _warnings(self, _catalog: Catalog, _delta: Comparison) -> list[str]:
        return []

    def _detachment(self, _catalog: Catalog) -> str:
        raise NotImplementedError

    def _named(self, catalog: Catalog) -> list[Record]:
        return catalog.search(self.returns, name=self.locator.name)

    def _plan_removal(self, catalog: Catalog, live: Record) -> Plan:
        if live["listeners"]:
            known = {item["id"]: item for item in listeners_using(catalog, live)}
            users = sorted(describe("listener", known.get(item["id"], item)) for item in live["listeners"])
            rule = f"is in use by the {join_names(users)}; a listener lets go of it with {self._detachment(catalog)}"
            raise InUse([f"{self.prefix}state: the {describe(self.returns, live)} {rule}"])
        return Plan(None, [deletion(self.returns, live)], view(self.resource, live, catalog.name_of))


class SecurityPolicyTask(ProjectTask):
    returns = "security_policy"
    resource = SECURITY_POLICY
    options = {**ID_OPTION, **argument_spec(SECURITY_POLICY.fields)}

    def _detachment(self, _catalog: Catalog) -> str:
        return 'security_policy: ""'
