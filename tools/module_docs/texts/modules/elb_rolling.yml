---
short_description: Drain a host for a deploy, or restore it afterwards
version_added: 1.1.0
description:
  - The work of the role C(elbkit.cloud.elb_rolling), for all of a host's members on one load balancer.
  - A drained member's weight is noted at the end of its name, where it outlives a failed run.
fragment: releasing
fields: _run.rolling_job.FIELDS
options:
  action:
    - V(drain) sets the weight to 0 and waits. If a pool cannot spare the host, nothing stays drained.
    - V(restore) sets the weight back, and succeeds when the host has been C(ONLINE) for its monitor's whole window. A
      host that fails is drained again.
  loadbalancer: Name or id of the load balancer.
  pools: Names or ids of the pools to look in, as a list or as text with commas. All if empty.
  address: The host's IP address or DNS name.
  server_id: The host's ECS id, used instead of O(address). Needs API version v3.
  port: Only the members with this port. V(0) means all ports.
  min_healthy: How many other healthy members each pool must keep.
  drain_seconds: How long open requests get to finish.
  online_timeout: How many seconds the host may take to become C(ONLINE). The time that it must stay so comes on top.
  stable_seconds: How long the host must stay C(ONLINE). By default, the time in which its monitor notices a death.
returns:
  members:
    description: The host's members after the task.
    type: list
    elements: dict
    contains:
      pool: The id of its pool; in check mode, the name of one that is only planned.
      pool_name: The name of its pool.
      monitored:
        description: Whether the pool has a health monitor that is switched on.
        type: bool
      address: Its address.
      protocol_port:
        description: Its port, or 0.
        type: int
      weight:
        description: Its weight.
        type: int
      name: Its name, with the note if it is drained.
