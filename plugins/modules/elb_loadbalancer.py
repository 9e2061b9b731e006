#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_loadbalancer
short_description: Manage a dedicated or shared load balancer
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Creates, updates or deletes a load balancer that is paid by use. Given only a name, it adopts
    the one that exists.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.writing
options:
  id:
    description: Id of an existing load balancer, instead of finding it by name.
    type: str
  name:
    description:
      - Name of the load balancer, matched exactly. With O(id), a different name renames it.
      - At most 255 characters.
    type: str
  description:
    description:
      - Free text. V("") clears it.
      - At most 255 characters.
    type: str
  guaranteed:
    description:
      - V(true) is a dedicated load balancer, V(false) a shared one. If omitted, API version v3 creates
        a dedicated one and the others a shared one.
      - Cannot be changed later.
    type: bool
  vip_subnet_cidr_id:
    description: The Neutron id of the subnet of the private address. On a dedicated load balancer,
      changing it changes the address and V("") unbinds it.
    type: str
    aliases:
      - vip_subnet_id
  vip_address:
    description: The private IPv4 address; a free one if never set.
    type: str
  vpc_id:
    description:
      - The VPC.
      - Cannot be changed later. Needs API version v3.
    type: str
  availability_zone_list:
    description:
      - The zones, which a dedicated load balancer needs.
      - Cannot be changed later. Needs API version v3.
    type: list
    elements: str
  ipv6_vip_virsubnet_id:
    description:
      - The Neutron network id of the IPv6 subnet. V("") unbinds it.
      - Needs API version v3.
    type: str
  ipv6_vip_address:
    description:
      - The IPv6 address. Open Telekom Cloud chooses it itself, so it is not sent there.
      - Needs API version v3.
    type: str
  ipv6_bandwidth:
    description:
      - The shared bandwidth for IPv6. V({}) clears it. Huawei Cloud shows only whether there is one, so to
        change it there, clear it first.
      - Needs API version v3.
    type: dict
    suboptions:
      id:
        description:
          - Its id.
          - Required, unless it is set already.
        type: str
  l4_flavor_id:
    description:
      - The flavor for TCP and UDP. Scaling down drops connections. It cannot be cleared.
      - Needs API version v3.
    type: str
  l7_flavor_id:
    description:
      - The flavor for HTTP and HTTPS. Scaling down drops connections. It cannot be cleared.
      - Needs API version v3.
    type: str
  elb_virsubnet_ids:
    description:
      - The Neutron network ids of the subnets from which members are reached.
      - Needs API version v3.
    type: list
    elements: str
  ip_target_enable:
    description:
      - Allow IP members, which may be outside the VPC.
      - Cannot be turned off again. Needs API version v3.
    type: bool
  deletion_protection_enable:
    description:
      - While V(true), the load balancer cannot be deleted.
      - Needs API version v3.
    type: bool
  publicip_ids:
    description:
      - The id of an existing public IP to bind.
      - Cannot be changed later. Needs API version v3.
    type: list
    elements: str
  publicip:
    description:
      - A new public IP. It is used only at creation, and outlives the load balancer.
      - Needs API version v3.
    type: dict
    suboptions:
      network_type:
        description:
          - Its type; V(5_bgp) if it is not set.
        type: str
      ip_version:
        description:
          - Its IP version.
          - One of V(4) or V(6).
        type: int
      description:
        description:
          - Free text.
          - At most 255 characters.
        type: str
      bandwidth:
        description:
          - The id of a shared bandwidth, or the description of a new one.
          - Required, unless it is set already.
        type: dict
        suboptions:
          id:
            description: Id of a shared bandwidth.
            type: str
          name:
            description: Name of a new one.
            type: str
          size:
            description:
              - Mbit/s.
              - At most 99999.
            type: int
          charge_mode:
            description:
              - How it is billed.
              - One of V(traffic) or V(bandwidth).
            type: str
          share_type:
            description:
              - V(PER) for a bandwidth of its own.
              - One of V(PER) or V(WHOLE).
            type: str
  autoscaling:
    description:
      - Elastic scaling. V({}) switches it off.
      - Needs API version v3.
    type: dict
    suboptions:
      enable:
        description: Whether it is on.
        type: bool
      min_l7_flavor_id:
        description: The smallest flavor to scale down to.
        type: str
  charge_mode:
    description:
      - How it is billed. On a dedicated load balancer the flavor decides. Huawei Cloud only.
      - One of V(flavor) or V(lcu). Needs API version v3.
    type: str
  waf_failure_action:
    description:
      - What happens to traffic when the WAF fails. Huawei Cloud only.
      - One of V(forward) or V(discard). Needs API version v3.
    type: str
  tags:
    description:
      - Tags.
      - Cannot be changed later. Needs API version v3.
    type: list
    elements: dict
    suboptions:
      key:
        description:
          - The tag's key.
          - Required.
        type: str
      value:
        description: The tag's value.
        type: str
  protection_status:
    description:
      - V(consoleProtection) guards against changes in the console, not through the API. Huawei Cloud
        only.
      - One of V(nonProtection) or V(consoleProtection). Needs API version v3 or v2.
    type: str
  protection_reason:
    description:
      - Why it is protected, without C(<) and C(>). Huawei Cloud only.
      - At most 255 characters. Needs API version v3 or v2.
    type: str
  admin_state_up:
    description: V(false) disables it, on Huawei Cloud with API version v3.
    type: bool
  provider:
    description: Reserved by the API; never sent.
    type: str
  cascade:
    description: With O(state=absent), delete its policies, listeners, members, monitors and pools
      too. Certificates and pools shared with other load balancers stay.
    type: bool
    default: false
"""

EXAMPLES = r"""
- name: Make a dedicated load balancer
  elbkit.cloud.elb_loadbalancer:
    name: staging
    vip_subnet_cidr_id: "{{ subnet_id }}"
    availability_zone_list: ["{{ zone }}"]
    ip_target_enable: true

- name: Make a shared one
  elbkit.cloud.elb_loadbalancer:
    name: intranet
    guaranteed: false
    vip_subnet_cidr_id: "{{ subnet_id }}"

- name: Delete one with all that belongs to it
  elbkit.cloud.elb_loadbalancer:
    name: staging
    state: absent
    cascade: true
"""

RETURN = r"""
loadbalancer:
  description: The load balancer after the task, in the same shape on all API versions. Null with
    O(state=absent).
  returned: success
  type: dict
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
changes:
  description: What was changed, in order; in check mode, what would be. After a failure, the changes
    already made.
  returned: always
  type: list
  elements: dict
  contains:
    resource:
      description: The kind of resource, such as C(pool), C(member), C(healthmonitor) or C(l7policy).
      type: str
    name:
      description: Its name. A member has its address and port here, a monitor its pool's name.
      type: str
    action:
      description: C(create), C(update) or C(delete).
      type: str
    fields:
      description: The options that were set or changed.
      type: list
      elements: str
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._frontends.loadbalancer_task import LoadBalancerTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(LoadBalancerTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
