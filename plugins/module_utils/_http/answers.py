# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn an HTTP answer into JSON data or into a RequestFailed."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import RequestFailed
from .hints import hint_for

# The clouds and their services put an error's code and message under different keys.
CODE_KEYS = ("error_code", "errorCode", "code")
MESSAGE_KEYS = ("error_msg", "errorMsg", "message", "faultstring", "description", "title")
LONGEST_REASON = 600
# How many bytes of an unknown error body are searched for secrets before the reason is cut.
LONGEST_ERROR_BODY = 65536
PRIVATE_KEY = re.compile(r"-----BEGIN [A-Z0-9 ]*PRIVATE KEY-----.*?(-----END [A-Z0-9 ]*PRIVATE KEY-----|$)", re.DOTALL)
SECONDS = re.compile(r"[0-9]{1,6}(\.[0-9]+)?")


@dataclass(frozen=True)
class Answer:
    """What a server sent back."""

    status: int
    headers: Mapping[str, str]
    content: bytes

    @property
    def is_success(self) -> bool:
        return 200 <= self.status < 300


def parse_answer(operation: str, answer: Answer, secrets: set[str], answer_key: str = "") -> dict[str, Any]:
    """Return the JSON object of a successful answer. If ``answer_key`` is given, the object has a value under it."""
    try:
        document = json.loads(answer.content) if answer.content.strip() else {}
    except (ValueError, RecursionError):
        document = None
    if answer.is_success and isinstance(document, dict) and (not answer_key or document.get(answer_key) is not None):
        return document
    raise _failure(operation, answer, document, secrets)


def redact(text: str, secrets: set[str]) -> str:
    """Return ``text`` without secrets. Gateways quote the request that they refuse."""
    # The longest come first, because one secret may contain another.
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "********")
    return PRIVATE_KEY.sub("********", text)


def _failure(operation: str, answer: Answer, document: object, secrets: set[str]) -> RequestFailed:
    """Return the error for a refusal, or for a successful answer whose content is unusable."""
    reason = redact(_reason(answer, document), secrets)
    error = RequestFailed(
        operation,
        reason=" ".join(reason.split())[:LONGEST_REASON],
        status=answer.status,
        code="" if answer.is_success else _find_text(document, CODE_KEYS),
        request_id=_find_text(document, ("request_id",)) or answer.headers.get("X-Request-Id", ""),
    )
    # 501 means "not implemented", so the server has surely done nothing.
    is_server_error = answer.status >= 500 and answer.status != 501
    # A success gets here only if its content is unusable. The server has then carried out the request.
    error.may_have_succeeded = answer.is_success or is_server_error
    error.is_temporary = error.may_have_succeeded or answer.status in (408, 429)
    retry_after = answer.headers.get("Retry-After", "")
    if SECONDS.fullmatch(retry_after):
        error.retry_after = float(retry_after)
    error.from_octavia = isinstance(document, dict) and "faultcode" in document
    error.from_other_server = "html" in answer.headers.get("Content-Type", "")
    error.hint = hint_for(error)
    return error


def _reason(answer: Answer, document: object) -> str:
    if answer.is_success:
        # The content is not quoted, because a list of certificates that was cut off has private keys.
        return f"The answer is not the expected JSON ({answer.headers.get('Content-Type', 'no content type')})."
    if 300 <= answer.status < 400:
        return f"The server redirects to {answer.headers.get('Location', 'nowhere')}. Redirects are never followed."
    message = _find_text(document, MESSAGE_KEYS)
    return message or answer.content[:LONGEST_ERROR_BODY].decode(errors="replace") or "The answer is empty."


def _find_text(document: object, keys: tuple[str, ...], depth: int = 4) -> str:
    """Return the value of the first of ``keys`` that is found at any level. Each cloud nests its errors differently."""
    if not isinstance(document, dict) or depth == 0:
        return ""
    for key in keys:
        value = document.get(key)
        if isinstance(value, (str, int)) and value != "":
            return str(value)
    for value in document.values():
        text = _find_text(value, keys, depth - 1)
        if text:
            return text
    return ""
