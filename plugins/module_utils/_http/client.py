# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Authenticated, retried and paged requests."""

from __future__ import annotations

import contextlib
import json
import threading
import time
from collections.abc import Callable, Mapping
from email.utils import mktime_tz, parsedate_tz
from typing import Any, Optional, TypeVar
from urllib.parse import urlsplit

from .._backoff import Backoff
from .._errors import ElbError, RequestFailed
from .._parallel import CONNECTIONS
from .._problems import Problem
from .._target.credentials import SECRET_PARTS, Credential
from .._target.hosts import SETTINGS
from .answers import Answer, read_answer, redact
from .request import ApiRequest
from .session import Session
from .settings import Settings
from .signing import authorization, canonical_query
from .transport import Transport, Unreachable

COMMON_HEADERS = {"Accept": "application/json", "Accept-Encoding": "gzip", "User-Agent": "ansible-elbkit.cloud"}
# A host that never answered is more likely mistyped than down.
FIRST_CONTACT_SECONDS = 3.0
TOLERATED_SKEW_SECONDS = 600
MOST_PAGES = 1000
MOST_ITEMS = 200_000
MOST_RESTARTS = 5
Recover = Callable[[RequestFailed], Optional[dict[str, Any]]]
Outcome = TypeVar("Outcome")


class _MarkerGone(Exception):
    """The last item of a page was deleted before the next page was asked for."""


def _pause_after(error: RequestFailed, backoff: Backoff) -> bool:
    awaited = "the end of a throttle" if error.status == 429 else "the API"
    answer = f"HTTP {error.status} {error.code}".strip() if error.status else error.reason.rstrip(".")
    return backoff.pause(error.retry_after, awaited, f"{error.operation}: {answer}")


