# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The file in which the tasks of one run share their cache. It holds JSON, and a checksum in its last line.

An "entry" is one encoded value of the cache: a login, the ids of names, or a part of the plans of a dry run.
"""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

FILE_NAME = "elbkit-cloud.memory"
BLOCK_BYTES = 4096


@dataclass
class Contents:
    """What the cache file holds."""

    secret: str = field(default_factory=lambda: secrets.token_hex(32), repr=False)
    # The entries that changed last come last, so that most of the file stays as it is.
    entries: dict[str, str] = field(default_factory=dict, repr=False)
    # How many tasks have written to the cloud.
    write_count: int = 0
    # How often the plans have changed.
    plan_revision: int = 0
    # An asynchronous task may write at any time, so no name is cached after such a task has begun.
    accepts_names: bool = True
    # A sentence that says why plans may be missing. Empty if no plan is missing.
    loss: str = ""


class CacheFile:
    """A file that cannot be used counts as empty, and ``failure`` says why. No method raises an OSError."""

    def __init__(self, folder: str) -> None:
        self._path = os.path.join(folder, FILE_NAME)
        self.failure = ""
        # A task locks the file twice, and mostly finds the same bytes. They are decoded only once.
        self._data = b""
        self._decoded: Contents | None = None

    def exists(self) -> bool:
        return os.path.lexists(self._path)

    @contextlib.contextmanager
    def locked(self) -> Iterator[Contents]:
        """Lock the file against the other workers. Save the contents afterwards, if the caller has changed them."""
        with contextlib.ExitStack() as stack:
            stream, data = self._open(stack)
            if data != self._data:
                self._data = data
                self._decoded = _decode(data)
            saved = self._decoded
            if saved:
                contents = replace(saved, entries=dict(saved.entries))
            else:
                contents = Contents(loss="The run cache file was damaged." if data else "")
            yield contents
            if stream and contents != saved:
                try:
                    _rewrite(stream, data, _encode(contents))
                except OSError as error:
                    self._note_failure(error)

    def _open(self, stack: contextlib.ExitStack) -> tuple[BinaryIO | None, bytes]:
        """Return the locked file and its bytes."""
        try:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
            stream = stack.enter_context(open(descriptor, "r+b", buffering=0))  # noqa: SIM115
            fcntl.flock(stream, fcntl.LOCK_EX)
            stream.seek(0)
            return stream, stream.readall()
        except OSError as error:
            self._note_failure(error)
            return None, b""

    def _note_failure(self, error: OSError) -> None:
        self.failure = f"The run cache file cannot be used: {error.strerror or error}."


def _encode(contents: Contents) -> bytes:
    body = json.dumps(vars(contents)).encode()
    return body + b"\n" + hashlib.sha256(body).hexdigest().encode()


def _decode(data: bytes) -> Contents | None:
    """Return None if the file is empty or damaged."""
    body, _newline, checksum = data.rpartition(b"\n")
    if checksum != hashlib.sha256(body).hexdigest().encode():
        return None
    return Contents(**json.loads(body))


def _rewrite(stream: BinaryIO, old: bytes, new: bytes) -> None:
    """Write from the first block that differs."""
    start = 0
    while start < len(new) and old[start : start + BLOCK_BYTES] == new[start : start + BLOCK_BYTES]:
        start += BLOCK_BYTES
    start = min(start, len(new))
    stream.seek(start)
    remaining = new[start:]
    while remaining:
        written = stream.write(remaining)
        remaining = remaining[written:]
    stream.truncate()
