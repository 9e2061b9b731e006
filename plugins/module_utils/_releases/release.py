# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the tasks of one canary release pass on to each other.

A canary release moves a policy's traffic in steps from an old pool to a new pool.
After each step, the user's checks (a file of Ansible tasks) run on the hosts. That is one round.
A verdict is the result of those checks on one host. To hand back is to roll the traffic back after a failure.
"""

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
    """The traffic is not rolled back, because the old pool may be in a worse state than the new pool."""


@dataclass
class Release:
    """The options and the current state of a canary release, as plain data.

    ``elb_canary`` returns it and the role passes it to the next task, so the names of the fields are public.
    """

    # The user's options.

    # The ids of the load balancer, the listener, the policy and the two pools, by option name.
    # In a dry run, a resource that is only planned has its name here.
    route: dict[str, str]
    # The percentages of the traffic that the new pool gets, one after another.
    steps: list[int]
    pause_seconds: int
    allow_unmonitored: bool
    # The file with the user's checks. Empty if there are none.
    check_file: str

    # The state, which the tasks update.

    # The original weights, from when this playbook run began the release.
    # They have the form of the option ``redirect_pools_config``.
    first: list[Record] = field(default_factory=list)
    # The weights of the latest step whose health was watched, in the same form. The user's checks run at these weights.
    # Empty before the first step.
    watched: list[Record] = field(default_factory=list)
    # The random id of the current round of the user's checks. It is not a counter. Each verdict repeats it.
    round: str = ""
    # True if a dry run cannot see the new pool's health, because it has only planned to add the pool to the policy.
    is_unprobed: bool = False
    # The weights that the policy is left with if the release stops now, as text such as "blue 90, green 10".
    # Messages use it, also when the API no longer answers.
    weights_left: str = ""
    # The command with which the user can abort the release, for messages.
    abort_command: str = ""
    # The number of "host unreachable" events before this round. None if the controller cannot tell.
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
        """Fail unless the user's checks have passed."""
        # Only a verdict of this round counts, so a check that never ended cannot pass.
        current = [verdict for verdict in verdicts if verdict["round"] == self.round]
        if self.check_file and self.round and not current:
            raise ElbError(Problem(Code.CHECK_FAILED, "", "The checks did not run."))
        failed = [verdict for verdict in current if not verdict["passed"]]
        if failed:
            raise ElbError(_failed_checks_error(failed))

    def failed_hand_back_message(self, cause: str, obstacle: ElbError | str) -> str:
        """Return the message for a canary that has failed for ``cause``, and whose rollback has failed too."""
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
    failure = failed[0]
    cause = short_ansible_message(failure["cause"] or "The checks did not finish.")
    hosts = ", ".join(dict.fromkeys(verdict["host"] for verdict in failed))
    where = f"in the task {failure['task']!r}, on {hosts}" if failure["task"] else f"on {hosts}"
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
