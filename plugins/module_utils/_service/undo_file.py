# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The undo file on disk: a vars file that is always replaced as a whole.

An undo is a spec (the input of ``elb_service``) that reverts the changes of a run.
While its run has not finished, the file ends in comment lines with that run's progress, as JSON.
"""

from __future__ import annotations

import contextlib
import json
import os
import tempfile
import time
from collections.abc import Sequence

from .._errors import ElbError, InvalidInput
from .._problems import Code, Problem
from .._schema.field import Record
from .yaml_text import yaml_text

SPEC_VARIABLE = "elb_undo_spec"
NOTE_VARIABLE = "elb_undo_note"
# The id of the run's project and, while the run has not finished, the path of this file.
ORIGIN_VARIABLE = "elb_undo_origin"


class NotSaved(ElbError):
    """The undo file could not be written. Its content is unchanged."""


class UndoFile:
    """The undo file of one run. Creating the object reads the file, and checks that the file can be written."""

    def __init__(self, path: str, run_type: str, is_input: bool) -> None:
        self.path = path
        # "apply" or "undo". The file may contain the progress of one unfinished run of each type.
        self.run_type = run_type
        # Whether the spec that the run applies comes from this file.
        self.is_input = is_input
        # How the latest save went: "saved" or "failed". Empty before the first save.
        self.status = ""
        # The path of the backup of an earlier run's file. Empty if no backup was made.
        self.backup = ""
        self._progress_marker = f"# unfinished {run_type}: "
        folder = os.path.dirname(path)
        if not os.path.isdir(folder) or (os.path.exists(path) and not os.path.isfile(path)):
            text = f"The value must be a file in a folder that exists, not {path}."
            raise InvalidInput(Problem(Code.INVALID_VALUE, "elb_undo_path", text))
        if not os.access(folder, os.W_OK | os.X_OK):
            text = f"This user may not write to the folder {folder}."
            raise InvalidInput(Problem(Code.LOCAL_FAILURE, "elb_undo_path", text))
        try:
            self._original_content = self._read()
        except OSError as error:
            text = f"The file {path} cannot be read: {error.strerror}."
            raise InvalidInput(Problem(Code.LOCAL_FAILURE, "elb_undo_path", text)) from None
        # What the file contains unless another run or program has changed it.
        self._expected_content = self._original_content

    def report(self) -> Record:
        """Return what the role needs to tell the user about the file."""
        return {"path": self.path, "status": self.status, "backup": self.backup}

    def progress(self) -> list[Record]:
        """Return the records of an unfinished run of ``run_type``. Raise ValueError if they are damaged."""
        marker = self._progress_marker.encode()
        lines = self._original_content.splitlines()
        return [json.loads(line.removeprefix(marker)) for line in lines if line.startswith(marker)]

    def save(self, spec: Record, note: str, project_id: str, progress: Sequence[Record], with_backup: bool) -> None:
        """Replace the file. ``with_backup`` first copies an earlier run's file, unless that is done already."""
        origin = {"project_id": project_id}
        if progress:
            origin["path"] = self.path
        text = "---\n" + yaml_text({NOTE_VARIABLE: note, ORIGIN_VARIABLE: origin, SPEC_VARIABLE: spec})
        self._replace(text.encode() + self._progress_comments(progress), with_backup)

    def save_progress(self, progress: Sequence[Record]) -> None:
        """Replace only the progress of this type of run. The variables stay as they were."""
        marker = self._progress_marker.encode()
        other_lines = [line + b"\n" for line in self._original_content.splitlines() if not line.startswith(marker)]
        self._replace(b"".join(other_lines) + self._progress_comments(progress), with_backup=False)

    def _progress_comments(self, progress: Sequence[Record]) -> bytes:
        lines = [self._progress_marker + json.dumps(record, separators=(",", ":")) + "\n" for record in progress]
        return "".join(lines).encode()

    def _read(self) -> bytes:
        try:
            with open(self.path, "rb") as file:
                return file.read()
        except FileNotFoundError:
            return b""

    def _replace(self, content: bytes, with_backup: bool) -> None:
        self.status = "failed"
        try:
            if self._read() not in (self._expected_content, b""):
                text = f"The undo cannot be saved, because another run or program has changed {self.path}."
                raise NotSaved(Problem(Code.LOCAL_FAILURE, "", text))
            if with_backup and self._original_content and not self.backup:
                self._back_up()
            _write_atomically(self.path, content)
        except OSError as error:
            text = f"The undo cannot be saved in {self.path}: {error.strerror or error}."
            raise NotSaved(Problem(Code.LOCAL_FAILURE, "", text)) from None
        self._expected_content = content
        self.status = "saved"

    def _back_up(self) -> None:
        # The same form of name as Ansible's own backups have.
        backup = f"{self.path}.{os.getpid()}.{time.strftime('%Y-%m-%d@%H:%M:%S')}~"
        _write_atomically(backup, self._original_content)
        self.backup = backup


def _write_atomically(path: str, content: bytes) -> None:
    """Write the file so that a killed process leaves either the old file or the whole new file."""
    folder, name = os.path.split(path)
    descriptor, temporary = tempfile.mkstemp(prefix=f".{name}.", dir=folder)
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        os.chmod(temporary, 0o644)
        os.replace(temporary, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(temporary)
