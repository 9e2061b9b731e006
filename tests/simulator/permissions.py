"""What the caller may do: which IAM actions, and in which enterprise projects."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase

from .errors import ApiError
from .iam_actions import ACTIONS

DEFAULT_ENTERPRISE_PROJECT = "0"
ALL_GRANTED = "all_granted_eps"
# By the service at the start of an action.
DENIAL_CODES = {
    "elb": "ELB.9802",
    "vpc": "VPC.2201",
    "eip": "VPC.2201",
    "ecs": "Pdp.0001",
    "iam": "IAM.0003",
    "sts": "IAM.0003",
}


def denial(action: str | None) -> ApiError:
    assert action, "Only a call that has an action can be denied."
    service = action.partition(":")[0]
    return ApiError(403, DENIAL_CODES[service], f"Policy doesn't allow {action} to be performed.")


def _expand(patterns: Iterable[str]) -> set[str]:
    """Refuse a mistyped action, which would otherwise deny nothing in silence. IAM ignores the letter case."""
    actions = set()
    for pattern in patterns:
        matches = {action for action in ACTIONS if fnmatchcase(action.lower(), pattern.lower())}
        if not matches:
            raise ValueError(f"no IAM action matches {pattern!r}; the actions are {sorted(ACTIONS)}")
        actions.update(matches)
    return actions


class Permissions:
    """The same for every token and key. As in IAM, a denied action stays denied even if it is also allowed."""

    def __init__(self) -> None:
        self.allow_all()

    def allow_all(self) -> None:
        self._allowed: Collection[str] = ACTIONS
        self._denied: set[str] = set()
        self.enterprise_projects: frozenset[str] | None = None  # None: rights in the whole project

    def deny(self, patterns: Iterable[str]) -> None:
        self._denied.update(_expand(patterns))

    def allow_only(self, patterns: Iterable[str]) -> None:
        self._allowed = _expand(patterns)

    @property
    def is_limited(self) -> bool:
        return self.enterprise_projects is not None

    def require_action(self, action: str | None) -> None:
        if action is None:
            return
        if action in self._denied or action not in self._allowed:
            raise denial(action)

    def require_whole_project(self, action: str | None) -> None:
        """For a call that rights in an enterprise project do not cover."""
        if self.is_limited:
            raise denial(action)

    def require_enterprise_project(self, action: str | None, enterprise_project_id: str) -> None:
        if self.enterprise_projects is not None and enterprise_project_id not in self.enterprise_projects:
            raise denial(action)
