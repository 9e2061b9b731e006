# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Approve and apply a planned spec, and report its ``plan``, ``summary`` and ``undo``.

A spec describes a whole service for ``elb_service``. A run is one execution of that module.
The ``plan`` is a hash of the planned changes, and the ``undo`` is a spec that reverts them.
A stage is a group of resources that are planned again and applied together.
A change without ``before`` is a creation, and a change without ``after`` is a deletion.
"""

from __future__ import annotations

import contextlib
from functools import partial

from .._backoff import report_progress
from .._engine.change import Change
from .._engine.journal import Journal
from .._errors import Ambiguous, ElbError
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._resources.kinds import PROJECT_WIDE
from .._schema.field import Record
from .api_version_gaps import not_shown_by_version
from .apply import Service
from .approval import Approval, digest
from .irreversible import cannot_undo, undo_warnings
from .net_changes import net_changes
from .summary import lines_of, place_of, subject_ids, subject_of, summary
from .undo import Undo
from .undo_file import NotSaved, UndoFile
from .undo_saver import UndoSaver
from .written_changes import changes_to_revert, without_untraceable

MAX_LINES_IN_MESSAGE = 20


class PlannedRun:
    """The run of a spec that has been planned. It keeps ``reports`` correct at each point where the task may fail."""

    def __init__(self, service: Service, reports: Record) -> None:
        self._service = service
        self._catalog = service.catalog
        # The keys that the module returns even after a failure.
        self._reports = reports
        self._planned_changes = service.changes
        # None if the user has given no approved_plan.
        self._approval: Approval | None = None
        # The load balancer's record. Empty if there is none, or if the plan has no changes and so does not need it.
        self._loadbalancer = self._find_loadbalancer() if self._planned_changes else {}
        project = self._catalog.api.client.project_label
        self._place = place_of(self._loadbalancer or self._loadbalancer_with_name_only(), project)
        # The warnings about deleted resources that this user or this API version cannot read completely.
        self._unreadable_warnings = [*self._denied_warnings(), *self._api_version_warnings()]
        self._undo_warnings = undo_warnings(
            net_changes(self._planned_changes, self._loadbalancer_id), self._catalog.api
        )
        self._undo_warnings += self._unreadable_warnings

        self._catalog.warnings += self._undo_warnings
        reports.update(
            plan=self._digest(), summary=summary(self._place, self._planned_changes, map(str, self._undo_warnings))
        )

    @property
    def _loadbalancer_id(self) -> str:
        loadbalancer_id: str = self._loadbalancer.get("id", "")
        return loadbalancer_id

    def _digest(self) -> str:
        # The digest includes where the plan acts, so that an approval is not valid in another place. A new load
        # balancer has no id yet. The enterprise project matters only for a new resource that has no parent.
        loadbalancer_id = "" if is_placeholder(self._loadbalancer_id) else self._loadbalancer_id
        creates_top_level_resource = any(not change.before and not change.parent for change in self._planned_changes)
        enterprise_project = self._catalog.api.enterprise_project_for_new if creates_top_level_resource else ""
        return digest(self._planned_changes, [loadbalancer_id, enterprise_project])

    def require_approval(self, approved_digest: str) -> None:
        """Refuse any other plan than the approved plan, now and before each stage."""
        actual_digest = self._reports["plan"]
        if actual_digest != approved_digest:
            if self._planned_changes:
                text = (
                    f"The plan is now {actual_digest}, not {approved_digest}, "
                    "because the spec or the cloud has changed. "
                    f"Nothing was written. The new plan is:\n{_as_message(self._reports['summary'])}"
                )
                raise ElbError(_not_approved(text, self._planned_changes))
            # A plan without writes does no harm. A second run of an approved plan ends here.
            text = "The approved plan was not applied, because the cloud already matches the spec."
            self._catalog.warnings.append(Problem(Code.NOTICE, "", text))
        self._approval = Approval(self._planned_changes, self._catalog.current_id)

    def predict_undo(self) -> None:
        """Report the undo that the real run would have."""
        self._report_undo(net_changes(without_untraceable(self._planned_changes), self._loadbalancer_id))

    def apply(self, journal: Journal, undo_file: UndoFile | None) -> None:
        saver = self._start_saver(undo_file, journal) if undo_file else None
        for warning in self._undo_warnings:
            report_progress(str(warning))
        # Ctrl-C is not caught here. It may interrupt a request unnoticed, so the file stays as it was last saved.
        try:
            self._service.apply(journal, partial(self._review_stage, journal, saver))
        except Exception:
            # The run's own error is the one to report. The file's status shows that it is not saved.
            with contextlib.suppress(NotSaved):
                self._report_outcome(journal, saver, has_finished=False)
            raise
        self._report_outcome(journal, saver, has_finished=True)

    def _start_saver(self, file: UndoFile, journal: Journal) -> UndoSaver:
        saver = UndoSaver(file, self._catalog, self._loadbalancer or self._find_loadbalancer(), journal)
        saver.continue_unfinished_run(self._service.spec, has_writes=bool(self._planned_changes))
        self._loadbalancer = saver.loadbalancer
        return saver

    def _review_stage(self, journal: Journal, saver: UndoSaver | None, changes: list[Change]) -> None:
        """Before a stage's first write, refuse unapproved changes, and tell the saver which changes come next."""
        if self._approval:
            written_ids = {change.id for change in (*journal.made, *journal.unsure)} | journal.renumbered
            unapproved = self._approval.unapproved(changes, written_ids)
            if unapproved:
                lines = [line for change in unapproved for line in lines_of(change)]
                text = (
                    "The cloud has changed while the plan was being applied, so the run has stopped. "
                    f"The run would have needed these changes, which were not approved:\n{_as_message(lines)}"
                )
                raise ElbError(_not_approved(text, unapproved))
        if saver:
            saver.begin_plan(changes)

    def _report_outcome(self, journal: Journal, saver: UndoSaver | None, has_finished: bool) -> None:
        """Replace the reports of the plan with reports of what was really changed."""
        # If this method fails, it is better to return no undo than an undo which says that nothing was changed.
        del self._reports["undo"]
        revertible, untraceable = changes_to_revert(journal, self._catalog)
        loadbalancer_id = self._catalog.current_id(self._loadbalancer_id)
        if saver:
            changes = saver.net_changes_with_earlier(revertible, loadbalancer_id)
        else:
            changes = net_changes(revertible, loadbalancer_id)

        warnings = undo_warnings(changes, self._catalog.api)
        # These warnings are about deleted resources, so they apply only if the run may have deleted something.
        if any(not change.after for change in revertible):
            warnings += self._unreadable_warnings
        for creation in untraceable:
            reason = f"the {subject_of(creation)} may have been created, but the undo cannot identify it without its id"
            warnings.append(cannot_undo(reason, subject_ids(creation)))
        self._catalog.warnings += warnings

        notes = [] if has_finished else _failure_notes(journal)
        notes += map(str, warnings)
        self._reports["summary"] = summary(self._place, [journal.as_made(change) for change in journal.made], notes)
        self._report_undo(changes)
        if saver:
            saver.finish([*revertible, *untraceable], has_finished)

    def _report_undo(self, changes: list[Change]) -> None:
        self._reports["undo"] = Undo(changes, self._loadbalancer, self._catalog.dialect).spec()

    def _find_loadbalancer(self) -> Record:
        for change in self._planned_changes:
            if change.kind == "loadbalancer":
                return change.before or change.record
        try:
            found_id = self._catalog.find(
                "loadbalancer", self._service.spec.loadbalancer, "loadbalancer", must_be_attached=True
            )
        except Ambiguous:
            # A teardown of only project-wide resources does not need the load balancer.
            return {}
        return self._catalog.get("loadbalancer", found_id) or {}

    def _loadbalancer_with_name_only(self) -> Record:
        """Return a record with the load balancer's name, as far as that is known without a request."""
        given = self._service.spec.given_loadbalancer
        if not given:
            return {}
        return {"name": self._catalog.reader.names.get(given) or given}

    def _denied_warnings(self) -> list[Problem]:
        warnings = []
        for change in self._planned_changes:
            if not change.after and self._catalog.is_denied(change.kind, change.id):
                reason = f"the {subject_of(change)} cannot be read, so the undo leaves it out"
                warnings.append(cannot_undo(reason, subject_ids(change)))
        return warnings

    def _api_version_warnings(self) -> list[Problem]:
        deletions = [change for change in self._planned_changes if not change.after and change.kind not in PROJECT_WIDE]
        if not (deletions and self._loadbalancer):
            return []
        listeners = [change.record for change in deletions if change.kind == "listener"]
        deletes_loadbalancer = "loadbalancer" in (change.kind for change in deletions)
        gaps = not_shown_by_version(
            self._catalog, self._loadbalancer, listeners, include_loadbalancer=deletes_loadbalancer
        )
        if not gaps:
            return []
        version = self._catalog.dialect.version
        return [cannot_undo(f"API version {version} does not show {gaps}, so the undo is incomplete")]


