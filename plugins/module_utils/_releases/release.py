# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the tasks of one canary release pass on to each other."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._errors import ElbError, InvalidInput, as_clause
from .._schema.field import Record

PLAIN_WORD = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")


class OldPoolUnusable(ElbError):
    """The old pool may be worse than the new one."""


@dataclass
class Release:
    """Plain data. Weights are as ``redirect_pools_config`` takes them."""

    # An id for each part of the route; in a dry run, the name of what is only planned.
    route: dict[str, str]
    steps: list[int]
    pause_seconds: int
    allow_unmonitored: bool
    check_file: str
    # The weights when this run began, and those that its latest checks were run at.
    first: list[Record] = field(default_factory=list)
    watched: list[Record] = field(default_factory=list)
    # Ties a verdict to the checks of one step of one run.
    round: str = ""
    # A dry run cannot see the health of a pool that it has only planned to attach.
    is_unprobed: bool = False
    # For the message when the API no longer answers.
    weights_left: str = ""
    abort_command: str = ""
    # How often a host was unreachable before this round; None if the controller cannot tell.
    unreachable: int | None = None

    @classmethod
    def taken_over(cls, passed: Mapping[str, Any] | None) -> Release:
        try:
            return cls(**(passed or {}))
        except TypeError:
            raise InvalidInput(["release: must be what the task before has returned as release"]) from None

    @property
    def key(self) -> str:
        """Return what is the same for all hosts that mean this release."""
        return hashlib.sha256(repr((sorted(self.route.items()), self.steps)).encode()).hexdigest()

    def require_passed_checks(self, verdicts: Sequence[Record]) -> None:
        """Only a verdict of this round counts, so a check that never ended cannot pass."""
        current = [verdict for verdict in verdicts if verdict["round"] == self.round]
        failed = [verdict for verdict in current if not verdict["passed"]]
        if self.check_file and self.round and not current:
            raise ElbError("The checks did not run.")
        if failed:
            hosts = ", ".join(dict.fromkeys(verdict["host"] for verdict in failed))
            task = f"in {failed[0]['task']!r}, " if failed[0]["task"] else ""
            raise ElbError(f"{gist(failed[0]['cause'] or 'the checks did not finish')} ({task}on {hosts})")

    def stranded(self, cause: str, obstacle: ElbError | str) -> str:
        advice = (
            "once the old pool is fit, this hands it back"
            if isinstance(obstacle, OldPoolUnusable)
            else "this mends them"
        )
        return (
            f"The canary failed ({as_clause(cause)}) and its share could not be handed back ({as_clause(obstacle)}); "
            f"the weights are {self.weights_left}, and {advice}: {self.abort_command}"
        )


def gist(message: object) -> str:
    """Return one line of Ansible's message, without its advice and its quote of a file, which may hold secrets."""
    text = re.split(r"\s*The error appears to be in|\. This often indicates", str(message))[0]
    return " ".join(text.split()).rstrip(".")


def abort_command(names: Mapping[str, str], ids: Mapping[str, str]) -> str:
    """Return it with ids for the names that a shell or Ansible could misread."""
    references = {part: name if PLAIN_WORD.fullmatch(name) else ids[part] for part, name in names.items()}
    # The shell may be set to another project, with a namesake.
    references["loadbalancer"] = ids["loadbalancer"]
    variables = [f"-e elb_canary_{part}={reference}" for part, reference in {**references, "steps": "0"}.items()]
    return " ".join(["ansible-playbook elbkit.cloud.canary", *variables])
