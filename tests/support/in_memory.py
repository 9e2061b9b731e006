"""Pass the modules' requests to a simulator in the same process, without the cost of sockets and server threads.

The client still signs and encodes each request, and the simulator still parses, checks and logs the same bytes.
Whatever is not a plain exchange goes over the socket: see ``_Adapter._answer``.
"""

from __future__ import annotations

import contextlib
import threading
import time
from urllib.parse import urlsplit

import pytest
import requests
from ansible_collections.elbkit.cloud.plugins.module_utils._http.transport import Transport

from tests.simulator.simulator import ENDPOINT_KEYS

# The running simulators, by the address of each of their endpoints.
_SIMULATORS = {}


@contextlib.contextmanager
def reachable_in_memory(sim):
    addresses = {sim.info[key] for key in ENDPOINT_KEYS.values()}
    _SIMULATORS.update(dict.fromkeys(addresses, sim))
    try:
        yield
    finally:
        for address in addresses:
            del _SIMULATORS[address]


@contextlib.contextmanager
def requests_in_memory():
    """Change only the modules' transport. The vendor's SDKs and the simulator's own tests keep their sockets."""
    set_up = Transport.__init__

    def set_up_with_adapter(transport, settings):
        set_up(transport, settings)
        transport._adapter = _Adapter(transport._adapter)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Transport, "__init__", set_up_with_adapter)
        yield


class _Adapter:
    """Takes the place of the adapter of ``requests``, and hands back to it what needs a socket."""

    def __init__(self, real):
        self._real = real

    def close(self):
        self._real.close()

    def send(self, request, **options):
        answer = None if options["proxies"] else self._answer(request)
        if answer is None:
            return self._real.send(request, **options)
        return _parsed(answer)

    def _answer(self, request):
        url = urlsplit(request.url)
        sim = _SIMULATORS.get(f"http://{url.netloc}")
        if sim is None or url.scheme != "http":
            return None
        headers = {"Host": url.netloc, **request.headers}
        lines = [f"{request.method} {request.path_url} HTTP/1.1"]
        lines += [f"{name}: {value}" for name, value in headers.items()]
        # The HTTP library has its own way to encode or refuse unusual characters.
        if not all(line.isascii() and line.isprintable() for line in lines):
            return None
        message = "\r\n".join([*lines, "", ""]).encode() + (request.body or b"")
        _let_other_threads_run()
        answer = sim.answer_in_memory(url.port, message)
        _let_other_threads_run()
        return answer


def _let_other_threads_run():
    """Waiting on a socket does this too. Without it, parallel requests would go out one thread after the other."""
    if threading.current_thread() is not threading.main_thread():
        time.sleep(0)


def _parsed(answer):
    head, separator, content = answer.partition(b"\r\n\r\n")
    if not separator:
        # Another thread has injected a fault while the request was on its way.
        raise requests.ConnectionError("Remote end closed connection without response")
    status_line, *header_lines = head.decode("latin-1").split("\r\n")
    response = requests.Response()
    response.status_code = int(status_line.split()[1])
    response.headers.update(line.split(": ", 1) for line in header_lines)
    response._content = content
    response._content_consumed = True
    return response
