---
short_description: List forwarding policies, with their rules
version_added: 1.0.0
description:
  - Lists the policies that match all filters, each listener's in the order of evaluation.
    P(elbkit.cloud.elb_route#filter) routes a request through them.
