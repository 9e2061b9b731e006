#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_pool_info
short_description: List pools, with their members and health
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Lists the pools that match all filters. Members come with their health and its reason.
  - Nothing matches under a parent that does not exist.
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
  loadbalancer:
    description: Only those of the load balancer with this name or id.
    type: str
    aliases:
      - loadbalancer_id
  listener:
    description: Only those of the listener with this name or id.
    type: str
    aliases:
      - listener_id
  protocol:
    description:
      - Only those with this C(protocol).
      - One of V(TCP), V(UDP), V(HTTP), V(HTTPS), V(QUIC), V(TLS), V(GRPC) or V(IP).
    type: str
  lb_algorithm:
    description:
      - Only those with this C(lb_algorithm).
      - One of V(ROUND_ROBIN), V(LEAST_CONNECTIONS), V(SOURCE_IP), V(QUIC_CID), V(2_TUPLE_HASH), V(3_TUPLE_HASH)
        or V(5_TUPLE_HASH).
    type: str
  details:
    description: Also read members and monitors in full, as is done if this is omitted. V(false) saves
      two requests for each pool.
    type: bool
"""

EXAMPLES = r"""
- name: Read a pool
  elbkit.cloud.elb_pool_info:
    loadbalancer: shop
    name: blue
  register: found

- name: Show the members that are not healthy
  ansible.builtin.debug:
    msg: "{{ found.pools[0].members | rejectattr('health', 'equalto', 'ONLINE') | list }}"
"""

RETURN = r"""
pools:
  description: The matches, each as M(elbkit.cloud.elb_pool) returns it. Empty if there is none.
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
    protocol:
      description: As the option C(protocol).
      type: str
    lb_algorithm:
      description: As the option C(lb_algorithm).
      type: str
    session_persistence:
      description: As the option C(session_persistence).
      type: dict
    slow_start:
      description: As the option C(slow_start).
      type: dict
    member_deletion_protection_enable:
      description: As the option C(member_deletion_protection_enable).
      type: bool
    type:
      description: As the option C(type).
      type: str
    vpc_id:
      description: As the option C(vpc_id).
      type: str
    ip_version:
      description: The IP version.
      type: str
    quic_cid_hash_strategy:
      description: As the option C(quic_cid_hash_strategy).
      type: dict
    az_affinity:
      description: As the option C(az_affinity).
      type: dict
    any_port_enable:
      description: As the option C(any_port_enable).
      type: bool
    connection_drain:
      description: As the option C(connection_drain).
      type: dict
    pool_health:
      description: As the option C(pool_health).
      type: dict
    public_border_group:
      description: As the option C(public_border_group).
      type: str
    protection_status:
      description: As the option C(protection_status).
      type: str
    protection_reason:
      description: As the option C(protection_reason).
      type: str
    loadbalancers:
      description: Its load balancers, each as C(id).
      type: list
    listeners:
      description: Its listeners, each as C(id).
      type: list
    members:
      description: Its members, as M(elbkit.cloud.elb_member) returns them. Each has only C(id) unless
        the task read them.
      type: list
    healthmonitor_id:
      description: The id of its health monitor, or null.
      type: str
    provisioning_status:
      description: C(ACTIVE), C(ERROR) or C(PENDING_*).
      type: str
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
    health_monitor:
      description: Its health monitor, or null. It has only C(id) unless the task read it.
      type: dict
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._pools.query import POOLS
from ..module_utils._run.jobs import reading
from ..module_utils._run.module_process import run_module

MODULE = reading(POOLS)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
