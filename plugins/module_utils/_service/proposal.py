# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A planned spec on its way through approval and apply, with what it reports: ``plan``, ``summary`` and ``undo``."""

from __future__ import annotations

import contextlib

from .._engine.plan import Journal
from .._errors import Ambiguous, ElbError
from .._patience import announce
from .._resources.kinds import PROJECT_WIDE
from .._schema.field import Record
from .._stand_ins import is_pending
from .apply import Service
from .approval import Approval, digest
from .export import hidden_by_version
from .ledger import Ledger, traceable_by_name
from .losses import losses
from .summary import lines_of, subject_of, summary
from .transition import Transition
from .undo import Undo, net_effects

LINES_IN_A_MESSAGE = 20


class Proposal:
    """It keeps ``reports`` true at each point where the task may fail."""

    def __init__(self, service: Service, reports: Record) -> None:
        self._service = service
        self._catalog = catalog = service.catalog
        self._reports = reports
        self._planned = service.transitions
        self._approval: Approval | None = None
        self._loadbalancer = self._owner() if self._planned else {}
        self._hidden = self._hidden_losses()
        self._owner_id = owner = self._loadbalancer.get("id", "")
        self._losses = losses(net_effects(self._planned, owner), catalog.api) + self._hidden
        catalog.warnings += self._losses
        creates = any(not item.before and not item.parent for item in self._planned)
        target = ["" if is_pending(owner) else owner, catalog.api.new_ones_project if creates else ""]
        reports.update(plan=digest(self._planned, target), summary=summary(self._planned, self._losses))

    def hold_to(self, approved: str) -> None:
        """Refuse another plan, now and at each stage. One without writes does no harm, and is what a rerun finds."""
        plan = self._reports["plan"]
        if plan != approved and self._planned:
            raise ElbError(
                f"approved_plan: the plan is now {plan}, not {approved}, since the spec or the cloud has changed. "
                f"Nothing was written. The plan is now:\n{_shortened(self._reports['summary'])}"
            )
        if plan != approved:
            self._catalog.warnings.append("The approved plan was not applied: the cloud is already as the spec says.")
        self._approval = Approval(self._planned, self._catalog.follow)

    def foretell(self) -> None:
        self._report_undo(net_effects(traceable_by_name(self._planned), self._owner_id))

    def carry_out(self, journal: Journal) -> None:
        ledger = Ledger(self._catalog, journal)

        def review(transitions: list[Transition]) -> None:
            strays = self._approval.strays(transitions, ledger.written_ids) if self._approval else []
            if strays:
                lines = _shortened([line for item in strays for line in lines_of(item)])
                raise ElbError(
                    "approved_plan: the cloud has changed while the plan was being applied, so the run has stopped. "
                    f"It would have taken what was not approved:\n{lines}"
                )
            ledger.open(transitions)

        for loss in self._losses:
            announce(loss)
        try:
            self._service.apply(journal, review)
        finally:
            self._report_made(ledger)

    def _report_made(self, ledger: Ledger) -> None:
        # Should this fail, no undo is better than one that says that nothing was changed.
        del self._reports["undo"]
        reached = list(ledger.to_revert())
        effects = net_effects(reached, self._catalog.follow(self._owner_id))
        lost = losses(effects, self._catalog.api) + (self._hidden if any(not item.after for item in reached) else [])
        lost += [
            f"Cannot be undone: the {subject_of(item)} may have been created, and only its id would tell it apart."
            for item in ledger.untraceable
        ]
        self._catalog.warnings += lost
        unsure = [f"Perhaps also: {line}" for item in ledger.unsure() for line in lines_of(item)]
        self._reports["summary"] = summary(ledger.made(), [*unsure, *lost])
        self._report_undo(effects)

    def _report_undo(self, effects: list[Transition]) -> None:
        catalog = self._catalog
        self._reports["undo"] = Undo(effects, self._loadbalancer, catalog.version, catalog.api.settings.is_otc).spec()

    def _owner(self) -> Record:
        for item in self._planned:
            if item.kind == "loadbalancer":
                return item.before or item.record
        # A teardown of the project's own resources does not need it.
        with contextlib.suppress(Ambiguous):
            found = self._catalog.find("loadbalancer", self._service.spec.owner, "loadbalancer", own=True)
            return self._catalog.get("loadbalancer", found) or {}
        return {}

    def _hidden_losses(self) -> list[str]:
        deleted = [item for item in self._planned if not item.after and item.kind not in PROJECT_WIDE]
        listeners = [item.record for item in deleted if item.kind == "listener"]
        goes = any(item.kind == "loadbalancer" for item in deleted)
        hidden = (
            deleted and self._loadbalancer and hidden_by_version(self._catalog, self._loadbalancer, listeners, goes)
        )
        version = self._catalog.version
        return [f"Cannot be undone: API version {version} hides {hidden}, so the undo lacks it."] if hidden else []


def _shortened(lines: list[str]) -> str:
    if len(lines) > LINES_IN_A_MESSAGE:
        lines = [
            *lines[: LINES_IN_A_MESSAGE - 2],
            f"... and {len(lines) - LINES_IN_A_MESSAGE + 1} more lines",
            lines[-1],
        ]
    return "\n".join(lines)
