# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A file lock that stops two processes on one machine, such as Ansible forks, from changing a resource at once."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator, Sequence

from .._backoff import polls
from .._problems import Code, Problem
from .._state.catalog import Catalog


@contextlib.contextmanager
def locked(catalog: Catalog, names: Sequence[str]) -> Iterator[None]:
    """Hold a lock for each of these names. If that fails, warn and go on: the engine also handles races without locks.

    Leaving the block frees all locks of the process. So a nested call must have an empty ``names``.
    """
    settings = catalog.api.settings
    with contextlib.ExitStack() as stack:
        try:
            if names:
                _lock(stack, [f"{settings.endpoints['elb']} {name}" for name in names], settings.wait_timeout)
        except OSError as error:
            text = (
                "The task continued without the lock that keeps jobs on this machine from changing a resource at the "
                f"same time: {error}."
            )
            catalog.warnings.append(Problem(Code.LOCAL_FAILURE, "", text))
        yield


def _lock(stack: contextlib.ExitStack, names: list[str], seconds: float) -> None:
    # Each name locks one byte of the same empty file, so no files pile up.
    path = os.path.join(tempfile.gettempdir(), f"elbkit-cloud-{os.getuid()}.lock")
    # All processes lock their bytes in the same order, which prevents a deadlock.
    unlocked_offsets = sorted({_offset_of(name) for name in names})
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    stack.callback(os.close, descriptor)
    for _poll in polls(
        seconds,
        longest_pause=0.1,
        awaited="the lock",
        status="another job on this machine is changing the same resource",
    ):
        # Either error means that another process has the lock.
        with contextlib.suppress(BlockingIOError, PermissionError):
            while unlocked_offsets:
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, unlocked_offsets[-1])
                unlocked_offsets.pop()
            return
    raise TimeoutError(f"another job held the lock for all of wait_timeout ({seconds:g} s)")


def _offset_of(name: str) -> int:
    """Return the position of the byte that stands for a name. It has 31 bits, so it fits a signed 32-bit offset."""
    digest = hashlib.sha256(name.encode(errors="replace")).digest()
    return int.from_bytes(digest[:4], "big") >> 1
