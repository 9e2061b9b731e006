#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_rolling
short_description: Drain a host for a deploy, or restore it afterwards
version_added: 1.1.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - The work of the role C(elbkit.cloud.elb_rolling), for all of a host's members on one load balancer.
  - A drained member's weight is noted at the end of its name, where it outlives a failed run.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.releasing
options:
  action:
    description:
      - V(drain) sets the weight to 0 and waits. If a pool cannot spare the host, nothing stays drained.
      - V(restore) sets the weight back, and succeeds when the host has been C(ONLINE) for its monitor's whole window.
        A host that fails is drained again.
    type: str
    required: true
  loadbalancer:
    description: Name or id of the load balancer.
    type: str
    required: true
  pools:
    description: Names or ids of the pools to look in, as a list or as text with commas. All if empty.
    type: raw
  address:
    description: The host's IP address or DNS name.
    type: str
  server_id:
    description: The host's ECS id, used instead of O(address). Needs API version v3.
    type: str
  port:
    description: Only the members with this port. V(0) means all ports.
    type: int
    default: 0
  min_healthy:
    description: How many other healthy members each pool must keep.
    type: int
    default: 1
  drain_seconds:
    description: How long open requests get to finish.
    type: int
    default: 30
  online_timeout:
    description: How many seconds the host may take to become C(ONLINE). The time that it must stay so comes on top.
    type: int
    default: 300
  stable_seconds:
    description: How long the host must stay C(ONLINE). By default, the time in which its monitor notices a death.
    type: int
"""

EXAMPLES = r"""
- name: Take a host out of all its pools
  elbkit.cloud.elb_rolling:
    action: drain
    loadbalancer: shop
    address: 192.168.0.12
    drain_seconds: 1

- name: Put it back
  elbkit.cloud.elb_rolling:
    action: restore
    loadbalancer: shop
    address: 192.168.0.12
    stable_seconds: 1
"""

RETURN = r"""
members:
  description: The host's members after the task.
  returned: success
  type: list
  elements: dict
  contains:
    pool:
      description: The id of its pool; in check mode, the name of one that is only planned.
      type: str
    pool_name:
      description: The name of its pool.
      type: str
    monitored:
      description: Whether the pool has a health monitor that is switched on.
      type: bool
    address:
      description: Its address.
      type: str
    protocol_port:
      description: Its port, or 0.
      type: int
    weight:
      description: Its weight.
      type: int
    name:
      description: Its name, with the note if it is drained.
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

from ..module_utils._run.module_process import run_module
from ..module_utils._run.rolling_job import ROLLING

MODULE = ROLLING


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