def _not_approved(text: str, changes: list[Change]) -> Problem:
    ids = dict.fromkeys(resource_id for change in changes for resource_id in subject_ids(change))
    return Problem(Code.CHANGED_MEANWHILE, "approved_plan", text, tuple(ids))


def _failure_notes(journal: Journal) -> list[str]:
    """Return the summary's lines for the changes that a failure has left incomplete or uncertain."""
    notes = []
    for change in journal.planned:
        if change in journal.unfinished:
            notes.append(f"Only in part: {change.action} {subject_of(change)}")
    for change in journal.planned:
        if change in journal.unsure and change not in journal.made:
            notes += [f"Perhaps also: {line}" for line in lines_of(change)]
    return [*notes, *_lost_public_ip_notes(journal)]


def _lost_public_ip_notes(journal: Journal) -> list[str]:
    unsure_ids = {change.id for change in journal.unsure}
    notes = []
    for change in map(journal.as_made, journal.made):
        if change.before and change.after and change.before.get("publicip_id") and not change.after["publicip_id"]:
            verb = "may have" if change.id in unsure_ids else "has"
            notes.append(f"The {subject_of(change)} {verb} no public IP now.")
    return notes


def _as_message(lines: list[str]) -> str:
    """Join the lines, and leave out the middle of a long list. The last line stays, because it has the totals."""
    if len(lines) <= MAX_LINES_IN_MESSAGE:
        return "\n".join(lines)
    first_lines = lines[: MAX_LINES_IN_MESSAGE - 2]
    left_out = len(lines) - len(first_lines) - 1
    return "\n".join([*first_lines, f"... and {left_out} more lines", lines[-1]])
