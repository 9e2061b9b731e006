# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The undo file on disk: a vars file that is only ever replaced whole.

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
from .._schema.field import Record
from .yaml_text import yaml_text

SPEC_VARIABLE = "elb_undo_spec"
NOTE_VARIABLE = "elb_undo_note"
# The id of the run's project and, while the run has not finished, the path of this file.
ORIGIN_VARIABLE = "elb_undo_origin"


class NotSaved(ElbError):
    """The undo file could not be written. It holds what it held before."""


class UndoFile:
    """``run_kind`` is ``apply`` or ``undo``. The file may hold the progress of one run of each kind.

    With ``is_input``, the file holds the very spec that the run applies.
    """

    def __init__(self, path: str, run_kind: str, is_input: bool) -> None:
        self.path = path
        self.run_kind = run_kind
        self.is_input = is_input
        # How the latest save went: "saved" or "failed". Empty before the first.
        self.status = ""
        # Where the file of an earlier run was moved to.
        self.backup = ""
        self._prefix = f"# unfinished {run_kind}: "
        folder = os.path.dirname(path)
        if not os.path.isdir(folder) or (os.path.exists(path) and not os.path.isfile(path)):
            raise InvalidInput([f"elb_undo_path must be a file in a folder that exists, not {path}"])
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InvalidInput([f"elb_undo_path: this user may not write to the folder {folder}"])
        try:
            self._found = self._read()
        except OSError as error:
            raise InvalidInput([f"elb_undo_path: {path} cannot be read: {error.strerror}"]) from None
        self._expected = self._found

    def report(self) -> Record:
        """Return what the role needs to tell the user about the file."""
        return {"path": self.path, "status": self.status, "backup": self.backup}

    def progress(self) -> list[Record]:
        """Return what an unfinished run of this kind has left. Raise ValueError if that is damaged."""
        prefix = self._prefix.encode()
        return [json.loads(line.removeprefix(prefix)) for line in self._found.splitlines() if line.startswith(prefix)]

    def save(self, spec: Record, note: str, project_id: str, progress: Sequence[Record], backs_up: bool) -> None:
        origin = {"project_id": project_id}
        if progress:
            origin["path"] = self.path
        text = "---\n" + yaml_text({NOTE_VARIABLE: note, ORIGIN_VARIABLE: origin, SPEC_VARIABLE: spec})
        self._replace(text.encode() + self._comments(progress), backs_up)

    def save_progress(self, progress: Sequence[Record]) -> None:
        """Leave the variables as they were found."""
        kept = [line + b"\n" for line in self._found.splitlines() if not line.startswith(self._prefix.encode())]
        self._replace(b"".join(kept) + self._comments(progress), backs_up=False)

    def _comments(self, progress: Sequence[Record]) -> bytes:
        return "".join(f"{self._prefix}{json.dumps(record, separators=(',', ':'))}\n" for record in progress).encode()

    def _read(self) -> bytes:
        try:
            with open(self.path, "rb") as file:
                return file.read()
        except FileNotFoundError:
            return b""

    def _replace(self, content: bytes, backs_up: bool) -> None:
        self.status = "failed"
        try:
            if self._read() not in (self._expected, b""):
                raise NotSaved(f"The undo cannot be saved: another run or program has changed {self.path}.")
            if backs_up and self._found and not self.backup:
                self._back_up()
            _write_whole(self.path, content)
        except OSError as error:
            raise NotSaved(f"The undo cannot be saved in {self.path}: {error.strerror or error}.") from None
        self._expected = content
        self.status = "saved"

    def _back_up(self) -> None:
        # The same form of name as Ansible's own backups have.
        backup = f"{self.path}.{os.getpid()}.{time.strftime('%Y-%m-%d@%H:%M:%S')}~"
        _write_whole(backup, self._found)
        self.backup = backup


def _write_whole(path: str, content: bytes) -> None:
    """Leave either the old file or the whole new file, whenever the process is killed."""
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
