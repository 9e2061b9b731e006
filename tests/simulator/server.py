"""A small keep-alive HTTP/1.1 server: one thread for each connection, one send for each answer."""

from __future__ import annotations

import contextlib
import json
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from http.client import responses
from io import BufferedIOBase, BytesIO
from urllib.parse import unquote, urlsplit

from .messages import Headers, Request, Response

Handler = Callable[[Request], Response | None]
MAX_LINE_BYTES = 65536


class Server:
    def __init__(self, handler: Handler, port: int, tls: ssl.SSLContext | None, numbers: Iterator[int]) -> None:
        self._numbers = numbers  # of connections; servers share them, as they share a log
        self._handler = handler
        self._tls = tls
        self._listener = socket.create_server(("127.0.0.1", port), backlog=512)
        self.port: int = self._listener.getsockname()[1]
        self._connections: set[socket.socket] = set()
        self._stopping = False
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def stop(self) -> None:
        self._stopping = True
        # Closing a socket does not wake a thread that waits in accept; a connection does.
        with contextlib.suppress(OSError), socket.socket() as waker:
            waker.connect(("127.0.0.1", self.port))
        self._acceptor.join()
        self._listener.close()
        for connection in list(self._connections):
            with contextlib.suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def answer(self, message: bytes, unless: Callable[[Request], bool]) -> bytes | None:
        """Answer in the caller's thread, as if on a new connection. Return None for a request that is left out."""
        request = _read_request(BytesIO(message), next(self._numbers))
        if request is None or self._stopping or unless(request):
            return None
        response = self._handler(request)
        return _serialise(response) if response else b""

    def _accept(self) -> None:
        while not self._stopping:
            with contextlib.suppress(OSError):
                connection = self._listener.accept()[0]
                if self._stopping:
                    connection.close()
                    return
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if self._tls:
                    connection = self._tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)
                self._connections.add(connection)
                threading.Thread(target=self._converse, args=(connection, next(self._numbers)), daemon=True).start()

    def _converse(self, connection: socket.socket, number: int) -> None:
        with contextlib.suppress(OSError), connection, connection.makefile("rb") as stream:
            while True:
                try:
                    request = _read_request(stream, number)
                except ValueError:
                    connection.sendall(_serialise(Response(400, "Bad request", {"Connection": "close"})))
                    break
                response = self._handler(request) if request else None
                if request is None or response is None:
                    break
                connection.sendall(_serialise(response))
                if response.truncated or request.headers.get("connection", "").lower() == "close":
                    break
        self._connections.discard(connection)


def _read_request(stream: BufferedIOBase, connection: int) -> Request | None:
    line = stream.readline(MAX_LINE_BYTES)
    if not line:
        return None
    method, target, version = line.decode("ascii").split()
    if not version.startswith("HTTP/1."):
        raise ValueError(version)
    headers = Headers()
    while line := stream.readline(MAX_LINE_BYTES).rstrip():
        name, value = line.decode("latin-1").split(":", 1)
        headers[name.lower()] = value.strip()
    length = int(headers.get("content-length", 0))
    if length < 0 or "transfer-encoding" in headers:
        raise ValueError("a body needs its length")
    raw_body = stream.read(length)
    if len(raw_body) < length:
        return None
    try:
        body = json.loads(raw_body) if raw_body else None
    except (ValueError, RecursionError):
        body = None

    # A client that uses the simulator as its proxy sends the whole URL.
    url = urlsplit(f"//host{target}" if target.startswith("/") else target)
    query: dict[str, list[str]] = {}
    for pair in filter(None, url.query.split("&")):
        parts = pair.partition("=")
        query.setdefault(unquote(parts[0]), []).append(unquote(parts[2]))  # a plus stays a plus
    return Request(method, url.path, query, headers, body, raw_body, connection)


def _serialise(response: Response) -> bytes:
    payload = response.payload()
    headers = dict(response.headers)
    if payload:
        headers.setdefault("Content-Type", "text/plain" if isinstance(response.body, str) else "application/json")
    if response.status != 204:
        headers["Content-Length"] = str(len(payload))
    lines = [f"HTTP/1.1 {response.status} {responses.get(response.status, 'Unknown')}"]
    lines += [f"{name}: {value}" for name, value in headers.items()]
    head = "\r\n".join([*lines, "", ""]).encode("latin-1")
    if response.truncated:
        return head + payload[: len(payload) // 2] if payload else head[: len("HTTP/1.1 2")]
    return head + payload
