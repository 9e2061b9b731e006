# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Keep the undo file valid at every moment of a run: a change is in the file before its request is sent."""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Iterator, Sequence

from .._engine.change import Change
from .._engine.journal import Journal
from .._errors import optional_read
from .._placeholders import is_placeholder
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.cloud_state import CloudState
from .progress import Progress
from .replacements import join_replacements
from .spec import Spec
from .summary import place_of, subject_of
from .undo import Undo, net_changes
from .undo_file import NotSaved, UndoFile
from .unfinished_run import UnfinishedRun
from .written_changes import changes_so_far, traceable_by_name

# A save writes the whole file. So in a large run, each save lists one further change for so many that are done.
# That keeps the cost of all saves in line with the number of changes.
CHANGES_PER_LOOK_AHEAD = 10
SMALL_RUN = 50


class UndoSaver:
    """``loadbalancer`` is the spec's own, or empty."""

    def __init__(self, file: UndoFile, catalog: Catalog, loadbalancer: Record, journal: Journal) -> None:
        self._file = file
        self._catalog = catalog
        self.loadbalancer = loadbalancer
        self._journal = journal
        journal.before_write = self._before_write
        journal.after_creation = self._after_creation
        self._started = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
        self._project = [catalog.api.settings.endpoints["elb"], catalog.api.client.session.known_project_id]
        # What earlier tries have changed, if this run continues one that did not finish.
        self.earlier: list[Change] = []
        self._specs: list[str] = []
        self._continues = False
        self._has_saved = False
        self._expected: set[Change] = set()
        self._waiting: Iterator[Change] = iter(())
        self._saved_renumbered = 0
        # Whether the file lacks a resource that is being created, because its name could mean another.
        self._lacks_a_creation = False

    def continue_earlier_try(self, spec: Spec, has_writes: bool) -> None:
        """Take over the changes of an unfinished run."""
        self._specs = [spec.digest]
        warnings, path = self._catalog.warnings, self._file.path
        try:
            records = self._file.progress()
            if not records:
                return
            progress = Progress.from_records(records)
        except ValueError as error:
            warnings.append(f"The progress of an unfinished run in {path} cannot be read ({error}). A new undo starts.")
            return
        if not (has_writes or spec.digest in progress.specs):
            # Another spec that finds nothing to do has not finished that run.
            return
        other_place = f"{path} has the undo of an unfinished run on another load balancer. A new undo starts."
        if progress.project != self._project:
            warnings.append(other_place)
            return
        earlier = optional_read(lambda: UnfinishedRun(progress, self._live_state()))
        if earlier is None:
            warnings.append(f"This user may not read what the unfinished run in {path} has changed. A new undo starts.")
            return
        if not self._is_same_loadbalancer(earlier, spec.loadbalancer_reference):
            warnings.append(other_place)
            return
        self._continues = True
        self._specs = sorted({*progress.specs, spec.digest})
        self.earlier = earlier.effects
        if self.earlier:
            self._started = progress.started
            self.loadbalancer = self.loadbalancer or earlier.loadbalancer
            warnings.append(
                f"The {self._file.run_kind} of {self._started} did not finish. The undo in {path} covers that run too."
            )

    def _live_state(self) -> CloudState:
        live = CloudState(self._catalog.api)
        # Planning has read most of what is needed.
        live.reader = self._catalog.reader
        return live

    def _is_same_loadbalancer(self, earlier: UnfinishedRun, reference: str) -> bool:
        own, other = self.loadbalancer, earlier.loadbalancer
        if not (own and other):
            # The earlier try may have deleted it.
            return not own and (not other or reference in (other["id"], other["name"]))
        if is_placeholder(own["id"]):
            # The earlier try was to create it too. That has failed, or an undo has removed it since.
            has_none_left = not any(effect.kind == "loadbalancer" for effect in earlier.effects)
            return own["name"] == other["name"] and not other["created_at"] and has_none_left
        return bool(own["id"] == other["id"])

    def expect(self, changes: Sequence[Change]) -> None:
        """Note the plan whose writes come next."""
        self._expected = set()
        self._waiting = iter(changes)

    def _before_write(self, changes: Sequence[Change]) -> None:
        journal = self._journal
        planned = [change for change in changes if change in journal.planned]
        if self._expected.issuperset(planned) and len(journal.renumbered) == self._saved_renumbered:
            return
        ahead = len(journal.made) // CHANGES_PER_LOOK_AHEAD if len(journal.made) > SMALL_RUN else 0
        expected = {*self._expected, *planned}
        unsaved = (change for change in self._waiting if change not in expected)
        self._save_so_far({*expected, *itertools.islice(unsaved, ahead)})

    def _after_creation(self) -> None:
        if len(self._journal.made) <= SMALL_RUN or self._lacks_a_creation:
            # The file is valid without the new id. If the fault lasts, the save before the next write stops the run.
            with contextlib.suppress(NotSaved):
                self._save_so_far(self._expected)

    def _save_so_far(self, expected: set[Change]) -> None:
        self._save(
            [*self.earlier, *changes_so_far(self._journal, expected, self._catalog.current_id)], has_finished=False
        )
        self._expected = expected
        self._saved_renumbered = len(self._journal.renumbered)

    def finish(self, made: Sequence[Change], has_finished: bool) -> None:
        """Save what the run has really changed. A run that has sent no write leaves the undo of the last one."""
        if self._has_saved or (self._continues and has_finished):
            self._save([*self.earlier, *made], has_finished)

    def _save(self, changes: list[Change], has_finished: bool) -> None:
        catalog = self._catalog
        owner = self.loadbalancer and {**self.loadbalancer, "id": catalog.current_id(self.loadbalancer["id"])}
        progress = []
        if not has_finished:
            progress = Progress(self._started, self._specs, self._project, owner, changes).as_records()
        if self._file.is_input and not has_finished:
            # The next try must get the same undo, not the undo of the part that was done.
            self._file.save_progress(progress)
        else:
            traceable = traceable_by_name(changes)
            left_out = set(changes) - set(traceable)
            self._lacks_a_creation = bool(left_out)
            effects = self.net_changes(traceable, owner.get("id", ""))
            spec = Undo(effects, owner, catalog.dialect).spec()
            note = self._note(owner, has_finished, [item for item in changes if item in left_out])
            backs_up = self._file.is_input or not self._continues
            self._file.save(spec, note, self._project[1], progress, backs_up)
        self._has_saved = True

    def net_changes(self, changes: Sequence[Change], owner_id: str) -> list[Change]:
        """Return one change for each resource. ``changes`` start with those of the earlier tries."""
        effects = net_changes(changes, owner_id)
        return join_replacements(effects) if self.earlier else effects

    def _note(self, owner: Record, has_finished: bool, left_out: Sequence[Change]) -> str:
        place = place_of(owner, self._catalog.api.client.project_label)
        sentences = [f"This takes back the {self._file.run_kind} of {self._started} in {place}."]
        if not has_finished:
            sentences.append("That run had not finished when this file was saved.")
        for item in left_out:
            sentences.append(
                f"The {subject_of(item)} may have been created, and stays: only its id would tell it apart."
            )
        return " ".join(sentences)
