# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Send requests with authentication and retries.

A write whose answer is lost may still have been carried out ("stored"), so repeating it could create a duplicate.
For such a request, the caller passes a ``recover`` function that looks in the cloud before each retry.
"""

from __future__ import annotations

import json
import threading
import time
from collections.abc import Callable, Mapping
from email.utils import mktime_tz, parsedate_tz
from typing import Any, Optional, TypeVar
from urllib.parse import urlsplit

from .._backoff import Backoff
from .._errors import ElbError, RequestFailed, as_sentence
from .._parallel import CONNECTIONS
from .._problems import Code, Problem
from .._schema.field import Record
from .._target.credentials import Credential
from .._target.endpoints import ENDPOINT_SETTINGS
from .answers import Answer, parse_answer, redact
from .iam import Iam
from .paging import read_all_pages
from .request import ApiRequest
from .session import Session
from .settings import Settings
from .shapes import JsonObject
from .signing import authorization, canonical_query
from .transport import Transport, Unreachable

COMMON_HEADERS = {"Accept": "application/json", "Accept-Encoding": "gzip", "User-Agent": "ansible-elbkit.cloud"}
# How long to retry a host that has never answered. A mistyped host name is more likely than an outage.
FIRST_CONTACT_SECONDS = 3.0
# A smaller difference between our clock and the server's does not explain a refused signature.
TOLERATED_SKEW_SECONDS = 600
# Finds out whether a failed request has had its effect. Returns what replaces the answer, or None to retry.
Recover = Callable[[RequestFailed], Optional[dict[str, Any]]]
Result = TypeVar("Result")


class Client:
    """The connection to the cloud. All requests go through it. Several threads may read at the same time."""

    def __init__(self, settings: Settings, warnings: list[Problem], secrets: set[str]) -> None:
        """The client adds to ``secrets`` each text that must be removed from messages."""
        self.settings = settings
        self._warnings = warnings
        self._secrets = secrets
        secrets.update(settings.credential.secrets.values())
        self._transport = Transport(settings)
        self.session = Session(settings, Iam(self._send_without_login, secrets), secrets)
        # The seconds that are added to this machine's time for signing.
        self._clock_offset = 0.0
        self._services_that_answered: set[str] = set()
        self._is_closed = False
        # Called before each request, also before a retry. It raises if the request must not be sent.
        self.before_request: Callable[[], None] = lambda: None
        self._connections = threading.Semaphore(CONNECTIONS)

    def close(self) -> None:
        """Close the connections. Threads that still retry give up at their next try."""
        self._is_closed = True
        self._transport.close()

    @property
    def project_id(self) -> str:
        """Return the project's id. If it is not in the settings, the first use asks IAM."""
        return self.session.project_id

    @property
    def target_description(self) -> str:
        """Return a sentence that says where the task acts. This makes no request."""
        return self.settings.describe(self.session.known_project_id)

    @property
    def project_label(self) -> str:
        """Return the project and its region for a message. This makes no request."""
        label = self.settings.project_label(self.session.known_project_id)
        return f"{label} of region {self.settings.region}" if self.settings.region else label

    def request(self, request: ApiRequest, recover: Recover | None = None) -> dict[str, Any]:
        """Send the request until it succeeds, is refused, or ``retry_timeout`` is over. Return the answer's JSON.

        Pass ``recover`` for a request that is not safe to repeat. It is called before each retry once an answer has
        been lost. For a request with ``may_become_outdated``, it is called before every retry.
        """
        return self._with_retries(request, lambda: self._send_in_session(request), recover)

    def read(self, request: ApiRequest) -> JsonObject:
        """Like ``request``, but return the answer in a wrapper that checks the type of each value."""
        return JsonObject(request.operation, self.request(request))

    def pages(self, request: ApiRequest, page_size: int) -> list[Record]:
        """Return the items of all pages of a list."""
        return read_all_pages(self.read, request, page_size)

    def _send_without_login(self, request: ApiRequest, credential: Credential) -> tuple[JsonObject, Mapping[str, str]]:
        """Send a request with this credential and without signing in first. The login itself uses this."""

        def attempt() -> tuple[JsonObject, Mapping[str, str]]:
            answer = self._send_with_clock_correction(request, credential)
            return JsonObject(request.operation, self._parse(request, answer)), answer.headers

        return self._with_retries(request, attempt)

    def _with_retries(
        self,
        request: ApiRequest,
        attempt: Callable[[], Result],
        recover: Callable[[RequestFailed], Result | None] | None = None,
    ) -> Result:
        backoff = Backoff(self.settings.retry_timeout)
        may_have_succeeded = False
        while True:
            try:
                return attempt()
            except RequestFailed as error:
                # An earlier try may have been stored, whatever has happened to this try.
                may_have_succeeded = may_have_succeeded or error.may_have_succeeded
                error.may_have_succeeded = may_have_succeeded
                # A nested request, such as the login, has had its own retries.
                if not error.is_temporary or error.operation != request.operation:
                    raise
                is_first_contact = self._is_first_contact(request, error)
                may_retry = _pause_before_retry(error, backoff, is_first_contact)
                # This also runs after the last try, so that a stored write is not reported as failed.
                if recover and (may_have_succeeded or request.may_become_outdated):
                    recovered = _look_up_outcome(recover, error)
                    if recovered is not None:
                        return recovered
                if not may_retry:
                    _add_time_spent_to_reason(error, backoff, is_first_contact)
                    raise

    def _is_first_contact(self, request: ApiRequest, error: RequestFailed) -> bool:
        """Tell whether the connection has failed to a service that has never answered."""
        return isinstance(error, Unreachable) and request.service not in self._services_that_answered

    def _send_in_session(self, request: ApiRequest) -> dict[str, Any]:
        """Send the request with the session's credential. Sign in again if that could change a refusal."""
        self.session.open()
        credential = self.session.credential
        answer = self._send_with_clock_correction(request, credential)
        if self.session.could_new_login_help(credential, answer.status):
            self.session.open(refused=credential)
            answer = self._send(request, self.session.credential)
        return self._parse(request, answer)

    def _parse(self, request: ApiRequest, answer: Answer) -> dict[str, Any]:
        try:
            return parse_answer(request.operation, answer, self._secrets, request.answer_key)
        except RequestFailed as error:
            endpoints = self.settings.endpoints
            uses_elb_endpoint = request.service != "elb" and endpoints[request.service] == endpoints["elb"]
            if error.is_unknown_path and uses_elb_endpoint:
                option = ENDPOINT_SETTINGS[request.service]
                error.hint = f"This request went to the host of ELB. Set {option} (or ELB_{option.upper()})."
            raise

    def _send_with_clock_correction(self, request: ApiRequest, credential: Credential) -> Answer:
        answer = self._send(request, credential)
        if answer.status == 401 and credential.access_key and self._correct_clock(answer):
            return self._send(request, credential)
        return answer

    def _send(self, request: ApiRequest, credential: Credential) -> Answer:
        """Send the request once."""
        url = self.settings.endpoints[request.service] + request.path
        query = canonical_query(request.query)
        body = b"" if request.body is None else json.dumps(request.body, separators=(",", ":")).encode()
        headers = {"Content-Type": "application/json", **request.headers}
        if credential.token:
            headers["X-Auth-Token"] = credential.token
        elif credential.access_key:
            headers = self._signed_headers(request, credential, url, query, headers, body)
        headers = {**COMMON_HEADERS, **headers}
        if query:
            url = f"{url}?{query}"

        try:
            with self._connections:
                if self._is_closed:
                    raise ElbError(Problem(Code.LOCAL_FAILURE, "", "The task has ended."))
                self.before_request()
                answer = self._transport.send(request.operation, request.method, url, headers, body)
        except RequestFailed as error:
            error.reason = redact(error.reason, self._secrets)
            raise
        self._services_that_answered.add(request.service)
        return answer

    def _signed_headers(
        self, request: ApiRequest, credential: Credential, url: str, query: str, headers: dict[str, str], body: bytes
    ) -> dict[str, str]:
        parts = urlsplit(url)
        signed = {**headers, "Host": parts.netloc}
        if request.service != "iam":
            signed["X-Project-Id"] = self.project_id
        if credential.security_token:
            signed["X-Security-Token"] = credential.security_token
        signed["X-Sdk-Date"] = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time.time() + self._clock_offset))
        signature = authorization(
            credential.access_key, credential.secret_key, request.method, parts.path, query, signed, body
        )
        return {**signed, "Authorization": signature}

    def _correct_clock(self, answer: Answer) -> bool:
        """Sign with the server's time from now on, and return True, if our clock is wrong enough to explain a 401."""
        server_time = _server_time(answer)
        if server_time is None:
            return False
        offset = server_time - time.time()
        if abs(offset - self._clock_offset) < TOLERATED_SKEW_SECONDS:
            return False
        self._clock_offset = offset
        text = (
            f"This machine's clock differs from the cloud's clock by {abs(offset) / 60:.0f} minutes. "
            "Requests are signed with the cloud's time."
        )
        self._warnings.append(Problem(Code.NOTICE, "", text))
        return True


