---
short_description: Export a load balancer as a spec
version_added: 1.0.0
description:
  - Describes a live load balancer in the form that M(elbkit.cloud.elb_service) and the role of that name take. Applying
    the export changes nothing, and restores what was deleted since.
  - It has names for ids, and no read-only fields or secrets. Only nameless and same-named resources keep their id.
    Server certificates are only named; tags and public IPs are left out.
options:
  loadbalancer: Name or id of the load balancer.
  exact: Also state every updatable field that is empty or off, fix the priorities and set the purge options, so that
    any later change to these resources counts as drift and applying the spec reverts it.
returns:
  service:
    description: The spec, with C(format_version), C(loadbalancer), C(certificates), C(pools) and C(listeners).
    type: dict
