# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a task knows about the ansible-playbook run that started it.

The "controller" is the machine and process that run ansible-playbook. An "undo" is a spec (a description of a whole
service) that reverts what ``elb_service`` has changed.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._errors import ElbError
from .._problems import Code, Problem

# The key under which a Controller travels in the arguments of a module process.
CONTROLLER = "_elb_controller"


@dataclass(frozen=True)
class Controller:
    """What the action plugin passes to a task besides its options."""

    # A file that the run's main process keeps locked. Empty if the task may outlive the run, or cannot see the file.
    run_lock: str = ""
    # Where ``elb_service`` saves its undo.
    undo_path: str = ""
    # Whether the task's spec is the undo that the file at ``undo_path`` holds.
    applies_undo_file: bool = False
    # The project in which the undo that the task applies was made, if that is known.
    undo_project_id: str = ""
    # Whether the result gets the key ``obstacles``: those warnings of a dry run that would be errors in the real run.
    lists_obstacles: bool = False


def hold_run_lock(folder: str) -> str:
    """Lock a new file until this process ends. Return its path, or an empty string if that is not possible.

    A forked worker does not inherit this kind of lock. The kernel frees it however the process ends.
    """
    path = os.path.join(folder, f"elbkit-cloud-{os.getpid()}.lock")
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return ""
    return path


@contextlib.contextmanager
def watching_run(run_lock: str) -> Iterator[Callable[[], None]]:
    """Yield a function that raises once the run has ended.

    Ansible's workers survive a SIGKILL or SIGHUP of the run, and would otherwise go on writing.
    """
    try:
        descriptor = os.open(run_lock, os.O_RDONLY)
    except OSError:
        descriptor = None

    def raise_if_run_has_ended() -> None:
        if descriptor is not None and _is_unlocked(descriptor):
            text = "The Ansible run that started this task has ended, so the task sends no more requests."
            raise ElbError(Problem(Code.LOCAL_FAILURE, "", text))

    try:
        yield raise_if_run_has_ended
    finally:
        if descriptor is not None:
            os.close(descriptor)


def _is_unlocked(descriptor: int) -> bool:
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
