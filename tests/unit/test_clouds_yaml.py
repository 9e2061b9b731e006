"""Connection options from clouds.yaml. Nothing here connects."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.plugin_utils._clouds_yaml import with_cloud

CLOUDS = """
clouds:
  otc: &otc
    profile: otc
    auth: {username: ü, password: 0123, user_domain_name: d, project_name: eu-nl_team}
  keys:
    <<: *otc
    auth: {auth_url: "https://iam.eu-de.otc.t-systems.com:443/v3", project_id: "1234"}
    ak: a
    sk: s
    verify: false
"""
LOGIN = {"username": "ü", "password": "0123", "domain_name": "d", "project_name": "eu-nl_team", "region": "eu-nl"}


@pytest.fixture
def read(tmp_path):
    def options(given=None, content=CLOUDS, encoding="utf-8", **environ):
        (tmp_path / "clouds.yaml").write_bytes(content.encode(encoding))
        return with_cloud(given or {}, {"HOME": str(tmp_path), **environ}, str(tmp_path))

    return options


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_login_keeps_its_text(read, encoding):
    assert read({"cloud": "otc"}, CLOUDS.replace("\n", "\r\n"), encoding) == LOGIN


def test_keys_and_a_default_iam_host(read):
    assert read(OS_CLOUD="keys") == {
        "region": "eu-de",
        "project_id": "1234",
        "access_key": "a",
        "secret_key": "s",
        "validate_certs": "false",
    }


def test_secure_yaml_completes_an_entry(read, tmp_path):
    (tmp_path / "secure.yaml").write_text("clouds: {otc: {auth: {password: other}}}")
    assert read(OS_CLOUD="otc") == {**LOGIN, "password": "other"}


def test_precedence(read):
    assert read({"cloud": "otc", "token": "t", "project_id": "p"}) == {
        "token": "t",
        "project_id": "p",
        "region": "eu-nl",
    }
    assert read({"cloud": "otc"}, ELB_TOKEN="t", ELB_REGION="r") == LOGIN
    assert "region" not in read(OS_CLOUD="otc", ELB_REGION="r")
    assert read(OS_CLOUD="missing", ELB_TOKEN="t") == {}


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (CLOUDS.replace("otc:", "other:"), "utf-8", "has no entry 'otc', only other, keys"),
        (CLOUDS, "cp1252", "is not UTF-8"),
        ("clouds:\n  otc:\n    password: hunter2: x", "utf-8", "is not valid YAML at line 3"),
        ("- hunter2", "utf-8", "must hold a mapping"),
        ("clouds: {otc: hunter2}", "utf-8", "must be mappings"),
        ("clouds: {otc: {password: [hunter2]}}", "utf-8", "password in the entry must be text"),
    ],
)
def test_faults_quote_no_secret(read, content, encoding, message):
    with pytest.raises(InvalidInput, match=message) as caught:
        read({"cloud": "otc"}, content, encoding)
    assert "hunter2" not in str(caught.value)
