"""An exception that no code expects is reported as a bug, with the changes so far and without secrets."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._run import execute

from tests.support.certificates import key_pair
from tests.support.cloud import Cloud

pytestmark = pytest.mark.in_process_only
POOL = {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}


def raising(error):
    def fail(*_arguments):
        raise error

    return fail


@pytest.fixture
def crash_after_writes(monkeypatch):
    return lambda error: monkeypatch.setattr(
        "ansible_collections.elbkit.cloud.plugins.module_utils._engine.converge.verify", raising(error)
    )


def test_a_bug_is_not_blamed_on_the_server_and_the_changes_are_listed(cloud, crash_after_writes):
    crash_after_writes(KeyError("weight"))
    result = cloud.attempt("elb_pool", **POOL)
    assert result["msg"] == (
        "Unexpected KeyError: 'weight'. This is a bug in elbkit.cloud. "
        "Please report it, with the traceback that -vvv shows."
    )
    assert (result["failed"], result["changed"], "error" in result) == (True, True, False)
    assert [(change["action"], change["name"]) for change in result["changes"]] == [("create", "p")]
    assert result["exception"].startswith("Traceback")


@pytest.mark.parametrize(("connect", "name"), [(Cloud, "secret_key"), (Cloud.by_password, "password")])
def test_neither_the_message_nor_the_traceback_shows_a_secret(sim, crash_after_writes, connect, name):
    secret, private_key = sim.info[name], key_pair()["private_key"]
    crash_after_writes(ValueError(f"cannot use {secret} with {private_key}"))
    result = connect(sim).attempt("elb_pool", **POOL)
    for text in (result["msg"], result["exception"]):
        assert "ValueError: cannot use ******** with ********" in text
        assert secret not in text
        assert private_key.splitlines()[1] not in text


def test_a_service_still_returns_its_undo(cloud, sim, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "ansible_collections.elbkit.cloud.plugins.module_utils._engine.apply.Applier.remove_duplicates",
            raising(KeyError("weight")),
        )
        result = cloud.attempt(
            "elb_service", spec={"loadbalancer": "demo", "pools": [{"name": "p", "protocol": "HTTP"}]}
        )
    assert "This is a bug in elbkit.cloud." in result["msg"]
    assert len(sim.all("pool")) == 1
    cloud.run("elb_service", spec=result["undo"])
    assert sim.all("pool") == []


def test_a_bug_before_the_first_request(cloud, sim, monkeypatch):
    monkeypatch.setattr(execute, "load_settings", raising(TypeError("no settings")))
    result = cloud.attempt("elb_pool", **POOL)
    assert result["msg"].startswith("Unexpected TypeError: no settings. This is a bug in elbkit.cloud.")
    assert (result["failed"], result["changed"], result["changes"], sim.requests) == (True, False, [], [])
