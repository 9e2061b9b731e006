#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_member
short_description: Manage one backend server of a pool
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Adds, reweights or removes one member and leaves the others as they are.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.writing
options:
  address:
    description: The member's IPv4 or IPv6 address. With the port, it identifies the member.
    type: str
  server_id:
    description: Instead of an address, the id of an ECS server. Its primary port gives the address
      and the subnet.
    type: str
  protocol_port:
    description:
      - The member's port. Leave it out in an any-port or IP pool. Another port means another member.
      - From 0 to 65535.
    type: int
  subnet_cidr_id:
    description:
      - The Neutron id of the member's subnet.
      - If omitted, a new member gets the subnet that holds its address, which takes the right to read the
        VPC's subnets. Outside the VPC it becomes an IP member. V("") asks for an IP member; inside the VPC,
        one gets no traffic on Huawei Cloud without a route of its own.
      - Cannot be changed later.
    type: str
    aliases:
      - subnet_id
  weight:
    description:
      - The member's share of the requests; 1 if never set. With V(0) it gets no new ones.
      - Any other weight ends a drain by M(elbkit.cloud.elb_rolling).
      - From 0 to 100.
    type: int
  name:
    description:
      - A label. It does not identify the member.
      - At most 255 characters.
    type: str
  availability_zone:
    description:
      - The zone of an IP member, which a pool with zone affinity needs. Huawei Cloud only.
      - Needs API version v3.
    type: str
  admin_state_up:
    description: Reserved by the API. Taken so that its example requests work; never sent.
    type: bool
  pool:
    description: Name or id of the pool.
    type: str
    required: true
    aliases:
      - pool_id
  loadbalancer:
    description: Name or id of the pool's load balancer, if the pool's name is not unique in the project.
    type: str
    aliases:
      - loadbalancer_id
  wait_for:
    description:
      - Wait up to O(wait_timeout) until the member is healthy, even if nothing changed. Fails before
        any write if the pool has no health monitor, or no listener or policy uses it. Check mode does not wait.
      - Only V(online).
    type: str
  min_healthy:
    description:
      - Refuse to drain or remove a healthy member unless this many others are healthy and have a
        weight. Members that no monitor probes count as healthy.
      - From 0 to 10000.
    type: int
"""

EXAMPLES = r"""
- name: Add a server and wait until it is healthy
  elbkit.cloud.elb_member:
    pool: blue
    address: 192.168.0.31
    protocol_port: 8080
    wait_for: online

- name: Drain it, unless it is the last healthy one
  elbkit.cloud.elb_member:
    pool: blue
    address: 192.168.0.31
    protocol_port: 8080
    weight: 0
    min_healthy: 1
"""

RETURN = r"""
member:
  description: The member after the task, in the same shape on all API versions. Null with O(state=absent).
  returned: success
  type: dict
  contains:
    id:
      description: Its id, or C((known after apply)) in check mode.
      type: str
    address:
      description: As the option C(address).
      type: str
    protocol_port:
      description: As the option C(protocol_port).
      type: int
    subnet_cidr_id:
      description: As the option C(subnet_cidr_id).
      type: str
    weight:
      description: As the option C(weight).
      type: int
    name:
      description: As the option C(name).
      type: str
    availability_zone:
      description: As the option C(availability_zone).
      type: str
    operating_status:
      description: The status that the API reports.
      type: str
    status:
      description: The status that each listener sees.
      type: list
    reason:
      description: Why the last health check failed, with C(reason_code); or null.
      type: dict
    ip_version:
      description: The IP version.
      type: str
    member_type:
      description: C(ip) or C(instance), on API version v3.
      type: str
    instance_id:
      description: The id of its ECS server, on API version v3.
      type: str
    provisioning_status:
      description: C(ACTIVE), C(ERROR) or C(PENDING_*).
      type: str
    created_at:
      description: When it was created. Null where the cloud does not say.
      type: str
    updated_at:
      description: When it was last changed. Null where the cloud does not say.
      type: str
    health:
      description: The worst status that any listener sees, such as C(ONLINE), C(OFFLINE) or C(NO_MONITOR).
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

from ..module_utils._pools.member_task import MemberTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(MemberTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
