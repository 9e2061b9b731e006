"""Run elb_service with an undo file, as the role does, and stop it where a kill could."""

from __future__ import annotations

import contextlib
import itertools

import pytest
import yaml
from ansible_collections.elbkit.cloud.plugins.module_utils._http.client import Client
from ansible_collections.elbkit.cloud.plugins.module_utils._run.controller import Controller

from tests.support.cloud import run_module


class _Loader(yaml.CSafeLoader):
    """Built on libyaml, as Ansible's own loader is."""


_Loader.add_constructor("!unsafe", lambda loader, node: loader.construct_scalar(node))


def load(path):
    return yaml.load(path.read_text(), _Loader)


def saved_spec(path):
    return load(path)["elb_undo_spec"]


def apply(cloud, path, spec, check=False, is_input=False, **options):
    controller = Controller(undo_path=str(path), applies_undo_file=is_input)
    result = run_module("elb_service", {**cloud.connection, "spec": spec, **options}, check, controller=controller)
    assert "exception" not in result, result["exception"]
    return result


class Killed(BaseException):
    """Like Ctrl-C, it is no Exception."""


def apply_until_killed(cloud, path, spec, write, is_stored, **options):
    """Stop at the write with this number from 0, before or after the cloud stores it. Tell whether it got there."""
    send, numbers = Client._send, itertools.count()

    def send_or_die(client, call, token):
        if call.method == "GET" or next(numbers) != write:
            return send(client, call, token)
        if is_stored:
            send(client, call, token)
        raise Killed

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(Killed):
        patch.setattr(Client, "_send", send_or_die)
        result = apply(cloud, path, spec, **options)
        assert not result.get("failed"), result["msg"]
        return False
    return True