def _server_time(answer: Answer) -> int | None:
    """Return the time in the header Date, or None if the answer has no usable date."""
    try:
        date = parsedate_tz(answer.headers.get("Date", ""))
        if not date:
            return None
        timestamp = mktime_tz(date)
        # This raises if the time is too large to sign with.
        time.gmtime(timestamp)
    except (ValueError, OverflowError, OSError):
        return None
    return timestamp


def _look_up_outcome(recover: Callable[[RequestFailed], Result | None], write_error: RequestFailed) -> Result | None:
    """Ask whether a write without a clear answer was carried out."""
    try:
        return recover(write_error)
    except RequestFailed as lookup_error:
        # The caller sees only this error, and must still learn that the write may have been stored.
        lookup_error.may_have_succeeded = lookup_error.may_have_succeeded or write_error.may_have_succeeded
        raise


def _pause_before_retry(error: RequestFailed, backoff: Backoff, is_first_contact: bool) -> bool:
    """Sleep and return True, or return False if no time is left for a retry."""
    if is_first_contact and backoff.spent > FIRST_CONTACT_SECONDS:
        return False
    awaited = "the end of the API's rate limit" if error.status == 429 else "the API"
    cause = f"HTTP {error.status} {error.code}".strip() if error.status else error.reason
    return backoff.pause(error.retry_after, awaited, f"{error.operation}: {cause}")


def _add_time_spent_to_reason(error: RequestFailed, backoff: Backoff, is_first_contact: bool) -> None:
    # A longer retry_timeout would not help with a host that has never answered.
    limit = "" if is_first_contact else f" (retry_timeout is {backoff.seconds:g} s)"
    error.reason = f"{as_sentence(error.reason)} The task gave up after {backoff.spent:.0f} s{limit}."
