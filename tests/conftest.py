"""Fixtures for all tests."""

from __future__ import annotations

import contextlib
import gc
import os
import socket
import sys
import types

import pytest

from tests.collection_tree import link_collection
from tests.simulator import Simulator

sys.path.insert(0, str(link_collection()))
pytest.register_assert_rewrite("tests.support")
# The tests make millions of short-lived objects. At Python's default, the search for garbage takes much of the time.
# A full search can take longer than a test's shortened timeouts, so it happens only between tests.
gc.set_threshold(20_000, 3, 1_000_000)


def pytest_collection_finish():
    """The modules and the collected tests stay until the end, so the garbage collector need not look at them."""
    gc.freeze()


def pytest_runtest_logfinish():
    partial_collections = gc.get_count()[2]
    if partial_collections >= 5:
        gc.collect()


@pytest.fixture(autouse=True, scope="session")
def no_ambient_account():
    """Keep the developer's own account and proxy out of every test."""
    from tests.support.playbooks import is_ambient

    with pytest.MonkeyPatch.context() as patch:
        for name in filter(is_ambient, list(os.environ)):
            patch.delenv(name)
        yield


@pytest.fixture(autouse=True, scope="session")
def no_name_server():
    """Keep the names that tests make up from reaching one."""
    resolve = socket.getaddrinfo

    def resolve_loopback(host, *arguments, **options):
        if host not in ("localhost", "127.0.0.1", "::1"):
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return resolve(host, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", resolve_loopback)
        yield


@pytest.fixture(autouse=True, scope="session")
def fast_ansible():
    """Start Ansible through tests/support/bin. The benchmarks and the demo, which run outside pytest, do not."""
    with pytest.MonkeyPatch.context() as patch:
        if not os.environ.get("ELBKIT_TEST_NO_SHORTCUTS"):
            patch.setenv("ELBKIT_TEST_FAST_ANSIBLE", "1")
        yield


@pytest.fixture(autouse=True)
def in_memory_requests(request):
    """Pass the modules' requests to the simulator without a socket, unless the test is about connections."""
    from tests.support.in_memory import requests_in_memory

    if request.node.get_closest_marker("real_sockets") or os.environ.get("ELBKIT_TEST_NO_SHORTCUTS"):
        yield
    else:
        with requests_in_memory():
            yield


@pytest.fixture
def simulate():
    """Return a function that starts a simulator. All that it is sent is checked against the vendor's SDK."""
    from tests.support.witnessed import witnessed

    with contextlib.ExitStack() as stack:
        yield lambda **settings: stack.enter_context(witnessed(**settings))


@pytest.fixture
def sim(simulate) -> Simulator:
    return simulate()


@pytest.fixture
def cloud(sim):
    from tests.support.cloud import Cloud

    return Cloud(sim)


@pytest.fixture
def no_sleep(sim, monkeypatch):
    """Let the modules' waits advance the simulator's clock instead. Return what is to be called at each."""
    hooks = []

    def sleep(seconds):
        sim.clock.advance(seconds)
        for hook in list(hooks):
            hook()

    clock = types.SimpleNamespace(monotonic=sim.clock.now, sleep=sleep)
    monkeypatch.setattr("ansible_collections.elbkit.cloud.plugins.module_utils._backoff.time", clock)
    return hooks


@pytest.fixture
def without_cryptography(monkeypatch):
    """Let every import of that library fail."""
    from ansible_collections.elbkit.cloud.plugins.module_utils._certificates import decoding

    for name in [name for name in sys.modules if name.split(".")[0] == "cryptography"]:
        monkeypatch.setitem(sys.modules, name, None)
    decoding.certificate_in.cache_clear()
    yield
    decoding.certificate_in.cache_clear()


@pytest.fixture
def short_waits(monkeypatch):
    """Shorten the modules' own pauses and grace periods."""
    package = "ansible_collections.elbkit.cloud.plugins.module_utils"
    monkeypatch.setattr(f"{package}._backoff.FIRST_PAUSE", 0.005)
    monkeypatch.setattr(f"{package}._http.client.FIRST_CONTACT_SECONDS", 0.1)
    for name, seconds in (
        ("READ_LAG_SECONDS", 0.6),
        ("RACE_SECONDS", 0.5),
        ("BATCH_SECONDS", 0.6),
        ("CONFLICT_SECONDS", 0.5),
    ):
        monkeypatch.setattr(f"{package}._backoff.{name}", seconds)
