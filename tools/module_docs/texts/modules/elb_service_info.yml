---
short_description: Export a load balancer as a spec
version_added: 1.0.0
description:
  - Describes a live load balancer in the form that M(elbkit.cloud.elb_service) and the role of that name take. Unless it
    is O(portable), applying the export changes nothing, and restores what was deleted since.
  - It has no read-only fields or secrets, so server certificates are only named. ELB's own resources go by their names,
    unless they have none or share one.
options:
  loadbalancer: Name or id of the load balancer.
  exact: Also state every updatable field that is empty or off, fix the priorities and set the purge options, so that
    any later change to these resources counts as drift and applying the spec reverts it.
  portable:
    description:
      - Make it fit for another project or a second load balancer. VPC, subnets, flavors, servers and the public IP go by
        their names, and the load balancer's addresses are left out. This takes the right to read those names.
      - It warns if it leaves out the public IP, the access log or the IPv6 bandwidth, makes up a name, or keeps a
        member's address.
    version_added: 1.1.0
returns:
  service:
    description: The spec, with C(format_version), C(loadbalancer), C(certificates), C(pools) and C(listeners);
      C(ipgroups) and C(security_policies) if its listeners use any.
    type: dict
