# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""All sources of settings, in their order of precedence.

A "source" is one place that has settings: the task's options, a family of variables, or an entry of clouds.yaml.
Each table in this file maps this collection's name of a setting to the options or variables that can set it.
"""

from __future__ import annotations

from collections.abc import Mapping

from .credentials import CREDENTIAL_OPTIONS
from .entry import OPENSTACK_KEYS, entry_source
from .source import Source, SourceType

# The settings that are both an option and an ELB_* variable.
COLLECTION_SETTINGS = (
    *("region", "project_id", "project_name", "enterprise_project_id", *CREDENTIAL_OPTIONS),
    *("agency_name", "agency_domain_name", "agency_domain_id"),
    *("endpoint", "iam_endpoint", "vpc_endpoint", "ecs_endpoint"),
    *("api_version", "validate_certs", "ca_path", "wait", "request_timeout", "retry_timeout", "wait_timeout"),
)
OPTIONS = {name: (name,) for name in COLLECTION_SETTINGS}
ELB_VARIABLES = {name: (f"ELB_{name.upper()}",) for name in COLLECTION_SETTINGS}
# The variables of Huawei's Terraform provider.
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
    # The domain of all endpoints of the cloud.
    "dns_suffix": ("HW_CLOUD",),
    "unsupported_login": (
        *("HW_PROFILE", "HW_SHARED_CONFIG_FILE"),
        *("HW_ASSUME_ROLE_IDP_ID", "HW_ASSUME_ROLE_ID_TOKEN", "HW_ASSUME_ROLE_ID_TOKEN_FILE"),
    ),
}
# The variables of Huawei's SDKs.
SDK_VARIABLES = {
    "project_id": ("HUAWEICLOUD_SDK_PROJECT_ID",),
    "access_key": ("HUAWEICLOUD_SDK_AK",),
    "secret_key": ("HUAWEICLOUD_SDK_SK",),
    "security_token": ("HUAWEICLOUD_SDK_SECURITY_TOKEN",),
    "domain_id": ("HUAWEICLOUD_SDK_DOMAIN_ID",),
    "iam_endpoint": ("HUAWEICLOUD_SDK_IAM_ENDPOINT",),
    # A file with endpoints. This collection does not read the file.
    "hosts_file": ("HUAWEICLOUD_SDK_REGIONS_FILE",),
    "unsupported_login": ("HUAWEICLOUD_SDK_CREDENTIALS_FILE", "HUAWEICLOUD_SDK_IDP_ID", "HUAWEICLOUD_OIDC_AGENCY_URN"),
}
# The variables of the OpenStack tools.
OS_VARIABLES = {setting: tuple(f"OS_{key.upper()}" for key in keys) for setting, keys in OPENSTACK_KEYS.items()}
VARIABLE_PREFIXES = ("ELB_", "HW_", "HUAWEICLOUD_", "OS_")


def gather_sources(options: Mapping[str, object], environ: Mapping[str, str], region: str = "") -> list[Source]:
    """Return the sources, the highest precedence first. With ``region``, they also have that region's own settings."""
    # It is slow to look up a name that is not in os.environ, so the variables are copied first.
    variables = {name: environ[name] for name in environ if name.startswith(VARIABLE_PREFIXES)}
    sdk_source = _sdk_source(variables, region)
    task_source = Source(SourceType.TASK_OPTIONS, "the task's options").load(OPTIONS, options)
    elb_source = Source(SourceType.ELB_VARIABLES, "ELB_*").load(ELB_VARIABLES, variables)
    hw_source = Source(SourceType.HW_VARIABLES, "HW_*").load(HW_VARIABLES, variables)
    os_source = Source(SourceType.OS_VARIABLES, "OS_*").load(OS_VARIABLES, variables)
    other_tools = [hw_source, sdk_source, os_source]

    cloud = options.get("cloud")
    if not isinstance(cloud, Mapping):
        return [task_source, elb_source, *other_tools]
    entry = entry_source(cloud, region)
    if entry.type is SourceType.ENTRY_FROM_TASK:
        return [task_source, entry, elb_source, *other_tools]
    return [task_source, elb_source, entry, *other_tools]


def _sdk_source(variables: Mapping[str, str], region: str) -> Source:
    source = Source(SourceType.SDK_VARIABLES, "HUAWEICLOUD_SDK_*").load(SDK_VARIABLES, variables)
    region_suffix = region.upper().replace("-", "_")
    for setting, service in (("endpoint", "ELB"), ("vpc_endpoint", "VPC"), ("ecs_endpoint", "ECS")):
        name = f"HUAWEICLOUD_SDK_REGION_{service}_{region_suffix}"
        # The variable may list several URLs.
        first_url = variables.get(name, "").partition(",")[0]
        source.load({setting: (name,)}, {name: first_url})
    return source
