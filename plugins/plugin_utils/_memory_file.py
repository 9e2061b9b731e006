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
from dataclasses import dataclass, field
from typing import BinaryIO

FILE_NAME = "elbkit-cloud.memory"


@dataclass
class Contents:
    secret: str = field(default_factory=lambda: secrets.token_hex(32), repr=False)
    sealed: dict[str, str] = field(default_factory=dict, repr=False)
    # How many tasks have written to the cloud, and how many have changed the plans.
    writers: int = 0
    planners: int = 0
    # An asynchronous task may write at any time, so no name is kept after one.
    takes_names: bool = True
    # Why plans may be missing.
    loss: str = ""


class MemoryFile:
    """It never raises: a file that cannot be used is an empty one, and ``trouble`` says why."""

    def __init__(self, folder: str) -> None:
        self._path = os.path.join(folder, FILE_NAME)
        self.trouble = ""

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
            contents = _decoded(found)
            yield contents
            data = _encoded(contents)
            if stream and data != found:
                with self._noting_trouble():
                    _rewrite(stream, data)

    @contextlib.contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.trouble = f"the run's memory file cannot be used: {error.strerror or error}"


def _encoded(contents: Contents) -> bytes:
    body = json.dumps(vars(contents)).encode()
    return hashlib.sha256(body).hexdigest().encode() + b"\n" + body


def _decoded(data: bytes) -> Contents:
    digest, _newline, body = data.partition(b"\n")
    if digest == hashlib.sha256(body).hexdigest().encode():
        return Contents(**json.loads(body))
    return Contents(loss="the run's memory file was damaged" if data else "")


def _rewrite(stream: BinaryIO, data: bytes) -> None:
    stream.seek(0)
    while data:
        data = data[stream.write(data) :]
    stream.truncate()
