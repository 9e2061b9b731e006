# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Errors and warnings as data. Code decides by a problem's ``code`` and ``ids``, never by its text."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Iterable
from dataclasses import dataclass


class Code(enum.Enum):
    """What kind of problem it is. Most codes serve both errors and warnings."""

    # The options are wrong, whatever exists in the cloud.
    INVALID_VALUE = enum.auto()
    MISSING_OPTION = enum.auto()
    UNKNOWN_OPTION = enum.auto()
    # Two options, or two items of a list, contradict or repeat each other.
    CONFLICTING_OPTIONS = enum.auto()
    # This cloud, region, API version or kind of load balancer does not have the feature.
    UNSUPPORTED = enum.auto()
    # The vendors' documents disagree on whether the cloud accepts this. It is always a warning.
    DISPUTED = enum.auto()

    # The options do not fit the resources in the cloud.
    NOT_FOUND = enum.auto()
    # Several resources have the name.
    AMBIGUOUS = enum.auto()
    # The resource that was found is not the one that the task describes.
    WRONG_RESOURCE = enum.auto()
    CANNOT_CHANGE = enum.auto()
    # Another resource has the port, priority, address or rules, or does not work together with this one.
    CONFLICT = enum.auto()
    # The cloud may refuse to use a pool while the listener in ``ids`` uses it too.
    POOL_CONFLICT = enum.auto()
    # Other resources use the resource, or belong to it.
    IN_USE = enum.auto()
    PROTECTED = enum.auto()
    QUOTA = enum.auto()
    # The resource is in the status ERROR.
    BROKEN = enum.auto()
    # Members are not healthy, or too few of them would be left.
    UNHEALTHY = enum.auto()
    # A request that the user listed under ``expect``, or a canary's check, does not give the wanted result.
    CHECK_FAILED = enum.auto()

    # Something went wrong while the task ran.
    REQUEST_FAILED = enum.auto()
    # The credentials are refused, lack a permission, or belong to another account or project.
    DENIED = enum.auto()
    # The server accepted a write, but reads do not show it.
    NOT_STORED = enum.auto()
    TIMEOUT = enum.auto()
    # Another playbook run or a person has changed the cloud since the plan was made.
    CHANGED_MEANWHILE = enum.auto()
    # A file, a lock, a library or the Ansible run cannot be used.
    LOCAL_FAILURE = enum.auto()
    # A mistake in this collection.
    BUG = enum.auto()

    # These are only warnings.
    # An option or a setting has no effect.
    IGNORED = enum.auto()
    # A value could not be compared or checked.
    NOT_VERIFIED = enum.auto()
    # The change can make requests fail, or send them somewhere unexpected.
    TRAFFIC_RISK = enum.auto()
    # A dry run has assumed something that is not true yet. The run without --check fails unless it is true by then.
    REAL_RUN_WOULD_FAIL = enum.auto()
    CANNOT_UNDO = enum.auto()
    # An export is missing something, or cannot be copied as it is.
    INCOMPLETE_EXPORT = enum.auto()
    # Anything else that the user should know.
    NOTICE = enum.auto()


@dataclass(frozen=True)
class Problem:
    """One error or warning."""

    code: Code
    # The option that it is about, such as ``pools[0].name``. Empty if it is about no single option.
    path: str
    # One or more whole sentences.
    text: str
    # The ids of all resources that it is about. ``elb_service`` looks here for blocking resources to delete.
    ids: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.path}: {self.text}" if self.path else self.text

    def under(self, parent_path: str) -> Problem:
        """Return the problem with its path inside another option. ``parent_path`` may end in a dot."""
        parent_path = parent_path.removesuffix(".")
        needs_dot = parent_path and self.path and not self.path.startswith("[")
        return dataclasses.replace(self, path=f"{parent_path}.{self.path}" if needs_dot else parent_path + self.path)


def under(parent_path: str, problems: Iterable[Problem]) -> list[Problem]:
    """Return the problems with their paths inside another option."""
    return [problem.under(parent_path) for problem in problems]


def is_disputed(problem: Problem) -> bool:
    return problem.code is Code.DISPUTED


def merge_repeated(problems: Iterable[Problem]) -> list[Problem]:
    """Return one problem for each message, with the ids of all problems that have that message."""
    by_message: dict[str, list[Problem]] = {}
    for problem in problems:
        by_message.setdefault(str(problem), []).append(problem)
    merged = []
    for repeated in by_message.values():
        ids = dict.fromkeys(resource_id for problem in repeated for resource_id in problem.ids)
        merged.append(dataclasses.replace(repeated[0], ids=tuple(ids)))
    return merged


class Problems:
    """Collects errors, which stop a task, and warnings, which do not."""

    def __init__(self) -> None:
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []

    def add(self, problems: Iterable[Problem], parent_path: str = "") -> None:
        """Add the problems that a validation has found. ``Code.DISPUTED`` is a warning, and any other code an error."""
        for problem in under(parent_path, problems):
            if is_disputed(problem):
                self.warnings.append(
                    dataclasses.replace(problem, text=f"{problem.text} The cloud decides whether to accept it.")
                )
            else:
                self.errors.append(problem)
