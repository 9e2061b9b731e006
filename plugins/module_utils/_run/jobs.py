# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a module takes and does. Nothing here knows whether it runs in a module process or in the controller."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._engine.converge import converge
from .._engine.plan import UNKNOWN, Change, Plan, is_pending
from .._engine.task import Task
from .._http.settings import CONNECTION_SPEC
from .._picture.catalog import Catalog
from .._schema.field import Record
from .._schema.options import OptionParser

STATE_OPTION = {"state": {"type": "str", "default": "present"}}


@dataclass
class Run:
    """One run of a module. ``changes`` are those made so far, or in check mode those that would be."""

    catalog: Catalog
    check_mode: bool
    changes: dict[Change, None] = field(default_factory=dict)
    diff: Any = None


Job = Callable[[Run], Record]


@dataclass(frozen=True)
class Module:
    """``prepare`` validates the arguments without I/O and returns the work."""

    options: Mapping[str, Any]
    prepare: Callable[[Mapping[str, Any], OptionParser], Job]
    writes: bool = False

    @property
    def argument_spec(self) -> dict[str, Any]:
        return {**CONNECTION_SPEC, **(STATE_OPTION if self.writes else {}), **self.options}


def diff_of(plan: Plan) -> Record:
    return {"before": plan.before, "after": plan.after} if plan.writes else {"before": {}, "after": {}}


def writing(task_type: type[Task]) -> Module:
    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        task = task_type(arguments, parser)

        def job(run: Run) -> Record:
            if run.check_mode and is_pending(task.locator.id):
                plan = Plan(warnings=[f"id is {UNKNOWN}, so this task cannot be planned; a name could be."])
            elif run.check_mode:
                plan = task.plan(run.catalog)
                run.changes.update(dict.fromkeys(plan.changes))
            else:
                plan = converge(task, run.catalog, run.changes)
            run.catalog.warnings += plan.warnings
            run.diff = diff_of(plan)
            return {task.returns: plan.result}

        return job

    return Module(task_type.options, prepare, writes=True)
