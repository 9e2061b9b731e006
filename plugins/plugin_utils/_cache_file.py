# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The file in which the tasks of one run share their memory."""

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
    secret: str = field(default_factory=lambda: secrets.token_hex(32), repr=False)
    # The parts that changed last come last, so that most of the file stays as it is.
    sealed: dict[str, str] = field(default_factory=dict, repr=False)
    # How many tasks have written to the cloud, and how many have changed the plans.
    writers: int = 0
    planners: int = 0
    # An asynchronous task may write at any time, so no name is kept after one.
    takes_names: bool = True
    # Why plans may be missing.
    loss: str = ""


class CacheFile:
    """It never raises: a file that cannot be used is an empty one, and ``trouble`` says why."""

    def __init__(self, folder: str) -> None:
        self._path = os.path.join(folder, FILE_NAME)
        self.trouble = ""
        # A task holds the file twice, and mostly finds the same bytes. They are decoded only once.
        self._data = b""
        self._decoded: Contents | None = None

    def exists(self) -> bool:
        return os.path.lexists(self._path)

    @contextlib.contextmanager
    def held(self) -> Iterator[Contents]:
        """Lock it against the other forks, and save the contents afterwards if they have changed."""
        with contextlib.ExitStack() as stack:
            stream, found = None, b""
            with self._noting_trouble():
                descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
                opened = stack.enter_context(open(descriptor, "r+b", buffering=0))
                fcntl.flock(opened, fcntl.LOCK_EX)
                opened.seek(0)
                stream, found = opened, opened.readall()
            if found != self._data:
                self._data, self._decoded = found, _decoded(found)
            saved = self._decoded
            contents = replace(saved, sealed=dict(saved.sealed)) if saved else _after_loss(found)
            yield contents
            if stream and contents != saved:
                with self._noting_trouble():
                    _rewrite(stream, found, _encoded(contents))

    @contextlib.contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.trouble = f"the run's memory file cannot be used: {error.strerror or error}"


def _encoded(contents: Contents) -> bytes:
    body = json.dumps(vars(contents)).encode()
    return body + b"\n" + hashlib.sha256(body).hexdigest().encode()


def _decoded(data: bytes) -> Contents | None:
    body, _newline, digest = data.rpartition(b"\n")
    if digest == hashlib.sha256(body).hexdigest().encode():
        return Contents(**json.loads(body))
    return None


def _after_loss(data: bytes) -> Contents:
    return Contents(loss="the run's memory file was damaged" if data else "")


def _rewrite(stream: BinaryIO, old: bytes, new: bytes) -> None:
    """Write from the first block that differs."""
    start = 0
    while start < len(new) and old[start : start + BLOCK_BYTES] == new[start : start + BLOCK_BYTES]:
        start += BLOCK_BYTES
    start = min(start, len(new))
    stream.seek(start)
    data = new[start:]
    while data:
        data = data[stream.write(data) :]
    stream.truncate()
