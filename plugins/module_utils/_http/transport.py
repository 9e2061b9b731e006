# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Send single HTTP requests over connections that are kept alive."""

from __future__ import annotations

import os
import re
import sys
import time
import warnings
from collections.abc import Mapping
from urllib.parse import urlsplit

from .._errors import ElbError, RequestFailed
from .._problems import Code, Problem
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
CHUNK_SIZE = 65536
# The user and password in a proxy's URL.
PROXY_LOGIN = re.compile(r"(?<=//)[^/\s]*@")


class Unreachable(RequestFailed):
    """No connection could be made, so nothing was sent."""


class Transport:
    """A thin layer over ``requests``. It uses an adapter and no session, so redirects, cookies and netrc are off."""

    def __init__(self, settings: Settings) -> None:
        if not HAS_REQUESTS:
            text = f"The Python library requests is missing for the interpreter {sys.executable}."
            raise ElbError(Problem(Code.LOCAL_FAILURE, "", text))
        self._adapter = requests.adapters.HTTPAdapter()
        self._timeout = settings.request_timeout
        bundle = ca_bundle(settings.ca_path)
        # The path of the trusted certificates, or False if the server's certificate is not checked.
        self._verify: bool | str = bundle if settings.validate_certs else False
        self._proxies_by_host: dict[str, dict[str, str]] = {}
        if not settings.validate_certs:
            warnings.filterwarnings("ignore", category=InsecureRequestWarning)
        elif any(url.startswith("https:") for url in settings.endpoints.values()):
            self._adapter.poolmanager.connection_pool_kw["ssl_context"] = shared_context(bundle)

    def close(self) -> None:
        self._adapter.close()

    def send(self, operation: str, method: str, url: str, headers: Mapping[str, str], body: bytes) -> Answer:
        """Return the answer, whatever its status. Raise RequestFailed if no complete answer arrives."""
        host = urlsplit(url).netloc
        proxies = self._proxies(host, url)
        deadline = time.monotonic() + self._timeout
        try:
            request = requests.PreparedRequest()
            request.prepare(method=method, url=url, headers=dict(headers), data=body or None)
            with self._adapter.send(
                request, stream=True, timeout=self._timeout, verify=self._verify, proxies=proxies
            ) as response:
                return Answer(response.status_code, response.headers, _read_content(operation, response, deadline))
        except (OSError, HTTPError) as error:
            raise self._failure(operation, host, error) from None

    def _proxies(self, host: str, url: str) -> dict[str, str]:
        if host not in self._proxies_by_host:
            # The library's own search of the environment takes as long as a request to localhost.
            has_proxy = any(name.lower().endswith("_proxy") for name in os.environ)
            self._proxies_by_host[host] = requests.utils.get_environ_proxies(url) if has_proxy else {}
        return self._proxies_by_host[host]

    def _failure(self, operation: str, host: str, error: Exception) -> RequestFailed:
        """Translate an exception of ``requests`` or ``urllib3``."""
        cause = getattr(error.args[0], "reason", None) if error.args else None
        detail = PROXY_LOGIN.sub("", str(cause or error))
        # A TLS error about EOF only means that the connection broke.
        if isinstance(error, requests.exceptions.SSLError) and "EOF" not in detail:
            failure = RequestFailed(operation, f"TLS with {host} failed: {detail}")
            failure.hint = "If the certificate comes from a private CA, set ca_path."
            return failure
        if _could_not_connect(error, cause):
            failure = Unreachable(operation, f"The task cannot connect to {host}: {detail}")
            failure.hint = "Check region, endpoint and the proxy variables."
            failure.is_temporary = True
            # If a plain-HTTP proxy drops a request that it has passed on, that is a proxy error too.
            failure.may_have_succeeded = isinstance(error, requests.exceptions.ProxyError)
            return failure
        if isinstance(error, requests.Timeout):
            return _lost_answer(
                operation, f"There was no answer from {host} within request_timeout ({self._timeout:g} s)."
            )
        # The cause is on this machine, such as an invalid URL or a file that cannot be read.
        if isinstance(error, ValueError) or not isinstance(error, (requests.RequestException, HTTPError)):
            return RequestFailed(operation, f"The task cannot send to {host}: {detail}")
        return _lost_answer(operation, f"The connection to {host} broke: {detail}")


def _read_content(operation: str, response: requests.Response, deadline: float) -> bytes:
    too_large = RequestFailed(
        operation, f"The answer is larger than the limit of {LARGEST_ANSWER >> 20} MiB.", response.status_code
    )
    announced_size = response.headers.get("Content-Length", "")
    if announced_size.isdecimal() and int(announced_size) > LARGEST_ANSWER:
        raise too_large
    content = bytearray()
    for chunk in response.iter_content(CHUNK_SIZE):
        content += chunk
        if len(content) > LARGEST_ANSWER:
            raise too_large
        # The library's timeout applies to each read, not to the whole answer.
        if time.monotonic() > deadline:
            raise requests.Timeout
    return bytes(content)


def _could_not_connect(error: Exception, cause: object) -> bool:
    if isinstance(error, (requests.exceptions.ConnectTimeout, requests.exceptions.ProxyError)):
        return True
    return isinstance(cause, NewConnectionError)


def _lost_answer(operation: str, reason: str) -> RequestFailed:
    """Return the error for a request that the server may have carried out."""
    failure = RequestFailed(operation, reason)
    failure.is_temporary = True
    failure.may_have_succeeded = True
    return failure
