"""A forward proxy on loopback that reaches one simulator and nothing else."""

from __future__ import annotations

import contextlib
import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


@contextlib.contextmanager
def forward_proxy(sim):
    """Yield an object with the proxy's ``url`` and the ``paths`` that it passed on."""
    paths, endpoint = [], sim.info["endpoint"]

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            paths.append(self.path.removeprefix(endpoint))
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with contextlib.closing(http.client.HTTPConnection(endpoint.removeprefix("http://"))) as upstream:
                upstream.request(self.command, paths[-1], body, dict(self.headers))
                answer = upstream.getresponse()
                self.send_response_only(answer.status)
                self.end_headers()
                self.wfile.write(answer.read())

        do_GET = do_POST = do_PUT = do_DELETE = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", paths=paths)
        finally:
            server.shutdown()
