"""The relay charges for round trips and for nothing else. Upper bounds are wide, as the machine may be busy."""

from __future__ import annotations

import contextlib
import http.client
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
import trustme

from tests.simulator import Fault, Simulator
from tests.support.certificates import server_context
from tests.support.distance import distant

TRIP = 0.1


def round_trips(url, requests=1, tls=None):
    """Return how many round trips each request on one new connection took."""
    address = urlsplit(url).netloc
    connection = http.client.HTTPSConnection(address, context=tls) if tls else http.client.HTTPConnection(address)
    trips = []
    with contextlib.closing(connection):
        for _request in range(requests):
            start = time.monotonic()
            connection.request("GET", "/")
            connection.getresponse().read()
            trips.append((time.monotonic() - start) / TRIP)
    return trips


@pytest.mark.parametrize(("secure", "handshakes"), [(False, 1), (True, 2)])
def test_only_the_first_request_pays_for_handshakes(secure, handshakes):
    authority, trust = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(trust)
    with (
        Simulator(tls=server_context(authority) if secure else None) as sim,
        distant(sim.info["endpoint"], TRIP) as url,
    ):
        first, *later = round_trips(url, 4, trust if secure else None)
    assert first >= handshakes + 1
    assert 1 <= min(later) < 2


def test_connections_do_not_wait_for_each_other():
    with Simulator() as sim, distant(sim.info["endpoint"], TRIP) as url, ThreadPoolExecutor(20) as workers:
        assert max(trips for (trips,) in workers.map(round_trips, [url] * 20)) < 15


def test_a_large_answer_is_delayed_once():
    with Simulator() as sim, distant(sim.info["endpoint"], TRIP) as url:
        sim.inject(Fault("answer", body=bytes(16 << 20)))
        assert round_trips(url)[0] < 15


def test_a_dropped_connection_reaches_the_client():
    with Simulator() as sim, distant(sim.info["endpoint"], TRIP) as url:
        sim.inject(Fault("drop_before_commit"))
        with pytest.raises(ConnectionError):
            round_trips(url)
