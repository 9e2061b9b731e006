# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The modules ``elb_service`` and ``elb_service_info``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._engine.task import STATE
from .._errors import InvalidInput
from .._schema.arguments import described_value
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._service.apply import Service
from .._service.approval import DIGEST
from .._service.export import Export
from .._service.format import with_format_version
from .._service.planned_run import PlannedRun
from .._service.portable import PortableExport
from .._service.spec import SPEC_OPTIONS, Spec
from .._service.undo import nothing_to_undo
from .._service.undo_file import ORIGIN_VARIABLE, UndoFile
from .._state.catalog import Catalog
from .._tasks.scope import FLAG, LOADBALANCER
from .controller import Controller
from .jobs import STATE_OPTION, Job, Module, Run, diff_of


def _prepare_service(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    spec = Spec(arguments["spec"], parser.fields((STATE,), arguments).get("state") == "absent", parser)

    approved = arguments.get("approved_plan")
    if approved is not None and not DIGEST.fullmatch(approved.strip()):
        rule = "must be the plan that an earlier run returned, which starts with sha256:"
        parser.errors.append(f"approved_plan: {rule}, not {described_value(approved, {})}")

    def job(run: Run) -> Record:
        run.reports["undo"] = nothing_to_undo()
        undo_file = _undo_file(run.controller, spec)
        _require_project(run.controller.undo_project_id, run.catalog)
        service = Service(spec, run.catalog)
        service.plan()
        proposal = PlannedRun(service, run.reports)
        if approved is not None:
            proposal.hold_to(approved.strip())
        if not run.check_mode:
            try:
                proposal.carry_out(run.journal, undo_file)
            finally:
                if undo_file:
                    run.reports["undo_file"] = undo_file.report()
        elif any(plan.writes for plan in service.plans.values()):
            proposal.foretell()
            run.run_cache.keep_plans()
            run.journal.record(change for plan in service.plans.values() for change in plan.changes)
        run.catalog.warnings += [warning for plan in service.plans.values() for warning in plan.warnings]
        run.diff = [
            {**diff_of(plan), "before_header": entry.title, "after_header": entry.title}
            for entry, plan in service.plans.items()
            if plan.writes
        ]
        return service.results()

    return job


def _require_project(project_id: str, catalog: Catalog) -> None:
    client = catalog.api.client
    is_known = client.settings.project_id or client.settings.project_name
    if project_id and is_known and client.project_id != project_id:
        rule = f"this undo is for the project {project_id}, not for the project {client.project_label}"
        raise InvalidInput([f"{ORIGIN_VARIABLE}: {rule}"])


def _undo_file(controller: Controller, spec: Spec) -> UndoFile | None:
    if not controller.undo_path:
        return None
    return UndoFile(controller.undo_path, "undo" if spec.is_undo else "apply", controller.applies_undo_file)


def _prepare_export(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    reference = parser.fields((LOADBALANCER,), arguments).get("loadbalancer_id", "")

    def job(run: Run) -> Record:
        loadbalancer_id = run.catalog.resolve("loadbalancer", reference, "loadbalancer")
        if loadbalancer_id in run.catalog.overlay.unresolved:
            empty: Record = {"certificates": [], "pools": [], "listeners": []}
            return {"service": with_format_version({"loadbalancer": {"name": reference}, **empty})}
        loadbalancer = run.catalog.get("loadbalancer", loadbalancer_id)
        if loadbalancer is None:
            raise InvalidInput([f"loadbalancer: there is no load balancer {reference!r}"])
        export = PortableExport if arguments.get("portable") else Export
        return {"service": export(run.catalog, loadbalancer, bool(arguments.get("exact"))).spec()}

    return job


SERVICE = Module(
    {
        **STATE_OPTION,
        "approved_plan": {"type": "str"},
        "spec": {"type": "dict", "required": True, "options": SPEC_OPTIONS},
    },
    _prepare_service,
    writes=True,
)
EXPORT = Module(
    {
        "loadbalancer": {**argument_spec((LOADBALANCER,))["loadbalancer"], "required": True},
        "exact": FLAG,
        "portable": FLAG,
    },
    _prepare_export,
)
