"""The account of a password login. Nothing here connects."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings

ID = "0123456789abcdef0123456789abcdef"


@pytest.mark.parametrize(("value", "expected"), [(ID, (ID, "")), ("acme", ("", "acme"))])
def test_default_domain_is_an_id_or_a_name(value, expected):
    entry = {"profile": "otc", "auth": {"username": "u", "password": "p", "default_domain": value}}
    credential = load_settings({"cloud": entry}, {}, []).credential
    assert (credential.domain_id, credential.domain_name) == expected
