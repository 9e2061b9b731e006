# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The option ``access_log`` of a load balancer. It is a task of its own, as a spec runs it after the listeners."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .._engine.comparison import compare, deletion, view
from .._engine.plan import Plan
from .._engine.task import Task
from .._engine.writes import Write
from .._errors import PossibleRace, optional_read, raise_if_any
from .._http.hints import Hint
from .._resources.logtank import LOGTANK
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._state.reader import ids_of

STREAM_HINT = Hint("check that the stream is in the log group.")
LISTENER_HINT = Hint("some clouds want an HTTP or HTTPS listener first.")
ACCESS_LOG_OPTION = {"access_log": {"type": "dict", "options": argument_spec(LOGTANK.fields)}}


def readable_logs(catalog: Catalog, **filters: str) -> list[Record] | None:
    """Return the access logs, for a task that does not name them; None if this user or cloud cannot list them."""
    if not catalog.dialect.is_one_of(LOGTANK.versions):
        return None
    return optional_read(lambda: catalog.search_everywhere("logtank", **filters))


def log_result(logtank: Record) -> Record:
    return {name: logtank[name] for name in ("id", *(item.name for item in LOGTANK.fields))}


def log_removals(loadbalancer: Record, logtanks: Sequence[Record]) -> list[Write]:
    return [deletion("logtank", item, loadbalancer["id"], loadbalancer["name"]) for item in logtanks]


class AccessLogTask(Task):
    returns = "logtank"

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__({}, parser, f"{prefix}access_log.")
        parser.require_version(LOGTANK.versions, "any access log")
        self._wanted = parser.resource(LOGTANK, arguments["access_log"], self.prefix)
        # In a spec, the handle of its load balancer.
        self.owner = ""

    @property
    def lock_names(self) -> list[str]:
        return ["access log"]

    def plan(self, catalog: Catalog) -> Plan:
        owner = catalog.get("loadbalancer", self.owner)
        raise_if_any([] if owner else [f"{self.prefix[:-1]}: the load balancer is gone"])
        return self.plan_for(catalog, owner or {})

    def plan_for(self, catalog: Catalog, loadbalancer: Record) -> Plan:
        identity = {"loadbalancer_id": loadbalancer["id"]}
        held = sorted(catalog.search("logtank", **identity), key=lambda item: item["id"])
        if not self._wanted:
            before = view(LOGTANK, held[0], catalog.name_of) if held else {}
            return Plan(None, log_removals(loadbalancer, held), before, loadbalancers=[loadbalancer["id"]])
        candidates: list[Record | None] = [*held] or [None]
        comparisons = [compare(LOGTANK, item, self._wanted, catalog.dialect, self.prefix) for item in candidates]
        comparison = min(comparisons, key=lambda item: item.differs)
        if comparison.differs and len(held) > 1:
            rule = f"the load balancer has several ({', '.join(ids_of(held))}); remove them with {{}} first"
            raise PossibleRace(f"{self.prefix[:-1]}: {rule}")
        raise_if_any(comparison.errors)
        comparison.hints.append(STREAM_HINT)
        if comparison.before is None:
            comparison.hints.append(LISTENER_HINT)
            comparison.set_implied("loadbalancer_id", loadbalancer["id"])
        elif comparison.body:
            # A stream means nothing without its group.
            comparison.body.update((item.name, comparison.after[item.name]) for item in LOGTANK.fields)
        plan = Plan(
            log_result(comparison.after),
            loadbalancers=[loadbalancer["id"]],
        )
        plan.writes += comparison.writes(identity, parent_id=loadbalancer["id"], name=loadbalancer["name"])
        plan.before, plan.after = comparison.views(catalog.name_of)
        return plan
