---
short_description: Manage one backend server of a pool
version_added: 1.0.0
description:
  - Adds, reweights or removes one member and leaves the others as they are.
fields: _pools.member_task.TASK_FIELDS
options:
  weight:
    also: Any other weight ends a drain by M(elbkit.cloud.elb_rolling).
  pool: Name or id of the pool.
  loadbalancer: Name or id of the pool's load balancer, if the pool's name is not unique in the project.
  wait_for: Wait up to O(wait_timeout) until the member is healthy, even if nothing changed. Fails before any write if
    the pool has no health monitor, or on Huawei Cloud's v3 if no listener or policy uses it. Check mode does not wait.
  min_healthy: Refuse to drain or remove a healthy member unless this many others are healthy and have a weight. Members
    that no monitor probes count as healthy.
