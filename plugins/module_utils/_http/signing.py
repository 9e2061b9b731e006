# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""SDK-HMAC-SHA256 request signatures."""

from __future__ import annotations

import hashlib
import hmac
from collections.abc import Iterable, Mapping
from urllib.parse import quote, unquote

ALGORITHM = "SDK-HMAC-SHA256"


def canonical_query(pairs: Iterable[tuple[str, str]]) -> str:
    """Return the query string that is both signed and sent."""
    return "&".join(f"{quote(key, safe='')}={quote(value, safe='')}" for key, value in sorted(pairs))


def canonical_request(method: str, path: str, query: str, headers: Mapping[str, str], body: bytes) -> str:
    """Return the text that a signature covers. ``path`` and ``query`` are already quoted, as they are sent."""
    uri = "/".join(quote(segment, safe="") for segment in unquote(path).split("/"))
    if not uri.endswith("/"):
        uri += "/"
    sorted_headers = sorted((name.lower(), value.strip()) for name, value in headers.items())
    header_lines = "".join(f"{name}:{value}\n" for name, value in sorted_headers)
    body_digest = hashlib.sha256(body).hexdigest()
    return "\n".join((method.upper(), uri, query, header_lines, _signed_names(headers), body_digest))


def authorization(
    access_key: str, secret_key: str, method: str, path: str, query: str, headers: Mapping[str, str], body: bytes
) -> str:
    """Return the Authorization header that signs all of ``headers``, which include Host and X-Sdk-Date."""
    digest = hashlib.sha256(canonical_request(method, path, query, headers, body).encode()).hexdigest()
    text_to_sign = f"{ALGORITHM}\n{headers['X-Sdk-Date']}\n{digest}"
    signature = hmac.new(secret_key.encode(), text_to_sign.encode(), hashlib.sha256).hexdigest()
    return f"{ALGORITHM} Access={access_key}, SignedHeaders={_signed_names(headers)}, Signature={signature}"


def _signed_names(headers: Mapping[str, str]) -> str:
    return ";".join(sorted(name.lower() for name in headers))
