# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The option ``access_log`` of a load balancer. The API's name for an access log is logtank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .._engine.comparison import Comparison, compare, deletion, diff_view
from .._engine.plan import Plan
from .._engine.task import Task
from .._engine.writes import Write
from .._errors import InvalidInput, PossibleRace, optional_read, raise_if_any
from .._http.hints import Hint
from .._problems import Code, Problem
from .._resources.logtank import LOGTANK
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of

STREAM_HINT = Hint("Check that the log stream is in the log group.")
LISTENER_HINT = Hint("Some clouds need an HTTP or HTTPS listener before they accept an access log.")
ACCESS_LOG_OPTION = {"access_log": {"type": "dict", "options": argument_spec(LOGTANK.fields)}}


def readable_logs(catalog: Catalog, **filters: str) -> list[Record] | None:
    """Return the access logs, or None if this user or cloud cannot list them.

    This is for tasks that do not have the option ``access_log``, and so must work without that permission.
    """
    if not catalog.dialect.is_one_of(LOGTANK.versions):
        return None
    return optional_read(lambda: catalog.search_everywhere("logtank", **filters))


def log_result(logtank: Record) -> Record:
    """Return an access log as modules return it."""
    result = {"id": logtank["id"]}
    for field in LOGTANK.fields:
        result[field.name] = logtank[field.name]
    return result


def log_removals(loadbalancer: Record, logtanks: Sequence[Record]) -> list[Write]:
    return [deletion("logtank", logtank, loadbalancer["id"], loadbalancer["name"]) for logtank in logtanks]


class AccessLogTask(Task):
    """Sets or removes a load balancer's access log.

    This is a separate task, because ``elb_service`` runs it after the listeners. Some clouds need a listener first.
    """

    returns = LOGTANK.kind

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        self._path = f"{option_prefix}access_log"
        super().__init__({}, parser, f"{self._path}.")
        parser.require_version(LOGTANK.versions, f"any {LOGTANK.noun}")
        # An empty record removes the access log.
        self._wanted = parser.resource(LOGTANK, arguments["access_log"], self.option_prefix)
        # Only ``elb_service`` sets this, to the load balancer's id or to a placeholder id if it is only planned.
        # ``elb_loadbalancer`` leaves it empty, and calls ``plan_for`` instead of ``plan``.
        self.loadbalancer_id = ""
        # Whether an earlier plan of this task has found no access log. Then several logs are the result of a race.
        self._has_found_no_log = False

    @property
    def lock_names(self) -> list[str]:
        return ["access log"]

    def plan(self, catalog: Catalog) -> Plan:
        loadbalancer = catalog.get("loadbalancer", self.loadbalancer_id)
        if not loadbalancer:
            raise InvalidInput(Problem(Code.CHANGED_MEANWHILE, self._path, "The load balancer no longer exists."))
        return self.plan_for(catalog, loadbalancer)

    def plan_for(self, catalog: Catalog, loadbalancer: Record) -> Plan:
        """Return the plan for the access log of a live or planned load balancer."""
        loadbalancer_id = loadbalancer["id"]
        identity = {"loadbalancer_id": loadbalancer_id}
        live_logs = sorted(catalog.search("logtank", **identity), key=lambda logtank: logtank["id"])
        plan = Plan(loadbalancer_ids=[loadbalancer_id])
        if not self._wanted:
            plan.writes += log_removals(loadbalancer, live_logs)
            if live_logs:
                plan.before = diff_view(LOGTANK, live_logs[0], catalog.name_of)
            return plan

        comparison = self._compare(catalog, live_logs)
        raise_if_any(comparison.errors)
        comparison.hints.append(STREAM_HINT)
        if comparison.before is None:
            comparison.hints.append(LISTENER_HINT)
            comparison.set_implied("loadbalancer_id", loadbalancer_id)
        elif comparison.body:
            # A log stream means nothing without its log group, so an update sends both.
            for field in LOGTANK.fields:
                comparison.body[field.name] = comparison.after[field.name]
        plan.result = log_result(comparison.after)
        plan.writes += comparison.writes(identity, parent_id=loadbalancer_id, name=loadbalancer["name"])
        plan.before, plan.after = comparison.diff_views(catalog.name_of)
        return plan

    def _compare(self, catalog: Catalog, live_logs: list[Record]) -> Comparison:
        """Compare with the live access log.

        Several logs are accepted only if they are older than this task, and one of them has the wanted values.
        Several new logs mean a race. Other jobs are about to delete their logs, so this task must not pick any.
        """
        if not live_logs:
            self._has_found_no_log = True
        if len(live_logs) <= 1:
            live = live_logs[0] if live_logs else None
            return compare(LOGTANK, live, self._wanted, catalog.dialect, self.option_prefix)
        if not self._has_found_no_log:
            for live in live_logs:
                comparison = compare(LOGTANK, live, self._wanted, catalog.dialect, self.option_prefix)
                if not comparison.differs:
                    return comparison
        ids = tuple(ids_of(live_logs))
        text = f"The load balancer has several access logs ({', '.join(ids)}). First remove them with access_log: {{}}."
        raise PossibleRace(Problem(Code.AMBIGUOUS, self._path, text, ids))
