# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What each module takes and does. Nothing here knows whether it runs in a module process or in the controller."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ._engine.catalog import Catalog
from ._engine.converge import converge
from ._engine.plan import UNKNOWN, Change, Plan, changes_of, is_pending
from ._engine.task import STATE, Task
from ._errors import InvalidInput
from ._http.settings import CONNECTION_SPEC
from ._schema.field import Record
from ._schema.options import OptionParser, argument_spec
from ._service.apply import Service
from ._service.export import Export
from ._service.spec import FORMAT_VERSION, SPEC_OPTIONS, Spec
from ._tasks import queries
from ._tasks.certificate import CertificateTask
from ._tasks.listener import ListenerTask
from ._tasks.loadbalancer import LoadBalancerTask
from ._tasks.member import MemberTask
from ._tasks.policy import PolicyTask
from ._tasks.pool import PoolTask
from ._tasks.scope import FLAG, LOADBALANCER
from ._tasks.table import TableTask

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


def _diff(plan: Plan) -> Record:
    return {"before": plan.before, "after": plan.after} if plan.writes else {"before": {}, "after": {}}


def _writing(task_type: type[Task]) -> Module:
    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        task = task_type(arguments, parser)

        def job(run: Run) -> Record:
            if run.check_mode and is_pending(task.locator.id):
                plan = Plan(warnings=[f"id is {UNKNOWN}, so this task cannot be planned; a name could be."])
            elif run.check_mode:
                plan = task.plan(run.catalog)
                run.changes.update(dict.fromkeys(changes_of(plan.writes)))
            else:
                plan = converge(task, run.catalog, run.changes)
            run.catalog.warnings += plan.warnings
            run.diff = _diff(plan)
            return {task.returns: plan.result}

        return job

    return Module(task_type.options, prepare, writes=True)


def _reading(query: queries.Query) -> Module:
    def prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
        options = parser.fields(query.fields, arguments)
        return lambda run: {query.returns: query.run(run.catalog, options)}

    return Module(argument_spec(query.fields), prepare)


def _prepare_service(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    spec = Spec(arguments["spec"], parser.fields((STATE,), arguments).get("state") == "absent", parser)

    def job(run: Run) -> Record:
        service = Service(spec, run.catalog)
        service.plan()
        if run.check_mode:
            run.changes.update(
                dict.fromkeys(changes_of(write for _entry, plan in service.plans for write in plan.writes))
            )
        else:
            service.apply(run.changes)
        run.catalog.warnings += [warning for _entry, plan in service.plans for warning in plan.warnings]
        run.diff = [
            {**_diff(plan), "before_header": entry.title, "after_header": entry.title}
            for entry, plan in service.plans
            if plan.writes
        ]
        return service.results()

    return job


def _prepare_export(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    reference = parser.fields((LOADBALANCER,), arguments).get("loadbalancer_id", "")

    def job(run: Run) -> Record:
        loadbalancer_id = run.catalog.resolve("loadbalancer", reference, "loadbalancer")
        if is_pending(loadbalancer_id):
            empty: Record = {"certificates": [], "pools": [], "listeners": []}
            return {"service": {"format_version": FORMAT_VERSION, "loadbalancer": {"name": reference}, **empty}}
        loadbalancer = run.catalog.get("loadbalancer", loadbalancer_id)
        if loadbalancer is None:
            raise InvalidInput([f"loadbalancer: there is no load balancer {reference!r}"])
        return {"service": Export(run.catalog, loadbalancer, bool(arguments.get("exact"))).spec()}

    return job


MODULES = {
    "elb_pool": _writing(PoolTask),
    "elb_member": _writing(MemberTask),
    "elb_l7policy": _writing(PolicyTask),
    "elb_l7policies": _writing(TableTask),
    "elb_listener": _writing(ListenerTask),
    "elb_loadbalancer": _writing(LoadBalancerTask),
    "elb_certificate": _writing(CertificateTask),
    "elb_service": Module(
        {"spec": {"type": "dict", "required": True, "options": SPEC_OPTIONS}}, _prepare_service, writes=True
    ),
    "elb_pool_info": _reading(queries.POOLS),
    "elb_l7policy_info": _reading(queries.POLICIES),
    "elb_listener_info": _reading(queries.LISTENERS),
    "elb_loadbalancer_info": _reading(queries.LOADBALANCERS),
    "elb_certificate_info": _reading(queries.CERTIFICATES),
    "elb_service_info": Module(
        {"loadbalancer": {**argument_spec((LOADBALANCER,))["loadbalancer"], "required": True}, "exact": FLAG},
        _prepare_export,
    ),
}
