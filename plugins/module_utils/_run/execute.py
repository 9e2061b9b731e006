# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run a module's job and build the task's result, after a success and after a failure.

A "job" is the function that does a module's work. A ``Run`` is the state of one call of that function.
The "catalog" reads and caches the cloud's resources. The "target" is the account, project and region of the task.
A "placeholder" stands in for the id of a resource that is only planned. Users must never see its internal form.
"""

from __future__ import annotations

import contextlib
import os
import traceback
from collections.abc import Iterable, Iterator, Mapping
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
from .._problems import Code, Problem
from .._schema.field import Record
from .._schema.options import OptionParser
from .._state.catalog import Catalog
from .controller import Controller, watching_run
from .jobs import Job, Module, Run

# A wrong account or project could explain these, so their message says where the task has acted.
MAY_BE_WRONG_TARGET = (Code.NOT_FOUND, Code.DENIED, Code.REAL_RUN_WOULD_FAIL)


@contextlib.contextmanager
def connect(
    settings: Settings, warnings: list[Problem], secrets: set[str], allows_unresolved: bool = False
) -> Iterator[Catalog]:
    """Yield a catalog of the cloud. It adds to ``warnings``, and to ``secrets`` whatever no message may show."""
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
    """Return the task's result, with ``failed`` and ``warnings`` where they apply. This never raises an Exception.

    With ``verbose``, the key ``target`` says where the task has acted. ``payload`` is the run cache.
    """
    execution = _Execution(module, controller or Controller())
    try:
        result = execution.run(arguments, check_mode, diff_mode, payload or CachePayload())
    except ElbError as error:
        result = execution.failure(error)
    except Exception as error:
        # The changes made so far must reach the user, whatever went wrong.
        result = execution.failure(_as_bug(error))
        result["exception"] = redact(traceback.format_exc(), execution.secrets)
    if verbose and execution.target_description:
        result["target"] = execution.target_description
    return execution.completed(result)


class _Execution:
    """Collects what the result needs, so that it is available even if the job raises."""

    def __init__(self, module: Module, controller: Controller) -> None:
        self._module = module
        self._controller = controller
        self._warnings: list[Problem] = []
        self.secrets: set[str] = set()
        # These are None until the task has got that far.
        self._settings: Settings | None = None
        self._run: Run | None = None

    @property
    def target_description(self) -> str:
        """Return a sentence that says where the task acts, as far as that is known."""
        if self._run:
            return self._run.catalog.api.client.target_description
        return self._settings.describe() if self._settings else ""

    def run(self, arguments: Mapping[str, Any], check_mode: bool, diff_mode: bool, payload: CachePayload) -> Record:
        self._settings = load_settings(arguments, os.environ, self._warnings)
        parser = OptionParser(self._settings.dialect)
        job = self._module.prepare(arguments, parser)
        self._warnings += parser.warnings
        raise_if_any(parser.errors)

        connection = connect(self._settings, self._warnings, self.secrets, allows_unresolved=check_mode)
        with watching_run(self._controller.run_lock) as raise_if_run_has_ended, connection as catalog:
            catalog.api.client.before_request = raise_if_run_has_ended
            self._run = Run(catalog, RunCache(payload, catalog), check_mode, self._controller)
            result = _run_with_cache(job, self._run, loads_earlier_plans=check_mode or not self._module.writes)
        if diff_mode and self._module.writes:
            result["diff"] = self._run.diff
        return result

    def failure(self, error: ElbError) -> Record:
        return {"failed": True, "msg": with_target(error, self.target_description), **error.details()}

    def completed(self, result: Record) -> Record:
        """Return the result with the changes and the warnings, as the user may see it."""
        changes = []
        if self._run:
            result.update(self._run.reports)
            journal = self._run.journal
            changes = [journal.as_made(change).as_result() for change in journal.made]
        result["changed"] = bool(changes)
        if self._module.writes:
            result["changes"] = changes
        if "msg" in result:
            result["msg"] = self._public_message(result["msg"])
        if self._warnings:
            result["warnings"] = self._public_warnings(self._warnings)
        if self._controller.lists_obstacles:
            obstacles = [warning for warning in self._warnings if warning.code is Code.REAL_RUN_WOULD_FAIL]
            result["obstacles"] = self._public_warnings(obstacles)
        # Everything that a task returns passes through here, so no internal placeholder gets out.
        public: Record = public_result(result)
        return public

    def _public_warnings(self, warnings: Iterable[Problem]) -> list[str]:
        messages = dict.fromkeys(with_target(warning, self.target_description) for warning in warnings)
        return [self._public_message(message) for message in messages]

    def _public_message(self, message: str) -> str:
        """Return the message without secrets, and with names in place of the placeholders of planned resources."""
        return redact(without_placeholders(message, self._name_of), self.secrets)

    def _name_of(self, placeholder: str) -> str:
        if not self._run:
            return UNKNOWN
        return self._run.catalog.name_of(kind_of(placeholder), placeholder)


def _run_with_cache(job: Job, run: Run, loads_earlier_plans: bool) -> Record:
    run.run_cache.load_login()
    try:
        if loads_earlier_plans:
            run.run_cache.load_plans()
        return job(run)
    finally:
        run.run_cache.save_login()
        run.run_cache.drop_outdated_plans(run.journal.plans)


def _as_bug(error: Exception) -> ElbError:
    """Wrap an exception that no code has expected. Bad options and bad answers of the server raise an ElbError."""
    text = (
        f"Unexpected {type(error).__name__}: {error}. This is a bug in elbkit.cloud. "
        "Please report it, with the traceback that -vvv shows."
    )
    return ElbError(Problem(Code.BUG, "", text))


def with_target(subject: ElbError | Problem, target: str) -> str:
    """Return the message of an error or warning. Add ``target`` if a wrong account or project could explain it."""
    problems = subject.problems if isinstance(subject, ElbError) else [subject]
    if target and any(problem.code in MAY_BE_WRONG_TARGET for problem in problems):
        return f"{subject} {target}"
    return str(subject)


def public_result(value: Any) -> Any:
    """Return a copy of a result without the keys that start with "_". Each placeholder becomes UNKNOWN."""
    if isinstance(value, str):
        return without_placeholders(value)
    if isinstance(value, list):
        return [public_result(item) for item in value]
    if not isinstance(value, dict):
        return value
    record = with_expected_health(value) if "health" in value else value
    public = {public_result(key): public_result(item) for key, item in record.items() if not key.startswith("_")}
    if "ipgroup_id" in public:
        # A result has a listener's IP address groups as the API writes them, in one text.
        public["ipgroup_id"] = ",".join(public["ipgroup_id"])
    return public
