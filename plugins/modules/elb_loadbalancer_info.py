#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_loadbalancer_info
short_description: List load balancers
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Lists the load balancers that match all filters.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.reading
options:
  id:
    description: Only the one with this id.
    type: str
  name:
    description: Only those with exactly this name.
    type: str
  guaranteed:
    description: Only those with this C(guaranteed).
    type: bool
  vip_address:
    description: Only those with this C(vip_address).
    type: str
  vpc_id:
    description: Only those with this C(vpc_id).
    type: str
"""

EXAMPLES = r"""
- name: List the dedicated load balancers
  elbkit.cloud.elb_loadbalancer_info:
    guaranteed: true
  register: found
"""

RETURN = r"""
loadbalancers:
  description: The matches, each as M(elbkit.cloud.elb_loadbalancer) returns it. Empty if there is
    none.
  returned: success
  type: list
  elements: dict
  contains:
    id:
      description: Its id, or C((known after apply)) in check mode.
      type: str
    name:
      description: As the option C(name).
      type: str
    description:
      description: As the option C(description).
      type: str
    guaranteed:
      description: As the option C(guaranteed).
      type: bool
    vip_subnet_cidr_id:
      description: As the option C(vip_subnet_cidr_id).
      type: str
    vip_address:
      description: As the option C(vip_address).
      type: str
    vpc_id:
      description: As the option C(vpc_id).
      type: str
    availability_zone_list:
      description: As the option C(availability_zone_list).
      type: list
    ipv6_vip_virsubnet_id:
      description: As the option C(ipv6_vip_virsubnet_id).
      type: str
    ipv6_vip_address:
      description: As the option C(ipv6_vip_address).
      type: str
    ipv6_bandwidth:
      description: As the option C(ipv6_bandwidth).
      type: dict
    l4_flavor_id:
      description: As the option C(l4_flavor_id).
      type: str
    l7_flavor_id:
      description: As the option C(l7_flavor_id).
      type: str
    elb_virsubnet_ids:
      description: As the option C(elb_virsubnet_ids).
      type: list
    ip_target_enable:
      description: As the option C(ip_target_enable).
      type: bool
    deletion_protection_enable:
      description: As the option C(deletion_protection_enable).
      type: bool
    publicip_ids:
      description: As the option C(publicip_ids).
      type: list
    autoscaling:
      description: As the option C(autoscaling).
      type: dict
    charge_mode:
      description: As the option C(charge_mode).
      type: str
    waf_failure_action:
      description: As the option C(waf_failure_action).
      type: str
    tags:
      description: As the option C(tags).
      type: list
    protection_status:
      description: As the option C(protection_status).
      type: str
    protection_reason:
      description: As the option C(protection_reason).
      type: str
    admin_state_up:
      description: As the option C(admin_state_up).
      type: bool
    provisioning_status:
      description: C(ACTIVE), C(ERROR) or C(PENDING_*).
      type: str
    operating_status:
      description: The status that the API reports.
      type: str
    vip_port_id:
      description: The network port of its private address.
      type: str
    listeners:
      description: Its listeners, each as C(id).
      type: list
    pools:
      description: Its pools, each as C(id).
      type: list
    eips:
      description: Its public addresses.
      type: list
    publicips:
      description: The same addresses, in the API's newer form.
      type: list
    project_id:
      description: Its project.
      type: str
    enterprise_project_id:
      description: Its enterprise project, on Huawei Cloud.
      type: str
    created_at:
      description: When it was created. Null where the cloud does not say.
      type: str
    updated_at:
      description: When it was last changed. Null where the cloud does not say.
      type: str
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._frontends.queries import LOADBALANCERS
from ..module_utils._run.jobs import reading
from ..module_utils._run.module_process import run_module

MODULE = reading(LOADBALANCERS)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
