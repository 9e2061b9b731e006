# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a module accepts and does. This code runs the same in a module process and in the controller.

A "job" is the function that does a module's work. A ``Run`` is the state of one call of that function, and not the
whole ansible-playbook run. A ``Task`` makes the plan for one resource.
The "run cache" is the data that all tasks of the ansible-playbook run share: the login, names and plans.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._cache.run_cache import RunCache
from .._engine.converge import converge, make_plan
from .._engine.effects import as_assumed
from .._engine.journal import Journal
from .._engine.plan import Plan
from .._engine.task import Task
from .._http.settings import CONNECTION_SPEC
from .._placeholders import UNKNOWN
from .._problems import Code, Problem
from .._releases.writer import Writer
from .._resources.kinds import RESOURCES
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._tasks.query import Query
from .controller import Controller

STATE_OPTION = {"state": {"type": "str", "default": "present"}}


@dataclass
class Run:
    """Everything that one execution of a module works with."""

    catalog: Catalog
    run_cache: RunCache
    check_mode: bool
    controller: Controller
    # The changes made so far. In check mode, the changes that would be made.
    journal: Journal = field(default_factory=Journal)
    # What --diff shows: one before and after, or a list of them.
    diff: Record | list[Record] | None = None
    # Keys that are added to the result, even if the job fails.
    reports: Record = field(default_factory=dict)

    @contextlib.contextmanager
    def writer(self) -> Iterator[Writer]:
        """For a job that applies several plans. Later tasks of a dry run see all of them, even if the job fails."""
        try:
            yield Writer(self.catalog, self.journal, self.check_mode)
        finally:
            if self.check_mode and self.journal.made:
                self.run_cache.save_plans()


# Does a module's work, and returns the keys of the result that are the module's own.
Job = Callable[[Run], Record]


@dataclass(frozen=True)
class Module:
    """One Ansible module."""

    # The argument spec, without the connection options.
    options: Mapping[str, Any]
    # Validates the arguments without any request, and returns the job. Errors go to the parser.
    prepare: Callable[[Mapping[str, Any], OptionParser], Job]
    # Whether the module can change the cloud.
    writes: bool = False

    @property
    def argument_spec(self) -> dict[str, Any]:
        return {**CONNECTION_SPEC, **self.options}


def diff_of(plan: Plan) -> Record:
    if not plan.writes:
        return {"before": {}, "after": {}}
    return {"before": plan.before, "after": plan.after}


def writing(task_type: type[Task]) -> Module:
    """Return the module that manages a resource, such as ``elb_pool``."""

    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        task = task_type(arguments, parser)
        return lambda run: _run_task(task, run)

    return Module({**STATE_OPTION, **task_type.options}, prepare, writes=True)


def _run_task(task: Task, run: Run) -> Record:
    # Only the modules for one resource use cached names. An info module or ``elb_service`` looks up just one name,
    # and its answer may lead to a write.
    run.run_cache.load_names()
    plan = _predict(task, run) if run.check_mode else converge(task, run.catalog, run.journal)
    if not run.journal.made:
        run.run_cache.save_names()
    run.catalog.warnings += plan.warnings
    run.diff = diff_of(plan)
    return {task.returns: plan.result}


def _predict(task: Task, run: Run) -> Plan:
    """Plan the task in check mode, and save the plan for the later tasks of the dry run."""
    if task.locator.id == UNKNOWN and not run.catalog.single_planned_id(task.returns):
        text = f"The value is {UNKNOWN}, so this task cannot be planned. To get a plan, give the name instead."
        return Plan(warnings=[Problem(Code.NOT_VERIFIED, "id", text)])
    plan = make_plan(task, run.catalog)
    if plan.writes:
        run.run_cache.save_plans(plan)
        run.journal.record(plan.changes)
        plan.result = as_assumed(run.catalog, task.returns, plan.result)
    return plan


def reading(query: Query) -> Module:
    """Return the module that only looks resources up, such as ``elb_pool_info``."""

    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        resource = RESOURCES[query.kind]
        parser.require_version(resource.versions, f"any {resource.noun}")
        options = parser.fields(query.fields, arguments)
        return lambda run: {query.returns: query.run(run.catalog, options)}

    return Module(argument_spec(query.fields), prepare)
