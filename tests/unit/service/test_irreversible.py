"""The warnings about changes that cannot be undone."""

from __future__ import annotations

from types import SimpleNamespace

from ansible_collections.elbkit.cloud.plugins.module_utils._dialect import Dialect
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.change import Change
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code, Problem
from ansible_collections.elbkit.cloud.plugins.module_utils._service.irreversible import undo_warnings

API = SimpleNamespace(dialect=Dialect("v3"), enterprise_project_for_new="")


def certificate_deletion(resource_id, certificate_type):
    before = {"id": resource_id, "name": "site", "type": certificate_type}
    return Change("certificate", resource_id, "site", "delete", before=before)


def test_a_certificate_without_a_private_key_can_be_restored():
    assert undo_warnings([certificate_deletion("a", "client")], API) == []


def test_resources_with_the_same_name_share_one_warning():
    changes = [certificate_deletion("a", "server"), certificate_deletion("b", "server")]
    [warning] = undo_warnings(changes, API)
    assert warning == Problem(Code.CANNOT_UNDO, "", warning.text, ("a", "b"))
