# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the tasks of one canary release pass on to each other."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._errors import ElbError, InvalidInput, as_sentence
from .._problems import Code, Problem
from .._schema.field import Record
from .split import ABORT

# A name that neither a shell nor Ansible can misread.
SAFE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
NO_CAUSE = "No cause was given."


class OldPoolUnusable(ElbError):
    """The traffic is not handed back, because the old pool may be in a worse state than the new pool."""


@dataclass
class Release:
    """The state of a canary release, as plain data.

    ``elb_canary`` returns it and the role passes it to the next task, so the names of the fields are public.
    """

    # The id of each part of the route. In a dry run, a part that is only planned has its name here.
    route: dict[str, str]
    # The percentages of the traffic that the new pool gets, one after another.
    steps: list[int]
    pause_seconds: int
    allow_unmonitored: bool
    # The file with the user's checks. Empty if there are none.
    check_file: str
    # The weights when this run began, in the form of the option ``redirect_pools_config``.
    first: list[Record] = field(default_factory=list)
    # The weights at which the latest checks were run, in the same form. Empty before the first step.
    watched: list[Record] = field(default_factory=list)
    # A random token, which ties a verdict to the checks of one step of one run.
    round: str = ""
    # A dry run has only planned to add the new pool to the policy, so it cannot see the pool's health.
    is_unprobed: bool = False
    # The last known weights in words, for the message if the API no longer answers.
    weights_left: str = ""
    # The command with which the user can abort the release, for messages.
    abort_command: str = ""
    # How often a host was unreachable before this round. None if the controller cannot tell.
    unreachable: int | None = None

    @classmethod
    def from_option(cls, passed: Mapping[str, Any] | None) -> Release:
        """Return the release from the option ``release``, which holds what the previous task has returned."""
        try:
            return cls(**(passed or {}))
        except TypeError:
            text = "The value must be what the previous task has returned as release."
            raise InvalidInput(Problem(Code.INVALID_VALUE, "release", text)) from None

    @property
    def key(self) -> str:
        """Return a value that is the same for all hosts that take part in this release."""
        identity = (sorted(self.route.items()), self.steps)
        return hashlib.sha256(repr(identity).encode()).hexdigest()

    @property
    def is_abort(self) -> bool:
        """Tell whether the user asks to give all of the new pool's traffic back to the old pool."""
        return self.steps == ABORT

    def require_passed_checks(self, verdicts: Sequence[Record]) -> None:
        """Fail unless the user's checks have passed. A verdict is the outcome of the checks on one host."""
        # Only a verdict of this round counts, so a check that never ended cannot pass.
        current = [verdict for verdict in verdicts if verdict["round"] == self.round]
        if self.check_file and self.round and not current:
            raise ElbError(Problem(Code.CHECK_FAILED, "", "The checks did not run."))
        failed = [verdict for verdict in current if not verdict["passed"]]
        if failed:
            raise ElbError(_failed_checks_error(failed))

    def failed_hand_back_message(self, cause: str, obstacle: ElbError | str) -> str:
        """Return the message for a canary that has failed for ``cause``, and whose hand-back has failed too."""
        if isinstance(obstacle, OldPoolUnusable):
            advice = "When the old pool is healthy, roll back with this command"
        else:
            advice = "Roll back with this command"
        return (
            f"The canary failed. {as_sentence(cause or NO_CAUSE)} "
            f"The traffic could not be rolled back. {as_sentence(obstacle or NO_CAUSE)} "
            f"The weights are {self.weights_left}. {advice}: {self.abort_command}"
        )


def _failed_checks_error(failed: Sequence[Record]) -> Problem:
    """Return an error with the cause of the first failed verdict, and with the hosts of all failed verdicts."""
    first = failed[0]
    cause = short_ansible_message(first["cause"] or "The checks did not finish.")
    hosts = ", ".join(dict.fromkeys(verdict["host"] for verdict in failed))
    where = f"in the task {first['task']!r}, on {hosts}" if first["task"] else f"on {hosts}"
    return Problem(Code.CHECK_FAILED, "", f"The checks failed {where}. {as_sentence(cause)}")


def short_ansible_message(message: object) -> str:
    """Return Ansible's message as one line, without its advice and its quote of a file. The quote may hold secrets."""
    text = re.split(r"\s*The error appears to be in|\. This often indicates", str(message))[0]
    return " ".join(text.split()).rstrip(".")


def abort_command(names: Mapping[str, str], ids: Mapping[str, str]) -> str:
    """Return the command that aborts the release. It has an id wherever a name could be misread."""
    variables = {part: name if SAFE_NAME.fullmatch(name) else ids[part] for part, name in names.items()}
    # The user's shell may be set to another project, which has a load balancer with the same name.
    variables["loadbalancer"] = ids["loadbalancer"]
    variables["steps"] = "0"
    arguments = [f"-e elb_canary_{name}={value}" for name, value in variables.items()]
    return " ".join(["ansible-playbook elbkit.cloud.canary", *arguments])
