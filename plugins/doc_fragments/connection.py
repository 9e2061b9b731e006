# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The connection options of every module and of the inventory plugin."""

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
requirements:
  - requests
notes:
  - The sources of these settings, the highest first, are the options, the entry that O(cloud) names, C(ELB_*), the
    entry that a variable names, C(HW_*), C(HUAWEICLOUD_SDK_*) and C(OS_*). The credential, the agency and the project
    each come whole from the highest source that has one. Run with C(-v) to see the outcome.
  - The usual proxy variables apply, such as E(https_proxy) and E(no_proxy).
options:
  cloud:
    description:
      - Name of an entry in C(clouds.yaml) on the controller, which fills the connection options that are not set.
        A mapping is taken as such an entry.
      - Or E(ELB_CLOUD), or E(OS_CLOUD).
    type: raw
  region:
    description:
      - The region, such as V(eu-de) or V(ap-southeast-1). It picks the cloud and its hosts.
      - Or E(ELB_REGION), E(HW_REGION_NAME) or E(OS_REGION_NAME).
    type: str
  project_id:
    description:
      - The project. If it is not set, each task looks it up by O(project_name).
      - Or E(ELB_PROJECT_ID), E(HW_PROJECT_ID), E(HUAWEICLOUD_SDK_PROJECT_ID), E(OS_PROJECT_ID) or E(OS_TENANT_ID).
    type: str
    aliases: [tenant_id]
  project_name:
    description:
      - The project's name; the region's if it is not set.
      - Or E(ELB_PROJECT_NAME), E(HW_PROJECT_NAME), E(OS_PROJECT_NAME) or E(OS_TENANT_NAME).
    type: str
  access_key:
    description:
      - The access key (AK) for signed requests.
      - Or E(ELB_ACCESS_KEY), E(HW_ACCESS_KEY), E(HUAWEICLOUD_SDK_AK) or E(OS_ACCESS_KEY).
    type: str
  secret_key:
    description:
      - The secret key (SK).
      - Or E(ELB_SECRET_KEY), E(HW_SECRET_KEY), E(HUAWEICLOUD_SDK_SK) or E(OS_SECRET_KEY).
    type: str
  security_token:
    description:
      - The token that goes with temporary keys.
      - Or E(ELB_SECURITY_TOKEN), E(HW_SECURITY_TOKEN), E(HUAWEICLOUD_SDK_SECURITY_TOKEN) or E(OS_SECURITY_TOKEN).
    type: str
  token:
    description:
      - A project-scoped IAM token.
      - Or E(ELB_TOKEN), E(HW_AUTH_TOKEN), E(OS_TOKEN) or E(OS_AUTH_TOKEN).
    type: str
  username:
    description:
      - An IAM user, who is logged in for each task.
      - Or E(ELB_USERNAME), E(HW_USER_NAME) or E(OS_USERNAME).
    type: str
  password:
    description:
      - That user's password.
      - Or E(ELB_PASSWORD), E(HW_USER_PASSWORD) or E(OS_PASSWORD).
    type: str
  domain_name:
    description:
      - The account that the user belongs to. Beside keys or a token, the task fails if they are another account's.
      - Or E(ELB_DOMAIN_NAME), E(HW_DOMAIN_NAME), E(OS_USER_DOMAIN_NAME) or E(OS_DOMAIN_NAME).
    type: str
  domain_id:
    description:
      - That account's id, instead of O(domain_name).
      - Or E(ELB_DOMAIN_ID), E(HW_DOMAIN_ID), E(HUAWEICLOUD_SDK_DOMAIN_ID), E(OS_USER_DOMAIN_ID) or E(OS_DOMAIN_ID).
    type: str
    version_added: 1.1.0
  agency_name:
    description:
      - An agency to assume. The task then acts in the account that granted it, and the project is that account's.
      - Or E(ELB_AGENCY_NAME), E(HW_ASSUME_ROLE_AGENCY_NAME) or E(OS_AGENCY_NAME).
    type: str
    version_added: 1.1.0
  agency_domain_name:
    description:
      - The account that granted the agency.
      - Or E(ELB_AGENCY_DOMAIN_NAME), E(HW_ASSUME_ROLE_DOMAIN_NAME) or E(OS_AGENCY_DOMAIN_NAME).
    type: str
    version_added: 1.1.0
  agency_domain_id:
    description:
      - That account's id, instead of O(agency_domain_name).
      - Or E(ELB_AGENCY_DOMAIN_ID) or E(HW_ASSUME_ROLE_DOMAIN_ID).
    type: str
    version_added: 1.1.0
  endpoint:
    description:
      - The root URL of ELB, instead of the region's. With it, nothing goes to a default host.
      - Or E(ELB_ENDPOINT).
    type: str
  iam_endpoint:
    description: The root URL of IAM; O(endpoint) if only that is set. Or E(ELB_IAM_ENDPOINT), E(HW_AUTH_URL)
      or E(OS_AUTH_URL).
    type: str
  vpc_endpoint:
    description: The root URL of VPC; O(endpoint) if only that is set. Or E(ELB_VPC_ENDPOINT).
    type: str
  ecs_endpoint:
    description: The root URL of ECS, for servers by name; O(endpoint) if only that is set. Or E(ELB_ECS_ENDPOINT).
    type: str
    version_added: 1.1.0
  api_version:
    description:
      - V(v3), which is the default and serves dedicated and shared load balancers, V(v2) or V(v2.0).
      - Or E(ELB_API_VERSION).
    type: str
  enterprise_project_id:
    description:
      - The enterprise project to look in and to create in. V(0) is the default one; V(all_granted_eps) is all.
      - Huawei Cloud only, and not on API version v2.0.
      - Or E(ELB_ENTERPRISE_PROJECT_ID) or E(HW_ENTERPRISE_PROJECT_ID).
    type: str
  validate_certs:
    description: Whether TLS certificates are checked, as they are by default. Or E(ELB_VALIDATE_CERTS).
    type: bool
  ca_path:
    description: A file or directory of CA certificates to trust instead of the usual ones. Or E(ELB_CA_PATH).
    type: path
  request_timeout:
    description: Seconds to wait for one answer; 30 by default. Or E(ELB_REQUEST_TIMEOUT).
    type: float
  retry_timeout:
    description:
      - Seconds for which a request is retried on throttling, a busy load balancer or a passing fault; 120 by default.
      - Or E(ELB_RETRY_TIMEOUT).
    type: float
  wait:
    description:
      - Wait after a change until the load balancer is C(ACTIVE), as is the default. Or E(ELB_WAIT).
      - Without waiting, the result for a busy load balancer is the planned state, and is not checked.
        M(elbkit.cloud.elb_service) still waits for what its later entries build on.
    type: bool
  wait_timeout:
    description: Seconds to wait at most; 600 by default. Or E(ELB_WAIT_TIMEOUT).
    type: float
"""
