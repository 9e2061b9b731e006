# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run a module's job and shape its result, for success and failure alike."""

from __future__ import annotations

import contextlib
import os
import re
import traceback
from collections.abc import Iterator, Mapping
from typing import Any

from .._api.elb import Api
from .._cache.payload import CachePayload
from .._cache.run_cache import RunCache
from .._errors import ElbError, raise_if_any
from .._http.answers import redact
from .._http.client import Client
from .._http.settings import Settings, load_settings
from .._placeholders import UNKNOWN, kind_of, without_placeholders
from .._pools.health import with_expected_health
from .._problems import Problem
from .._schema.field import Record
from .._schema.options import OptionParser
from .._state.catalog import Catalog
from .controller import Controller, watching_run
from .jobs import Job, Module, Run

# Messages are put together from many faults and causes, so their words are all that is left to go by.
MAY_BE_ELSEWHERE = re.compile(r"there is no |HTTP 40[13]|ELB\.9808|/v3/auth/")


@contextlib.contextmanager
def connect(
    settings: Settings, warnings: list[Problem], secrets: set[str], allows_unresolved: bool = False
) -> Iterator[Catalog]:
    with contextlib.closing(Client(settings, warnings, secrets)) as client:
        yield Catalog(Api(client), warnings, allows_unresolved)


def execute(
    module: Module,
    arguments: Mapping[str, Any],
    check_mode: bool,
    diff_mode: bool,
    verbose: bool = False,
    payload: CachePayload | None = None,
    controller: Controller | None = None,
) -> Record:
    """Return the task's result, with ``failed`` and ``warnings`` where they apply. It never raises.

    With ``verbose``, the key ``target`` says where the task has acted. ``payload`` is the run's memory.
    """
    warnings: list[Problem] = []
    secrets: set[str] = set()
    settings = run = None
    controller = controller or Controller()
    try:
        settings = load_settings(arguments, os.environ, warnings)
        parser = OptionParser(settings.dialect)
        job = module.prepare(arguments, parser)
        warnings += parser.warnings
        raise_if_any(parser.errors)
        connection = connect(settings, warnings, secrets, allows_unresolved=check_mode)
        with watching_run(controller.run_lock) as require_run, connection as catalog:
            catalog.api.client.before_request = require_run
            run = Run(catalog, RunCache(payload or CachePayload(), catalog), check_mode, controller)
            result: Record = _remembering(job, run, sees_plans=check_mode or not module.writes)
        if diff_mode and module.writes:
            result["diff"] = run.diff
    except ElbError as error:
        message = with_target(str(error), _target(settings, run))
        result = {"failed": True, "msg": message, **error.details()}
    except Exception as error:  # The changes made so far must reach the user, whatever went wrong.
        message = f"Unexpected {type(error).__name__}: {error}. The server's answer may not be that of ELB."
        result = {"failed": True, "msg": message, "exception": redact(traceback.format_exc(), secrets)}
    target = _target(settings, run)
    if verbose and target:
        result["target"] = target
    result.update(run.reports if run else {})
    changes = [run.journal.as_made(change).as_result() for change in run.journal.made] if run else []
    result["changed"] = bool(changes)
    if module.writes:
        result["changes"] = changes
    if warnings:
        result["warnings"] = [with_target(warning, target) for warning in dict.fromkeys(map(str, warnings))]
    # Everything that a task returns passes through here, so no internal placeholder gets out.
    shown: Record = public_result(_with_final_messages(result, run, secrets))
    return shown


def _with_final_messages(result: Record, run: Run | None, secrets: set[str]) -> Record:
    """Return the result with no secret in its messages, and with the name of each planned resource that has one."""

    def name_of(placeholder: str) -> str:
        return run.catalog.name_of(kind_of(placeholder), placeholder) if run else UNKNOWN

    def final(message: str) -> str:
        return redact(without_placeholders(message, name_of), secrets)

    result = dict(result)
    if "msg" in result:
        result["msg"] = final(result["msg"])
    if "warnings" in result:
        result["warnings"] = [final(warning) for warning in result["warnings"]]
    return result


def _remembering(job: Job, run: Run, sees_plans: bool) -> Record:
    run.run_cache.recall_login()
    try:
        if sees_plans:
            run.run_cache.recall_plans()
        return job(run)
    finally:
        run.run_cache.keep_login()
        run.run_cache.drop_outdated_plans(run.journal.plans)


def _target(settings: Settings | None, run: Run | None) -> str:
    return run.catalog.api.client.target if run else settings.describe() if settings else ""


def with_target(message: str, target: str) -> str:
    """Say where the task has looked, if a wrong account or project could explain the message."""
    return f"{message.rstrip('.')}. {target}" if MAY_BE_ELSEWHERE.search(message) else message


def public_result(value: Any) -> Any:
    """Return a copy without the underscored keys of records, and with one text for all that is not known yet."""
    if isinstance(value, dict):
        record = with_expected_health(value) if "health" in value else value
        shown = {public_result(key): public_result(item) for key, item in record.items() if not key.startswith("_")}
        # A result has a listener's groups as the API writes them.
        return {**shown, "ipgroup_id": ",".join(shown["ipgroup_id"])} if "ipgroup_id" in shown else shown
    if isinstance(value, list):
        return [public_result(item) for item in value]
    return without_placeholders(value) if isinstance(value, str) else value
