# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Let the forks and jobs of one machine take turns on a resource."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator

from .._patience import polls


@contextlib.contextmanager
def turn(names: Iterable[str], seconds: float) -> Iterator[None]:
    """Hold the locks of these names. If they cannot be had, go on without: races are settled on the server too."""
    # Each name locks one byte of the same empty file, so no files pile up.
    path = os.path.join(tempfile.gettempdir(), f"elbkit-cloud-{os.getuid()}.lock")
    digests = (hashlib.sha256(name.encode(errors="replace")).digest() for name in names)
    # All take them in the same order, so none waits for one that waits for it.
    wanted = sorted({int.from_bytes(digest[:4], "big") >> 1 for digest in digests})
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            stack.callback(os.close, descriptor)
            for _poll in polls(seconds, longest_pause=0.1):
                with contextlib.suppress(BlockingIOError, PermissionError):
                    while wanted:
                        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, wanted[-1])
                        wanted.pop()
                    break
        yield
