"""All that a release offered still exists. Other tests hold the documentation to the code."""

from __future__ import annotations

from pathlib import Path

import pytest
import yaml
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings
from ansible_collections.elbkit.cloud.plugins.plugin_utils._clouds_yaml import with_cloud

from tests.collection_tree import CHECKOUT
from tests.compatibility.interface import interface
from tests.support.certificates import key_pair
from tests.support.cloud import Cloud
from tests.support.public_shop import OFFICE, OTHER_ADDRESS
from tests.support.undo_files import apply

KEYS, LOGIN = ("access_key", "secret_key", "security_token"), ("username", "password", "domain_name")
CREDENTIALS_OF_1_0 = [
    *(((name,), ("token",)) for name in ("ELB_TOKEN", "HW_AUTH_TOKEN", "OS_TOKEN", "OS_AUTH_TOKEN")),
    *(([f"{prefix}_{part.upper()}" for part in KEYS], KEYS) for prefix in ("ELB", "HW", "OS")),
    (("HUAWEICLOUD_SDK_AK", "HUAWEICLOUD_SDK_SK", "HUAWEICLOUD_SDK_SECURITY_TOKEN"), KEYS),
    (("ELB_USERNAME", "ELB_PASSWORD", "ELB_DOMAIN_NAME"), LOGIN),
    (("HW_USER_NAME", "HW_USER_PASSWORD", "HW_DOMAIN_NAME"), LOGIN),
    (("HW_USERNAME", "HW_PASSWORD", "HW_DOMAIN_NAME"), LOGIN),
    *((("OS_USERNAME", "OS_PASSWORD", f"OS_{scope}DOMAIN_NAME"), LOGIN) for scope in ("", "USER_", "PROJECT_")),
]
URL = "https://gateway.invalid"
SETTINGS_OF_1_0 = [
    ("ELB_REGION HW_REGION_NAME OS_REGION_NAME", "eu-nl", "region"),
    ("ELB_PROJECT_ID HW_PROJECT_ID HUAWEICLOUD_SDK_PROJECT_ID OS_PROJECT_ID", "abc", "project_id"),
    ("ELB_PROJECT_NAME HW_PROJECT_NAME OS_PROJECT_NAME", "team", "project_name"),
    ("ELB_ENDPOINT", URL, "elb"),
    ("ELB_IAM_ENDPOINT", URL, "iam"),
    ("ELB_VPC_ENDPOINT", URL, "vpc"),
    ("ELB_API_VERSION", "v2", "api_version"),
    ("ELB_ENTERPRISE_PROJECT_ID", "abc", "enterprise_project_id"),
    ("ELB_CA_PATH", __file__, "ca_path"),
    *((f"ELB_{name.upper()}", False, name) for name in ("validate_certs", "wait")),
    *((f"ELB_{name.upper()}_TIMEOUT", 7, f"{name}_timeout") for name in ("request", "retry", "wait")),
]


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda path: path.stem)
def test_options_aliases_return_values_variables_and_filters(release):
    assert set(release.read_text().splitlines()) - interface(CHECKOUT) == set()


@pytest.mark.parametrize(("variables", "parts"), CREDENTIALS_OF_1_0)
def test_the_variables_of_credentials(variables, parts):
    credential = load_settings({"region": "eu-de"}, dict(zip(variables, parts, strict=True)), []).credential
    assert tuple(getattr(credential, part) for part in parts) == parts


@pytest.mark.parametrize(("variables", "value", "setting"), SETTINGS_OF_1_0)
def test_the_variables_of_other_settings(variables, value, setting):
    for variable in variables.split():
        settings = load_settings({"token": "t"}, {"OS_REGION_NAME": "cn-north-4", variable: str(value)}, [])
        assert {**vars(settings), **settings.endpoints}[setting] == value


@pytest.mark.parametrize("variable", ["ELB_CLOUD", "OS_CLOUD"])
def test_the_variables_of_clouds_yaml(tmp_path, variable):
    (tmp_path / "one").write_text("clouds: {a: {region_name: eu-de, ak: a}}")
    (tmp_path / "two").write_text("clouds: {a: {sk: s}}")
    environ = {variable: "a", "OS_CLIENT_CONFIG_FILE": "one", "OS_CLIENT_SECURE_FILE": "two"}
    assert load_settings(with_cloud({}, environ, str(tmp_path)), environ, []).credential.secret_key == "s"


def test_a_stored_export_of_format_2(simulate):
    sim = simulate(empty=True)
    cloud, stored = Cloud(sim), yaml.safe_load((Path(__file__).parent / "spec_format_2.yml").read_text())
    cloud.run("elb_certificate", name="shop", **key_pair())
    cloud.change("elb_service", spec=stored["elb_service_spec"])
    admin = sim.one("listener", "admin")
    assert [sim.admits(admin["id"], address) for address in (OFFICE, OTHER_ADDRESS)] == [True, False]
    assert all((admin["tags"], admin["security_policy_id"], sim.one("loadbalancer", "shop")["publicips"]))


def test_the_stored_progress_of_an_unfinished_apply(cloud, sim, tmp_path):
    """The stored run was killed after the cloud had created its pool, before the answer came."""
    text = (Path(__file__).parent / "unfinished_undo_1.vars").read_text()
    owner = sim.one("loadbalancer", "demo")["id"]
    for name, value in {"ENDPOINT": sim.info["endpoint"], "PROJECT": sim.info["project_id"], "OWNER": owner}.items():
        text = text.replace(name, value)
    (tmp_path / "undo.yml").write_text(text)
    pool = sim.seed("pool", owner, name="a", protocol="HTTP", lb_algorithm="ROUND_ROBIN")
    result = apply(cloud, tmp_path / "undo.yml", {"loadbalancer": "demo", "pools": [{"name": "a", "description": "x"}]})
    assert result["undo"]["pools"] == [{"id": pool["id"], "name": "a", "state": "absent"}]
