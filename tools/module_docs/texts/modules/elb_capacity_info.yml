---
short_description: List flavors, availability zones and quotas
version_added: 1.1.0
description:
  - Tells what a load balancer can be made of in this region, and how much room the project has. Needs API version v3.
returns:
  flavors:
    description: The flavors, by name.
    type: list
    elements: dict
    contains:
      id: Its id.
      name: Its name, which C(l4_flavor) and C(l7_flavor) take.
      type: C(L4) or C(L7) for a fixed size; C(L4_elastic_max) or C(L7_elastic_max) for the ceiling of an elastic one.
      shared: {description: Whether all projects have it., type: bool}
      flavor_sold_out: {description: Whether it is sold out., type: bool}
      info: {description: "Its limits, such as C(connection), C(cps), C(qps) and C(bandwidth).", type: dict}
  availability_zones:
    description: The zones.
    type: list
    elements: dict
    contains:
      code: What C(availability_zone_list) takes.
      state: C(ACTIVE) if it can be used.
      protocol: {description: "C(L4), C(L7) or both, as far as they are not sold out.", type: list, elements: str}
      public_border_group: C(center), or the name of an edge site.
      category: {description: C(0) for a central zone., type: int}
      set: {description: The zones of one load balancer must all have the same number here., type: int}
  quotas:
    description: By the quota's name, its C(limit), which is C(-1) if there is none, and how much of it is C(used). Empty,
      with a warning, if the region has no call for quotas or the user may not use it.
    type: dict
    sample: {pool: {limit: 500, used: 12}}
