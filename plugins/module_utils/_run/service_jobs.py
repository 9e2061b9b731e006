# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The modules ``elb_service`` and ``elb_service_info``.

A "spec" describes a whole service: a load balancer and everything that belongs to it. An "entry" is one resource in
the spec. An "undo" is a spec that reverts the changes of an earlier run. A "teardown" deletes the service.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from .._engine.task import STATE
from .._errors import InvalidInput
from .._problems import Code, Problem
from .._schema.arguments import described_value
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._service.apply import Service
from .._service.approval import DIGEST
from .._service.export import Export, empty_export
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
    is_teardown = parser.fields((STATE,), arguments).get("state") == "absent"
    spec = Spec(arguments["spec"], is_teardown, parser)
    return partial(_run_service, spec, _approved_digest(arguments, parser))


def _approved_digest(arguments: Mapping[str, Any], parser: OptionParser) -> str | None:
    given: str | None = arguments.get("approved_plan")
    if given is None:
        return None
    if not DIGEST.fullmatch(given.strip()):
        text = (
            f"The value must be the plan that an earlier run returned, not {described_value(given, option={})}. "
            "A plan starts with 'sha256:'."
        )
        parser.errors.append(Problem(Code.INVALID_VALUE, "approved_plan", text))
    return given.strip()


def _run_service(spec: Spec, approved_digest: str | None, run: Run) -> Record:
    run.reports["undo"] = nothing_to_undo()
    undo_file = _undo_file(run.controller, spec)
    _require_project(run.controller.undo_project_id, run.catalog)
    service = Service(spec, run.catalog)
    service.plan()
    planned_run = PlannedRun(service, run.reports)
    if approved_digest is not None:
        planned_run.require_approval(approved_digest)
    if run.check_mode:
        _predict(service, planned_run, run)
    else:
        try:
            planned_run.apply(run.journal, undo_file)
        finally:
            if undo_file:
                run.reports["undo_file"] = undo_file.report()
    run.diff = []
    for entry, plan in service.plans.items():
        run.catalog.warnings += plan.warnings
        if plan.writes:
            run.diff.append({**diff_of(plan), "before_header": entry.title, "after_header": entry.title})
    return service.results()


def _predict(service: Service, planned_run: PlannedRun, run: Run) -> None:
    """Report what the real run would do, and let the later tasks of the dry run see it."""
    if not any(plan.writes for plan in service.plans.values()):
        return
    planned_run.predict_undo()
    run.run_cache.save_plans()
    for plan in service.plans.values():
        run.journal.record(plan.changes)


def _require_project(undo_project_id: str, catalog: Catalog) -> None:
    """Refuse an undo that was saved for another project."""
    client = catalog.api.client
    is_project_known = bool(client.settings.project_id or client.settings.project_name)
    if undo_project_id and is_project_known and client.project_id != undo_project_id:
        text = f"This undo is for the project {undo_project_id}, not for the project {client.project_label}."
        raise InvalidInput(Problem(Code.WRONG_RESOURCE, ORIGIN_VARIABLE, text))


def _undo_file(controller: Controller, spec: Spec) -> UndoFile | None:
    if not controller.undo_path:
        return None
    run_type = "undo" if spec.is_undo else "apply"
    return UndoFile(controller.undo_path, run_type, is_input=controller.applies_undo_file)


def _prepare_export(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    reference = parser.fields((LOADBALANCER,), arguments).get("loadbalancer_id", "")
    export_type = PortableExport if arguments.get("portable") else Export

    def job(run: Run) -> Record:
        loadbalancer_id = run.catalog.resolve("loadbalancer", reference, path="loadbalancer")
        # A dry run has not found the name. The load balancer may exist by the time of the real run.
        if loadbalancer_id in run.catalog.overlay.unresolved:
            return {"service": empty_export(reference)}
        loadbalancer = run.catalog.get("loadbalancer", loadbalancer_id)
        if loadbalancer is None:
            raise InvalidInput(Problem(Code.NOT_FOUND, "loadbalancer", f"There is no load balancer {reference!r}."))
        export = export_type(run.catalog, loadbalancer, exact=bool(arguments.get("exact")))
        return {"service": export.spec()}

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
