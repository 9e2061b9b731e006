# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Keep the undo file valid at every moment of a run: a change is in the file before its request is sent.

An undo is a spec (the input of ``elb_service``) that reverts the changes of a run.
The journal lists what the run has planned and done so far.
Until a run has finished, the file also stores its progress: the run's changes, in a form that a later run can read.
If the file is from a run that did not finish, this run continues that run: the new undo reverts both runs.

The file may list a change that is never made. That is safe, because reverting such a change does nothing.
A net change is the result of merging all changes to one resource: it leads from the first state to the last.
"""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Iterator, Sequence

from .._engine.change import Change
from .._engine.journal import Journal
from .._errors import optional_read
from .._placeholders import is_placeholder
from .._problems import Code, Problem
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.cloud_state import CloudState
from .net_changes import net_changes
from .progress import Progress
from .replacements import join_replacements
from .spec import Spec
from .summary import place_of, subject_of
from .undo import Undo
from .undo_file import NotSaved, UndoFile
from .unfinished_run import UnfinishedRun
from .written_changes import changes_so_far, without_untraceable

# A save writes the whole file. Up to this number of changes, the file is saved for each change.
MAX_CHANGES_OF_SMALL_RUN = 50
# In a larger run, a save also lists planned changes in advance, so that their writes need no save. For example, after
# 200 changes it lists the next 20. So the cost of all saves grows only in proportion to the number of changes.
MADE_CHANGES_PER_CHANGE_IN_ADVANCE = 10


class UndoSaver:
    """Listens to a run's journal, and saves the undo file before each write."""

    def __init__(self, file: UndoFile, catalog: Catalog, loadbalancer: Record, journal: Journal) -> None:
        # The record of the spec's load balancer. Empty if the spec has none.
        self.loadbalancer = loadbalancer
        self._file = file
        self._catalog = catalog
        self._journal = journal
        journal.before_write = self._before_write
        journal.after_creation = self._after_creation

        # The next three values are stored with the progress. A later run uses them to recognize this run.
        self._started = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
        # Where the run acts: the endpoint of the ELB API, and the project's id.
        self._endpoint_and_project_id = [
            catalog.api.settings.endpoints["elb"],
            catalog.api.client.session.known_project_id,
        ]
        # The digest (hash) of this run's spec, and of the specs of the unfinished runs that it continues.
        self._spec_digests: list[str] = []

        self._continues_unfinished_run = False
        # The changes of the unfinished run that are still in effect.
        self._earlier_changes: list[Change] = []

        self._has_saved = False
        # The changes of the current plan that the file lists, whether they have been made or not.
        self._saved_changes: set[Change] = set()
        # The changes of the current plan that a save may still list in advance, in the order of the plan.
        self._coming_changes: Iterator[Change] = iter(())
        # The run may give a policy another priority just to make room for another policy. The undo must restore that
        # priority too. ``journal.renumbered`` has the ids of such policies, and this was its size at the last save.
        self._saved_renumbered_count = 0
        # Whether the undo leaves out a new resource whose id is not known yet, and whose name is not unique.
        # Deleting it by name could delete another resource. Until its id is saved, the undo would not remove it.
        self._omits_a_creation = False

    def continue_unfinished_run(self, spec: Spec, has_writes: bool) -> None:
        """If the file is from a run that did not finish, include that run's changes in the new undo."""
        self._spec_digests = [spec.digest]
        progress = self._read_progress()
        if progress is None:
            return
        # ``progress.specs`` has the digests of the specs that the unfinished runs have applied.
        if not has_writes and spec.digest not in progress.specs:
            # A different spec that has nothing to do does not complete the unfinished run, so the file stays.
            return
        unfinished = self._run_to_continue(progress, spec.given_loadbalancer)
        if unfinished is None:
            return
        self._continues_unfinished_run = True
        self._spec_digests = sorted({*progress.specs, spec.digest})
        self._earlier_changes = unfinished.changes
        if unfinished.changes:
            # The undo now reverts both runs, so it gets the start time of the earlier run.
            self._started = progress.started
            self.loadbalancer = self.loadbalancer or unfinished.loadbalancer
            # The type of a run is "apply" or "undo".
            run = f"{self._file.run_type} of {self._started}"
            text = f"The {run} did not finish. The undo in {self._file.path} covers that run too."
            self._catalog.warnings.append(Problem(Code.NOTICE, "", text))

    def _read_progress(self) -> Progress | None:
        try:
            records = self._file.progress()
            return Progress.from_records(records) if records else None
        except ValueError as error:
            self._warn_of_new_undo(f"The progress of an unfinished run in {self._file.path} cannot be read ({error}).")
            return None

    def _run_to_continue(self, progress: Progress, given_loadbalancer: str) -> UnfinishedRun | None:
        """Return the unfinished run, compared with the cloud. Warn and return None if this run cannot continue it."""
        path = self._file.path
        if progress.project == self._endpoint_and_project_id:
            # ``UnfinishedRun`` reads from the cloud. The result is None if the cloud refuses a read, as with HTTP 403.
            unfinished = optional_read(lambda: UnfinishedRun(progress, self._state_without_plans()))
            if unfinished is None:
                self._warn_of_new_undo(f"This user may not read what the unfinished run in {path} has changed.")
                return None
            if self._is_same_loadbalancer(unfinished, given_loadbalancer):
                return unfinished
        self._warn_of_new_undo(f"The file {path} has the undo of an unfinished run on another load balancer.")
        return None

    def _warn_of_new_undo(self, reason: str) -> None:
        self._catalog.warnings.append(Problem(Code.CANNOT_UNDO, "", f"{reason} This run starts a new undo."))

    def _state_without_plans(self) -> CloudState:
        """Return a view of the cloud as it really is. The catalog's own view includes this run's planned changes."""
        live = CloudState(self._catalog.api)
        # Share the reader, because its cache already has most of the needed records.
        live.reader = self._catalog.reader
        return live

    def _is_same_loadbalancer(self, unfinished: UnfinishedRun, given_loadbalancer: str) -> bool:
        """Tell whether both runs are about the same load balancer. ``given_loadbalancer`` is the spec's name or id."""
        # An empty record means that the run has no load balancer.
        current = self.loadbalancer
        earlier = unfinished.loadbalancer
        if not earlier:
            return not current
        if not current:
            # The unfinished run may have deleted the load balancer. Then only the spec's name or id can be compared.
            return given_loadbalancer in (earlier["id"], earlier["name"])
        if is_placeholder(current["id"]):
            # This run is going to create the load balancer, so there is no real id to compare. It counts as the same
            # if the unfinished run wanted to create a load balancer with this name too, and none is left from that
            # run: the creation failed, or was reverted. A record that was only planned has no ``created_at``.
            planned_same_creation = current["name"] == earlier["name"] and not earlier["created_at"]
            earlier_one_exists = any(change.kind == "loadbalancer" for change in unfinished.changes)
            return planned_same_creation and not earlier_one_exists
        return bool(current["id"] == earlier["id"])

    def begin_plan(self, changes: Sequence[Change]) -> None:
        """Note the changes of the plan whose writes come next."""
        self._saved_changes = set()
        self._coming_changes = iter(changes)

    def _before_write(self, changes: Sequence[Change]) -> None:
        """Save the file, unless it already lists the changes that the next request makes."""
        journal = self._journal
        # ``changes_so_far`` can list only the changes in ``journal.planned``. So any other change needs no save.
        next_changes = [change for change in changes if change in journal.planned]
        if self._saved_changes.issuperset(next_changes) and len(journal.renumbered) == self._saved_renumbered_count:
            return
        to_save = {*self._saved_changes, *next_changes}
        made_count = len(journal.made)
        count_in_advance = (
            made_count // MADE_CHANGES_PER_CHANGE_IN_ADVANCE if made_count > MAX_CHANGES_OF_SMALL_RUN else 0
        )
        in_advance = itertools.islice(
            (change for change in self._coming_changes if change not in to_save), count_in_advance
        )
        self._save_so_far({*to_save, *in_advance})

    def _after_creation(self) -> None:
        """Save the new resource's id. A large run does this only if the file cannot identify the resource by name."""
        if len(self._journal.made) <= MAX_CHANGES_OF_SMALL_RUN or self._omits_a_creation:
            # The file is valid without the new id. If saving keeps failing, the next write's save stops the run.
            with contextlib.suppress(NotSaved):
                self._save_so_far(self._saved_changes)

    def _save_so_far(self, to_save: set[Change]) -> None:
        """Save the changes that were made, and also those in ``to_save``, whether they have been made or not."""
        self._save(changes_so_far(self._journal, to_save, self._catalog.current_id), has_finished=False)
        self._saved_changes = to_save
        self._saved_renumbered_count = len(self._journal.renumbered)

    def finish(self, made: Sequence[Change], has_finished: bool) -> None:
        """Save what the run has really changed. Call this at the end: ``has_finished`` is False after a failure.

        A run that has sent no write leaves the file as it is, unless it completes an unfinished run.
        """
        if self._has_saved or (self._continues_unfinished_run and has_finished):
            self._save(made, has_finished)

    def net_changes_with_earlier(self, changes: Sequence[Change], loadbalancer_id: str) -> list[Change]:
        """Return one change for each resource that the unfinished run or this run has changed."""
        return self._net_changes([*self._earlier_changes, *changes], loadbalancer_id)

    def _net_changes(self, all_changes: Sequence[Change], loadbalancer_id: str) -> list[Change]:
        merged = net_changes(all_changes, loadbalancer_id)
        # This run may have created a resource again that the unfinished run had deleted. The two have different ids, so
        # they are still two changes. Join them into one update, or the undo would delete and recreate the resource.
        return join_replacements(merged) if self._earlier_changes else merged

    def _save(self, changes: Sequence[Change], has_finished: bool) -> None:
        all_changes = [*self._earlier_changes, *changes]
        loadbalancer = dict(self.loadbalancer)
        if loadbalancer:
            loadbalancer["id"] = self._catalog.current_id(loadbalancer["id"])
        progress = []
        if not has_finished:
            progress = Progress(
                self._started, self._spec_digests, self._endpoint_and_project_id, loadbalancer, all_changes
            ).as_records()
        if self._file.is_input and not has_finished:
            # ``is_input`` means that this run applies the undo from this same file. If the run fails, the user repeats
            # it, and needs the same undo again. So keep the undo in the file, and save only the progress.
            self._file.save_progress(progress)
        else:
            self._save_undo(all_changes, loadbalancer, progress, has_finished)
        self._has_saved = True

    def _save_undo(
        self, all_changes: list[Change], loadbalancer: Record, progress: list[Record], has_finished: bool
    ) -> None:
        # A creation is untraceable if its id is not known yet, and its name may match another resource. The undo leaves
        # it out, so that it cannot delete the wrong resource.
        traceable = without_untraceable(all_changes)
        traceable_set = set(traceable)
        untraceable = [change for change in all_changes if change not in traceable_set]
        self._omits_a_creation = bool(untraceable)
        changes = self._net_changes(traceable, loadbalancer.get("id", ""))
        _endpoint, project_id = self._endpoint_and_project_id
        self._file.save(
            spec=Undo(changes, loadbalancer, self._catalog.dialect).spec(),
            note=self._note(loadbalancer, has_finished, untraceable),
            project_id=project_id,
            progress=progress,
            # Copy the old file first, because its undo would be lost. That is not needed if this run continues an
            # unfinished run, because the new undo includes the old one. A file that this run applies is always copied.
            with_backup=self._file.is_input or not self._continues_unfinished_run,
        )

    def _note(self, loadbalancer: Record, has_finished: bool, untraceable: Sequence[Change]) -> str:
        """Return the text that tells a reader of the file what the undo reverts."""
        place = place_of(loadbalancer, self._catalog.api.client.project_label)
        sentences = [f"This takes back the {self._file.run_type} of {self._started} in {place}."]
        if not has_finished:
            sentences.append("That run had not finished when this file was saved.")
        for change in untraceable:
            sentences.append(
                f"The {subject_of(change)} may have been created, and stays: only its id would tell it apart."
            )
        return " ".join(sentences)
