"""Hosts, endpoints and credentials. Nothing here connects."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings
from ansible_collections.elbkit.cloud.plugins.module_utils._target.credentials import Credential

BASE = {"region": "eu-de", "token": "t"}
HW_KEYS = {"HW_ACCESS_KEY": "hw-ak", "HW_SECRET_KEY": "hw-sk"}
OS_KEYS = {"OS_ACCESS_KEY": "os-ak", "OS_SECRET_KEY": "os-sk"}


@pytest.mark.parametrize(
    ("region", "elb", "iam"),
    [
        ("cn-north-4", "elb.cn-north-4.myhuaweicloud.com", "iam.cn-north-4.myhuaweicloud.com"),
        ("eu-west-0", "elb.eu-west-0.myhuaweicloud.com", "iam.eu-west-0.myhuaweicloud.com"),
        ("eu-west-101", "elb.eu-west-101.myhuaweicloud.eu", "iam.eu-west-101.myhuaweicloud.eu"),
        ("EU-NL", "elb.eu-nl.otc.t-systems.com", "iam.eu-nl.otc.t-systems.com"),
        ("eu-ch2", "elb.eu-ch2.sc.otc.t-systems.com", "iam-pub.eu-ch2.sc.otc.t-systems.com"),
    ],
)
def test_the_region_picks_the_hosts(region, elb, iam):
    hosts = load_settings({**BASE, "region": region}, {}, []).endpoints
    assert hosts == {
        "elb": f"https://{elb}",
        "iam": f"https://{iam}",
        **{name: f"https://{elb.replace('elb', name)}" for name in ("vpc", "ecs")},
    }


@pytest.mark.parametrize("pasted", ["", "/", "/v3", "/v3/0123abc/elb/", "/v2.0/lbaas", "/v1.0", ":443/v3/auth/tokens"])
def test_an_endpoint_replaces_every_default_host(pasted):
    hosts = load_settings({**BASE, "endpoint": f"https://gateway.invalid{pasted}"}, {}, []).endpoints
    assert set(hosts.values()) == {"https://gateway.invalid"}


@pytest.mark.parametrize(
    ("options", "environ", "expected"),
    [
        ({}, {**OS_KEYS, **HW_KEYS}, Credential(access_key="hw-ak", secret_key="hw-sk")),
        (
            {},
            {**OS_KEYS, "HW_ACCESS_KEY": "half", "HW_SECURITY_TOKEN": "s"},
            Credential(access_key="os-ak", secret_key="os-sk"),
        ),
        ({}, {**OS_KEYS, "ELB_ACCESS_KEY": "", "ELB_DOMAIN_NAME": "d", "OS_TOKEN": "t\n"}, Credential(token="t")),
        ({}, {"HUAWEICLOUD_SDK_AK": "a", "HUAWEICLOUD_SDK_SK": "s"}, Credential(access_key="a", secret_key="s")),
        (
            {"username": "u", "password": " p", "domain_name": "d"},
            {"ELB_TOKEN": "t"},
            Credential(username="u", password=" p", domain_name="d"),
        ),
    ],
)
def test_a_credential_comes_whole_from_one_source(options, environ, expected):
    assert load_settings({"region": "eu-de", **options}, environ, []).credential == expected


def test_options_beat_the_environment_also_when_false_or_zero():
    environ = {"ELB_WAIT": "yes", "ELB_RETRY_TIMEOUT": "5", "ELB_API_VERSION": "2.0", "OS_PROJECT_ID": "abc"}
    settings = load_settings(
        {"token": "t", "wait": False, "retry_timeout": 0, "project_name": "eu-nl_team"}, environ, []
    )
    assert (settings.wait, settings.retry_timeout, settings.api_version) == (False, 0, "v2.0")
    assert (settings.region, settings.project_id, settings.validate_certs) == ("eu-nl", "", True)


@pytest.mark.parametrize(
    ("options", "environ", "message"),
    [
        ({"token": None}, {}, "credentials: No credentials were found"),
        (
            {"token": None},
            {"HW_ACCESS_KEY": "a", "OS_SECRET_KEY": "s"},
            "HW_SECRET_KEY is not set. The variable OS_ACCESS_KEY is not set",
        ),
        ({"token": None, "access_key": "a"}, HW_KEYS, "secret_key: This setting is required too"),
        ({"token": "a\r\nX-Other: b"}, {}, "token: The value must be printable ASCII"),
        ({"region": None}, {}, "region: This option is required"),
        ({"region": "x.invalid/"}, {}, "region: The value must be a region name"),
        ({"project_id": "../x"}, {}, "project_id: The value must be an id"),
        ({"endpoint": "https://user:hunter2@x.invalid"}, {}, "endpoint: The value must be a URL"),
        ({"api_version": "v1"}, {}, "api_version: The value must be v3, v2 or v2.0"),
        ({"ca_path": "/no/such/file"}, {}, "ca_path: The path /no/such/file does not exist"),
        ({"request_timeout": 0}, {}, "request_timeout: The value must be a number of seconds above 0"),
        (
            {},
            {"ELB_WAIT_TIMEOUT": "soon", "ELB_WAIT": "maybe"},
            "ELB_WAIT: The value must be true or false, not 'maybe'. ELB_WAIT_TIMEOUT",
        ),
    ],
)
def test_errors_name_their_cause(options, environ, message):
    with pytest.raises(InvalidInput) as caught:
        load_settings({**BASE, **options}, environ, [])
    assert message in str(caught.value)
    assert "hunter2" not in str(caught.value)