class Client:
    """The one place that speaks HTTP. Reads may come from several threads."""

    def __init__(self, settings: Settings, warnings: list[Problem], secrets: set[str]) -> None:
        self.settings = settings
        self._warnings = warnings
        self._secrets = secrets
        secrets.update(getattr(settings.credential, part) for part in SECRET_PARTS)
        self._transport = Transport(settings)
        self.session = Session(settings, self._exchange, secrets)
        self._clock_offset = 0.0
        self._answered: set[str] = set()
        self._is_closed = False
        # Called before each request, also before a retry. It raises if the request must not be sent.
        self.before_request: Callable[[], None] = lambda: None
        self._connections = threading.Semaphore(CONNECTIONS)

    def close(self) -> None:
        """Hang up. Threads that still retry give up at their next try."""
        self._is_closed = True
        self._transport.close()

    @property
    def project_id(self) -> str:
        """Return the project's id, asking IAM the first time if it was not given."""
        return self.session.project_id

    @property
    def target(self) -> str:
        return self.settings.describe(self.session.known_project_id)

    @property
    def project_label(self) -> str:
        label = self.settings.project_label(self.session.known_project_id)
        return f"{label} of region {self.settings.region}" if self.settings.region else label

    def request(self, call: ApiRequest, recover: Recover | None = None) -> dict[str, Any]:
        """Send ``call`` until it succeeds, is refused or ``retry_timeout`` is up.

        A call that is not safe to repeat passes ``recover``. It is asked whenever an answer was lost,
        or before each repeat of one that goes stale. What it finds stands in for the answer.
        """
        return self._retried(call, lambda: self._authenticated(call), recover)

    def pages(self, call: ApiRequest, size: int) -> list[dict[str, Any]]:
        """Return the items under ``call.expect`` of all pages. Links in answers are never followed."""
        for _restart in range(MOST_RESTARTS):
            with contextlib.suppress(_MarkerGone):
                return self._all_pages(call, size)
        raise RequestFailed(call.operation, "the server keeps refusing the marker of the next page")

    def _all_pages(self, call: ApiRequest, size: int) -> list[dict[str, Any]]:
        items: dict[str, dict[str, Any]] = {}
        marker: list[tuple[str, str]] = []
        for _number in range(MOST_PAGES):
            query = [*call.query, ("limit", str(size)), *marker]
            try:
                answer = self.request(ApiRequest("GET", call.path, query, expect=call.expect, service=call.service))
            except RequestFailed as error:
                if marker and error.is_rejected:
                    raise _MarkerGone from None
                raise
            page = answer[call.expect]
            if not isinstance(page, list) or not all(isinstance(item, dict) and item.get("id") for item in page):
                raise RequestFailed(call.operation, f"the answer holds no list of {call.expect}")
            known = len(items)
            items.update((item["id"], item) for item in page)
            next_marker = (answer.get("page_info") or {}).get("next_marker")
            links = answer.get(f"{call.expect}_links") or ()
            more = next_marker or len(page) >= size or any(link.get("rel") == "next" for link in links)
            if not page or not more:
                return list(items.values())
            if len(items) == known or len(items) > MOST_ITEMS:
                break
            marker = [("marker", str(next_marker or page[-1]["id"]))]
        # A partial list could hide the very resource that the task is about to create again.
        raise RequestFailed(call.operation, f"paging does not end: still a next marker after {len(items)} items")

    def _retried(
        self,
        call: ApiRequest,
        attempt: Callable[[], Outcome],
        recover: Callable[[RequestFailed], Outcome | None] | None = None,
    ) -> Outcome:
        backoff = Backoff(self.settings.retry_timeout)
        maybe_stored = False
        while True:
            try:
                return attempt()
            except RequestFailed as error:
                maybe_stored = error.maybe_stored = maybe_stored or error.maybe_stored
                # An error of a nested call, such as the login, has had its own retries.
                if not error.is_temporary or error.operation != call.operation:
                    raise
                stranger = isinstance(error, Unreachable) and call.service not in self._answered
                again = not (stranger and backoff.spent > FIRST_CONTACT_SECONDS) and _pause_after(error, backoff)
                found = recover(error) if recover and (maybe_stored or call.goes_stale) else None
                if found is not None:
                    return found
                if not again:
                    limit = "" if stranger else f", retry_timeout is {backoff.seconds:g} s"
                    error.reason = f"{error.reason.rstrip('.')} (gave up after {backoff.spent:.0f} s{limit})"
                    raise

    def _authenticated(self, call: ApiRequest) -> dict[str, Any]:
        self.session.open()
        credential = self.session.credential
        answer = self._send_in_time(call, credential)
        if self.session.may_be_stale(credential, answer.status):
            self.session.open(stale=credential)
            answer = self._send(call, self.session.credential)
        return self._read(call, answer)

    def _exchange(self, call: ApiRequest, credential: Credential) -> tuple[dict[str, Any], Mapping[str, str]]:
        """Send one of the session's own calls."""

        def attempt() -> tuple[dict[str, Any], Mapping[str, str]]:
            answer = self._send_in_time(call, credential)
            return self._read(call, answer), answer.headers

        return self._retried(call, attempt)

    def _read(self, call: ApiRequest, answer: Answer) -> dict[str, Any]:
        try:
            return read_answer(call.operation, answer, self._secrets, call.expect)
        except RequestFailed as error:
            endpoints = self.settings.endpoints
            if error.is_unknown_path and call.service != "elb" and endpoints[call.service] == endpoints["elb"]:
                option = SETTINGS[call.service]
                error.hint = f"this call went to the host of ELB; set {option} (or ELB_{option.upper()})."
            raise

    def _send_in_time(self, call: ApiRequest, credential: Credential) -> Answer:
        answer = self._send(call, credential)
        if answer.status == 401 and credential.access_key and self._adopt_clock(answer):
            return self._send(call, credential)
        return answer

    def _send(self, call: ApiRequest, credential: Credential) -> Answer:
        url = self.settings.endpoints[call.service] + call.path
        query = canonical_query(call.query)
        body = b"" if call.body is None else json.dumps(call.body, separators=(",", ":")).encode()
        headers = {"Content-Type": "application/json", **call.headers}
        if credential.token:
            headers["X-Auth-Token"] = credential.token
        elif credential.access_key:
            headers = self._signed(call, credential, url, query, headers, body)
        url = f"{url}?{query}" if query else url
        try:
            with self._connections:
                if self._is_closed:
                    raise ElbError("The task has ended.")
                self.before_request()
                answer = self._transport.send(call.operation, call.method, url, {**COMMON_HEADERS, **headers}, body)
        except RequestFailed as error:
            error.reason = redact(error.reason, self._secrets)
            raise
        self._answered.add(call.service)
        return answer

    def _signed(
        self, call: ApiRequest, credential: Credential, url: str, query: str, headers: dict[str, str], body: bytes
    ) -> dict[str, str]:
        parts = urlsplit(url)
        signed = {**headers, "Host": parts.netloc}
        if call.service != "iam":
            signed["X-Project-Id"] = self.project_id
        if credential.security_token:
            signed["X-Security-Token"] = credential.security_token
        signed["X-Sdk-Date"] = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time.time() + self._clock_offset))
        signature = authorization(
            credential.access_key, credential.secret_key, call.method, parts.path, query, signed, body
        )
        return {**signed, "Authorization": signature}

    def _adopt_clock(self, answer: Answer) -> bool:
        """Sign with the server's time from now on, if ours is far enough off to explain a refusal."""
        server_time = parsedate_tz(answer.headers.get("Date", ""))
        offset = mktime_tz(server_time) - time.time() if server_time else self._clock_offset
        if abs(offset - self._clock_offset) < TOLERATED_SKEW_SECONDS:
            return False
        self._clock_offset = offset
        self._warnings.append(
            f"This machine's clock is {abs(offset) / 60:.0f} minutes off the cloud's; signing with the cloud's time."
        )
        return True
