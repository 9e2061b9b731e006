# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The errors that everything below a module's entry point raises.

All of ``module_utils`` is private to this collection and may change in any release.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Answer = TypeVar("Answer")

MOST_PROBLEMS_SHOWN = 20


class ElbError(Exception):
    """A failure whose message is meant for the user."""

    def details(self) -> dict[str, Any]:
        """Return extra keys for the task's result."""
        return {}

    def retold(self, message: str, **more: Any) -> ElbError:
        """Return it with another message, and with these details beside its own."""
        return _Retold(message, **{**self.details(), **more})


class _Retold(ElbError):
    def __init__(self, message: str, **details: Any) -> None:
        super().__init__(message)
        self._details = details

    def details(self) -> dict[str, Any]:
        return self._details


def as_clause(error: ElbError | str) -> str:
    """Return a message as part of a longer sentence."""
    text = " ".join(str(error).split()).rstrip(".").replace(". Hint: ", "; ")
    return text[0].lower() + text[1:] if text.startswith(("The ", "Another ")) else text


class InvalidInput(ElbError):
    """Options that cannot be right. Each fault reads ``option.path: rule``."""

    def __init__(self, faults: list[str]) -> None:
        shown = faults[:MOST_PROBLEMS_SHOWN]
        if len(faults) > len(shown):
            shown.append(f"and {len(faults) - len(shown)} more")
        super().__init__("; ".join(shown))
        self.problems = faults


class InUse(InvalidInput):
    """Something that others use as well, and that a teardown therefore leaves."""


class Doubt(str):
    """A finding that only some sources call a fault: it becomes a warning, and the server decides."""


class Clash(str):
    """A warning that the cloud may refuse a write for as long as this listener uses a pool as it does now."""

    listener: dict[str, Any]

    @classmethod
    def with_listener(cls, listener: dict[str, Any], warning: str) -> Clash:
        clash = cls(warning)
        clash.listener = listener
        return clash


def not_doubt(finding: str) -> bool:
    return not isinstance(finding, Doubt)


def under(path: str, findings: Iterable[str]) -> list[str]:
    """Return the findings with a path in front. A doubt stays one."""
    return [Doubt(path + finding) if isinstance(finding, Doubt) else path + finding for finding in findings]


class Findings:
    """Faults, which refuse a task, and warnings."""

    def __init__(self) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def note(self, findings: Iterable[str], prefix: str = "") -> None:
        for finding in findings:
            if isinstance(finding, Doubt):
                self.warnings.append(f"{prefix}{finding}. The cloud decides.")
            else:
                self.errors.append(prefix + finding)


class Ambiguous(ElbError):
    """Several resources answer to one name."""


class PossibleRace(Ambiguous):
    """The task's own resource is ambiguous, which passes if other jobs are racing to create it."""


class RequestFailed(ElbError):
    """A request that got no usable answer."""

    def __init__(
        self, operation: str, reason: str, status: int | None = None, code: str = "", request_id: str = ""
    ) -> None:
        super().__init__(reason)
        self.operation = operation
        self.reason = reason
        self.status = status
        self.code = code
        self.request_id = request_id
        self.hint = ""
        self.is_temporary = False
        self.maybe_stored = False
        self.retry_after = 0.0
        self.from_octavia = False
        # The answer is an HTML page, so a proxy or web server has sent it, not the API.
        self.from_other_server = False

    @property
    def is_rejected(self) -> bool:
        """Tell whether the server understood the request and said no."""
        return self.status in (400, 404, 405, 409) and not self.is_temporary

    @property
    def is_unavailable(self) -> bool:
        """Tell whether this cloud or this user cannot have it, which an optional read has to put up with."""
        return self.is_rejected or self.status == 403

    @property
    def is_unknown_path(self) -> bool:
        """Tell whether this cloud lacks the operation. The resource may well exist."""
        if self.status == 404 and self.from_other_server:
            return True
        return self.status == 405 or (
            self.status == 404 and (self.code.startswith("APIGW.") or self.code == "ELB.1110")
        )

    @property
    def may_be_unknown_path(self) -> bool:
        """Like ``is_unknown_path``, with the answers that Open Telekom Cloud gives for missing resources too."""
        return self.is_unknown_path or (self.status, self.code) in ((403, "ELB.8903"), (404, "ELB.8904"))

    @property
    def is_not_found(self) -> bool:
        """Tell whether the resource does not exist."""
        if self.status == 400:
            return self.code in ("ELB.9800", "ELB.5040", "ELB.1003", "ELB.2012", "ELB.7014", "ELB.7020")
        return self.status == 404 and not self.is_unknown_path

    def __str__(self) -> str:
        facts = [
            f"HTTP {self.status}" if self.status else "",
            "" if self.code == str(self.status) else self.code,
            f"request id {self.request_id}" if self.request_id else "",
        ]
        known = ", ".join(fact for fact in facts if fact)
        message = f"{self.operation} failed" + (f" ({known})" if known else "") + f": {self.reason}"
        return f"{message.rstrip('.')}. Hint: {self.hint}" if self.hint else message

    def details(self) -> dict[str, Any]:
        return {
            "error": {
                "operation": self.operation,
                "status": self.status,
                "code": self.code or None,
                "request_id": self.request_id or None,
                "hint": self.hint or None,
            }
        }


def optional_read(read: Callable[[], Answer]) -> Answer | None:
    """Make an optional read. Return None if this user or this cloud cannot have it. A temporary fault is raised."""
    try:
        return read()
    except RequestFailed as error:
        if error.is_unavailable:
            return None
        raise


class NoInlineRules(ElbError):
    """The server cannot create a policy together with its rules."""


def raise_if_any(faults: list[str]) -> None:
    """Raise all faults at once, if there are any."""
    if faults:
        raise InvalidInput(list(dict.fromkeys(faults)))
