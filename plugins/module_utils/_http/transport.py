# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""One HTTP exchange at a time, on kept-alive connections."""

from __future__ import annotations

import os
import re
import sys
import time
import warnings
from collections.abc import Mapping
from urllib.parse import urlsplit

from .._errors import ElbError, RequestFailed
from .answers import Answer
from .settings import Settings
from .trust import ca_bundle, shared_context

try:
    import requests
    from urllib3.exceptions import HTTPError, InsecureRequestWarning, NewConnectionError
except ImportError:
    HAS_REQUESTS = False
else:
    HAS_REQUESTS = True

LARGEST_ANSWER = 64 * 1024 * 1024
PROXY_LOGIN = re.compile(r"(?<=//)[^/\s]*@")


class Unreachable(RequestFailed):
    """No connection could be made, so nothing was sent."""


class Transport:
    """Sends prepared bytes. Using the adapter without a session means no redirects, cookies or netrc."""

    def __init__(self, settings: Settings) -> None:
        if not HAS_REQUESTS:
            raise ElbError(f"The Python library requests is missing for the interpreter {sys.executable}.")
        self._adapter = requests.adapters.HTTPAdapter()
        self._timeout = settings.request_timeout
        bundle = ca_bundle(settings.ca_path)
        self._verify: bool | str = settings.validate_certs and bundle
        self._proxies: dict[str, dict[str, str]] = {}
        if not settings.validate_certs:
            warnings.filterwarnings("ignore", category=InsecureRequestWarning)
        elif any(url.startswith("https:") for url in settings.endpoints.values()):
            self._adapter.poolmanager.connection_pool_kw["ssl_context"] = shared_context(bundle)

    def close(self) -> None:
        self._adapter.close()

    def send(self, operation: str, method: str, url: str, headers: Mapping[str, str], body: bytes) -> Answer:
        host = urlsplit(url).netloc
        if host not in self._proxies:
            # The library's own search of the environment costs as much as a request on loopback.
            has_proxy = any(name.lower().endswith("_proxy") for name in os.environ)
            self._proxies[host] = requests.utils.get_environ_proxies(url) if has_proxy else {}
        deadline = time.monotonic() + self._timeout
        try:
            request = requests.PreparedRequest()
            request.prepare(method=method, url=url, headers=dict(headers), data=body or None)
            with self._adapter.send(
                request, stream=True, timeout=self._timeout, verify=self._verify, proxies=self._proxies[host]
            ) as response:
                return Answer(response.status_code, response.headers, self._content(operation, response, deadline))
        except (OSError, HTTPError) as error:
            raise self._failure(operation, host, error) from None

    def _content(self, operation: str, response: requests.Response, deadline: float) -> bytes:
        announced = response.headers.get("Content-Length", "")
        too_large = RequestFailed(
            operation, f"the answer is larger than the limit of {LARGEST_ANSWER >> 20} MiB", response.status_code
        )
        if announced.isdecimal() and int(announced) > LARGEST_ANSWER:
            raise too_large
        content = bytearray()
        for chunk in response.iter_content(65536):
            content += chunk
            if len(content) > LARGEST_ANSWER:
                raise too_large
            if time.monotonic() > deadline:
                raise requests.Timeout
        return bytes(content)

    def _failure(self, operation: str, host: str, error: Exception) -> RequestFailed:
        cause = getattr(error.args[0], "reason", None) if error.args else None
        detail = PROXY_LOGIN.sub("", str(cause or error))
        if isinstance(error, requests.exceptions.SSLError) and "EOF" not in detail:
            failure = RequestFailed(operation, f"TLS with {host} failed: {detail}")
            failure.hint = "if the certificate comes from a private CA, set ca_path."
            return failure
        if isinstance(error, (requests.exceptions.ConnectTimeout, requests.exceptions.ProxyError)) or isinstance(
            cause, NewConnectionError
        ):
            failure = Unreachable(operation, f"cannot connect to {host}: {detail}")
            failure.hint = "check region, endpoint and the proxy variables."
        elif isinstance(error, requests.Timeout):
            failure = RequestFailed(operation, f"no answer from {host} within request_timeout ({self._timeout:g} s)")
        elif isinstance(error, ValueError) or not isinstance(error, (requests.RequestException, HTTPError)):
            return RequestFailed(operation, f"cannot send to {host}: {detail}")
        else:
            failure = RequestFailed(operation, f"the connection to {host} broke: {detail}")
        failure.is_temporary = True
        # A plain-HTTP proxy that drops a sent request also shows as a proxy error.
        failure.maybe_stored = not isinstance(failure, Unreachable) or isinstance(error, requests.exceptions.ProxyError)
        return failure
