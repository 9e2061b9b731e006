# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""All sources, in the order in which they count."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .credentials import PARTS
from .entry import OPENSTACK_KEYS, entry_source
from .source import Source

OWN_SETTINGS = (
    *("region", "project_id", "project_name", "enterprise_project_id", *PARTS),
    *("agency_name", "agency_domain_name", "agency_domain_id"),
    *("endpoint", "iam_endpoint", "vpc_endpoint", "ecs_endpoint"),
    *("api_version", "validate_certs", "ca_path", "wait", "request_timeout", "retry_timeout", "wait_timeout"),
)
OPTIONS = {name: (name,) for name in OWN_SETTINGS}
ELB_VARIABLES = {name: (f"ELB_{name.upper()}",) for name in OWN_SETTINGS}
HW_VARIABLES = {
    "region": ("HW_REGION_NAME",),
    "project_id": ("HW_PROJECT_ID",),
    "project_name": ("HW_PROJECT_NAME",),
    "enterprise_project_id": ("HW_ENTERPRISE_PROJECT_ID",),
    "token": ("HW_AUTH_TOKEN",),
    "access_key": ("HW_ACCESS_KEY",),
    "secret_key": ("HW_SECRET_KEY",),
    "security_token": ("HW_SECURITY_TOKEN",),
    "username": ("HW_USER_NAME", "HW_USERNAME"),
    "user_id": ("HW_USER_ID",),
    "password": ("HW_USER_PASSWORD", "HW_PASSWORD"),
    "domain_name": ("HW_DOMAIN_NAME",),
    "domain_id": ("HW_DOMAIN_ID",),
    "agency_name": ("HW_ASSUME_ROLE_AGENCY_NAME",),
    "agency_domain_name": ("HW_ASSUME_ROLE_DOMAIN_NAME",),
    "agency_domain_id": ("HW_ASSUME_ROLE_DOMAIN_ID",),
    "iam_endpoint": ("HW_AUTH_URL",),
    "dns_suffix": ("HW_CLOUD",),
    "unsupported_login": (
        *("HW_PROFILE", "HW_SHARED_CONFIG_FILE"),
        *("HW_ASSUME_ROLE_IDP_ID", "HW_ASSUME_ROLE_ID_TOKEN", "HW_ASSUME_ROLE_ID_TOKEN_FILE"),
    ),
}
SDK_VARIABLES = {
    "project_id": ("HUAWEICLOUD_SDK_PROJECT_ID",),
    "access_key": ("HUAWEICLOUD_SDK_AK",),
    "secret_key": ("HUAWEICLOUD_SDK_SK",),
    "security_token": ("HUAWEICLOUD_SDK_SECURITY_TOKEN",),
    "domain_id": ("HUAWEICLOUD_SDK_DOMAIN_ID",),
    "iam_endpoint": ("HUAWEICLOUD_SDK_IAM_ENDPOINT",),
    "hosts_file": ("HUAWEICLOUD_SDK_REGIONS_FILE",),
    "unsupported_login": ("HUAWEICLOUD_SDK_CREDENTIALS_FILE", "HUAWEICLOUD_SDK_IDP_ID", "HUAWEICLOUD_OIDC_AGENCY_URN"),
}
OS_VARIABLES = {setting: tuple(f"OS_{key.upper()}" for key in keys) for setting, keys in OPENSTACK_KEYS.items()}


def gather(options: Mapping[str, Any], environ: Mapping[str, str], region: str = "") -> list[Source]:
    """Return the sources, the highest first. Some hold more once ``region`` is known."""
    # Looking up what is not there is slow in os.environ.
    variables = {name: environ[name] for name in environ if name.startswith(("ELB_", "HW_", "HUAWEICLOUD_", "OS_"))}
    sdk = Source("HUAWEICLOUD_SDK_*").take(SDK_VARIABLES, variables)
    for setting, service in (("endpoint", "ELB"), ("vpc_endpoint", "VPC"), ("ecs_endpoint", "ECS")):
        name = f"HUAWEICLOUD_SDK_REGION_{service}_{region.upper().replace('-', '_')}"
        sdk.take({setting: (name,)}, {name: variables.get(name, "").partition(",")[0]})
    sources = [
        Source("the task's options", is_ours=True, is_in_task=True).take(OPTIONS, options),
        Source("ELB_*", is_ours=True).take(ELB_VARIABLES, variables),
        Source("HW_*").take(HW_VARIABLES, variables),
        sdk,
        Source("OS_*").take(OS_VARIABLES, variables),
    ]
    if isinstance(options.get("cloud"), Mapping):
        entry = entry_source(options["cloud"], region)
        sources.insert(1 if entry.is_in_task else 2, entry)
    return sources
