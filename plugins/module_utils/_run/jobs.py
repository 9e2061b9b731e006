# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a module takes and does. Nothing here knows whether it runs in a module process or in the controller."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._cache.run_cache import RunCache
from .._engine.converge import converge, planned
from .._engine.effects import as_assumed
from .._engine.journal import Journal
from .._engine.plan import Plan
from .._engine.task import Task
from .._http.settings import CONNECTION_SPEC
from .._placeholders import UNKNOWN
from .._releases.writer import Writer
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._tasks.query import Query
from .controller import Controller

STATE_OPTION = {"state": {"type": "str", "default": "present"}}


@dataclass
class Run:
    """One run of a module. The journal has the changes made so far, or in check mode those that would be."""

    catalog: Catalog
    run_cache: RunCache
    check_mode: bool
    controller: Controller
    journal: Journal = field(default_factory=Journal)
    diff: Any = None
    # What the result has after a failure too.
    reports: Record = field(default_factory=dict)

    @contextlib.contextmanager
    def writer(self) -> Iterator[Writer]:
        """For a job of several works. A dry run's later tasks see them all, also those before a failure."""
        try:
            yield Writer(self.catalog, self.journal, self.check_mode)
        finally:
            if self.check_mode and self.journal.made:
                self.run_cache.keep_plans()


Job = Callable[[Run], Record]


@dataclass(frozen=True)
class Module:
    """``prepare`` validates the arguments without I/O and returns the work."""

    options: Mapping[str, Any]
    prepare: Callable[[Mapping[str, Any], OptionParser], Job]
    writes: bool = False

    @property
    def argument_spec(self) -> dict[str, Any]:
        return {**CONNECTION_SPEC, **self.options}


def diff_of(plan: Plan) -> Record:
    return {"before": plan.before, "after": plan.after} if plan.writes else {"before": {}, "after": {}}


def writing(task_type: type[Task]) -> Module:
    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        task = task_type(arguments, parser)

        def job(run: Run) -> Record:
            # Only here: what a query or a spec finds may lead to a write, and they look up just one name.
            run.run_cache.recall_names()
            plan = _foretold(task, run) if run.check_mode else converge(task, run.catalog, run.journal)
            if not run.journal.made:
                run.run_cache.keep_names()
            run.catalog.warnings += plan.warnings
            run.diff = diff_of(plan)
            return {task.returns: plan.result}

        return job

    return Module({**STATE_OPTION, **task_type.options}, prepare, writes=True)


def _foretold(task: Task, run: Run) -> Plan:
    if task.locator.id == UNKNOWN and not run.catalog.only_planned(task.returns):
        return Plan(warnings=[f"id is {UNKNOWN}, so this task cannot be planned; a name could be."])
    plan = planned(task, run.catalog)
    if plan.writes:
        run.run_cache.keep_plans(plan)
        run.journal.record(plan.changes)
        plan.result = as_assumed(run.catalog, task.returns, plan.result)
    return plan


def reading(query: Query) -> Module:
    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        parser.require_version(RESOURCES[query.kind].versions, f"any {NOUNS[query.kind]}")
        options = parser.fields(query.fields, arguments)
        return lambda run: {query.returns: query.run(run.catalog, options)}

    return Module(argument_spec(query.fields), prepare)
