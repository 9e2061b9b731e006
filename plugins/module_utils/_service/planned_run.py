# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A planned spec on its way through approval and apply, with what it reports: ``plan``, ``summary`` and ``undo``."""

from __future__ import annotations

import contextlib

from .._backoff import report_progress
from .._engine.change import Change
from .._engine.journal import Journal
from .._errors import Ambiguous, ElbError
from .._placeholders import is_placeholder
from .._resources.kinds import PROJECT_WIDE
from .._schema.field import Record
from .apply import Service
from .approval import Approval, digest
from .export import hidden_by_version
from .irreversible import losses
from .summary import lines_of, place_of, subject_of, summary
from .undo import Undo, net_changes
from .undo_file import NotSaved, UndoFile
from .undo_saver import UndoSaver
from .written_changes import changes_to_revert, traceable_by_name

LINES_IN_A_MESSAGE = 20


class PlannedRun:
    """It keeps ``reports`` true at each point where the task may fail."""

    def __init__(self, service: Service, reports: Record) -> None:
        self._service = service
        self._catalog = catalog = service.catalog
        self._reports = reports
        self._planned = service.changes
        self._approval: Approval | None = None
        self._loadbalancer = self._owner() if self._planned else {}
        self._place = place_of(self._loadbalancer or self._stated_owner(), catalog.api.client.project_label)
        self._hidden = self._hidden_losses()
        self._owner_id = owner = self._loadbalancer.get("id", "")
        self._losses = losses(net_changes(self._planned, owner), catalog.api) + self._hidden
        catalog.warnings += self._losses
        creates = any(not item.before and not item.parent for item in self._planned)
        target = ["" if is_placeholder(owner) else owner, catalog.api.enterprise_project_for_new if creates else ""]
        reports.update(plan=digest(self._planned, target), summary=summary(self._place, self._planned, self._losses))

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
        self._approval = Approval(self._planned, self._catalog.current_id)

    def foretell(self) -> None:
        self._report_undo(net_changes(traceable_by_name(self._planned), self._owner_id))

    def carry_out(self, journal: Journal, undo_file: UndoFile | None) -> None:
        saver = self._undo_saver(undo_file, journal) if undo_file else None

        def review(changes: list[Change]) -> None:
            written_ids = {change.id for change in (*journal.made, *journal.unsure)} | journal.renumbered
            strays = self._approval.strays(changes, written_ids) if self._approval else []
            if strays:
                lines = _shortened([line for item in strays for line in lines_of(item)])
                raise ElbError(
                    "approved_plan: the cloud has changed while the plan was being applied, so the run has stopped. "
                    f"It would have taken what was not approved:\n{lines}"
                )
            if saver:
                saver.expect(changes)

        for loss in self._losses:
            report_progress(loss)
        # Ctrl-C is no Exception. It may cut a request short unseen, so it leaves the file as it was saved before.
        try:
            self._service.apply(journal, review)
        except Exception:
            # The run's own error is the one to report. The file tells that it is not saved.
            with contextlib.suppress(NotSaved):
                self._report_made(journal, saver, has_finished=False)
            raise
        self._report_made(journal, saver, has_finished=True)

    def _undo_saver(self, file: UndoFile, journal: Journal) -> UndoSaver:
        saver = UndoSaver(file, self._catalog, self._loadbalancer or self._owner(), journal)
        saver.continue_earlier_try(self._service.spec, has_writes=bool(self._planned))
        self._loadbalancer = saver.loadbalancer
        self._owner_id = self._loadbalancer.get("id", "")
        return saver

    def _report_made(self, journal: Journal, saver: UndoSaver | None, has_finished: bool) -> None:
        # Should this fail, no undo is better than one that says that nothing was changed.
        del self._reports["undo"]
        reached, untraceable = changes_to_revert(journal, self._catalog)
        owner_id = self._catalog.current_id(self._owner_id)
        effects = saver.net_changes([*saver.earlier, *reached], owner_id) if saver else net_changes(reached, owner_id)
        lost = losses(effects, self._catalog.api) + (self._hidden if any(not item.after for item in reached) else [])
        lost += [
            f"Cannot be undone: the {subject_of(item)} may have been created, and only its id would tell it apart."
            for item in untraceable
        ]
        self._catalog.warnings += lost
        notes = [] if has_finished else _failure_notes(journal)
        self._reports["summary"] = summary(self._place, [*map(journal.as_made, journal.made)], [*notes, *lost])
        self._report_undo(effects)
        if saver:
            saver.finish([*reached, *untraceable], has_finished)

    def _report_undo(self, effects: list[Change]) -> None:
        catalog = self._catalog
        self._reports["undo"] = Undo(effects, self._loadbalancer, catalog.dialect).spec()

    def _owner(self) -> Record:
        for item in self._planned:
            if item.kind == "loadbalancer":
                return item.before or item.record
        # A teardown of the project's own resources does not need it.
        with contextlib.suppress(Ambiguous):
            found = self._catalog.find("loadbalancer", self._service.spec.owner, "loadbalancer", own=True)
            return self._catalog.get("loadbalancer", found) or {}
        return {}

    def _stated_owner(self) -> Record:
        """Return the load balancer's name as far as it is known without a request."""
        reference = self._service.spec.loadbalancer_reference
        return {"name": self._catalog.reader.names.get(reference) or reference} if reference else {}

    def _hidden_losses(self) -> list[str]:
        unread = [item for item in self._planned if not item.after and self._catalog.is_denied(item.kind, item.id)]
        denied = [f"Cannot be undone: the {subject_of(item)} cannot be read, so the undo lacks it." for item in unread]
        return [*denied, *self._hidden_by_version()]

    def _hidden_by_version(self) -> list[str]:
        deleted = [item for item in self._planned if not item.after and item.kind not in PROJECT_WIDE]
        listeners = [item.record for item in deleted if item.kind == "listener"]
        goes = any(item.kind == "loadbalancer" for item in deleted)
        hidden = (
            deleted and self._loadbalancer and hidden_by_version(self._catalog, self._loadbalancer, listeners, goes)
        )
        version = self._catalog.dialect.version
        return [f"Cannot be undone: API version {version} hides {hidden}, so the undo lacks it."] if hidden else []


def _failure_notes(journal: Journal) -> list[str]:
    notes = [
        f"Only in part: {item.action} {subject_of(item)}" for item in journal.planned if item in journal.unfinished
    ]
    unsure = [change for change in journal.planned if change in journal.unsure and change not in journal.made]
    unsure_ids = {change.id for change in journal.unsure}
    notes += [f"Perhaps also: {line}" for item in unsure for line in lines_of(item)]
    for item in map(journal.as_made, journal.made):
        if item.before and item.after and item.before.get("publicip_id") and not item.after["publicip_id"]:
            verb = "may have" if item.id in unsure_ids else "has"
            notes.append(f"The {subject_of(item)} {verb} no public IP now.")
    return notes


def _shortened(lines: list[str]) -> str:
    if len(lines) > LINES_IN_A_MESSAGE:
        lines = [
            *lines[: LINES_IN_A_MESSAGE - 2],
            f"... and {len(lines) - LINES_IN_A_MESSAGE + 1} more lines",
            lines[-1],
        ]
    return "\n".join(lines)
