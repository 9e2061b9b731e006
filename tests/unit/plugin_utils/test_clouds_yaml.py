"""Finding and reading clouds.yaml. Nothing here connects."""

from __future__ import annotations

import json

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings
from ansible_collections.elbkit.cloud.plugins.module_utils._run.secrets import unmarked_secrets
from ansible_collections.elbkit.cloud.plugins.module_utils._target.credentials import Credential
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
LOGIN = Credential(username="ü", password="0123", domain_name="d")


@pytest.fixture
def read(tmp_path):
    def settings(given=None, content=CLOUDS, encoding="utf-8", warnings=None, **environ):
        (tmp_path / "clouds.yaml").write_bytes(content.encode(encoding))
        environ["HOME"] = str(tmp_path)
        return load_settings(with_cloud(given or {}, environ, str(tmp_path), warnings=warnings), environ, [])

    return settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_login_keeps_its_text(read, encoding):
    settings = read({"cloud": "otc"}, CLOUDS.replace("\n", "\r\n"), encoding)
    assert (settings.credential, settings.project_name, settings.region) == (LOGIN, "eu-nl_team", "eu-nl")
    assert settings.credential.origin == "a password from the entry 'otc' of clouds.yaml"


def test_keys_and_a_default_iam_host(read):
    settings = read(OS_CLOUD="keys")
    assert (settings.region, settings.project_id, settings.validate_certs) == ("eu-de", "1234", False)
    assert settings.credential == Credential(access_key="a", secret_key="s")


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_the_secure_file_completes_an_entry(read, tmp_path, suffix):
    (tmp_path / f"secure.{suffix}").write_text(json.dumps({"clouds": {"otc": {"auth": {"password": "other"}}}}))
    assert read(OS_CLOUD="otc").credential.password == "other"


def test_a_profile_of_ones_own_lies_under_the_entry(read, tmp_path):
    profile = {"regions": ["eu-nl"], "auth": {"auth_url": "https://iam.{region_name}.otc.t-systems.com/v3"}}
    (tmp_path / "clouds-public.yaml").write_text(json.dumps({"public-clouds": {"own": profile}}))
    settings = read(content="clouds: {a: {profile: own, ak: a, sk: s}}", ELB_CLOUD="a")
    assert settings.endpoints == {
        name: f"https://{name}.eu-nl.otc.t-systems.com" for name in ("elb", "iam", "vpc", "ecs")
    }


def test_precedence(read):
    settings = read({"cloud": "otc", "token": "t", "project_id": "p"})
    assert (settings.credential.token, settings.project_id, settings.project_name) == ("t", "p", "")
    settings = read({"cloud": "otc"}, ELB_TOKEN="t", ELB_REGION="eu-de")
    assert (settings.credential, settings.region) == (LOGIN, "eu-nl")
    settings = read(OS_CLOUD="keys", ELB_REGION="eu-nl", HW_PROJECT_ID="leftover")
    assert (settings.region, settings.project_id) == ("eu-nl", "1234")


def test_os_cloud_gives_way_to_a_higher_credential_aloud(read):
    warnings = []
    assert read(OS_CLOUD="missing", ELB_TOKEN="t", ELB_REGION="eu-de", warnings=warnings).credential.token == "t"
    assert list(map(str, warnings)) == ["OS_CLOUD: This variable is ignored, because there is a credential in ELB_*."]


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (CLOUDS.replace("otc:", "otc1:"), "utf-8", r"has no entry 'otc'\. Did you mean 'otc1'\?"),
        (CLOUDS, "cp1252", "is not UTF-8"),
        ("clouds:\n  otc:\n    password: hunter2: x", "utf-8", "is not valid YAML at line 3"),
        ("- hunter2", "utf-8", "must contain a mapping"),
        ("clouds: {otc: hunter2}", "utf-8", "must be mappings"),
        ("clouds: {otc: {password: [hunter2]}}", "utf-8", "password in the entry 'otc' of clouds.yaml must be text"),
        (
            "clouds: {otc: {password: hunter2}}",
            "utf-8",
            "username in the entry 'otc' of clouds.yaml: This setting is required too",
        ),
        ("$ANSIBLE_VAULT;1.1;AES256\n00", "utf-8", "is encrypted with Ansible Vault"),
    ],
)
def test_faults_quote_no_secret(read, content, encoding, message):
    with pytest.raises(InvalidInput, match=message) as caught:
        read({"cloud": "otc"}, content, encoding)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("text", ['{"password": "hunter2"}', "auth:\n  password: hunter2", "password=hunter2"])
def test_an_entry_given_as_text_is_refused_and_hidden(read, text):
    with pytest.raises(InvalidInput, match=r"or such an entry as a mapping\.$"):
        read({"cloud": text})
    assert unmarked_secrets({"cloud": text}) == {text}
