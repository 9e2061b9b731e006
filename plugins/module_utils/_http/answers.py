# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn an HTTP answer into data or into a typed error."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import RequestFailed
from .hints import hint_for

CODE_KEYS = ("error_code", "errorCode", "code")
MESSAGE_KEYS = ("error_msg", "errorMsg", "message", "faultstring", "description", "title")
LONGEST_REASON = 600
PRIVATE_KEY = re.compile(r"-----BEGIN [A-Z0-9 ]*PRIVATE KEY-----.*?(-----END [A-Z0-9 ]*PRIVATE KEY-----|$)", re.DOTALL)


@dataclass(frozen=True)
class Answer:
    """What a server sent back."""

    status: int
    headers: Mapping[str, str]
    content: bytes


def read_answer(operation: str, answer: Answer, secrets: set[str], expect: str = "") -> dict[str, Any]:
    """Return the JSON object of a good answer, which holds the key ``expect`` if one is named."""
    try:
        document = json.loads(answer.content) if answer.content.strip() else {}
    except (ValueError, RecursionError):
        document = None
    if 200 <= answer.status < 300 and isinstance(document, dict) and (not expect or document.get(expect) is not None):
        return document
    raise _failure(operation, answer, document, secrets)


def redact(text: str, secrets: set[str]) -> str:
    """Return ``text`` without secrets. Gateways quote the request that they refuse."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "********")
    return PRIVATE_KEY.sub("********", text)


def _failure(operation: str, answer: Answer, document: Any, secrets: set[str]) -> RequestFailed:
    status = answer.status
    garbled = 200 <= status < 300
    if garbled:
        # Not quoted: a cut-off list of certificates holds private keys.
        reason = f"the answer is not the expected JSON ({answer.headers.get('Content-Type', 'no content type')})"
    elif 300 <= status < 400:
        reason = f"the server redirects to {answer.headers.get('Location', 'nowhere')}; redirects are never followed"
    else:
        reason = _search(document, MESSAGE_KEYS) or answer.content[:65536].decode(errors="replace") or "empty answer"
    error = RequestFailed(
        operation,
        " ".join(redact(reason, secrets).split())[:LONGEST_REASON],
        status,
        "" if garbled else _search(document, CODE_KEYS),
        _search(document, ("request_id",)) or answer.headers.get("X-Request-Id", ""),
    )
    error.maybe_stored = garbled or (status >= 500 and status != 501)
    error.is_temporary = error.maybe_stored or status in (408, 429)
    retry_after = answer.headers.get("Retry-After", "")
    error.retry_after = float(retry_after) if re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", retry_after) else 0.0
    error.from_octavia = isinstance(document, dict) and "faultcode" in document
    error.from_other_server = "html" in answer.headers.get("Content-Type", "")
    error.hint = hint_for(error)
    return error


def _search(document: Any, keys: tuple[str, ...], depth: int = 4) -> str:
    """Return the first of ``keys`` found at any level: each cloud nests its errors differently."""
    if not isinstance(document, dict) or not depth:
        return ""
    for key in keys:
        if isinstance(document.get(key), (str, int)) and document[key] != "":
            return str(document[key])
    return next(filter(None, (_search(value, keys, depth - 1) for value in document.values())), "")
