"""Which account, project, region and hosts the other tools' settings choose. Nothing here connects."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings

OTC_LOGIN = "https://iam.eu-de.otc.t-systems.com:443/v3"
PARTNER_LOGIN = "https://iam.ru-moscow-1.partner.invalid/v3"
ID = "0123456789abcdef0123456789abcdef"
ELB = {"ELB_ACCESS_KEY": "a", "ELB_SECRET_KEY": "s", "ELB_REGION": "eu-de"}
HW = {"HW_ACCESS_KEY": "a", "HW_SECRET_KEY": "s", "HW_REGION_NAME": "cn-north-4"}
OS = {"OS_ACCESS_KEY": "a", "OS_SECRET_KEY": "s", "OS_AUTH_URL": OTC_LOGIN}
OS_AGENCY = {"OS_AGENCY_NAME": "ops", "OS_AGENCY_DOMAIN_NAME": "other"}
HW_AGENCY = {"HW_ASSUME_ROLE_AGENCY_NAME": "ops", "HW_ASSUME_ROLE_DOMAIN_NAME": "other"}
LOGIN = {"username": "u", "password": "p", "user_domain_name": "d"}


def entry(**keys):
    return {"cloud": {"ak": "a", "sk": "s", **keys}}


def settings(options, environ, warnings=None):
    return load_settings(options, environ, [] if warnings is None else warnings)


@pytest.mark.parametrize(
    ("options", "environ", "expected"),
    [
        ({}, OS, ("eu-de", "", "eu-de")),
        ({}, {**OS, "OS_TENANT_NAME": "eu-de_test"}, ("eu-de", "", "eu-de_test")),
        ({}, {**OS, "OS_TENANT_NAME": "eu-nl_test"}, ("eu-nl", "", "eu-nl_test")),
        ({}, {**OS, "OS_TENANT_ID": ID, "OS_REGION": "eu-nl"}, ("eu-nl", ID, "")),
        ({}, {**OS, "OS_TENANT_NAME": "eu-de", "OS_PROJECT_NAME": "eu-de_test"}, ("eu-de", "", "eu-de_test")),
        ({}, {**OS, "OS_TENANT_NAME": "eu-de", "OS_PROJECT_ID": ID}, ("eu-de", ID, "")),
        (entry(profile="otc"), {"OS_PROJECT_NAME": "eu-de_test"}, ("eu-de", "", "eu-de_test")),
        (
            entry(project_name="eu-de", target_agency_name="ops", target_domain_id=ID),
            {"OS_PROJECT_NAME": "eu-de_test"},
            ("eu-de", "", "eu-de"),
        ),
        ({"region": "eu-nl"}, {**OS, "OS_TENANT_NAME": "eu-de"}, ("eu-nl", "", "eu-nl")),
        ({}, {**ELB, "ELB_PROJECT_NAME": "eu-de_test", "OS_PROJECT_ID": ID}, ("eu-de", "", "eu-de_test")),
        ({}, {**ELB, "ELB_PROJECT_ID": ID, "HW_PROJECT_NAME": "eu-de_test"}, ("eu-de", ID, "")),
        ({"project_name": "eu-nl_test"}, {**OS, "OS_REGION_NAME": "eu-de"}, ("eu-nl", "", "eu-nl_test")),
        ({}, {**HW, "HUAWEICLOUD_SDK_PROJECT_ID": ID, "OS_PROJECT_NAME": "x"}, ("cn-north-4", ID, "")),
        (entry(project_name="eu-de_test"), {"HW_PROJECT_ID": ID}, ("eu-de", "", "eu-de_test")),
        (entry(profile="OTC"), {}, ("eu-de", "", "eu-de")),
        (entry(profile="otc-swiss"), {"OS_REGION_NAME": "eu-nl"}, ("eu-ch2", "", "eu-ch2")),
        (entry(profile="otc"), {"OS_REGION_NAME": "eu-nl"}, ("eu-nl", "", "eu-nl")),
        (entry(profile="otc", regions=["eu-nl"]), {}, ("eu-nl", "", "eu-nl")),
        (entry(auth_url=OTC_LOGIN, regions=["eu-nl"]), {"OS_REGION_NAME": "eu-de"}, ("eu-nl", "", "eu-nl")),
        (entry(region_name="eu-de,eu-nl"), {"ELB_REGION": "eu-nl"}, ("eu-nl", "", "eu-nl")),
        (entry(region_name="eu-de", load_balancer_region_name="eu-nl"), {}, ("eu-nl", "", "eu-nl")),
        (
            {"region": "eu-nl", **entry(regions=["eu-de", {"name": "eu-nl", "values": {"auth": {"project_id": ID}}}])},
            {},
            ("eu-nl", ID, ""),
        ),
        ({}, {**OS, **OS_AGENCY, "OS_PROJECT_ID": ID}, ("eu-de", "", "eu-de")),
        (
            {},
            {**OS, **OS_AGENCY, "OS_PROJECT_NAME": "eu-de_own", "OS_DELEGATED_PROJECT": "eu-nl_theirs"},
            ("eu-nl", "", "eu-nl_theirs"),
        ),
        ({}, {**HW, **HW_AGENCY, "HW_PROJECT_NAME": "cn-north-4_x"}, ("cn-north-4", "", "cn-north-4_x")),
    ],
)
def test_region_and_project(options, environ, expected):
    chosen = settings(options, environ)
    assert (chosen.region, chosen.project_id, chosen.project_name) == expected


@pytest.mark.parametrize(
    ("options", "environ", "granting_account"),
    [
        ({"agency_name": "ops", "agency_domain_id": ID}, {**ELB, "ELB_AGENCY_DOMAIN_NAME": "x"}, ("", ID)),
        ({}, {**ELB, "ELB_AGENCY_NAME": "ops", "ELB_AGENCY_DOMAIN_NAME": "other"}, ("other", "")),
        ({}, {**ELB, **HW_AGENCY}, ("other", "")),
        ({}, {**HW, "HW_ASSUME_ROLE_AGENCY_NAME": "ops", "HW_ASSUME_ROLE_DOMAIN_ID": ID}, ("", ID)),
        ({}, {**OS, "OS_TARGET_AGENCY_NAME": "ops", "OS_TARGET_DOMAIN_NAME": "other"}, ("other", "")),
        (entry(profile="otc", auth={"target_agency_name": "ops", "target_domain_id": ID}), {}, ("", ID)),
        (entry(profile="otc", auth={"target_agency_name": "ops", "target_domain_id": "OTC001"}), {}, ("OTC001", "")),
    ],
)
def test_an_agency_comes_whole_from_one_source(options, environ, granting_account):
    chosen = settings(options, environ)
    assert (chosen.agency_name, chosen.granting_account.name, chosen.granting_account.id) == ("ops", *granting_account)


def otc(service):
    return f"https://{service}.eu-de.otc.t-systems.com"


GATEWAY, PARTNER = "https://gateway.invalid", PARTNER_LOGIN.removesuffix("/v3")


@pytest.mark.parametrize(
    ("options", "environ", "hosts"),
    [
        (entry(auth_url=OTC_LOGIN, elb_endpoint_override=GATEWAY), {}, (GATEWAY, otc("iam"), otc("vpc"))),
        (entry(profile="otc", vlb_endpoint_override=GATEWAY), {}, (GATEWAY, otc("iam"), otc("vpc"))),
        ({}, {**OS, "OS_LOAD_BALANCER_ENDPOINT_OVERRIDE": GATEWAY}, (GATEWAY, otc("iam"), otc("vpc"))),
        (entry(region_name="eu-de", elb_endpoint_override=GATEWAY), {}, (GATEWAY,) * 3),
        (entry(auth_url=OTC_LOGIN), {"ELB_ENDPOINT": GATEWAY}, (GATEWAY,) * 3),
        ({"endpoint": GATEWAY}, OS, (GATEWAY,) * 3),
        ({"endpoint": otc("elb")}, ELB, (otc("elb"), otc("iam"), otc("vpc"))),
        ({"iam_endpoint": GATEWAY}, ELB, (otc("elb"), GATEWAY, otc("vpc"))),
        ({"endpoint": GATEWAY}, {**OS, "OS_AUTH_URL": PARTNER_LOGIN}, (GATEWAY, PARTNER, GATEWAY)),
        (entry(auth_url=PARTNER_LOGIN, elb_endpoint_override=GATEWAY), {}, (GATEWAY, PARTNER, GATEWAY)),
        (
            {},
            {**HW, "HW_CLOUD": "partner.invalid"},
            tuple(f"https://{service}.cn-north-4.partner.invalid" for service in ("elb", "iam", "vpc")),
        ),
        (
            {},
            {**HW, "HUAWEICLOUD_SDK_REGION_ELB_CN_NORTH_4": f"{GATEWAY},https://spare.invalid"},
            (GATEWAY,) * 3,
        ),
        # Another cloud's login, left over in the shell, gets none of our credentials.
        ({}, {**ELB, **OS, "OS_AUTH_URL": PARTNER_LOGIN}, (otc("elb"), otc("iam"), otc("vpc"))),
        ({"endpoint": GATEWAY}, {**ELB, "OS_AUTH_URL": PARTNER_LOGIN}, (GATEWAY,) * 3),
        ({}, {**OS, "HW_CLOUD": "partner.invalid"}, (otc("elb"), otc("iam"), otc("vpc"))),
        (entry(profile="otc", interface=["public", "internal"]), {}, (otc("elb"), otc("iam"), otc("vpc"))),
        (entry(endpoint=GATEWAY, iam_endpoint=PARTNER_LOGIN), {}, (GATEWAY, PARTNER, GATEWAY)),
        (
            entry(profile="otc", elb_endpoint_override=otc("elb")),
            {"ELB_ENDPOINT": GATEWAY},
            (otc("elb"), otc("iam"), otc("vpc")),
        ),
        (entry(profile="otc"), {"OS_AUTH_URL": PARTNER_LOGIN}, (otc("elb"), otc("iam"), otc("vpc"))),
    ],
)
def test_hosts(options, environ, hosts):
    elb, iam, vpc, ecs = settings(options, environ).endpoints.values()
    assert (elb, iam, vpc) == hosts
    assert ecs in (elb, vpc.replace("//vpc.", "//ecs."))


@pytest.mark.parametrize(
    ("options", "environ", "message"),
    [
        (
            {},
            {**OS, "OS_AUTH_URL": PARTNER_LOGIN},
            "endpoint: This option is required, because OS_AUTH_URL names a cloud",
        ),
        ({}, {**HW, "HW_AUTH_URL": PARTNER_LOGIN}, "because HW_AUTH_URL"),
        ({}, {**HW, "HUAWEICLOUD_SDK_IAM_ENDPOINT": PARTNER_LOGIN}, "because HUAWEICLOUD_SDK_IAM_ENDPOINT"),
        ({}, {**ELB, "OS_AUTH_URL": PARTNER_LOGIN}, "because OS_AUTH_URL"),
        ({"token": "t"}, {**OS, "OS_AUTH_URL": PARTNER_LOGIN, "OS_REGION_NAME": "ru-moscow-1"}, "because OS_AUTH_URL"),
        (
            {},
            {**OS, "OS_AUTH_URL": PARTNER_LOGIN, "HW_AUTH_URL": "https://iam.myhuaweicloud.com"},
            "because OS_AUTH_URL",
        ),
        (
            entry(profile="otc"),
            {"HW_PROJECT_ID": ID},
            "HW_PROJECT_ID: This project may not be meant for the option cloud",
        ),
        (entry(profile="otc"), {**OS, "OS_PROJECT_ID": ID}, "OS_PROJECT_ID: This project may not be meant"),
        ({"agency_name": "a", "agency_domain_id": ID}, {**OS, "OS_PROJECT_NAME": "eu-de_x"}, "may be your own project"),
        ({"cloud": {"auth_type": "agency"}, "token": "t"}, {}, "is required with the auth type agency"),
        (
            entry(profile="otc", auth={"trust_id": ID}),
            {},
            "trust_id in the option cloud: This setting is not supported",
        ),
        ({"project_name": "\ud800"}, ELB, "project_name: The value must be valid UTF-8"),
        ({"iam_endpoint": PARTNER_LOGIN}, ELB, "because iam_endpoint"),
        ({}, {**OS, "OS_AUTH_URL": "https://iam.eu-de.otc.t-systems.com.invalid"}, "because OS_AUTH_URL"),
        (entry(auth_url=PARTNER_LOGIN), {}, "because auth_url in the option cloud"),
        (entry(profile="partner", region_name="r1"), {}, "because profile in the option cloud"),
        (entry(profile="otc", interface="internal"), {}, "because interface in the option cloud"),
        ({}, {**OS, "OS_ENDPOINT_TYPE": "internalURL"}, "because OS_ENDPOINT_TYPE"),
        ({}, {**HW, "HUAWEICLOUD_SDK_REGIONS_FILE": "f"}, "because HUAWEICLOUD_SDK_REGIONS_FILE"),
        (
            {"region": "eu-dee"},
            OS,
            "region: The region 'eu-dee' is not known on Open Telekom Cloud, which OS_AUTH_URL names",
        ),
        ({"region": "eu-nl"}, {**OS, "OS_PROJECT_NAME": "eu-de_test"}, "'eu-de_test' is not in the region eu-nl"),
        ({}, {**OS, "OS_PROJECT_NAME": "eu-de", "OS_TENANT_NAME": "eu-de_test"}, "but OS_TENANT_NAME is 'eu-de_test'"),
        ({}, {**OS, "OS_PROJECT_ID": ID, "OS_TENANT_ID": "other"}, "but OS_TENANT_ID is"),
        (
            {},
            {**OS, "OS_DELEGATED_PROJECT": "eu-de"},
            "OS_DELEGATED_PROJECT: This setting names a project that is reached through an agency",
        ),
        ({}, {**OS, "OS_AGENCY_NAME": "ops"}, "is required with OS_AGENCY_NAME"),
        (
            {"agency_domain_name": "other"},
            {**OS, **OS_AGENCY},
            "agency_name: This setting is required with agency_domain_name",
        ),
        ({}, {**OS, "OS_AUTH_TYPE": "agency"}, "is required with the auth type agency"),
        (
            {},
            {**ELB, **HW, **HW_AGENCY},
            "HW_ASSUME_ROLE_AGENCY_NAME: This agency may not be meant for the credential from ELB_*",
        ),
        (entry(profile="otc"), HW_AGENCY, "HW_ASSUME_ROLE_AGENCY_NAME: This agency may not be meant"),
        (
            entry(auth_type="v3applicationcredential"),
            {},
            "auth_type in the option cloud: The auth type 'v3applicationcredential'",
        ),
        ({}, {**OS, "OS_AUTH_TYPE": "v3oidcpassword"}, "OS_AUTH_TYPE: The auth type 'v3oidcpassword' is not supported"),
        ({"cloud": {**LOGIN, "passcode": "1"}}, {}, "passcode in the option cloud: This setting is not supported"),
        ({}, {**HW, "HW_PROFILE": "prod"}, "HW_PROFILE: This setting is not supported"),
        ({}, {**OS, "HW_SHARED_CONFIG_FILE": "f"}, "HW_SHARED_CONFIG_FILE: This setting is not supported"),
        ({}, {**HW, **HW_AGENCY, "HW_ASSUME_ROLE_IDP_ID": "i"}, "HW_ASSUME_ROLE_IDP_ID: This setting is not supported"),
        (
            {},
            {**OS, "OS_USER_DOMAIN_NAME": "a", "OS_PROJECT_DOMAIN_NAME": "b"},
            "OS_PROJECT_DOMAIN_NAME: The value differs",
        ),
        ({"enterprise_project_id": ID}, ELB, "enterprise_project_id: ELB on Open Telekom Cloud cannot"),
        ({"api_version": "v2.0"}, {**HW, "HW_ENTERPRISE_PROJECT_ID": "0"}, "HW_ENTERPRISE_PROJECT_ID: API version"),
        ({"domain_id": "a\r\nX-Other: b"}, ELB, "domain_id: The value must be an id"),
        (entry(regions={"eu-de": 1}), {}, "regions in the option cloud must be a list"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(options, environ, message):
    with pytest.raises(InvalidInput) as caught:
        settings(options, environ)
    assert message in str(caught.value)


def test_an_account_counts_unless_it_belongs_to_another_credential():
    assert settings({}, {**HW, "OS_DOMAIN_NAME": "d"}).account.name == "d"
    assert settings({}, {**HW, **OS, "OS_DOMAIN_NAME": "d"}).account.name == ""


@pytest.mark.parametrize(("variable", "noun"), [("HW_PROFILE", "setting"), ("HW_ENTERPRISE_PROJECT_ID", "variable")])
def test_a_setting_for_another_tool_or_cloud_is_ignored_with_a_warning(variable, noun):
    warnings = []
    assert settings({}, {**ELB, variable: "x"}, warnings).enterprise_project_id == ""
    assert [str(warning).split(",", maxsplit=1)[0] for warning in warnings] == [f"{variable}: This {noun} is ignored"]


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        (LOGIN, "keys"),
        ({**LOGIN, "auth_type": "password"}, "a password"),
        ({"auth_type": "password"}, "keys"),
        ({"user_id": "u", "password": "p", "token": "t", "auth_type": "v3password"}, "a password"),
    ],
)
def test_the_auth_type_picks_among_the_credentials_of_a_source(keys, method):
    assert settings(entry(profile="otc", **keys), {}).credential.origin == f"{method} from the option cloud"


@pytest.mark.parametrize(
    "other",
    [
        *({f"ELB_{name}": "other"} for name in ("ACCESS_KEY", "PROJECT_ID", "PROJECT_NAME", "REGION", "TOKEN")),
        {"HW_ENTERPRISE_PROJECT_ID": "0"},
        {"ELB_IAM_ENDPOINT": GATEWAY},
        HW_AGENCY,
    ],
)
def test_every_setting_that_selects_is_part_of_the_identity(other):
    environ = {**ELB, "ELB_REGION": "cn-north-4"}
    assert settings({}, environ).identity == settings({"retry_timeout": 1}, environ).identity
    assert settings({}, environ).identity != settings({}, {**environ, **other}).identity
