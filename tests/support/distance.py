"""A TCP relay on loopback that makes a server on loopback seem far away."""

from __future__ import annotations

import contextlib
import queue
import socket
import socketserver
import threading
import time
from urllib.parse import urlsplit

ROUND_TRIP_SECONDS = 0.04
HOST = "127.0.0.1"


@contextlib.contextmanager
def distant(url, round_trip=ROUND_TRIP_SECONDS):
    """Yield the URL at which the server of ``url`` is ``round_trip`` seconds away.

    Bytes pass unread, so a TLS handshake pays for its own round trips. Nothing limits the throughput.
    """
    target = urlsplit(url)
    if target.hostname != HOST or not target.port:
        raise ValueError(f"The relay reaches only a port of {HOST}, not {url}.")
    connections = set()

    class Relay(socketserver.ThreadingTCPServer):
        request_queue_size = 512

        def process_request(self, request, client_address):
            connections.add(request)
            super().process_request(request, client_address)

        def finish_request(self, request, client_address):
            # The kernel has let the client connect at once, so its first bytes wait for the handshake instead.
            connected = time.monotonic() + round_trip
            with contextlib.suppress(OSError), socket.create_connection((HOST, target.port)) as server:
                connections.add(server)
                _join(request, server, round_trip / 2, connected)
                connections.discard(server)
            connections.discard(request)

    with Relay((HOST, 0), socketserver.BaseRequestHandler) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield target._replace(netloc=f"{HOST}:{relay.server_address[1]}").geturl()
        finally:
            relay.shutdown()
            for connection in list(connections):
                _shut(connection, socket.SHUT_RDWR)


def _join(client, server, one_way, connected):
    """Carry bytes both ways until both have ended. Reading and sending are apart, so that delays do not add up."""
    threads = []
    for source, sink in ((client, server), (server, client)):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line = queue.SimpleQueue()
        threads += [
            threading.Thread(target=_read, args=(source, line, one_way, connected), daemon=True),
            threading.Thread(target=_deliver, args=(line, sink), daemon=True),
        ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def _read(source, line, one_way, connected):
    while True:
        try:
            data = source.recv(1 << 18)
        except OSError:
            data = b""
        line.put((max(time.monotonic(), connected) + one_way, data))
        if not data:
            return


def _deliver(line, sink):
    with contextlib.suppress(OSError):
        while True:
            due, data = line.get()
            time.sleep(max(0, due - time.monotonic()))
            if not data:
                break
            sink.sendall(data)
    _shut(sink, socket.SHUT_WR)


def _shut(connection, how):
    with contextlib.suppress(OSError):
        connection.shutdown(how)
