# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The exceptions of this collection. A module's entry point turns them into a failed result.

All of ``module_utils`` is private to this collection and may change in any release.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ._problems import Code, Problem, merge_repeated

Answer = TypeVar("Answer")

MOST_PROBLEMS_SHOWN = 20


class ElbError(Exception):
    """A failure whose message is meant for the user."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__()
        self._problems = list(problems)

    @property
    def problems(self) -> list[Problem]:
        return self._problems

    @property
    def ids(self) -> set[str]:
        """Return the ids of all resources that the failure is about."""
        return {resource_id for problem in self.problems for resource_id in problem.ids}

    def __str__(self) -> str:
        messages = [str(problem) for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            messages.append(f"There are {len(self.problems) - MOST_PROBLEMS_SHOWN} more errors.")
        return " ".join(messages)

    def details(self) -> dict[str, Any]:
        """Return extra keys for the task's result."""
        return {}

    def with_message(self, message: str, **more_details: object) -> ElbError:
        """Return the same failure with a message that also says what the task did about it."""
        return _WrappedError(self, message, more_details)


class _WrappedError(ElbError):
    def __init__(self, cause: ElbError, message: str, more_details: dict[str, object]) -> None:
        super().__init__(*cause.problems)
        self._message = message
        self._details = {**cause.details(), **more_details}

    def __str__(self) -> str:
        return self._message

    def details(self) -> dict[str, Any]:
        return self._details


def as_sentence(error: ElbError | str) -> str:
    """Return a message on one line and with a full stop, so that another sentence can follow it."""
    text = " ".join(str(error).split())
    return text if text.endswith((".", "?", "!")) else f"{text}."


class InvalidInput(ElbError):
    """The options are invalid, or do not fit the resources in the cloud."""


class InUse(InvalidInput):
    """Other resources still use the resource, so a teardown does not delete it."""


class Ambiguous(ElbError):
    """Several resources have the same name."""


class PossibleRace(Ambiguous):
    """Several resources match the task. This is temporary if parallel runs have just created the same resource."""


class RequestFailed(ElbError):
    """A request that got no usable answer."""

    def __init__(
        self, operation: str, reason: str, status: int | None = None, code: str = "", request_id: str = ""
    ) -> None:
        super().__init__()
        # The method and the path, such as "GET /v3/projects".
        self.operation = operation
        self.reason = reason
        # The HTTP status. None if no answer came, or if the content of a successful answer is the problem.
        self.status = status
        # The server's error code, such as ELB.8902.
        self.code = code
        self.request_id = request_id
        # Advice for the user.
        self.hint = ""
        # The same request may succeed later.
        self.is_temporary = False
        # The server may have carried out the request despite the failure.
        self.may_have_succeeded = False
        # The seconds that the server asks us to wait before a retry.
        self.retry_after = 0.0
        # The error has the format of OpenStack Octavia.
        self.from_octavia = False
        # The answer is an HTML page, so a proxy or web server has sent it, not the API.
        self.from_other_server = False

    @property
    def is_rejected(self) -> bool:
        """Tell whether the server understood the request and said no."""
        return self.status in (400, 404, 405, 409) and not self.is_temporary

    @property
    def is_refused_for_good(self) -> bool:
        """Tell whether the cloud will always refuse this request of this user. The task may skip an optional read."""
        return self.is_rejected or self.status == 403

    @property
    def is_unknown_path(self) -> bool:
        """Tell whether this cloud does not have the API operation. The resource may still exist."""
        if self.status == 404:
            return self.from_other_server or self.code.startswith("APIGW.") or self.code == "ELB.1110"
        return self.status == 405

    @property
    def may_be_unknown_path(self) -> bool:
        """Like ``is_unknown_path``, but also true for answers that Open Telekom Cloud gives for a missing resource."""
        return self.is_unknown_path or (self.status, self.code) in ((403, "ELB.8903"), (404, "ELB.8904"))

    @property
    def is_not_found(self) -> bool:
        """Tell whether the resource does not exist."""
        if self.status == 400:
            return self.code in ("ELB.9800", "ELB.5040", "ELB.1003", "ELB.2012", "ELB.7014", "ELB.7020")
        return self.status == 404 and not self.is_unknown_path

    @property
    def problems(self) -> list[Problem]:
        is_login = "/v3/auth/" in self.operation
        # ELB.9808 says that the credentials belong to a different project.
        is_denied = is_login or self.status in (401, 403) or self.code == "ELB.9808"
        return [Problem(Code.DENIED if is_denied else Code.REQUEST_FAILED, "", str(self))]

    def __str__(self) -> str:
        facts = []
        if self.status:
            facts.append(f"HTTP {self.status}")
        # Some services repeat the status as their error code.
        if self.code and self.code != str(self.status):
            facts.append(self.code)
        if self.request_id:
            facts.append(f"request id {self.request_id}")

        message = f"{self.operation} failed"
        if facts:
            message += f" ({', '.join(facts)})"
        message += f": {as_sentence(self.reason)}"
        if self.hint:
            return f"{message} Hint: {self.hint}"
        return message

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
    """Return the result of ``read``, or None if the cloud always refuses it. A temporary failure is raised."""
    try:
        return read()
    except RequestFailed as error:
        if error.is_refused_for_good:
            return None
        raise


class NoInlineRules(ElbError):
    """The server cannot create a policy together with its rules."""


def raise_if_any(errors: Iterable[Problem]) -> None:
    """Raise all errors at once, if there are any."""
    distinct = merge_repeated(errors)
    if distinct:
        raise InvalidInput(*distinct)
