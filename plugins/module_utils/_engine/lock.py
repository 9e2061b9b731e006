# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Let the forks and jobs of one machine take turns on a resource."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator, Sequence

from .._backoff import polls
from .._state.catalog import Catalog


@contextlib.contextmanager
def locked(catalog: Catalog, names: Sequence[str]) -> Iterator[None]:
    """Hold the locks of these names. If they cannot be had, warn and go on: races are settled on the server too.

    The end of a turn frees all locks of the process, so only one without names may be inside another.
    """
    settings = catalog.api.settings
    with contextlib.ExitStack() as stack:
        try:
            if names:
                _lock(stack, [f"{settings.endpoints['elb']} {name}" for name in names], settings.wait_timeout)
        except OSError as error:
            catalog.warnings.append(f"Went on without the lock by which this machine's jobs take turns: {error}.")
        yield


def _lock(stack: contextlib.ExitStack, names: list[str], seconds: float) -> None:
    # Each name locks one byte of the same empty file, so no files pile up.
    path = os.path.join(tempfile.gettempdir(), f"elbkit-cloud-{os.getuid()}.lock")
    digests = (hashlib.sha256(name.encode(errors="replace")).digest() for name in names)
    # All take them in the same order, so none waits for one that waits for it.
    wanted = sorted({int.from_bytes(digest[:4], "big") >> 1 for digest in digests})
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    stack.callback(os.close, descriptor)
    for _poll in polls(seconds, 0.1, "this task's turn", "another job on this machine is changing the same resource"):
        with contextlib.suppress(BlockingIOError, PermissionError):
            while wanted:
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, wanted[-1])
                wanted.pop()
            return
    raise TimeoutError(f"another job held it for all of wait_timeout ({seconds:g} s)")
